"""What each output records of how it was made, and the side file that holds it for a CSV."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geogis._version import __version__
from geogis.core.errors import InputError
from geogis.core.language import tr

FORMAT_VERSION = 1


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
    try:
        parameters = dict(json.loads(found.get("GEOGIS_PARAMETERS", "{}")))
    except (ValueError, TypeError):
        parameters = {}
    return ({"method": found["GEOGIS_METHOD"]} if found.get("GEOGIS_METHOD") else {}) | parameters


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def side_file(path: Path) -> Path:
    return path.with_name(path.name + ".geogis.json")


def write_side_file(path: Path, metadata: Mapping[str, Any], **facts: Any) -> None:
    record = {"format_version": FORMAT_VERSION, "geogis_version": __version__, **facts}
    text = json.dumps({**record, "made_by": metadata}, ensure_ascii=False, indent=1, default=_plain)
    side_file(path).write_text(text + "\n", encoding="utf-8")


def read_side_file(path: Path) -> dict[str, Any]:
    """What geogis recorded beside ``path``; nothing if it did not write it."""
    side = side_file(path)
    if not side.is_file():
        return {}
    try:
        record = dict(json.loads(side.read_text(encoding="utf-8-sig")))
        if record["format_version"] <= FORMAT_VERSION:
            return record
    except (OSError, ValueError, TypeError, KeyError):
        pass
    raise InputError(
        tr(
            f"{side} is damaged or from a later geogis. Update geogis, or delete that file and "
            "give --crs.",
            f"{side} está dañado o es de un geogis posterior. Actualice geogis, o borre ese "
            "archivo y use --crs.",
        )
    )
