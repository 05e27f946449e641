"""The defaults and choices of the reductions. Light enough for ``--help``."""

CRUST_THICKNESS = 30_000.0  # m, under land at sea level
MANTLE_DENSITY = 3270.0  # kg/m³
CAP_RADIUS = 166_735.0  # m, the outer edge of Hayford's zone O
CRUST_DENSITY = 2670.0  # kg/m³
