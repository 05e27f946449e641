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
from geogis.tables.readings import GRADIENT_NAMES, PARENT_NAMES, gradients_of
from geogis.tables.rows import source_name

ELSEWHERE = 500.0  # m; more than a datum or a poor GPS explains
_PLACE = ["longitude", "latitude"]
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
    for column in matches(stations, "gradient", GRADIENT_NAMES)[:1]:
        facts["gradient"] = gradients_of(stations, column)[0]
        facts["gradient_quadratic"] = facts["gradient"] * 0
        for second in matches(stations, "gradient_quadratic")[:1]:
            facts["gradient_quadratic"] += np.nan_to_num(numbers(stations, second, blank_ok=True))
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


def survey_facts(
    readings: pd.DataFrame,
    stations: pd.DataFrame | None,
    fixed: pd.DataFrame | None,
    gradients: pd.DataFrame | None,
    operation: Any = None,
) -> pd.DataFrame:
    """Measured gradients come first, then the list of stations, then the fixed values."""
    listed = all_facts(stations, operation=operation)
    found = [listed, _without_rough_places(all_facts(fixed, operation=operation), readings, listed)]
    if gradients is not None:
        measured = station_facts(gradients, operation).filter(["gradient", "gradient_quadratic"])
        if "gradient" not in measured:
            raise InputError(
                tr(
                    "--gradients needs the columns station and gradient, as in gradients.csv.",
                    "--gradients necesita las columnas station y gradient, como en gradients.csv.",
                )
            )
        found.insert(0, measured)
    found = [facts for facts in found if len(facts)]
    return pd.concat(found).groupby(level=0, sort=False).first() if found else listed


def _without_rough_places(
    facts: pd.DataFrame, readings: pd.DataFrame, listed: pd.DataFrame
) -> pd.DataFrame:
    """An absolute meter needs only a rough position, so the readings' own may be the better."""
    if not set(_PLACE) <= set(facts) & set(getattr(readings, "columns", ())):
        return facts
    own = readings.assign(located=readings.get("located", True))
    own = own.groupby("station")[[*_PLACE, "located"]].median().astype(float)
    stale, own = own.duplicated(_PLACE, keep=False), own.reindex(facts.index)
    apart, given = metres_apart(facts, own), _decimals(facts)
    # A meter that gives several stations one position has kept an old one.
    better = np.where(
        (own["located"] > 0) & ~stale.reindex(facts.index, fill_value=False),
        _decimals(own) >= np.minimum(given, 3),
        given < 2,
    )
    known = listed.reindex(facts.index, columns=_PLACE).notna().all(axis=1).to_numpy()
    if (worse := (apart > ELSEWHERE) & better & ~known).any():
        names = name_distances(facts.index[worse], apart[worse])
        warn(
            tr(
                f"The fixed values and the readings disagree on the position of {names}. That of "
                "the readings is used; --stations settles it.",
                f"Los valores fijos y las lecturas difieren en la posición de {names}. Se usa la "
                "de las lecturas; --stations lo resuelve.",
            )
        )
    return facts.assign(**{name: facts[name].mask(worse) for name in _PLACE})


def _decimals(places: pd.DataFrame) -> Floats:
    degrees = places[_PLACE].to_numpy(float)
    return np.sum([(np.abs(degrees.round(n) - degrees) > 1e-9).any(axis=1) for n in range(5)], 0)


def metres_apart(places: pd.DataFrame, others: pd.DataFrame) -> Floats:
    return EARTH_RADIUS * np.linalg.norm(_unit_vectors(places) - _unit_vectors(others), axis=1)


def name_distances(names: pd.Index, metres: Floats) -> str:
    order = np.argsort(-metres)
    return listing(f"{names[at]} ({metres[at] / 1000:.1f} km)" for at in order)


def _unit_vectors(places: pd.DataFrame) -> Floats:
    return to_vectors(*places[["longitude", "latitude"]].to_numpy(float).T)


def _warn_of_namesakes(facts: pd.DataFrame, first: pd.DataFrame, name: str) -> None:
    if (apart := metres_apart(facts, first.reindex(facts["station"])) > _SAME_PLACE).any():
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
