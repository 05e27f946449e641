"""The styles that the engine asks for by name."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from qgis.core import (
    QgsArrowSymbolLayer,
    QgsExpression,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsHashedLineSymbolLayer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsSymbolLayerUtils,
    QgsTextFormat,
    QgsVectorFieldSymbolLayer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from . import columns, compat
from .catalogue import VERDICT_WORDS, YES_WORDS
from .headers import matches
from .language import tr
from .ramps import colour_raster, ramp

Rule = tuple[str, str, QgsSymbol]  # label, filter, symbol

_INK, _ALARM, _BLANK = "#20262e", "#e0001a", "#ffffff"
_KEPT, _CHECK = "#00914b", "#f08c00"
_LONGEST_ARROW = 18.0  # mm
_FEW_INDEX_LINES = 3


def apply(layer: QgsMapLayer, style: str, field: str | None, unit: str) -> None:
    if isinstance(layer, QgsRasterLayer):
        colour_raster(layer, style, unit)
    elif style in _STYLES and layer.geometryType() == _STYLES[style][0]:
        root = QgsRuleBasedRenderer.Rule(None)
        for label, condition, symbol in _STYLES[style][1](layer, _column(layer, field)):
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
        layer.setRenderer(QgsRuleBasedRenderer(root))
        show_verdicts(layer)
    layer.triggerRepaint()


def show_verdicts(layer: QgsVectorLayer) -> None:
    """Marks over the stations that are kept or dropped, in a style that is made of rules."""
    renderer, field = layer.renderer(), columns.verdict_field(layer)
    if isinstance(renderer, QgsRuleBasedRenderer) and layer.geometryType() == compat.POINT:
        root = renderer.rootRule()
        marks = {"keep": (tr("Kept", "Conservada"), "circle", _KEPT, 4.2)}
        marks["drop"] = tr("Dropped", "Descartada"), "cross2", _INK, 3.2
        for word, (label, shape, colour, size) in marks.items():
            name = f"geogis: {word}"
            rule = next((r for r in root.children() if r.description() == name), None)
            words = ", ".join(map(QgsExpression.quotedString, VERDICT_WORDS[word]))
            column = QgsExpression.quotedColumnRef(field) if field else "''"
            condition = f"lower(trim({column})) IN ({words})"
            if rule is not None:
                rule.setFilterExpression(condition)
            elif field:
                symbol = _ring(colour, shape, size)
                root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label, name))
        layer.legend().itemsChanged.emit()
    layer.triggerRepaint()


def _ring(colour: str, shape: str = "circle", size: float = 4.2) -> QgsSymbol:
    ring = {"name": shape, "style": "no", "color": "0,0,0,0", "outline_width": "0.7"}
    return QgsMarkerSymbol.createSimple(ring | {"size": str(size), "outline_color": colour})


def _column(layer: QgsVectorLayer, name: str | None) -> str | None:
    """The column's name in this layer, which a shapefile has cut to ten letters."""
    names = layer.fields().names()
    return next((found for found in (name, (name or "")[:10]) if found in names), None)


def _numbers(layer: QgsVectorLayer, field: str | None) -> list[float]:
    values = layer.uniqueValues(layer.fields().lookupField(field)) if field else []
    return sorted(v for v in values if isinstance(v, (int, float)) and math.isfinite(v))


def _is_true(field: str) -> str:
    cell = f"replace(lower(trim(to_string({QgsExpression.quotedColumnRef(field)}))), 'í', 'i')"
    return f"{cell} IN ({', '.join(map(QgsExpression.quotedString, YES_WORDS))})"


def _classes(
    field: str,
    breaks: list[float],
    colours: str,
    symbol: Callable[[str], QgsSymbol],
    unit: str = "",
) -> list[Rule]:
    """A rule for each span between breaks. The first and the last are open, so none is left out."""
    column, colour = QgsExpression.quotedColumnRef(field), ramp(colours).color
    rules = []
    for i, (low, high) in enumerate(zip([None, *breaks], [*breaks, None])):
        limits = [(">=", low), ("<", high)]
        condition = " AND ".join(f"{column} {sign} {v!r}" for sign, v in limits if v is not None)
        if low is None or high is None:
            label = f"< {high:.10g}" if low is None else f"≥ {low:.10g}"
        else:
            label = f"{low:.10g} … {high:.10g}"
        label = f"{field} {label} {unit}".rstrip()
        rules.append((label, condition, symbol(colour(i / len(breaks)).name())))
    return rules


def _round_breaks(low: float, high: float, count: int) -> list[float]:
    breaks = QgsSymbolLayerUtils.prettyBreaks(low, high, count) if low < high else []
    return [float(f"{value:.10g}") for value in breaks if low < value < high]


def _dot(colour: str, size: float = 1.8) -> QgsSymbol:
    return QgsMarkerSymbol.createSimple(
        {"color": colour, "size": str(size), "outline_color": _INK, "outline_width": "0.1"}
    )


def _line(colour: str, width: float = 0.6) -> QgsSymbol:
    return QgsLineSymbol.createSimple({"color": colour, "width": str(width)})


def _line_of(drawing: QgsSymbolLayer) -> QgsSymbol:
    # Given to the constructor, the layer would be freed twice in QGIS 3.22.
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, drawing)
    return symbol


def _stations(layer: QgsVectorLayer, field: str | None) -> list[Rule]:
    values = _numbers(layer, field)
    tail = len(values) // 100
    breaks = _round_breaks(values[tail], values[-1 - tail], 7) if values else []
    if breaks:
        blank = f"{QgsExpression.quotedColumnRef(field)} IS NULL"
        rules = _classes(field, breaks, "values", _dot)
        rules.append((tr("No value", "Sin valor"), blank, _dot(_BLANK)))
    else:
        size = 0.5 if layer.featureCount() > 300 else 1.8
        rules = [(tr("Station", "Estación"), "", _dot(_INK, size))]
    return rules + _doubts(layer)


def _changes(layer: QgsVectorLayer, field: str | None) -> list[Rule]:
    if not (breaks := _about_zero(layer, field)):
        return _stations(layer, None)
    rules = _classes(field, breaks, "diverging", lambda colour: _dot(colour, 3), "mGal")
    blank = f"{QgsExpression.quotedColumnRef(field)} IS NULL"
    return [*rules, (tr("No value", "Sin valor"), blank, _dot(_INK, 1)), *_doubts(layer)]


def _about_zero(layer: QgsVectorLayer, field: str | None) -> list[float]:
    steps = _round_breaks(0, max(map(abs, _numbers(layer, field)), default=0), 4)[:3]
    return [-step for step in reversed(steps)] + steps


def _doubts(layer: QgsVectorLayer) -> list[Rule]:
    suspect = matches(layer.fields().names(), "suspect")[:1]
    rules = [(tr("Suspect", "Dudosa"), _is_true(name), _ring(_ALARM)) for name in suspect]
    if _column(layer, "screen_status"):
        marked = "\"screen_status\" = 'check'"
        rules.append((tr("To check", "A revisar"), marked, _ring(_CHECK, size=3.4)))
    return rules


def _ties(layer: QgsVectorLayer, field: str | None) -> list[Rule]:
    if not (breaks := _about_zero(layer, field)):
        return [("", "", _line(_INK, 0.4))]
    rules = _classes(field, breaks, "ties", _line, "mGal")
    for i, (_, _, symbol) in enumerate(rules):
        symbol.setWidth(0.4 + 0.3 * abs(i - len(breaks) // 2))
    blank = f"{QgsExpression.quotedColumnRef(field)} IS NULL"
    return [*rules, (tr("No value", "Sin valor"), blank, _line(_INK, 0.15))]


def _edges(layer: QgsVectorLayer, field: str | None) -> list[Rule]:
    """Wider where they are stronger, with ticks toward the lighter side, as on a fault."""
    values = _numbers(layer, field)
    breaks = _round_breaks(values[0], values[-1], 4) if values else []
    rules = _classes(field, breaks, "values", _line) if breaks else [("", "", _line(_INK))]
    for i, (_, _, symbol) in enumerate(rules):
        symbol.setColor(QColor(_INK))
        symbol.setWidth(0.2 + 0.15 * i)
        symbol.appendSymbolLayer(_ticks(1.2))
    return rules


def _bands(layer: QgsVectorLayer, field: str | None) -> list[Rule]:
    def fill(colour: str) -> QgsSymbol:
        return QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"})

    levels = _numbers(layer, field)[1:]
    if not levels:
        return [("", "", fill(ramp("values").color(0.5).name()))]
    return _classes(field, levels[:: 1 + len(levels) // 60], "values", fill)


def _contours(layer: QgsVectorLayer, field: str | None) -> list[Rule]:
    index = _is_true("is_index")
    _label_contours(layer, field or "level", index)
    return [
        (tr("Index contour", "Curva maestra"), index, _line(_INK, 0.35)),
        (tr("Contour", "Curva"), f"NOT {index}", _line(_INK, 0.12)),
        (tr("Closed low", "Mínimo cerrado"), _is_true("closed_low"), _inward_ticks()),
    ]


def _label_contours(layer: QgsVectorLayer, field: str, index: str) -> None:
    indexed = {feature[field] for feature in layer.getFeatures(index)}
    level = f"to_string({QgsExpression.quotedColumnRef(field)})"
    text, labels = QgsTextFormat(), QgsPalLayerSettings()
    text.setSize(8)
    text.setColor(QColor(_INK))
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.7)
    labels.setFormat(text)
    labels.fieldName = f"if({index}, {level}, NULL)" if len(indexed) > _FEW_INDEX_LINES else level
    labels.isExpression = True
    labels.placement = compat.ALONG_LINE
    labels.lineSettings().setPlacementFlags(compat.ON_LINE)
    labels.repeatDistance = 120
    labels.thinningSettings().setMinimumFeatureSize(15)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def _ticks(length: float) -> QgsSymbolLayer:
    """On the right of the line."""
    ticks = QgsHashedLineSymbolLayer()
    ticks.setSubSymbol(_line(_INK, 0.12))
    ticks.setHashLength(length)
    ticks.setInterval(2.5)
    ticks.setOffset(length / 2)
    return ticks


def _inward_ticks() -> QgsSymbol:
    clockwise = "exterior_ring(force_rhr(make_polygon($geometry)))"
    turned = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": clockwise, "SymbolType": "Line"}
    )
    turned.setSubSymbol(_line_of(_ticks(0.7)))
    return _line_of(turned)


def _arrows(layer: QgsVectorLayer, field: str | None) -> list[Rule]:
    pairs = [(feature["east"], feature["north"]) for feature in layer.getFeatures()]
    lengths = [math.hypot(*p) for p in pairs if all(isinstance(v, (int, float)) for v in p)]
    longest = max(filter(math.isfinite, lengths), default=0)
    arrow = QgsArrowSymbolLayer.create(
        {"arrow_width": "0.4", "arrow_start_width": "0.4", "is_curved": "0"}
        | {"head_length": "2", "head_thickness": "0.9"}
    )
    arrow.setSubSymbol(QgsFillSymbol.createSimple({"color": _ALARM, "outline_style": "no"}))
    vector = QgsVectorFieldSymbolLayer.create({"x_attribute": "east", "y_attribute": "north"})
    vector.setScale(_LONGEST_ARROW / (longest or 1))
    vector.setSubSymbol(_line_of(arrow))
    symbol = _dot(_INK, 1.4)
    symbol.insertSymbolLayer(0, vector)
    # The legend draws a vector field so wide that no label shows, so the name gives the scale.
    name = re.sub(r", (up to|hasta) \S+ m$", "", layer.name())
    layer.setName(name + tr(f", up to {longest:.3g} m", f", hasta {longest:.3g} m"))
    return [("", "", symbol)]


_STYLES = {
    "stations": (compat.POINT, _stations),
    "changes": (compat.POINT, _changes),
    "arrows": (compat.POINT, _arrows),
    "ties": (compat.LINE, _ties),
    "edges": (compat.LINE, _edges),
    "contours": (compat.LINE, _contours),
    "bands": (compat.POLYGON, _bands),
}
