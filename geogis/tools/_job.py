"""One run of a tool: its parameters, what it said, and the outputs it has staged."""

import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import geogis
from geogis.core.checks import flag
from geogis.core.language import current_language
from geogis.core.messages import Listener
from geogis.io.formats import WGS84_SUFFIXES
from geogis.io.staging import Stage
from geogis.tools._declare import Tool
from geogis.tools._parameters import Bounds, File, Flag, Output

if TYPE_CHECKING:
    import pandas as pd

    from geogis.core.grid import Grid
    from geogis.reports.page import Block

# How a GIS should draw an output. `field` names the column that the style shows.
RasterStyle = Literal["values", "diverging", "magnitude", "relief"]
LayerStyle = Literal[
    "plain",
    "stations",  # points coloured by `field`; highlighted where `suspect` is true
    "contours",  # lines with `level`, `is_index` and `closed_low`
    "bands",  # polygons coloured by `level`
    "ties",  # lines coloured by `field`, centred on zero
    "arrows",  # points with the components `east` and `north`
]


@dataclass(frozen=True)
class Product:
    """One output of a run."""

    path: Path
    kind: Literal["raster", "layer", "table", "report", "file"]
    title: str
    layer: str | None = None
    style: str = "plain"
    field: str | None = None
    unit: str = ""
    visible: bool = True


def _fit_for(path: Path, data: Any) -> Any:
    """Google Earth knows one CRS, so data go there first, by an operation that is named."""
    if path.suffix.lower() not in WGS84_SUFFIXES or not hasattr(data, "crs"):
        return data
    return geogis.transform(data, "EPSG:4326")


class Job(Listener):
    """What a tool writes through. It also hears the library, and passes everything on."""

    def __init__(self, tool: Tool, values: dict[str, Any], stage: Stage, parent: Listener) -> None:
        self.tool, self.values = tool, values
        self.chosen: dict[str, Any] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.products: list[Product] = []
        self.stage, self.parent = stage, parent

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.parent.note(text)

    def warning(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self.parent.warning(text)

    def progress(self, label: str, done: float, total: float) -> None:
        self.parent.progress(label, done, total)

    def record(self, **chosen: Any) -> None:
        """Add what was chosen from the data to the record of every later output."""
        self.chosen |= chosen

    @property
    def parameters(self) -> dict[str, Any]:
        """What was given or chosen. Files go by name alone: outputs travel to other people."""
        given = {
            p.name: ", ".join(Path(word).name for word in p.kind.words(value))
            if isinstance(p.kind, File)
            else value
            for p in self.tool.parameters
            if (value := self.values[p.name]) not in (None, ()) and not isinstance(p.kind, Output)
        }
        return given | self.chosen

    @property
    def command(self) -> str:
        """The command line that repeats this run."""
        words = ["geogis", self.tool.name]
        for p in self.tool.parameters:
            value = self.values[p.name]
            if p.positional and value is not None:
                words += [f"./{w}" if w.startswith("-") else w for w in p.kind.words(value)]
            elif value is None or value == p.default:
                continue
            elif isinstance(p.kind, Flag):
                words.append(flag(p.name))
            elif isinstance(p.kind, Bounds):
                words += [flag(p.name), *p.kind.words(value)]
            else:
                words += [part for word in p.kind.words(value) for part in (flag(p.name), word)]
        if current_language() != "en":
            words += ["--language", current_language()]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    @property
    def metadata(self) -> dict[str, Any]:
        return {"method": self.tool.name, **self.parameters, "tool": self.tool.name}

    def raster(
        self,
        grid: "Grid",
        path: Path,
        title: str | None = None,
        *,
        style: RasterStyle = "values",
        format: str | None = None,
        visible: bool = True,
    ) -> None:
        from geogis.io.rasters import save_raster

        grid = _fit_for(path, grid)
        save_raster(grid, self.stage.path(path), self.metadata, format, style)
        kind: Any = "file" if path.suffix.lower() in WGS84_SUFFIXES else "raster"
        title = title or path.stem
        self.products.append(Product(path, kind, title, None, style, None, grid.unit, visible))

    def layer(
        self,
        frame: "pd.DataFrame",
        path: Path,
        title: str | None = None,
        *,
        name: str | None = None,
        style: LayerStyle = "plain",
        field: str | None = None,
        visible: bool = True,
    ) -> None:
        """Write a layer or a table. With ``name``, it is one of several in a GeoPackage."""
        from geogis.io.layers import save_layer

        save_layer(_fit_for(path, frame), self.stage.path(path), self.metadata, name)
        kind: Any = "layer" if getattr(frame, "active_geometry_name", None) else "table"
        title = title or name or path.stem
        self.products.append(Product(path, kind, title, name, style, field, "", visible))

    def report(self, path: Path, title: str, blocks: "list[Block]", subtitle: str = "") -> None:
        """Write a page of ``blocks``, followed by the warnings, parameters and command."""
        from geogis.reports.page import render, run_record

        record = run_record(self.warnings, self.notes, self._labelled(), self.command)
        html = render(title, [*blocks, *record], subtitle)
        self.file(path, title, kind="report").write_text(html, encoding="utf-8")

    def _labelled(self) -> dict[str, Any]:
        """The parameters under their labels, for people."""
        kinds, labelled = {p.name: p.kind for p in self.tool.parameters}, {}
        for name, value in self.parameters.items():
            unit = getattr(kinds.get(name), "unit", "")
            label = str(kinds[name].label) if name in kinds else name.replace("_", " ")
            labelled[f"{label} ({unit})" if unit else label] = value
        return labelled

    def file(
        self, path: Path, title: str | None = None, *, kind: Literal["file", "report"] = "file"
    ) -> Path:
        """Where to write any other output. It becomes ``path`` when the whole run succeeds."""
        self.products.append(Product(path, kind, title or path.name))
        return self.stage.path(path)
