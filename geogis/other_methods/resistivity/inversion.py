"""The layers of one sounding: how many, the best fit, and a moderate model that fits as well."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from geogis.core.arrays import Floats, Ints
from geogis.other_methods.resistivity.misfit import Curve, Fixed, Misfit

_MOST_CHOSEN = 6
_SIGNIFICANCE, CONFIDENCE = 0.99, 0.95  # of one more layer; of a range
_RANDOM_STARTS = 12
_USUAL_CONTRAST = 2.5  # of ln ρ between neighbouring layers
# What a moderate model may cost: so many variances of χ², and so much of the rms of ln ρₐ.
_NEGLIGIBLE, _UNSEEN = 0.4, 0.001


@dataclass(frozen=True, eq=False)
class Fit:
    misfit: Misfit
    models: Floats  # Where each start ended, the best first.
    chi2: Floats

    @property
    def scatter(self) -> float:
        """The variance of the residuals, in units of the stated errors."""
        return float(self.chi2[0]) / self.misfit.freedom

    @property
    def limit(self) -> float:
        """The χ² of the worst model that fits as well. Errors are scaled up, and never down."""
        by_scatter = self.scatter * fdtri(1, self.misfit.freedom, CONFIDENCE)
        return float(self.chi2[0] + max(by_scatter, fdtri(1, 1e9, CONFIDENCE)))


def fewest_layers(fixed: Fixed) -> int:
    """That hold the fixed values."""
    return max((layer + (name != "resistivity") for name, layer in fixed), default=1)


def supports(curve: Curve, layers: int, fixed: Fixed) -> bool:
    """Whether there are more spacings than unknowns. A repeated reading adds none."""
    spacings = len(set(zip(curve.ab2, curve.segment, strict=True)))
    return spacings > Misfit(curve, layers, fixed).unknowns


def fit_layers(curve: Curve, layers: int | None, fixed: Fixed) -> tuple[Fit, Fit | None]:
    """The fit with ``layers``, or with the fewest that more do not improve on.

    The second is a fit with one more layer than was asked for, where that is clearly better.
    """
    fits: list[Fit] = []
    chosen = 0
    fewest = fewest_layers(fixed)
    for count in range(fewest, (layers + 1 if layers else max(_MOST_CHOSEN, fewest)) + 1):
        if not supports(curve, count, fixed):
            break
        fits.append(_best(Misfit(curve, count, fixed), fits[-1] if fits else None))
        while any(_improves(more, fits[chosen]) for more in fits[chosen + 1 :]):
            chosen += 1
        # Nothing improves on a χ² that is smaller than any significant gain.
        settled = fits[chosen].chi2[0] < 2 * fdtri(2, 1e9, _SIGNIFICANCE)
        if count >= (layers or 0) and (settled or (not layers and len(fits) - chosen > 2)):
            break
    if layers is None:
        return fits[chosen], None
    asked = fits[layers - fewest]
    return asked, fits[-1] if fits[-1] is not asked and _improves(fits[-1], asked) else None


def _improves(more: Fit, fewer: Fit) -> bool:
    """Fisher's test."""
    added = more.misfit.unknowns - fewer.misfit.unknowns
    by_scatter = more.scatter * fdtri(added, more.misfit.freedom, _SIGNIFICANCE)
    needed = added * max(by_scatter, fdtri(added, 1e9, _SIGNIFICANCE))
    return bool(fewer.chi2[0] - more.chi2[0] > needed)


def _best(misfit: Misfit, simpler: Fit | None) -> Fit:
    starts = [*_from_curve(misfit), *(_split(simpler.models[0], misfit.curve) if simpler else [])]
    models = misfit.descend(np.array(starts), steps=40, gain=1e-4)
    models = models[np.argsort(misfit.chi2(models))]
    models[:3] = misfit.descend(models[:3], steps=100, gain=1e-7)
    chi2 = misfit.chi2(models)
    return Fit(misfit, models[np.argsort(chi2)], np.sort(chi2))


def _from_curve(misfit: Misfit) -> list[Floats]:
    """Starts whose resistivities follow the curve, with interfaces at random depths."""
    curve, layers, random = misfit.curve, misfit.layers, np.random.default_rng(0)
    order = np.argsort(curve.ab2)
    spacing, observed = np.log(curve.ab2[order]), np.log(curve.observed[order])
    starts = []
    for _ in range(_RANDOM_STARTS if layers > 1 else 1):
        edges = np.sort(random.uniform(spacing[0], spacing[-1], layers - 1))
        middles = np.r_[spacing[0], (edges[1:] + edges[:-1]) / 2, spacing[-1]][:layers]
        values = np.interp(middles, spacing, observed) + random.normal(0, 0.5, layers)
        starts.append(np.r_[values, np.log(np.diff(np.exp(edges) / 2, prepend=0))])
    return starts


def _split(model: Floats, curve: Curve) -> list[Floats]:
    """Starts with one more layer: each layer in turn is cut in two, and one part is changed."""
    values, thicknesses = np.split(model, [len(model) // 2 + 1])
    depths = np.r_[0, np.cumsum(np.exp(thicknesses))]
    cuts = np.r_[(depths[1:] + depths[:-1]) / 2, max(2 * depths[-1], curve.ab2.max() / 4)]
    starts = []
    for layer, cut in enumerate(cuts):
        parts = np.log(np.diff(np.insert(depths, layer + 1, cut)))
        for change in (-1.0, 1.0):
            starts.append(np.r_[np.insert(values, layer + 1, values[layer] + change), parts])
    return starts


def moderate(fit: Fit) -> Floats:
    """The model with the mildest contrasts among those that the data cannot tell from the best.

    The best fit itself often makes a layer a few centimetres thick, with an absurd resistivity.
    """
    misfit, layers = fit.misfit, fit.misfit.layers
    steps = np.diff(np.eye(2 * layers - 1)[:layers], axis=0)
    unseen = (np.sqrt(fit.chi2[0]) + _UNSEEN * np.linalg.norm(1 / misfit.curve.error)) ** 2
    close = min(fit.chi2[0] + _NEGLIGIBLE * fit.scatter, unseen)
    near = fit.models[fit.chi2 <= close][:4]
    strengths = np.sqrt(fit.scatter) / _USUAL_CONTRAST * np.array([1, 0.7, 0.5, 0.3, 0.1])
    weights = np.repeat(strengths, len(near))

    def contrasts(models: Floats, rows: Ints) -> tuple[Floats, Floats]:
        return weights[rows, None] * (models @ steps.T), weights[rows, None, None] * steps

    found = misfit.descend(np.tile(near, (len(strengths), 1)), contrasts, steps=100, gain=1e-7)
    found = np.vstack([near, found[misfit.chi2(found) <= close]])
    return found[np.argmin(np.sum((found @ steps.T) ** 2, axis=1))]
