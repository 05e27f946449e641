"""Euler's solutions and edges, on bodies whose fields are closed forms or harmonica's."""

import harmonica
import numpy as np
import pytest
import shapely

import geogis
from tests.support import EAST, NORTH, grid_of, point_mass


def with_noise(function, share, seed=0, **options):
    grid = grid_of(function, 101, **options)
    size = share * np.abs(grid.values).max()
    return grid + np.random.default_rng(seed).normal(0, size, grid.shape)


@pytest.mark.parametrize("share", [0, 0.01])
def test_two_point_masses_on_a_regional_slope(share, figure):
    grid = with_noise(
        lambda x, y: point_mass(x + 2030, y - 470) + point_mass(x - 2500, y, 600, 3e11), share
    )
    found = geogis.euler_sources(grid + grid_of(lambda x, y: x / 900 - 80, 101), 2).sort_values(
        "depth"
    )
    assert list(found["depth"]) == pytest.approx([600, 1000], rel=0.03)
    assert list(found.geometry.x - EAST) == pytest.approx([2500, -2030], abs=30)
    assert list(found.geometry.y - NORTH) == pytest.approx([0, 470], abs=30)
    assert set(found["shape"]) == {"point"}
    apart = 100 * (found["depth"] / [600, 1000] - 1)
    figure(
        "Euler depths of two point masses, with up to 1% of noise", "The true depths", apart, "%"
    )


@pytest.mark.parametrize("share", [0, 0.01])
def test_a_line_source_gives_a_row_of_solutions(share, figure):
    found = geogis.euler_sources(
        with_noise(lambda x, y: 4e6 / ((0.8 * x + 0.6 * y - 130) ** 2 + 800**2), share), 1
    )
    inner = found[np.hypot(found.geometry.x - EAST, found.geometry.y - NORTH) < 4000]
    assert 5 <= len(inner) <= len(found) < 20
    assert list(inner["depth"]) == pytest.approx([800] * len(inner), rel=0.03)
    across = 0.8 * (inner.geometry.x - EAST) + 0.6 * (inner.geometry.y - NORTH)
    assert list(across) == pytest.approx([130] * len(inner), abs=25)
    assert set(inner["shape"]) == {"line"}
    apart = 100 * (inner["depth"] / 800 - 1)
    figure("Euler depths of a line, with up to 1% of noise", "The true depth", apart, "%")


def test_a_dipole_under_an_inclined_field_on_a_raster_in_degrees(figure):
    def total_field(x, y):
        moment = [0.0], [7.66e8], [6.43e8]
        _, north, up = harmonica.dipole_magnetic((x, y, 0 * x), ([0], [0], [-700]), moment, "b")
        return 0.766 * north + 0.643 * up

    found = geogis.euler_sources(geogis.transform(grid_of(total_field, 101, unit="nT"), 4221), 3)
    best = geogis.transform(found, 22193).iloc[0]
    assert best["depth"] == pytest.approx(700, rel=0.03)
    assert (best.geometry.x, best.geometry.y) == pytest.approx((EAST, NORTH), abs=20)
    figure("Euler depth of a magnetic dipole", "The true depth", abs(best["depth"] / 7 - 100), "%")


def test_the_stated_spread_is_that_of_repeated_surveys():
    runs = [
        geogis.euler_sources(with_noise(point_mass, 0.03, seed), 2).iloc[0] for seed in range(12)
    ]
    misses, stated = np.array([(run["depth"] - 1000, run["depth_sd"]) for run in runs]).T
    spread = np.mean([run["depth_noise_sd"] for run in runs])
    assert spread == pytest.approx(misses.std(), rel=0.5)
    assert (np.abs(misses) < 2.5 * stated).all()


@pytest.mark.parametrize("tool", [lambda g: geogis.euler_sources(g, 2), geogis.trace_edges])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_slope_or_noise_has_no_sources(tool, noise):
    grid = grid_of(lambda x, y: x / 1000 + np.random.default_rng(0).normal(0, noise, x.shape), 61)
    with pytest.warns(geogis.GeogisWarning):
        assert not len(tool(grid))


def test_edges_lie_over_the_contacts_with_the_denser_side_on_the_left():
    def field(x, y):
        boxes = [[-3500, 500, -2500, 2500, -400, -150], [3000, 1e6, -1e6, 1e6, -300, -100]]
        return harmonica.prism_gravity((x, y, 0 * x), boxes, [300, -400], field="g_z")

    edges = geogis.trace_edges(with_noise(field, 0.001), height=0).set_index("dense_side")
    assert sorted(edges.index) == ["W", "inside"]
    step, block = edges.loc["W"], edges.loc["inside"]
    x, y = shapely.get_coordinates(step.geometry).T
    assert x - EAST == pytest.approx(3000, abs=25)
    assert y[-1] > y[0]
    assert (step["dense_azimuth"], step["length"]) == pytest.approx((270, 9800), rel=0.01)
    # Over a step the gradient is 2 G ρ ln(bottom / top).
    assert step["strength"] == pytest.approx(2 * 6.6743e-6 * 400 * np.log(3) * 1000, rel=0.03)
    outline = shapely.box(EAST - 3500, NORTH - 2500, EAST + 500, NORTH + 2500).exterior
    assert block.geometry.hausdorff_distance(outline) < 200


@pytest.mark.parametrize(
    "field",
    [
        lambda x, y: point_mass(x - 750, y) + point_mass(x + 750, y),
        lambda x, y: point_mass(x, y) + 10 * np.sin(x / 4000) + 5 * (y / 6000) ** 2,
    ],
)
def test_the_errors_cover_a_neighbour_and_a_curved_regional(field):
    found = geogis.euler_sources(grid_of(field, 61, 200), 2, max_error=40)
    assert ((found["depth"] - 1000).abs() < 2 * found["depth_sd"]).all()


def test_a_regional_that_hides_an_edge_is_named():
    grid = grid_of(lambda x, y: np.arctan(x / 800) - x / 500, 61, 200)
    with pytest.warns(geogis.GeogisWarning) as said:
        geogis.trace_edges(grid)
    assert any("regional slope" in str(one.message) for one in said)
