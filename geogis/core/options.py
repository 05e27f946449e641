"""The choices of pictures. Light enough for ``--help``."""

from typing import Literal

RasterStyle = Literal["values", "diverging", "magnitude", "relief"]
ColourScale = Literal["linear", "equalised"]

STYLE: RasterStyle = "values"
COLOUR_SCALE: ColourScale = "linear"
SHADING = 0.5
SUN_AZIMUTH = 315.0  # degrees
