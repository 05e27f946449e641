"""Have Processing load what a tool wrote, named, styled and in a group."""

from __future__ import annotations

import csv
import json
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from . import compat, styles
from .inputs import is_temporary

# Processing owns each finisher, but would let Python collect the half that is written here.
_waiting: list[_Finisher] = []


def arrange(
    algorithm: QgsProcessingAlgorithm,
    products: list[dict],
    destinations: dict[str, str],
    load_all: bool,
    context: QgsProcessingContext,
) -> None:
    """Replace the plain files that Processing means to load with the layers that are in them."""
    pending = context.layersToLoadOnCompletion()
    asked = {Path(given).absolute(): pending.pop(given, None) for given in destinations.values()}
    context.setLayersToLoadOnCompletion(pending)
    wanted = [
        (product, details)
        for product in products
        if product["kind"] in ("layer", "table", "raster")
        and ((details := asked.get(Path(product["path"]))) or (load_all and context.project()))
    ]
    title = _run_title(algorithm, Path(destinations.get("OUTPUT", "")))
    group = Group(title) if len(wanted) > 1 else None
    for place, (product, own) in enumerate(wanted):
        layer = open_layer(product, _name(algorithm, product, own))
        if not layer.isValid():
            continue  # A format for another program.
        context.temporaryLayerStore().addMapLayer(layer)
        project = own.project if own else context.project()
        details = QgsProcessingContext.LayerDetails(
            layer.name(), project, own.outputName if own else ""
        )
        details.forceName = True
        details.setPostProcessor(_Finisher(product, place, group, project))
        context.addLayerToLoadOnCompletion(layer.id(), details)


def _run_title(algorithm: QgsProcessingAlgorithm, out: Path) -> str:
    return algorithm.displayName() + ("" if is_temporary(out) else f" ({out.name})")


def _name(
    algorithm: QgsProcessingAlgorithm, product: dict, own: QgsProcessingContext.LayerDetails | None
) -> str:
    outputs = algorithm.destinationParameterDefinitions()
    labels = {found.name(): found.description() for found in outputs}
    if own and own.name not in (*labels.values(), "", Path(product["path"]).stem):
        return own.name  # As a model names its output.
    # A temporary file is named after its parameter.
    if product["title"] == "OUTPUT":
        return algorithm.displayName()
    return labels.get(product["title"], product["title"])


def open_layer(product: dict, name: str) -> QgsMapLayer:
    path = product["path"]
    if product["kind"] == "raster":
        return QgsRasterLayer(path, name)
    if product["kind"] == "layer" and path.lower().endswith(".csv") and (uri := _points(path)):
        return QgsVectorLayer(uri, name, "delimitedtext")
    return QgsVectorLayer(
        path + (f"|layername={product['layer']}" if product["layer"] else ""), name
    )


def _points(path: str) -> str | None:
    """A CSV of the engine's has its coordinates in known columns and its CRS in a side file."""
    crs = json.loads(Path(path + ".geogis.json").read_text(encoding="utf-8")).get("crs")
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        header = next(csv.reader(file))
    geographic = QgsCoordinateReferenceSystem(crs or "").isGeographic()
    x, y = ("longitude", "latitude") if geographic else ("easting", "northing")
    return text_uri(Path(path), x, y, crs) if crs and {x, y} <= set(header) else None


def text_uri(path: Path, x: str, y: str, crs: str) -> str:
    url, query = QUrl.fromLocalFile(str(path)), QUrlQuery()
    query.setQueryItems([("type", "csv"), ("xField", x), ("yField", y), ("crs", crs)])
    url.setQuery(query)
    return bytes(url.toEncoded()).decode()


class Group:
    """A group at the top of the layer tree, with points over lines, and lines over areas."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._node: QgsLayerTreeGroup | None = None
        self._ranks: dict[str, tuple[int, int]] = {}

    def take(self, layer: QgsMapLayer, place: int, visible: bool, project: QgsProject) -> None:
        root = project.layerTreeRoot()
        loose = root.findLayer(layer.id())
        if self._node is None:
            self._node = root.insertGroup(0, self._title)
        rank = _depth(layer), place
        self._ranks[layer.id()] = rank
        # QGIS may have put the loose node into this very group, so the children are looked at.
        ranks = [self._ranks.get(child.layerId(), rank) for child in self._node.findLayers()]
        above = next((i for i, other in enumerate(ranks) if other > rank), len(ranks))
        node = self._node.insertLayer(above, layer)
        node.setItemVisibilityChecked(visible)
        node.setExpanded(visible)
        if loose is not None:
            loose.parent().removeChildNode(loose)


def _depth(layer: QgsMapLayer) -> int:
    shapes = [compat.POINT, compat.LINE, compat.POLYGON]
    if isinstance(layer, QgsRasterLayer):
        return len(shapes)
    return shapes.index(layer.geometryType()) if layer.geometryType() in shapes else len(shapes) + 1


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, product: dict, place: int, group: Group | None, project: QgsProject) -> None:
        super().__init__()
        self._product, self._place, self._group, self._project = product, place, group, project
        _waiting[:] = [*(other for other in _waiting if not sip.isdeleted(other)), self]

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        product = self._product
        styles.apply(layer, product["style"], product["field"], product["unit"])
        if self._group is not None:
            self._group.take(layer, self._place, product["visible"], self._project)
