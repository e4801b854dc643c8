"""What the auctioneer and the agents share: the protocol, money, limits and errors."""
