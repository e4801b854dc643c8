"""Testing someone's agent against bidder.proto."""
