"""Filters in the wavenumber domain, for rasters with holes, ragged edges and trends."""
