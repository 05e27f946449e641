"""An adjustment's tables: stations, ties, meters, observations, loops and excentrics."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.spatial.crs import without_heights
from geogis.spatial.points import make_points, point_degrees, point_xy
from geogis.spatial.wgs84 import READ_IN, WGS84, from_wgs84
from geogis.survey.adjustment.diagnostics import datum_misfits, wild_drifts
from geogis.survey.adjustment.equations import CHECKED, Kind, Terms, loop_bounds
from geogis.survey.adjustment.network import near_match
from geogis.survey.adjustment.solution import Solution, tau_values
from geogis.survey.stations import has_latitudes, is_layer
from geogis.tables.columns import names_of, with_columns, with_index_columns
from geogis.tables.heights import height_columns
from geogis.tables.readings import QUALITY, Calibration
from geogis.tables.times import utc_times

_PLACE = ["longitude", "latitude"]

_NAMES = ["station", "meter", "loop"]

_COLUMNS = [
    *("station", "parent", "gravity", "gravity_sd", "difference", "difference_sd"),
    *("distance", "azimuth", "ties"),
]


def station_table(
    solution: Solution,
    readings: pd.DataFrame,
    stations: pd.DataFrame | None,
    facts: pd.DataFrame,
    operation: Any,
) -> pd.DataFrame:
    """The listed stations that were read, with their own columns and order; then the others."""
    names = solution.network.stations
    table = _listed(stations, names)
    located = readings[_PLACE].where(readings["located"], axis=0)
    seen = located.join(readings[["height", "height_ellipsoidal"]]).groupby(readings["station"])
    columns = [*_PLACE, "height", "height_ellipsoidal"]
    known = facts.reindex(table["station"], columns=columns).astype(float)
    known = seen.median().reindex(table["station"]).fillna(known).set_axis(table.index)
    if not height_columns(table):
        table = table.assign(**known.drop(columns=_PLACE).dropna(axis=1, how="all"))
        if is_layer(table):  # The new columns say their own kind and unit.
            table = table.set_crs(without_heights(table.crs), allow_override=True)
    results = _results(solution).iloc[names.get_indexer(table["station"])]
    table = with_columns(table, {name: results[name].to_numpy() for name in results})
    return _with_positions(table, known[_PLACE], operation, readings.attrs.get(READ_IN))


def _listed(stations: pd.DataFrame | None, names: pd.Index) -> pd.DataFrame:
    if stations is None:
        return pd.DataFrame({"station": names})
    stations = with_index_columns(stations)
    table = stations.assign(station=names_of(stations)).drop_duplicates("station")
    read = table["station"].isin(names)
    if not read.all():
        idle = listing(table["station"][~read].dropna())
        note(
            tr(
                f"These listed stations have no readings and are not in the result: {idle}.",
                f"Estas estaciones de la lista no tienen lecturas y no figuran en el resultado: "
                f"{idle}.",
            )
        )
    order = [*table["station"][read], *names.difference(table["station"], sort=False)]
    table = table[read].set_index("station").reindex(pd.Index(order, name="station")).reset_index()
    table.attrs = {}
    return table


def _results(solution: Solution) -> pd.DataFrame:
    network, fit, cycles = solution.network, solution.fit, solution.cycles

    def count(occupations: Bools) -> np.ndarray:
        return np.bincount(network.station[occupations], minlength=len(network.stations))

    used, fixed = solution.occupations_of(fit.kept), np.isfinite(network.given)
    # Staying on at a station repeats the reading, not the tie.
    stays = np.cumsum(np.diff(network.station, prepend=-1) | np.diff(network.loop, prepend=-1) != 0)
    arrivals = used.copy()
    arrivals[used] = np.diff(stays[used], prepend=0) > 0
    checked = (count(arrivals) > 1) & (count(solution.occupations_of(fit.redundancy > CHECKED)) > 0)
    # A badly tilted occupation has next to no weight, so it harms only a station that has no other.
    tilted = network.column("tilt_error") > 0
    doubts = (solution.occupations_of(cycles.doubt > 0) & ~tilted) | _after_lost_tares(solution)
    doubted = (count(doubts) > 0) | (count(used & ~tilted) == 0) & (count(tilted) > 0)
    drifting = count(wild_drifts(solution)[network.loop]) > 0
    return pd.DataFrame(
        {
            "gravity": solution.gravity,
            "gravity_sd": solution.gravity_sd,
            "fixed": fixed & (not network.free),
            "occupations": count(used),
            "unchecked": ~checked & ~fixed,
            "suspect": (doubted | (drifting & ~checked)) & ~fixed,
        }
    )


def _after_lost_tares(solution: Solution) -> Bools:
    if not solution.cycles.given_up:
        return np.zeros(len(solution.network.loop), bool)
    lost = Terms.joined(solution.cycles.given_up)
    return lost.matrix @ (lost.kind == Kind.TARE).astype(float) > 0


def _with_positions(
    table: pd.DataFrame, degrees: pd.DataFrame, operation: Any, read_in: str | None
) -> pd.DataFrame:
    x, y = degrees.to_numpy(float).T
    if not is_layer(table):
        if np.isnan(x + y).all():
            return table
        table = table.drop(columns=[name for name in _PLACE if name in table])
        return gpd.GeoDataFrame(table, geometry=make_points(x, y, WGS84))
    listed = np.array(point_xy(table))
    if (np.isnan(listed[0]) & np.isfinite(x + y)).any():
        listed = np.where(
            np.isnan(listed[0]), from_wgs84(table.crs, x, y, operation, read_in), listed
        )
    x, y = listed
    columns = pd.DataFrame(table.drop(columns=table.geometry.name))
    if np.isnan(x).all():
        return columns
    return gpd.GeoDataFrame(columns, geometry=make_points(x, y, table.crs))


def tie_table(solution: Solution, stations: pd.DataFrame) -> pd.DataFrame:
    """Differences between successive occupations, freed of drift, and averaged by pair."""
    network = solution.network
    used = np.flatnonzero(solution.occupations_of(solution.fit.kept))
    level = (solution.calibrated - solution.part(Kind.DRIFT, Kind.TARE))[used]
    start, end = network.station[used][:-1], network.station[used][1:]
    real = (np.diff(network.loop[used]) == 0) & (start != end)
    if solution.settings.model == "differences":
        real &= np.isin(
            used[1:], solution.equations.occupation[solution.fit.kept[: solution.count]]
        )
    steps = pd.Series((np.diff(level) * np.sign(end - start))[real])
    pairs = steps.groupby([np.minimum(start, end)[real], np.maximum(start, end)[real]])
    observed = pairs.mean()
    start, end = (observed.index.get_level_values(at).to_numpy(int) for at in (0, 1))
    adjusted = solution.gravity[end] - solution.gravity[start]
    ties = pd.DataFrame(
        {
            "from_station": network.stations[start],
            "to_station": network.stations[end],
            "count": pairs.size().to_numpy(),
            "observed": observed.to_numpy(),
            "adjusted": adjusted,
            "residual": observed.to_numpy() - adjusted,
        }
    )
    return with_lines(ties, stations)


def with_lines(ties: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Ties as lines from ``from_station`` to ``to_station``, if the stations are a layer."""
    if not is_layer(stations):
        return ties
    points, names = np.column_stack(point_xy(stations)), pd.Index(stations["station"])
    ends = [points[names.get_indexer(ties[side])] for side in ("from_station", "to_station")]
    coordinates = np.stack(ends, axis=1)
    lines, known = np.full(len(ties), None), np.isfinite(coordinates).all(axis=(1, 2))
    lines[known] = shapely.linestrings(coordinates[known])
    return gpd.GeoDataFrame(ties, geometry=gpd.array.GeometryArray(lines, crs=stations.crs))


def fixed_comparison(solution: Solution) -> pd.DataFrame:
    """``misfit`` is what the readings and the other fixed values give, less the given value."""
    network, (tested, size, sd) = solution.network, datum_misfits(solution)
    table = pd.DataFrame(
        {
            "station": network.stations,
            "given": network.given,
            "given_sd": network.given_sd,
            "adjusted": solution.gravity,
            "difference": solution.gravity - network.given,
            "misfit": pd.Series(size, tested),
            "misfit_sd": pd.Series(sd, tested),
        },
        index=range(len(network.stations)),
    )
    return table[np.isfinite(network.given)].reset_index(drop=True)


def reading_table(rows: pd.DataFrame, occupations: pd.DataFrame, gone: pd.Index) -> pd.DataFrame:
    """The readings of these occupations, and why any is left out."""
    rows = rows[rows["occupation"].isin(occupations.index)].reset_index(drop=True)
    out = rows["occupation"].isin(gone)
    whole = rows["occupation"].map(occupations["unfit"]).astype(bool)
    reason = rows["reason"].mask(out & (rows["reason"] == ""), "verdict").mask(whole & ~out, "")
    table = rows[[*_NAMES, "time", "raw_reading", "corrected", "departure", *QUALITY]]
    return table.assign(
        occupation=rows["occupation"] + 1,
        used=reason == "",
        reason=reason,
        **rows[["source", "verdict"]],
    )


def _shown(
    table: pd.DataFrame, drift: Floats, tares: Floats, left: Floats, rejected: Bools
) -> pd.DataFrame:
    return table[_NAMES].assign(
        time=utc_times(table["seconds"].to_numpy().round()),
        **table[["readings", "reading", "tide", "correction"]],
        drift=drift,
        tares=tares,
        left=left,
        rejected=rejected,
        **table[["source", "verdict"]],
    )


def _adjusted(solution: Solution) -> pd.DataFrame:
    kept, drift = solution.fit.kept, solution.part(Kind.DRIFT, Kind.TARE)
    rejected = ~solution.occupations_of(kept) & solution.occupations_of(~kept)
    return _shown(
        solution.network.occupations, drift, solution.part(Kind.TARE), solution.left, rejected
    )


def _dropped(solution: Solution, table: pd.DataFrame) -> pd.DataFrame:
    """Dropped occupations, held to the drift of their neighbours where the rest allow it."""
    network, value = solution.network, table["value"].to_numpy(copy=True)
    for meter, found in solution.estimated_scales.items():
        own = (table["meter"] == meter).to_numpy()
        centred = table["reading"].to_numpy()[own] - found.centre
        value[own] += (found.scale - 1) * centred + found.quadratic * centred**2
    gravity = pd.Series(solution.gravity, network.stations).reindex(table["station"]).to_numpy()
    offsets = solution.calibrated - solution.gravity[network.station] - solution.left
    smooth, steps = solution.part(Kind.DRIFT), solution.part(Kind.TARE)
    drift, tares, offset = np.full((3, len(table)), np.nan)
    loops, seconds = (
        network.occupations.groupby(["meter", "loop"]).indices,
        network.column("seconds"),
    )
    for key, rows in table.groupby(["meter", "loop"]).indices.items():
        if (own := loops.get(key)) is not None:
            when, times = table["seconds"].to_numpy()[rows], seconds[own]
            rate = (smooth[own[-1]] - smooth[own[0]]) / max(np.ptp(times), 1)
            drift[rows] = np.interp(when, times, smooth[own] - rate * times) + rate * when
            tares[rows] = steps[own][np.maximum(np.searchsorted(times, when) - 1, 0)]
            offset[rows] = offsets[own[0]]
    return _shown(table, drift + tares, tares, value - gravity - offset, np.ones(len(table), bool))


def _in_place(table: pd.DataFrame, dropped: pd.DataFrame) -> pd.DataFrame:
    joined = pd.concat([table, dropped]).sort_index() if len(dropped) else table
    return joined.reset_index(drop=True)


def occupation_table(solution: Solution, dropped: pd.DataFrame) -> pd.DataFrame:
    return _in_place(_adjusted(solution), _dropped(solution, dropped))


def observation_table(solution: Solution, dropped: pd.DataFrame) -> pd.DataFrame:
    fit, rows, at = solution.fit, slice(solution.count), solution.equations.occupation
    table = _adjusted(solution).drop(columns=["tares", "left", "rejected"])
    if solution.settings.model == "differences":
        table.insert(0, "from_station", table["station"].shift())
        table["difference"] = np.diff(solution.calibrated, prepend=np.nan)
    table = table.iloc[at]
    cycle = pd.Series(solution.cycles.rejected_in[rows], table.index, dtype="Int64")
    table = table.assign(
        sd=np.sqrt(fit.variance[rows] * solution.unit_variance),
        residual=fit.residuals[rows],
        redundancy=fit.redundancy[rows],
        tau=tau_values(solution),
        rejected=~fit.kept[rows],
        cycle=cycle.mask(cycle == 0),
        suspect=solution.cycles.doubt[rows] > 0,
    )
    gone = _dropped(solution, dropped).drop(columns="tares")
    gone = gone.assign(residual=gone.pop("left") - gone["drift"], redundancy=0.0, suspect=False)
    table = _in_place(table, gone)
    return table.assign(verdict=table.pop("verdict"))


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


def excentric_table(
    solution: Solution, stations: pd.DataFrame, facts: pd.DataFrame
) -> pd.DataFrame:
    """``ties`` counts the direct legs between the two: ABABA with one meter makes four."""
    names, network = solution.network.stations, solution.network
    parents = facts["parent"].dropna() if "parent" in facts else pd.Series(dtype=object)
    parents = parents[parents.index.isin(names) & (parents.index != parents)]
    if not len(parents):
        return pd.DataFrame(columns=_COLUMNS)
    child, parent = names.get_indexer(parents.index), names.get_indexer(parents)
    for station, absent in parents[parent < 0].items():
        hint = near_match(absent, names)
        raise InputError(
            tr(
                f"The parent of {station} is '{absent}'{hint}, which has no readings. Correct it "
                "in the list of stations.",
                f"La estación principal de {station} es '{absent}'{hint}, que no tiene lecturas. "
                "Corríjala en la lista de estaciones.",
            )
        )
    azimuth, distance = np.full((2, len(child)), np.nan)
    if has_latitudes(stations):
        places = np.array(point_degrees(stations))
        places = places[:, pd.Index(stations["station"]).get_indexer(names)]
        azimuth, _, distance = Geod(ellps="GRS80").inv(*places[:, parent], *places[:, child])
    legs = np.sort([network.station[:-1], network.station[1:]], axis=0)
    # A pair of stations, in either order, is counted under one number: first × count + second.
    counts = pd.Series(([len(names), 1] @ legs)[np.diff(network.loop) == 0]).value_counts()
    values = (
        *(parents.index, parents.to_numpy(), solution.gravity[child], solution.gravity_sd[child]),
        solution.gravity[child] - solution.gravity[parent],
        solution.difference_sd(child, parent),
        *(distance, np.where(distance > 0, azimuth % 360, np.nan)),
        counts.reindex([len(names), 1] @ np.sort([child, parent], axis=0), fill_value=0).to_numpy(),
    )
    return pd.DataFrame(dict(zip(_COLUMNS, values, strict=True)))
