"""Processing's own dialog, with a fitting layer and its likely fields chosen beforehand."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProject, QgsVectorLayer
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper as Wrapper
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QGuiApplication
from qgis.PyQt.QtWidgets import QWidget

from . import compat, file_list, shading
from .algorithm import Algorithm
from .catalogue import Option, Tool
from .child import in_main_thread
from .headers import matches
from .inputs import layer_of
from .parameters import Definition, lists_fields

_SIZE = QSize(860, 800)
_SHAPES = {"point": compat.POINT, "line": compat.LINE, "polygon": compat.POLYGON}


def make_dialog(algorithm: Algorithm, parent: QWidget) -> Any:
    """Processing is asked for its usual dialog, whose class is not the same in every version.

    It makes that for a copy of the algorithm, and asks here again on the way.
    """
    if Algorithm.adapt is _for_dialog:
        return None
    import processing

    plain, Algorithm.adapt = Algorithm.adapt, staticmethod(_for_dialog)
    try:
        dialog = processing.createAlgorithmDialog(algorithm)
    finally:
        Algorithm.adapt = staticmethod(plain)
    tool, wrappers = algorithm.tool, _wrappers(dialog)
    for option in filter(_starts_blank, tool.options.values()):
        definition = dialog.algorithm().parameterDefinition(option.key)
        definition.setFlags(definition.flags() & ~compat.OPTIONAL)
        if option.key in wrappers:
            wrappers[option.key].wrappedLabel().setText(definition.description())
    if wrappers.keys() >= tool.options.keys():
        _preselect(tool, wrappers)
    if dialog.isWindow():  # At Processing's own size the output is out of sight.
        room = QGuiApplication.primaryScreen().availableSize() * 0.9
        dialog.resize(dialog.size().expandedTo(_SIZE.boundedTo(room)))
    return dialog


def _wrappers(dialog: Any) -> dict[str, Wrapper]:
    """Not public API. Without them the dialog does all but the choosing."""
    found = getattr(dialog.mainWidget(), "wrappers", None)
    if isinstance(found, dict):
        return found
    return {each.parameterDefinition().name(): each for each in dialog.findChildren(Wrapper)}


def _starts_blank(option: Option) -> bool:
    """An inclination of 0, or the first CRS in a list, gives a wrong map; a blank, an error."""
    return option.required and option.kind in ("Number", "Integer", "Choice", "Crs", "Column")


def _lists_files(option: Option) -> bool:
    return option.many and option.kind != "Raster"


def _for_dialog(definition: Definition, tool: Tool) -> Definition:
    # Meanwhile another thread may be making an algorithm to run it.
    option = tool.options.get(definition.name()) if in_main_thread() else None
    if option is not None and _lists_files(option):
        return file_list.FilesParameter(definition)
    if option is not None and _starts_blank(option):
        # Only the widget of an optional value starts blank.
        definition.setFlags(definition.flags() | compat.OPTIONAL)
    return definition


def _preselect(tool: Tool, wrappers: dict[str, Wrapper]) -> None:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    for option in filter(_lists_files, tool.options.values()):
        file_list.dress(wrappers[option.key], context)
    for option in tool.of_kind("Layer", "Raster", "Dataset"):
        if option.required and not option.many:
            _choose_layer(wrappers[option.key], option, context)
    for column in tool.of_kind("Column"):
        if column.likely and lists_fields(column, tool):
            _follow_layer(wrappers[column.of], wrappers[column.key], column, context)


def _choose_layer(widget: Wrapper, option: Option, context: QgsProcessingContext) -> None:
    """Any vector layer is offered, so the list may start on contours where stations are wanted."""
    current = layer_of(widget.parameterValue(), context)
    if shading.is_shading(current):
        widget.setParameterValue(current.customProperty(shading.OWNER), context)
    shape = _SHAPES.get(getattr(option, "geometry", ""))
    if shape is None or current is None or not current.isSpatial():
        return
    for layer in [current, *QgsProject.instance().layerTreeRoot().layerOrder()]:
        if isinstance(layer, QgsVectorLayer) and layer.geometryType() == shape:
            widget.setParameterValue(layer.id(), context)
            return


def _follow_layer(
    owner: Wrapper, field: Wrapper, column: Option, context: QgsProcessingContext
) -> None:
    known: list[str] = []

    def choose() -> None:
        layer = layer_of(owner.parameterValue(), context)
        headers = layer.fields().names() if isinstance(layer, QgsVectorLayer) else []
        # With the same fields as before, what the user has chosen stands.
        if headers != known:
            known[:] = headers
            found = next(filter(None, (matches(headers, r) for r in column.likely)), [])
            # Between two that fit equally, the user chooses.
            field.setParameterValue(found[0] if len(found) == 1 else "", context)

    owner.widgetValueHasChanged.connect(choose)
    choose()
