"""A side file holds for the content that it was written with, and a .prj for all its namesakes."""

import json
from pathlib import Path

import pandas as pd
import pyproj
import pytest

import geogis
from tests.support import CRS, grid_of, stations_at

GRID, STATIONS = grid_of(lambda x, y: x, 5), stations_at([0, 10, 20], [0.123, 5, 9], g=[1, 2, 3])
OTHER = geogis.Grid(GRID.values + 1, GRID.transform, "EPSG:5345", "nT")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["a.grd", "a.asc", "a.xyz"])
def test_a_raster_that_another_program_replaced_loses_the_old_crs_and_unit(name, tmp_path):
    path, other = tmp_path / name, tmp_path / "other" / name
    geogis.write_raster(GRID, path)
    geogis.write_raster(OTHER, other)
    other.replace(path)
    with pytest.warns(geogis.GeogisWarning, match="has changed since.*`crs`"):
        grid = geogis.read_raster(path)
    assert (grid.crs, grid.unit) == (None, "")
    assert geogis.read_raster(path, 5345).crs == OTHER.crs
    other.with_suffix(".prj").replace(path.with_suffix(".prj"))
    assert geogis.read_raster(path).crs.name == OTHER.crs.name


@pytest.mark.parametrize("with_digest", [True, False])
def test_a_prj_that_disagrees_with_the_side_file_is_settled_by_the_user(with_digest, tmp_path):
    geogis.write_raster(GRID, path := tmp_path / "a.grd")
    record = json.loads((side := tmp_path / "a.grd.geogis.json").read_text(encoding="utf-8"))
    side.write_text(json.dumps({k: v for k, v in record.items() if with_digest or k != "sha256"}))
    (tmp_path / "a.prj").write_text(pyproj.CRS(5345).to_wkt("WKT1_ESRI"))
    with pytest.raises(geogis.CrsError, match=r"Campo Inchauspe.*POSGAR 2007.*`crs`"):
        geogis.read_raster(path)
    assert [geogis.read_raster(path, code).crs.to_epsg() for code in (5345, 22193)] == [5345, 22193]


def test_an_edited_table_keeps_its_crs_and_a_replaced_one_does_not(tmp_path):
    geogis.write_layer(STATIONS, path := tmp_path / "a.csv")
    table = pd.read_csv(path)
    table[1:].assign(verdict="keep").round(2).to_csv(path, index=False, sep=";", decimal=",")
    assert geogis.read_stations(path).crs == CRS
    table.assign(easting=table["easting"] - 90).to_csv(path, index=False)
    with pytest.raises(geogis.CrsError, match=r"has changed since.*`crs`"):
        geogis.read_stations(path)
    assert geogis.read_stations(path, 5345).crs == "EPSG:5345"


@pytest.mark.parametrize(
    "entry",
    [
        '"crs": 5',
        '"crs": "x"',
        '"made_by": [1]',
        '"unit": {}',
        '"columns": {"a": 1}',
        '"points": [1]',
    ],
)
def test_a_malformed_side_file_is_named(entry, saved):
    for name, read in (("a.csv", geogis.read_stations), ("a.xyz", geogis.read_raster)):
        saved(f'{{"format_version": 1, {entry}}}', f"{name}.geogis.json")
        with pytest.raises(geogis.InputError, match=r"geogis\.json is damaged"):
            read(saved("x,y,z\n0,0,1\n0,1,1\n1,0,1\n1,1,1\n", name))


@pytest.mark.parametrize(
    "history", ["5", "[5]", "[{}]", '[{"operation": 5, "operation_accuracy": "x"}]']
)
def test_a_malformed_history_is_left_out(history, cli):
    geogis.write_layer(STATIONS, "a.csv")
    made = f'{{"operation": "x", "operation_history": {history}}}'
    Path("a.csv.geogis.json").write_text(f'{{"format_version": 1, "made_by": {made}}}')
    words = "transform", "a.csv", "--crs", CRS, "--to", 5345, "--out", "b.csv"
    cli(*words)
    record = json.loads(Path("b.csv.geogis.json").read_text(encoding="utf-8"))["made_by"]
    assert (len(record["operation_history"]), record["operation_accuracy"]) == (1, 5)


def test_no_output_relabels_an_input_or_a_neighbour(cli):
    geogis.write_layer(STATIONS, "a.shp")
    geogis.write_layer(STATIONS, "b.gpkg")
    geogis.write_raster(OTHER, "c.tif")
    before = contents()
    for words in (
        "transform a.shp --to 5345 --out a.dxf",
        "transform b.gpkg --to 5345 --out a.dxf",
        "convert c.tif --out a.grd",
    ):
        assert "a.prj, which would change a.shp" in cli(*words.split(), "--overwrite", status=2)
        assert contents() == before
    cli("convert", "a.shp", "--out", "a.dxf")  # The same CRS may share it.
    assert before.items() <= contents().items()


def test_a_neighbour_without_a_prj_gets_none(cli):
    geogis.write_layer(STATIONS, "a.shp")
    Path("a.prj").unlink()
    said = cli("transform", "a.shp", "--crs", CRS, "--to", 5345, "--out", "a.dxf")
    assert "gets no .prj" in said
    assert not Path("a.prj").exists()
    assert geogis.read_layer("a.dxf").crs == "EPSG:5345"


def test_a_prj_goes_with_the_file_that_it_described(tmp_path):
    geogis.write_raster(GRID, path := tmp_path / "a.asc")
    geogis.write_raster(OTHER, path, overwrite=True)
    assert "POSGAR" in (tmp_path / "a.prj").read_text()
    geogis.write_raster(geogis.Grid(GRID.values, GRID.transform, None), path, overwrite=True)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.asc", "a.asc.geogis.json"]


def test_two_steps_of_a_project_cannot_share_a_prj_that_differs(cli):
    geogis.write_layer(STATIONS, "s.gpkg")
    geogis.write_raster(OTHER, "g.tif")
    step = '[[step]]\ntool = "convert"\ninput = "{}"\nout = "{}"\n'
    steps = step.format("s.gpkg", "a.shp") + step.format("g.tif", "a.grd")
    Path("p.toml").write_text("format_version = 1\n" + steps)
    assert "Step 2 (convert): a.grd needs its own a.prj" in cli(
        "project", "p.toml", "--out", "r", status=2
    )
    assert not Path("r").exists()
    geogis.write_raster(GRID, "g.tif", overwrite=True)
    cli("project", "p.toml", "--out", "r")
    cli("project", "p.toml", "--out", "r", "--overwrite")
    assert geogis.read_layer("r/a.shp").crs == geogis.read_raster("r/a.grd").crs == CRS


def test_reading_leaves_nothing_beside_the_input(cli):
    names = ["a.gpkg", "b.shp", "c.geojson", "d.dxf"]
    for name in names:
        geogis.write_layer(STATIONS, name)
    geogis.write_raster(GRID, "e.tif")
    before = contents()
    for name in names:
        geogis.read_stations(name)
    geogis.read_raster("e.tif")
    assert contents() == before


def test_a_prj_written_for_an_output_is_not_taken_for_the_input(cli):
    geogis.write_raster(geogis.Grid(GRID.values, GRID.transform, None), "a.tif")
    cli("transform", "a.tif", "--crs", CRS, "--to", 5345, "--out", "a.grd")
    assert geogis.read_raster("a.tif").crs is None


def test_a_side_file_whose_table_was_deleted_is_in_nobodys_way(tmp_path):
    geogis.write_layer(STATIONS, path := tmp_path / "a.csv")
    path.unlink()
    geogis.write_layer(STATIONS.set_crs(5345, allow_override=True), path)
    assert geogis.read_stations(path).crs == "EPSG:5345"
