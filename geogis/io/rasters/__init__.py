"""Rasters, with one module for each format."""
