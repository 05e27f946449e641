"""The columns of a layer's copy, without the losses that a plain export would bring."""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProviderRegistry,
    QgsSqliteUtils,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from . import compat


def table(layer: QgsVectorLayer, features: list[QgsFeature]) -> tuple[QgsFields, list[list]]:
    """The fields to write, and the cells of each feature."""
    # A GeoPackage's own row number is not one of the user's columns.
    keys = layer.primaryKeyAttributes() if layer.providerType() == "ogr" else []
    typed = _as_typed(layer, features)
    fields, columns = QgsFields(), []
    for index, field in enumerate(layer.fields()):
        if index in keys:
            continue
        cells = [feature[index] for feature in features]
        texts = typed.get(field.name()) or _with_zones(layer, field.name(), cells)
        fields.append(QgsField(field.name(), compat.TEXT) if texts else field)
        columns.append(texts or cells)
    return fields, [[column[row] for column in columns] for row in range(len(features))]


def _with_zones(layer: QgsVectorLayer, name: str, cells: list) -> list | None:
    """Times that have a zone, as text: QGIS 3.22 writes a GeoPackage's times without it."""
    times = [cell if isinstance(cell, QDateTime) and cell.isValid() else None for cell in cells]
    if all(time.timeSpec() == Qt.TimeSpec.LocalTime for time in filter(None, times)):
        if not (any(times) and _stored_in_utc(layer, name)):
            return None
        for time in filter(None, times):
            time.setTimeSpec(Qt.TimeSpec.UTC)
    return [time and time.toString(Qt.DateFormat.ISODateWithMs) for time in times]


def _stored_in_utc(layer: QgsVectorLayer, name: str) -> bool:
    """QGIS 3.22 also reads a GeoPackage's times without their zone, so the file is asked."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if layer.storageType() != "GPKG":
        return False
    uri, quoted = Path(parts["path"]).absolute().as_uri(), QgsSqliteUtils.quotedIdentifier
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as file:
        (first,) = file.execute("SELECT table_name FROM gpkg_contents").fetchone()
        source = quoted(parts.get("layerName") or first)
        return bool(
            file.execute(f"SELECT min({quoted(name)} LIKE '%Z') FROM {source}").fetchone()[0]
        )
    return False


def _as_typed(layer: QgsVectorLayer, features: list[QgsFeature]) -> dict[str, list]:
    """The columns of delimited text in which QGIS took a name such as 007 for the number 7."""
    if layer.providerType() != "delimitedtext":
        return {}
    source = re.sub(r"(?<=[?&])(detectTypes|subset|field)=[^&]*", "", layer.source())
    raw = QgsVectorLayer(f"{source}&detectTypes=no", "", "delimitedtext")
    rows, found = {row.id(): row.attributes() for row in raw.getFeatures()}, {}
    for index, name in enumerate(raw.fields().names()):
        if layer.fields().field(name).type() in compat.WHOLE_NUMBERS:
            cells = [rows[feature.id()][index] or None for feature in features]
            if any(re.match(r"0\d", cell) for cell in filter(None, cells)):
                found[name] = cells
    return found
