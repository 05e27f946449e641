"""The defaults of the upper air's methods. Light enough for ``--help``."""

ANGLE_SD = 0.5  # degrees
MAX_GAP = 43_200.0  # s
