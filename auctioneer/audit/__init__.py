"""Verifying a record, and measuring what it discloses."""
