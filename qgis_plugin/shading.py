"""Light and shade over a raster: a layer of its own above it, which goes on and off with it."""

from __future__ import annotations

from qgis.core import QgsHillshadeRenderer, QgsLayerTreeLayer, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtGui import QPainter

from . import ramps
from .language import tr

WANTED, OWNER = "geogis/wants_shading", "geogis/shading_of"
# Flat ground is darkened to a middle grey, which hard light leaves as it is, so the legend stays
# true. QGIS 3.22 counts the sun's height from the zenith: at 45° that makes no difference.
_AZIMUTH, _ALTITUDE, _CONTRAST, _BRIGHTNESS = 315, 45, -25, -29
_RELIEF = 0.1  # The span of the values, as a share of the map's width.


def is_shading(layer: object) -> bool:
    return isinstance(layer, QgsRasterLayer) and bool(layer.customProperty(OWNER))


def fit_relief(layer: QgsRasterLayer) -> None:
    """mGal are no metres, so the exaggeration comes from the raster itself."""
    low, high = ramps.value_range(layer, centred=False)
    size = max(layer.extent().width(), layer.extent().height())
    layer.renderer().setZFactor(_RELIEF * size / (high - low))


class Shading(QObject):
    """A raster gets its shading when it is first shown. If the user removes that, it stays away."""

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self._project, self._shown = project, {}
        self._timer = QTimer(self, singleShot=True, interval=0, timeout=self.update)
        root = project.layerTreeRoot()
        self._signals = root.visibilityChanged, root.addedChildren, project.layersRemoved
        for signal in self._signals:
            signal.connect(self._later)

    def stop(self) -> None:
        self._timer.stop()
        for signal in self._signals:
            signal.disconnect(self._later)

    def _later(self, *_: object) -> None:
        self._timer.start()

    def update(self) -> None:
        root = self._project.layerTreeRoot()
        for layer in list(self._project.mapLayers().values()):
            node = root.findLayer(layer.id())
            if node is None:
                continue
            if is_shading(layer):
                self._follow(node, root.findLayer(layer.customProperty(OWNER)))
            elif node.customProperty(WANTED) and node.itemVisibilityChecked() and layer.isValid():
                node.removeCustomProperty(WANTED)
                self._add(layer, node)

    def _follow(self, node: QgsLayerTreeLayer, owner: QgsLayerTreeLayer | None) -> None:
        if owner is None:
            self._project.removeMapLayer(node.layerId())
            return
        shown = owner.itemVisibilityChecked()
        # Only a change is followed, so that the shading alone can be switched off.
        if self._shown.setdefault(node.layerId(), shown) != shown:
            self._shown[node.layerId()] = shown
            node.setItemVisibilityChecked(shown)

    def _add(self, layer: QgsRasterLayer, node: QgsLayerTreeLayer) -> None:
        shade = QgsRasterLayer(layer.source(), layer.name() + tr(", shading", ", sombreado"))
        shade.setCrs(layer.crs())
        shade.setRenderer(QgsHillshadeRenderer(shade.dataProvider(), 1, _AZIMUTH, _ALTITUDE))
        shade.brightnessFilter().setBrightness(_BRIGHTNESS)
        shade.brightnessFilter().setContrast(_CONTRAST)
        shade.setBlendMode(QPainter.CompositionMode.CompositionMode_HardLight)
        shade.setCustomProperty(OWNER, layer.id())
        fit_relief(shade)
        ramps.smooth(shade)
        self._project.addMapLayer(shade, False)
        group = node.parent()
        group.insertLayer(group.children().index(node), shade).setExpanded(False)
        self._shown[shade.id()] = True
