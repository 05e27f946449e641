"""Split text and workbooks into rows of cells, and turn columns of text into numbers.

``1,234`` alone could be either of two numbers. Where nothing else in the file settles it, the
column stays text, and asking it for numbers gives an error that names ``--decimal``.
"""

import csv
import datetime as dt
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geogis.core.arrays import Floats
from geogis.core.effects import acted, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import warn
from geogis.tables.columns import EITHER_MARK, MISSING
from geogis.tables.headers import is_known
from geogis.tables.options import DecimalMark
from geogis.tables.text import existing_file

Cell = str | float  # A float only where a workbook stored a number.

BLANKS, GAPS = " ", "  "  # Separators: any run of blanks, or only runs of two and more.
SAMPLE_ROWS = 300

_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,' \u00a0\u202f]*(?:[eEdD][-+]?\d+)?")
_COMMA_NUMBER = re.compile(r"[-+−]?[\d.]*,\d+(?:[eE][-+]?\d+)?")
_WORDS = {BLANKS: re.compile(r'"[^"]*"(?!\S)|\S+'), GAPS: re.compile(r"\S+(?: \S+)*")}
_DECLARED = re.compile(r'"?sep=(.)"?\s*$', re.IGNORECASE)

DECIMALS = {"point": ".", "comma": ","}

_OTHER = {".": ",", ",": "."}
_MISSING = pa.array(MISSING)
_BLANK_GROUPS = r"^[-+]?[1-9]\d{0,2}([ '’\x{a0}\x{202f}\x{2009}]\d{3})+([.,]\d*)?$"
# Codes such as 007 or a 17-digit serial would not survive as numbers.
_CODE = r"^(0\d+|\d{16,})$"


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


def _pattern(mark: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{_OTHER[mark]}]\d{{3}})+)"
    return rf"^[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+|[dD][-+]\d+)?$"


def _match(cells: pa.Array, pattern: str) -> np.ndarray:
    return np.asarray(pc.fill_null(pc.match_substring_regex(cells, pattern), False))


@dataclass
class TextColumn:
    """The cells of one column: text, null where empty, and any numbers a workbook stored."""

    text: pa.Array
    stored: Floats | None = None

    @cached_property
    def plain(self) -> Floats | None:
        """The values, where every cell is plainly a number with a decimal point."""
        try:
            values = pc.cast(self.text, pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None
        settled = _match(self.text[:1000], r"^[-+]?(\d*\.(\d{1,2}|\d{4,})|(0|\d{4,})\.\d+)$").any()
        return values if settled and self.stored is None else None

    @cached_property
    def tidy(self) -> pa.Array:
        cells = pc.replace_substring_regex(self.text, "^[−–]", "-")
        joined = pc.replace_substring_regex(cells, r"[^-+\d.,]", "")
        cells = pc.if_else(_match(cells, _BLANK_GROUPS), joined, cells)
        return cells if self.stored is None else pc.if_else(np.isnan(self.stored), cells, None)

    @cached_property
    def valid(self) -> dict[str, np.ndarray]:
        return {mark: _match(self.tidy, _pattern(mark)) for mark in _OTHER}

    @cached_property
    def votes(self) -> dict[str, int]:
        """For each mark, the cells that are numbers only if it is the decimal one."""
        if self.plain is not None:
            return {".": len(self.text), ",": 0}
        return {m: int((self.valid[m] & ~self.valid[_OTHER[m]]).sum()) for m in _OTHER}

    def groups_thousands(self, mark: str) -> bool:
        if self.plain is not None:
            return False
        sure = self.valid[mark] & ~self.valid[_OTHER[mark]]
        return bool((sure & _match(self.tidy, f"[{_OTHER[mark]}]")).any())


def typed_columns(
    columns: list[TextColumn], decimal: DecimalMark | None, usual: str | None
) -> list[pd.Series | None]:
    """Each column as numbers where it holds numbers, else as text; ``None`` if it is in doubt.

    ``decimal`` is the user's word; ``usual`` is the mark that the file's format suggests.
    """
    seen = [mark for mark in _OTHER if any(c.votes[mark] > c.votes[_OTHER[mark]] for c in columns)]
    shared = seen[0] if len(seen) == 1 else None if seen else usual
    grouped = shared is not None and any(column.groups_thousands(shared) for column in columns)
    if decimal is None:
        return [_typed(column, _own_mark(column, shared, grouped)) for column in columns]
    given = DECIMALS[decimal]
    if seen == [_OTHER[given]]:
        _contradicted(decimal, any(_doubts(column) for column in columns))
    else:
        acted(decimal=decimal)
    # The user's word settles doubts. It cannot make 12.5 a number with a decimal comma.
    return [
        _typed(c, _OTHER[given] if c.votes[_OTHER[given]] > c.votes[given] else given)
        for c in columns
    ]


def _contradicted(decimal: DecimalMark, applied: bool) -> None:
    reason = Text(
        "the file's numbers plainly have the other decimal mark",
        "los números del archivo tienen claramente el otro signo decimal",
    )
    needs(applied, reason, decimal=decimal)
    if applied:
        warn(
            tr(
                f"--decimal {decimal} is applied to numbers such as 1.234 or 1,234, but the "
                "file's other numbers have the other mark. Check the result.",
                f"--decimal {decimal} se aplica a números como 1.234 o 1,234, pero los demás "
                "números del archivo tienen el otro signo. Revise el resultado.",
            )
        )


def _doubts(column: TextColumn) -> bool:
    undecided = column.votes["."] == column.votes[","]
    return undecided and bool(_match(column.tidy, EITHER_MARK).any())


def _own_mark(column: TextColumn, shared: str | None, grouped: bool) -> str | None:
    if column.plain is not None:
        return "."
    doubtful = {m for m in _OTHER if (_match(column.tidy, EITHER_MARK.replace(".,", m))).any()}
    mark = shared
    if column.votes["."] != column.votes[","]:
        mark = max(_OTHER, key=column.votes.__getitem__)
        grouped = grouped or column.groups_thousands(mark)
    if not doubtful:
        return mark or "."
    # A mark is taken for thousands only in a file that is seen to group them.
    return mark if mark and (doubtful == {mark} or grouped) else None


def _typed(column: TextColumn, mark: str | None) -> pd.Series | None:
    if mark == "." and column.plain is not None:
        return pd.Series(column.plain, copy=True)
    if mark is None:
        return None
    bare = pc.replace_substring(pc.if_else(column.valid[mark], column.tidy, None), _OTHER[mark], "")
    bare = pc.replace_substring_regex(pc.replace_substring(bare, mark, "."), "[dD]", "e")
    values = pc.cast(bare, pa.float64()).to_numpy(zero_copy_only=False)
    if column.stored is not None:
        values = np.where(np.isnan(column.stored), values, column.stored)
    values = np.where(np.isinf(values), np.nan, values)
    number = ~np.isnan(values)
    missing = pc.or_(pc.is_null(column.text), pc.is_in(pc.utf8_lower(column.text), _MISSING))
    words = ~number & ~np.asarray(missing)
    codes = _match(column.tidy, _CODE).any() and not (values[number] % 1).any()
    if not number.any() or codes:
        return column.text.to_pandas() if words.any() or number.any() else pd.Series(values)
    if words.any():
        mixed = np.where(words, column.text.to_numpy(zero_copy_only=False), values.astype(object))
        whole = number & ~_match(column.text, "[.,]") & (np.abs(values) < 1e15) & (values % 1 == 0)
        mixed[whole] = values[whole].astype(np.int64).tolist()
        return pd.Series(mixed, dtype=object)
    whole = number.all() and _match(column.text, r"^[-+]?\d{1,15}$").all()
    whole = whole and not np.signbit(values[values == 0]).any()  # As in -0° 30′.
    return pd.Series(values.astype(np.int64) if whole else values, copy=True)
