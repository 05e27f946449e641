"""The tide and ocean loading, at points or over a period."""

import datetime as dt
from collections.abc import Mapping, Sequence

import erfa
import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.polynomial import Legendre
from numpy.polynomial.polynomial import polyval

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_positive
from geogis.core.effects import acted, gathering_effects
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import ignoring, listing, note, warn
from geogis.spatial.earth import MGAL
from geogis.spatial.points import crs_of, point_degrees
from geogis.survey.options import ELASTIC_FACTOR, TIDE_MODEL, TIDE_STEP, TideModel
from geogis.tables.columns import with_columns
from geogis.tables.heights import find_heights
from geogis.tables.options import DateOrder
from geogis.tables.times import Clock, parse_time, table_seconds, utc_times

_MOST_ROWS = 2_000_000

_GM_MOON, _GM_SUN = 4.9028001e12, 1.32712440041e20  # m³/s²
_UNIX_EPOCH = 2440587.5  # Julian day
_HIGHER_DEGREES_FACTOR = 1.07
# The core's resonance lowers K1's factor to 1.135; its amplitude at 45° is 43.7 µGal.
_K1_SHORTFALL = 0.0437 * 0.025
_POLE_TIDE = 1.164 * 7.292115e-5**2 * 6_378_137 / MGAL  # the elastic factor times ω²a
_TILT_FACTOR = 0.69  # 1 + k − h
_GRAVITY = 9.80
_MILLIARCSECONDS = np.degrees(1) * 3.6e6

# In CGS units. The masses and the Sun's distance are today's; the rest is the paper's.
_LONGMAN_GM_MOON, _LONGMAN_GM_SUN = 4.9028001e18, 1.32712440041e26
_MOON_DISTANCE, _SUN_DISTANCE, _EQUATOR_RADIUS = 3.84402e10, 1.495978707e13, 6.378270e8
_E, _M = 0.05490, 0.074804  # the Moon's eccentricity; the Sun's mean motion over the Moon's
_INCLINATION, _OBLIQUITY = 0.08979719, np.radians(23.452)
# Polynomials in Julian centuries since noon of 1899-12-31, in radians.
_MOON_LONGITUDE = (4.72000889397, 8399.70927456, 3.45575191895e-5, 3.49065850399e-8)
_MOON_PERIGEE = (5.83515162814, 71.0180412089, -1.80108282532e-4, -1.74532925199e-7)
_MOON_NODE = (4.52360161181, -33.757146295, 3.6264063347e-5, 3.39369576777e-8)
_SUN_LONGITUDE = (4.88162798259, 628.331950894, 5.23598775598e-6)
_SUN_PERIGEE = (4.90822941839, 0.0300025492114, 7.85398163397e-6, 5.3329504922e-8)
_SUN_ECCENTRICITY = (0.01675104, -4.18e-5, -1.26e-7)
_DAYS_TO_1970 = 25567.5

# HARDISP runs its waves forward from a start; over this many seconds they keep their phase.
_SPAN = 30 * 86400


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
    model: TideModel = TIDE_MODEL,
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
    model: TideModel = TIDE_MODEL,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
    date: str | None = None,
    time: str | None = None,
    height: str | None = None,
    factor: float = ELASTIC_FACTOR,
    tilt: bool = False,
    loading: Mapping[str, Floats] | None = None,
    pole: Sequence[float] = (),
) -> gpd.GeoDataFrame:
    """Compute the Earth tide's correction to gravity at each point's place and time.

    Parameters
    ----------
    points : GeoDataFrame
        Points with a ``time``. Heights are optional.
    model : str
        ``"ephemeris"`` takes the Moon and the Sun from ERFA. ``"longman"`` uses the formulas of
        Longman (1959).
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3, for times that state no zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.
    date : str or None
        The day of times that have no date, such as ``"2024-03-10"``.
    time : str or None
        The column of times, if its name is not a usual one.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    factor : float
        The elastic Earth's tide over a rigid one's, from 1 to 1.3.
    tilt : bool
        Also add ``tilt_east`` and ``tilt_north``: the plumb bob's swing against the ground, in
        milliarcseconds.
    loading : dict or None
        The coefficients from :func:`read_loading`. They add the correction ``ocean_loading``, and
        need the package pyhardisp.
    pole : pair of float
        The x and y of the Earth's pole in arc seconds, from the IERS. They add the correction
        ``pole_tide`` (Wahr, 1985).

    Returns
    -------
    points : GeoDataFrame
        A copy with ``tide``, and any ``ocean_loading`` and ``pole_tide``. Each is a correction to
        add to a reading, in mGal.

    Examples
    --------
    During the eclipse of 8 April 2024, the Moon and the Sun stood high over Mexico. Together they
    made gravity about 0.2 mGal weaker.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"lon": [-104.1], "lat": 25.3, "time": "2024-04-08T18:17Z"})
    >>> points = geogis.read_stations(table, "EPSG:4326")
    >>> geogis.compute_tide(points)["tide"].round(2).tolist()
    [0.18]
    """
    check_choice("model", model, TideModel)
    check_factor(factor, "--factor")
    longitude, latitude = point_degrees(points)
    seconds = table_seconds(points, Clock(utc_offset, date_order, date), time)
    found = find_heights(points, height, doubt_ok=True)
    heights = np.zeros(len(points)) if found is None else found.metres(blank_ok=True)
    results = _columns(longitude, latitude, heights, seconds, model, factor, tilt)
    if loading is not None:
        names = points.get("station", pd.Series("?", index=points.index))
        results["ocean_loading"] = ocean_loading(names, seconds, loading) + 0 * seconds
    if len(pole):
        results["pole_tide"] = pole_tide(longitude, latitude, pole)
    return with_columns(points, results)


def pole_tide(longitude: Floats, latitude: Floats, pole: Sequence[float]) -> Floats:
    """The correction in mGal for the centrifugal force about the pole of the day (Wahr, 1985)."""
    if len(pole) != 2 or not all(abs(angle) < 1 for angle in pole):
        raise InputError(
            tr(
                "--pole is the pole's x and y in arc seconds, each under 1: 0.124,0.237.",
                "--pole son x e y del polo en segundos de arco, menores que 1: 0.124,0.237.",
            )
        )
    (x, y), lam = np.radians(np.divide(pole, 3600)), np.radians(longitude)
    return -_POLE_TIDE * np.sin(2 * np.radians(latitude)) * (x * np.cos(lam) - y * np.sin(lam))


def repeat_over_period(
    points: gpd.GeoDataFrame,
    start: object,
    end: object,
    *,
    step: float = TIDE_STEP,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
) -> gpd.GeoDataFrame:
    """Repeat each point at regular times, so that :func:`compute_tide` makes a tide table.

    Parameters
    ----------
    points : GeoDataFrame
        The places.
    start, end : str or datetime
        The first time and the last, such as ``"2024-03-10 08:00"``. The last is included if a step
        falls on it.
    step : float
        The time between rows, in minutes.
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3. It holds for a start and an end
        that state no zone, and the result is shown in that zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.

    Returns
    -------
    points : GeoDataFrame
        A row for each point and ``time``, up to two million in all.

    Examples
    --------
    >>> import pandas as pd
    >>> import geogis
    >>> place = geogis.read_stations(pd.DataFrame({"lon": [-69.0], "lat": -33.0}), "EPSG:4326")
    >>> rows = geogis.repeat_over_period(place, "2024-03-10", "2024-03-11", step=60, utc_offset=-3)
    >>> print(len(rows), rows["time"][1])
    25 2024-03-10 01:00:00-03:00
    """
    crs_of(points)
    check_positive(step=step)
    clock = Clock(utc_offset, date_order)
    with gathering_effects():
        acted(utc_offset=utc_offset)  # The table is shown in that zone.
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


def _bodies(seconds: Floats) -> tuple[Floats, Floats, Floats]:
    """The Moon and the Sun in Earth-fixed metres, and Greenwich sidereal time."""
    days = seconds / 86400
    with ignoring(erfa.ErfaWarning):  # years beyond its leap seconds
        year, month, day, fraction = erfa.jd2cal(_UNIX_EPOCH, days)
        terrestrial = days + (erfa.dat(year, month, day, fraction) + 32.184) / 86400
        # The Sun is slow to compute and to move: between two midnights a straight line will do.
        nodes = np.unique(np.floor(terrestrial)[:, None] + [0, 1])
        earth = erfa.epv00(_UNIX_EPOCH, nodes)[0]["p"]
    sun = -np.stack([np.interp(terrestrial, nodes, axis) for axis in earth.T], axis=1)
    moon = erfa.moon98(_UNIX_EPOCH, terrestrial)["p"]
    turn = erfa.c2t00b(_UNIX_EPOCH, terrestrial, _UNIX_EPOCH, days, 0, 0)
    moon, sun = (erfa.DAU * np.einsum("nij,nj->ni", turn, body) for body in (moon, sun))
    return moon, sun, erfa.gmst06(_UNIX_EPOCH, days, _UNIX_EPOCH, terrestrial)


def _acceleration(place: Floats, body: Floats, gm: float, degree: int) -> Floats:
    """The gradient of one degree of the tidal potential."""
    r, distance = (np.linalg.norm(vector, axis=1, keepdims=True) for vector in (place, body))
    outward, toward = place / r, body / distance
    cosine = (outward * toward).sum(axis=1, keepdims=True)
    legendre = Legendre.basis(degree)
    radial, across = degree * legendre(cosine), legendre.deriv()(cosine)
    size = gm * r ** (degree - 1) / distance ** (degree + 1)
    return size * (radial * outward + across * (toward - cosine * outward))


def ephemeris_tide(
    longitude: Floats, latitude: Floats, height: Floats, seconds: Floats, factor: float
) -> tuple[Floats, Floats, Floats]:
    """The correction in mGal, and the plumb bob's swing east and north in milliarcseconds."""
    lam, phi = np.radians(longitude), np.radians(latitude)
    place = erfa.gd2gc(erfa.GRS80, lam, phi, height)
    moments, at = np.unique(seconds, return_inverse=True)
    moon, sun, sidereal = (values[at] for values in _bodies(moments))
    second = _acceleration(place, moon, _GM_MOON, 2) + _acceleration(place, sun, _GM_SUN, 2)
    higher = _acceleration(place, moon, _GM_MOON, 3) + _acceleration(place, moon, _GM_MOON, 4)
    up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=1)
    east = np.stack([-np.sin(lam), np.cos(lam), 0 * lam], axis=1)
    correction = ((factor * second + _HIGHER_DEGREES_FACTOR * higher) * up).sum(axis=1) / MGAL
    correction -= _K1_SHORTFALL * np.sin(2 * phi) * np.sin(sidereal + lam)
    swing = (second + higher) * _TILT_FACTOR / _GRAVITY * _MILLIARCSECONDS
    return correction, (swing * east).sum(axis=1), (swing * np.cross(up, east)).sum(axis=1)


def _zenith_cosine(phi: Floats, tilt: Floats, along: Floats, meridian: Floats) -> Floats:
    """For a body ``along`` an orbit that has this ``tilt`` to the equator."""
    ahead = np.cos(tilt / 2) ** 2 * np.cos(along - meridian)
    behind = np.sin(tilt / 2) ** 2 * np.cos(along + meridian)
    return np.sin(phi) * np.sin(tilt) * np.sin(along) + np.cos(phi) * (ahead + behind)


def _moon(centuries: Floats, phi: Floats, hour_angle: Floats) -> tuple[Floats, Floats]:
    """The cosine of its zenith distance, and the inverse of its distance."""
    s, p, node, h = (
        polyval(centuries, terms)
        for terms in (_MOON_LONGITUDE, _MOON_PERIGEE, _MOON_NODE, _SUN_LONGITUDE)
    )
    sin_w, cos_w = np.sin(_OBLIQUITY), np.cos(_OBLIQUITY)
    tilt = np.arccos(cos_w * np.cos(_INCLINATION) - sin_w * np.sin(_INCLINATION) * np.cos(node))
    nu = np.arcsin(np.sin(_INCLINATION) * np.sin(node) / np.sin(tilt))
    alpha = np.arctan2(
        sin_w * np.sin(node) / np.sin(tilt),
        np.cos(node) * np.cos(nu) + np.sin(node) * np.sin(nu) * cos_w,
    )
    # The ellipse (two terms), the evection and the variation.
    angles = np.array([s - p, 2 * (s - p), s - 2 * h + p, 2 * (s - h)])
    in_longitude = np.array([2 * _E, 1.25 * _E**2, 3.75 * _M * _E, 11 / 8 * _M**2])
    in_distance = np.array([_E, _E**2, 15 / 8 * _M * _E, _M**2])
    along = s - node + alpha + in_longitude @ np.sin(angles)
    nearness = (1 + in_distance @ np.cos(angles) / (1 - _E**2)) / _MOON_DISTANCE
    return _zenith_cosine(phi, tilt, along, hour_angle + h - nu), nearness


def _sun(centuries: Floats, phi: Floats, hour_angle: Floats) -> tuple[Floats, Floats]:
    h, p, e = (polyval(centuries, t) for t in (_SUN_LONGITUDE, _SUN_PERIGEE, _SUN_ECCENTRICITY))
    along = h + 2 * e * np.sin(h - p)
    nearness = (1 + e * np.cos(h - p) / (1 - e**2)) / _SUN_DISTANCE
    return _zenith_cosine(phi, _OBLIQUITY, along, hour_angle + h), nearness


def longman_tide(
    longitude: Floats, latitude: Floats, height: Floats, seconds: Floats, factor: float
) -> Floats:
    """The correction in mGal. Longitude is positive east, unlike the paper's."""
    days, phi = seconds / 86400 + _DAYS_TO_1970, np.radians(latitude)
    hour_angle = 2 * np.pi * (days % 1) + np.radians(longitude)
    r = _EQUATOR_RADIUS / np.sqrt(1 + 0.006738 * np.sin(phi) ** 2) + 100 * height
    z, near = _moon(days / 36525, phi, hour_angle)
    moon = _LONGMAN_GM_MOON * r * near**3 * (3 * z**2 - 1 + 1.5 * r * near * (5 * z**3 - 3 * z))
    z, near = _sun(days / 36525, phi, hour_angle)
    return 1000 * factor * (moon + _LONGMAN_GM_SUN * r * near**3 * (3 * z**2 - 1))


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
