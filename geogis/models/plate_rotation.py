"""Finite rotations about Euler poles, and layers turned by them without tearing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS
from scipy.spatial.transform import Rotation
from shapely.affinity import translate

from geogis.core.arrays import Bools, Floats, wrapped
from geogis.core.checks import check_finite, check_within_90
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.spatial.crs import describe_crs, horizontal, metres_per_unit, prime_meridian, to_degrees
from geogis.spatial.points import crs_of
from geogis.spatial.sphere import to_places, to_vectors
from geogis.tables.rows import warn_unusable

# Degrees. A longer edge gets vertices between its ends, since it will not stay straight.
_STEP = 1.0
_METRES_PER_DEGREE = 111_000.0
# An edge that jumps this far in longitude goes the short way, over the antimeridian.
_JUMP = 270.0
_HALVINGS = 30
_GORE = 120.0  # Degrees of longitude: a third of the sphere at most.
_PRECISION = 1e-9  # Degrees, to which cut pieces are snapped so that old seams close.
_WORLD = shapely.box(-180, -90, 180, 90)


@dataclass(frozen=True, kw_only=True)
class EulerRotation:
    """A turn of the sphere about a pole, which :func:`rotate_layer` applies to a layer.

    Each parameter is given by name, and is also an attribute.

    Parameters
    ----------
    pole_latitude, pole_longitude : float
        The Euler pole, in degrees.
    angle : float
        The turn, in degrees. A positive angle is anticlockwise as seen from above the pole.
    """

    pole_latitude: float
    pole_longitude: float
    angle: float

    def __post_init__(self) -> None:
        check_within_90(pole_latitude=self.pole_latitude)
        check_finite(pole_longitude=self.pole_longitude, angle=self.angle)

    def then(self, following: "EulerRotation") -> "EulerRotation":
        """Combine this rotation with one that follows it.

        Parameters
        ----------
        following : EulerRotation
            The rotation that comes second. The order matters.

        Returns
        -------
        rotation : EulerRotation
            The one rotation that does both. Its angle is from 0° to 180°.

        Examples
        --------
        Quarter turns about two axes at right angles make a third of a turn.

        >>> import geogis
        >>> first = geogis.EulerRotation(pole_latitude=90, pole_longitude=0, angle=90)
        >>> second = geogis.EulerRotation(pole_latitude=0, pole_longitude=0, angle=90)
        >>> round(first.then(second).angle, 6)
        120.0
        """
        axis = (following._turn * self._turn).as_rotvec(degrees=True)
        if (angle := float(np.linalg.norm(axis))) < 1e-12:
            return EulerRotation(pole_latitude=90.0, pole_longitude=0.0, angle=0.0)
        longitude, latitude = map(float, to_places(axis))
        return EulerRotation(pole_latitude=latitude, pole_longitude=longitude, angle=angle)

    def inverse(self) -> "EulerRotation":
        """Give the rotation that undoes this one.

        Returns
        -------
        rotation : EulerRotation
            The same pole, with the opposite angle.

        Examples
        --------
        >>> import geogis
        >>> geogis.EulerRotation(pole_latitude=44.1, pole_longitude=-30.3, angle=56.1).inverse()
        EulerRotation(pole_latitude=44.1, pole_longitude=-30.3, angle=-56.1)
        """
        return EulerRotation(
            pole_latitude=self.pole_latitude, pole_longitude=self.pole_longitude, angle=-self.angle
        )

    def apply(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        """Turn points on the sphere.

        Parameters
        ----------
        longitude, latitude : float or array
            The points, in degrees.

        Returns
        -------
        longitude : float or array
            Their new longitude, from −180° to 180°.
        latitude : float or array
            Their new latitude, in degrees.

        Examples
        --------
        A turn about the North Pole changes only the longitude.

        >>> import geogis
        >>> rotation = geogis.EulerRotation(pole_latitude=90, pole_longitude=0, angle=30)
        >>> longitude, latitude = rotation.apply(-60, -35)
        >>> print(f"{longitude:.1f} {latitude:.1f}")
        -30.0 -35.0
        """
        return to_places(to_vectors(longitude, latitude) @ self._turn.as_matrix().T)

    @property
    def _turn(self) -> Rotation:
        pole = to_vectors(self.pole_longitude, self.pole_latitude)
        return Rotation.from_rotvec(self.angle * pole, degrees=True)


def rotate_layer(layer: gpd.GeoDataFrame, rotation: EulerRotation) -> gpd.GeoDataFrame:
    """Turn points, lines or polygons about an Euler pole.

    Latitudes are taken as spherical. Edges over 1° long get more vertices. Shapes that come to
    cross the antimeridian are cut there, and polygons that come to hold a pole are closed over it.

    Parameters
    ----------
    layer : GeoDataFrame
        The shapes, in any CRS whose datum counts degrees from Greenwich.
    rotation : EulerRotation
        The turn.

    Returns
    -------
    layer : GeoDataFrame
        A copy with the turned shapes, in longitude and latitude on the layer's own datum.

    Examples
    --------
    This block spans 50° W to 35° W. A turn about the North Pole moves it 30° to the east.

    >>> import geogis
    >>> block = geogis.read_layer("interpretation/block.gpkg")
    >>> rotation = geogis.EulerRotation(pole_latitude=90, pole_longitude=0, angle=30)
    >>> geogis.rotate_layer(block, rotation).total_bounds.round(3).tolist()
    [-20.0, -22.0, -5.0, -5.0]
    """
    crs = crs_of(layer)
    base = _geographic(crs)
    shapes = np.array(layer.geometry.array, dtype=object)
    if not horizontal(crs).is_geographic:
        shapes = _in_degrees(shapes, crs)
        name = describe_crs(base)
        note(tr(f"The result is in {name}.", f"El resultado está en {name}."))
    places, owner = shapely.get_coordinates(shapes, return_index=True)
    lost = _any_of(owner, ~(np.abs(places) <= (720, 90 + 1e-9)).all(axis=1), len(shapes))
    warn_unusable(layer, lost, tr("they are not on the Earth", "no están sobre la Tierra"))
    shapes[lost] = None
    turned = _moved(shapes, rotation)
    for at in np.flatnonzero(_awkward(shapes) | _awkward(turned)):
        turned[at] = _turn(shapes[at], rotation)
    result = layer.copy()
    result[layer.geometry.name] = gpd.array.GeometryArray(turned, crs=base)
    return result.set_crs(base, allow_override=True)


def _geographic(crs: CRS) -> CRS:
    to_degrees(crs, np.empty(0), np.empty(0))  # Refuses a CRS without latitudes.
    base = horizontal(crs).geodetic_crs
    assert base is not None
    if prime_meridian(base) or not np.isclose(
        base.axis_info[0].unit_conversion_factor, np.pi / 180
    ):
        raise CrsError(
            tr(
                f"{describe_crs(base)} does not count degrees from Greenwich, as Euler poles do. "
                "Move the layer to EPSG:4326 with 'geogis transform'.",
                f"{describe_crs(base)} no cuenta grados desde Greenwich, como los polos de Euler. "
                "Lleve la capa a EPSG:4326 con 'geogis transform'.",
            )
        )
    return base


def _in_degrees(shapes: np.ndarray, crs: CRS) -> np.ndarray:
    step = _STEP * _METRES_PER_DEGREE / metres_per_unit(crs) / 2
    usable = shapely.length(shapes) < 1e6 * step
    shapes = shapes.copy()
    shapes[usable] = shapely.segmentize(shapes[usable], step)
    return shapely.transform(
        shapes, lambda x, y, *z: (*to_degrees(crs, x, y), *z), include_z=None, interleaved=False
    )


def _moved(shapes: np.ndarray, rotation: EulerRotation) -> np.ndarray:
    return shapely.transform(
        shapes, lambda x, y, *z: (*rotation.apply(x, y), *z), include_z=None, interleaved=False
    )


def _any_of(owner: np.ndarray, which: Bools, count: int) -> Bools:
    return np.bincount(owner[which], minlength=count) > 0


def _awkward(shapes: np.ndarray) -> Bools:
    """The lines and polygons that moving the vertices alone would distort or tear."""
    places, owner = shapely.get_coordinates(shapes, return_index=True)
    long = (np.abs(np.diff(places, axis=0)) > _STEP).any(axis=1) & (owner[1:] == owner[:-1])
    on_seam = np.abs(places[1:, 0]) == 180
    return _any_of(owner[1:], long | on_seam, len(shapes)) & (shapely.get_dimensions(shapes) > 0)


def _turn(shape: shapely.Geometry, rotation: EulerRotation) -> shapely.Geometry:
    if shape.is_empty or isinstance(shape, shapely.Point):
        return _moved(np.array([shape]), rotation)[0]
    if isinstance(shape, shapely.LineString):
        pieces = list(_cut(_turned_path(_dense(shape), rotation)))
        return pieces[0] if len(pieces) == 1 else shapely.MultiLineString(pieces)
    if isinstance(shape, shapely.Polygon):
        return _without(*(_region(ring, rotation) for ring in shapely.get_rings(shape)))
    parts = [_turn(part, rotation) for part in shapely.get_parts(shape)]
    if isinstance(shape, shapely.MultiPolygon):
        return _areas(parts)
    return type(shape)(list(shapely.get_parts(parts)))


def _dense(line: shapely.LineString) -> Floats:
    """Vertices at most a step apart, with longitudes that run on past ±180°."""
    path = shapely.get_coordinates(line, include_z=line.has_z)
    steps = np.diff(path[:, 0])
    jumps = np.abs(steps) > _JUMP
    if isinstance(line, shapely.LinearRing) or len(path) == 2:
        jumps &= np.abs(np.abs(steps) - 360) > _PRECISION  # That is a parallel, end to end.
    if jumps.any():
        note(
            tr(
                f"Edges that span over {_JUMP:g}° of longitude are taken the short way round.",
                f"Los lados de más de {_JUMP:g}° de longitud se toman por el camino corto.",
            )
        )
    path[1:, 0] -= np.cumsum(np.where(jumps, 360 * np.round(steps / 360), 0))
    counts = np.ceil(np.abs(np.diff(path[:, :2], axis=0)).max(axis=1) / _STEP).clip(1).astype(int)
    known = np.r_[0, np.cumsum(counts)]
    return np.column_stack([np.interp(np.arange(known[-1] + 1), known, part) for part in path.T])


def _turned_path(path: Floats, rotation: EulerRotation) -> Floats:
    """The turned vertices, with more where they pass a pole, and longitudes that run on."""
    path = np.column_stack([*rotation.apply(path[:, 0], path[:, 1]), path[:, 2:]])
    for _ in range(_HALVINGS):
        wide = np.flatnonzero(np.abs(wrapped(np.diff(path[:, 0]))) > 2 * _STEP)
        if not len(wide):
            break
        ends = path[wide], path[wide + 1]
        middle = to_places(np.add(*(to_vectors(end[:, 0], end[:, 1]) for end in ends)))
        path = np.insert(
            path, wide + 1, np.column_stack([*middle, np.mean(ends, 0)[:, 2:]]), axis=0
        )
    path[1:, 0] -= np.cumsum(360 * np.round(np.diff(path[:, 0]) / 360))
    return path


def _cut(path: Floats) -> Iterator[shapely.LineString]:
    """The pieces of a line between its crossings of the antimeridian, in order."""
    lap = np.floor((path[:, 0] + 180) / 360)
    before = np.flatnonzero(np.diff(lap))
    seam = 360 * np.maximum(lap[before], lap[before + 1]) - 180
    start, end = path[before], path[before + 1]
    crossings = start + (end - start) * ((seam - start[:, 0]) / (end - start)[:, 0])[:, None]
    crossings[:, 0] = seam
    path = np.insert(path, before + 1, crossings, axis=0)
    for first, last in pairwise([0, *(before + 1 + np.arange(len(before))), len(path) - 1]):
        piece = path[first : last + 1].copy()
        if not len(before) or np.ptp(piece[:, :2], axis=0).max() > _PRECISION:
            piece[:, 0] -= 360 * np.round((piece[:, 0].min() + piece[:, 0].max()) / 720)
            yield shapely.LineString(piece)


def _region(ring: shapely.LinearRing, rotation: EulerRotation) -> shapely.Geometry:
    """What the ring encloses, once turned."""
    region = _enclosed(_dense(ring))
    if region.is_empty:
        return region
    # A ring bounds two regions of the sphere. In a narrow gore, the one meant is the smaller.
    west, _, east, _ = region.bounds
    cuts = np.linspace(west, east, math.ceil((east - west) / _GORE) + 1)
    if len(cuts) > 2:
        region = shapely.intersection(region, shapely.box(cuts[:-1], -90, cuts[1:], 90))
    pieces = [_small_polygon(piece, rotation) for piece in _polygons(region)]
    return pieces[0] if len(pieces) == 1 else _areas(pieces)


def _small_polygon(polygon: shapely.Polygon, rotation: EulerRotation) -> shapely.Geometry:
    rings = (_turned_path(_dense(ring), rotation) for ring in shapely.get_rings(polygon))
    sides = (_on_the_map(_enclosed(ring)) for ring in rings)
    return _without(*(s if _share(s) < 0.5 else _without(_WORLD, s) for s in sides))


def _without(outer: shapely.Geometry, *holes: shapely.Geometry) -> shapely.Geometry:
    return _areas([outer.difference(shapely.union_all(holes))]) if holes else outer


def _enclosed(path: Floats) -> shapely.Geometry:
    """The polygon of a ring. One that goes round the world is closed over the nearer pole."""
    if abs(lap := path[-1, 0] - path[0, 0]) > 180:
        pole = np.copysign(90, np.sum(np.diff(path[:, 0]) * path[1:, 1]) / lap)
        # From the vertex nearest the pole, the way to it crosses no other part of the ring.
        start = np.argmax(path[:, 1] * pole)
        onward = path[1 : start + 1].copy()
        onward[:, 0] += lap
        path = np.concatenate([path[start:], onward])
        over = path[[-1, 0]]
        over[:, 1] = pole
        path = np.concatenate([path, over])
    return shapely.make_valid(shapely.Polygon(path), method="structure", keep_collapsed=False)


def _on_the_map(region: shapely.Geometry) -> shapely.Geometry:
    if region.is_empty or (region.bounds[0] > -180 and region.bounds[2] < 180):
        return region
    first, last = (int((edge + 180) // 360) for edge in region.bounds[::2])
    return _areas(
        [
            shapely.intersection(translate(region, -360 * lap), _WORLD, grid_size=_PRECISION)
            for lap in range(first, last + 1)
        ]
    )


def _polygons(shapes: shapely.Geometry | list[shapely.Geometry]) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return np.asarray(parts[shapely.area(parts) > 0])


def _areas(shapes: list[shapely.Geometry]) -> shapely.Geometry:
    """The union of the polygons among these shapes."""
    parts = _polygons(shapely.union_all(_polygons(shapes), grid_size=_PRECISION))
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(list(parts))


def _share(region: shapely.Geometry) -> float:
    """The share of the sphere that a region covers, roughly."""
    dense = shapely.segmentize(region, _STEP)
    flat = shapely.transform(dense, lambda x, y: (x, np.sin(np.radians(y))), interleaved=False)
    return float(flat.area / 720)
