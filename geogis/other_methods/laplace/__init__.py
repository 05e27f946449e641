"""Laplace control by simultaneous stars."""
