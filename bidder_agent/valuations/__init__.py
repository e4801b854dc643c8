"""The kinds of valuation, their files, and the check for substitutes."""
