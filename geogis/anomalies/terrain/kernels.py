"""The attraction of columns of rock, each reaching from a surface to a base level.

Results are downward and in metres: times G and the density they are accelerations. They change
sign where the surface is above the base. The terrain correction is their sum, with the base at the
station's height.

A prism, on a flat Earth
------------------------
A thin vertical column attracts by ∫ z dz / ℓ³ = 1/ℓ(base) − 1/ℓ(surface), where ℓ is the distance
from the station. A prism is therefore the difference of two integrals of 1/ℓ over a level
rectangle (``_sheet``). The divergence theorem turns each into a sum over the four sides. A side at
the distance d, which runs from t₀ to t₁ at the height z, adds (``_edge``)

    d · ln((t₁ + ℓ₁) / (t₀ + ℓ₀)) − z · [atan(d t / (d² + z² + z ℓ))] from t₀ to t₁.

A thin column, on a sphere
--------------------------
With the station at the radius r₀ and the column at the angle ψ from it, the potential per unit of
solid angle is V = ∫ r² dr / ℓ from r₁ to r₂, and ℓ² = (r − r₀)² + r r₀ (2 sin ψ/2)². V is
homogeneous of degree 2 in r₀, r₁ and r₂, so by Euler's theorem

    r₀ ∂V/∂r₀ + r₁ ∂V/∂r₁ + r₂ ∂V/∂r₂ = 2 V,  with ∂V/∂r₁ = −r₁²/ℓ₁ and ∂V/∂r₂ = r₂²/ℓ₂.

The downward attraction is −∂V/∂r₀ = (r₂³/ℓ₂ − r₁³/ℓ₁ − 2 V) / r₀ (``line``). The first two terms
are the flat formula, bent. The third is smaller by ℓ / R, so it is enough to take r² as r₁ r₂, and
∫ dr / ℓ along a straight segment is 2 atanh((r₂ − r₁) / (ℓ₁ + ℓ₂)). On the station's equidistant
map, a unit of area has the solid angle (sin ψ / ψ) / R². A prism on the sphere is the flat prism
plus the difference between the bent and the flat column on its axis (``prism``).

A block of many cells
---------------------
Far off, a block is a thin column at its centroid plus the next term of 1/ℓ at each of its two ends
(``add_blocks``). For offsets δ from the centroid, which have zero mean,

    mean(1/|ℓ + δ|) ≈ 1/ℓ + (3 mean((ℓ·δ)²) / ℓ² − mean(δ²)) / (2 ℓ³).

The means follow from the block's second moments of position and height. The third-order term is
left out, and its size is the error by which a block is split. The fourth-order term of a level
square does not average out, so it is kept (``_fourth_order``): mean(δ⁴) is 7/5 of mean(δ²)², and
the Legendre polynomial P₄ averages over directions to 3/8 of its value at the angle of elevation.
The loops over a batch of blocks have no branches and read one array at fixed offsets, so that the
compiler turns them into vector instructions. They work in float32, as the blocks are stored, which
takes eight at a time. So ``line`` has the column's length as a factor of every term, and nothing
cancels; and constants are written ``f32(2)``, since a plain 2 would bring float64 back.

The near zone
-------------
The DEM's own cells would put a false cliff beside a station near a cell's edge. So the nearest
prisms are centred on the station, and take their heights from the DEM bilinearly (``near_zone``).
For a station at a cell's centre they are the DEM's cells.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from geogis.anomalies.terrain.quadtree import (
    COVER,
    FIELDS,
    HH,
    UH,
    UU,
    UV,
    VH,
    VV,
    WEIGHT,
    Blocks,
    H,
    U,
    V,
)
from geogis.core.arrays import Floats

NEAR_CELLS = 2  # on each side of the station's cell
AFLOAT = 0.5  # m: a station this close to the top of the water is on it, not on the ground

_GRADED = np.concatenate([2.0 ** np.arange(-6, -1.5, 0.5), [0.5, 0.7, 0.9, 1.2, 1.5, 2, 2.5]])
# Where the prisms meet, in cells from the station.
NEAR_ZONES = {
    "prisms": np.array([-1.5, -0.5, 0.5, 1.5]),
    "sloping": np.concatenate([-_GRADED[::-1], _GRADED]),
}

BATCH = 136  # no power of two, or the fields of a block would compete for one line of the cache
# A batch has BATCH numbers for each field of a block, and for each of these. The centre counts
# cells from the station.
CENTRE_U, CENTRE_V, DISTANCE, AREA, SHARE, VALUE, ERROR = range(FIELDS, FIELDS + 7)
BATCH_SIZE = (FIELDS + 7) * BATCH
LANES = 8  # The loops run over a multiple of this, so that every block takes the same instructions.

Batch = NDArray[np.float32]
f32: Any = np.float32
# Without approximate division, which differs between makers of processors.
FAST = {"contract", "nnan", "ninf", "nsz"}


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


@njit(cache=True, nogil=True, fastmath=FAST, forceinline=True)
def place(site: Site, u: float, v: float) -> tuple[float, float]:
    """Metres from the station to the point ``u`` columns and ``v`` rows from it."""
    x = (site.xu + site.xuu * u + site.xuv * v) * u + (site.xv + site.xvv * v) * v
    y = (site.yuu * u + site.yuv * v) * u + (site.yv + site.yvv * v) * v
    return x, y


@njit(cache=True, nogil=True, fastmath=FAST, forceinline=True)
def sides(site: Site, u: float, v: float) -> tuple[float, float, float, float]:
    """The x and y of one column's step, and of one row's, at that point."""
    return (
        site.xu + f32(2) * site.xuu * u + site.xuv * v,
        f32(2) * site.yuu * u + site.yuv * v,
        site.xv + site.xuv * u + f32(2) * site.xvv * v,
        site.yv + site.yuv * u + f32(2) * site.yvv * v,
    )


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", inline="always")
def line(site: Site, curvature: float, arc2: float, surface: float) -> tuple[float, float, float]:
    """A thin radial column, per unit of area on the station's equidistant map of sea level.

    ``arc2`` is its squared distance on that map. Also returns one over the distance to each end.
    Radii are in Earth radii.
    """
    one, length, angle2 = f32(1), surface - site.base, arc2 * (curvature * curvature)
    here, base = one + curvature * site.height, one + curvature * site.base
    end, rise, drop = one + curvature * surface, surface - site.height, site.base - site.height
    # (2 sin ψ/2)² is ψ² (1 − ψ²/12), and sin ψ / ψ below is 1 − ψ²/6.
    chord2 = arc2 * (one - angle2 * f32(1 / 12)) * here
    to_end, to_base = math.sqrt(rise * rise + chord2 * end), math.sqrt(drop * drop + chord2 * base)
    over_end, over_base, t = one / to_end, one / to_base, length / (to_end + to_base)
    # r₁³/ℓ₁ − r₂³/ℓ₂ is r₁³ (1/ℓ₁ − 1/ℓ₂) − (r₂³ − r₁³)/ℓ₂.
    nearer = t * (rise + drop + chord2 * curvature) * over_end * over_base
    wider = curvature * length * (base * base + end * (base + end))
    # The potential is 2 atanh(t). Curvature scales it down, so a Padé approximant is enough.
    atanh = t * (f32(15) - f32(4) * (t * t)) / (f32(15) - f32(9) * (t * t))
    value = base * base * base * nearer - wider * over_end + f32(4) * curvature * base * end * atanh
    return value * (one - angle2 * f32(1 / 6)) * (one / here), over_end, over_base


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


@njit(cache=True, nogil=True, fastmath=FAST, forceinline=True)
def on_rim(site: Site, distance: float, half_diagonal: float) -> float:
    """The radius of the ring's edge that may cut a block; zero if neither does."""
    outer = site.outer if distance + half_diagonal > site.outer else f32(0)
    return site.inner if (distance - half_diagonal < site.inner) & (site.inner > 0) else outer


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", forceinline=True)
def ring_share(site: Site, x: float, y: float, width: float, length: float) -> float:
    """The share of a small rectangle that lies in the ring."""
    distance, across, along = math.sqrt(x * x + y * y) + f32(1e-9), x * width, y * length
    depth = max(math.sqrt(across * across + along * along) / distance, min(width, length))
    within_outer = min(max(f32(0.5) + (site.outer - distance) / depth, f32(0)), f32(1))
    within_inner = min(max(f32(0.5) + (site.inner - distance) / depth, f32(0)), f32(1))
    return within_outer - (within_inner if site.inner > 0 else f32(0))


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


@njit(cache=True, nogil=True)
def surfaces(cells: Blocks, column: float, row: float) -> tuple[float, float, float]:
    """The ground at a point (NaN in a void), and the level and weight of any water beside it."""
    if cells[int(row), int(column), 0, COVER] == 0:
        return np.nan, 0.0, 0.0
    top, left = int(row - 0.5), int(column - 0.5)
    ground = total = level = water = 0.0
    for r in range(top, top + 2):
        for c in range(left, left + 2):
            share = (1 - abs(row - 0.5 - r)) * (1 - abs(column - 0.5 - c)) * cells[r, c, 0, COVER]
            ground, total = ground + share * cells[r, c, 0, H], total + share
            if cells.shape[2] > 1 and share > 0 and cells[r, c, 1, WEIGHT] > water:
                level, water = cells[r, c, 1, H], cells[r, c, 1, WEIGHT]
    return ground / total, level, water


@njit(cache=True, nogil=True)
def footing(site: Site, cells: Blocks, top: int, left: int) -> tuple[float, float]:
    """The station's height above the DEM or the water it is on, and how far to lift the ground."""
    ground, level, water = surfaces(cells, site.column - left, site.row - top)
    if water > 0 and ground < level and abs(site.height - level) <= AFLOAT:
        return site.height - level, 0.0
    mismatch = site.height - ground
    return mismatch, mismatch if site.tie_radius > 0 and not np.isnan(ground) else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def lifted(site: Site, lift: float, distance2: float) -> float:
    """The lift of the ground, which fades to nothing at the tie radius."""
    if distance2 >= site.tie_radius**2:
        return 0.0
    return lift * (1 - distance2 / site.tie_radius**2)


@njit(cache=True, nogil=True)
def _prism_edge(inside: Floats, index: int, position: float) -> float:
    """The edges of the prisms: those of ``inside``, between the zone's two borders."""
    first = -NEAR_CELLS - (position - math.floor(position))
    last = first + 2 * NEAR_CELLS + 1
    if index == 0 or index > len(inside):
        return first if index == 0 else last
    return min(max(inside[index - 1], first), last)


@njit(cache=True, nogil=True)
def near_zone(
    site: Site, lift: float, edges: Floats, cells: Blocks, top: int, left: int
) -> tuple[float, float, float]:
    """The near zone's attraction, and its areas with and without data."""
    total = covered = missing = 0.0
    for i in range(len(edges) + 1):
        v0, v1 = _prism_edge(edges, i, site.row), _prism_edge(edges, i + 1, site.row)
        for j in range(len(edges) + 1):
            u0, u1 = _prism_edge(edges, j, site.column), _prism_edge(edges, j + 1, site.column)
            if u1 - u0 < 1e-9 or v1 - v0 < 1e-9:
                continue
            u, v = (u0 + u1) / 2, (v0 + v1) / 2
            x, y = place(site, u, v)
            width, length = (u1 - u0) * site.xu, (v1 - v0) * site.yv
            ground, level, water = surfaces(cells, site.column + u - left, site.row + v - top)
            if np.isnan(ground):
                missing += ring_prism(site, x, y, width, length, site.base)[1]
                continue
            ground += lifted(site, lift, x**2 + y**2)
            value, area = ring_prism(site, x, y, width, length, ground)
            if water > 0 and ground < level:
                value += water * (ring_prism(site, x, y, width, length, level)[0] - value)
            total, covered = total + value, covered + area
    return total, covered, missing


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", forceinline=True)
def measure_blocks(site: Site, size: float, batch: Batch, count: int) -> None:
    """Find each block's distance and area, and on a rim its share; clear its value and error."""
    width, length = size * site.xu, size * math.sqrt(site.xv * site.xv + site.yv * site.yv)
    count, reaching = count + -count % LANES, 0
    for i in range(count):
        u, v = batch[CENTRE_U * BATCH + i], batch[CENTRE_V * BATCH + i]
        x, y = place(site, u, v)
        xu, yu, xv, yv = sides(site, u, v)
        batch[DISTANCE * BATCH + i] = distance = math.sqrt(x * x + y * y)
        batch[AREA * BATCH + i] = abs(xu * yv - xv * yu) * (size * size)
        batch[VALUE * BATCH + i] = batch[ERROR * BATCH + i] = 0.0
        reaching += distance + width + length > site.outer
    if reaching or site.inner > 0:
        for i in range(count):
            x, y = place(site, batch[CENTRE_U * BATCH + i], batch[CENTRE_V * BATCH + i])
            batch[SHARE * BATCH + i] = ring_share(site, x, y, width, length)


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", forceinline=True)
def _spread_terms(spread: float, moment: float, rise: float, over: float, variance: float) -> float:
    """What the width of a block adds to 1/ℓ at one of its ends.

    The fourth-order term is a level square's, averaged over directions. Without it the sum is
    biased.
    """
    over2 = over * over
    sine2, size2 = rise * rise * over2, spread * over2
    second = (f32(3) * moment * over2 - spread - variance) * over2 * f32(0.5)
    legendre = (f32(35) * sine2 - f32(30)) * sine2 + f32(3)
    return (second + f32(21 / 40 / 8) * size2 * size2 * legendre) * over


@njit(cache=True, nogil=True, fastmath=FAST, error_model="numpy", forceinline=True)
def add_blocks(site: Site, lift: float, size: float, batch: Batch, count: int) -> None:
    """Add the attraction of one layer of each block, and an estimate of its error.

    A block is a thin column at its centroid, plus the quadrupoles of its two ends.
    """
    zero, half, one, two = f32(0), f32(0.5), f32(1), f32(2)
    tie2, drop = site.tie_radius * site.tie_radius, site.base - site.height
    fading = -two * lift / max(tie2, f32(1e-9))
    for i in range((count + LANES - 1) // LANES * LANES):
        u = batch[CENTRE_U * BATCH + i] + batch[U * BATCH + i] * size
        v = batch[CENTRE_V * BATCH + i] + batch[V * BATCH + i] * size
        weight, area = batch[WEIGHT * BATCH + i], batch[AREA * BATCH + i]
        uu, uv, vv = batch[UU * BATCH + i], two * batch[UV * BATCH + i], batch[VV * BATCH + i]
        x, y = place(site, u, v)
        xu, yu, xv, yv = sides(site, u, v)
        xu, yu, xv, yv = xu * size, yu * size, xv * size, yv * size
        along_u, along_v = x * xu + y * yu, x * xv + y * yv
        arc2 = max(x * x + y * y, area)  # A nearer block is split anyway, and might overflow.
        # The variance of position, in all; and outward, times the distance squared.
        spread = uu * (xu * xu + yu * yu) + uv * (xu * xv + yu * yv) + vv * (xv * xv + yv * yv)
        radial = (uu * along_u + uv * along_v) * along_u + vv * along_v * along_v
        slope = batch[UH * BATCH + i] * along_u + batch[VH * BATCH + i] * along_v

        fade = fading if arc2 < tie2 else zero
        surface = batch[H * BATCH + i] + fade * (arc2 + spread - tie2) * half
        variance = abs(batch[HH * BATCH + i] + fade * (two * slope + fade * radial))
        slope += fade * radial

        value, end, base = line(site, site.curvature, arc2, surface)
        rise, length = surface - site.height, surface - site.base
        # The quadrupoles nearly cancel, so they must not see the column widen as it rises.
        end *= one + half * site.curvature * length * arc2 * end * end
        moment = radial + rise * (two * slope + rise * variance)
        of_end = _spread_terms(spread, moment, rise, end, variance)
        of_base = _spread_terms(spread, radial, drop, base, zero)
        # A sphere adds -length / (2 R distance) to a column, and that has a quadrupole too.
        bend = half * site.curvature * (length * of_base - slope * base * base * base)

        over, lever = max(end, base), max(abs(rise), abs(drop))
        q = math.sqrt(f32(6) * abs(spread)) * over  # width over distance
        uneven = f32(0.3) * q if weight == one else one  # A full block has no odd moments.
        error = variance * (q + variance * over * over) + lever * q * q * (
            math.sqrt(variance) + abs(length) * q * uneven
        )
        mass = weight * area
        batch[VALUE * BATCH + i] += mass * (value + (of_base - of_end) - bend)
        batch[ERROR * BATCH + i] += mass * over * over * over * error * half
