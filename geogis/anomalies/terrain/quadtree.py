"""A quadtree of square blocks of DEM cells, each summarised by its moments.

A block is one record per layer. Its layers are surfaces (the ground, the top of the water), each
with a weight: its share of the rock's density. Positions count block widths from the block's
centre, and second moments are central, so float32 is precise enough.

Only chunks within reach of a station are made, and few are kept, so memory does not grow with the
size of the DEM. A block of level ``n`` is 2ⁿ cells wide.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from geogis.anomalies.terrain.mosaic import CHUNK, Chunk, Ground, Mosaic
from geogis.core.arrays import Floats, Ints

Blocks = NDArray[np.float32]  # rows, columns, layers, fields

# COVER is the share of the block that has data. U runs along a row, V down a column, H upward.
COVER, WEIGHT, U, V, H, UU, UV, VV, UH, VH, HH = range(11)
FIELDS = 11

_KEPT = 12  # chunks per level

# The height and weight of each layer. A second one, for water, is used only where there may be any.
Layers = Callable[[Ground], list[tuple[Floats, Floats]]]


def empty_blocks(rows: int, columns: int, layers: int) -> Blocks:
    return np.zeros((rows, columns, layers, FIELDS), np.float32)


@njit(cache=True, nogil=True)
def fill_cells(height: NDArray[np.float64], weight: NDArray[np.float64], out: Blocks) -> None:
    """Write flat-topped cells into one layer of empty blocks. NaN heights stay empty."""
    for row in range(height.shape[0]):
        for column in range(height.shape[1]):
            if not np.isnan(height[row, column]):
                out[row, column, COVER] = 1.0
                out[row, column, WEIGHT] = weight[row, column]
                out[row, column, H] = height[row, column]
                out[row, column, UU] = out[row, column, VV] = 1 / 12


@njit(cache=True, nogil=True)
def merge(children: Blocks, parents: Blocks, top: int, left: int) -> None:
    """Join each 2 × 2 children into one of the parents, from row ``top`` and column ``left``."""
    for row in range(children.shape[0] // 2):
        for column in range(children.shape[1] // 2):
            found = 0.0
            for corner in range(4):
                found += children[2 * row + corner // 2, 2 * column + corner % 2, 0, COVER]
            for layer in range(children.shape[2] if found else 0):
                cover = weight = u = v = h = uu = uv = vv = uh = vh = hh = 0.0
                for corner in range(4):
                    child = children[2 * row + corner // 2, 2 * column + corner % 2, layer]
                    w, ch = np.float64(child[WEIGHT]), np.float64(child[H])
                    cu, cv = (child[U] + corner % 2 - 0.5) / 2, (child[V] + corner // 2 - 0.5) / 2
                    cover += child[COVER]
                    weight += w
                    u, v, h = u + w * cu, v + w * cv, h + w * ch
                    uu += w * (child[UU] / 4 + cu * cu)
                    uv += w * (child[UV] / 4 + cu * cv)
                    vv += w * (child[VV] / 4 + cv * cv)
                    uh += w * (child[UH] / 2 + cu * ch)
                    vh += w * (child[VH] / 2 + cv * ch)
                    hh += w * (child[HH] + ch * ch)
                out = parents[top + row, left + column, layer]
                out[COVER], out[WEIGHT] = cover / 4, weight / 4
                if weight > 0:
                    per = 1 / weight
                    u, v, h = u * per, v * per, h * per
                    out[U], out[V], out[H] = u, v, h
                    out[UU], out[UV], out[VV] = uu * per - u * u, uv * per - u * v, vv * per - v * v
                    out[UH], out[VH] = uh * per - u * h, vh * per - v * h
                    out[HH] = max(hh * per - h * h, 0.0)


class Window(NamedTuple):
    top: int
    left: int
    rows: int
    columns: int

    @classmethod
    def of(cls, chunk: Chunk) -> "Window":
        return cls(chunk.row * CHUNK, chunk.column * CHUNK, CHUNK, CHUNK)

    def box(self, level: int) -> tuple[int, int, int, int]:
        """Top, left, bottom and right, in cells."""
        top, left, rows, columns = (number << level for number in self)
        return top, left, top + rows, left + columns

    def within(self, whole: "Window") -> tuple[slice, slice]:
        down, across = self.top - whole.top, self.left - whole.left
        return slice(down, down + self.rows), slice(across, across + self.columns)

    def chunks(self, level: int) -> Iterator[Chunk]:
        rows = range(self.top // CHUNK, (self.top + self.rows - 1) // CHUNK + 1)
        columns = range(self.left // CHUNK, (self.left + self.columns - 1) // CHUNK + 1)
        return (Chunk(level, row, column) for row, column in product(rows, columns))


def touches(boxes: Floats, box: tuple[int, int, int, int]) -> bool:
    (top, left, bottom, right), sides = box, boxes.T
    return bool(
        ((sides[0] < bottom) & (sides[1] < right) & (sides[2] > top) & (sides[3] > left)).any()
    )


def packed(
    windows: list[Window], depth: int, copy: Callable[[int, Window, Blocks], None]
) -> tuple[Blocks, Ints]:
    """A window of each level, as ``sum_pyramid`` takes them. ``copy`` fills in their blocks."""
    starts = np.cumsum([0, *(window.rows * window.columns for window in windows)])
    blocks = np.zeros((starts[-1], depth, FIELDS), np.float32)
    for level, window in reversed(list(enumerate(windows))):
        part = blocks[starts[level] : starts[level + 1]]
        copy(level, window, part.reshape(*window[2:], *part.shape[1:]))
    return blocks, np.column_stack([starts[:-1], windows]).astype(np.int64)


class Pyramid:
    def __init__(self, mosaic: Mosaic, layers: Layers, *wanted: Floats) -> None:
        """``wanted`` holds the top, left, bottom and right of each part of the lattice in use.

        Where there are several such lists, a chunk must touch a part in each.
        """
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
        if not all(touches(boxes, chunk.box) for boxes in self._wanted):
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
