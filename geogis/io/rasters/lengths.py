"""How long a binary raster must be, by its own header.

The libraries read what is missing from these formats as zeros, or go on without its tags.
"""

import math
import re
import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np
import rasterio

from geogis.tables.text import cut_short

# Bytes per value, by each format's numbers for its types.
_TIFF_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8), 1))
_NETCDF_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))
_TIFF_BLOCKS = ((273, 279), (324, 325))  # the tags of the offsets and sizes of strips and tiles
_RAW_HEADERS = {"ERS": ".ers", "ENVI": ".hdr", "EHdr": ".hdr"}


def check_length(path: Path) -> None:
    """Refuse a TIFF or a classic netCDF file that is cut short."""
    with path.open("rb") as file:
        mark, size = file.read(4), path.stat().st_size
        try:
            if mark in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
                wanted = _tiff(file, mark, size)
            else:
                wanted = _Classic(file, mark[3]).end() if re.match(b"CDF[\1\2\5]", mark) else 0
        except (struct.error, ValueError, LookupError, OverflowError, OSError):
            raise cut_short(path.name) from None
    if size < wanted:
        raise cut_short(path.name)


def check_raw(source: rasterio.DatasetReader) -> None:
    """The same for a header beside a file of bare values."""
    suffix, files = _RAW_HEADERS.get(source.driver), [Path(name) for name in source.files]
    headers = [file for file in files if file.suffix.lower() == suffix]
    data = [file for file in files if file.suffix.lower() not in (suffix, ".xml", ".prj", ".ovr")]
    if not (headers and data) or any(file.suffix.lower() == ".ecw" for file in data):
        return
    text = headers[0].read_text(encoding="latin-1")
    if re.search(r"(?i)file compression\s*=\s*1|nbits\s+[1-7]\b|=\s*Translated", text):
        return
    skipped = re.search(r"(?i)(?:header ?offset\s*=|skipbytes)\s*(\d+)", text)
    values = source.width * source.height * sum(np.dtype(kind).itemsize for kind in source.dtypes)
    if data[0].stat().st_size < values + (int(skipped[1]) if skipped else 0):
        raise cut_short(data[0].name)


def _tiff(file: BinaryIO, mark: bytes, size: int) -> int:
    order, big = "<" if mark[:2] == b"II" else ">", b"+" in mark
    word, counter = ("Q", "Q") if big else ("I", "H")
    width = struct.calcsize(order + word)

    def take(form: str) -> tuple:
        return struct.unpack(order + form, file.read(struct.calcsize(order + form)))

    file.seek(width)
    (at,), end, seen = take(word), 0, set()
    while at and at not in seen:
        seen.add(at)
        file.seek(at)
        entries = [take(f"HH{word}{width}s") for _ in range(take(counter)[0])]
        (at,), blocks = take(word), {}
        for tag, kind, count, held in entries:
            length = count * _TIFF_SIZES.get(kind, 0)
            if length > width:
                (start,) = struct.unpack(order + word, held)
                if start + length > size:
                    return int(start + length)
                file.seek(start)
            if any(tag in pair for pair in _TIFF_BLOCKS):
                data = file.read(length) if length > width else held[:length]
                blocks[tag] = np.frombuffer(data, f"{order}u{_TIFF_SIZES[kind]}").astype(np.int64)
        for starts, sizes in _TIFF_BLOCKS:
            if starts in blocks and sizes in blocks:
                end = max(end, int((blocks[starts] + blocks[sizes]).max()))
    return end


class _Classic:
    """The header of netCDF's classic formats, versions 1, 2 and 5."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count, self._offset = ">Q" if version == 5 else ">I", ">I" if version == 1 else ">Q"

    def _take(self, form: str = "") -> int:
        form = form or self._count
        return int(struct.unpack(form, self._file.read(struct.calcsize(form)))[0])

    def _skip(self, each: int = 1) -> None:
        length = each * self._take()
        self._file.seek(length + -length % 4, 1)

    def _entries(self) -> range:
        self._take(">I")
        return range(self._take())

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip()
            self._skip(_NETCDF_SIZES[self._take(">I")])

    def end(self) -> int:
        records, lengths = self._take(), []
        for _ in self._entries():
            self._skip()
            lengths.append(self._take())
        self._skip_attributes()
        ends, by_record = [0], []
        for _ in self._entries():
            self._skip()
            shape = [lengths[self._take()] for _ in range(self._take())]
            self._skip_attributes()
            size = math.prod(filter(None, shape)) * _NETCDF_SIZES[self._take(">I")]
            self._take()
            ends.append(self._take(self._offset) + size)
            if 0 in shape:  # It grows along the unlimited dimension.
                by_record.append((ends.pop(), size))
        if by_record and 0 < records < 2**32 - 1:
            step = sum(size + (-size % 4 if len(by_record) > 1 else 0) for _, size in by_record)
            ends += [first + (records - 1) * step for first, _ in by_record]
        return max(ends)
