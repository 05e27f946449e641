"""Keep or drop stations: the verdict goes where the next run will read it.

A station of a result stands for a row of that run's input, so its verdict is passed up to it. A
layer that can be edited gets a column. One that cannot, or that a run will replace, gets a virtual
field, which lives in the project. A file that is no layer is left alone, and the run remembers.
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from qgis.core import QgsExpression, QgsField, QgsProject, QgsVectorLayer

from . import columns, compat, runs, styles
from .catalogue import TOOLS, VERDICT_WORDS
from .child import Failure
from .headers import matches, plain
from .inputs import existing_file, unchanged_file
from .language import tr

KEEP, DROP, UNDECIDED = "keep", "drop", ""
_PROPERTY = "geogis/verdicts"
# Other files would be written anew, with QGIS's reading of their numbers and accents.
_EDITED_IN_PLACE = ("GPKG", "ESRI Shapefile", "SQLite")


class Identity(NamedTuple):
    """Names repeat, or may be missing: this is row ``rank`` of the ``count`` that have the name."""

    name: str
    rank: int
    count: int


def meaning(cell: object) -> str:
    word = plain(cell) if isinstance(cell, str) else ""
    return next((key for key, words in VERDICT_WORDS.items() if word in words), UNDECIDED)


def give(layer: QgsVectorLayer, rows: list[int], word: str, project: QgsProject) -> None:
    """Nothing is changed unless every station is found in every input above this layer."""
    layers, files = [(layer, rows)], []
    while (run := runs.that_made(layer, project)) and (given := _station_input(run)):
        wanted = _identities(layer)
        wanted, layer = [wanted[row] for row in rows], project.mapLayer(given)
        if layer is None and not existing_file(given):
            raise input_is_gone(run)
        if layer is None or _is_read_as_text(layer):
            files.append((run, wanted))
            break
        if any(layer is seen for seen, _ in layers):
            break
        rows = _find(wanted, layer, run)
        layers.append((layer, rows))
    for layer, rows in reversed(layers):
        _write(layer, rows, word, project)
    for run, wanted in files:
        others = [entry for entry in run.verdicts if Identity(*entry[:3]) not in wanted]
        run.verdicts, run.judged = others + [[*each, word] for each in wanted], True
        runs.save(run, project)
    for layer, _ in layers:
        for run in runs.that_read(layer.id(), project):
            run.judged = True
            runs.save(run, project)


def input_is_gone(run: runs.Run) -> Failure:
    title = tr(*TOOLS[run.tool].title)
    return Failure(
        tr(
            f"An input of “{title}” is no longer there. Choose “Change and run again”.",
            f"Ya no está una entrada de «{title}». Elija «Cambiar y ejecutar de nuevo».",
        )
    )


def _station_input(run: runs.Run) -> str | None:
    option = TOOLS[run.tool].options.get("INPUT")
    if option is None or option.many or option.kind not in ("Layer", "Dataset"):
        return None
    return run.values.get("INPUT") if getattr(option, "geometry", "point") == "point" else None


def _is_read_as_text(layer: QgsVectorLayer) -> bool:
    path = unchanged_file(layer)
    return path is not None and path.suffix.lower() != ".gpkg"


def _identities(layer: QgsVectorLayer, reader: runs.Run | None = None) -> dict[int, Identity]:
    """A run that reads the layer may have taken only some rows, and its names from any column."""
    only = reader.parts.get("INPUT", {}).get("rows") if reader else None
    chosen = reader and reader.values.get("STATION")
    features = columns.in_order(layer.getFeatures() if only is None else layer.getFeatures(only))
    fields, cells = columns.table(layer, features)
    found = [chosen] if chosen in fields.names() else matches(fields.names(), "station")
    names = [_name(row[fields.indexOf(found[0])]) if found else "" for row in cells]
    counts, seen, identities = Counter(names), Counter(), {}
    for feature, name in zip(features, names):
        identities[feature.id()] = Identity(name, seen[name], counts[name])
        seen[name] += 1
    return identities


def _name(cell: object) -> str:
    """101.0, from a spreadsheet, is station 101. The engine also evens out accents and spaces."""
    text = unicodedata.normalize("NFC", str(cell)) if isinstance(cell, (str, int, float)) else ""
    text = re.sub(r"\s", " ", "".join(c for c in text if unicodedata.category(c) != "Cf")).strip()
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def _find(wanted: list[Identity], layer: QgsVectorLayer, reader: runs.Run) -> list[int]:
    rows = {identity: row for row, identity in _identities(layer, reader).items()}
    for identity in wanted:
        if identity not in rows:
            raise Failure(
                tr(
                    f"Cannot tell which row of '{layer.name()}' is station '{identity.name}'. "
                    "Select it in that layer instead.",
                    f"No se sabe qué fila de '{layer.name()}' es la estación '{identity.name}'. "
                    "Selecciónela en esa capa.",
                )
            )
    return [rows[identity] for identity in wanted]


def _write(layer: QgsVectorLayer, rows: list[int], word: str, project: QgsProject) -> None:
    in_place = layer.providerType() != "ogr" or layer.storageType() in _EDITED_IN_PLACE
    own = runs.that_made(layer, project) is None and not _is_overlaid(layer)
    if not (own and in_place and layer.supportsEditing() and _edit(layer, rows, word)):
        _overlay(layer, rows, word)
    styles.show_verdicts(layer)


def _edit(layer: QgsVectorLayer, rows: list[int], word: str) -> bool:
    """A layer that the user is editing is left for the user to save."""
    was_editing = layer.isEditable()
    if not (was_editing or layer.startEditing()):
        return False
    layer.beginEditCommand(tr("Verdict", "Veredicto"))
    if columns.verdict_field(layer) is None:
        layer.addAttribute(QgsField("verdict", compat.TEXT, len=10))
    index = layer.fields().indexOf(columns.verdict_field(layer) or "verdict")
    done = index >= 0 and layer.fields().at(index).type() == compat.TEXT
    done = done and all(layer.changeAttributeValue(row, index, word or None) for row in rows)
    layer.endEditCommand() if done else layer.destroyEditCommand()
    if was_editing or (done and layer.commitChanges()):
        return done
    layer.rollBack()
    return False


def _is_overlaid(layer: QgsVectorLayer) -> bool:
    return _overlay_index(layer) is not None


def _overlay_index(layer: QgsVectorLayer) -> int | None:
    index = layer.fields().indexOf(columns.verdict_field(layer) or "")
    return index if index >= 0 and "from_json" in layer.expressionField(index) else None


def _overlay(layer: QgsVectorLayer, rows: list[int], word: str) -> None:
    """A station goes by its name or, if that is not its own, by all its cells."""
    words = json.loads(layer.customProperty(_PROPERTY) or "{}") if _is_overlaid(layer) else {}
    by_name, by_cells = _keys(layer)
    names = columns.evaluated(layer, by_name)
    cells, counts = columns.evaluated(layer, by_cells), Counter(names.values())
    for row in rows:
        words[names[row] if names[row] and counts[names[row]] == 1 else cells[row]] = word
    layer.setCustomProperty(_PROPERTY, json.dumps(words))
    lay_over(layer)


def _keys(layer: QgsVectorLayer) -> tuple[str, str]:
    names, quoted = layer.dataProvider().fields().names(), QgsExpression.quotedColumnRef
    station = [quoted(name) for name in matches(names, "station")[:1]]
    cells = ", '|', ".join([*map(quoted, names), "geom_to_wkt($geometry)"])
    return f"concat({station[0]})" if station else "''", f"concat({cells})"


def lay_over(layer: QgsVectorLayer) -> None:
    """Show the verdicts that the layer remembers as a field, over any column of its own."""
    if (index := _overlay_index(layer)) is not None:
        layer.removeExpressionField(index)
    if not (stored := layer.customProperty(_PROPERTY)):
        return
    words, own = f"from_json({QgsExpression.quotedString(stored)})", columns.verdict_field(layer)
    ways = [f"map_get({words}, {key})" for key in _keys(layer)]
    ways += [QgsExpression.quotedColumnRef(own)] if own else []
    field = QgsField(columns.OVERRIDE if own else "verdict", compat.TEXT)
    layer.addExpressionField(f"coalesce({', '.join(ways)})", field)


def after_replacement(layer: QgsVectorLayer, run: runs.Run) -> None:
    """Verdicts that were passed up to the input have now come back in the file."""
    if not layer.customProperty(_PROPERTY):
        return
    for index in reversed(range(layer.fields().count())):
        if "from_json" in layer.expressionField(index):
            layer.removeExpressionField(index)
    if _station_input(run):
        layer.removeCustomProperty(_PROPERTY)
    lay_over(layer)
