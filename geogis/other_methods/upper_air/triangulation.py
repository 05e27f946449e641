"""Positions and heights of things in the sky, from the directions in which stations saw them."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.checks import check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.upper_air.flags import warn_of_flags
from geogis.other_methods.upper_air.lines import map_lines
from geogis.other_methods.upper_air.options import ANGLE_SD
from geogis.other_methods.upper_air.rays import Target, meeting_point, no_target, point_at_height
from geogis.other_methods.upper_air.sightings import altitude_column, sight_angles, station_heights
from geogis.spatial.crs import horizontal, without_heights
from geogis.spatial.operation import from_geocentric, horizon_axes, to_geocentric, to_geodetic
from geogis.spatial.points import crs_of, point_degrees, point_xy
from geogis.tables.columns import find_column, station_names, with_columns, with_index_columns
from geogis.tables.options import DateOrder, LengthUnit, Packing
from geogis.tables.rows import name_rows, row_place, source_name, warn_unusable
from geogis.tables.selection import rows_in_use
from geogis.tables.times import Clock, table_seconds, time_columns, utc_times

_FEATURE = ("target", "object", "objeto", "objetivo", "rasgo", "blanco", "event", "evento")
_ONE_PLACE = 1.0  # m
_FLAGS = {
    "one station": Text(
        "Not located: a target needs two stations at the same time, or --assume-height",
        "Sin localizar: un objetivo necesita dos estaciones a la misma hora, o --assume-height",
    ),
    "out of reach": Text(
        "Not located: the ray does not rise to --assume-height",
        "Sin localizar: la visual no sube hasta --assume-height",
    ),
    "behind": Text(
        "Not located: the rays meet behind a station. Azimuths count from north through east",
        "Sin localizar: las visuales se cortan detrás de una estación. El acimut se cuenta del "
        "norte al este",
    ),
    "parallel": Text(
        "The rays are too nearly parallel to give a distance",
        "Las visuales son casi paralelas y no determinan la distancia",
    ),
    "rays miss": Text(
        "The rays pass farther apart than --angle-sd allows, and may not be of one target",
        "Las visuales se separan más de lo que admite --angle-sd, y pueden no ser de un objetivo",
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Triangulation(Summarised):
    """What :func:`triangulate` found. Lengths are in metres.

    Attributes
    ----------
    points : GeoDataFrame
        A 3-D point for each target: ``feature``, ``time``, ``height``, ``height_sd``,
        ``horizontal_sd``, the widest ``gap`` between rays, ``sightings``, ``flag``, ``suspect``.
    rays : GeoDataFrame
        Each sighting as a 3-D line, with its ``distance`` and the ``residual`` angle in degrees.
    """

    points: gpd.GeoDataFrame
    rays: gpd.GeoDataFrame


def triangulate(
    sightings: gpd.GeoDataFrame,
    *,
    angle_sd: float = ANGLE_SD,
    assume_height: float | None = None,
    feature: str | None = None,
    azimuth: str | None = None,
    altitude: str | None = None,
    angles: Packing | None = None,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
    time: str | None = None,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
    date: str | None = None,
) -> Triangulation:
    """Locate aurora, meteors, clouds or balloons from simultaneous sightings.

    With stations Pᵢ and unit vectors uᵢ, the target X solves Σ wᵢ (I − uᵢuᵢᵀ)(X − Pᵢ) = 0, where
    wᵢ = 1/‖X − Pᵢ‖². Its covariance is σ² [Σ wᵢ (I − uᵢuᵢᵀ)]⁻¹. Refraction is not removed.

    Parameters
    ----------
    sightings : GeoDataFrame
        Points at the stations, with ``height`` (m), ``azimuth`` from true north and ``altitude``
        above the horizon (degrees). Rows with one ``feature`` and one ``time`` are one target.
    angle_sd : float
        The pointing error σ, in degrees.
    assume_height : float or None
        The height in metres of the targets that only one station saw.
    feature, azimuth, altitude : str or None
        Those columns, if their names are not usual ones.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.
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
    triangulation : Triangulation
        Its ``points`` have ``height``, ``height_sd`` and ``horizontal_sd``, in metres. A target
        that cannot be located keeps its row, with no geometry and a ``flag``.

    Examples
    --------
    >>> import geogis, pandas as pd
    >>> table = pd.DataFrame({"longitude": [-0.01, 0.01], "latitude": 0, "height": 0})
    >>> sightings = geogis.read_stations(table.assign(azimuth=[90, 270], altitude=45), 4326)
    >>> round(geogis.triangulate(sightings).points["height"].item())
    1113
    """
    _check_options(angle_sd, assume_height)
    table, crs = with_index_columns(sightings), without_heights(crs_of(sightings))
    altitude = altitude_column(table, altitude)
    turn, rise = np.radians(sight_angles(table, azimuth, altitude, angles))
    stations = np.column_stack(
        [*point_xy(table), station_heights(table, altitude, height, height_unit)]
    )
    if horizontal(crs).is_projected:
        note(
            tr(
                "Azimuths are taken from true north, not from the grid's.",
                "Los acimutes se toman desde el norte verdadero, no el de cuadrícula.",
            )
        )
    local = np.column_stack(
        [np.cos(rise) * np.sin(turn), np.cos(rise) * np.cos(turn), np.sin(rise)]
    )
    directions = np.einsum("si,sij->sj", local, horizon_axes(*point_degrees(table)))
    starts = to_geocentric(crs, *stations.T)
    keys = _target_keys(table, feature, Clock(utc_offset, date_order, date, any_zone=True), time)
    named = keys.notna().all(axis=1).to_numpy()
    used = rows_in_use(table, named & np.isfinite(starts + directions).all(axis=1), False)

    groups = keys[named].groupby(list(keys), sort=False).indices.values()
    members = sorted((np.flatnonzero(named)[own] for own in groups), key=min)
    firsts, members = [own[0] for own in members], [own[used[own]] for own in members]
    sd = np.radians(angle_sd)
    targets = [_target(crs, starts[own], directions[own], sd, assume_height) for own in members]
    flags = np.array([target.flag for target in targets])
    reason = Text("every target has two stations", "cada objetivo tiene dos estaciones")
    needs(
        np.isin(flags, ["assumed height", "out of reach"]).any(),
        reason,
        assume_height=assume_height,
    )
    if not any(np.isfinite(target.point).all() for target in targets):
        cause = _FLAGS[flags[0] if len(flags) else "one station"]
        raise InputError(
            f"{source_name(table)}, {name_rows(table, np.ones(len(table), bool))}. {cause}."
        )
    labels = [f"{keys['feature'][at]} ({row_place(table, at)})" for at in firsts]
    warn_of_flags(flags, _FLAGS, labels)

    ends = np.full(starts.shape, np.nan)
    for own, target in zip(members, targets, strict=True):
        ends[own] = target.point
    points = _point_layer(keys.iloc[firsts], targets, [len(own) for own in members], crs)
    return Triangulation(points, _ray_layer(table, stations, starts, directions, ends, crs))


def _check_options(angle_sd: float, height: float | None) -> None:
    check_positive(angle_sd=angle_sd, assume_height=height)
    if angle_sd > 20:
        raise InputError(
            tr(
                f"--angle-sd is in degrees, up to 20, not {angle_sd:g}.",
                f"--angle-sd va en grados, hasta 20, no {angle_sd:g}.",
            )
        )
    if height is not None and height < 500:
        warn(
            tr(
                f"--assume-height is in metres: the targets are put {height:g} m high.",
                f"--assume-height va en metros: los objetivos se ponen a {height:g} m de altura.",
            )
        )


def _target_keys(
    table: pd.DataFrame, feature: str | None, clock: Clock, time: str | None
) -> pd.DataFrame:
    column = find_column(table, "feature", feature, aliases=_FEATURE)
    names = station_names(table[column]).to_numpy() if column else np.full(len(table), "1")
    warn_unusable(table, pd.isna(names), tr("they name no feature", "no indican el objetivo"))
    keys = pd.DataFrame({"feature": names})
    if {"time", "hour"} & set(time_columns(table, time)):
        keys["time"] = utc_times(table_seconds(table, clock, time))
    if column is None:
        note(
            tr(
                "There is no feature column (--feature): simultaneous sightings are one target.",
                "No hay columna de objetivo (--feature): las visuales simultáneas son de uno solo.",
            )
        )
    return keys


def _target(
    crs: CRS, starts: Floats, directions: Floats, sd: float, height: float | None
) -> Target:
    if len(starts) and np.ptp(starts, axis=0).max() > _ONE_PLACE:
        return meeting_point(starts, directions, sd)
    if height is None or not len(starts):
        return no_target("one station")
    mean = directions.mean(axis=0)
    if np.linalg.norm(np.cross(directions, mean), axis=1).max() > 4 * sd or mean @ mean < 0.5:
        return no_target("rays miss")
    found = point_at_height(crs, starts[0], mean / np.linalg.norm(mean), height, sd)
    return Target(found.point, found.covariance, flag=found.flag or "assumed height")


def _point_layer(
    keys: pd.DataFrame, targets: list[Target], counts: list[int], crs: CRS
) -> gpd.GeoDataFrame:
    x, y, height = from_geocentric(crs, np.array([target.point for target in targets]))
    longitude, latitude, _ = to_geodetic(crs, x, y)
    axes, flags = horizon_axes(longitude, latitude), np.array([target.flag for target in targets])
    covariances = np.array([target.covariance for target in targets])
    east, north, up = np.einsum("sij,sjk,sik->is", axes, covariances, axes)
    table = keys.reset_index(drop=True).assign(
        longitude=longitude,
        latitude=latitude,
        height=height,
        height_sd=np.sqrt(np.where(flags == "assumed height", np.nan, up)),
        horizontal_sd=np.sqrt(east + north),
        gap=[target.gap for target in targets],
        sightings=counts,
        flag=flags,
        suspect=np.isin(flags, list(_FLAGS)),
    )
    points = gpd.points_from_xy(x, y, height, crs=crs)
    points[~np.isfinite(height)] = None
    return gpd.GeoDataFrame(table, geometry=points)


def _ray_layer(
    table: gpd.GeoDataFrame,
    stations: Floats,
    starts: Floats,
    directions: Floats,
    targets: Floats,
    crs: CRS,
) -> gpd.GeoDataFrame:
    distance = np.linalg.norm(targets - starts, axis=1)
    miss = np.linalg.norm(np.cross(targets - starts, directions), axis=1)
    ends = np.column_stack(from_geocentric(crs, starts + distance[:, None] * directions))
    results = {"distance": distance, "residual": np.degrees(np.arcsin(miss / distance))}
    plain = pd.DataFrame(table.drop(columns=table.active_geometry_name))
    lines = map_lines(stations, ends, crs)
    return gpd.GeoDataFrame(with_columns(plain, results), geometry=lines, crs=crs)
