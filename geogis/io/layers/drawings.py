"""Write layers for programs that draw rather than analyse: DXF for CAD, KML for Google Earth."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from geogis.core.language import tr
from geogis.core.messages import note
from geogis.io.provenance import write_side_file
from geogis.spatial.crs import esri_wkt, require_wgs84


def write_dxf(frame: gpd.GeoDataFrame, path: Path, metadata: Mapping[str, Any]) -> None:
    """Contours lie at their level, on layers by kind; DXF holds no other columns."""
    frame = frame[frame.geometry.notna()]
    shapes, layers = frame.geometry.to_numpy(), pd.Series("geogis", frame.index)
    if "level" in frame and frame["level"].dtype.kind in "fiu":
        shapes = shapely.force_3d(shapely.force_2d(shapes), frame["level"].fillna(0).to_numpy())
        layers[:] = "contours"
    for column, name in (("is_index", "index_contours"), ("closed_low", "closed_lows")):
        if column in frame and frame[column].dtype == bool:
            layers[frame[column]] = name
    if set(frame.columns) - {"level", "is_index", "closed_low", frame.geometry.name}:
        note(
            tr(
                f"{path.name} holds the geometry alone, as DXF has no columns.",
                f"{path.name} contiene solo la geometría, ya que DXF no tiene columnas.",
            )
        )
    drawing = gpd.GeoDataFrame({"Layer": layers}, geometry=shapes, crs=frame.crs or "EPSG:4326")
    pyogrio.write_dataframe(drawing, path, driver="DXF")
    write_side_file(path, metadata, crs=frame.crs.to_wkt() if frame.crs else None)
    if frame.crs:
        path.with_suffix(".prj").write_text(esri_wkt(frame.crs), encoding="utf-8")


def write_kml(frame: gpd.GeoDataFrame, path: Path, metadata: Mapping[str, Any]) -> None:
    """Features are labelled by station or level, and keep their columns."""
    require_wgs84(frame.crs, path.name)
    label = next((column for column in ("station", "level") if column in frame), None)
    # GDAL takes the label's column out of the table, so it gets a copy.
    labelled = frame.assign(geogis_label=frame[label].map(str, na_action="ignore") if label else "")
    options = {"NameField": "geogis_label", "DescriptionField": "geogis_none"}
    pyogrio.write_dataframe(labelled, path, driver="KML", dataset_options=options)
    write_side_file(path, metadata)
