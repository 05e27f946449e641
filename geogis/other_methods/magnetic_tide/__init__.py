"""The solar and lunar daily variations of the magnetic field."""
