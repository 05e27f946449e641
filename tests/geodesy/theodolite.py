"""A theodolite made of vectors, and field books with random damage."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from tests.support import SAMPLES

SECOND = 1 / 3600
_CELLS = st.sampled_from(
    [None, "", "x", "0", "90", "-90", "360", "1e308", "89 59 60", "12 S", "W", "2024-13-01"]
)
DAMAGE = st.lists(st.tuples(st.integers(0, 10), st.integers(0, 20), _CELLS), max_size=3)


def frame(longitude, latitude):
    """East, north and up."""
    lam, phi = np.radians([longitude, latitude])
    up = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    east = np.cross([0, 0, 1], up) / np.cos(phi)
    return east, np.cross(up, east), up


def sight(axes, reading, zenith, tilt=0.0, collimation=0.0):
    """Where a theodolite looks whose axis has its left end high by ``tilt`` seconds."""
    (east, north, up), a, z = axes, np.radians(reading), np.radians(zenith)
    ahead, right = np.sin(a) * east + np.cos(a) * north, np.cos(a) * east - np.sin(a) * north
    i, c = np.radians([tilt * SECOND, collimation * SECOND])
    top, axis = np.cos(i) * up + np.sin(i) * right, np.cos(i) * right - np.sin(i) * up
    return np.cos(c) * (np.cos(z) * top + np.sin(z) * ahead) + np.sin(c) * axis


def level(divisions):
    """The bubble runs toward the high end, the left, where B is first and A2 after reversal."""
    return {
        "level_a": 10.4 - divisions,
        "level_b": 9.6 + divisions,
        "level_a2": 10.4 + divisions,
        "level_b2": 9.6 - divisions,
    }


def damaged(name, damage):
    """A sample book with cells replaced. Row 10 stands for the whole column."""
    book = pd.read_csv(SAMPLES / f"geodesy/{name}.csv", dtype=object)
    for row, column, cell in damage:
        book.iloc[slice(None) if row == 10 else row, column % book.shape[1]] = cell
    return book
