"""The strength of the ancient magnetic field, from the remanence of specimens."""
