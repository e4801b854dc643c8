"""`walras study`: auctions, starts and increments, compared over many generated markets."""
