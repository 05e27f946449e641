"""A pyramid of blocks over an endless lattice, made in chunks as they are asked for.

Only chunks within reach of a station are made, and few are kept, so memory does not grow with the
size of the DEM. A block of level ``n`` is 2ⁿ cells wide.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from geogis.anomalies.terrain.blocks import Blocks, empty_blocks, fill_cells, merge
from geogis.anomalies.terrain.mosaic import CHUNK, Chunk, Ground, Mosaic
from geogis.core.arrays import Floats

_KEPT = 12  # chunks per level

# The height and weight of each layer. A second one, for water, is used only where there may be any.
Layers = Callable[[Ground], list[tuple[Floats, Floats]]]


class Window(NamedTuple):
    top: int
    left: int
    rows: int
    columns: int

    def chunks(self, level: int) -> Iterator[Chunk]:
        rows = range(self.top // CHUNK, (self.top + self.rows - 1) // CHUNK + 1)
        columns = range(self.left // CHUNK, (self.left + self.columns - 1) // CHUNK + 1)
        return (Chunk(level, row, column) for row, column in product(rows, columns))


class Pyramid:
    def __init__(self, mosaic: Mosaic, layers: Layers, wanted: Floats) -> None:
        """``wanted`` holds the top, left, bottom and right of each part of the lattice in use."""
        self.depth = 2 if mosaic.water.present else 1  # layers
        self._mosaic, self._layers, self._wanted = mosaic, layers, wanted
        self._kept: dict[int, OrderedDict[Chunk, Blocks | None]] = defaultdict(OrderedDict)

    def copy_window(self, level: int, window: Window, out: Blocks) -> None:
        """Copy the blocks of a window into ``out``, which is empty and has its shape."""
        for chunk in window.chunks(level):
            if (blocks := self.chunk(chunk)) is not None:
                down, across = chunk.row * CHUNK - window.top, chunk.column * CHUNK - window.left
                part = blocks[max(-down, 0) : window.rows - down]
                part = part[:, max(-across, 0) : window.columns - across]
                out[max(down, 0) : down + CHUNK, max(across, 0) : across + CHUNK] = part

    def finest(self, window: Window) -> Iterator[tuple[Chunk, Blocks]]:
        """The chunks of cells in a window that have data."""
        for chunk in window.chunks(0):
            if (cells := self.chunk(chunk)) is not None:
                yield chunk, cells

    def chunk(self, chunk: Chunk) -> Blocks | None:
        """The blocks of a chunk; ``None`` if it has no data or no station needs it."""
        kept = self._kept[chunk.level]
        if chunk not in kept:
            if (blocks := self._make(chunk)) is None:
                return None
            kept[chunk] = blocks
            if len(kept) > _KEPT:
                kept.popitem(last=False)
        kept.move_to_end(chunk)
        return kept[chunk]

    def _make(self, chunk: Chunk) -> Blocks | None:
        top, left, bottom, right = chunk.box
        box = self._wanted.T
        if not ((box[0] < bottom) & (box[1] < right) & (box[2] > top) & (box[3] > left)).any():
            return None
        if self._mosaic.has_detail(chunk):
            return self._merged(chunk)
        if (ground := self._mosaic.ground(chunk)) is None:
            return None
        blocks = empty_blocks(CHUNK, CHUNK, self.depth)
        for layer, (height, weight) in enumerate(self._layers(ground)[: self.depth]):
            fill_cells(height, np.broadcast_to(weight, height.shape), blocks[:, :, layer])
        return blocks

    def _merged(self, chunk: Chunk) -> Blocks | None:
        blocks = None
        for down, across in product((0, 1), (0, 1)):
            child = Chunk(chunk.level - 1, 2 * chunk.row + down, 2 * chunk.column + across)
            if (children := self.chunk(child)) is not None:
                blocks = empty_blocks(CHUNK, CHUNK, self.depth) if blocks is None else blocks
                merge(children, blocks, down * CHUNK // 2, across * CHUNK // 2)
        return blocks
