"""What the readers of instrument files share."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.tables.options import DateOrder
from geogis.tables.readings import name_readings, with_defaults
from geogis.tables.times import calendar_seconds, utc_times

_DATE = re.compile(r"(\d{4})[-/] ?(\d\d?)[-/] ?(\d\d?)")
_SAME_MARK_DEGREES = 25 / 111_000
_SAME_MARK_MGAL = 0.5


@dataclass(frozen=True)
class DumpOptions:
    utc_offset: float | None = None
    line_names: bool = False
    tide_included: bool | None = None
    date_order: DateOrder | None = None
    meter: str | None = None  # for a file that names none
    label: str = ""  # what such a file's meter is called otherwise
    clock_set: bool = False  # The times are shifted afterwards, whatever the file says.


def number(word: str | None) -> float:
    """NaN for whatever is not a finite number that an instrument could print."""
    try:
        value = float((word or "").replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e12 else math.nan


def stamp(date: str, clock: str) -> float:
    """Seconds since 1970 of ``yyyy/mm/dd`` and ``hh:mm:ss``, or NaN."""
    found = _DATE.fullmatch(date.strip())
    if not found:
        return math.nan
    return calendar_seconds(int(found[1]), int(found[2]), int(found[3]), clock)


def bare_number(word: str) -> str:
    """``14.0000000`` as ``14``, keeping any real fraction."""
    return word.rstrip("0").rstrip(".") if re.fullmatch(r"-?\d+\.\d*", word) else word


def line_station(line: object, station: object) -> str:
    """The name of a point that is known by its line and its number on it."""
    return f"{re.sub(r'^0+(?=[0-9])', '', bare_number(str(line)))}/{station}"


def readings_of(rows: list[dict[str, Any]], name: str, options: DumpOptions) -> pd.DataFrame:
    """The table of a dump's rows, whose ``time`` is in seconds. A damaged row keeps its place."""
    table = with_defaults(pd.DataFrame([{"meter": None} | row for row in rows]))
    seconds = table["time"].to_numpy(float, na_value=np.nan)
    damaged = np.isnan(seconds) | (table["reading"].isna() | table["station"].isna()).to_numpy()
    if damaged.all():
        raise InputError(
            tr(
                f"{name} holds no readings that can be read. Export it again from the meter.",
                f"{name} no contiene lecturas legibles. Expórtelo de nuevo desde el gravímetro.",
            )
        )
    table["time"] = utc_times(seconds)
    table["reading"] = table["reading"].round(7)
    named = bool(table["meter"].notna().any())
    reason = Text("the files name their meters", "los archivos indican su gravímetro")
    needs(not named, reason, meter=options.meter)
    table["meter"] = table["meter"].ffill().bfill() if named else options.meter or options.label
    table["meter_from"] = "file" if named else "option" if options.meter else "assumed"
    for column in ("active", "located", "zone_assumed", "tide_included"):
        table[column] = [column == "active" if pd.isna(c) else bool(c) for c in table[column]]
    lost = ~((table["latitude"].abs() <= 90) & (table["longitude"].abs() <= 360))
    lost |= (table["latitude"] == 0) & (table["longitude"] == 0)
    table.loc[lost, ["longitude", "latitude"]] = np.nan
    table["position_from"] = table["position_from"].mask(lost)
    if damaged.any():
        places = name_readings(table, damaged)
        warn(
            tr(
                f"{damaged.sum()} rows of {name} are damaged and cannot be used: {places}.",
                f"{damaged.sum()} filas de {name} están dañadas y no se pueden usar: {places}.",
            )
        )
    if off := int((~table["active"]).sum()):
        note(
            tr(
                f"{off} readings of {name} are switched off with #.",
                f"{off} lecturas de {name} están anuladas con #.",
            )
        )
    return with_lines(table, ~damaged, name, options.line_names) if "line" in table else table


def with_lines(table: pd.DataFrame, sound: np.ndarray, name: str, line_names: bool) -> pd.DataFrame:
    """Name points by their ``line`` too, or warn where it seems that they should be."""
    rows = table[sound & table["line"].notna()]
    if line_names:
        table.loc[rows.index, "station"] = list(map(line_station, rows["line"], rows["station"]))
        return table
    rows = rows.assign(**{c: rows[c].where(rows["located"]) for c in ("longitude", "latitude")})
    places = rows.groupby(["station", "line"])[["longitude", "latitude", "reading"]].median()
    spread = places.groupby("station").max() - places.groupby("station").min()
    apart = (spread > [_SAME_MARK_DEGREES, _SAME_MARK_DEGREES, _SAME_MARK_MGAL]).any(axis=1)
    if apart.any():
        station = apart.idxmax()
        warn(
            tr(
                f"In {name}, station {station} is on several lines and seems to be a different "
                "place on each. If the line is part of a point's name, give --line-names.",
                f"En {name}, la estación {station} figura en varias líneas y parece ser un lugar "
                "distinto en cada una. Si la línea es parte del nombre, use --line-names.",
            )
        )
    return table


def trust_typed_positions(rows: list[dict[str, Any]]) -> None:
    """With no GPS at all, a typed position is a station's own if no other station has it."""
    if any(row.get("located") for row in rows):
        return
    stations: dict[tuple[float, float], set[str]] = {}
    whole = [row for row in rows if "station" in row]
    for row in whole:
        stations.setdefault((row["longitude"], row["latitude"]), set()).add(row["station"])
    for row in whole:
        row["located"] = len(stations[row["longitude"], row["latitude"]]) == 1
