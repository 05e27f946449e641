"""La Porte's weighted paraboloid (Llordén, 1972), kept sane where stations are few or in a row.

The fitted value is a sum of the stations' values times factors λ. The gain Σ|λ| says how much the
fit amplifies their errors: near 1 among good neighbours, and hundreds beside a road. As it grows
the fit fades into a wider one, and at last into a damped plane, so the surface has no steps.
"""

import numpy as np
from numba import njit, uint64

from geogis.core.arrays import Floats
from geogis.mapping.gridding.coverage import averaged
from geogis.mapping.gridding.samples import Buckets, Interpolator, Scatter, gather, make_buckets

_NEIGHBOURS = 32
_WIDENINGS = 3  # each doubles the radius
# The gains between which a fit fades out. A fixed radius cannot widen, so it is given more room.
_ADAPTIVE_GAINS, _FIXED_GAINS = (1.5, 3.0), (3.0, 5.0)
# The default u as a share of the radius; the second is the paper's.
_ADAPTIVE_U, _FIXED_U = 0.08, 0.01
_DAMPING = 0.05
# A misfit under this share of the values' spread leaves no errors to amplify.
_EXACT = 1e-3
_FAST = {"reassoc", "contract", "arcp"}


class LaPorte(Interpolator):
    """Without a radius, it adapts. With a ``cell``, readings are first averaged in squares."""

    def __init__(
        self, points: Scatter, radius: float | None, smoothing: float | None, cell: float | None
    ) -> None:
        points = averaged(points, cell)[0]
        self._points = make_buckets(points.x, points.y, points.values)
        self._options = float(radius or 0), -1.0 if smoothing is None else float(smoothing)
        self._exact = _is_exact(self._points)

    def at(self, x: Floats, y: Floats) -> Floats:
        return np.asarray(_evaluate(self._points, x, y, *self._options, self._exact))[None]


def _is_exact(points: Buckets) -> bool:
    """Whether most neighbourhoods lie on a paraboloid, as computed values can.

    In real data a few do by chance, where values are rounded, and those must not be trusted.
    """
    if len(points.x) < _NEIGHBOURS:
        return True  # Too few to tell; each fit is still checked.
    found, work = np.empty((5, len(points.x) + 1)), np.empty((7, 6))
    roughness = []
    for at in np.linspace(0, len(points.x) - 1, 31).astype(int):
        reach, count = _adapt(points, points.x[at], points.y[at], 3 * points.size, found)
        roughness.append(min(_roughness(found, count, reach, work, first) for first in (0, 3)))
    return bool(np.median(roughness) < 1)


@njit(cache=True, nogil=True, forceinline=True)
def _evaluate(
    points: Buckets, x: Floats, y: Floats, radius: float, smoothing: float, exact: bool
) -> Floats:
    """A ``radius`` of zero adapts; a negative ``smoothing`` follows the radius."""
    found, work = np.empty((5, len(points.x) + 1)), np.empty((7, 6))
    result, reach, fixed = np.full(len(x), np.nan), radius or 3 * points.size, radius > 0
    trusted, rejected = _FIXED_GAINS if fixed else _ADAPTIVE_GAINS
    share = 0.0 if smoothing >= 0 else _FIXED_U if fixed else _ADAPTIVE_U
    least = max(smoothing, 0.0)
    for at in range(len(x)):
        if fixed:
            count = gather(points, x[at], y[at], reach, found)
            if count < 3:
                continue
        else:
            reach, count = _adapt(points, x[at], y[at], reach, found)
        total, left, wide = 0.0, 1.0, reach
        for level in range(1 if fixed else _WIDENINGS + 1):
            if level:
                wide *= 2
                count = gather(points, x[at], y[at], wide, found)
            value, gain = _paraboloid(found, count, wide, least + share * wide, work)
            if exact and trusted < gain < np.inf:
                gain *= _roughness(found, count, wide, work, 0)
            if gain < rejected:
                trust = left * min((rejected - gain) / (rejected - trusted), 1.0)
                total, left = total + trust * value, left - trust
            if left <= 0:
                break
        if left > 0:
            count = gather(points, x[at], y[at], reach, found)
            damping = _DAMPING * (_roughness(found, count, reach, work, 3) if exact else 1.0)
            total += left * _damped_plane(found, count, reach, least + share * reach, damping)
        result[at] = total
    return result


@njit(cache=True, nogil=True, forceinline=True)
def _adapt(points: Buckets, x: float, y: float, guess: float, found: Floats) -> tuple[float, int]:
    """The radius R at which Σ(1 − d²/R²) is half of ``_NEIGHBOURS``, and the stations within it.

    Unlike the distance to the k-th station, this varies smoothly from node to node.
    """
    target, search = min(_NEIGHBOURS, len(points.x)) / 2, 1.15 * guess
    while True:
        count = gather(points, x, y, search, found)
        inside, total = _inside(found, count, search**2)
        if inside - total / search**2 >= target:
            break
        search *= 1.3
    while True:
        radius2, before = total / (inside - target), inside
        inside, total = _inside(found, count, radius2)
        if inside == before or inside <= target:
            break
    kept = uint64(0)
    for at in range(count):
        dx, dy, distance2, value = found[0, at], found[1, at], found[2, at], found[3, at]
        found[0, kept], found[1, kept], found[2, kept], found[3, kept] = dx, dy, distance2, value
        kept += uint64(distance2 < radius2)
    return np.sqrt(radius2), inside


@njit(cache=True, nogil=True, fastmath=_FAST, forceinline=True)
def _inside(found: Floats, count: int, radius2: float) -> tuple[int, float]:
    """How many are within the radius, and the sum of their squared distances."""
    inside, total = 0, 0.0
    for at in range(count):
        within = found[2, at] < radius2
        inside, total = inside + within, total + found[2, at] * within
    return inside, total


@njit(cache=True, nogil=True, inline="always")
def _weight(distance2: float, radius: float, u: float) -> float:
    # The floor keeps a node that falls on a station finite when u is zero.
    return ((radius * radius - distance2) / (distance2 + u * u + 1e-12 * radius * radius)) ** 2


@njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST, forceinline=True)
def _paraboloid(
    found: Floats, count: int, radius: float, u: float, a: Floats
) -> tuple[float, float]:
    """The paraboloid's value at the origin, and Σ|λ|."""
    if count < 6:
        return 0.0, np.inf
    for at in range(count):
        found[4, at] = _weight(found[2, at], radius, u)
    _normal_matrix(found, count, radius, a)
    for term in range(6):
        a[6, term] = term == 5
    if not _solve(a, 0):
        return 0.0, np.inf
    value = gain = 0.0
    level, c = found[3, 0], (a[6, 0], a[6, 1], a[6, 2], a[6, 3], a[6, 4], a[6, 5])
    for at in range(count):
        x, y = found[0, at] / radius, found[1, at] / radius
        factor = found[4, at] * ((c[0] * x + c[1] * y + c[3]) * x + (c[2] * y + c[4]) * y + c[5])
        value, gain = value + factor * (found[3, at] - level), gain + abs(factor)
    return level + value, gain


@njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST, forceinline=True)
def _normal_matrix(found: Floats, count: int, radius: float, a: Floats) -> None:
    """With the weights in ``found[4]``."""
    s = sx = sy = sxx = sxy = syy = sxxx = sxxy = sxyy = syyy = 0.0
    sxxxx = sxxxy = sxxyy = sxyyy = syyyy = 0.0
    for at in range(count):
        x, y, w = found[0, at] / radius, found[1, at] / radius, found[4, at]
        xx, xy, yy = w * x * x, w * x * y, w * y * y
        s, sx, sy, sxx, sxy, syy = s + w, sx + w * x, sy + w * y, sxx + xx, sxy + xy, syy + yy
        sxxx, sxxy, sxyy, syyy = sxxx + xx * x, sxxy + xx * y, sxyy + yy * x, syyy + yy * y
        sxxxx, sxxxy, sxxyy = sxxxx + xx * x * x, sxxxy + xx * x * y, sxxyy + xx * y * y
        sxyyy, syyyy = sxyyy + yy * x * y, syyyy + yy * y * y
    # The lower half of the normal matrix, for the terms x², xy, y², x, y, 1.
    a[0, 0] = sxxxx
    a[1, 0], a[1, 1] = sxxxy, sxxyy
    a[2, 0], a[2, 1], a[2, 2] = sxxyy, sxyyy, syyyy
    a[3, 0], a[3, 1], a[3, 2], a[3, 3] = sxxx, sxxy, sxyy, sxx
    a[4, 0], a[4, 1], a[4, 2], a[4, 3], a[4, 4] = sxxy, sxyy, syyy, sxy, syy
    a[5, 0], a[5, 1], a[5, 2], a[5, 3], a[5, 4], a[5, 5] = sxx, sxy, syy, sx, sy, s


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _solve(a: Floats, first: int) -> bool:
    """Solve ``a[first:6, first:6] x = a[6]`` in place, by LDLᵀ. False if it is singular."""
    for j in range(first, 6):
        pivot = a[j, j]
        for k in range(first, j):
            pivot -= a[j, k] * a[k, j]
        if not pivot > 1e-11 * a[j, j]:
            return False
        inverse = 1 / pivot
        for i in range(j + 1, 7):
            entry = a[i, j]
            for k in range(first, j):
                entry -= a[i, k] * a[k, j]
            a[i, j] = entry * inverse
            if i < 6:
                a[j, i] = entry
    for j in range(4, first - 1, -1):
        for i in range(j + 1, 6):
            a[6, j] -= a[i, j] * a[6, i]
    return True


@njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST, forceinline=True)
def _roughness(found: Floats, count: int, radius: float, a: Floats, first: int) -> float:
    """From 0, where the stations lie exactly on a paraboloid, to 1 for any real data.

    With ``first`` = 3 the surface is a plane.
    """
    if count <= (3 if first else 7):
        return 1.0
    squares = gxx = gxy = gyy = gx = gy = total = 0.0
    level = found[3, 0]
    for at in range(count):
        x, y, g = found[0, at] / radius, found[1, at] / radius, found[3, at] - level
        gxx, gxy, gyy = gxx + g * x * x, gxy + g * x * y, gyy + g * y * y
        gx, gy, total, squares = gx + g * x, gy + g * y, total + g, squares + g * g
    for at in range(count):
        found[4, at] = 1.0
    _normal_matrix(found, count, radius, a)
    moments, spread = (gxx, gxy, gyy, gx, gy, total), squares - total**2 / count
    for term in range(6):
        a[6, term] = moments[term]
    if not spread > 0 or not _solve(a, first):
        return 1.0
    for i in range(first, 6):
        squares -= a[6, i] * moments[i]
    # What is left below 1e-10 of the spread is rounding.
    return min(np.sqrt(max(squares / spread - 1e-10, 0.0)) / _EXACT, 1.0)


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def _damped_plane(found: Floats, count: int, radius: float, u: float, damping: float) -> float:
    """A weighted plane that goes level in any direction in which the stations do not spread."""
    total = mean_x = mean_y = mean = 0.0
    for at in range(count):
        w = found[4, at] = _weight(found[2, at], radius, u)
        total, mean = total + w, mean + w * found[3, at]
        mean_x, mean_y = mean_x + w * found[0, at], mean_y + w * found[1, at]
    mean_x, mean_y, mean = mean_x / total, mean_y / total, mean / total
    xx = yy = damping * total * (mean_x**2 + mean_y**2 + 1e-12 * radius**2)
    xy = xg = yg = 0.0
    for at in range(count):
        x, y, g, w = found[0, at] - mean_x, found[1, at] - mean_y, found[3, at] - mean, found[4, at]
        xx, xy, yy = xx + w * x * x, xy + w * x * y, yy + w * y * y
        xg, yg = xg + w * x * g, yg + w * y * g
    determinant = xx * yy - xy * xy
    if not determinant > 1e-12 * xx * yy:
        return mean
    return mean - (mean_x * (yy * xg - xy * yg) + mean_y * (xx * yg - xy * xg)) / determinant
