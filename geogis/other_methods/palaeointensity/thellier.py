"""Stepwise heating: the Arai diagram, and the statistics of Paterson and others (2014)."""

from dataclasses import dataclass

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.other_methods.palaeointensity.diagram import (
    Diagram,
    Statistics,
    UnusableError,
    one_field,
    path_length,
)
from geogis.other_methods.palaeointensity.measurements import Experiment


@dataclass(frozen=True)
class Arai(Diagram):
    # A row per pTRM check: the point that it repeats, the hottest step before it, and its pTRM.
    checks: Floats

    def statistics(self, chosen: slice) -> Statistics:
        x, y = self.trm[chosen], self.nrm[chosen]
        dx, dy, n = x - x.mean(), y - y.mean(), len(x)
        sxx, syy, sxy = dx @ dx, dy @ dy, dx @ dy
        b = np.sign(sxy) * np.sqrt(syy / sxx)
        b_sd = np.sqrt(max(2 * syy - 2 * b * sxy, 0) / ((n - 2) * sxx))
        a = y.mean() - b * x.mean()
        on_line = (y + a + b * x) / 2
        drop, beta = np.ptp(on_line), b_sd / abs(b)
        f, g = drop / abs(a), 1 - np.sum(np.diff(on_line) ** 2) / drop**2
        whole = path_length(self.vectors) + self.nrm[-1]
        point, _, again = self.checks[self.checks[:, 1] <= self.levels[chosen][-1]].T
        changes = np.abs(again - self.trm[point.astype(int)])
        return {
            "intensity": abs(b) * self.lab_field,
            "intensity_sd": b_sd * self.lab_field,
            **{"n": n, "b": b, "b_sd": b_sd, "f": f, "beta": beta, "g": g},
            "q": f * g / max(beta, 1e-9),
            "frac": path_length(self.vectors[chosen]) / whole,
            **self.direction(chosen),
            "checks": len(changes),
            "drat": 100 * changes.max() / np.hypot(drop, drop / b) if len(changes) else np.nan,
        }


def arai(run: Experiment) -> Arai:
    measured = _measured(run)
    points = {}
    for (kind, level), vector in measured.items():
        if kind == "field" and ("zero", level) in measured:
            points[level] = measured["zero", level], vector - measured["zero", level]
        elif kind == "field" and ("inverse", level) in measured:
            other = measured["inverse", level]
            points[level] = (vector + other) / 2, (vector - other) / 2
    if len(points) < 2:
        raise UnusableError(
            tr(
                "too few temperatures have both a zero-field and an in-field step",
                "muy pocas temperaturas tienen un paso con campo nulo y otro con campo",
            )
        )
    (kind, level), vector = next(iter(measured.items()))
    if kind == "zero" and level < min(points):
        points[level] = vector, np.zeros(3)
    levels = sorted(points)
    left, gained = (np.array([points[level][at] for level in levels]) for at in range(2))
    lengths = np.linalg.norm(gained, axis=1), np.linalg.norm(left, axis=1)
    field = one_field(run.fields[np.isin(run.kinds, ("field", "inverse"))])
    return Arai(np.array(levels), *lengths, left, field, _checks(run, levels))


def _measured(run: Experiment) -> dict[tuple[str, float], Floats]:
    """A step that is measured again at once replaces the first. One that comes later is a check."""
    measured: dict[tuple[str, float], Floats] = {}
    before = None
    for kind, level, vector in zip(run.kinds, run.levels, run.vectors, strict=True):
        if np.isfinite(vector[0]):
            if (kind, level) not in measured or (kind, level) == before:
                measured[kind, level] = vector
            before = kind, level
    return measured


def _checks(run: Experiment, levels: list[float]) -> Floats:
    hottest, rows = np.fmax.accumulate(run.levels), []
    both_ways = "inverse" in run.kinds
    for at in range(1, len(run.kinds)):
        kind, before = run.kinds[at], run.kinds[at - 1]
        # A check shows its pTRM only against a step with the other state of the field.
        if kind == "check" and both_ways:
            share = 0.5
        elif (kind, before) in (("check", "zero"), ("check", "other"), ("zero check", "field")):
            share = 1.0
        else:
            continue
        again = share * np.linalg.norm(run.vectors[at] - run.vectors[at - 1])
        if np.isfinite(again) and run.levels[at] in levels:
            rows.append((levels.index(run.levels[at]), hottest[at], again))
    return np.reshape(rows, (-1, 3))
