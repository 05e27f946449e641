"""NonLinLoc's phase files (NLLOC_OBS) and its GTSRCE lines of stations."""

import re
from typing import Any

import numpy as np
import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.tables.rows import remember_source
from geogis.tables.times import calendar_seconds

PICK_LINE = re.compile(r"^[^#\n]*\s\d{8}\s+\d{1,4}\s+\S+\s+(GAU|BOX|FIX|NON)\s", re.MULTILINE)
STATION_LINE = re.compile(r"^\s*(GTSRCE|LOCSRCE)\s", re.MULTILINE)

_ANGLE_FIELDS = {"LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}
_NO_WEIGHT = 999.0  # s: NonLinLoc's converters give such an error to a pick that must not count


def obs_picks(text: str, name: str) -> pd.DataFrame:
    """A blank line ends an event. Events are numbered, unless a PUBLIC_ID names them.

    A ``.hyp`` file of results has its picks between the lines PHASE and END_PHASE.
    """
    is_result, in_phases = bool(re.search(r"(?m)^NLLOC\s", text)), False
    rows, lines = [], []
    count, label, begun = 0, None, False
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition(" >")[0].partition("\t>")[0].split()
        if words[:1] in (["PHASE"], ["END_PHASE"]):
            in_phases = words[0] == "PHASE"
        if not words or words[0].startswith(("!END", "END_")):
            label, begun = None if begun else label, False
        elif words[0] == "PUBLIC_ID":
            label, begun = " ".join(words[1:]), False
        elif not words[0].startswith(("#", "PHASE")) and (in_phases or not is_result):
            count, begun = count + (not begun), True
            try:
                rows.append({"event": label or str(count), **_pick(words)})
            except (ValueError, IndexError):
                form = "STA ? BHZ ? P ? 20240310 0915 12.34 GAU 0.05"
                raise _bad_line(name, number, line, form) from None
            lines.append(number)
    if not rows:
        raise InputError(tr(f"{name} holds no picks.", f"{name} no contiene lecturas."))
    table = pd.DataFrame(rows)
    table["time"] = pd.to_datetime(np.round(table["time"] * 1e6), unit="us", utc=True)
    remember_source(table, name, np.array(lines))
    return table


def _pick(words: list[str]) -> dict[str, Any]:
    date, clock, error = words[6], words[7].zfill(4), float(words[10])
    day = int(date[:4]), int(date[4:6]), int(date[6:])
    # The seconds may run past 60.
    time = calendar_seconds(*day, f"{clock[:2]}:{clock[2:]}") + float(words[8])
    if not 0 < abs(time) < 5e9 or len(date) != 8:
        raise ValueError
    unused = error >= _NO_WEIGHT or (len(words) > 14 and float(words[14]) == 0)
    return {
        "station": words[0],
        "phase": words[4],
        "time": time,
        "time_sd": error if 0 < error < _NO_WEIGHT else np.nan,
        "channel": None if words[2] == "?" else words[2],
        "verdict": "drop" if unused else None,
    }


def gtsrce_stations(text: str, name: str) -> pd.DataFrame:
    """Other lines are passed over, so a whole control file will do."""
    rows, lines = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if STATION_LINE.match(line):
            try:
                rows.append(_station(line.split()))
            except (ValueError, IndexError, KeyError):
                form = "GTSRCE STA LATLON -31.5 -68.5 0 0.65"
                raise _bad_line(name, number, line, form) from None
            lines.append(number)
    table = pd.DataFrame(rows, columns=["station", "longitude", "latitude", "height"])
    remember_source(table, name, np.array(lines))
    return table


def _station(words: list[str]) -> tuple[str, float, float, float]:
    size = _ANGLE_FIELDS[words[2]]
    latitude, longitude = (_angle(words[at : at + size]) for at in (3, 3 + size))
    depth, elevation = map(float, words[3 + 2 * size : 5 + 2 * size])
    return words[1], longitude, latitude, 1000 * (elevation - depth)


def _angle(words: list[str]) -> float:
    if len(words) == 1:
        return float(words[0])
    sign = {"N": 1, "E": 1, "S": -1, "W": -1}[words[-1].upper()]
    return sign * sum(float(word) / 60**place for place, word in enumerate(words[:-1]))


def _bad_line(name: str, number: int, line: str, form: str) -> InputError:
    shown = " ".join(line.split())[:80]
    return InputError(
        tr(
            f"Cannot read line {number} of {name}: '{shown}'. Write it like '{form}'.",
            f"No se puede leer la línea {number} de {name}: '{shown}'. Escríbala como '{form}'.",
        )
    )
