"""Read GIS layers: GeoPackage, shapefile, GeoJSON, GeoParquet and others that GDAL knows."""

from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import ignoring, listing, note
from geogis.io.provenance import from_tags, read_side_file, remember_operations
from geogis.spatial.crs import parse_crs
from geogis.tables.columns import with_index_columns

_MANY_LAYERS = (".gpx", ".kml", ".kmz")


def read_vector(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    try:
        if path.suffix.lower() == ".parquet":
            return _read_parquet(path)
        # GDAL reads an archive or a URL into some names unless they are absolute.
        source = _document(path) if path.suffix.lower() == ".kmz" else path.resolve()
        with ignoring(UserWarning, "Measured"):  # Measures (M) are dropped.
            names = [name for name, _ in pyogrio.list_layers(source)]
            # A GPX file always has five layers, and a KML one has a layer for each folder.
            likely = _filled(source, names) if path.suffix.lower() in _MANY_LAYERS else None
            layer = pick_layer(path, names, layer, likely)
            frame = pyogrio.read_dataframe(source, layer=layer, encoding=encoding)
            tags = pyogrio.read_info(source, layer)["layer_metadata"] or {}
        remember_operations(frame, from_tags(tags))
        return _as_written(frame, read_side_file(path))
    except InputError:
        raise
    except (
        DataSourceError,
        DataLayerError,
        pa.ArrowException,
        BadZipFile,
        ValueError,
        LookupError,
    ) as error:
        raise InputError(
            tr(
                f"Cannot read the layer {path}: {error} Export it again from its program.",
                f"No se puede leer la capa {path}: {error} Expórtela de nuevo desde su programa.",
            )
        ) from None


def _document(kmz: Path) -> bytes:
    with ZipFile(kmz) as archive:
        documents = [name for name in archive.namelist() if name.lower().endswith(".kml")]
        return archive.read(documents[0])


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
    try:
        frame = gpd.read_parquet(path)
    except ValueError:  # It has no geometry.
        frame = pd.read_parquet(path)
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
