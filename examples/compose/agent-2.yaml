# The challenger runs its own agent.
bidders:
  - name: challenger
    valuation:
      kind: groups
      groups:
        - {goods: [north, south], marginals: [25, 10], limit: 3}
        - {goods: [north], marginals: [14, 8]}
        - {goods: [south], marginals: [19.5]}
