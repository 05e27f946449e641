"""The rows of nines that old files put where a number is missing."""

import re

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.language import tr
from geogis.tables.rows import warn_unusable

# 99.9 and 999 are common heights, so a positive number needs more nines to be doubted.
_NINES = re.compile(r"-99+(\.9+)?|999\.99+|9999+(\.9+)?")
_COMPANY = 0.1  # A real value has others within this share of itself.


def dummies(values: Floats) -> Bools:
    """Where a value is all nines, and stands apart from the rest of its column."""
    found = np.zeros(len(values), bool)
    distinct = np.unique(values[np.abs(values) >= 99])
    for value in distinct[np.isin(np.trunc(np.abs(distinct)), 10.0 ** np.arange(2, 10) - 1)]:
        found |= (values == value) & bool(_NINES.fullmatch(f"{value:.10g}"))
    real = values[~found]
    for value in np.unique(values[found]):
        if (np.abs(real - value) < _COMPANY * abs(value)).any():
            found &= values != value
    return found


def without_dummies(
    frame: pd.DataFrame, column: str, values: Floats, factor: float = 1.0
) -> Floats:
    """``values`` with NaN for those that were dummies before they were multiplied by ``factor``."""
    cells = np.round(values / factor, 6)
    found = dummies(cells)
    cause = tr(
        f"'{column}' holds a dummy for a missing value",
        f"'{column}' tiene un valor ficticio en lugar de un dato",
    )
    warn_unusable(frame, found, cause, cells)
    return np.where(found, np.nan, values)
