"""The focus of one event: where to start, which minimum to take, its errors and its faults."""

from dataclasses import dataclass, replace

import numpy as np
from pyproj import Geod

from geogis.core.arrays import Bools, Floats
from geogis.other_methods.earthquakes.descent import DEEPEST, Misfit, Trials, descend
from geogis.other_methods.earthquakes.flat_layers import FlatLayers
from geogis.other_methods.earthquakes.options import Descent
from geogis.other_methods.earthquakes.whole_earth import WholeEarth

Model = FlatLayers | WholeEarth

LOST_WEIGHT = 0.1  # A pick with less is over three standard deviations off.
_USUAL_DEPTH = 10e3  # m, the agencies' convention where the picks give none
_NORMAL_WEIGHT = 0.656  # the mean that Cauchy's loss leaves to picks with normal errors
_AS_GOOD = 4.0  # in χ²: two standard deviations of one unknown
_MODEL_ERROR, _MOST_MODEL_ERROR = 0.01, 1.0  # of the travel time; s
_ROUGHLY = 1e-3  # of the network's size


@dataclass(frozen=True, eq=False)
class Picks:
    """The picks of one event, with their stations. Times count from the earliest."""

    model: Model
    geod: Geod
    longitude: Floats
    latitude: Floats
    height: Floats
    wave: np.ndarray
    arrival: Floats
    sd: Floats
    robust: Bools

    def take(self, which: np.ndarray) -> "Picks":
        names = "longitude", "latitude", "height", "wave", "arrival", "sd", "robust"
        return replace(self, **{name: getattr(self, name)[which] for name in names})

    @property
    def places(self) -> int:
        return len(set(zip(self.longitude, self.latitude, strict=True)))

    @property
    def first_station(self) -> Floats:
        """As a focus at sea level."""
        first = self.arrival.argmin()
        return np.array([[self.longitude[first], self.latitude[first], 0.0]])

    @property
    def aperture(self) -> float:
        return float(self.seen_from(self.first_station)[1].max())

    def seen_from(self, foci: Floats) -> tuple[Floats, Floats]:
        """Azimuth and distance of each station, by focus."""
        ends = np.broadcast_arrays(foci[:, :1], foci[:, 1:2], self.longitude, self.latitude)
        x0, y0, x1, y1 = (np.array(end) for end in ends)
        azimuth, _, distance = self.geod.inv(x0, y0, x1, y1)
        return azimuth % 360, distance

    def times(self, foci: Floats) -> tuple[Floats, Floats]:
        azimuth, distance = self.seen_from(foci)
        depth, height = np.broadcast_arrays(foci[:, 2:], self.height)
        found = np.empty((3, *distance.shape))
        for wave in set(self.wave):
            own = self.wave == wave
            rays = (values[:, own].ravel() for values in (distance, depth, height))
            found[:, :, own] = self.model.times(wave, *rays).reshape(3, len(foci), -1)
        time, slowness, by_depth = found
        east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        return time, np.stack([-slowness * east, -slowness * north, by_depth], axis=-1)

    def moved(self, foci: Floats, steps: Floats) -> Floats:
        """Steps are metres east, north and down."""
        east, north, down = steps.T
        azimuth, length = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        longitude, latitude, _ = self.geod.fwd(foci[:, 0], foci[:, 1], azimuth, length)
        return np.column_stack([longitude, latitude, foci[:, 2] + down])


@dataclass(frozen=True, eq=False)
class Hypocentre:
    focus: Floats
    origin: float
    covariance: Floats  # east, north, depth and time; NaN for a depth that was held
    weight: Floats
    rms: float
    gap: float
    nearest: float
    flags: tuple[str, ...]


def can_locate(picks: Picks) -> bool:
    """Two stations leave a mirror image, whatever they read."""
    return picks.places >= 3


def find_hypocentre(
    picks: Picks, method: Descent, fix_depth: float | None, model_sd: float | None
) -> Hypocentre:
    """``model_sd`` is added to each pick's error. By default it follows the travel times."""
    first, station, aperture = np.argsort(picks.arrival), picks.first_station, picks.aperture
    # The ground at the epicentre is not known: the stations that felt it first stand for it.
    ground = -float(picks.height[first[:5]].max())
    usual = max(min(_USUAL_DEPTH, ground + aperture / 2), ground)
    held = usual if fix_depth is None and len(first) < 4 else fix_depth
    bounds = (ground, DEEPEST) if held is None else (held, held)

    station[0, 2] = usual if held is None else held
    starts = _starts(picks, station, aperture, bounds)
    if model_sd is None:
        rough = Misfit(picks, picks.arrival, _likely_errors(picks, starts[0]), picks.robust)
        trials = descend(rough, starts, "marquardt", bounds, aperture, _ROUGHLY * aperture)[0]
        sd = _likely_errors(picks, trials.focus[trials.cost.argmin()])
    else:
        sd = np.hypot(picks.sd, model_sd)
    misfit = Misfit(picks, picks.arrival, sd, picks.robust)
    trials, settled = descend(misfit, starts, method, bounds, aperture)
    best = trials.take([int(trials.cost.argmin())])

    if held is None and _depth_sd(misfit, best) > min(aperture, 50e3):
        # On a bound or a layer's top the derivative says little, so the other depth is tried.
        others = descend(misfit, trials.focus, method, (usual, usual), aperture)
        if others[0].cost.min() - best.cost[0] < _AS_GOOD * _variance_factor(misfit, best, 4):
            held, (trials, settled) = usual, others
    flags = ["fixed depth"] if held is not None and fix_depth is None else []
    return _judged(picks, misfit, trials, settled, bounds if held is None else None, flags)


def _likely_errors(picks: Picks, focus: Floats) -> Floats:
    """Each pick's own error and that of the model, which grows along the ray."""
    travel = picks.times(focus[None])[0][0]
    return np.hypot(picks.sd, np.minimum(_MODEL_ERROR * travel, _MOST_MODEL_ERROR))


def _starts(picks: Picks, station: Floats, aperture: float, bounds: tuple[float, float]) -> Floats:
    """Several depths below the best of a coarse search, and the best places on other sides."""
    radius = np.minimum(aperture * np.array([0.03, 0.12, 0.3, 0.6, 1.2, 3]), 15e6)
    turn = np.radians(np.arange(10, 360, 45))[:, None]
    steps = np.stack([radius * np.sin(turn), radius * np.cos(turn), 0 * radius * turn], axis=-1)
    places = picks.moved(station.repeat(steps.size // 3, axis=0), steps.reshape(-1, 3))
    origins = picks.arrival - picks.times(places)[0]
    spread = np.abs(origins - np.median(origins, axis=1, keepdims=True)).sum(axis=1)
    spread = spread.reshape(len(turn), -1)
    sides = np.argsort(spread.min(axis=1))
    best = places.reshape(steps.shape)[sides, spread.argmin(axis=1)[sides]]
    if bounds[0] == bounds[1]:
        return best
    column = best[:1].repeat(6, axis=0)
    column[:, 2] = bounds[0] + min(aperture, 600e3) * np.array([0.01, 0.04, 0.1, 0.2, 0.4, 0.9])
    return np.vstack([column, best[1 : 4 if len(origins.T) > 12 else None]])


def _variance_factor(misfit: Misfit, best: Trials, unknowns: int) -> float:
    """How much worse the picks fit than their errors say. They never fit better."""
    sizes = np.sort(np.abs(best.residual[0]) / misfit.sd)
    if len(sizes) <= unknowns:
        return 1.0
    if not misfit.robust.any():
        return max(float(sizes @ sizes) / (len(sizes) - unknowns), 1.0)
    # A robust fit passes through as many picks as it has unknowns, and those tell nothing.
    scatter = 1.4826 * np.median(sizes[unknowns:])
    return max(float(scatter**2 * best.weight.mean()) / _NORMAL_WEIGHT, 1.0)


def _covariance(misfit: Misfit, best: Trials, free_depth: bool) -> Floats:
    free = np.array([True, True, free_depth, True])
    design = np.column_stack([best.slopes[0], np.ones(len(misfit.sd))])[:, free]
    design *= (np.sqrt(best.weight[0]) / misfit.sd)[:, None]
    scale = np.array([1e-4, 1e-4, 1e-4, 1])[free]  # s/m, so that the columns are alike in size
    _, values, vectors = np.linalg.svd(design / scale, full_matrices=False)
    root = vectors.T / np.maximum(values, 1e-7 * values[0]) / scale[:, None]
    covariance = np.full((4, 4), np.nan)
    covariance[np.ix_(free, free)] = root @ root.T * _variance_factor(misfit, best, free.sum())
    return covariance


def _depth_sd(misfit: Misfit, best: Trials) -> float:
    return float(np.sqrt(_covariance(misfit, best, True)[2, 2]))


def _judged(
    picks: Picks,
    misfit: Misfit,
    trials: Trials,
    settled: Bools,
    bounds: tuple[float, float] | None,
    flags: list[str],
) -> Hypocentre:
    """The best of the trials. ``bounds`` are those of a depth that was free."""
    at = int(trials.cost.argmin())
    best = trials.take([at])
    focus, residual, weight = best.focus[0], best.residual[0], best.weight[0]
    on_bound = bounds is not None and not bounds[0] + 1 < focus[2] < bounds[1] - 1
    free_depth = bounds is not None and not on_bound
    covariance = _covariance(misfit, best, free_depth)
    azimuth, distance = (values[0] for values in picks.seen_from(best.focus))
    counted = weight >= min(LOST_WEIGHT, weight.max())
    around = np.sort(azimuth[counted])
    gap = float(np.diff(around, append=around[0] + 360).max())
    rms = float(np.sqrt(np.average(residual**2, weights=misfit.sd**-2)))
    alike = trials.cost < best.cost[0] + _AS_GOOD * _variance_factor(misfit, best, 3 + free_depth)
    faults = {
        "poor fit": _fits_poorly(picks, best),
        "depth at bound": on_bound,
        "ambiguous": _lie_apart(picks, trials.focus[alike & settled], focus, covariance),
        "unconstrained": covariance[0, 0] + covariance[1, 1] > picks.aperture**2,
        "not converged": not settled[at],
        "no spare pick": len(weight) <= 3 + free_depth,
        "gap": gap > 180,
    }
    flags = [*flags, *(name for name, found in faults.items() if found)]
    origin, nearest = float(best.origin[0]), float(distance[counted].min())
    return Hypocentre(focus, origin, covariance, weight, rms, gap, nearest, tuple(flags))


def _fits_poorly(picks: Picks, best: Trials) -> bool:
    """One pick in four is far off, by a measure that does not depend on the loss."""
    off = np.abs(best.residual[0]) > 3 * _likely_errors(picks, best.focus[0])
    return bool(off.mean() > 0.25)


def _lie_apart(picks: Picks, foci: Floats, focus: Floats, covariance: Floats) -> bool:
    """Whether any of these minima is far outside the errors of ``focus``."""
    start = np.tile(focus, (len(foci), 1))
    distance = picks.geod.inv(start[:, 0], start[:, 1], foci[:, 0], foci[:, 1])[2]
    across, down = np.sqrt(covariance[0, 0] + covariance[1, 1]), np.sqrt(covariance[2, 2])
    return bool(((distance > 4 * across) | (np.abs(foci[:, 2] - focus[2]) > 4 * down)).any())
