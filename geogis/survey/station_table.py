"""An adjustment's stations and ties, as layers where their positions are known."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogis.core.arrays import Bools
from geogis.core.columns import with_columns
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.core.names import matches
from geogis.core.points import make_points, point_xy
from geogis.core.wgs84 import WGS84, from_wgs84
from geogis.survey.equations import Kind, Terms
from geogis.survey.findings import wild_drifts
from geogis.survey.fit import CHECKED
from geogis.survey.solution import Solution
from geogis.survey.station_facts import is_layer, names_of

_PLACE = ["longitude", "latitude"]


def station_table(
    solution: Solution, readings: pd.DataFrame, stations: pd.DataFrame | None, facts: pd.DataFrame
) -> pd.DataFrame:
    """The listed stations that were read, with their own columns and order; then the others."""
    names = solution.network.stations
    table = _listed(stations, names)
    located = readings[_PLACE].where(readings["located"], axis=0)
    seen = located.join(readings[["height", "height_ellipsoidal"]]).groupby(readings["station"])
    known = facts.reindex(table["station"], columns=[*_PLACE, "height"]).astype(float)
    known = seen.median().reindex(table["station"]).fillna(known).set_axis(table.index)
    if not matches(table, "height"):
        table = table.assign(**known.drop(columns=_PLACE).dropna(axis=1, how="all"))
    results = _results(solution).iloc[names.get_indexer(table["station"])]
    table = with_columns(table, {name: results[name].to_numpy() for name in results})
    return _with_positions(table, known[_PLACE])


def _listed(stations: pd.DataFrame | None, names: pd.Index) -> pd.DataFrame:
    if stations is None:
        return pd.DataFrame({"station": names})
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
    doubted = count(solution.occupations_of(cycles.doubt > 0) | _after_lost_tares(solution)) > 0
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


def _with_positions(table: pd.DataFrame, degrees: pd.DataFrame) -> pd.DataFrame:
    x, y = degrees.to_numpy(float).T
    if not is_layer(table):
        if np.isnan(x + y).all():
            return table
        table = table.drop(columns=[name for name in _PLACE if name in table])
        return gpd.GeoDataFrame(table, geometry=make_points(x, y, WGS84))
    x, y = from_wgs84(table.crs, np.array([x, y]))
    listed_x, listed_y = point_xy(table)
    x, y = np.where(np.isnan(listed_x), (x, y), (listed_x, listed_y))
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
