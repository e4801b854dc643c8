"""Terms, auctions, demand and outcomes, as plain frozen types."""
