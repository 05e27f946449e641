"""A print layout of a raster: its map, graticule, colour bar, scale, north and parameters."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpression,
    QgsLayerTree,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QSizeF, Qt
from qgis.PyQt.QtGui import QColor, QFont

from . import compat, runs, shading
from .child import Failure
from .language import tr

# On an A4 page lying down, in mm.
_PAGE, _MARGIN, _SIDE = (297, 210), 18, 62
_MINUTES = (0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800)
_NORTH = ":/images/north_arrows/layout_default_north_arrow.svg"


def raster_to_print(active: QgsMapLayer | None, project: QgsProject) -> QgsRasterLayer:
    """The raster that is chosen; else the top one in sight, of the chosen run if it has any."""
    if shading.is_shading(active):
        active = project.mapLayer(active.customProperty(shading.OWNER))
    root, run = project.layerTreeRoot(), runs.that_made(active, project)
    shown = [node.layer() for node in root.findLayers() if node.isVisible()]
    own = [layer for layer in shown if run and layer is not None and layer.id() in run.layers]
    for layer in (active, *own, *shown):
        if isinstance(layer, QgsRasterLayer) and layer.width() and not shading.is_shading(layer):
            if not layer.crs().isValid():
                raise Failure(
                    tr(f"'{layer.name()}' has no CRS.", f"'{layer.name()}' no tiene SRC.")
                )
            return layer
    raise Failure(tr("Choose a raster to print.", "Elija un ráster para imprimir."))


def make_layout(raster: QgsRasterLayer, project: QgsProject) -> QgsPrintLayout:
    layout, manager = QgsPrintLayout(project), project.layoutManager()
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*_PAGE))
    names = (raster.name() + f" ({n})" * (n > 1) for n in range(1, len(manager.layouts()) + 2))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))
    run, layers = runs.that_made(raster, project), _layers(raster, project)
    chart = _map(layout, raster, layers)
    left = _MARGIN + chart.sizeWithUnits().width() + 12
    title = " — ".join(filter(None, [run and run.values.get("TITLE"), raster.name()]))
    _label(layout, "title", _literal(title), 16, (_MARGIN, 8, 260, 10))
    legend = _legend(layout, chart, [x for x in layers if not shading.is_shading(x)])
    _place(legend, "legend", left - 2, _MARGIN + 4)
    # From the layer, so that the page follows "Run again".
    lines = f"layer_property({QgsExpression.quotedString(raster.id())}, 'abstract')"
    lines = f"replace({lines}, ': ', ':' || char(160))"  # A line does not break before a value.
    crs = " ".join(filter(None, [raster.crs().description(), raster.crs().authid()]))
    text = f"[% replace({lines}, char(10), '  ·  ') %]\n{tr('CRS', 'SRC')}: {_literal(crs)}"
    bottom = _MARGIN + 6 + chart.sizeWithUnits().height()
    # Under a tall map the text needs the whole width. Under a low one it would run into the legend.
    width = _PAGE[0] - 2 * _MARGIN if bottom > 170 else chart.sizeWithUnits().width()
    _label(layout, "parameters", text, 8, (_MARGIN, bottom + 8, width, _PAGE[1] - bottom - 12))
    _scale_bar(layout, chart, left, max(bottom - 10, 160))
    _north_arrow(layout, chart)
    manager.addLayout(layout)
    return layout


def _literal(text: str) -> str:
    """A label takes [% %] for an expression."""
    return (
        f"[% {QgsExpression.quotedString(text.replace('%]', '% ]'))} %]" if "[%" in text else text
    )


def _layers(raster: QgsRasterLayer, project: QgsProject) -> list[QgsMapLayer]:
    """With the vector layers in sight, but of a map set's contours only its own."""
    root, run = project.layerTreeRoot(), runs.that_made(raster, project)
    own = run.layers if run else {}
    contours = raster.source().replace("\\", "/").split("/")[-1].rpartition(".")[0] + "_contours"
    found = []
    for layer in root.layerOrder():
        shown, product = root.findLayer(layer.id()).isVisible(), own.get(layer.id(), {})
        if product.get("style") == "contours":
            shown = product["layer"] == contours
        elif isinstance(layer, QgsRasterLayer):
            shown = shown and layer.customProperty(shading.OWNER) == raster.id()
        if layer.id() == raster.id():
            break  # What lies under it would be hidden, or would show only at its rim.
        found += [layer] * shown
    return [*found, raster]


def _place(item: QgsLayoutItem, name: str, x: float, y: float, *size: float) -> None:
    item.setId(name)
    item.layout().addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(x, y))
    if size:
        item.attemptResize(QgsLayoutSize(*size))


def _font(size: float) -> QFont:
    font = QFont()
    font.setPointSizeF(size)
    return font


def _label(layout: QgsPrintLayout, name: str, text: str, size: float, box: tuple) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setFont(_font(size))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    _place(label, name, *box)


def _map(layout: QgsPrintLayout, raster: QgsRasterLayer, layers: list) -> QgsLayoutItemMap:
    chart, plane = QgsLayoutItemMap(layout), _plane(raster)
    change = QgsCoordinateTransform(raster.crs(), plane, layout.project())
    extent = change.transformBoundingBox(raster.extent())
    extent.scale(1.03)
    room = _PAGE[0] - _MARGIN - _SIDE - 14, _PAGE[1] - 2 * _MARGIN - 20
    per_unit = min(room[0] / extent.width(), room[1] / extent.height())
    size = max(per_unit * extent.width(), 80), max(per_unit * extent.height(), 80)
    _place(chart, "map", _MARGIN, _MARGIN + 6, *size)
    chart.setCrs(plane)
    chart.setExtent(extent)  # This changes the item's height, and without it zooming fails.
    chart.attemptResize(QgsLayoutSize(*size))
    chart.zoomToExtent(extent)
    chart.setLayers(layers)
    chart.setKeepLayerSet(True)
    chart.setFrameEnabled(True)
    _graticule(chart, raster.crs())
    return chart


def _plane(raster: QgsRasterLayer) -> QgsCoordinateReferenceSystem:
    """A map in degrees is stretched and has no one scale, so it is projected about its middle."""
    if not raster.crs().isGeographic():
        return raster.crs()
    middle = raster.extent().center()
    projection = f"+proj=laea +lon_0={middle.x():.4f} +lat_0={middle.y():.4f} +units=m"
    text = raster.crs().toProj().replace("+proj=longlat", projection)
    return QgsCoordinateReferenceSystem.fromProj(text)


def _degrees(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """Those of its own datum; of WGS 84 if that has no code; and none for a local plane."""
    if crs.isGeographic():
        return crs
    own = QgsCoordinateReferenceSystem(crs.geographicCrsAuthId())
    on_earth = "+proj=" in crs.toProj()
    return own if own.isValid() or not on_earth else QgsCoordinateReferenceSystem("EPSG:4326")


def _graticule(chart: QgsLayoutItemMap, crs: QgsCoordinateReferenceSystem) -> None:
    """On the map's own datum. A local plane has no latitudes, and gets its coordinates."""
    grid, kinds, box = (
        QgsLayoutItemMapGrid("graticule", chart),
        QgsLayoutItemMapGrid,
        chart.extent(),
    )
    degrees = _degrees(crs)
    if degrees.isValid():
        change = QgsCoordinateTransform(chart.crs(), degrees, chart.layout().project())
        box = change.transformBoundingBox(box)
        least = 60 * max(box.width(), box.height()) / 8
        step = next((minutes for minutes in _MINUTES if minutes >= least), _MINUTES[-1]) / 60
        formats = kinds.AnnotationFormat
        grid.setCrs(degrees)
        grid.setAnnotationFormat(
            formats.DegreeMinute if least > 0.5 else formats.DegreeMinuteSecond
        )
    else:
        step = float(f"{max(box.width(), box.height()) / 5:.1g}")
    grid.setIntervalX(step)
    grid.setIntervalY(step)
    grid.setGridLineColor(QColor(0, 0, 0, 110))
    grid.setGridLineWidth(0.1)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(0)
    text, sides, shows = grid.annotationTextFormat(), kinds.BorderSide, kinds.DisplayMode
    text.setSize(8)
    grid.setAnnotationTextFormat(text)
    for side in (sides.Left, sides.Right):
        grid.setAnnotationDirection(kinds.AnnotationDirection.Vertical, side)
        grid.setAnnotationDisplay(shows.LatitudeOnly, side)
    for side in (sides.Top, sides.Bottom):
        grid.setAnnotationDisplay(shows.LongitudeOnly, side)
    chart.grids().addGrid(grid)
    chart.updateBoundingRect()  # Or its numbers are cut off.


def _legend(layout: QgsPrintLayout, chart: QgsLayoutItemMap, layers: list) -> QgsLayoutItemLegend:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(chart)
    legend.setAutoUpdateModel(False)
    legend.setBackgroundEnabled(False)
    legend.setLegendFilterByMapEnabled(True)
    legend.setStyleFont(compat.LEGEND_LABEL, _font(8))
    legend.setSymbolHeight(3)
    root: QgsLayerTree = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in [layers[-1], *layers[:-1]]:
        node = root.addLayer(layer)
        QgsLegendRenderer.setNodeLegendStyle(node, compat.LEGEND_HIDDEN)
    node = root.findLayer(layers[-1].id())
    if len(legend.model().layerLegendNodes(node)) == 2:  # The name of the band, and the bar.
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, [1])
        QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, 1, QSizeF(7, 55))
        legend.model().refreshLayerLegend(node)
    return legend


def _scale_bar(layout: QgsPrintLayout, chart: QgsLayoutItemMap, left: float, top: float) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(chart)
    bar.applyDefaultSettings()
    metres = chart.scale() * 0.024  # Two segments in no more than the side's width.
    step = next(f * 10.0**p for p in range(7, -3, -1) for f in (5, 2, 1) if f * 10.0**p <= metres)
    unit, name, size = (compat.KILOMETRES, "km", 1000) if step >= 500 else (compat.METRES, "m", 1)
    bar.setUnits(unit)
    bar.setUnitLabel(name)
    bar.setNumberOfSegments(int(2 * metres / step))
    bar.setNumberOfSegmentsLeft(0)
    bar.setUnitsPerSegment(step / size)
    bar.setHeight(2)
    text = bar.textFormat()
    text.setSize(8)
    bar.setTextFormat(text)
    _place(bar, "scale", left - 2, top)
    bar.resizeToMinimumWidth()


def _north_arrow(layout: QgsPrintLayout, chart: QgsLayoutItemMap) -> None:
    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(_NORTH)
    arrow.setLinkedMap(chart)
    if _degrees(chart.crs()).isValid():
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    _place(arrow, "north", _MARGIN + chart.sizeWithUnits().width() - 14, _MARGIN + 9, 11, 14)
