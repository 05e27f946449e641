"""Normal gravity, reductions, terrain, isostasy and density."""
