"""The fields of polygons in a section, as sums over their edges.

Each edge stands for a face of the body, endless or ``2 * half`` long across the section. With x
along the section and z up, ``u`` runs along the edge and ``w`` along its outward normal, both
from the station. I(u, w) is the integral of 1/r over the face.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.constants import MGAL, G
from geogis.core.language import tr
from geogis.core.tiles import run_tiles
from geogis.models.bodies import body_edges

_PAIRS_PER_TILE = 200_000
_TINY = 1e-30  # m. It keeps a station on a vertex from giving 0 × ∞.
_NT = 100.0  # μ₀ / 4π, in nT per A/m


@dataclass(frozen=True)
class _Faces:
    start: Floats
    end: Floats
    along: Floats
    outward: Floats
    half: Floats

    def seen_from(self, stations: Floats) -> tuple[Floats, Floats]:
        """``u`` of both ends (first axis) and ``w``, for each station (rows) and edge."""
        ends = np.stack([self.start, self.end])[:, None] - stations[:, None]
        return np.sum(ends * self.along, -1), np.sum(ends[0] * self.outward, -1)

    def slopes(self, u: Floats, w: Floats) -> tuple[Floats, Floats]:
        """The derivatives of I along u and w."""
        endless, b = np.isinf(self.half), np.where(np.isinf(self.half), 1, self.half)
        flat = np.maximum(np.hypot(u, w), _TINY)
        by_u = 2 * np.where(endless, -np.log(flat), np.arcsinh(b / flat))
        stretch = np.where(endless, 1, np.hypot(flat, b) / b)
        return by_u, -2 * np.sign(w) * np.arctan2(u, np.abs(w) * stretch)


def unit_gravity(shapes: np.ndarray, lengths: Floats, stations: Floats) -> Floats:
    """Downward gravity in mGal per kg/m³, by station (rows) and body."""
    return _sum_edges(_gravity, shapes, lengths, stations)


def unit_magnetics(shapes: np.ndarray, lengths: Floats, stations: Floats, field: Floats) -> Floats:
    """The anomaly along ``field`` in nT per A/m, by magnetisation's component, station and body.

    Vectors have their components across the section, along it and down.
    """
    xx, xz, zz = _NT * _sum_edges(_tensor, shapes, lengths, stations)
    across, along, down = field
    # The ends of a finite body are no edges of the polygon. Laplace's equation gives their part.
    return np.stack([-(xx + zz) * across, xx * along - xz * down, zz * down - xz * along])


def _gravity(faces: _Faces, stations: Floats) -> Floats:
    u, w = faces.seen_from(stations)
    by_u, by_w = faces.slopes(u, w)
    # An endless face's term here is 2u, which adds up to nothing round a ring.
    b = np.where(np.isinf(faces.half), 0, faces.half)
    ends = 2 * b * np.arcsinh(u / np.maximum(np.hypot(b, w), _TINY))
    first, last = u * by_u + w * by_w + ends
    return G / MGAL * faces.outward[:, 1] * (last - first)


def _tensor(faces: _Faces, stations: Floats) -> Floats:
    by_u, by_w = (last - first for first, last in faces.slopes(*faces.seen_from(stations)))
    t, n = faces.along.T, faces.outward.T
    return np.stack([n[j] * (t[i] * by_u + n[i] * by_w) for i, j in ((0, 0), (0, 1), (1, 1))])


def _sum_edges(
    term: Callable[[_Faces, Floats], Floats], shapes: np.ndarray, lengths: Floats, stations: Floats
) -> Floats:
    start, end, body = body_edges(shapes)
    along = (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True)
    faces = _Faces(start, end, along, along[:, ::-1] * (1, -1), lengths[body] / 2)
    firsts = np.searchsorted(body, np.arange(len(shapes)))
    step = max(1, _PAIRS_PER_TILE // len(body))
    tiles = [(stations[at : at + step],) for at in range(0, len(stations), step)]

    def work(some: Floats) -> Floats:
        return np.add.reduceat(term(faces, some), firsts, axis=-1)

    label = tr("Section model", "Modelo de sección")
    return np.concatenate(list(run_tiles(work, tiles, len(tiles), label)), axis=-2)
