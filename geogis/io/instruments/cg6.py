"""Scintrex CG-6 survey files."""

import math
import re
from typing import Any

import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.io.instruments.common import DumpOptions, number, readings_of, stamp
from geogis.tables.columns import station_name
from geogis.tables.headers import plain

_TITLE = re.compile(r"^/?\s*Station([\t,; ])\s*Date\b.*\bCorrGrav\b", re.MULTILINE)
_FLAGS = "drift-temp-na-tide-tilt"


def recognises(head: str) -> bool:
    return bool(_TITLE.search(head) or re.search(r"^/\s*CG-6 ", head, re.MULTILINE))


def read(text: str, name: str, options: DumpOptions) -> pd.DataFrame:
    rows, titles, separator, meter = [], list[str](), "\t", "CG-6"
    for line_number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if found := _TITLE.match(line):
            separator = found[1]
            titles = _cells(line.lstrip("/"), separator)
        elif line.startswith("/"):
            key, _, value = line.partition(":")
            if plain(key) == "instrument serial number":
                meter = value.strip(" \t,;").lstrip("0") or meter
        elif plain(line) and titles:
            cells = _cells(line.lstrip("#"), separator)
            row = {"source": f"{name}:{line_number}", "meter": meter, "active": line[0] != "#"}
            whole = len(cells) == len(titles)
            rows.append(row | (_reading(dict(zip(titles, cells, strict=True))) if whole else {}))
    if not titles:
        raise InputError(
            tr(
                f"{name} lacks the CG-6 title line (/Station Date Time CorrGrav…). Export it "
                "again from the meter.",
                f"A {name} le falta la línea de títulos del CG-6 (/Station Date Time CorrGrav…). "
                "Expórtelo de nuevo desde el gravímetro.",
            )
        )
    if options.utc_offset:
        note(
            tr(
                f"{name} is in UTC, as every CG-6 file, so --utc-offset does not apply to it; "
                "--clock does.",
                f"{name} está en UTC, como todo archivo de CG-6, así que no se le aplica "
                "--utc-offset; --clock sí.",
            )
        )
    _trust_typed_positions(rows)
    return readings_of(rows, name, options)


def _cells(line: str, separator: str) -> list[str]:
    return line.split() if separator == " " else [c.strip() for c in line.split(separator)]


def _reading(cells: dict[str, str]) -> dict[str, Any]:
    value, tide = number(cells.get("CorrGrav")), number(cells.get("TideCorr"))
    gps = [number(cells.get(title)) for title in ("LonGPS", "LatGPS")]
    located = all(map(math.isfinite, gps)) and any(gps)
    typed = [number(cells.get(title)) for title in ("LonUser", "LatUser")]
    return {
        "station": station_name(cells.get("Station")),
        "line": cells.get("Line"),
        "time": stamp(cells.get("Date", ""), cells.get("Time", "")),
        "reading": value - tide * _tide_flag(cells),
        "raw_reading": value,
        "meter_tide": tide,
        "scatter": number(cells.get("StdDev")),
        "reading_sd": number(cells.get("StdErr")),
        "instrument_height": number(cells.get("InstrHeight")),
        "located": located,
    } | dict(zip(("longitude", "latitude"), gps if located else typed, strict=True))


def _tide_flag(cells: dict[str, str]) -> float:
    """1 where CorrGrav includes the tide, 0 where it does not, NaN where that cannot be told."""
    for title, flags in cells.items():
        if title.startswith("Corrections") and re.fullmatch("[01]{1,5}", flags):
            order = title.partition("[")[2].rstrip("]").split("-")
            order = order if "tide" in order else _FLAGS.split("-")
            return float(flags.zfill(len(order))[order.index("tide")])
    return math.nan


def _trust_typed_positions(rows: list[dict[str, Any]]) -> None:
    """With no GPS at all, a typed position is a station's own if no other station has it."""
    if any(row.get("located") for row in rows):
        return
    stations: dict[tuple[float, float], set[str]] = {}
    whole = [row for row in rows if "station" in row]
    for row in whole:
        stations.setdefault((row["longitude"], row["latitude"]), set()).add(row["station"])
    for row in whole:
        row["located"] = len(stations[row["longitude"], row["latitude"]]) == 1
