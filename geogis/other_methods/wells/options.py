"""Defaults and choices of the well-log tools. Light enough for ``--help``."""

from typing import Literal

Quantity = Literal["density", "velocity", "impedance", "sonic"]
LogUnit = Literal[
    "kg/m3", "g/cm3", "m/s", "km/s", "ft/s", "us/ft", "us/m", "kg/m2/s", "m/s*g/cm3", "ft/s*g/cm3"
]
PressureMethod = Literal["eaton", "fillippone"]

MATRIX, FLUID, SHALE_DENSITY = 2650.0, 1000.0, 2450.0  # kg/m³
MATRIX_SLOWNESS, FLUID_SLOWNESS = 55.5, 189.0  # µs/ft, of sandstone and of water
GARDNER = (310.0, 0.25)  # for kg/m³ and m/s
METHOD: PressureMethod = "eaton"
EXPONENT = 3.0
BRINE, TOP_DENSITY = 1030.0, 2000.0  # kg/m³
SHALE_CUTOFF = 0.5
