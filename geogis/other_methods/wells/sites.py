"""Which rows, tests and positions belong to which well."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.other_methods.wells.curves import curve
from geogis.tables.columns import sole_column, station_names, with_index_columns
from geogis.tables.headers import matches
from geogis.tables.rows import name_rows, source_name, warn_unusable

_SPANISH = {
    "rig_height": ("altura de la mesa", "altura mesa"),
    "water_depth": ("tirante de agua", "profundidad del agua"),
    "normal_top": ("techo normal",),
    "normal_base": ("base normal",),
}


def well_names(table: pd.DataFrame) -> pd.Series | None:
    own = matches(table.columns, "well", ("pozo", "well name", "cdp", "cmp"))
    for column in ["station"] if "station" in table else own or matches(table.columns, "station"):
        names = station_names(table[column])
        # A column such as "id" may only count the rows.
        if column == "station" or own or names.dropna().duplicated().any():
            return names
    return None


def _unnamed(table: pd.DataFrame, names: pd.Series) -> InputError:
    rows, name = name_rows(table, names.isna().to_numpy()), source_name(table)
    return InputError(
        tr(f"{name} names no well in {rows}.", f"{name} no nombra ningún pozo en {rows}.")
    )


def split_logs(
    logs: pd.DataFrame | Mapping[str, pd.DataFrame],
) -> tuple[dict[str, pd.DataFrame], Ints]:
    """Each well's rows; and for those rows in turn, their place in the input."""
    wells: dict[str, pd.DataFrame] = {}
    places, start = [], 0
    for default, given in (logs if isinstance(logs, Mapping) else {"1": logs}).items():
        log = with_index_columns(given)
        names = well_names(log)
        if names is None or names.isna().all():
            names = pd.Series(str(default), log.index)
        if names.isna().any():
            raise _unnamed(log, names)
        for name in names.unique():
            if name in wells:
                raise InputError(
                    tr(
                        f"Well {name} is in two files. Join them, or rename one.",
                        f"El pozo {name} está en dos archivos. Únalos, o cambie un nombre.",
                    )
                )
            rows = (names == name).to_numpy()
            wells[name] = log[rows]
            places.append(start + np.flatnonzero(rows))
        start += len(log)
    if not wells:
        raise InputError(tr("The log has no rows.", "El perfil no tiene filas."))
    return wells, np.concatenate(places)


def tests_by_well(tests: pd.DataFrame | None, wells: list[str]) -> dict[str, pd.DataFrame]:
    if tests is None or not len(tests):
        return {}
    tests = with_index_columns(tests)
    names, source = well_names(tests), source_name(tests)
    if len(wells) == 1 and (names is None or (wells == ["1"] and names.nunique() == 1)):
        return {wells[0]: tests}
    if names is None or not names.isin(wells).any():
        raise InputError(
            tr(
                f"{source} needs a column 'station' that names these wells: {listing(wells)}.",
                f"{source} necesita una columna 'station' que nombre estos pozos: "
                f"{listing(wells)}.",
            )
        )
    cause = tr("their well has no log", "su pozo no tiene perfil")
    warn_unusable(tests, ~names.isin(wells).to_numpy(), cause)
    return {name: tests[names == name] for name in wells if (names == name).any()}


def site_table(logs: Mapping[str, pd.DataFrame], stations: gpd.GeoDataFrame | None) -> pd.DataFrame:
    """A row for each well: its point among the stations, or else that of its own log."""
    wells = pd.DataFrame({"station": list(logs)})
    if stations is None:
        located = [log for log in logs.values() if isinstance(log, gpd.GeoDataFrame)]
        if len(located) < len(logs) or any(log.crs != located[0].crs for log in located):
            return wells
        heads = [next(iter(log.geometry.dropna()), None) for log in located]
        return gpd.GeoDataFrame(wells, geometry=heads, crs=located[0].crs)
    points, source = with_index_columns(stations), source_name(stations)
    column = sole_column(points, "station", ("well", "pozo", "well name", "cdp", "cmp"))
    names = station_names(points[column]) if column else pd.Series(None, points.index, object)
    if (again := (names.duplicated() & names.notna()).to_numpy()).any():
        rows = name_rows(points, again)
        raise InputError(
            tr(f"{source} repeats a well: {rows}.", f"{source} repite un pozo: {rows}.")
        )
    missing, known = [name for name in logs if name not in set(names)], listing(names.dropna())
    lacks = tr(
        f"{source} has no position for {listing(missing)}. Its stations are: {known}.",
        f"{source} no ubica a {listing(missing)}. Sus estaciones son: {known}.",
    )
    if len(missing) == len(logs):
        raise InputError(lacks)
    warn_unusable(points, ~names.isin(logs).to_numpy(), tr("they have no log", "no tienen perfil"))
    points = points.assign(station=names)
    if missing:
        warn(lacks)
        more = gpd.GeoDataFrame({"station": missing, points.geometry.name: None})
        more = more.set_geometry(points.geometry.name, crs=points.crs)
        points = pd.concat([points, more], ignore_index=True)
        points.attrs = stations.attrs
    return points


def own_value(sites: pd.DataFrame, well: str, role: str, otherwise: float | None) -> float | None:
    """A length that the stations give for one well."""
    column = sole_column(sites, role, _SPANISH[role])
    if column is None:
        return otherwise
    row = sites[sites["station"] == well]
    if (value := float(curve(row, column, "depth")[0])) < 0:
        where = f"{source_name(sites)}, {name_rows(row, np.array([True]))}"
        raise InputError(
            tr(f"'{column}' cannot be negative: {where}.", f"'{column}' es negativa: {where}.")
        )
    return otherwise if np.isnan(value) else value
