"""Gravity of bodies, remanence and plate rotations."""
