"""Every command, run for its numbers. Each expected value is a closed form or another program's."""

import json
import re
from pathlib import Path

import boule
import geopandas as gpd
import harmonica
import numpy as np
import pandas as pd
import ppigrf
import pyproj
import pytest
import shapely
from matplotlib.image import imread
from scipy import stats

import geogis
from geogis.tools.framework.declare import all_tools
from tests.support import CRS, EAST, NORTH, SAMPLES, grid_of, point_mass, stations_at

G, DEPTH = 6.6743e-11, 1000.0
PEAK = G * 1e12 / DEPTH**2 * 1e5  # of point_mass, in mGal
GEOD, ZONE = pyproj.Geod(ellps="intl"), pyproj.Proj(CRS)
SECOND = np.radians(1 / 3600)


def test_every_command_is_here():
    files = Path(__file__).parent.glob("test_numbers*.py")
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    assert [name for name in all_tools() if not re.search(rf'"{name}[ "]', text)] == []


def degrees(longitude, latitude, crs=4221, **columns):
    points = gpd.points_from_xy(longitude, latitude)
    return gpd.GeoDataFrame(pd.DataFrame(columns, range(len(points))), geometry=points, crs=crs)


def scattered(count=150, reach=3000):
    return np.random.default_rng(5).uniform(-reach, reach, (2, count))


# Readings

HOURS = [f"2024-03-10T{hour}:00Z" for hour in range(10, 17)]
LINE = {"station": list("ACBCACB"), "time": HOURS, "meter": "G1"}
LINE["reading"] = [3000, 3099.9, 3199.8, 3099.9, 3000, 3099.9, 3199.8]
ENDS = {"station": ["A", "B"], "gravity": [979_000, 979_200]}


def test_readings_and_tide(run):
    """pitfalls.md gives −0.085 mGal for this place and time."""
    book = {"station": ["A"], "time": "2024-03-10 09:00", "reading": 3000, "lon": -69, "lat": -33}
    book |= {"instrument_height": 0.5, "pressure": 1023.25, "height": 0}
    row = run("readings book.csv --utc-offset -3", "r.csv", book=book).iloc[0]
    assert row["corrected"] == pytest.approx(3000 - 0.085 + 0.5 * 0.3086 + 0.003, abs=0.001)
    assert run("tide book.csv --utc-offset -3", "t.csv")["tide"][0] == pytest.approx(
        -0.085, abs=1e-3
    )


def test_adjust_and_calibrate(run):
    options = "line.csv --fixed ends.csv --tide none"
    meters = run(f"calibrate {options}", "cal/meters.csv", line=LINE, ends=ENDS)
    assert meters["scale"][0] == pytest.approx(200 / 199.8, abs=1e-8)
    stations = run(f"adjust {options} --calibration cal/calibration.json", "net/stations.csv")
    assert stations.set_index("station")["gravity"]["C"] == pytest.approx(979_100, abs=1e-5)


def test_the_global_test_has_the_degrees_of_freedom_of_the_network():
    noise = np.array([0, 0.01, 0, -0.02, 0.01, 0.02, 0])
    readings = pd.DataFrame(LINE).assign(time=pd.to_datetime(HOURS))
    readings["reading"] += noise
    found = geogis.adjust_network(readings, {"A": 979_000}, tide="none", keep_all=True).statistics
    design = np.column_stack([pd.get_dummies(readings["station"]).astype(float), np.arange(7)])
    squares, freedom = np.linalg.lstsq(design, noise, rcond=None)[1][0], 7 - 4
    assert found.degrees_of_freedom == freedom
    assert found.variance_factor == pytest.approx(squares / 0.02**2 / freedom)
    assert found.variance_factor_limits == pytest.approx(stats.chi2.ppf([0.025, 0.975], 3) / 3)


def test_design_network(run):
    """B − (A + A′) / 2 has 1.5 variances, and a triangle leaves two thirds of a tie's."""
    marks = {"station": list("ABC"), "lon": [-60, -62, -61], "lat": [-35, -35, -37]}
    ties = {"from": list("ABC"), "to": list("BCA")}
    line = "design-network marks.csv --ties ties.csv --datum A --meters 2 --noise 0.01"
    found = run(line, "plan/stations.csv", marks=marks, ties=ties)
    assert found["expected_sd"][1] == pytest.approx(0.01 * np.sqrt(1.5 / 2 * 2 / 3))


# Coordinates


def test_transform_and_operations(run):
    """From pitfalls.md."""
    old = {"easting": [2_500_000], "northing": 6_360_000}
    row = run("transform old.csv --crs 22192 --to 22182", "new.csv", old=old).iloc[0]
    assert (row["easting"], row["northing"]) == pytest.approx((2499910.57, 6359793.97), abs=0.01)
    assert run("operations old.csv --crs 22192 --to 22182", "ways.csv")["accuracy"][0] == 5


def test_gauss_kruger(run):
    row = run("gauss-kruger p.gpkg", "zones.csv", p=degrees([-67.0], [-38.5])).iloc[0]
    factors = ZONE.get_factors(-67, -38.5)
    assert (row["zone"], row["easting"], row["northing"]) == pytest.approx(
        (3, *ZONE(-67, -38.5)), 1e-9
    )
    assert row["convergence"] == pytest.approx(factors.meridian_convergence, abs=1e-6)
    assert row["scale_factor"] == pytest.approx(factors.meridional_scale, abs=1e-8)


def test_distances_and_destinations(run):
    end = GEOD.fwd(-67, -38.5, 40, 5000)[:2]
    points = degrees([-67, end[0]], [-38.5, end[1]], azimuth=40, distance=5000, h_ell=[0, 300])
    row = run("distances p.gpkg", "lines.csv", p=points).iloc[1]
    assert (row["ellipsoid_distance"], row["azimuth"]) == pytest.approx((5000, 40))
    assert row["ground_distance"] == pytest.approx(5000 * (1 + 150 / 6.37e6), abs=1e-3)
    assert row["slope_distance"] == pytest.approx(np.hypot(row["ground_distance"], 300), abs=1e-3)
    row = run("destinations p.gpkg", "ends.csv").iloc[0]
    assert (row["longitude"], row["latitude"]) == pytest.approx(end, abs=1e-10)


def test_local_coordinates(run):
    peer = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=intl "
        "+step +proj=topocentric +ellps=intl +lon_0=-67 +lat_0=-38.5 +h_0=400"
    )
    point = degrees([-66.98], [-38.49], h_ell=450.0)
    row = run("to-local p.gpkg --origin -67,-38.5,400", "local.csv", p=point).iloc[0]
    local = row[["local_east", "local_north", "local_up"]]
    assert list(local) == pytest.approx(peer.transform(-66.98, -38.49, 450), abs=1e-6)
    row = run("from-local local.csv --crs 4221 --origin -67,-38.5,400", "back.csv").iloc[0]
    back = row[["longitude", "latitude", "ellipsoidal_height"]]
    assert list(back) == pytest.approx([-66.98, -38.49, 450], abs=1e-7)


def test_heights_and_fit_geoid(run):
    x, y = scattered(12)
    marks = stations_at(x, y, cota=400.0, h_ell=420 + x / 1e4)
    geoid = run("fit-geoid marks.gpkg --method plane", "fit/geoid.tif", marks=marks)
    assert geoid.sample(EAST + 1000, NORTH) == pytest.approx(20.1)
    found = run("heights p.gpkg --geoid fit/geoid.tif", "h.csv", p=stations_at([-500], [0], hae=99))
    assert found["height"][0] == pytest.approx(99 - 19.95)


def test_fit_datum(run):
    longitude, latitude = np.array([-69, -66, -64, -67.5]), np.array([-33, -39, -31, -35.0])
    peer = pyproj.Transformer.from_pipeline("EPSG:1127")
    new = np.array(peer.transform(latitude, longitude)[::-1])
    new[0, 0] += 1e-6  # 9 cm to the east
    old, new = degrees(longitude, latitude), degrees(*new, crs=4326)
    line = "fit-datum old.gpkg new.gpkg --model translation"
    residuals = run(line, "fit/residuals.gpkg", old=old, new=new)
    shifts = json.loads(Path("fit/parameters.json").read_text())["parameters"]
    assert list(shifts.values()) == pytest.approx([-148, 136, 90], abs=1)
    assert residuals["east"][0] > 0.04 > 2 * abs(residuals["north"][0])


def test_a_datums_origin_and_its_shifts(run):
    """With no deflection or geoid height on either side, the two ellipsoids touch there."""
    ends = "--crs 4221 --to 4326 --longitude -62 --latitude -36"
    old, new = (
        pyproj.Transformer.from_pipeline(f"+proj=cart +ellps={name}").transform(-62, -36, 0)
        for name in ("intl", "WGS84")
    )
    record = json.loads(run(f"datum-shifts {ends}", "s/parameters.json").read_text())
    assert list(record["parameters"].values()) == pytest.approx(np.subtract(new, old), abs=1e-3)
    row = run(f"datum-origin {ends} --operation EPSG:1127", "origin.csv").iloc[0]
    latitude, longitude = pyproj.Transformer.from_pipeline("EPSG:1127").transform(-36, -62)
    expected = (latitude + 36) * 3600, (longitude + 62) * 3600 * np.cos(np.radians(36))
    assert (row["xi"], row["eta"]) == pytest.approx(expected, abs=1e-3)


def test_deflections_and_their_arrows(run):
    astronomic = {"astronomic_latitude": -60 + 4 / 3600, "astronomic_longitude": -67 - 12 / 3600}
    row = run("deflections p.gpkg", "d.gpkg", p=degrees([-67], [-60], **astronomic)).iloc[0]
    assert (row["xi"], row["eta"]) == pytest.approx((4, -6), abs=1e-3)
    assert (row["north"], row["east"]) == pytest.approx((4, -6), abs=1e-3)


def test_astro_geoid(run):
    """The geoid falls in the direction of the deflection."""
    latitude = np.array([-38.5, -38.4, -38.3])
    points = degrees([-67] * 3, latitude, station=list("ABC"), xi=5.0, eta=0.0)
    found = run("astro-geoid p.gpkg --geoid-height 2", "geoid/stations.csv", p=points)
    along = GEOD.inv(-67, -38.5, -67, -38.3)[2]
    assert found["geoid_height"][2] == pytest.approx(2 - 5 * SECOND * along, abs=1e-4)


def test_best_datum(run):
    """Where the geoid is the ellipsoid moved by T, its height is T along the normal."""
    longitude, latitude = np.mgrid[-72:-55:4, -50:-22:6].reshape(2, -1)
    lam, phi = np.radians([longitude, latitude])
    normal = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    points = degrees(longitude, latitude, geoid_height=np.dot([10, -20, 30], normal))
    path = run("best-datum p.gpkg --criterion geoid", "best/parameters.json", p=points)
    shifts = json.loads(path.read_text())["parameters"]
    assert list(shifts.values()) == pytest.approx([-10, 20, -30], abs=0.01)


def test_the_arrows_of_a_best_datum_have_xi_toward_the_north(run, monkeypatch):
    """Opposite deflections at each place leave the datum as it is, and remain as they were."""
    drawn = []
    monkeypatch.setattr("matplotlib.axes.Axes.quiverkey", lambda _, q, *a, **k: drawn.append(q))
    longitude, latitude = np.mgrid[-72:-55:8, -50:-22:12].reshape(2, -1).repeat(2, axis=1)
    xi = np.resize([3.0, -3.0], len(latitude))
    points = degrees(longitude, latitude, xi=xi, eta=0.0, geoid_height=0.0)
    run("best-datum p.gpkg", "best/parameters.json", p=points)
    assert list(drawn[0].V) == pytest.approx(xi, abs=0.01)
    assert list(drawn[0].U) == pytest.approx(0 * xi, abs=0.01)


def test_clairaut(run):
    latitude, height = np.linspace(-70, -5, 14), np.linspace(3000, 0, 14)
    gravity = boule.GRS80.normal_gravity((0 * latitude, latitude, height))
    points = degrees(0 * latitude, latitude, 4326, height=height, gravity=gravity)
    found = run("clairaut p.gpkg", "f.csv", p=points).set_index("quantity")["value"]
    assert found["inverse_flattening"] == pytest.approx(298.257, abs=0.02)


def test_field_astronomy(run):
    """sample_layers/geodesy/make.py planted these with ERFA, under noise of 0.5″ and 1.5″."""
    line = f"black {SAMPLES / 'geodesy' / 'black.csv'} --crs 4221"
    row = run(line, "black/stations.gpkg").iloc[0]
    assert (row["north"], row["east"]) == pytest.approx((4, -6), abs=0.8)
    line = f"star-pairs {SAMPLES / 'geodesy' / 'star_pairs.csv'} --crs 4221"
    row = run(line, "pairs/stations.csv").iloc[0]
    assert row["astronomic_latitude"] == pytest.approx(-38.5, abs=2 / 3600)
    assert row["astronomic_azimuth"] == pytest.approx(22 + 20 / 60, abs=15 / 3600)


# Anomalies


def observed(x, y, height, anomaly=0.0, density=2670):
    """Stations whose Bouguer anomaly is ``anomaly`` under the standard grs80."""
    longitude, latitude = ZONE(EAST + x, NORTH + y, inverse=True)
    normal = boule.GRS80.normal_gravity((longitude, latitude, 0 * latitude))
    slab = 2 * np.pi * G * density * height * 1e5
    return stations_at(x, y, height=height, gravity=normal - 0.3086 * height + slab + anomaly)


@pytest.mark.parametrize(
    ("unit", "per_mgal"), [("mGal", 1), ("uGal", 1e3), ("Gal", 1e-3), ("m/s2", 1e-5), ("um/s2", 10)]
)
@pytest.mark.parametrize(("length", "per_metre"), [("ft", 1 / 0.3048), ("km", 1e-3), ("cm", 100)])
def test_anomalies(run, unit, per_mgal, length, per_metre):
    stations = observed(np.zeros(1), np.zeros(1), 500.0, -30)
    stations[["gravity", "height"]] *= (per_mgal, per_metre)
    line = f"anomalies p.gpkg --standard grs80 --gravity-unit {unit} --height-unit {length}"
    assert run(line, "a.csv", p=stations)["bouguer"][0] == pytest.approx(-30, abs=1e-4)


def test_screen(run):
    x, y = scattered()
    values = x / 500 + 5 * (np.arange(len(x)) == 17)
    found = run("screen p.gpkg --value v", "s.csv", p=stations_at(x, y, v=values))
    assert list(np.flatnonzero(found["suspect"])) == [17]
    assert found["screen_difference"][17] == pytest.approx(5)


def test_density(run):
    x, y = scattered()
    stations = observed(x, y, 300 + 80 * np.sin(x / 400) * np.cos(y / 500), x / 1000, 2350)
    found = run("density p.gpkg --standard grs80", "d/density.csv", p=stations)
    assert list(found["density"]) == pytest.approx([2350, 2350], abs=1)


@pytest.mark.parametrize(("unit", "per_metre"), [("m", 1), ("ft", 1 / 0.3048)])
def test_terrain(run, unit, per_metre):
    dem = grid_of(lambda x, y: (500 + 200 * ((x == 600) & (y == 0))) * per_metre, unit=unit)
    line = "terrain p.gpkg --dem dem.tif --radius 1500 --flat-earth --density 2000"
    found = run(line, "t.csv", p=stations_at([0], [0], height=500), dem=dem)
    hill = harmonica.prism_gravity((0, 0, 500), [550, 650, -50, 50, 500, 700], 2000, "g_z")
    assert found["terrain"][0] == pytest.approx(-hill, rel=2e-3)


def test_isostasy(run):
    plateau = grid_of(lambda x, y: 1000 / 0.3048, 81, 5000, "ft")
    root = 1000 * 2670 / 600
    depth = run("root-depth dem.tif", "root.tif", dem=plateau)
    assert depth.sample(EAST, NORTH) == pytest.approx(30_000 + root)
    stations = stations_at([0], [0], height=1000, bouguer=-100)
    found = run("isostatic p.gpkg --dem dem.tif --radius 100000", "i.csv", p=stations)
    # A flat disc under the station. The Earth's curvature adds under 1%.
    disc = root + np.hypot(1e5, 31_000) - np.hypot(1e5, 31_000 + root)
    assert found["isostatic"][0] + 100 == pytest.approx(2 * np.pi * G * 600 * disc * 1e5, rel=0.01)


def test_map_through_a_project(run):
    x, y = scattered(400)
    stations = observed(x, y, 300 + x / 50, point_mass(x, y) + y / 1000)
    step = 'tool = "map"\ninput = "p.gpkg"\nstandard = "grs80"\nout = "maps"\nkeep_suspects = true'
    Path("p.toml").write_text(f"format_version = 1\n[[step]]\n{step}\nregional_radius = 2000")
    bouguer = run("project p.toml", "all/maps/bouguer.tif", p=stations)
    assert bouguer.sample(EAST, NORTH + 500) == pytest.approx(point_mass(0, 500) + 0.5, abs=0.03)
    residual = geogis.read_raster("all/maps/residual.tif").sample(EAST, NORTH)
    assert residual == pytest.approx(PEAK - point_mass(2000, 0), abs=0.1)


# Grids


def test_grid_and_cross_validate(run):
    x, y = scattered()
    stations = stations_at(x, y, v=3 + x / 100 - y / 200)
    grid = run("grid p.gpkg --value v --spacing 250", "v.tif", p=stations)
    assert grid.sample(EAST + 500, NORTH - 1000) == pytest.approx(13, abs=1e-4)
    stations["v"] += np.random.default_rng(2).normal(0, 0.5, len(x))
    scores = run("cross-validate q.gpkg --value v", "cv/scores.csv", q=stations)
    assert scores["rms"].min() == pytest.approx(0.5, rel=0.15)


def bowl(x, y):
    return (x**2 + y**2) / 1e6


def waves(x, y):
    return np.cos(2 * np.pi * x / 800) + 2 * np.cos(2 * np.pi * y / 4000)


@pytest.mark.parametrize(
    ("line", "field", "place", "expected"),
    [
        ("regional --radius 1000", bowl, 0, 1),
        ("residual --radius 1000", bowl, 0, -1),
        ("regional --degree 2", bowl, 500, 0.25),
        ("second-derivative --radius 500", bowl, 0, -4),
        ("ring-operator --radii 0,2000 --coefficients 1,3", bowl, 0, 12),
        ("horizontal-gradient", bowl, 1500, 3),
        ("densify --factor 2", bowl, 50, 0.0025),
        ("convert", bowl, 1000, 1),
        ("upward --height 500", point_mass, 0, PEAK / 1.5**2),
        ("downward --depth 200 --shortest 400", point_mass, 0, PEAK / 0.8**2),
        ("derivative", point_mass, 0, 2 * PEAK),
        ("derivative --direction east", point_mass, 1000, -3 * PEAK / 2**2.5),
        ("total-gradient", point_mass, 1000, PEAK * np.hypot(1, 3) / 2**2.5),
        ("tilt", point_mass, 500, np.degrees(np.arctan2(1.75, 1.5))),
        ("band-pass --shortest 2000", waves, 0, 2),
        ("band-pass --longest 2000 --remove-mean", waves, 0, 1),
        ("directional-filter --strike 90 --padding 0", waves, 0, 2),
    ],
)
def test_from_raster_to_raster(run, line, field, place, expected):
    result = run(f"{line} in.tif", "out.tif", **{"in": grid_of(field, 200)})
    assert result.sample(EAST + place, NORTH) == pytest.approx(expected, rel=0.01)


@pytest.mark.real_pictures
def test_contour_and_the_two_pictures(run):
    ramp = grid_of(lambda x, y: x / 1000 + 2.5)
    lines = run("contour ramp.tif --interval 1", "c.gpkg", ramp=ramp).set_index("level")
    assert lines.geometry[3].bounds[::2] == pytest.approx((EAST + 500, EAST + 500))
    text = run("digit-map ramp.tif --step 1", "map.txt").read_text().splitlines()[5]
    assert list(dict.fromkeys(re.findall(r"\d", text))) == ["0", "2", "4"]
    picture = imread(run("plot ramp.tif --style diverging", "ramp.png"))
    red, _, blue = picture[len(picture) // 2 + 7, picture.shape[1] // 2 + 7, :3]
    assert red > blue + 0.1  # Every value is positive.


def test_spectrum(run):
    found = run("spectrum g.tif --breaks 8000,1500", "s/depths.csv", g=grid_of(point_mass, 256))
    assert found["depth"][0] == pytest.approx(DEPTH, rel=0.03)


def test_profiles(run):
    through = f"--through {EAST},{NORTH},{EAST + 1200},{NORTH + 1600}"
    stations = stations_at([680], [740], bouguer=1.0)
    row = run(f"profile p.gpkg {through} --corridor 200", "p/profile.csv", p=stations).iloc[0]
    assert (row["distance"], row["offset"]) == pytest.approx((1000, 100))
    grids = {"bowl": grid_of(bowl), "dem": grid_of(lambda x, y: 1000, unit="ft")}
    found = run(f"raster-profile bowl.tif --dem dem.tif {through}", "r/profile.csv", **grids)
    assert list(found.iloc[-1][["distance", "bowl", "height"]]) == pytest.approx([2000, 4, 304.8])


# Models

LONG_PRISM = [-500, 500, -1e7, 1e7, -1200, -300]
TRAVERSE = {"distance": [-900, 0, 700], "height": [10, 20, 30]}
BODY = {"body": "A", "distance": [-500, 500, 500, -500], "height": [-300, -300, -1200, -1200]}


def test_sections(run):
    places = TRAVERSE["distance"], np.zeros(3), TRAVERSE["height"]
    body = BODY | {"density_contrast": 300, "susceptibility": 0.01}
    found = run("section-gravity body.csv t.csv", "g/stations.csv", body=body, t=TRAVERSE)
    expected = harmonica.prism_gravity(places, LONG_PRISM, 300, "g_z")
    assert list(found["computed"]) == pytest.approx(expected, rel=1e-4)

    field = "--inclination -40 --declination 30 --intensity 24000 --azimuth 90"
    found = run(f"section-magnetics body.csv t.csv {field}", "m/stations.csv")
    along = np.array(harmonica.magnetic_angles_to_vec(1, -40, 30))
    induced = tuple([part] for part in along * 0.01 * 24_000e-9 / (4e-7 * np.pi))
    expected = along @ harmonica.prism_magnetic(places, [LONG_PRISM], induced, "b")
    assert list(found["computed"]) == pytest.approx(expected, rel=1e-3)

    run("section-template t.csv", "model.gpkg")
    ground = gpd.read_file("model.gpkg", layer="ground").geometry[0]
    assert list(ground.coords) == [(-900, 10), (0, 20), (700, 30)]


def test_solids(run):
    box = shapely.box(EAST - 500, NORTH - 300, EAST + 500, NORTH + 300)
    body = gpd.GeoDataFrame(
        {"top": [-100], "bottom": -900, "density_contrast": 250}, geometry=[box], crs=CRS
    )
    expected = harmonica.prism_gravity(
        (200, 100, 304.8), [-500, 500, -300, 300, -900, -100], 250, "g_z"
    )
    found = run(
        "solid-gravity b.gpkg p.gpkg", "c.csv", b=body, p=stations_at([200], [100], height=304.8)
    )
    assert found["computed"][0] == pytest.approx(expected)
    dem = grid_of(lambda x, y: 1000, unit="ft")
    grid = run("solid-gravity-grid b.gpkg --dem dem.tif", "c.tif", dem=dem)
    for result in (grid, geogis.solid_gravity_grid(body, dem=dem)):
        assert result.sample(EAST + 200, NORTH + 100) == pytest.approx(expected)


def test_reduce_to_pole(run):
    def anomaly(inclination, declination):
        along = np.array(harmonica.magnetic_angles_to_vec(1, inclination, declination))
        moment = tuple([part] for part in 1e9 * along)
        axis = np.arange(-80, 81) * 100.0
        places = *np.meshgrid(axis, axis), np.zeros((161, 161))
        field = harmonica.dipole_magnetic(places, ([0], [0], [-800]), moment, "b")
        return geogis.Grid.from_nodes(np.tensordot(along, field, 1), axis, axis, "local", "nT")

    found = run(
        "reduce-to-pole t.tif --inclination -45 --declination 20", "p.tif", t=anomaly(-45, 20)
    )
    pole = anomaly(90, 0).values
    assert np.abs(found.values - pole).max() < 0.01 * pole.max()


def test_the_field_and_remanence(run):
    site = degrees([-104], [20], 4326, height=2000)
    row = run("geomagnetic-field s.gpkg --date 2020-01-01", "f.csv", s=site).iloc[0]
    east, north, up = np.ravel(ppigrf.igrf(-104, 20, 2, pd.Timestamp("2020-01-01")))
    assert row["field_intensity"] == pytest.approx(np.linalg.norm([east, north, up]))
    assert row["field_declination"] == pytest.approx(np.degrees(np.arctan2(east, north)))
    # From methods.md.
    row = run("expected-remanence s.gpkg --pole-latitude 77 --pole-longitude 187", "r.csv").iloc[0]
    found = row["remanent_declination"] % 360, row["remanent_inclination"]
    assert found == pytest.approx((346.7, 41.9), abs=0.05)


def test_split_magnetisation(run):
    """3 A/m induced northward and 4 remanent downward make 5."""
    body = {"total_declination": [0], "total_inclination": np.degrees(np.arctan2(4, 3))}
    field = "--field-declination 0 --field-inclination 0 --field-intensity 40000"
    remanence = "--remanent-declination 0 --remanent-inclination 90 --remanent-intensity 4"
    row = run(f"split-magnetisation b.csv {field} {remanence}", "parts.csv", b=body).iloc[0]
    assert (row["total_intensity"], row["koenigsberger"]) == pytest.approx((5, 4 / 3))
    assert row["susceptibility"] == pytest.approx(3 * 4e-7 * np.pi / 40_000e-9)


def test_rotate(run):
    """From methods.md."""
    line = "rotate p.gpkg --pole-latitude 44.1 --pole-longitude -30.3 --angle 56.1"
    point = run(line, "turned.gpkg", p=degrees([-34.9], [-8.05], 4326)).geometry[0]
    assert (point.x, point.y) == pytest.approx((7.323, 3.595), abs=1e-3)
