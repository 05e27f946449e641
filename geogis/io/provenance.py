"""What each output records of how it was made, in tags or in a side file."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geogis._version import __version__
from geogis.core.errors import GeogisError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, silenced
from geogis.io.companions import SIDE_FILE
from geogis.spatial.crs import parse_crs
from geogis.spatial.operation import operation_record

FORMAT_VERSION = 1
# In what read_side_file gives for a file that has changed: the CRS that no longer counts.
STALE = "stale"

_FIELDS = {"crs": str, "unit": str, "sha256": str, "made_by": dict, "columns": dict, "points": list}


def tags(metadata: Mapping[str, Any]) -> dict[str, str]:
    """The record as text tags, for a GeoTIFF or a GeoPackage."""
    parameters = {key: value for key, value in metadata.items() if key != "method"}
    return {
        "GEOGIS_FORMAT": str(FORMAT_VERSION),
        "GEOGIS_VERSION": __version__,
        "GEOGIS_METHOD": str(metadata.get("method", "")),
        "GEOGIS_PARAMETERS": json.dumps(parameters, ensure_ascii=False, default=_plain),
    }


def tag_text(metadata: Mapping[str, Any]) -> str:
    """The record as one text, for a format with only a description."""
    return "; ".join(f"{key}={value}" for key, value in tags(metadata).items())


def from_tags(found: Mapping[str, str]) -> dict[str, Any]:
    described = found.get("DESCRIPTION", "").partition("GEOGIS_PARAMETERS=")[2]  # GeoJSON
    try:
        parameters = dict(json.loads(found.get("GEOGIS_PARAMETERS", described or "{}")))
    except (ValueError, TypeError):
        parameters = {}
    return ({"method": found["GEOGIS_METHOD"]} if found.get("GEOGIS_METHOD") else {}) | parameters


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def side_file(path: Path) -> Path:
    return path.with_name(path.name + SIDE_FILE)


def _digest(path: Path) -> str:
    """Of the content, whichever line ends a transfer has given it."""
    digest = hashlib.sha256()
    for part in (path, path.with_suffix("")) if path.suffix.lower() == ".ers" else (path,):
        with part.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block.replace(b"\r", b""))
    return digest.hexdigest()


def write_side_file(path: Path, metadata: Mapping[str, Any], **facts: Any) -> None:
    """Call it once ``path`` is written: the record holds for that content alone."""
    record = {"format_version": FORMAT_VERSION, "geogis_version": __version__, **facts}
    record |= {"sha256": _digest(path), "made_by": metadata}
    text = json.dumps(record, ensure_ascii=False, indent=1, default=_plain)
    side_file(path).write_text(text + "\n", encoding="utf-8")


def read_side_file(path: Path) -> dict[str, Any]:
    """What geogis recorded beside ``path``, as far as it still holds; nothing if there is none."""
    side = side_file(path)
    if not side.is_file():
        return {}
    record = _checked(side)
    try:
        if "sha256" not in record or record["sha256"] == _digest(path):
            return record
    except OSError:
        return record  # The reader says what is missing.
    if record.get("points") and _has_points(path, record["points"]):
        return record
    if record.get("crs"):
        note(changed_since(path.name))
    return {STALE: record.get("crs"), "columns": record.get("columns", {})}


def changed_since(name: str) -> str:
    return tr(
        f"{name} has changed since geogis wrote it, so {name}{SIDE_FILE} is not used.",
        f"{name} cambió desde que geogis lo escribió, así que no se usa {name}{SIDE_FILE}.",
    )


def _has_points(path: Path, points: list[list[float]]) -> bool:
    """A table that was only edited still has some of the places that it was written with."""
    import numpy as np
    import pandas as pd

    from geogis.io.tables.read import read_table

    try:
        with silenced():
            table = read_table(path)
    except GeogisError:
        return False
    names = {str(name).casefold(): name for name in table.columns}
    for pair in (("longitude", "latitude"), ("easting", "northing"), ("x", "y")):
        if set(pair) <= set(names):
            held = [pd.to_numeric(table[names[name]], errors="coerce") for name in pair]
            places = np.array(held, float).T
            # A spreadsheet saves the digits that it shows.
            slack = 2e-6 if pair[0] == "longitude" else 0.06
            if any((np.abs(places - point) <= slack).all(axis=1).any() for point in points):
                return True
    return False


def _checked(side: Path) -> dict[str, Any]:
    try:
        record = dict(json.loads(side.read_text(encoding="utf-8-sig")))
        record = {key: value for key, value in record.items() if value is not None}
        if (
            record["format_version"] <= FORMAT_VERSION
            and all(isinstance(record.get(key, kind()), kind) for key, kind in _FIELDS.items())
            and all(isinstance(name, str) for name in record.get("columns", {}).values())
            and all(isinstance(x + y, int | float) for x, y in record.get("points", []))
        ):
            if record.get("crs"):
                parse_crs(record["crs"])
            return record
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        pass
    raise InputError(
        tr(
            f"{side} is damaged or from a later geogis. Update geogis, or delete that file and "
            "give --crs.",
            f"{side} está dañado o es de un geogis posterior. Actualice geogis, o borre ese "
            "archivo y use --crs.",
        )
    )


def remember_operations(frame: Any, metadata: Mapping[str, Any]) -> None:
    """Give a layer the history of its coordinates, which its later outputs carry on."""
    if record := operation_record(metadata):
        frame.attrs["operation"] = record
