"""A finished adjustment: the values and errors from which its tables are made."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.gravimeters import Calibration
from geogis.survey.cycles import Cycles
from geogis.survey.equations import Kind, less_meter_mean, loop_bounds

_CHUNK = 64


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
    def _scale_effects(self) -> Floats:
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
        return np.sqrt(variance + (self._scale_effects**2).sum(axis=1))

    def difference_sd(self, stations: Ints, others: Ints) -> Floats:
        """Errors of differences between stations, from their full covariance."""
        variance = np.zeros(len(stations))
        for start in range(0, len(stations), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            functions = np.zeros((len(self.network.stations), len(stations[chunk])))
            functions[stations[chunk], range(functions.shape[1])] += 1
            functions[others[chunk], range(functions.shape[1])] -= 1
            variance[chunk] = (functions * self._covariance_with(functions)).sum(axis=0)
        effects = self._scale_effects[stations] - self._scale_effects[others]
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
