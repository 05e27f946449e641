"""Porosity and pore pressure from well logs and seismic velocities."""
