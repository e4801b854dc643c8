"""Which layout a table has, and which column plays which part."""
