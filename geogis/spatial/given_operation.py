"""An operation as people give it: typed parameters, a ``parameters.json`` or another file."""

import json
import math
import re
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from affine import Affine

from geogis.core.errors import CrsError, GeogisError, InputError
from geogis.core.language import tr
from geogis.spatial.crs import crs_text, is_on_earth, parse_crs
from geogis.spatial.datum_shift import (
    MODELS,
    SPELLINGS,
    UNITS,
    DatumShift,
    Distortion,
    bad_operation,
)
from geogis.spatial.grid import Grid
from geogis.spatial.pipelines import geographic_base
from geogis.tables.text import existing_file, read_text

# A code or codes, 'none', parameters, a PROJ pipeline or WKT2; a file; or what a fit found.
OperationLike: TypeAlias = Any
FORMAT_VERSION = 1

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_UNIT = r"""(?:\s*(?P<unit>m|ppm|arcsec|["″])(?![a-z]))?"""
_CONVENTION = r"(?:convention\s*[=:]\s*)?(position.vector|coordinate.frame)"

_LARGEST = 20_000_000  # bytes


class GridShift(NamedTuple):
    """An NTv2 file, with the semi-major axes of the two ellipsoids that it names."""

    path: Path
    source_axis: float
    target_axis: float


def read_grid_shift(path: Path) -> GridShift:
    with existing_file(path).open("rb") as file:
        head = file.read(176)
    # Eleven records, each a name of eight bytes and a value of eight, in either byte order.
    if len(head) < 176 or not head.startswith(b"NUM_OREC") or "," in str(path.resolve()):
        raise bad_operation(
            f"{path.name} is not an NTv2 grid, or its path has a comma",
            f"{path.name} no es una grilla NTv2, o su ruta tiene una coma",
        )
    order = "<d" if head[8] == 11 else ">d"
    axes = [struct.unpack_from(order, head, 16 * record + 8)[0] for record in (7, 9)]
    return GridShift(path.resolve(), *axes)


def typed_shift(text: str) -> DatumShift:
    """From ``tx=1 ty=2 tz=3 rz=0.5 convention=position-vector``, ``1,2,3`` or ``towgs84=…``."""
    rest = re.sub(r"#.*", "", text).lower().replace("−", "-")
    conventions = {re.sub("[^a-z]", "-", word) for word in re.findall(_CONVENTION, rest)}
    rest = re.sub(rf"\+?(?:{_CONVENTION}|proj=(?:helmert|molobadekas))", " ", rest)
    rest, towgs84 = re.subn(r"\+?towgs84\s*=", " ", rest)
    if towgs84:
        conventions.add("position-vector")  # by PROJ's definition
    if len(conventions) > 1:
        raise bad_operation("it names both conventions", "nombra las dos convenciones")
    pairs = _named_numbers(rest) if re.search("[=:]", rest) else _bare_numbers(rest)
    values = dict(pairs)
    if len(values) < len(pairs):
        raise bad_operation("a parameter is repeated", "hay un parámetro repetido")
    fitting = [name for name, known in MODELS.items() if set(values) <= set(known)]
    model = fitting[0].replace("similarity", "affine") if fitting else "bursa-wolf"
    return DatumShift(model, values, conventions.pop() if conventions else None)


def _named_numbers(text: str) -> list[tuple[str, float]]:
    text = re.sub(r"([=:]\s*[-+]?[0-9]+),(?=[0-9])", r"\1.", text)  # a decimal comma
    pattern = re.compile(
        rf"\+?(?P<name>[a-zδ][a-z0-9]{{0,9}})\s*[=:]\s*(?P<value>{_NUMBER}){_UNIT}"
    )
    _require_empty(pattern.sub("", text))
    pairs = []
    for found in pattern.finditer(text):
        name = SPELLINGS.get(found["name"], found["name"])
        unit = re.sub('["″]', "arcsec", found["unit"] or "")
        if unit not in ("", UNITS.get(name)):
            raise bad_operation(f"{name} is not in {unit}", f"{name} no va en {unit}")
        pairs.append((name, float(found["value"])))
    return pairs


def _bare_numbers(text: str) -> list[tuple[str, float]]:
    words = re.findall(r"[^\s,;]+", text)
    _require_empty(" ".join(word for word in words if not re.fullmatch(_NUMBER, word)))
    if len(words) not in (3, 7):
        count = len(words)
        raise bad_operation(
            f"it holds {count} numbers, not 3 or 7", f"tiene {count} números, no 3 o 7"
        )
    return list(zip(MODELS["bursa-wolf"], map(float, words), strict=False))


def _require_empty(rest: str) -> None:
    if word := re.search(r"[^\s,;]{1,40}", rest):
        raise bad_operation(f"'{word[0]}' is not understood", f"no se entiende '{word[0]}'")


def shift_record(shift: DatumShift) -> dict[str, Any]:
    """The content of ``parameters.json``."""
    record: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "model": shift.model,
        "convention": shift.convention,
        "parameters": dict(shift.parameters),
        "units": {name: UNITS.get(name, "") for name in shift.parameters},
        "source_crs": crs_text(shift.source),
        "target_crs": crs_text(shift.target),
        "accuracy": shift.accuracy,
        "bounds": shift.bounds,
        "uses_heights": shift.uses_heights,
    }
    if shift.distortion is not None:
        record["distortion"] = {
            "transform": list(shift.distortion.longitude.transform[:6]),
            **{name: grid.values.tolist() for name, grid in shift.distortion._asdict().items()},
        }
    return record


def recorded_shift(record: Mapping[str, Any]) -> DatumShift:
    """The shift in the content of a ``parameters.json``."""
    version = record.get("format_version")
    if not isinstance(version, int | float):
        raise bad_operation(
            "it has no number as format_version", "no tiene un número en format_version"
        )
    if version > FORMAT_VERSION:
        raise CrsError(
            tr(
                f"The parameters are in format {version}, from a later geogis. Update geogis.",
                f"Los parámetros están en el formato {version}, de un geogis posterior. "
                "Actualice geogis.",
            )
        )
    try:
        return _recorded(record)
    except GeogisError:
        raise
    except KeyError as error:
        raise bad_operation(f"it lacks {error}", f"falta {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise bad_operation(f"it is damaged ({error})", f"está dañado ({error})") from None


def _recorded(record: Mapping[str, Any]) -> DatumShift:
    source, target = (
        parse_crs(record[key]) if record.get(key) else None for key in ("source_crs", "target_crs")
    )
    values = {str(name): _finite(value) for name, value in record["parameters"].items()}
    for name, unit in (record.get("units") or {}).items():
        if unit != UNITS.get(name, ""):
            raise bad_operation(f"{name} is not in {unit}", f"{name} no va en {unit}")
    convention, bounds, distortion = map(record.get, ("convention", "bounds", "distortion"))
    if bounds is not None:
        west, south, east, north = map(_finite, bounds)
        bounds = west, south, east, north
    if distortion is not None:
        if target is None or not is_on_earth(target):
            raise KeyError("target_crs")
        cells, base = Affine(*map(_finite, distortion["transform"])), geographic_base(target)
        distortion = Distortion(
            *(Grid(distortion[name], cells, base) for name in Distortion._fields)
        )
    return DatumShift(
        str(record["model"]).strip().lower(),
        values,
        convention or None,
        source=source,
        target=target,
        accuracy=None if record.get("accuracy") is None else _finite(record["accuracy"]),
        bounds=bounds,
        uses_heights={True: True, False: False}.get(record.get("uses_heights", "")),
        distortion=distortion,
    )


def _finite(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(value)
    return float(value)


def load_operation(operation: str | Path) -> str | dict[str, Any]:
    """A file's record or text; or the words themselves, where they name no file.

    A folder stands for the ``parameters.json`` in it.
    """
    path = Path(operation)
    try:
        path = path / "parameters.json" if str(operation) and path.is_dir() else path
        size = path.stat().st_size
    except (OSError, ValueError):
        size = 0
        if isinstance(operation, str) and not re.fullmatch(r"[^=\[]*\.[A-Za-z]{3,4}", str(path)):
            return operation
    if size > _LARGEST:
        raise InputError(
            tr(
                f"{path} is too large to be an operation: the limit is {_LARGEST / 1e6:g} MB.",
                f"{path} es muy grande para ser una operación: el límite es {_LARGEST / 1e6:g} MB.",
            )
        )
    text = read_text(path).strip()
    if not text.startswith("{") and path.suffix.lower() != ".json":
        return text
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(
            tr(
                f"{path} is not valid JSON: {error}. Mend it, or make it again with fit-datum.",
                f"{path} no es JSON válido: {error}. Corríjalo, o genérelo otra vez con fit-datum.",
            )
        ) from None


def resolve_operation(operation: OperationLike) -> str | DatumShift | GridShift | None:
    """What :func:`transform` takes as ``operation``, with any file read."""
    operation = getattr(operation, "shift", operation)
    if operation is None or isinstance(operation, DatumShift | GridShift):
        return operation
    if isinstance(operation, str | Path) and re.fullmatch(r"(?i)[^=]*\.gsb", str(operation)):
        return read_grid_shift(Path(operation))
    if not isinstance(operation, Mapping):
        operation = load_operation(operation if isinstance(operation, Path) else str(operation))
    return operation if isinstance(operation, str) else recorded_shift(operation)
