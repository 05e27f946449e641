"""What a project remembers of each run: its parameters, its layers and its report."""

from __future__ import annotations

import json
import os
import uuid
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from .catalogue import TOOLS
from .inputs import file_of

_ENTRY = "geogis", "runs"
_FORMAT = 1


@dataclass
class Run:
    tool: str
    values: dict  # As Processing takes them, with each layer as its id.
    products: list = field(default_factory=list)
    layers: dict = field(default_factory=dict)  # For each layer's id, its product.
    parts: dict = field(default_factory=dict)  # For an input that was a selection, its rows.
    verdicts: list = field(default_factory=list)  # On the stations of an input that is a file.
    reduction: list = field(default_factory=list)  # In words: its own, or that of its input.
    judged: bool = False  # Whether there are verdicts that the results do not show yet.
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def report(self) -> Path | None:
        paths = [Path(p["path"]) for p in self.products if p["kind"] == "report"]
        return next((path for path in paths if path.name == "report.html"), None)

    def file(self, name: str) -> Path | None:
        return next((Path(p["path"]) for p in self.products if Path(p["path"]).name == name), None)

    def reads(self, layer_id: str) -> bool:
        given = self.values.values()
        return any(v == layer_id or (isinstance(v, list) and layer_id in v) for v in given)


def _stored(project: QgsProject) -> list[dict] | None:
    """None if the entry is damaged or from a later geogis. It is then left as it is."""
    text = project.readEntry(*_ENTRY)[0]
    try:
        stored = json.loads(text) if text else {"format_version": _FORMAT, "runs": []}
        return list(stored["runs"]) if stored["format_version"] <= _FORMAT else None
    except (ValueError, TypeError, KeyError):
        return None


def all_runs(project: QgsProject) -> list[Run]:
    """Those that still have a layer in the project, the latest first."""
    found = (_as_it_lies(entry, project) for entry in _stored(project) or [])
    return [run for run in found if run.layers and run.tool in TOOLS]


def save(run: Run, project: QgsProject, latest: bool = False) -> None:
    if _stored(project) is None:
        return
    known = all_runs(project)
    place = 0 if latest else next((i for i, other in enumerate(known) if other.id == run.id), 0)
    known = [other for other in known if other.id != run.id]
    known.insert(place, run)
    record = {"format_version": _FORMAT, "runs": [asdict(each) for each in known]}
    project.writeEntry(*_ENTRY, json.dumps(record))


def that_made(layer: QgsMapLayer | None, project: QgsProject) -> Run | None:
    """Also for a duplicate of one of its layers, or a raster's shading."""
    path = file_of(layer) if layer is not None else None
    for run in all_runs(project) if layer is not None else []:
        if layer.id() in run.layers or any(Path(p["path"]) == path for p in run.products):
            return run
    return None


def that_read(layer_id: str, project: QgsProject) -> list[Run]:
    return [run for run in all_runs(project) if run.reads(layer_id)]


def _as_it_lies(entry: dict, project: QgsProject) -> Run:
    """QGIS finds the layers of a folder that was moved. The run's other paths follow them."""
    moves, layers = [], {}
    for key, product in entry["layers"].items():
        layer = project.mapLayer(key)
        now = file_of(layer, missing_ok=True) if layer is not None else None
        # With another name, the user has pointed the layer at something else.
        if now is not None and now.name == _steps(product["path"])[-1]:
            layers[key] = product
            moves.append(_move(_steps(product["path"]), _steps(str(now))))
    old, new = max(moves, key=moves.count, default=([], []))
    entry = entry | {
        "layers": {k: p for (k, p), m in zip(layers.items(), moves) if m == (old, new)}
    }
    if old == new:
        return Run(**entry)
    run = Run(**_moved(entry, old, new))
    # An input that stayed behind is still read there. An output never is written there.
    outputs = [o.key for o in TOOLS[run.tool].of_kind("Output")] if run.tool in TOOLS else []
    for key in run.values.keys() - outputs:
        run.values[key] = _existing(run.values[key], entry["values"][key])
    return run


def _steps(path: str) -> list[str]:
    return path.replace("\\", "/").split("/")


def _move(old: list[str], new: list[str]) -> tuple[list[str], list[str]]:
    while old and new and old[-1] == new[-1]:
        old, new = old[:-1], new[:-1]
    return old, new


def _moved(value: Any, old: list[str], new: list[str]) -> Any:
    if isinstance(value, dict):
        return {key: _moved(part, old, new) for key, part in value.items()}
    if isinstance(value, list):
        return [_moved(part, old, new) for part in value]
    if isinstance(value, str) and _steps(value)[: len(old)] == old:
        return os.sep.join(new + _steps(value)[len(old) :])  # noqa: PTH118
    return value


def _existing(moved: Any, before: Any) -> Any:
    if isinstance(moved, list):
        return [_existing(*pair) for pair in zip(moved, before)]
    return moved if moved == before or Path(moved).exists() else before
