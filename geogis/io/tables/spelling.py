"""Give numbers back as they were typed: ``3.10``, ``+5``, ``12E3``, or ``NA`` for a blank."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geogis.io.tables.cells import TextColumn
from geogis.tables.columns import MISSING, names_of
from geogis.tables.headers import is_known, plain, split_unit

_SPELLING = "geogis_spelling"
MOST_ROWS = 200_000
_LABELS = re.compile(
    r"(sheet|hoja|carta|code|codigo|clave|id|version|lote?|parcela|benchmark|banco|ref|folio)\b.*"
)
# What Python would print in another way.
_OWN_WAY = r"^[^-\d]|^-?[.]|^-?0\d|[.]$|[.]\d+0$|[a-zA-Z]|^-?\d+$|^-+$|^-?0[.]0000|\d{16}"


def is_label(name: str, column: TextColumn) -> bool:
    """Whether cells that look like numbers are names, as where 3.1 and 3.10 are two sheets."""
    if is_known(name) or split_unit(name)[1] or column.stored is not None:
        return False
    if len(column.text) > MOST_ROWS or not _all(column.text[:50], r"^\d+([.]\d\d?|E\d+)?$"):
        return False
    if not _all(column.text, r"^\d+([.]\d\d?|E\d+)?$"):
        return False
    cells = pc.unique(column.text.drop_null()).to_pylist()
    if _LABELS.fullmatch(plain(name)):
        return any("E" in cell or re.search(r"[.]\d0$", cell) for cell in cells)
    twins = len(cells) - len({float(cell) for cell in cells})
    return all("." in cell for cell in cells) and 4 * twins >= len(cells) > 1


def _all(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(cells, pattern)).as_py())


def remember_spelling(frame: pd.DataFrame, columns: Mapping[str, TextColumn]) -> None:
    """Each column goes into one text, since pandas copies ``attrs`` at every step."""
    if len(frame) > MOST_ROWS:
        return
    kept = {}
    for name, column in columns.items():
        if column.stored is None and _holds_numbers(frame[name]):
            is_whole = frame[name].dtype.kind == "i"
            odd = pc.match_substring_regex(column.text, r"^[+]|^-?0\d" if is_whole else _OWN_WAY)
            if pc.any(odd).as_py():
                cells = pc.fill_null(pc.if_else(odd, column.text, ""), "").to_pylist()
                kept[name] = "\0".join(cells)
    if kept:
        frame.attrs[_SPELLING] = kept


def spelled_like(table: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
    """A result with one row for each station, to be written as the list of ``stations`` was."""
    if stations is None or _SPELLING not in stations.attrs:
        return table
    rows = dict(zip(names_of(stations)[::-1], stations.index[::-1], strict=True))
    places, kept = [rows.get(name, -1) for name in table["station"]], {}
    for name, text in stations.attrs[_SPELLING].items():
        typed = [*text.split("\0"), ""]
        kept[name] = "\0".join(typed[at] for at in places)
    table = table.reset_index(drop=True)
    table.attrs[_SPELLING] = kept
    return table


def _holds_numbers(cells: pd.Series) -> bool:
    return cells.dtype.kind in "fi" or pd.api.types.infer_dtype(cells).startswith("mixed")


def as_typed(table: pd.DataFrame, attrs: Mapping) -> pd.DataFrame:
    """The table with the old text in each cell that still holds that very number."""
    if table.index.dtype.kind != "i":
        return table
    rows, changed = table.index.to_numpy(), {}
    for name, text in attrs.get(_SPELLING, {}).items():
        own = next((c for c in (f"{name}_input", name) if c in table.columns), None)
        typed = np.array([*text.split("\0"), ""], object)
        if own is not None and _holds_numbers(table[own]):
            old = typed[np.where((rows >= 0) & (rows < len(typed)), rows, -1)]
            cells = zip(old, table[own].tolist(), strict=True)
            changed[own] = pd.Series([t if _says(t, c) else c for t, c in cells], rows, object)
    return table.assign(**{name: cells.to_numpy() for name, cells in changed.items()})


def _says(text: str, cell: object) -> bool:
    if not text or not isinstance(cell, int | float):
        return False
    if cell != cell:
        return text.lower() in MISSING
    try:
        return float(text) == cell
    except ValueError:
        return False
