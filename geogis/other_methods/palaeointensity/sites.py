"""The mean field of each site, and the dipole that would cause it."""

from collections.abc import Collection

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.other_methods.palaeointensity.measurements import SITE_NAMES, refuse
from geogis.spatial.earth import EARTH_RADIUS
from geogis.spatial.points import point_degrees
from geogis.tables.columns import list_columns, numbers, sole_column, station_names, with_columns
from geogis.tables.rows import source_name

_PER_MICROTESLA = 1e7 * EARTH_RADIUS**3 * 1e-6  # A m², at the equator
_ENOUGH, _SCATTERED = 3, 0.25  # specimens, and their standard deviation over their mean


def site_names(sites: pd.DataFrame) -> pd.Series:
    column = sole_column(sites, "site", SITE_NAMES.split("|")) or sole_column(sites, "station")
    if column is None:
        name = source_name(sites)
        raise InputError(
            tr(f"{name} needs a column 'site'. ", f"{name} necesita una columna 'sitio'. ")
            + list_columns(sites)
        )
    return station_names(sites[column])


def site_of(specimen: str, names: Collection[str]) -> str | None:
    """The only site, or the longest whose name starts the specimen's. S1 is not the site of S10."""
    if len(names) == 1:
        return next(iter(names))
    starting = [
        name
        for name in names
        if specimen.casefold().startswith(name.casefold())
        and not (name[-1] + specimen[len(name) :][:1] + " " * (name == specimen)).isdigit()
    ]
    return max(starting, key=len, default=None)


def site_means(specimens: pd.DataFrame, sites: gpd.GeoDataFrame | None) -> pd.DataFrame:
    values = specimens["intensity"].where(specimens["accepted"])
    groups = values.groupby(specimens["site"].to_numpy(object), sort=False)
    means = pd.DataFrame({"intensity": groups.mean(), "sd": groups.std(), "n": groups.count()})
    means.insert(1, "intensity_sd", means["sd"] / np.sqrt(means["n"]))
    doubtful = (means["n"] < _ENOUGH) | (means["sd"] > _SCATTERED * means["intensity"])
    if weak := listing(means.index[doubtful]):
        warn(
            tr(
                f"These sites have under three accepted specimens, or these scatter by over 25%: "
                f"{weak}.",
                f"Estos sitios tienen menos de tres especímenes aceptados, o estos se dispersan "
                f"más del 25%: {weak}.",
            )
        )
    if sites is None:
        return means.rename_axis("site").reset_index()
    names = site_names(sites)
    if absent := [name for name in means.index if name not in {*names.dropna()}]:
        warn(
            tr(
                f"These sites are not in {source_name(sites)}, and have no place or dipole "
                f"moment: {listing(absent)}.",
                f"Estos sitios no figuran en {source_name(sites)}, y no tienen lugar ni momento "
                f"dipolar: {listing(absent)}.",
            )
        )
    own = means.reindex(names.to_numpy(object)).fillna({"n": 0}).astype({"n": int})
    latitude, dip = np.radians(point_degrees(sites)[1]), np.full(len(sites), np.nan)
    if column := sole_column(sites, "inclination", ("inc", "inclinacion", "dir inc")):
        dip = numbers(sites, column, blank_ok=True)
        demand = tr("must be from −90° to 90°", "debe ser de −90° a 90°")
        refuse(sites, np.abs(dip) > 90, column, demand)
    results = {} if "site" in sites else {"site": names.to_numpy()}
    results |= {name: own[name].to_numpy() for name in own}
    for name, factor in (
        ("vadm", 1 / np.sqrt(1 + 3 * np.sin(latitude) ** 2)),
        ("vdm", np.sqrt(1 + 3 * np.cos(np.radians(dip)) ** 2) / 2),
    ):
        results[name] = _PER_MICROTESLA * factor * results["intensity"]
        results[f"{name}_sd"] = _PER_MICROTESLA * factor * results["intensity_sd"]
    placed = with_columns(sites, results)
    if not absent:
        return placed
    return pd.concat(
        [placed, means.loc[absent].rename_axis("site").reset_index()], ignore_index=True
    )
