"""Turn a QGIS layer into a file for the engine, holding just what QGIS shows of it."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSource,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from . import columns, compat
from .child import Cancelled, Failure
from .language import tr


def layer_of(value: Any, context: QgsProcessingContext) -> QgsVectorLayer | QgsRasterLayer | None:
    """The layer that a parameter's value stands for."""
    # A selection, or the output of an earlier step of a model, comes inside a definition.
    for holder in ("source", "sink"):
        if isinstance(getattr(value, holder, None), QgsProperty):
            value = getattr(value, holder).value(context.expressionContext())[0]
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context)
    return value if isinstance(value, (QgsVectorLayer, QgsRasterLayer)) else None


def file_of(layer: QgsMapLayer, missing_ok: bool = False) -> Path | None:
    """The local file behind a layer, if there is one."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = parts.get("path")
    return Path(path).absolute() if missing_ok and path else existing_file(path)


def existing_file(value: Any) -> Path | None:
    try:
        return Path(value).absolute() if Path(value).is_file() else None
    except (TypeError, ValueError, OSError):  # A layer, or a long URI.
        return None


def is_temporary(path: Path) -> bool:
    return Path(QgsProcessingUtils.tempFolder()) in path.parents


class Exporter:
    """Copies into `folder` the layers that the engine cannot read where they are."""

    def __init__(
        self, folder: Path, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._folder, self._context, self._feedback = folder, context, feedback

    def raster(self, layer: QgsRasterLayer) -> Path:
        provider, path = layer.dataProvider(), existing_file(layer.source())
        blanks = any(provider.userNoDataValues(band + 1) for band in range(layer.bandCount()))
        if path and layer.crs() == provider.crs() and not blanks:
            return path
        if not layer.width():
            raise Failure(
                tr(
                    f"'{layer.name()}' is a picture from a map service, not a grid of values. "
                    "Choose a raster file.",
                    f"'{layer.name()}' es una imagen de un servicio de mapas, no una grilla de "
                    "valores. Elija un archivo ráster.",
                )
            )
        path, pipe = self._path(layer, ".tif"), QgsRasterPipe()
        pipe.set(provider.clone())
        place = layer.width(), layer.height(), layer.extent(), layer.crs()
        writer = QgsRasterFileWriter(str(path))
        if (
            writer.writeRaster(pipe, *place, self._context.transformContext())
            != compat.RASTER_WRITTEN
        ):
            raise _not_copied(layer, "")
        return path

    def vector(self, layer: QgsVectorLayer, rows: list[int] | None = None) -> Path:
        """`rows` are the part of the layer that was asked for: a selection, say."""
        whole = rows is None or len(rows) == layer.featureCount()
        if whole and (path := unchanged_file(layer)):
            return path
        features = self.features(layer)
        if not whole:
            wanted = set(rows)
            features = [feature for feature in features if feature.id() in wanted]
        if not features:
            raise Failure(
                tr(
                    f"'{layer.name()}' gives no features. Check its filter and its selection.",
                    f"'{layer.name()}' no aporta objetos. Revise su filtro y su selección.",
                )
            )
        return self._geopackage(layer, features)

    def features(self, source: QgsFeatureSource) -> list[QgsFeature]:
        checks = [] if isinstance(source, QgsVectorLayer) else [compat.UNCHECKED_GEOMETRY]
        features = []
        for feature in source.getFeatures(QgsFeatureRequest(), *checks):
            self._check_cancel()
            features.append(feature)
        return columns.in_order(features)

    def _geopackage(self, layer: QgsVectorLayer, features: list[QgsFeature]) -> Path:
        path, (fields, rows) = self._path(layer, ".gpkg"), columns.table(layer, features)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        options.layerName = "features"
        options.layerOptions = ["FID=geogis_row", "GEOMETRY_NAME=geogis_shape", "SPATIAL_INDEX=NO"]
        place = layer.wkbType(), layer.crs(), self._context.transformContext()
        writer = QgsVectorFileWriter.create(str(path), fields, *place, options)
        try:
            if writer.errorMessage():
                raise _not_copied(layer, writer.errorMessage())
            for feature, cells in zip(features, rows):
                self._check_cancel()
                row = QgsFeature(fields)
                row.setAttributes(cells)
                row.setGeometry(feature.geometry())
                if not writer.addFeature(row):
                    raise _not_copied(layer, writer.errorMessage())
        finally:
            del writer  # Only this closes the file.
        return path

    def _path(self, layer: QgsMapLayer, suffix: str) -> Path:
        """Named as the layer is, since messages and reports quote the file's name."""
        name = re.sub(r"[^\w ()-]", "_", layer.name()).strip()[:60] or "layer"
        return Path(tempfile.mkdtemp(dir=self._folder)) / (name + suffix)

    def _check_cancel(self) -> None:
        if self._feedback.isCanceled():
            raise Cancelled


def unchanged_file(layer: QgsVectorLayer) -> Path | None:
    """The layer's own file, if the engine would read from it the same as QGIS, or better."""
    provider, path = layer.dataProvider(), file_of(layer)
    if path is None or layer.providerType() != "ogr" or layer.isModified() or layer.subsetString():
        return None
    if layer.fields().names() != provider.fields().names() or layer.crs() != provider.crs():
        return None
    suffix = path.suffix.lower()
    readable = suffix == ".gpkg" or (suffix in (".csv", ".xlsx") and not layer.isSpatial())
    layers = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers
    return path if readable and len(layers(str(path))) == 1 else None


def _not_copied(layer: QgsMapLayer, cause: str) -> Failure:
    return Failure(
        tr(
            f"QGIS could not copy '{layer.name()}' for the engine. Export it to a file. {cause}",
            f"QGIS no pudo copiar '{layer.name()}' para el motor. Expórtela a un archivo. {cause}",
        ).strip()
    )
