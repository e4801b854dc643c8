"""The reader of each layout, from rows to bidders."""
