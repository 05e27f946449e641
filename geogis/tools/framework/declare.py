"""Declare a tool once. The command, the QGIS dialog and the reference page are made from it."""

import inspect
import pkgutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from difflib import get_close_matches
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from geogis.core.checks import (
    check_choice,
    check_finite,
    check_magnitude,
    check_not_negative,
    check_positive,
)
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.flags import flag
from geogis.core.language import Text, tr

Geometry = Literal["point", "line", "polygon", "any", "table"]

# Beyond these a number is a slip of the hand, and its square or its count would overflow.
_LARGEST, _LARGEST_COUNT, _SMALLEST = 1e15, 2**31 - 1, 1e-15
_LARGEST_IN = {"°": 720.0, "″": 3600.0}


@dataclass(frozen=True)
class Kind:
    """A label and a help sentence, each in English and Spanish."""

    label: Text
    help: Text
    _: KW_ONLY
    advanced: bool = False

    def convert(self, name: str, value: Any) -> Any:
        """The value as the tool takes it, from text or from Python."""
        return str(value)

    def words(self, value: Any) -> list[str]:
        """The value as it is typed on the command line."""
        return [str(value)]


@dataclass(frozen=True, kw_only=True)
class File(Kind):
    """A file to read; a tuple of them with ``many``."""

    many: bool = False

    def convert(self, name: str, value: Any) -> Any:
        if not self.many:
            return Path(value)
        return tuple(map(Path, [value] if isinstance(value, str | Path) else value))

    def words(self, value: Any) -> list[str]:
        return [str(path) for path in (value if self.many else [value])]


@dataclass(frozen=True, kw_only=True)
class Layer(File):
    """A table or vector layer. With ``geometry="table"`` it needs no coordinates."""

    geometry: Geometry = "point"


@dataclass(frozen=True)
class Raster(File):
    """A raster."""


@dataclass(frozen=True)
class Dataset(File):
    """A layer or a raster."""


@dataclass(frozen=True, kw_only=True)
class Output(Kind):
    """What ``--out`` names.

    ``files`` are the names that a folder may receive, so that a clash is found before the work;
    ``suffixes`` are the extensions that a ``"file"`` may have.
    """

    what: Literal["layer", "table", "raster", "dataset", "folder", "file"]
    files: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = ()

    def convert(self, name: str, value: Any) -> Path:
        return Path(value)


@dataclass(frozen=True, kw_only=True)
class Column(Kind):
    """A column of the layer parameter ``of`` (the first input if not said).

    ``likely`` are the roles of ``tables.headers``, or plain names, that a dialog preselects.
    """

    of: str | None = None
    likely: tuple[str, ...] = ()


@dataclass(frozen=True)
class String(Kind):
    """Free text."""


@dataclass(frozen=True, kw_only=True)
class Strings(Kind):
    """Free text that may be given several times; a tuple."""

    def convert(self, name: str, value: Any) -> tuple[str, ...]:
        return tuple(map(str, [value] if isinstance(value, str) else value))

    def words(self, value: Any) -> list[str]:
        return list(value)


@dataclass(frozen=True)
class Crs(Kind):
    """A CRS, as text for ``spatial.crs.parse_crs``."""


@dataclass(frozen=True)
class Flag(Kind):
    """A switch that is off unless given."""

    def convert(self, name: str, value: Any) -> bool:
        check_choice(name, value, (True, False))
        return bool(value)


@dataclass(frozen=True, kw_only=True)
class Choice(Kind):
    """One of the words of the ``Literal`` that the parameter is annotated with."""

    choices: tuple[str, ...] = ()

    def convert(self, name: str, value: Any) -> str:
        value = {choice.casefold(): choice for choice in self.choices}.get(
            str(value).casefold(), value
        )
        check_choice(name, value, self.choices)
        return str(value)


@dataclass(frozen=True, kw_only=True)
class Number(Kind):
    """A finite number, in ``unit``."""

    unit: str = ""
    sign: Literal["any", "positive", "not negative"] = "any"

    def convert(self, name: str, value: Any) -> Any:
        number = _number(name, value)
        checks = {"any": check_finite, "positive": check_positive}
        checks.get(self.sign, check_not_negative)(**{name: number})
        _check_magnitude(name, number, self.unit)
        return number

    def words(self, value: Any) -> list[str]:
        return [repr(value).removesuffix(".0")]


@dataclass(frozen=True)
class Integer(Number):
    """A whole number."""

    def convert(self, name: str, value: Any) -> int:
        number = super().convert(name, value)
        if not number.is_integer():
            raise InputError(
                tr(
                    f"{flag(name)} must be a whole number, not {number:g}.",
                    f"{flag(name)} debe ser un número entero, no {number:g}.",
                )
            )
        check_magnitude(name, number, _LARGEST_COUNT)
        return int(number)


@dataclass(frozen=True, kw_only=True)
class Numbers(Kind):
    """A tuple of numbers, typed with commas between them: ``10,5,3``."""

    unit: str = ""

    def convert(self, name: str, value: Any) -> tuple[float, ...]:
        parts = value.replace(",", " ").split() if isinstance(value, str) else value
        numbers = tuple(
            _number(name, part) for part in (parts if isinstance(parts, Iterable) else [parts])
        )
        for number in numbers:
            check_magnitude(name, number, _LARGEST, 0 if isinstance(self, Bounds) else _SMALLEST)
        return numbers

    def words(self, value: Any) -> list[str]:
        return [",".join(repr(number).removesuffix(".0") for number in value)]


@dataclass(frozen=True)
class Bounds(Numbers):
    """West, south, east and north, typed as four words."""

    def words(self, value: Any) -> list[str]:
        return super().words(value)[0].split(",")


def _number(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            tr(
                f"{flag(name)} must be a number, with a point for decimals, not '{value}'.",
                f"{flag(name)} debe ser un número, con punto decimal, no '{value}'.",
            )
        ) from None
    check_finite(**{name: number})
    return number


def _check_magnitude(name: str, number: float, unit: str) -> None:
    if not name.endswith("nodata"):  # Blanks are marked with the most extreme numbers there are.
        check_magnitude(name, number, _LARGEST_IN.get(unit, _LARGEST), _SMALLEST)


GROUPS = {
    "readings": Text("Readings", "Lecturas"),
    "coordinates": Text("Coordinates", "Coordenadas"),
    "anomalies": Text("Anomalies", "Anomalías"),
    "grids": Text("Grids", "Grillas"),
    "interpretation": Text("Interpretation", "Interpretación"),
    "files": Text("Files", "Archivos"),
    "other": Text("Other methods", "Otros métodos"),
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


def kind_of(annotation: Any) -> Kind:
    """The kind in ``Annotated[type, Kind(...)]``. A choice takes its words from the type."""
    hint, kind = get_args(annotation)
    if not isinstance(kind, Choice):
        return kind
    words = next(part for part in (hint, *get_args(hint)) if get_origin(part) is Literal)
    return replace(kind, choices=get_args(words))


def _spread(owner: Callable[..., Any], grouped: bool) -> Iterator[Parameter]:
    for found in _declared(owner):
        if isinstance(found.annotation, type) and is_dataclass(found.annotation):
            yield from _spread(found.annotation, grouped=True)
        else:
            required = found.default is found.empty
            yield Parameter(
                found.name.removesuffix("_"),  # as in from_, which Python cannot spell
                kind=kind_of(found.annotation),
                default=None if required else found.default,
                required=required,
                positional=not grouped and found.kind is not found.KEYWORD_ONLY,
            )


def _gather(owner: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        found.name: found.annotation(**_gather(found.annotation, values))
        if isinstance(found.annotation, type) and is_dataclass(found.annotation)
        else values[found.name.removesuffix("_")]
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
    for module in pkgutil.iter_modules([str(Path(__file__).parents[1])]):
        if not module.ispkg:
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


def unused(options: object, group: Any, reason: Text, *, but: str = "") -> None:
    """No option of ``group`` had an effect, except those that ``but`` lists."""
    given = {
        field.name: getattr(options, field.name) != field.default
        for field in fields(group)
        if field.name not in but.split()
    }
    needs(False, reason, **given)
