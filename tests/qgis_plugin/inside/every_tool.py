"""Every tool's example, from its dialog to its layers."""

import processing
from desk import CURACO, PLAN, PROJECT, Task, add, wait
from qgis.core import QgsProcessingOutputLayerDefinition, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip


def through_dialog(name, example):
    """The values that the widgets give back, with all their defaults."""
    dialog = processing.createAlgorithmDialog(f"geogis:{name}", example)
    values = dialog.mainWidget().createProcessingParameters()
    sip.delete(dialog)
    assert not [k for k in values.keys() - example if str(values[k]) in PROJECT.mapLayers()], name
    if isinstance(values["OUTPUT"], QgsProcessingOutputLayerDefinition):
        values["OUTPUT"].destinationProject = PROJECT
    return values


def outcome(task):
    wait(lambda: task.ok is not None)
    layers = task.load() if task.ok else []
    found = {
        "errors": task.log.errors,
        "warnings": task.log.warnings,
        "output": (task.results or {}).get("OUTPUT"),
        "layers": {
            layer.name(): layer.isValid() and (isinstance(layer, QgsRasterLayer) or len(layer) > 0)
            for layer in layers
        },
    }
    # Or QGIS would draw the layers of every tool over and over.
    PROJECT.removeMapLayers([layer.id() for layer in layers])
    return found


def check_examples():
    # No optional input may take these up unasked.
    add(QgsRasterLayer(str(CURACO / "dem.tif"), "dem"))
    add(QgsVectorLayer("Point?crs=EPSG:4326&field=height", "points", "memory"))
    tools = {name: name.replace("-", "_") for name in PLAN["tools"]}
    values = {name: through_dialog(tool, PLAN["examples"][name]) for name, tool in tools.items()}
    return {name: outcome(Task(tool, values[name])) for name, tool in tools.items()}
