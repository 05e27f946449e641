"""Array types, and round numbers for people."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def round_step(value: float, steps: tuple[float, ...] = (1, 2, 2.5, 5)) -> float:
    """The round number (1, 2, 2.5 or 5 times a power of ten) nearest to ``value`` by ratio."""
    power = math.floor(math.log10(value))
    options = [float(f"{step}e{power}") for step in (*steps, 10)]
    return min(options, key=lambda option: abs(math.log(option / value)))


def rms(values: Floats) -> float:
    """Root mean square of the values that are not NaN; NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(finite**2))) if finite.size else math.nan


def wrapped(degrees: Any) -> Any:
    """An angle or a difference of longitudes, brought between −180° and 180°."""
    return (degrees + 180) % 360 - 180
