"""The one table reader."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd
import pyarrow as pa

from geogis.core.checks import check_choice
from geogis.core.columns import station_names
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.names import is_known, matches
from geogis.core.rows import remember_source
from geogis.io.cells import Row, is_workbook, workbook_rows
from geogis.io.header import find_header
from geogis.io.numerals import DECIMALS, TextColumn, typed_columns
from geogis.io.sheets import sheet_table, text_table
from geogis.io.text import existing_file, read_text
from geogis.io.vectors import VECTOR_SUFFIXES, pick_layer, read_vector


def read_table(
    path: str | Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    text_columns: Collection[str] = (),
) -> pd.DataFrame:
    """Read delimited text, a workbook or a GIS layer, keeping its own column names and row order.

    The separator, decimal mark, encoding and header row are found from the content. Station names
    stay text. A GIS layer comes as a GeoDataFrame; :func:`read_stations` makes one of any table.

    Parameters
    ----------
    layer
        The layer or sheet, where the file holds several.
    encoding
        Of text, where the one found is wrong.
    decimal
        ``"point"`` or ``"comma"``, where the file leaves it in doubt.
    text_columns
        Further columns that hold names, not numbers.
    """
    path = existing_file(path)
    if decimal is not None:
        check_choice("decimal", decimal, DECIMALS)
    if path.suffix.lower() in VECTOR_SUFFIXES:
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
    return text_table(read_text(path, encoding), path.name, decimal, text_columns)


def _has_known_header(rows: list[Row]) -> bool:
    return sum(map(is_known, find_header(rows).names)) > 1


def _tidy_layer(
    frame: pd.DataFrame, decimal: str | None, text_columns: Collection[str]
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
