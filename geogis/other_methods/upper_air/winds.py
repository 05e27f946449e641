"""The mean wind between the fixes of drifting balloons."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Floats, Ints
from geogis.core.checks import check_positive
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.upper_air.flags import warn_of_flags
from geogis.other_methods.upper_air.lines import map_lines
from geogis.other_methods.upper_air.options import MAX_GAP
from geogis.other_methods.upper_air.records import Times, record_times
from geogis.other_methods.upper_air.wind_maps import at_set_times, wind_grids, wind_plane
from geogis.spatial.crs import without_heights
from geogis.spatial.grid import Grid
from geogis.spatial.pipelines import ellipsoid_of
from geogis.spatial.points import crs_of, point_degrees, point_xy
from geogis.tables.columns import find_column, station_names, with_index_columns
from geogis.tables.dummies import without_dummies
from geogis.tables.heights import find_heights
from geogis.tables.options import DateOrder, LengthUnit
from geogis.tables.rows import name_rows, row_place, source_name, warn_unusable
from geogis.tables.selection import rows_in_use
from geogis.tables.times import Clock

_TRACK = (
    *("trayectoria", "trajectory", "balloon", "globo", "flight", "vuelo", "sonde", "sonda"),
    *("track id", "balloon id", "platform", "serial", "callsign"),
)
_FASTEST, _VAGUEST = 150.0, 5.0  # m/s: beyond any jet stream; of a wind's error
_BRIEF = 0.05  # of a track's usual interval
_FEWEST_TRACKS = 3
_ONE_LEVEL = 3000.0  # m
_FLAGS = {
    "gap": Text(
        "The fixes are more than --max-gap seconds apart, so the path between them is unknown",
        "Las posiciones distan más de --max-gap segundos, así que se desconoce el recorrido",
    ),
    "too close": Text(
        "The fixes are so close in time that their errors swamp the wind",
        "Las posiciones son tan seguidas que sus errores ocultan el viento",
    ),
    "too fast": Text(
        "No wind is so fast: a position or a time is wrong",
        "Ningún viento es tan veloz: hay una posición o una hora errónea",
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class TrackWinds(Summarised):
    """What :func:`track_winds` found. Winds are in m/s.

    Attributes
    ----------
    segments : GeoDataFrame
        A line between successive fixes: ``track``, ``duration`` (s), the ``time``, ``longitude``,
        ``latitude`` and ``height`` of its middle, ``u`` (eastward), ``v`` (northward), ``speed``,
        the ``direction`` it blows from (degrees), ``speed_sd``, ``flag`` and ``suspect``.
    grids : dict
        ``u``, ``v`` and the vector's standard error ``sd``. With an interval each name ends in its
        time, as ``u_20240310T120000``. It is empty where the tracks cannot support a map.
    """

    segments: gpd.GeoDataFrame
    grids: Mapping[str, Grid]


def track_winds(
    fixes: gpd.GeoDataFrame,
    *,
    fix_sd: float | None = None,
    max_gap: float = MAX_GAP,
    spacing: float | None = None,
    interval: float | None = None,
    track: str | None = None,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
    time: str | None = None,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
    date: str | None = None,
) -> TrackWinds:
    """Find the winds that carried balloons from fix to fix, and map them (Samatán, 1972).

    The speed is the geodesic's length over Δt, in its direction at the midpoint, and its error is
    √2 σ/Δt. Three tracks or more are also kriged, along the axes of a conformal map.

    Parameters
    ----------
    fixes : GeoDataFrame
        Points with ``track``, ``time`` (instants or seconds) and perhaps ``height``.
    fix_sd : float or None
        The error σ of each coordinate, in metres. By default the tracks' roughness, which is an
        upper limit.
    max_gap : float
        Segments that last longer, in seconds, are suspect.
    spacing : float or None
        The distance between the nodes of the grids, in metres. By default it follows the data.
    interval : float or None
        Map the winds at each multiple of this, in seconds. By default one map holds all times.
    track : str or None
        The column that names each track, if its name is not a usual one.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``, if their header does not state it.
    time : str or None
        The column of times, if its name is not a usual one.
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3, for times that state no zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.
    date : str or None
        The day of times that have no date, such as ``"2024-03-10"``.

    Returns
    -------
    winds : TrackWinds
        Its ``segments`` have ``u``, ``v`` and ``speed`` in m/s, and ``direction`` in degrees.
        Suspect segments are left out of its ``grids``.

    Examples
    --------
    >>> import geogis, pandas as pd
    >>> table = pd.DataFrame({"longitude": [179, -178], "latitude": [-45, -45.5]})
    >>> fixes = geogis.read_stations(table.assign(time_s=[0, 6600], track="A"), 4326)
    >>> segments = geogis.track_winds(fixes, fix_sd=2300).segments
    >>> segments[["u", "v", "speed_sd"]].round(2).to_numpy().tolist()
    [[35.68, -8.42, 0.49]]
    """
    check_positive(fix_sd=fix_sd, max_gap=max_gap, spacing=spacing, interval=interval)
    table, crs = with_index_columns(fixes), without_heights(crs_of(fixes))
    clock = Clock(utc_offset, date_order, date, any_zone=interval is None)
    times, names = record_times(table, clock, time), _track_names(table, track)
    longitude, latitude = point_degrees(table)
    start, end = _pairs(table, names, np.where(np.isfinite(longitude), times.seconds, np.nan))
    begin, finish, geod = times.seconds[start], times.seconds[end], ellipsoid_of(crs)
    azimuth, _, length = geod.inv(longitude[start], latitude[start], longitude[end], latitude[end])
    *middle, back = geod.fwd(longitude[start], latitude[start], azimuth, length / 2)
    duration = finish - begin
    speed = length / duration
    segments = pd.DataFrame({"track": names[start], "time": times.shown((begin + finish) / 2)})
    segments = segments.assign(duration=duration, longitude=middle[0], latitude=middle[1])
    if heights := find_heights(table, height, unit=height_unit, doubt_ok=True):
        metres = without_dummies(table, heights.name, heights.metres(blank_ok=True), heights.factor)
        segments["height"] = (metres[start] + metres[end]) / 2
    segments = segments.assign(
        u=-speed * np.sin(np.radians(back)),
        v=-speed * np.cos(np.radians(back)),
        speed=speed,
        direction=np.where(length > 0, back % 360, np.nan),
    )
    if fix_sd is None:
        usual = segments.groupby("track")["duration"].transform("quantile", 0.75).to_numpy()
        brief = duration < _BRIEF * np.minimum(usual, max_gap)
    else:
        brief = np.sqrt(2) * fix_sd / duration > _VAGUEST
    flags = np.select([duration > max_gap, brief, speed > _FASTEST], list(_FLAGS), "")
    sd = fix_sd or _roughness(segments, flags == "")
    segments = segments.assign(speed_sd=np.sqrt(2) * sd / duration, flag=flags, suspect=flags != "")
    labels = [
        f"{names[at]} ({row_place(table, at)})" if f else ""
        for at, f in zip(end, flags, strict=True)
    ]
    warn_of_flags(flags, _FLAGS, labels)

    ends = {
        f"{name}_{n}": values[rows]
        for n, rows in enumerate((start, end))
        for name, values in (("longitude", longitude), ("latitude", latitude))
    }
    sound = segments.assign(begin=begin, finish=finish, **ends)[flags == ""]
    places = np.column_stack(point_xy(table))
    layer = gpd.GeoDataFrame(segments, geometry=map_lines(places[start], places[end], crs), crs=crs)
    return TrackWinds(layer, _maps(sound, crs, times, spacing, interval))


def _track_names(table: pd.DataFrame, given: str | None) -> np.ndarray:
    column = find_column(table, "track", given, aliases=_TRACK)
    if column is None:
        warn(
            tr(
                "The fixes have no track column (--track), and are taken as one balloon's.",
                "No hay columna de trayectoria (--track): se supone un solo globo.",
            )
        )
        return np.full(len(table), "1")
    names = station_names(table[column]).to_numpy()
    warn_unusable(table, pd.isna(names), tr("they name no track", "no indican la trayectoria"))
    return names


def _pairs(table: pd.DataFrame, names: np.ndarray, seconds: Floats) -> tuple[Ints, Ints]:
    """The rows at the start and at the end of each segment."""
    codes, every = pd.factorize(names)[0], np.arange(len(table))
    rows = np.flatnonzero(rows_in_use(table, (codes >= 0) & np.isfinite(seconds), False))
    rows = rows[np.lexsort((seconds[rows], codes[rows]))]
    repeated = rows[1:][(np.diff(codes[rows]) == 0) & (np.diff(seconds[rows]) == 0)]
    cause = tr("their track has another fix then", "su trayectoria tiene otra posición a esa hora")
    warn_unusable(table, np.isin(every, repeated), cause)
    rows = rows[~np.isin(rows, repeated)]
    joined = np.diff(codes[rows]) == 0
    start, end = rows[:-1][joined], rows[1:][joined]
    if not len(start):
        name, shown = source_name(table), name_rows(table, every >= 0)
        raise InputError(
            tr(
                f"No track of {name} has two fixes at different times: {shown}.",
                f"Ninguna trayectoria de {name} tiene dos posiciones a distinta hora: {shown}.",
            )
        )
    cause = tr("they are their track's only fix", "son la única posición de su trayectoria")
    warn_unusable(table, np.isin(every, np.setdiff1d(rows, [start, end])), cause)
    return start, end


def _roughness(segments: pd.DataFrame, sound: np.ndarray) -> float:
    """The error of a fix that would explain every change of wind between successive segments."""
    track, rate = segments["track"].to_numpy(), 1 / segments["duration"].to_numpy()
    joined = (track[1:] == track[:-1]) & sound[1:] & sound[:-1]
    gain = np.sqrt(rate[1:] ** 2 + (rate[1:] + rate[:-1]) ** 2 + rate[:-1] ** 2)
    changes = np.hypot(np.diff(segments["u"]), np.diff(segments["v"])) / gain
    if joined.sum() < 3 or not np.median(changes[joined]):
        note(tr("speed_sd needs --fix-sd.", "speed_sd necesita --fix-sd."))
        return np.nan
    sd = float(np.median(changes[joined]) / np.sqrt(2 * np.log(2)))  # Rayleigh's median
    shown = float(f"{sd:.2g}")
    note(
        tr(
            f"speed_sd is for fixes good to {shown:g} m, an upper limit from the roughness of the "
            "tracks. Give --fix-sd if you know it.",
            f"speed_sd supone posiciones con {shown:g} m de error, un máximo según la rugosidad de "
            "las trayectorias. Use --fix-sd si lo conoce.",
        )
    )
    return sd


def _maps(
    sound: pd.DataFrame, crs: CRS, times: Times, spacing: float | None, interval: float | None
) -> dict[str, Grid]:
    say = warn if spacing or interval else note
    few = tr("it needs three tracks", "se necesitan tres trayectorias")
    if sound["track"].nunique() < _FEWEST_TRACKS:
        say(tr(f"No map is made: {few}.", f"No se hace el mapa: {few}."))
        return {}
    if "height" in sound and sound["height"].quantile([0.1, 0.9]).diff().iloc[1] > _ONE_LEVEL:
        warn(
            tr(
                "The map mixes winds from heights over 3 km apart. Select the fixes of one level.",
                "El mapa mezcla vientos de alturas que difieren en más de 3 km. Seleccione las "
                "posiciones de un nivel.",
            )
        )
    sets = {"": sound}
    if interval is not None:
        sets = {}
        for seconds, winds in at_set_times(sound, interval).groupby("seconds"):
            when = times.shown(np.array([seconds]))[0]
            sets[f"_{when:.12g}" if times.elapsed else f"_{when:%Y%m%dT%H%M%S}"] = winds
    grids: dict[str, Grid] = {}
    failed, cause = (
        [],
        tr(
            "no fixes span a multiple of --interval.",
            "ninguna trayectoria abarca un múltiplo de --interval.",
        ),
    )
    for ending, winds in sets.items():
        try:
            if winds["track"].nunique() < _FEWEST_TRACKS:
                raise InputError(f"{few}.")
            plane = wind_plane(crs, sound["longitude"].to_numpy(), sound["latitude"].to_numpy())
            found = wind_grids(winds, plane, spacing)
        except InputError as error:
            failed.append(ending[1:])
            cause = str(error)
        else:
            spacing = found["u"].spacing[0]
            grids |= {name + ending: grid for name, grid in found.items()}
    if failed or not sets:
        which = f" ({listing(failed)})" if any(failed) else ""
        warn(tr(f"No map is made{which}: {cause}", f"No se hace el mapa{which}: {cause}"))
    return grids
