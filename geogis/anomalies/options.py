"""The defaults and choices of the reductions. Light enough for ``--help``."""

from typing import Literal

CRUST_THICKNESS = 30_000.0  # m, under land at sea level
MANTLE_DENSITY = 3270.0  # kg/m³
CAP_RADIUS = 166_735.0  # m, the outer edge of Hayford's zone O
CRUST_DENSITY = 2670.0  # kg/m³


StandardName = Literal["hinze2005", "grs80", "grs67", "igf1930"]
Ellipsoid = Literal["GRS80", "WGS84"]
NearZone = Literal["prisms", "sloping"]

STANDARD: StandardName = "hinze2005"
ELLIPSOID: Ellipsoid = "GRS80"
NEAR_ZONE: NearZone = "prisms"
TREND_DEGREE = 1
PATCH_SIZE = 30  # stations
