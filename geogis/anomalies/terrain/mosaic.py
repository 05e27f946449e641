"""Several DEMs and their water, on the lattice of one DEM's cells carried on beyond its edges."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from geogis.anomalies.terrain.dem import Dem, Elevations, Frame, apply
from geogis.anomalies.terrain.water import Water
from geogis.core.arrays import Floats

CHUNK = 256  # blocks on a side
_KNOTS = 17  # per side of a chunk: the points that PROJ moves. The rest are interpolated.
_WIDEST = 1e6  # m: a wider chunk may not fit another DEM's projection


class Chunk(NamedTuple):
    level: int
    row: int
    column: int

    @property
    def box(self) -> tuple[int, int, int, int]:
        """Top, left, bottom and right, in cells."""
        size = CHUNK << self.level
        return self.row * size, self.column * size, (self.row + 1) * size, (self.column + 1) * size


class Ground(NamedTuple):
    """Heights, with the level and density of the water over them (density 0 where dry)."""

    height: Floats
    level: Floats
    density: Floats


class Findings(NamedTuple):
    """What a worker met in its part of the DEMs, for the caller to report."""

    blanks: bool
    voids: list[float | None]  # of each DEM
    lowest_dry: float
    masked: bool


class Mosaic:
    """``home`` gives the lattice and comes first; the others fill in, the finest first."""

    def __init__(
        self,
        home: Elevations,
        dems: Sequence[Elevations],
        water: Water,
        blank_height: float | None = None,
    ) -> None:
        self.home, self.water, self._blank_height = home, water, blank_height
        self.met_blanks, self._dems = False, dems
        self._others = [dem for dem in dems if dem is not home or home.wraps]

    @property
    def rasters(self) -> list[Dem]:
        return [dem.dem for dem in self._dems] + self.water.rasters

    @property
    def findings(self) -> Findings:
        voids = [dem.void for dem in self._dems]
        return Findings(self.met_blanks, voids, self.water.lowest_dry, self.water.masked)

    def add_findings(self, found: Findings) -> None:
        self.met_blanks |= found.blanks
        self.water.masked |= found.masked
        self.water.lowest_dry = min(self.water.lowest_dry, found.lowest_dry)
        for dem, void in zip(self._dems, found.voids, strict=True):
            dem.void = dem.void if void is None else void

    def has_detail(self, chunk: Chunk) -> bool:
        """Whether some DEM there is too fine to be sampled once in each block."""
        if chunk.level == 0:
            return False
        block = self.home.cell * 2**chunk.level
        if self._at_home(chunk) or (self._others and block * CHUNK > _WIDEST):
            return True
        return any(block > 0.501 * dem.cell and self._touches(dem, chunk) for dem in self._others)

    def ground(self, chunk: Chunk) -> Ground | None:
        if not (self._at_home(chunk) or any(self._touches(dem, chunk) for dem in self._others)):
            return None
        height, inside = np.full((CHUNK, CHUNK), np.nan), np.zeros((CHUNK, CHUNK), bool)
        if self._at_home(chunk):
            top, left, bottom, right = chunk.box
            rows, columns = self.home.dem.shape
            part = self.home.window(slice(top, min(bottom, rows)), slice(left, min(right, columns)))
            height[: part.shape[0], : part.shape[1]] = part
            inside[: part.shape[0], : part.shape[1]] = True
        for dem in self._others:
            if (gaps := np.isnan(height)).any() and self._touches(dem, chunk):
                x, y = self._centres(dem.frame, chunk)
                cells = dem.cells(x[gaps], y[gaps])
                height[gaps] = dem.pick(*cells)
                inside[gaps] |= dem.holds(*cells)
        # Only a DEM's own blanks: the ground beyond its edges stays unknown.
        if (blanks := inside & np.isnan(height)).any():
            self.met_blanks = True
            if self._blank_height is not None:
                height[blanks] = self._blank_height
        if np.isnan(height).all():
            return None
        return Ground(height, *self.water.over(height, lambda frame: self._centres(frame, chunk)))

    def _at_home(self, chunk: Chunk) -> bool:
        (top, left, _, _), (rows, columns) = chunk.box, self.home.dem.shape
        return 0 <= top < rows and 0 <= left < columns

    def _knots(self, frame: Frame, chunk: Chunk) -> tuple[Floats, Floats]:
        """Points spread evenly over a chunk, to its edges, in another CRS."""
        top, left, bottom, right = chunk.box
        knots = np.meshgrid(np.linspace(left, right, _KNOTS), np.linspace(top, bottom, _KNOTS))
        x, y = apply(self.home.dem.transform, knots[0].ravel(), knots[1].ravel())
        if not frame.same_as(self.home.frame):
            x, y = frame.enter(*self.home.frame.leave(x, y))
        if (known := np.isfinite(x)).any():
            x = frame.nearest_turn(x, x[known][known.sum() // 2])
        return x.reshape(_KNOTS, _KNOTS), y.reshape(_KNOTS, _KNOTS)

    def _centres(self, frame: Frame, chunk: Chunk) -> tuple[Floats, Floats]:
        x, y = (_refined(_refined(knots).T).T for knots in self._knots(frame, chunk))
        return x, y

    def _touches(self, dem: Elevations, chunk: Chunk) -> bool:
        column, row = dem.cells(*self._knots(dem.frame, chunk))
        if not (known := np.isfinite(column + row)).any():
            return False
        column, row, (rows, columns) = column[known], row[known], dem.dem.shape
        return bool(row.max() > 0 and row.min() < rows and column.max() > 0) and bool(
            column.min() < columns
        )


def _refined(knots: Floats) -> Floats:
    """Interpolate down the columns, from the knots to the centres of the blocks."""
    before, share = _between()
    return knots[before] * (1 - share) + knots[before + 1] * share


@cache
def _between() -> tuple[np.ndarray, Floats]:
    position = (np.arange(CHUNK) + 0.5) * (_KNOTS - 1) / CHUNK
    return position.astype(int), (position % 1)[:, None]
