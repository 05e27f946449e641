"""Dix's interval velocities and depths of one velocity function, with their errors."""

import numpy as np

from geogis.core.arrays import Floats

FASTEST_INTERVAL = 7000.0  # m/s: above any sedimentary rock
COLUMNS = (
    *("interval_velocity", "interval_velocity_sd", "average_velocity"),
    *("depth", "depth_sd"),
)


def squared_interval(above: tuple[float, float], below: tuple[float, float]) -> float:
    """The square of the velocity between two pairs of two-way time and rms velocity."""
    (t1, v1), (t2, v2) = above, below
    return (v2**2 * t2 - v1**2 * t1) / (t2 - t1) if t2 > t1 else 0.0


def dix(
    twt: Floats, rms: Floats, twt_sd: Floats, rms_sd: Floats, covariance: Floats | float = 0.0
) -> dict[str, Floats]:
    """``COLUMNS`` for times that rise from above zero, where every interval has a velocity.

    The errors of different rows are taken as independent. ``covariance`` is within a row.
    """
    step = np.diff(twt, prepend=0.0)
    interval = np.sqrt(np.diff(rms**2 * twt, prepend=0.0) / step)
    depth = np.cumsum(interval * step / 2)

    def variance(by_sum: Floats, by_time: Floats) -> Floats:
        """What each row adds, from the derivatives by its V²t, and by its t at a fixed V²t."""
        by_rms, by_twt = 2 * rms * twt * by_sum, rms**2 * by_sum + by_time
        shared = 2 * by_rms * by_twt * covariance
        return np.maximum((by_rms * rms_sd) ** 2 + (by_twt * twt_sd) ** 2 + shared, 0)

    def from_above(values: Floats) -> Floats:
        return np.concatenate([[0.0], values[:-1]])

    # A row is the base of one interval and the top of the next.
    next_interval, next_step = np.roll(interval, -1), np.roll(step, -1)
    as_base = variance(1 / (2 * interval * step), -interval / (2 * step))
    as_top = variance(1 / (2 * next_interval * next_step), -next_interval / (2 * next_step))
    # Below both, its effects on the two thicknesses nearly cancel.
    as_both = variance((1 / interval - 1 / next_interval) / 4, (interval - next_interval) / 4)
    depth_variance = from_above(np.cumsum(as_both)) + variance(1 / (4 * interval), interval / 4)
    results = interval, np.sqrt(as_base + from_above(as_top)), 2 * depth / twt
    return dict(zip(COLUMNS, (*results, depth, np.sqrt(depth_variance)), strict=True))
