"""An operation as people give it: typed parameters, a ``parameters.json`` or another file."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from geogis.core.errors import CrsError, GeogisError, InputError
from geogis.core.language import tr
from geogis.core.messages import listing
from geogis.spatial.crs import crs_text, parse_crs
from geogis.spatial.datum_shift import (
    CONVENTIONS,
    MODELS,
    PIVOT,
    PLANE,
    ROTATIONS,
    SHIFTS,
    UNITS,
    DatumShift,
    Distortion,
)
from geogis.spatial.grid import Grid
from geogis.spatial.pipelines import geographic_base, is_earthly
from geogis.tables.text import read_text

# A code or codes, 'none', parameters, a PROJ pipeline or WKT2; or fitted parameters.
OperationLike = str | DatumShift
FORMAT_VERSION = 1

_SPELLINGS = {
    **{prefix + axis: "t" + axis for axis in "xyz" for prefix in ("", "d", "δ")},
    **dict.fromkeys(("s", "ds", "escala"), "scale"),
}
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_UNIT = r"""(?:\s*(?P<unit>m|ppm|arcsec|["″])(?![a-z]))?"""
_CONVENTION = r"(?:convention\s*[=:]\s*)?(position.vector|coordinate.frame)"

_LARGEST = 20_000_000  # bytes


def _refusal(english: str, spanish: str) -> CrsError:
    return CrsError(
        tr(
            f"--operation cannot be used: {english}. Give a code such as EPSG:1127, a "
            "parameters.json, or parameters such as 'tx=-148 ty=136 tz=90'.",
            f"--operation no se puede usar: {spanish}. Indique un código como EPSG:1127, un "
            "parameters.json, o parámetros como 'tx=-148 ty=136 tz=90'.",
        )
    )


def typed_shift(text: str) -> DatumShift:
    """From ``tx=1 ty=2 tz=3 rz=0.5 convention=position-vector``, ``1,2,3`` or ``towgs84=…``."""
    rest = re.sub(r"#.*", "", text).lower().replace("−", "-")
    conventions = {re.sub("[^a-z]", "-", word) for word in re.findall(_CONVENTION, rest)}
    rest = re.sub(rf"\+?(?:{_CONVENTION}|proj=(?:helmert|molobadekas))", " ", rest)
    rest, towgs84 = re.subn(r"\+?towgs84\s*=", " ", rest)
    if towgs84:
        conventions.add("position-vector")  # by PROJ's definition
    if len(conventions) > 1:
        raise _refusal("it names both conventions", "nombra las dos convenciones")
    pairs = _named_numbers(rest) if re.search("[=:]", rest) else _bare_numbers(rest)
    values = dict(pairs)
    if len(values) < len(pairs):
        raise _refusal("a parameter is repeated", "hay un parámetro repetido")
    return checked_shift(None, values, conventions.pop() if conventions else None)


def _named_numbers(text: str) -> list[tuple[str, float]]:
    text = re.sub(r"([=:]\s*[-+]?[0-9]+),(?=[0-9])", r"\1.", text)  # a decimal comma
    pattern = re.compile(
        rf"\+?(?P<name>[a-zδ][a-z0-9]{{0,9}})\s*[=:]\s*(?P<value>{_NUMBER}){_UNIT}"
    )
    _require_empty(pattern.sub("", text))
    pairs = []
    for found in pattern.finditer(text):
        name = _SPELLINGS.get(found["name"], found["name"])
        unit = re.sub('["″]', "arcsec", found["unit"] or "")
        if unit not in ("", UNITS.get(name)):
            raise _refusal(f"{name} is not in {unit}", f"{name} no va en {unit}")
        pairs.append((name, float(found["value"])))
    return pairs


def _bare_numbers(text: str) -> list[tuple[str, float]]:
    words = re.findall(r"[^\s,;]+", text)
    _require_empty(" ".join(word for word in words if not re.fullmatch(_NUMBER, word)))
    if len(words) not in (3, 7):
        count = len(words)
        raise _refusal(f"it holds {count} numbers, not 3 or 7", f"tiene {count} números, no 3 o 7")
    return list(zip(MODELS["bursa-wolf"], map(float, words), strict=False))


def _require_empty(rest: str) -> None:
    if word := re.search(r"[^\s,;]{1,40}", rest):
        raise _refusal(f"'{word[0]}' is not understood", f"no se entiende '{word[0]}'")


def checked_shift(
    model: str | None, values: Mapping[str, float], convention: str | None, **facts: Any
) -> DatumShift:
    """A shift whose parameters are whole and sound. Without ``model``, their names tell it."""
    fitting = [name for name, known in MODELS.items() if set(values) <= set(known)]
    model = model or (fitting[0].replace("similarity", "affine") if fitting else "bursa-wolf")
    if model not in MODELS:
        raise _refusal(f"there is no model '{model}'", f"no existe el modelo '{model}'")
    if unknown := listing(sorted(set(values) - set(MODELS[model]))):
        raise _refusal(f"{model} has no {unknown}", f"{model} no tiene {unknown}")
    needed = [name for name in MODELS[model] if name in (*PIVOT, *PLANE)]
    if absent := listing([name for name in needed if name not in values] if values else SHIFTS):
        raise _refusal(f"it lacks {absent}", f"falta {absent}")
    if not all(abs(value) < 1e9 for value in values.values()):
        raise _refusal("a parameter is not a sound number", "un parámetro no es un número sensato")
    if convention not in CONVENTIONS and (convention or any(map(values.get, ROTATIONS))):
        raise CrsError(
            tr(
                "Rotations need their convention, because the two turn opposite ways. Add "
                "convention=position-vector or convention=coordinate-frame to the parameters.",
                "Las rotaciones necesitan su convención, porque las dos giran en sentidos "
                "opuestos. Agregue convention=position-vector o convention=coordinate-frame.",
            )
        )
    parameters = {name: float(values.get(name, 0)) for name in MODELS[model]}
    shift = DatumShift(model, parameters, convention, **facts)
    if abs(np.linalg.det(shift.affine()[0])) < 1e-12:
        raise _refusal("it flattens the plane to a line", "reduce el plano a una línea")
    return shift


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
        raise _refusal("it has no number as format_version", "no tiene un número en format_version")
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
        raise _refusal(f"it lacks {error}", f"falta {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise _refusal(f"it is damaged ({error})", f"está dañado ({error})") from None


def _recorded(record: Mapping[str, Any]) -> DatumShift:
    source, target = (
        parse_crs(record[key]) if record.get(key) else None for key in ("source_crs", "target_crs")
    )
    values = {str(name): _finite(value) for name, value in record["parameters"].items()}
    for name, unit in (record.get("units") or {}).items():
        if unit != UNITS.get(name, ""):
            raise _refusal(f"{name} is not in {unit}", f"{name} no va en {unit}")
    convention, bounds, distortion = map(record.get, ("convention", "bounds", "distortion"))
    if bounds is not None:
        west, south, east, north = map(_finite, bounds)
        bounds = west, south, east, north
    if distortion is not None:
        if target is None or not is_earthly(target):
            raise KeyError("target_crs")
        cells, base = Affine(*map(_finite, distortion["transform"])), geographic_base(target)
        distortion = Distortion(
            *(Grid(distortion[name], cells, base) for name in Distortion._fields)
        )
    return checked_shift(
        str(record["model"]).strip().lower(),
        values,
        convention.replace("_", "-") if convention else None,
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


def resolve_operation(operation: Any) -> OperationLike | None:
    """What :func:`transform` takes as ``operation``, with any file read."""
    operation = getattr(operation, "shift", operation)
    if operation is None or isinstance(operation, DatumShift):
        return operation
    if not isinstance(operation, Mapping):
        operation = load_operation(operation if isinstance(operation, Path) else str(operation))
    return operation if isinstance(operation, str) else recorded_shift(operation)
