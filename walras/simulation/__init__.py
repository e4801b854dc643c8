"""A sealed auction of a whole market on one machine."""
