"""Write layers for programs that draw rather than analyse: DXF for CAD, KML for Google Earth."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, silenced
from geogis.io.provenance import write_side_file
from geogis.spatial.crs import esri_wkt, horizontal, metres_per_unit, require_wgs84
from geogis.tables.columns import station_names
from geogis.tables.headers import matches
from geogis.tables.heights import find_heights

STATIONS, NAMES = "stations", "station_names"  # the layers of a drawing


def write_text_layer(frame: pd.DataFrame, path: Path, driver: str, **options: Any) -> None:
    """GDAL does not always report a write that fails, so Python does the writing."""
    memory = io.BytesIO()
    pyogrio.write_dataframe(frame, memory, layer=path.stem, driver=driver, **options)
    path.write_bytes(memory.getbuffer())


def write_dxf(frame: gpd.GeoDataFrame, path: Path, metadata: Mapping[str, Any]) -> None:
    """Contours lie at their level, and points at their height with their name as a text."""
    frame = frame[frame.geometry.notna() & ~frame.geometry.is_empty].reset_index(drop=True)
    shapes, layers = frame.geometry.to_numpy(), pd.Series("geogis", frame.index)
    names, held = None, {"level", "is_index", "closed_low", frame.geometry.name}
    if "level" in frame and frame["level"].dtype.kind in "fiu":
        shapes = shapely.force_3d(shapely.force_2d(shapes), frame["level"].fillna(0).to_numpy())
        layers[:] = "contours"
    elif len(frame) and (frame.geom_type == "Point").all():
        shapes, layers[:] = _at_height(frame), STATIONS
        for column in matches(frame.columns, "station")[:1]:
            names, held = station_names(frame[column]).dropna(), {*held, column}
    for column, name in (("is_index", "index_contours"), ("closed_low", "closed_lows")):
        if column in frame and frame[column].dtype == bool:
            layers[frame[column]] = name
    if set(frame.columns) - held:
        note(
            tr(
                f"{path.name} holds places, heights and names alone, as DXF has no columns.",
                f"{path.name} contiene solo posiciones, cotas y nombres: DXF no tiene columnas.",
            )
        )
    drawing = gpd.GeoDataFrame({"Layer": layers}, geometry=shapes, crs=frame.crs or "EPSG:4326")
    if names is not None:
        texts = drawing.loc[names.index].assign(Layer=NAMES, OGR_STYLE=_labels(names, drawing))
        drawing = pd.concat([drawing, texts], ignore_index=True)
    write_text_layer(drawing, path, "DXF")
    write_side_file(path, metadata, crs=frame.crs.to_wkt() if frame.crs else None)
    if frame.crs:
        path.with_suffix(".prj").write_text(esri_wkt(frame.crs), encoding="utf-8")


def _at_height(points: gpd.GeoDataFrame) -> np.ndarray:
    """In the drawing's own unit. A point with no height stays flat."""
    shapes = np.asarray(points.geometry.to_numpy())
    plane = points.crs and horizontal(points.crs)
    try:
        with silenced():
            found = None if plane and plane.is_geocentric else find_heights(points, doubt_ok=True)
            if found is None or found.column is None:
                return shapes
            z = found.metres(blank_ok=True)
    except InputError:
        return shapes  # The column holds no numbers.
    note(
        tr(
            f"The points are drawn at the height in '{found.name}'.",
            f"Los puntos se dibujan a la cota de '{found.name}'.",
        )
    )
    z /= metres_per_unit(plane) if plane and not plane.is_geographic else 1
    flat = shapely.force_2d(shapes)
    return np.where(np.isnan(z), flat, shapely.force_3d(flat, np.nan_to_num(z)))


def _labels(names: pd.Series, drawing: gpd.GeoDataFrame) -> pd.Series:
    """GDAL's styles for texts that are small beside the distance between stations."""
    west, south, east, north = drawing.total_bounds
    size = max(east - west, north - south) / np.sqrt(len(drawing)) / 25 or 1
    # Braces would set a text's format, and a quote would end it.
    tidy = names.map(lambda name: " ".join(name.split()).translate(str.maketrans("{}", "()")))
    escaped = tidy.map(lambda name: re.sub(r'["\\]', r"\\\g<0>", name))
    return escaped.map(lambda name: f'LABEL(t:"{name}",s:{size:.10f}g,p:1)')


def write_kml(frame: gpd.GeoDataFrame, path: Path, metadata: Mapping[str, Any]) -> None:
    """Features are labelled by station or level, and keep their columns."""
    require_wgs84(frame.crs, path.name)
    label = next((column for column in ("station", "level") if column in frame), None)
    # GDAL takes the label's column out of the table, so it gets a copy.
    labelled = frame.assign(geogis_label=frame[label].map(str, na_action="ignore") if label else "")
    options = {"NameField": "geogis_label", "DescriptionField": "geogis_none"}
    write_text_layer(labelled, path, "KML", dataset_options=options)
    write_side_file(path, metadata)
