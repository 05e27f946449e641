"""The apparent resistivity of flat layers under a symmetric array of four electrodes."""

from itertools import pairwise

import libdlf
import numpy as np
from scipy.interpolate import make_interp_spline

from geogis.core.arrays import Floats

_DEGREE, _MARGIN = 7, 6  # of the spline through the potentials, and its nodes beyond each end
_SURFACE = 1e30  # 1/m: a wavenumber that sees the top layer alone


class Spread:
    """The electrodes of a sounding, as a matrix from the resistivity transform to the curve.

    Potentials come from the filter of Guptasarma and Singh (1997). They are found at distances in
    step with the filter, which then share their wavenumbers, and interpolated to the electrodes.
    ``density`` is the number of such distances to each step.
    """

    def __init__(self, ab2: Floats, mn2: Floats, density: int = 1) -> None:
        base, weights = libdlf.hankel.gupt_120_1997()
        step = np.log(base[-1] / base[0]) / (len(base) - 1) / density
        near, far = ab2 - mn2, ab2 + mn2
        count = int(np.log(far.max() / near.min()) / step) + 2 * _MARGIN + 2
        nodes = np.log(near.min()) + step * (np.arange(count) - _MARGIN)
        size = density * (len(base) - 1) + count
        lagged = np.zeros((count, size))
        for row in range(count):
            lagged[row, count - 1 - row + density * np.arange(len(base))] = weights
        spline = make_interp_spline(nodes, lagged, _DEGREE)
        at_near, at_far = (spline(np.log(r)) / r[:, None] for r in (near, far))
        matrix = (at_near - at_far) / (1 / near - 1 / far)[:, None]
        # The filter acts on T − ρ₁, so that uniform ground comes out exact.
        self._matrix = np.column_stack([matrix, 1 - matrix.sum(axis=1)]).T
        self._wavenumbers = np.r_[base[0] * np.exp(step * np.arange(size) - nodes[-1]), _SURFACE]

    def curves(self, resistivities: Floats, thicknesses: Floats) -> tuple[Floats, Floats]:
        """For each row of layers, the curve and its derivatives by each ln ρ and then each ln h."""
        models, layers = resistivities.shape
        transform = np.repeat(resistivities[:, -1:], len(self._wavenumbers), axis=1)
        slopes = np.zeros((2 * layers - 1, *transform.shape))
        slopes[layers - 1] = transform
        for layer in range(layers - 2, -1, -1):
            own, phase = resistivities[:, [layer]], thicknesses[:, [layer]] * self._wavenumbers
            tanh = np.tanh(phase)
            divisor = 1 + transform * tanh / own
            passed = (1 - tanh**2) / divisor**2
            above = (transform + own * tanh) / divisor
            slopes[layer + 1 : layers] *= passed
            slopes[layers + layer + 1 :] *= passed
            slopes[layer] = above - transform * passed
            slopes[layers + layer] = (own - transform**2 / own) * passed * phase
            transform = above
        slopes = slopes.reshape(-1, slopes.shape[-1]) @ self._matrix
        return transform @ self._matrix, slopes.reshape(2 * layers - 1, models, -1).transpose(
            1, 2, 0
        )

    def curve(self, resistivities: Floats, thicknesses: Floats) -> Floats:
        return self.curves(resistivities[None], thicknesses[None])[0][0]


def geometric_factor(ab2: Floats, mn2: Floats) -> Floats:
    """K of ρₐ = K·V/I, in metres."""
    return np.pi * (ab2**2 - mn2**2) / (2 * mn2)


def curve_type(resistivities: Floats) -> str:
    """H, A, K or Q for each three layers in turn, and a word for fewer."""
    rises = [bool(step > 0) for step in np.diff(resistivities) if step]
    if len(rises) < 2:
        return "uniform" if not rises else "ascending" if rises[0] else "descending"
    letters = {(False, True): "H", (True, True): "A", (True, False): "K", (False, False): "Q"}
    return "".join(letters[pair] for pair in pairwise(rises))
