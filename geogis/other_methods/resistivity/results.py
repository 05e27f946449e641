"""Interpreted soundings as tables, and as points that are ready for gridding."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.other_methods.resistivity.sounding import Sounding
from geogis.spatial.points import point_xy
from geogis.tables.columns import names_of, with_columns, with_index_columns
from geogis.tables.heights import CONVERT_FIRST, find_heights
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import suspects, with_verdicts

ENDS = ("", "_low", "_high")
_SPAN = 3.92  # standard deviations in a 95% range
_QUANTITIES = ("top", "thickness", "resistivity", "conductance", "transverse_resistance")


def layer_table(name: str, sounding: Sounding) -> pd.DataFrame:
    values = sounding.ranges.values
    values = values | {"top": np.vstack([np.zeros(3), values["depth"]])}
    count = len(values["top"])
    table = pd.DataFrame({"station": name, "layer": np.arange(count) + 1})
    unresolved: list[list[str]] = [[] for _ in range(count)]
    for quantity in _QUANTITIES:
        rows = np.vstack([values[quantity], np.full(3, np.nan)])[:count]
        table[[quantity + end for end in ENDS]] = rows
        for layer, (value, low, high) in enumerate(rows):
            if (value > 0 and low == 0) or np.isinf(high):
                unresolved[layer].append(quantity)
    table["not_resolved"] = [", ".join(words) for words in unresolved]
    return table.assign(suspect=sounding.poor)


def summary_table(names: list[str], soundings: Mapping[str, Sounding]) -> pd.DataFrame:
    """A row for each sounding. A value with no upper limit is left empty, so no grid takes it."""
    rows = []
    for name in names:
        row: dict[str, object] = {"station": name, "suspect": False}
        if found := soundings.get(name):
            values = found.ranges.values
            row |= {"layers": len(values["resistivity"]), "curve_type": found.curve_type}
            row |= {"rms": found.rms, "suspect": found.poor}
            for quantity in ("depth", "resistivity"):
                for layer, (value, low, high) in enumerate(values[quantity], 1):
                    known = np.isfinite(high) and (low > 0 or quantity == "depth")
                    cells = (value if known else np.nan, low, high)
                    row |= {f"{quantity}_{layer}{e}": c for e, c in zip(ENDS, cells, strict=True)}
                    if quantity == "depth":
                        row[f"depth_{layer}_sd"] = (high - low) / _SPAN if known else np.nan
        rows.append(row)
    table = pd.DataFrame(rows).astype({"layers": "Int64"})
    first = ["station", "layers", "curve_type", "rms", "suspect"]
    return table[first + sorted(table.columns.drop(first), key=lambda c: c.split("_")[:2])]


def placed(summary: pd.DataFrame, stations: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The stations with the results of their soundings, and the heights of the interfaces."""
    points = _one_point_each(with_index_columns(stations), list(summary["station"]))
    found = summary.set_index("station").reindex(points["station"]).set_axis(points.index)
    points = with_verdicts(points)
    found["suspect"] = found["suspect"].eq(True) | suspects(points)
    if heights := find_heights(points):
        heights.warn_if_ellipsoidal(CONVERT_FIRST)
        ground = heights.metres(blank_ok=True)
        lacking = np.isnan(ground) & found["rms"].notna().to_numpy() & points.geometry.notna()
        warn_unusable(points, np.asarray(lacking), tr("they have no height", "no tienen cota"))
        for layer in range(1, int(summary["layers"].max())):
            for end, opposite in zip(ENDS, ("", "_high", "_low"), strict=True):
                found[f"height_{layer}{end}"] = ground - found[f"depth_{layer}{opposite}"]
    _warn_of_horizons(found)
    return with_columns(points.drop(columns="suspect", errors="ignore"), dict(found.items()))


def _one_point_each(stations: gpd.GeoDataFrame, names: list[str]) -> gpd.GeoDataFrame:
    own, source = names_of(stations), source_name(stations)
    again = (own.duplicated() & own.notna()).to_numpy()
    places = pd.DataFrame({"name": own, "x": point_xy(stations)[0], "y": point_xy(stations)[1]})
    if (moved := again & ~places.duplicated().to_numpy() & places["x"].notna().to_numpy()).any():
        rows = name_rows(stations, moved)
        raise InputError(
            tr(
                f"{source} puts one name at two places: {rows}. Give each sounding its own name.",
                f"{source} ubica un mismo nombre en dos lugares: {rows}. Dé a cada sondeo el suyo.",
            )
        )
    missing = [name for name in names if name not in set(own)]
    lacks = tr(
        f"{source} has no position for {listing(missing)}. Its names are {listing(own.unique())}.",
        f"{source} no ubica a {listing(missing)}. Sus nombres son {listing(own.unique())}.",
    )
    if len(missing) == len(names):
        raise InputError(lacks + tr(" Make the names agree.", " Haga coincidir los nombres."))
    unread = ~own.isin(names).to_numpy() & ~again
    warn_unusable(stations, unread, tr("they have no sounding", "no tienen sondeo"))
    points = stations.assign(station=own)[~again]
    if missing:
        warn(lacks)
        more = gpd.GeoDataFrame({"station": missing, points.geometry.name: None})
        more = more.set_geometry(points.geometry.name, crs=points.crs)
        points = pd.concat([points, more], ignore_index=True)
        points.attrs = stations.attrs
    return points


def _warn_of_horizons(found: pd.DataFrame) -> None:
    counts = found.loc[~found["suspect"], "layers"].dropna()
    if counts.nunique() > 1:
        warn(
            tr(
                f"The soundings have from {counts.min()} to {counts.max()} layers, so a column "
                "such as depth_2 may mix different horizons. Before gridding, give --layers.",
                f"Los sondeos tienen de {counts.min()} a {counts.max()} capas, y una columna como "
                "depth_2 puede mezclar horizontes distintos. Antes de grillar, indique --layers.",
            )
        )
