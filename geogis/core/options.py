"""The choices of pictures. Light enough for ``--help``."""

from typing import Literal

RasterStyle = Literal["values", "diverging", "magnitude", "relief"]

STYLE: RasterStyle = "values"
