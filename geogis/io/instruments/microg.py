"""Micro-g LaCoste processing reports (``project.txt``) of A10 and FG5 absolute gravimeters."""

import math
import re
from typing import Any

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.io.instruments.common import number
from geogis.tables.columns import station_name

_VALUE = r"([-+]?\d+(?:[.,]\d+)?)"
# Of the gradient, for a report that does not state it: 0.03 µGal/cm, as the meters' software has.
_GRADIENT_SD = 0.03


def recognises(head: str) -> bool:
    return bool(re.search(r"Micro-g.*Processing Report", head, re.IGNORECASE))


def _first(text: str, key: str, unit: str = "") -> float:
    """Keys repeat with other meanings, so the unit is part of the key."""
    found = re.search(rf"(?:^[ \t]*|(?<=\d) +){key}:[ \t]*{_VALUE}[ \t]*{unit}", text, re.MULTILINE)
    return number(found[1]) if found else math.nan


def read(text: str, name: str) -> dict[str, Any]:
    """The station's gravity at its mark, in mGal, with its error, gradient and position."""
    named = re.search(r"^[ \t]*Name:(.*)$", text, re.MULTILINE)
    station = station_name(named[1]) if named else None
    gravity = _first(text, "Gravity", r"\S{1,2}Gal")
    height = _first(text, "(?:Transfer|Datum) Height", "cm")
    gradient = _first(text, "Gradient", r"\S{1,2}Gal/cm")
    needed = {"Gravity": gravity, "Transfer Height": height, "Gradient": gradient}
    lacking = ["Name"] * (not station) + [key for key, v in needed.items() if math.isnan(v)]
    if lacking:
        raise InputError(
            tr(
                f"The Micro-g report {name} lacks its '{lacking[0]}' line. Export it again, or "
                "put its value in a table of station and gravity.",
                f"Al informe Micro-g {name} le falta la línea '{lacking[0]}'. Expórtelo de nuevo, "
                "o ponga su valor en una tabla de estación y gravedad.",
            )
        )
    transfer = abs(gradient) * height
    note(
        tr(
            f"{name}: gravity at {height:g} cm is moved to the mark ({transfer:+.1f} µGal).",
            f"{name}: la gravedad a {height:g} cm se lleva a la marca ({transfer:+.1f} µGal).",
        )
    )
    error = math.hypot(_first(text, "Total Uncertainty"), _GRADIENT_SD * height)
    return {
        "station": station,
        "gravity": (gravity + transfer) / 1000,
        "gravity_sd": error / 1000,
        "gradient": abs(gradient) / 10 or math.nan,
        "longitude": _first(text, "Long"),
        "latitude": _first(text, "Lat"),
    }
