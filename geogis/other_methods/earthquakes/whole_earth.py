"""Travel times through a spherical Earth, tabulated from ObsPy's TauP as they are needed."""

from functools import cache
from typing import Any

import numpy as np
from pyproj import Geod

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import ignoring
from geogis.other_methods.earthquakes.flat_layers import first_wave
from geogis.spatial.earth import EARTH_RADIUS

# The models' discontinuities are nodes, since the times have kinks there.
_DEPTHS = 1e3 * np.union1d([5, 10, 15, 20, 27, 35, 42, 62, 410, 660], np.arange(0, 701, 25))
_ANGLES = np.radians(np.append(np.geomspace(1e-4, 1, 120)[:-1], np.linspace(1, 180, 3581)))
_DISTANCES = _ANGLES * EARTH_RADIUS
_BRANCHES = {
    "P": ("p", "P", "Pn", "Pdiff"),
    "S": ("s", "S", "Sn", "Sdiff"),
    "PKP": ("PKIKP", "PKP"),
    "PKPdf": ("PKIKP",),
}
_LATER = ("pP", "sP", "sS", "PP", "SS", "PcP", "ScP", "PcS", "ScS", "SKS", "PKiKP", "PKIKP")
_SURFACE_VELOCITY = {"P": 5800.0, "S": 3400.0}  # m/s, of both models within 2%


class WholeEarth:
    """The model ``iasp91`` or ``ak135``."""

    def __init__(self, name: str) -> None:
        self.name = name
        _taup(name)

    def wave(self, phase: str) -> str | None:
        if phase in ("Pdiff", "Pdif", "Sdiff", "Sdif"):
            return phase[0]
        return phase if phase in (*_BRANCHES, *_LATER) else first_wave(phase)

    def surface(self, geod: Geod) -> tuple[Geod, float]:
        """A sphere, with geocentric latitudes."""
        return Geod(a=EARTH_RADIUS, f=0), 1 - geod.es

    def arrives(self, waves: np.ndarray, distance: Floats, depth: float) -> Bools:
        """Whether each wave reaches its distance at all."""
        node = int(np.abs(_DEPTHS - depth).argmin())
        spans = np.array([_curve(self.name, wave, node)[1] for wave in waves])
        return (spans[:, 0] <= distance) & (distance <= spans[:, 1])

    def times(self, wave: str, distance: Floats, depth: Floats, height: Floats) -> Floats:
        """Rows of travel time, and of its derivatives by distance and by depth."""
        time = self._at_sea_level(wave, distance, depth)
        slowness = self._at_sea_level(wave, distance + 1, depth) - time
        by_depth = self._at_sea_level(wave, distance, depth + 1) - time
        last_leg = _SURFACE_VELOCITY["S" if wave.endswith("S") else "P"]
        climb = height * np.sqrt(np.maximum(last_leg**-2 - slowness**2, 0))
        return np.array([time + climb, slowness, by_depth])

    def _at_sea_level(self, wave: str, distance: Floats, depth: Floats) -> Floats:
        upper = np.clip(np.searchsorted(_DEPTHS, depth, "right") - 1, 0, len(_DEPTHS) - 2)
        value = np.empty(len(depth))
        for node in np.unique(upper):
            rays = upper == node
            above, below = (
                np.interp(distance[rays], _DISTANCES, _curve(self.name, wave, at)[0])
                for at in (int(node), int(node) + 1)
            )
            part = (depth[rays] - _DEPTHS[node]) / (_DEPTHS[node + 1] - _DEPTHS[node])
            value[rays] = above + part * (below - above)
        return value * _divisor(wave, distance, depth)


def _divisor(wave: str, distance: Floats, depth: Any) -> Any:
    """A first arrival's time has a cusp at the focus; its ratio to the distance has none."""
    return np.hypot(distance, depth) if wave in ("P", "S") else 1.0


@cache
def _taup(name: str) -> Any:
    try:
        with ignoring(DeprecationWarning):
            from obspy.taup import TauPyModel
    except ImportError:
        raise InputError(
            tr(
                f"The model {name} needs ObsPy: pip install obspy. A table of layers does not.",
                f"El modelo {name} necesita ObsPy: pip install obspy. Una tabla de "
                "capas no lo necesita.",
            )
        ) from None
    return TauPyModel(name).model


@cache
def _curve(name: str, wave: str, node: int) -> tuple[Floats, tuple[float, float]]:
    """A wave's earliest times from one depth, over ``_divisor``, and the distances it reaches."""
    from obspy.taup.seismic_phase import SeismicPhase

    # TauP has no upgoing ray, and so no depth phase, from the very surface.
    depth = max(_DEPTHS[node], 1.0)
    model, times = _taup(name).depth_correct(depth / 1e3), np.full(len(_ANGLES), np.inf)
    for branch in _BRANCHES.get(wave, (wave,)):
        rays = SeismicPhase(branch, model)
        for at in range(len(rays.dist) - 1):
            pair = slice(at, at + 2)
            _lower(times, rays.dist[pair], rays.time[pair], rays.ray_param[pair])
    known = np.isfinite(times)
    if not known.any():
        return np.zeros(len(times)), (np.inf, np.inf)
    reached = _DISTANCES[known]
    values = times[known] / _divisor(wave, reached, depth)
    return np.interp(_DISTANCES, reached, values), (reached[0] - _DISTANCES[0], reached[-1])


def _lower(times: Floats, angle: Floats, time: Floats, slope: Floats) -> None:
    """Enter the times between two rays. A cubic in T² is exact for the hyperbola near a focus."""
    inside = slice(*np.searchsorted(_ANGLES, [angle.min(), angle.max()]))
    if inside.start == inside.stop:
        return
    width = angle[1] - angle[0]
    part = (_ANGLES[inside] - angle[0]) / width
    (start, end), (leaving, arriving) = time**2, 2 * time * slope * width
    bulge = (1 - part) * (leaving - end + start) - part * (arriving - end + start)
    square = start + part * (end - start) + part * (1 - part) * bulge
    times[inside] = np.minimum(times[inside], np.sqrt(np.maximum(square, 0)))
