"""The attraction of a vertical column of rock that reaches from a surface up to a base level.

Results are downward, in metres: times G and the density they are accelerations. They change sign
where the surface is above the base. The terrain correction is their sum with the base at the
station's height.
"""

import math
from typing import NamedTuple

from numba import njit


class Site(NamedTuple):
    """A station, and how it sees the lattice of cells around it."""

    column: float  # on the lattice, where a cell's centre is at a half
    row: float
    height: float
    base: float
    inner: float  # the ring that is summed, in metres
    outer: float
    curvature: float  # 1 / the Earth's radius, or 0
    tie_radius: float
    # Metres on the ground from a step (u, v) on the lattice, with x along the station's row:
    # x = xu u + xv v + xuu u² + xuv u v + xvv v², and y likewise.
    xu: float
    xv: float
    xuu: float
    xuv: float
    xvv: float
    yv: float
    yuu: float
    yuv: float
    yvv: float


@njit(cache=True, nogil=True, fastmath=True, forceinline=True)
def place(site: Site, u: float, v: float) -> tuple[float, float]:
    """Metres from the station to the point ``u`` columns and ``v`` rows from it."""
    x = (site.xu + site.xuu * u + site.xuv * v) * u + (site.xv + site.xvv * v) * v
    y = (site.yuu * u + site.yuv * v) * u + (site.yv + site.yvv * v) * v
    return x, y


@njit(cache=True, nogil=True, fastmath=True, forceinline=True)
def sides(site: Site, u: float, v: float) -> tuple[float, float, float, float]:
    """The x and y of one column's step, and of one row's, at that point."""
    return (
        site.xu + 2 * site.xuu * u + site.xuv * v,
        2 * site.yuu * u + site.yuv * v,
        site.xv + site.xuv * u + 2 * site.xvv * v,
        site.yv + site.yuv * u + 2 * site.yvv * v,
    )


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", inline="always")
def line(site: Site, curvature: float, arc2: float, surface: float) -> tuple[float, float, float]:
    """A thin radial column, per unit of area on the station's equidistant map of sea level.

    ``arc2`` is its squared distance on that map. Also returns one over the distance to each end.

    The potential of a radial column is
    homogeneous of degree 2 in the radii, so by Euler's theorem its radial derivative is two end
    terms and twice the potential itself. Radii are in Earth radii.
    """
    here, base = 1 + curvature * site.height, 1 + curvature * site.base
    end, rise, drop = 1 + curvature * surface, surface - site.height, site.base - site.height
    chord2 = arc2 * (1 - arc2 * curvature * curvature / 12) * here
    to_end, to_base = math.sqrt(rise * rise + chord2 * end), math.sqrt(drop * drop + chord2 * base)
    over_end, over_base = 1 / to_end, 1 / to_base
    # The potential is 2 atanh(t). Curvature scales it down, so a Padé approximant is enough.
    t = (surface - site.base) / (to_end + to_base)
    potential = 2 * end * base * t * (15 - 4 * t * t) / (15 - 9 * t * t)
    value = base * base * base * over_base - end * end * end * over_end + 2 * curvature * potential
    return value * (1 - arc2 * curvature * curvature / 6) / here, over_end, over_base


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def _edge(across: float, start: float, stop: float, z: float, r0: float, r1: float) -> float:
    """What one side of a rectangle adds to its potential. ``r0``, ``r1`` reach the side's ends."""
    if abs(across) < 1e-9:
        return 0.0
    foot2 = across**2 + z**2
    # Written so that nothing cancels on either side of the foot of the perpendicular.
    low = start + r0 if start >= 0 else foot2 / (r0 - start)
    high = stop + r1 if stop >= 0 else foot2 / (r1 - stop)
    total = across * math.log(high / low)
    if z > 0:
        t0, t1 = across * start / (foot2 + z * r0), across * stop / (foot2 + z * r1)
        total -= z * math.atan2(t1 - t0, 1 + t0 * t1)
    return total


@njit(cache=True, nogil=True, forceinline=True)
def _sheet(x0: float, x1: float, y0: float, y1: float, z: float) -> float:
    """The integral of 1 / distance over a level rectangle, ``z`` above or below the origin."""
    r00, r01 = math.sqrt(x0**2 + y0**2 + z**2), math.sqrt(x0**2 + y1**2 + z**2)
    r10, r11 = math.sqrt(x1**2 + y0**2 + z**2), math.sqrt(x1**2 + y1**2 + z**2)
    return (
        _edge(x1, y0, y1, z, r10, r11)
        - _edge(x0, y0, y1, z, r00, r01)
        + _edge(y1, x0, x1, z, r01, r11)
        - _edge(y0, x0, x1, z, r00, r10)
    )


@njit(cache=True, nogil=True, forceinline=True)
def prism(site: Site, x: float, y: float, width: float, length: float, surface: float) -> float:
    """A right prism centred on (x, y), in closed form, plus what curvature does to its axis."""
    if surface == site.base:
        return 0.0
    x0, x1, y0, y1 = x - width / 2, x + width / 2, y - length / 2, y + length / 2
    total = _sheet(x0, x1, y0, y1, abs(site.base - site.height))
    total -= _sheet(x0, x1, y0, y1, abs(surface - site.height))
    if site.curvature > 0:
        arc2 = x**2 + y**2 + (width**2 + length**2) / 12
        bent = line(site, site.curvature, arc2, surface)[0] - line(site, 0.0, arc2, surface)[0]
        total += width * length * bent
    return total


@njit(cache=True, nogil=True, fastmath=True, forceinline=True)
def on_rim(site: Site, distance: float, half_diagonal: float) -> float:
    """The radius of the ring's edge that may cut a block; zero if neither does."""
    if distance - half_diagonal < site.inner and site.inner > 0:
        return site.inner
    return site.outer if distance + half_diagonal > site.outer else 0.0


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", forceinline=True)
def ring_share(site: Site, x: float, y: float, width: float, length: float) -> float:
    """The share of a small rectangle that lies in the ring."""
    distance = math.sqrt(x**2 + y**2) + 1e-9
    depth = max(math.sqrt((x * width) ** 2 + (y * length) ** 2) / distance, min(width, length))
    share = min(max(0.5 + (site.outer - distance) / depth, 0.0), 1.0)
    if site.inner > 0:
        share -= min(max(0.5 + (site.inner - distance) / depth, 0.0), 1.0)
    return share


@njit(cache=True, nogil=True, forceinline=True)
def ring_prism(
    site: Site, x: float, y: float, width: float, length: float, surface: float
) -> tuple[float, float]:
    """The part of a prism that lies in the ring, and that part's area."""
    distance, half = math.sqrt(x**2 + y**2), math.sqrt(width**2 + length**2) / 2
    if distance - half >= site.outer or distance + half <= site.inner:
        return 0.0, 0.0
    rim = on_rim(site, distance, half)
    if rim == 0:
        return prism(site, x, y, width, length, surface), width * length
    pieces = min(math.ceil(16 * max(width, length) / rim), 32)
    width, length, total, area = width / pieces, length / pieces, 0.0, 0.0
    for row in range(pieces):
        for column in range(pieces):
            px, py = x + (column - (pieces - 1) / 2) * width, y + (row - (pieces - 1) / 2) * length
            share = ring_share(site, px, py, width, length)
            if share > 0:
                total += share * prism(site, px, py, width, length, surface)
                area += share * width * length
    return total, area
