"""How a raster was made, in words: for its metadata, and from there for a print layout."""

from __future__ import annotations

import json
import re
from html import unescape
from pathlib import Path

from qgis.core import QgsRasterLayer

from . import runs
from .catalogue import REDUCTION, TOOLS, Option, Tool
from .language import tr
from .parameters import label

_NOT_SAID = ("TITLE", "CRS", "INTERVAL")
# A map set records all its options in each raster. These concern only some of its maps.
_ONLY_OF = {
    **dict.fromkeys(
        ("REGIONAL_RADIUS", "REGIONAL_DEGREE", "REGIONAL_HEIGHT"), ("regional", "residual")
    ),
    **dict.fromkeys(("OPERATOR", "DERIVATIVE_RADIUS"), ("second_derivative",)),
}


def reduction(tool: Tool, parameters: dict) -> list[str]:
    """The standard, the density and what else was not as by default, if the run reduced gravity."""
    if not parameters.get("standard"):
        return []
    always = ["STANDARD", "DENSITY"] + ["TERRAIN_RADIUS"] * bool(parameters.get("dem"))
    found = [(o, parameters.get(o.name)) for o in tool.options.values() if o.name in REDUCTION]
    lines = [_line(o, value) for o, value in found if o.key in always or value != o.default]
    return list(filter(None, lines))


def describe(layer: QgsRasterLayer, run: runs.Run) -> None:
    """The file's own record is used, since it also has what the engine chose from the data."""
    recorded, tool = _recorded(layer), TOOLS[run.tool]
    name = Path(run.layers[layer.id()]["path"]).stem
    lines = [
        _line(option, recorded.get(option.name))
        for option in tool.options.values()
        if _concerns(option, name, run)
    ]
    metadata = layer.metadata()
    metadata.setAbstract("\n".join(filter(None, [*lines[:1], *run.reduction, *lines[1:]])))
    layer.setMetadata(metadata)


def _concerns(option: Option, raster: str, run: runs.Run) -> bool:
    options = TOOLS[run.tool].options
    if option.kind == "Output" or ("STANDARD" in options and option.name in REDUCTION):
        return False
    if "REGIONAL_RADIUS" in options and option.key in _ONLY_OF:
        return raster in _ONLY_OF[option.key]
    if option.kind == "Column" and (option.key != "VALUE" or not run.values.get("VALUE")):
        return False  # A grid records its column as the value, also when none was given.
    return not option.advanced and option.key not in _NOT_SAID


def _recorded(layer: QgsRasterLayer) -> dict:
    """QGIS shows GDAL's tags only as a page."""
    page = unescape(layer.dataProvider().htmlMetadata())
    tags, method = (
        page.partition("GEOGIS_PARAMETERS=")[2],
        re.search(r"GEOGIS_METHOD=([\w-]+)", page),
    )
    try:
        return {"method": method and method[1]} | json.JSONDecoder().raw_decode(tags)[0]
    except (ValueError, TypeError):
        return {}


def _line(option: Option, value: object) -> str:
    if value is None or value is False or value in ("", []):
        return ""
    if option.kind == "Choice":
        if value not in option.choices:
            return ""
        value = tr(*option.shown[option.choices.index(value)])
    elif value is True:
        value = tr("yes", "sí")
    elif isinstance(value, float):
        value = f"{value:.10g}"
    return f"{label(option)}: {value}"
