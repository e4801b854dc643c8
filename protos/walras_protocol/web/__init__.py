"""What the seller's pages and a bidder's own page share: the server, who may see it, and the look."""
