"""Black's method: the deflection and a Laplace azimuth from timed horizontal angles to stars."""

from collections.abc import Callable, Mapping
from functools import partial

import erfa
import geopandas as gpd
import numpy as np

from geogis.core.arrays import Bools, Floats, wrapped
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.least_squares import PointEquations, PointSolution, find_blunders, solve
from geogis.core.messages import warn
from geogis.geodesy.astronomy.deflections import LARGEST_DEFLECTION, laplace_azimuth, plumb_line
from geogis.geodesy.astronomy.observations import AstronomicFix, FieldBook, station_table
from geogis.geodesy.options import STAR_PLACES, StarPlaces
from geogis.spatial.datum_shift import ARCSECOND
from geogis.spatial.points import point_degrees
from geogis.tables.angles import hour_angles
from geogis.tables.columns import with_columns
from geogis.tables.options import DateOrder, Packing
from geogis.tables.rows import name_rows
from geogis.tables.times import Clock, table_seconds

_UNIX_EPOCH = 2440587.5  # as a Julian date
_WEAK = 10.0  # errors of one pointing in the deflection

# Angles in degrees, as they would be seen along the plumb line of a longitude and latitude.
Sights = Callable[[tuple[Floats, Floats]], Floats]


def reduce_black(
    book: gpd.GeoDataFrame,
    *,
    places: StarPlaces = STAR_PLACES,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
    dut1: float = 0.0,
    pole_x: float = 0.0,
    pole_y: float = 0.0,
    level_division: float | None = None,
    column: Mapping[str, str] | None = None,
    angles: Packing | None = None,
) -> AstronomicFix:
    """Find the deflection of the vertical and a geodetic azimuth by Black's method.

    It takes timed horizontal angles to three or more stars round the horizon. Least squares finds
    the plumb line for which every star gives the mark the same azimuth.

    Parameters
    ----------
    book : GeoDataFrame
        One row for each pointing, placed at the station's geodetic coordinates. It has ``time``,
        the star's ``right_ascension`` (hours) and ``declination``, and the horizontal readings
        ``circle_star`` and ``circle_mark`` (degrees). ``station``, ``face``, ``mark_altitude`` and
        ``level_a``, ``level_b``, ``level_a2``, ``level_b2`` are optional.
    places : str
        The kind of star places. ``"apparent"`` ones are on the true equator and equinox of date, as
        in an almanac. ``"icrs"`` ones are a catalogue's, with proper motion applied up to the date.
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3, for times that state no zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.
    dut1 : float
        UT1 − UTC in seconds, from the IERS.
    pole_x, pole_y : float
        The coordinates of the Earth's pole in arc seconds, from the IERS.
    level_division : float or None
        The value of one division of the striding level, in arc seconds.
    column : dict or None
        The headers that are not usual ones, as in :func:`compute_deflections`.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    fix : AstronomicFix
        Its ``stations`` have ``xi`` and ``eta`` in arc seconds and ``geodetic_azimuth`` in degrees,
        each with its ``_sd`` in arc seconds. They also have the astronomic coordinates and azimuth
        in degrees, the count of ``pointings``, and the ``collimation`` in arc seconds where both
        faces were used. Its ``observations`` have ``residual`` (arc seconds) and ``outlier``.

    Examples
    --------
    The simulated station has ξ = 4″ and η = −6″, and its twelve pointings have 0.5″ of noise.

    >>> import geogis
    >>> book = geogis.read_stations("geodesy/black.csv", "EPSG:4221")
    >>> station = geogis.reduce_black(book).stations.iloc[0]
    >>> print(f"{station.xi:.1f} {station.eta:.1f} ± {station.eta_sd:.1f}")
    3.4 -6.5 ± 0.2
    """
    check_choice("places", places, StarPlaces)
    if not max(abs(dut1), abs(pole_x), abs(pole_y)) <= 1:
        raise InputError(
            tr(
                "--dut1 is under one second, and --pole-x and --pole-y under one arc second.",
                "--dut1 es menor que un segundo, y --pole-x y --pole-y que un segundo de arco.",
            )
        )
    notes, (longitude, latitude) = FieldBook(book, column or {}, angles), point_degrees(book)
    seconds = table_seconds(book, Clock(utc_offset, date_order), notes.columns.get("time"))
    sky = _sky(notes, seconds, places, (dut1, pole_x * ARCSECOND, pole_y * ARCSECOND))
    turn = notes.angles("circle_mark") - notes.angles("circle_star")
    tilt, altitude = notes.inclination(level_division), sky((longitude, latitude))[1]
    cause = tr(
        "the star was below the horizon or at the zenith (check the time and its zone)",
        "la estrella estaba bajo el horizonte o en el cenit (revise la hora y su huso)",
    )
    altitude = np.radians(notes.without(altitude, (altitude < 0) | (altitude > 85), cause))
    mark = notes.angles("mark_altitude", limit=80, needed=False)
    turn = turn - tilt * (np.tan(altitude) - np.tan(np.radians(np.nan_to_num(mark))))
    # Collimation turns a line of sight by its secant of altitude, to either side by the face.
    sway = notes.faces() * (1 / np.cos(altitude) - 1 / np.cos(np.radians(np.nan_to_num(mark))))
    names, rows = notes.stations(), []
    residuals, outliers = np.full(len(book), np.nan), np.zeros(len(book), bool)
    for name in names.unique():
        here = (names == name).to_numpy(bool) & np.isfinite(turn)
        found = _station(
            name,
            partial(_mark_azimuths, sky, turn, here),
            (longitude[here], latitude[here]),
            sway[here],
            mark[here],
        )
        row, residuals[here], outliers[here] = found
        rows.append(row)
    if not any(rows):
        raise InputError(tr("No station could be solved.", "No se pudo resolver ninguna estación."))
    if outliers.any():
        shown = name_rows(book, outliers, [f"{value:.1f}″" for value in residuals])
        warn(
            tr(
                f"Pointings are left out as blunders: {shown}.",
                f"Se excluyen punterías discordantes: {shown}.",
            )
        )
    observations = with_columns(book, {"residual": residuals, "outlier": outliers})
    return AstronomicFix(station_table(book, names, rows), observations)


def _mark_azimuths(sky: Sights, turn: Floats, rows: Bools, plumb: tuple[Floats, Floats]) -> Floats:
    """The mark's astronomic azimuth by each star of ``rows``."""
    return (sky(plumb)[0] + turn)[rows]


def places_of_date(
    notes: FieldBook, seconds: Floats, places: str
) -> tuple[Floats, tuple[Floats, Floats], Bools]:
    """Each row's intermediate place in radians, its Julian date, and whether both are known."""
    hours = hour_angles(notes.frame, notes.require("right_ascension"), notes.packed)
    hours = notes.without(
        hours,
        (hours < 0) | (hours > 24),
        tr("the right ascension is not in hours", "la ascensión recta no está en horas"),
    )
    star = np.radians([hours * 15, notes.angles("declination", sides="NS", limit=90)])
    known = np.isfinite(seconds + star.sum(axis=0))
    star, (days, rest) = np.nan_to_num(star), np.divmod(np.nan_to_num(seconds), 86400)
    date = _UNIX_EPOCH + days, rest / 86400
    if places == "icrs":
        star = np.array(erfa.atci13(*star, 0, 0, 0, 0, *date)[:2])
    else:
        star[0] += erfa.eo06a(*date)
    return star, date, known


def _sky(
    notes: FieldBook, seconds: Floats, places: str, earth: tuple[float, float, float]
) -> Sights:
    """Each row's star: its azimuth and altitude in degrees, as seen along a plumb line."""
    star, date, known = places_of_date(notes, seconds, places)
    rotation = erfa.era00(date[0], date[1] + earth[0] / 86400)

    def seen(plumb: tuple[Floats, Floats]) -> Floats:
        with np.errstate(invalid="ignore"):
            site = erfa.apio(erfa.sp00(*date), rotation, *np.radians(plumb), 0, *earth[1:], 0, 0)
            azimuth, zenith = erfa.atioq(*star, site)[:2]
        return np.where(known, np.degrees([azimuth, np.pi / 2 - zenith]), np.nan)

    return seen


def _station(
    name: str, sights: Sights, place: tuple[Floats, Floats], sway: Floats, mark: Floats
) -> tuple[dict[str, float], Floats, Bools]:
    """One station's row, and its pointings' residuals and blunders."""
    count = len(sway)
    faced = count > 4 and np.isfinite(sway).all() and sway.min() < 0 < sway.max()
    try:
        if count < 3:
            raise np.linalg.LinAlgError
        longitude, latitude = (axis[0] for axis in place)
        deflection, azimuth, solution, outliers = _adjust(
            sights, longitude, latitude, sway if faced else None
        )
    except np.linalg.LinAlgError:
        warn(
            tr(
                f"Station {name} is not solved. It needs three or more stars in different "
                "azimuths, and right times, --places and coordinates.",
                f"La estación {name} no se resuelve. Necesita tres o más estrellas en acimutes "
                "distintos, y horas, --places y coordenadas correctos.",
            )
        )
        return {}, np.full(count, np.nan), np.zeros(count, bool)
    altitude = np.nanmean(mark) if np.isfinite(mark).any() else 0.0

    def geodetic(xi: float, eta: float) -> float:
        return float(
            laplace_azimuth(
                azimuth, altitude, plumb_line(longitude, latitude, xi, eta), longitude, latitude
            )
        )

    slope = np.array(
        [
            *(
                wrapped(geodetic(*deflection + step) - geodetic(*deflection)) * 3600
                for step in np.eye(2)
            ),
            1,
        ]
    )
    spread = np.sqrt([*np.diag(solution.cofactors)[:2], slope @ solution.cofactors[:3, :3] @ slope])
    if spread[:2].max() > _WEAK:
        warn(
            tr(
                f"The stars of station {name} fix its deflection poorly. Spread them round the "
                "horizon, and take some high ones.",
                f"Las estrellas de la estación {name} fijan mal su desviación. Repártalas en todo "
                "el horizonte, y tome algunas altas.",
            )
        )
    values = {"xi": deflection[0], "eta": deflection[1], "geodetic_azimuth": geodetic(*deflection)}
    plumb = plumb_line(longitude, latitude, *deflection)
    row = values | {
        f"{key}_sd": solution.sigma * error for key, error in zip(values, spread, strict=True)
    }
    row |= {
        "astronomic_latitude": float(plumb[1]),
        "astronomic_longitude": float(plumb[0]),
        "astronomic_azimuth": azimuth,
    }
    row |= {
        "collimation": solution.unknowns[3] if faced else np.nan,
        "pointings": count - outliers.sum(),
    }
    return row, solution.residuals[:, 0], outliers


def _adjust(
    sights: Sights, longitude: float, latitude: float, sway: Floats | None
) -> tuple[Floats, float, PointSolution, Bools]:
    """The deflection for which every star gives the mark one azimuth, and that azimuth."""

    def azimuths(deflection: Floats) -> Floats:
        return sights(plumb_line(longitude, latitude, *deflection))

    deflection = np.zeros(2)
    for _ in range(3):
        now = azimuths(deflection)
        columns = [-wrapped(azimuths(deflection + step) - now) * 3600 for step in np.eye(2)]
        columns += [np.ones(len(now)), *([] if sway is None else [sway])]
        offsets = wrapped(now - now[0])[:, None] * 3600
        equations = PointEquations(
            np.transpose(columns)[:, None], offsets, np.ones(offsets.shape), finest=0.1
        )
        outliers = find_blunders(equations, np.ones(len(now), bool))
        solution = solve(equations, ~outliers)
        deflection = deflection + solution.unknowns[:2]
        if np.abs(deflection).max() > LARGEST_DEFLECTION or solution.sigma > LARGEST_DEFLECTION / 3:
            raise np.linalg.LinAlgError
    return deflection, float(now[0] + solution.unknowns[2] / 3600) % 360, solution, outliers
