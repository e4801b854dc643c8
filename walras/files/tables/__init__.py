"""A sheet under its header, by row and by column."""
