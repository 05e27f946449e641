"""Have Processing load what a tool wrote, named, styled and in a group."""

from __future__ import annotations

import csv
import json
import math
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

from . import captions, compat, ramps, runs, shading, styles, verdicts
from .catalogue import TOOLS
from .inputs import is_temporary
from .language import tr

# Processing owns each finisher, but would let Python collect the half that is written here.
_waiting: list[_Finisher] = []


def take_pending(destinations: dict[str, str], context: QgsProcessingContext) -> dict:
    """The plain files that Processing means to load. Their layers are loaded instead."""
    pending = context.layersToLoadOnCompletion()
    asked = {Path(given).absolute(): pending.pop(given, None) for given in destinations.values()}
    context.setLayersToLoadOnCompletion(pending)
    return asked


def arrange(
    algorithm: QgsProcessingAlgorithm,
    run: runs.Run,
    asked: dict,
    load_all: bool,
    context: QgsProcessingContext,
) -> None:
    wanted = [
        (product, details)
        for product in filter(_is_layer, run.products)
        if (details := asked.get(Path(product["path"]))) or (load_all and context.project())
    ]
    title = _run_title(algorithm, Path(run.values["OUTPUT"] or ""))
    group = Group(title) if len(wanted) > 1 else None
    for place, (product, own) in enumerate(wanted):
        layer = open_layer(product, _name(algorithm, product, own))
        if not layer.isValid() or _is_section(layer, run):
            continue  # A format for another program, or no map.
        context.temporaryLayerStore().addMapLayer(layer)
        project = own.project if own else context.project()
        details = QgsProcessingContext.LayerDetails(
            layer.name(), project, own.outputName if own else ""
        )
        details.forceName = True
        details.setPostProcessor(_Finisher(run, product, place, group, project))
        context.addLayerToLoadOnCompletion(layer.id(), details)
    if wanted and run.tool.startswith("section-"):
        algorithm.provider().wrote_section.emit(run)


def _is_layer(product: dict) -> bool:
    return product["kind"] in ("layer", "table", "raster")


def _is_section(layer: QgsMapLayer, run: runs.Run) -> bool:
    """Its x is a distance and its y a height, so it has no place on a map."""
    drawn = isinstance(layer, QgsVectorLayer) and layer.geometryType() != compat.POINT
    return run.tool.startswith("section-") and drawn and layer.isSpatial()


def renew(earlier: runs.Run, run: runs.Run, project: QgsProject) -> list[str]:
    """Make the layers of `earlier`, whose files were replaced, those of `run`. Return warnings."""

    def place(product: dict) -> tuple:
        return Path(product["path"]), product["layer"]

    run.id, products = earlier.id, {place(product): product for product in run.products}
    gone = []
    for key, old in earlier.layers.items():
        if (layer := project.mapLayer(key)) is None:
            continue
        if place(old) in products:
            run.layers[key] = products[place(old)]
            _refresh(layer, run)
        else:
            gone.append(layer.name())
            project.removeMapLayer(key)
    # A layer that the user had removed does not come back.
    new = [products[key] for key in products if key not in set(map(place, earlier.products))]
    _add_beside(list(filter(_is_layer, new)), run, project)
    for layer in filter(shading.is_shading, project.mapLayers().values()):
        if layer.customProperty(shading.OWNER) in run.layers:
            shading.fit_relief(layer)
    runs.save(run, project, latest=True)
    return _left_behind(gone, run, project)


def _refresh(layer: QgsMapLayer, run: runs.Run) -> None:
    product = run.layers[layer.id()]
    if isinstance(layer, QgsRasterLayer):
        ramps.follow_values(layer, product["style"], product["unit"])
        captions.describe(layer, run)
    elif product["style"] == "arrows":  # Their scale, which the layer's name states, is the data's.
        styles.apply(layer, product["style"], product["field"], product["unit"])
    else:
        verdicts.after_replacement(layer, run)
        styles.show_verdicts(layer)


def _add_beside(products: list[dict], run: runs.Run, project: QgsProject) -> None:
    root = project.layerTreeRoot()
    known = next(filter(None, map(root.findLayer, run.layers)), None)
    group = Group("", known.parent() if known is not None else root)
    for place, product in enumerate(products):
        layer = open_layer(product, product["title"])
        if layer.isValid() and not _is_section(layer, run):
            project.addMapLayer(layer, False)
            _finish(layer, run, product, place, group, project)


def _left_behind(gone: list[str], run: runs.Run, project: QgsProject) -> list[str]:
    warnings = []
    if names := ", ".join(gone):
        warnings.append(
            tr(
                f"This run did not make these again, so their layers were removed: {names}.",
                f"Esta ejecución no volvió a generar estas capas, que se quitaron: {names}.",
            )
        )
    readers = {other.tool for key in run.layers for other in runs.that_read(key, project)}
    if names := ", ".join(tr(*TOOLS[tool].title) for tool in sorted(readers)):
        warnings.append(
            tr(
                f"Made from the earlier results, and to be run again: {names}.",
                f"Se hizo con los resultados anteriores, y debe ejecutarse de nuevo: {names}.",
            )
        )
    return warnings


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

    def __init__(self, title: str, node: QgsLayerTreeGroup | None = None) -> None:
        self._title, self._node = title, node
        self._places: dict[str, int] = {}

    def take(self, layer: QgsMapLayer, place: int, visible: bool, project: QgsProject) -> None:
        root = project.layerTreeRoot()
        loose = root.findLayer(layer.id())
        if self._node is None:
            self._node = root.insertGroup(0, self._title)
        self._places[layer.id()] = place
        # QGIS may have put the loose node into this very group, so the children are looked at.
        shown = [getattr(child, "layer", lambda: None)() for child in self._node.children()]
        ranks = [(_depth(x), self._places.get(x.id(), math.inf)) if x else (-1, 0) for x in shown]
        above = next((i for i, x in enumerate(ranks) if x > (_depth(layer), place)), len(ranks))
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


def _finish(
    layer: QgsMapLayer,
    run: runs.Run,
    product: dict,
    place: int,
    group: Group | None,
    project: QgsProject,
) -> None:
    run.layers[layer.id()] = product
    runs.save(run, project, latest=True)
    styles.apply(layer, product["style"], product["field"], product["unit"])
    if group is not None:
        group.take(layer, place, product["visible"], project)
    if isinstance(layer, QgsRasterLayer):
        captions.describe(layer, run)
        dress_node(layer, product["unit"], project)


def dress_node(layer: QgsRasterLayer, unit: str, project: QgsProject) -> None:
    if (node := project.layerTreeRoot().findLayer(layer.id())) is not None:
        ramps.name_band(node, unit)
        node.setCustomProperty(shading.WANTED, "yes")


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(
        self, run: runs.Run, product: dict, place: int, group: Group | None, project: QgsProject
    ) -> None:
        super().__init__()
        self._facts = run, product, place, group, project
        _waiting[:] = [*(other for other in _waiting if not sip.isdeleted(other)), self]

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        # Later versions of QGIS do not guard this call: an error would freeze the layer tree.
        try:
            _finish(layer, *self._facts)
        except Exception as error:
            text = tr("A layer could not be styled", "No se pudo aplicar el estilo a una capa")
            feedback.pushWarning(f"{text}: {error!r}")
