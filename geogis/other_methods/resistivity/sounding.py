"""One sounding, from its readings to its layers, with what the user should know of it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, Ints, rms
from geogis.core.effects import needs
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.other_methods.resistivity.equivalence import Ranges, ranges
from geogis.other_methods.resistivity.forward import curve_type
from geogis.other_methods.resistivity.inversion import fit_layers, moderate
from geogis.other_methods.resistivity.misfit import Curve, Fixed

_POOR = 0.10  # No layers explain a curve whose misfit is above this, and twice its errors.
_JUMP = 1.2


@dataclass(frozen=True, eq=False)
class Sounding:
    ranges: Ranges
    computed: Floats  # at each reading, with its segment's factor
    factor: Floats
    rms: float  # per cent, weighted by the errors
    poor: bool

    @property
    def curve_type(self) -> str:
        return curve_type(self.ranges.values["resistivity"][:, 0])


def curve_of(readings: pd.DataFrame, join_segments: bool) -> Curve:
    ab2, mn2, observed, error = readings[["ab2", "mn2", "observed", "error"]].to_numpy(float).T
    segment = _segments(ab2, mn2)
    reason = Text("no MN was kept for several readings", "ningún MN se mantuvo en varias lecturas")
    needs(segment.any(), reason, join_segments=join_segments)
    return Curve(ab2, mn2, observed, error, segment * join_segments)


def _segments(ab2: Floats, mn2: Floats) -> Ints:
    """Numbered from the shortest MN. One that served a single AB goes with the MN before it."""
    lengths, which = np.unique(mn2, return_inverse=True)
    several = np.array([len(set(ab2[mn2 == length])) > 1 for length in lengths])
    return np.maximum(np.cumsum(several) - 1, 0)[which]


def interpret(name: str, curve: Curve, layers: int | None, fixed: Fixed) -> Sounding:
    fit, better = fit_layers(curve, layers, fixed)
    shown, count = moderate(fit), fit.misfit.layers
    smooth = curve.spread.curve(*np.split(np.exp(shown), [count]))
    factor = np.exp(curve.shifts @ np.log(curve.observed / smooth))
    misfit = rms(np.log(smooth * factor / curve.observed) / curve.error) / rms(1 / curve.error)
    poor = misfit > max(_POOR, 2 * float(np.median(curve.error)))
    found = Sounding(ranges(fit, shown), smooth * factor, factor, 100 * misfit, poor)
    note(
        tr(
            f"{name}: {count} layers, with a misfit of {misfit:.1%}.",
            f"{name}: {count} capas, con un desajuste del {misfit:.1%}.",
        )
    )
    if poor:
        warn(
            tr(
                f"{name} is not explained by {count} flat layers: the misfit is {misfit:.0%}. It "
                "is marked suspect, and neither its layers nor their ranges can be trusted. Look "
                "for wrong readings, jumps where MN changes, or ground that varies sideways.",
                f"{name} no se explica con {count} capas horizontales: el desajuste es del "
                f"{misfit:.0%}. Se marca como dudoso, y ni sus capas ni sus rangos son confiables. "
                "Busque lecturas erróneas, saltos al cambiar MN, o variaciones laterales.",
            )
        )
    if better:
        warn(
            tr(
                f"{name} is fitted clearly better by {count + 1} layers. With --layers {count} its "
                "ranges may miss the truth.",
                f"{name} se ajusta claramente mejor con {count + 1} capas. Con --layers {count} "
                "sus rangos pueden no contener el valor real.",
            )
        )
    if curve.segment.any():
        _tell_factors(name, curve, factor)
    else:
        _tell_jumps(name, curve, curve.observed / smooth)
    return found


def _tell_factors(name: str, curve: Curve, factor: Floats) -> None:
    segments = [curve.segment == number for number in range(curve.segment.max() + 1)]
    found = listing((f"{curve.mn2[s].min():g} m ×{factor[s][0]:.3g}" for s in segments), 20)
    text = tr(
        f"{name}: the factor of each MN/2 is {found}.",
        f"{name}: el factor de cada MN/2 es {found}.",
    )
    if np.abs(np.log(factor)).max() <= np.log(_JUMP):
        note(text)
        return
    doubt = tr(
        " Over 20% points to uneven ground at M or N. Resistivities keep the level of the shortest "
        "MN, and may be off by as much.",
        " Más del 20% indica un terreno irregular en M o N. Las resistividades conservan el nivel "
        "del MN más corto, y pueden errar en esa medida.",
    )
    warn(text + doubt)


def _tell_jumps(name: str, curve: Curve, ratio: Floats) -> None:
    """Where one AB was read with two MN, and they differ by more than the layers explain."""
    jumps = [
        f"{curve.ab2[one]:g} m ×{ratio[other] / ratio[one]:.2f}"
        for one, other in pairwise(np.lexsort([curve.mn2, curve.ab2]))
        if curve.ab2[one] == curve.ab2[other] and curve.mn2[one] != curve.mn2[other]
        if abs(np.log(ratio[other] / ratio[one])) > np.log(_JUMP)
    ]
    if jumps:
        warn(
            tr(
                f"{name} jumps by over 20% where MN changes, at AB/2 = {listing(jumps)}. "
                "--join-segments fits a factor to each MN.",
                f"{name} salta más del 20% al cambiar MN, en AB/2 = {listing(jumps)}. "
                "--join-segments ajusta un factor a cada MN.",
            )
        )
