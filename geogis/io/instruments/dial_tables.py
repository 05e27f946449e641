"""The maker's tables that turn a LaCoste & Romberg dial reading into mGal."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.io.instruments.cut_files import warn_if_cut
from geogis.io.tables.cells import (
    Cell,
    Row,
    cell_text,
    find_separator,
    is_workbook,
    text_rows,
    workbook_rows,
)
from geogis.io.tables.read import is_comment
from geogis.tables.headers import matches, plain
from geogis.tables.readings import name_readings, same_meter
from geogis.tables.text import read_text
from geogis.tables.times import Clock, epoch_seconds, parse_time

_ROUNDING = 0.02  # mGal; sound tables agree with their own factors to 0.015
_MARKS = {"meter id": "meter", "meter": "meter", "gravimetro": "meter"} | {
    "startime": "start",
    "starttime": "start",
    "endtime": "end",
}


@dataclass
class DialTable:
    """Rows of line number, counter value, mGal and interval factor."""

    file: str
    label: str  # its sheet's or file's name
    meter: str | None = None  # where the table itself says
    start: float = -math.inf
    end: float = math.inf
    rows: list[tuple[int, float, float, float]] = field(default_factory=list)

    def is_of(self, meter: str) -> bool:
        words = re.findall(r"[A-Za-z]?-?\d+", self.label)
        names = [self.meter] if self.meter else [self.label, *words]
        return any(same_meter(name, meter) for name in names)


def read_dial_tables(path: Path, encoding: str | None = None) -> list[DialTable]:
    if is_workbook(path):
        sheets = workbook_rows(path)
    else:
        text = read_text(path, encoding)
        warn_if_cut(text, path.name)
        sheets = {path.stem: list(text_rows(text, find_separator(text), path.name))}
    tables = [
        table
        for sheet, rows in sheets.items()
        for table in _tables(rows, path.name, sheet if len(sheets) > 1 else path.stem)
        if table.rows
    ]
    if not tables:
        raise InputError(
            tr(
                f"{path.name} is no dial table. Each row must be a counter value, its mGal and "
                "the interval's factor.",
                f"{path.name} no es una tabla de conversión. Cada fila debe tener el valor del "
                "contador, sus mGal y el factor del intervalo.",
            )
        )
    return tables


def _number(cell: Cell) -> float:
    """No factor reaches 1000, so of two marks in a number the last is the decimal one."""
    text = re.sub(r"[\s']", "", cell_text(cell))
    if not re.fullmatch(r"[0-9.,]*[0-9][.,]?([eE][-+]?[0-9]{1,2})?", text) or len(text) > 24:
        return math.nan
    whole, _, fraction = re.sub(",", ".", text).rpartition(".")
    return float(f"{whole.replace('.', '')}.{fraction}" if re.search("[.,]", text) else text)


def _tables(rows: list[Row], file: str, label: str) -> Iterator[DialTable]:
    table, layout = DialTable(file, label), None
    for row in rows:
        words, meter = [cell for cell in row.cells if cell != ""], None
        if layout and not is_comment(row):
            named, *words = ((row.cells[at:] or [""])[0] for at in layout)
            meter = cell_text(named)
        values = [_number(word) for word in words]
        titled = len(values) == 3 and values[0] > 1 and values[1:] == [1, 1] and not meter
        stated = _stated(words)
        meter = cell_text(words[0]) if titled else meter or stated.pop("meter", None)
        # A remark under a table's own title may name another meter.
        if not meter and (table.rows or not table.meter) and (title := _title(row)):
            meter, titled = title, True
        if meter and not (table.meter and same_meter(meter, table.meter)):
            yield table
            dates = (-math.inf, math.inf) if table.rows else (table.start, table.end)
            table = DialTable(file, label, meter, *dates)
        for limit, text in stated.items():
            setattr(table, limit, parse_time(text, Clock(0), file))
        if len(values) > 1 and np.isfinite(values[:2]).all() and not titled:
            # A counter of 3,200 beside its 3,360.00 mGal has a thousands separator.
            counter = values[0] * (1000 if 0 < 500 * values[0] < values[1] else 1)
            table.rows.append((row.line, round(counter, 6), values[1], [*values, math.nan][2]))
        elif table.rows and np.isfinite(values).any() and not (titled or is_comment(row)):
            raise _bad_row(file, row.line)
        elif not is_comment(row):
            layout = _layout(row) or layout
    yield table


def _layout(header: Row) -> list[int] | None:
    """Where a header puts the meter (past its end if nowhere), counter, mGal and factor."""
    names = {at: plain(cell) for at, cell in enumerate(header.cells) if cell != ""}
    meter = [at for at, name in names.items() if matches([name], "meter")]
    factor = [at for at, name in names.items() if re.search("fac?tor", name)]
    rest = [at for at in names if at not in meter + factor]
    if len(factor) != 1 or len(rest) != 2:
        return None
    rest.sort(key=lambda at: "gal" in names[at])
    return [*(meter[:1] or [header.width + 1]), *rest, *factor]


def _stated(words: list[Cell]) -> dict[str, str]:
    """What a line such as ``# meter_id,G106`` says."""
    found = re.fullmatch(r"#\s*(\w+)[\s,;:=]+(\S.*?)[\s,;]*", " ".join(map(cell_text, words)))
    return {_MARKS[plain(found[1])]: found[2]} if found and plain(found[1]) in _MARKS else {}


def _title(row: Row) -> str | None:
    """The meter of a line such as ``# G-902`` or ``Tabla del gravímetro G 902``."""
    cells = [cell for cell in row.cells if cell != ""]
    if not is_comment(row) and sum(math.isfinite(_number(cell)) for cell in cells) > 1:
        return None
    found = re.findall(
        r"(?<![\w.-])([GD])[-_ ]{0,3}(\d{1,4})(?![\w/]|[.,]\d)", " ".join(map(cell_text, cells))
    )
    return "-".join(found[0]) if len(set(found)) == 1 else None


def _bad_row(file: str, line: int) -> InputError:
    return InputError(
        tr(
            f"Line {line} of the dial table {file} must be a counter value above the one before, "
            "its mGal and a factor. Correct it.",
            f"La línea {line} de la tabla {file} debe tener un valor del contador mayor que el "
            "anterior, sus mGal y un factor. Corríjala.",
        )
    )


def convert_dials(
    book: pd.DataFrame, tables: list[DialTable], *, named: bool, rebuild: bool
) -> Floats:
    """A field book's readings in mGal. ``named`` says whether the book itself names its meters."""
    dials, seconds = book["reading"].to_numpy(float), epoch_seconds(book["time"])
    result = dials.copy()
    for meter in book["meter"].unique():
        left = (book["meter"] == meter).to_numpy() & np.isfinite(dials + seconds)
        own = _tables_of(meter, tables, alone=book["meter"].nunique() == 1, named=named)
        for table in own:
            rows = left & (seconds >= table.start) & (seconds < table.end)
            if rows.any():
                result[rows] = _converted(table, book, rows, rebuild)
                left &= ~rows
        if own and left.any():
            raise InputError(
                tr(
                    f"No dial table of {meter} is valid on the date of {name_readings(book, left)}"
                    ". Give the table for that date with --table.",
                    f"Ninguna tabla de {meter} vale para la fecha de {name_readings(book, left)}. "
                    "Indique la de esa fecha con --table.",
                )
            )
    return result


def _tables_of(meter: str, tables: list[DialTable], *, alone: bool, named: bool) -> list[DialTable]:
    if own := [table for table in tables if table.is_of(meter)]:
        return own
    if len(tables) == 1 and alone and not (named and tables[0].meter):
        other = re.fullmatch(r".*?\b([GD]\W?\d+)\b.*", tables[0].label.replace("_", " "))
        if named and other and re.match(r"[GD]\W?\d", meter):
            warn(
                tr(
                    f"By its name, {tables[0].file} is the table of {other[1]}, and it is applied "
                    f"to {meter}. Check --table.",
                    f"Por su nombre, {tables[0].file} es la tabla de {other[1]}, y se aplica a "
                    f"{meter}. Revise --table.",
                )
            )
        return tables
    if tables and (alone or re.match(r"[GD]\W?\d", meter)):
        names = listing(dict.fromkeys(table.meter or table.label for table in tables), 20)
        raise InputError(
            tr(
                f"No dial table is of the meter '{meter}'; they are of {names}. Add its table, "
                "name the meter with --meter, or start its table with the line '# meter_id,NAME'.",
                f"Ninguna tabla es del gravímetro '{meter}'; son de {names}. Agregue su tabla, "
                "nómbrelo con --meter, o empiece su tabla con la línea '# meter_id,NOMBRE'.",
            )
        )
    (warn if tables or re.match(r"[GD]\W?\d", meter) else note)(
        tr(
            f"The readings of {meter} are taken as mGal. If they are dial units, give --table.",
            f"Las lecturas de {meter} se toman como mGal. Si son unidades del dial, use --table.",
        )
    )
    return []


def _converted(table: DialTable, book: pd.DataFrame, rows: Bools, rebuild: bool) -> Floats:
    lines, counter, value, factor = np.array(table.rows).T
    steps = np.diff(counter)
    if (steps <= 0).any():
        raise _bad_row(table.file, int(lines[1 + np.argmax(steps <= 0)]))
    factor[:-1] = np.where(np.isnan(factor[:-1]), np.diff(value) / steps, factor[:-1])
    # The last row holds for one more step, unless its factor is missing or a placeholder.
    open_ended = np.isfinite(factor[-1]) and (not len(steps) or abs(factor[-1] - factor[-2]) < 2e-3)
    top = counter[-1] + ((steps[-1] if len(steps) else np.inf) if open_ended else 0)
    dials = book["reading"].to_numpy(float)
    if (outside := rows & ((dials < counter[0]) | (dials > top))).any():
        places, span = name_readings(book, outside), f"{counter[0]:g}–{top:g}"
        raise InputError(
            tr(
                f"These readings lie outside the dial table {table.file} ({span}): {places}. "
                "Correct them, or give the right table.",
                f"Estas lecturas quedan fuera de la tabla {table.file} ({span}): {places}. "
                "Corríjalas, o indique la tabla correcta.",
            )
        )
    at = np.searchsorted(counter, dials[rows], side="right") - 1
    _check_typos(table, np.diff(value) - steps * factor[:-1], at, rebuild)
    if rebuild:
        value = value[0] + np.cumsum([0, *(steps * factor[:-1])])
    return value[at] + (dials[rows] - counter[at]) * np.nan_to_num(factor[at])


def _check_typos(table: DialTable, misfit: Floats, used: np.ndarray, rebuild: bool) -> None:
    """Each row must follow from the one before. A slip matters among the rows in use."""
    for at in np.flatnonzero(np.abs(misfit) > _ROUNDING):
        if at and abs(misfit[at] + misfit[at - 1]) <= _ROUNDING:
            continue  # The way back from the slip in the row before.
        line, counter = table.rows[at + 1][:2]
        in_value = at + 1 < len(misfit) and abs(misfit[at] + misfit[at + 1]) <= _ROUNDING
        problem = tr(
            f"The dial table {table.file} has a typo near line {line}: the value for {counter:g} "
            f"is {misfit[at]:+.2f} mGal from what the row before gives. ",
            f"La tabla {table.file} tiene una errata cerca de la línea {line}: el valor de "
            f"{counter:g} difiere {misfit[at]:+.2f} mGal de lo que da la fila anterior. ",
        )
        harmful = at + 1 in used and not rebuild if in_value else used.min() <= at <= used.max()
        if harmful:
            way = tr(", or give --rebuild-table", ", o use --rebuild-table") if in_value else ""
            raise InputError(problem + tr(f"Correct it{way}.", f"Corríjala{way}."))
        warn(problem + tr("These readings are not affected.", "No afecta a estas lecturas."))
