"""Take each reading's tide from a series that another program computed."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.survey.tides import tide_at
from geogis.tables.headers import plain
from geogis.tables.readings import name_readings
from geogis.tables.times import epoch_seconds

_LONGEST_STEP = 3660.0  # s; a spline through hourly values is good to 0.1 µGal
_LOADING = 0.025  # mGal; more than the ocean adds to the tide


def series_tide(
    table: pd.DataFrame, seconds: Floats, wanted: Bools, series: pd.DataFrame
) -> Floats:
    """The correction in mGal. The series of a file's only station serves the whole survey."""
    timed = isinstance(getattr(series, "dtypes", {}).get("time"), pd.DatetimeTZDtype)
    if not (timed and "tide" in series):
        raise InputError(
            tr(
                "--tide-series needs the columns tide and time, with a time zone. Read it with "
                "geogis.read_tide_series.",
                "--tide-series necesita las columnas tide y time, con huso horario. Léala con "
                "geogis.read_tide_series.",
            )
        )
    series = series.dropna(subset=["time", "tide"])
    places = series.get("station", pd.Series("", series.index)).fillna("").map(plain)
    names, result = table["station"].fillna("").map(plain), np.full(len(table), np.nan)
    if places.nunique() == 1 and places.iloc[0] and (names[wanted] != places.iloc[0]).any():
        only = series["station"].iloc[0]
        note(tr(f"The tide of {only} serves every station.", f"La marea de {only} sirve a todas."))
    for place, own in series.groupby(places):
        times, first = np.unique(epoch_seconds(own["time"]), return_index=True)
        rows = np.flatnonzero(((names == place) | (places.nunique() == 1)) & np.isfinite(seconds))
        if len(times) > 1:
            at = seconds[rows]
            after = np.searchsorted(times, at).clip(1, len(times) - 1)
            within = (at >= times[0]) & (at <= times[-1])
            rows = rows[within & (times[after] - times[after - 1] <= _LONGEST_STEP)]
            result[rows] = CubicSpline(times, own["tide"].to_numpy(float)[first])(seconds[rows])
    if (lacking := wanted & np.isnan(result)).any():
        found = name_readings(table, lacking)
        span = listing(
            f"{time:%Y-%m-%d %H:%M}" for time in series["time"].agg(["min", "max"]).dropna()
        )
        raise InputError(
            tr(
                f"--tide-series ({span} UTC) lacks the station or the time of {found}. It needs a "
                "value at least every hour.",
                f"A --tide-series ({span} UTC) le falta la estación o la hora de {found}. Necesita "
                "al menos un valor por hora.",
            )
        )
    _compare(table[wanted], seconds[wanted], result[wanted])
    return result


def _compare(table: pd.DataFrame, seconds: Floats, given: Floats) -> None:
    """A series with the other sign, unit or zone would pass unseen."""
    longitude, latitude = table[["longitude", "latitude"]].to_numpy(float).T
    computed = tide_at(longitude, latitude, 0 * seconds, seconds, "longman")
    computed = np.where(np.isnan(computed), table["meter_tide"], computed)
    worst, opposite = (np.nan_to_num(np.abs(computed + s * given)).max(initial=0) for s in (-1, 1))
    if worst > _LOADING:
        hint = tr("Check its channel, unit and zone.", "Revise su canal, unidad y huso.")
        if opposite < _LOADING:
            hint = tr(
                "Its sign seems reversed: a table must hold the correction, not the signal.",
                "Su signo parece invertido: una tabla debe dar la corrección, no la señal.",
            )
        warn(
            tr(
                f"--tide-series is up to {worst:.3f} mGal from the Earth's tide. {hint}",
                f"--tide-series difiere hasta {worst:.3f} mGal de la marea terrestre. {hint}",
            )
        )
