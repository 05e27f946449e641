import subprocess
import sys

import numpy as np
import pytest
import rasterio

import geogis
from tests.mapping.filters.fields import nodes, scattered_masses, worst
from tests.support import grid_of, point_mass


def test_model_p_500_m_up(figure):
    x, y, grid = nodes()
    found = geogis.upward_continuation(grid(point_mass(x, y)), 500)
    assert found.values[100, 100] == pytest.approx(2.966, abs=0.001)
    assert worst(found, point_mass(x, y, 1500)) < 0.0005
    assert (found.unit, found.metadata["height"]) == ("mGal", 500)
    figure("Upward by 500 m", "Newton's law", worst(found, point_mass(x, y, 1500)), "mGal")


@pytest.mark.parametrize("nodata", [np.nan, -9999, 1.70141e38])
def test_command_keeps_the_level_and_the_mask_and_does_not_ring(cli, nodata, figure):
    x, y, grid = nodes()
    model = grid(point_mass(x, y) - 200)
    blank = (x + y < -14_000) | ((np.abs(x - 1500) <= 200) & (np.abs(y - 700) <= 200))
    profile = {"crs": model.crs, "transform": model.transform, "nodata": nodata}
    with rasterio.open("in.tif", "w", "GTiff", 201, 201, 1, dtype="float64", **profile) as file:
        file.write(np.where(blank, nodata, model.values), 1)
    cli("upward", "in.tif", "--height", 500, "--out", "up.tif")
    found = geogis.read_raster("up.tif")
    assert found.values[100, 100] == pytest.approx(-197.03, abs=0.005)
    assert np.array_equal(np.isnan(found.values), blank)
    assert worst(found, point_mass(x, y, 1500) - 200) < 0.001
    apart = worst(found, point_mass(x, y, 1500) - 200)
    figure("Upward, with a blank corner and a hole of 5 × 5 nodes", "Newton's law", apart, "mGal")


def test_a_hole_beside_the_peak_is_bridged():
    x, y, grid = nodes()
    values = point_mass(x, y)
    values[98:103, 102:107] = np.nan
    assert worst(geogis.upward_continuation(grid(values), 500), point_mass(x, y, 1500)) < 0.002


@pytest.mark.parametrize("seed", range(3))
def test_ragged_outline_scattered_blanks_and_a_trend(seed, figure):
    x, y, grid = nodes()
    trend = 979_000 + 0.002 * x - 0.001 * y
    outside = np.hypot(x, y) > 9000 + 900 * np.sin(5 * np.arctan2(y, x) + seed)
    blank = outside | (np.random.default_rng(seed).random(x.shape) < 0.05)
    values = np.where(blank, np.nan, point_mass(x - 2000, y + 1000) + trend)
    found = geogis.upward_continuation(grid(values), 500)
    assert np.array_equal(np.isnan(found.values), blank)
    assert worst(found, point_mass(x - 2000, y + 1000, 1500) + trend) < 0.01
    apart = worst(found, point_mass(x - 2000, y + 1000, 1500) + trend)
    figure("Upward, with a ragged outline, a slope and 5% of blanks", "Newton's law", apart, "mGal")


@pytest.mark.parametrize("seed", range(3))
def test_sources_near_the_edges_beat_a_mirrored_transform(seed, figure):
    x, y, grid = nodes()
    values, expected = scattered_masses(x, y, seed), scattered_masses(x, y, seed, 500)
    error = geogis.upward_continuation(grid(values), 500).values - expected
    k = 2 * np.pi * np.hypot(*np.meshgrid(*2 * [np.fft.fftfreq(401, 100)]))
    spectrum = np.fft.fft2(np.pad(values, 100, "reflect")) * np.exp(-500 * k)
    mirrored = np.fft.ifft2(spectrum).real[100:-100, 100:-100] - expected
    assert error.std() < mirrored.std()
    assert np.abs(error[30:-30, 30:-30]).max() < 0.01 * np.ptp(expected)
    what = (
        "Upward, with twelve masses out to the edges: scatter of the error over that of the field"
    )
    figure(what, "Newton's law", 100 * error.std() / expected.std(), "%")


def test_a_ridge_that_crosses_the_map_is_not_bent_at_the_edges():
    def cylinder(depth):
        return grid_of(lambda x, y: 5000 * depth / (x**2 + depth**2), 201)

    found = geogis.upward_continuation(cylinder(1000), 500).values
    assert np.ptp(found, axis=0).max() < 1e-9
    assert worst(found, cylinder(1500).values) < 0.005


def test_a_plane_passes_unchanged_even_with_blanks():
    x, y, grid = nodes((30, 47))
    values = np.where(x - y > 2000, np.nan, 7 + 0.01 * x - 0.02 * y)
    assert worst(geogis.upward_continuation(grid(values), 300), values) < 1e-9


def test_no_height_changes_nothing_and_the_input_is_untouched():
    x, y, grid = nodes((9, 4))
    model = grid(scattered_masses(x, y, 0))
    before = model.values.copy()
    assert worst(geogis.upward_continuation(model, 0), before) < 1e-12
    assert np.array_equal(model.values, before)


def test_without_padding_a_wave_decays_exactly():
    x, y, grid = nodes((40, 50))
    wave = np.sin(2 * np.pi * (x / 1000 + y / 2000))
    expected = wave * np.exp(-2 * np.pi * np.hypot(1 / 1000, 1 / 2000) * 150)
    assert worst(geogis.upward_continuation(grid(wave), 150, padding=0), expected) < 1e-10


@pytest.mark.parametrize(
    ("options", "message"),
    [({"height": -5}, "geogis downward"), ({"height": 5, "padding": 50}, "from 0 to 2")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.upward_continuation(grid_of(point_mass), **options)


def test_rasters_that_cannot_be_filtered_are_refused():
    model = grid_of(point_mass)
    one_row = np.where(np.arange(41)[:, None] == 7, model.values, np.nan)
    for values, message in ((one_row, "1 rows"), (model.values * np.nan, "Every node")):
        with pytest.raises(geogis.InputError, match=message):
            geogis.upward_continuation(model.with_values(values), 100)
    with pytest.raises(geogis.CrsError, match="no CRS"):
        geogis.upward_continuation(geogis.Grid(model.values, model.transform, None), 100)
    world = geogis.Grid.from_nodes(np.ones((19, 37)), np.r_[-180:181:10], np.r_[-90:91:10], 4326)
    with pytest.raises(geogis.InputError, match="too many latitudes"):
        geogis.upward_continuation(world, 100)


def test_a_height_beyond_the_rasters_reach_is_warned_of():
    with pytest.warns(geogis.GeogisWarning, match="does not cover"):
        geogis.upward_continuation(grid_of(point_mass), 5000)


def test_continuing_a_whole_grid_loads_no_heavy_library():
    script = (
        "import sys, geogis; geogis.upward_continuation("
        "geogis.Grid.from_nodes([[1, 2, 3, 5]] * 4, range(4), range(4), 'local'), 1);"
        "sys.exit(any(name in sys.modules for name in ('pandas', 'numba', 'scipy.sparse')))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_downward_recovers_the_field_of_clean_data(figure):
    x, y, grid = nodes()
    found = geogis.downward_continuation(grid(point_mass(x, y) - 200 + x / 1000), 300)
    assert worst(found, point_mass(x, y, 700) - 200 + x / 1000) < 0.02
    apart = worst(found, point_mass(x, y, 700) - 200 + x / 1000)
    figure("Downward by 300 m, with no noise", "Newton's law", apart, "mGal")


@pytest.mark.filterwarnings("ignore:.*too noisy")
def test_downward_cuts_more_where_there_is_more_noise():
    x, y, grid = nodes()
    noise, cuts = np.random.default_rng(1).normal(size=x.shape), []
    for level in (0.001, 0.01, 0.1):
        found = geogis.downward_continuation(grid(point_mass(x, y) + level * noise), 300)
        # Unchecked, this noise would grow 100,000 times.
        assert np.std(found.values - point_mass(x, y, 700)) < 5 * level
        cuts.append(found.metadata["shortest"])
    assert cuts[0] < cuts[1] < cuts[2]


def test_going_below_the_source_is_warned_of():
    with pytest.warns(geogis.GeogisWarning, match="sources lie above"):
        geogis.downward_continuation(grid_of(point_mass, 201), 1200)


def test_downward_refuses_a_cut_off_that_would_explode():
    with pytest.raises(geogis.InputError, match="`shortest` of 1819 m"):
        geogis.downward_continuation(grid_of(point_mass), 2000, shortest=200)
