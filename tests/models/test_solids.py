import harmonica
import numpy as np
import pytest
import shapely
from shapely.affinity import rotate, translate

import geogis
from tests.models.shapes import bodies_of, star
from tests.support import CRS, EAST, NORTH, grid_of, point_mass, stations_at

PRISMS = np.array([[-900, 400, -300, 1500, -1500, -200], [400, 2000, -800, 0, -700, 300.0]])
DENSITIES = [350.0, -500.0]


def solids(shapes, **columns):
    return bodies_of([translate(shape, EAST, NORTH) for shape in shapes], CRS, **columns)


def prisms():
    boxes = [shapely.box(*prism[[0, 2, 1, 3]]) for prism in PRISMS]
    return solids(boxes, top=PRISMS[:, 5], bottom=PRISMS[:, 4], density_contrast=DENSITIES)


def by_harmonica(x, y, z):
    return harmonica.prism_gravity((x, y, z), PRISMS, DENSITIES, "g_z", parallel=False)


def computed(bodies, stations, **options):
    return geogis.solid_gravity(bodies, stations, **options)["computed"].to_numpy()


def test_agrees_with_harmonica_around_inside_and_on_the_prisms(figure):
    scattered = np.random.default_rng(0).uniform((-3000, -3000, -2000), (3000, 3000, 900), (300, 3))
    special = [(400, 0, 300), (400, -300, -200), (0, 1500, -200), (9000, 0, 300), (4e4, 5e4, 0)]
    x, y, z = np.vstack([scattered, special]).T
    found = computed(prisms(), stations_at(x, y, height=z))
    assert found == pytest.approx(by_harmonica(x, y, z), abs=1e-8)
    figure("Gravity of solids", "harmonica's prisms", found - by_harmonica(x, y, z), "mGal")


def test_a_stack_of_slices_makes_a_sphere():
    levels = np.linspace(-1, 1, 101)
    low, high = levels[:-1], levels[1:]
    radii = 800 * np.sqrt(1 - (high**2 + high * low + low**2) / 3)
    discs = shapely.buffer(shapely.Point(0, 0), radii, quad_segs=64)
    bodies = solids(discs, top_depth=2000 - 800 * high, bottom_depth=2000 - 800 * low, density=0.5)
    x = np.array([0.0, 1000, 5000])
    expected = point_mass(x, 0, 2000, 500 * 4 / 3 * np.pi * 800**3)
    assert computed(bodies, stations_at(x, 0 * x), level=0) == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize("seed", range(4))
def test_winding_turning_slicing_and_holes(seed):
    random = np.random.default_rng(seed)
    shape, core = star(random, 0, 0, 2500), star(random, 0, 0, 300)
    x, y, z = random.uniform((-4000, -4000, -1500), (4000, 4000, 500), (40, 3)).T

    def of(*shapes, top=-100, bottom=-900, x=x, y=y):
        bodies = solids(shapes, techo=top, base=bottom, contraste=400)
        return computed(bodies, stations_at(x, y, height=z))

    whole = of(shape)
    assert of(shape.reverse()) == pytest.approx(whole, abs=1e-9)
    assert of(rotate(shape, 90, (0, 0)), x=-y, y=x) == pytest.approx(whole, abs=1e-8)
    assert of(translate(shape, 7e4, -3e4), x=x + 7e4, y=y - 3e4) == pytest.approx(whole, abs=1e-8)
    assert of(shape, shape, top=[-100, -350], bottom=[-350, -900]) == pytest.approx(whole, abs=1e-9)
    assert of(shape - core) == pytest.approx(whole - of(core), abs=1e-9)


@pytest.mark.parametrize("crs", ["EPSG:4221", "EPSG:22192"])
def test_inputs_in_other_crss(crs):
    x, y, z = np.linspace((-2000, 1000, 400), (2000, -500, 400), 9).T
    stations, expected = stations_at(x, y, height=z), by_harmonica(x, y, z)
    assert computed(prisms(), stations.to_crs(crs)) == pytest.approx(expected, abs=1e-6)
    # Each projection has its own scale, some parts in ten thousand off.
    assert computed(prisms().to_crs(crs), stations) == pytest.approx(expected, abs=0.003)


def test_rasters_on_a_dem_and_at_a_level(cli):
    dem = grid_of(lambda x, y: np.where(x == y, np.nan, 400 + x / 50), unit="m")
    geogis.write_raster(dem, "dem.tif")
    geogis.write_layer(prisms(), "model.shp")
    cli("solid-gravity-grid", "model.shp", "--dem", "dem.tif", "--out", "draped.tif")
    bounds = EAST - 2000, NORTH - 2000, EAST + 2000, NORTH + 2000
    options = "--level", 500, "--spacing", 100, "--bounds", *bounds
    cli("solid-gravity-grid", "model.shp", *options, "--out", "level.tif")
    x, y = np.meshgrid(dem.x - EAST, dem.y - NORTH)
    for name, z in (("draped.tif", dem.values), ("level.tif", 500 + 0 * x)):
        expected = by_harmonica(x, y, np.nan_to_num(z)) + 0 * z
        assert geogis.read_raster(name).values == pytest.approx(expected, abs=1e-8, nan_ok=True)


def test_the_default_raster_holds_the_anomaly():
    found = geogis.solid_gravity_grid(prisms().to_crs(4221), level=400)
    assert np.abs(found.values[[0, -1]]).max() < 0.05 * np.abs(found.values).max()


def test_bounds_in_another_crs_are_warned_of():
    with pytest.warns(geogis.GeogisWarning, match="km from the bodies|times the width"):
        geogis.solid_gravity_grid(prisms(), level=500, bounds=(-68, -39, -67, -38), spacing=1)


def test_bad_input_is_refused():
    upside_down = prisms().rename(columns={"top": "bottom", "bottom": "top"})
    with pytest.raises(geogis.InputError, match="top_depth"):
        geogis.solid_gravity_grid(upside_down, level=0)
    with pytest.raises(geogis.InputError, match="`level`"):
        geogis.solid_gravity_grid(prisms())
    with pytest.raises(geogis.InputError, match="the limit is"):
        geogis.solid_gravity_grid(prisms(), level=0, spacing=0.01)
    with pytest.raises(geogis.InputError, match="`level`"):
        geogis.solid_gravity(prisms(), stations_at([0], [0]))


def test_heights_that_the_reduction_converted_are_the_ones_used():
    x, y, z = np.array([[0.0, 900], [0, 200], [400, 500]])
    in_feet = stations_at(x, y, cota=z / 0.3048, gravity=[979_950, 979_930])
    stations = geogis.compute_anomalies(in_feet, height_unit="ft")
    assert computed(prisms(), stations) == pytest.approx(by_harmonica(x, y, z), abs=1e-8)
