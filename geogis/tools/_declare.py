"""Declare a tool once. The command, the QGIS dialog and the reference page are made from it."""

import inspect
import pkgutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from difflib import get_close_matches
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, get_args

from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.tools._parameters import Kind

GROUPS = {
    "readings": Text("Readings", "Lecturas"),
    "coordinates": Text("Coordinates", "Coordenadas"),
    "anomalies": Text("Anomalies", "Anomalías"),
    "grids": Text("Grids", "Grillas"),
    "interpretation": Text("Interpretation", "Interpretación"),
    "files": Text("Files", "Archivos"),
}

Function = TypeVar("Function", bound=Callable[..., None])


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    default: Any
    required: bool
    positional: bool


@dataclass(frozen=True)
class Tool:
    name: str
    group: str
    title: Text
    help: Text
    example: str
    function: Callable[..., None]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters in order, with each group of options spread out in its place."""
        return tuple(_spread(self.function, grouped=False))

    def arguments(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The function's keyword arguments, with the groups of options put together again."""
        return _gather(self.function, values)


def _declared(owner: Callable[..., Any]) -> list[inspect.Parameter]:
    return [p for p in inspect.signature(owner).parameters.values() if p.name != "job"]


def _spread(owner: Callable[..., Any], grouped: bool) -> Iterator[Parameter]:
    for found in _declared(owner):
        if isinstance(found.annotation, type) and is_dataclass(found.annotation):
            yield from _spread(found.annotation, grouped=True)
        else:
            required = found.default is found.empty
            yield Parameter(
                found.name,
                kind=get_args(found.annotation)[1],
                default=None if required else found.default,
                required=required,
                positional=not grouped and found.kind is not found.KEYWORD_ONLY,
            )


def _gather(owner: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        found.name: found.annotation(**_gather(found.annotation, values))
        if isinstance(found.annotation, type) and is_dataclass(found.annotation)
        else values[found.name]
        for found in _declared(owner)
    }


_tools: dict[str, Tool] = {}


def tool(
    name: str, group: str, title: Text, help: Text, example: str
) -> Callable[[Function], Function]:
    """Declare the function below as a tool.

    Its first parameter is ``job``. The others are ``Annotated[type, Kind(...)]``, or dataclasses
    of such fields, which share options between tools. Those before ``*`` are the command's
    inputs. ``example`` is the command's arguments for a quick run inside ``sample_layers/``;
    the tests run it.
    """

    def register(function: Function) -> Function:
        _tools[name] = Tool(name, group, title, help, example, function)
        return function

    return register


@cache
def all_tools() -> dict[str, Tool]:
    """Every tool by name, in the order of the groups."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("_"):
            import_module(f"geogis.tools.{module.name}")
    ordered = sorted(_tools.values(), key=lambda t: (list(GROUPS).index(t.group), t.name))
    return {found.name: found for found in ordered}


def find_tool(name: str) -> Tool:
    tools = all_tools()
    if found := tools.get(name.replace("_", "-")):
        return found
    near = ", ".join(get_close_matches(name, tools))
    raise InputError(
        tr(f"There is no tool '{name}'. ", f"No existe la herramienta '{name}'. ")
        + (tr(f"Did you mean {near}? ", f"¿Quiso decir {near}? ") if near else "")
        + tr("'geogis --help' lists them.", "'geogis --help' las enumera.")
    )
