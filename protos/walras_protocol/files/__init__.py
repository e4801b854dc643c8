"""YAML, JSON and their fields, as the auctioneer and the agent both read them."""
