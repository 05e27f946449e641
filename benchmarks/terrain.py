"""Terrain corrections on a rugged DEM, beside harmonica's prisms and tesseroids."""

import warnings
from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from affine import Affine

import geogis
from benchmarks.harness import show, time_function

SIZE, CELL, RELIEF, DENSITY = 1024, 30.0, 4000.0, 2670.0
STATIONS, COMPARED, TIMED = 20_000, 40, 10
CRS, EAST, NORTH = "EPSG:32719", 400_000.0, 6_400_000.0
LARGE = 12_288  # cells on a side: a whole 166.7 km circle at 30 m
EARTH = 6_371_000.0


def rugged(size: int = SIZE) -> np.ndarray:
    """A fractal surface with RELIEF from top to bottom. At 30 m its mean slope is near 30°."""
    wavenumber = np.hypot(*np.meshgrid(np.fft.rfftfreq(size), np.fft.fftfreq(size)))
    wavenumber[0, 0] = np.inf
    noise = np.fft.rfft2(np.random.default_rng(1).normal(size=(size, size)))
    heights = np.fft.irfft2(noise * wavenumber**-1.8)
    return (heights - heights.min()) / np.ptp(heights) * RELIEF


def survey(count: int) -> tuple[geogis.Grid, gpd.GeoDataFrame]:
    """The DEM, and stations on the centres of its cells, where prisms leave no room for choice."""
    dem = geogis.Grid(rugged(), Affine(CELL, 0, EAST, 0, -CELL, NORTH), CRS)
    row, column = np.random.default_rng(2).integers(0, SIZE, (count, 2)).T
    points = gpd.points_from_xy(*dem.locate(row, column))
    return dem, gpd.GeoDataFrame({"height": dem.values[row, column]}, geometry=points, crs=CRS)


def ours(count: int, flat_earth: bool) -> Callable[[], np.ndarray]:
    warnings.simplefilter("ignore", geogis.GeogisWarning)  # The DEM ends before 166.7 km.
    dem, stations = survey(count)
    return lambda: geogis.compute_terrain(stations, dem, flat_earth=flat_earth)["terrain"].values


def prisms(count: int) -> Callable[[], np.ndarray]:
    """One model for all the stations, up from zero: harmonica at its fastest."""
    import harmonica

    dem, stations = survey(count)
    x, y = (axis.ravel() for axis in np.meshgrid(dem.x, dem.y))
    sides = np.column_stack([x - CELL / 2, x + CELL / 2, y - CELL / 2, y + CELL / 2])
    model = np.column_stack([sides, np.zeros(len(x)), dem.values.ravel()])
    places = stations.geometry.x.values, stations.geometry.y.values, stations["height"].values
    outline = [EAST, EAST + SIZE * CELL, NORTH - SIZE * CELL, NORTH]
    plates = [
        harmonica.prism_gravity(place, [*outline, 0, place[2]], DENSITY, "g_z")
        for place in zip(*places, strict=True)
    ]
    return lambda: plates - harmonica.prism_gravity(places, model, np.full(len(x), DENSITY), "g_z")


def from_file(path: Path) -> Callable[[], float]:
    warnings.simplefilter("ignore", geogis.GeogisWarning)  # Heights are those of the cells.
    random, middle = np.random.default_rng(3), LARGE * CELL / 2
    x, y = (at + random.uniform(-15e3, 15e3, STATIONS) for at in (EAST + middle, NORTH - middle))
    row, column = ((NORTH - y) // CELL).astype(int), ((x - EAST) // CELL).astype(int)
    heights = rugged()[row % SIZE, column % SIZE]
    stations = gpd.GeoDataFrame({"height": heights}, geometry=gpd.points_from_xy(x, y), crs=CRS)

    def work() -> float:
        with geogis.open_dem(path) as dem:
            return geogis.compute_terrain(stations, dem)["terrain_coverage"].min()

    return work


def write_large(path: Path, side: int = LARGE) -> None:
    strip = np.tile(rugged().round().astype("int16"), side // SIZE + 1)[:, :side]
    place = {"crs": CRS, "transform": Affine(CELL, 0, EAST, 0, -CELL, NORTH)}
    with rasterio.open(path, "w", "GTiff", side, side, 1, dtype="int16", tiled=True, **place) as f:
        for top in range(0, side, SIZE):
            f.write(strip[: side - top], 1, window=((top, min(top + SIZE, side)), (0, side)))


def curvature() -> tuple[float, float]:
    """The largest difference from tesseroids, and what a flat Earth would miss, in mGal.

    The ground is level near the stations, since a tesseroid is imprecise on its own surface.
    """
    import harmonica

    size, step = 128, 1 / 64
    axis = (np.arange(size) - size / 2 + 0.5) * step
    longitude, latitude = np.meshgrid(axis - 69, axis - 33)
    near = np.hypot(longitude + 69, latitude + 33) < 0.2
    places = -69 + axis[60:69:4], -33 + axis[60:69:4]
    sphere = f"+proj=longlat +R={EARTH}"
    sides = [(a + side * step / 2)[~near] for a in (longitude, latitude) for side in (-1, 1)]
    worst = np.zeros(2)
    for level in (200.0, 2000.0, 5000.0):
        heights = np.where(near, level, rugged(size))
        dem = geogis.Grid.from_nodes(heights, axis - 69, axis - 33, sphere)
        points = gpd.points_from_xy(*places)
        stations = gpd.GeoDataFrame({"height": [level] * 3}, geometry=points, crs=sphere)
        ends = EARTH + np.sort([heights[~near], np.full((~near).sum(), level)], axis=0)
        exact = harmonica.tesseroid_gravity(
            (*places, np.full(3, EARTH + level)),
            np.column_stack([*sides, *ends]),
            DENSITY * np.sign(level - heights[~near]),
            "g_z",
        )
        with warnings.catch_warnings(action="ignore", category=geogis.GeogisWarning):
            found = [geogis.compute_terrain(stations, dem, flat_earth=f) for f in (False, True)]
        worst = np.maximum(worst, [np.abs(one["terrain"] - exact).max() for one in found])
    return worst[0], worst[1]


def main(folder: Path) -> None:
    peer = time_function(prisms, TIMED, repeats=1)
    show(f"harmonica prisms, {TIMED} stations", peer, f"{peer.seconds / TIMED * 1e3:.0f} ms each")
    flat = time_function(ours, STATIONS, True)
    error = np.abs(flat.result[:COMPARED] - prisms(COMPARED)()).max()
    for name, measure in (("flat", flat), ("curved", time_function(ours, STATIONS, False))):
        each = measure.seconds / STATIONS
        remark = f"{each * 1e6:.0f} µs each: {peer.seconds / TIMED / each:,.0f}× (target 6,000×)"
        show(f"geogis, {STATIONS:,} stations, {name} Earth", measure, remark)
    print(f"  largest error in {COMPARED} stations: {error:.4f} mGal (target 0.01)")
    more = time_function(ours, 10 * STATIONS, True, repeats=1)
    remark = f"{more.seconds / flat.seconds:.1f}× the time (target 12× at most)"
    show(f"geogis, {10 * STATIONS:,} stations, flat Earth", more, remark)
    write_large(folder / "large.tif")
    large = time_function(from_file, folder / "large.tif", repeats=1)
    remark = f"to 166.7 km, coverage {large.result:.0%}"
    show(f"geogis, {STATIONS:,} stations, {LARGE}² GeoTIFF", large, remark)
    curved, level = curvature()
    print(f"  largest difference from tesseroids: {curved:.4f} mGal (flat Earth: {level:.2f})")
