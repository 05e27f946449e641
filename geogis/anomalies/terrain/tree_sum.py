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
    NEAR_CELLS,
    VALUE,
    Site,
    add_blocks,
    footing,
    lifted,
    measure_blocks,
    near_zone,
    on_rim,
    place,
    ring_prism,
    ring_share,
    sides,
)
from geogis.anomalies.terrain.quadtree import COVER, FIELDS, WEIGHT, Blocks, H
from geogis.core.arrays import Floats, Ints

# A block is always split within CLOSEST widths of the station, and never beyond REACH. In between
# it is split while its estimated error exceeds TOLERANCE (metres: 0.4 µGal at 2670 kg/m³).
CLOSEST, REACH, TOLERANCE = 2.5, 24.0, 0.02
SLACK = 1.12  # on distances, for the change of the cells' size across the circle


@njit(cache=True, nogil=True, forceinline=True)
def _site(s: Floats) -> Site:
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


@njit(cache=True, nogil=True, fastmath=True, forceinline=True)
def _children(site: Site, size: float, window: Ints, parents: Ints, found: Ints) -> int:
    """List the row, column and place in the blocks of each child, and count them."""
    start, top, left, rows, columns = window[0], window[1], window[2], window[3], window[4]
    count = 0
    for parent in range(len(parents)):
        row, column = 2 * parents[parent, 0], 2 * parents[parent, 1]
        if 0 <= row - top < rows and 0 <= column - left < columns:
            for child in range(4):
                r, c, at = row + child // 2, column + child % 2, np.uint64(count)
                found[at, 0], found[at, 1], found[at, 2] = (
                    r,
                    c,
                    start + (r - top) * columns + c - left,
                )
                count += size > 1 or not _is_near(site, r, c)
    return count


@njit(cache=True, nogil=True, fastmath=True, forceinline=True)
def _weigh(
    site: Site, lift: float, size: float, blocks: Blocks, found: Ints, batch: Floats
) -> None:
    """Fill the batch with the blocks, and with their values and errors if taken whole."""
    for i in range(len(found)):
        batch[CENTRE_U * BATCH + i] = (found[i, 1] + 0.5) * size - site.column
        batch[CENTRE_V * BATCH + i] = (found[i, 0] + 0.5) * size - site.row
    measure_blocks(site, size, batch, len(found))
    for layer in range(blocks.shape[1] - 1, -1, -1):  # The ground's COVER stays in the batch.
        for i in range(len(found)):
            at = np.uint64(found[i, 2])
            for field in range(FIELDS):
                batch[field * BATCH + i] = blocks[at, layer, field]
        add_blocks(site, lift if layer == 0 else 0.0, size, batch, len(found))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", forceinline=True)
def _settle(site: Site, size: float, found: Ints, batch: Floats, split: Ints, sums: Floats) -> int:
    """Add to ``sums`` the blocks that can be taken whole. List the rest, and count them."""
    width, length = size * site.xu, size * math.sqrt(site.xv**2 + site.yv**2)
    # The half diagonal has room for the growth of cells across the circle.
    side, half = max(width, length), 0.55 * size * math.hypot(site.xu + abs(site.xv), site.yv)
    total, covered, missing, count = 0.0, 0.0, 0.0, 0
    for i in range(len(found)):
        distance, cover = batch[DISTANCE * BATCH + i], batch[COVER * BATCH + i]
        value, share = batch[VALUE * BATCH + i], 1.0
        doubtful = (batch[ERROR * BATCH + i] > TOLERANCE) & (distance < REACH * side)
        refine = doubtful | (distance < CLOSEST * side)
        rim = on_rim(site, distance, half)
        if rim > 0:
            if not site.inner - half < distance < site.outer + half:
                continue
            refine |= cover > 0 and rim < REACH * side
            x, y = place(site, batch[CENTRE_U * BATCH + i], batch[CENTRE_V * BATCH + i])
            share = ring_share(site, x, y, width, length)
            # Where the DEM ends inside the block too, its data are on the station's side.
            if share < cover:
                value, cover = value * share / cover, share
        # No branch on `refine`, which a processor cannot predict.
        for field in range(3):
            split[np.uint64(count), field] = found[i, field]
        count, area = count + refine, batch[AREA * BATCH + i] * (not refine)
        total += value * (not refine)
        covered, missing = covered + area * cover, missing + area * (share - cover)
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
    site: Site, lift: float, blocks: Blocks, windows: Ints, lists: Ints, sums: Floats
) -> None:
    """Add to ``sums`` all but the near zone, level by level from the coarsest."""
    found, batch = np.empty((BATCH, 3), np.int64), np.empty(BATCH_SIZE)
    parents, split = lists[0], lists[1]
    count = _roots(site, float(1 << len(windows)), parents)
    for level in range(len(windows) - 1, -1, -1):
        size, waiting, count = float(1 << level), count, 0
        for first in range(0, waiting, BATCH // 4):
            some = parents[first : min(first + BATCH // 4, waiting)]
            children = found[: _children(site, size, windows[level], some, found)]
            _weigh(site, lift, size, blocks, children, batch)
            count += _settle(site, size, children, batch, split[count:], sums)
        parents, split = split, parents
    for i in range(count):
        value, area = _cell(site, lift, blocks, parents[i, 2], parents[i, 0], parents[i, 1])
        sums[0] += value
        sums[1 if blocks[parents[i, 2], 0, COVER] else 2] += area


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
    top, left, lists = windows[0, 1], windows[0, 2], np.empty((2, len(blocks) + 1, 3), np.int64)
    for index in range(len(sites)):
        site, sums = _site(sites[index]), results[index]
        sums[3], lift = footing(site, cells, top, left)
        sums[0], sums[1], sums[2] = near_zone(site, lift, edges, cells, top, left)
        _descend(site, lift, blocks, windows, lists, sums)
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
