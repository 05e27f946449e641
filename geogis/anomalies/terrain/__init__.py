"""The attraction of the ground around stations, summed over a pyramid of DEM blocks."""
