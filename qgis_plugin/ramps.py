"""Colour ramps, and the styles of rasters."""

from __future__ import annotations

import math

from qgis.core import (
    QgsColorRamp,
    QgsColorRampLegendNodeSettings,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsLayerTreeLayer,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from . import compat

_LIMITS = "geogis/limits"
# The first two are ColorBrewer's Spectral and RdBu, as in the engine's own figures.
_COLOURS = {
    "values": "#5e4fa2 #3288bd #66c2a5 #abdda4 #e6f598 #ffffbf #fee08b #fdae61 #f46d43 #d53e4f "
    "#9e0142",
    "diverging": "#053061 #2166ac #4393c3 #92c5de #d1e5f0 #f7f7f7 #fddbc7 #f4a582 #d6604d #b2182b "
    "#67001f",
    "magnitude": "#fcfdbf #fe9f6d #de4968 #8c2981 #3b0f70 #000004",
    "relief": "#4f8a5b #a9c08a #ece2b0 #c19a6b #8b6a55 #f5f5f5",
    # A white line could not be seen, so zero is grey.
    "ties": "#08306b #2b83d6 #a0a0a0 #f0653c #99000d",
}
_TAIL = 0.003
_SAMPLE = 250_000


def ramp(name: str) -> QgsGradientColorRamp:
    first, *between, last = map(QColor, _COLOURS.get(name, _COLOURS["values"]).split())
    stops = [QgsGradientStop((i + 1) / (len(between) + 1), c) for i, c in enumerate(between)]
    return QgsGradientColorRamp(first, last, False, stops)


def colour_raster(layer: QgsRasterLayer, style: str, unit: str) -> None:
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    layer.setRenderer(renderer)
    _stretch(layer, ramp(style), value_range(layer, centred=style == "diverging"), unit)
    smooth(layer)


def _stretch(layer: QgsRasterLayer, colours: QgsColorRamp, limits: tuple, unit: str) -> None:
    renderer = layer.renderer()
    renderer.setClassificationMin(limits[0])
    renderer.setClassificationMax(limits[1])
    renderer.createShader(colours)
    legend = QgsColorRampLegendNodeSettings()
    legend.setSuffix(f" {unit}".rstrip())
    renderer.shader().rasterShaderFunction().setLegendSettings(legend)
    layer.setCustomProperty(_LIMITS, _signature(renderer))
    layer.emitStyleChanged()
    layer.legend().itemsChanged.emit()


def _signature(renderer: QgsSingleBandPseudoColorRenderer) -> str:
    items = renderer.shader().rasterShaderFunction().colorRampItemList()
    return " ".join(f"{item.value:.5g}{item.color.name()}" for item in items)


def follow_values(layer: QgsRasterLayer, style: str, unit: str) -> None:
    """Colours stay, for comparing runs, unless the values have left a scale that geogis chose."""
    renderer = layer.renderer()
    if not isinstance(renderer, QgsSingleBandPseudoColorRenderer) or renderer.shader() is None:
        return
    if layer.customProperty(_LIMITS) == _signature(renderer):
        old = renderer.classificationMin(), renderer.classificationMax()
        new = value_range(layer, centred=style == "diverging")
        if max(abs(a - b) for a, b in zip(old, new)) > 0.1 * (new[1] - new[0]):
            _stretch(layer, ramp(style), new, unit)


def smooth(layer: QgsRasterLayer) -> None:
    """Only the picture is resampled, never the values."""
    layer.setResamplingStage(compat.BY_PROVIDER)
    layer.dataProvider().setZoomedInResamplingMethod(compat.CUBIC)


def name_band(node: QgsLayerTreeLayer, unit: str) -> None:
    """The legend's first line, which QGIS calls "Band 1 (Gray)"."""
    QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, unit or " ")
    node.layer().legend().itemsChanged.emit()


def value_range(layer: QgsRasterLayer, centred: bool) -> tuple[float, float]:
    """Round limits that leave out the few extreme cells, which would wash out the rest."""
    low, high = layer.dataProvider().cumulativeCut(1, _TAIL, 1 - _TAIL, sampleSize=_SAMPLE)
    if not math.isfinite(high - low):
        low = high = 0.0
    if centred:
        high = max(abs(low), abs(high))
        low = -high
    if low >= high:
        return low - 1, high + 1
    digits = 2 - math.floor(math.log10(high - low))
    return round(low, digits), round(high, digits)
