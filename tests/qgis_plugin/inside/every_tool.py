"""Every tool's example, from its dialog to its layers."""

import processing
from desk import PLAN, PROJECT, Task, wait
from qgis.core import QgsProcessingOutputLayerDefinition, QgsRasterLayer
from qgis.PyQt import sip


def through_dialog(name, example):
    """The values that the widgets give back, with all their defaults."""
    dialog = processing.createAlgorithmDialog(f"geogis:{name}", example)
    values = dialog.mainWidget().createProcessingParameters()
    sip.delete(dialog)
    if isinstance(values["OUTPUT"], QgsProcessingOutputLayerDefinition):
        values["OUTPUT"].destinationProject = PROJECT
    return values


def outcome(task):
    layers = task.load() if task.ok else []
    return {
        "errors": task.log.errors,
        "warnings": task.log.warnings,
        "output": (task.results or {}).get("OUTPUT"),
        "layers": {
            layer.name(): layer.isValid() and (isinstance(layer, QgsRasterLayer) or len(layer) > 0)
            for layer in layers
        },
    }


def check_examples():
    tasks = {}
    for name, example in PLAN["examples"].items():
        wait(lambda: sum(task.ok is None for task in tasks.values()) < 2)
        tool = name.replace("-", "_")
        tasks[name] = Task(tool, through_dialog(tool, example))
    wait(lambda: all(task.ok is not None for task in tasks.values()))
    return {name: outcome(task) for name, task in tasks.items()}
