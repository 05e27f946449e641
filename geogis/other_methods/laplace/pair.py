"""The deflection and the azimuth at one end of a traverse, from the same stars seen at both."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import erfa
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogis.core.arrays import Bools, Floats, Ints, wrapped
from geogis.core.checks import check_choice, check_finite, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.geodesy.astronomy.black_method import places_of_date
from geogis.geodesy.astronomy.deflections import LARGEST_DEFLECTION
from geogis.geodesy.astronomy.observations import AstronomicFix, FieldBook, station_table
from geogis.geodesy.options import STAR_PLACES, StarPlaces
from geogis.other_methods.laplace.frames import Resection, frame_of, read_frame, resect, turned
from geogis.spatial.datum_shift import ARCSECOND
from geogis.spatial.operation import horizon_axes
from geogis.spatial.pipelines import ellipsoid_of
from geogis.spatial.points import point_degrees, point_xy
from geogis.tables.columns import station_name, station_names, with_columns
from geogis.tables.options import DateOrder, Packing
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out
from geogis.tables.times import Clock, table_seconds

_PAUSE = 900.0  # s without a pointing to a star, after which a new set begins
_USUAL_SD, _POOR_SD = 1.0, 10.0  # ″, of one angle
_WEAK = 10.0  # errors of one angle in a result
_ENOUGH = 3  # observations to spare, for their scatter to be trusted
_SAME_PLACE = 2.0  # ″


class _Station(NamedTuple):
    """What the book states of a station. Angles are in degrees, and deflections in arc seconds."""

    name: str
    rows: Bools
    axes: Floats
    azimuth: float
    altitude: float
    xi: float
    eta: float


@dataclass(frozen=True)
class _Pointings:
    book: pd.DataFrame
    stars: Floats  # unit vectors, fixed to the Earth
    angles: Floats  # radians
    sets: Ints  # -1 where a row cannot be used
    faces: Floats

    def means(self, rows: Bools, sets: Ints) -> Floats:
        """What takes these rows to the mean of each set, with the two faces weighing alike."""
        own, faces = self.sets[rows], self.faces[rows]
        alike = ((own == own[:, None]) & (faces == faces[:, None])).sum(axis=1)
        shares = (own == sets[:, None]) / alike
        return shares / shares.sum(axis=1, keepdims=True)


def laplace_pair(
    book: gpd.GeoDataFrame,
    *,
    origin: str | None = None,
    observer_difference: float = 0.0,
    angle_sd: float | None = None,
    places: StarPlaces = STAR_PLACES,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
    level_division: float | None = None,
    column: Mapping[str, str] | None = None,
    angles: Packing | None = None,
) -> AstronomicFix:
    """Laplace control by simultaneous stars (Sánchez 1972), which needs no exact time.

    Both ends of a traverse measure the angles from three or more stars to their marks. Each zenith
    is found by resection. The rotation that takes the origin's zenith and mark to their adopted
    directions is then applied to the other end's.

    Parameters
    ----------
    book : GeoDataFrame
        As in :func:`reduce_black`, with the ``star``'s name and each station's ``geodetic_azimuth``
        of its mark, in degrees: adopted at the origin, and carried by the traverse elsewhere. The
        origin may have ``xi`` and ``eta`` in arc seconds, else zero.
    origin : str or None
        The name of the origin. By default it is the only station with ``xi`` or ``eta``, or else
        the first.
    observer_difference : float
        Arc seconds by which the other end's observer reads circle_mark − circle_star larger than
        the origin's.
    angle_sd : float or None
        The standard error of one angle, in arc seconds. By default from the residuals, or 1″ if
        they are too few.
    places : str
        The kind of star places, ``"apparent"`` or ``"icrs"``, as in :func:`reduce_black`.
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3, for times that state no zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.
    level_division : float or None
        The value of one division of the striding level, in arc seconds.
    column : dict or None
        The headers that are not usual ones, as in :func:`compute_deflections`.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    fix : AstronomicFix
        Its ``stations`` have ``xi``, ``eta``, the geodetic ``azimuth`` in degrees and the
        ``misclosure`` (that azimuth less the carried one), each with its ``_sd`` in arc seconds.
        They also have ``origin``, ``sets`` and ``angle_sd``. Its ``observations`` have ``set`` and
        ``residual``.

    Examples
    --------
    >>> import geogis, pandas as pd
    >>> book = pd.DataFrame({
    ...     "station": ["A"] * 3 + ["B"] * 3,
    ...     "longitude": [-38.4] * 3 + [-40.65] * 3,
    ...     "latitude": [-77.8666667] * 3 + [-81.0833333] * 3,
    ...     "geodetic_azimuth": [190] * 3 + [10 + 5 / 3600] * 3,
    ...     "star": ["a", "b", "c"] * 2,
    ...     "time": "2024-06-21T00:00:00Z",
    ...     "right_ascension": [15.312, 7.312, 23.312] * 2,
    ...     "declination": [-16.7, -52.7, -26.4] * 2,
    ...     "circle_star": 0.0,
    ...     "circle_mark": [191.749353, 322.781279, 67.08774, 9.309008, 138.273935, 245.986197],
    ... })
    >>> fix = geogis.laplace_pair(geogis.read_stations(book, "EPSG:4326"), angle_sd=1)
    >>> fix.stations[["xi", "eta", "misclosure"]].iloc[1].round(1).tolist()
    [6.0, -4.0, -5.0]
    """
    check_choice("places", places, StarPlaces)
    check_finite(observer_difference=observer_difference)
    check_positive(angle_sd=angle_sd)
    notes = FieldBook(book, column or {}, angles)
    stations = _stations(notes)
    start = _origin(book, stations, origin)
    seconds = table_seconds(book, Clock(utc_offset, date_order), notes.columns.get("time"))
    bias = np.where(start.rows, 0, observer_difference / 3600)
    pointings = _pointings(notes, stations, seconds, places, level_division, bias)
    residuals, rows = np.full(len(book), np.nan), []
    for station in stations:
        if station is start:
            row = {"xi": np.nan_to_num(start.xi), "eta": np.nan_to_num(start.eta)}
            row |= {"azimuth": start.azimuth % 360, "misclosure": 0.0}
            rows.append(row | {f"{name}_sd": 0.0 for name in row})
        else:
            rows.append(_tie(pointings, start, station, angle_sd, residuals))
    cause = tr(
        "the other end did not see their star within 15 minutes",
        "el otro extremo no observó su estrella dentro de los 15 minutos",
    )
    warn_unusable(book, (pointings.sets >= 0) & np.isnan(residuals), cause)
    table = station_table(book, notes.stations(), rows)
    table["origin"] = [station is start for station in stations]
    table["sets"] = table["sets"].astype("Int64")
    sets = pd.Series(pointings.sets + 1, book.index, "Int64").mask(np.isnan(residuals))
    return AstronomicFix(table, with_columns(book, {"set": sets, "residual": residuals}))


def _stations(notes: FieldBook) -> list[_Station]:
    book, names = notes.frame, notes.stations()
    notes.require("geodetic_azimuth")
    stated = {
        "geodetic_azimuth": notes.angles("geodetic_azimuth", needed=False),
        "mark_altitude": notes.angles("mark_altitude", limit=80, needed=False),
        "xi": notes.numbers("xi"),
        "eta": notes.numbers("eta"),
    }
    stated["longitude"], stated["latitude"] = point_degrees(book)
    table = pd.DataFrame(stated)
    first = table.groupby(names.to_numpy(), sort=False).transform("first")
    for name in stated.keys() - {"mark_altitude"}:
        if (other := np.abs(wrapped(table[name] - first[name])).to_numpy() > 1e-6).any():
            rows = name_rows(book, other)
            raise InputError(
                tr(
                    f"A station has one {name}, and it changes in {rows}. Correct it, or give "
                    "each station and mark its own name.",
                    f"Una estación tiene un solo valor de {name}, y cambia en {rows}. Corríjalo, o "
                    "dé su propio nombre a cada estación y mira.",
                )
            )
    stations = []
    for name in names.unique():
        here = (names == name).to_numpy(bool)
        azimuth, altitude, xi, eta, *place = first[here].iloc[0]
        axes = horizon_axes(*place)
        stations.append(_Station(name, here, axes, azimuth, np.nan_to_num(altitude), xi, eta))
    return stations


def _origin(book: pd.DataFrame, stations: list[_Station], given: str | None) -> _Station:
    names, file = [station.name for station in stations], source_name(book)
    if len(names) < 2:
        raise InputError(
            tr(
                f"{file} has only station {names[0]}. Add the other end, and name both in a column "
                "'station'.",
                f"{file} solo tiene la estación {names[0]}. Agregue el otro extremo, y nombre "
                "ambos en una columna 'estación'.",
            )
        )
    deflected = [s for s in stations if np.isfinite([s.xi, s.eta]).any()]
    if given is not None:
        check_choice("origin", station_name(given), names)
        start = stations[names.index(str(station_name(given)))]
    else:
        start = deflected[0] if len(deflected) == 1 else stations[0]
    xi, eta = np.nan_to_num([start.xi, start.eta])
    if np.isnan(start.azimuth) or max(abs(xi), abs(eta)) > LARGEST_DEFLECTION:
        raise InputError(
            tr(
                f"The origin, station {start.name}, needs its geodetic_azimuth, and any xi and eta "
                "in arc seconds.",
                f"El origen, la estación {start.name}, necesita su geodetic_azimuth, y sus xi y "
                "eta, si los tiene, en segundos de arco.",
            )
        )
    note(
        tr(
            f"The origin is station {start.name}, with ξ = {xi:g}″ and η = {eta:g}″.",
            f"El origen es la estación {start.name}, con ξ = {xi:g}″ y η = {eta:g}″.",
        )
    )
    return start


def _pointings(
    notes: FieldBook,
    stations: list[_Station],
    seconds: Floats,
    places: str,
    level_division: float | None,
    bias: Floats,
) -> _Pointings:
    book = notes.frame
    place, date, known = places_of_date(notes, seconds, places)
    stars = erfa.s2c(place[0] - erfa.era00(*date), place[1])
    owner = np.argmax([station.rows for station in stations], axis=0)
    up = np.array([station.axes[2] for station in stations])[owner]
    altitude = np.degrees(np.arcsin(np.clip(np.sum(stars * up, axis=1), -1, 1)))
    cause = tr(
        "the star was below the horizon or at the zenith (check the time and its zone)",
        "la estrella estaba bajo el horizonte o en el cenit (revise la hora y su huso)",
    )
    altitude = notes.without(altitude, known & ((altitude < -1) | (altitude > 85)), cause)
    mark = np.array([station.altitude for station in stations])[owner]
    lever = np.tan(np.radians(altitude)) - np.tan(np.radians(mark))
    turn = notes.angles("circle_mark") - notes.angles("circle_star") - bias
    turn -= notes.inclination(level_division) * lever
    names = station_names(book[notes.require("star")]).ffill().fillna("").str.casefold().to_numpy()
    if (dropped := left_out(book)).any():
        rows = name_rows(book, dropped)
        note(tr(f"Left out as marked: {rows}.", f"Se excluyen por su marca: {rows}."))
    usable = np.flatnonzero(known & np.isfinite(turn) & ~dropped)
    order = usable[np.lexsort((seconds[usable], pd.factorize(names[usable])[0]))]
    begins = (np.diff(seconds[order], prepend=-np.inf) > _PAUSE) | (
        names[order] != np.roll(names[order], 1)
    )
    sets, apart = np.full(len(book), -1), np.zeros(len(book), bool)
    sets[order] = np.cumsum(begins) - 1
    vectors = erfa.s2c(*place)
    leading = vectors[order[begins]][sets[order]]
    apart[order] = np.linalg.norm(vectors[order] - leading, axis=1) > _SAME_PLACE * ARCSECOND
    if apart.any():
        rows = name_rows(book, apart, book[notes.require("star")].to_numpy())
        raise InputError(
            tr(
                f"A star has one right ascension and declination, and they change in {rows}. "
                "Correct them, or the star's name.",
                f"Una estrella tiene una sola ascensión recta y declinación, y cambian en {rows}. "
                "Corríjalas, o corrija el nombre de la estrella.",
            )
        )
    return _Pointings(book, stars, np.radians(turn), sets, np.nan_to_num(notes.faces()))


def _tie(
    pointings: _Pointings,
    start: _Station,
    end: _Station,
    angle_sd: float | None,
    residuals: Floats,
) -> dict[str, float]:
    """The row of ``end``. It fills in the ``residuals`` of both stations, in arc seconds."""
    sets = np.intersect1d(pointings.sets[start.rows], pointings.sets[end.rows])
    sets = sets[sets >= 0]
    if len(sets) < 3:
        raise InputError(
            tr(
                f"Stations {start.name} and {end.name} saw {len(sets)} stars together, and three "
                "are needed. Check the stars' names and the times.",
                f"Las estaciones {start.name} y {end.name} observaron {len(sets)} estrellas a la "
                "vez, y hacen falta tres. Revise los nombres de las estrellas y las horas.",
            )
        )
    rows = [station.rows & np.isin(pointings.sets, sets) for station in (start, end)]
    means = [pointings.means(own, sets) for own in rows]
    cofactors = [np.sum(mean**2, axis=1) for mean in means]
    # With the same weights at both ends, an error in a star's place turns both frames alike.
    weights = 1 / (cofactors[0] + cofactors[1])
    fits = [
        _resect(pointings, station, own, mean, weights)
        for station, own, mean in zip((start, end), rows, means, strict=True)
    ]
    deflection = np.nan_to_num([start.xi, start.eta]) * ARCSECOND
    adopted = frame_of(start.axes, *deflection, *np.radians([start.azimuth, start.altitude]))

    def results(turns: Floats) -> Floats:
        frame = turned(fits[1].frame, turns[3:]) @ turned(fits[0].frame, turns[:3]).T @ adopted
        return np.degrees(read_frame(frame, end.axes, np.radians(end.altitude)))

    found = results(np.zeros(6))
    xi, eta, azimuth = found[0] * 3600, found[1] * 3600, found[2] % 360
    if max(abs(xi), abs(eta)) > LARGEST_DEFLECTION:
        raise _unsolved(end)
    slopes = np.transpose([wrapped(results(turn) - found) * 3600 for turn in ARCSECOND * np.eye(6)])
    spread = np.sqrt(
        (slopes[:, :3] @ fits[0].gain) ** 2 @ cofactors[0]
        + (slopes[:, 3:] @ fits[1].gain) ** 2 @ cofactors[1]
    )
    if spread.max() > _WEAK:
        warn(
            tr(
                f"The stars fix station {end.name} poorly. Spread them round the horizon, and take "
                "some high ones.",
                f"Las estrellas fijan mal la estación {end.name}. Repártalas en todo el horizonte, "
                "y tome algunas altas.",
            )
        )
    for own, fit in zip(rows, fits, strict=True):
        residuals[own] = fit.residuals / ARCSECOND
    between = (means[1] @ residuals[rows[1]] - means[0] @ residuals[rows[0]]) * np.sqrt(weights)
    sigma = _angle_sd(pointings, rows, residuals, between, angle_sd)
    misclosure = wrapped(azimuth - end.azimuth) * 3600
    _check_misclosure(end, misclosure)
    values = {"xi": xi, "eta": eta, "azimuth": azimuth, "misclosure": misclosure}
    errors = sigma * np.append(spread, spread[2] + 0 * misclosure)
    row = values | {f"{name}_sd": error for name, error in zip(values, errors, strict=True)}
    return row | {"sets": len(sets), "angle_sd": sigma}


def _resect(
    pointings: _Pointings, station: _Station, rows: Bools, means: Floats, weights: Floats
) -> Resection:
    try:
        return resect(station.axes, pointings.stars[rows], pointings.angles[rows], means, weights)
    except np.linalg.LinAlgError:
        raise _unsolved(station) from None


def _unsolved(station: _Station) -> InputError:
    return InputError(
        tr(
            f"The stars do not fit station {station.name}. They must be in different azimuths. "
            "Check the angles, the coordinates of both ends, and that both keep the same time.",
            f"Las estrellas no concuerdan con la estación {station.name}. Deben estar en acimutes "
            "distintos. Revise los ángulos, las coordenadas de ambos extremos, y que ambos lleven "
            "la misma hora.",
        )
    )


def _angle_sd(
    pointings: _Pointings,
    rows: list[Bools],
    residuals: Floats,
    between: Floats,
    given: float | None,
) -> float:
    """From the scatter within the sets, and that between the two ends' means of each set."""
    both = rows[0] | rows[1]
    groups = pd.Series(residuals[both]).groupby(
        [key[both] for key in (rows[0], pointings.sets, pointings.faces)]
    )
    within = residuals[both] - groups.transform("mean").to_numpy()
    sets_to_spare, spare = len(between) - 3, len(between) - 3 + len(within) - groups.ngroups
    found = np.sqrt((within @ within + between @ between) / max(spare, 1))
    if sets_to_spare >= 2:
        found = max(found, np.sqrt(between @ between / sets_to_spare))
    if found > (3 * given if given else _POOR_SD):
        sizes = np.where(both, np.abs(residuals), 0)
        shown = [f"{value:.1f}″" for value in residuals]
        worst = name_rows(pointings.book, sizes > 0.7 * sizes.max(), shown)
        warn(
            tr(
                f"The angles scatter by {found:.1f}″. The largest residuals are in {worst}. "
                "Correct a blunder, or write drop in its column 'verdict'.",
                f"Los ángulos se dispersan {found:.1f}″. Los mayores residuos están en {worst}. "
                "Corrija el error, o escriba descartar en su columna 'veredicto'.",
            )
        )
    if given or spare >= _ENOUGH:
        return given or float(found)
    sigma = max(float(found), _USUAL_SD)
    warn(
        tr(
            f"Too few pointings are to spare to show their error, which is taken as {sigma:.2g}″. "
            "Give another with --angle-sd.",
            f"Sobran muy pocas punterías para mostrar su error, que se toma como {sigma:.2g}″. "
            "Indique otro con --angle-sd.",
        )
    )
    return sigma


def _check_misclosure(station: _Station, misclosure: float) -> None:
    if not abs(misclosure) <= LARGEST_DEFLECTION:
        warn(
            tr(
                f"The geodetic_azimuth of station {station.name} is missing, or over 3′ from that "
                "of the stars. It must be to the mark, in degrees clockwise from north.",
                f"El geodetic_azimuth de la estación {station.name} falta, o difiere más de 3′ del "
                "de las estrellas. Debe ser a la mira, en grados desde el norte en sentido "
                "horario.",
            )
        )


def traverse_lines(stations: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A line from the origin to each other station, with that station's results."""
    places, start = np.transpose(point_xy(stations)), stations["origin"].to_numpy(bool)
    lines = []
    for end in places[~start]:
        path = np.array([places[start][0], end])
        if stations.crs.is_geographic:
            # Near a pole a straight line in degrees is far from the geodesic.
            along = ellipsoid_of(stations.crs).npts(path[0, 0], path[0, 1], end[0], end[1], 30)
            path = np.vstack([path[0], along, end])
            path[:, 0] = np.unwrap(path[:, 0], period=360)
        lines.append(shapely.LineString(path))
    ends = stations[~start].assign(origin=stations["station"][start].iloc[0])
    return ends.set_geometry(lines, crs=stations.crs)
