"""Cut the sum into tiles of stations. A tile carries all its data, so it can run anywhere."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from geogis.anomalies.terrain.blocks import FIELDS, Blocks, empty_blocks
from geogis.anomalies.terrain.columns import Site
from geogis.anomalies.terrain.mosaic import CHUNK, Mosaic
from geogis.anomalies.terrain.near import NEAR_CELLS
from geogis.anomalies.terrain.pyramid import Layers, Pyramid, Window
from geogis.anomalies.terrain.walk import REACH, SLACK, sum_near, sum_prisms, sum_pyramid
from geogis.core.arrays import Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.tiles import run_tiles

TILE_STATIONS = 2000
MAX_PRISMS = 2e11  # of the exact sum: some hours on one core
_EXACT_STATIONS = 32


def fast_tile(edges: Floats, sites: Floats, blocks: Blocks, windows: Ints) -> Floats:
    # A plain function travels to a worker by name, and there finds the compiled code.
    return sum_pyramid(edges, sites, blocks, windows)


def exact_tile(
    rows: Ints, sites: Floats, lifts: Floats, cells: Blocks, top: int, left: int
) -> tuple[Ints, Floats]:
    return rows, sum_prisms(sites, lifts, cells, top, left)


class Tiling:
    """Stations (rows of :class:`Site`) on one lattice, and the pyramid around them."""

    def __init__(self, sites: Floats, mosaic: Mosaic, layers: Layers) -> None:
        field = dict(zip(Site._fields, sites.T, strict=True))
        self._sites, self._outer, self._area = sites, field["outer"], field["xu"] * field["yv"]
        self._position = np.column_stack([field["row"], field["column"]])
        sides = np.column_stack([field["xu"], np.hypot(field["xv"], field["yv"])])
        self._per_metre = sides / self._area[:, None]  # rows, columns
        self._side = sides.max(axis=1)
        # The coarsest blocks are at most a quarter of the radius wide.
        self._levels = 1 + max(0, math.floor(math.log2(np.max(self._outer / self._side) / 4)))
        self._tiles = _tiles(self._position)
        circles = [self._window(tile, 0, math.inf) for tile in self._tiles]
        self._circles = np.array([(t, u, t + r, u + c) for t, u, r, c in circles], float)
        self._pyramid = Pyramid(mosaic, layers, self._circles)

    def fast(self, edges: Floats, label: str, scheduler: Any) -> Floats:
        """Per station: the attraction, the areas with and without data, and the mismatch."""
        results = np.empty((len(self._sites), 4))
        work = ((edges, self._sites[tile], *self._packed(tile)) for tile in self._tiles)
        done = run_tiles(fast_tile, work, len(self._tiles), label, scheduler=scheduler)
        for tile, part in zip(self._tiles, done, strict=True):
            results[tile] = part
        return results

    def exact(self, edges: Floats, covered: Floats, label: str, scheduler: Any) -> Floats:
        """The attraction with every cell as a prism. ``covered`` are the areas with data."""
        _check_prisms(float(np.sum(covered / self._area)))
        totals, lifts = np.empty((2, len(self._sites)))
        for tile in self._tiles:
            window = self._window(tile, 0, 0)
            cells = empty_blocks(window.rows, window.columns, self._pyramid.depth)
            self._pyramid.copy_window(0, window, cells)
            near = sum_near(edges, self._sites[tile], cells, window.top, window.left)
            totals[tile], lifts[tile] = near.T
        count = sum(1 for _ in self._prism_work(lifts))
        for rows, part in run_tiles(
            exact_tile, self._prism_work(lifts), count, label, scheduler=scheduler
        ):
            totals[rows] += part
        return totals

    def _prism_work(self, lifts: Floats) -> Iterator[tuple[Any, ...]]:
        reach = self._per_metre * (SLACK * self._outer)[:, None] + 1
        low, high = self._position - reach, self._position + reach
        top, left = self._circles[:, :2].min(0).astype(int)
        bottom, right = self._circles[:, 2:].max(0).astype(int)
        for chunk, cells in self._pyramid.finest(Window(top, left, bottom - top, right - left)):
            box = chunk.box
            near = np.flatnonzero(((low < box[2:]) & (high > box[:2])).all(axis=1))
            for start in range(0, len(near), _EXACT_STATIONS):
                rows = near[start : start + _EXACT_STATIONS]
                yield rows, self._sites[rows], lifts[rows], cells, box[0], box[1]

    def _window(self, tile: Ints, level: int, widths: float) -> Window:
        """The blocks within ``widths`` of a tile's stations, and within their circles."""
        size = 1 << level
        metres = np.minimum(self._outer[tile], widths * size * self._side[tile])
        margin = self._per_metre[tile] * (SLACK * metres)[:, None] / size + NEAR_CELLS + 2
        position = self._position[tile] / size
        # Even borders, so that no parent is cut in two.
        first = 2 * np.floor((position - margin).min(0) / 2).astype(int)
        last = 2 * np.ceil((position + margin).max(0) / 2).astype(int)
        return Window(*first.tolist(), *(last - first).tolist())

    def _packed(self, tile: Ints) -> tuple[Blocks, Ints]:
        """The blocks that a tile can reach on each level, as ``sum_pyramid`` takes them."""
        windows = [self._window(tile, level, 2 * REACH) for level in range(self._levels)]
        starts = np.cumsum([0, *(window.rows * window.columns for window in windows)])
        blocks = np.zeros((starts[-1], self._pyramid.depth, FIELDS), np.float32)
        for level, window in reversed(list(enumerate(windows))):
            part = blocks[starts[level] : starts[level + 1]]
            self._pyramid.copy_window(level, window, part.reshape(*window[2:], *part.shape[1:]))
        return blocks, np.column_stack([starts[:-1], windows]).astype(np.int64)


def _tiles(position: Floats) -> list[Ints]:
    """Stations by chunk, in Z order, so that successive tiles need the same parts of the DEM."""
    squares = (position // (CHUNK // 8)).astype(np.int64)
    key = np.zeros(len(position), np.int64)
    for bit in range(30):
        key |= (squares[:, 0] >> bit & 1) << (2 * bit + 1) | (squares[:, 1] >> bit & 1) << (2 * bit)
    order = np.argsort(key, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(key[order] // 64)) + 1)
    return [t for group in groups for t in np.array_split(group, -(-len(group) // TILE_STATIONS))]


def _check_prisms(count: float) -> None:
    if count > MAX_PRISMS:
        raise InputError(
            tr(
                f"--exact would sum {count:.1e} prisms; the limit is {MAX_PRISMS:.0e}. Use it on a "
                "few stations, or with a smaller radius.",
                f"--exact sumaría {count:.1e} prismas; el límite es {MAX_PRISMS:.0e}. Úselo con "
                "pocas estaciones, o con un radio menor.",
            )
        )
