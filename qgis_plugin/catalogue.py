"""The tools, from the catalogue that `geogis qgis-plugin` wrote. Texts are (en, es)."""

from __future__ import annotations

import json
from pathlib import Path
from types import SimpleNamespace

FOLDER = Path(__file__).parent
ICON = str(FOLDER / "icon.svg")
SOURCE = FOLDER / "engine"


class Option(SimpleNamespace):
    """A parameter: the fields of its kind in the engine's declaration, and its Processing `key`."""

    many = False
    unit = ""


class Tool:
    def __init__(self, entry: dict) -> None:
        self.name, self.group = entry["name"], entry["group"]
        self.title, self.help = entry["title"], entry["help"]
        self.id = self.name.replace("-", "_")
        self.options = {found["key"]: Option(**found) for found in entry["parameters"]}

    def of_kind(self, *kinds: str) -> list[Option]:
        return [option for option in self.options.values() if option.kind in kinds]


_catalogue = json.loads((FOLDER / "catalogue.json").read_text(encoding="utf-8"))
VERSION: str = _catalogue["version"]
GROUPS: dict[str, list[str]] = _catalogue["groups"]
CHAIN: list[str] = _catalogue["chain"]
VERDICT_WORDS: dict[str, list[str]] = _catalogue["verdict_words"]
YES_WORDS: list[str] = _catalogue["yes_words"]
REDUCTION: list[str] = _catalogue["reduction"]
RASTER_FORMATS: dict[str, str] = _catalogue["raster_formats"]
LAYER_SUFFIXES: list[str] = _catalogue["layer_suffixes"]
RASTER_SUFFIXES: list[str] = _catalogue["raster_suffixes"]
TOOLS = {entry["name"]: Tool(entry) for entry in _catalogue["tools"]}
