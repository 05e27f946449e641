"""Ocean loading, from the eleven waves of a BLQ file spread over 342 by the IERS's HARDISP."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn

# HARDISP runs its waves forward from a start; over this many seconds they keep their phase.
_SPAN = 30 * 86400


def ocean_loading(stations: pd.Series, seconds: Floats, waves: Mapping[str, Floats]) -> Floats:
    """The correction in mGal. The waves of a file's only station serve the whole survey."""
    by_name = {name.casefold(): found for name, found in waves.items()}
    names = stations.astype(object).fillna("").str.casefold()
    if len(waves) == 1:
        names[:] = next(iter(by_name))
        only = next(iter(waves))
        note(
            tr(
                f"The ocean loading of {only} is used for every station.",
                f"La carga oceánica de {only} se usa en todas las estaciones.",
            )
        )
    known = names.isin(by_name).to_numpy()
    if not known.all():
        absent = listing(stations[~known].dropna().unique())
        warn(
            tr(
                f"The BLQ file lacks these stations, which get no ocean loading: {absent}.",
                f"Al archivo BLQ le faltan estas estaciones, que quedan sin carga oceánica: "
                f"{absent}.",
            )
        )
    result = np.zeros(len(seconds))
    for (name, span), rows in names.groupby([names.to_numpy(), seconds // _SPAN]).indices.items():
        if name in by_name:
            result[rows] = _series(by_name[name], span * _SPAN, seconds[rows])
    return result


def _series(waves: Floats, start: float, seconds: Floats) -> Floats:
    try:
        import pyhardisp
    except ImportError:
        raise InputError(
            tr(
                "Ocean loading needs pyhardisp. Install it with: pip install pyhardisp",
                "La carga oceánica necesita pyhardisp. Instálelo con: pip install pyhardisp",
            )
        ) from None
    day = pd.Timestamp(start, unit="s")
    pyhardisp.calculate_tidal_arguments(day.year, day.day_of_year, 0, 0, 0)
    doodson = pyhardisp.HardispComputer.IDT.astype(int)
    amplitude, per_day, phase = pyhardisp.admittance(waves[0], doodson, -waves[1])
    turns = np.outer((seconds - start) / 86400, per_day) + phase / 360
    return np.cos(2 * np.pi * turns) @ amplitude
