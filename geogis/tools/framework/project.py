"""Run a whole chain of tools from a project file, and publish all of it or nothing."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from geogis.core.errors import GeogisError, InputError, OutputError
from geogis.core.language import tr
from geogis.core.messages import note, progress, warn
from geogis.io.project import Step, read_project
from geogis.tables.text import existing_file
from geogis.tools.framework.declare import File, Output, Tool, find_tool
from geogis.tools.framework.run import (
    TEXT_FILES,
    Job,
    by_name,
    check_outputs,
    checked_values,
    input_files,
    perform,
)

RECORD = "project_record.json"
_RECORD_VERSION = 1
# The libraries whose version can change a number.
_LIBRARIES = ("numpy", "scipy", "numba", "pyproj", "rasterio", "pyerfa")


def run_project(job: Job, file: Path, out: Path) -> None:
    plans = _plan(job, file, out)
    sources = {path for plan in plans for path in input_files(*plan) if job.stage.is_input(path)}
    _name_clusters(file, plans)
    steps = []
    with progress(tr("Project", "Proyecto"), len(plans)) as advance:
        for number, (step_tool, values) in enumerate(plans, 1):
            note(f"[{number}/{len(plans)}] {step_tool.title}")
            with _naming(number, step_tool.name):
                done = perform(step_tool, values, job.stage, job.parent)
            job.products += done.products
            steps.append({"tool": step_tool.name, **done.parameters, "warnings": done.warnings})
            advance(1)
    _write_record(job.file(out / RECORD), [file, *sorted(sources)], steps)


def _name_clusters(file: Path, plans: list[tuple[Tool, dict[str, Any]]]) -> None:
    """The file may come from anyone, so its user hears where the data go before any are sent."""
    for address in dict.fromkeys(filter(None, (values.get("scheduler") for _, values in plans))):
        warn(
            tr(
                f"{file.name} sends its data and work to the Dask scheduler '{address}'. Remove "
                "its line 'scheduler' to work on this computer.",
                f"{file.name} envía sus datos y el trabajo al planificador de Dask '{address}'. "
                "Quite su línea 'scheduler' para trabajar en este equipo.",
            )
        )


def _plan(job: Job, file: Path, out: Path) -> list[tuple[Tool, dict[str, Any]]]:
    """Check every step before the first one runs."""
    plans, made = [], list[Path]()
    for number, step in enumerate(read_project(file), 1):
        with _naming(number, step.tool):
            step_tool, values = _values(step, file.parent, out, made)
            for path in input_files(step_tool, values):
                if not any(path.is_relative_to(out / name) for name in made):
                    job.stage.add_input(existing_file(path), values.get("crs"))
            for text in values.values():
                is_file = isinstance(text, str) and text.lower().endswith(TEXT_FILES)
                if is_file and not any(Path(text).is_relative_to(out / name) for name in made):
                    job.stage.add_input(Path(text))
            made.append(values["out"].relative_to(out))
        plans.append((step_tool, values))
    for number, (step_tool, values) in enumerate(plans, 1):
        with _naming(number, step_tool.name):  # A later step may read what this one would replace.
            check_outputs(step_tool, values, job.stage)
    return plans


def _values(step: Step, home: Path, out: Path, made: list[Path]) -> tuple[Tool, dict[str, Any]]:
    """A name means an earlier step's output if there is one, else a file beside the project."""
    found = find_tool(step.tool)
    if found.name == "project":
        raise InputError(tr("A project cannot run another.", "Un proyecto no puede ejecutar otro."))
    values = checked_values(found, by_name(found, step.inputs) | step.options)

    def placed(path: Path) -> Path:
        return (out if any(path.is_relative_to(name) for name in made) else home) / path

    for p in found.parameters:
        value = values[p.name]
        if isinstance(p.kind, Output) and value is not None:
            _check_name(value, made)
            values[p.name] = out / value
        elif isinstance(p.kind, File) and value:
            values[p.name] = tuple(map(placed, value)) if p.kind.many else placed(value)
        elif isinstance(value, str) and value.lower().endswith(TEXT_FILES):
            values[p.name] = str(placed(Path(value)))
    return found, values


def _check_name(name: Path, made: list[Path]) -> None:
    taken = str(name).casefold() in [str(other).casefold() for other in made]
    if name.anchor or ".." in name.parts or not name.parts or taken:
        raise OutputError(
            tr(
                f"out = '{name}' must be a name inside the results folder that no other step uses.",
                f"out = '{name}' debe ser un nombre dentro de la carpeta de resultados que ningún "
                "otro paso use.",
            )
        )


@contextmanager
def _naming(number: int, name: str) -> Iterator[None]:
    try:
        yield
    except GeogisError as error:
        raise type(error)(tr("Step", "Paso") + f" {number} ({name}): {error}") from None


def _write_record(path: Path, inputs: list[Path], steps: list[dict[str, Any]]) -> None:
    from importlib.metadata import version

    from geogis._version import __version__

    def digest(source: Path) -> str:
        with source.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()

    record = {
        "format_version": _RECORD_VERSION,
        "versions": {"geogis": __version__} | {name: version(name) for name in _LIBRARIES},
        "inputs": [{"name": source.name, "sha256": digest(source)} for source in inputs],
        "steps": steps,
    }
    text = json.dumps(record, indent=1, ensure_ascii=False, default=str)
    path.write_text(text + "\n", encoding="utf-8")
