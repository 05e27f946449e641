"""How the anomaly that the topography leaves unexplained varies from one station to the next."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from geogis.anomalies.patches import members_of, neighbourhoods
from geogis.core.arrays import Floats, Ints

_SAMPLES, _SAMPLE_SIZE = 8, 50  # neighbourhoods that are fitted, and their least stations
_DEPTHS = np.geomspace(0.03, 3, 12)  # in widths of such a neighbourhood
_NOISES = np.geomspace(1e-7, 1e3, 41)  # variances, against that of the geology
_RUN, _LARGEST = 400, 4000  # stations whose covariances are summed together


@dataclass(frozen=True)
class Geology:
    """The field of random point masses ``depth / 2`` down, plus independent noise."""

    depth: float
    variance: float
    noise: float

    def variance_of_sum(self, weights: Floats, places: Floats, patch: Ints) -> float:
        """Of the stations' anomalies, weighted. Patches far apart count as independent.

        Correlation is left out in a patch of thousands of stations, where it would take too long.
        """
        total = self.noise * float(weights @ weights)
        sizes = np.bincount(patch)
        for members in members_of(((np.cumsum(sizes) - sizes) // _RUN)[patch]):
            if len(members) <= _LARGEST:
                own = weights[members]
                total += self.variance * float(
                    own @ _correlation(places[members], self.depth) @ own
                )
        return total


def _correlation(places: Floats, depth: float) -> Floats:
    return np.asarray((1 + cdist(places, places, "sqeuclidean") / depth**2) ** -1.5)


def fit_geology(places: Floats, rock: Floats, anomaly: Floats) -> Geology:
    """By restricted maximum likelihood, which allows for what a density and a plane absorb."""
    groups = members_of(neighbourhoods(places, _SAMPLE_SIZE))
    groups = groups[:: -(-len(groups) // _SAMPLES)]
    width = float(np.median([np.ptp(places[group], axis=0).max() for group in groups])) or 1.0
    contrasts = []
    for group in groups:
        absorbed = np.column_stack([rock[group], places[group] / width])
        absorbed -= absorbed.mean(axis=0)
        contrasts.append(null_space(np.vstack([np.ones(len(group)), absorbed.T])))
    fits = []
    for depth in width * _DEPTHS:
        spectra = []
        for group, contrast in zip(groups, contrasts, strict=True):
            powers, modes = np.linalg.eigh(
                contrast.T @ _correlation(places[group], depth) @ contrast
            )
            spectra.append([np.maximum(powers, 0), (anomaly[group] @ contrast @ modes) ** 2])
        expected, found = np.concatenate(spectra, axis=1)
        expected = expected + _NOISES[:, None]
        variances = np.mean(found / expected, axis=1) + 1e-30
        costs = np.log(variances) + np.log(expected).mean(axis=1)
        best = int(np.argmin(costs))
        fits.append((costs[best], Geology(depth, variances[best], variances[best] * _NOISES[best])))
    return min(fits, key=lambda fit: fit[0])[1]
