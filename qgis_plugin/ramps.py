"""Colour ramps, and the styles of rasters."""

from __future__ import annotations

import math

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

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
    low, high = _range(layer, centred=style == "diverging")
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.createShader(ramp(style))
    legend = QgsColorRampLegendNodeSettings()
    legend.setSuffix(f" {unit}".rstrip())
    renderer.shader().rasterShaderFunction().setLegendSettings(legend)
    layer.setRenderer(renderer)


def _range(layer: QgsRasterLayer, centred: bool) -> tuple[float, float]:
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
