"""The Grid eXchange File, revision 3.

GDAL cannot write it. On reading it fills a short file with old values, takes any value that the
dummy starts with for a blank, and knows no grid that is stored by columns.
"""

import math
import re
from pathlib import Path

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.io.rasters import gxf_projection
from geogis.io.rasters.geosoft import from_lower_left
from geogis.io.rasters.stored import (
    AxisUnit,
    Stored,
    axis_unit,
    check_count,
    check_last_number,
    damaged,
    text_numbers,
)
from geogis.spatial.crs import horizontal, metres_per_unit
from geogis.spatial.grid import Grid, check_size
from geogis.tables.text import cut_short

_BLANK = -1e32
_PER_LINE = 3  # A line may hold 80 characters.
# By #SENSE: whether the stored rows run up or down, and whether x and y count backwards.
_SENSES = {
    1: (False, False, False),
    -1: (True, False, False),
    2: (True, False, True),
    -2: (False, False, True),
    3: (False, True, True),
    -3: (True, True, True),
    4: (True, True, False),
    -4: (False, True, False),
}


def recognises(head: bytes) -> bool:
    return re.search(rb'(?i)(^|[\r\n\xbf])#(POINTS|ROWS)\s+"?\d+"? *[\r\n]', head) is not None


class _Header:
    """The lines of words under each label."""

    def __init__(self, text: str) -> None:
        self._entries = {}
        for entry in re.split(r"(?m)^#", re.sub(r"\\ *\n", "", text))[1:]:
            label, rest = re.split(r"\s|$", entry, maxsplit=1)
            lines = (re.findall(r'"[^"]*"|[^\s,"]+', line) for line in rest.split("\n"))
            self._entries[label.upper()] = [[w.strip('"') for w in ws] for ws in lines if ws]

    def lines(self, label: str) -> list[list[str]]:
        return next((v for key, v in self._entries.items() if key.startswith(label)), [])

    def words(self, label: str) -> list[str]:
        return next(iter(self.lines(label)), [])

    def number(self, label: str, default: float, at: int = 0) -> float:
        words = self.words(label)
        return float(words[at].lower().replace("d", "e")) if len(words) > at else default


def read(path: Path) -> Stored:
    data = path.read_bytes().removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    head, *body = re.split(rb"(?im)^#GRID\b.*\n", data.replace(b"\r", b"\n"), maxsplit=1)
    if not body:
        raise cut_short(path.name)
    try:
        text = head.decode("utf-8")
    except UnicodeError:
        text = head.decode("latin-1")
    try:
        return _stored(_Header(text), body[0], path.name)
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError) as error:
        raise damaged(path.name, error) from None


def _stored(header: _Header, body: bytes, name: str) -> Stored:
    points, rows = (int(header.number(label, 0)) for label in ("POINTS", "ROWS"))
    steps = [header.number(label, 1) for label in ("PTSE", "RWSE")]
    place = [header.number(label, 0) for label in ("XORI", "YORI", "ROTA")]
    scale, offset = header.number("TRAN", 1), header.number("TRAN", 0, 1)
    if min(points, rows) < 1 or not (scale and np.isfinite([*steps, *place, scale, offset]).all()):
        raise ValueError(tr("its header", "su encabezado"))
    check_size(rows, points, abs(steps[0]) or 1)
    if digits := int(header.number("GTYPE", 0)):
        values = _base_90(body, digits, points * rows)
    else:
        values = text_numbers(body, name)
        dummy = header.number("DUMM", math.nan)
        # A huge dummy is often printed with other digits in the header than in the grid.
        values[np.isclose(values, dummy, 1e-6 if abs(dummy) > 1e11 else 0, 0)] = np.nan
    check_count(len(values), points * rows, name)
    if not digits:
        check_last_number(body[-200:], name)
    upright, from_right, from_top = _SENSES[int(header.number("SENS", 1))]
    values = values.reshape(rows, points).T if upright else values.reshape(rows, points)
    values = values[:: -1 if from_top else 1, :: -1 if from_right else 1]
    across, up = steps[::-1] if upright else steps
    axes, transform = _axes(header, name), from_lower_left(place[0], place[1], across, up, place[2])
    crs = gxf_projection.read(header.lines("MAP_PROJ"), axes, name)
    if crs is not None and crs.is_geographic and axes == 1:
        axes = "degree"  # Programs leave the default, "m,1", on a grid in degrees.
    unit = " ".join(header.words("TRAN")[2:])
    return Stored(Grid(values, transform, crs, "" if unit == "none" else unit), axes, scale, offset)


def _axes(header: _Header, name: str) -> AxisUnit:
    words = header.words("UNIT") or header.words("PRJUNIT")  # The second is the USGS's.
    if len(words) > 1 and not words[0].lower().startswith("deg"):
        if not 0 < (metres := float(words[-1])) < math.inf:
            raise ValueError("#UNIT_LENGTH")
        return metres
    return axis_unit(words[0], name) if words else None


def _base_90(body: bytes, digits: int, most: int) -> Floats:
    """Compressed values. ``!`` is a blank, ``"`` starts a count and a value, ``$`` a remark."""
    if not 1 <= digits <= 9:
        raise ValueError("#GTYPE")
    text = b"".join(line.strip() for line in body.rstrip(b"\x1a").split(b"\n") if line[:1] != b"$")
    cells = np.frombuffer(text, np.uint8, len(text) // digits * digits).reshape(-1, digits)
    values = (cells - 37.0) @ 90.0 ** np.arange(digits)[::-1]
    values[cells[:, 0] == ord("!")] = np.nan
    counts, marks = np.ones(len(cells) + 2), np.flatnonzero(cells[:, 0] == ord('"'))
    counts[marks + 2] = np.append(values, 0)[marks + 1]
    counts[marks] = counts[marks + 1] = 0
    if not 0 <= counts[:-2].sum() <= 2 * most:
        raise ValueError("#GRID")
    return np.repeat(values, counts[:-2].astype(np.int64))


def _unit_of_length(grid: Grid) -> str | None:
    if grid.crs is None:
        return None
    if horizontal(grid.crs).is_geographic:
        return "dega,1"
    metres = metres_per_unit(grid.crs)
    names = {1.0: "m", 0.3048: "ft", 0.304800609601: "ftUS", 1000.0: "km"}
    return f"{names.get(round(metres, 12), 'unit')},{metres:.15g}"


def write(grid: Grid, path: Path) -> None:
    rows, columns = grid.shape
    x, y = grid.locate(rows - 1, 0)
    unit = " ".join(grid.unit.replace("µ", "u").replace("²", "2").replace('"', "").split())
    title = " ".join(f"{grid.metadata.get('method', '')} {unit}".split()).lstrip("#")
    header = {
        "TITLE": title[:80] or "grid",
        "POINTS": columns,
        "ROWS": rows,
        "PTSEPARATION": grid.spacing[0],
        "RWSEPARATION": grid.spacing[1],
        "XORIGIN": float(x),
        "YORIGIN": float(y),
        "ROTATION": math.degrees(math.atan2(grid.transform.d, grid.transform.a)),
        "SENSE": 1,
        "UNIT_LENGTH": _unit_of_length(grid),
        "MAP_PROJECTION": gxf_projection.text(grid.crs),
        "TRANSFORM": f'1,0,"{unit[:60]}"' if unit else None,
        "DUMMY": _BLANK,
    }
    with path.open("w", encoding="ascii", errors="replace") as file:
        file.writelines(f"#{key}\n{value}\n" for key, value in header.items() if value is not None)
        file.write("#GRID\n")
        for row in grid.values[::-1]:
            words = list(map(repr, np.nan_to_num(row, nan=_BLANK).tolist()))
            starts = range(0, columns, _PER_LINE)
            file.writelines(" ".join(words[at : at + _PER_LINE]) + "\n" for at in starts)
