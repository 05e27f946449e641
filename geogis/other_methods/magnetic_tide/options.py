"""The choices of the magnetic tides. Light enough for ``--help``."""

from typing import Literal

TideMethod = Literal["least-squares", "groups"]
TIDE_METHOD: TideMethod = "least-squares"
Division = Literal["season"]
HourStamp = Literal["start", "middle", "end"]
