"""Scintrex CG-3 and CG-3M text dumps."""

import math
import re
from typing import Any

import pandas as pd

from geogis.io.instruments.common import DumpOptions, bare_number, number, readings_of
from geogis.io.instruments.scintrex import clock_of, quality, tide_of
from geogis.tables.times import calendar_seconds

_COLUMNS = "station grav sd x y temp tide dur rej time"
_KEYS = {
    "meter": r"Ser\.? No\.?:\s*(\d+)",
    "line": r"^\s*Line:\s*(\S+)",
    "date": r"\bJob:.*Date:\s*(\d+/ ?\d+/ ?\d+)",  # The drift's start has a Date too.
    "latitude": r"Deg\.\s?Lat\w*\.?:\s*(\S+)",
    "west": r"Deg\.\s?Long\w*\.?:\s*(\S+)",
    "gmt": r"GMT Diff\w*\.?:\s*([-+]?[\d.]+)",
}
_NEXT_DAY = 6 * 3600  # s; a clock that steps back this far has passed midnight


def recognises(head: str) -> bool:
    return bool(re.search(r"SCINTREX.*AUTOGRAV", head))


def read(text: str, name: str, options: DumpOptions) -> pd.DataFrame:
    header: dict[str, str] = {}
    rows, before, days, in_table = [], -math.inf, 0, False
    settled: dict[str, Any] = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        stated = {key: found[1] for key, form in _KEYS.items() if (found := re.search(form, line))}
        if "date" in stated:
            before, days = -math.inf, 0
        if stated or recognises(line):
            header, settled, in_table = header | stated, {}, False
        elif re.match(r"\s*Station\s+Grav", line):
            in_table = True
        elif (in_table and re.search(r"\w", line)) or re.search(
            r"\d\*? .* \d+:\d\d:\d\d\s*$", line
        ):
            row = {"source": f"{name}:{line_number}", "active": not line.lstrip().startswith("#")}
            words = line.replace("*", " ").lstrip("# ").split()  # * marks the tilt correction.
            if len(words) == len(_COLUMNS.split()):
                cells = dict(zip(_COLUMNS.split(), words, strict=True))
                settled = settled or _settled(header, name, options)
                local = _seconds(header.get("date", ""), cells["time"])
                days += local < before - _NEXT_DAY
                before = before if math.isnan(local) else local
                row |= _reading(cells, settled, local + 86400 * days)
            elif not in_table:
                continue
            rows.append(row)
    return readings_of(rows, name, options)


def _settled(header: dict[str, str], name: str, options: DumpOptions) -> dict[str, Any]:
    """What holds for every row under a header. Its longitude is positive to the west."""
    longitude = -number(header.get("west"))
    return {
        "meter": header.get("meter"),
        "line": bare_number(header.get("line", "0")),
        "longitude": longitude,
        "latitude": number(header.get("latitude")),
        "position_from": "header",
        **clock_of(header.get("gmt"), longitude, name, options),
        **tide_of("", name, options.tide_included),
    }


def _seconds(date: str, clock: str) -> float:
    if not date:
        return math.nan
    year, month, day = map(int, date.split("/"))
    century = 0 if year > 99 else 1900 if year >= 80 else 2000
    return calendar_seconds(century + year, month, day, clock)


def _reading(cells: dict[str, str], settled: dict[str, Any], local: float) -> dict[str, Any]:
    value, tide = number(cells["grav"]), number(cells["tide"])
    return {
        **settled,
        **quality(cells),
        "station": bare_number(cells["station"]),
        "time": local - 3600 * settled["utc_offset"],
        "reading": value - (tide if settled["tide_included"] else 0),
        "raw_reading": value,
        "meter_tide": tide,
    }
