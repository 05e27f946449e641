"""The gravity of map polygons with a top, a bottom and a density."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numba import njit
from pyproj import CRS

from geogis.core.arrays import Floats, round_step
from geogis.core.checks import check_finite, check_positive
from geogis.core.effects import needs
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.parallel import run_tiles
from geogis.models.bodies import (
    body_edges,
    body_shapes,
    density_contrasts,
    refuse_bodies,
    warn_of_overlaps,
)
from geogis.models.options import DensityUnit
from geogis.models.section_geometry import observation_heights
from geogis.spatial.area_of_use import is_plane
from geogis.spatial.choose_operation import ONE_DATUM, choose_operation
from geogis.spatial.crs import describe_crs, horizontal, metres_per_unit
from geogis.spatial.earth import MGAL, G
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, GridLike, as_grid, dem_in_metres, require_values
from geogis.spatial.local_plane import local_crs, project
from geogis.spatial.nodes import nodes_around, place_nodes, plane_bounds, question_bounds
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.columns import find_column, measured, require_column, with_columns
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import LENGTH_UNITS

_LEVEL_NAMES = {"top": ("techo", "tope", "z top"), "bottom": ("base", "piso", "fondo", "z bottom")}
_DEPTH_NAMES = {
    "top": ("depth top", "profundidad techo", "prof techo"),
    "bottom": ("bottom dep", "depth bottom", "profundidad base", "prof base"),
}
_NODES_PER_SIDE = 200
_FAR = 100_000.0  # m
_CURVED_EDGE = 10_000.0  # m

_PAIRS_PER_TILE = 500_000
_MOST_PAIRS = 1e11


def solid_gravity(
    bodies: gpd.GeoDataFrame,
    stations: gpd.GeoDataFrame,
    *,
    top: str | None = None,
    bottom: str | None = None,
    density: str | None = None,
    density_unit: DensityUnit | None = None,
    background: float | None = None,
    height: str | None = None,
    level: float | None = None,
    operation: OperationLike | None = None,
) -> gpd.GeoDataFrame:
    """Compute the gravity of three-dimensional bodies at stations, on a flat Earth.

    Each polygon is a slice with vertical sides. Its gravity is computed exactly, as the potential
    of its top face less that of its bottom one. Stack slices to make any shape.

    Parameters
    ----------
    bodies : GeoDataFrame
        Polygons with ``top`` and ``bottom`` (metres above sea level) or ``top_depth`` and
        ``bottom_depth`` (metres below it), and a ``density_contrast`` in kg/m³.
    stations : GeoDataFrame
        Points with heights above sea level, in any CRS.
    top, bottom : str or None
        The columns of those heights, if their names are not usual ones.
    density : str or None
        The column of densities, if its name is not a usual one.
    density_unit : str or None
        Their unit, ``"kg/m3"`` or ``"g/cm3"``, if the header does not state it.
    background : float or None
        The density of the surrounding rock, in kg/m³. It is subtracted from densities that are not
        contrasts.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    level : float or None
        One height above sea level for all the stations, in metres, in place of their column.
    operation : str, DatumShift or None
        The change from the datum of the stations to that of the bodies, as in :func:`transform`.

    Returns
    -------
    stations : GeoDataFrame
        A copy with ``computed``, the downward gravity of the bodies in mGal.

    Examples
    --------
    A wide slab of 100 m and 1000 kg/m³ attracts with 2πGρH = 4.19 mGal.

    >>> import pandas as pd
    >>> import geopandas as gpd
    >>> import shapely
    >>> import geogis
    >>> slab = {"top": [0], "bottom": [-100], "density_contrast": [1000]}
    >>> outline = shapely.box(3_400_000, 5_700_000, 3_600_000, 5_900_000)
    >>> bodies = gpd.GeoDataFrame(slab, geometry=[outline], crs="EPSG:5345")
    >>> table = pd.DataFrame({"easting": [3_500_000], "northing": 5_800_000, "height": 0})
    >>> stations = geogis.read_stations(table, "EPSG:5345")
    >>> geogis.solid_gravity(bodies, stations)["computed"].round(2).tolist()
    [4.19]
    """
    model = _solids(bodies, top, bottom, density, density_unit, background)
    heights, (x, y) = observation_heights(stations, height, level), point_xy(stations)
    computed = model.gravity(crs_of(stations), x, y, heights, operation)
    cause = tr("they are too far from the bodies", "están demasiado lejos de los cuerpos")
    warn_unusable(stations, np.isnan(computed) & np.isfinite(x + heights), cause)
    return with_columns(stations, {"computed": computed})


def solid_gravity_grid(
    bodies: gpd.GeoDataFrame,
    *,
    dem: GridLike | None = None,
    level: float | None = None,
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    top: str | None = None,
    bottom: str | None = None,
    density: str | None = None,
    density_unit: DensityUnit | None = None,
    background: float | None = None,
    operation: OperationLike | None = None,
) -> Grid:
    """Compute the gravity of the bodies of :func:`solid_gravity` on a grid.

    Give ``dem``, ``level`` or both.

    Parameters
    ----------
    bodies : GeoDataFrame
        Polygons with a top, a bottom and a density, as in :func:`solid_gravity`.
    dem : Grid, path or None
        Compute on this raster's nodes, at its heights in metres.
    level : float or None
        Compute at this height above sea level instead, in metres. The nodes are those of ``dem``,
        or else those of ``spacing`` and ``bounds``.
    spacing : float or None
        The distance between nodes, in metres. By default there are about 200 on the longer side.
    bounds : sequence of float or None
        The west, south, east and north of the outermost nodes, in the bodies' CRS. By default the
        grid reaches well beyond the bodies.
    top, bottom : str or None
        The columns of those heights, if their names are not usual ones.
    density : str or None
        The column of densities, if its name is not a usual one.
    density_unit : str or None
        Their unit, ``"kg/m3"`` or ``"g/cm3"``, if the header does not state it.
    background : float or None
        The density of the surrounding rock, in kg/m³. It is subtracted from densities that are not
        contrasts.
    operation : str, DatumShift or None
        The change from the datum of ``dem`` to that of the bodies, as in :func:`transform`.

    Returns
    -------
    gravity : Grid
        The downward gravity of the bodies, in mGal.

    Examples
    --------
    From 1000 m above its centre, this cube of 8 × 10⁹ kg attracts with GM/z² = 0.053 mGal.

    >>> import geopandas as gpd
    >>> import shapely
    >>> import geogis
    >>> cube = {"top": [-900], "bottom": [-1100], "density_contrast": [1000]}
    >>> outline = shapely.box(3_499_900, 5_799_900, 3_500_100, 5_800_100)
    >>> bodies = gpd.GeoDataFrame(cube, geometry=[outline], crs="EPSG:5345")
    >>> grid = geogis.solid_gravity_grid(bodies, level=0, spacing=100)
    >>> print(f"{grid.values.max():.3f} {grid.unit}")
    0.053 mGal
    """
    check_finite(level=level)
    laid_out = spacing is not None or bounds is not None
    if (dem is None and level is None) or (dem is not None and laid_out):
        raise InputError(
            tr(
                "Give either a --dem, on whose nodes to compute, or a --level (0 for sea level) "
                "with perhaps --spacing and --bounds.",
                "Indique un --dem, en cuyos nodos calcular, o bien un --level (0 para el nivel del "
                "mar), quizá con --spacing y --bounds.",
            )
        )
    model = _solids(bodies, top, bottom, density, density_unit, background)
    if dem is None:
        nodes = _nodes(model, level or 0.0, spacing, bounds)
    else:
        nodes = dem_in_metres(as_grid(dem), "DEM") if level is None else as_grid(dem)
    require_values(nodes)
    if nodes.crs is None:
        raise CrsError(
            tr(
                "The DEM has no CRS. Set it in your GIS.",
                "El MDE no tiene SRC. Asígnelo en su SIG.",
            )
        )
    x, y = nodes.locate(*np.indices(nodes.shape).reshape(2, -1))
    heights = nodes.values.ravel() if level is None else 0 * nodes.values.ravel() + level
    computed = model.gravity(nodes.crs, x, y, heights, operation).reshape(nodes.shape)
    return nodes.with_values(computed, "mGal", method="solid-model")


@dataclass(frozen=True)
class _Solids:
    bodies: gpd.GeoDataFrame
    plane: CRS  # In metres, on the bodies' datum.
    shapes: np.ndarray
    top: Floats
    bottom: Floats
    contrast: Floats

    def gravity(
        self, crs: CRS, x: Floats, y: Floats, z: Floats, operation: OperationLike | None
    ) -> Floats:
        needs(crs is not self.plane, ONE_DATUM, operation=operation)
        if crs is not self.plane:
            x, y = choose_operation(crs, self.plane, x, y, operation).forward(x, y)
        self._warn_if_above(z)
        self._warn_if_far(x, y)
        points = np.column_stack([x, y, z])
        points[~np.isfinite(points)] = np.nan
        return slice_gravity(self.shapes, self.top, self.bottom, self.contrast, points)

    def _warn_if_far(self, x: Floats, y: Floats) -> None:
        west, south, east, north = shapely.total_bounds(self.shapes)
        away = np.hypot(x - (west + east) / 2, y - (south + north) / 2)
        nearest = np.fmin.reduce(away, initial=np.inf)
        if nearest > max(_FAR, 2 * np.hypot(east - west, north - south)):
            warn(
                tr(
                    f"The nearest point computed is {nearest / 1000:,.0f} km from the bodies. "
                    "Check the CRS of both, and any --bounds.",
                    f"El punto calculado más cercano está a {nearest / 1000:,.0f} km de los "
                    "cuerpos. Revise el SRC de ambos, y --bounds si lo usó.",
                )
            )

    def _warn_if_above(self, heights: Floats) -> None:
        if (above := self.bottom >= np.fmax.reduce(heights, initial=-np.inf)).any():
            rows = f"{source_name(self.bodies)}, {name_rows(self.bodies, above)}"
            warn(
                tr(
                    f"{rows}: the body is above every point computed. Its top and bottom are "
                    "heights above sea level; call columns of depths top_depth and bottom_depth.",
                    f"{rows}: el cuerpo está por encima de todos los puntos calculados. Su techo y "
                    "su base son cotas; llame top_depth y bottom_depth a las de profundidades.",
                )
            )


def _solids(
    bodies: gpd.GeoDataFrame,
    top: str | None,
    bottom: str | None,
    density: str | None,
    unit: str | None,
    background: float | None,
) -> _Solids:
    shapes, plane = _in_metres(body_shapes(bodies), crs_of(bodies))
    levels = _level(bodies, "top", top), _level(bodies, "bottom", bottom)
    fault = tr(
        "the top is below the bottom. They are heights above sea level; call columns of depths "
        "top_depth and bottom_depth.",
        "el techo está debajo de la base. Son cotas sobre el nivel del mar; llame top_depth y "
        "bottom_depth a las columnas de profundidades.",
    )
    refuse_bodies(bodies, levels[0] < levels[1], fault)
    contrast = density_contrasts(bodies, density, unit, background)
    warn_of_overlaps(bodies, shapes, levels)
    return _Solids(bodies, plane, shapes, *levels, contrast)


def _level(bodies: pd.DataFrame, role: str, given: str | None) -> Floats:
    column, sign = find_column(bodies, role, given, aliases=_LEVEL_NAMES[role]), 1
    depths = find_column(bodies, f"{role}_depth", aliases=_DEPTH_NAMES[role], option=role)
    if depths is not None and column in (None, depths):
        column, sign = depths, -1
    column = column or require_column(bodies, role)
    values = measured(bodies, column, LENGTH_UNITS, blank_ok=True)
    fault = tr(f"'{column}' needs a number.", f"'{column}' necesita un número.")
    refuse_bodies(bodies, np.isnan(values), fault)
    return sign * values


def _in_metres(shapes: np.ndarray, crs: CRS) -> tuple[np.ndarray, CRS]:
    x, y = shapely.get_coordinates(shapes).T
    if metres_per_unit(crs) == 1 and is_plane(crs, x, y):
        return shapes, crs
    plane = local_crs(crs, x, y)
    name = describe_crs(plane)
    note(tr(f"Distances are measured in {name}.", f"Las distancias se miden en {name}."))
    # A straight edge in one CRS is a curve in another.
    step = _CURVED_EDGE / (111_000 if horizontal(crs).is_geographic else metres_per_unit(crs))
    moved = shapely.transform(
        shapely.segmentize(shapes, step), lambda x, y: project(crs, plane, x, y), interleaved=False
    )
    return np.asarray(shapely.orient_polygons(moved)), plane


def _nodes(
    model: _Solids, level: float, spacing: float | None, bounds: Sequence[float] | None
) -> Grid:
    check_positive(spacing=spacing)
    if bounds is None:
        box = shapely.total_bounds(model.shapes)
        margin = max(np.ptp(box[::2]) / 2, np.ptp(box[1::2]) / 2, 2 * (level - model.bottom.min()))
        box = box + margin * np.array([-1, -1, 1, 1])
    else:
        question_bounds(
            bounds, crs_of(model.bodies), model.plane, shapely.total_bounds(model.shapes)
        )
        box = plane_bounds(bounds, crs_of(model.bodies), model.plane)
    if spacing is None:
        spacing = round_step(max(box[2:] - box[:2]) / _NODES_PER_SIDE)
        note(tr(f"The spacing is {spacing:g} m.", f"El paso es de {spacing:g} m."))
    if bounds is None:
        nodes = nodes_around(box[::2], box[1::2], spacing)
    else:
        nodes = place_nodes(bounds, crs_of(model.bodies), model.plane, spacing)
    return Grid(np.zeros(nodes.shape), nodes.transform, model.plane)


def slice_gravity(
    shapes: np.ndarray, top: Floats, bottom: Floats, contrast: Floats, points: Floats
) -> Floats:
    """Downward gravity in mGal at rows of x, y and height. Outlines run anticlockwise."""
    start, end, body = body_edges(shapes)
    _check_work(len(points), len(body))
    length = np.linalg.norm(end - start, axis=1)
    along = (end - start) / length[:, None]
    edges = np.column_stack([start, along, length, top[body], bottom[body], contrast[body]])
    step = max(1, _PAIRS_PER_TILE // len(body))
    tiles = ((points[at : at + step], edges) for at in range(0, len(points), step))
    label = tr("Solid model", "Modelo de sólidos")
    sums = run_tiles(_sum_edges, tiles, math.ceil(len(points) / step), label)
    return G / MGAL * np.concatenate([np.empty(0), *sums])


def _check_work(points: int, edges: int) -> None:
    if points * edges > _MOST_PAIRS:
        raise InputError(
            tr(
                f"{points:,} points by {edges:,} edges is beyond the limit of {_MOST_PAIRS:,.0f} "
                "pairs. Simplify the polygons, or use a wider --spacing.",
                f"{points:,} puntos por {edges:,} lados supera el límite de {_MOST_PAIRS:,.0f} "
                "pares. Simplifique los polígonos, o use un --spacing mayor.",
            )
        )


@njit(cache=True, nogil=True)
def _sum_edges(points: Floats, edges: Floats) -> Floats:
    """A slice's gravity is the potential of its top face less that of its bottom one."""
    sums = np.zeros(len(points))
    for at in range(len(points)):
        x, y, z = points[at]
        if math.isnan(x + y + z):
            sums[at] = np.nan
            continue
        for edge in range(len(edges)):
            start_x, start_y, along_x, along_y, length, top, bottom, contrast = edges[edge]
            first = (start_x - x) * along_x + (start_y - y) * along_y
            side = (start_x - x) * along_y - (start_y - y) * along_x
            if abs(side) > 1e-100:
                upper = _triangle(first, first + length, side, abs(top - z))
                lower = _triangle(first, first + length, side, abs(bottom - z))
                sums[at] += contrast * (upper - lower)
    return sums


@njit(cache=True, nogil=True, inline="always")
def _triangle(first: float, last: float, side: float, depth: float) -> float:
    """The integral of 1/r over the triangle of an edge and the foot of the point."""
    squared = side * side + depth * depth
    to_first, to_last = math.sqrt(first * first + squared), math.sqrt(last * last + squared)
    # r + u loses its digits where u is negative, and equals (r² - u²) / (r - u).
    start = to_first + first if first > 0 else squared / (to_first - first)
    end = to_last + last if last > 0 else squared / (to_last - last)
    before = first * side / (squared + depth * to_first)
    after = last * side / (squared + depth * to_last)
    return side * math.log(end / start) - depth * math.atan2(after - before, 1 + after * before)
