"""The agent: it keeps bidders' valuations and answers an auctioneer's questions about them."""
