"""Figures and reports of the other methods."""
