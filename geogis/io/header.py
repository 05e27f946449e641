"""Find a table's header among title rows, remarks and a row of units."""

from collections import Counter
from typing import NamedTuple

from geogis.core.columns import free_name
from geogis.core.names import is_known, plain, split_unit
from geogis.io.cells import SAMPLE_ROWS, Row, cell_text, is_numeric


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
    return _header(rows, titles[-1]) if titles else Header([], [], first % len(rows))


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
