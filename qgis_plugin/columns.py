"""The columns of a layer's copy, without the losses that a plain export would bring."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProviderRegistry,
    QgsSqliteUtils,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, Qt

from . import compat
from .headers import matches

# The verdicts given in QGIS on a layer that has a column of its own, which cannot be changed.
OVERRIDE = "verdict_in_qgis"


def verdict_field(layer: QgsVectorLayer) -> str | None:
    names = layer.fields().names()
    return OVERRIDE if OVERRIDE in names else next(iter(matches(names, "verdict")), None)


def in_order(features: Iterable[QgsFeature]) -> list[QgsFeature]:
    """A selection comes in no order, and unsaved rows, which count down from -1, come first."""
    return sorted(features, key=lambda feature: (feature.id() < 0, abs(feature.id())))


def evaluated(layer: QgsVectorLayer, text: str) -> dict[int, object]:
    expression, context, found = QgsExpression(text), layer.createExpressionContext(), {}
    for feature in layer.getFeatures():
        context.setFeature(feature)
        found[feature.id()] = expression.evaluate(context)
    return found


def table(layer: QgsVectorLayer, features: list[QgsFeature]) -> tuple[QgsFields, list[list]]:
    """The fields to write, and the cells of each feature."""
    # A GeoPackage's own row number is not one of the user's columns.
    keys = layer.primaryKeyAttributes() if layer.providerType() == "ogr" else []
    typed = _as_typed(layer, features)
    fields, columns, names = QgsFields(), [], layer.fields().names()
    overridden = matches(names, "verdict") if OVERRIDE in names else []
    for index, field in enumerate(layer.fields()):
        if index in keys or field.name() in overridden:
            continue
        cells = [feature[index] for feature in features]
        texts = typed.get(field.name()) or _with_zones(layer, field.name(), cells)
        if field.name() == OVERRIDE:
            field = QgsField("verdict", compat.TEXT)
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
    with suppress(sqlite3.Error):
        uri = Path(parts["path"]).absolute().as_uri()
        with closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as file:
            (first,) = file.execute("SELECT table_name FROM gpkg_contents").fetchone()
        # A filter is worked out by SQLite, on the text that is stored.
        stored = QgsVectorLayer(f"{parts['path']}|layername={parts.get('layerName') or first}")
        zoneless = f"{QgsSqliteUtils.quotedIdentifier(name)} NOT LIKE '%Z'"
        return stored.setSubsetString(zoneless) and not any(True for _ in stored.getFeatures())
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
