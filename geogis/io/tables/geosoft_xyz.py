"""Geosoft XYZ: remarks after a slash, a row such as ``Line 100`` above each line, ``*`` blanks."""

import re

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.io.tables.cells import Cell, Row, is_numeric
from geogis.tables.columns import free_name

_KINDS = "line|tie|trend|test|base|special|random"
_LINE = re.compile(rf"(?im)^[ \t]*({_KINDS})[ \t]+([\w.:-]*\d[\w.:-]*)[ \t]*$")
_WORD = re.compile(r'"[^"]*"|[^\s,]+')


def recognises(text: str, suffix: str) -> bool:
    """Nothing but remarks comes before the first line's heading, or the first row of values."""
    lines = [line.strip() for line in text[:50_000].split("\n") if line.strip()]
    rest = [line for line in lines if not line.startswith("/")]
    # A Scintrex dump has slashes and lines too, and tabs.
    if not rest or ";" in rest[0] or (suffix != ".xyz" and "\t" in text[:2000]):
        return False
    if _LINE.fullmatch(rest[0]):
        # "Line 100" may also be the title above a table that has its own header.
        return len(rest) > 1 and _are_values(rest[1])
    return suffix == ".xyz" and lines[0][0] == "/" and _are_values(rest[0]) and "," not in rest[0]


def _are_values(line: str) -> bool:
    words = _WORD.findall(line)
    return 2 * sum(word == "*" or is_numeric(word) for word in words) >= len(words) > 1


def read(text: str, name: str) -> tuple[list[str], list[Row], list[str]]:
    """The channels' names, the rows, and the columns added for the lines, which are text."""
    remarks, rows, headings, heading = [], list[Row](), [], ("", "")
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("/"):
            remarks += [] if rows else [_WORD.findall(line.lstrip(" \t/"))]
        elif found := _LINE.fullmatch(line):
            heading = found[2], found[1].lower()
        elif words := _WORD.findall(line):
            cells: list[Cell] = ["" if word == "*" else word.strip('"') for word in words]
            rows.append(Row(number, cells, len(cells)))
            headings.append(heading)
    width = rows[0].width
    if odd := next((row for row in rows if row.width != width), None):
        raise InputError(
            tr(
                f"Line {odd.line} of {name}: {odd.width} values where the first row has {width}. "
                "Write * for a missing value, or export the file again.",
                f"Línea {odd.line} de {name}: {odd.width} valores donde la primera fila tiene "
                f"{width}. Escriba * por cada valor faltante, o exporte el archivo de nuevo.",
            )
        )
    names = _channels(remarks, width)
    added = [free_name("line", names)] if any(label for label, _ in headings) else []
    added += [free_name("line_type", names)] * (len({kind for _, kind in headings}) > 1)
    rows = [
        Row(row.line, [*row.cells, *own[: len(added)]], width + len(added))
        for row, own in zip(rows, headings, strict=True)
    ]
    return [*(names or [""] * width), *added], rows, added


def _channels(remarks: list[list[str]], width: int) -> list[str]:
    """The remark with a word for each column: the one above a rule of ``=``, else the last."""
    fitting = [
        at
        for at, words in enumerate(remarks)
        if len(words) == width and all(re.search(r"[^\W\d]", word) for word in words)
    ]
    ruled = [at for at in fitting if re.match("=+$", "".join([*remarks, []][at + 1]))]
    return [word.strip('"') for word in remarks[(ruled or fitting)[-1]]] if fitting else []
