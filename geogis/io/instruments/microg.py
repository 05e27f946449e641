"""Micro-g LaCoste processing reports (``project.txt``) of A10 and FG5 absolute gravimeters."""

import math
import re
from typing import Any

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.io.instruments.common import number
from geogis.tables.columns import station_name

_VALUE = r"([-+]?\d+(?:[.,]\d+)?)"
# Of the gradient, for a report that does not state it: 0.03 µGal/cm, as the meters' software has.
GRADIENT_SD = 0.03


def recognises(head: str) -> bool:
    return bool(re.search(r"Micro-g.*Processing Report", head, re.IGNORECASE))


def iso_date(text: object) -> object:
    """The software's mm/dd/yy as yyyy-mm-dd; anything else as it is."""
    found = re.fullmatch(r"(\d\d?)/(\d\d?)/(\d\d|\d{4})", str(text))
    if not found:
        return text
    month, day, year = map(int, found.groups())
    return f"{year + (0 if year > 99 else 1900 if year >= 80 else 2000)}-{month:02}-{day:02}"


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
    own = re.search(
        rf"^[ \t]*Gradient:.*\([ \t]*{_VALUE}[ \t]*\S{{1,2}}Gal/cm\)", text, re.MULTILINE
    )
    total = _first(text, "Total Uncertainty", r"\S{1,2}Gal")
    error = math.hypot(total, (number(own[1]) if own else GRADIENT_SD) * height)
    if math.isnan(total) or ("Uncertainties" in text and not own and not text.endswith("\n")):
        warn(
            tr(
                f"{name} lacks its uncertainties, and may be cut short. Without a Total "
                "Uncertainty its value is held as exact.",
                f"A {name} le faltan sus incertidumbres, y puede estar truncado. Sin Total "
                "Uncertainty, su valor se toma como exacto.",
            )
        )
    day = re.search(r"^[ \t]*Date:[ \t]*(\d\d/\d\d/\d\d(?:\d\d)?)\s", text, re.MULTILINE)
    return {
        "station": station,
        "gravity": (gravity + transfer) / 1000,
        "gravity_sd": error / 1000,
        "gradient": abs(gradient) / 10 or math.nan,
        "longitude": _first(text, "Long"),
        "latitude": _first(text, "Lat"),
        "transfer_height": height / 100,
        "date": iso_date(day[1]) if day else None,
    }
