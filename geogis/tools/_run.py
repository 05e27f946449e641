"""Run a tool: check its parameters and outputs, do the work, and publish all or nothing."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from geogis.core.checks import flag
from geogis.core.errors import InputError, OutputError
from geogis.core.language import tr, use_language
from geogis.core.messages import Listener, current_listener, listening, listing, warn
from geogis.io.formats import LAYER_SUFFIXES, check_suffix, raster_format
from geogis.io.staging import Stage, staged
from geogis.tools._declare import Parameter, Tool, find_tool
from geogis.tools._job import Job
from geogis.tools._parameters import File, Output


def run(
    tool: str, /, *inputs: Any, overwrite: bool = False, language: str | None = None, **options: Any
) -> list[Path]:
    """Run a tool from files to files, as the command does, and return the paths written.

    Options are the command's, with underscores::

        geogis.run("map", "stations.csv", crs="EPSG:22193", out="maps")
    """
    with use_language(language):
        found = find_tool(tool)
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
    names = [p.name for p in tool.parameters]
    for name in given:
        if name not in names:
            near = listing(get_close_matches(name, names) or names, 40)
            raise InputError(
                tr(
                    f"'{tool.name}' has no option '{name}'. It has: {near}.",
                    f"'{tool.name}' no tiene la opción '{name}'. Tiene: {near}.",
                )
            )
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


def execute(tool: Tool, given: Mapping[str, Any], overwrite: bool) -> Job:
    values = checked_values(tool, given)
    with staged(overwrite, input_files(tool, values)) as stage:
        return perform(tool, values, stage, current_listener())


def perform(tool: Tool, values: dict[str, Any], stage: Stage, listener: Listener) -> Job:
    """Run into ``stage``, where earlier steps of a project may have left this one's inputs."""
    expected = check_outputs(tool, values, stage)
    job = Job(tool, values, stage, listener)
    actual = {
        p.name: values[p.name] if isinstance(p.kind, Output) else _staged(values[p.name], stage)
        for p in tool.parameters
    }
    with listening(job):
        tool.function(job, **tool.arguments(actual))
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
    if kind.what == "folder" and path.is_file():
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
