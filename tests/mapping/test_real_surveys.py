"""The default maps of real surveys: ragged, clustered and merged."""

from functools import cache

import numpy as np
import pyproj
import pytest
from scipy import ndimage
from shapely import Point

import geogis
from tests.support import shared

NAMES = ("bushveld", "southern_africa", "clear_lake", "northern_ireland")


@cache
def survey(name):
    """The stations, with the anomaly to map as ``v``."""
    if name == "northern_ireland":
        path = shared("maps/northern_ireland/Ulst6Jan87.csv")
        stations = geogis.read_stations(path, 4299, x="LONG", y="LAT")
        return stations.assign(v=stations["BA (mgal)"].astype(float))[["v", "geometry"]]
    if name == "clear_lake":
        stations = geogis.read_stations(shared("maps/clear_lake/stations.csv"), 4326)
        return stations.assign(v=stations["CBA"])[["v", "geometry"]]
    file = {"bushveld": "bushveld_gravity", "southern_africa": "southern-africa-gravity"}[name]
    stations = geogis.read_stations(shared(f"maps/gravity_stations/{file}.csv"), 4326)
    stations = geogis.compute_anomalies(stations)
    return stations.assign(v=stations["bouguer"])


@cache
def maps_of(name):
    return geogis.make_maps(survey(name), value="v")


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def covered(maps):
    known = {name: np.isfinite(grid.values) for name, grid in maps.grids.items()}
    return min((known[name] & known["anomaly"]).sum() for name in known) / known["anomaly"].sum()


@pytest.mark.parametrize("name", NAMES)
def test_they_need_no_tuning_and_every_derived_map_covers_the_anomaly(name):
    maps = maps_of(name)
    good, grid = maps.stations[~maps.stations["suspect"]], maps.grids["anomaly"]
    misfit = grid.sample(good.geometry.x, good.geometry.y) - good["v"]
    low, high = good["v"].min(), good["v"].max()
    assert len(good) > 0.97 * len(maps.stations)
    assert misfit.notna().all()
    assert misfit.std() < 0.1 * good["v"].std()
    # No wild edges: the grid stays close to the range of its stations.
    assert np.nanmax(np.abs(grid.values - (low + high) / 2)) < 0.6 * (high - low)
    assert covered(maps) >= 0.9


@pytest.mark.filterwarnings("ignore::geogis.GeogisWarning")
@pytest.mark.parametrize("name", NAMES)
def test_a_hundred_clustered_stations_give_whole_derived_maps(name):
    stations, random = survey(name), np.random.default_rng(1)
    spots = stations.get_coordinates().to_numpy()
    for clusters in (4, 10):
        centres = spots[random.choice(len(spots), clusters)]
        near = np.linalg.norm(spots - centres[:, None], axis=2).argsort(axis=1)[:, :40]
        rows = random.permutation(np.unique(near))[:100]
        assert covered(geogis.make_maps(stations.iloc[rows], value="v")) >= 0.9


@pytest.mark.parametrize(("name", "radius"), [("bushveld", 50_000), ("northern_ireland", 15_000)])
def test_beside_a_cut_the_residual_is_that_of_the_whole_map(name, radius, figure):
    grid = maps_of(name).grids["anomaly"]
    whole, errors, sizes = geogis.residual(grid, radius=radius).values, [], []
    x, y = np.meshgrid(grid.x, grid.y)
    for across in (x, -x, y, -y):
        for share in (0.4, 0.6):
            past = across - np.quantile(across[np.isfinite(whole)], share)
            cut = grid.with_values(np.where(past > 0, np.nan, grid.values))
            beside = (past <= 0) & (past > -radius / 2) & np.isfinite(whole)
            errors += list((geogis.residual(cut, radius=radius).values - whole)[beside])
            sizes += list(whole[beside])
    print(f"{name}: {rms(errors):.2f} of {rms(sizes):.2f} there and {rms(whole):.2f} in all")
    assert np.isfinite(errors).all()
    assert rms(errors) < 0.3 * rms(whole)
    place = f"{name.replace('_', ' ').title()}, ring of {radius // 1000} km"
    figure(f"{place}: rms error of the residual near a cut", "The uncut map", rms(errors), "mGal")
    figure(f"{place}: rms of the whole residual", "", rms(whole), "mGal", 3)


def test_phalaborwa_is_on_the_map():
    maps = maps_of("bushveld")
    x, y = pyproj.Transformer.from_crs(4326, maps.stations.crs, always_xy=True).transform(
        31.13, -24.0
    )
    station = maps.stations.iloc[np.argmin(maps.stations.distance(Point(x, y)))]
    assert station["screen_status"] == "check"
    mapped = maps.grids["anomaly"].sample(station.geometry.x, station.geometry.y)
    assert mapped == pytest.approx(station["bouguer"], abs=2)


def test_the_boat_tracks_of_lough_neagh_leave_the_land_whole():
    blank = np.isnan(maps_of("northern_ireland").grids["anomaly"].values)
    holes = ndimage.binary_fill_holes(~blank) & blank
    assert holes.sum() < 0.005 * (~blank).sum()


def test_free_air_is_rebuilt_from_the_bouguer_map_and_the_ground(figure):
    stations = maps_of("bushveld").stations
    held = np.random.default_rng(0).random(len(stations)) < 0.2
    bouguer = geogis.grid_stations(stations[~held], "bouguer")
    dem = geogis.read_raster(shared("maps/dem/bushveld_topography.nc"), 4326)
    tried = stations[held & ~stations["suspect"]]
    mapped = geogis.rebuild_free_air(bouguer, dem).sample(tried.geometry.x, tried.geometry.y)
    print(f"free air: {rms(mapped - tried['free_air']):.2f}")
    assert np.isfinite(mapped).mean() > 0.98
    assert rms(mapped - tried["free_air"]) < 6
    what = "The Bushveld's free-air map, rebuilt with a DEM: rms"
    figure(what, "Stations left out", rms(mapped - tried["free_air"]), "mGal")


def test_offsets_planted_in_clear_lake_come_back_within_their_errors(figure):
    stations, planted = survey("clear_lake"), np.array([0, 14.3, -3.1])
    misses, errors = [], []
    for seed in range(6):
        part = np.random.default_rng(seed).integers(0, 3, len(stations))
        shifted = stations.assign(v=stations["v"] + planted[part], part=part)
        found = geogis.merge_surveys(shifted, "v", survey="part", reference="0").offsets
        found = found.set_index("survey").loc[["1", "2"]]
        misses += list(found["offset"] + planted[1:])
        errors += list(found["offset_sd"])
    ratios = np.divide(misses, errors)
    print(f"offsets: worst {np.abs(misses).max():.3f}, {rms(ratios):.2f} errors rms")
    assert np.abs(misses).max() < 0.25
    assert np.abs(ratios).max() < 3
    assert 0.5 < rms(ratios) < 1.5
    figure(
        "Offsets between three parts of Clear Lake, six draws", "Planted offsets", misses, "mGal"
    )
    figure("The same misses in standard errors: rms", "Planted offsets", rms(ratios))
