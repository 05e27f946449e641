"""Geosoft's binary grids: plain or compressed, stored by rows or columns, upright or rotated."""

import math
import re
import struct
import zlib
from html import unescape
from pathlib import Path
from typing import NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.io.rasters.stored import Stored
from geogis.spatial.grid import Grid, check_size

_HEADER, _COMPRESSED = 512, 1024
# By bytes per value and kind (unsigned, signed, float): the type, and its blank.
_TYPES = {
    (1, 0): ("<u1", 255),
    (1, 1): ("<i1", -127),
    (2, 0): ("<u2", 65535),
    (2, 1): ("<i2", -32767),
    (4, 0): ("<u4", 4294967295),
    (4, 1): ("<i4", -2147483647),
    (4, 2): ("<f4", -1e32),
    (8, 2): ("<f8", -1e32),
}


class _Header(NamedTuple):
    size: int
    kind: int
    elements: int  # per vector
    vectors: int
    order: int  # 1: vectors run along x; -1: along y
    element_step: float
    vector_step: float
    x: float
    y: float
    rotation: float  # degrees, anticlockwise
    base: float
    multiplier: float


def recognises(head: bytes) -> bool:
    if len(head) < _HEADER:
        return False
    header = _Header(*struct.unpack_from("<5i7d", head))
    return (
        header.size % _COMPRESSED in (1, 2, 4, 8)
        and 0 <= header.kind <= 3
        and abs(header.order) == 1
    )


def read(path: Path) -> Stored:
    data = path.read_bytes()
    h = _Header(*struct.unpack_from("<5i7d", data))
    try:
        dtype, blank = _TYPES[h.size % _COMPRESSED, h.kind]
        if min(h.elements, h.vectors) < 1 or not h.multiplier or not np.isfinite(h).all():
            raise ValueError
        check_size(h.elements, h.vectors, abs(h.element_step) or 1)
        length = h.elements * h.vectors * np.dtype(dtype).itemsize
        body = _unpacked(data, length) if h.size > _COMPRESSED else data[_HEADER:]
        stored = np.frombuffer(body, dtype, h.elements * h.vectors).reshape(h.vectors, h.elements)
    except InputError:
        raise
    except (KeyError, ValueError, struct.error, zlib.error, OverflowError):
        raise InputError(
            tr(
                f"{path.name} is a Geosoft grid that is cut short, holds colours or is compressed "
                "for speed. Export it again, uncompressed or as GXF.",
                f"{path.name} es una grilla Geosoft truncada, de colores o comprimida para "
                "velocidad. Expórtela de nuevo, sin comprimir o como GXF.",
            )
        ) from None
    with np.errstate(all="ignore"):
        blanks = stored <= blank / 2 if h.kind == 2 else stored == blank
        values = np.where(blanks, np.nan, stored.astype(float) / h.multiplier + h.base)
    steps = (h.element_step, h.vector_step)
    if h.order < 0:
        values, steps = values.T, (h.vector_step, h.element_step)
    side = _georeference(path)
    grid = Grid(values, from_lower_left(h.x, h.y, *steps, h.rotation), _crs(side, path))
    return Stored(grid, _metres_per_unit(side, grid.crs))


def from_lower_left(x: float, y: float, across: float, up: float, rotation: float) -> Affine:
    """The transform of rows that count up from the node (x, y), turned about it."""
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    a, b, d, e = across * cos, -up * sin, across * sin, up * cos
    return Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)


def _unpacked(data: bytes, length: int) -> bytes:
    (count,) = struct.unpack_from("<i", data, _HEADER + 8)
    table = struct.unpack_from(f"<{count}q{count}i", data, _HEADER + 16)
    body = bytearray()
    for start, size in zip(table[:count], table[count:], strict=True):
        if len(body) < length:
            # Each block has 16 bytes of its own before the zlib stream.
            body += zlib.decompressobj().decompress(data[start + 16 : start + size], length)
    return bytes(body)


def _georeference(path: Path) -> str:
    """The grid's own, from its .xml, and not those in the lineage of its sources."""
    sides = [side for end in (".xml", ".XML") if (side := Path(f"{path}{end}")).is_file()]
    text = sides[0].read_text(encoding="utf-8", errors="replace") if sides else ""
    return text.partition("<georeference>")[2].partition("</georeference>")[0]


def _metres_per_unit(side: str, crs: CRS | None) -> float | None:
    found = re.search(r'<units\s[^>]*name="(?!deg)[^>]*unit_scale="(\d+\.?\d*)"', side)
    if found is None or (crs is not None and crs.is_geographic) or float(found[1]) in (0, 1):
        return None  # Metres are what Geosoft fills in where nobody said.
    return float(found[1])


def _crs(side: str, path: Path) -> CRS | None:
    found = re.search(r"<projection\s([^>]*)>", side)
    fields = dict(re.findall(r'(\w+)="([^"]*)"', found[1])) if found else {}
    name = unescape(fields.get("name", "")).lstrip("*")
    if not name or name.lower() == "unknown":
        return None
    # Geosoft keeps names that EPSG has since shortened.
    current = name.replace("Australian Map Grid", "AMG").replace("Map Grid of Australia", "MGA")
    for candidate in (fields.get("wellknown_epsg"), current, re.sub(r"\s*zone", "", current)):
        try:
            crs = CRS(candidate or "")
        except CRSError:
            continue
        # PROJ also answers with names that are merely alike.
        if str(candidate).isdecimal() or crs.name.lower() == str(candidate).lower():
            return crs
    warn(
        tr(
            f"The CRS of {path.name}, '{name}', is not a name that PROJ knows. Give it with --crs.",
            f"PROJ no conoce el nombre del SRC de {path.name}, '{name}'. Indíquelo con --crs.",
        )
    )
    return None
