"""The smooth thickness whose gravity is the one observed, and how smooth it has to be.

Gauss-Newton steps lower |gravity − observed|² + λ |∇² thickness|². The gravity is exact. The steps
need only be roughly right, so their equations use exp(−k d) at a few depths, in cosine transforms.
λ is named by the wavelength that it passes at half strength, at the layer's usual depth.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage
from scipy.sparse.linalg import LinearOperator, cg

from geogis.core.arrays import Bools, Floats, rms
from geogis.core.language import tr
from geogis.core.messages import progress
from geogis.core.parallel import core_count, one_thread
from geogis.depth.layer import Layer

_RUNG = math.sqrt(2)  # between the wavelengths that are tried
_MOST_DECAY = 6.5  # k d: no wave is amplified more than e to this power
_LEVEL_STEP = 0.7  # in the logarithm of depth
_MOST_STEPS, _MOST_ITERATIONS = 8, 25
_ROUGHLY, _SETTLED = 0.3, 0.001
_AS_CALM = 1.15  # Of rungs this much alike, the smoothest is taken.
_SMALL = 320  # nodes on a side
_RUNAWAY = 1.5  # times the change that the broad relief made


@dataclass(frozen=True)
class Solution:
    thickness: Floats
    gravity: Floats
    wavelength: float
    error: Floats  # from noise, and from detail that gravity does not resolve


@lru_cache(maxsize=8)
def _cosines(size: int, dtype: np.dtype) -> np.ndarray:
    return np.asarray(fft.dct(np.eye(size), axis=0, norm="ortho"), dtype)


def _as_matrices(values: np.ndarray) -> list[np.ndarray]:
    """On a small raster, matrices are quicker than an FFT of a length with large factors."""
    awkward = any(fft.next_fast_len(size, real=True) != size for size in values.shape)
    if awkward and max(values.shape) <= _SMALL:
        return [_cosines(size, values.dtype) for size in values.shape]
    return []


def _dct(values: np.ndarray) -> np.ndarray:
    if matrices := _as_matrices(values):
        return np.asarray(matrices[0] @ values @ matrices[1].T)
    return np.asarray(fft.dctn(values, norm="ortho", workers=_workers(values)))


def _idct(values: np.ndarray) -> np.ndarray:
    if matrices := _as_matrices(values):
        return np.asarray(matrices[0].T @ values @ matrices[1])
    return np.asarray(fft.idctn(values, norm="ortho", workers=_workers(values)))


def _workers(values: np.ndarray) -> int:
    return core_count() if values.size > 100_000 else 1


class Inversion:
    """Thicknesses stay between ``least`` and ``most``. Only the ``known`` nodes are judged."""

    def __init__(self, layer: Layer, least: Floats, most: Floats, known: Bools) -> None:
        self.layer, self.least, self.most, self.known = layer, least, most, known
        self._steps = layer.down, float(np.median(layer.across))
        rows, columns = (np.pi * np.arange(size) / size for size in known.shape)
        self._k = np.hypot(rows[:, None] / self._steps[0], columns / self._steps[1])
        # That of the five-point Laplacian, which keeps a held node's pull local.
        self._bending = (
            (2 - 2 * np.cos(rows[:, None])) / self._steps[0] ** 2
            + (2 - 2 * np.cos(columns)) / self._steps[1] ** 2
        ) ** 2

    def solve(
        self, observed: Floats, noise: float, given: bool, shortest: float | None
    ) -> Solution:
        """Let in ever shorter waves, and stop where that changes the answer least.

        The changes fall while the waves are the interface's, and grow once they are noise or the
        work of shallower bodies. That holds for a gridded map too, whose noise is not white. A
        noise that is ``given`` stops the search as soon as the misfit is down to it.
        """
        wavelength = max(np.multiply(self.known.shape, self._steps)) / 2
        if shortest:
            wavelength = shortest * _RUNG ** max(round(math.log(wavelength / shortest, _RUNG)), 1)
        smooth = _idct(_dct(observed) / (1 + (self._k * wavelength / 2 / np.pi) ** 4))
        rungs = [
            self.refine(observed, smooth.clip(self.least, self.most), None, wavelength, _ROUGHLY)
        ]
        sizes, best = [0.0], 0
        total = math.log(max(wavelength / self.layer.cell, _RUNG), _RUNG)
        with progress(tr("Inverting", "Invirtiendo"), total) as advance:
            while True:
                last, wavelength = rungs[-1], wavelength / _RUNG
                rungs.append(
                    self.refine(observed, last.thickness, last.gravity, wavelength, _ROUGHLY)
                )
                sizes.append(float(np.abs(rungs[-1].thickness - last.thickness)[self.known].mean()))
                misfit = rms((observed - last.gravity)[self.known])
                advance(1)
                if shortest and last.wavelength > 1.01 * shortest:
                    continue
                if shortest or (given and misfit <= noise and len(rungs) > 2):
                    best = len(rungs) - 2
                    break
                best, done = _calmest(sizes, misfit < 1.1 * noise)
                decay = 2 * np.pi / wavelength * self.usual_depth(rungs[best].thickness)
                if done or wavelength < 1.5 * self.layer.cell or decay > _MOST_DECAY:
                    break
        near = [rung.thickness for rung in rungs[max(best - 1, 0) : best + 2]]
        found = self.refine(
            observed,
            rungs[best].thickness,
            rungs[best].gravity,
            shortest or float(f"{rungs[best].wavelength:.2g}"),
        )
        return Solution(
            found.thickness, found.gravity, found.wavelength, self._error(near, found, noise)
        )

    def _error(self, near: list[Floats], found: Solution, noise: float) -> Floats:
        """The waves on both sides of the cut are as doubtful as they are large."""
        width = [found.wavelength / 2 / step for step in self._steps]
        squares = np.diff(near, axis=0) ** 2
        # The shorter waves may have run away, which says nothing of the ones that are kept.
        squares[-1] *= min(2 * squares[0].mean() / (squares[-1].mean() or 1), 1)
        unresolved = 4 * ndimage.gaussian_filter(squares.mean(axis=0), width)
        # Beside an edge, a slope may go on or end.
        depth = self.layer.cover + found.thickness + self.layer.cell
        inside = ndimage.distance_transform_edt(np.pad(self.known, 1), self._steps)[1:-1, 1:-1]
        slope = np.hypot(*np.gradient(found.thickness, *self._steps))
        edge = ndimage.gaussian_filter(slope, width) * depth * np.exp(-inside / depth)
        return np.sqrt(
            unresolved + edge**2 + (noise / 3 / self.layer.contrast(found.thickness)) ** 2
        )

    def usual_depth(self, thickness: Floats) -> float:
        """Under the observer, where the layer's mass is."""
        return self._usual(self.layer.cover + thickness, thickness)

    def _usual(self, values: Floats, thickness: Floats) -> float:
        return float(np.average(values[self.known], weights=np.abs(thickness[self.known]) + 1e-6))

    def refine(
        self,
        observed: Floats,
        thickness: Floats,
        gravity: Floats | None,
        wavelength: float,
        tolerance: float = 0.0,
    ) -> Solution:
        """From a ``thickness`` with that ``gravity``, until the steps are very small.

        With a ``tolerance`` it is enough that a step is that share of the way gone so far.
        """
        first = thickness
        gravity = self.layer.gravity(thickness) if gravity is None else gravity
        for _ in range(_MOST_STEPS):
            equations = _Equations(self, thickness, wavelength)
            force = equations.pull(observed - gravity) - equations.stiffness(thickness)
            held = ((thickness <= self.least) & (force < 0)) | (
                (thickness >= self.most) & (force > 0)
            )
            step = equations.solve(force, ~held & (self.least < self.most))
            # The equations hold only near the depth that they were made for.
            reach = (
                0.5 * (self.layer.cover + thickness) + self.layer.cell + np.abs(observed - gravity)
            )
            before = thickness
            thickness = (thickness + step.clip(-reach, reach)).clip(self.least, self.most)
            gravity = self.layer.gravity(thickness)
            last, gone = (rms((thickness - old)[self.known]) for old in (before, first))
            if last <= max(tolerance * gone, _SETTLED * thickness[self.known].std()):
                break
        return Solution(thickness, gravity, wavelength, np.zeros(0))

    def response(self, solution: Solution, change: Floats) -> Floats:
        """How the thickness follows a small ``change`` of the observations."""
        equations = _Equations(self, solution.thickness, solution.wavelength)
        return equations.solve(equations.pull(change), self.free(solution.thickness))

    def free(self, thickness: Floats) -> Bools:
        return (thickness > self.least) & (thickness < self.most)


def _calmest(sizes: list[float], at_noise: bool) -> tuple[int, bool]:
    """The rung with the least change after the first fall, and whether to look no further."""
    falls = np.flatnonzero(np.diff(sizes) < 0)
    if not len(falls):
        # Changes that only grow: the last rungs are noise as soon as they can be.
        return (len(sizes) - 2, True) if at_noise else (max(len(sizes) // 2, 1), False)
    later = np.array(sizes[falls[0] + 1 :])
    best = int(falls[0] + 1 + np.argmax(later <= _AS_CALM * later.min()))
    rising = later[-1] > later.min()
    return best, rising and (at_noise or sizes[-1] > _RUNAWAY * sizes[falls[0]])


class _Equations:
    """The normal equations about one thickness."""

    def __init__(self, inversion: Inversion, thickness: Floats, wavelength: float) -> None:
        layer, cut = inversion.layer, 2 * np.pi / wavelength
        contrast = layer.contrast(thickness)
        passed = inversion._usual(contrast, thickness) * math.exp(
            -min(cut * inversion.usual_depth(thickness), 1.5 * _MOST_DECAY)
        )
        self._penalty = (inversion._bending * (passed / cut**2) ** 2).astype(np.float32)
        offset = wavelength / 8  # Depths much less than this are all alike to the waves that pass.
        place = np.log(layer.cover + thickness + offset)
        levels = np.linspace(place.min(), place.max(), math.ceil(np.ptp(place) / _LEVEL_STEP) + 1)
        self._shares, self._decays, self._roots, self._inverses = [], [], [], []
        for level, own in zip(levels, np.eye(len(levels)), strict=True):
            share = np.interp(place, levels, own)
            decay = np.exp(-np.minimum(inversion._k * (math.exp(level) - offset), 30))
            usual = (share * contrast).sum() / max(share.sum(), 1e-30) or 1.0
            self._shares.append((share * contrast).astype(np.float32))
            self._decays.append(decay.astype(np.float32))
            self._roots.append(np.sqrt(share, dtype=np.float32))
            self._inverses.append((1 / ((usual * decay) ** 2 + self._penalty)).astype(np.float32))

    def _pulled(self, spectrum: np.ndarray) -> np.ndarray:
        pairs = zip(self._shares, self._decays, strict=True)
        return np.asarray(sum(share * _idct(decay * spectrum) for share, decay in pairs))

    def pull(self, misfit: Floats) -> Floats:
        return self._pulled(_dct(misfit))

    def stiffness(self, thickness: np.ndarray) -> np.ndarray:
        return _idct(self._penalty * _dct(thickness))

    def solve(self, force: Floats, free: Bools) -> Floats:
        def normal(flat: np.ndarray) -> np.ndarray:
            step, pairs = flat.reshape(free.shape), zip(self._shares, self._decays, strict=True)
            spectrum = np.asarray(sum(decay * _dct(share * step) for share, decay in pairs))
            return np.asarray(free * (self._pulled(spectrum) + self.stiffness(step))).ravel()

        def guess(flat: np.ndarray) -> np.ndarray:
            """The exact inverse for an even depth, at each level where the layer is near it."""
            rest, pairs = flat.reshape(free.shape), zip(self._roots, self._inverses, strict=True)
            total = sum(root * _idct(inverse * _dct(root * rest)) for root, inverse in pairs)
            return np.asarray(free * total).ravel()

        matrix, rough = (
            LinearOperator((free.size,) * 2, f, dtype=np.float32) for f in (normal, guess)
        )
        size = float(np.abs(force * free).max()) or 1.0
        wanted = (force * free / size).astype(np.float32).ravel()
        with one_thread:
            step = cg(matrix, wanted, rtol=0.01, maxiter=_MOST_ITERATIONS, M=rough)[0]
        return np.asarray(step, float).reshape(free.shape) * size
