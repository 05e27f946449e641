import io
import subprocess

import geopandas as gpd
import harmonica
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely.affinity import translate

import geogis
from tests.models.shapes import bodies_of, star, stations_on
from tests.support import SAMPLES, program

FOOT = 0.3048
SLAB = 2 * np.pi * 6.6743e-11 * 1e5  # mGal per metre and kg/m³


def gravity(shapes, stations, density=1000.0, **options):
    bodies = bodies_of(shapes, density_contrast=density)
    return geogis.section_gravity(bodies, stations, **options).stations["computed"].to_numpy()


def test_baltosser_and_wilcoxs_slab_rectangle_and_cylinder():
    here, depth = stations_on([0.0]), 1000 * FOOT
    slab = gravity([shapely.box(-1e9, -depth, 1e9, 0)], here)[0]
    assert slab == pytest.approx(12.78, abs=0.005)
    rectangle = gravity([shapely.box(-depth, -depth, depth, 0)], here)[0]
    assert rectangle / slab == pytest.approx(0.721, abs=0.0005)
    cylinder = shapely.Point(0, -2500 * FOOT).buffer(1187 * FOOT, quad_segs=500)
    assert gravity([cylinder], here)[0] == pytest.approx(7.204, abs=0.0005)


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_gmt_talwani2d_on_topography(seed, tmp_path, figure):
    random = np.random.default_rng(seed)
    shapes, densities = [star(random, x, -2500, 2000) for x in (0, 5000)], [450.0, -300.0]
    stations = stations_on(np.linspace(-9000, 14_000, 60), random.uniform(-200, 1500, 60))
    lines = []
    for shape, density in zip(shapes, densities, strict=True):
        lines += [f"> {density}", *(f"{x} {-y}" for x, y in shape.exterior.coords)]
    (tmp_path / "model.txt").write_text("\n".join(lines) + "\n")
    np.savetxt(tmp_path / "track.txt", stations.to_numpy() * (1, -1))
    command = [program("gmt"), "talwani2d", "model.txt", "-Ntrack.txt"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    expected = np.loadtxt(io.BytesIO(said))[:, -1]
    assert gravity(shapes, stations, densities) == pytest.approx(expected, abs=0.001)
    apart = gravity(shapes, stations, densities) - expected
    figure("Gravity of a section, at stations on topography", "`gmt talwani2d`", apart, "mGal")


def test_finite_strike_agrees_with_a_prism_outside_on_and_inside_it(figure):
    x, z = np.array([(-3000, 400), (0, -200), (-500, -200), (100, -700), (900, -2000)], float).T
    prism = [-500, 800, -750, 750, -1200, -200]
    expected = harmonica.prism_gravity((x, 0 * x, z), prism, 400, "g_z", parallel=False)
    box = shapely.box(-500, -1200, 800, -200)
    found = gravity([box], stations_on(x, z), 400, strike_length=1500)
    assert found == pytest.approx(expected, abs=1e-9)
    figure(
        "Gravity of a section with a finite strike", "harmonica's prisms", found - expected, "mGal"
    )


@pytest.mark.parametrize("length", [None, 3000])
@pytest.mark.parametrize("seed", range(4))
def test_winding_moving_splitting_and_holes(seed, length):
    random = np.random.default_rng(seed)
    shape, core = star(random, 0, -3000, 2500), star(random, 0, -3000, 300)
    stations = stations_on(random.uniform(-6000, 6000, 30), random.uniform(-4000, 500, 30))

    def of(*shapes, at=stations):
        return gravity(shapes, at, strike_length=length)

    whole = of(shape)
    assert of(shape.reverse()) == pytest.approx(whole, abs=1e-10)
    moved = stations.add([3.4e6, 700])
    assert of(translate(shape, 3.4e6, 700), at=moved) == pytest.approx(whole, abs=1e-8)
    left = shapely.box(-1e4, -1e4, 123, 0)
    assert of(shape & left, shape - left) == pytest.approx(whole, abs=1e-9)
    for hole in (core.exterior, core.exterior.reverse()):
        assert of(shapely.Polygon(shape.exterior, [hole])) == pytest.approx(whole - of(core))


def test_each_body_has_its_own_strike_and_a_long_one_is_endless():
    shapes = [star(np.random.default_rng(0), x, -2000, 1500) for x in (0, 4000)]
    stations = stations_on(np.linspace(-5000, 9000, 15))
    bodies = bodies_of(shapes, density_contrast=1000.0, strike_length=[2000, None])
    found = geogis.section_gravity(bodies, stations).stations["computed"]
    short = gravity(shapes[:1], stations, strike_length=2000)
    assert list(found) == pytest.approx(short + gravity(shapes[1:], stations, strike_length=1e9))


def test_stations_on_top_of_and_inside_a_slab():
    slab = shapely.box(-1e10, 0, 1e10, 1000)
    found = gravity([slab], stations_on([0, 5, 10, 15], [1000, 750, 500, 0]), 2670)
    assert found == pytest.approx(SLAB * 2670 * np.array([1000, 500, 0, -1000]), abs=1e-4)


@pytest.fixture
def sample():
    folder = SAMPLES / "interpretation"
    return geogis.read_section(folder / "section.gpkg"), geogis.read_table(folder / "traverse.csv")


def test_the_fit_finds_the_samples_densities_and_a_slope(sample):
    bodies, stations = sample
    stations["bouguer"] += stations["distance"] / 5000
    unknown = bodies.drop(columns="density_contrast")
    model = geogis.section_gravity(unknown, stations, fit=True, regional="linear")
    found, errors = model.bodies["density_contrast"], model.bodies["density_contrast_sd"]
    assert (np.abs(found - [-350, 260, 200]) < 3 * errors).all()
    assert model.rms == pytest.approx(0.1, abs=0.02)
    assert np.abs(model.stations["regional"] + 20 - stations["distance"] / 5000).max() < 0.1


def test_the_fits_errors_match_the_scatter_of_repeats(sample):
    bodies, stations = sample[0], sample[1].iloc[::4]
    exact = geogis.section_gravity(bodies, stations).stations["computed"]
    noise = np.random.default_rng(3).normal(0, 0.5, (100, len(stations)))
    fits = [
        geogis.section_gravity(bodies, stations.assign(bouguer=exact + each), fit=True).bodies
        for each in noise
    ]
    scatter = np.std([fit["density_contrast"] for fit in fits], axis=0)
    stated = np.mean([fit["density_contrast_sd"] for fit in fits], axis=0)
    assert stated == pytest.approx(scatter, rel=0.2)


def test_fixed_bodies_stay_and_groups_share_a_density(sample):
    bodies, stations = sample
    bodies = bodies.assign(fijo=["sí", "no", None], rock=["fill", "mafic", "mafic"])
    found = geogis.section_gravity(bodies, stations, fit=True, group="rock").bodies
    assert found["density_contrast"][0] == -350
    assert np.isnan(found["density_contrast_sd"][0])
    assert 200 < found["density_contrast"][1] == found["density_contrast"][2] < 265


def test_a_layer_that_looks_like_the_regional_is_named():
    bodies = bodies_of([shapely.box(-1e8, -900, 1e8, -100)], body="crust")
    stations = stations_on(np.arange(9) * 100.0).assign(bouguer=5.0)
    with pytest.raises(geogis.InputError, match="crust, the regional"):
        geogis.section_gravity(bodies, stations, fit=True)


def test_unusable_stations_keep_their_place_and_the_input_is_untouched(sample):
    bodies, stations = sample
    stations.loc[3, "height"] = stations.loc[5, "bouguer"] = np.nan
    before = bodies.copy(), stations.copy()
    with pytest.warns(geogis.GeogisWarning, match="P003|P005"):
        found = geogis.section_gravity(bodies, stations, fit=True).stations
    assert list(found.index[found["computed"].isna()]) == [3]
    assert list(found.index[found["misfit"].isna()]) == [3, 5]
    assert bodies.equals(before[0])
    assert stations.equals(before[1])


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"density_contrast": 0.3}, {}),
        ({"Contraste de densidad (g/cm³)": 0.3}, {}),
        ({"Δρ": 300}, {}),
        ({"densidad": 2.97}, {"background": 2.67}),
        ({"density": 2970, "density_contrast": 300}, {}),
        ({"mine": 300}, {"density": "mine"}),
    ],
)
def test_densities_as_people_give_them(columns, options):
    bodies = bodies_of([shapely.box(-1e10, -1000, 1e10, 0)], **columns)
    found = geogis.section_gravity(bodies, stations_on([0.0]), **options)
    assert found.stations["computed"][0] == pytest.approx(SLAB * 300 * 1000)


BOX = shapely.box(0, -900, 1000, -100)


@pytest.mark.parametrize(
    ("shape", "density", "message"),
    [
        (shapely.Polygon([(0, 0), (9, -9), (9, 0), (0, -9)]), 300, "row 2.*crosses itself"),
        (shapely.LineString([(0, 0), (5, -5)]), 300, "row 2.*polygon"),
        (None, 300, "row 2.*polygon"),
        (translate(BOX, 2000), None, "row 2.*needs a number"),
        (translate(BOX, 2000), 3e5, "row 2.*no rock"),
        (translate(BOX, 3.4e6, 5.7e6), 300, "row 2.*above the stations"),
    ],
)
def test_a_bad_body_is_named(shape, density, message):
    with pytest.raises(geogis.InputError, match=message):
        gravity([BOX, shape], stations_on([0.0, 500]), [300, density])


@pytest.mark.parametrize(
    ("shapes", "columns", "message"),
    [
        ([BOX, translate(BOX, 500)], {"density": 300}, "overlap"),
        ([translate(BOX, 0, 1000)], {"density": 300}, "`depth_positive`"),
        ([shapely.box(2, -3, 9, -1)], {"density": 300}, "metres from the same origin"),
        ([shapely.box(-68, -39, -67, -38)], {"density": 300}, "metres from the same origin"),
        ([BOX], {"density": 2900}, "`background`"),
        ([BOX, translate(BOX, 2000)], {"density": [300, 0.2]}, "look like g/cm³"),
    ],
)
def test_likely_slips_are_warned_of(shapes, columns, message):
    with pytest.warns(geogis.GeogisWarning, match=message):
        geogis.section_gravity(bodies_of(shapes, **columns), stations_on([0.0, 10_000]))


def test_from_the_template_to_the_report(cli, saved):
    saved("estación;progresiva (km);cota;Bouguer\nA;0;120;1,5\nB;2,5;180;4,0\nC;5;120;1,0\n")
    cli("section-template", "table.csv", "--out", "model.gpkg")
    assert list(gpd.read_file("model.gpkg", layer="ground").geometry[0].coords[1]) == [2500, 180]
    said = cli("section-gravity", "model.gpkg", "table.csv", "--fit", "--out", "fit")
    assert "Warning" not in said
    found = pd.read_csv("fit/stations.csv")
    assert list(found["misfit"]) == pytest.approx([0.25, 0, -0.25])
    cli("section-gravity", "fit/bodies.gpkg", "table.csv", "--language", "es", "--out", "again")
    assert list(pd.read_csv("again/stations.csv")["computed"]) == pytest.approx(found["computed"])


def test_the_figure_shows_observed_computed_misfit_and_bodies(sample):
    bodies, stations = sample
    model = geogis.section_gravity(bodies.assign(body=["$a_$", "b", "c"]), stations)
    anomaly, misfit, section = geogis.plot_section(model).axes[:3]
    anomaly.figure.canvas.draw()
    assert anomaly.lines[0].get_ydata() == pytest.approx(stations["bouguer"])
    assert np.abs(misfit.lines[0].get_ydata()).max() < 0.4
    assert len(section.patches) == 3
