"""Processing's own dialog, with a fitting layer and its likely fields chosen beforehand."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject, QgsVectorLayer
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper as Wrapper
from qgis.PyQt.QtWidgets import QWidget

from . import compat
from .algorithm import Algorithm
from .catalogue import Option
from .headers import matches
from .inputs import layer_of
from .parameters import lists_fields

_SHAPES = {"point": compat.POINT, "line": compat.LINE, "polygon": compat.POLYGON}


def make_dialog(algorithm: Algorithm, parent: QWidget) -> Any:
    # These are not public API. If they change, the plain dialog does all but the choosing.
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog

        with _starting_blank(algorithm) as blank:
            dialog = AlgorithmDialog(algorithm, False, parent)
        wrappers, context = dialog.mainWidget().wrappers, dialog.mainWidget().processing_context
    except (ImportError, AttributeError, TypeError):
        return None
    for definition in blank:
        wrappers[definition.name()].wrappedLabel().setText(definition.description())
    tool = algorithm.tool
    for option in tool.of_kind("Layer"):
        if option.required and not option.many:
            _choose_layer(wrappers[option.key], option, context)
    for column in tool.of_kind("Column"):
        if column.likely and lists_fields(column, tool):
            _follow_layer(wrappers[column.of], wrappers[column.key], column, context)
    return dialog


@contextmanager
def _starting_blank(algorithm: Algorithm) -> Iterator[list]:
    """Only the widget of an optional value starts blank. The others would start on a guess.

    An inclination of 0, or the first CRS in a list, gives a wrong map where a blank gives an error.
    """
    options = algorithm.tool.of_kind("Number", "Integer", "Choice", "Crs", "Column")
    blank = [algorithm.parameterDefinition(option.key) for option in options if option.required]
    for definition in blank:
        definition.setFlags(definition.flags() | compat.OPTIONAL)
    try:
        yield blank
    finally:
        for definition in blank:
            definition.setFlags(definition.flags() & ~compat.OPTIONAL)


def _choose_layer(widget: Wrapper, option: Option, context: QgsProcessingContext) -> None:
    """Any vector layer is offered, so the list may start on contours where stations are wanted."""
    shape, current = _SHAPES.get(option.geometry), layer_of(widget.parameterValue(), context)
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
