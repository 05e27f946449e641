"""The defaults and choices of the models. Light enough for ``--help``."""

from typing import Literal

Regional = Literal["none", "constant", "linear"]
DensityUnit = Literal["kg/m3", "g/cm3"]
Polarity = Literal["normal", "reversed"]
PathName = Literal["north-america"]

REGIONAL: Regional = "constant"
POLARITY: Polarity = "normal"
