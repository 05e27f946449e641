"""Between ellipsoidal heights and heights above sea level, with a geoid."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
from affine import Affine
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.errors import CrsError, InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.spatial.choose_operation import rough_operation
from geogis.spatial.crs import horizontal, no_latitudes, without_heights
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.columns import with_columns
from geogis.tables.heights import Heights, conversion_columns, require_heights, vertical_unit
from geogis.tables.options import CONVERT_TO, HeightKind, LengthUnit
from geogis.tables.rows import source_name, warn_unusable

LARGEST_UNDULATION = 150.0  # m; the Earth's are −106 and +85


_GIVE_GEOID = Text(
    "Give --geoid to convert it, or confirm with --height-type.",
    "Use --geoid para convertirla, o confirme con --height-type.",
)


class Levels(NamedTuple):
    """The heights of a reduction, in metres."""

    source: Heights
    level: Floats  # to reduce with
    geometric: Floats | None  # above the ellipsoid, where they are known
    columns: dict[str, Floats]  # for the result, so that later tools find the same


def station_levels(
    stations: gpd.GeoDataFrame,
    height: str | None,
    unit: LengthUnit | None,
    kind: HeightKind | None,
    geoid: GridLike | None,
) -> Levels:
    """The stations' heights above sea level, through the geoid if one is given."""
    prefer: HeightKind = "orthometric" if geoid is None else "ellipsoidal"
    source = require_heights(stations, height, unit=unit, kind=kind, prefer=prefer)
    values = source.on_land()
    if geoid is None:
        if kind is None:
            source.warn_if_ellipsoidal(_GIVE_GEOID)
        geometric = values if kind == "ellipsoidal" else None
        return Levels(source, values, geometric, conversion_columns(source, values, None))
    if kind is None and source.kind == "orthometric":
        raise InputError(
            tr(
                f"A geoid is given, but '{source.name}' seems to be above sea level already. Say "
                "which it is with --height-type orthometric or --height-type ellipsoidal.",
                f"Se indicó un geoide, pero '{source.name}' ya parece referida al nivel del mar. "
                "Aclárelo con --height-type orthometric o --height-type ellipsoidal.",
            )
        )
    separation = geoid_heights(stations, as_grid(geoid))
    if kind == "orthometric":
        return Levels(source, values, values + separation, conversion_columns(source, values, None))
    note(
        tr(
            f"'{source.name}' is taken as ellipsoidal, and the geoid is subtracted from it.",
            f"'{source.name}' se toma como altura elipsoidal, y se le resta el geoide.",
        )
    )
    level = values - separation
    return Levels(source, level, values, conversion_columns(source, level, separation))


def geoid_heights(stations: gpd.GeoDataFrame, geoid: Grid) -> Floats:
    """The geoid's height above the ellipsoid at each station, bilinear, in metres."""
    x, y = point_xy(stations)
    heights = geoid_at(geoid, crs_of(stations), x, y)
    cause = tr("the geoid does not cover them", "el geoide no las cubre")
    warn_unusable(stations, np.isnan(heights) & np.isfinite(x), cause)
    return heights


def geoid_at(geoid: Grid, crs: CRS, x: Floats, y: Floats) -> Floats:
    """The geoid at points of any CRS; NaN where it has no value."""
    if geoid.crs is None:
        raise CrsError(
            tr(
                "The geoid raster states no CRS. Give it one with 'geogis transform --crs'.",
                "El ráster del geoide no declara su SRC. Asígnelo con 'geogis transform --crs'.",
            )
        )
    if horizontal(crs).is_geocentric:
        raise no_latitudes(crs)
    # A geoid changes by a millimetre in ten metres, so no operation's accuracy matters.
    cost = Text(
        "That can cost centimetres of geoid height.", "Eso puede costar centímetros de ondulación."
    )
    heights = _closed(geoid).sample(*rough_operation(crs, geoid.crs, x, y, cost).forward(x, y))
    if (wild := np.abs(heights) > LARGEST_UNDULATION).any():
        raise InputError(
            tr(
                f"The geoid raster gives {heights[wild][0]:.0f}, which is no geoid height in "
                "metres. Check --geoid.",
                f"El ráster del geoide da {heights[wild][0]:.0f}, que no es una ondulación en "
                "metros. Revise --geoid.",
            )
        )
    return heights


def _closed(geoid: Grid) -> Grid:
    """A global grid with a column from each side put on the other, which closes the seam."""
    t = geoid.transform
    if geoid.crs is None or not geoid.crs.is_geographic or abs(geoid.shape[1] * t.a - 360) > 1e-6:
        return geoid
    values = np.pad(geoid.values, ((0, 0), (1, 1)), mode="wrap")
    return Grid(values, Affine(t.a, 0, t.c - t.a, 0, t.e, t.f), geoid.crs)


def convert_heights(
    stations: gpd.GeoDataFrame,
    geoid: GridLike,
    *,
    to: HeightKind = CONVERT_TO,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
) -> gpd.GeoDataFrame:
    """Convert between ellipsoidal heights h and heights above sea level H, by h = H + N.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with one of the two kinds of height.
    geoid : Grid or path
        The geoid heights N in metres, in any CRS: a global model, or one from :func:`fit_geoid`. It
        is interpolated bilinearly.
    to : str
        The kind of height that the stations lack: ``"orthometric"`` or ``"ellipsoidal"``.
    height : str or None
        The column to convert, if its name is not a usual one.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``, if their header does not state it.

    Returns
    -------
    stations : GeoDataFrame
        A copy with ``geoid_height`` (N), ``height`` (H) and ``ellipsoidal_height`` (h), in metres.

    Examples
    --------
    The simulated geoid is 19 m above the ellipsoid here.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [-67.0], "latitude": -38.5, "ellipsoidal_height": 400})
    >>> stations = geogis.read_stations(table, "EPSG:4326")
    >>> row = geogis.convert_heights(stations, "geodesy/geoid.tif").iloc[0]
    >>> print(f"{row.geoid_height:.2f} {row.height:.2f}")
    19.00 381.00
    """
    check_choice("to", to, HeightKind)
    crs, downward = crs_of(stations), to == "orthometric"
    have: HeightKind = "ellipsoidal" if downward else "orthometric"
    source = require_heights(stations, height, unit=height_unit, prefer=have)
    if source.kind == to:
        name = source_name(stations)
        problem = tr(
            f"By its {source.told_by}, '{source.name}' of {name} is {to} already. Check --to",
            f"Por su {source.told_by}, '{source.name}' de {name} ya es del tipo {to}. Revise --to",
        )
        if height is None:
            confirm = tr(
                "or confirm the column with --height", "o confirme la columna con --height"
            )
            raise InputError(f"{problem}, {confirm}.")
        warn(f"{problem}.")
    given, separation = source.metres(), geoid_heights(stations, as_grid(geoid))
    level, geometric = (given - separation, given) if downward else (given, given + separation)
    results = {"geoid_height": separation, "height": level, "ellipsoidal_height": geometric}
    untouched = source.factor == 1 and not source.less_geoid
    if untouched and source.column == ("ellipsoidal_height" if downward else "height"):
        del results[source.column]
    if "height_used" in stations:
        results["height_used"] = level
    if vertical_unit(crs) != 1:  # It would speak for the new columns, which are in metres.
        stations = stations.set_crs(without_heights(crs), allow_override=True)
    return with_columns(stations, results)
