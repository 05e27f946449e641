"""Seismic refraction and reflection, from picked times and velocities."""
