"""Read a project file: a list of steps, each a tool with its options."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing
from geogis.tables.text import read_text

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Step:
    tool: str
    inputs: list[Any]
    options: dict[str, Any]


def read_project(path: Path) -> list[Step]:
    try:
        project = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            tr(
                f"{path.name} is not valid TOML: {error}. Put text in quotes, and write paths "
                "with forward slashes.",
                f"{path.name} no es TOML válido: {error}. Ponga el texto entre comillas y escriba "
                "las rutas con barras normales (/).",
            )
        ) from None
    version, steps = project.pop("format_version", None), project.pop("step", None)
    if version != FORMAT_VERSION:
        raise InputError(
            tr(
                f"{path.name} must start with format_version = {FORMAT_VERSION}. If it says more, "
                "it is from a later geogis: update.",
                f"{path.name} debe empezar con format_version = {FORMAT_VERSION}. Si indica más, "
                "es de un geogis posterior: actualícelo.",
            )
        )
    if project:
        raise InputError(
            tr(
                f"{path.name} has {listing(project)} outside a step. Put options under [[step]].",
                f"{path.name} tiene {listing(project)} fuera de un paso. Póngalo bajo [[step]].",
            )
        )
    if not (
        isinstance(steps, list)
        and steps
        and all(isinstance(step, dict) and isinstance(step.get("tool"), str) for step in steps)
    ):
        raise InputError(
            tr(
                f'{path.name} needs [[step]] tables, each with a line such as tool = "map".',
                f'{path.name} necesita tablas [[step]], cada una con una línea como tool = "map".',
            )
        )
    return [_step(**{key.replace("-", "_"): value for key, value in s.items()}) for s in steps]


def _step(tool: str, input: Any = (), **options: Any) -> Step:
    return Step(tool, [input] if not isinstance(input, list | tuple) else list(input), options)
