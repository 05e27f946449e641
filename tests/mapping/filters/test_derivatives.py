import numpy as np
import pytest
from pyproj import Geod, Transformer

import geogis
from tests.mapping.filters.fields import gradient, nodes, scattered_masses, worst
from tests.support import grid_of, point_mass

DIRECTIONS = ("down", "east", "north")


@pytest.mark.parametrize(
    ("order", "expected", "unit"), [(1, 13.35, "mGal/km"), (2, 40.05, "mGal/km²")]
)
def test_model_p_downward(cli, order, expected, unit):
    geogis.write_raster(grid_of(point_mass, 201), "p.tif")
    cli("derivative", "p.tif", "--direction", "down", "--order", order, "--out", "d.tif")
    found = geogis.read_raster("d.tif")
    assert found.values[100, 100] == pytest.approx(expected, abs=0.005)
    assert found.unit == unit


def test_north_stays_north(cli):
    geogis.write_raster(grid_of(lambda x, y: point_mass(x, y - 3000), 201), "p.tif")
    cli("derivative", "p.tif", "--direction", "north", "--out", "d.tif")
    cli("upward", "p.tif", "--height", 500, "--out", "u.tif")
    assert geogis.read_raster("d.tif").values[65, 100] == pytest.approx(-5.73, abs=0.005)
    assert geogis.read_raster("u.tif").values.argmax() == 70 * 201 + 100


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(
    "layout", [{}, {"shape": (134, 401), "cell": (50, 150)}, {"turn": 25}, {"turn": 200}]
)
def test_square_oblong_and_rotated_cells_with_a_trend(direction, layout, figure):
    x, y, grid = nodes(**layout)
    model = grid(point_mass(x - 700, y + 300) - 200 + 0.002 * x - 0.001 * y)
    expected = gradient(x - 700, y + 300)[direction] + {"east": 2, "north": -1}.get(direction, 0)
    apart = worst(geogis.derivative(model, direction), expected)
    assert apart < 0.002
    figure(
        "First derivatives, on square, oblong and rotated cells", "Newton's law", apart, "mGal/km"
    )


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_degrees_and_mercator_use_true_distances(direction, crs):
    step = 0.001 if crs == "EPSG:4326" else 140
    move = Transformer.from_crs(4326, crs, always_xy=True)
    axes = [middle + step * np.arange(-100, 101) for middle in move.transform(-68, -50)]
    longitude, latitude = move.transform(*np.meshgrid(*axes), direction="INVERSE")
    centre = np.full_like(longitude, -68), np.full_like(latitude, -50)
    azimuth, _, distance = Geod(ellps="WGS84").inv(longitude, latitude, *centre)
    x, y = -distance * np.sin(np.radians(azimuth)), -distance * np.cos(np.radians(azimuth))
    found = geogis.derivative(geogis.Grid.from_nodes(point_mass(x, y), *axes, crs), direction)
    assert worst(found, gradient(x, y)[direction][::-1]) < 0.01


def test_each_latitude_of_a_tall_raster_has_its_own_cell_width():
    axes = np.arange(-70, -65, 0.05), np.arange(-55, -22, 0.05)
    longitude, latitude = np.meshgrid(*axes)
    geod, expected, values = Geod(ellps="WGS84"), 0, 0
    for place in (-50, -27):
        centre = np.full_like(longitude, -67.5), np.full_like(latitude, place)
        distance = geod.inv(longitude, latitude, *centre)[2]
        values = values + point_mass(distance, 0, 20_000, 1e16)
        expected = expected + gradient(distance, 0, 20_000, 1e16)["down"]
    found = geogis.derivative(geogis.Grid.from_nodes(values, *axes, 4326))
    assert worst(found, expected[::-1]) < 0.002 * expected.max()


def test_a_crs_in_feet_gives_the_same_per_km():
    axis = np.arange(-100, 101) * 100.0
    feet = axis * 3937 / 1200
    values = point_mass(*np.meshgrid(axis, axis))
    model = geogis.Grid.from_nodes(values, 6.5e6 + feet, 1.9e6 + feet, "EPSG:2229")
    assert geogis.derivative(model).values[100, 100] == pytest.approx(13.35, abs=0.005)


def test_horizontal_derivatives_hold_to_the_very_edge():
    x, y, grid = nodes()
    model = grid(point_mass(x - 9300, y + 9500))
    for direction in ("east", "north"):
        expected = gradient(x - 9300, y + 9500)[direction]
        assert worst(geogis.derivative(model, direction), expected) < 0.01 * expected.max()


def test_second_derivatives_of_a_quadratic():
    x, y, grid = nodes((61, 81))
    model = grid(1e-6 * (3 * x**2 - x * y + y**2))
    for direction, expected in (("east", 6), ("north", 2), ("down", -8)):
        found = geogis.derivative(model, direction, order=2).values
        assert worst(found, expected) < 0.05


def test_laplaces_equation_holds_with_blanks():
    x, y, grid = nodes()
    model = grid(np.where(np.hypot(x, y - 2000) < 900, np.nan, scattered_masses(x, y, 4)))
    assert worst(sum(geogis.derivative(model, way, order=2).values for way in DIRECTIONS), 0) < 1e-8


def test_total_gradient_and_tilt_of_a_point_mass(figure):
    x, y, grid = nodes()
    model, parts = grid(point_mass(x, y)), gradient(x, y, 1200)
    level = np.hypot(parts["east"], parts["north"])
    assert worst(geogis.total_gradient(model, height=200), np.hypot(level, parts["down"])) < 0.002
    tilt, near = geogis.tilt_angle(model, height=200), np.hypot(x, y) < 3000
    assert worst(tilt.values[near], np.degrees(np.arctan2(parts["down"], level))[near]) < 0.3
    assert tilt.unit == "deg"
    apart = worst(tilt.values[near], np.degrees(np.arctan2(parts["down"], level))[near])
    figure("The tilt angle, within 3 km of the mass", "Newton's law", apart, "°")


@pytest.mark.parametrize("options", [{"direction": "up"}, {"order": 0}, {"order": 1.5}])
def test_bad_options_are_refused(options):
    with pytest.raises(geogis.InputError, match=f"`{next(iter(options))}`"):
        geogis.derivative(grid_of(point_mass), **options)
