"""The defaults and choices of changes of CRS. Light enough for ``--help``."""

from typing import Literal

Resampling = Literal["cubic", "bilinear", "nearest"]
Zones = Literal["argentina", "3-degree", "6-degree"]

RESAMPLING: Resampling = "cubic"
ZONES: Zones = "argentina"
