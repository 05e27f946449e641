"""Field books: any table with a station, a time and a reading in each row."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.effects import acted, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.io.instruments import geosoft_raw
from geogis.io.instruments.common import with_lines
from geogis.io.instruments.cut_files import warn_if_cut
from geogis.io.instruments.dial_tables import DialTable, convert_dials
from geogis.io.layers.read import pick_layer
from geogis.io.provenance import read_side_file
from geogis.io.station_lists import layer_with, places, with_geometry
from geogis.io.stations import has_shapes
from geogis.io.tables.cells import Row, cell_text, is_workbook, workbook_rows
from geogis.io.tables.read import find_header, read_table, sheet_table
from geogis.spatial.crs import CrsLike
from geogis.spatial.wgs84 import READ_IN
from geogis.tables.angles import with_degrees_joined
from geogis.tables.columns import (
    find_column,
    flags,
    free_name,
    measured,
    named_column,
    numbers,
    require_column,
    station_names,
)
from geogis.tables.headers import matches, plain, split_unit
from geogis.tables.options import DecimalMark
from geogis.tables.readings import (
    ERROR_NAMES,
    ORIGINS,
    QUALITY,
    READING_COLUMNS,
    verdict_words,
    with_defaults,
)
from geogis.tables.rows import name_rows, row_place, source_name, warn_unusable
from geogis.tables.selection import verdicts
from geogis.tables.times import Clock, is_date, states_zone, table_seconds, time_columns, utc_times
from geogis.tables.units import GRAVITY_UNITS, LENGTH_UNITS

_READING = ("lecturas", "leituras", "readings", "lect", "lectura dial", "dial reading", "counter")
_REPEATED = re.compile(r"(?:reading|lectura|leitura|lect|l|r)s? ?\d")
_ALIASES = {
    "reading_sd": (*ERROR_NAMES, "error lectura"),
    "tilt_x": ("x tilt", "inclinacion x"),
    "tilt_y": ("y tilt", "inclinacion y"),
    "temperature": ("temp", "sensor temp", "temperatura"),
    "duration": ("dur", "measur dur", "duracion"),
    "rejections": ("rej", "rechazos"),
    "scatter": ("dispersion",),
    "instrument_height": (
        *("instr height", "meter height", "sensor height", "hi", "altura instr"),
        *("altura instrumento", "altura instrumental", "altura del instrumento"),
    ),
    "pressure": ("presion", "air pressure", "pressure hpa", "presion hpa", "pressao atmosf"),
    "active": ("activa", "activo", "use", "usar"),
    "tare": ("salto", "tara"),
}
_TEXT = ("meter", "meter_id", "gravimetro", "loop", "circuito", "line", "linea")
_GRAVITY = ("gravity", "grav", "mgal", "corr grav")
_TIDE = ("tide corr", "etc")

_HIGHEST_TRIPOD = 2.0  # m


@dataclass(frozen=True)
class BookOptions:
    clock: Clock
    tables: list[DialTable]
    rebuild_table: bool = False
    line_names: bool = False
    tide_included: bool | None = None
    meter: str | None = None
    crs: CrsLike | None = None
    station: str | None = None
    reading: str | None = None
    time: str | None = None
    date_column: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    operation: Any = None


def read(path: Path, text: str, label: str, options: BookOptions) -> pd.DataFrame:
    """Every sheet of readings, with positions from a sheet of stations if there is one."""
    labels = [*_TEXT, *filter(None, [options.station])]
    warn_if_cut(text, path.name)
    if geosoft_raw.recognises(text[:2000]):
        return _book(geosoft_raw.read(text, path.name), label, options)
    if not is_workbook(path):
        frame = read_table(
            path,
            layer=options.layer or layer_with(path, lambda names: _is_book(names, options)),
            encoding=options.encoding,
            decimal=options.decimal,
            text_columns=labels,
        )
        crs = read_side_file(path).get("crs") or options.crs
        return _book(frame, label, replace(options, crs=crs))
    acted(layer=options.layer)
    sheets = {name: _with_one_header(rows) for name, rows in workbook_rows(path).items()}
    headers = {name: find_header(rows).names for name, rows in sheets.items()}
    books = [name for name in sheets if _is_book(headers[name], options)]
    chosen = books if books and not options.layer else [pick_layer(path, [*sheets], options.layer)]
    if len(chosen) > 1:
        note(
            tr(
                f"These sheets of {path.name} are read: {listing(chosen, 20)}; --layer picks one.",
                f"Se leen estas hojas de {path.name}: {listing(chosen, 20)}; --layer elige una.",
            )
        )

    def table(sheet: str) -> pd.DataFrame:
        name = f"{path.name}[{sheet}]" if len(sheets) > 1 else path.name
        return sheet_table(sheets[sheet], name, options.decimal, labels)

    timed = [s for s in sheets if s not in chosen and matches(headers[s], "time")]
    if timed and not options.layer:
        warn(
            tr(
                f"These sheets of {path.name} have times but no column of readings, and are NOT "
                f"read: {listing(timed, 20)}. Give them the headers of the others.",
                f"Estas hojas de {path.name} tienen horas pero no columna de lectura, y NO se "
                f"leen: {listing(timed, 20)}. Póngales los encabezados de las otras.",
            )
        )
    parts = [
        _book(_dated(table(s), s, options), s if len(chosen) > 1 else label, options)
        for s in chosen
    ]
    readings = pd.concat(parts, ignore_index=True)
    for sheet in sheets:
        if sheet not in books + chosen and all(
            matches(headers[sheet], role) for role in ("station", "latitude", "longitude")
        ):
            _fill_places(readings, with_geometry(table(sheet), None))
    return readings


def _is_book(headers: list[str], options: BookOptions) -> bool:
    if options.reading:
        return any(plain(options.reading) in (plain(h), split_unit(h)[0]) for h in headers)
    timed = any(matches(headers, role) for role in ("time", "hour")) or options.time in headers
    return bool(_reading_columns(headers) or (timed and matches(headers, "reading", _GRAVITY)))


def _dated(frame: pd.DataFrame, sheet: str, options: BookOptions) -> pd.DataFrame:
    """A sheet that has only hours, and is called like its day, gets that date."""
    columns = time_columns(frame, options.time)
    if options.clock.date or options.date_column or set(columns) != {"time"}:
        return frame
    if not is_date(sheet) or any(map(is_date, frame[columns["time"]].dropna()[:5])):
        return frame
    note(tr(f"The sheet {sheet} is dated by its name.", f"La hoja {sheet} se fecha por su nombre."))
    return frame.assign(date=sheet)


def _fill_places(readings: pd.DataFrame, stations: pd.DataFrame) -> None:
    known = places(stations).groupby(stations["station"]).first()
    unplaced = readings["longitude"].isna()
    for column in known:
        readings[column] = readings[column].fillna(readings["station"].map(known[column]))
    readings.loc[unplaced & readings["longitude"].notna(), "position_from"] = "file"


def _with_one_header(rows: list[Row]) -> list[Row]:
    """Join a header with the row that splits it into hours and minutes, or into degrees."""
    below = [plain(cell_text(cell)) for cell in rows[1].cells] if len(rows) > 2 else []
    if not below or below[0] or not {"horas", "gra"} & set(below):
        return rows
    names, above = [], ""
    for at in range(max(len(rows[0].cells), len(below))):
        above = (cell_text(rows[0].cells[at]) if at < len(rows[0].cells) else "") or above
        part = below[at] if at < len(below) else ""
        of_time = part and plain(above).startswith(("tempo", "tiempo", "hora", "time"))
        names.append(part if of_time else f"{above} {part}".strip())
    names[0] = "station" if plain(names[0]) == "ponto" else names[0]
    return [Row(rows[0].line, [*names], len(names)), *rows[2:]]


def _reading_columns(headers: list[str]) -> list[str]:
    repeats = [name for name in headers if _REPEATED.fullmatch(split_unit(name)[0])]
    return matches(headers, "reading", _READING) or repeats


def _book(frame: pd.DataFrame, label: str, options: BookOptions) -> pd.DataFrame:
    frame, parts = with_degrees_joined(frame)
    frame = frame.drop(columns=parts)
    if options.date_column:
        chosen = named_column(frame, options.date_column, "date_column")
        frame = frame.rename(columns={"date": free_name("date_input", frame), chosen: "date"})
    station = require_column(frame, "station", options.station)
    if not station_names(frame[station]).notna().any():
        raise InputError(
            tr(
                f"Column '{station}' of {source_name(frame)} names no station. Fill it, or name "
                "another with --station.",
                f"La columna '{station}' de {source_name(frame)} no nombra ninguna estación. "
                "Complétela, o indique otra con --station.",
            )
        )
    repeats = _reading_columns(list(frame.columns))
    if options.reading or not (repeats and _REPEATED.fullmatch(split_unit(repeats[0])[0])):
        aliases = (*_READING, *_GRAVITY) if not repeats else _READING
        repeats = [require_column(frame, "reading", options.reading, aliases=aliases)]
    found = {
        role: next(iter(matches(frame, role, names)), None) for role, names in _ALIASES.items()
    }
    found |= {role: find_column(frame, role) for role in ("meter", "loop")}
    tides = matches(frame, "meter_tide") or matches(frame, "tide", _TIDE)
    found["meter_tide"] = next(iter(tides), None)
    columns = {role: name for role, name in found.items() if name and frame[name].notna().any()}
    clock = _clock_of(frame, options.clock)
    book = pd.DataFrame(
        {
            "station": station_names(frame[station]),
            "time": utc_times(table_seconds(frame, clock, options.time)),
            "meter": options.meter or label,
            "source": [_source(frame, at) for at in range(len(frame))],
            "verdict": pd.Series(verdict_words(*verdicts(frame)), frame.index, object),
            **_values(frame, repeats),
            **{role: _optional(frame, role, name) for role, name in columns.items()},
        }
    )
    cause = tr("they name no station", "no nombran ninguna estación")
    warn_unusable(frame, book["station"].isna().to_numpy(), cause)
    check_order(frame, book, time_columns(frame, options.time).get("date"))
    points = with_geometry(frame, options.crs)
    spots = places(points, columns.values(), options.operation)
    if "instrument_height" not in columns and "raw_reading" not in frame:
        check_heights(frame, spots)
    book = with_defaults(book.assign(**spots))
    book.attrs = {READ_IN: points.crs.to_wkt()} if has_shapes(points) else {}
    reason = Text("the books name their meters", "las libretas indican su gravímetro")
    needs("meter" not in columns, reason, meter=options.meter)

    reason = Text("no file has coordinates", "ningún archivo tiene coordenadas")
    needs(has_shapes(points), reason, crs=options.crs)
    if "raw_reading" in frame:  # geogis's own table: its readings are in mGal already
        return _as_written(book, frame)
    named = "meter" in columns or options.meter is not None
    book["raw_reading"] = book["reading"]
    book["reading"] = convert_dials(
        book, options.tables, named=named, rebuild=options.rebuild_table
    )
    book["meter_from"] = "file" if "meter" in columns else "option" if named else "assumed"
    book.loc[book["longitude"].notna(), "position_from"] = "file"
    if not states_zone(frame, options.time):
        book["utc_offset"] = clock.utc_offset or 0.0
    book["clock_from"] = _clock_origin(book, clock, options.clock)
    scintrex = "duration" in columns and bool({"tilt_x", "rejections"} & set(columns))
    if scintrex and "reading_sd" in columns and "scatter" not in columns:
        _as_scatter(book, columns["reading_sd"])
    _take_tide_out(book, source_name(frame), options.tide_included, scintrex)
    book = _with_lines(book, frame, options.line_names)
    taken = {station, *repeats, *columns.values(), *time_columns(frame, options.time).values()}
    return _with_own_columns(book, frame, taken | set(spots) | {"verdict"})


def _as_written(book: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    kept = {name: frame[name] for name in ("raw_reading", "utc_offset", *ORIGINS) if name in frame}
    marks = {name: flags(frame, name) for name in ("located", "tide_included") if name in frame}
    own = {"campaign": frame["campaign"]} if "campaign" in frame else {}
    return book.assign(**kept, **marks, **own)


def _clock_origin(book: pd.DataFrame, used: Clock, given: Clock) -> str:
    if book["utc_offset"].isna().all():
        return "file"
    if given.utc_offset is not None:
        return "option"
    return "assumed" if used.utc_offset is None else "format"


def _as_scatter(book: pd.DataFrame, column: str) -> None:
    """Beside a Scintrex's other columns, SD is the scatter of the samples, as in its dump."""
    if "err" not in plain(column):
        book["scatter"] = book["reading_sd"]
        book["reading_sd"] /= np.sqrt(book["duration"].where(book["duration"] > 0))


def _take_tide_out(book: pd.DataFrame, name: str, given: bool | None, scintrex: bool) -> None:
    """A column of tides may stand beside values that have them already, or that do not."""
    dial = (book["reading"] != book["raw_reading"]).to_numpy() & book["reading"].notna().to_numpy()
    reason = Text("dial readings never include it", "las lecturas del dial nunca la incluyen")
    needs(not dial.all(), reason, tide_included=given is not None)
    listed = bool((book["meter_tide"][~dial].fillna(0) != 0).any())
    included = listed and scintrex if given is None else given
    if given is None and listed:
        taken = (
            tr("They are taken to, as a Scintrex's do", "Se supone que sí, como en un Scintrex")
            if included
            else tr("They are taken not to", "Se supone que no")
        )
        warn(
            tr(
                f"{name} has a column of tides, and does not say whether its readings include "
                f"them. {taken}; settle it with --tide-included yes or no.",
                f"{name} tiene una columna de marea, y no dice si sus lecturas la incluyen. "
                f"{taken}; aclárelo con --tide-included yes o no.",
            )
        )
    book["tide_included"] = included & ~dial
    book["tide_from"] = np.where(dial, "format", "assumed" if given is None else "option")
    book["reading"] -= book["meter_tide"].fillna(0) * book["tide_included"]


def _with_lines(book: pd.DataFrame, frame: pd.DataFrame, line_names: bool) -> pd.DataFrame:
    columns = matches(frame, "line", ("linea",))
    reason = Text("no file has a column of lines", "ningún archivo tiene columna de línea")
    needs(columns, reason, line_names=line_names)
    if not columns:
        return book
    lines, name = station_names(frame[columns[0]]).ffill(), source_name(frame)
    named, shared = book["station"].notna().to_numpy(), lines.groupby(book["station"]).nunique() > 1
    if not line_names and shared.sum() > max(1, len(shared) / 2):
        names = listing(shared.index[shared])
        warn(
            tr(
                f"In {name}, the stations {names} are on several lines, and each is taken as one "
                "place. If the line is part of a point's name, give --line-names.",
                f"En {name}, las estaciones {names} figuran en varias líneas, y cada una se toma "
                "como un solo lugar. Si la línea es parte del nombre, use --line-names.",
            )
        )
        return book
    return with_lines(book.assign(line=lines), named, name, line_names).drop(columns="line")


def _source(frame: pd.DataFrame, at: int) -> str:
    return f"{source_name(frame)}:{row_place(frame, at).split()[-1]}"


def _clock_of(frame: pd.DataFrame, clock: Clock) -> Clock:
    if clock.utc_offset is not None or not {"site_id", "meter_reading", "meter_id"} <= set(frame):
        return clock
    note(
        tr(
            f"{source_name(frame)} has gsolve's columns, whose times are UTC; if these are not, "
            "give --utc-offset.",
            f"{source_name(frame)} tiene las columnas de gsolve, cuyas horas son UTC; si estas no "
            "lo son, use --utc-offset.",
        )
    )
    return replace(clock, utc_offset=0)


def _values(frame: pd.DataFrame, columns: list[str]) -> dict[str, Floats]:
    """The reading, or the mean of those written side by side, with its error."""
    if len(columns) == 1:
        return {"reading": measured(frame, columns[0], GRAVITY_UNITS)}
    each = pd.DataFrame({c: measured(frame, c, GRAVITY_UNITS, blank_ok=True) for c in columns})
    cause = tr("they have no reading", "no tienen lectura")
    warn_unusable(frame, each.isna().all(axis=1).to_numpy(), cause)
    return {"reading": each.mean(axis=1).to_numpy(), "reading_sd": each.sem(axis=1).to_numpy()}


def _optional(frame: pd.DataFrame, role: str, column: str) -> object:
    if role in ("meter", "loop"):
        return station_names(frame[column]).ffill().bfill()
    if role in ("active", "tare"):
        return flags(frame, column) | (frame[column].isna().to_numpy() & (role == "active"))
    if role in QUALITY and role != "scatter":
        return pd.to_numeric(frame[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if role == "pressure":
        values = numbers(frame, column, blank_ok=True)
        units = {"kpa": 10, "mmhg": 1.333224, "pa": 0.01, "inhg": 33.8639}
        return values * units.get(plain(column).split()[-1], 1)
    lengths = role == "instrument_height"
    return measured(frame, column, LENGTH_UNITS if lengths else GRAVITY_UNITS, blank_ok=True)


def _with_own_columns(book: pd.DataFrame, frame: pd.DataFrame, taken: set[str]) -> pd.DataFrame:
    reserved = {*READING_COLUMNS, "corrected"}
    for name in frame.columns:
        if name not in taken and name != "geometry":
            clash = str(name).casefold() in reserved
            book[free_name(f"{name}_input" if clash else name, book.columns)] = frame[name]
    return book


def check_order(frame: pd.DataFrame, book: pd.DataFrame, date: str | None) -> None:
    """A book is written as the day goes, so a step back in time is a mistake in the time."""
    runs = [book[role] for role in ("meter", "loop") if role in book]
    back = (book["time"].groupby(runs).diff() < pd.Timedelta(0)).to_numpy()
    # With many steps back, the rows are sorted by something else.
    if not back.any() or 4 * back.sum() > len(back):
        return
    name, rows = source_name(frame), name_rows(frame, back)
    problem = tr(
        f"Time runs backward in {name} at {rows}. Check the date there and on the row before, and "
        "write afternoon hours as 14:00.",
        f"El tiempo retrocede en {name} en {rows}. Revise la fecha allí y en la fila anterior, y "
        "escriba las horas de la tarde como 14:00.",
    )
    # A row with no date of its own has only its place in the book to go by.
    if date is not None and frame[date].isna().to_numpy()[back].any():
        raise InputError(problem)
    warn(problem)


def check_heights(frame: pd.DataFrame, places: pd.DataFrame) -> None:
    heights = places["height"].dropna() if "height" in places else ()
    if len(heights) and 0 < max(heights) < _HIGHEST_TRIPOD and min(heights) >= 0:
        warn(
            tr(
                f"The heights in {source_name(frame)} are all under 2 m, and are taken as above "
                "sea level. If they are the meter's, call the column instrument_height.",
                f"Las alturas de {source_name(frame)} son todas menores de 2 m, y se toman como "
                "cotas. Si son del gravímetro, llame a la columna «altura instrumento».",
            )
        )
