"""Writing an auction's record, and reading it back."""
