# How much does a two-phase auction save by starting from last time's prices?
#
#   walras study examples/warm_start.yaml --out warm-start
#
# From the default start, the reserves, two-phase-min-min is the ascending auction. `last:5` starts from the prices of
# the same market when each value was up to 5% different.
auctions: [two-phase-min-min]
starts: [default, "last:1", "last:5", "last:20", "last:50", random]
increments: [10%, unlimited]

kinds: [unit-demand, bids]
values: [independent, correlated]
markets: 20
goods: 12
supply: 2
bidders: 30
high: 1000
