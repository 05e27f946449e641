"""The terrain sum on a cluster whose workers read the DEM themselves, region by region.

A station needs fine blocks only near it, and coarse ones from its whole circle. So the workers
first sum up each region in coarse blocks, which are few enough for the caller to keep. Then each
region's stations go out with the coarse blocks around them, and their worker makes the fine ones.
Every block is made as it would be on one computer, so the results are the same.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geogis.anomalies.terrain.dem import Dem, GridDem
from geogis.anomalies.terrain.mosaic import CHUNK, Chunk, Findings, Mosaic
from geogis.anomalies.terrain.quadtree import (
    Blocks,
    Layers,
    Pyramid,
    Window,
    empty_blocks,
    packed,
    touches,
)
from geogis.core.arrays import Floats, Ints
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.core.parallel import on_every_worker, run_tiles

REGION = 4096  # cells on a side
COARSE = 6  # the first coarse level: 44 bytes a layer for 64 × 64 cells
_MOST_STATIONS = 20_000  # They take about as long as reading the cells around them.


class Tile(NamedTuple):
    sites: Floats
    windows: list[Window]  # by level


class Source(NamedTuple):
    """What a :class:`Pyramid` is made from."""

    mosaic: Mosaic
    layers: Layers
    wanted: Floats


Patch = tuple[Window, Blocks]


def workers_can_read(client: Any, rasters: Sequence[Dem]) -> bool:
    """Rasters in memory travel whole, which pays only beside one that stays on disk."""
    files: list[Any] = [raster for raster in rasters if getattr(raster, "on_disk", False)]
    if not files or not all(isinstance(r, GridDem) or hasattr(r, "on_disk") for r in rasters):
        return False
    if on_every_worker(client, partial(_are_here, files)):
        return True
    names = listing(file.name for file in files)
    note(
        tr(
            f"Not every worker has {names} at the same path and date, so this computer does all "
            "the reading. A shared disk is faster for a large DEM.",
            f"No todos los procesos tienen {names} con igual ruta y fecha, así que este equipo "
            "hace toda la lectura. Un disco compartido es más rápido con un MDE grande.",
        )
    )
    return False


def _are_here(files: list[Any]) -> bool:
    return all(file.is_here() for file in files)


def regions(position: Floats, tiles: list[Ints]) -> list[list[Ints]]:
    """The tiles of each region, or of part of a crowded one. In Z order they follow each other."""
    groups: list[list[Ints]] = []
    last, count = None, 0
    for tile in tiles:
        region, count = tuple(position[tile[0]] // REGION), count + len(tile)
        if region != last or count > _MOST_STATIONS:
            groups.append([])
            last, count = region, len(tile)
        groups[-1].append(tile)
    return groups


def sum_regions(
    kernel: Callable[[Floats, Blocks, Ints], Floats],
    source: Source,
    levels: int,
    groups: list[list[Ints]],
    tile_of: Callable[[Ints], Tile],
    label: str,
    client: Any,
) -> Iterator[tuple[Ints, Floats]]:
    """The rows of each group's stations, and what ``kernel(sites, blocks, windows)`` gives."""
    coarse = _Coarse(source, client) if levels > COARSE else None

    def work() -> Iterator[tuple[list[Tile], list[Patch]]]:
        for group in groups:
            tiles = [tile_of(rows) for rows in group]
            yield tiles, [] if coarse is None else coarse.around(tiles)

    shared = kernel, source
    done = run_tiles(_sum_region, work(), len(groups), label, shared=shared, scheduler=client)
    for group, (results, findings) in zip(groups, done, strict=True):
        source.mosaic.add_findings(findings)
        yield np.concatenate(group), results


class _Coarse(Pyramid):
    """The coarse levels. The lowest comes from the workers, and the rest are made from it."""

    def __init__(self, source: Source, client: Any) -> None:
        super().__init__(*source)
        self._lowest: dict[Chunk, Blocks] = {}
        work, label = list(_wanted_regions(source)), tr("Reading the DEM", "Lectura del MDE")
        done = run_tiles(_sum_up, work, len(work), label, shared=(source,), scheduler=client)
        for (window,), (blocks, findings) in zip(work, done, strict=True):
            source.mosaic.add_findings(findings)
            if blocks is not None:
                (chunk,) = window.chunks(COARSE)
                if chunk not in self._lowest:
                    self._lowest[chunk] = empty_blocks(CHUNK, CHUNK, self.depth)
                self._lowest[chunk][window.within(Window.of(chunk))] = blocks

    def _make(self, chunk: Chunk) -> Blocks | None:
        return self._lowest.get(chunk) if chunk.level == COARSE else super()._make(chunk)

    def around(self, tiles: list[Tile]) -> list[Patch]:
        """For each coarse level, the blocks that any of the tiles can reach."""
        patches = []
        for level in range(COARSE, len(tiles[0].windows)):
            window = _hull(np.array([tile.windows[level].box(0) for tile in tiles]))
            patches.append((window, empty_blocks(window.rows, window.columns, self.depth)))
            self.copy_window(level, *patches[-1])
        return patches


def _hull(boxes: Floats | Ints) -> Window:
    first, last = boxes[:, :2].min(0).astype(int), boxes[:, 2:].max(0).astype(int)
    return Window(*first.tolist(), *(last - first).tolist())


def _wanted_regions(source: Source) -> Iterator[tuple[Window]]:
    """In blocks of the first coarse level. A chunk that has no finer DEM is not divided."""
    top, left, bottom, right = np.array(_hull(source.wanted).box(0)) >> COARSE
    for chunk in Window(top, left, bottom + 1 - top, right + 1 - left).chunks(COARSE):
        if touches(source.wanted, chunk.box):
            side = REGION >> COARSE if source.mosaic.has_detail(chunk) else CHUNK
            for down, across in np.ndindex(CHUNK // side, CHUNK // side):
                top, left = chunk.row * CHUNK + down * side, chunk.column * CHUNK + across * side
                if touches(source.wanted, (window := Window(top, left, side, side)).box(COARSE)):
                    yield (window,)


@contextmanager
def _own_pyramid(source: Source, within: Floats) -> Iterator[tuple[Pyramid, Mosaic]]:
    """With files of its own, since a worker's threads cannot share one that is open."""
    mosaic = deepcopy(source.mosaic)
    try:
        yield Pyramid(mosaic, source.layers, source.wanted, within), mosaic
    finally:
        for raster in mosaic.rasters:
            if hasattr(raster, "close"):
                raster.close()


def _sum_up(source: Source, window: Window) -> tuple[Blocks | None, Findings]:
    with _own_pyramid(source, np.array([window.box(COARSE)])) as (pyramid, mosaic):
        blocks = empty_blocks(window.rows, window.columns, pyramid.depth)
        pyramid.copy_window(COARSE, window, blocks)
    return blocks if blocks.any() else None, mosaic.findings


def _sum_region(
    kernel: Callable[[Floats, Blocks, Ints], Floats],
    source: Source,
    tiles: list[Tile],
    patches: list[Patch],
) -> tuple[Floats, Findings]:
    last = min(COARSE, len(tiles[0].windows)) - 1  # Its windows hold those of the finer levels.
    within = np.array([tile.windows[last].box(last) for tile in tiles])
    with _own_pyramid(source, within) as (pyramid, mosaic):

        def copy(level: int, window: Window, out: Blocks) -> None:
            if level < COARSE:
                pyramid.copy_window(level, window, out)
            else:
                whole, blocks = patches[level - COARSE]
                out[:] = blocks[window.within(whole)]

        results = [kernel(t.sites, *packed(t.windows, pyramid.depth, copy)) for t in tiles]
    return np.concatenate(results), mosaic.findings
