"""The pull of the relief on the plumb line, and the density of the Earth from it."""
