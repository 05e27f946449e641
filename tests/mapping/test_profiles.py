import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import geogis
from tests.support import CRS, EAST, NORTH, SAMPLES, grid_of, shared, stations_at

GEOD = Geod(ellps="WGS84")


def through(*vertices):
    return np.add(vertices, (EAST, NORTH))


def in_degrees(longitude, latitude):
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(longitude, latitude), crs=4326)


def test_distance_and_offset_round_a_bend():
    x, y = np.transpose([(1100, 500), (200, -30), (1060, -80), (500, 400), (-50, 0), (0, 20)])
    stations = stations_at(x, y, station=list("abcdef"))
    found = geogis.station_profile(stations, through((0, 0), (1000, 0), (1000, 900)), corridor=100)
    assert list(found["station"]) == list("fbca")
    assert list(found.index) == [5, 1, 2, 0]
    assert list(found["distance"]) == pytest.approx([0, 200, 1000, 1500])
    assert list(found["offset"]) == pytest.approx([-20, 30, 100, 100])
    # Grid north is 0.78° east of true north here.
    assert list(found["azimuth"].iloc[[0, -1]]) == pytest.approx([90.78, 0.78], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_reversing_the_line_and_changing_its_crs(seed):
    x, y = np.random.default_rng(seed).uniform(-5000, 5000, (2, 300))
    stations, line = stations_at(x, y), shapely.LineString(through((-4000, -900), (3000, 4000)))
    forth = geogis.station_profile(stations, line, corridor=700)
    back = geogis.station_profile(stations, line.reverse(), corridor=700).iloc[::-1]
    assert list(back["distance"]) == pytest.approx(line.length - forth["distance"])
    assert list(back["offset"]) == pytest.approx(-forth["offset"])
    layer = gpd.GeoDataFrame(geometry=[line], crs=CRS)
    geographic = geogis.station_profile(stations.to_crs(4221), layer, corridor=700)
    assert list(geographic["distance"]) == pytest.approx(forth["distance"], rel=2e-4)
    assert list(geographic["azimuth"]) == pytest.approx(forth["azimuth"], abs=0.05)


def test_a_traverse_along_32_south_has_true_distances():
    longitude = np.array([-70.0, -66, -58])
    stations = in_degrees(longitude, [-32, -32.1, -32])
    found = geogis.station_profile(stations, [(-71.5, -32), (-52, -32)], corridor=20_000)
    radius = GEOD.a * np.cos(np.radians(32)) / np.sqrt(1 - GEOD.es * np.sin(np.radians(32)) ** 2)
    assert list(found["distance"]) == pytest.approx(radius * np.radians(longitude + 71.5), abs=2)
    assert list(found["offset"]) == pytest.approx([0, GEOD.inv(0, -32, 0, -32.1)[2], 0], abs=1)


def test_a_line_over_the_antimeridian():
    found = geogis.station_profile(in_degrees([-179.5, 0, 179.5], [0, 0, 0]), [(179, 0), (-179, 0)])
    assert list(found["distance"]) == pytest.approx(np.radians([0.5, 1.5]) * GEOD.a, abs=0.1)


def test_rasters_in_two_crss_are_sampled_to_the_lines_end():
    plane = grid_of(lambda x, y: 2 * x + y)
    axes = np.arange(-67.4, -67.1, 0.01), np.arange(-38.6, -38.4, 0.01)
    latitudes = geogis.Grid.from_nodes(np.meshgrid(*axes)[1], *axes, 4221)
    line = through((-900, -1200), (900, 1200))
    found = geogis.raster_profile({"plane": plane, "lat": latitudes}, line, spacing=700)
    assert list(found["distance"]) == [0, 700, 1400, 2100, 2800, 3000]
    assert list(found["plane"]) == pytest.approx(2 * found["distance"] - 3000)
    assert list(found["lat"]) == pytest.approx(found.to_crs(4221).geometry.y)


def test_samples_off_the_raster_stay_empty():
    with pytest.warns(geogis.GeogisWarning, match="10 of 31 samples"):
        found = geogis.raster_profile(grid_of(lambda x, y: x), through((0, 0), (3000, 0)))
    assert found["value"].isna().sum() == 10


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (through((0, 0), (0, 0)), "two different points"),
        ([1, 2, 3], "two different points"),
        (through((-500, 900), (500, 900)), "nearest is 900 m"),
        (through((0, 0), (500, 0))[:, ::-1], "longitude first"),
        (
            gpd.GeoDataFrame(geometry=[shapely.LineString([(0, 0), (1, 1)])] * 2, crs=CRS),
            "line.iloc",
        ),
    ],
)
def test_bad_lines_are_refused(line, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.station_profile(stations_at([0, 100], [0, 0]), line)


def test_too_many_samples_are_refused():
    with pytest.raises(geogis.InputError, match="`spacing` such as"):
        geogis.raster_profile(grid_of(lambda x, y: x), through((0, 0), (900, 0)), spacing=1e-6)


def test_the_plot_stacks_height_free_air_and_bouguer():
    columns = {"Bouguer": [-3, -5], "cota (pies)": [1000, 2000], "free_air": [7, 9], "note": "x"}
    profile = geogis.station_profile(
        stations_at([0, 500], [0, 0], **columns), through((0, 0), (500, 0))
    )
    panels = geogis.plot_profile(profile).axes
    assert [axes.get_ylabel() for axes in panels] == [
        "Height (m)",
        "Free air (mGal)",
        "Bouguer (mGal)",
    ]
    assert list(panels[0].lines[0].get_ydata()) == pytest.approx([304.8, 609.6])


def test_the_commands_output_feeds_a_section_model(cli):
    rasters = SAMPLES / "curaco" / "bouguer.tif", "--dem", SAMPLES / "curaco" / "dem.tif"
    line = "--through", "3372000,5745000,3392000,5745000"
    cli("raster-profile", *rasters, *line, "--out", "profile")
    cli("section-template", "profile/profile.gpkg", "--out", "model.gpkg")
    said = cli("section-gravity", "model.gpkg", "profile/profile.csv", "--out", "section")
    assert "compared with 'bouguer'" in said
    assert pd.read_csv("section/stations.csv")["distance"].max() == 20_000


def test_a_bushveld_profile_is_fitted_by_its_two_limbs():
    stations = geogis.read_stations(shared("maps/gravity_stations/bushveld_gravity.csv"), 4326)
    line = [(26.0, -25.1), (30.9, -25.1)]
    profile = geogis.station_profile(geogis.compute_anomalies(stations), line, corridor=6000)
    limbs = [
        shapely.Polygon([(97e3, 900), (135e3, 900), (190e3, -5000), (140e3, -5000)]),
        shapely.Polygon([(365e3, 900), (420e3, 900), (385e3, -5000), (340e3, -5000)]),
    ]
    bodies = gpd.GeoDataFrame(geometry=limbs)
    model = geogis.section_gravity(bodies, profile, fit=True, regional="linear")
    # Mafic rocks of about 2950 kg/m³ among sediments and granite.
    assert model.bodies["density_contrast"].between(150, 450).all()
    assert model.rms < 0.6 * profile["bouguer"].std()
