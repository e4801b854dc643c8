"""What one cell says: an amount, a time or a heading."""
