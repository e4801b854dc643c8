# The national network runs its own agent.
bidders:
  - name: national
    valuation:
      kind: marginals
      marginals: {north: [48, 31, 12], south: [55, 27], islands: [9]}
      limit: 4
