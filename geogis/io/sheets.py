"""Make a table of the rows of a text file or a workbook's sheet."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from geogis.core.arrays import Ints
from geogis.core.columns import station_names
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.core.names import matches, plain
from geogis.core.rows import remember_source, remember_unclear
from geogis.io import cells
from geogis.io.cells import Row, cell_text, is_numeric
from geogis.io.header import Header, find_header, is_comment, unique_names
from geogis.io.numerals import TextColumn, typed_columns

_GUARD = r"^'('*[-=+@])"
_LARGE = 500_000  # characters; above it, regular text goes through Arrow's parser


def text_table(
    text: str, name: str, decimal: str | None, text_columns: Collection[str]
) -> pd.DataFrame:
    separator = cells.find_separator(text)
    sample = cells.sample_rows(text, separator, name)
    header = _header(sample, name)
    body = _regular_body(text, separator, sample[header.start :], header)
    if body is None:
        rows = _data_rows(list(cells.text_rows(text, separator, name)), header, name)
        _check_widths(rows, header, separator, name)
        body = _columns(rows, header)
    columns, lines = body
    if "'" in text:
        # The apostrophe that keeps a cell from being a formula is no part of its text.
        columns = [TextColumn(pc.replace_substring_regex(c.text, _GUARD, r"\1")) for c in columns]
        header = header._replace(names=[re.sub(_GUARD, r"\1", title) for title in header.names])
    # Semicolons are what spreadsheets write where the comma is decimal.
    usual = None if separator == ";" else "."
    return _frame(columns, lines, header, name, decimal, usual, text_columns)


def sheet_table(
    rows: list[Row], name: str, decimal: str | None, text_columns: Collection[str]
) -> pd.DataFrame:
    header = _header(rows, name)
    body = _columns(_data_rows(rows, header, name), header)
    return _frame(*body, header, name, decimal, ".", text_columns)


def _header(rows: list[Row], name: str) -> Header:
    header = find_header(rows) if rows else Header([], [], 0)
    if header.start >= len(rows):
        raise InputError(tr(f"{name} has no rows of data.", f"{name} no tiene filas de datos."))
    if not header.names:
        note(
            tr(
                f"{name} has no header: its columns are called column_1, column_2…",
                f"{name} no tiene encabezado: sus columnas se llaman column_1, column_2…",
            )
        )
    if above := rows[: header.start - len(header.rows)]:
        first, last = above[0].line, above[-1].line
        lines = f"{first}–{last}" if last > first else first
        like_data = any(_looks_like(row, rows[header.start]) for row in above)
        (warn if like_data else note)(
            tr(
                f"Line {lines} of {name} is taken as a title and not read.",
                f"La línea {lines} de {name} se toma como título y no se lee.",
            )
        )
    return header


def _looks_like(row: Row, data: Row) -> bool:
    numeric = sum(map(is_numeric, row.cells))
    return row.width == data.width and numeric > 1 and 2 * numeric >= len(data.cells)


def _data_rows(rows: list[Row], header: Header, name: str) -> list[Row]:
    """The rows below the header, without remarks, rules and the header printed again."""
    repeats = [row.cells for row in header.rows]
    body = [
        row
        for row in rows[header.start :]
        if row.cells not in repeats and any(cell_text(cell).strip("-=_+") for cell in row.cells)
    ]
    kept = [row for row in body if not is_comment(row)]
    if not body:
        raise InputError(tr(f"{name} has no rows of data.", f"{name} no tiene filas de datos."))
    if not kept:
        return body  # Station names such as #12.
    if disabled := [row.line for row in body if is_comment(row) and _looks_like(row, kept[0])]:
        warn(
            tr(
                f"Rows of {name} that start with # are left out: line {listing(disabled)}.",
                f"Se omiten las filas de {name} que empiezan con #: línea {listing(disabled)}.",
            )
        )
    return kept


def _check_widths(rows: list[Row], header: Header, separator: str, name: str) -> None:
    """A row with a cell too many or too few has its values under the wrong names."""
    widths = [row.width for row in rows]
    width = max(len(header.names), header.rows[0].width) if header.rows else int(np.median(widths))
    if header.rows and separator in (cells.BLANKS, cells.GAPS):
        width = len(header.names)
    data = [row for row in rows if sum(map(is_numeric, row.cells[1:]))]
    wrong = [row for row in data if len(row.cells) > width]
    short = [row for row in data if row.width < min(width, len(header.names) or width)]
    if separator in (cells.BLANKS, cells.GAPS):
        wrong += short
    if wrong:
        lines, found = listing(sorted(row.line for row in wrong)), len(min(wrong).cells)
        raise InputError(
            tr(
                f"Line {lines} of {name}: {found} cells where the table has {width} columns. Look "
                "for a missing value, or a separator inside a value (put that value in quotes).",
                f"Línea {lines} de {name}: {found} celdas donde la tabla tiene {width} columnas. "
                "Busque un valor faltante, o un separador dentro de un valor (póngalo entre "
                "comillas).",
            )
        )
    if short and len(short) < len(data):
        lines = listing(row.line for row in short)
        warn(
            tr(
                f"Line {lines} of {name}: fewer than {width} cells. The last columns are taken as "
                "empty; check that no value is missing before them.",
                f"Línea {lines} de {name}: menos de {width} celdas. Las últimas columnas se toman "
                "como vacías; verifique que no falte un valor antes.",
            )
        )


def _columns(rows: list[Row], header: Header) -> tuple[list[TextColumn], Ints]:
    columns = []
    for at in range(max(len(header.names), *(len(row.cells) for row in rows))):
        column = [row.cells[at] if at < len(row.cells) else "" for row in rows]
        text = pa.array([cell_text(cell) or None for cell in column], pa.string())
        stored = np.array([np.nan if isinstance(cell, str) else cell for cell in column])
        columns.append(TextColumn(text, None if np.isnan(stored).all() else stored))
    return columns, np.array([row.line for row in rows])


def _regular_body(
    text: str, separator: str, sample: list[Row], header: Header
) -> tuple[list[TextColumn], Ints] | None:
    """The same columns, many times faster, where each line is one full row."""
    if len(text) < _LARGE or separator == cells.GAPS:
        return None
    first, width = sample[0].line, len(header.names) or sample[0].width
    body = text.split("\n", first - 1)[-1].rstrip("\n")
    if any(mark in body for mark in '#"'):
        return None
    names = [str(at) for at in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    trimmed = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in table.columns]
    # Blank rows and repeated headers are left to the careful path.
    if any(pc.any(pc.equal(trimmed[0], cell)).as_py() for cell in ("", *header.names[:1])):
        return None
    if separator == cells.BLANKS and any(pc.any(pc.equal(c, "")).as_py() for c in trimmed):
        return None
    columns = [TextColumn(pc.if_else(pc.equal(column, ""), None, column)) for column in trimmed]
    return columns, first + np.arange(len(table))


def _frame(
    columns: list[TextColumn],
    lines: Ints,
    header: Header,
    name: str,
    decimal: str | None,
    usual: str | None,
    text_columns: Collection[str],
) -> pd.DataFrame:
    names = unique_names(header.names, len(columns))
    titles = dict(zip(names, header.names, strict=False))
    if repeated := [title for new, title in titles.items() if title and title != new]:
        warn(
            tr(
                f"{name} repeats the header {listing(repeated)}; the later ones are numbered.",
                f"{name} repite el encabezado {listing(repeated)}; los siguientes se numeran.",
            )
        )
    found = {
        new: column
        for new, column in zip(names, columns, strict=True)
        if titles.get(new) or column.text.null_count < len(lines)
    }
    wanted = {plain(column) for column in text_columns}
    labels = {*matches(found, "station"), *(new for new in found if plain(new) in wanted)}
    others = [new for new in found if new not in labels]
    typed = dict(
        zip(others, typed_columns([found[n] for n in others], decimal, usual), strict=True)
    )
    unclear = [new for new, values in typed.items() if values is None]
    typed |= {new: found[new].text.to_pandas() for new in unclear}
    typed |= {new: station_names(found[new].text.to_pandas()) for new in labels}
    frame = pd.DataFrame({new: typed[new] for new in found})
    remember_source(frame, name, lines)
    remember_unclear(frame, unclear)
    return frame
