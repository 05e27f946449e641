"""What a list of stations says of each: its place, height, gradient and parent."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.spatial.crs import is_on_earth
from geogis.spatial.earth import EARTH_RADIUS
from geogis.spatial.points import crs_of
from geogis.spatial.sphere import to_vectors
from geogis.spatial.wgs84 import to_wgs84
from geogis.tables.columns import names_of, numbers, station_names
from geogis.tables.headers import matches
from geogis.tables.heights import heights_by_kind
from geogis.tables.readings import PARENT_NAMES
from geogis.tables.rows import name_rows, source_name

_GRADIENTS = (0.1, 0.6)  # mGal/m, from a mine to a summit
_SAME_PLACE = 100.0  # m


def is_layer(frame: pd.DataFrame) -> bool:
    return isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name is not None


def has_latitudes(frame: pd.DataFrame) -> bool:
    return is_layer(frame) and is_on_earth(crs_of(frame))


def station_facts(stations: pd.DataFrame, operation: Any = None) -> pd.DataFrame:
    """By name: whichever is given of longitude, latitude, both heights, gradient and parent."""
    facts = pd.DataFrame({"station": names_of(stations).to_numpy()})
    if is_layer(stations):
        facts["longitude"], facts["latitude"] = to_wgs84(stations, operation)
    else:
        for role in ("longitude", "latitude"):
            for column in matches(stations, role)[:1]:
                facts[role] = numbers(stations, column, blank_ok=True)
    facts = facts.assign(**heights_by_kind(stations))
    for column in matches(stations, "gradient", ("gradiente", "gradient mgal", "vgg"))[:1]:
        facts["gradient"] = _gradients(stations, column)
    for column in matches(stations, "parent", PARENT_NAMES)[:1]:
        facts["parent"] = station_names(stations[column]).to_numpy()
    first = facts.groupby("station", sort=False).first()
    if {"longitude", "latitude"} <= set(facts) and len(first) < len(facts):
        _warn_of_namesakes(facts, first, source_name(stations))
    return first


def all_facts(*lists: pd.DataFrame | None, operation: Any = None) -> pd.DataFrame:
    """The facts of several lists; the first that knows one has the say."""
    found = [station_facts(table, operation) for table in lists if table is not None and len(table)]
    if len(found) > 1:
        return pd.concat(found).groupby(level=0, sort=False).first()
    return found[0] if found else pd.DataFrame(index=pd.Index([], name="station"))


def _gradients(stations: pd.DataFrame, column: str) -> Floats:
    """In mGal/m, whatever their sign. Those in µGal/cm or µGal/m are told by their size."""
    given = np.abs(numbers(stations, column, blank_ok=True))
    values = np.full(len(given), np.nan)
    for factor in (1, 0.1, 0.001):
        fits = (given * factor >= _GRADIENTS[0]) & (given * factor <= _GRADIENTS[1])
        values[fits] = given[fits] * factor
    if (wild := np.isnan(values) & np.isfinite(given)).any():
        rows, name = name_rows(stations, wild, given), source_name(stations)
        raise InputError(
            tr(
                f"In {name}, '{column}' is no vertical gradient: {rows}. Give it in mGal/m "
                "(0.3086).",
                f"En {name}, '{column}' no es un gradiente vertical: {rows}. Indíquelo en mGal/m "
                "(0.3086).",
            )
        )
    return values


def _unit_vectors(places: pd.DataFrame) -> Floats:
    return to_vectors(*places[["longitude", "latitude"]].to_numpy(float).T)


def _warn_of_namesakes(facts: pd.DataFrame, first: pd.DataFrame, name: str) -> None:
    chord = _unit_vectors(facts) - _unit_vectors(first.reindex(facts["station"]))
    if (apart := EARTH_RADIUS * np.linalg.norm(chord, axis=1) > _SAME_PLACE).any():
        names = listing(facts["station"][apart].unique())
        warn(
            tr(
                f"{name} lists these stations at more than one place, and the first is used: "
                f"{names}.",
                f"{name} da más de un lugar para estas estaciones, y se usa el primero: {names}.",
            )
        )


def warn_of_wrong_signs(places: pd.DataFrame) -> None:
    """Name the few stations that would join the rest if a coordinate changed its sign."""
    places = places[["longitude", "latitude"]].dropna()
    for role, word in (("latitude", "latitud"), ("longitude", "longitud")):
        odd = places[role] * np.sign(np.sign(places[role]).sum()) < 0
        if not 0 < odd.sum() <= 500:
            continue
        rest, given = _unit_vectors(places[~odd]), places[odd]
        far, near = (
            np.array([np.linalg.norm(rest - point, axis=1).min() for point in _unit_vectors(at)])
            for at in (given, given.assign(**{role: -given[role]}))
        )
        if (wrong := (far > 5 * near) & (far > np.radians(1))).any():
            names = listing(given.index[wrong])
            warn(
                tr(
                    f"The {role} of {names} seems to have the wrong sign, which spoils the tide "
                    "and the map. Correct it.",
                    f"La {word} de {names} parece tener el signo equivocado, lo que falsea la "
                    "marea y el mapa. Corríjala.",
                )
            )
