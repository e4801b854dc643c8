"""Answers to an auction's questions, under the owner's rules. No I/O."""
