"""Least squares for the properties of bodies, beside a regional level or slope."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing

_REGIONALS = {"none": 0, "constant": 1, "linear": 2}
_SINGULAR = 1e-7


@dataclass(frozen=True)
class Fit:
    values: Floats
    errors: Floats
    regional: Floats


def fit_with_regional(
    responses: Floats, names: Sequence[str], observed: Floats, distance: Floats, regional: str
) -> Fit:
    """The factors of the columns of ``responses`` that best give ``observed``.

    Stations weigh alike, and the errors are scaled by the misfit that is left.
    """
    check_choice("regional", regional, _REGIONALS)
    used = np.isfinite(observed + distance)
    trend = np.vander(distance - np.nanmean(distance), _REGIONALS[regional])
    design = np.column_stack([responses, trend])[used]
    count, unknowns = design.shape
    _check_count(count, unknowns)
    sizes = np.linalg.norm(design, axis=0)
    sizes[sizes == 0] = 1
    left, strengths, right = np.linalg.svd(design / sizes, full_matrices=False)
    if unknowns and not strengths[-1] > _SINGULAR * strengths[0]:
        labels = [*names, *[tr("the regional", "el regional")] * trend.shape[1]]
        raise _inseparable(np.array(labels)[np.abs(right[-1]) > 0.05])
    spread = right.T / strengths / sizes[:, None]
    values = spread @ (left.T @ observed[used])
    squares = np.sum((observed[used] - design @ values) ** 2)
    variance = squares / (count - unknowns) if count > unknowns else np.nan
    errors, own = np.sqrt(variance * np.sum(spread**2, axis=1)), len(names)
    return Fit(values[:own], errors[:own], trend @ values[own:] + 0 * distance)


def _check_count(count: int, unknowns: int) -> None:
    if count < max(unknowns, 1):
        raise InputError(
            tr(
                f"{count} stations have a value, for {unknowns} unknowns. Add stations, or fix or "
                "group some bodies.",
                f"{count} estaciones tienen valor, para {unknowns} incógnitas. Agregue estaciones, "
                "o fije o agrupe algunos cuerpos.",
            )
        )


def _inseparable(names: np.ndarray) -> InputError:
    who = listing(dict.fromkeys(names))
    return InputError(
        tr(
            f"The stations cannot tell the effects of these apart: {who}. Hold one with a column "
            "'fixed', join them with --group, or use a simpler --regional.",
            f"Las estaciones no permiten separar los efectos de: {who}. Fije uno con una columna "
            "'fixed', únalos con --group, o use un --regional más simple.",
        )
    )
