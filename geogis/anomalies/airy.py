"""The usual figures of Airy's model. Light enough for ``--help``."""

CRUST_THICKNESS = 30_000.0  # m, under land at sea level
MANTLE_DENSITY = 3270.0  # kg/m³
