"""Sum the columns around each station: far ones as whole blocks, near ones as prisms."""

import math

import numpy as np
from numba import njit

from geogis.anomalies.terrain.kernels import (
    AREA,
    BATCH,
    BATCH_SIZE,
    CENTRE_U,
    CENTRE_V,
    DISTANCE,
    ERROR,
    FAST,
    LANES,
    NEAR_CELLS,
    SHARE,
    VALUE,
    Batch,
    Site,
    add_blocks,
    f32,
    footing,
    lifted,
    measure_blocks,
    near_zone,
    on_rim,
    place,
    ring_prism,
    sides,
)
from geogis.anomalies.terrain.quadtree import COVER, FIELDS, WEIGHT, Blocks, H
from geogis.core.arrays import Floats, Ints

# A block is always split within CLOSEST widths of the station, and never beyond REACH. In between
# it is split while its estimated error exceeds TOLERANCE (metres: 0.4 µGal at 2670 kg/m³).
CLOSEST, REACH, TOLERANCE = 2.5, 24.0, 0.02
SLACK = 1.12  # on distances, for the change of the cells' size across the circle
_FAMILIES = BATCH // 4  # in a batch. A family is the four children of a block.


@njit(cache=True, nogil=True, forceinline=True)
def _site(s: Floats | Batch) -> Site:
    return Site(
        s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7], s[8],
        s[9], s[10], s[11], s[12], s[13], s[14], s[15], s[16],
    )  # fmt: skip


@njit(cache=True, nogil=True, forceinline=True)
def _cell(
    site: Site, lift: float, blocks: Blocks, at: int, row: int, column: int
) -> tuple[float, float]:
    """One cell as prisms, and its area within the ring."""
    u, v = column + 0.5 - site.column, row + 0.5 - site.row
    x, y = place(site, u, v)
    xu, yu, xv, yv = sides(site, u, v)
    width = math.sqrt(xu**2 + yu**2)
    length = abs(xu * yv - xv * yu) / width
    ground = blocks[at, 0, H] + lifted(site, lift, x**2 + y**2)
    weight = blocks[at, 0, WEIGHT]
    total, area = ring_prism(site, x, y, width, length, ground if weight > 0 else site.base)
    total *= weight
    if blocks.shape[1] > 1 and blocks[at, 1, WEIGHT] > 0:
        level = np.float64(blocks[at, 1, H])
        total += blocks[at, 1, WEIGHT] * ring_prism(site, x, y, width, length, level)[0]
    return total, area


@njit(cache=True, nogil=True, forceinline=True)
def _is_near(site: Site, row: int, column: int) -> bool:
    return max(abs(row - math.floor(site.row)), abs(column - math.floor(site.column))) <= NEAR_CELLS


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", forceinline=True)
def _families(blocks: Blocks, window: Ints, parents: Ints, families: Ints) -> tuple[int, int]:
    """List the row, column and place in the blocks of each parent's first child.

    Families with data come first. Return how many those are, and how many there are in all.
    """
    start, top, left, rows, columns = window[0], window[1], window[2], window[3], window[4]
    filled, empty = 0, _FAMILIES  # The empty ones wait in the second half of the list.
    for parent in range(len(parents)):
        row, column = 2 * parents[parent, 0], 2 * parents[parent, 1]
        if 0 <= row - top < rows and 0 <= column - left < columns:
            first, cover = start + (row - top) * columns + column - left, f32(0)
            for child in range(4):
                cover += blocks[np.uint64(first + child // 2 * columns + child % 2), 0, COVER]
            at = np.uint64(filled if cover > 0 else empty)
            families[at, 0], families[at, 1], families[at, 2] = row, column, first
            filled, empty = filled + (cover > 0), empty + (cover <= 0)
    for i in range(empty - _FAMILIES):
        for field in range(3):
            families[filled + i, field] = families[_FAMILIES + i, field]
    return filled, filled + empty - _FAMILIES


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", forceinline=True)
def _centre(site: Site, size: float, families: Ints, batch: Batch) -> None:
    """Put in the batch where each child lies. The station's place on the lattice needs float64."""
    for i in range(len(families)):
        u = (families[i, 1] + 0.5) * size - site.column
        v = (families[i, 0] + 0.5) * size - site.row
        for child in range(4):
            at = np.uint64(4 * i + child)
            batch[np.uint64(CENTRE_U * BATCH) + at] = u + child % 2 * size
            batch[np.uint64(CENTRE_V * BATCH) + at] = v + child // 2 * size
            batch[np.uint64(COVER * BATCH) + at] = 0.0


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", forceinline=True)
def _weigh(
    site: Site, lift: float, size: float, blocks: Blocks, columns: int, families: Ints, batch: Batch
) -> None:
    """Fill the batch with the children, and with their values and errors if taken whole."""
    count, layers, numbers = 4 * len(families), blocks.shape[1], blocks.reshape(-1)
    for layer in range(layers - 1, -1, -1):  # The ground's COVER stays in the batch.
        for i in range(len(families)):
            for child in range(4):
                block = families[i, 2] + child // 2 * columns + child % 2
                at, to = np.uint64((block * layers + layer) * FIELDS), np.uint64(4 * i + child)
                for field in range(FIELDS):
                    batch[np.uint64(field * BATCH) + to] = numbers[at + np.uint64(field)]
        # The sum runs on to the end of its last lanes, where it must add nothing.
        for i in range(count, count + -count % LANES):
            for field in range(FIELDS):
                batch[field * BATCH + i] = 0.0
        add_blocks(site, lift if layer == 0 else f32(0), size, batch, count)


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", forceinline=True)
def _leave_near_zone(site: Site, batch: Batch, count: int) -> None:
    """Put the cells that the near zone stands for out of the ring."""
    own_u = f32(math.floor(site.column) + 0.5 - site.column)
    own_v, half = f32(math.floor(site.row) + 0.5 - site.row), f32(NEAR_CELLS + 0.5)
    for i in range(count):
        u, v = batch[CENTRE_U * BATCH + i] - own_u, batch[CENTRE_V * BATCH + i] - own_v
        near = max(abs(u), abs(v)) < half
        batch[DISTANCE * BATCH + i] = f32(1e30) if near else batch[DISTANCE * BATCH + i]


@njit(cache=True, nogil=True, fastmath=FAST | {"reassoc"}, error_model="numpy", forceinline=True)
def _settle(
    site: Site, size: float, families: Ints, batch: Batch, split: Ints, sums: Floats
) -> int:
    """Add to ``sums`` the blocks that can be taken whole. List the rest, and count them."""
    side = size * max(site.xu, math.sqrt(site.xv * site.xv + site.yv * site.yv))
    # The half diagonal has room for the growth of cells across the circle.
    half = f32(0.55 * size * math.sqrt((site.xu + abs(site.xv)) ** 2 + site.yv**2))
    closest, reach, zero = f32(CLOSEST) * side, f32(REACH) * side, f32(0)
    total, covered, missing, count = 0.0, 0.0, 0.0, 0
    for i in range(4 * len(families)):
        distance, cover = batch[DISTANCE * BATCH + i], batch[COVER * BATCH + i]
        value, area = batch[VALUE * BATCH + i], batch[AREA * BATCH + i]
        rim, share = on_rim(site, distance, half), batch[SHARE * BATCH + i]
        in_ring = (site.inner - half < distance) & (distance < site.outer + half)
        doubtful = (batch[ERROR * BATCH + i] > f32(TOLERANCE)) & (distance < reach)
        cut = (rim > zero) & (cover > zero) & (rim < reach)
        refine = in_ring & (doubtful | cut | (distance < closest))
        # Where the DEM ends inside the block too, its data are on the station's side.
        share = share if rim > zero else f32(1)
        used, whole = min(share, cover), in_ring & (not refine)
        value *= used / max(cover, f32(1e-30))
        total += value if whole else zero
        covered += area * used if whole else zero
        missing += area * (share - used) if whole else zero
        batch[ERROR * BATCH + i] = f32(1) if refine else zero
    for i in range(len(families)):  # No branch on the verdict, which a processor cannot predict.
        row, column = families[i, 0], families[i, 1]
        for child in range(4):
            at = np.uint64(count)
            split[at, 0], split[at, 1] = row + child // 2, column + child % 2
            count += batch[np.uint64(ERROR * BATCH + 4 * i + child)] > zero
    sums[0], sums[1], sums[2] = sums[0] + total, sums[1] + covered, sums[2] + missing
    return count


@njit(cache=True, nogil=True, forceinline=True)
def _roots(site: Site, size: float, roots: Ints) -> int:
    """List the blocks of that size that hold the circle, and count them."""
    down = SLACK * site.outer / site.yv
    across, count = down * math.hypot(site.xv, site.yv) / site.xu, 0
    for row in range(int((site.row - down) // size), int((site.row + down) // size) + 1):
        first, last = int((site.column - across) // size), int((site.column + across) // size)
        for column in range(first, last + 1):
            roots[count, 0], roots[count, 1] = row, column
            count += 1
    return count


@njit(cache=True, nogil=True, forceinline=True)
def _descend(
    site: Site, site32: Site, lift: float, blocks: Blocks, windows: Ints, lists: Ints, sums: Floats
) -> None:
    """Add to ``sums`` all but the near zone, level by level from the coarsest."""
    families, batch = np.empty((2 * _FAMILIES, 3), np.int64), np.zeros(BATCH_SIZE, np.float32)
    parents, split = lists[0], lists[1]
    count = _roots(site, float(1 << len(windows)), parents)
    for level in range(len(windows) - 1, -1, -1):
        size, waiting, count = float(1 << level), count, 0
        window, size32 = windows[level], f32(size)
        for first in range(0, waiting, _FAMILIES):
            some = parents[first : min(first + _FAMILIES, waiting)]
            filled, listed = _families(blocks, window, some, families)
            _centre(site, size, families[:listed], batch)
            measure_blocks(site32, size32, batch, 4 * listed)
            if level == 0:
                _leave_near_zone(site, batch, 4 * listed)
            _weigh(site32, f32(lift), size32, blocks, window[4], families[:filled], batch)
            count += _settle(site32, size32, families[:listed], batch, split[count:], sums)
        parents, split = split, parents
    for i in range(count):
        row, column = parents[i, 0], parents[i, 1]
        at = (row - windows[0, 1]) * windows[0, 4] + column - windows[0, 2]
        value, area = _cell(site, lift, blocks, at, row, column)
        sums[0] += value
        sums[1 if blocks[at, 0, COVER] else 2] += area


@njit(cache=True, nogil=True, forceinline=True)
def _finest(blocks: Blocks, windows: Ints) -> Blocks:
    rows, columns = windows[0, 3], windows[0, 4]
    return blocks[: rows * columns].reshape(rows, columns, blocks.shape[1], blocks.shape[2])


@njit(cache=True, nogil=True, forceinline=True)
def sum_pyramid(edges: Floats, sites: Floats, blocks: Blocks, windows: Ints) -> Floats:
    """Per station: the attraction, the areas with and without data, and the mismatch.

    ``blocks`` holds a window of each level, the finest first. A row of ``windows`` gives its start
    in ``blocks``, first row, first column, rows and columns. All are even.
    """
    results, cells = np.empty((len(sites), 4)), _finest(blocks, windows)
    sites32 = sites.astype(np.float32)
    top, left, lists = windows[0, 1], windows[0, 2], np.empty((2, len(blocks) + 1, 2), np.int64)
    for index in range(len(sites)):
        site, sums = _site(sites[index]), results[index]
        sums[3], lift = footing(site, cells, top, left)
        sums[0], sums[1], sums[2] = near_zone(site, lift, edges, cells, top, left)
        _descend(site, _site(sites32[index]), lift, blocks, windows, lists, sums)
    return results


@njit(cache=True, nogil=True, forceinline=True)
def sum_near(edges: Floats, sites: Floats, cells: Blocks, top: int, left: int) -> Floats:
    """Per station: the near zone's attraction, and the lift of the ground."""
    results = np.zeros((len(sites), 2))
    for index in range(len(sites)):
        site = _site(sites[index])
        results[index, 1] = lift = footing(site, cells, top, left)[1]
        results[index, 0] = near_zone(site, lift, edges, cells, top, left)[0]
    return results


@njit(cache=True, nogil=True, forceinline=True)
def sum_prisms(sites: Floats, lifts: Floats, cells: Blocks, top: int, left: int) -> Floats:
    """Per station: the attraction of every one of ``cells`` beyond the near zone, as a prism."""
    results, (rows, columns, layers, fields) = np.zeros(len(sites)), cells.shape
    blocks = cells.reshape(rows * columns, layers, fields)
    for index in range(len(sites)):
        site = _site(sites[index])
        for at in range(len(blocks)):
            row, column = top + at // columns, left + at % columns
            if blocks[at, 0, COVER] > 0 and not _is_near(site, row, column):
                results[index] += _cell(site, lifts[index], blocks, at, row, column)[0]
    return results
