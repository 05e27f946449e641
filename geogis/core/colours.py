"""Colour ramps, and the values that their ends stand for."""

import numpy as np

from geogis.core.arrays import Floats

RAMPS = {"values": "Spectral_r", "diverging": "RdBu_r", "magnitude": "magma_r", "relief": "terrain"}


def colour_range(values: Floats, style: str) -> tuple[float, float]:
    """The range without its few extremes; centred on zero for ``"diverging"``."""
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    if style == "diverging":
        high = float(np.quantile(np.abs(known), 0.995)) or 1.0
        return -high, high
    low, high = np.quantile(known, (0.003, 0.997))
    return float(low), float(high)
