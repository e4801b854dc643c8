# The market of examples/spectrum.yaml as its auctioneer knows it: the goods, and who speaks for whom.
tick: 0.5
goods:
  - {name: north, supply: 3, reserve: 10}
  - {name: south, supply: 2, reserve: 10}
  - {name: islands, supply: 2, reserve: 4}
agents:
  - {name: agent-1, address: "agent-1:50051", bidders: [national]}
  - {name: agent-2, address: "agent-2:50051", bidders: [challenger]}
  - {name: agent-3, address: "agent-3:50051", bidders: [start-up, railway]}
