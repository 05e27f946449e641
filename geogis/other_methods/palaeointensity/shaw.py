"""One heating and alternating fields: Mendía's (1972) method, and that of Tsunakawa and Shaw."""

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

_SURVIVED = 30.0  # mT


@dataclass(frozen=True)
class Shaw(Diagram):
    second: Floats | None  # TRM2* and TRM1, as rows
    corrected: bool  # by anhysteretic remanences

    def statistics(self, chosen: slice) -> Statistics:
        b, b_sd, r = _regression(self.trm[chosen], self.nrm[chosen])
        found = {"intensity": b * self.lab_field, "intensity_sd": b_sd * self.lab_field}
        found |= {"n": len(self.nrm[chosen]), "b": b, "b_sd": b_sd, "r": r}
        found["fraction"] = path_length(self.vectors[chosen]) / path_length(self.vectors)
        if self.second is not None:
            found["second_slope"], _, found["second_r"] = _regression(*self.second[:, chosen])
        elif not self.corrected:
            lengths = np.linalg.norm(self.vectors, axis=1)
            found["survival"] = np.interp(_SURVIVED, self.levels, lengths, right=0) / lengths[0]
        return found | self.direction(chosen)


def _regression(x: Floats, y: Floats) -> tuple[float, float, float]:
    """The ordinary slope, its standard error, and the correlation."""
    dx, dy = x - x.mean(), y - y.mean()
    slope = dx @ dy / (dx @ dx)
    error = np.sqrt(np.sum((dy - slope * dx) ** 2) / (len(x) - 2) / (dx @ dx))
    return slope, error, dx @ dy / np.sqrt((dx @ dx) * (dy @ dy))


def shaw(run: Experiment) -> Shaw:
    curves: dict[str, dict[float, Floats]] = {}
    for kind, level, vector in zip(run.kinds, run.levels.round(6), run.vectors, strict=True):
        if np.isfinite(vector[0]):
            curves.setdefault(kind, {})[level] = vector
    if absent := {"NRM", "TRM1"} - set(curves):
        raise UnusableError(tr(f"no curve of {min(absent)}", f"falta la curva de {min(absent)}"))
    corrected = {"ARM0", "ARM1"} <= set(curves)
    used = ["NRM", "TRM1", *["ARM0", "ARM1"] * corrected, *["TRM2"] * ("TRM2" in curves)]
    used += ["ARM2"] * (corrected and {"TRM2", "ARM2"} <= set(curves))
    levels = sorted(set.intersection(*(set(curves[name]) for name in used)))
    if len(levels) < 3:
        raise UnusableError(
            tr("its curves share under three steps", "sus curvas comparten menos de tres pasos")
        )
    vectors = {name: np.array([curves[name][level] for level in levels]) for name in used}
    left = {name: np.linalg.norm(curve - curve[-1], axis=1) for name, curve in vectors.items()}

    def unaltered(trm: str, before: str, after: str) -> Floats:
        if after not in left:
            return left[trm]
        ratio = np.divide(left[before], left[after], np.ones(len(levels)), where=left[after] > 0)
        return left[trm] * ratio

    def field(trm: str) -> Floats:
        return run.fields[np.isin(run.kinds, (trm, f"{trm}0"))]

    first = one_field(field("TRM1") if np.nan_to_num(field("TRM1")).any() else run.fields)
    second = None
    if "TRM2" in left:
        scale = first / one_field(field("TRM2")) if np.nan_to_num(field("TRM2")).any() else 1
        second = np.array([scale * unaltered("TRM2", "ARM1", "ARM2"), left["TRM1"]])
    trm = unaltered("TRM1", "ARM0", "ARM1")
    return Shaw(np.array(levels), trm, left["NRM"], vectors["NRM"], first, second, corrected)
