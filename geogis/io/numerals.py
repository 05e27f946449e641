"""Turn columns of text into numbers, under the decimal mark that the file itself shows.

``1,234`` alone could be either of two numbers. Where nothing else in the file settles it, the
column stays text, and asking it for numbers gives an error that names ``--decimal``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geogis.core.arrays import Floats
from geogis.core.columns import EITHER_MARK

DECIMALS = {"point": ".", "comma": ","}

_OTHER = {".": ",", ",": "."}
_MISSING = pa.array(
    ["na", "n/a", "nan", "null", "none", "-", "--", "---", "s/d", "n/d", "nd", "#n/a", "#n/d"]
)
_BLANK_GROUPS = r"^[-+]?[1-9]\d{0,2}([ '’\x{a0}\x{202f}\x{2009}]\d{3})+([.,]\d*)?$"
# Codes such as 007 or a 17-digit serial would not survive as numbers.
_CODE = r"^(0\d+|\d{16,})$"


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
    columns: list[TextColumn], decimal: str | None, usual: str | None
) -> list[pd.Series | None]:
    """Each column as numbers where it holds numbers, else as text; ``None`` if it is in doubt.

    ``decimal`` is the user's word; ``usual`` is the mark that the file's format suggests.
    """
    seen = [mark for mark in _OTHER if any(c.votes[mark] > c.votes[_OTHER[mark]] for c in columns)]
    shared = seen[0] if len(seen) == 1 else None if seen else usual
    grouped = shared is not None and any(column.groups_thousands(shared) for column in columns)
    return [
        _typed(column, DECIMALS[decimal] if decimal else _own_mark(column, shared, grouped))
        for column in columns
    ]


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
    return pd.Series(values.astype(np.int64) if whole else values, copy=True)
