"""Lay out the nodes of a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.spatial.grid import check_size
from geogis.spatial.local_plane import project


@dataclass(frozen=True)
class Nodes:
    west: float
    north: float
    spacing: float
    shape: tuple[int, int]

    @property
    def x(self) -> Floats:
        return self.west + self.spacing * np.arange(self.shape[1], dtype=float)

    @property
    def y(self) -> Floats:
        return self.north - self.spacing * np.arange(self.shape[0], dtype=float)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.west, float(self.y[-1]), float(self.x[-1]), self.north

    @property
    def transform(self) -> Affine:
        step = self.spacing
        return Affine(step, 0, self.west - step / 2, 0, -step, self.north + step / 2)


def nodes_around(x: Floats, y: Floats, spacing: float) -> Nodes:
    """The multiples of ``spacing`` that enclose the points."""
    check_size(np.ptp(y) / spacing + 1, np.ptp(x) / spacing + 1, spacing)
    west, south = (math.floor(round(axis.min() / spacing, 6)) for axis in (x, y))
    east, north = (math.ceil(round(axis.max() / spacing, 6)) for axis in (x, y))
    return Nodes(west * spacing, north * spacing, spacing, (north - south + 1, east - west + 1))


def place_nodes(bounds: Sequence[float], own: CRS, plane: CRS, spacing: float) -> Nodes:
    """Nodes in ``plane`` for bounds that the user gave in the data's ``own`` CRS."""
    box = plane_bounds(bounds, own, plane)
    if np.array_equal(box, bounds):
        return _nodes_within(bounds, spacing)
    return nodes_around(box[::2], box[1::2], spacing)


def plane_bounds(bounds: Sequence[float], own: CRS, plane: CRS) -> Floats:
    """Those bounds in ``plane``."""
    _check_bounds(bounds)
    # Bounds that cannot be degrees are in the local projection.
    if own is plane or (own.is_geographic and np.abs(bounds).max() > 360):
        return np.asarray(bounds, float)
    box = shapely.box(*bounds)
    x, y = project(own, plane, *shapely.get_coordinates(box.segmentize(box.length / 400)).T)
    moved = [x.min(), y.min(), x.max(), y.max()]
    _check_bounds(moved)
    return np.array(moved)


def _check_bounds(bounds: Sequence[float]) -> None:
    if not (
        len(bounds) == 4
        and np.isfinite(bounds).all()
        and bounds[0] < bounds[2]
        and bounds[1] < bounds[3]
    ):
        raise InputError(
            tr(
                "--bounds takes west, south, east and north, in that order, around the data.",
                "--bounds lleva oeste, sur, este y norte, en ese orden, en torno a los datos.",
            )
        )


def _nodes_within(bounds: Sequence[float], spacing: float) -> Nodes:
    """Nodes from the south-west corner of ``bounds`` to its north-east one, or just past it."""
    west, south, east, north = bounds
    steps = (north - south) / spacing, (east - west) / spacing
    check_size(steps[0] + 1, steps[1] + 1, spacing)
    rows, columns = (math.ceil(round(count, 6)) for count in steps)
    if not np.allclose(steps, (rows, columns), rtol=0, atol=1e-6):
        east, north = west + columns * spacing, south + rows * spacing
        note(
            tr(
                f"To hold whole cells, the bounds reach east to {east:.10g} and north to "
                f"{north:.10g}.",
                f"Para contener celdas enteras, los límites llegan al este a {east:.10g} y al "
                f"norte a {north:.10g}.",
            )
        )
    return Nodes(west, north, spacing, (rows + 1, columns + 1))
