"""Fields with known derivatives, on grids of every kind."""

import numpy as np
from affine import Affine

import geogis
from tests.support import CRS, EAST, NORTH, point_mass


def gradient(x, y, depth=1000.0, mass=1e12):
    """Of a point mass's gravity, in mGal/km."""
    squared = x**2 + y**2 + depth**2
    scale = 6.6743e-11 * mass * 1e8 / squared**2.5
    return {
        "east": -3 * scale * depth * x,
        "north": -3 * scale * depth * y,
        "down": scale * (3 * depth**2 - squared),
    }


def nodes(shape=(201, 201), cell=(100.0, 100.0), turn=0.0):
    """Metres east and north of the middle, and a function that makes a grid of values there."""
    cosine, sine = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    steps = np.array([[cosine, sine], [sine, -cosine]]) * cell
    west, north = (EAST, NORTH) - steps @ shape[::-1] / 2
    placing = Affine(*steps[0], west, *steps[1], north)
    empty = geogis.Grid(np.zeros(shape), placing, CRS, "mGal")
    x, y = empty.locate(*np.indices(shape))
    return x - EAST, y - NORTH, empty.with_values


def scattered_masses(x, y, seed, height=0.0):
    """Twelve masses of either sign under a map 20 km wide, some of them close to its edges."""
    random = np.random.default_rng(seed)
    return sum(
        point_mass(x - east, y - north, depth + height, random.normal() * 1e6 * depth**2)
        for east, north, depth in random.uniform((-9500, -9500, 600), (9500, 9500, 1500), (12, 3))
    )


def worst(found, expected):
    return np.nanmax(np.abs(getattr(found, "values", found) - expected))
