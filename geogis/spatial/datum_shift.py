"""A change of datum given by its parameters, and the grid of what they leave over."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats, wrapped
from geogis.core.collocation import fit_collocation
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.spatial.crs import describe_crs, horizontal, parse_crs, same_plane
from geogis.spatial.grid import Grid
from geogis.spatial.operation import Box, Operation, Triple, run_pipeline
from geogis.spatial.pipelines import (
    Steps,
    conversion_steps,
    degree_steps,
    geocentric_steps,
    join_steps,
    reverse_steps,
)
from geogis.spatial.registry import linked

_CELLS = 80  # across the points
_WORTH = 0.8  # A grid must leave less than this share of the residuals' variance.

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
SPELLINGS = {
    **{prefix + axis: "t" + axis for axis in "xyz" for prefix in ("", "d", "δ")},
    **dict.fromkeys(("s", "ds", "escala"), "scale"),
}
ARCSECOND = math.radians(1 / 3600)

_PROJ_NAMES = {"tx": "x", "ty": "y", "tz": "z", "scale": "s"}


class Distortion(NamedTuple):
    """Arc seconds to add to the target's longitude and latitude. Zero at the edge and beyond."""

    longitude: Grid
    latitude: Grid

    def at(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """The corrections in degrees."""
        east, north = (np.nan_to_num(grid.sample(longitude, latitude)) / 3600 for grid in self)
        return east, north


@dataclass(frozen=True, kw_only=True)
class CorrectedOperation(Operation):
    """An operation followed by a distortion grid or, in reverse (``first``), preceded by it."""

    distortion: Distortion
    degrees: str  # the pipeline from the corrected CRS to longitude and latitude
    first: bool

    def forward_3d(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        if self.first:
            return super().forward_3d(*self._corrected(x, y, z, undo=True))
        return self._corrected(*super().forward_3d(x, y, z), undo=False)

    def inverse_3d(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        if self.first:
            return self._corrected(*super().inverse_3d(x, y, z), undo=False)
        return super().inverse_3d(*self._corrected(x, y, z, undo=True))

    def _corrected(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, undo: bool) -> Triple:
        *given, height = run_pipeline(self.degrees, x, y, z)
        place = given
        for _ in range(4 if undo else 1):
            change = self.distortion.at(*place)
            place = [g - c if undo else g + c for g, c in zip(given, change, strict=True)]
        return run_pipeline(self.degrees, place[0], place[1], height, backward=True)


def fit_distortion(
    crs: CRS, longitude: Floats, latitude: Floats, offsets: Floats
) -> tuple[Distortion, Floats] | None:
    """The grid for ``offsets`` (degrees of longitude and latitude), if they have a pattern.

    With it comes each point's offset as it is left over when that point is not used.
    """
    longitude = longitude[0] + wrapped(longitude - longitude[0])
    squeeze = np.array([np.cos(np.radians(latitude.mean())), 1.0])
    surface = fit_collocation(longitude * squeeze[0], latitude, offsets * squeeze, -1, signal=True)
    if surface.reach is None or np.sum(surface.left_out**2) > _WORTH * np.sum(
        (offsets * squeeze) ** 2
    ):
        return None
    size = max(np.ptp(longitude), np.ptp(latitude))
    step = math.ceil(size * 3600 / _CELLS) / 3600
    (x, fade_x), (y, fade_y) = (_faded_axis(axis, size, step) for axis in (longitude, latitude))
    nodes = np.meshgrid(x * squeeze[0], y)
    values = surface.at(nodes[0].ravel(), nodes[1].ravel()) / squeeze * 3600
    fields = values.T.reshape(2, len(y), len(x)) * np.outer(fade_y, fade_x)
    grids = (Grid.from_nodes(np.round(field, 7), x, y, crs, "arcsec") for field in fields)
    return Distortion(*grids), surface.left_out / squeeze


def _faded_axis(points: Floats, size: float, step: float) -> tuple[Floats, Floats]:
    """Nodes past the points, and weights that fall to zero there so that no edge tears the data."""
    low, high, fade = points.min() - size / 20, points.max() + size / 20, size / 5
    nodes = step * np.arange(math.floor((low - fade) / step), math.ceil((high + fade) / step) + 1)
    beyond = np.clip(np.maximum(low - nodes, nodes - high) / fade, 0, 1)
    return nodes, (1 + np.cos(np.pi * beyond)) / 2


@dataclass(frozen=True, repr=False)
class DatumShift:
    """The parameters of a change of datum, which :func:`transform` takes as its ``operation``.

    Each parameter is also an attribute.

    Parameters
    ----------
    model : str
        ``"translation"``, ``"bursa-wolf"`` or ``"molodensky-badekas"`` in space, and
        ``"similarity"`` or ``"affine"`` in the plane.
    parameters : dict
        The values, by name. In space they are the shifts ``tx``, ``ty`` and ``tz`` (m), the
        rotations ``rx``, ``ry`` and ``rz`` (arc seconds), ``scale`` (ppm), and the pivot ``px``,
        ``py`` and ``pz`` (m). In the plane they are ``a0`` and ``b0`` (m), and the factors ``a1``,
        ``a2``, ``b1`` and ``b2``.
    convention : str or None
        The sign of the rotations: ``"position-vector"`` or ``"coordinate-frame"``.
    source : CRS or None
        The CRS from which the parameters lead, if it is known.
    target : CRS or None
        The CRS to which they lead, if it is known.
    accuracy : float or None
        The accuracy of the change, in metres.
    bounds : tuple of float or None
        The west, south, east and north of the area in which it holds, in degrees.
    uses_heights : bool or None
        Whether the parameters were fitted with ellipsoidal heights, if that is known.
    distortion : pair of Grid or None
        Corrections to add to the target's longitude and latitude, in arc seconds. :func:`fit_datum`
        makes them.

    Notes
    -----
    In space and in the plane, the models are::

        X′ = P + T + (1 + scale) · R · (X − P)
        E′ = a0 + a1·E + a2·N
        N′ = b0 + b1·E + b2·N

    T holds the shifts, and R is the matrix of small rotations. The pivot P is zero except in the
    Molodensky-Badekas model.

    Examples
    --------
    These are the published shifts from Campo Inchauspe to WGS 84.

    >>> import geogis
    >>> shift = geogis.DatumShift("translation", {"tx": -148, "ty": 136, "tz": 90})
    >>> shift
    <DatumShift translation tx=-148 ty=136 tz=90>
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

    def __post_init__(self) -> None:
        """The checks are here, so that they hold alike for text, a file and Python."""
        model, given = self.model, self.parameters
        if model not in MODELS:
            raise bad_operation(f"there is no model '{model}'", f"no existe el modelo '{model}'")
        values = {SPELLINGS.get(str(k).lower(), str(k).lower()): v for k, v in given.items()}
        if len(values) < len(given):
            raise bad_operation("a parameter is repeated", "hay un parámetro repetido")
        convention = self.convention and self.convention.lower().replace("_", "-")
        _check_parameters(model, values, convention)
        self.__dict__.update(
            parameters={name: float(values.get(name, 0)) for name in MODELS[model]},
            convention=convention,
            source=None if self.source is None else parse_crs(self.source),
            target=None if self.target is None else parse_crs(self.target),
        )
        if abs(np.linalg.det(self.affine()[0])) < 1e-12:
            raise bad_operation("it flattens the plane to a line", "reduce el plano a una línea")

    def __repr__(self) -> str:
        values = " ".join(f"{name}={value:.9g}" for name, value in self.parameters.items())
        return f"<DatumShift {' '.join(filter(None, (self.model, self.convention, values)))}>"

    @property
    def is_plane(self) -> bool:
        """Whether the model acts on eastings and northings, and not on geocentric coordinates."""
        return MODELS[self.model] == PLANE

    def _values(self, names: tuple[str, ...]) -> Floats:
        return np.array([self.parameters.get(name, 0.0) for name in names])

    def affine(self) -> tuple[Floats, Floats]:
        """Write the whole model as a matrix and an offset.

        Returns
        -------
        matrix : array
            The 3 × 3 matrix M of X′ = M·X + offset. It has no unit.
        offset : array
            The three shifts, in metres.

        Examples
        --------
        >>> import geogis
        >>> shift = geogis.DatumShift("translation", {"tx": -148, "ty": 136, "tz": 90})
        >>> matrix, offset = shift.affine()
        >>> (matrix @ [1000, 1000, 1000] + offset).tolist()
        [852.0, 1136.0, 1090.0]
        """
        if self.is_plane:
            a0, a1, a2, b0, b1, b2 = self._values(PLANE)
            return np.array([[a1, a2, 0], [b1, b2, 0], [0, 0, 1]]), np.array([a0, b0, 0])
        sign = CONVENTIONS[self.convention or "position-vector"]
        x, y, z = sign * ARCSECOND * self._values(ROTATIONS)
        scale, pivot = 1 + 1e-6 * self.parameters.get("scale", 0), self._values(PIVOT)
        matrix = scale * np.array([[1, -z, y], [z, 1, -x], [-y, x, 1]])
        return matrix, self._values(SHIFTS) + pivot - matrix @ pivot

    def step(self) -> str:
        """Write the model as one step of a PROJ pipeline.

        Returns
        -------
        step : str
            The step. It acts on geocentric or plane coordinates, in metres.

        Examples
        --------
        >>> import geogis
        >>> shift = geogis.DatumShift("translation", {"tx": -148, "ty": 136, "tz": 90})
        >>> shift.step()
        'proj=helmert x=-148.0 y=136.0 z=90.0'
        """
        if self.is_plane:
            return _affine_step(*self.affine())
        words = [f"{_PROJ_NAMES.get(k, k)}={float(v)!r}" for k, v in self.parameters.items()]
        if self.model != "translation":
            words.append(f"convention={(self.convention or 'position-vector').replace('-', '_')}")
        method = "molobadekas" if self.model == "molodensky-badekas" else "helmert"
        return " ".join([f"proj={method}", *words])

    def back_step(self) -> str:
        """Write the exact inverse of the model as one step of a PROJ pipeline.

        PROJ's own inverse transposes the rotation matrix. That is wrong by centimetres for
        rotations of 10″.

        Returns
        -------
        step : str
            An affine step. It acts on geocentric or plane coordinates, in metres.

        Examples
        --------
        >>> import geogis
        >>> shift = geogis.DatumShift("translation", {"tx": -148, "ty": 136, "tz": 90})
        >>> shift.back_step().split()[:4]
        ['proj=affine', 'xoff=148.0', 'yoff=-136.0', 'zoff=-90.0']
        """
        matrix, offset = self.affine()
        inverse = np.linalg.inv(matrix).astype(float)
        return _affine_step(inverse, -inverse @ offset)


def bad_operation(english: str, spanish: str) -> CrsError:
    return CrsError(
        tr(
            f"--operation cannot be used: {english}. Give a code such as EPSG:1127, a "
            "parameters.json, or parameters such as 'tx=-148 ty=136 tz=90'.",
            f"--operation no se puede usar: {spanish}. Indique un código como EPSG:1127, un "
            "parameters.json, o parámetros como 'tx=-148 ty=136 tz=90'.",
        )
    )


def _check_parameters(model: str, values: Mapping[str, float], convention: str | None) -> None:
    if unknown := listing(sorted(set(values) - set(MODELS[model]))):
        raise bad_operation(f"{model} has no {unknown}", f"{model} no tiene {unknown}")
    needed = [name for name in MODELS[model] if name in (*PIVOT, *PLANE)]
    if absent := listing([name for name in needed if name not in values] if values else SHIFTS):
        raise bad_operation(f"it lacks {absent}", f"falta {absent}")
    if not all(isinstance(value, Real) and abs(value) < 1e9 for value in values.values()):
        raise bad_operation(
            "a parameter is not a sound number", "un parámetro no es un número sensato"
        )
    if convention not in CONVENTIONS and (convention or any(map(values.get, ROTATIONS))):
        raise CrsError(
            tr(
                "Rotations need their convention, because the two turn opposite ways. Add "
                "convention=position-vector or convention=coordinate-frame to the parameters.",
                "Las rotaciones necesitan su convención, porque las dos giran en sentidos "
                "opuestos. Agregue convention=position-vector o convention=coordinate-frame.",
            )
        )


def _warn_of_radians(shift: DatumShift) -> None:
    """Only two satellite frames turn so little, and those are not metres apart."""
    turn, move = (max(abs(shift.parameters.get(n, 0)) for n in ns) for ns in (ROTATIONS, SHIFTS))
    fitted = shift.uses_heights is not None
    if 0 < turn < 5e-4 and move > 2 and not fitted:
        seconds = " ".join(f"{n}={shift.parameters[n] / ARCSECOND:.6f}" for n in ROTATIONS)
        warn(
            tr(
                f"The rotations are read as arc seconds, and {turn:.3g}″ is so small that they are "
                f"probably radians. If they are, give {seconds}.",
                f"Las rotaciones se leen en segundos de arco, y {turn:.3g}″ es tan poco que "
                f"probablemente sean radianes. Si lo son, indique {seconds}.",
            )
        )


def _affine_step(matrix: Floats, offset: Floats) -> str:
    words = [
        f"{axis}off={float(value)!r}" for axis, value in zip("xyz", offset, strict=True) if value
    ]
    changed = np.argwhere(matrix != np.eye(3))
    words += [f"s{i + 1}{j + 1}={float(matrix[i, j])!r}" for i, j in changed]
    return " ".join(["proj=affine", *words])


def shift_operation(shift: DatumShift, source: CRS, target: CRS) -> Operation:
    """The shift between any two CRSs on its datums, in whichever direction they call for."""
    _warn_of_radians(shift)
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
    operation = Operation(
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
        return operation
    facts: dict[str, Any] = {
        field.name: getattr(operation, field.name) for field in fields(operation)
    }
    facts["name"] += tr(" + distortion grid", " + grilla de distorsión")
    degrees = join_steps(degree_steps(end))
    return CorrectedOperation(**facts, distortion=shift.distortion, degrees=degrees, first=backward)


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
