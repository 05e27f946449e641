"""Ground to test terrain sums on, and their answers from Newton's law."""

import geopandas as gpd
import numpy as np
from scipy.integrate import quad

import geogis
from tests.support import grid_of

G, EARTH, CAP = 6.6743e-11, 6_371_000.0, 166_735.0
SLAB = 2 * np.pi * G * 1e5  # mGal per m and kg/m³


def flat_ring(inner, outer, thickness, density=2670):
    """A ring of rock whose top or bottom is level with the station."""
    ends = np.hypot(inner, thickness) - np.hypot(outer, thickness)
    return SLAB * density * (outer - inner + ends)


def spherical_ring(inner, outer, bottom, top, height, density=2670):
    """The downward pull, on the axis at ``height``, of a ring of a spherical shell."""
    r0 = EARTH + height

    def shell(r, arc):
        chord = 2 * np.sin(arc / EARTH / 2)
        distance = np.sqrt((r - r0) ** 2 + r * r0 * chord**2)
        return (r / r0) ** 2 * (r - r0 + r0 * chord**2 / 2) / distance

    def between(z):
        return shell(EARTH + z, outer) - shell(EARTH + z, inner)

    return SLAB * density * quad(between, bottom, top, epsabs=1e-5)[0]


def hills(x, y):
    """Smooth but steep, with 2 km of relief."""
    return 1500 + 700 * np.sin(x / 1900 + 1) * np.cos(y / 2300) + 300 * np.sin((x + y) / 800)


def dem_of(function, size, spacing):
    return grid_of(function, size, spacing, "m")


def disc_radius(dem, level):
    """The radius of a true disc as large as the stepped one that a DEM has at ``level``."""
    across, down = dem.ground_spacing()
    return np.sqrt((dem.values == level).sum(axis=1) @ (across * down) / np.pi)


def in_degrees(function, longitude, latitude, step, reach=1.7):
    """A geographic DEM of ``function(metres from the place)``, and a station's point there."""
    rows = np.arange(-round(reach / step), round(reach / step) + 1) * step
    wide = round(reach / step / np.cos(np.radians(abs(latitude) + reach)))
    x, y = longitude + np.arange(-wide, wide + 1) * step, latitude + rows
    point = gpd.GeoSeries.from_xy([longitude], [latitude], crs="EPSG:4326")
    east, north = np.meshgrid(x, y)
    start = np.full(east.shape, longitude), np.full(east.shape, latitude)
    distance = point.crs.get_geod().inv(*start, east, north)[2]
    return geogis.Grid.from_nodes(function(distance), x, y, point.crs), point


def on_cells(dem, rows, columns):
    """Stations on the centres of cells, at their heights."""
    points = gpd.points_from_xy(*dem.locate(rows, columns))
    return gpd.GeoDataFrame({"height": dem.values[rows, columns]}, geometry=points, crs=dem.crs)
