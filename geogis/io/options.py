"""The defaults and choices of readers and writers. Light enough for ``--help``."""

from typing import Literal

DemUnit = Literal["m", "ft"]
RasterFormat = Literal[
    "geotiff",
    "cog",
    "surfer",
    "surfer6",
    "surfer-ascii",
    "gxf",
    "esri-ascii",
    "ermapper",
    "netcdf",
    "xyz",
    "kmz",
]

BAND = 1
