"""The four solar and four lunar terms of whole days.

A term a sin(θ + phase) is the complex number a exp(i phase). Arrays of hours are days by 24, with
each day's level taken out. Angles are in radians.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geogis.core.arrays import Floats

Vectors = NDArray[np.complex128]

ORDERS = np.arange(1, 5)
_SHRUNK = np.sinc(ORDERS / 24)  # by taking hourly means
_J2000, _CENTURY = 946_728_000, 36525 * 86400  # s
_LEAST_DAYS = 10
_MOST_ALIKE = 0.6  # the mean of the days' unit vectors at 2ν; at 1, L cannot be told from S


class Terms(NamedTuple):
    """S1 to S4 and L1 to L4, which are NaN where the days cannot give them."""

    vectors: Vectors
    sd: Floats  # of one component of each vector


def moon_age(seconds: Floats) -> Floats:
    """ν, the mean Moon's angle from the mean Sun, at seconds since 1970."""
    return np.radians((297.8501921 + 445267.1114034 * (seconds - _J2000) / _CENTURY) % 360)


def waves(seconds: Floats, longitude: float) -> Vectors:
    """exp(iθ) of the eight terms, along a last axis, as they appear in hourly means."""
    time = 2 * np.pi * (seconds % 86400 / 86400 + longitude / 360)
    solar = _SHRUNK * np.exp(1j * time[..., None] * ORDERS)
    both = np.concatenate([solar, solar * np.exp(-2j * moon_age(seconds))[..., None]], axis=-1)
    return both - both.mean(axis=1, keepdims=True)


def least_squares(seconds: Floats, values: Floats, longitude: float) -> Terms:
    """All terms in one fit. The errors take the days as independent, but not their hours."""
    days, ages = len(values), moon_age(seconds.mean(axis=1))
    lunar = days >= _LEAST_DAYS and abs(np.exp(2j * ages).mean()) < _MOST_ALIKE
    count = 8 if lunar else 4
    unit = waves(seconds, longitude)[..., :count]
    design = np.concatenate([unit.imag, unit.real], axis=-1)
    flat = design.reshape(-1, 2 * count)
    inverse = np.linalg.inv(flat.T @ flat)
    fitted = inverse @ (values.ravel() @ flat)
    pulls = np.einsum("dht,dh->dt", design, values - design @ fitted) @ inverse
    variances = (pulls**2).sum(axis=0) * days / (days - count / 4)
    found = Terms(np.full(8, np.nan, complex), np.full(8, np.nan))
    found.vectors[:count] = fitted[:count] + 1j * fitted[count:]
    found.sd[:count] = np.sqrt((variances[:count] + variances[count:]) / 2)
    return found


def by_groups(seconds: Floats, values: Floats, longitude: float) -> Terms:
    """Affolter's way: the harmonics of each day, in six groups of the Moon's age."""
    solar = waves(seconds, longitude)[..., :4]
    daily = 1j * np.einsum("dhn,dh->dn", solar.conj(), values) / 12 / _SHRUNK**2
    days, mean = len(daily), daily.mean(axis=0)
    # The age to the nearest hour: 0, 1, 12 and 13 are the first group.
    group = np.round(moon_age(seconds.mean(axis=1)) * 12 / np.pi).astype(int) % 12 // 2
    counts = np.bincount(group, minlength=6)
    scatter = np.sqrt((np.abs(daily - mean) ** 2).sum(axis=0) / (2 * days - 2))
    found = Terms(np.full(8, np.nan, complex), np.full(8, np.nan))
    found.vectors[:4], found.sd[:4] = mean, scatter / np.sqrt(days)
    if counts.min() >= 2:
        means = np.array([daily[group == at].mean(axis=0) for at in range(6)])
        turns = np.exp(1j * np.pi / 3 * (np.arange(6) + 0.25))
        widened = 1 / np.sinc(1 / 6)  # A group spans 60° of 2ν, which shrinks its mean.
        within = np.sqrt((np.abs(daily - means[group]) ** 2).sum(axis=0) / (2 * days - 12))
        found.vectors[4:] = widened * turns @ (means - mean) / 6
        found.sd[4:] = widened * within * np.sqrt((1 / counts).sum()) / 6
    return found
