"""The audits that need a bidder's own values."""
