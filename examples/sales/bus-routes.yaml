# A county buys bus services. Each route needs so many buses, and a cost is for one bus for a year, in thousands.
wins: lowest
max_units: 8
goods:
  - {name: coast, supply: 6, reserve: 120}
  - {name: hills, supply: 4, reserve: 140}
  - {name: town, supply: 5, reserve: 100}
bidders:
  - name: Arrow Coaches
    valuation:
      kind: bids
      bids:
        - {quantity: 6, values: {coast: 88, hills: 112, town: 79}}
        - {quantity: 6, values: {coast: 97, town: 86}}
  - name: Beacon Buses
    valuation:
      kind: bids
      limit: 5
      bids:
        - {quantity: 4, values: {hills: 104}}
        - {quantity: 4, values: {coast: 101, town: 93}}
  - name: Comet Travel
    valuation:
      kind: marginals
      marginals: {coast: [95, 99, 108, 115], hills: [118, 131], town: [90, 96, 104]}
