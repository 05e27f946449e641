"""Scintrex CG-5 text dumps."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.io.instruments.common import DumpOptions, bare_number, number, readings_of, stamp
from geogis.io.instruments.scintrex import clock_of, quality, tide_of
from geogis.tables.headers import plain

_ROW = re.compile(r"^#?\s*(?:\S+[ \t]+){11}\d\d:\d\d:\d\d[ \t]+\d+[.,]\d+\s", re.MULTILINE)
_COLUMNS = "first second alt grav sd x y temp tide dur rej time days terrain date"
_SENSOR_BELOW_TOP = 0.211  # m


def recognises(head: str) -> bool:
    return bool(re.search(r"^/\s*CG-5 ", head, re.MULTILINE) or _ROW.search(head))


@dataclass
class _Block:
    """Rows that share one header."""

    header: dict[str, str]
    rows: list[dict[str, Any]] = field(default_factory=list)


def read(text: str, name: str, options: DumpOptions) -> pd.DataFrame:
    rows = [row for block in _blocks(text, name) for row in _readings(block, name, options)]
    return readings_of(rows, name, options)


def _blocks(text: str, name: str) -> list[_Block]:
    """A dump may hold several surveys; each keeps whatever of the header it does not repeat."""
    blocks = [_Block({})]
    setup: dict[str, Any] = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        key, colon, value = line.partition(":")
        if not line.startswith("/"):
            words = line.lstrip("#").split()
            remark = line.startswith("#") and len(words) < 14
            if words and words[0].lower() != "line" and not remark:
                cells = dict(zip(_COLUMNS.split(), words, strict=False))
                place = {"source": f"{name}:{line_number}", "active": line[0] != "#"}
                blocks[-1].rows.append(
                    {"place": place, "setup": setup} | (cells if len(words) in (14, 15) else {})
                )
        elif plain(key) == "note":
            setup = _after_note(setup, value.split())
        elif colon or "GRAV" in line:
            if blocks[-1].rows:
                blocks.append(_Block(dict(blocks[-1].header)))
            blocks[-1].header[plain(key) if colon else "title"] = value.strip() if colon else line
    return [block for block in blocks if block.rows]


def _after_note(setup: dict[str, Any], words: list[str]) -> dict[str, Any]:
    """A note is ``name``, then cm from the meter's top to the ground and the mark; or pressure."""
    if not words:
        return setup
    named = "instrument_height" in setup or math.isnan(number(setup.get("station", "0")))
    if len(words) == 1 and named and 500 < number(words[0]) < 1100:
        setup["pressure"] = number(words[0])  # of the rows above too, which share this dict
        return setup
    heights = [number(word) for word in words[1:]]
    if 1 <= len(heights) <= 2 and all(abs(height) < 300 for height in heights):
        return {"station": words[0], "instrument_height": heights[-1] / 100 - _SENSOR_BELOW_TOP}
    return {"station": " ".join(words)}


def _readings(block: _Block, name: str, options: DumpOptions) -> list[dict[str, Any]]:
    header, positioned = block.header, _has_positions(block)
    longitude, latitude = _degrees(header.get("long", "")), _degrees(header.get("lat", ""))
    whole = [row for row in block.rows if "grav" in row]
    if not whole:
        return [row["place"] for row in block.rows]
    if positioned:
        longitude = number(whole[0]["second"])
    settled = clock_of(header.get("gmt diff"), longitude, name, options)
    settled |= tide_of(header.get("tide correction", "").upper(), name, options.tide_included)
    zone, with_tide = settled["utc_offset"], settled["tide_included"]
    with_terrain = header.get("terrain corr", "").upper() == "YES"
    for row in whole:
        value, tide = number(row["grav"]), number(row["tide"])
        added = (tide if with_tide else 0) + (number(row["terrain"]) if with_terrain else 0)
        row["place"] |= {
            "time": _local_time(row, header, whole[0]) - 3600 * zone,
            "meter": header.get("instrument s n") or None,
            "reading": value - added,
            "raw_reading": value,
            "meter_tide": tide,
            "located": positioned,
            "position_from": "gps" if positioned else "header",
            **quality(row),
            **settled,
        }
        row["place"] |= _by_position(row) if positioned else _by_number(row, longitude, latitude)
    if positioned and any(not row["setup"] for row in whole):
        warn(
            tr(
                f"Some readings of {name} have no note with a station's name; they are named by "
                "their position.",
                f"Algunas lecturas de {name} no tienen una nota con el nombre de la estación; se "
                "nombran por su posición.",
            )
        )
    return [row["place"] for row in block.rows]


def _by_position(row: dict[str, Any]) -> dict[str, Any]:
    latitude, longitude = number(row["first"]), number(row["second"])
    place = {"station": f"{latitude:.4f} {longitude:.4f}"}
    return place | {"latitude": latitude, "longitude": longitude} | row["setup"]


def _by_number(row: dict[str, Any], longitude: float, latitude: float) -> dict[str, Any]:
    names = {"line": bare_number(row["first"]), "station": bare_number(row["second"])}
    return names | {"longitude": longitude, "latitude": latitude}


def _has_positions(block: _Block) -> bool:
    """Whether the first two columns are LAT and LONG rather than LINE and STATION."""
    if title := block.header.get("title"):
        return "STATION" not in title
    pairs = [(number(row["first"]), number(row["second"])) for row in block.rows if "grav" in row]
    fixes = sum(abs(a) <= 90 and abs(b) <= 360 and round(a, 2) != a for a, b in pairs)
    return 2 * fixes > len(pairs)


def _degrees(text: str) -> float:
    value = number(text.rstrip("NSEWnsew "))
    return -abs(value) if text.upper().endswith(("S", "W")) else value


def _local_time(row: dict[str, Any], header: dict[str, str], first: dict[str, Any]) -> float:
    if "date" in row:
        return stamp(row["date"], row["time"])
    # DEC.TIME+DATE is good only for counting days.
    days = number(row["days"]) // 1 - number(first["days"]) // 1
    return (
        stamp(header.get("date", ""), row["time"]) + 86400 * days if 0 <= days < 999 else math.nan
    )
