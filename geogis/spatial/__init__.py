"""CRSs, points and grids, and the only way to change a CRS."""
