"""GIS layers and drawings."""
