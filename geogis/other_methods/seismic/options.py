"""The defaults and choices of the seismic tools. Light enough for ``--help``."""

from typing import Literal

Gather = Literal["shot", "midpoint"]

GATHER: Gather = "shot"
VELOCITY_ERROR = 2.0  # percent, where a table states none
