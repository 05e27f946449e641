"""Defaults and choices of the resistivity tools. Light enough for ``--help``."""

from typing import Literal

Array = Literal["wenner", "schlumberger"]

ARRAY: Array = "wenner"
ERROR = 3.0  # per cent of each apparent resistivity
MOST_LAYERS = 8
