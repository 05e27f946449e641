"""Write a large GeoTIFF tile by tile, on all cores, without holding the file in memory.

GDAL makes the tags and compresses the tiles. Python puts them in the file, because GDAL does not
always report a write that fails, and would decompress every tile again to make the overviews.
"""

import struct
from collections.abc import Callable, Sequence
from itertools import islice, product
from pathlib import Path
from typing import BinaryIO

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.core.parallel import run_tiles

TILE = 256
_RUN = 8 * TILE  # columns that are compressed in one go

# TIFF's numbers for its tags. Those from _PLACE on describe the raster, and not its storage.
_REDUCED, _WIDTH, _HEIGHT, _OFFSETS, _SIZES, _PLACE, _NODATA = 254, 256, 257, 324, 325, 33550, 42113
_TYPES = {"I": 4, "Q": 16}

Entries = dict[int, bytes]  # of a directory, by tag


def write(
    values: Floats,
    factors: Sequence[int],
    model: bytes,
    compress: Callable[[Floats], list[bytes]],
    path: Path,
) -> None:
    """``model`` is a little-endian TIFF of any size, with the tags that the file shall have.

    ``compress`` gives the tiles of up to ``TILE`` rows. Each of ``factors`` makes an overview.
    """
    levels = [values, *(values[::factor, ::factor] for factor in factors)]
    runs = [_runs(level) for level in levels]
    work = [(run,) for of_level in runs for run in of_level]
    done = run_tiles(compress, work, len(work), tr("Writing", "Escritura"))
    with path.open("wb") as file:
        tiff = _Tiff(file, model)
        places = iter([[(tiff.append(tile), len(tile)) for tile in tiles] for tiles in done])
        for level, of_level in zip(levels, runs, strict=True):
            tiles = [place for run in islice(places, len(of_level)) for place in run]
            tiff.add_directory(level.shape, tiles, overview=level is not values)


def _runs(values: Floats) -> list[Floats]:
    corners = product(range(0, values.shape[0], TILE), range(0, values.shape[1], _RUN))
    return [values[top : top + TILE, left : left + _RUN] for top, left in corners]


class _Tiff:
    """A file that starts as a copy of the model, so that the model's entries stay valid in it."""

    def __init__(self, file: BinaryIO, model: bytes) -> None:
        self._file = file
        self._word, self._counter = ("Q", "<Q") if model[2:3] == b"+" else ("I", "<H")
        self._width = struct.calcsize("<" + self._word)
        self._link = self._width  # where the place of the next directory goes
        (at,) = struct.unpack_from("<" + self._word, model, self._link)
        (count,) = struct.unpack_from(self._counter, model, at)
        first, size = at + struct.calcsize(self._counter), 4 + 2 * self._width
        entries = (model[first + n * size : first + (n + 1) * size] for n in range(count))
        self._entries: Entries = {int.from_bytes(entry[:2], "little"): entry for entry in entries}
        file.write(model)

    def append(self, data: bytes) -> int:
        """Return where it starts, which TIFF wants even."""
        self._file.write(bytes(self._file.tell() % 2))
        at = self._file.tell()
        self._file.write(data)
        return at

    def add_directory(
        self, shape: tuple[int, ...], tiles: list[tuple[int, int]], overview: bool
    ) -> None:
        entries, (offsets, sizes) = dict(self._entries), zip(*tiles, strict=True)
        if overview:
            entries = {tag: e for tag, e in entries.items() if tag < _PLACE or tag == _NODATA}
            entries |= self._entry(_REDUCED, "I", [1])
        entries |= self._entry(_HEIGHT, "I", shape[:1]) | self._entry(_WIDTH, "I", shape[1:])
        entries |= self._entry(_OFFSETS, self._word, offsets) | self._entry(_SIZES, "I", sizes)
        listed = b"".join(entries[tag] for tag in sorted(entries))
        at = self.append(struct.pack(self._counter, len(entries)) + listed + bytes(self._width))
        end = self._file.tell()
        self._file.seek(self._link)
        self._file.write(at.to_bytes(self._width, "little"))
        self._file.seek(end)
        self._link = end - self._width

    def _entry(self, tag: int, kind: str, numbers: Sequence[int]) -> Entries:
        """Numbers that do not fit in their entry go in the file, and it holds their place."""
        held = np.array(numbers, f"<u{struct.calcsize('<' + kind)}").tobytes()
        if len(held) > self._width:
            held = self.append(held).to_bytes(self._width, "little")
        form = f"<HH{self._word}{self._width}s"
        return {tag: struct.pack(form, tag, _TYPES[kind], len(numbers), held)}
