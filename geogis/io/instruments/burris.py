"""ZLS Burris survey files."""

import re
from typing import Any

import pandas as pd

from geogis.io.instruments.common import (
    DumpOptions,
    number,
    readings_of,
    stamp,
)
from geogis.tables.columns import station_name

_WHEN = re.compile(r"[ \t,](\d{4}/\d\d?/\d\d?)[ \t,]+(\d\d?:\d\d:\d\d)[ \t,]")
# After the time: gravity, dial, feedback, tide, level, temperature, beam error, height,
# elevation, latitude, longitude. The Android version adds elapsed time, SD, a frequency and a note.
_NUMBERS, _ANDROID_NUMBERS = 11, 14


def recognises(head: str) -> bool:
    """By its shape, since it has no header."""
    lines = [line for line in head.split("\n")[:20] if line.strip()]
    shaped = [_parts(line) is not None for line in lines]
    titled = bool(lines) and not shaped[0] and "feedback" not in lines[0].lower()
    return 2 * sum(shaped) >= len(shaped) > 0 and not (titled and not _WHEN.search(lines[0]))


def read(text: str, name: str, options: DumpOptions) -> pd.DataFrame:
    rows = []
    for line_number, line in enumerate(text.split("\n"), 1):
        parts = _parts(line.lstrip("#"))
        if parts or (line.strip() and "feedback" not in line.lower()):
            row = {"source": f"{name}:{line_number}", "active": line[0] != "#"}
            rows.append(row | (_reading(*parts, options) if parts else {}))
    return readings_of(rows, name, options)


def _parts(line: str) -> tuple[list[str], float, list[float]] | None:
    found = _WHEN.search(line)
    if not found:
        return None
    before, after = line[: found.start()], line[found.end() :]
    separator = next((mark for mark in "\t," if mark in found[0]), None)
    names = [word.strip() for word in before.strip(" \t,").split(separator)]
    values = [number(word) for word in after.strip(" \t,").split(separator)]
    if len(names) < 2 or not (len(values) == _NUMBERS or len(values) >= _ANDROID_NUMBERS):
        return None
    return names, stamp(found[1], found[2]), values


def _reading(
    names: list[str], seconds: float, values: list[float], options: DumpOptions
) -> dict[str, Any]:
    height, _, latitude, longitude = values[_NUMBERS - 4 : _NUMBERS]
    return {
        "station": station_name(" ".join(names[:-2] or names[:1])),
        "meter": names[-1],
        "time": seconds - 3600 * (options.utc_offset or 0),
        "zone_assumed": options.utc_offset is None,
        "utc_offset": options.utc_offset or 0.0,
        "clock_from": "assumed" if options.utc_offset is None else "option",
        "tide_included": True,
        "tide_from": "format",
        "position_from": "typed",
        "reading": values[0] - values[3],
        "raw_reading": values[0],
        "meter_tide": values[3],
        "instrument_height": height,
        "latitude": latitude,
        "longitude": longitude,
        "located": True,
    }
