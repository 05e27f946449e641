"""Figures and HTML pages, in Spanish and English."""
