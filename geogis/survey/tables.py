"""An adjustment's tables of meters, observations, loops and parameters."""

import numpy as np
import pandas as pd

from geogis.core.gravimeters import Calibration
from geogis.core.times import utc_times
from geogis.survey.equations import Kind, loop_bounds
from geogis.survey.solution import Solution
from geogis.survey.statistics import tau_values

_NAMES = ["station", "meter", "loop"]


def occupation_table(solution: Solution) -> pd.DataFrame:
    table = solution.network.occupations
    return table[_NAMES].assign(
        time=utc_times(table["seconds"].to_numpy().round()),
        **table[["readings", "reading", "tide", "correction"]],
        drift=solution.part(Kind.DRIFT, Kind.TARE),
        left=solution.left,
        rejected=~solution.occupations_of(solution.fit.kept)
        & solution.occupations_of(~solution.fit.kept),
        source=table["source"],
    )


def observation_table(solution: Solution) -> pd.DataFrame:
    fit, rows, at = solution.fit, slice(solution.count), solution.equations.occupation
    table = occupation_table(solution).drop(columns=["left", "rejected"])
    if solution.settings.model == "differences":
        table.insert(0, "from_station", table["station"].shift())
        table["difference"] = np.diff(solution.calibrated, prepend=np.nan)
    table = table.iloc[at].reset_index(drop=True)
    cycle = pd.Series(solution.cycles.rejected_in[rows], dtype="Int64")
    return table.assign(
        sd=np.sqrt(fit.variance[rows] * solution.unit_variance),
        residual=fit.residuals[rows],
        redundancy=fit.redundancy[rows],
        tau=tau_values(solution),
        rejected=~fit.kept[rows],
        cycle=cycle.mask(cycle == 0),
        suspect=solution.cycles.doubt[rows] > 0,
    )


def meter_table(solution: Solution) -> pd.DataFrame:
    network, fit, size = solution.network, solution.fit, len(solution.network.meters)
    scales = {**solution.known_scales, **solution.estimated_scales}
    found = [scales.get(meter, Calibration(1.0)) for meter in network.meters]
    meter = network.meter[solution.equations.occupation]
    prior = np.bincount(network.meter, network.column("sd") ** 2) / np.bincount(network.meter)
    table = pd.DataFrame(
        {
            "meter": network.meters,
            "scale": [one.scale for one in found],
            "scale_sd": [one.scale_sd or np.nan for one in found],
            "estimated": network.meters.isin(solution.estimated_scales),
            "noise": np.sqrt(prior * solution.cycles.factors * solution.unit_variance),
            "observations": np.bincount(meter, minlength=size),
            "rejected": np.bincount(meter[~fit.kept[: solution.count]], minlength=size),
            "redundancy": np.bincount(meter, fit.redundancy[: solution.count], size),
        }
    )
    if any(one.quadratic for one in found):
        second = (solution.terms.kind == Kind.SCALE) & (solution.terms.order == 2)
        table["quadratic"] = [one.quadratic for one in found]
        table["quadratic_sd"] = pd.Series(solution.unknown_sd[second], solution.terms.owner[second])
        table["centre"] = [one.centre for one in found]
    return table


def loop_table(solution: Solution) -> pd.DataFrame:
    """A loop's misclosure is the change at the station that it revisits after the longest time."""
    network, (starts, stops) = solution.network, loop_bounds(solution.network)
    seconds = network.column("seconds")
    visits = pd.Series(np.arange(len(seconds))).groupby([network.loop, network.station])
    first, last = visits.min().to_numpy(), visits.max().to_numpy()
    order = np.lexsort((seconds[first] - seconds[last], network.loop[first]))
    longest = order[np.diff(network.loop[first][order], prepend=-1) > 0]
    first, last = first[longest], last[longest]
    closed, hours = last > first, (seconds[stops - 1] - seconds[starts]) / 3600
    drifting = np.isin(
        range(len(starts)), network.loop[solution.terms.owner[solution.terms.kind == Kind.DRIFT]]
    )
    table = network.occupations.iloc[starts][["meter", "loop"]].reset_index(drop=True)
    return table.assign(
        start=utc_times(network.column("start")[starts]),
        hours=hours,
        occupations=stops - starts,
        closed_on=np.where(closed, network.column("station")[first], None),
        misclosure=np.where(closed, solution.calibrated[last] - solution.calibrated[first], np.nan),
        drift_rate=solution.total_drift / np.where(drifting, hours, np.nan),
    )


def parameter_table(solution: Solution) -> pd.DataFrame:
    network, terms = solution.network, solution.terms
    at = np.flatnonzero(terms.kind != Kind.STATION)
    kind, owner, order = terms.kind[at], terms.owner[at], terms.order[at]
    is_scale = kind == Kind.SCALE
    occupation = np.where(is_scale, np.searchsorted(network.meter, owner), owner)
    # An offset's unknown is only a change to the approximate one.
    approximate = network.column("value") - solution.equations.reduced
    approximate -= (solution.gravity - solution.by_station(solution.fit.unknowns))[network.station]
    value = solution.fit.unknowns[at] + (kind == Kind.OFFSET) * approximate[occupation]
    table = pd.DataFrame(
        {
            "parameter": np.array([one.name.lower() for one in Kind])[kind],
            "meter": network.column("meter")[occupation],
            "loop": pd.Series(network.column("loop")[occupation]).mask(is_scale),
            "time": utc_times(np.where(is_scale, np.nan, network.column("start")[occupation])),
            "degree": order,
            "value": value + (is_scale & (order == 1)),
            "sd": solution.unknown_sd[at],
        }
    )
    return table.iloc[np.lexsort((order, kind, occupation))].reset_index(drop=True)
