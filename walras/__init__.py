"""Walras."""
