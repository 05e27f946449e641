"""Name rows in messages: by file line where it is known, and by station."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Ints
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.tables.headers import matches

_SOURCE = "geogis_source"
_SHOWN = 6


def remember_source(frame: pd.DataFrame, name: str, lines: Ints | None = None) -> None:
    """Record the file, and each row's line in it, on a frame that was just read."""
    source: dict[str, object] = {"name": name, "rows": len(frame)}
    if lines is not None and len(lines):
        # Only the jumps are kept, because pandas copies attrs at every step.
        offsets = lines - np.arange(len(lines))
        starts = np.flatnonzero(np.diff(offsets, prepend=-1))
        source |= {"starts": starts.tolist(), "offsets": offsets[starts].tolist()}
    frame.attrs[_SOURCE] = source


def remember_unclear(frame: pd.DataFrame, columns: list[str]) -> None:
    """Record the columns left as text because their decimal mark is in doubt."""
    frame.attrs[_SOURCE]["unclear"] = columns


def is_unclear(frame: pd.DataFrame, column: str) -> bool:
    return column in frame.attrs.get(_SOURCE, {}).get("unclear", ())


def source_name(frame: pd.DataFrame) -> str:
    return str(frame.attrs.get(_SOURCE, {}).get("name") or tr("the table", "la tabla"))


def row_place(frame: pd.DataFrame, position: int) -> str:
    """``line 14`` of the file where that is known, else ``row 13``."""
    source, index = frame.attrs.get(_SOURCE, {}), frame.index[position]
    renumbered = frame.index.equals(pd.RangeIndex(len(frame))) and len(frame) > source.get(
        "rows", 0
    )
    as_read = bool(source) and isinstance(index, int | np.integer) and not renumbered
    if as_read and "starts" in source:
        line = index + source["offsets"][bisect_right(source["starts"], index) - 1]
        return tr(f"line {line}", f"línea {line}")
    row = index + 1 if as_read else position + 1
    return tr(f"row {row}", f"fila {row}")


def row_label(frame: pd.DataFrame, position: int) -> str:
    """For example ``line 14 (station A12)``."""
    label = row_place(frame, position)
    for column in matches(frame.columns, "station")[:1]:
        if not pd.isna(name := frame[column].iloc[position]):
            label += tr(f" (station {name})", f" (estación {name})")
    return label


def name_rows(
    frame: pd.DataFrame, which: Bools, values: Sequence[object] | np.ndarray | None = None
) -> str:
    """List the first few rows where ``which`` is true, each with its value if given."""
    positions = np.flatnonzero(which)
    labels = [
        row_label(frame, int(at)) + ("" if values is None else f" '{str(values[at])[:40]}'")
        for at in positions[:_SHOWN]
    ]
    return listing(labels, _SHOWN, total=len(positions))


def warn_unusable(
    frame: pd.DataFrame,
    which: Bools,
    cause: str,
    values: Sequence[object] | np.ndarray | None = None,
) -> None:
    """Count and name rows that keep their place but get no result."""
    if count := int(np.count_nonzero(which)):
        rows, name = name_rows(frame, which, values), source_name(frame)
        warn(
            tr(
                f"{count} of {len(frame)} rows of {name} cannot be used, because {cause}: {rows}.",
                f"{count} de {len(frame)} filas de {name} no se pueden usar, porque {cause}: "
                f"{rows}.",
            )
        )
