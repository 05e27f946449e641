"""Excentric stations: each one's difference, distance and azimuth from its parent."""

import numpy as np
import pandas as pd
from pyproj import Geod

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.points import point_degrees
from geogis.survey.network import near_match
from geogis.survey.solution import Solution
from geogis.survey.station_facts import has_latitudes

_COLUMNS = [
    *("station", "parent", "gravity", "gravity_sd", "difference", "difference_sd"),
    *("distance", "azimuth", "ties"),
]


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
    counts = pd.Series(([len(names), 1] @ legs)[np.diff(network.loop) == 0]).value_counts()
    values = (
        *(parents.index, parents.to_numpy(), solution.gravity[child], solution.gravity_sd[child]),
        solution.gravity[child] - solution.gravity[parent],
        solution.difference_sd(child, parent),
        *(distance, np.where(distance > 0, azimuth % 360, np.nan)),
        counts.reindex([len(names), 1] @ np.sort([child, parent], axis=0), fill_value=0).to_numpy(),
    )
    return pd.DataFrame(dict(zip(_COLUMNS, values, strict=True)))
