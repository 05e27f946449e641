"""Read stations and other layers as GeoDataFrames with a checked CRS."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.effects import needs
from geogis.core.errors import CrsError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.io.provenance import STALE, changed_since, read_side_file, remember_operations
from geogis.io.station_coordinates import (
    AreaCheck,
    bare_columns,
    check_twins,
    coordinates,
    find_pair,
    find_z,
    lengths,
    missing_crs,
    on_earth,
    placed,
)
from geogis.io.tables.read import read_table
from geogis.spatial.crs import CrsLike, agreed_crs, describe_crs, horizontal, may_be_same, parse_crs
from geogis.spatial.points import make_points, point_xy, without_measures
from geogis.tables.angles import with_degrees_joined
from geogis.tables.columns import find_column, free_name, station_names
from geogis.tables.coordinates import STATED_CRS, remember_coordinates
from geogis.tables.headers import matches
from geogis.tables.heights import geometry_z
from geogis.tables.options import DecimalMark, Hemisphere, Packing
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.text import existing_file

_RECORDED, _OUTDATED = "geogis_recorded_crs", "geogis_outdated_record"


def read_stations(
    source: str | Path | pd.DataFrame,
    crs: CrsLike | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    station: str | None = None,
    angles: Packing | None = None,
    mixed_zones: bool = False,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    planar: bool = False,
    anywhere: bool = False,
    hemisphere: Hemisphere | None = None,
) -> gpd.GeoDataFrame:
    """Read points from any table that :func:`read_table` reads, or from a DataFrame.

    Columns and row order are kept. A row without usable coordinates stays, with no geometry, and
    is named in a warning. Columns called X and Y are put in the order that fits the CRS, so
    Gauss-Krüger's X is read as the northing.

    Parameters
    ----------
    source : str, Path or DataFrame
        The file or the table. It has points, or columns of coordinates.
    crs : CRS, str, int or None
        The CRS of the coordinates, such as ``"EPSG:22193"``, or ``"local"`` for plain metres. It is
        needed unless the file states it, and is never guessed.
    x, y : str or None
        The easting or longitude column and the northing or latitude one, if their names are not
        usual ones.
    z : str or None
        The third column of a geocentric CRS, if its name is not a usual one.
    station : str or None
        The column of names, if its header is not a usual one.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.
    mixed_zones : bool
        Read each row in the Gauss-Krüger zone that its easting starts with, and convert it to the
        zone of ``crs``. Without it, a mix is refused.
    layer : str or None
        The layer or sheet to read, where the file holds several.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.
    planar : bool
        Only distances matter: a layer far from the CRS's area gets a warning, not an error.
    anywhere : bool
        Keep every row that is a place on Earth. Those far from the CRS's area get a warning.
    hemisphere : str or None
        ``"NW"``, ``"SW"``, ``"NE"`` or ``"SE"``, where longitudes and latitudes have no sign.

    Returns
    -------
    stations : GeoDataFrame
        Every row and column, with points whose x is the easting or longitude. Any names are in
        ``station``, as text.

    Examples
    --------
    In this file X is the northing, as is usual in Gauss-Krüger coordinates.

    >>> import geogis
    >>> first = geogis.read_stations("geodesy/inchauspe.csv", "EPSG:22193").iloc[0]
    >>> print(first.station, first.X, first.geometry.y)
    V01 5584733.365 5584733.365
    """
    if isinstance(source, pd.DataFrame):
        frame = source.copy()
        reason = Text("the table is not a file", "la tabla no es un archivo")
        needs(False, reason, layer=layer, encoding=encoding, decimal=decimal)
    else:
        frame = load_table(source, station, layer=layer, encoding=encoding, decimal=decimal)
    given, area_check = (
        None if crs is None else parse_crs(crs),
        AreaCheck(planar, anywhere, mixed_zones),
    )
    frame = _with_station(frame, station or (bare_columns(frame)[0] if x is None else None))
    if has_shapes(frame) and x is None and y is None:
        reason = Text("the layer has its own points", "la capa tiene sus propios puntos")
        needs(False, reason, z=z, angles=angles, hemisphere=hemisphere)
        return _checked_points(_with_crs(frame, given), area_check)
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name is not None:
        given = given or agreed_crs(source_name(frame), frame.crs, None)
        frame = _without_geometry(frame)
    frame, parts = with_degrees_joined(frame) if x is None else (frame, [])
    chosen = _table_crs(frame, given)
    plane = horizontal(chosen)
    needs(plane.is_geocentric, Text("the CRS is not geocentric", "el SRC no es geocéntrico"), z=z)
    reason = Text("the coordinates are not angles", "las coordenadas no son ángulos")
    needs(plane.is_geographic, reason, angles=angles)
    if not plane.is_geographic:
        needs(False, reason, hemisphere=hemisphere)
    pair = find_pair(frame, chosen, x, y)
    columns = [pair.x, pair.y]
    if plane.is_geocentric:
        columns.append(find_z(frame, z))
        space = np.column_stack([lengths(frame, column, chosen) for column in columns])
        shapes = _space_points(on_earth(frame, space), chosen)
    else:
        east, north = coordinates(frame, pair, chosen, angles, hemisphere)
        if x is None:
            check_twins(frame.drop(columns=parts, errors="ignore"), pair, east, north)
        shapes = make_points(*placed(frame, chosen, east, north, area_check), chosen)
    remember_coordinates(frame, [*columns, *parts])
    return _with_geometry(frame, shapes)


def load_table(path: str | Path, station: str | None = None, **options: Any) -> pd.DataFrame:
    """The table, which remembers the CRS that geogis may have recorded beside it."""
    path = existing_file(path)
    frame = read_table(path, text_columns=[station] if station else [], **options)
    record = read_side_file(path)
    if record.get("crs"):
        frame.attrs[_RECORDED] = record["crs"]
    if record.get(STALE):
        frame.attrs[_OUTDATED] = True
    remember_operations(frame, record.get("made_by") or {})
    return frame


def _checked_points(points: gpd.GeoDataFrame, area_check: AreaCheck) -> gpd.GeoDataFrame:
    given = point_xy(points)
    warn_unusable(points, np.isnan(given[0]), tr("they have no geometry", "no tienen geometría"))
    shapes = without_measures(np.array(points.geometry.array))
    z = geometry_z(points)
    if horizontal(points.crs).is_geocentric:
        x, y, z = on_earth(points, np.column_stack([*given, z])).T
    else:
        x, y = placed(points, points.crs, *given, area_check)
    moved = np.isfinite(x) & (x != given[0])
    shapes[moved] = np.where(np.isnan(z), shapely.points(x, y), shapely.points(x, y, z))[moved]
    shapes[np.isnan(x)] = None
    return points.set_geometry(gpd.array.GeometryArray(shapes, crs=points.crs))


def _space_points(space: Floats, crs: CRS) -> gpd.array.GeometryArray:
    points = np.where(np.isnan(space[:, 0]), np.array(None), shapely.points(space))
    return gpd.array.GeometryArray(points, crs=crs)


def _without_geometry(layer: gpd.GeoDataFrame) -> pd.DataFrame:
    frame = pd.DataFrame(layer.drop(columns=layer.geometry.name))
    frame.attrs = layer.attrs
    return frame


def _with_geometry(frame: pd.DataFrame, shapes: gpd.array.GeometryArray) -> gpd.GeoDataFrame:
    if "geometry" in frame:
        frame = frame.rename(columns={"geometry": free_name("geometry_input", frame.columns)})
    layer = gpd.GeoDataFrame(frame, geometry=shapes)
    layer.attrs = {
        key: value
        for key, value in frame.attrs.items()
        if key not in (_RECORDED, _OUTDATED, STATED_CRS)
    }
    return layer


def read_layer(
    path: str | Path,
    crs: CrsLike | None = None,
    *,
    layer: str | None = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Read a layer of points, lines or polygons.

    Parameters
    ----------
    path : str or Path
        A GIS layer, or a table with a column ``wkt`` or with columns of coordinates.
    crs : CRS, str, int or None
        The CRS of a layer that does not state its own.
    layer : str or None
        The layer or sheet to read, where the file holds several.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.

    Returns
    -------
    layer : GeoDataFrame
        The shapes, with their columns and CRS.

    Examples
    --------
    >>> import geogis
    >>> line = geogis.read_layer("interpretation/line.gpkg")
    >>> line.geom_type.tolist(), line.crs.to_epsg()
    (['LineString'], 22193)
    """
    frame = load_table(path, layer=layer, encoding=encoding)
    shapes = shapes_of(frame, crs)
    return read_stations(frame, crs) if shapes is None else shapes


def shapes_of(frame: pd.DataFrame, crs: CrsLike | None) -> gpd.GeoDataFrame | None:
    """The table as a layer, if it has geometry or a ``wkt`` column."""
    given = None if crs is None else parse_crs(crs)
    if has_shapes(frame):
        return _with_crs(frame, given)
    named = [name for name in frame.columns if str(name).lower() in ("wkt", "geometry")]
    if not named or frame[named[0]].dtype.kind != "O" or isinstance(frame, gpd.GeoDataFrame):
        return None
    texts = [cell if isinstance(cell, str) else None for cell in frame[named[0]]]
    shapes = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
    if shapely.is_missing(shapes).all():
        return None
    warn_unusable(frame, shapely.is_missing(shapes), tr("their WKT is bad", "su WKT es inválido"))
    shapes = gpd.array.GeometryArray(shapes, crs=_table_crs(frame, given))
    return _with_geometry(frame.drop(columns=named[0]), shapes)


def has_shapes(frame: pd.DataFrame) -> bool:
    return (
        isinstance(frame, gpd.GeoDataFrame)
        and frame.active_geometry_name is not None
        and bool(frame.geometry.notna().any())
    )


def _with_station(frame: pd.DataFrame, given: str | None) -> pd.DataFrame:
    """Names are optional, so a doubt about their column stops nothing."""
    found = [find_column(frame, "station", given)] if given else matches(frame.columns, "station")
    if not found:
        return frame
    column, names = found[0], station_names(frame[found[0]])
    if str(column).casefold() == "station":
        return frame.rename(columns={column: "station"}).assign(station=names)
    taken = [name for name in frame.columns if str(name).casefold() == "station"]
    frame = frame.rename(columns={name: free_name("station_input", frame) for name in taken})
    return frame.assign(station=names)


def _with_crs(layer: gpd.GeoDataFrame, given: CRS | None) -> gpd.GeoDataFrame:
    own = layer.crs
    # GeoJSON claims degrees by default, whatever it holds.
    if given and own and own.is_geographic and np.abs(layer.total_bounds).max() > 360:
        own = None
    crs = agreed_crs(source_name(layer), own, given)
    if crs is None:
        raise _missing_crs(layer)
    return layer.set_crs(crs, allow_override=True)


def _missing_crs(frame: pd.DataFrame) -> CrsError:
    error = missing_crs(frame)
    outdated = frame.attrs.get(_OUTDATED)
    return CrsError(f"{changed_since(source_name(frame))} {error}") if outdated else error


def _stated_crs(frame: pd.DataFrame) -> CRS:
    if STATED_CRS not in frame.attrs:
        raise _missing_crs(frame)
    crs, name = parse_crs(frame.attrs[STATED_CRS]), source_name(frame)
    note(
        tr(
            f"{name} is in {describe_crs(crs)}, as its header says.",
            f"{name} está en {describe_crs(crs)}, según su encabezado.",
        )
    )
    return crs


def _table_crs(frame: pd.DataFrame, given: CRS | None) -> CRS:
    recorded = frame.attrs.get(_RECORDED)
    own, name = None if recorded is None else parse_crs(recorded), source_name(frame)
    if given is None:
        if own is None:
            return _stated_crs(frame)
        note(
            tr(
                f"{name} is in {describe_crs(own)}, as recorded beside it.",
                f"{name} está en {describe_crs(own)}, según lo registrado a su lado.",
            )
        )
        return own
    if own is not None and not may_be_same(own, given):
        warn(
            tr(
                f"{name} was written in {describe_crs(own)}, but is read in "
                f"{describe_crs(given)}, as --crs says.",
                f"{name} se escribió en {describe_crs(own)}, pero se lee en "
                f"{describe_crs(given)}, como indica --crs.",
            )
        )
    return given
