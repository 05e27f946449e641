"""The files of a CG-6's tablet: a header for each occupation, then a row for each sample."""

import math
import re
from typing import Any

import pandas as pd

from geogis.io.instruments.cg6 import note_utc, position
from geogis.io.instruments.common import DumpOptions, number, readings_of, trust_typed_positions
from geogis.tables.columns import station_name
from geogis.tables.headers import plain
from geogis.tables.times import calendar_seconds

_TIME = ("year", "month", "dayofmonth", "hour", "minute", "second")


def recognises(head: str) -> bool:
    return bool(re.search(r"^/\s*Column Headers", head, re.MULTILINE)) and "CG-6" in head


def read(text: str, name: str, options: DumpOptions) -> pd.DataFrame:
    header: dict[str, str] = {}
    rows, titles, in_titles = [], list[str](), False
    for line_number, line in enumerate(map(str.strip, text.split("\n")), 1):
        key, colon, value = line.partition(":")
        if not line.startswith("/"):
            in_titles, words = False, line.lstrip("#").split()
            row = {"source": f"{name}:{line_number}", "active": not line.startswith("#")}
            if words and len(words) == len(titles):
                row |= _sample(dict(zip(titles, map(number, words), strict=True)), header)
            rows += [row] * bool(words)
        elif plain(key) == "column headers":
            titles, in_titles = [], True
        elif "CG-6" in key:
            header, in_titles = {}, False
        elif colon:
            header[plain(key)] = value.strip()
        elif in_titles and plain(line):
            titles.append(plain(line.partition("(")[0]))
    note_utc(name, options)
    trust_typed_positions(rows)
    return readings_of(rows, name, options)


def _sample(cells: dict[str, float], header: dict[str, str]) -> dict[str, Any]:
    def cell(title: str, absent: float = math.nan) -> float:
        return cells.get(title, absent)

    def applied(key: str) -> bool:
        return header.get(key, "").lower() != "disabled"

    year, month, day, hour, minute, second = map(cell, _TIME)
    seconds = calendar_seconds(year, month, day, f"{hour:.0f}:{minute:02.0f}:{second:02.0f}")
    # The tablet's ocean loading goes with its tide, so that --loading never adds a second one.
    load = cell("loadcorr", 0) if applied("ocean load correction") else 0
    value, tide, with_tide = cell("corrgravity"), cell("tidalcorr"), applied("tidal correction")
    return {
        "station": station_name(header.get("station")),
        "line": header.get("line"),
        "meter": header.get("meter", "").lstrip("0") or None,
        "time": seconds + cell("millisec", 0) / 1000,
        "reading": value - load - (tide if with_tide else 0),
        "raw_reading": value,
        "meter_tide": tide + load,
        "tilt_x": cell("xlevel"),
        "tilt_y": cell("ylevel"),
        "temperature": cell("sensortemp"),
        "instrument_height": cell("instheight") / 100,
        "zone_assumed": True,
        "utc_offset": 0.0,
        "clock_from": "format",
        "tide_included": with_tide,
        "tide_from": "file" if "tidal correction" in header else "format",
        **position([cell("gpslong"), cell("gpslat")], [cell("longitude"), cell("latitude")]),
    }
