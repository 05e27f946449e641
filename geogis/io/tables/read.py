"""The one table reader: it finds the header, and makes a table of the rows under it."""

import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from geogis.core.arrays import Ints
from geogis.core.checks import check_choice
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.io import icgem
from geogis.io.layers.read import pick_layer, read_vector
from geogis.io.tables import aseg_gdf2, geosoft_xyz
from geogis.io.tables.cells import (
    BLANKS,
    DECIMALS,
    GAPS,
    SAMPLE_ROWS,
    Row,
    TextColumn,
    cell_text,
    find_separator,
    is_numeric,
    is_workbook,
    sample_rows,
    text_rows,
    typed_columns,
    workbook_rows,
)
from geogis.io.tables.spelling import is_label, remember_spelling
from geogis.spatial.crs import crs_text
from geogis.tables.angles import is_angle_part
from geogis.tables.columns import MISSING, free_name, station_names
from geogis.tables.coordinates import remember_crs
from geogis.tables.headers import is_known, matches, plain, split_unit
from geogis.tables.options import VECTOR_SUFFIXES, DecimalMark
from geogis.tables.rows import remember_source, remember_unclear
from geogis.tables.text import existing_file, read_text

_GUARD = r"^'('*[-=+@])"
_LARGE = 500_000  # characters; above it, regular text goes through Arrow's parser


def read_table(
    path: str | Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    text_columns: Collection[str] = (),
) -> pd.DataFrame:
    """Read delimited text, a workbook or a GIS layer, with its own column names and row order.

    The separator, decimal mark, encoding and header row are found from the content. ASEG-GDF2,
    Geosoft XYZ and ICGEM files are recognised too.

    Parameters
    ----------
    path : str or Path
        The file.
    layer : str or None
        The layer or sheet to read, where the file holds several.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.
    text_columns : list of str
        Further columns that hold names, and not numbers. Station names always stay text.

    Returns
    -------
    table : DataFrame or GeoDataFrame
        The rows, in the units of the file. A GIS layer comes as a GeoDataFrame, and
        :func:`read_stations` makes one of any table that has coordinates.

    Examples
    --------
    This file has semicolons and decimal commas.

    >>> import geogis
    >>> book = geogis.read_table("contractor/field_book.csv")
    >>> book["lectura"].head(2).tolist()
    [3385.87, 3379.115]
    """
    path = existing_file(path)
    if decimal is not None:
        check_choice("decimal", decimal, DECIMALS)
    is_layer = path.suffix.lower() in VECTOR_SUFFIXES
    reason = Text("the file has no layers or sheets", "el archivo no tiene capas ni hojas")
    needs(is_layer or is_workbook(path), reason, layer=layer)
    own_encoding = is_workbook(path) or (is_layer and path.suffix.lower() not in (".shp", ".dxf"))
    reason = Text("the format has its own encoding", "el formato tiene su propia codificación")
    needs(not own_encoding, reason, encoding=encoding)
    if is_layer:
        frame = _tidy_layer(read_vector(path, layer, encoding), decimal, text_columns)
        if not len(frame):
            raise InputError(tr(f"{path} has no rows.", f"{path} no tiene filas."))
        remember_source(frame, path.name)
        return frame
    if is_workbook(path):
        sheets = workbook_rows(path)
        likely = [name for name, rows in sheets.items() if _has_known_header(rows)]
        sheet = pick_layer(path, list(sheets), layer, likely)
        return sheet_table(sheets[sheet], path.name, decimal, text_columns)
    if files := aseg_gdf2.files_of(path):
        survey = aseg_gdf2.read(*files, encoding)
        labels = [*text_columns, *survey.texts]
        frame = _named_rows(survey.names, survey.rows, files[0].name, decimal, labels)
        frame, datum = aseg_gdf2.with_usual_names(frame)
        remember_crs(frame, crs_text(survey.crs or datum))
        return frame
    text = read_text(path, encoding)
    if icgem.recognises(text[:20_000].encode()):
        return _icgem_table(path)
    if geosoft_xyz.recognises(text, path.suffix.lower()):
        names, rows, labels = geosoft_xyz.read(text, path.name)
        return _named_rows(names, rows, path.name, decimal, [*text_columns, *labels])
    frame = text_table(text, path.name, decimal, text_columns)
    pa.default_memory_pool().release_unused()  # It would keep several times the file's size.
    return frame


def _named_rows(
    names: list[str],
    rows: list[Row],
    name: str,
    decimal: DecimalMark | None,
    text_columns: Collection[str],
) -> pd.DataFrame:
    """The table of a format that states its columns, and has decimal points."""
    if not rows:
        raise InputError(tr(f"{name} has no rows of data.", f"{name} no tiene filas de datos."))
    reason = Text("the format has decimal points", "el formato usa punto decimal")
    needs(False, reason, decimal=decimal)
    header = Header(names, [], 0)
    return _frame(*_columns(rows, header), header, name, None, ".", text_columns)


def _icgem_table(path: Path) -> pd.DataFrame:
    nodes = icgem.read_nodes(path)
    # The service's names for the height of the point and for gravity itself.
    usual = {"h_over_geoid": "height", "h_over_ell": "h_ell", "gravity_earth": "gravity"}
    names = [
        usual.get(name, name) + ("" if unit in ("", "deg.", "m", "mGal") else f" ({unit})")
        for name, unit in zip(nodes.names, nodes.units, strict=True)
    ]
    frame = pd.DataFrame(nodes.table, columns=unique_names(names, len(names)))
    remember_source(frame, path.name, nodes.first_line + np.arange(len(frame)))
    remember_crs(frame, nodes.crs)
    return frame


def _has_known_header(rows: list[Row]) -> bool:
    return sum(map(is_known, find_header(rows).names)) > 1


def _tidy_layer(
    frame: pd.DataFrame, decimal: DecimalMark | None, text_columns: Collection[str]
) -> pd.DataFrame:
    """Names as text, and numbers where a layer made from a CSV kept ``12,5`` as text."""
    labels = [*matches(frame.columns, "station"), *(c for c in text_columns if c in frame)]
    texts = {
        name: TextColumn(pa.array(frame[name].str.strip().replace("", None), pa.string()))
        for name in frame.columns
        if name not in labels and pd.api.types.infer_dtype(frame[name]) == "string"
    }
    typed = typed_columns(list(texts.values()), decimal, ".")
    changed = {
        name: cells
        for (name, column), cells in zip(texts.items(), typed, strict=True)
        if cells is not None
        and cells.dtype.kind == "f"
        and (decimal or column.votes[","] or column.groups_thousands("."))
    }
    return frame.assign(**changed, **{name: station_names(frame[name]) for name in labels})


class Header(NamedTuple):
    names: list[str]  # Empty where the table has no header.
    rows: list[Row]  # The header's own rows.
    start: int  # Index of the first row below them.


def is_comment(row: Row) -> bool:
    return str(row.cells[0]).startswith("#") and not str(row.cells[0]).startswith("#N/")


def find_header(rows: list[Row]) -> Header:
    rows = rows[:SAMPLE_ROWS]
    filled = [sum(cell != "" for cell in row.cells) for row in rows]
    numeric = [sum(map(is_numeric, row.cells)) for row in rows]
    # The lower half shows what a row of data is like.
    usual_filled, usual_numeric = (
        max(Counter(counts[len(rows) // 2 :]).items(), key=lambda item: item[::-1])[0]
        for counts in (filled, numeric)
    )
    wide = [at for at in range(len(rows)) if 2 * filled[at] >= usual_filled]
    known = {at: sum(is_known(cell_text(cell)) for cell in rows[at].cells) for at in wide[:100]}
    named = [at for at, count in known.items() if count > max(1, numeric[at])]
    if named:
        return _header(rows, max(named, key=lambda at: (known[at], not is_comment(rows[at]))))
    if not usual_numeric:
        return _header(rows, next((at for at in wide if filled[at] >= usual_filled), wide[0]))
    data = [at for at in wide if 2 * numeric[at] > usual_numeric and not is_comment(rows[at])]
    first = next((at for at in data if 3 * filled[at] > 2 * usual_filled), len(rows))
    titles = [
        at
        for at in wide
        if at < first
        and filled[at] >= usual_filled - 1
        and filled[at] >= min(2, usual_filled)
        and not _is_units(rows[at])
        and (not is_comment(rows[at]) or known.get(at))
    ]
    # A row with a number and a gap is the first row of data, if any other can be the header.
    titles = [at for at in titles if not numeric[at] or filled[at] >= usual_filled] or titles
    titles = [at for at in titles if not _lacks_a_number(rows, at)] or titles
    return _header(rows, titles[-1]) if titles else Header([], [], first % len(rows))


def _lacks_a_number(rows: list[Row], at: int) -> bool:
    """Whether a row is one of data: it marks a missing value, or has some words of those below."""
    words = {pair for pair in enumerate(rows[at].cells) if pair[1] and not is_numeric(pair[1])}
    if any(map(is_numeric, rows[at].cells)) and any(str(w).lower() in MISSING for _, w in words):
        return True
    below = {pair for row in rows[at + 2 :] for pair in enumerate(row.cells)}
    # A header that is printed again on each page has all its words below.
    return 0 < len(words & below) < rows[-1].width


def _uncommented(row: Row) -> list[str]:
    names = [" ".join(cell_text(cell).split()) for cell in row.cells]
    if names[0] == "#":
        return names  # Either a column of row numbers or a comment sign: the caller can tell.
    return [names[0].lstrip("#").strip(), *names[1:]]


def _header(rows: list[Row], at: int) -> Header:
    names, own = _uncommented(rows[at]), [rows[at]]
    below = rows[at + 1 : at + 2]
    if names[0] == "#" and below and rows[-1].width == len(names) - 1:
        names = names[1:]
    if below and _is_units(below[0]):
        own += below
        for column, unit in enumerate(below[0].cells[: len(names)]):
            if plain(unit):
                names[column] += f" ({str(unit).strip('()[]')})"
    return Header(names, own, at + len(own))


def _is_units(row: Row) -> bool:
    words = [split_unit(cell) for cell in row.cells if plain(cell)]
    if not words:
        return True  # Dashes, where columns have no unit.
    units = sum(unit is not None and not rest for rest, unit in words)
    return 2 * units >= len(words) and not any(map(is_numeric, row.cells))


def unique_names(names: list[str], width: int) -> list[str]:
    """One distinct name per column; one that has none is called by its number."""
    unique: list[str] = []
    for number, name in enumerate([*names, *[""] * (width - len(names))], 1):
        name = name or f"column_{number}"
        # H and h are two heights, so only exact repeats are renamed.
        unique.append(free_name(name, unique) if name in unique else name)
    return unique


def text_table(
    text: str, name: str, decimal: DecimalMark | None, text_columns: Collection[str]
) -> pd.DataFrame:
    separator = find_separator(text)
    sample = sample_rows(text, separator, name)
    header = _checked_header(sample, name)
    body = _regular_body(text, separator, sample[header.start :], header)
    if body is None:
        typed = text.split("\n") if '"#' in text else []
        quoted = {at for at, line in enumerate(typed, 1) if line.startswith('"#')}
        rows = _data_rows(list(text_rows(text, separator, name)), header, name, quoted)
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
    rows: list[Row], name: str, decimal: DecimalMark | None, text_columns: Collection[str]
) -> pd.DataFrame:
    header = _checked_header(rows, name)
    body = _columns(_data_rows(rows, header, name), header)
    return _frame(*body, header, name, decimal, ".", text_columns)


def _checked_header(rows: list[Row], name: str) -> Header:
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


def _data_rows(
    rows: list[Row], header: Header, name: str, quoted: Collection[int] = ()
) -> list[Row]:
    """The rows below the header, without remarks, rules and the header printed again."""
    repeats = [row.cells for row in header.rows]
    body = [
        row
        for row in rows[header.start :]
        if row.cells not in repeats and any(cell_text(cell).strip("-=_+") for cell in row.cells)
    ]
    numbered = _numbered_names(body, header, name) | {*quoted}
    kept = [row for row in body if not is_comment(row) or row.line in numbered]
    if not body:
        raise InputError(tr(f"{name} has no rows of data.", f"{name} no tiene filas de datos."))
    if not kept:
        return body  # Station names such as #12.
    remarks = [row for row in body if is_comment(row) and row.line not in numbered]
    if disabled := [row.line for row in remarks if _looks_like(row, kept[0])]:
        warn(
            tr(
                f"Rows of {name} that start with # are left out: line {listing(disabled)}.",
                f"Se omiten las filas de {name} que empiezan con #: línea {listing(disabled)}.",
            )
        )
    return kept


def _numbered_names(body: list[Row], header: Header, name: str) -> set[int]:
    """The lines on which # starts a name such as #2, and not a remark."""
    usual = [row for row in body if not is_comment(row)]
    if len(usual) in (0, len(body)):
        return set()
    others = {cell_text(row.cells[0]) for row in usual}
    found = [
        row.line
        for row in body
        if (number := re.fullmatch(r"# ?(\d+[A-Za-z]?)", str(row.cells[0])))
        # A second reading of a station, with # before it, was set aside.
        and number[1] not in others
        and _looks_like(row, usual[0])
    ]
    if not found or not all(map(is_numeric, others)):
        return set(found)
    if not matches(header.names[:1], "station"):
        return set()
    warn(
        tr(
            f"Line {listing(found)} of {name}: # is read as part of the station's name. To leave "
            "a row out, delete it or write 'drop' in a column 'verdict'.",
            f"Línea {listing(found)} de {name}: # se lee como parte del nombre de la estación. "
            "Para omitir una fila, bórrela o escriba 'descartar' en una columna 'veredicto'.",
        )
    )
    return set(found)


def _check_widths(rows: list[Row], header: Header, separator: str, name: str) -> None:
    """A row with a cell too many or too few has its values under the wrong names."""
    widths = [row.width for row in rows]
    width = max(len(header.names), header.rows[0].width) if header.rows else int(np.median(widths))
    if header.rows and separator in (BLANKS, GAPS):
        width = len(header.names)
    data = [row for row in rows if sum(map(is_numeric, row.cells[1:]))]
    wrong = [row for row in data if len(row.cells) > width]
    short = [row for row in data if row.width < min(width, len(header.names) or width)]
    if separator in (BLANKS, GAPS):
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
    if len(text) < _LARGE or separator == GAPS:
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
    if separator == BLANKS and any(pc.any(pc.equal(c, "")).as_py() for c in trimmed):
        return None
    columns = [TextColumn(pc.if_else(pc.equal(column, ""), None, column)) for column in trimmed]
    return columns, first + np.arange(len(table))


def _frame(
    columns: list[TextColumn],
    lines: Ints,
    header: Header,
    name: str,
    decimal: DecimalMark | None,
    usual: str | None,
    text_columns: Collection[str],
) -> pd.DataFrame:
    names = unique_names(header.names, len(columns))
    titles = dict(zip(names, header.names, strict=False))
    repeated = [title for new, title in titles.items() if title and title != new]
    if repeated := [title for title in repeated if not is_angle_part(title)]:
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
    texts = [new for new in others if new in unclear or _is_text(new, found[new], typed[new])]
    typed |= {new: found[new].text.to_pandas() for new in texts}
    typed |= {new: station_names(found[new].text.to_pandas()) for new in labels}
    frame = pd.DataFrame({new: typed[new] for new in found})
    remember_source(frame, name, lines)
    remember_unclear(frame, unclear)
    remember_spelling(frame, found)
    return frame


def _is_text(name: str, column: TextColumn, values: pd.Series | None) -> bool:
    """A column of the user's own that only looks like numbers, or like blanks."""
    if values is None or values.dtype.kind != "f":
        return False
    only_words = column.text.null_count < len(values) and values.isna().all()
    if only_words and not (is_known(name) or split_unit(name)[1]):
        return bool(pc.any(pc.is_in(column.text, pa.array(["NA", "ND", "none", "None"]))).as_py())
    return is_label(name, column)
