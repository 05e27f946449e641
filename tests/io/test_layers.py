import csv
import json
import subprocess

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest

import geogis
from tests.support import CRS, grid_of, program, stations_at

NAMES = ["007", "=SUM(A1)", "<script>ñ", "@x"]


def survey():
    return stations_at(
        [0.123456789, 100, 200, 300],
        [1 / 3, 5, 6, 7],
        station=NAMES,
        complete_bouguer=[-1.123456789012, 2, np.nan, 4],
        complete_bouguer_sd=[0.1, 0.2, 0.3, 0.4],
        observación_del_día=["-a", None, "+b", "'=c"],
        fid=[5, 5, 6, 7],
    )


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "xlsx", "shp", "parquet", "geojson"])
def test_round_trip_keeps_columns_order_place_and_crs(suffix, tmp_path):
    stations, path = survey(), tmp_path / f"estación 1.{suffix}"
    geogis.write_layer(stations, path)
    back = geogis.read_stations(path)
    assert back.crs == CRS
    assert back.distance(stations).max() < 1e-8
    for column in stations.columns.drop("geometry"):
        ours, theirs = (frame[column].astype(object).fillna("") for frame in (stations, back))
        assert list(theirs) == pytest.approx(list(ours), abs=1e-12)


def test_a_table_keeps_the_third_coordinate(tmp_path):
    for crs, names, place in (
        (4978, ["x", "y", "z"], [2_755_000.5, -4_475_000.0, -3_602_000.0]),
        (4979, ["longitude", "latitude", "z"], [-58.0, -34.0, 25.5]),
    ):
        points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*np.c_[place]), crs=crs)
        geogis.write_layer(points, tmp_path / f"{crs}.csv")
        assert pd.read_csv(tmp_path / f"{crs}.csv")[names].iloc[0].tolist() == place


def test_formulas_stay_text_in_spreadsheets(tmp_path):
    for suffix in ("csv", "xlsx"):
        geogis.write_layer(survey().rename(columns={"fid": "=1+1"}), tmp_path / f"a.{suffix}")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        assert not any(
            cell.startswith(("=", "@", "+", "-a")) for row in csv.reader(file) for cell in row
        )
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(n, "s") for n in NAMES]


def test_mixed_columns_twin_names_and_rows_without_a_place_survive_a_geopackage(tmp_path):
    stations = survey().assign(H=[1.5, "abc", None, 2], h=[1, 2, 3, 4], empty=None)
    stations.loc[1, "geometry"] = None
    geogis.write_layer(stations, tmp_path / "a.gpkg")
    back = gpd.read_file(tmp_path / "a.gpkg")
    assert list(back["H_2"].fillna("")) == ["1.5", "abc", "", "2"]
    assert list(back["h"]) == [1, 2, 3, 4]
    assert list(back.geometry.isna()) == [False, True, False, False]


def test_dxf_contours_lie_at_their_level_on_layers_by_kind(tmp_path):
    lines = geogis.contour(grid_of(lambda x, y: x + 5), 500)
    geogis.write_layer(lines, tmp_path / "a.dxf")
    words = [program("ogr2ogr"), "-f", "GeoJSON", "/vsistdout/", tmp_path / "a.dxf"]
    features = json.loads(subprocess.run(words, check=True, capture_output=True).stdout)["features"]
    for feature, line in zip(features, lines.itertuples(), strict=True):
        assert feature["geometry"]["coordinates"][0] == [*line.geometry.coords[0], line.level]
        assert feature["properties"]["Layer"] == ("index_contours" if line.is_index else "contours")
    assert geogis.read_layer(tmp_path / "a.dxf").crs == CRS


def test_kml_is_labelled_and_only_in_wgs84(tmp_path):
    with pytest.raises(geogis.CrsError, match="EPSG:4326"):
        geogis.write_layer(survey(), tmp_path / "a.kml")
    stations = survey().to_crs(4326)
    geogis.write_layer(stations, tmp_path / "a.kml")
    back = pyogrio.read_dataframe(tmp_path / "a.kml")
    assert list(back["Name"]) == NAMES
    assert back.get_coordinates().to_numpy() == pytest.approx(stations.get_coordinates(), abs=1e-11)
    assert "-1.123456789012" in (tmp_path / "a.kml").read_text(encoding="utf-8")


def test_a_layer_with_no_rows_and_a_table_with_no_geometry(tmp_path):
    geogis.write_layer(survey()[:0], tmp_path / "a.gpkg")
    assert pyogrio.read_info(tmp_path / "a.gpkg")["features"] == 0
    table = pd.DataFrame({"meter": ["G-13"], "scale": [1.0005]})
    geogis.write_layer(table, tmp_path / "b.gpkg")
    assert geogis.read_table(tmp_path / "b.gpkg")["scale"][0] == 1.0005
    with pytest.raises(geogis.OutputError, match=r"\.gpkg, \.csv"):
        geogis.write_layer(table, tmp_path / "b.shp")


def test_side_file_of_format_1_opens_and_a_later_one_is_refused(saved):
    path = saved("station,easting,northing\nA,3390000,5740000\n")
    saved('{"format_version": 1, "crs": "EPSG:22193", "made_by": {}}', "table.csv.geogis.json")
    assert geogis.read_stations(path).crs == CRS
    saved('{"format_version": 2}', "table.csv.geogis.json")
    with pytest.raises(geogis.InputError, match="later geogis"):
        geogis.read_stations(path)
