import boule
import geopandas as gpd
import numpy as np
import pytest
from scipy.integrate import quad

import geogis
from geogis.anomalies.formulas import cap
from tests.support import shared

SLAB = 2 * np.pi * 6.6743e-11 * 2670 * 1e5  # mGal per metre


def station(latitude=-38.5, longitude=-67.0, **columns):
    columns = {name: np.atleast_1d(values) for name, values in columns.items()}
    columns = columns or {"height": [1500.0], "gravity": [979_600.0]}
    count = len(next(iter(columns.values())))
    points = gpd.points_from_xy([longitude] * count, [latitude] * count)
    return gpd.GeoDataFrame(columns, geometry=points, crs=4326)


def bouguer(stations, **options):
    return geogis.compute_anomalies(stations, **options)["bouguer"].to_numpy()


@pytest.mark.parametrize(
    ("standard", "expected"),
    [
        ("hinze2005", (980036.920, 26.549, -142.805)),
        ("grs80", (980036.920, 25.980, -141.973)),
        ("grs67", (980036.053, 26.683, -141.270)),
        ("igf1930", (980047.920, 14.980, -152.973)),
    ],
)
def test_reference_values(standard, expected):
    row = geogis.compute_anomalies(station(), standard=standard).iloc[0]
    assert (row.normal_gravity, row.free_air, row.bouguer) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("ellipsoid", ["GRS80", "WGS84"])
def test_normal_gravity_agrees_with_boule(ellipsoid, figure):
    latitude, height = np.meshgrid(np.linspace(-90, 90, 37), [0, 100, 5000, 9000])
    expected = getattr(boule, ellipsoid).normal_gravity((None, latitude, height))
    assert geogis.normal_gravity(latitude, height, ellipsoid) == pytest.approx(expected, abs=1e-4)
    apart = geogis.normal_gravity(latitude, height, ellipsoid) - expected
    figure("Normal gravity, up to a height of 9 km", "Boule", apart, "mGal")


@pytest.mark.parametrize("height", [10, 1500, 6000])
def test_the_cap_agrees_with_a_sum_of_shells(height, figure):
    earth, top, cosine = 6_371_000, 6_371_000 + height, np.cos(166_735 / 6_371_000)

    def shell(r):
        rim = np.sqrt(r * r + top * top - 2 * r * top * cosine)
        return (r / top) ** 2 * (1 + (r - top * cosine) / rim)

    assert cap(height, 2670) == pytest.approx(SLAB * quad(shell, earth, top)[0], abs=1e-5)
    apart = abs(cap(height, 2670) - SLAB * quad(shell, earth, top)[0])
    figure("The spherical cap, up to 6 km thick", "An integral over shells", apart, "mGal")


def test_dry_land_below_sea_level_is_rock_not_water():
    low = station(height=-100, gravity=980_050)
    row = geogis.compute_anomalies(low, standard="grs80").iloc[0]
    assert row.free_air - row.bouguer == pytest.approx(-11.197, abs=0.001)
    row = geogis.compute_anomalies(low).iloc[0]
    assert row.free_air - row.bouguer == pytest.approx(-11.197 - 0.1464 - 0.0035, abs=0.002)


@pytest.mark.parametrize("standard", ["hinze2005", "grs80", "grs67", "igf1930"])
def test_complete_bouguer_removes_curvature_once(standard):
    stations = station(height=1500, gravity=979_600, tc=4.0)
    row = geogis.compute_anomalies(stations, standard=standard, terrain="tc").iloc[0]
    curvature = 1.464e-3 * 1500 - 3.533e-7 * 1500**2
    expected = row.free_air - SLAB * 1500 - curvature + 4
    assert row.complete_bouguer == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"height": 1500, "gravity": 9.796}, {"gravity_unit": "m/s2"}),
        ({"height": 1500, "gravity": 979.6}, {"gravity_unit": "Gal"}),
        ({"Cota (pies)": 1500 / 0.3048, "g_obs [µGal]": 979_600e3}, {}),
        ({"height": 1500 / 0.3048, "gravity": 979_600}, {"height_unit": "ft"}),
        ({"height": 1500, "gravity": 979_614.9}, {"datum_shift": -14.9}),
        ({"height": 1500, "gravity": 100}, {"base_gravity": 979_500}),
        (
            {"station": ["1", "007"], "height": [1500, 900], "gravity": [3000, 3100]},
            {"base_gravity": 979_700, "base_station": "007"},
        ),
        ({"height": 1500, "gravity": 979_600}, {"density": 2.67}),
    ],
)
def test_units_and_datums(columns, options):
    assert bouguer(station(**columns), **options)[0] == pytest.approx(-142.805, abs=0.01)


def test_a_terrain_correction_follows_the_density_of_the_reduction():
    stations = station(height=0, gravity=980_000, terrain=5.34, terrain_density=2670)
    with pytest.warns(geogis.GeogisWarning, match="another density"):
        row = geogis.compute_anomalies(stations, density=2000).iloc[0]
    assert row.complete_bouguer - row.bouguer == pytest.approx(4)


def test_relative_gravity_keeps_differences_and_says_its_level_is_arbitrary():
    stations = station(station=["A", "B"], height=[0, 100], gravity=[50, 40])
    with pytest.warns(geogis.GeogisWarning, match="arbitrary"):
        values = bouguer(stations, standard="grs80", relative=True, base_station="A")
    assert values == pytest.approx([0, -10 + 100 * (0.3086 - SLAB)])


@pytest.mark.parametrize(
    ("gravity", "hint"),
    [(9.796, "like m/s2"), (979.6, "like Gal"), (9.796e8, "like uGal"), (3012.2, "`base_gravity`")],
)
def test_gravity_that_cannot_be_mgal_is_refused_with_the_likely_unit(gravity, hint):
    with pytest.raises(geogis.InputError, match=hint):
        bouguer(station(height=1500, gravity=gravity))


def test_undeclared_feet_are_noticed():
    metres = np.linspace(200, 900, 30)
    with pytest.warns(geogis.GeogisWarning, match="`height_unit` ft"):
        bouguer(station(height=metres / 0.3048, gravity=980_000 - 0.197 * metres))


def test_errors_follow_from_the_gradients():
    stations = station(height=1500, gravity=979_600, gravity_sd=0.03)
    row = geogis.compute_anomalies(stations, standard="grs80", height_sd=0.5).iloc[0]
    assert row.free_air_sd == pytest.approx(np.hypot(0.03, 0.5 * 0.3086))
    assert row.bouguer_sd == pytest.approx(np.hypot(0.03, 0.5 * (0.3086 - SLAB)))


def test_an_error_column_takes_the_unit_of_its_quantity():
    stations = station(height=1500, gravity=979_600e3, gravity_sd=30)
    row = geogis.compute_anomalies(stations, gravity_unit="uGal").iloc[0]
    assert row.bouguer_sd == pytest.approx(0.03)


def test_published_disturbance():
    stations = station(-26.26334, 25.015, cota=1230.16, h_gps=1257.474535, gravity=978681.38)
    result = geogis.compute_anomalies(stations, ellipsoidal_height="h_gps", ellipsoid="WGS84")
    assert result["disturbance"][0] == pytest.approx(25.081592, abs=1e-4)


def test_a_geoid_with_heights_named_as_levelled_needs_a_word_from_the_user():
    geoid = geogis.Grid.from_nodes(np.full((2, 2), 20.0), [-70, -60], [-40, -30], 4326)
    stations = station(cota=1500, gravity=979_600)
    with pytest.raises(geogis.InputError, match="`height_type`"):
        bouguer(stations, geoid=geoid)
    row = geogis.compute_anomalies(stations, geoid=geoid, height_type="orthometric").iloc[0]
    assert row.bouguer == pytest.approx(-142.805, abs=0.01)
    normal = boule.GRS80.normal_gravity((None, -38.5, 1520))
    assert row.disturbance == pytest.approx(979_600 - normal, abs=1e-4)


def test_bad_rows_keep_their_place_and_are_named(saved):
    rows = ["A,1500,979600", "B,15OO,979600", "C,1500,", "D,-9999,979600", "E,1500,97960"]
    rows += ["F,1500,979600"] * 3
    path = saved("lon,lat,station,cota,g\n" + "".join(f"-67,-38.5,{row}\n" for row in rows))
    with pytest.warns(geogis.GeogisWarning) as said:
        result = geogis.compute_anomalies(geogis.read_stations(path, 4326))
    assert list(result["bouguer"].isna()) == [False, *[True] * 4, *[False] * 3]
    assert result["cota"][1] == "15OO"
    text = " ".join(str(warning.message) for warning in said)
    assert "is not a number: line 3 (station B) '15OO'" in text
    assert all(f"line {n} (station {s})" in text for n, s in ((4, "C"), (5, "D"), (6, "E")))


@pytest.mark.parametrize("names", [("height", "gravity"), ("cota", "g_obs")])
def test_a_second_run_neither_converts_twice_nor_drops_a_conversion_unsaid(names):
    options = {"height_unit": "ft", "datum_shift": -15}
    stations = station(**dict(zip(names, (1500 / 0.3048, 979_615), strict=True)))
    first = geogis.compute_anomalies(stations, **options)
    assert bouguer(first, **options) == pytest.approx(-142.805, abs=0.01)
    with pytest.warns(geogis.GeogisWarning, match="give those options again"):
        bouguer(first, height_unit="ft")


def test_a_wrong_sign_of_latitude_is_named():
    stations = station(station=list("ABCDEFGH"), height=[1500] * 8, gravity=[979_600] * 8)
    latitude = -38.5 - np.arange(8) / 100
    latitude[2] *= -1
    with pytest.warns(geogis.GeogisWarning, match=r"Far from all.*station C"):
        bouguer(stations.set_geometry(gpd.points_from_xy([-67] * 8, latitude, crs=4326)))


def test_the_users_own_columns_survive():
    stations = station(height=1500 / 0.3048, gravity=979_600, Bouguer=1.5)
    before = stations.copy()
    row = geogis.compute_anomalies(stations, height_unit="ft").iloc[0]
    assert (row["Bouguer_input"], row["height"]) == (1.5, 1500 / 0.3048)
    assert row["height_used"] == pytest.approx(1500)
    assert stations.equals(before)


def test_clear_lake_published_anomalies(figure):
    stations = geogis.read_stations(shared("maps/clear_lake/stations.csv"), 4326)
    geoid = geogis.read_raster(shared("maps/geoid/us_nga_egm96_15.tif"))
    result = geogis.compute_anomalies(stations, standard="grs67", geoid=geoid, terrain="TTC")
    ours = result[["free_air", "bouguer", "complete_bouguer"]].to_numpy()
    error = np.abs(ours - result[["FAA", "SBA", "CBA"]].to_numpy()).max(axis=0)
    print("largest differences", error)
    assert (error < 0.2).all()  # the README's figure
    for name, apart in zip(("Free-air", "Simple Bouguer", "Complete Bouguer"), error, strict=True):
        figure(f"{name} anomaly at 1,600 Clear Lake stations", "The USGS's values", apart, "mGal")
