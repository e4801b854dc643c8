# A broker's agent speaks for two small bidders.
bidders:
  - name: start-up
    valuation:
      kind: unit-demand
      values: {north: 29, south: 33.5, islands: 3}
  - name: railway
    valuation:
      kind: bids
      bids:
        - values: {north: 26.5, south: 24}
        - values: {north: 15, islands: 3.5}
