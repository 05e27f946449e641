"""Move a layer or a grid to another CRS, heights included, or list the ways to do so."""

import warnings
from typing import Any, NamedTuple, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.transformer import TransformerGroup

from geogis.core.arrays import Floats, Ints
from geogis.core.checks import check_choice
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.geodesy.geoid import KINDS, find_heights, height_columns, kind_by_crs
from geogis.spatial.area_of_use import check_target_area, degrees_outside
from geogis.spatial.choose_operation import (
    choose_operation,
    degrees_beyond,
    places,
    ranked_operations,
    suitable,
)
from geogis.spatial.crs import CrsLike, describe_crs, horizontal, parse_crs
from geogis.spatial.datum_shift import DatumShift
from geogis.spatial.given_operation import OperationLike, resolve_operation
from geogis.spatial.grid import Grid
from geogis.spatial.operation import Box, Operation, Triple, from_geodetic, to_geocentric
from geogis.spatial.points import crs_of
from geogis.spatial.registry import group_operations
from geogis.spatial.warp import flat_crs, transform_grid
from geogis.tables.columns import measured, with_columns
from geogis.tables.coordinates import coordinate_columns, retire_columns
from geogis.tables.headers import split_unit
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.units import LENGTH_UNITS

Data = TypeVar("Data", gpd.GeoDataFrame, Grid)

_UNCHANGED = 1e-6  # m

_COLUMNS = (
    "code",
    "name",
    "accuracy",
    "area",
    "coverage",
    "missing_grids",
    "default",
    "difference",
    "pipeline",
)


def transform(
    data: Data,
    to: CrsLike,
    *,
    operation: Any = None,
    height: str | None = None,
    height_type: str | None = None,
    spacing: float | None = None,
    bounds: Box | None = None,
    resampling: str = "cubic",
) -> Data:
    """A layer or a grid in another CRS, all of it moved by one named operation.

    Unlike ``to_crs``, this refuses where no operation is known, and never uses two. The operation's
    name, accuracy, area and pipeline are in a layer's ``attrs["operation"]`` and a grid's
    ``metadata``. Columns with the old coordinates are renamed ``<name>_input``.

    Parameters
    ----------
    to
        A code, a name such as ``"POSGAR 2007, faja 3"``, a PROJ string, WKT or a ``.prj`` file.
    operation
        By default the most accurate one whose area holds the data. Else a code
        (``"EPSG:5351"``; see :func:`list_operations`), ``"none"`` for no datum shift, parameters
        (``"tx=-148 ty=136 tz=90"``), a PROJ pipeline, WKT2, a file with any of these or from
        ``fit-datum``, a :class:`DatumFit` or a :class:`DatumShift`.
    height, height_type
        A layer's column of heights, and ``"ellipsoidal"`` or ``"orthometric"`` if neither its
        name nor the CRS says. Only ellipsoidal heights change with the datum.
    spacing, bounds
        A grid's cell size and outermost nodes (west, south, east, north), in the unit of ``to``.
    resampling
        ``"cubic"``, ``"bilinear"`` or ``"nearest"``.
    """
    target, chosen = parse_crs(to), resolve_operation(operation)
    if isinstance(data, Grid):
        return transform_grid(data, target, chosen, spacing, bounds, resampling)
    return transform_layer(data, target, chosen, height, height_type)


class _Heights(NamedTuple):
    values: Floats  # per vertex; NaN where it has none
    column: str | None  # None for the geometry's own Z
    kind: str | None


def transform_layer(
    layer: gpd.GeoDataFrame,
    target: CRS,
    operation: OperationLike | None,
    height: str | None = None,
    height_type: str | None = None,
) -> gpd.GeoDataFrame:
    """The layer in ``target``, vertex by vertex. ``attrs["operation"]`` records how."""
    source, shapes = crs_of(layer), np.array(layer.geometry.array)
    vertices, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    x, y, z = vertices.T
    in_space = [horizontal(crs).is_geocentric for crs in (source, target)]
    fitted_3d = isinstance(operation, DatumShift) and operation.uses_heights is True
    wanted = fitted_3d or in_space[1] or target.is_compound or kind_by_crs(source) is not None
    heights = _heights(layer, z, owner, height, height_type, wanted)
    if isinstance(operation, DatumShift) and operation.uses_heights is False and heights:
        heights = _beside_horizontal_fit(heights, any(in_space))
    chosen = choose_operation(source, target, x, y, operation, z=np.nan_to_num(z) * in_space[0])
    east, north, up = _move(layer, target, chosen, x, y, heights, fitted_3d)
    if horizontal(target).is_geographic:
        east = np.where(np.isinf(degrees_outside(target, east, north)), np.nan, east)
    lost = np.isin(np.arange(len(layer)), owner[np.isnan(east) & np.isfinite(x + y)])
    _check_result(layer, target, east, north, lost)
    # The geometry's Z changes only if it was the height that moved.
    own_z = heights is not None and heights.column is None
    new_z = up if up is not None and (own_z or in_space[1]) else z
    moved = shapely.set_coordinates(
        shapely.force_3d(shapes) if in_space[1] else shapes, np.column_stack([east, north, new_z])
    )
    moved[np.isin(np.arange(len(layer)), owner[np.isnan(east)])] = None
    result = retire_columns(layer, coordinate_columns(layer))
    result[layer.geometry.name] = gpd.array.GeometryArray(moved, crs=target)
    if up is not None and np.bincount(owner).max(initial=0) <= 1:
        result = _with_heights(result, source, heights, owner, (east, north, up))
    result.attrs["operation"] = chosen.record
    return result


def _heights(
    layer: gpd.GeoDataFrame,
    z: Floats,
    owner: Ints,
    given: str | None,
    kind: str | None,
    wanted: bool,
) -> _Heights | None:
    """The heights, where something calls for them: a doubt about unused ones stops nothing."""
    if kind is not None:
        check_choice("height_type", kind, KINDS)
    if horizontal(crs_of(layer)).is_geocentric:
        return _Heights(z, None, "ellipsoidal")
    declared = kind or kind_by_crs(crs_of(layer))
    named = any(column.kind == "ellipsoidal" for column in height_columns(layer))
    if not (wanted or declared or given or named):
        return None
    found = find_heights(layer, given, declared or "ellipsoidal")
    points = bool((layer.geom_type.dropna() == "Point").all())
    if np.isfinite(z).any() and not (points and found and (given or found.kind == "ellipsoidal")):
        return _Heights(z, None, declared)
    if found is None or not points:
        return None
    values = measured(layer, found.name, LENGTH_UNITS, blank_ok=True)
    return _Heights(values[owner], found.name, kind or found.kind or declared)


def _beside_horizontal_fit(heights: _Heights, needed: bool) -> _Heights | None:
    if needed or heights.kind == "ellipsoidal":
        warn(
            tr(
                "The parameters were fitted without heights, so the ellipsoidal heights of the "
                "result are not on the target datum.",
                "Los parámetros se ajustaron sin alturas, así que las alturas elipsoidales del "
                "resultado no están en el datum de destino.",
            )
        )
    return heights if needed else None


def _move(
    layer: gpd.GeoDataFrame,
    target: CRS,
    operation: Operation,
    x: Floats,
    y: Floats,
    heights: _Heights | None,
    fitted_3d: bool,
) -> tuple[Floats, Floats, Floats | None]:
    """The new coordinates, with the third only where it is a result."""
    source, to_space = crs_of(layer), horizontal(target).is_geocentric
    if heights is None or np.isnan(heights.values).all():
        if not to_space:
            return *operation.forward(x, y), None
        warn(
            tr(
                "There are no heights: the points are put on the ellipsoid.",
                "No hay alturas: los puntos se ubican sobre el elipsoide.",
            )
        )
        return operation.forward_3d(x, y, 0.0)
    known, z = np.isfinite(heights.values), np.nan_to_num(heights.values)
    kind = _settled_kind(layer, target, heights, x, y)
    leaves = kind_by_crs(target) is not None and vertical_part(source) != vertical_part(target)
    if kind == "orthometric" and source.is_compound and leaves:
        z = geoid_operation(source, *places(source, x, y)).inverse_3d(x, y, z)[2]
    elif kind != "ellipsoidal":
        if kind is None and fitted_3d:
            note(
                tr(
                    "The heights help to place the points and are not changed. If they are "
                    "ellipsoidal, --height-type ellipsoidal transforms them too.",
                    "Las alturas ayudan a ubicar los puntos y no se modifican. Si son "
                    "elipsoidales, --height-type ellipsoidal también las transforma.",
                )
            )
        return *(operation.forward_3d(x, y, z)[:2] if fitted_3d else operation.forward(x, y)), None
    east, north, up = operation.forward_3d(x, y, np.where(known | (not to_space), z, np.nan))
    if target.is_compound:
        up = geoid_operation(target, *places(target, east, north)).forward_3d(east, north, up)[2]
    return east, north, np.where(known, up, np.nan)


def _settled_kind(
    layer: gpd.GeoDataFrame, target: CRS, heights: _Heights, x: Floats, y: Floats
) -> str | None:
    """The kind of the heights, which must be known if the target has heights of its own."""
    name = f"'{heights.column}'" if heights.column else "Z"
    if horizontal(target).is_geocentric and not crs_of(layer).is_compound:
        if heights.kind == "orthometric":
            raise InputError(
                tr(
                    f"X, Y, Z need ellipsoidal heights, and {name} is above sea level. Convert it "
                    "with 'geogis heights --to ellipsoidal', or give --height-type ellipsoidal.",
                    f"X, Y, Z requieren alturas elipsoidales, y {name} es una cota. Conviértala "
                    "con 'geogis heights --to ellipsoidal', o indique --height-type ellipsoidal.",
                )
            )
        if heights.kind is None:
            note(tr(f"{name} is taken as ellipsoidal.", f"{name} se toma como altura elipsoidal."))
        return "ellipsoidal"
    if target.is_compound and heights.kind is None:
        question = tr(
            f"If {name} is above sea level already, give --height-type orthometric; if not, "
            "--height-type ellipsoidal.",
            f"Si {name} ya es una cota, indique --height-type orthometric; si no, "
            "--height-type ellipsoidal.",
        )
        try:
            geoid_operation(target, *places(crs_of(layer), x, y))
        except CrsError as error:
            question = f"{error} {question}"
        raise InputError(question)
    return heights.kind


def _with_heights(
    layer: gpd.GeoDataFrame, source: CRS, heights: _Heights | None, owner: Ints, moved: Triple
) -> gpd.GeoDataFrame:
    """The third coordinate of a point layer as a column."""
    x, y, z = np.full((3, len(layer)), np.nan)
    x[owner], y[owner], z[owner] = moved
    if horizontal(layer.crs).is_geocentric:
        return with_columns(layer, {"x": x, "y": y, "z": z})
    name = "height" if layer.crs.is_compound else "ellipsoidal_height"
    if horizontal(source).is_geocentric:
        return with_columns(layer, {name: z})
    if heights is None or heights.column is None:
        return layer
    if not (np.abs(moved[2] - heights.values) > _UNCHANGED).any():
        return layer
    same_kind = (heights.kind == "orthometric") == layer.crs.is_compound
    if same_kind and split_unit(heights.column)[1] in (None, "m"):
        return with_columns(layer, {heights.column: z})
    return with_columns(retire_columns(layer, [heights.column]), {name: z})


def _check_result(
    layer: gpd.GeoDataFrame, target: CRS, east: Floats, north: Floats, lost: np.ndarray
) -> None:
    name = describe_crs(target)
    if lost.any() and np.isnan(east).all():
        raise CrsError(
            tr(
                f"No point of {source_name(layer)} has a place in {name}. Check --crs and --to.",
                f"Ningún punto de {source_name(layer)} tiene lugar en {name}. Revise --crs y --to.",
            )
        )
    warn_unusable(layer, lost, tr(f"they have no place in {name}", f"no tienen lugar en {name}"))
    check_target_area(target, east, north)


def vertical_part(crs: CRS) -> CRS | None:
    return crs.sub_crs_list[-1] if crs.is_compound else None


def geoid_operation(compound: CRS, longitude: Floats, latitude: Floats) -> Operation:
    """From ellipsoidal heights to those of a compound CRS, by a grid that PROJ has.

    Left to itself, PROJ returns the heights unchanged when it has none.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of missing grids, which are reported
        group = TransformerGroup(
            horizontal(compound).to_3d(), compound, always_xy=True, allow_ballpark=False
        )
    known = group_operations(group, [], [])
    fitting = [
        operation for operation in known if not degrees_beyond(operation, longitude, latitude).any()
    ]
    for operation in fitting:
        if not operation.missing_grids:
            note(tr(f"Heights: {operation}.", f"Alturas: {operation}."))
            return operation
    name = describe_crs(vertical_part(compound) or compound)
    if fitting:
        grids = listing(fitting[0].missing_grids)
        problem = tr(
            f"{name} needs the geoid grid {grids}, which is not installed. ",
            f"{name} necesita la grilla de geoide {grids}, que no está instalada. ",
        )
    else:
        problem = tr(
            f"No geoid grid is known for {name} at these points. ",
            f"No se conoce una grilla de geoide para {name} en estos puntos. ",
        )
    raise CrsError(
        problem
        + tr(
            "Convert the heights with 'geogis heights --geoid FILE', or use CRSs without heights.",
            "Convierta las alturas con 'geogis heights --geoid ARCHIVO', o use SRC sin alturas.",
        )
    )


def list_operations(source: gpd.GeoDataFrame | Grid | CrsLike, to: CrsLike) -> pd.DataFrame:
    """The known operations from a layer, a grid or a bare CRS to another CRS, the best first.

    The columns are ``code`` (for ``operation=``), ``name``, ``accuracy`` in metres, ``area``,
    ``missing_grids`` and ``pipeline``. With data, ``coverage`` is the share of it inside the area,
    ``default`` marks what :func:`transform` would choose, and ``difference`` is the most, in
    metres, that a point would lie from where that one puts it.
    """
    target = parse_crs(to)
    crs, longitude, latitude = _located(source, target)
    ranked = ranked_operations(crs, target, longitude, latitude)
    usable = [m for m in suitable(ranked, longitude, latitude) if not m.missing_grids]
    default = usable[0] if usable and len(longitude) else None
    some = slice(None, None, 1 + len(longitude) // 500)
    points = from_geodetic(crs, longitude[some], latitude[some])

    def difference(operation: Operation) -> float:
        if default is None or operation.missing_grids:
            return np.nan
        ends = [
            to_geocentric(target, x, y, z * horizontal(target).is_geocentric)
            for x, y, z in (operation.forward_3d(*points), default.forward_3d(*points))
        ]
        return float(np.fmax.reduce(np.linalg.norm(ends[0] - ends[1], axis=1)))

    rows = [
        (
            ",".join(operation.codes),
            operation.name,
            np.nan if operation.accuracy is None else operation.accuracy,
            operation.area,
            np.mean(degrees_beyond(operation, longitude, latitude) == 0)
            if len(longitude)
            else np.nan,
            " ".join(operation.missing_grids),
            operation is default,
            difference(operation),
            "" if operation.missing_grids else operation.pipeline,
        )
        for operation in ranked
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _located(source: gpd.GeoDataFrame | Grid | CrsLike, target: CRS) -> tuple[CRS, Floats, Floats]:
    if isinstance(source, Grid):
        crs, (rows, columns) = flat_crs(source.crs, target), source.shape
        nodes = np.meshgrid(np.linspace(0, rows - 1, 21), np.linspace(0, columns - 1, 21))
        return crs, *places(crs, *source.locate(*nodes))
    if isinstance(source, pd.DataFrame):
        crs = crs_of(source)
        x, y, z = shapely.get_coordinates(source.geometry.array, include_z=True).T
        return crs, *places(crs, x, y, np.nan_to_num(z))
    return parse_crs(source), np.empty(0), np.empty(0)
