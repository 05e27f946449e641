"""The kinds of parameter that a tool can declare. Each maps to an option and a QGIS widget."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Literal

from geogis.core.checks import check_choice, check_finite, check_not_negative, check_positive, flag
from geogis.core.errors import InputError
from geogis.core.language import Text, tr

Geometry = Literal["point", "line", "polygon", "any", "table"]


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

    ``likely`` are the roles of ``core.names``, or plain names, that a dialog preselects.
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
    """A CRS, as text for ``core.crs.parse_crs``."""


@dataclass(frozen=True)
class Flag(Kind):
    """A switch that is off unless given."""

    def convert(self, name: str, value: Any) -> bool:
        check_choice(name, value, (True, False))
        return bool(value)


@dataclass(frozen=True, kw_only=True)
class Choice(Kind):
    """One of a few words."""

    choices: tuple[str, ...]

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
        return int(number)


@dataclass(frozen=True, kw_only=True)
class Numbers(Kind):
    """A tuple of numbers, typed with commas between them: ``10,5,3``."""

    unit: str = ""

    def convert(self, name: str, value: Any) -> tuple[float, ...]:
        parts = value.replace(",", " ").split() if isinstance(value, str) else value
        return tuple(
            _number(name, part) for part in (parts if isinstance(parts, Iterable) else [parts])
        )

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
    except (TypeError, ValueError):
        raise InputError(
            tr(
                f"{flag(name)} must be a number, with a point for decimals, not '{value}'.",
                f"{flag(name)} debe ser un número, con punto decimal, no '{value}'.",
            )
        ) from None
    check_finite(**{name: number})
    return number
