"""The Processing provider."""

from __future__ import annotations

from collections.abc import Callable

from qgis import core
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon

from .algorithm import Algorithm
from .catalogue import ICON, LAYER_SUFFIXES, RASTER_FORMATS, RASTER_SUFFIXES, TOOLS, VERSION


class Provider(QgsProcessingProvider):
    wrote_section = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        # The desktop puts its own here; None means Processing's usual dialog.
        self.make_dialog: Callable = lambda algorithm, parent: None

    def id(self) -> str:
        return "geogis"

    def name(self) -> str:
        return "geogis"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        for tool in TOOLS.values():
            self.addAlgorithm(Algorithm(tool))

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in LAYER_SUFFIXES]

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in RASTER_SUFFIXES]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list:
        """QGIS 4 asks this instead. 4.0 takes tuples; later source has a class for the pair."""
        pair = getattr(core, "QgsProcessingFormatExtensionPair", lambda *both: both)
        return [pair(driver, suffix[1:]) for suffix, driver in RASTER_FORMATS.items()]

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        return "gpkg"  # Whatever the user's default: a shapefile would cut the column names.

    def defaultRasterFileExtension(self) -> str:
        return "tif"
