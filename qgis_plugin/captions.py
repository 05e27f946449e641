"""How a raster was made, in words: for its metadata, and from there for a print layout."""

from __future__ import annotations

import json
import re
from html import unescape

from qgis.core import QgsProject, QgsRasterLayer

from . import runs
from .catalogue import TOOLS, Option
from .language import tr
from .parameters import label

_REDUCTION = ("STANDARD", "DENSITY", "DEM", "TERRAIN_RADIUS", "SEA")
_NOT_SAID = ("TITLE", "CRS", "HEIGHT", "GRAVITY")


def describe(layer: QgsRasterLayer, run: runs.Run, project: QgsProject) -> None:
    """The file's own record is used, since it also has what the engine chose from the data."""
    recorded, lines = _recorded(layer), []
    if not recorded.get("dem"):  # Its default would pass for a correction that was not made.
        recorded.pop("terrain_radius", None)
    for option in TOOLS[run.tool].options.values():
        wanted = option.key in _REDUCTION or not (option.advanced or option.key in _NOT_SAID)
        if wanted and option.kind != "Output":
            lines.append(_line(option, recorded.get(option.flag[2:].replace("-", "_"))))
    seen = {run.id}
    while (run := _before(run, project)) is not None and run.id not in seen:
        seen.add(run.id)
        if "STANDARD" in (options := TOOLS[run.tool].options):
            keys = [k for k in _REDUCTION if k != "TERRAIN_RADIUS" or run.values.get("DEM")]
            lines += [_given(options[key], run, project) for key in keys if key in options]
            break
    metadata = layer.metadata()
    metadata.setAbstract("\n".join(filter(None, lines)))
    layer.setMetadata(metadata)


def _before(run: runs.Run, project: QgsProject) -> runs.Run | None:
    given = run.values.get("INPUT")
    return runs.that_made(project.mapLayer(given), project) if isinstance(given, str) else None


def _given(option: Option, run: runs.Run, project: QgsProject) -> str:
    value = run.values.get(option.key)
    if value is None:
        return _line(option, option.default)
    if option.kind == "Raster":
        layers = [(project.mapLayer(v), v) for v in (value if option.many else [value])]
        value = ", ".join(x.name() if x else re.split(r"[\\/]", v)[-1] for x, v in layers)
    return _line(option, option.choices[value] if option.kind == "Choice" else value)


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
