"""Hypocentres as layers of events, ellipses and station delays."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geogis.core.arrays import Floats, Ints, wrapped
from geogis.core.language import Text
from geogis.core.messages import listing, warn
from geogis.other_methods.earthquakes.hypocentre import LOST_WEIGHT, Hypocentre
from geogis.other_methods.earthquakes.inputs import Network
from geogis.spatial.crs import horizontal, without_heights
from geogis.spatial.operation import from_geodetic
from geogis.spatial.pipelines import ellipsoid_of
from geogis.spatial.points import make_points
from geogis.tables.columns import with_columns
from geogis.tables.times import utc_times

Found = Mapping[str, Hypocentre | None]

_SIGMAS_FOR_95 = 2.448  # √χ² with two degrees of freedom
_WIDEST_ELLIPSE = 2e6  # m: a larger one means nothing, and would not fit a map
FLAGS = {
    "too few picks": Text(
        "Not located, for want of picks at three stations",
        "Sin localizar, por falta de lecturas en tres estaciones",
    ),
    "poor fit": Text(
        "Poorly located: over a quarter of the picks disagree with the model or with each other",
        "Mal localizados: más de un cuarto de las lecturas discrepa del modelo o de las demás",
    ),
    "depth at bound": Text(
        "The focus rests on the ground or at 700 km, so its depth is a limit and no measurement",
        "El foco queda en la superficie o a 700 km: su profundidad es un límite y no una medida",
    ),
    "ambiguous": Text(
        "Another focus, far outside the errors, fits about as well",
        "Otro foco, muy fuera de los errores, ajusta casi igual de bien",
    ),
    "unconstrained": Text(
        "The epicentre's error is larger than the network",
        "El error del epicentro es mayor que la red",
    ),
    "not converged": Text("The search did not settle", "La búsqueda no convergió"),
    "fixed depth": Text(
        "The picks do not control the depth, so it was fixed; --fix-depth chooses another",
        "Las lecturas no controlan la profundidad, así que se fijó; --fix-depth elige otra",
    ),
    "no spare pick": Text(
        "There are no more picks than unknowns, so a wrong one cannot show",
        "No hay más lecturas que incógnitas, así que una errónea no se notaría",
    ),
    "gap": Text(
        "Outside the network, with an azimuthal gap above 180°",
        "Fuera de la red, con un hueco acimutal mayor que 180°",
    ),
}
_MILD = {"fixed depth", "no spare pick", "gap"}
_COLUMNS = "time longitude latitude depth rms picks gap nearest horizontal_sd depth_sd time_sd"


def event_layer(found: Found, crs: CRS) -> gpd.GeoDataFrame:
    blank = [np.nan] * len(_COLUMNS.split())
    rows = [_figures(centre) if centre else blank for centre in found.values()]
    table = pd.DataFrame(rows, columns=_COLUMNS.split(), dtype=float)
    flags = [centre.flags if centre else ("too few picks",) for centre in found.values()]
    table.insert(0, "event", list(found))
    table = table.assign(
        time=utc_times(table["time"].to_numpy()),
        picks=table["picks"].fillna(0).astype(int),
        flag=["; ".join(own) for own in flags],
        suspect=[not _MILD.issuperset(own) for own in flags],
    )
    crs = without_heights(crs)
    x, y, _ = from_geodetic(crs, table["longitude"], table["latitude"])
    return gpd.GeoDataFrame(table, geometry=make_points(x, y, crs))


def _figures(centre: Hypocentre) -> list[float]:
    east, north, depth, time = np.sqrt(np.diag(centre.covariance))
    quality = [centre.rms, len(centre.weight), centre.gap, centre.nearest]
    return [centre.origin, *centre.focus, *quality, np.hypot(east, north), depth, time]


def warn_of_flags(events: pd.DataFrame) -> None:
    for flag, meaning in FLAGS.items():
        if len(names := events["event"][[flag in own.split("; ") for own in events["flag"]]]):
            count = Text(f"{len(names)} of {len(events)}", f"{len(names)} de {len(events)}")
            kind = Text("events, flag", "eventos, marca")
            warn(f"{meaning} ({count} {kind} '{flag}'): {listing(names, 10)}.")


def ellipse_layer(found: Found, crs: CRS) -> gpd.GeoDataFrame:
    crs, turn = without_heights(crs), np.linspace(0, 2 * np.pi, 72, endpoint=False)
    geod, rows, shapes = ellipsoid_of(crs), [], []
    for name, centre in found.items():
        if centre is None:
            continue
        variances, axes = np.linalg.eigh(centre.covariance[:2, :2])
        minor, major = _SIGMAS_FOR_95 * np.sqrt(np.maximum(variances, 0))
        rows.append([name, major, minor, np.degrees(np.arctan2(*axes[:, 1])) % 180])
        east, north = axes @ [minor * np.cos(turn), major * np.sin(turn)]
        lon, lat = np.tile(centre.focus[:2, None], len(turn))
        azimuth = np.degrees(np.arctan2(east, north))
        x, y, _ = from_geodetic(crs, *geod.fwd(lon, lat, azimuth, np.hypot(east, north))[:2])
        if horizontal(crs).is_geographic:  # In one piece across the antimeridian.
            x = centre.focus[0] + wrapped(x - centre.focus[0])
        drawable = major < _WIDEST_ELLIPSE and np.isfinite(x + y).all()
        shapes.append(shapely.Polygon(np.column_stack([x, y])) if drawable else None)
    table = pd.DataFrame(rows, columns=["event", "semi_major", "semi_minor", "azimuth"])
    return gpd.GeoDataFrame(table, geometry=shapes, crs=crs)


def station_layer(
    network: Network, rows: Ints, waves: np.ndarray, residual: Floats, weight: Floats
) -> gpd.GeoDataFrame:
    """Each station's mean residuals, and the delays that would remove them."""
    results: dict[str, np.ndarray] = {}
    for wave in "PS":
        own, name = waves == wave, wave.lower()
        groups = pd.Series(residual[own]).groupby(rows[own])
        # A station that is always late loses its weight, and it is the one that needs a delay.
        usual = groups.transform("median").to_numpy()
        near = np.abs(residual[own] - usual) <= np.abs(usual)
        counted = (weight[own] >= LOST_WEIGHT) | (near & (groups.transform("size").to_numpy() > 2))
        at, size = rows[own][counted], len(network.layer)
        count = np.bincount(at, minlength=size)
        mean = np.bincount(at, residual[own][counted], size) / np.where(count, count, np.nan)
        results[f"{name}_residual"], results[f"{name}_picks"] = mean, count
        results[f"{name}_delay"] = network.delays[wave] + np.nan_to_num(mean)
    return with_columns(network.layer, results)
