"""The commands for readings, on the inputs that other programs get wrong."""

import io
import runpy
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imsave

import geogis
from tests.support import SAMPLES, shared
from tests.survey.campaigns import survey

UP_AND_DOWN = (
    "station,time,reading\nA,2024-03-10 09:00,3000\nC,2024-03-10 10:00,3099.9\n"
    "B,2024-03-10 11:00,3199.8\nC,2024-03-10 12:00,3099.9\nA,2024-03-10 13:00,3000\n"
)


def table(name, index=None):
    return pd.read_csv(name, dtype={"station": str}, index_col=index)


@pytest.fixture
def network(cli, saved):
    """Run a tool without a tide on a book and fixed values."""

    def run(tool, book, fixed="A,979000", *words, status=0):
        text = book if isinstance(book, str) else book.to_csv(index=False)
        files = (
            saved(text, "book.csv"),
            "--fixed",
            saved(f"station,gravity\n{fixed}\n", "fixed.csv"),
        )
        return cli(
            tool, *files, "--tide", "none", "--out", "out", "--overwrite", *words, status=status
        )

    return run


def test_tide_needs_the_zone(cli, saved):
    points = saved("longitude,latitude,height,time\n-69,-33,1000,2024-03-10 09:00\n")
    assert "--utc-offset" in cli("tide", points, "--out", "tide.csv", status=2)
    cli("tide", points, "--utc-offset", "-3", "--out", "tide.csv")
    # −0.084 with one elastic factor for all waves; K1's smaller one adds −0.001 here.
    assert table("tide.csv")["tide"][0] == pytest.approx(-0.084 - 0.001, abs=0.001)


@pytest.mark.parametrize("tide", ["ephemeris", "longman", "meter"])
def test_the_meters_tide_is_never_applied_twice(cli, tide):
    dump, options = shared("field/gravtools/cg5/n221005b.TXT"), ("--tide", tide, "--gradient", 0)
    cli("readings", dump, *options, "--out", "once.csv")
    cli("readings", "once.csv", *options, "--out", "twice.csv")
    once, twice = table("once.csv"), table("twice.csv")
    assert once["tide"].abs().max() > 0.03
    assert (once["corrected"] - once["raw_reading"]).abs().max() < 0.003
    assert twice["corrected"].to_numpy() == pytest.approx(once["corrected"], abs=1e-9, rel=0)


def test_a_windows_book_with_a_doubtful_date(cli, saved):
    book = saved("estación;fecha;hora;lectura\n007;03/04/2024;09:00;2345,678\n", encoding="cp1252")
    words = "readings", book, "--utc-offset", "-3", "--out", "readings.csv"
    assert "--date-order" in cli(*words, status=2)
    cli(*words, "--date-order", "dmy")
    row = table("readings.csv").loc[0, ["station", "time", "reading"]]
    assert list(row) == ["007", "2024-04-03 12:00:00+00:00", 2345.678]


def test_two_meters_at_one_station_in_the_same_second(network, saved):
    book = pd.concat([survey("ACA", meter=name) for name in "XY"]).replace({"C": "101"})
    stations = saved("station,lon,lat,height\n101.0,-69,-33,-0.05\nA,-69.1,-33,10\n", "list.csv")
    network("adjust", book, "A,979000", "--stations", stations)
    assert list(table("out/observations.csv")["station"]).count("101") == 2
    found = table("out/stations.csv", "station")
    assert list(found.index) == ["101", "A"]
    assert list(found.loc["101", ["height", "gravity"]]) == pytest.approx([-0.05, 979_100], 1e-12)


def test_a_scale_needs_two_fixed_stations(network):
    assert "Warning" not in network("calibrate", UP_AND_DOWN, "A,979000\nB,979200")
    assert table("out/meters.csv")["scale"][0] == pytest.approx(1.001001, abs=1e-8)
    assert table("out/segments.csv")["scale"][0] == pytest.approx(1.001001, abs=1e-8)
    assert table("out/stations.csv", "station")["gravity"]["C"] == pytest.approx(979_100, abs=1e-7)
    assert table("out/observations.csv")["residual"].abs().max() < 1e-9
    assert len(gpd.read_file("out/network.gpkg", layer="ties")) == 2
    assert "cannot be estimated" in network("calibrate", UP_AND_DOWN, status=2)
    Path("out/calibration.json").rename("line.json")
    network("adjust", UP_AND_DOWN, "A,979000", "--calibration", "line.json", "--drift", 0)
    assert table("out/stations.csv", "station")["gravity"]["B"] == pytest.approx(979_200, abs=1e-7)


def test_a_misspelt_base_and_an_untied_loop(network):
    book = pd.concat([survey("ABA"), survey("DED", start=24)]).replace({"A": "Base 1"})
    said = network("adjust", book, "BASE1,979000", status=2)
    assert "'BASE1' (did you mean 'Base 1'?)" in said
    assert "[D, E]" in said
    assert "not tied to the datum: [D, E]." in network("adjust", book, "Base 1,979000.0", status=2)


def test_a_latitude_with_the_wrong_sign(cli, saved):
    book = survey("ABCA", longitude=-69.0, latitude=[-33, -33.1, 33.2, -33]).to_csv(index=False)
    assert "latitude of C seems" in cli("readings", saved(book), "--out", "readings.gpkg")


@pytest.mark.parametrize("size", [0.3, -98.0])
def test_a_jump_in_mid_loop(network, size):
    book = survey("ABCDABCDABCDA", noise=0.004, drift=0.005, errors=[0] * 6 + [size] * 7, meter="X")

    def worst():
        gravity = table("out/stations.csv")["gravity"]
        return np.abs(gravity - [979_000, 979_200, 979_100, 979_050]).max()

    said = network("adjust", book)
    assert 'Declare it with --tare "X@2024-03-10T18:00:00Z"' in said
    assert worst() < 0.01
    tare = "--tare", "X@2024-03-10 14:30", "--utc-offset", -3
    assert "Warning" not in network("adjust", book, "A,979000", *tare)
    assert worst() < 0.01


def test_the_contractors_survey_gives_the_true_gravity_as_a_layer_for_maps(cli):
    folder = SAMPLES / "contractor"
    options = {"table": "dial_table.csv", "fixed": "base.csv", "stations": "stations.csv"}
    words = [word for name, file in options.items() for word in (f"--{name}", folder / file)]
    words += ["--utc-offset", -3, "--crs", "EPSG:22193", "--out", "out"]
    cli("adjust", folder / "field_book.csv", *words)
    stations = geogis.compute_anomalies(geogis.read_stations("out/stations.csv"))
    truth = runpy.run_path(str(SAMPLES / "curaco/make.py"))["bouguer"]
    errors = stations["bouguer"] - truth(stations.geometry.x, stations.geometry.y)
    assert errors.std() < 0.012
    assert (errors.abs() < 3 * stations["gravity_sd"] + 0.005).all()


def test_coordinates_keep_their_datum(cli, network):
    """Campo Inchauspe's own degrees lie 200 m from those of WGS 84."""
    book = survey("ABA", easting=[2_500_000, 2_501_000, 2_500_000], northing=6_360_000)
    network("adjust", book, "A,979000", "--crs", "EPSG:22192")
    stations = geogis.read_stations("out/stations.csv")
    assert stations.crs == "EPSG:22192"
    assert list(stations.geometry.x) == pytest.approx([2_500_000, 2_501_000], abs=0.01, rel=0)
    cli("readings", "book.csv", "--crs", "EPSG:22192", "--out", "readings.gpkg")
    point = gpd.read_file("readings.gpkg").to_crs("EPSG:22182").geometry[0]
    assert (point.x, point.y) == pytest.approx((2_499_910.57, 6_359_793.97), abs=1, rel=0)


def test_stations_on_a_local_plane(network, saved):
    stations = saved("station,x,y,parent\nA,0,0,\nB,30,40,A\n", "list.csv")
    network("adjust", survey("ABA"), "A,979000", "--stations", stations, "--crs", "local")
    assert gpd.read_file("out/network.gpkg", layer="ties").length[0] == 50


def test_one_workbook_as_book_and_list_of_stations(cli):
    folder = shared("field/gsolve")
    book, fixed = (
        folder / "calibration" / name
        for name in ("G106-Data23Nov2018.xlsx", "base_stations_calibration.csv")
    )
    words = ["--table", folder / "tables/G106.csv", "--rebuild-table", "--tide", "longman"]
    words += ["--tide-factor", 1.2, "--occupation-gap", 0, "--weighting", "equal", "--keep-all"]
    cli("calibrate", book, "--stations", book, "--fixed", fixed, *words, "--out", "out")
    assert table("out/meters.csv")["scale"][0] == pytest.approx(1.0014875, abs=2.4e-6)


def test_report_and_sheets_in_spanish_keep_names_as_text(network, saved, tmp_path):
    name, picture = "<script>$x^$", io.BytesIO()
    imsave(picture, np.zeros((2, 2)))
    (tmp_path / "f.png").write_bytes(picture.getvalue())
    stations = saved(
        f"estación,padre,lon,lat,descripción,foto\nA,,-69,-33,Pilar,fixed.csv\n"
        f"{name},A,-69,-32.999,Junto al mástil,f.png\n",
        "list.csv",
    )
    book = survey("AFAFAFAFAFA", noise=0.004, errors=[0, 0, 0, 0.5]).replace({"F": name})
    said = network("adjust", book, "A,979000", "--stations", stations, "--language", "es")
    assert "Se omiten estas fotografías: A 'fixed.csv'" in said
    report, sheets = (Path(f"out/{page}.html").read_text("utf-8") for page in ("report", "sheets"))
    assert "<script>" not in report + sheets
    assert all(text in report for text in ("Observaciones rechazadas", "book.csv:5", "de cierre"))
    assert all(text in sheets for text in ("Junto al mástil", "111 m, 0.0°", "&lt;script&gt;"))
    assert (report.count("<img"), sheets.count("<img")) == (3, 3)
