"""What holds for every method: planes, lines, options, cross-validation and clusters."""

import numpy as np
import pandas as pd
import pytest

import geogis
from tests.cluster import dask_cluster, killing_a_worker
from tests.support import EAST, NORTH, SAMPLES, point_mass, shared, stations_at

METHODS = ["kriging", "minimum-curvature", "laporte"]
every_method = pytest.mark.parametrize("method", METHODS)


def scattered(count=300, noise=0.05):
    random = np.random.default_rng(1)
    x, y = random.uniform(-5000, 5000, (2, count))
    return stations_at(x, y, v=point_mass(x, y, 2500, 1e13) + random.normal(0, noise, count))


def nodes(grid):
    return np.meshgrid(grid.x - EAST, grid.y - NORTH)


@every_method
@pytest.mark.parametrize("slope", [0, 2e-3])
def test_a_plane_is_reproduced(method, slope):
    stations = scattered()
    stations["v"] = 979_000 + slope * (
        stations.geometry.x - EAST - 2 * (stations.geometry.y - NORTH)
    )
    grid = geogis.grid_stations(stations, "v", method=method)
    x, y = nodes(grid)
    assert np.isfinite(grid.values).mean() > 0.9
    assert np.nanmax(np.abs(grid.values - 979_000 - slope * (x - 2 * y))) < 1e-6


@every_method
def test_row_order_changes_nothing(method):
    stations = scattered(120)
    one, other = (geogis.grid_stations(s, "v", method=method) for s in (stations, stations[::-1]))
    np.testing.assert_array_equal(one.values, other.values)


@every_method
def test_noise_on_roads_is_not_amplified_between_them(method):
    random = np.random.default_rng(3)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 12e3, 100), np.arange(0, 13e3, 3000)))
    stations = stations_at(x, y + random.normal(0, 15, y.size), v=random.normal(0, 0.1, x.size))
    assert np.nanmax(np.abs(geogis.grid_stations(stations, "v", method=method).values)) < 0.5


def test_rounded_values_that_fit_a_paraboloid_by_chance_make_no_spike():
    random = np.random.default_rng(4)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 3e3, 8), np.arange(0, 2e3, 200.0)))
    y = y + 3 * np.sin(x / 300 + y) + random.normal(0, 0.3, x.size)
    grid = geogis.grid_stations(stations_at(x, y, v=np.round(y / 170)), "v", method="laporte")
    assert np.nanmax(np.abs(grid.values - nodes(grid)[1] / 170)) < 2


@pytest.fixture(scope="module")
def osborne():
    table = pd.read_csv(shared("maps/magnetics/osborne-magnetic.csv.xz"))
    table = table[
        table["longitude"].between(140.72, 140.78) & table["latitude"].between(-21.96, -21.91)
    ]
    # The tie lines, flown north and south, are not levelled to the others.
    lines = table.groupby("flight_line")["longitude"].transform(np.ptp)
    return geogis.read_stations(table[lines > 0.01], "EPSG:4326")


def roughness_along_lines(readings, step):
    differences = []
    for _, line in readings.groupby("flight_line"):
        x = line.geometry.x.sort_values()
        values = line.loc[x.index, "total_field_anomaly_nt"]
        differences += list(np.diff(np.interp(np.arange(x.min(), x.max(), step), x, values), 4))
    return np.mean(np.abs(differences))


@every_method
@pytest.mark.filterwarnings("ignore:Repeated stations disagree")
def test_osborne_has_no_stripes_along_its_lines(osborne, method, figure):
    grid = geogis.grid_stations(osborne, "total_field_anomaly_nt", method=method)
    assert grid.spacing[0] == 50  # a quarter of the 200 m between lines
    # Stripes are short waves across the lines. The field has no more of them that way than the
    # readings show along the lines, and less can be known of it.
    across = np.nanmean(np.abs(np.diff(grid.values, 4, axis=0)))
    along = roughness_along_lines(osborne.to_crs(grid.crs), 50)
    assert across < along
    what = f"Osborne by `{method}`: roughness across the lines, divided by that of the readings"
    figure(what, "The readings along the lines", across / along)


def test_kriging_filters_the_noise_of_a_dense_survey_best(figure):
    stations, errors = scattered(2000), {}
    for method in METHODS:
        grid = geogis.grid_stations(stations, "v", method=method, spacing=100)
        errors[method] = np.sqrt(
            np.nanmean((grid.values - point_mass(*nodes(grid), 2500, 1e13)) ** 2)
        )
        what = f"2,000 stations over a point mass, with 0.05 mGal of noise, by `{method}`: rms"
        figure(what, "The true field", errors[method], "mGal")
    assert min(errors, key=errors.get) == "kriging"


@pytest.mark.parametrize(
    ("options", "method"),
    [({"radius": 3000}, "laporte"), ({"smoothing": 0}, "laporte"), ({"tension": 0}, METHODS[1])],
)
def test_an_option_implies_its_method(options, method):
    assert geogis.grid_stations(scattered(), "v", **options).metadata["method"] == method


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "kriging", "radius": 900}, "`radius` belongs to `method` laporte"),
        ({"method": "laporte", "tension": 0}, "`tension` belongs to `method` minimum-curvature"),
        ({"smoothing": 0, "value_sd": "v"}, "`value_sd` belongs to `method` kriging"),
        ({"tension": 25}, "`tension` must be from 0 to 1"),
        ({"method": "spline"}, "Choose one of: kriging"),
        ({"value_sd": "sd"}, r"no column 'sd' \(`value_sd`\)"),
    ],
)
def test_options_that_do_not_apply_are_refused(options, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.grid_stations(scattered(), "v", **options)


def test_cross_validation_finds_the_noise_the_blunder_and_keeps_the_rows():
    stations = scattered(600, noise=0.2).assign(suspect=False)
    stations.loc[5, "suspect"] = True
    stations.loc[9, "v"] += 2
    result = geogis.cross_validate(stations[::-1], "v")
    assert result.stations.index.equals(stations.index[::-1])
    assert result.scores["rms"].between(0.2, 0.3).all()
    assert result.scores["rms"].is_monotonic_increasing
    assert (result.scores["stations"] == 599).all()
    errors = result.stations[["kriging_error", "minimum_curvature_error", "laporte_error"]]
    assert errors.loc[5].isna().all()
    assert errors.loc[9].to_numpy() == pytest.approx(-2, abs=0.7)


def test_leaving_out_whole_lines_shows_errors_that_stations_hide():
    x, line = (axis.ravel() for axis in np.meshgrid(np.arange(0, 4e3, 100), np.arange(12)))
    level = line % 2
    stations = stations_at(x, 700 * line, v=level, line=line)
    by_station, by_line = (geogis.cross_validate(stations, "v", group=g) for g in (None, "line"))
    assert by_station.scores["rms"].max() < 0.3
    assert by_line.scores["rms"].min() > 0.8


def test_cross_validation_refuses_too_little():
    with pytest.raises(geogis.InputError, match="needs 10 stations"):
        geogis.cross_validate(scattered(9), "v")
    with pytest.raises(geogis.InputError, match="three groups or more"):
        geogis.cross_validate(scattered().assign(line="A"), "v", group="line")


def test_the_command_writes_the_standard_error(cli):
    words = "grid", SAMPLES / "curaco/anomalies.gpkg", "--value", "bouguer", "--out", "g.tif"
    assert "same file" in cli(*words, "--standard-error", "g.tif", status=2)
    assert "--method kriging" in cli(*words, "--standard-error", "e.tif", "--tension", 0, status=2)
    cli(*words, "--standard-error", "e.tif")
    grid, error = geogis.read_raster("g.tif"), geogis.read_raster("e.tif")
    assert (error.transform, error.unit) == (grid.transform, "mGal")
    assert ((error.values > 0) == np.isfinite(grid.values)).all()


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed():
    stations, options = scattered(), {"value": "v", "spacing": 25}
    local = [geogis.grid_stations(stations, method=method, **options) for method in METHODS]
    with dask_cluster() as client:
        options["scheduler"] = client.scheduler.address
        remote = [
            geogis.grid_stations(stations, method=method, **options) for method in METHODS[:2]
        ]
        with killing_a_worker(client, "Gridding"):
            remote.append(geogis.grid_stations(stations, method=METHODS[2], **options))
    for one, other in zip(local, remote, strict=True):
        np.testing.assert_array_equal(one.values, other.values)
        assert one.metadata == other.metadata
