"""Summarise square blocks of DEM cells by their moments.

A block is one record per layer. Its layers are surfaces (the ground, the top of the water), each
with a weight: its share of the rock's density. Positions count block widths from the block's
centre, and second moments are central, so float32 is precise enough.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Blocks = NDArray[np.float32]  # rows, columns, layers, fields

# COVER is the share of the block that has data. U runs along a row, V down a column, H upward.
COVER, WEIGHT, U, V, H, UU, UV, VV, UH, VH, HH = range(11)
FIELDS = 11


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
            for layer in range(children.shape[2]):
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
