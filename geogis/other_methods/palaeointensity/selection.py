"""Which steps of a specimen are fitted, and whether it is accepted."""

from collections.abc import Mapping

import numpy as np

from geogis.core.checks import check_choice, check_not_negative
from geogis.core.language import tr
from geogis.other_methods.palaeointensity.diagram import Diagram, Statistics, UnusableError
from geogis.other_methods.palaeointensity.thellier import Arai

_LEAST = {"n": 4, "f": 0.35, "frac": 0.5, "q": 5, "checks": 2}
_LEAST |= {"r": 0.995, "second_r": 0.995, "fraction": 0.15, "survival": 0.5}
_MOST = {"beta": 0.1, "mad": 10, "dang": 10, "drat": 10, "spread": 0.25, "second_slope": 0.05}
_SAME_STEP = 0.51  # °C or mT
_ROOM = 30.0  # °C: a lower bound up to here takes in the NRM, at whatever temperature it is listed


def all_limits(given: Mapping[str, float]) -> dict[str, float]:
    for name, value in given.items():
        check_choice("limit", name, [*_LEAST, *_MOST])
        check_not_negative(limit=value)
    return {**_LEAST, **_MOST, **given}


def limit_text(name: str, limit: float) -> str:
    return (
        f"1 ± {limit:g}"
        if name == "second_slope"
        else f"{'≥' if name in _LEAST else '≤'} {limit:g}"
    )


def _failed(found: Statistics, limits: Mapping[str, float]) -> list[str]:
    """A statistic that the experiment does not give is not tested."""
    values = found | {"second_slope": abs(found.get("second_slope", 1) - 1)}
    # These are published to one decimal, and a value that reads as its limit passes.
    values |= {
        name: round(found[name], 1) for name in ("q", "mad", "dang", "drat") if name in found
    }
    return [
        name
        for name, limit in limits.items()
        if (values.get(name, np.nan) - limit) * (-1 if name in _LEAST else 1) > 0
    ]


def _falls(diagram: Diagram, found: Statistics) -> bool:
    """Whether the NRM goes as the TRM takes its place."""
    return bool(
        found["b"] * (-1 if isinstance(diagram, Arai) else 1) > 0 and found["intensity"] < np.inf
    )


def judged(
    diagram: Diagram, bounds: tuple[float, float] | None, limits: Mapping[str, float]
) -> tuple[slice, Statistics, list[str]]:
    """The chosen steps, their statistics, and the reasons against them."""
    with np.errstate(all="ignore"):  # A level stretch has no slope, and _falls finds it.
        if bounds is None:
            chosen, found = _best(diagram, limits)
        else:
            chosen = _between(diagram, *bounds)
            found = diagram.statistics(chosen)
    if not _falls(diagram, found):
        raise UnusableError(
            tr("the NRM and the TRM do not match in slope", "la NRM y la TRM no dan una pendiente")
        )
    needed = tr("needs", "se pide")
    reasons = [
        f"{name} {found[name]:.4g} ({needed} {limit_text(name, limits[name])})"
        for name in _failed(found, limits)
    ]
    return chosen, found, reasons


def _between(diagram: Diagram, low: float, high: float) -> slice:
    if isinstance(diagram, Arai) and low <= _ROOM:
        low = -np.inf
    inside = np.flatnonzero(
        ~(diagram.levels < low - _SAME_STEP) & ~(diagram.levels > high + _SAME_STEP)
    )
    if len(inside) < 3:
        raise UnusableError(
            tr(
                "under three steps are within its bounds",
                "hay menos de tres pasos entre sus límites",
            )
        )
    return slice(inside[0], inside[-1] + 1)


def _best(diagram: Diagram, limits: Mapping[str, float]) -> tuple[slice, Statistics]:
    """Of the stretches that fail the fewest limits, that of the highest q, or of the most NRM."""
    count, heated = len(diagram.levels), isinstance(diagram, Arai)
    least = int(np.clip(limits["n"], 3, count))
    # The curves of alternating fields are counted from their last step, so they keep it.
    stretches = [
        slice(start, stop)
        for start in range(count - least + 1)
        for stop in range(start + least if heated else count, count + 1)
    ]
    trials = [(chosen, diagram.statistics(chosen)) for chosen in stretches]
    trials = [trial for trial in trials if _falls(diagram, trial[1])] or trials[:1]
    failures = [len(_failed(found, limits)) for _, found in trials]
    best = [trial for trial, n in zip(trials, failures, strict=True) if n == min(failures)]
    chosen, found = max(best, key=lambda trial: trial[1]["q" if heated else "fraction"])
    if heated and not min(failures):
        # On a curved diagram many stretches pass, and the answer is whichever one is chosen.
        found["spread"] = np.ptp([other["intensity"] for _, other in best]) / found["intensity"]
    return chosen, found
