"""One module for each `walras` command that neither the auctioneer nor the agent has on its own."""
