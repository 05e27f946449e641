"""The defaults and choices of the depth tools. Light enough for ``--help``."""

from typing import Literal

DepthOrigin = Literal["sea-level", "ground"]

MAX_ERROR = 25.0  # percent of the depth
