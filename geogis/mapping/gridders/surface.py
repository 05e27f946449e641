"""What every gridding method gives: a surface that can be asked for points, or for nodes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from geogis.core.arrays import Bools, Floats
from geogis.core.language import tr
from geogis.core.tiles import run_tiles
from geogis.geodesy.nodes import Nodes

_TILE = 384  # nodes a side


class Surface(ABC):
    """Results have one layer of values, and one of standard errors if the method gives them."""

    layers = 1

    @abstractmethod
    def at(self, x: Floats, y: Floats) -> Floats:
        """Layers by points."""

    def on_nodes(self, nodes: Nodes, wanted: Bools, scheduler: Any = None) -> Floats:
        """Layers by rows by columns, NaN where not ``wanted``."""
        result, x, y = np.full((self.layers, *nodes.shape), np.nan), nodes.x, nodes.y
        # A small grid is still shared among the cores.
        size = int(np.clip(max(nodes.shape) // 3, 16, _TILE))
        windows = [window for window in cut(nodes.shape, size) if wanted[window].any()]
        tiles = ((x[columns], y[rows], wanted[rows, columns]) for rows, columns in windows)
        label = tr("Gridding", "Grillando")
        parts = run_tiles(_fill, tiles, len(windows), label, shared=(self,), scheduler=scheduler)
        for part, window in zip(parts, windows, strict=True):
            for layer, values in zip(result, part, strict=True):
                layer[window][wanted[window]] = values
        return result


def cut(shape: tuple[int, int], size: int) -> Iterator[tuple[slice, slice]]:
    """Rows and columns of nearly equal tiles, none over ``size`` a side."""
    tops, lefts = (np.linspace(0, n, -(-n // size) + 1).astype(int).tolist() for n in shape)
    for rows in map(slice, tops, tops[1:]):
        for columns in map(slice, lefts, lefts[1:]):
            yield rows, columns


def _fill(surface: Surface, x: Floats, y: Floats, wanted: Bools) -> Floats:
    row, column = np.nonzero(wanted)
    return surface.at(x[column], y[row])
