"""The names that QGIS has moved since 3.22: the new spelling of each, then the old."""

from operator import attrgetter
from typing import Any

import qgis.core
from qgis.PyQt.QtCore import QVariant


def _either(new: str, old: str) -> Any:
    try:
        return attrgetter(new)(qgis.core)
    except AttributeError:
        return attrgetter(old)(qgis.core)


def _source(name: str) -> Any:
    return _either(f"Qgis.ProcessingSourceType.{name}", f"QgsProcessing.SourceType.Type{name}")


def _geometry(name: str) -> Any:
    return _either(f"Qgis.GeometryType.{name}", f"QgsWkbTypes.GeometryType.{name}Geometry")


def _number(name: str) -> Any:
    new = f"Qgis.ProcessingNumberParameterType.{name}"
    return _either(new, f"QgsProcessingParameterNumber.Type.{name}")


FILES, RASTERS, TABLES = map(_source, ("File", "Raster", "Vector"))
SHAPES = _source("VectorAnyGeometry")
POINT, LINE, POLYGON = map(_geometry, ("Point", "Line", "Polygon"))
INTEGER, DOUBLE = map(_number, ("Integer", "Double"))
ADVANCED = _either(
    "Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.Flag.FlagAdvanced"
)
UNCHECKED_GEOMETRY = _either(
    "Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks",
)
WKT = _either(
    "Qgis.CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED"
)
RASTER_WRITTEN = _either(
    "Qgis.RasterFileWriterResult.Success", "QgsRasterFileWriter.WriterError.NoError"
)
ALONG_LINE = _either("Qgis.LabelPlacement.Line", "QgsPalLayerSettings.Placement.Line")
ON_LINE = _either("Qgis.LabelLinePlacementFlag.OnLine", "QgsLabeling.LinePlacementFlag.OnLine")
OPTIONAL = _either(
    "Qgis.ProcessingParameterFlag.Optional", "QgsProcessingParameterDefinition.Flag.FlagOptional"
)
# Under Qt 6, QGIS keeps these as names for the types of QMetaType.
TEXT, WHOLE_NUMBERS = QVariant.String, (QVariant.Int, QVariant.LongLong)
CUBIC = _either("Qgis.RasterResamplingMethod.Cubic", "QgsRasterDataProvider.ResamplingMethod.Cubic")
BY_PROVIDER = _either(
    "Qgis.RasterResamplingStage.Provider", "QgsRasterPipe.ResamplingStage.Provider"
)
LEGEND_LABEL = _either("Qgis.LegendComponent.SymbolLabel", "QgsLegendStyle.Style.SymbolLabel")
LEGEND_HIDDEN = _either("Qgis.LegendComponent.Hidden", "QgsLegendStyle.Style.Hidden")
KILOMETRES = _either("Qgis.DistanceUnit.Kilometers", "QgsUnitTypes.DistanceUnit.DistanceKilometers")
METRES = _either("Qgis.DistanceUnit.Meters", "QgsUnitTypes.DistanceUnit.DistanceMeters")
MESSAGE_INFO = _either("Qgis.MessageLevel.Info", "Qgis.Info")
