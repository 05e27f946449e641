"""Move a layer of points, lines or polygons to another CRS, heights included."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geogis.core.arrays import Floats, Ints
from geogis.core.checks import check_choice
from geogis.core.columns import LENGTH_UNITS, measured, with_columns
from geogis.core.coordinate_columns import coordinate_columns, retire_columns
from geogis.core.crs import describe_crs, horizontal
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.names import split_unit
from geogis.core.placement import degrees_outside
from geogis.core.points import crs_of
from geogis.core.rows import source_name, warn_unusable
from geogis.geodesy.heights import KINDS, find_heights, height_columns, kind_by_crs
from geogis.geodesy.movers import Mover, Triple
from geogis.geodesy.operations import Operation, coordinate_mover, places
from geogis.geodesy.shifts import DatumShift
from geogis.geodesy.vertical import geoid_mover, vertical_part

_FAR = 6.0  # degrees outside the target's area
_UNCHANGED = 1e-6  # m


class _Heights(NamedTuple):
    values: Floats  # per vertex; NaN where it has none
    column: str | None  # None for the geometry's own Z
    kind: str | None


def transform_layer(
    layer: gpd.GeoDataFrame,
    target: CRS,
    operation: Operation | None,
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
    mover = coordinate_mover(source, target, x, y, operation, z=np.nan_to_num(z) * in_space[0])
    east, north, up = _move(layer, target, mover, x, y, heights, fitted_3d)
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
    result.attrs["operation"] = mover.record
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
    mover: Mover,
    x: Floats,
    y: Floats,
    heights: _Heights | None,
    fitted_3d: bool,
) -> tuple[Floats, Floats, Floats | None]:
    """The new coordinates, with the third only where it is a result."""
    source, to_space = crs_of(layer), horizontal(target).is_geocentric
    if heights is None or np.isnan(heights.values).all():
        if not to_space:
            return *mover.forward(x, y), None
        warn(
            tr(
                "There are no heights: the points are put on the ellipsoid.",
                "No hay alturas: los puntos se ubican sobre el elipsoide.",
            )
        )
        return mover.forward_3d(x, y, 0.0)
    known, z = np.isfinite(heights.values), np.nan_to_num(heights.values)
    kind = _settled_kind(layer, target, heights, x, y)
    leaves = kind_by_crs(target) is not None and vertical_part(source) != vertical_part(target)
    if kind == "orthometric" and source.is_compound and leaves:
        z = geoid_mover(source, *places(source, x, y)).inverse_3d(x, y, z)[2]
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
        return *(mover.forward_3d(x, y, z)[:2] if fitted_3d else mover.forward(x, y)), None
    east, north, up = mover.forward_3d(x, y, np.where(known | (not to_space), z, np.nan))
    if target.is_compound:
        up = geoid_mover(target, *places(target, east, north)).forward_3d(east, north, up)[2]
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
            geoid_mover(target, *places(crs_of(layer), x, y))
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


def check_target_area(target: CRS, east: Floats, north: Floats) -> None:
    """Warn of a projection used far from where it is meant for: a wrong zone, most often."""
    some = np.flatnonzero(np.isfinite(east))[:: 1 + len(east) // 2000]
    if not horizontal(target).is_projected or len(some) == 0:
        return
    if np.median(degrees_outside(target, east[some], north[some])) > _FAR:
        warn(
            tr(
                f"The data lie far outside the area of {describe_crs(target)}, where its scale is "
                "poor. Check --to.",
                f"Los datos quedan muy fuera del área de {describe_crs(target)}, donde su escala "
                "es mala. Revise --to.",
            )
        )
