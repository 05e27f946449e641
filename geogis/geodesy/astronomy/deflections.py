"""Deflections of the vertical, Laplace azimuths, and the geoid by astronomical levelling."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay

from geogis.core.arrays import Floats, Ints, wrapped
from geogis.core.checks import check_finite, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.core.summary import Summarised
from geogis.geodesy.astronomy.observations import FieldBook
from geogis.geodesy.geodesics import station_row
from geogis.geodesy.geoid_fit import geoid_axes
from geogis.spatial.datum_shift import ARCSECOND
from geogis.spatial.grid import Grid
from geogis.spatial.local_plane import metric_xy
from geogis.spatial.operation import horizon_axes, to_geodetic
from geogis.spatial.pipelines import ellipsoid_of
from geogis.spatial.points import point_degrees
from geogis.tables.columns import numbers, with_columns
from geogis.tables.options import Packing
from geogis.tables.rows import name_rows, row_label, source_name

LARGEST_DEFLECTION = 180.0  # ″; the Himalayas reach about 100

_MOST_STATIONS = 2000
_LONGEST_SIDE = 4.0  # median sides; longer ones only skirt the network
_NARROW = 0.01


def plumb_line(
    longitude: ArrayLike, latitude: ArrayLike, xi: ArrayLike, eta: ArrayLike
) -> tuple[Floats, Floats]:
    """Astronomic longitude and latitude. The deflections are in arc seconds."""
    east = np.divide(eta, 3600) / np.cos(np.radians(latitude))
    return np.add(longitude, east), np.add(latitude, np.divide(xi, 3600))


def deflection_of(
    plumb: tuple[Floats, Floats], longitude: Floats, latitude: Floats
) -> tuple[Floats, Floats]:
    """ξ and η in arc seconds, from the astronomic longitude and latitude."""
    east = wrapped(plumb[0] - longitude) * np.cos(np.radians(latitude))
    return (plumb[1] - latitude) * 3600, east * 3600


def laplace_azimuth(
    azimuth: ArrayLike,
    altitude: ArrayLike,
    plumb: tuple[Floats, Floats],
    longitude: Floats,
    latitude: Floats,
) -> Floats:
    """The geodetic azimuth of a line of sight. It is turned exactly, so this holds near a pole."""
    a, h = np.broadcast_arrays(np.radians(azimuth), np.radians(altitude))
    sight = np.stack([np.sin(a) * np.cos(h), np.cos(a) * np.cos(h), np.sin(h)], axis=-1)
    turned = np.einsum(
        "...ik,...jk,...j->...i", horizon_axes(longitude, latitude), horizon_axes(*plumb), sight
    )
    return np.degrees(np.arctan2(turned[..., 0], turned[..., 1])) % 360


def observed_deflections(book: FieldBook, *, both: bool) -> tuple[Floats, Floats]:
    """From the columns ``xi`` and ``eta``, or else from the astronomic coordinates."""
    stations = book.frame
    if book.find("xi") and book.find("eta"):
        xi, eta = (numbers(stations, book.require(role)) for role in ("xi", "eta"))
    else:
        plumb = (
            book.angles("astronomic_longitude", sides="EWOL", needed=both),
            book.angles("astronomic_latitude", sides="NS", limit=90),
        )
        xi, eta = deflection_of(plumb, *point_degrees(stations))
    wild = np.fmax(np.abs(xi), np.abs(eta)) > LARGEST_DEFLECTION
    if 2 * wild.sum() > np.isfinite(xi).sum():
        rows = name_rows(stations, wild)
        raise InputError(
            tr(
                f"The deflections of {source_name(stations)} are over 3′: {rows}. Check the signs "
                "(south and west are negative), --crs and --angles.",
                f"Las desviaciones de {source_name(stations)} superan 3′: {rows}. Revise los "
                "signos (sur y oeste son negativos), --crs y --angles.",
            )
        )
    cause = tr("their deflection is over 3′", "su desviación supera 3′")
    return book.without(xi, wild, cause), np.where(wild, np.nan, eta)


def compute_deflections(
    stations: gpd.GeoDataFrame,
    *,
    column: Mapping[str, str] | None = None,
    angles: Packing | None = None,
) -> gpd.GeoDataFrame:
    """Compute deflections of the vertical and Laplace azimuths from astronomic coordinates.

    With the astronomic latitude Φ and longitude Λ, and the geodetic φ and λ, the deflections are
    ξ = Φ − φ and η = (Λ − λ) cos φ.

    Parameters
    ----------
    stations : GeoDataFrame
        Points at the geodetic coordinates, with ``astronomic_latitude`` and
        ``astronomic_longitude`` in degrees, or with ``xi`` and ``eta`` in arc seconds.
        ``astronomic_azimuth`` and ``mark_altitude``, in degrees, are optional.
    column : dict or None
        The headers that are not usual ones, such as ``{"astronomic_latitude": "PHI"}``.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    stations : GeoDataFrame
        A copy with ``xi``, ``eta`` and their size, ``deflection``, in arc seconds. With an
        astronomic azimuth it also has ``laplace_correction`` in arc seconds and
        ``geodetic_azimuth`` in degrees.

    Examples
    --------
    At 60° S, 8″ of longitude make η = 4″.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [-45.0], "latitude": -60.0})
    >>> table["astronomic_latitude"] = "59 59 57 S"
    >>> table["astronomic_longitude"] = "44 59 52 W"
    >>> row = geogis.compute_deflections(geogis.read_stations(table, "EPSG:4326")).iloc[0]
    >>> print(f"{row.xi:.2f} {row.eta:.2f} {row.deflection:.2f}")
    3.00 4.00 5.00
    """
    book = FieldBook(stations, column or {}, angles)
    xi, eta = observed_deflections(book, both=False)
    results = {} if (book.find("xi"), book.find("eta")) == ("xi", "eta") else {"xi": xi, "eta": eta}
    results["deflection"] = np.hypot(xi, eta)
    if book.find("astronomic_azimuth"):
        place = point_degrees(stations)
        azimuth = book.angles("astronomic_azimuth", needed=False)
        altitude = np.nan_to_num(book.angles("mark_altitude", limit=80, needed=False))
        geodetic = laplace_azimuth(azimuth, altitude, plumb_line(*place, xi, eta), *place)
        results |= {
            "laplace_correction": wrapped(geodetic - azimuth) * 3600,
            "geodetic_azimuth": geodetic,
        }
    return with_columns(stations, results)


@dataclass(frozen=True, repr=False)
class AstroGeoid(Summarised):
    """What :func:`level_astronomically` found.

    Attributes
    ----------
    stations : GeoDataFrame
        With ``geoid_height`` and ``geoid_height_sd``, in metres above the layer's ellipsoid.
    geoid : Grid or None
        The same heights inside the network. It is ``None`` if the stations lie along a line.
    deflection_sd : float
        The error of one deflection that the loops show, in arc seconds. It includes what the
        geoid does between stations.
    """

    stations: gpd.GeoDataFrame
    geoid: Grid | None
    deflection_sd: float


@dataclass(frozen=True)
class _Network:
    crs: CRS
    longitude: Floats
    latitude: Floats

    def rises(self, start: Ints, longitude: Floats, latitude: Floats) -> Floats:
        """The geoid's rise from stations to points, per arc second of the station's ξ and η."""
        ends = self.longitude[start], self.latitude[start], longitude, latitude
        azimuth, _, length = ellipsoid_of(self.crs).inv(*ends)
        return (
            -ARCSECOND
            * length
            * np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
        )


def level_astronomically(
    stations: gpd.GeoDataFrame,
    *,
    origin: str | None = None,
    geoid_height: float = 0.0,
    deflection_sd: float | None = None,
    spacing: float | None = None,
    column: Mapping[str, str] | None = None,
    angles: Packing | None = None,
) -> AstroGeoid:
    """Find geoid heights from deflections of the vertical, by astronomical levelling.

    Between neighbours the geoid rises by ΔN = −∫(ξ cos α + η sin α) ds, where α is the azimuth of
    the line. These rises are adjusted by least squares.

    Parameters
    ----------
    stations : GeoDataFrame
        From 2 to 2000 points, with ``xi`` and ``eta`` in arc seconds or with their astronomic
        coordinates.
    origin : str or None
        The station where the geoid height is known. By default it is the first usable one.
    geoid_height : float
        The geoid height at the origin, in metres.
    deflection_sd : float or None
        The error of a deflection in arc seconds, instead of the one that the loops show.
    spacing : float or None
        The distance between the nodes of the grid, in metres.
    column : dict or None
        The headers that are not usual ones, as in :func:`compute_deflections`.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    result : AstroGeoid
        The ``stations`` with ``geoid_height`` and ``geoid_height_sd``, and the grid ``geoid``, in
        metres above the ellipsoid of the stations' CRS.

    Examples
    --------
    A deflection of 1″ lowers the geoid by 4.85 mm in each km. These stations are 111 km apart.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": -65.0, "latitude": [-36, -35], "xi": 1.0, "eta": 0.0})
    >>> result = geogis.level_astronomically(geogis.read_stations(table, "EPSG:4326"))
    >>> result.stations["geoid_height"].round(2).tolist()
    [0.0, -0.54]
    """
    check_finite(geoid_height=geoid_height)
    check_positive(deflection_sd=deflection_sd)
    deflections = np.array(
        observed_deflections(FieldBook(stations, column or {}, angles), both=True)
    )
    x, y, crs = metric_xy(stations)
    usable = np.isfinite(x + deflections.sum(axis=0))
    _check_stations(stations, x, y, usable)
    row = int(np.argmax(usable)) if origin is None else station_row(stations, origin, usable)
    label = row_label(stations, row)
    note(
        tr(
            f"The geoid height is {geoid_height:g} m at {label}.",
            f"La ondulación es {geoid_height:g} m en {label}.",
        )
    )
    longitude, latitude = (axis[usable] for axis in point_degrees(stations))
    network, plane = _Network(crs, longitude, latitude), np.column_stack([x, y])[usable]
    sides, triangles = _sides(plane)
    own = deflections[:, usable]
    heights, spread, sigma = _adjust(network, sides, own, int(usable[:row].sum()))
    results = np.full((2, len(stations)), np.nan)
    results[:, usable] = heights + geoid_height, spread * (deflection_sd or sigma)
    layer = with_columns(stations, {"geoid_height": results[0], "geoid_height_sd": results[1]})
    if triangles is None:
        return AstroGeoid(layer, None, sigma)
    return AstroGeoid(layer, _raster(network, triangles, results[0, usable], own, spacing), sigma)


def _check_stations(stations: gpd.GeoDataFrame, x: Floats, y: Floats, usable: np.ndarray) -> None:
    name = source_name(stations)
    if not 2 <= usable.sum() <= _MOST_STATIONS:
        raise InputError(
            tr(
                f"Levelling takes 2 to {_MOST_STATIONS} stations; {name} has {usable.sum()}.",
                f"La nivelación admite de 2 a {_MOST_STATIONS} estaciones; {name} tiene "
                f"{usable.sum()}.",
            )
        )
    _, group, counts = np.unique(
        np.round(x + 1j * y)[usable], return_inverse=True, return_counts=True
    )
    if (counts > 1).any():
        rows = name_rows(
            stations, np.isin(np.arange(len(x)), np.flatnonzero(usable)[counts[group] > 1])
        )
        raise InputError(
            tr(
                f"Stations of {name} are at one place: {rows}. Give each place one row.",
                f"Hay estaciones de {name} en un mismo lugar: {rows}. Deje una fila por lugar.",
            )
        )


def _sides(plane: Floats) -> tuple[Ints, Delaunay | None]:
    """Pairs of neighbours: the sides of a triangulation, or the steps along a profile."""
    centred = plane - plane.mean(axis=0)
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    if len(plane) < 3 or spread[1] < _NARROW * spread[0]:
        order = np.argsort(centred @ axes[0])
        return np.array([order[:-1], order[1:]]), None
    triangles = Delaunay(plane)
    pairs = np.unique(np.sort(triangles.simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0).T
    length = np.hypot(*(plane[pairs[0]] - plane[pairs[1]]).T)
    tree = minimum_spanning_tree(sparse.csr_matrix((length, pairs), shape=(len(plane),) * 2))
    needed = np.asarray((tree + tree.T)[pairs[0], pairs[1]]).ravel() > 0
    return pairs[:, needed | (length <= _LONGEST_SIDE * np.median(length))], triangles


def _adjust(
    network: _Network, sides: Ints, deflections: Floats, origin: int
) -> tuple[Floats, Floats, float]:
    """Heights over the origin's, their errors per arc second, and the error of a deflection.

    Sides that meet share a deflection, so errors are carried from the deflections themselves.
    """
    (start, end), count, rows = sides, deflections.shape[1], np.arange(sides.shape[1])
    ahead = network.rises(start, network.longitude[end], network.latitude[end])
    back = network.rises(end, network.longitude[start], network.latitude[start])
    weight = 1 / np.hypot(*ahead)

    def matrix(values: list[Floats], columns: list[Ints], width: int) -> sparse.csc_matrix:
        places = np.tile(rows, len(values)), np.concatenate(columns)
        return sparse.csc_matrix(((np.array(values) * weight).ravel(), places), (len(rows), width))

    levelling = matrix(
        [*ahead / 2, *-back / 2], [start, start + count, end, end + count], 2 * count
    )
    free = np.arange(count) != origin
    design = matrix([-np.ones(len(rows)), np.ones(len(rows))], [start, end], count)[:, free]
    right = (design.T @ levelling).toarray()
    gain = splu((design.T @ design).tocsc()).solve(right)
    heights, spread = np.zeros((2, count))
    heights[free], spread[free] = gain @ deflections.ravel(), np.linalg.norm(gain, axis=1)
    misclosures = levelling @ deflections.ravel() - design @ heights[free]
    expected = levelling.power(2).sum() - np.sum(gain * right)
    loops = len(rows) > count - 1
    return (
        heights,
        spread,
        float(np.sqrt(misclosures @ misclosures / expected)) if loops else np.nan,
    )


def _raster(
    network: _Network,
    triangles: Delaunay,
    heights: Floats,
    deflections: Floats,
    spacing: float | None,
) -> Grid:
    """Each corner's height and half its slope, blended over the triangle: exact for a quadratic."""
    east, north = geoid_axes(triangles.points[:, 0], triangles.points[:, 1], spacing, 0)
    nodes = np.column_stack([axis.ravel() for axis in np.meshgrid(east, north)])
    holder = triangles.find_simplex(nodes)
    inside, values = holder >= 0, np.full(len(nodes), np.nan)
    nodes, change = nodes[inside], triangles.transform[holder[inside]]
    shares = np.einsum("nij,nj->in", change[:, :2], nodes - change[:, 2])
    longitude, latitude, _ = to_geodetic(network.crs, nodes[:, 0], nodes[:, 1])
    values[inside] = 0
    for share, corner in zip(
        [*shares, 1 - shares.sum(axis=0)], triangles.simplices[holder[inside]].T, strict=True
    ):
        rise = np.sum(network.rises(corner, longitude, latitude) * deflections[:, corner], axis=0)
        values[inside] += share * (heights[corner] + rise / 2)
    return Grid.from_nodes(values.reshape(len(north), -1), east, north, network.crs, "m")
