"""Dates and times as people type them, and their place in UTC."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tables.columns import find_column, list_columns
from geogis.tables.headers import matches, plain
from geogis.tables.options import DateOrder
from geogis.tables.rows import name_rows, remember_source, source_name, warn_unusable

DATE_ORDERS = get_args(DateOrder)

_YEARS = range(1900, 2100)
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_UNIX_EPOCH = dt.date(1970, 1, 1)
_MONTHS = "jan ene|feb fev|mar|apr abr|may mai|jun|jul|aug ago|sep set|oct out|nov|dec dic dez"
_MONTH = {word: n for n, words in enumerate(_MONTHS.split("|"), 1) for word in words.split()}
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun|lun|mie|jue|vie|sab|dom)[a-z]*|martes)\b", re.ASCII
)
_CLOCK = re.compile(
    r"(?:^|(?<=[\sT_,]))(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    r"\s*(?:hs?\.?|(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?P<utc>Z|UTC?|GMT)?\s*(?:(?P<sign>[-+−])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?$",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_PARTS = {
    "year": ("año", "anio", "yr", "yyyy"),
    "month": ("mes",),
    "day": ("dia",),
    "hour": ("hora", "horas", "hours", "hh"),
    "minute": ("minuto", "minutos", "minutes", "min"),
    "second": ("segundo", "segundos", "seconds", "sec", "seg"),
}
_TIME_ALIASES = ("hora utc", "hora local", "local time", "datetime utc", "utc time", "hour", "hs")


class _Typed(NamedTuple):
    """One date and time: its day under each of DATE_ORDERS, in days since 1970. NaN is unknown."""

    day_first: float = np.nan
    month_first: float = np.nan
    seconds: float = np.nan
    zone: float = np.nan


@dataclass(frozen=True)
class Clock:
    """What a file may leave unsaid about its times."""

    utc_offset: float | None = None
    date_order: DateOrder | None = None
    date: str | None = None
    any_zone: bool = False  # The zone does not matter to the work.

    def __post_init__(self) -> None:
        if self.date_order is not None:
            check_choice("date_order", self.date_order, DATE_ORDERS)
        if self.utc_offset is not None and not -12 <= self.utc_offset <= 14:
            raise InputError(
                tr(
                    f"--utc-offset is in hours, from -12 to 14, not {self.utc_offset:g}.",
                    f"--utc-offset va en horas, de -12 a 14, no {self.utc_offset:g}.",
                )
            )


def epoch_seconds(times: pd.Series) -> Floats:
    """Seconds since 1970 of times that know their zone; NaN where there is none."""
    return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float, na_value=np.nan)


def utc_times(seconds: Floats) -> pd.DatetimeIndex:
    known = np.isfinite(seconds)
    stamps = np.round(np.where(known, seconds, 0) * 1000).astype("int64").astype("datetime64[ms]")
    stamps[~known] = np.datetime64("NaT", "ms")
    return pd.DatetimeIndex(stamps, tz="UTC")


def time_text(seconds: float) -> str:
    """A time as options take it."""
    return f"{pd.Timestamp(int(seconds), unit='s'):%Y-%m-%dT%H:%M:%S}Z"


def calendar_seconds(year: float, month: float, day: float, clock: str) -> float:
    """Seconds since 1970 of an instrument's date and ``hh:mm:ss``; NaN if there is no such."""
    return _day(year, month, day) * 86400 + _typed(clock).seconds


def _day(year: float, month: float, day: float) -> float:
    try:
        date = dt.date(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    return (date - _UNIX_EPOCH).days if date.year in _YEARS else np.nan


def _full_year(word: str) -> int:
    return int(word) + (0 if len(word) > 2 else 1900 if int(word) >= 50 else 2000)


def _days(text: str) -> tuple[float, float]:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|t)\b|\bdel?\b", " ", _WEEKDAY.sub("", plain(text)))
    if re.fullmatch(r"\s*(19|20)\d{6}\s*", text):
        text = " ".join((text[:4], text[4:6], text[6:]))
    words = re.findall(r"[0-9]{1,4}|[a-z]+", text)
    digits = [word for word in words if word.isdigit()]
    months = [_MONTH[word[:3]] for word in words if word[:3] in _MONTH]
    if len(words) != 3 or len(digits) + len(months) != 3 or len(months) > 1:
        return np.nan, np.nan
    if len(digits[0]) == 4:
        found = _day(int(digits[0]), months[0] if months else int(digits[1]), int(digits[-1]))
        return found, found
    year, first, second = _full_year(digits[-1]), int(digits[0]), int(digits[1])
    if months:
        return (_day(year, months[0], first),) * 2
    return _day(year, second, first), _day(year, first, second)


def _typed(text: str) -> _Typed:
    found = _CLOCK.search(text)
    if not found:
        return _Typed(*_days(text))
    hour, minute = int(found["hour"]), int(found["minute"])
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    seconds, zone = hour * 3600 + minute * 60 + second, 0.0 if found["utc"] else np.nan
    if found["sign"]:
        zone = int(found["hours"]) + int(found["minutes"] or 0) / 60
        zone *= 1 if found["sign"] == "+" else -1
    date = text[: found.start()]
    days = _days(date) if date else (np.nan, np.nan)
    if minute > 59 or second > 60 or seconds > 86400 or abs(zone) > 14:
        return _Typed()
    # Spreadsheets put their day zero before a bare time.
    unreadable = date and np.isnan(days).all() and not date.startswith("1899-12-3")
    return _Typed() if unreadable else _Typed(*days, seconds, zone)


def _cell(cell: object, *, clock: bool) -> _Typed:
    """A cell of a date column or, with ``clock``, of a time column."""
    text = "" if pd.isna(cell) else " ".join(str(cell).split())
    if not _NUMBER.fullmatch(text):
        return _typed(text)
    number = float(text)
    if 10_000 < number < 73_000:  # a spreadsheet's count of days
        day = int(number) + (_SPREADSHEET_EPOCH - _UNIX_EPOCH).days
        return _Typed(day, day, round(number % 1 * 86400) if clock or number % 1 else np.nan)
    if clock and 0 < number < 1:
        return _Typed(seconds=round(number * 86400))
    if clock and number.is_integer() and 100 <= number <= 2400:
        return _typed(f"{number // 100:.0f}:{number % 100:02.0f}")
    return _Typed(*_days(text.removesuffix(".0")))


def _parsed(cells: Iterable[object], *, clock: bool) -> Floats:
    codes, unique = pd.factorize(pd.Series(cells, dtype=object))
    return np.array([*(_cell(cell, clock=clock) for cell in unique), _Typed()], float)[codes]


def parse_time(text: object, clock: Clock, option: str) -> float:
    """Seconds since 1970 of an option's value. A date alone is its midnight."""
    typed = _cell(text, clock=False)
    if np.isnan(typed[:2]).all():
        raise InputError(
            tr(
                f"{option} '{text}' is not a date. Write it like 2024-03-10T09:00.",
                f"{option} '{text}' no es una fecha. Escríbala como 2024-03-10T09:00.",
            )
        )
    frame = pd.DataFrame({"time": [text]})
    remember_source(frame, option)
    values = np.array([typed._replace(seconds=np.nan_to_num(typed.seconds))], float)
    return float(_in_utc(frame, values, frame["time"].to_numpy(), clock)[0])


def time_columns(frame: pd.DataFrame, given: str | None = None) -> dict[str, str]:
    """The columns that hold the date and time, whole (``date``, ``time``) or in parts."""
    found = {
        part: columns[0]
        for part, aliases in _PARTS.items()
        if (columns := matches(frame.columns, part, aliases))
    }
    if not {"hour", "minute"} <= set(found) or given:
        found = {part: found[part] for part in ("year", "month", "day") if part in found}
        if column := find_column(frame, "time", given, aliases=_TIME_ALIASES):
            found["time"] = column
    if not {"year", "month", "day"} <= set(found):
        found = {part: name for part, name in found.items() if part not in ("year", "month", "day")}
        for column in matches(frame.columns, "date", ("date utc", "fecha utc", "dia", "day"))[:1]:
            found["date" if found else "time"] = column
    return found


def is_date(cell: object) -> bool:
    return not np.isnan(_cell(cell, clock=False)[:2]).all()


def _titled_utc(columns: dict[str, str]) -> bool:
    return any(re.search(r"\b(utc?|gmt|tu)\b(?! \d)", plain(name)) for name in columns.values())


def states_zone(frame: pd.DataFrame, given: str | None = None) -> bool:
    """Whether a table's times say which zone they are in, judged by the first of them."""
    columns = time_columns(frame, given)
    values = _clock_values(frame.head(50), columns)
    return _titled_utc(columns) or bool(np.isfinite(values[np.isfinite(values[:, 2]), 3]).all())


def date_seconds(frame: pd.DataFrame, column: str, order: DateOrder | None) -> Floats:
    """Noon of each date of a column, for work that a day does not spoil; NaN where it is empty."""
    days, cells = _parsed(frame[column], clock=False)[:, :2], frame[column].to_numpy()
    seconds = _settled_days(frame, days, cells, order) * 86400 + 43200
    if (bad := np.isnan(seconds) & frame[column].notna().to_numpy()).any():
        rows, name = name_rows(frame, bad, cells), source_name(frame)
        raise InputError(
            tr(
                f"These dates of {name} cannot be read: {rows}. Write them like 2024-03-10.",
                f"Estas fechas de {name} no se pueden leer: {rows}. Escríbalas como 2024-03-10.",
            )
        )
    return seconds


def table_seconds(frame: pd.DataFrame, clock: Clock, given: str | None = None) -> Floats:
    """Each row's time in seconds since 1970, UTC. Rows without one are NaN, with a warning."""
    columns = time_columns(frame, given)
    if not {"time", "hour"} & set(columns):
        raise InputError(
            tr(
                f"No time column was found in {source_name(frame)}. Name it with --time. ",
                f"No se encontró la columna de la hora en {source_name(frame)}. Indíquela con "
                "--time. ",
            )
            + list_columns(frame)
        )
    values = _clock_values(frame, columns)
    dateless = np.isnan(values[:, :2]).all(axis=1)
    has_dates = "date" in columns or "year" in columns or not dateless.all()
    needs(not has_dates, Text("the times have dates", "las horas tienen fecha"), date=clock.date)
    if "date" in columns or "year" in columns:
        values[:, :2] = _date_values(frame, columns)
    elif dateless.all() and np.isfinite(values[:, 2]).any():
        values[:, :2] = _given_date(frame, values[:, 2], clock)
    if _titled_utc(columns):
        values[np.isnan(values[:, 3]), 3] = 0
    shown = frame[list(columns.values())].astype("string").fillna("")
    cells = shown.iloc[:, 0].str.cat(shown.iloc[:, 1:], sep=" ") if len(columns) > 1 else shown
    cells = cells.to_numpy().ravel()
    seconds = _in_utc(frame, values, cells, clock)
    if np.isnan(seconds).all():
        rows, name = name_rows(frame, np.isnan(seconds), cells), source_name(frame)
        raise InputError(
            tr(
                f"No date and time of {name} can be read: {rows}. Write them like "
                "2024-03-10 09:00.",
                f"No se puede leer ninguna fecha y hora de {name}: {rows}. Escríbalas como "
                "2024-03-10 09:00.",
            )
        )
    cause = tr("their date or time cannot be read", "su fecha u hora no se puede leer")
    warn_unusable(frame, np.isnan(seconds), cause, cells)
    return seconds


def _part(frame: pd.DataFrame, column: str) -> Floats:
    return pd.to_numeric(frame[column], errors="coerce").to_numpy(float, na_value=np.nan)


def _clock_values(frame: pd.DataFrame, columns: dict[str, str]) -> Floats:
    if "time" in columns:
        return _parsed(frame[columns["time"]], clock=True)
    hour, minute = _part(frame, columns["hour"]), _part(frame, columns["minute"])
    second = np.nan_to_num(_part(frame, columns["second"])) if "second" in columns else 0 * hour
    parts = np.array([hour, minute, second])
    sound = ((parts >= 0) & (parts <= [[24], [60], [60]])).all(axis=0)
    values = np.full((len(frame), 4), np.nan)
    values[sound, 2] = np.dot([3600, 60, 1], parts[:, sound])
    return values


def _date_values(frame: pd.DataFrame, columns: dict[str, str]) -> Floats:
    # A field book gives the date once, on the first row of each day.
    if "date" in columns:
        return _parsed(frame[columns["date"]].ffill(), clock=False)[:, :2]
    filled = frame[[columns[part] for part in ("year", "month", "day")]].ffill()
    year, month, day = (_part(filled, column) for column in filled)
    year = np.where(year < 50, year + 2000, np.where(year < 100, year + 1900, year))
    return np.array([_day(*date) for date in zip(year, month, day, strict=True)])[:, None]


def _given_date(frame: pd.DataFrame, seconds: Floats, clock: Clock) -> float:
    name = source_name(frame)
    if clock.date is None or (np.diff(seconds[np.isfinite(seconds)]) < -3600).any():
        raise InputError(
            tr(
                f"{name} has times but no dates. Add a date column or, if all are of one day and "
                "in order, give --date 2024-03-10.",
                f"{name} tiene horas pero no fechas. Agregue una columna de fecha o, si todas son "
                "de un día y están en orden, use --date 2024-03-10.",
            )
        )
    return parse_time(clock.date, Clock(0, clock.date_order), "--date") // 86400


def _in_utc(frame: pd.DataFrame, values: Floats, cells: np.ndarray, clock: Clock) -> Floats:
    local = _settled_days(frame, values[:, :2], cells, clock.date_order) * 86400 + values[:, 2]
    zoneless = np.isfinite(local) & np.isnan(values[:, 3])
    name = source_name(frame)
    reason = Text("the times state their zone", "las horas indican su huso")
    needs(zoneless.any(), reason, utc_offset=clock.utc_offset or None)
    if clock.utc_offset is None and zoneless.any() and clock.any_zone:
        note(
            tr(
                f"The times of {name} state no zone, and are written out as if they were UTC.",
                f"Las horas de {name} no indican huso, y se escriben como si fueran UTC.",
            )
        )
    elif clock.utc_offset is None and zoneless.any():
        example = cells[zoneless][0]
        raise InputError(
            tr(
                f"The times of {name} state no time zone ('{example}'). Give --utc-offset: -3 for "
                "Argentina, -6 for central Mexico, 0 for UTC.",
                f"Las horas de {name} no indican huso horario ('{example}'). Use --utc-offset: -3 "
                "para Argentina, -6 para el centro de México, 0 para UTC.",
            )
        )
    return local - 3600 * np.where(zoneless, clock.utc_offset or 0, values[:, 3])


def _settled_days(
    frame: pd.DataFrame, days: Floats, cells: np.ndarray, order: str | None
) -> Floats:
    """Day and month are told apart by a day above 12 somewhere in the column, or by the user."""
    if order is not None:
        reason = Text("the dates leave no doubt", "las fechas no dejan dudas")
        needs(not np.array_equal(days[:, 0], days[:, 1], equal_nan=True), reason, date_order=order)
        return days[:, DATE_ORDERS.index(order)]
    only = np.array((np.isfinite(days) & np.isnan(days[:, ::-1])).any(axis=0))
    doubtful = np.isfinite(days).all(axis=1) & (days[:, 0] != days[:, 1])
    if only.all() or (doubtful.any() and not only.any()):
        name, example = source_name(frame), cells[np.argmax(doubtful)]
        raise InputError(
            tr(
                f"In {name} the day cannot be told from the month ('{example}'). Give "
                "--date-order dmy (day first) or --date-order mdy.",
                f"En {name} no se distingue el día del mes ('{example}'). Use --date-order dmy "
                "(primero el día) o --date-order mdy.",
            )
        )
    return days[:, int(only[1])]
