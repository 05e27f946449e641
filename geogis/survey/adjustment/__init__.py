"""The adjustment of a gravity network."""
