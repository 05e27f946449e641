"""Head-wave times as a delay at each end, and a run along the refractor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu
from scipy.spatial import KDTree

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr

BESIDE = 2.0  # detector spacings, within which a shot is on the spread
_NEIGHBOURS = 64


@dataclass(frozen=True)
class Breaks:
    """The usable picks. ``shot`` and ``detector`` are rows of ``xy`` and ``hole``."""

    shot: Ints
    detector: Ints
    time: Floats
    weight: Floats  # One over the error, or 1 if none is `stated`.
    stated: bool
    xy: Floats
    hole: Floats  # The depth of the shot at each point.

    @cached_property
    def offset(self) -> Floats:
        return np.asarray(np.linalg.norm(self.xy[self.detector] - self.xy[self.shot], axis=1))

    @cached_property
    def slant(self) -> Floats:
        """The path of the direct wave."""
        return np.asarray(np.hypot(self.offset, self.hole[self.shot]))


@dataclass(frozen=True)
class TimeTerms:
    """Arrays have one entry for each point, and NaN where it has no such part."""

    delay: Floats
    shot_delay: Floats
    slowness: float
    ground_delay: Floats  # At every point: interpolated, or the nearest detector's.
    ties: sparse.csr_array  # From the detectors' delays to those of the shots within the spread.
    stretched: Floats  # How many spacings a shot is from the detector whose delay it had to take.
    rms: float
    variance: float  # Of unit weight.
    factors: SuperLU
    scale: Floats
    free_slowness: bool

    def times(self, breaks: Breaks) -> Floats:
        at_shot = np.where(np.isnan(self.shot_delay), self.ground_delay, self.shot_delay)
        ends = at_shot[breaks.shot] + self.ground_delay[breaks.detector]
        return np.asarray(ends + breaks.offset * self.slowness)

    def _covariances(self, unknowns: Ints) -> Floats:
        unit = np.zeros((len(self.scale), len(unknowns)))
        unit[unknowns, np.arange(len(unknowns))] = self.scale[unknowns]
        return np.asarray(self.variance * self.scale[:, None] * self.factors.solve(unit))

    def with_slowness(self) -> Floats:
        """The covariance of each unknown with the slowness, which is the last of them."""
        if not self.free_slowness:
            return np.zeros(len(self.scale))
        return self._covariances(np.array([len(self.scale) - 1]))[:, 0]

    def delay_errors(self) -> tuple[Floats, Floats]:
        """The variance of each detector's delay, and its covariance with the slowness."""
        known = np.flatnonzero(np.isfinite(self.delay))
        variance, shared = np.full((2, len(self.delay)), np.nan)
        for part in np.array_split(np.arange(len(known)), 1 + len(known) // 256):
            variance[known[part]] = self._covariances(part)[part, np.arange(len(part))]
        shared[known] = self.with_slowness()[: len(known)]
        return variance, shared


def solve(
    breaks: Breaks, used: Bools, below: Bools, saved: Floats, slowness: float | None
) -> TimeTerms:
    """Fit the ``used`` picks. ``slowness`` is the refractor's, if it is known.

    A shot that is ``below`` the layer has no delay. One in the layer has that of the ground above
    it, less the time ``saved`` by its hole.
    """
    shot, detector, offset = breaks.shot[used], breaks.detector[used], breaks.offset[used]
    if slowness is None and not _reversed(breaks.xy, shot, detector):
        raise _one_sided()
    detectors, shots, points = np.unique(detector), np.unique(shot), len(breaks.xy)
    near, inside, spacings = _neighbours(breaks.xy, detectors)
    tied = inside & ~below
    forced = _anchors(shot, detector, tied | below, spacings)
    own = shots[~(tied | below | forced)[shots]]
    # From the unknowns (detectors, then shots of their own) to the delay of the shot at a point.
    of_shot = sparse.hstack(
        [_rows(near, tied | forced)[:, detectors], _selector(own, points).T], format="csr"
    )
    lead = np.where(tied | forced, saved, 0.0)
    design = of_shot[shot] + _selector(np.searchsorted(detectors, detector), of_shot.shape[1])
    observed = breaks.time[used] + lead[shot] - offset * (slowness or 0.0)
    if slowness is None:
        design = sparse.hstack([design, sparse.csr_array(offset[:, None])], format="csr")
    weight = breaks.weight[used]
    unknowns, factors, scale = _least_squares(_rows(design, weight), observed * weight)
    residual, spare = observed - design @ unknowns, len(shot) - len(unknowns)
    variance = np.sum((residual * weight) ** 2) / spare if spare else np.nan
    delay, shot_delay = np.full((2, points), np.nan)
    delay[detectors] = unknowns[: len(detectors)]
    shot_delay[shots] = (of_shot @ unknowns[: of_shot.shape[1]] - lead)[shots]
    return TimeTerms(
        delay,
        shot_delay,
        slowness or float(unknowns[-1]),
        near @ np.nan_to_num(delay),
        _rows(near, tied),
        np.where(forced, spacings, np.nan),
        float(np.sqrt(np.mean(residual**2))),
        float(np.fmax(variance, 1) if breaks.stated else variance),
        factors,
        scale,
        slowness is None,
    )


def _selector(columns: Ints, width: int) -> sparse.csr_array:
    count = len(columns)
    return sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, width))


def _rows(matrix: sparse.csr_array, factors: Floats | Bools) -> sparse.csr_array:
    return sparse.csr_array(matrix.multiply(factors[:, None].astype(float)))


def _least_squares(design: sparse.csr_array, observed: Floats) -> tuple[Floats, SuperLU, Floats]:
    normal = design.T @ design
    scale = 1 / np.sqrt(normal.diagonal())
    # The trace added to the diagonal turns a singular matrix into a tiny pivot.
    scaled = _rows(_rows(normal, scale).T, scale) + 1e-15 * sparse.identity(len(scale))
    try:
        factors = splu(sparse.csc_matrix(scaled), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    except RuntimeError:
        raise _undetermined() from None
    if np.abs(factors.U.diagonal()).min() < 1e-9:
        raise _undetermined()
    return scale * factors.solve(scale * (design.T @ observed)), factors, scale


def _reversed(xy: Floats, shot: Ints, detector: Ints) -> bool:
    """Whether two detectors have been reached from opposite sides."""
    way = xy[detector] - xy[shot]
    _, first, group = np.unique(detector, return_index=True, return_inverse=True)
    return len(np.unique(detector[np.sum(way * way[first][group], axis=1) < 0])) > 1


def _neighbours(xy: Floats, detectors: Ints) -> tuple[sparse.csr_array, Bools, Floats]:
    """Weights that interpolate at each point between the detectors on either side of it.

    A point that is not between two takes the nearest. Also returns which points are between two,
    and how many spacings each is from the nearest.
    """
    points, places = np.flatnonzero(np.isfinite(xy).all(axis=1)), np.unique(xy[detectors], axis=0)
    spacing = np.median(KDTree(places).query(places, [2])[0]) if len(places) > 1 else 1.0
    ranks = list(range(1, min(_NEIGHBOURS, len(detectors)) + 1))
    gaps, found = KDTree(xy[detectors]).query(xy[points], ranks)
    found, rows = detectors[found], np.arange(len(points))
    reach, steps = xy[points] - xy[found[:, 0]], xy[found] - xy[found[:, :1]]
    lengths = np.maximum(np.sum(steps**2, axis=2), 1e-12)
    part = np.einsum("pk,pnk->pn", reach, steps) / lengths
    aside = np.linalg.norm(reach[:, None] - part[..., None] * steps, axis=2)
    # Off the end of one line, a detector of the next is no neighbour.
    between = (part > 0) & (aside <= BESIDE * spacing)
    second = between.argmax(axis=1)
    share = np.where(between.any(axis=1), part[rows, second], 0.0)
    weights = sparse.csr_array(
        (np.r_[1 - share, share], (np.tile(points, 2), np.r_[found[:, 0], found[rows, second]])),
        (len(xy), len(xy)),
    )
    inside, spacings = np.zeros(len(xy), bool), np.full(len(xy), np.inf)
    spacings[points] = gaps[:, 0] / spacing
    inside[points] = between.any(axis=1) | (spacings[points] < 0.02)
    return weights, inside, spacings


def _anchors(shot: Ints, detector: Ints, fixed: Bools, spacings: Floats) -> Bools:
    """The shots that must take the nearest detector's delay, as all of a spread are off its ends.

    Otherwise a constant could pass from its shots to its detectors.
    """
    points = len(fixed)
    links = sparse.coo_matrix((np.ones(len(shot)), (shot, detector + points)), (2 * points,) * 2)
    spread, shots = connected_components(links, directed=False)[1], np.unique(shot)
    forced = np.zeros(points, bool)
    for loose in np.setdiff1d(spread[shots], spread[shots[fixed[shots]]]):
        own = shots[spread[shots] == loose]
        forced[own[spacings[own] <= max(BESIDE, 1.01 * spacings[own].min())]] = True
    return forced


def _one_sided() -> InputError:
    return InputError(
        tr(
            "The refracted picks reach the detectors from one side only, so the refractor's "
            "velocity cannot be told from its dip. Add a reverse shot, or give "
            "--refractor-velocity.",
            "Los arribos refractados llegan a los detectores desde un solo lado, así que la "
            "velocidad del refractor no se distingue de su buzamiento. Agregue un tiro inverso, o "
            "indique --refractor-velocity.",
        )
    )


def _undetermined() -> InputError:
    return InputError(
        tr(
            "The refracted picks are too few to fix the delays and the velocity. Add shots, lower "
            "--min-offset, or give --refractor-velocity.",
            "Los arribos refractados son muy pocos para fijar los retardos y la velocidad. Agregue "
            "tiros, reduzca --min-offset, o indique --refractor-velocity.",
        )
    )
