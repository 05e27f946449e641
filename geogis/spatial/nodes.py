"""Lay out the nodes of a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.spatial.grid import check_size
from geogis.spatial.local_plane import project

_STRAY = 10.0  # widths of the data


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
        raise bad_bounds()


def bad_bounds() -> InputError:
    return InputError(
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


def question_bounds(bounds: Sequence[float], own: CRS, plane: CRS, extent: ArrayLike) -> None:
    """Refuse bounds in GMT's and verde's order, and warn of any that dwarf the data."""
    if len(bounds) != 4:
        return
    west, south, east, north = np.asarray(extent, float)
    size = max(east - west, north - south)

    def excess(box: Sequence[float]) -> float:
        """How far the box strays from the data, in widths of the data."""
        try:
            edges = plane_bounds(box, own, plane)
        except InputError:
            return np.inf
        return float(np.abs(edges - [west, south, east, north]).max() / (size or 1))

    reordered = [bounds[at] for at in (0, 2, 1, 3)]
    given, other = excess(bounds), excess(reordered)
    if given > _STRAY and other < given / 5 and other < _STRAY:
        words = " ".join(f"{edge:.10g}" for edge in reordered)
        raise InputError(
            tr(
                "--bounds seems to be west, east, south, north. geogis takes west, south, east, "
                f"north: {words}.",
                "--bounds parece ser oeste, este, sur, norte. geogis toma oeste, sur, este, "
                f"norte: {words}.",
            )
        )
    if _STRAY < given < np.inf:
        warn(
            tr(
                f"--bounds reaches {given:.0f} times the width of the data beyond them. Check that "
                "it is west, south, east and north, in the right CRS.",
                f"--bounds se extiende {given:.0f} veces el ancho de los datos más allá de ellos. "
                "Revise que sea oeste, sur, este y norte, en el SRC correcto.",
            )
        )
