"""Split text and workbooks into rows of cells, before anything is known of their meaning."""

import csv
import datetime as dt
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.names import is_known
from geogis.io.text import existing_file

Cell = str | float  # A float only where a workbook stored a number.

BLANKS, GAPS = " ", "  "  # Separators: any run of blanks, or only runs of two and more.
SAMPLE_ROWS = 300

_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,' \u00a0\u202f]*(?:[eEdD][-+]?\d+)?")
_COMMA_NUMBER = re.compile(r"[-+−]?[\d.]*,\d+(?:[eE][-+]?\d+)?")
_WORDS = {BLANKS: re.compile(r'"[^"]*"(?!\S)|\S+'), GAPS: re.compile(r"\S+(?: \S+)*")}
_DECLARED = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[Cell]  # Trimmed, and without the empty cells at the end.
    width: int  # With those empty cells.


def is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell))


def is_workbook(path: Path) -> bool:
    """By content, since a workbook is often named .csv and a text export .xls."""
    with existing_file(path).open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def find_separator(text: str) -> str:
    """What separates the cells: a tab, ``;``, ``|``, ``,``, :data:`BLANKS` or :data:`GAPS`."""
    lines = [line for line in text[:200_000].split("\n") if line.strip()][:SAMPLE_ROWS]
    if lines and (declared := _DECLARED.match(lines[0])):
        return declared[1]
    sample = "\n".join(lines)
    lines = [line for line in lines if not line.lstrip().startswith("#")] or lines
    body = [line.strip(" ") for line in lines[len(lines) // 2 :]]
    marks = [mark for mark in "\t;|," if 2 * sum(mark in line for line in body) >= len(body)]
    if marks == [","] and all(_commas_are_decimal(line) for line in body if "," in line):
        marks = [BLANKS, GAPS, ","]  # Only the header tells "Base 1,979000" from "A 1,5".

    def merit(mark: str) -> tuple[bool, int, int]:
        try:
            rows = list(text_rows(sample, mark, ""))
        except InputError:
            return False, 0, 0
        width, count = Counter(row.width for row in rows).most_common(1)[0] if rows else (0, 0)
        named = [
            sum(is_known(str(c)) for c in row.cells) for row in rows[:50] if row.width == width
        ]
        return width > 1, max(named, default=0), count

    return max(marks or (BLANKS, GAPS), key=merit)


def _commas_are_decimal(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and all(_COMMA_NUMBER.fullmatch(w) for w in words if "," in w)


def text_rows(text: str, separator: str, name: str) -> Iterator[Row]:
    """The rows of delimited text that hold anything, with their line numbers."""
    for line, cells in _split(text, separator, name):
        row = _row(line, [cell.strip() for cell in cells])
        if row.cells and not (line == 1 and _DECLARED.match(separator.join(cells))):
            yield row


def _split(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text)
    if separator in _WORDS:
        for number, line in enumerate(lines, 1):
            words = _WORDS[separator].findall(line.replace("\u00a0", " "))
            yield number, [w[1:-1] if len(w) > 1 and w[0] == w[-1] == '"' else w for w in words]
        return
    reader, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            # A quote left open would swallow the rows that follow it.
            if reader.line_num > start and _swallowed(cells, separator):
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            tr(
                f'A quote (") opens on line {start} of {name} and is not closed. Close or '
                "remove it.",
                f'Una comilla (") se abre en la línea {start} de {name} y no se cierra. Ciérrela '
                "o quítela.",
            )
        ) from None


def _swallowed(cells: list[str], separator: str) -> bool:
    inner = (line.split(separator) for cell in cells if "\n" in cell for line in cell.split("\n"))
    return any(sum(is_numeric(part.strip()) for part in parts) > 1 for parts in inner)


def _row(line: int, cells: list[Cell]) -> Row:
    width = len(cells)
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells, width)


def sample_rows(text: str, separator: str, name: str) -> list[Row]:
    return list(islice(text_rows(text[:1_000_000], separator, name), SAMPLE_ROWS))


def workbook_rows(path: Path) -> dict[str, list[Row]]:
    """The rows of each sheet that holds any. Dates and times come as ISO text."""
    from python_calamine import CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            grids = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file can make the Rust reader panic.
        raise InputError(
            tr(
                f"Cannot read the workbook {path}: {error}. Save it again as xlsx, with no "
                "password.",
                f"No se puede leer el libro {path}: {error}. Guárdelo de nuevo como xlsx, sin "
                "contraseña.",
            )
        ) from None
    sheets = {}
    for name, grid in grids.items():
        rows = (_row(line, [_cell(value) for value in row]) for line, row in enumerate(grid, 1))
        if filled := [row for row in rows if row.cells]:
            sheets[name] = filled
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, dt.datetime):
        return value.isoformat(" ")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
