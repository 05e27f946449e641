"""Read GIS layers: GeoPackage, shapefile, GeoJSON, GeoParquet and others that GDAL knows."""

import zlib
from collections import defaultdict
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import ignoring, listing, note
from geogis.io.layers.drawings import NAMES, STATIONS
from geogis.io.layers.plain_names import for_reading
from geogis.io.layers.whole import short_part
from geogis.io.provenance import from_tags, read_side_file, remember_operations
from geogis.spatial.crs import parse_crs
from geogis.tables.columns import free_name, with_index_columns
from geogis.tables.headers import is_known
from geogis.tables.text import cut_short

_MANY_LAYERS = (".gpx", ".kml", ".kmz")
_DRAWING_FIELDS = ["tessellate", "extrude", "visibility", "drawOrder", "icon"]


def read_vector(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    try:
        if path.suffix.lower() == ".parquet":
            return _read_parquet(path)
        if short := short_part(path):
            raise cut_short(short.name)
        with for_reading(path) as plain, ignoring(UserWarning, "Measured"):  # M is dropped.
            source = _document(path) if path.suffix.lower() == ".kmz" else plain
            frame = _read_layer(source, path, layer, encoding)
        return _as_written(frame, read_side_file(path))
    except InputError:
        raise
    except (
        DataSourceError,
        DataLayerError,
        pa.ArrowException,
        BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        ValueError,
        LookupError,
    ) as error:
        raise InputError(
            tr(
                f"Cannot read the layer {path}: {error} Export it again from its program.",
                f"No se puede leer la capa {path}: {error} Expórtela de nuevo desde su programa.",
            )
        ) from None


def _read_layer(
    source: Path | bytes, path: Path, layer: str | None, encoding: str | None
) -> pd.DataFrame:
    suffix, names = path.suffix.lower(), [name for name, _ in pyogrio.list_layers(source)]
    if isinstance(source, Path) and names == [source.stem] and layer == path.stem:
        layer = None  # The copy of a file with an awkward name has another.
    # A GPX file always has five layers, and a KML one has a layer for each folder.
    likely = _filled(source, names) if suffix in _MANY_LAYERS else None
    if suffix in (".kml", ".kmz") and layer is None and likely and len(likely) > 1:
        return _on_ground(_all_folders(source, likely, path))
    layer = pick_layer(path, names, layer, likely)
    frame = pyogrio.read_dataframe(source, layer=layer, encoding=encoding)
    described = pyogrio.read_info(source, layer, encoding=encoding)
    frame = _with_whole_numbers(
        frame, dict(zip(described["fields"], described["dtypes"], strict=True))
    )
    remember_operations(frame, from_tags(described["layer_metadata"] or {}))
    if suffix == ".dxf":
        return _with_names(frame)
    return _on_ground(frame) if suffix in _MANY_LAYERS else frame


def _with_whole_numbers(frame: pd.DataFrame, stated: dict[str, str]) -> pd.DataFrame:
    """pyogrio turns a field of integers that has a blank into floats. The user's own stay whole."""
    whole = [
        name
        for name, kind in stated.items()
        if kind.startswith("int") and name in frame and frame[name].dtype.kind == "f"
    ]
    return frame.assign(**{n: frame[n].astype("Int64") for n in whole if not is_known(n)})


def _all_folders(source: Path | bytes, names: list[str], path: Path) -> pd.DataFrame:
    """Folders only tidy Google Earth's list, so those of one kind of shape are one layer."""
    folders = [pyogrio.read_dataframe(source, layer=name) for name in names]
    column = free_name("folder", [name for folder in folders for name in folder])
    with ignoring(FutureWarning):
        frame = pd.concat(
            [folder.assign(**{column: name}) for name, folder in zip(names, folders, strict=True)],
            ignore_index=True,
        )
    if len(set(shapely.get_dimensions(frame.geometry.dropna().array))) > 1:
        pick_layer(path, names, None)
    note(
        tr(
            f"These folders of {path.name} are read: {listing(names, 20)}; --layer picks one.",
            f"Se leen estas carpetas de {path.name}: {listing(names, 20)}; --layer elige una.",
        )
    )
    return frame


def _on_ground(frame: pd.DataFrame) -> pd.DataFrame:
    """Google Earth writes a height of 0 for what lies on the ground, which is no height."""
    # The fields that GDAL gives every such file, whatever it holds.
    unused = [name for name in frame.columns[frame.isna().all()] if name != "geometry"]
    frame = frame.drop(columns=[*unused, *frame.columns.intersection(_DRAWING_FIELDS)])
    if isinstance(frame, gpd.GeoDataFrame):
        heights = shapely.get_coordinates(frame.geometry.array, include_z=True)[:, 2]
        if not (abs(heights) > 0).any():
            frame = frame.set_geometry(frame.force_2d())
    return frame


def _with_names(drawing: pd.DataFrame) -> pd.DataFrame:
    """The texts that geogis puts on stations become their names again."""
    if not {"Layer", "Text"} <= set(drawing) or set(drawing["Layer"]) != {STATIONS, NAMES}:
        return drawing
    texts, points = (drawing[drawing["Layer"] == name] for name in (NAMES, STATIONS))
    names = defaultdict(list)
    for place, text in zip(texts.geometry.force_2d().to_wkt(), texts["Text"], strict=True):
        names[place].append(text)
    places = points.geometry.force_2d().to_wkt()
    found = [names[place].pop(0) if names[place] else None for place in places]
    return points[["geometry"]].assign(station=found).reset_index(drop=True)


def _document(kmz: Path) -> bytes:
    """The main one: doc.kml, else the first at the top of the archive."""
    with ZipFile(kmz) as archive:
        documents = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        if not documents:
            raise ValueError(tr("It holds no KML.", "No contiene ningún KML."))
        return archive.read(min(documents, key=lambda name: (name != "doc.kml", "/" in name)))


def _filled(source: Path | bytes, names: list[str]) -> list[str]:
    filled = [n for n in names if len(pyogrio.read_dataframe(source, layer=n, max_features=1))]
    return ["waypoints"] if "waypoints" in filled else filled


def _as_written(frame: pd.DataFrame, record: dict[str, Any]) -> pd.DataFrame:
    """Give back what geogis's side file kept: a shapefile's long names, a drawing's CRS."""
    whole = {short: name for short, name in record.get("columns", {}).items() if name not in frame}
    if record.get("crs") and isinstance(frame, gpd.GeoDataFrame) and frame.crs is None:
        frame = frame.set_crs(parse_crs(record["crs"]))
    return frame.rename(columns=whole)


def _read_parquet(path: Path) -> pd.DataFrame:
    with path.open("rb") as file:  # By name, pyarrow would look for a URI in it.
        try:
            frame = gpd.read_parquet(file)
        except ValueError:  # It has no geometry.
            frame = pd.read_parquet(file)
    frame = with_index_columns(frame).reset_index(drop=True)
    remember_operations(frame, from_tags(frame.attrs.get("geogis", {})))
    return frame


def pick_layer(
    path: Path, names: list[str], given: str | None, likely: list[str] | None = None
) -> str:
    """The layer or sheet that was asked for, or the only one that can be meant."""
    names = [name for name in names if name != "layer_styles"]
    if given is not None:
        found = [name for name in names if name == given] or [
            name for name in names if name.strip().casefold() == given.strip().casefold()
        ]
    elif len(names) == 1:
        return names[0]
    else:
        found = [name for name in names if name.casefold() == "stations"] or likely or []
    if len(found) != 1:
        absent = tr(f"There is no '{given}'. ", f"No existe '{given}'. ") if given else ""
        raise InputError(
            absent
            + tr(
                f"{path.name} holds these layers or sheets: {listing(names, 20) or 'none'}. "
                "Choose one with --layer.",
                f"{path.name} contiene estas capas u hojas: {listing(names, 20) or 'ninguna'}. "
                "Elija una con --layer.",
            )
        )
    if given is None:
        note(
            tr(
                f"'{found[0]}' of {path.name} is read; --layer chooses another.",
                f"Se lee '{found[0]}' de {path.name}; --layer elige otra.",
            )
        )
    return found[0]
