"""Readers and writers of tables, layers, rasters and instrument files."""
