"""Move a layer or a grid to another CRS, heights included, or list the ways to do so."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.crs import CompoundCRS

from geogis.core.arrays import Floats, Ints
from geogis.core.effects import needs
from geogis.core.errors import CrsError, InputError
from geogis.core.language import Text, tr
from geogis.core.messages import current_listener, listing, note, warn
from geogis.spatial.area_of_use import check_target_area, degrees_outside, is_plane
from geogis.spatial.choose_operation import (
    choose_operation,
    degrees_beyond,
    distance_apart,
    places,
    ranked_operations,
    suitable,
)
from geogis.spatial.crs import (
    CrsLike,
    describe_crs,
    horizontal,
    metres_per_unit,
    parse_crs,
    without_heights,
)
from geogis.spatial.datum_shift import DatumShift
from geogis.spatial.given_operation import OperationLike, resolve_operation
from geogis.spatial.grid import GridLike, as_grid
from geogis.spatial.operation import Operation, Triple
from geogis.spatial.options import RESAMPLING, Resampling
from geogis.spatial.pipelines import conversion_steps, geographic_base, reverse_steps
from geogis.spatial.points import crs_of, make_points, point_xy, without_measures
from geogis.spatial.proj import candidates
from geogis.spatial.registry import group_operations
from geogis.spatial.warp import flat_crs, transform_grid
from geogis.tables.columns import differ, with_columns
from geogis.tables.coordinates import coordinate_columns, retire_columns
from geogis.tables.heights import (
    Heights,
    find_heights,
    height_columns,
    kind_by_crs,
    kind_by_name,
    vertical_unit,
    z_heights,
)
from geogis.tables.options import HeightKind
from geogis.tables.rows import source_name, warn_unusable

_RASTERS = (".tif", ".tiff", ".grd", ".nc", ".asc", ".gxf", ".ers", ".vrt")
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
    data: gpd.GeoDataFrame | GridLike,
    to: CrsLike,
    *,
    operation: Any = None,
    height: str | None = None,
    height_type: HeightKind | None = None,
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    resampling: Resampling = RESAMPLING,
    epoch: float | None = None,
) -> Any:
    """Move a layer or a grid to another CRS, all of it by one named operation.

    Unlike the ``to_crs`` of geopandas, this refuses where no operation is known, and it never uses
    two operations for one layer.

    Parameters
    ----------
    data : GeoDataFrame, Grid or path
        A layer of any geometry, or a raster. It must have a CRS.
    to : str or CRS
        The target CRS. It is a code, a name such as ``"POSGAR 2007, faja 3"``, a PROJ string, WKT
        or a ``.prj`` file.
    operation : str, path, DatumFit, DatumShift or None
        The change of datum. By default it is the most accurate one whose area holds the data.
        Otherwise it is one of these:

        - A code from :func:`list_operations`, such as ``"EPSG:5351"``.
        - ``"none"``, for no change of datum.
        - Parameters such as ``"tx=-148 ty=136 tz=90"``, a PROJ pipeline or WKT2.
        - A file with any of these, a file from ``geogis fit-datum``, or an NTv2 ``.gsb`` file.
        - A :class:`DatumFit`, a :class:`BestDatum` or a :class:`DatumShift`.
    height : str or None
        A layer's column of heights, if its name is not a usual one.
    height_type : str or None
        ``"ellipsoidal"`` or ``"orthometric"``, if neither the column's name nor the CRS says which.
        Only ellipsoidal heights change with the datum.
    spacing : float or None
        A grid's new cell size, in the unit of ``to``. By default it is like the old one.
    bounds : list of float or None
        The west, south, east and north of a grid's outermost nodes, in the unit of ``to``.
    resampling : str
        How a grid is interpolated: ``"cubic"``, ``"bilinear"`` or ``"nearest"``.
    epoch : float or None
        The date of the coordinates as a decimal year, for an operation that changes with time.

    Returns
    -------
    moved : GeoDataFrame or Grid
        The data in the new CRS. Columns that held the old coordinates are renamed ``<name>_input``.

        The name, accuracy, area and pipeline of the operation are in a layer's
        ``attrs["operation"]``, or in a grid's ``metadata``. The entry ``operation_history`` lists
        the earlier operations too, and the accuracy is that of them all.

    Examples
    --------
    Argentina's zone 3 has its central meridian at 66° W, where the easting is 3,500,000 m.
    Northings start at the South Pole. On GRS80 the meridian is 10,001,966 m long from the pole to
    the equator, and 4,984,944 m from the equator to 45°.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [-66.0], "latitude": -45.0})
    >>> points = geogis.read_stations(table, "EPSG:5340")
    >>> point = geogis.transform(points, "POSGAR 2007, faja 3").geometry[0]
    >>> round(point.x), round(point.y)
    (3500000, 5017021)
    """
    target, is_layer = parse_crs(to), isinstance(data, pd.DataFrame)
    reason = Text("the data are a raster", "los datos son un ráster")
    needs(is_layer, reason, height=height, height_type=height_type)
    reason = Text("the data are a layer", "los datos son una capa")
    needs(not is_layer, reason, spacing=spacing, bounds=bounds, resampling=resampling != RESAMPLING)
    if is_layer:
        return transform_layer(data, target, operation, height, height_type, epoch)
    return transform_grid(as_grid(data), target, operation, spacing, bounds, resampling, epoch)


class _VertexHeights(NamedTuple):
    values: Floats  # in metres; NaN where a vertex has none
    source: Heights

    @property
    def kind(self) -> HeightKind | None:
        return self.source.kind


def transform_layer(
    layer: gpd.GeoDataFrame,
    target: CRS,
    operation: OperationLike,
    height: str | None = None,
    height_type: HeightKind | None = None,
    epoch: float | None = None,
) -> gpd.GeoDataFrame:
    """The layer in ``target``, vertex by vertex. ``attrs["operation"]`` records how."""
    source, shapes = crs_of(layer), without_measures(np.array(layer.geometry.array))
    vertices, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    x, y, z = vertices.T
    in_space = [horizontal(crs).is_geocentric for crs in (source, target)]
    given = resolve_operation(operation)
    uses_heights = given.uses_heights if isinstance(given, DatumShift) else None
    wanted = bool(uses_heights or in_space[1] or target.is_compound or kind_by_crs(source))
    heights = _heights(layer, z, owner, height, height_type, wanted)
    if uses_heights is False and heights:
        heights = _beside_horizontal_fit(heights, any(in_space))
    chosen = choose_operation(
        source, target, x, y, given, z=np.nan_to_num(z) * in_space[0], epoch=epoch
    )
    east, north, up = _move(layer, target, chosen, x, y, heights, bool(uses_heights))
    if horizontal(target).is_geographic:
        east = np.where(np.isinf(degrees_outside(target, east, north)), np.nan, east)
    lost = np.isin(np.arange(len(layer)), owner[np.isnan(east) & np.isfinite(x + y)])
    _check_result(layer, target, east, north, lost)

    # The geometry's Z changes only if it was the height that moved.
    own_z = heights is not None and heights.source.column is None
    new_z = up / vertical_unit(target) if up is not None and (own_z or in_space[1]) else z
    if not own_z and not in_space[1] and kind_by_crs(source):
        new_z = _z_beside_column(z, heights, up, source, target)
    moved = shapely.set_coordinates(
        shapely.force_3d(shapes) if in_space[1] else shapes, np.column_stack([east, north, new_z])
    )
    moved[np.isin(np.arange(len(layer)), owner[np.isnan(east)])] = None
    result = retire_columns(layer, coordinate_columns(layer))
    result[layer.geometry.name] = gpd.array.GeometryArray(moved, crs=target)
    if up is not None and _is_points(layer):
        result = _with_heights(result, source, heights, owner, (east, north, up))
    result.attrs["operation"] = chosen.record_after(layer.attrs.get("operation", {}))
    return result


def _z_beside_column(
    z: Floats, heights: _VertexHeights | None, up: Floats | None, source: CRS, target: CRS
) -> Floats:
    """A Z that repeats the column of heights goes with it. Any other only changes its unit."""
    metres = z * vertical_unit(source)
    if heights is not None and up is not None and not differ(metres, heights.values).any():
        metres = np.where(np.isnan(z), np.nan, up)
    return metres / vertical_unit(target)


def _is_points(layer: gpd.GeoDataFrame) -> bool:
    return bool(layer.geom_type.dropna().isin(["Point", "MultiPoint"]).all())


def _heights(
    layer: gpd.GeoDataFrame,
    z: Floats,
    owner: Ints,
    given: str | None,
    kind: HeightKind | None,
    wanted: bool,
) -> _VertexHeights | None:
    """The heights, where something calls for them: a doubt about unused ones stops nothing."""
    if horizontal(crs_of(layer)).is_geocentric:
        reason = Text("the CRS is geocentric", "el SRC es geocéntrico")
        needs(False, reason, height=given, height_type=kind)
        return _VertexHeights(z, Heights(layer, None, "ellipsoidal"))
    if not (wanted or kind or given or "ellipsoidal" in height_columns(layer).values()):
        return None
    prefer = kind_by_crs(layer.crs) or "ellipsoidal"
    found = find_heights(layer, given, kind=kind, prefer=prefer) if _is_points(layer) else None
    reason = Text("the layer is not of points", "la capa no es de puntos")
    needs(_is_points(layer), reason, height=given)
    has_z = bool(np.isfinite(z).any())
    reason = Text("the layer has no heights", "la capa no tiene alturas")
    needs(has_z or found, reason, height_type=kind)
    if found and found.column and (given or not has_z or found.kind == "ellipsoidal"):
        return _VertexHeights(found.metres(blank_ok=True)[owner], found)
    own = z_heights(layer, kind)
    return _VertexHeights(z * own.factor, own) if has_z else None


def _beside_horizontal_fit(heights: _VertexHeights, needed: bool) -> _VertexHeights | None:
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
    heights: _VertexHeights | None,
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
    # The level that heights are counted from stays, unless the target has another of its own.
    leaves = (to_space or kind_by_crs(target)) and not _same_level(source, target)
    if kind == "orthometric" and source.is_compound and leaves:
        geoid = geoid_operation(source, *places(source, x, y))
        z = geoid.inverse_3d(x, y, z / vertical_unit(source))[2]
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
        place = operation.forward_3d(x, y, z)[:2] if fitted_3d else operation.forward(x, y)
        # Heights that state no unit of their own are in that of their CRS.
        rescaled = heights.source.unit is None and heights.source.factor != vertical_unit(target)
        return *place, heights.values if rescaled else None
    east, north, up = operation.forward_3d(x, y, np.where(known | (not to_space), z, np.nan))
    if target.is_compound:
        geoid = geoid_operation(target, *places(target, east, north))
        up = geoid.forward_3d(east, north, up)[2] * vertical_unit(target)
    return east, north, np.where(known, up, np.nan)


def _settled_kind(
    layer: gpd.GeoDataFrame, target: CRS, heights: _VertexHeights, x: Floats, y: Floats
) -> str | None:
    """The kind of the heights, which must be known if the target has heights of its own."""
    name = f"'{heights.source.name}'"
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
    layer: gpd.GeoDataFrame, source: CRS, heights: _VertexHeights | None, owner: Ints, moved: Triple
) -> gpd.GeoDataFrame:
    """The third coordinate of a point layer as a column. A row of several points has their mean."""
    crs, counts = layer.crs, np.bincount(owner, minlength=len(layer))
    x, y, z = (
        np.bincount(owner, axis, len(layer)) / np.where(counts, counts, np.nan) for axis in moved
    )
    if horizontal(crs).is_geocentric:
        return with_columns(layer, {"x": x, "y": y, "z": z})
    z /= vertical_unit(crs)
    if horizontal(source).is_geocentric:
        return with_columns(layer, {"height" if crs.is_compound else "ellipsoidal_height": z})
    if heights is None:
        return layer
    own = heights.source
    stays_level = own.kind == "orthometric" and kind_by_crs(crs) != "ellipsoidal"
    level = crs.is_compound or stays_level
    name = "height" if level else "ellipsoidal_height"
    # Only the old CRS said that these are ellipsoidal, so a column says it from now on.
    unsaid = not level and kind_by_crs(source) and not kind_by_crs(crs)
    label = {name: z} if unsaid and not kind_by_name(own.name) else {}
    rescaled = own.unit is None and own.factor != vertical_unit(crs)
    if own.column is None or not (rescaled or differ(moved[2], heights.values).any()):
        return with_columns(layer, label)
    same_unit = own.unit is None or own.factor == vertical_unit(crs)
    if same_unit and level == (own.kind == "orthometric"):
        return with_columns(layer, {own.column: z} | label)
    return with_columns(retire_columns(layer, [own.column]), {name: z})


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


def _same_level(one: CRS, other: CRS) -> bool:
    """Whether both count heights from one vertical datum, in whatever unit."""
    if not (one.is_compound and other.is_compound):
        return False
    return bool(one.sub_crs_list[-1].datum == other.sub_crs_list[-1].datum)


def geoid_operation(compound: CRS, longitude: Floats, latitude: Floats) -> Operation:
    """From ellipsoidal heights to those of a compound CRS, by a grid that PROJ has.

    Left to itself, PROJ returns the heights unchanged when it has none.
    """
    # Asked in longitude and latitude: PROJ cannot describe the same for a north-first zone.
    base = geographic_base(compound)
    group = candidates(base.to_3d(), CompoundCRS(compound.name, [base, compound.sub_crs_list[-1]]))
    steps = conversion_steps(compound, base)
    known = group_operations(group, steps, reverse_steps(steps))
    fitting = [
        operation for operation in known if not degrees_beyond(operation, longitude, latitude).any()
    ]
    for operation in fitting:
        if not operation.missing_grids:
            note(tr(f"Heights: {operation}.", f"Alturas: {operation}."))
            current_listener().record("operations", operation.record)
            return operation
    name = describe_crs(compound.sub_crs_list[-1])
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


def list_operations(source: gpd.GeoDataFrame | GridLike | CrsLike, to: CrsLike) -> pd.DataFrame:
    """List the known operations from a layer, a grid or a CRS to another CRS.

    Parameters
    ----------
    source : GeoDataFrame, Grid, path, str or CRS
        The data to move, or only their CRS.
    to : str or CRS
        The target CRS, as in :func:`transform`.

    Returns
    -------
    operations : DataFrame
        One row for each operation, with the best first. The columns are ``code`` (to give to
        :func:`transform`), ``name``, ``accuracy`` (m), ``area``, ``missing_grids`` and
        ``pipeline``. With data, these are filled in too:

        - ``coverage``: the share of the data that is inside the operation's area.
        - ``default``: true for the operation that :func:`transform` would choose.
        - ``difference``: the greatest distance, in metres, between where this operation and the
          default one put a point.

    Examples
    --------
    EPSG lists operation 1127, from Campo Inchauspe to WGS 84.

    >>> import geogis
    >>> operations = geogis.list_operations("EPSG:4221", "EPSG:4326")
    >>> "EPSG:1127" in operations["code"].tolist()
    True
    """
    target = parse_crs(to)
    crs, longitude, latitude = _located(source, target)
    ranked = ranked_operations(crs, target, longitude, latitude)
    usable = [m for m in suitable(ranked, longitude, latitude) if not m.missing_grids]
    default = usable[0] if usable and len(longitude) else None

    def difference(operation: Operation) -> float:
        if default is None or operation.missing_grids:
            return np.nan
        return distance_apart(crs, target, longitude, latitude, operation, default)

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


def _located(source: Any, target: CRS) -> tuple[CRS, Floats, Floats]:
    is_file = isinstance(source, str | Path) and str(source).lower().endswith(_RASTERS)
    is_open = hasattr(source, "shape") or hasattr(source, "read")
    if is_file or (is_open and not isinstance(source, pd.DataFrame)):
        source = as_grid(source)
        crs, (rows, columns) = flat_crs(source.crs, target), source.shape
        nodes = np.meshgrid(np.linspace(0, rows - 1, 21), np.linspace(0, columns - 1, 21))
        return crs, *places(crs, *source.locate(*nodes))
    if isinstance(source, pd.DataFrame):
        crs = crs_of(source)
        x, y, z = shapely.get_coordinates(source.geometry.array, include_z=True).T
        return crs, *places(crs, x, y, np.nan_to_num(z))
    return parse_crs(source), np.empty(0), np.empty(0)


def onto_map(
    stations: gpd.GeoDataFrame, to: CrsLike | None, operation: OperationLike
) -> gpd.GeoDataFrame:
    """The stations with their points in a map's CRS, and their columns as they were."""
    if to is not None and metres_per_unit(target := parse_crs(to)) == 1:
        x, y = point_xy(stations)
        chosen = choose_operation(crs_of(stations), target, x, y, operation)
        x, y = chosen.forward(x, y)
        check_target_area(target, x, y)
        if np.isfinite(x).any() and is_plane(target, x, y):
            moved = stations.set_geometry(make_points(x, y, without_heights(target)))
            moved.attrs["operation"] = chosen.record_after(stations.attrs.get("operation", {}))
            return moved
    raise CrsError(
        tr(
            "--to must be a projection in metres that is true to scale at the survey. For any "
            "other CRS, pass the result through 'geogis transform'.",
            "--to debe ser una proyección en metros, fiel a la escala en el relevamiento. Para "
            "otro SRC, pase el resultado por 'geogis transform'.",
        )
    )
