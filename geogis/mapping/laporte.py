"""La Porte's weighted paraboloid (Llordén, 1972), kept sane where stations are few or in a row.

The fitted value is a sum of the stations' values times factors λ. The gain Σ|λ| says how much the
fit amplifies their errors: near 1 among good neighbours, and hundreds beside a road. As it grows
the fit fades into a wider one, and at last into a damped plane, so the surface has no steps.
"""

import numpy as np
from numba import njit

from geogis.core.arrays import Floats
from geogis.mapping.buckets import Buckets, gather, make_buckets

_NEIGHBOURS = 32
_WIDENINGS = 3  # each doubles the radius
# The gains between which a fit fades out. A fixed radius cannot widen, so it is given more room.
_ADAPTIVE_GAINS, _FIXED_GAINS = (1.5, 3.0), (3.0, 5.0)
# The default u as a share of the radius; the second is the paper's.
_ADAPTIVE_U, _FIXED_U = 0.08, 0.01
_DAMPING = 0.05
# A misfit under this share of the values' spread leaves no errors to amplify.
_EXACT = 1e-3


class LaPorte:
    """The surface through stations. Without a radius, it adapts to their spacing."""

    def __init__(
        self, x: Floats, y: Floats, values: Floats, radius: float | None, smoothing: float | None
    ) -> None:
        self._points = make_buckets(x, y, values)
        self._radius = float(radius or 0)
        self._smoothing = -1.0 if smoothing is None else float(smoothing)

    def __call__(self, x: Floats, y: Floats) -> Floats:
        return np.asarray(_evaluate(self._points, x, y, self._radius, self._smoothing))


@njit(cache=True, nogil=True)
def _evaluate(points: Buckets, x: Floats, y: Floats, radius: float, smoothing: float) -> Floats:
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
            if trusted < gain < np.inf:
                gain *= _roughness(found, count, wide, work, 0)
            if gain < rejected:
                trust = left * min((rejected - gain) / (rejected - trusted), 1.0)
                total, left = total + trust * value, left - trust
            if left <= 0:
                break
        if left > 0:
            count = gather(points, x[at], y[at], reach, found)
            damping = _DAMPING * _roughness(found, count, reach, work, 3)
            total += left * _damped_plane(found, count, reach, least + share * reach, damping)
        result[at] = total
    return result


@njit(cache=True, nogil=True)
def _adapt(points: Buckets, x: float, y: float, guess: float, found: Floats) -> tuple[float, int]:
    """The radius R at which Σ(1 − d²/R²) is half of ``_NEIGHBOURS``, and the stations within it.

    Unlike the distance to the k-th station, this varies smoothly from node to node.
    """
    target, search = min(_NEIGHBOURS, len(points.x)) / 2, 1.1 * guess
    while True:
        count = gather(points, x, y, search, found)
        total = found[2, :count].sum()
        if count - total / search**2 >= target:
            break
        search *= 1.5
    while True:
        radius2, kept, kept_total = total / (count - target), 0, 0.0
        for at in range(count):
            distance2 = found[2, at]
            for field in range(4):
                found[field, kept] = found[field, at]
            inside = distance2 < radius2
            kept, kept_total = kept + inside, kept_total + distance2 * inside
        if kept == count or kept <= target:
            return np.sqrt(radius2), kept
        count, total = kept, kept_total


@njit(cache=True, nogil=True, inline="always")
def _weight(distance2: float, radius: float, u: float) -> float:
    # The floor keeps a node that falls on a station finite when u is zero.
    return ((radius * radius - distance2) / (distance2 + u * u + 1e-12 * radius * radius)) ** 2


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp"})
def _paraboloid(
    found: Floats, count: int, radius: float, u: float, a: Floats
) -> tuple[float, float]:
    """The paraboloid's value at the origin, and Σ|λ|."""
    if count < 6:
        return 0.0, np.inf
    s = sx = sy = sxx = sxy = syy = sxxx = sxxy = sxyy = syyy = 0.0
    sxxxx = sxxxy = sxxyy = sxyyy = syyyy = 0.0
    for at in range(count):
        x, y, w = found[0, at] / radius, found[1, at] / radius, _weight(found[2, at], radius, u)
        found[4, at] = w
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
    a[6, :5], a[6, 5] = 0.0, 1.0
    if not _solve(a, 0):
        return 0.0, np.inf
    value = gain = 0.0
    level, c = found[3, 0], a[6]
    for at in range(count):
        x, y = found[0, at] / radius, found[1, at] / radius
        factor = found[4, at] * ((c[0] * x + c[1] * y + c[3]) * x + (c[2] * y + c[4]) * y + c[5])
        value, gain = value + factor * (found[3, at] - level), gain + abs(factor)
    return level + value, gain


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


@njit(cache=True, nogil=True, error_model="numpy")
def _roughness(found: Floats, count: int, radius: float, a: Floats, first: int) -> float:
    """From 0, where the stations lie exactly on a paraboloid, to 1 for any real data.

    With ``first`` = 3 the surface is a plane.
    """
    if count <= (3 if first else 7):
        return 1.0
    a[:] = 0.0
    squares = 0.0
    for at in range(count):
        x, y, g = found[0, at] / radius, found[1, at] / radius, found[3, at] - found[3, 0]
        terms = (x * x, x * y, y * y, x, y, 1.0, g)
        squares += g * g
        for i in range(7):
            for j in range(min(i, 5) + 1):
                a[i, j] += terms[i] * terms[j]
    spread = squares - a[6, 5] ** 2 / count
    moments = (a[6, 0], a[6, 1], a[6, 2], a[6, 3], a[6, 4], a[6, 5])
    if not spread > 0 or not _solve(a, first):
        return 1.0
    for i in range(first, 6):
        squares -= a[6, i] * moments[i]
    # What is left below 1e-10 of the spread is rounding.
    return min(np.sqrt(max(squares / spread - 1e-10, 0.0)) / _EXACT, 1.0)


@njit(cache=True, nogil=True, error_model="numpy")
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
