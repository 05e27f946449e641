"""Read stations and other layers as GeoDataFrames with a checked CRS."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.columns import find_column, free_name, station_names
from geogis.core.crs import CrsLike, describe_crs, horizontal, parse_crs
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.names import matches
from geogis.core.points import make_points, point_xy
from geogis.core.rows import source_name, warn_unusable
from geogis.io.coordinates import check_placement, coordinates, find_pair, missing_crs
from geogis.io.provenance import read_side_file
from geogis.io.tables import read_table


def read_stations(
    source: str | Path | pd.DataFrame,
    crs: CrsLike | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    station: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    planar: bool = False,
) -> gpd.GeoDataFrame:
    """Read points from any table that :func:`read_table` reads, or from a DataFrame.

    Columns and row order are kept. A row without usable coordinates stays, with no geometry, and
    is named in a warning. Columns called X and Y are put in the order that fits the CRS, so
    Gauss-Krüger's X is read as the northing.

    Parameters
    ----------
    crs
        Needed unless the file states it. It is never guessed.
    x, y
        The easting or longitude column and the northing or latitude one, if their names are
        not usual ones.
    station
        The column of names, likewise. The result has them, as text, in ``station``.
    layer, encoding, decimal
        As in :func:`read_table`.
    planar
        Only distances matter: coordinates far from the CRS's area get a warning, not an error.
    """
    if isinstance(source, pd.DataFrame):
        frame, recorded = source.copy(), None
    else:
        names = [station] if station else []
        frame = read_table(
            source, layer=layer, encoding=encoding, decimal=decimal, text_columns=names
        )
        recorded = read_side_file(Path(source)).get("crs")
    frame = _with_station(frame, station)
    given = None if crs is None else parse_crs(crs)
    if has_shapes(frame) and x is None and y is None:
        points = _with_crs(frame, given)
        east, north = point_xy(points)
        empty = np.isnan(east)
        warn_unusable(points, empty, tr("they have no geometry", "no tienen geometría"))
        lost = check_placement(points, points.crs, east, north, planar)
        shapes = points.geometry.array.copy()
        shapes[lost] = None
        return points.set_geometry(shapes)
    if has_shapes(frame):
        given, frame = given or frame.crs, pd.DataFrame(frame.drop(columns=frame.geometry.name))
    chosen = _table_crs(frame, given, recorded)
    shapes = make_points(
        *coordinates(frame, find_pair(frame, chosen, x, y), chosen, planar), chosen
    )
    if "geometry" in frame:
        frame = frame.rename(columns={"geometry": free_name("geometry_input", frame.columns)})
    points = gpd.GeoDataFrame(frame, geometry=shapes)
    points.attrs = frame.attrs
    return points


def read_layer(
    path: str | Path,
    crs: CrsLike | None = None,
    *,
    layer: str | None = None,
    encoding: str | None = None,
) -> gpd.GeoDataFrame:
    """Read a layer of points, lines or polygons. ``crs`` is for one that does not state its own."""
    frame = read_table(path, layer=layer, encoding=encoding)
    if has_shapes(frame):
        return _with_crs(frame, None if crs is None else parse_crs(crs))
    return read_stations(frame, crs or read_side_file(Path(path)).get("crs"))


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


def same_crs(one: CRS, other: CRS) -> bool:
    """Whether two definitions mean one CRS, though one may come from a ``.prj`` file."""
    one, other = horizontal(one), horizontal(other)
    if one.equals(other, ignore_axis_order=True):
        return True
    return (one.to_authority() or one.to_wkt("WKT1_ESRI")) == (
        other.to_authority() or other.to_wkt("WKT1_ESRI")
    )


def agreed_crs(name: str, own: CRS | None, given: CRS | None) -> CRS | None:
    """The CRS of a file that may state one, when the user may have given one too."""
    if own is not None and own.name.lower().startswith("undefined"):
        own = None  # GeoPackage's stand-in for none.
    if own is None or given is None or same_crs(own, given):
        return given or own
    raise CrsError(
        tr(
            f"{name} states {describe_crs(own)}, but --crs says {describe_crs(given)}. Leave "
            "--crs out; to change the CRS use 'geogis transform'. If the file is wrong, correct "
            "its CRS in your GIS.",
            f"{name} declara {describe_crs(own)}, pero --crs dice {describe_crs(given)}. Omita "
            "--crs; para cambiar de SRC use 'geogis transform'. Si el archivo está mal, corrija "
            "su SRC en su SIG.",
        )
    )


def _with_crs(layer: gpd.GeoDataFrame, given: CRS | None) -> gpd.GeoDataFrame:
    own = layer.crs
    # GeoJSON claims degrees by default, whatever it holds.
    if given and own and own.is_geographic and np.abs(layer.total_bounds).max() > 360:
        own = None
    crs = agreed_crs(source_name(layer), own, given)
    if crs is None:
        raise missing_crs(layer)
    return layer.set_crs(crs, allow_override=True)


def _table_crs(frame: pd.DataFrame, given: CRS | None, recorded: str | None) -> CRS:
    own, name = None if recorded is None else parse_crs(recorded), source_name(frame)
    if given is None:
        if own is None:
            raise missing_crs(frame)
        note(
            tr(
                f"{name} is in {describe_crs(own)}, as recorded beside it.",
                f"{name} está en {describe_crs(own)}, según lo registrado a su lado.",
            )
        )
        return own
    if own is not None and not same_crs(own, given):
        warn(
            tr(
                f"{name} was written in {describe_crs(own)}, but is read in "
                f"{describe_crs(given)}, as --crs says.",
                f"{name} se escribió en {describe_crs(own)}, pero se lee en "
                f"{describe_crs(given)}, como indica --crs.",
            )
        )
    return given
