"""The commands of well logs, run for their numbers."""

import runpy
from pathlib import Path

import geopandas as gpd
import lasio
import pandas as pd
import pytest

import geogis
from tests.support import CRS, SAMPLES, stations_at

FOLDER = SAMPLES / "wells"


@pytest.fixture(scope="module")
def made():
    return runpy.run_path(str(FOLDER / "make.py"))


@pytest.fixture
def no_report(monkeypatch):
    """The tool's example draws it."""
    monkeypatch.setattr("geogis.reports.other_methods.wells.pressure_blocks", lambda result: [])


def test_porosity_of_a_log_is_a_las_file_that_lasio_reads(cli, made):
    core = "--core", FOLDER / "core.csv", "--report", "r.html"
    said = cli("porosity", FOLDER / "W1.las", "--from", "sonic", *core, "--out", "p.las")
    las, sand = lasio.read("p.las"), made["SAND"]
    assert las["POROSITY"][sand] == pytest.approx(made["SAND_POROSITY"][sand], abs=0.025)
    assert (las.well["WELL"].value, las.well["STEP"].value) == ("W1", 4)
    assert (las.curves["DT"].unit, las.curves["POROSITY"].unit) == ("US/F", "V/V")
    assert "plugs" in said
    cli("porosity", "p.las", "--matrix", 2710, "--out", "again.las")
    again = lasio.read("again.las")
    assert again["POROSITY"] == pytest.approx((2.71 - las["RHOB"]) / 1.71)
    assert again["POROSITY_INPUT"] == pytest.approx(las["POROSITY"])
    assert "--from sonic" in Path("r.html").read_text(encoding="utf-8")


def test_porosity_of_a_raster_of_impedance(tmp_path):
    out = tmp_path / "p.tif"
    geogis.run("porosity", FOLDER / "impedance.tif", from_="impedance", gardner="310,0.25", out=out)
    values = geogis.read_raster(out).values
    assert (values.min(), values.max()) == pytest.approx((0.16, 0.28), abs=1e-4)


def test_pore_pressure_of_three_wells_makes_a_layer(cli, made, no_report):
    places = "--stations", FOLDER / "stations.csv", "--crs", CRS, "--at", 2500
    options = "--normal", "400,1800", "--top-density", 1900, "--pressures", FOLDER / "pressures.csv"
    cli("pore-pressure", *sorted(FOLDER.glob("*.las")), *places, *options, "--out", "o")
    wells = gpd.read_file("o/wells.gpkg")
    true = [made["pore_pressure"](2500, excess) for _, _, excess in made["WELLS"].values()]
    assert list(wells["pore_pressure"]) == pytest.approx(true, abs=1)
    assert (wells["pore_pressure_low"].lt(true) & wells["pore_pressure_high"].gt(true)).all()
    assert list(pd.read_csv("o/trends.csv").query("used")["exponent"]) == pytest.approx(
        [3.5] * 3, abs=0.4
    )


def test_a_located_log_needs_no_stations(run, no_report):
    log = stations_at([0, 0], [0, 0], tvd=[0, 1800], velocity=2600, density=2200)
    line = "pore-pressure log.gpkg --method fillippone --v-min 1500 --v-max 5000 --at 1800"
    wells = run(line, "o/wells.gpkg", log=log)
    assert wells["pore_pressure"][0] == pytest.approx(26.629, abs=5e-4)
    assert wells.geometry[0] == log.geometry[0]
