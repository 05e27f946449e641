"""The grids of ICGEM's calculation service (.gdf): keywords, then one node per line."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.io.rasters.stored import (
    check_count,
    check_last_column,
    damaged,
    text_numbers,
    west_negative,
)
from geogis.tables.text import cut_short

_UNITS = {"mgal": "mGal", "meter": "m", "eotvos": "E", "microgal": "uGal", "ugal": "uGal"}
_END = re.compile(rb"end_of_head[^\r\n]*[\r\n]")
_FRAMES = {"WGS84": "EPSG:4326"}


class Nodes(NamedTuple):
    table: Floats  # longitude, latitude, perhaps a height, then the values
    names: list[str]
    units: list[str]
    crs: str | None
    first_line: int


def recognises(head: bytes) -> bool:
    return bool(_END.search(head)) and bool(re.search(rb"grid_format|longlimit_west", head))


def read_nodes(path: Path) -> Nodes:
    data = path.read_bytes().replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    head, *body = _END.split(data, maxsplit=1)
    if not body:
        raise cut_short(path.name)
    lines = [line.split() for line in head.decode("latin-1").splitlines() if line.strip()]
    keys = {words[0]: words[1] for words in lines if len(words) > 1}
    width = len(body[0].lstrip().partition(b"\n")[0].split())
    values = text_numbers(body[0], path.name)
    try:
        gap, count = float(keys.get("gapvalue", "nan")), int(keys.get("number_of_gridpoints", 0))
    except ValueError as error:
        raise damaged(path.name, error) from None
    if width < 3:
        raise cut_short(path.name)
    check_count(len(values), width * (count or -(-len(values) // width)), path.name)
    check_last_column(body[0][-600:], path.name)
    if keys.get("long_lat_unit", "degree") != "degree":
        raise damaged(path.name, tr("its angles are not degrees", "sus ángulos no son grados"))
    table = values.reshape(-1, width)
    table[:, 0] = west_negative(table[:, 0])
    table[:, 2:][table[:, 2:] == gap] = np.nan
    # The last two lines of the header name the columns and give their units.
    names, units = [[], [], *lines][-2:]
    if not (len(names) == len(units) == width and units[0].startswith("[")):
        heights = ["height"] * (width == 4)
        names = ["", "", *heights, *[keys.get("functional", "value")] * (width - 2 - len(heights))]
        units = ["", "", *["m"] * len(heights), *[keys.get("unit", "")] * width][:width]
    units = [_UNITS.get(unit.strip("[]").lower(), unit.strip("[]")) for unit in units]
    crs = _FRAMES.get(keys.get("refsysname", "").upper())
    return Nodes(table, ["longitude", "latitude", *names[2:]], units, crs, head.count(b"\n") + 2)
