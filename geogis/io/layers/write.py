"""Write layers and tables. The file's extension picks the format."""

import re
import sqlite3
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from geogis.core.errors import OutputError
from geogis.core.language import tr
from geogis.core.messages import ignoring, listing, note
from geogis.io.formats import LAYER_SUFFIXES, TABLE_SUFFIXES, check_suffix
from geogis.io.layers.drawings import write_dxf, write_kml, write_text_layer
from geogis.io.layers.plain_names import for_writing
from geogis.io.layers.whole import short_part
from geogis.io.provenance import tag_text, tags, write_side_file
from geogis.io.staging import is_short_of_room, no_room, staged
from geogis.io.tables.write import write_csv, write_xlsx
from geogis.spatial.crs import likely_code
from geogis.tables.columns import free_name, with_index_columns

Metadata = Mapping[str, Any]

_ENDINGS = {".prj": b"]]", ".cpg": b"UTF-8", ".dbf": b"\x1a"}  # of a shapefile's parts
_NO_ROOM = re.compile("disk is full|No space left|File too large|quota", re.IGNORECASE)


def write_layer(frame: pd.DataFrame, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a layer or a table, whole or not at all.

    CSV and xlsx files get the coordinates as columns, and the CRS in a side file that
    :func:`read_stations` finds.

    Parameters
    ----------
    frame : GeoDataFrame or DataFrame
        The rows to write.
    path : str or Path
        The file. Its extension gives the format: ``.gpkg``, ``.csv``, ``.xlsx`` or ``.parquet``,
        and for a layer also ``.shp``, ``.geojson``, ``.dxf`` or ``.kml``.
    overwrite : bool
        Replace the file if it exists. Otherwise that is an error.

    Examples
    --------
    The CRS need not be given again.

    >>> import geogis
    >>> wells = geogis.read_stations("basin/wells.csv", "EPSG:22193")
    >>> geogis.write_layer(wells, "my_wells.csv", overwrite=True)
    >>> geogis.read_stations("my_wells.csv").crs.to_epsg()
    22193
    """
    with staged(overwrite) as stage, stage.writing(Path(path)) as hidden:
        save_layer(frame, hidden, {})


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
    except (DataSourceError, DataLayerError, sqlite3.Error) as error:
        on_disk = path.suffix.lower() in (".gpkg", ".shp")
        if on_disk and (_NO_ROOM.search(str(error)) or is_short_of_room(path.parent)):
            raise no_room(path) from None
        other = "GeoParquet (.parquet)" if path.suffix.lower() == ".gpkg" else "GeoPackage (.gpkg)"
        raise OutputError(
            tr(
                f"Cannot write {path.name}: {error} Try a {other}.",
                f"No se puede escribir {path.name}: {error} Pruebe con un {other}.",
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
        if frame[column].dtype == object and frame[column].isna().all():
            frame[column] = frame[column].astype("string")  # So that a verdict can be typed in it.
        elif frame[column].dtype == object:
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


class _Uncoded(CRS):
    """pyogrio would search the whole register for it again, at each layer."""

    def to_epsg(self, min_confidence: int = 70) -> None:
        return None


def _geopackage(frame: pd.DataFrame, path: Path, metadata: Metadata, name: str = "") -> None:
    frame = for_gis(frame)
    if (crs := getattr(frame, "crs", None)) is not None and likely_code(crs) is None:
        frame = frame.set_crs(_Uncoded(crs), allow_override=True)
    layer = name or path.stem
    # The format keeps some beginnings for itself, and wants a letter or a digit first.
    if re.match(r"(?i)gpkg|sqlite_|rtree_|\W", layer):
        layer = f"layer_{layer}"
    with for_writing(path) as plain, ignoring(RuntimeWarning, "(?i).*(disk|failed)"):
        pyogrio.write_dataframe(
            frame,
            plain,
            layer=layer,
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
        _verify_geopackage(plain, layer, frame)
        Path(f"{plain}.aux.xml").unlink(missing_ok=True)


_IS_WHOLE = """SELECT
    EXISTS (SELECT 1 FROM gpkg_metadata_reference WHERE table_name = :layer)
    AND EXISTS (SELECT 1 FROM gpkg_metadata_reference WHERE reference_scope = 'geopackage')
    AND EXISTS (SELECT 1 FROM gpkg_ogr_contents WHERE table_name = :layer AND feature_count >= 0)
    AND (SELECT count(*) FROM gpkg_geometry_columns WHERE table_name = :layer) = (
        SELECT count(*) FROM gpkg_extensions
        WHERE table_name = :layer AND extension_name LIKE '%rtree%'
    )"""


def _verify_geopackage(path: Path, layer: str, frame: pd.DataFrame) -> None:
    """GDAL writes the index and the record as it closes the file, and keeps quiet if it cannot."""
    with closing(sqlite3.connect(path)) as base:
        whole = base.execute(_IS_WHOLE, {"layer": layer}).fetchone()[0]
    bare = {"columns": [], "read_geometry": False, "fid_as_index": True}
    whole = whole and len(pyogrio.read_dataframe(path, layer=layer, **bare)) == len(frame)
    if not whole or short_part(path) or Path(f"{path}-journal").exists():
        raise no_room(path)


def _shapefile(frame: pd.DataFrame, path: Path, metadata: Metadata) -> None:
    """Names are cut to ten bytes. The side file keeps the whole ones, which geogis reads back."""
    short = for_gis(frame, 10)
    with for_writing(path) as plain:
        pyogrio.write_dataframe(short, plain, driver="ESRI Shapefile", encoding="UTF-8")
        found = None if short_part(plain) else pyogrio.read_info(plain)
        cut = (
            file
            for file in plain.parent.iterdir()
            if file.suffix in _ENDINGS and not _last_bytes(file).endswith(_ENDINGS[file.suffix])
        )
        if found is None or found["features"] != len(frame) or any(cut):
            raise no_room(path)
    whole = {new: str(old) for new, old in zip(short, frame, strict=True) if new != old}
    write_side_file(path, metadata, columns=whole)


def _last_bytes(file: Path) -> bytes:
    with file.open("rb") as opened:
        opened.seek(max(file.stat().st_size - 8, 0))
        return opened.read()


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
    write_text_layer(for_gis(frame), path, "GeoJSON", layer_options=options)


def _parquet(frame: pd.DataFrame, path: Path, metadata: Metadata) -> None:
    frame = for_gis(frame)
    frame.attrs = {"geogis": tags(metadata)}
    with path.open("wb") as file:
        frame.to_parquet(file, index=False)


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
