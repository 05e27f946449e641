"""The gravity of a layer of varying thickness, in metres of Bouguer slab.

Each node is a prism, and a prism is a pile of thin sheets. A sheet's attraction is its solid angle
K(offset, d), with d its depth under the observer. In ξ = ln(d + half a cell) that is so smooth that
a dozen Chebyshev terms hold it: K = Σ Kⱼ(offset) Tⱼ(ξ). So the layer's gravity is Σ Kⱼ ∗ Wⱼ, where
Wⱼ is the integral of Tⱼ over each prism: a dozen convolutions, however rough the layer is.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import fft

from geogis.core.arrays import Floats
from geogis.core.parallel import core_count

_MARGIN = 5  # depths over which the layer goes on past the edge as it is there
_WIDTH_STEP = 0.1  # Where cells narrow with latitude, widths this far apart are blended.
_ROOM = 1.4  # The kernels serve until the layer is this much deeper.


@dataclass
class Layer:
    """All depths are in metres below sea level, at each node."""

    start: Floats  # The thickness is counted from here, and may be negative.
    observer: Floats
    across: Floats  # Metres between columns, at each row.
    down: float
    fading: float  # Per metre: the contrast is exp(−fading × thickness) of that at the start.
    _kernels: "_Kernels | None" = field(default=None, repr=False)

    @property
    def cell(self) -> float:
        return math.sqrt(float(np.median(self.across)) * self.down)

    @property
    def cover(self) -> Floats:
        """How far under the observer the layer starts."""
        return self.start - self.observer

    def contrast(self, thickness: Floats) -> Floats:
        """At the interface, as a share of that at the start."""
        return np.exp(-self.fading * thickness)

    def slab(self, thickness: Floats) -> Floats:
        """The gravity of endless layers of these thicknesses."""
        return -np.expm1(-self.fading * thickness) / self.fading if self.fading else thickness

    def gravity(self, thickness: Floats) -> Floats:
        first, last = self.cover, self.cover + thickness
        least, most = min(first.min(), last.min()), max(first.max(), last.max())
        if not (self._kernels and self._kernels.least <= least <= most <= self._kernels.most):
            self._kernels = _Kernels(self, least / _ROOM, most * _ROOM + self.cell)
        kernels = self._kernels
        weights = kernels.integrals(first, last, self.fading)
        if not np.ptp(self.observer):
            return kernels.convolved(weights)
        # So far each prism lies under an observer at its own ground. The true one stands δ higher,
        # which adds δ ∂K/∂d. That is the first order in the ground's slope, and δ separates.
        observer = self.observer - self.observer.mean()
        slopes = kernels.terms(last) * self.contrast(thickness) - kernels.terms(first)
        slopes += self.fading * weights
        weights += observer * slopes
        return kernels.convolved(weights) - observer * kernels.convolved(slopes)


class _Kernels:
    """The spectra of the Kⱼ, for depths from ``least`` to ``most``."""

    def __init__(self, layer: Layer, least: float, most: float) -> None:
        self.least, self.most, self._shape = least, most, layer.start.shape
        self._half = min(layer.across.min(), layer.down) / 2
        self._low, self._high = math.log(least + self._half), math.log(most + self._half)
        self._count = math.ceil(4 + 2 * (self._high - self._low))
        steps = layer.down, float(np.median(layer.across))
        self._margins = [
            min(math.ceil(_MARGIN * most / step), size // 2)
            for step, size in zip(steps, self._shape, strict=True)
        ]
        self._lags = [
            fft.next_fast_len(size + margin, real=True)
            for size, margin in zip(self._shape, self._margins, strict=True)
        ]
        widths = np.log(layer.across)
        count = 1 if np.ptp(widths) < 1e-3 else math.ceil(np.ptp(widths) / _WIDTH_STEP) + 1
        chosen = np.linspace(widths.min(), widths.max(), count)
        self._blend = [np.interp(widths, chosen, own)[:, None] for own in np.eye(count)]
        self._spectra = [self._spectrum(math.exp(width), layer.down) for width in chosen]

    def _spectrum(self, across: float, down: float) -> np.ndarray:
        """One quadrant of each: the kernels are even, so their spectra are real and even."""
        nodes = chebyshev.chebpts1(self._count)
        y, x = np.ogrid[-0.5 : self._lags[0] + 1, -0.5 : self._lags[1] + 1]
        product, square = y * down * x * across, (y * down) ** 2 + (x * across) ** 2
        sheets = np.empty((self._count, self._lags[0] + 1, self._lags[1] + 1))
        for sheet, depth in zip(sheets, self._depth(nodes), strict=True):
            corners = np.arctan2(product, depth * np.sqrt(square + depth**2))
            sheet[:] = fft.dctn(np.diff(np.diff(corners, axis=0)) / (2 * np.pi), type=1)
        to_terms = np.linalg.inv(chebyshev.chebvander(nodes, self._count - 1))
        return np.einsum("jk,k...->j...", to_terms, sheets).astype(np.float32)

    def _depth(self, place: Floats) -> Floats:
        return np.exp(self._low + (place + 1) * (self._high - self._low) / 2) - self._half

    def _place(self, depth: Floats) -> Floats:
        return 2 * (np.log(depth + self._half) - self._low) / (self._high - self._low) - 1

    def terms(self, depth: Floats) -> Floats:
        terms = chebyshev.chebvander(self._place(depth), self._count - 1)
        return np.moveaxis(np.asarray(terms, float), -1, 0)

    def integrals(self, first: Floats, last: Floats, fading: float) -> Floats:
        """The Wⱼ, by Gauss's rule in ξ."""
        top, span = self._place(first), self._place(last) - self._place(first)
        weights = np.zeros((self._count, *first.shape))
        for node, share in zip(*legendre.leggauss(self._count // 2 + 3), strict=True):
            place = top + span * (node + 1) / 2
            depth = self._depth(place)
            term = share * span * (self._high - self._low) / 4 * (depth + self._half)
            term *= np.exp(-fading * (depth - first))
            before = term * place
            for weight in weights:
                weight += term
                before, term = term, 2 * place * term - before
        return weights

    def convolved(self, weights: Floats) -> Floats:
        size, workers = [2 * lags for lags in self._lags], core_count()
        totals = np.zeros((len(self._spectra), size[0], self._lags[1] + 1), complex)
        rim = np.ones(self._shape, bool)
        rim[1:-1, 1:-1] = False
        # Farther out the layer has the mean of its rim, whose gravity is that of a slab.
        beyond = weights[:, rim].mean(axis=1)
        for term, weight in enumerate(weights):
            wide = np.pad(weight - beyond[term], [(m, m) for m in self._margins], mode="edge")
            spectrum = fft.rfft2(wide, size, workers=workers)
            for total, spectra in zip(totals, self._spectra, strict=True):
                total += spectrum * np.concatenate([spectra[term], spectra[term, -2:0:-1]])
        inner = tuple(slice(m, m + n) for m, n in zip(self._margins, self._shape, strict=True))
        return beyond[0] + sum(
            share * fft.irfft2(total, size, workers=workers)[inner]
            for share, total in zip(self._blend, totals, strict=True)
        )
