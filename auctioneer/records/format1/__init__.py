"""Checking a record of format 1, whose queries came from the first release's engine and not from this one.

Nothing here searches for prices. The record leads, and each of its steps is held against what its own answers imply.
"""
