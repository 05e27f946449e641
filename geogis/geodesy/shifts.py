"""A change of datum given by its parameters: the user's own, or fitted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.crs import describe_crs, horizontal
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.geodesy.distortion import CorrectedMover, Distortion
from geogis.geodesy.movers import Box, Mover
from geogis.geodesy.pipelines import (
    Steps,
    conversion_steps,
    degree_steps,
    geocentric_steps,
    join_steps,
    reverse_steps,
    same_plane,
)
from geogis.geodesy.registry import linked

SHIFTS, ROTATIONS, PIVOT = ("tx", "ty", "tz"), ("rx", "ry", "rz"), ("px", "py", "pz")
PLANE = ("a0", "a1", "a2", "b0", "b1", "b2")
MODELS = {
    "translation": SHIFTS,
    "bursa-wolf": (*SHIFTS, *ROTATIONS, "scale"),
    "molodensky-badekas": (*SHIFTS, *ROTATIONS, "scale", *PIVOT),
    "similarity": PLANE,
    "affine": PLANE,
}
# The sign that turns each convention's rotations into rotations of the point.
CONVENTIONS = {"position-vector": 1, "coordinate-frame": -1}
UNITS = (
    dict.fromkeys((*SHIFTS, *PIVOT, "a0", "b0"), "m")
    | dict.fromkeys((*ROTATIONS, "rotation"), "arcsec")
    | {"scale": "ppm"}
)
ARCSECOND = math.radians(1 / 3600)

_PROJ_NAMES = {"tx": "x", "ty": "y", "tz": "z", "scale": "s"}


@dataclass(frozen=True)
class DatumShift:
    """The parameters of a change of datum, which :func:`transform` takes as its ``operation``.

    In space, X′ = P + T + (1 + scale)·R·(X − P), with R the matrix of small rotations and P the
    pivot (zero but for Molodensky-Badekas). In the plane, E′ = a0 + a1·E + a2·N and
    N′ = b0 + b1·E + b2·N. Lengths are in metres, rotations in arc seconds, the scale in ppm.
    """

    model: str
    parameters: Mapping[str, float]
    convention: str | None = None
    source: CRS | None = None  # With none, the parameters go from the data's CRS to the target.
    target: CRS | None = None
    accuracy: float | None = None  # m
    bounds: Box | None = None  # where it holds, in degrees
    uses_heights: bool | None = None  # False for a fit that says nothing about heights
    distortion: Distortion | None = None

    @property
    def is_plane(self) -> bool:
        return MODELS[self.model] == PLANE

    def _values(self, names: tuple[str, ...]) -> Floats:
        return np.array([self.parameters.get(name, 0.0) for name in names])

    def affine(self) -> tuple[Floats, Floats]:
        """The matrix and the offset of the whole model."""
        if self.is_plane:
            a0, a1, a2, b0, b1, b2 = self._values(PLANE)
            return np.array([[a1, a2, 0], [b1, b2, 0], [0, 0, 1]]), np.array([a0, b0, 0])
        sign = CONVENTIONS[self.convention or "position-vector"]
        x, y, z = sign * ARCSECOND * self._values(ROTATIONS)
        scale, pivot = 1 + 1e-6 * self.parameters.get("scale", 0), self._values(PIVOT)
        matrix = scale * np.array([[1, -z, y], [z, 1, -x], [-y, x, 1]])
        return matrix, self._values(SHIFTS) + pivot - matrix @ pivot

    def step(self) -> str:
        if self.is_plane:
            return _affine_step(*self.affine())
        words = [f"{_PROJ_NAMES.get(k, k)}={float(v)!r}" for k, v in self.parameters.items()]
        if self.model != "translation":
            words.append(f"convention={(self.convention or 'position-vector').replace('-', '_')}")
        method = "molobadekas" if self.model == "molodensky-badekas" else "helmert"
        return " ".join([f"proj={method}", *words])

    def back_step(self) -> str:
        """The exact inverse. PROJ transposes R, which is centimetres off for rotations of 10″."""
        matrix, offset = self.affine()
        inverse = np.linalg.inv(matrix).astype(float)
        return _affine_step(inverse, -inverse @ offset)


def _affine_step(matrix: Floats, offset: Floats) -> str:
    words = [
        f"{axis}off={float(value)!r}" for axis, value in zip("xyz", offset, strict=True) if value
    ]
    changed = np.argwhere(matrix != np.eye(3))
    words += [f"s{i + 1}{j + 1}={float(matrix[i, j])!r}" for i, j in changed]
    return " ".join(["proj=affine", *words])


def shift_mover(shift: DatumShift, source: CRS, target: CRS) -> Mover:
    """The shift between any two CRSs on its datums, in whichever direction they call for."""
    backward = _is_backward(shift, source, target)
    start, end = (target, source) if backward else (source, target)
    if shift.is_plane:
        before, after = _onto(start, shift.source), reverse_steps(_onto(end, shift.target))
    else:
        before, after = geocentric_steps(start), reverse_steps(geocentric_steps(end))
    there = [*before, shift.step(), *after]
    back = [*reverse_steps(after), shift.back_step(), *reverse_steps(before)]
    # Published parameters follow EPSG, which starts on the ellipsoid whichever way it goes.
    in_space = any(horizontal(crs).is_geocentric for crs in (source, target))
    as_fitted = shift.uses_heights is not None and not in_space
    label = " ".join(filter(None, (shift.model, shift.convention and f"({shift.convention})")))
    mover = Mover(
        tr(f"Own parameters, {label}", f"Parámetros propios, {label}")
        + (tr(", reversed", ", invertidos") if backward else ""),
        join_steps(back if backward else there),
        back_pipeline=join_steps(there if backward else back),
        level_in=("target" if backward else "source") if as_fitted else None,
        accuracy=shift.accuracy,
        area="{:.2f}°, {:.2f}° … {:.2f}°, {:.2f}°".format(*shift.bounds) if shift.bounds else "",
        boxes=(shift.bounds,) if shift.bounds else (),
    )
    if shift.distortion is None:
        return mover
    facts: dict[str, Any] = dict(vars(mover))
    facts["name"] += tr(" + distortion grid", " + grilla de distorsión")
    degrees = join_steps(degree_steps(end))
    return CorrectedMover(**facts, distortion=shift.distortion, degrees=degrees, first=backward)


def _onto(crs: CRS, plane: CRS | None) -> Steps:
    return [] if plane is None else conversion_steps(crs, plane)


def _is_backward(shift: DatumShift, source: CRS, target: CRS) -> bool:
    own = shift.source or source, shift.target or target
    # Within one datum only the CRSs themselves can tell the direction.
    for alike in (same_plane, linked):
        for backward, (start, end) in ((False, (source, target)), (True, (target, source))):
            if alike(start, own[0]) and alike(end, own[1]):
                return backward
    fitted, asked = (" → ".join(map(describe_crs, ends)) for ends in (own, (source, target)))
    raise CrsError(
        tr(
            f"The parameters are for {fitted}, not for {asked}. Check --crs and --to; to reach a "
            "third datum, transform twice.",
            f"Los parámetros son para {fitted}, no para {asked}. Revise --crs y --to; para llegar "
            "a un tercer datum, transforme dos veces.",
        )
    )
