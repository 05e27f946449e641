"""The defaults and choices of screening, grids and filters. Light enough for ``--help``."""

from typing import Literal

GriddingMethod = Literal["kriging", "minimum-curvature", "laporte"]
RegionalOperator = Literal["ring", "polynomial"]
RingOperator = Literal["rosenbach", "henderson-zietz", "elkins"]
Direction = Literal["down", "east", "north"]

RING_OPERATOR: RingOperator = "rosenbach"
DIRECTION: Direction = "down"
MAP_OPERATOR: RingOperator = "elkins"  # the smoothest, since a map has noise
TOLERANCE = 0.8  # Llordén's t, in mGal: the most that is chosen from a survey's noise
SCREEN_FACTOR = 3.5
PADDING = 0.5  # of the side, at each edge
TAPER = 0.25
WEDGE_TAPER = 0.5
WEDGE_WIDTH = 30.0  # degrees
DERIVATIVE_ORDER = 1
MAX_GAIN = 10.0
SEGMENTS = 3
DENSIFICATION = 2
INDEX_EVERY = 5
PRINTER_WIDTH = 132  # characters
