"""Tell direct from refracted first breaks, by fitting both in turn."""

from dataclasses import dataclass

import numpy as np

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.other_methods.seismic.quantities import FASTEST
from geogis.other_methods.seismic.time_terms import Breaks, TimeTerms, solve

_ROUNDS = 20
_LEVEL_RAY = 0.001  # s: the most that taking a deep shot's ray as level may cost
_LEAST_CONTRAST = 1.1


@dataclass(frozen=True)
class Given:
    """What the user has fixed. Slownesses are in s/m."""

    min_offset: float | None
    direct_offset: float | None
    layer_slowness: float | None
    refractor_slowness: float | None


@dataclass(frozen=True)
class TwoLayers:
    direct: Bools
    refracted: Bools
    below: Bools  # The points whose shot is under the layer.
    slowness: float  # Of the layer.
    slowness_sd: float
    terms: TimeTerms

    @property
    def per_metre(self) -> float:
        """The delay of each metre of the layer: cos i over its velocity."""
        return float(np.sqrt(self.slowness**2 - self.terms.slowness**2))


def fit_two_layers(breaks: Breaks, given: Given) -> TwoLayers:
    crossover = _first_crossover(breaks, given)
    direct, refracted = _by_offset(breaks, given, ~crossover, crossover)
    below, saved, seen = np.zeros(len(breaks.xy), bool), np.zeros(len(breaks.xy)), set()
    for _ in range(_ROUNDS):
        _check_any(breaks, refracted)
        slowness, sd = _layer_slowness(breaks, direct, given)
        _check_ahead(breaks, refracted, slowness)
        terms = solve(breaks, refracted, below, saved, given.refractor_slowness)
        _check_contrast(slowness, terms.slowness)
        fit = TwoLayers(direct, refracted, below, slowness, sd, terms)
        seen.add((direct.tobytes(), refracted.tobytes(), below.tobytes(), saved.round(7).tobytes()))
        saved = breaks.hole * fit.per_metre
        below = (breaks.hole > 0) & (saved >= terms.ground_delay)
        direct, refracted = _by_crossover(breaks, given, fit, below)
        if (
            direct.tobytes(),
            refracted.tobytes(),
            below.tobytes(),
            saved.round(7).tobytes(),
        ) in seen:
            break
    if given.layer_slowness is None:
        _check_direct(breaks, fit, given)
    return fit


def _by_offset(
    breaks: Breaks, given: Given, direct: Bools, refracted: Bools
) -> tuple[Bools, Bools]:
    """The user's offsets have the last word. They hold to a millimetre."""
    if given.min_offset is not None:
        refracted = breaks.offset >= given.min_offset - 1e-3
        direct = direct & ~refracted
    if given.direct_offset is not None:
        direct = breaks.offset <= given.direct_offset + 1e-3
    return direct, refracted & ~direct


def _first_crossover(breaks: Breaks, given: Given) -> Bools:
    """The picks beyond the one offset that best parts a line through the origin from another."""
    if given.layer_slowness is not None:
        return breaks.time < 0.9 * breaks.slant * given.layer_slowness
    x, t = breaks.offset, breaks.time
    least, best = np.inf, np.ones(len(x), bool)
    for limit in np.unique(np.quantile(x, np.linspace(0, 1, 60) ** 2, method="lower")):
        far = x > limit + 1e-3
        near = breaks.slant[~far]
        if far.sum() < 2 or np.ptp(x[far]) < 1e-3 or not near.any():
            continue
        squares = np.sum((t[~far] - near * (near @ t[~far]) / (near @ near)) ** 2)
        squares += np.sum((t[far] - np.polyval(np.polyfit(x[far], t[far], 1), x[far])) ** 2)
        if squares < least:
            least, best = squares, far
    return best


def _by_crossover(
    breaks: Breaks, given: Given, fit: TwoLayers, below: Bools
) -> tuple[Bools, Bools]:
    """Each pick is the wave that the fit says comes first. Too close a call is neither."""
    lead = breaks.slant * fit.slowness - fit.terms.times(breaks)
    deep = below[breaks.shot]
    direct, refracted = _by_offset(breaks, given, lead < 0, deep | (lead > fit.terms.rms))
    under = (breaks.hole - fit.terms.ground_delay / fit.per_metre)[breaks.shot]
    steep = (np.hypot(breaks.offset, under) - breaks.offset) * fit.terms.slowness > _LEVEL_RAY
    return direct & ~deep, refracted & ~(deep & fit.below[breaks.shot] & steep)


def _layer_slowness(breaks: Breaks, direct: Bools, given: Given) -> tuple[float, float]:
    if given.layer_slowness is not None:
        return given.layer_slowness, 0.0
    direct = direct & (breaks.slant > 0)
    if not direct.any():
        raise _no_direct_wave()
    x, t = (values[direct] * breaks.weight[direct] for values in (breaks.slant, breaks.time))
    slowness = x @ t / (x @ x)
    variance = np.sum((t - slowness * x) ** 2) / (len(x) - 1) if len(x) > 1 else np.nan
    return float(slowness), float(
        np.sqrt(np.fmax(variance, 1 if breaks.stated else np.nan) / (x @ x))
    )


def _check_direct(breaks: Breaks, fit: TwoLayers, given: Given) -> None:
    """A line from the origin passes through any pick. A direct one is ahead of the head wave."""
    direct = fit.direct & (breaks.slant > 0)
    ahead: Floats = (fit.terms.times(breaks) - breaks.time)[direct]
    if np.median(ahead) > max(3 * fit.terms.rms, 0.05 * np.median(breaks.time[direct])):
        return
    if given.direct_offset is None:
        raise _no_direct_wave()
    warn(
        tr(
            "The picks within --direct-offset fit the refractor too. If they are refracted, the "
            "layer is slower and thinner than found. Lower it, or give --weathering-velocity.",
            "Los arribos dentro de --direct-offset también ajustan al refractor. Si son "
            "refractados, la capa es más lenta y delgada que la hallada. Redúzcalo, o indique "
            "--weathering-velocity.",
        )
    )


def _no_direct_wave() -> InputError:
    return InputError(
        tr(
            "No pick is clearly a direct arrival, so the weathered layer's velocity is unknown. "
            "Give --weathering-velocity, or say which picks are direct with --direct-offset.",
            "Ningún arribo es claramente directo, así que se desconoce la velocidad de la capa "
            "meteorizada. Indique --weathering-velocity, o cuáles arribos son directos con "
            "--direct-offset.",
        )
    )


def _check_any(breaks: Breaks, refracted: Bools) -> None:
    if not refracted.any():
        count, far = len(refracted), f"{breaks.offset.max():.4g} m"
        raise InputError(
            tr(
                f"None of the {count} usable picks, which reach {far}, is refracted. Check "
                "--min-offset and --weathering-velocity, or shoot from farther away.",
                f"Ninguno de los {count} arribos utilizables, que llegan a {far}, es refractado. "
                "Revise --min-offset y --weathering-velocity, o tire desde más lejos.",
            )
        )


def _check_ahead(breaks: Breaks, refracted: Bools, slowness: float) -> None:
    """Before the fit, which would blame something else."""
    time, path = breaks.time[refracted], breaks.slant[refracted]
    if not (time < 0.95 * slowness * path).any():
        raise _no_refractor(slowness, time.sum() / path.sum())


def _check_contrast(layer: float, refractor: float) -> None:
    if refractor < 1 / FASTEST:
        raise InputError(
            tr(
                "The refracted times hardly grow with offset, so they give no possible velocity. "
                "Check the positions of the shots, or give --refractor-velocity.",
                "Los tiempos refractados casi no crecen con la distancia, y no dan una velocidad "
                "posible. Revise la posición de los tiros, o indique --refractor-velocity.",
            )
        )
    if layer < _LEAST_CONTRAST * refractor:
        raise _no_refractor(layer, refractor)


def _no_refractor(layer: float, refractor: float) -> InputError:
    slow, fast = f"{1 / max(layer, 1e-9):.0f} m/s", f"{1 / refractor:.0f} m/s"
    return InputError(
        tr(
            f"The picks show no refractor: {fast} is not clearly faster than the layer's "
            f"{slow}. Check --min-offset and --weathering-velocity, or shoot from farther away.",
            f"Los arribos no muestran un refractor: {fast} no supera claramente los {slow} de "
            "la capa. Revise --min-offset y --weathering-velocity, o tire desde más lejos.",
        )
    )
