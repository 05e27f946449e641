"""Write layers and tables. The file's extension picks the format."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geogis.core.errors import OutputError
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.io.formats import LAYER_SUFFIXES, TABLE_SUFFIXES, check_suffix
from geogis.io.layers.drawings import write_dxf, write_kml
from geogis.io.provenance import tag_text, tags, write_side_file
from geogis.io.staging import staged
from geogis.io.tables.write import write_csv, write_xlsx
from geogis.tables.columns import free_name, with_index_columns

Metadata = Mapping[str, Any]


def write_layer(frame: pd.DataFrame, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a layer or table, whole or not at all, in the format of the file's extension.

    CSV and xlsx get the coordinates as columns, and the CRS in a side file that
    :func:`read_stations` finds.
    """
    with staged(overwrite) as stage:
        save_layer(frame, stage.path(Path(path)), {})


def save_layer(
    frame: pd.DataFrame, path: Path, metadata: Metadata, name: str | None = None
) -> None:
    """Write to a path that is already staged. With ``name``, add a layer to a GeoPackage."""
    frame, record = with_index_columns(frame), frame.attrs.get("operation")
    metadata = {**record, **metadata} if isinstance(record, Mapping) else metadata
    check_suffix(path, LAYER_SUFFIXES if isinstance(frame, gpd.GeoDataFrame) else TABLE_SUFFIXES)
    try:
        if name is None:
            _WRITERS[path.suffix.lower()](frame, path, metadata)
        else:
            _geopackage(frame, path, metadata, name)
    except (DataSourceError, DataLayerError) as error:
        raise OutputError(
            tr(
                f"Cannot write {path.name}: {error} Try a GeoPackage (.gpkg).",
                f"No se puede escribir {path.name}: {error} Pruebe con un GeoPackage (.gpkg).",
            )
        ) from None


def for_gis(frame: pd.DataFrame, longest: int = 255) -> pd.DataFrame:
    """Columns as GIS formats need them: one type each, and names that differ in more than case."""
    shape = frame.geometry.name if isinstance(frame, gpd.GeoDataFrame) else None
    frame, names = frame.reset_index(drop=True), dict[Any, str]()
    # Exact lower-case names go first, so that geogis's own columns keep theirs.
    for column in sorted(
        frame.columns, key=lambda c: (len(str(c)) > longest, not str(c).islower())
    ):
        if column == shape:
            continue
        name, room = str(column), longest
        while len((candidate := free_name(name, names.values())).encode()) > longest:
            room -= 1
            name = str(column)[: room + 1]
        names[column] = candidate
        if frame[column].dtype == object:
            cells = frame[column].infer_objects()
            if cells.dtype == object and pd.api.types.infer_dtype(cells) not in ("string", "bytes"):
                cells = cells.map(str, na_action="ignore")
            frame[column] = cells
    if changes := [f"{old} → {new}" for old, new in names.items() if str(old) != new]:
        note(
            tr(
                f"The format needs other column names: {listing(changes, 30)}.",
                f"El formato exige otros nombres de columna: {listing(changes, 30)}.",
            )
        )
    return frame.rename(columns=names)


def _geopackage(frame: pd.DataFrame, path: Path, metadata: Metadata, name: str = "") -> None:
    frame = for_gis(frame)
    pyogrio.write_dataframe(
        frame,
        path,
        layer=name or path.stem,
        driver="GPKG",
        layer_metadata=tags(metadata),
        dataset_metadata=tags(metadata),
        use_arrow=True,
        # Version 1.2 opens in QGIS 3.22 without a warning.
        dataset_options={"VERSION": "1.2"},
        # The key and geometry columns give way to the user's.
        layer_options={
            "FID": free_name("fid", frame.columns),
            "GEOMETRY_NAME": free_name("geom", frame.columns),
        },
    )


def _shapefile(frame: pd.DataFrame, path: Path, metadata: Metadata) -> None:
    """Names are cut to ten bytes. The side file keeps the whole ones, which geogis reads back."""
    short = for_gis(frame, 10)
    pyogrio.write_dataframe(short, path, driver="ESRI Shapefile", encoding="UTF-8")
    whole = {new: str(old) for new, old in zip(short, frame, strict=True) if new != old}
    write_side_file(path, metadata, columns=whole)


def _geojson(frame: pd.DataFrame, path: Path, metadata: Metadata) -> None:
    crs = getattr(frame, "crs", None)
    if crs is not None and crs.to_authority(min_confidence=100) is None:
        raise OutputError(
            tr(
                "GeoJSON can state only a CRS that has a code, and this one has none. Write a "
                "GeoPackage (.gpkg).",
                "GeoJSON solo puede declarar un SRC con código, y este no lo tiene. Escriba un "
                "GeoPackage (.gpkg).",
            )
        )
    options = {"SIGNIFICANT_FIGURES": "17", "DESCRIPTION": tag_text(metadata)}
    pyogrio.write_dataframe(for_gis(frame), path, driver="GeoJSON", layer_options=options)


def _parquet(frame: pd.DataFrame, path: Path, metadata: Metadata) -> None:
    frame = for_gis(frame)
    frame.attrs = {"geogis": tags(metadata)}
    frame.to_parquet(path, index=False)


_WRITERS: dict[str, Callable[[pd.DataFrame, Path, Metadata], None]] = {
    ".gpkg": _geopackage,
    ".csv": write_csv,
    ".xlsx": write_xlsx,
    ".shp": _shapefile,
    ".geojson": _geojson,
    ".parquet": _parquet,
    ".dxf": write_dxf,
    ".kml": lambda frame, path, metadata: write_kml(for_gis(frame), path, metadata),
}
