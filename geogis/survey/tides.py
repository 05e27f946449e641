"""The tide correction at points, and as a series over a period."""

import datetime as dt
from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_positive
from geogis.core.columns import LENGTH_UNITS, measured, named_column, with_columns
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.names import matches
from geogis.core.points import crs_of, point_degrees
from geogis.core.times import Clock, parse_time, table_seconds, utc_times
from geogis.survey.ephemeris import ephemeris_tide
from geogis.survey.loading import ocean_loading
from geogis.survey.longman import longman_tide

MODELS = ("ephemeris", "longman")
ELASTIC_FACTOR = 1.16

_MOST_ROWS = 2_000_000


def check_factor(factor: float, option: str) -> None:
    if not 1 <= factor <= 1.3:
        raise InputError(
            tr(
                f"{option} must be from 1 (a rigid Earth) to 1.3, not {factor:g}.",
                f"{option} debe estar entre 1 (Tierra rígida) y 1.3, no {factor:g}.",
            )
        )


def tide_at(
    longitude: Floats,
    latitude: Floats,
    height: Floats,
    seconds: Floats,
    model: str = "ephemeris",
    factor: float = ELASTIC_FACTOR,
) -> Floats:
    """The correction in mGal; NaN without a place or a time. An unknown height is zero."""
    return _columns(longitude, latitude, height, seconds, model, factor, tilt=False)["tide"]


def _columns(
    longitude: Floats,
    latitude: Floats,
    height: Floats,
    seconds: Floats,
    model: str,
    factor: float,
    tilt: bool,
) -> dict[str, Floats]:
    known = np.isfinite(longitude + latitude + seconds)
    height = np.where(np.abs(height) < 20_000, height, 0)
    given = [values[known] for values in (longitude, latitude, height, seconds)]
    results = np.full((3, len(seconds)), np.nan)
    if known.any() and (model == "ephemeris" or tilt):
        results[:, known] = ephemeris_tide(given[0], given[1], given[2], given[3], factor)
    if model == "longman":
        results[0, known] = longman_tide(given[0], given[1], given[2], given[3], factor)
    names = ("tide", "tilt_east", "tilt_north") if tilt else ("tide",)
    return dict(zip(names, results, strict=False))


def compute_tide(
    points: gpd.GeoDataFrame,
    *,
    model: str = "ephemeris",
    utc_offset: float | None = None,
    date_order: str | None = None,
    date: str | None = None,
    time: str | None = None,
    height: str | None = None,
    factor: float = ELASTIC_FACTOR,
    tilt: bool = False,
    loading: Mapping[str, Floats] | None = None,
) -> gpd.GeoDataFrame:
    """Add ``tide``: the correction in mGal to add to a reading at each point's place and time.

    Parameters
    ----------
    model
        ``"ephemeris"``: the Moon and the Sun from ERFA. ``"longman"``: Longman (1959).
    utc_offset
        Hours from UTC to the clock. Needed unless the times state their zone.
    date_order, date
        ``"dmy"`` or ``"mdy"`` where the dates leave it in doubt; the day of times with no date.
    time, height
        The columns, if their names are not usual ones. Heights are optional.
    factor
        The elastic Earth's tide over a rigid one's.
    tilt
        Also add ``tilt_east`` and ``tilt_north``: the plumb bob's swing against the ground, in
        milliarcseconds.
    loading
        From :func:`read_loading`. Adds the correction ``ocean_loading``, in mGal.
    """
    check_choice("model", model, MODELS)
    check_factor(factor, "--factor")
    longitude, latitude = point_degrees(points)
    seconds = table_seconds(points, Clock(utc_offset, date_order, date), time)
    heights = np.zeros(len(points))
    for column in [named_column(points, height, "height")] if height else matches(points, "height"):
        heights = measured(points, column, LENGTH_UNITS, blank_ok=True)
    results = _columns(longitude, latitude, heights, seconds, model, factor, tilt)
    if loading is not None:
        names = points.get("station", pd.Series("?", index=points.index))
        results["ocean_loading"] = ocean_loading(names, seconds, loading) + 0 * seconds
    return with_columns(points, results)


def repeat_over_period(
    points: gpd.GeoDataFrame,
    start: object,
    end: object,
    *,
    step: float = 10.0,
    utc_offset: float | None = None,
    date_order: str | None = None,
) -> gpd.GeoDataFrame:
    """Repeat each point every ``step`` minutes from ``start`` to ``end``, in a column ``time``.

    :func:`compute_tide` makes a tide table of the result. Times are shown in the zone of
    ``utc_offset``.
    """
    crs_of(points)
    check_positive(step=step)
    clock = Clock(utc_offset, date_order)
    first, last = parse_time(start, clock, "--start"), parse_time(end, clock, "--end")
    if last < first:
        raise InputError(tr("--end is before --start.", "--end es anterior a --start."))
    count = (last - first + 1e-3) // (60 * step) + 1
    if count * len(points) > _MOST_ROWS:
        raise InputError(
            tr(
                f"That makes {count * len(points):,.0f} rows, and the limit is {_MOST_ROWS:,}. "
                "Take a longer --step or a shorter period.",
                f"Eso da {count * len(points):,.0f} filas, y el límite es {_MOST_ROWS:,}. Use un "
                "--step mayor o un período más corto.",
            )
        )
    times = utc_times(np.tile(first + 60 * step * np.arange(count), len(points)))
    rows = points.iloc[np.repeat(np.arange(len(points)), int(count))].reset_index(drop=True)
    zone = dt.timezone(dt.timedelta(minutes=round(60 * (utc_offset or 0))))
    return with_columns(rows, {"time": times.tz_convert(zone)})
