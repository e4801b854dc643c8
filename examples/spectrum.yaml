# A regulator sells blocks of radio spectrum in three regions. Amounts are in millions.
tick: 0.5
goods:
  - {name: north, supply: 3, reserve: 10}
  - {name: south, supply: 2, reserve: 10}
  - {name: islands, supply: 2, reserve: 4}
bidders:
  # The national network wants some of everything, but can build on four blocks at most.
  - name: national
    valuation:
      kind: marginals
      marginals: {north: [48, 31, 12], south: [55, 27], islands: [9]}
      limit: 4
  # The challenger needs a foothold on the mainland, wherever it is. More blocks add less.
  - name: challenger
    valuation:
      kind: groups
      groups:
        - {goods: [north, south], marginals: [25, 10], limit: 3}
        - {goods: [north], marginals: [14, 8]}
        - {goods: [south], marginals: [19.5]}
  # A broadband start-up can afford to launch in one region.
  - name: start-up
    valuation:
      kind: unit-demand
      values: {north: 29, south: 33.5, islands: 3}
  # The railway wants one block for its main line, and a cheaper one for a branch.
  - name: railway
    valuation:
      kind: bids
      bids:
        - values: {north: 26.5, south: 24}
        - values: {north: 15, islands: 3.5}
