"""Scintrex CG-6 survey files: as the meter writes them, without a header, or saved again."""

import math
import re
from itertools import product
from typing import Any

import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.io.instruments.common import (
    DumpOptions,
    number,
    readings_of,
    stamp,
    trust_typed_positions,
)
from geogis.tables.columns import station_name
from geogis.tables.headers import plain
from geogis.tables.rows import remember_source
from geogis.tables.times import Clock, table_seconds

_TITLE = re.compile(r'^"?/?\s*Station"?([\t,; ])\s*"?Date\b.*\bCorrGrav\b', re.MULTILINE)
# With no title: a name, a date, a time, twenty values and the flags.
_ROW = re.compile(
    r'^[^\t,;\n]+?([\t,; ])"?\d[\w/.-]*"?\1"?\d\d?:\d\d(?::\d\d)?"?'
    r'(?:\1"?(?:(?!\1)[-+\d.,*eE])+"?){20}\1"?[01]{1,5}"?\s*$'
)
_COLUMNS = (
    "Station Date Time CorrGrav Line StdDev StdErr RawGrav X Y SensorTemp TideCorr TiltCorr "
    "TempCorr DriftCorr MeasurDur InstrHeight LatUser LonUser ElevUser LatGPS LonGPS ElevGPS "
    "Corrections"
)
_FLAGS = "drift-temp-na-tide-tilt"
_TERMS = {"tide": "TideCorr", "tilt": "TiltCorr", "temp": "TempCorr", "drift": "DriftCorr"}
_ROUNDING = 0.0006  # mGal, of the sum of a row's terms


def recognises(head: str) -> bool:
    return bool(_TITLE.search(head) or re.search(r"^/\s*CG-6 ", head, re.MULTILINE) or _row(head))


def _row(text: str) -> re.Match[str] | None:
    lines = (line for line in text.split("\n", 60)[:60] if len(line) < 400)
    tidy = (re.sub(r" *([\t,;]) *| +", lambda gap: gap[1] or " ", line.strip()) for line in lines)
    return next(filter(None, map(_ROW.match, tidy)), None)


def read(text: str, name: str, options: DumpOptions) -> pd.DataFrame:
    untitled = _row(text)
    titles, separator = (_COLUMNS.split(), untitled[1]) if untitled else ([], "\t")
    rows, meter = [], None
    for line_number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if found := _TITLE.match(line):
            separator = found[1]
            titles = _cells(line.replace("/", "", 1) if "/" in line[:2] else line, separator)
        elif line.lstrip('"').startswith("/"):
            key, _, value = line.partition(":")
            if plain(key) == "instrument serial number":
                meter = value.strip(' \t,;"').lstrip("0") or meter
        elif plain(line) and titles:
            cells = _cells(line.lstrip("#"), separator)
            row = {"source": f"{name}:{line_number}", "meter": meter, "active": line[0] != "#"}
            whole = len(cells) == len(titles)
            rows.append(row | (_reading(dict(zip(titles, cells, strict=True))) if whole else {}))
    if not titles:
        raise InputError(
            tr(
                f"{name} has neither the CG-6 title line (/Station Date Time CorrGrav…) nor its 24 "
                "columns. Export it again from the meter.",
                f"{name} no tiene la línea de títulos del CG-6 (/Station Date Time CorrGrav…) ni "
                "sus 24 columnas. Expórtelo de nuevo desde el gravímetro.",
            )
        )
    _set_times([row for row in rows if "time" in row], name, options)
    note_utc(name, options)
    trust_typed_positions(rows)
    return readings_of(rows, name, options)


def note_utc(name: str, options: DumpOptions) -> None:
    if options.utc_offset:
        note(
            tr(
                f"{name} is in UTC, as every CG-6 file, so --utc-offset does not apply to it; "
                "--clock does.",
                f"{name} está en UTC, como todo archivo de CG-6, así que no se le aplica "
                "--utc-offset; --clock sí.",
            )
        )


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split() if separator == " " else line.rstrip(separator).split(separator)
    return [cell.strip(' \t"') for cell in cells]


def _set_times(rows: list[dict[str, Any]], name: str, options: DumpOptions) -> None:
    """A spreadsheet writes dates its own way, and then day and month must be told apart."""
    typed = [row["time"] for row in rows]
    seconds = [stamp(date, clock) for date, clock in typed]
    if 2 * sum(map(math.isnan, seconds)) > len(rows):
        frame = pd.DataFrame(typed, columns=["date", "time"])
        lines = pd.Index([int(row["source"].rpartition(":")[2]) for row in rows])
        remember_source(frame, name, lines.to_numpy())
        seconds = table_seconds(frame, Clock(0, options.date_order)).tolist()
    for row, time in zip(rows, seconds, strict=True):
        row["time"] = time


def _reading(cells: dict[str, str]) -> dict[str, Any]:
    def values(*titles: str) -> list[float]:
        return [number(cells.get(title)) for title in titles]

    (value, tide), flag = values("CorrGrav", "TideCorr"), _tide_flag(cells)
    return {
        "station": station_name(cells.get("Station")),
        "line": cells.get("Line"),
        "time": (cells.get("Date", ""), cells.get("Time", "")),
        "reading": value - tide * flag,
        "raw_reading": value,
        "meter_tide": tide,
        "scatter": _scatter(cells),
        "reading_sd": number(cells.get("StdErr")),
        "tilt_x": number(cells.get("X")),
        "tilt_y": number(cells.get("Y")),
        "temperature": number(cells.get("SensorTemp")),
        "duration": number(cells.get("MeasurDur")),
        "instrument_height": number(cells.get("InstrHeight")),
        "utc_offset": 0.0,
        "clock_from": "format",
        "tide_included": flag == 1,
        "tide_from": "file",
        **position(values("LonGPS", "LatGPS"), values("LonUser", "LatUser")),
    }


def _scatter(cells: dict[str, str]) -> float:
    """A StdDev too large for its column is printed as asterisks."""
    if "*" in cells.get("StdDev", ""):
        return number(cells.get("StdErr")) * abs(number(cells.get("MeasurDur"))) ** 0.5
    return number(cells.get("StdDev"))


def position(gps: list[float], typed: list[float]) -> dict[str, Any]:
    located = all(map(math.isfinite, gps)) and any(gps)
    longitude, latitude = gps if located else typed
    return {
        "longitude": longitude,
        "latitude": latitude,
        "located": located,
        "position_from": "gps" if located else "typed",
    }


def _tide_flag(cells: dict[str, str]) -> float:
    """1 where CorrGrav includes the tide, 0 where it does not, NaN where that cannot be told."""
    stated = math.nan
    for title, flags in cells.items():
        if title.startswith("Corrections") and re.fullmatch("[01]{1,5}", flags):
            order = title.partition("[")[2].rstrip("]").split("-")
            order = order if "tide" in order else _FLAGS.split("-")
            stated = float(flags.zfill(len(order))[order.index("tide")])
            if len(flags) == len(order):
                return stated
    # Flags that lost a zero to a spreadsheet, or are missing, must agree with the row's own sum.
    added = number(cells.get("CorrGrav")) - number(cells.get("RawGrav"))
    terms = [number(cells.get(title)) for title in _TERMS.values()]
    possible = {
        float(used[0])
        for used in product((0, 1), repeat=len(terms))
        if abs(added - sum(on * term for on, term in zip(used, terms, strict=True))) < _ROUNDING
    }
    if stated in possible or not possible:
        return stated
    return max(possible) if len(possible) == 1 or abs(terms[0]) < 2 * _ROUNDING else math.nan
