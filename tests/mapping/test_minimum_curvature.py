"""Minimum curvature, against the thin-plate spline, Green's functions and GMT."""

import subprocess

import numpy as np
import pytest
import rasterio
from scipy.interpolate import RBFInterpolator
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist
from scipy.special import k0

import geogis
from geogis.mapping.gridding import minimum_curvature
from tests.support import EAST, NORTH, point_mass, program, stations_at


def plate(x, y, values, **options):
    stations = stations_at(x, y, v=values)
    return geogis.grid_stations(stations, "v", method="minimum-curvature", **options)


def nodes(grid):
    return np.meshgrid(grid.x - EAST, grid.y - NORTH)


def sparse():
    random = np.random.default_rng(1)
    x, y = 1000 * np.array(np.divmod(np.arange(36), 6)) + random.uniform(-300, 300, (2, 36))
    return x, y, random.normal(size=36)


def test_without_tension_it_is_the_thin_plate_spline():
    x, y, values = sparse()
    grid = plate(x, y, values, spacing=25)
    spline = RBFInterpolator(np.column_stack([x, y]), values, kernel="thin_plate_spline")
    wanted = np.dstack(nodes(grid))
    misfit = np.abs(grid.values - spline(wanted.reshape(-1, 2)).reshape(grid.shape))
    # Beyond the stations the surface leans on the coarser levels, which know less of them.
    among = Delaunay(np.column_stack([x, y])).find_simplex(wanted) >= 0
    assert misfit[among].max() < 0.02 * np.ptp(values)


def test_with_tension_it_is_the_sum_of_its_greens_functions():
    (x, y, values), tension, spacing = sparse(), 0.02, 25
    grid, places = plate(x, y, values, spacing=spacing, tension=tension), np.column_stack([x, y])

    def green(points):
        r = np.maximum(cdist(points, places) / spacing * np.sqrt(tension / (1 - tension)), 1e-9)
        return np.column_stack([k0(r) + np.log(r), np.ones(len(points))])

    def terms(points):
        return np.column_stack([np.ones(len(points)), points])

    trend = np.linalg.lstsq(terms(places), values, rcond=None)[0]
    matrix = np.vstack([green(places), np.append(np.ones(36), 0)])
    weights = np.linalg.solve(matrix, np.append(values - terms(places) @ trend, 0))
    wanted = np.dstack(nodes(grid)).reshape(-1, 2)
    expected = (green(wanted) @ weights + terms(wanted) @ trend).reshape(grid.shape)
    assert np.nanmax(np.abs(grid.values - expected)) < 0.02 * np.ptp(values)


@pytest.mark.parametrize("tension", [0, 0.25, 1])
def test_stations_on_nodes_are_honoured(tension):
    random = np.random.default_rng(2)
    x, y = 100 * np.array(np.divmod(random.choice(2500, 400, replace=False), 50))
    values = random.normal(size=400)
    grid = plate(x, y, values, spacing=100, tension=tension)
    assert grid.sample(EAST + x, NORTH + y) == pytest.approx(values, abs=1e-3)


def test_tiles_leave_no_seam(monkeypatch):
    x, y = np.random.default_rng(3).uniform(-5000, 5000, (2, 1500))
    x, y = (axis[np.hypot(x, y) > 1200] for axis in (x, y))
    options = {"values": np.sin(x / 600) * np.cos(y / 800), "spacing": 40, "blank_distance": 2000}
    whole = plate(x, y, **options).values
    monkeypatch.setattr(minimum_curvature, "_TILE", 64)
    difference = plate(x, y, **options).values - whole
    assert 0 < np.abs(difference).max() < 0.01
    for axis in (0, 1):
        assert np.abs(np.diff(difference, 2, axis)).max() < 0.02 * np.diff(whole, 2, axis).max()


def test_stations_beyond_the_bounds_still_count():
    x, y, values = sparse()
    whole = plate(x, y, values, spacing=50)
    part = plate(
        x, y, values, spacing=50, bounds=np.add([EAST, NORTH] * 2, [2200, 2200, 2800, 2800])
    )
    assert part.values == pytest.approx(whole.sample(*np.meshgrid(part.x, part.y)), abs=0.02)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_error_is_no_larger_than_gmt_surfaces(noise, tmp_path, figure):
    random = np.random.default_rng(4)
    x, y = random.uniform(-1e4, 1e4, (2, 10_000))
    values = point_mass(x, y, depth=1500, mass=5e12) + random.normal(0, noise, len(x))
    np.savetxt(tmp_path / "points", np.column_stack([x, y, values]))
    gmt, region = program("gmt"), "-R-10000/10000/-10000/10000 -I100"
    line = f"{gmt} blockmean points {region} | {gmt} surface {region} -Gg.nc"
    subprocess.run(line, shell=True, cwd=tmp_path, check=True, capture_output=True)
    grid = plate(x, y, values, spacing=100)
    truth = point_mass(*nodes(grid), depth=1500, mass=5e12)
    with rasterio.open(tmp_path / "g.nc") as peer:
        assert np.nanmean((grid.values - truth) ** 2) <= np.mean((peer.read(1) - truth) ** 2)
        ratio = np.nanmean((grid.values - truth) ** 2) / np.mean((peer.read(1) - truth) ** 2)
    what = f"Minimum curvature's rms error over a point mass with {noise} mGal of noise"
    figure(f"{what}, divided by that of the peer", "GMT's `surface`", np.sqrt(ratio))
