"""Each meter's scale between successive fixed stations of a calibration line.

The line is adjusted once more with a scale for each meter and segment. Unlike separate
adjustments of the segments, that keeps one drift per loop and uses every tie.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, Ints
from geogis.core.gravimeters import Calibration
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.survey.equations import Kind, Terms
from geogis.survey.fit import Fit
from geogis.survey.solution import Solution

_COLUMNS = [
    *("meter", "from_station", "to_station", "gravity_difference"),
    *("from_reading", "to_reading", "scale", "scale_sd"),
]
_SHORTEST = 0.01  # of the line; a fixed station nearer than that to the last ends no segment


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
