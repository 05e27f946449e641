"""The bodies and stations of a section, and the fields of its polygons as sums over their edges.

Each edge stands for a face of the body, endless or ``2 * half`` long across the section. With x
along the section and z up, ``u`` runs along the edge and ``w`` along its outward normal, both
from the station. I(u, w) is the integral of 1/r over the face.
"""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogis.core.arrays import Floats
from geogis.core.checks import check_finite, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.core.parallel import run_tiles
from geogis.models.bodies import body_edges, body_shapes, refuse_bodies, warn_of_overlaps
from geogis.spatial.crs import parse_crs
from geogis.spatial.earth import MGAL, G
from geogis.tables.columns import find_column, measured, require_column
from geogis.tables.heights import CONVERT_FIRST, require_heights
from geogis.tables.rows import name_rows, source_name
from geogis.tables.units import LENGTH_UNITS

_DISTANCE_NAMES = ("distancia", "dist", "progresiva", "chainage")
_STRIKE_NAMES = ("strike len", "largo", "longitud de rumbo", "extension")
_OPTIONAL = (
    "strike_length",
    "susceptibility",
    "remanent_intensity",
    "remanent_inclination",
    "remanent_declination",
)
_ABOVE_ANY_GROUND = 9000.0  # m

_PAIRS_PER_TILE = 200_000
_TINY = 1e-30  # m. It keeps a station on a vertex from giving 0 × ∞.
_NT = 100.0  # μ₀ / 4π, in nT per A/m


@dataclass(frozen=True)
class Layout:
    shapes: np.ndarray
    lengths: Floats  # Of each body across the section; infinite by default.
    places: Floats  # Distance and height of each station; NaN where it has none.


def lay_out(
    bodies: gpd.GeoDataFrame,
    stations: pd.DataFrame,
    *,
    distance: str | None,
    height: str | None,
    level: float | None,
    strike_length: float | None,
) -> Layout:
    shapes = body_shapes(bodies)
    places = station_places(stations, distance, height, level)
    _check_placement(bodies, shapes, places[np.isfinite(places[:, 0])])
    warn_of_overlaps(bodies, shapes)
    return Layout(shapes, strike_lengths(bodies, strike_length), places)


def section_template(
    stations: pd.DataFrame,
    *,
    distance: str | None = None,
    height: str | None = None,
    level: float | None = None,
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Make two layers with which to start a section model: a first body, and the ground.

    In both, x is the distance along the profile and y the height, in metres.

    Parameters
    ----------
    stations : DataFrame
        A table with ``distance`` and ``height`` in metres, as :func:`station_profile` gives.
    distance : str or None
        The column of distances along the profile, if its name is not a usual one.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    level : float or None
        One height above sea level for all the stations, in metres, in place of their column.

    Returns
    -------
    bodies : GeoDataFrame
        A rectangle under the middle of the profile, with a ``density_contrast`` of 100 kg/m³. Its
        other columns are for :func:`section_gravity` and :func:`section_magnetics`.
    ground : GeoDataFrame
        The line through the stations.

    Examples
    --------
    >>> import pandas as pd
    >>> import geogis
    >>> stations = pd.DataFrame({"distance": [0, 5000, 10_000], "height": [400, 450, 420]})
    >>> bodies, ground = geogis.section_template(stations)
    >>> bodies.total_bounds.round().tolist()
    [4000.0, -600.0, 6000.0, 200.0]
    """
    places = station_places(stations, distance, height, level)
    places = places[np.argsort(places[:, 0])[: np.isfinite(places[:, 0]).sum()]]
    start, length, lowest = places[0, 0], np.ptp(places[:, 0]), places[:, 1].min()
    if not length:
        raise InputError(
            tr(
                f"All rows of {source_name(stations)} are at one distance. Check --distance.",
                f"Todas las filas de {source_name(stations)} están a una misma distancia. Revise "
                "--distance.",
            )
        )
    box = np.array([start, lowest, start, lowest]) + length * np.array([0.4, -0.1, 0.6, -0.02])
    properties = {"body": ["1"], "density_contrast": 100.0, "fixed": False}
    properties |= dict.fromkeys(_OPTIONAL, np.nan)
    plane = parse_crs("local")
    return (
        gpd.GeoDataFrame(properties, geometry=[shapely.box(*box)], crs=plane),
        gpd.GeoDataFrame(geometry=[shapely.LineString(places)], crs=plane),
    )


def station_places(
    stations: pd.DataFrame, distance: str | None, height: str | None, level: float | None
) -> Floats:
    column = require_column(stations, "distance", distance, aliases=_DISTANCE_NAMES)
    along = measured(stations, column, LENGTH_UNITS)
    places = np.column_stack([along, observation_heights(stations, height, level)])
    usable = np.isfinite(places).all(axis=1)
    if not usable.any():
        raise InputError(
            tr(
                f"No row of {source_name(stations)} has both a distance and a height.",
                f"Ninguna fila de {source_name(stations)} tiene distancia y cota a la vez.",
            )
        )
    places[~usable] = np.nan
    return places


def observation_heights(stations: pd.DataFrame, height: str | None, level: float | None) -> Floats:
    """From their column, or all at ``level``."""
    check_finite(level=level)
    if level is not None:
        if height is not None:
            raise InputError(
                tr("Give --height or --level, not both.", "Indique --height o --level, no ambas.")
            )
        return np.full(len(stations), float(level))
    try:
        heights = require_heights(stations, height)
        heights.warn_if_ellipsoidal(CONVERT_FIRST)
        return heights.metres()
    except InputError as error:
        hint = tr("--level puts all stations at one height.", "--level las pone a una misma cota.")
        raise InputError(f"{error} {hint}") from None


def strike_lengths(bodies: pd.DataFrame, default: float | None) -> Floats:
    check_positive(strike_length=default)
    lengths = np.full(len(bodies), np.nan)
    if column := find_column(bodies, "strike_length", aliases=_STRIKE_NAMES):
        lengths = measured(bodies, column, LENGTH_UNITS, blank_ok=True)
        fault = tr(
            f"'{column}' must be above zero, or empty for an endless body.",
            f"'{column}' debe ser mayor que cero, o estar vacía para un cuerpo infinito.",
        )
        refuse_bodies(bodies, (lengths <= 0) | (np.isnan(lengths) & bodies[column].notna()), fault)
    return np.where(np.isnan(lengths), default or np.inf, lengths)


def _check_placement(bodies: pd.DataFrame, shapes: np.ndarray, places: Floats) -> None:
    """Catch depths drawn upward, a map in place of a section, and kilometres for metres."""
    left, bottom, right, top = shapely.bounds(shapes).T
    highest, name = places[:, 1].max(), source_name(bodies)
    fault = tr(
        "the body rises above the stations. A section's y is the height in metres, negative below "
        "sea level; if it is a depth, read it with --depth-positive.",
        "el cuerpo sube por encima de las estaciones. La y de una sección es la cota en metros, "
        "negativa bajo el nivel del mar; si es una profundidad, léala con --depth-positive.",
    )
    above = top - highest > (top - bottom) / 4
    refuse_bodies(bodies, top > max(highest, _ABOVE_ANY_GROUND), fault)
    if above.any():
        warn(f"{name}, {name_rows(bodies, above)}: {fault}")
    first, last = places[:, 0].min(), places[:, 0].max()
    size = max(right.max() - left.min(), highest - bottom.min())
    apart = max(left.min() - last, first - right.max())
    reach = max(right.max(), -left.min(), top.max(), -bottom.min())
    tiny = reach < (last - first) / 200 or (right - left).max() < (last - first) / 2000
    if tiny or apart > 10 * max(size, last - first):
        spans = f"{left.min():g} … {right.max():g}", f"{first:g} … {last:g}"
        warn(
            tr(
                f"The bodies span the distances {spans[0]} and the stations {spans[1]}. Both must "
                "be metres from the same origin.",
                f"Los cuerpos abarcan las distancias {spans[0]} y las estaciones {spans[1]}. Ambas "
                "deben ser metros desde el mismo origen.",
            )
        )


@dataclass(frozen=True)
class _Faces:
    start: Floats
    end: Floats
    along: Floats
    outward: Floats
    half: Floats

    def seen_from(self, stations: Floats) -> tuple[Floats, Floats]:
        """``u`` of both ends (first axis) and ``w``, for each station (rows) and edge."""
        ends = np.stack([self.start, self.end])[:, None] - stations[:, None]
        return np.sum(ends * self.along, -1), np.sum(ends[0] * self.outward, -1)

    def slopes(self, u: Floats, w: Floats) -> tuple[Floats, Floats]:
        """The derivatives of I along u and w."""
        endless, b = np.isinf(self.half), np.where(np.isinf(self.half), 1, self.half)
        flat = np.maximum(np.hypot(u, w), _TINY)
        by_u = 2 * np.where(endless, -np.log(flat), np.arcsinh(b / flat))
        stretch = np.where(endless, 1, np.hypot(flat, b) / b)
        return by_u, -2 * np.sign(w) * np.arctan2(u, np.abs(w) * stretch)


def unit_gravity(shapes: np.ndarray, lengths: Floats, stations: Floats) -> Floats:
    """Downward gravity in mGal per kg/m³, by station (rows) and body."""
    return _sum_edges(_gravity, shapes, lengths, stations)


def unit_magnetics(shapes: np.ndarray, lengths: Floats, stations: Floats, field: Floats) -> Floats:
    """The anomaly along ``field`` in nT per A/m, by magnetisation's component, station and body.

    Vectors have their components across the section, along it and down.
    """
    xx, xz, zz = _NT * _sum_edges(_tensor, shapes, lengths, stations)
    across, along, down = field
    # The ends of a finite body are no edges of the polygon. Laplace's equation gives their part.
    return np.stack([-(xx + zz) * across, xx * along - xz * down, zz * down - xz * along])


def _gravity(faces: _Faces, stations: Floats) -> Floats:
    u, w = faces.seen_from(stations)
    by_u, by_w = faces.slopes(u, w)
    # An endless face's term here is 2u, which adds up to nothing round a ring.
    b = np.where(np.isinf(faces.half), 0, faces.half)
    ends = 2 * b * np.arcsinh(u / np.maximum(np.hypot(b, w), _TINY))
    first, last = u * by_u + w * by_w + ends
    return G / MGAL * faces.outward[:, 1] * (last - first)


def _tensor(faces: _Faces, stations: Floats) -> Floats:
    by_u, by_w = (last - first for first, last in faces.slopes(*faces.seen_from(stations)))
    t, n = faces.along.T, faces.outward.T
    return np.stack([n[j] * (t[i] * by_u + n[i] * by_w) for i, j in ((0, 0), (0, 1), (1, 1))])


def _sum_edges(
    term: Callable[[_Faces, Floats], Floats], shapes: np.ndarray, lengths: Floats, stations: Floats
) -> Floats:
    start, end, body = body_edges(shapes)
    along = (end - start) / np.linalg.norm(end - start, axis=1, keepdims=True)
    faces = _Faces(start, end, along, along[:, ::-1] * (1, -1), lengths[body] / 2)
    firsts = np.searchsorted(body, np.arange(len(shapes)))
    step = max(1, _PAIRS_PER_TILE // len(body))
    tiles = [(stations[at : at + step],) for at in range(0, len(stations), step)]

    def work(some: Floats) -> Floats:
        return np.add.reduceat(term(faces, some), firsts, axis=-1)

    label = tr("Section model", "Modelo de sección")
    return np.concatenate(list(run_tiles(work, tiles, len(tiles), label)), axis=-2)
