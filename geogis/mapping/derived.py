"""The maps that come from an anomaly's grid, at scales that suit its stations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geogis.core.arrays import round_step
from geogis.core.checks import check_choice, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, renamed, warn
from geogis.mapping import traverse
from geogis.mapping.filters.potential import tilt_angle, upward_continuation
from geogis.mapping.filters.rings import (
    OPERATORS,
    POLYNOMIAL_DEGREES,
    horizontal_gradient,
    regional,
    remainder,
    second_derivative,
    share_beyond,
)
from geogis.mapping.options import RingOperator
from geogis.spatial.grid import Grid

_NIL = 1e-6  # mGal
_RING_STATIONS = 3  # spacings: a smaller ring leaves only noise for a residual
_MOSTLY_BEYOND = 0.6  # of the ring, at the usual node


@dataclass(frozen=True)
class Separation:
    """What the user chose. ``None`` is left to the data."""

    radius: float | None
    degree: int | None
    height: float | None
    derivative_radius: float | None
    operator: RingOperator
    gradient: bool = False
    tilt: bool = False

    def __post_init__(self) -> None:
        check_choice("operator", self.operator, RingOperator)
        check_positive(
            regional_radius=self.radius,
            regional_height=self.height,
            derivative_radius=self.derivative_radius,
        )
        check_regional(self.radius, self.degree, self.height)


def check_regional(radius: float | None, degree: int | None, height: float | None) -> None:
    if degree is not None:
        check_choice("regional_degree", degree, POLYNOMIAL_DEGREES)
    if sum(given is not None for given in (radius, degree, height)) > 1:
        raise InputError(
            tr(
                "Give only one of --regional-radius, --regional-degree and --regional-height.",
                "Indique solo uno entre --regional-radius, --regional-degree y --regional-height.",
            )
        )


def derived_maps(field: Grid, how: Separation) -> tuple[dict[str, Grid], dict[str, Grid]]:
    """The maps, and for those made with rings the share of the ring that lies beyond the data."""
    cell = float(max(np.median(step) for step in field.ground_spacing()))
    with renamed(radius="regional_radius", degree="regional_degree", height="regional_height"):
        smooth = _regional(field, how, cell)
    grids = {"regional": smooth, "residual": remainder(field, smooth)}
    step = how.derivative_radius or _derivative_step(field, cell)
    with renamed(radius="derivative_radius"):
        grids["second_derivative"] = second_derivative(
            field, radius=step, operator=how.operator, extend=True
        )
    beyond = {
        "second_derivative": share_beyond(field, step * max(OPERATORS[how.operator][0]) ** 0.5)
    }
    if radius := smooth.metadata.get("radius"):
        beyond["regional"] = beyond["residual"] = share_beyond(field, radius)
    if how.gradient:
        grids["horizontal_gradient"] = horizontal_gradient(field)
    if how.tilt:
        # The tilt is a ratio, and would draw the faintest noise as strongly as an anomaly.
        grids["tilt"] = tilt_angle(field, height=float(f"{step / 2:.3g}"))
    return grids | without_rounding(grids), beyond


def _regional(field: Grid, how: Separation, cell: float) -> Grid:
    if how.height is not None:
        return upward_continuation(field, how.height)
    if how.radius is not None or how.degree is not None:
        return regional(field, radius=how.radius, degree=how.degree)
    across, down = (float(np.median(step)) for step in field.ground_spacing())
    side = np.sqrt(np.isfinite(field.values).sum() * across * down)
    apart = field.metadata.get("station_spacing", cell)
    radius = round_step(max(side / 8, _RING_STATIONS * apart, cell))
    fits = radius < min(across * field.shape[1], down * field.shape[0])
    if fits and np.nanmedian(share_beyond(field, radius).values) < _MOSTLY_BEYOND:
        note(
            tr(
                f"Radius of the regional ring: {radius:g} m.",
                f"Radio del anillo regional: {radius:g} m.",
            )
        )
        return regional(field, radius=radius)
    note(
        tr(
            "The survey is too narrow for a ring, so the regional is a plane.",
            "El relevamiento es muy angosto para un anillo, así que la regional es un plano.",
        )
    )
    return regional(field, degree=1)


def _derivative_step(field: Grid, cell: float) -> float:
    # A ring much smaller than the gaps between stations shows the gridder, not the ground.
    made = field.metadata
    gap = min(made.get("station_reach", 0), 2 * made.get("station_spacing", 0))
    cells = min(max(round(gap / cell), 2), max(min(field.shape) // 5, 1))
    return _announced(float(f"{cell * cells:.4g}"))


def _announced(step: float) -> float:
    note(
        tr(f"Second-derivative ring step: {step:g} m.", f"Paso de la segunda derivada: {step:g} m.")
    )
    return step


def derived_curves(
    field: traverse.Curve, along: traverse.Traverse, how: Separation, unit: str
) -> dict[str, tuple[traverse.Curve, str, dict[str, Any]]]:
    """The same along a line, each with its unit and how it was made."""
    made: dict[str, Any]
    if how.height is not None:
        smooth, made = traverse.continued(field, how.height), {"height": how.height}
    elif how.radius is not None:
        smooth, made = traverse.ring_mean(field, how.radius), {"radius": how.radius}
    else:
        smooth = traverse.trend(field, along.line.length, how.degree)
        made = {"operator": "ends"} if how.degree is None else {"degree": how.degree}
    step = how.derivative_radius or _announced(round_step(1.5 * along.step))
    rings = {"method": "second-derivative", "operator": how.operator, "radius": step}
    curves: dict[str, tuple[traverse.Curve, str, dict[str, Any]]] = {
        "regional": (smooth, unit, {"method": "regional", **made}),
        "residual": (lambda at: field(at) - smooth(at), unit, {"method": "residual", **made}),
        "second_derivative": (traverse.curvature(field, step, how.operator), f"{unit}/km²", rings),
    }
    if how.gradient:
        half = along.step / 2
        curves["horizontal_gradient"] = (
            lambda at: np.abs(field(at + half) - field(at - half)) / along.step * 1000,
            f"{unit}/km",
            {"method": "horizontal-gradient"},
        )
    return curves


def without_rounding(grids: dict[str, Grid]) -> dict[str, Grid]:
    """A field that is only a slope leaves rounding errors, which must not be drawn as anomalies."""
    if np.nanmax(np.abs(grids["residual"].values)) > _NIL:
        return {}
    warn(
        tr(
            "The residual is nil: the stations show only a regional field and their scatter.",
            "La residual es nula: las estaciones solo muestran un campo regional y su dispersión.",
        )
    )
    return {
        name: grid.with_values(0.0 * np.abs(grid.values), **grid.metadata)
        for name, grid in grids.items()
        if name in ("residual", "second_derivative")
    }
