"""Ellipsoidal and orthometric heights."""

import re
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from affine import Affine
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import Listener, listening, warn
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.crs import describe_crs, horizontal, no_latitudes
from geogis.spatial.grid import Grid
from geogis.spatial.operation import Operation
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.columns import find_column, measured, named_column, require_column, with_columns
from geogis.tables.headers import matches, plain
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.units import LENGTH_UNITS

KINDS = ("orthometric", "ellipsoidal")

_ELLIPSOIDAL = re.compile(r"ell?ip|\bell\b|geometric|wgs")
_ORTHOMETRIC = re.compile(r"cota|orth?o|sea level|snm|msl|elev")
LARGEST_UNDULATION = 150.0  # m; the Earth's are −106 and +85


class HeightColumn(NamedTuple):
    name: str
    kind: str | None  # one of KINDS, where the user, the CRS or the name says which


def kind_by_name(column: str) -> str | None:
    if _ELLIPSOIDAL.search(plain(column)):
        return "ellipsoidal"
    return "orthometric" if _ORTHOMETRIC.search(plain(column)) else None


def kind_by_crs(crs: CRS) -> str | None:
    if crs.is_compound:
        return "orthometric"
    return "ellipsoidal" if len(horizontal(crs).axis_info) == 3 else None


def height_columns(frame: pd.DataFrame) -> list[HeightColumn]:
    """Every column that may hold heights, the likeliest first."""
    names: list[str] = []
    while found := matches([name for name in frame.columns if name not in names], "height"):
        names += found
    # Side by side, h is the ellipsoidal height and H the orthometric one.
    letters = {"h": "ellipsoidal", "H": "orthometric"} if {"h", "H"} <= set(names) else {}
    return [HeightColumn(name, letters.get(name) or kind_by_name(name)) for name in names]


def find_heights(
    frame: pd.DataFrame,
    given: str | None = None,
    prefer: str = "ellipsoidal",
    option: str = "height",
) -> HeightColumn | None:
    """The column named, else one of the preferred kind, else one that is not of the other."""
    found = height_columns(frame)
    if given is not None:
        name = named_column(frame, given, option)
        return next((c for c in found if c.name == name), HeightColumn(name, kind_by_name(name)))
    for kind in (prefer, None, *KINDS):
        if alike := [column.name for column in found if column.kind == kind]:
            return HeightColumn(str(find_column(frame[alike], "height", option=option)), kind)
    return None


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
    heights = _closed(geoid).sample(*_rough_mover(crs, geoid.crs, x, y).forward(x, y))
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


def _rough_mover(source: CRS, target: CRS, x: Floats, y: Floats) -> Operation:
    """A geoid changes by a millimetre in ten metres, so no operation's accuracy matters."""
    with listening(_Deaf()):
        try:
            return choose_operation(source, target, x, y)
        except CrsError:
            operation = choose_operation(source, target, x, y, "none")
    warn(
        tr(
            f"No shift is known from {describe_crs(source)} to the geoid's datum, and none is "
            "applied. That can cost centimetres of geoid height.",
            f"No se conoce el cambio de {describe_crs(source)} al datum del geoide, y no se aplica "
            "ninguno. Eso puede costar centímetros de ondulación.",
        )
    )
    return operation


class _Deaf(Listener):
    def note(self, text: str) -> None:
        """Dropped."""

    warning = note


def _closed(geoid: Grid) -> Grid:
    """A global grid with a column from each side put on the other, which closes the seam."""
    t = geoid.transform
    if geoid.crs is None or not geoid.crs.is_geographic or abs(geoid.shape[1] * t.a - 360) > 1e-6:
        return geoid
    values = np.pad(geoid.values, ((0, 0), (1, 1)), mode="wrap")
    return Grid(values, Affine(t.a, 0, t.c - t.a, 0, t.e, t.f), geoid.crs)


def convert_heights(
    stations: gpd.GeoDataFrame,
    geoid: Grid,
    *,
    to: str = "orthometric",
    height: str | None = None,
    height_unit: str | None = None,
) -> gpd.GeoDataFrame:
    """Between ellipsoidal heights h and heights above sea level H, by h = H + N.

    The result adds ``geoid_height`` (N), ``height`` (H) and ``ellipsoidal_height`` (h), in metres.

    Parameters
    ----------
    geoid
        Geoid heights in metres, in any CRS: a global model or one from :func:`fit_geoid`.
    to
        ``"orthometric"`` or ``"ellipsoidal"``: the kind that the stations lack.
    height, height_unit
        The column to convert, if its name is not a usual one, and its unit.
    """
    check_choice("to", to, KINDS)
    have = KINDS[to == "orthometric"]
    found = find_heights(stations, height, have)
    column = found.name if found else require_column(stations, "height")
    if found and found.kind == to and height is None:
        raise InputError(
            tr(
                f"By its name, '{column}' of {source_name(stations)} is {to} already. Check --to, "
                "or confirm the column with --height.",
                f"Por su nombre, '{column}' de {source_name(stations)} ya es del tipo {to}. Revise "
                "--to, o confirme la columna con --height.",
            )
        )
    given = measured(stations, column, LENGTH_UNITS, height_unit, option="height_unit")
    separation = geoid_heights(stations, geoid)
    level, geometric = (
        (given - separation, given) if to == KINDS[0] else (given, given + separation)
    )
    results = {"geoid_height": separation, "height": level, "ellipsoidal_height": geometric}
    if column == ("ellipsoidal_height" if to == KINDS[0] else "height") and height_unit in (
        None,
        "m",
    ):
        del results[column]
    return with_columns(stations, results)
