"""Blocks taken whole, many at a time.

The loops over a batch have no branches and read one array at fixed offsets, so that the compiler
turns them into vector instructions.
"""

import math

from numba import njit

from geogis.anomalies.terrain.blocks import FIELDS, HH, UH, UU, UV, VH, VV, WEIGHT, H, U, V
from geogis.anomalies.terrain.columns import Site, line, place, sides
from geogis.core.arrays import Floats

BATCH = 136  # no power of two, or the fields of a block would compete for one line of the cache
# A batch has BATCH numbers for each field of a block, and for each of these. The centre counts
# cells from the station.
CENTRE_U, CENTRE_V, DISTANCE, AREA, VALUE, ERROR = range(FIELDS, FIELDS + 6)
BATCH_SIZE = (FIELDS + 6) * BATCH


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", forceinline=True)
def measure_blocks(site: Site, size: float, batch: Floats, count: int) -> None:
    """Find each block's distance and area, and clear its value and error."""
    for i in range(count):
        u, v = batch[CENTRE_U * BATCH + i], batch[CENTRE_V * BATCH + i]
        x, y = place(site, u, v)
        xu, yu, xv, yv = sides(site, u, v)
        batch[DISTANCE * BATCH + i] = math.sqrt(x * x + y * y)
        batch[AREA * BATCH + i] = abs(xu * yv - xv * yu) * size * size
        batch[VALUE * BATCH + i] = batch[ERROR * BATCH + i] = 0.0


@njit(cache=True, nogil=True, fastmath=True, forceinline=True)
def _fourth_order(spread: float, rise: float, over: float) -> float:
    """The next term for a level square, averaged over directions. Without it the sum is biased."""
    sine2, size2 = rise * rise * over * over, spread * over * over
    return 21 / 40 * size2 * size2 * over * (35 * sine2 * sine2 - 30 * sine2 + 3) / 8


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", forceinline=True)
def add_blocks(site: Site, lift: float, size: float, batch: Floats, count: int) -> None:
    """Add the attraction of one layer of each block, and an estimate of its error.

    A block is a thin column at its centroid, plus the quadrupoles of its two ends.
    """
    tie2 = site.tie_radius**2
    fading = -2 * lift / max(tie2, 1e-9)
    for i in range(count):
        u = batch[CENTRE_U * BATCH + i] + batch[U * BATCH + i] * size
        v = batch[CENTRE_V * BATCH + i] + batch[V * BATCH + i] * size
        weight = batch[WEIGHT * BATCH + i]
        uu, uv, vv = batch[UU * BATCH + i], batch[UV * BATCH + i], batch[VV * BATCH + i]
        x, y = place(site, u, v)
        xu, yu, xv, yv = sides(site, u, v)
        xu, yu, xv, yv = xu * size, yu * size, xv * size, yv * size
        along_u, along_v, arc2 = x * xu + y * yu, x * xv + y * yv, x * x + y * y + 1e-6
        # The variance of position, in all; and outward, times the distance squared.
        spread = uu * (xu * xu + yu * yu) + 2 * uv * (xu * xv + yu * yv) + vv * (xv * xv + yv * yv)
        radial = uu * along_u * along_u + 2 * uv * along_u * along_v + vv * along_v * along_v
        slope = batch[UH * BATCH + i] * along_u + batch[VH * BATCH + i] * along_v

        fade = fading * (arc2 < tie2)
        surface = batch[H * BATCH + i] + fade * (arc2 + spread - tie2) / 2
        variance = abs(batch[HH * BATCH + i] + fade * (2 * slope + fade * radial))
        slope += fade * radial

        value, end, base = line(site, site.curvature, arc2, surface)
        rise, length = surface - site.height, surface - site.base
        # The quadrupoles nearly cancel, so they must not see the column widen as it rises.
        end *= 1 + site.curvature * length / 2 * arc2 * end * end
        end2, base2 = end * end, base * base
        moment = radial + 2 * rise * slope + rise * rise * variance
        of_end = (3 * moment * end2 - spread - variance) * end2 * end / 2
        of_base = (3 * radial * base2 - spread) * base2 * base / 2
        of_end += _fourth_order(spread, rise, end)
        of_base += _fourth_order(spread, site.base - site.height, base)
        # A sphere adds -length / (2 R distance) to a column, and that has a quadrupole too.
        bend = site.curvature / 2 * (length * of_base - slope * base2 * base)

        over, lever = max(end, base), max(abs(rise), abs(site.base - site.height))
        q = math.sqrt(6 * abs(spread)) * over  # width over distance
        uneven = 1 - (weight == 1) * (1 - 0.3 * q)  # A full block has no odd moments of position.
        error = (
            variance * (q + variance * over * over)
            + lever * math.sqrt(variance) * q * q
            + lever * abs(length) * q * q * q * uneven
        )
        mass = weight * batch[AREA * BATCH + i]
        batch[VALUE * BATCH + i] += mass * (value + of_base - of_end - bend)
        batch[ERROR * BATCH + i] += mass * error * over * over * over / 2
