"""Basins whose gravity comes from harmonica's prisms, and the Moho of the Andes."""

from functools import cache

import geopandas as gpd
import harmonica
import numpy as np
import pandas as pd
import pytest
import shapely

import geogis
from geogis.core.messages import silenced
from geogis.depth.layer import Layer
from tests.support import CRS, EAST, NORTH, SAMPLES, grid_of, shared, stations_at

SLAB = 2 * np.pi * 6.6743e-6  # mGal per metre and kg/m³


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def bowl(x, y):
    return 2500 * np.exp(-((x / 8000) ** 2) - (y / 9500) ** 2)


def prisms(top, bottom, contrast=-400.0, observer=None, mirrored=False):
    """The gravity of the prisms between two grids of heights, on the upper one.

    Of a model that is ``mirrored`` about both its axes, only a quarter is computed.
    """
    x, y = np.meshgrid(top.x, top.y)
    half, ends = top.spacing[0] / 2, np.sort([bottom.values, top.values], axis=0)
    boxes = np.stack([x - half, x + half, y - half, y + half, *ends], -1).reshape(-1, 6)
    density = (contrast * np.sign(top.values - bottom.values)).ravel()
    height = top.values if observer is None else observer + 0 * x
    rest = (len(x) - 1) // 2 * mirrored
    places = [values[rest:, rest:] for values in (x, y, height)]
    field = np.pad(harmonica.prism_gravity(places, boxes, density, "g_z"), (rest, 0), "reflect")
    return top.with_values(field, "mGal")


def noisy(grid, size, seed=0):
    return grid + np.random.default_rng(seed).normal(0, size, grid.shape)


@cache
def small():
    depth = grid_of(bowl, 41, 1000, "m")
    return depth, noisy(prisms(0 * depth, -depth, mirrored=True), 0.05)


def wells_in(depth, count, seed=0, reach=9000):
    random = np.random.default_rng(seed)
    x, y = random.uniform(-reach, reach, (2, count))
    drilled = depth.sample(EAST + x, NORTH + y) + random.normal(0, 10, count)
    return stations_at(x, y, depth=drilled, depth_sd=10)


def test_a_smooth_basin_comes_back_within_12_m_with_its_volume(figure):
    depth = grid_of(bowl, 81, 500, "m")
    found = geogis.invert_basement(noisy(prisms(0 * depth, -depth, mirrored=True), 0.1), -400)
    print(f"{rms(found.depth.values - depth.values):.1f} m")
    assert rms(found.depth.values - depth.values) < 12
    assert 0.08 < rms(found.misfit.values) < 0.1  # The noise, less the little that is fitted.
    assert found.volume == pytest.approx(np.pi * 2500 * 8000 * 9500, rel=0.01)
    # A tenth of the contrast is a tenth of the mass, and more of a narrow basin's depth.
    assert found.volume_sd == pytest.approx(0.1 * found.volume, rel=0.15)
    assert 250 < found.depth_sd.sample(EAST, NORTH) < 500
    what = "A smooth basin 2.5 km deep, with 0.1 mGal of noise: rms"
    figure(what, "The true depths", rms(found.depth.values - depth.values), "m")


@pytest.mark.parametrize(("deepest", "given"), [(3400, None), (4800, None), (4000, -300)])
def test_wells_find_the_contrast_of_a_deep_steep_basin(deepest, given):
    """A slab would give it half the contrast, with which no depth explains the anomaly."""
    depth = grid_of(lambda x, y: deepest * np.exp(-((x / 5500) ** 4) - (y / 9000) ** 4), 31, 1000)
    anomaly = noisy(prisms(0 * depth, -depth, mirrored=True), 0.05)
    wells = wells_in(depth, 20, reach=7000).assign(depth_sd=lambda w: 10 + 0.02 * w["depth"].abs())
    with silenced():
        found = geogis.invert_basement(anomaly, given, wells=wells[wells["depth"] > 0])
    assert found.density_contrast == pytest.approx(-400, rel=0.03)
    assert rms(found.misfit.values) < 0.2


def test_wells_that_still_move_the_surface_at_the_end_are_told_of(monkeypatch):
    monkeypatch.setattr("geogis.depth.tied_inversion._MOST_ROUNDS", 1)
    depth, anomaly = small()
    with pytest.warns(geogis.GeogisWarning) as said:
        geogis.invert_basement(anomaly, wells=wells_in(depth, 8), regional="linear", noise=3)
    assert any("did not settle" in str(one.message) for one in said)


def test_blanks_stay_blank_and_other_units_are_converted():
    depth, anomaly = small()
    x, y = np.meshgrid(depth.x - EAST, depth.y - NORTH)
    blank = (np.hypot(x - 3000, y) < 2200) | (x + y > 24_000) | (x < -17_500)
    holed = anomaly.with_values(np.where(blank, np.nan, 1000 * anomaly.values), "µGal")
    found = geogis.invert_basement(holed, -0.4)
    assert (np.isnan(found.depth.values) == blank).all()
    assert rms(found.depth.values - depth.values) < 15


def test_a_fill_under_a_sloping_dem_with_outcrop_and_a_regional():
    thickness = grid_of(lambda x, y: np.maximum(bowl(x, y) - 300, 0), 41, 1000, "m")
    ground = grid_of(lambda x, y: 1200 + x / 40 + ((x**2 + y**2) / 3e6), 41, 1000, "m")
    anomaly = noisy(prisms(ground, ground - thickness), 0.05) + grid_of(
        lambda x, y: y / 2000 - 90, 41, 1000
    )
    basin = shapely.Point(EAST, NORTH).buffer(15_000)
    rock = gpd.GeoDataFrame(geometry=[basin.envelope.buffer(9000).difference(basin)], crs=CRS)
    in_feet = ground.with_values(ground.values / 0.3048, "ft")
    found = geogis.invert_basement(anomaly, -400, dem=in_feet, outcrop=rock.to_crs(4221))
    assert found.depth.metadata["regional"] == "linear"
    assert rms(found.thickness.values - thickness.values) < 15
    assert found.depth.values[0, 0] == -in_feet.values[0, 0] * 0.3048


@cache
def compacted():
    depth = small()[0]
    slices = (
        prisms(
            depth * -(k / 8),
            depth * -((k + 1) / 8),
            -500 * np.exp(-depth.values * (k + 0.5) / 8 / 3000),
            0,
            mirrored=True,
        )
        for k in range(8)
    )
    return noisy(sum(slices), 0.03)


def test_a_contrast_that_fades_with_depth():
    found = geogis.invert_basement(compacted(), -500, fade_depth=3000)
    assert rms(found.depth.values - small()[0].values) < 12


def test_the_moho_about_a_reference_from_a_raster_in_degrees_high_above():
    relief = grid_of(
        lambda x, y: 3.2 * bowl(x / 12 - 3000, y / 12) - 1.2 * bowl(x / 10 + 13_000, y / 10),
        61,
        12_000,
        "m",
    )
    anomaly = prisms(0 * relief - 35_000, -35_000 - relief, -450, 10_000)
    degrees = noisy(geogis.transform(anomaly, 4221), 0.3)
    found = geogis.invert_basement(degrees, -450, reference_depth=35_000, level=10_000)
    assert found.depth.transform == degrees.transform
    assert found.volume is None
    assert rms(found.depth.values - 35_000 - geogis.transform(relief, 4221).values) < 100


def test_wells_find_the_contrast_and_the_regional_and_are_honoured():
    depth, anomaly = small()
    wells = wells_in(depth, 12)
    found = geogis.invert_basement(anomaly - 37, wells=wells.to_crs(4221))
    assert found.density_contrast == pytest.approx(-400, abs=2 * found.density_contrast_sd)
    assert found.density_contrast_sd < 10
    assert found.regional.values == pytest.approx(-37, abs=0.4)
    assert (found.wells["miss"].abs() < 20).all()
    assert rms(found.wells["miss_left_out"]) < 25 < rms(found.wells["miss_wells_alone"]) / 3


def test_a_well_is_left_out_as_a_run_without_it_would():
    depth, anomaly = small()
    wells = wells_in(depth, 10, 1)
    wells.loc[3, "depth"] += 60
    whole = geogis.invert_basement(anomaly, -400, wells=wells).wells
    dropped = wells.assign(verdict=np.where(wells.index == 3, "drop", ""))
    without = geogis.invert_basement(anomaly, -400, wells=dropped).wells
    assert whole["miss_left_out"][3] == pytest.approx(without["miss"][3], abs=10)


@pytest.mark.parametrize(
    "written", [{"depth": [">{}"]}, {"depth": ["{}"], "llegó al basamento": "no"}]
)
def test_a_well_that_stopped_short_is_only_a_lower_bound(written):
    anomaly = small()[1]

    def at_centre(drilled):
        well = stations_at([0], [0], **written, depth_sd=5)
        well["depth"] = well["depth"].map(lambda text: text.format(drilled)).astype(object)
        return geogis.invert_basement(anomaly, -400, wells=well).depth.sample(EAST, NORTH)

    assert at_centre(900) == pytest.approx(2500, abs=25)
    assert 2900 < at_centre(2900) < 3300


def test_true_depths_lie_within_two_errors_where_the_model_is_not_the_whole_truth(figure):
    def relief(random, power):
        k = np.hypot(*np.meshgrid(*[np.fft.fftfreq(41)] * 2))
        field = np.fft.ifft2(np.fft.fft2(random.normal(size=k.shape)) / np.hypot(k, 0.04) ** power)
        return field.real / field.real.std()

    within, sizes, smooth = [], [], small()[0]
    for seed in range(12):
        random = np.random.default_rng(seed)
        depth = smooth.with_values(smooth.values * np.exp(0.15 * relief(random, 2.5)))
        others = seed % 3 * 0.4 * relief(random, 2.5)  # Bodies in the basement, in mGal.
        anomaly = noisy(prisms(0 * depth, -depth, random.normal(-400, 40)), 0.1, seed) + others
        with silenced():
            found = geogis.invert_basement(
                anomaly, -400, wells=wells_in(depth, 5 + seed, seed, 12_000)
            )
        error, basin = found.depth.values - depth.values, depth.values > 100
        within.append((np.abs(error) < 2 * found.depth_sd.values)[basin].mean())
        sizes.append(rms(found.depth_sd.values[basin]) / rms(error[basin]))
    print(f"{np.mean(within):.3f} within; errors {np.median(sizes):.2f} times the misses")
    assert np.mean(within) >= 0.9
    assert np.median(sizes) < 2.5
    what = (
        "Share of depths within two errors, in twelve basins with other bodies and a wrong contrast"
    )
    figure(what, "The true depths", 100 * np.mean(within), "%")


@pytest.mark.filterwarnings(
    "ignore:The area is", "ignore:The gravity and the other", "ignore:The model does not"
)
def test_the_andes_moho_at_seismic_depths_left_out_in_blocks(figure):
    anomaly = geogis.read_raster(shared("maps/andes/bouguer.tif"))
    seismic = geogis.read_stations(shared("maps/andes/seismic_moho.csv"), 4326)
    x, y = seismic.geometry.x, seismic.geometry.y
    fold, misses = pd.factorize(np.floor(x) * 1000 + np.floor(y))[0] % 3, []
    for held in range(3):
        with pytest.warns(geogis.GeogisWarning, match="gravity adds little or nothing"):
            found = geogis.invert_basement(
                anomaly, -500, reference_depth=38_000, wells=seismic[fold != held]
            )
        misses += list((found.depth.sample(x, y) - seismic["depth"])[fold == held])
    print(f"{rms(misses):.0f} m")
    assert np.isfinite(misses).all()
    assert rms(misses) < 7200
    figure(
        "The Moho of the Andes: rms",
        "Seismic depths left out in blocks of 1°",
        rms(misses) / 1000,
        "km",
    )


def test_the_sample_from_a_gridded_survey():
    """The gridder smooths the noise out of sight, and the inversion must still not run away."""
    anomaly, depth = (
        geogis.read_raster(SAMPLES / "basin" / f"{n}.tif") for n in ("anomaly", "true_depth")
    )
    x, y = np.random.default_rng(0).uniform((-14_000, -12_000), (16_000, 12_000), (500, 2)).T
    stations = stations_at(x, y, bouguer=anomaly.sample(EAST + x, NORTH + y))
    grid = geogis.grid_stations(stations, "bouguer", spacing=500, bounds=anomaly.bounds)
    assert rms(geogis.invert_basement(grid, -350).depth.values - depth.values) < 30


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda g: -g, {}, "wrong sign"),
        (lambda g: g + 9, {}, "wrong sign"),
        (lambda g: g, {"fade_depth": 1200}, "more than this contrast can give"),
        (
            lambda g: grid_of(lambda x, y: -20 - x / 1e5, 41, 30_000),
            {"regional": "none"},
            "flat Earth",
        ),
    ],
)
def test_what_it_cannot_know_is_said(change, options, message):
    with pytest.warns(geogis.GeogisWarning, match=message):
        geogis.invert_basement(change(small()[1]), -400, **options)


def test_a_narrow_anomaly_that_no_depth_can_give_is_named():
    with pytest.warns(geogis.GeogisWarning, match="more than this contrast can give"):
        geogis.invert_basement(grid_of(lambda x, y: -bowl(4 * x, 4 * y) / 60, 41, 500), -150)


def test_bad_wells_are_named():
    depth, anomaly = small()
    wells = wells_in(depth, 14)
    with pytest.raises(geogis.InputError, match="in metres"):
        geogis.invert_basement(anomaly, wells=wells.assign(depth=wells["depth"] / 1000))
    with pytest.raises(geogis.InputError, match="above the ground"):
        geogis.invert_basement(anomaly, -400, wells=wells.assign(depth=-wells["depth"]))
    wells.loc[5, "depth"] *= 3.28
    with pytest.warns(geogis.GeogisWarning) as caught:
        geogis.invert_basement(anomaly, -400, wells=wells)
    assert any("miss these by so many metres: row 6" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "cannot tell a contrast from a depth"),
        ({"density_contrast": 0}, "No two rocks"),
        ({"density_contrast": -400, "reference_depth": -30_000}, "counts downward"),
        ({"density_contrast": -400, "reference_depth": 9e3, "fade_depth": 900}, "Leave them out"),
        ({"density_contrast": -400, "shortest": 3}, "must be from"),
        ({"density_contrast": -400, "dem": grid_of(bowl, unit="m")}, "The DEM lacks"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.invert_basement(small()[1], **options)


def test_the_forward_model_is_that_of_the_prisms():
    depth = grid_of(lambda x, y: 1500.0 * (np.abs(x) < 5000) * (np.abs(y) < 9000), 41, 1000)
    flat = np.zeros(depth.shape)
    found = Layer(flat, flat, np.full(41, 1000.0), 1000.0, 0).gravity(depth.values) * SLAB * -400
    assert found == pytest.approx(prisms(0 * depth, -depth).values, abs=0.002)


@pytest.mark.parametrize(("count", "given"), [(1, -400), (2, None)])
def test_the_fewest_wells_that_can_find_a_bouguer_level_do(count, given):
    depth, anomaly = small()
    with silenced():
        found = geogis.invert_basement(anomaly - 80, given, wells=wells_in(depth, count, 1))
    assert found.regional.values == pytest.approx(-80, abs=1)
    assert rms(found.depth.values - depth.values) < 30


@pytest.mark.filterwarnings("ignore:The wells")
@pytest.mark.parametrize(("given", "well"), [(-400, None), (-400, ">900"), (None, "2500")])
def test_a_level_that_nothing_can_test_is_questioned(given, well):
    wells = None if well is None else stations_at([0], [0], depth=[well])
    with pytest.warns(geogis.GeogisWarning, match="does not return to zero"):
        geogis.invert_basement(small()[1] - 8, given, wells=wells)


def test_wells_find_a_fading_contrast_under_a_bouguer_level():
    """The level alone is more than any depth of this fill can give."""
    depth = small()[0]
    found = geogis.invert_basement(compacted() - 90, wells=wells_in(depth, 12), fade_depth=3000)
    assert found.density_contrast == pytest.approx(-500, rel=0.03)
    assert rms(found.depth.values - depth.values) < 15


def test_shallow_wells_in_a_fill_that_compacts_do_not_vouch_for_its_deep_part():
    depth = small()[0]
    wells = wells_in(depth, 14, 3, 13_000).query("0 < depth < 900")
    with pytest.warns(geogis.GeogisWarning) as said:
        found = geogis.invert_basement(compacted(), wells=wells)
    assert found.depth.sample(EAST, NORTH) < 2500 - 2 * found.depth_sd.sample(EAST, NORTH)
    assert any("If the fill compacts" in str(one.message) for one in said)


def test_a_well_that_is_listed_twice_does_not_predict_itself():
    depth, anomaly = small()
    wells = wells_in(depth, 12)
    once = geogis.invert_basement(anomaly, wells=wells)
    twice = geogis.invert_basement(anomaly, wells=pd.concat([wells, wells], ignore_index=True))
    assert list(twice.wells["miss_left_out"]) == pytest.approx([*once.wells["miss_left_out"]] * 2)
    assert twice.density_contrast_sd == pytest.approx(once.density_contrast_sd)


@pytest.mark.parametrize(
    ("given", "factor", "message"),
    [
        (-400, 1 / 0.3048, "does not explain the anomaly"),
        (None, 0.2, "unusual for sediments"),
        (-2300, None, "whole density"),
    ],
)
def test_a_wrong_unit_or_a_density_for_a_contrast_is_questioned(given, factor, message):
    depth, anomaly = small()
    wells = factor and wells_in(depth, 8).assign(depth=lambda w: factor * w["depth"])
    with pytest.warns(geogis.GeogisWarning) as said:
        geogis.invert_basement(anomaly, given, wells=wells)
    assert any(message in str(one.message) for one in said)


def test_the_fill_that_blanks_hide_from_the_volume_is_told():
    depth, anomaly = small()
    blank = np.abs(np.meshgrid(depth.x - EAST, depth.y)[0] - 4000) < 1500
    share = depth.values[blank].sum() / depth.values.sum()
    with pytest.warns(geogis.GeogisWarning, match=f"may be {share:.0%} of the whole"):
        geogis.invert_basement(anomaly.with_values(np.where(blank, np.nan, anomaly.values)), -400)
