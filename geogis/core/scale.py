"""How a CRS's units relate to metres on the ground."""

import math

import numpy as np
from affine import Affine
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.crs import horizontal, metres_per_unit, to_degrees
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.placement import degrees_outside

# Survey projections stay well within this of true scale; Web Mercator does not.
_TRUE_TO_SCALE = 0.02


def ground_steps(crs: CRS | None, cell: Affine, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Length in metres of the two sides of ``cell``, centred on each point."""
    if crs is None:
        raise CrsError(
            tr(
                "The raster has no CRS, so its distances are unknown. Give it with --crs "
                "(--crs local for a plane in metres).",
                "El ráster no tiene SRC, así que sus distancias se desconocen. Indíquelo con "
                "--crs (--crs local para un plano en metros).",
            )
        )
    sides = ((cell.a, cell.d), (cell.b, cell.e))
    if is_plane(crs, x, y):
        across, down = (np.full(len(x), math.hypot(*side) * metres_per_unit(crs)) for side in sides)
    else:
        across, down = (_length(crs, x, y, *side) for side in sides)
    return across, down


def is_plane(crs: CRS, x: Floats, y: Floats) -> bool:
    """Whether the CRS's own distances can stand for ground distances around these points."""
    if not horizontal(crs).is_projected:
        return not (horizontal(crs).is_geographic or horizontal(crs).is_geocentric)
    middle = np.nanmedian(x, keepdims=True), np.nanmedian(y, keepdims=True)
    if degrees_outside(crs, *middle)[0] > 0:
        return True  # Made-up coordinates under a borrowed CRS have no ground to be true to.
    lengths = np.concatenate([_length(crs, *middle, *side) for side in ((1, 0), (0, 1))])
    return not (np.abs(lengths / metres_per_unit(crs) - 1) > _TRUE_TO_SCALE).any()


def _length(crs: CRS, x: Floats, y: Floats, dx: float, dy: float) -> Floats:
    # A short piece of the step, so that a parallel is not cut by its chord or run past a pole.
    part = 1e-2
    start = to_degrees(crs, x - dx * part / 2, y - dy * part / 2)
    end = to_degrees(crs, x + dx * part / 2, y + dy * part / 2)
    geod = horizontal(crs).get_geod()
    assert geod is not None
    return np.asarray(geod.inv(*start, *end)[2]) / part
