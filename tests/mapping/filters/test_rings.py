"""Ring operators, the polynomial regional, the gradient and densifying."""

import numpy as np
import pytest
from pyproj import Geod

import geogis
from tests.support import CRS, EAST, NORTH, grid_of, point_mass

OPERATORS = ["rosenbach", "henderson-zietz", "elkins"]


def quadratic(x, y):
    x, y = x / 1000, y / 1000
    return 979_000 + 3 * x - y + 2 * x * x + 5 * x * y - 0.5 * y * y


def holed(function):
    def with_blanks(x, y):
        return np.where((np.hypot(x - 500, y) < 350) | (x + y < -3000), np.nan, function(x, y))

    return grid_of(with_blanks)


def known(grid):
    values = grid.values[np.isfinite(grid.values)]
    assert values.size
    return values


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("radius", [None, 137])
def test_second_derivative_of_a_quadratic_obeys_laplace(operator, radius):
    result = geogis.second_derivative(holed(quadratic), operator=operator, radius=radius)
    assert known(result) == pytest.approx(-(4 - 1), abs=1e-6)
    assert result.unit == "mGal/km²"


@pytest.mark.parametrize(
    ("operator", "coefficients"),
    [
        ("henderson-zietz", np.array([6, -8, 2, 0])),
        ("elkins", np.array([64, -8, -16, -40]) / 60),
        ("rosenbach", np.array([96, -72, -32, 8]) / 24),
    ],
)
def test_operators_use_their_published_coefficients(operator, coefficients):
    expected = coefficients @ point_mass(500 * np.sqrt([0, 1, 2, 5]), 0) / 0.5**2
    result = geogis.second_derivative(grid_of(point_mass, 101, 25), operator=operator, radius=500)
    assert result.sample(EAST, NORTH) == pytest.approx(expected, rel=1e-4)


def test_model_p():
    result = geogis.second_derivative(grid_of(point_mass, 201))
    assert result.sample(EAST, NORTH) == pytest.approx(40.05, rel=0.01)


def test_regional_is_the_mean_on_the_circle():
    grid = grid_of(point_mass, 101)
    smooth, rest = geogis.regional(grid, radius=1730), geogis.residual(grid, radius=1730)
    assert smooth.sample(EAST, NORTH) == pytest.approx(point_mass(1730, 0), abs=1e-4)
    assert np.nanmax(np.abs(smooth.values + rest.values - grid.values)) < 1e-12


def test_a_partly_blank_ring_does_not_turn_a_slope_into_a_residual():
    grid = holed(lambda x, y: -200 + x / 100 - y / 250)
    rest = geogis.residual(grid, radius=600)
    assert known(rest) == pytest.approx(0, abs=1e-8)
    assert np.isnan(rest.values[np.isnan(grid.values)]).all()
    assert known(rest).size > 0.85 * known(grid).size


def test_own_coefficients():
    result = geogis.ring_operator(grid_of(quadratic), [0, 300, 500], [-1, 2, -1])
    # The mean on a circle exceeds the centre by r²∇²/4.
    assert known(result) == pytest.approx((2 * 0.3**2 - 0.5**2) * 3 / 4, abs=1e-7)


def test_oblong_cells_use_true_distances():
    x, y = np.arange(-30, 31) * 100.0, np.arange(-12, 13) * 250.0
    grid = geogis.Grid.from_nodes(quadratic(*np.meshgrid(x, y)), EAST + x, NORTH + y, CRS)
    assert known(geogis.second_derivative(grid)) == pytest.approx(-3, abs=1e-6)


def test_a_raster_in_degrees_uses_true_distances():
    longitude, latitude = np.linspace(-69.5, -68.5, 81), np.linspace(-49.5, -50.5, 81)
    lon, lat = np.meshgrid(longitude, latitude)
    km = Geod(ellps="WGS84").inv(lon, lat, lon * 0 - 69, lat * 0 - 50)[2] / 1000
    grid = geogis.Grid.from_nodes(km**2, longitude, latitude, 4326)
    assert known(geogis.second_derivative(grid)) == pytest.approx(-4, rel=0.01)
    assert geogis.horizontal_gradient(grid).values == pytest.approx(2 * km, abs=0.01)


def test_polynomial_regional_is_the_least_squares_surface():
    grid = holed(lambda x, y: quadratic(x, y) + point_mass(x, y))
    x, y = np.array(np.meshgrid(grid.x - EAST, grid.y - NORTH))[:, np.isfinite(grid.values)] / 1000
    terms = np.column_stack([x**i * y**j for i in range(4) for j in range(4 - i)])
    expected = terms @ np.linalg.lstsq(terms, known(grid), rcond=None)[0]
    assert known(geogis.regional(grid, degree=3)) == pytest.approx(expected, abs=1e-6)


def test_horizontal_gradient_is_exact_for_a_quadratic_up_to_the_edges():
    grid = grid_of(quadratic)
    x, y = np.meshgrid((grid.x - EAST) / 1000, (grid.y - NORTH) / 1000)
    expected = np.hypot(3 + 4 * x + 5 * y, -1 + 5 * x - y)
    assert geogis.horizontal_gradient(grid).values == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("size", [10, 11])
def test_densifying_reproduces_a_quadratic(size):
    grid = grid_of(quadratic, size)
    dense = geogis.densify(grid, 4)
    assert (dense.bounds, dense.spacing) == (grid.bounds, (25, 25))
    expected = quadratic(*np.meshgrid(dense.x - EAST, dense.y - NORTH))
    assert dense.values == pytest.approx(expected, abs=1e-8)


def test_densifying_follows_gregory_newton_and_keeps_blanks():
    grid = geogis.Grid.from_nodes([[1, 4, 2, np.nan]] * 2, [0, 1, 2, 3], [0, 1], "local")
    expected = [1 + x * 3 + x * (x - 1) * (2 - 8 + 1) / 2 for x in (0, 0.5, 1, 1.5, 2)]
    assert geogis.densify(grid).values[0] == pytest.approx([*expected, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: geogis.regional(g, radius=5), "in metres"),
        (lambda g: geogis.regional(g, radius=1e9), "fits nowhere"),
        (lambda g: geogis.regional(g, radius=500, degree=2), "only one"),
        (lambda g: geogis.regional(g, degree=40), "`degree` cannot be 40"),
        (lambda g: geogis.second_derivative(g, radius=1500), "fits nowhere"),
        (lambda g: geogis.ring_operator(g, [0, 100], [1]), "one coefficient for each"),
        (lambda g: geogis.densify(g, 100_000), "the limit is"),
        (lambda g: geogis.regional(geogis.Grid(g.values, g.transform, None)), "no CRS"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(geogis.InputError, match=message):
        call(grid_of(quadratic))
