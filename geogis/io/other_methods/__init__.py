"""Readers of the files that only the other methods use."""
