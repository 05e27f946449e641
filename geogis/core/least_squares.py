"""Linear least squares in which each point brings several equations, and may be a blunder."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import fdtrc

from geogis.core.arrays import Bools, Floats

_RISK = 0.002  # of calling any sound point of a set a blunder
_LOOK_AHEAD = 10  # points taken out past the last blunder, since several hide one another
_LEAST_REDUNDANCY = 2.5


@dataclass(frozen=True)
class PointEquations:
    """``design @ unknowns = observed``, as points by components by unknowns.

    ``priors`` are further equations, each divided by its standard error, for unknowns that the
    points hardly determine.
    """

    design: Floats
    observed: Floats
    weights: Floats
    priors: Floats = field(default_factory=lambda: np.empty((0, 0)))
    prior_values: Floats = field(default_factory=lambda: np.empty(0))
    finest: float = 0.001  # Scatter below this is the rounding of the observations.


@dataclass(frozen=True)
class PointSolution:
    unknowns: Floats
    cofactors: Floats
    sigma: float  # of unit weight; NaN with no redundancy
    redundancy: float
    residuals: Floats  # observed less computed, at every point
    left_out: Floats  # the same, had the point not been used
    blunder_chance: Floats  # that a sound point would fit so badly; 1 where untested


def solve(equations: PointEquations, used: Bools) -> PointSolution:
    """Raises ``LinAlgError`` if the points used do not determine the unknowns."""
    root = np.sqrt(equations.weights) * used[:, None]
    design = equations.design * root[..., None]
    sigma = 1.0
    # The priors' weight depends on the scatter, which depends a little on them.
    for _ in range(6 if len(equations.priors) else 1):
        strength = max(np.nan_to_num(sigma, nan=1.0), equations.finest / 10)
        rows = design.reshape(-1, design.shape[2])
        unknowns, factor = _least_squares(
            np.vstack([rows, strength * equations.priors.reshape(-1, rows.shape[1])]),
            np.append(equations.observed * root, strength * equations.prior_values),
        )
        residuals = equations.observed - equations.design @ unknowns
        whitened = design @ factor
        leverage = whitened @ whitened.transpose(0, 2, 1)
        redundancy = float(np.count_nonzero(root) - np.einsum("nii", leverage).sum())
        squares = float(np.sum((residuals * root) ** 2))
        sigma = np.sqrt(squares / redundancy) if redundancy > 0.5 else np.nan
    scaled = _without_each(leverage, residuals * root)
    moved = np.einsum("nik,njk,nj->ni", equations.design @ factor, whitened, scaled)
    own = np.sum(scaled * residuals * root, axis=1)
    chance = _chance(own, np.count_nonzero(root, axis=1), squares, redundancy, equations.finest)
    return PointSolution(
        unknowns, factor @ factor.T, float(sigma), redundancy, residuals, residuals + moved, chance
    )


def _least_squares(design: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """The solution, and the factor F of its cofactors F Fᵀ."""
    norms = np.linalg.norm(design, axis=0)
    left, values, right = np.linalg.svd(design / np.where(norms, norms, 1), full_matrices=False)
    if len(values) < design.shape[1] or values[-1] <= 1e-9 * values[0]:
        raise np.linalg.LinAlgError
    factor = right.T / values / norms[:, None]
    return factor @ (left.T @ observed), factor


def _without_each(leverage: Floats, residuals: Floats) -> Floats:
    """Each point's weighted residual in the fit of the others; NaN if they cannot do without it."""
    identity = np.eye(leverage.shape[1])
    free = identity - leverage
    needed = np.linalg.eigvalsh(free)[:, 0] < 1e-8
    free[needed] = identity
    return np.where(needed[:, None], np.nan, np.linalg.solve(free, residuals[..., None])[..., 0])


def _chance(
    own: Floats, count: np.ndarray, squares: float, redundancy: float, finest: float
) -> Floats:
    """Fisher's test of each point against the scatter of the rest."""
    rest = redundancy - count
    testable = (count > 0) & (rest >= _LEAST_REDUNDANCY) & np.isfinite(own)
    count, rest = np.maximum(count, 1), np.maximum(rest, 1)
    variance = np.maximum((squares - own) / rest, finest**2)
    return np.where(testable, fdtrc(count, rest, np.maximum(own, 0) / count / variance), 1.0)


def find_blunders(equations: PointEquations, used: Bools) -> Bools:
    """Take the worst point out again and again. Blunders are those up to the last that fails."""
    kept, blunders, since = used.copy(), np.zeros(len(used), bool), 0
    for _ in range(max(1, int(used.sum()) // 3)):
        chance = solve(equations, kept).blunder_chance
        worst = int(np.argmin(chance))
        if chance[worst] == 1 or since == _LOOK_AHEAD:
            break
        kept[worst], since = False, since + 1
        if chance[worst] < _RISK / used.sum():
            blunders, since = used & ~kept, 0
    return blunders
