"""One awkward table of stations through every tool that takes stations.

It is on Campo Inchauspe, its heights are ellipsoidal and in feet, and two of its rows are wrong:
one is marked suspect and the other dropped by a verdict. Each tool must give what it gives for a
plain twin: in metres above sea level, and without the wrong rows. test_numbers.py holds the tools
to physics on plain tables.
"""

import os
import shlex

import boule
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner

import geogis
from geogis.cli import geogis as command
from geogis.tools.framework.declare import Layer, all_tools
from tests.support import CRS, EAST, NORTH, grid_of, point_mass, stations_at

GEOID, COUNT = 20.0, 120
THROUGH = f"--through {EAST - 3000},{NORTH},{EAST + 3000},{NORTH}"
FIELD = "--inclination -40 --declination 2 --intensity 24000 --azimuth 90 --value bouguer"
# The command, the file that it writes, and the columns to compare.
TOOLS = {
    "anomalies": ("{}", "o.csv", "free_air bouguer"),
    "terrain": ("{} --dem dem.tif --radius 900", "o.csv", "terrain dem_mismatch"),
    "isostatic": ("{} --dem wide.tif --radius 100000", "o.csv", "isostatic root_depth"),
    "topographic-deflections": ("{} --dem dem.tif --radius 900", "o.csv", "topographic_xi"),
    "earth-density": ("{} --dem dem.tif --radius 300", "o/density.csv", "ratio ratio_sd"),
    "density": ("{}", "o/density.csv", "density"),
    "grid": ("{} --value bouguer --spacing 500", "o.tif", ""),
    "cross-validate": ("{} --value bouguer", "o/scores.csv", "rms"),
    "map": ("{} --spacing 500 --tolerance 50", "o/bouguer.tif", ""),
    "merge-surveys": ("{} --value bouguer --survey crew", "o/offsets.csv", "offset offset_sd"),
    "screen": ("{} --value bouguer", "o.csv", "screen_difference"),
    "profile": (f"{{}} {THROUGH} --corridor 3000", "o/profile.csv", "distance"),
    "section-template": ("{}", "o.gpkg", ""),
    "section-gravity": ("section.csv {} --fit", "o/stations.csv", "computed regional misfit"),
    "section-magnetics": (f"section.csv {{}} {FIELD}", "o/stations.csv", "computed regional"),
    "solid-gravity": ("solid.gpkg {}", "o.csv", "computed"),
    "geomagnetic-field": ("{} --date 2020-01-01", "o.csv", "field_intensity"),
    "tide": ("{}", "o.csv", "tide"),
    "heights": ("{} --geoid geoid.tif", "o.csv", "height ellipsoidal_height"),
    "distances": ("{}", "o.csv", "slope_distance ground_distance"),
    "destinations": ("{} --distance-type ground", "o.csv", "easting northing"),
    "to-local": ("{} --origin S0", "o.csv", "local_up local_east"),
    "gauss-kruger": ("{}", "o.csv", "combined_factor"),
    "transform": ("{} --to 5345", "o.csv", "ellipsoidal_height easting"),
    "readings": ("book.csv --stations {}", "o.csv", "height height_ellipsoidal tide"),
}
# These read neither heights nor gravity, or have a test of their own below.
OTHERS = {
    "palaeointensity",
    "soundings",
    "laplace-pair",
    "pore-pressure",
    *("locate", "triangulate", "track-winds"),
    "refraction",
    "time-to-depth",
    *("astro-geoid", "best-datum", "black", "deflections", "design-network", "expected-remanence"),
    *("clairaut", "fit-datum", "fit-geoid", "plot", "basement"),
}


def run(*words):
    result = CliRunner().invoke(command, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def ground(x, y):
    return 400 + 60 * np.sin(x / 700) * np.cos(y / 900)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    before, folder = os.getcwd(), tmp_path_factory.mktemp("table")  # noqa: PTH109
    os.chdir(folder)
    x, y = np.random.default_rng(3).uniform(-2500, 2500, (2, COUNT + 2))
    height = ground(x, y)
    gravity = 980_040 - 0.2 * height + point_mass(x, y) / 4 + 30 * (np.arange(len(x)) >= COUNT)
    table = stations_at(x, y, station=[f"S{n}" for n in range(len(x))], gravity=gravity)
    table = table.assign(distance=x + 3000, azimuth=45, time="2024-03-10T12:00Z")
    table["eta"] = -np.cos(x / 700) * np.cos(y / 900)
    table["crew"] = np.arange(len(x)) % 2
    awkward = table.assign(Alt_Elip=(height + GEOID) / 0.3048, suspect=False, verdict="")
    awkward.loc[[0, COUNT], "suspect"] = True
    awkward.loc[[0, COUNT + 1], "verdict"] = ["usar", "descartar"]
    plain = table.assign(height=height, ellipsoidal_height=height + GEOID)[:COUNT]
    # Kriging holds firmly to a suspect that is kept, as to a station that screening has supported.
    plain["screen_status"] = ["check", *["ok"] * (COUNT - 1)]

    nodes = [-70, -60], [-40, -30]
    geogis.write_raster(geogis.Grid.from_nodes([[GEOID] * 2] * 2, *nodes, 4326, "m"), "geoid.tif")
    geogis.write_raster(geogis.transform(grid_of(ground, 81, unit="m"), 5345), "dem.tif")
    geogis.write_raster(grid_of(lambda x, y: 400, 61, 5000, "m"), "wide.tif")
    solid = {"top": [0], "bottom": -900, "density_contrast": 250}
    box = shapely.box(EAST - 500, NORTH - 300, EAST + 500, NORTH + 300)
    gpd.GeoDataFrame(solid, geometry=[box], crs=CRS).to_file("solid.gpkg")
    section = {"body": "A", "distance": [2500, 3500, 3000], "height": [0, 0, -900]}
    pd.DataFrame(section).assign(density_contrast=9, susceptibility=0.01).to_csv(
        "section.csv", index=False
    )
    table[["station", "time"]][:3].assign(reading=3000).to_csv("book.csv", index=False)
    for name, layer in (("raw_awkward", awkward), ("raw_plain", plain)):
        geogis.write_layer(layer, f"{name}.csv")
    run("anomalies", "raw_plain.csv", "--out", "plain.csv")
    # `map` screens anew, so there only a verdict can make that station firm.
    kept = geogis.read_stations("plain.csv").assign(suspect=False, verdict="")
    kept.loc[0, ["suspect", "verdict"]] = True, "keep"
    geogis.write_layer(kept, "kept.csv")
    options = "--height-unit", "ft", "--geoid", "geoid.tif"
    run("anomalies", "raw_awkward.csv", *options, "--out", "awkward.csv")
    os.chdir(before)
    return folder


def test_every_tool_that_takes_stations_is_here():
    takers = {
        name
        for name, tool in all_tools().items()
        for p in tool.parameters
        if isinstance(p.kind, Layer) and p.kind.geometry == "point"
    }
    assert takers - OTHERS - set(TOOLS) == set()


@pytest.mark.parametrize("name", TOOLS)
def test_the_awkward_table_gives_what_its_plain_twin_gives(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    words, file, columns = TOOLS[name]
    found = []
    for twin in ("awkward", "kept" if name == "map" else "plain"):
        home = f"{name}_{twin}"
        run(
            name, *shlex.split(words.format(f"{twin}.csv")), "--out", f"{home}/{file.split('/')[0]}"
        )
        path = f"{home}/{file}"
        if file.endswith(".tif"):
            found.append(geogis.read_raster(path).values)
        elif file.endswith(".gpkg"):
            line = shapely.get_coordinates(gpd.read_file(path, layer="ground").geometry[0])
            found.append(line[np.isin(line[:, 0], geogis.read_table("plain.csv")["distance"])])
        else:
            table = pd.read_csv(path)
            right = (
                table["station"].str[1:].astype(int) < COUNT if "station" in table else slice(None)
            )
            found.append(table.loc[right, columns.split()].to_numpy(float))
    assert np.isfinite(found[1]).any()
    np.testing.assert_allclose(*found, rtol=0, atol=1e-6)


def test_clairaut_follows_the_reduction(cli):
    """boule's gravity of GRS80, whose 1/f is 298.257."""
    latitude, height = np.linspace(-70, -5, 14), np.linspace(3000, 0, 14)
    gravity = boule.GRS80.normal_gravity((0 * latitude, latitude, height))
    table = {"lon": -65, "lat": latitude, "cota": height / 0.3048, "suspect": latitude == -5}
    table["gravity"] = (gravity + 200 * table["suspect"]) * 1000
    pd.DataFrame(table).to_csv("raw.csv", index=False)
    cli(
        *[
            "anomalies",
            "raw.csv",
            "--crs",
            "4326",
            "--height-unit",
            "ft",
            "--gravity-unit",
            "uGal",
            "--out",
            "a.csv",
        ]
    )
    cli("clairaut", "a.csv", "--out", "f.csv")
    assert pd.read_csv("f.csv")["value"].iloc[-1] == pytest.approx(298.257, abs=0.05)


def test_fit_datum_takes_the_ellipsoidal_heights_in_their_unit(folder):
    old = geogis.read_stations(folder / "awkward.csv")
    new = geogis.transform(geogis.read_stations(folder / "plain.csv"), 5345)
    fit = geogis.fit_datum(old[:COUNT], new, model="translation")
    assert fit.shift.uses_heights
    assert list(fit.shift.parameters.values()) == pytest.approx([-148, 136, 90], abs=1e-3)


def test_fit_geoid_needs_levelled_heights_and_not_those_of_a_geoid(folder):
    stations = geogis.read_stations(folder / "awkward.csv")
    with pytest.raises(geogis.InputError, match="needs two heights"):
        geogis.fit_geoid(stations, method="offset")
    levelled = stations.assign(cota=ground(stations.geometry.x - EAST, stations.geometry.y - NORTH))
    found = geogis.fit_geoid(levelled, method="offset").stations["geoid_height"]
    assert list(found) == pytest.approx([GEOID] * len(found))
