"""The auctioneer: it moves prices until the market clears, and never sees a valuation."""
