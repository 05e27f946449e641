"""The user's own columns come back as they went in."""

import csv
from pathlib import Path

import pytest

import geogis
from tests.support import CRS
from tests.survey.campaigns import survey

OWN = {
    "station": ["A", "#2", "# 3", "Junín"],
    "sheet": ["3.10", "3.1", "3.20", "4.5"],
    "benchmark": ["12E3", "451", "7", "8"],
    "country": ["NA", "NA", "NA", "NA"],
    "remark": ["NA", "none", "wind", "-"],
    "visit": ["1", "", "+3", "NA"],
    "mixed": ["1.50", "NA", "see book", "2"],
    "depth": ["0.50", "10.00", "1e-5", "0.125"],
    "easting": ["3390000.00", "3390100.50", "3390200", "3390300.25"],
    "northing": ["5740000.0"] * 4,
    "height": ["390.950", "387.60", "377", "380.1"],
    "gravity": ["979946.370"] * 4,
}


def columns(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return {cells[0]: list(cells[1:]) for cells in zip(*csv.reader(file), strict=True)}


@pytest.fixture
def own(saved):
    rows = [OWN, *zip(*OWN.values(), strict=True)]
    return saved("".join(",".join(row) + "\n" for row in rows))


def test_through_two_tools(own, cli):
    cli("anomalies", own, "--crs", CRS, "--out", "a.csv")
    cli("convert", "a.csv", "--out", "b.csv")
    for name in ("a.csv", "b.csv"):
        assert {key: columns(name)[key] for key in OWN} == OWN


@pytest.mark.usefixtures("no_network_figures")
@pytest.mark.parametrize("tool", ["adjust", "gravity-change"])
def test_the_list_of_stations_through_an_adjustment(tool, saved, cli):
    """B is not read, so the rows below it move up."""
    listed = saved("station,depth,visit\nD,0.50,+3\nB,1.0,NA\nC,10.00,NA\nA,1e-5,2\n")
    for day in (0, 5 if tool == "adjust" else 100):
        survey("ACDA", start=24 * day, meter="M").to_csv(f"{day}.txt", index=False)
    options = "--stations", listed, "--tide", "none", "--datum", "free", "--out", "out"
    cli(tool, *sorted(Path().glob("*.txt")), *options)
    written = columns("out/stations.csv")
    assert (written["depth"], written["visit"]) == (["0.50", "10.00", "1e-5"], ["+3", "NA", "2"])


@pytest.mark.parametrize("suffix", ["gpkg", "xlsx", "parquet"])
def test_labels_stay_text_and_measures_stay_numbers(suffix, own, tmp_path):
    geogis.write_layer(geogis.read_stations(own, CRS), tmp_path / f"a.{suffix}")
    back = geogis.read_stations(tmp_path / f"a.{suffix}")
    for name in ("station", "sheet", "benchmark", "country", "remark"):
        assert list(back[name]) == OWN[name]
    assert list(back["depth"]) == [0.5, 10, 1e-5, 0.125]


def test_a_number_that_changed_or_moved_never_gets_an_old_spelling(own, tmp_path):
    stations = geogis.read_stations(own, CRS)[::-1].reset_index(drop=True)
    geogis.write_layer(stations.assign(depth=stations["depth"] * 2), tmp_path / "a.csv")
    written = columns(tmp_path / "a.csv")
    assert list(map(float, written["depth"])) == [0.25, 2e-5, 20, 1]
    assert list(map(float, written["height"])) == [380.1, 377, 387.6, 390.95]


def test_a_name_that_starts_with_a_hash_survives_a_csv(own, tmp_path):
    names = ["#A", "B", "#B", "C"]
    geogis.write_layer(geogis.read_stations(own, CRS).assign(station=names), tmp_path / "a.csv")
    assert list(geogis.read_stations(tmp_path / "a.csv")["station"]) == names


def test_a_hash_before_a_repeated_station_sets_its_row_aside(saved):
    text = "station,x,y\n1,10.5,20.5\n{},11.5,20.5\n2,12.5,20.5\n"
    with pytest.warns(geogis.GeogisWarning, match="left out: line 3"):
        assert len(geogis.read_table(saved(text.format("#2")))) == 2
    with pytest.warns(geogis.GeogisWarning, match="part of the station's name"):
        assert len(geogis.read_table(saved(text.format("#3")))) == 3


def test_names_that_look_the_same_are_one_station(saved):
    names = ["San Mart\u00edn", "San Marti\u0301n", "San\u00a0Mart\u00edn", "San Mart\u00edn\u200b"]
    table = geogis.read_table(saved("station,g\n" + "".join(f"{name},1.5\n" for name in names)))
    assert set(table["station"]) == {names[0]}


def test_a_decimal_mark_that_the_file_contradicts_is_named(saved):
    with pytest.warns(geogis.GeogisWarning, match="`decimal` had no effect"):
        table = geogis.read_table(saved("station,cota\nA,12.5\nB,1.250\n"), decimal="comma")
    assert list(table["cota"]) == [12.5, 1.25]
    with pytest.warns(geogis.GeogisWarning, match="other numbers have the other mark"):
        geogis.read_table(saved("station,cota,g\nA,12.5,1.250\n"), decimal="comma")


def test_whole_numbers_with_a_blank_stay_whole_through_a_layer(own, cli):
    stations = geogis.read_stations(own, CRS)
    geogis.write_layer(stations.assign(visit=stations["visit"].astype("Int64")), "a.gpkg")
    for name in ("b.csv", "b.xlsx", "b.shp", "b.gpkg", "b.geojson"):
        cli("anomalies", "a.gpkg", "--out", name)
    assert columns("b.csv")["visit"] == ["1", "", "3", ""]
    assert geogis.read_table("b.gpkg")["visit"].dtype == "Int64"
