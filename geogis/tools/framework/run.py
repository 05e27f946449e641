"""Run a tool: check its parameters and outputs, do the work, and publish all or nothing."""

import os
import shlex
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import geogis
from geogis.core.checks import check_keywords
from geogis.core.effects import gathering_effects
from geogis.core.errors import InputError, OutputError
from geogis.core.flags import flag
from geogis.core.language import current_language, tr, use_language
from geogis.core.messages import Listener, current_listener, listening, listing, warn
from geogis.core.options import STYLE, RasterStyle
from geogis.io.formats import LAYER_SUFFIXES, WGS84_SUFFIXES, check_suffix, raster_format
from geogis.io.options import RasterFormat
from geogis.io.staging import Stage, staged
from geogis.tools.framework.declare import Bounds, File, Flag, Output, Parameter, Tool, find_tool

if TYPE_CHECKING:
    import pandas as pd

    from geogis.reports.page import Block
    from geogis.spatial.grid import Grid

# A cluster's address changes no result, and outputs travel to other people.
UNRECORDED = ("scheduler",)
# A CRS or an operation is free text that may name a file.
TEXT_FILES = (".prj", ".wkt", ".json", ".gsb")

# How a GIS should draw an output. `field` names the column that the style shows.

LayerStyle = Literal[
    "plain",
    "stations",  # points coloured by `field`; highlighted where `suspect` is true
    "changes",  # the same, with colours centred on zero
    "contours",  # lines with `level`, `is_index` and `closed_low`
    "bands",  # polygons coloured by `level`
    "ties",  # lines coloured by `field`, centred on zero
    "edges",  # lines as wide as their `field`, with ticks on the right, which is the lighter side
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
        # What a GIS need not wait for before it shows the layers: pictures and the report.
        self.after_layers: Callable[[], None] | None = None

    def option(self, name: str) -> str:
        return self.parent.option(name)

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

    def record(self, key: str, entry: Mapping[str, Any]) -> None:
        if entry not in (entries := self.chosen.setdefault(key, [])):
            entries.append(entry)

    def choose(self, **chosen: Any) -> None:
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
            if p.name not in UNRECORDED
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
            elif value is None or value == p.default or p.name in UNRECORDED:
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
        style: RasterStyle = STYLE,
        format: RasterFormat | None = None,
        visible: bool = True,
    ) -> None:
        from geogis.io.rasters.read_write import save_raster

        grid = _fit_for(path, grid)
        with self.stage.writing(path) as hidden:
            save_raster(grid, hidden, self.metadata, format, style)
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
        from geogis.io.layers.write import save_layer

        with self.stage.writing(path, add=name is not None) as hidden:
            save_layer(_fit_for(path, frame), hidden, self.metadata, name)
        kind: Any = "layer" if getattr(frame, "active_geometry_name", None) else "table"
        title = title or name or path.stem
        self.products.append(Product(path, kind, title, name, style, field, "", visible))

    def report(self, path: Path, title: str, blocks: "list[Block]", subtitle: str = "") -> None:
        """Write a page of ``blocks``, followed by the warnings, parameters and command."""
        from geogis.reports.page import render, run_record

        with gathering_effects() as ledger:
            ledger.report()  # Now, so that the page has these warnings too.
        record = run_record(self.warnings, self.notes, self._labelled(), self.command)
        html = render(title, [*blocks, *record], subtitle)
        self.file(path, title, kind="report").write_text(html, encoding="utf-8")

    def _labelled(self) -> dict[str, Any]:
        """The parameters under their labels, for people."""
        kinds, labelled = {p.name: p.kind for p in self.tool.parameters}, {}
        for name, value in self.parameters.items():
            unit = getattr(kinds.get(name), "unit", "")
            if name == "operations":
                value = "; ".join(entry["operation"] for entry in value)
            label = str(kinds[name].label) if name in kinds else name.replace("_", " ")
            labelled[f"{label} ({unit})" if unit else label] = value
        return labelled

    def file(
        self, path: Path, title: str | None = None, *, kind: Literal["file", "report"] = "file"
    ) -> Path:
        """Where to write any other output. It becomes ``path`` when the whole run succeeds."""
        self.products.append(Product(path, kind, title or path.name))
        return self.stage.path(path)


class _Script(Listener):
    """A caller of :func:`run`, for whom every option of the command is a keyword."""

    def option(self, name: str) -> str:
        return f"`{name}`"


def run(
    tool: str, /, *inputs: Any, overwrite: bool = False, language: str | None = None, **options: Any
) -> list[Path]:
    """Run a tool from files to files, as the ``geogis`` command does.

    Parameters
    ----------
    tool : str
        The name of the tool, as on the command line, such as ``"map"``.
    *inputs
        The tool's input files, in the command's order.
    overwrite : bool
        Replace outputs that exist. Otherwise they are an error.
    language : str or None
        The language of messages and reports: ``"en"`` or ``"es"``.
    **options
        The command's options, in the command's units, with underscores in place of hyphens. A
        trailing underscore is dropped, so an option named like a Python keyword can be given too.

    Returns
    -------
    paths : list of Path
        The files that were written.

    Examples
    --------
    >>> import geogis
    >>> paths = geogis.run("upward", "curaco/bouguer.tif", height=2000, out="upward.tif")
    >>> paths[0].name
    'upward.tif'
    """
    with use_language(language), listening(_Script()):
        found = find_tool(tool)
        options = {name.removesuffix("_"): value for name, value in options.items()}
        job = execute(found, by_name(found, inputs) | options, overwrite)
    return list(dict.fromkeys(product.path for product in job.products))


def by_name(tool: Tool, inputs: Sequence[Any]) -> dict[str, Any]:
    places = [p for p in tool.parameters if p.positional]
    if len(inputs) > len(places):
        if not (places and getattr(places[-1].kind, "many", False)):
            raise InputError(
                tr(
                    f"'{tool.name}' takes {len(places)} inputs. Give the rest as keywords.",
                    f"'{tool.name}' admite {len(places)} entradas. Indique el resto por nombre.",
                )
            )
        inputs = [*inputs[: len(places) - 1], inputs[len(places) - 1 :]]
    return {p.name: value for p, value in zip(places, inputs, strict=False)}


def checked_values(tool: Tool, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value: converted if it was given, else its default."""
    check_keywords(tool.name, given, [p.name for p in tool.parameters])
    values = {}
    for p in tool.parameters:
        value = given.get(p.name)
        if value is not None and not (isinstance(value, tuple | list) and not value):
            values[p.name] = _converted(p, value)
        elif p.required:
            name = p.name.upper() if p.positional else flag(p.name)
            raise InputError(
                tr(f"'{tool.name}' needs {name}: ", f"'{tool.name}' necesita {name}: ")
                + str(p.kind.help)
            )
        else:
            values[p.name] = p.default
    return values


def _converted(p: Parameter, value: Any) -> Any:
    try:
        return p.kind.convert(p.name, value)
    except TypeError:
        given = type(value).__name__
        raise InputError(
            tr(
                f"'{p.name}' takes file names or plain values, not this {given}.",
                f"'{p.name}' admite nombres de archivo o valores simples, no este {given}.",
            )
        ) from None


def execute(
    tool: Tool, given: Mapping[str, Any], overwrite: bool, *, layers_first: bool = False
) -> Job:
    """With ``layers_first``, a job that has an ``after_layers`` still needs `finish`."""
    values = checked_values(tool, given)
    with staged(overwrite) as stage:
        guard_inputs(tool, values, stage)
        return perform(tool, values, stage, current_listener(), layers_first=layers_first)


def finish(job: Job) -> None:
    if job.after_layers is not None:
        with staged(False) as job.stage, listening(job), gathering_effects(()):
            job.after_layers()
        job.after_layers = None


def perform(
    tool: Tool,
    values: dict[str, Any],
    stage: Stage,
    listener: Listener,
    *,
    layers_first: bool = False,
) -> Job:
    """Run into ``stage``, where earlier steps of a project may have left this one's inputs."""
    expected = check_outputs(tool, values, stage)
    job = Job(tool, values, stage, listener)
    actual = {
        p.name: values[p.name] if isinstance(p.kind, Output) else _staged(values[p.name], stage)
        for p in tool.parameters
    }
    changed = [p.name for p in tool.parameters if values[p.name] != p.default]
    with listening(job), gathering_effects(changed):
        tool.function(job, **tool.arguments(actual))
        if job.after_layers is not None and not layers_first:
            job.after_layers()
            job.after_layers = None
        _warn_of_leftovers(expected, job)
    return job


def _staged(value: Any, stage: Stage) -> Any:
    if isinstance(value, tuple):
        return tuple(_staged(part, stage) for part in value)
    if isinstance(value, str | Path) and (written := stage.written(Path(value))):
        return type(value)(written)
    return value


def input_files(tool: Tool, values: Mapping[str, Any]) -> list[Path]:
    files = [p for p in tool.parameters if isinstance(p.kind, File) and values[p.name]]
    return [Path(word) for p in files for word in p.kind.words(values[p.name])]


def guard_inputs(tool: Tool, values: Mapping[str, Any], stage: Stage) -> None:
    """Tell the stage of every file that the run reads, so that none is replaced."""
    for value in values.values():
        if isinstance(value, str) and value.lower().endswith(TEXT_FILES):
            stage.add_input(Path(value))
    for path in input_files(tool, values):
        stage.add_input(path, values.get("crs"))


def check_outputs(tool: Tool, values: Mapping[str, Any], stage: Stage) -> list[Path]:
    """Fail before the work, not after it. Return the files that may be written."""
    return [
        target
        for p in tool.parameters
        if isinstance(p.kind, Output) and values[p.name] is not None
        for target in _check_output(p.kind, values[p.name], stage)
    ]


def _check_output(kind: Output, path: Path, stage: Stage) -> list[Path]:
    if kind.what == "raster":
        raster_format(path)
    elif suffixes := LAYER_SUFFIXES if kind.what in ("layer", "table") else kind.suffixes:
        check_suffix(path, suffixes)
    if kind.what == "folder" and path.resolve().is_file():
        raise OutputError(
            tr(
                f"{path} is a file, and --out must be a folder. Choose another name.",
                f"{path} es un archivo, y --out debe ser una carpeta. Elija otro nombre.",
            )
        )
    targets = [path / name for name in kind.files] if kind.what == "folder" else [path]
    stage.check(*targets)
    for target in targets[:1]:
        stage.path(target)  # Proves that the place can be written to.
    return targets


def _warn_of_leftovers(expected: list[Path], job: Job) -> None:
    written = {product.path for product in job.products}
    if old := [path.name for path in expected if path.exists() and path not in written]:
        warn(
            tr(
                f"Left from an earlier run, and not part of this one: {listing(old)}.",
                f"Quedan de una ejecución anterior, y no son parte de esta: {listing(old)}.",
            )
        )
