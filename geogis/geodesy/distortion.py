"""What a datum's parameters leave over, as a grid of corrections."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.grid import Grid
from geogis.geodesy.collocation import fit_surface
from geogis.geodesy.movers import Mover, Triple, run_pipeline

_CELLS = 80  # across the points
_WORTH = 0.8  # A grid must leave less than this share of the residuals' variance.


class Distortion(NamedTuple):
    """Arc seconds to add to the target's longitude and latitude. Zero at the edge and beyond."""

    longitude: Grid
    latitude: Grid

    def at(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """The corrections in degrees."""
        east, north = (np.nan_to_num(grid.sample(longitude, latitude)) / 3600 for grid in self)
        return east, north


@dataclass(frozen=True, kw_only=True)
class CorrectedMover(Mover):
    """An operation followed by a distortion grid or, in reverse (``first``), preceded by it."""

    distortion: Distortion
    degrees: str  # the pipeline from the corrected CRS to longitude and latitude
    first: bool

    def forward_3d(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        if self.first:
            return super().forward_3d(*self._corrected(x, y, z, undo=True))
        return self._corrected(*super().forward_3d(x, y, z), undo=False)

    def inverse_3d(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        if self.first:
            return self._corrected(*super().inverse_3d(x, y, z), undo=False)
        return super().inverse_3d(*self._corrected(x, y, z, undo=True))

    def _corrected(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, undo: bool) -> Triple:
        *given, height = run_pipeline(self.degrees, x, y, z)
        place = given
        for _ in range(4 if undo else 1):
            change = self.distortion.at(*place)
            place = [g - c if undo else g + c for g, c in zip(given, change, strict=True)]
        return run_pipeline(self.degrees, place[0], place[1], height, backward=True)


def fit_distortion(
    crs: CRS, longitude: Floats, latitude: Floats, offsets: Floats
) -> tuple[Distortion, Floats] | None:
    """The grid for ``offsets`` (degrees of longitude and latitude), if they have a pattern.

    With it comes each point's offset as it is left over when that point is not used.
    """
    longitude = longitude[0] + (longitude - longitude[0] + 180) % 360 - 180
    squeeze = np.array([np.cos(np.radians(latitude.mean())), 1.0])
    surface = fit_surface(longitude * squeeze[0], latitude, offsets * squeeze, -1, signal=True)
    if surface.reach is None or np.sum(surface.left_out**2) > _WORTH * np.sum(
        (offsets * squeeze) ** 2
    ):
        return None
    size = max(np.ptp(longitude), np.ptp(latitude))
    step = math.ceil(size * 3600 / _CELLS) / 3600
    (x, fade_x), (y, fade_y) = (_faded_axis(axis, size, step) for axis in (longitude, latitude))
    nodes = np.meshgrid(x * squeeze[0], y)
    values = surface.at(nodes[0].ravel(), nodes[1].ravel()) / squeeze * 3600
    fields = values.T.reshape(2, len(y), len(x)) * np.outer(fade_y, fade_x)
    grids = (Grid.from_nodes(np.round(field, 7), x, y, crs, "arcsec") for field in fields)
    return Distortion(*grids), surface.left_out / squeeze


def _faded_axis(points: Floats, size: float, step: float) -> tuple[Floats, Floats]:
    """Nodes past the points, and weights that fall to zero there so that no edge tears the data."""
    low, high, fade = points.min() - size / 20, points.max() + size / 20, size / 5
    nodes = step * np.arange(math.floor((low - fade) / step), math.ceil((high + fade) / step) + 1)
    beyond = np.clip(np.maximum(low - nodes, nodes - high) / fade, 0, 1)
    return nodes, (1 + np.cos(np.pi * beyond)) / 2
