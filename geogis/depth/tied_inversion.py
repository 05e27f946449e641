"""Invert, let the wells correct the contrast and the regional, and invert again until they agree.

The parameters are the metres of slab per mGal, which is 1 / (2πG × contrast), and the regional's
level and two slopes in mGal. The depth is nearly linear in them.
"""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from scipy import ndimage

from geogis.core.arrays import Bools, Floats, rms
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.parallel import one_thread
from geogis.depth.inversion import Inversion, Solution
from geogis.depth.layer import Layer
from geogis.depth.ties import Evidence, Places, Scales, Tie, wells_alone
from geogis.models.options import Regional
from geogis.spatial.earth import MGAL, G

SLAB = 2 * np.pi * G / MGAL  # mGal per metre and kg/m³
_TERMS = {"none": 0, "constant": 1, "linear": 3}
_DEPTHS_NEEDED = {"constant": 1, "linear": 4}  # to choose that regional unasked
_SLAB_ROUNDS, _MOST_ROUNDS = 4, 7
_MOST_FALL = 0.15  # of the contrast, in one round
_RESTLESS = 0.03  # of the relief: what the wells may still move the surface in the last round
_LEAST_CONTRAST, _MOST_CONTRAST = 10.0, 3500.0  # kg/m³
_DEEPEST = 6  # times the thickest slab that the anomaly asks for
_FADED = 4  # Past this many fading depths, more fill adds no gravity.


@dataclass(frozen=True)
class Pins:
    """Points where the depth is known."""

    cells: Floats  # Fractional rows and columns, in two rows.
    depth: Floats
    sd: Floats
    short: Bools
    outcrop: Bools  # It tells of the regional, and nothing of the contrast.

    def read(self, values: Floats) -> Floats:
        return np.asarray(ndimage.map_coordinates(values, self.cells, order=1, mode="nearest"))


@dataclass(frozen=True)
class Problem:
    anomaly: Floats  # In mGal, with its blanks filled.
    known: Bools
    layer: Layer
    least: Floats  # thickness
    outcrop: Bools
    pins: Pins
    contrast: float | None
    contrast_sd: float | None
    regional: Regional | None
    noise: float  # mGal
    noise_given: bool
    map_error: float  # mGal: how well the gridder predicted held-out stations, or zero
    shortest: float | None

    @property
    def spare_depths(self) -> int:
        """How many known depths are left for the regional, once the contrast has its own."""
        return int((~self.pins.short).sum()) - (self.contrast is None)


@dataclass(frozen=True)
class Tied:
    thickness: Floats
    sd: Floats
    regional: Floats
    kind: Regional
    contrast: float
    contrast_sd: float
    wavelength: float
    capped: Bools  # No depth gives this much gravity.
    volume_sd: float
    left_out: Floats  # For each pin, the depth that the others and the gravity give.
    left_out_sd: Floats
    surprises: Floats  # That miss, in standard errors.
    alone: Floats  # The depth that the other wells give without gravity.
    settled: bool


def solve(problem: Problem) -> Tied:
    with one_thread:
        return _Search(problem).run()


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.problem, layer = problem, problem.layer
        row, column = np.indices(problem.known.shape)
        self.east = (column - column.mean()) * layer.across[:, None]
        self.south = (row - row.mean()) * layer.down
        self.side = float(max(np.ptp(self.east), np.ptp(self.south)))
        self.basis = [np.ones(row.shape), self.east / self.side, self.south / self.side]
        self.values = np.array([1 / (SLAB * (problem.contrast or -400.0)), 0, 0, 0])
        self.kind: Regional = problem.regional or "none"
        self.wavelength = problem.shortest or self.side / 8

    @property
    def regional(self) -> Floats:
        return np.asarray(np.tensordot(self.values[1:], self.basis, 1))

    @property
    def observed(self) -> Floats:
        return self.values[0] * (self.problem.anomaly - self.regional)

    def run(self) -> Tied:
        problem = self.problem
        if len(problem.pins.depth):
            self._start_from_slabs()
        if not problem.pins.outcrop.all() and problem.contrast_sd != 0:
            self._weigh(self._slab())
        if problem.shortest and len(problem.pins.depth):
            # Until the contrast is near, short waves could run away and take it with them.
            self._settle(None)
        return self._result(*self._settle(problem.shortest))

    def _start_from_slabs(self) -> None:
        """An endless slab under each node comes near enough to start from.

        The wells are first turned into slabs that do not fade. A fading slab has a greatest
        anomaly, and under a large regional no small change of the parameters would move it.
        """
        layer, pins = self.problem.layer, self.problem.pins
        if layer.fading:
            start = pins.read(layer.start)
            fill = pins.depth - start
            pins = replace(pins, depth=start + layer.slab(fill), sd=pins.sd * layer.contrast(fill))
        even = _Search(replace(self.problem, layer=replace(layer, fading=0.0), pins=pins))
        for turn in range(_SLAB_ROUNDS):
            slab = even.observed
            even._listen(slab, even._slab_effects(slab), 0 * slab, choose=turn < 2)
        self.values, self.kind = even.values, even.kind

    def _weigh(self, thickness: Floats) -> None:
        """Take the contrast and the regional with which this body gives the anomaly.

        A slab's contrast is far too small for a deep, narrow basin. With it no depth could give
        the anomaly, and the search would not find its way back.
        """
        problem = self.problem
        body = np.where(problem.outcrop, 0, np.maximum(thickness, problem.least))
        parts = np.array([problem.layer.gravity(body), *self.basis[: _TERMS[self.kind]]])
        fit = np.linalg.lstsq(parts[:, problem.known].T, problem.anomaly[problem.known])[0]
        if fit[0] * self.values[0] > 1:
            self.values = np.r_[1 / fit[0], fit[1:], np.zeros(4 - len(fit))]

    def _settle(
        self, shortest: float | None
    ) -> tuple[Inversion, Solution, Floats, Floats, Tie, Floats, float]:
        problem, layer = self.problem, self.problem.layer
        found, drift = None, 0.0
        before = self.values
        for _ in range(_MOST_ROUNDS):
            # Depth grows ever faster as the contrast falls, so a whole step that way overshoots.
            if (fall := self.values[0] / before[0] - 1) > _MOST_FALL:
                self.values = before + (self.values - before) * _MOST_FALL / fall
            inversion, observed = self._inversion(), self.observed
            # The smoothing is chosen again once the wells have moved the surface much.
            afresh = found is None or drift > 0.05
            if found is None or afresh:
                noise, drift = problem.noise * abs(self.values[0]), 0.0
                found = inversion.solve(observed, noise, problem.noise_given, shortest)
                floor = problem.map_error * self.values[0] / layer.contrast(found.thickness)
                found = replace(found, error=np.hypot(found.error, floor))
                self.wavelength = found.wavelength
            else:
                start = found.thickness.clip(inversion.least, inversion.most)
                found = replace(
                    inversion.refine(observed, start, None, self.wavelength), error=found.error
                )
            effects, before = self._effects(inversion, found), self.values
            # Where the fill is nil, the gravity that is left over says how far it is from starting.
            beyond = np.where(found.thickness <= inversion.least, observed - found.gravity, 0)
            tie = self._listen(found.thickness + beyond, effects, found.error, choose=afresh)
            moved = np.tensordot(self.values - before, effects, 1)[problem.known]
            share = rms(moved) / max(found.thickness[problem.known].std(), layer.cell / 100)
            drift += share
            if share < 0.003:
                break
        assert found is not None
        return inversion, found, beyond, effects, tie, before, share

    def _slab(self) -> Floats:
        fading = self.problem.layer.fading
        if not fading:
            return self.observed
        return -np.log1p(-np.minimum(fading * self.observed, 1 - np.exp(-_FADED))) / fading

    def _inversion(self) -> Inversion:
        problem, layer = self.problem, self.problem.layer
        most = _DEEPEST * np.abs(self.observed[problem.known]).max() + layer.cell
        most = min(most, _FADED / layer.fading) if layer.fading else most
        return Inversion(layer, problem.least, np.where(problem.outcrop, 0, most), problem.known)

    def _slab_effects(self, thickness: Floats) -> Floats:
        parts = [self.problem.anomaly - self.regional, *(-self.values[0] * b for b in self.basis)]
        effects = np.array(parts) / self.problem.layer.contrast(np.maximum(thickness, 0))
        effects[0][self.problem.outcrop] = 0
        return effects

    def _effects(self, inversion: Inversion, found: Solution) -> Floats:
        effects = self._slab_effects(found.thickness)
        # A narrow basin must deepen more than a slab would.
        effects[0] = inversion.response(found, found.gravity / self.values[0])
        return effects

    def _expected(self) -> Floats:
        contrast = self.problem.contrast
        return np.array([self.values[0] if contrast is None else 1 / (SLAB * contrast), 0, 0, 0])

    def _listen(self, thickness: Floats, effects: Floats, error: Floats, *, choose: bool) -> Tie:
        """Move the parameters to what the wells say. The regional is the one that they favour."""
        problem, pins = self.problem, self.problem.pins
        at_pins = np.array([pins.read(effect) for effect in effects]).reshape(4, -1).T
        spots = np.column_stack([pins.read(self.east), pins.read(self.south)])
        surface = pins.read(problem.layer.start + thickness)
        expected = self._expected()
        self.surface_at_pins = surface + at_pins @ (expected - self.values)
        wells = Evidence(
            Places(spots, at_pins, pins.read(error)),
            pins.depth - self.surface_at_pins,
            pins.sd**2,
            pins.short,
        )
        drilled = (pins.depth - pins.read(problem.layer.observer))[~pins.outcrop]
        usual = rms(drilled) if len(drilled) else rms(thickness[problem.known & ~problem.outcrop])
        self.scales = Scales(problem.layer.cell, self.side, max(usual, 1e-3), self.wavelength / 6)
        share = 2.0 if problem.contrast is None else (problem.contrast_sd or 0) / problem.contrast
        level = np.hypot(np.abs(problem.anomaly).max(), self.scales.thickness / self.values[0])
        spreads = np.abs([share * expected[0], level, level, level])
        kinds = [self.kind]
        if choose and problem.regional is None:
            spare = max(problem.spare_depths, 0)
            kinds = [kind for kind in get_args(Regional) if spare >= _DEPTHS_NEEDED.get(kind, 0)]
        ties = {k: Tie(wells, spreads * (np.arange(4) <= _TERMS[k]), self.scales) for k in kinds}
        self.kind = max(ties, key=lambda kind: ties[kind].evidence)
        self.values = expected + ties[self.kind].shifts
        self._check_contrast()
        return ties[self.kind]

    def _check_contrast(self) -> None:
        contrast, given = 1 / (SLAB * self.values[0] or 1e-30), self.problem.contrast
        if _LEAST_CONTRAST < abs(contrast) < _MOST_CONTRAST and contrast * (given or contrast) > 0:
            return
        raise InputError(
            tr(
                f"The wells ask for a density contrast of {contrast:.4g} kg/m³, which cannot be. "
                "Check that their depths are in metres and their CRS is right. To hold a contrast, "
                "give --density-contrast with --contrast-sd 0.",
                f"Los pozos piden un contraste de densidad de {contrast:.4g} kg/m³, que no es "
                "posible. Revise que sus profundidades estén en metros y su SRC sea el correcto. "
                "Para fijar un contraste, indique --density-contrast con --contrast-sd 0.",
            )
        )

    def _result(
        self,
        inversion: Inversion,
        found: Solution,
        beyond: Floats,
        effects: Floats,
        tie: Tie,
        linearised: Floats,
        last_move: float,
    ) -> Tied:
        problem, pins = self.problem, self.problem.pins
        spots, expected = np.c_[self.east.ravel(), self.south.ravel()], self.values - tie.shifts
        nodes = Places(spots, effects.reshape(4, -1).T, found.error.ravel())
        if len(pins.depth):
            corners, shares = _corners(pins.cells, problem.known.shape)
            tie.allow_for_nodes(nodes.part(corners.ravel()), shares)
        correction, variance = (part.reshape(problem.known.shape) for part in tie.at(nodes))
        correction += np.tensordot(expected - linearised, effects, 1)
        thickness = found.thickness + (beyond + correction if len(pins.depth) else 0)
        thickness = np.where(problem.outcrop, 0, np.maximum(thickness, problem.least))
        contrast, covariance = 1 / (SLAB * self.values[0]), tie.shift_covariance
        area = problem.layer.across[:, None] * problem.layer.down * problem.known * (thickness > 0)
        volumes = (effects * area).sum(axis=(1, 2))
        wells = ~pins.outcrop
        alone = np.full(len(wells), np.nan)
        if (wells & ~pins.short).sum() > 2:
            only = Evidence(
                tie.wells.places.part(wells),
                pins.depth[wells],
                pins.sd[wells] ** 2,
                pins.short[wells],
            )
            alone[wells] = wells_alone(only, pins.depth[wells], self.scales)
        return Tied(
            thickness,
            np.where(problem.outcrop, 0, np.sqrt(variance)),
            self.regional,
            self.kind,
            float(contrast),
            float(abs(contrast / self.values[0]) * np.sqrt(max(covariance[0, 0], 0))),
            found.wavelength,
            (found.thickness >= inversion.most) & ~problem.outcrop,
            float(np.sqrt(max(volumes @ covariance @ volumes, 0))),
            self.surface_at_pins + tie.predicted,
            np.sqrt(tie.predicted_variance),
            tie.surprises,
            alone,
            last_move < _RESTLESS,
        )


def _corners(cells: Floats, shape: tuple[int, ...]) -> tuple[np.ndarray, Floats]:
    """The four nodes around each point, as flat indices, and their bilinear weights."""
    row, column = (np.minimum(at.astype(int), n - 2) for at, n in zip(cells, shape, strict=True))
    down, right = cells[0] - row, cells[1] - column
    first = row * shape[1] + column
    nodes = np.column_stack([first, first + 1, first + shape[1], first + shape[1] + 1])
    shares = [(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right]
    return nodes, np.column_stack(shares)
