"""From a map to the depth of its sources."""
