"""The defaults of topographic deflections. Light enough for ``--help``."""

DEFLECTION_RADIUS = 50_000.0  # m
