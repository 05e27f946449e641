"""A finished adjustment: its values and errors, its tests, and each meter's scale by segment.

For the segments of a calibration line, it is adjusted once more with a scale for each meter and
segment. Unlike separate adjustments, that keeps one drift per loop and uses every tie.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from geogis.core.arrays import Bools, Floats, Ints, rms
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.survey.adjustment.equations import Fit, Kind, Terms, less_meter_mean, loop_bounds
from geogis.survey.adjustment.outliers import Cycles, tau_limit
from geogis.tables.readings import Calibration

_CHUNK = 64

_RISK = 0.05
_FEWEST_FOR_NORMALITY = 20

_COLUMNS = [
    *("meter", "from_station", "to_station", "gravity_difference"),
    *("from_reading", "to_reading", "scale", "scale_sd"),
]
_SHORTEST = 0.01  # of the line; a fixed station nearer than that to the last ends no segment


class Solution:
    def __init__(self, cycles: Cycles, known_scales: Mapping[str, Calibration]) -> None:
        self.cycles, self.known_scales = cycles, known_scales
        self.fit, self.settings = cycles.fit, cycles.settings
        self.equations = self.fit.equations
        self.network, self.terms = self.equations.network, self.equations.terms
        self.count = len(self.equations.occupation)  # rows that are not fixed values
        common = self.settings.variances == "common" and self.fit.freedom > 0
        self.unit_variance = self.fit.variance_factor if common else 1.0
        self._columns = self.equations.columns(Kind.STATION)

    def by_station(self, unknowns: Floats) -> Floats:
        """The stations' rows of values by unknown; zero for those that are held."""
        values = np.zeros((len(self.network.stations), *unknowns.shape[1:]))
        values[self.terms.owner[self._columns]] = unknowns[self._columns]
        return values

    def _covariance_with(self, functions: Floats) -> Floats:
        """Of every station with each column's combination of the stations."""
        right = np.zeros((len(self.terms.kind), *functions.shape[1:]))
        right[self._columns] = functions[self.terms.owner[self._columns]]
        return self.by_station(self.fit.normal.solve(right))

    @cached_property
    def _level(self) -> Floats:
        """The weights of the stations whose mean is a free network's datum."""
        fixed = np.isfinite(self.network.given)
        chosen = fixed if fixed.any() else ~fixed
        return self.network.free * chosen / chosen.sum()

    @cached_property
    def gravity(self) -> Floats:
        values = self.fit.gravity()
        return values + self._level @ (np.nan_to_num(self.network.given) - values)

    @cached_property
    def scale_effects(self) -> Floats:
        """By station, what one standard error of each known scale does to it."""
        network = self.network
        reading = less_meter_mean(network, network.column("reading"))
        columns = np.zeros((len(reading), len(self.known_scales)))
        for at, (meter, known) in enumerate(self.known_scales.items()):
            columns[:, at] = (network.column("meter") == meter) * reading * known.scale_sd
        effects = self.by_station(self.fit.response(self.equations.combine @ columns))
        return effects - self._level @ effects

    @cached_property
    def gravity_sd(self) -> Floats:
        variance = self.by_station(self.fit.unknown_variances)
        if self.network.free:
            with_level = self._covariance_with(self._level)
            variance += self._level @ with_level - 2 * with_level
        variance = np.maximum(variance, 0) * self.unit_variance
        return np.sqrt(variance + (self.scale_effects**2).sum(axis=1))

    def difference_sd(self, stations: Ints, others: Ints) -> Floats:
        """Errors of differences between stations, from their full covariance."""
        variance = np.zeros(len(stations))
        for start in range(0, len(stations), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            functions = np.zeros((len(self.network.stations), len(stations[chunk])))
            functions[stations[chunk], range(functions.shape[1])] += 1
            functions[others[chunk], range(functions.shape[1])] -= 1
            variance[chunk] = (functions * self._covariance_with(functions)).sum(axis=0)
        effects = self.scale_effects[stations] - self.scale_effects[others]
        return np.sqrt(variance * self.unit_variance + (effects**2).sum(axis=1))

    @cached_property
    def unknown_sd(self) -> Floats:
        return np.sqrt(self.fit.unknown_variances * self.unit_variance)

    def part(self, *kinds: Kind) -> Floats:
        """What the unknowns of these kinds add to each occupation."""
        unknowns = self.fit.unknowns * np.isin(self.terms.kind, kinds)
        surplus = self.equations.surplus
        return self.terms.matrix @ unknowns + (0 if surplus is None else surplus @ unknowns)

    @cached_property
    def calibrated(self) -> Floats:
        """Each occupation's value under the estimated scales."""
        return self.network.column("value") - self.part(Kind.SCALE)

    @cached_property
    def left(self) -> Floats:
        """Drift, tares and residual: each occupation less its gravity and its loop's offset."""
        rest = self.equations.reduced - self.part(Kind.STATION, Kind.OFFSET, Kind.SCALE)
        if self.settings.model == "rigorous":
            return rest
        loop, residual = self.network.loop, rest - self.part(Kind.DRIFT, Kind.TARE)
        return rest - (np.bincount(loop, residual) / np.bincount(loop))[loop]

    @cached_property
    def total_drift(self) -> Floats:
        """Over each loop."""
        return self.part(Kind.DRIFT)[loop_bounds(self.network)[1] - 1]

    def occupations_of(self, rows: Bools) -> Bools:
        """The occupations that have a part in these rows."""
        return abs(self.equations.combine).T @ rows.astype(float) > 0

    @cached_property
    def estimated_scales(self) -> dict[str, Calibration]:
        network, found = self.network, dict[str, Calibration]()
        columns = self.equations.columns(Kind.SCALE)
        for meter in np.unique(self.terms.owner[columns]):
            first, *second = columns[self.terms.owner[columns] == meter]
            found[network.meters[meter]] = Calibration(
                scale=1 + float(self.fit.unknowns[first]),
                scale_sd=float(self.unknown_sd[first]),
                quadratic=float(self.fit.unknowns[second].sum()),
                centre=float(network.column("reading")[network.meter == meter].mean()),
            )
        return found


@dataclass(frozen=True)
class Statistics:
    """Counts and tests, at the 5% level. What there are too few observations for is NaN."""

    observations: int
    rejected: int
    unknowns: int
    degrees_of_freedom: int
    residual_rms: float
    variance_factor: float  # against the errors given before the adjustment
    variance_factor_limits: tuple[float, float]
    tau_limit: float
    tau_failures: int
    normality_chi2: float
    normality_freedom: int
    normality_probability: float

    @property
    def global_test_passed(self) -> bool:
        low, high = self.variance_factor_limits
        return bool(low <= self.variance_factor <= high)


def tau_values(solution: Solution) -> Floats:
    """Each observation's residual over its error, as the adjustment itself estimates that."""
    factor = solution.fit.variance_factor
    unit = np.sqrt(factor) if factor > 1e-9 else np.nan
    return solution.fit.standardized[: solution.count] / unit


def prior_variance_factor(solution: Solution) -> float:
    fit, cycles = solution.fit, solution.cycles
    squares = fit.kept * fit.residuals**2 / (cycles.prior + cycles.doubt)
    return float(squares.sum() / fit.freedom) if fit.freedom > 0 else np.nan


def statistics_of(solution: Solution) -> Statistics:
    fit = solution.fit
    kept, tau = fit.kept[: solution.count], tau_values(solution)
    tested = tau[kept & np.isfinite(tau)]
    # The risk is that of the whole network, shared among its observations (Pope, 1976).
    risk = 1 - (1 - _RISK) ** (1 / max(len(tested), 1))
    limit = float(tau_limit(risk, fit.freedom)) if fit.freedom > 1 else np.nan
    freedom = fit.freedom if fit.freedom > 0 else np.nan
    low, high = special.chdtri(freedom, [1 - _RISK / 2, _RISK / 2]) / freedom
    chi2, classes = _normality(tested)
    return Statistics(
        observations=solution.count,
        rejected=int((~kept).sum()),
        unknowns=fit.matrix.shape[1],
        degrees_of_freedom=fit.freedom,
        residual_rms=rms(fit.residuals[: solution.count][kept]),
        variance_factor=prior_variance_factor(solution),
        variance_factor_limits=(float(low), float(high)),
        tau_limit=limit,
        tau_failures=int((np.abs(tested) > limit).sum()),
        normality_chi2=chi2,
        normality_freedom=classes,
        normality_probability=float(special.chdtrc(classes, chi2)) if classes else np.nan,
    )


def _normality(values: Floats) -> tuple[float, int]:
    """Pearson's χ² over equally likely classes, and its degrees of freedom."""
    if len(values) < _FEWEST_FOR_NORMALITY or not values.std():
        return np.nan, 0
    classes = int(min(len(values) // 5, 2 * len(values) ** 0.4))
    share = special.ndtr((values - values.mean()) / values.std(ddof=1))
    counts, expected = np.histogram(share, classes, (0, 1))[0], len(values) / classes
    return float(((counts - expected) ** 2).sum() / expected), classes - 3


def segment_table(solution: Solution) -> pd.DataFrame:
    network, scales = solution.network, solution.estimated_scales
    if not scales or np.isfinite(network.given).sum() < 2 or network.free:
        return pd.DataFrame(columns=_COLUMNS)
    ends = {meter: _ends(solution, meter) for meter in network.meters.get_indexer(list(scales))}
    fit = _fit_by_segment(solution, ends)
    terms, rows = fit.equations.terms, []
    columns = {(terms.owner[c], terms.order[c]): c for c in fit.equations.columns(Kind.SCALE)}
    unit = fit.variance_factor if solution.settings.variances == "common" else 1.0
    for meter, stations in ends.items():
        whole, own = scales[network.meters[meter]], network.meter == meter
        gravity = solution.gravity[stations]
        offset = network.column("reading") - solution.gravity[network.station] / whole.scale
        readings = gravity / whole.scale + np.median(offset[own])
        for at in range(len(stations) - 1):
            column = columns.get((meter, at))
            change = np.nan if column is None else fit.unknowns[column]
            variance = np.nan if column is None else fit.unknown_variances[column] * unit
            names = network.meters[meter], *network.stations[stations[at : at + 2]]
            span = gravity[at + 1] - gravity[at], *readings[at : at + 2]
            rows.append((*names, *span, whole.scale / (1 - change), np.sqrt(variance)))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    _note_missing(table[table["scale"].isna()])
    return table


def _ends(solution: Solution, meter: int) -> Ints:
    """The fixed stations that the meter read, by rising gravity."""
    network = solution.network
    fixed = np.flatnonzero(np.isfinite(network.given))
    read = np.intersect1d(fixed, network.station[network.meter == meter])
    stations = read if len(read) > 1 else fixed
    stations = stations[np.argsort(network.given[stations])]
    gaps = np.diff(network.given[stations], prepend=-np.inf)
    return stations[gaps > _SHORTEST * np.ptp(network.given[stations])]


def _fit_by_segment(solution: Solution, ends: Mapping[int, Ints]) -> Fit:
    network, whole = solution.network, solution.equations
    gravity, parts = solution.gravity[network.station], []
    linear = np.zeros(len(gravity))
    for meter, stations in ends.items():
        rows, found = np.flatnonzero(network.meter == meter), solution.estimated_scales
        calibration = found[network.meters[meter]]
        linear[rows] = (calibration.scale - 1) * (
            network.column("reading")[rows] - calibration.centre
        )
        shares = _shares(gravity[rows], solution.gravity[stations])
        row, segment = np.indices(shares.shape).reshape(2, -1)
        labels = np.full(shares.shape[1], meter), np.arange(shares.shape[1])
        entries = rows[row], segment, -shares.ravel()
        parts.append(Terms.of(Kind.SCALE, *labels, len(gravity), *entries))
    equations = whole.only(whole.terms.kind != Kind.SCALE)
    equations = replace(equations, reduced=whole.reduced + linear, surplus=None).extended(parts)
    fit = replace(solution.fit, equations=equations)
    while len(lost := fit.undetermined()):
        kept = ~np.isin(np.arange(len(fit.equations.terms.kind)), lost)
        fit = replace(fit, equations=fit.equations.only(kept))
    return fit


def _shares(gravity: Floats, limits: Floats) -> Floats:
    """How far into each segment each gravity lies. The outer segments run on past their ends."""
    low, high = np.append(-np.inf, limits[1:-1]), np.append(limits[1:-1], np.inf)
    shares = np.clip(gravity[:, None], low, high)
    return shares - shares.mean(axis=0)


def _note_missing(rows: pd.DataFrame) -> None:
    if len(rows):
        names = listing(f"{r.meter} {r.from_station}–{r.to_station}" for r in rows.itertuples())
        note(
            tr(
                f"The scale of these segments cannot be estimated from their ties: {names}.",
                f"La escala de estos tramos no se puede estimar con sus vínculos: {names}.",
            )
        )


def with_segments(
    scales: Mapping[str, Calibration], segments: pd.DataFrame
) -> dict[str, Calibration]:
    """The calibrations with their segments; one without a scale gets that of the whole line."""
    found = dict(scales)
    for meter, rows in segments.groupby("meter"):
        found[meter] = replace(
            scales[meter],
            limits=(*rows["from_reading"], float(rows["to_reading"].iloc[-1])),
            segment_scales=tuple(rows["scale"].fillna(scales[meter].scale)),
        )
    return found
