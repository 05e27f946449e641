"""Fit one event's times with a hyperbola and with a line, and say which they follow."""

from dataclasses import dataclass, replace

import numpy as np

from geogis.core.arrays import Floats
from geogis.other_methods.seismic.quantities import FASTEST

_FINEST = 1e-6  # s: no pick is better, though a computed one may fit better
_CLEARLY = 4.0  # A gain in χ² of two standard deviations.


@dataclass(frozen=True)
class Event:
    """The flag is empty for a hyperbola that a reflector can give."""

    flag: str
    computed: Floats
    twt: float = np.nan
    twt_sd: float = np.nan
    velocity: float = np.nan
    velocity_sd: float = np.nan
    covariance: float = np.nan  # Of the two.
    dip: float = np.nan
    dip_sd: float = np.nan
    statics_factor: float = np.nan
    statics_factor_sd: float = np.nan


@dataclass(frozen=True)
class _Picks:
    time: Floats
    weight: Floats
    stated: bool  # Whether the weights are one over an error.


@dataclass(frozen=True)
class _Fit:
    unknowns: Floats
    covariance: Floats
    computed: Floats
    squares: float
    variance: float  # Of unit weight.

    @property
    def sd(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.covariance)))


def is_split(offset: Floats) -> bool:
    """Whether both sides of the shot reach far enough to tell dip from velocity."""
    counts = (offset < 0).sum(), (offset > 0).sum()
    reach = -offset.min(), offset.max()
    return bool(min(counts) >= 2 and min(reach) >= 0.2 * max(reach))


def fit_event(
    offset: Floats, time: Floats, weight: Floats, stated: bool, static: Floats, dipping: bool
) -> Event:
    """``time`` includes the detectors' ``static``. With ``dipping``, t² has a term in x."""
    distinct = len(np.unique(offset if dipping else np.abs(offset)))
    if distinct < 3 + dipping:
        return Event("few picks", np.full(len(time), np.nan))
    picks, reach = _Picks(time, weight, stated), np.abs(offset).max()
    x = offset / reach
    powers = np.column_stack([x**0, x**2, x][: 2 + dipping])
    sides = np.column_stack([x**0, np.abs(x), x][: 2 + dipping])
    curve, line = _hyperbola(picks, powers), _solved(picks, sides, time)
    event = _judged(curve, line, reach)
    # The mean of the statics cannot be told from the event's time.
    pattern = static.mean() - static
    if np.ptp(pattern) < _FINEST or len(time) < 4 + dipping:
        return event
    free = _hyperbola(picks, powers, pattern)
    if np.linalg.cond(np.column_stack([powers, pattern / np.ptp(pattern)])) > 1e6:
        return event
    extra, sd = free.unknowns[-1], free.sd[-1]
    # A second passage adds 1 or more. A line that fits better is still a line.
    repeated = extra > max(0.5, 3 * sd) and free.squares < line.squares
    flag = "statics" if repeated else event.flag
    return replace(event, flag=flag, statics_factor=1 + extra, statics_factor_sd=sd)


def _solved(picks: _Picks, design: Floats, observed: Floats) -> _Fit:
    inverse = np.linalg.pinv(design * picks.weight[:, None])
    unknowns = inverse @ (observed * picks.weight)
    residual = observed - design @ unknowns
    squares = float(np.sum((residual * picks.weight) ** 2))
    variance = max(squares / (len(observed) - len(unknowns)), 1 if picks.stated else _FINEST**2)
    return _Fit(unknowns, variance * inverse @ inverse.T, picks.time - residual, squares, variance)


def _hyperbola(picks: _Picks, powers: Floats, pattern: Floats | None = None) -> _Fit:
    """Least squares in t, by Gauss-Newton. The unknowns are the terms of t², which may be negative.

    A ``pattern`` is added to the times with a factor, which is the last unknown.
    """
    curve, count = picks.time, powers.shape[1]
    for _ in range(30):
        # Near the curve c, the root of u is u/2c + c/2.
        design = powers / (2 * curve[:, None])
        design = design if pattern is None else np.column_stack([design, pattern])
        fit, before = _solved(picks, design, picks.time - curve / 2), curve
        curve = np.sqrt(np.maximum(powers @ fit.unknowns[:count], picks.time**2 / 100))
        if np.abs(curve - before).max() < 1e-10:
            break
    return fit


def _judged(curve: _Fit, line: _Fit, reach: float) -> Event:
    (apex, bend), (apex_sd, bend_sd) = curve.unknowns[:2], curve.sd[:2]
    gain = (line.squares - curve.squares) / min(line.variance, curve.variance)
    if bend < -3 * bend_sd and gain > -_CLEARLY:
        return Event("wrong curve", curve.computed, np.sqrt(abs(apex)))
    rising = line.unknowns[1] > 3 * line.sd[1]
    # A direct wave is both: a line, and a hyperbola with its apex at time zero.
    if gain < -_CLEARLY or (rising and apex <= 2 * apex_sd):
        slope, sd = line.unknowns[1], line.sd[1]
        speed = (reach / slope, reach * sd / slope**2) if rising else (np.nan, np.nan)
        return Event("straight", line.computed, line.unknowns[0], line.sd[0], *speed)
    if apex <= 0:
        return Event("short spread", curve.computed)
    twt = np.sqrt(apex)
    if bend <= 5 * bend_sd:  # The velocity would be unsure by over a tenth.
        return Event("short spread", curve.computed, twt, apex_sd / (2 * twt))
    velocity = reach / np.sqrt(bend)
    by_apex, by_bend = 1 / (2 * twt), -velocity / (2 * bend)
    # A line that fits as well is no rival if no wave travels that fast.
    unrivalled = gain > _CLEARLY or abs(line.unknowns[1]) < reach / FASTEST
    event = Event(
        "" if unrivalled else "short spread",
        curve.computed,
        twt,
        by_apex * apex_sd,
        velocity,
        -by_bend * bend_sd,
        by_apex * by_bend * curve.covariance[0, 1],
    )
    if len(curve.unknowns) == 2:
        return event
    per_tilt = 1 / (2 * np.sqrt(apex * bend))
    sine = curve.unknowns[2] * per_tilt
    if abs(sine) >= 1:
        return replace(event, flag="impossible")
    slopes = np.array([-sine / (2 * apex), -sine / (2 * bend), per_tilt]) / np.sqrt(1 - sine**2)
    dip_sd = np.sqrt(slopes @ curve.covariance @ slopes)
    return replace(event, dip=np.degrees(np.arcsin(sine)), dip_sd=np.degrees(dip_sd))
