"""The tables of geological surveys, receivers and Google Earth."""

import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest

import geogis
from tests.support import CRS, shared, stations_at

DFN = """DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76
DEFN 1 ST=RECD,RT=;SITE:A6
DEFN 2 ST=RECD,RT=;EASTING:F9.1:UNIT=m;NORTHING:F9.1:UNIT=m
DEFN 3 ST=RECD,RT=;ELEV:F6.1:NULL=-99.9,UNITS=ft,NAME=Height, of the ground
DEFN 4 ST=RECD,RT=;GRAV:F10.2:UNIT=um/s^2
DEFN 5 ST=RECD,RT=;TC:2I3:NULL=-9;END DEFN
DEFN 1 ST=RECD,RT=PROJ;RT:A4
DEFN 2 ST=RECD,RT=PROJ;COORDSYS:A40:NAME=GDA94 / MGA zone 54, Projection name
DEFN 3 ST=RECD,RT=PROJ;END DEFN
"""
DAT = """COMM made up
Pit 1  500000.06400000.01000.09795000.00  1 -9
007    501000.06401000.0-99.909795010.50100200
"""


def test_aseg_gdf2_fields_that_touch_with_nulls_arrays_units_and_a_projection(saved):
    saved(DFN, "a.DFN")
    stations = geogis.read_stations(saved(DAT, "a.dat"))
    assert stations.crs == "EPSG:28354"
    assert list(stations["station"]) == ["Pit 1", "007"]
    assert list(stations.geometry.y) == [6_400_000, 6_401_000]
    np.testing.assert_array_equal(stations[["TC_1", "TC_2"]], [[1, np.nan], [100, 200]])
    with pytest.warns(geogis.GeogisWarning, match="line 3"):
        reduced = geogis.compute_anomalies(stations)
    assert list(reduced["gravity_used"]) == pytest.approx([979_500, 979_501.05])
    # The slab of 1000 ft, at 0.1119 mGal/m.
    assert reduced["free_air"][0] - reduced["bouguer"][0] == pytest.approx(34.1, abs=0.5)
    for lost in range(2, 40):
        with pytest.raises(geogis.InputError, match=r"Line 3 .* cut short"):
            geogis.read_table(saved(DAT[:-lost], "a.dat"))


@pytest.mark.parametrize("suffix", ["dat", "dfn"])
def test_aseg_example_in_fixed_widths(suffix):
    path = shared(f"maps/aseg_gdf2/LooneyTunesValley_1930.{suffix}")
    stations, on_grid = geogis.read_stations(path), geogis.read_stations(path, 28354)
    assert (len(stations), stations.crs) == (50, "EPSG:4283")
    first = stations.iloc[0]
    assert (first["station"], first["TYPE"], first["height"]) == ("3064", "FIELD", 114.43)
    assert stations["DIFFEASTM"].isna().any()
    # The file has each place twice.
    moved = pyproj.Transformer.from_crs(4283, 28354, always_xy=True).transform(
        stations.geometry.x, stations.geometry.y
    )
    np.testing.assert_allclose(np.transpose(moved), on_grid.get_coordinates(), atol=0.01)
    reduced = geogis.compute_anomalies(stations, gravity="OBSG84MGAL", standard="grs67")
    np.testing.assert_allclose(reduced["free_air"], stations["GFAAMGAL"], atol=0.9)


def test_aseg_example_with_tabs_gives_its_published_free_air_anomaly():
    stations = geogis.read_stations(shared("maps/aseg_gdf2/Springfield_1989.dat"))
    assert (stations.crs, stations.geometry[0].coords[0]) == ("EPSG:4283", (146.10014, -32.214795))
    with pytest.warns(geogis.GeogisWarning, match="ellipsoidal"):
        reduced = geogis.compute_anomalies(stations)
    np.testing.assert_allclose(reduced["free_air"], stations["F_A_Anom"] / 10, atol=0.05)


def test_geosoft_xyz_keeps_its_lines_and_blanks(saved):
    text = (
        "/ XYZ EXPORT [01/02/2024]\n/   X  Y  Mag\n/ === === ===\n/ one more remark\n//Flight 3\n"
        "Line  0100.10\n 10.5 20.5 1.25\n 11.5 20.5 *\n//Date 2024/01/02\nTie 900\n 12.5 21.5 3.5\n"
    )
    table = geogis.read_table(saved(text, "a.xyz"))
    assert list(table.columns) == ["X", "Y", "Mag", "line", "line_type"]
    assert list(table["line"]) == ["0100.10", "0100.10", "900"]
    np.testing.assert_array_equal(table["Mag"], [1.25, np.nan, 3.5])
    with pytest.raises(geogis.InputError, match="Line 11"):
        geogis.read_table(saved(text[:-5], "a.xyz"))


@pytest.mark.parametrize(
    "header",
    [
        "id,LATD,LATM,LOND,LONM",
        "id,LAT,MIN,LON,MIN",
        "id,latitude,minutes,longitude,minutes",
        "id,Latitud,',Longitud,'",
        "id,lat,lat_min,lon,lon_min",
        "id,grados_lat,min_lat,grados_lon,min_lon",
        "id,Latitud,,Longitud,",
    ],
)
def test_minutes_in_their_own_column_are_never_dropped(header, saved, tmp_path):
    stations = geogis.read_stations(saved(f"{header}\nA,19,30.0,-99,15\nB,-0,45,-99,7.5\n"), 4326)
    geogis.write_layer(stations, tmp_path / "again.csv")
    for found in (stations, geogis.read_stations(tmp_path / "again.csv")):
        assert found.get_coordinates().to_numpy().tolist() == [[-99.25, 19.5], [-99.125, -0.75]]


def test_decimal_degrees_in_a_form_that_has_cells_for_minutes(saved):
    rows = "lat_g,lat_m,lon_g,lon_m\n-22.75,0,-43.25,0\n-22,30,-44,6\n-23.125,,-44.5,\n"
    stations = geogis.read_stations(saved(rows), 4326)
    assert list(stations.geometry.y) == pytest.approx([-22.75, -22.5, -23.125])
    assert list(stations.geometry.x) == pytest.approx([-43.25, -44.1, -44.5])


def test_seconds_and_sides_follow_the_minutes(saved):
    text = "id lat min seg hem lon min seg hem\nA 34 30 36 S 58 15 18 O\n"
    point = geogis.read_stations(saved(text), 4326).geometry[0]
    assert (point.x, point.y) == pytest.approx((-58.255, -34.51))


def test_four_bare_numbers_get_the_likely_options(saved):
    path = saved("-38.5849 -66.7 410.5 979950.1\n-38.6011 -66.8 420.5 979951.2\n")
    with pytest.raises(geogis.InputError, match="likely: `x` column_2 `y` column_1"):
        geogis.read_stations(path, 4221)


def folder(name, *places):
    marks = "".join(
        f"<Placemark><name>{label}</name><Point><coordinates>{at}</coordinates></Point></Placemark>"
        for label, at in places
    )
    return f"<Folder><name>{name}</name>{marks}</Folder>"


def test_kmz_gives_every_folder_of_its_main_document_and_no_height_for_the_ground(tmp_path):
    page = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'
    days = folder("lunes", ("A", "-66,-38,0")) + folder("martes", ("007", "-67,-39,0"))
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("files/other.kml", page.format(folder("x", ("X", "1,1"))))
        archive.writestr("doc.kml", page.format(days))
    stations = geogis.read_stations(tmp_path / "a.kmz")
    assert list(stations["station"]) == ["A", "007"]
    assert list(stations["folder"]) == ["lunes", "martes"]
    assert list(stations.geometry.x) == [-66, -67]
    assert not stations.has_z.any()


def test_gpx_waypoints_have_names_and_heights(saved):
    text = (
        '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
        '<wpt lat="-38.5" lon="-66.25">'
        '<ele>412.5</ele><name>007</name></wpt><trk><trkseg><trkpt lat="1" lon="1"/>'
        '<trkpt lat="2" lon="2"/></trkseg></trk></gpx>'
    )
    stations = geogis.read_stations(saved(text, "a.gpx"))
    assert set(stations.columns) == {"name", "ele", "station", "geometry"}
    assert (stations["station"][0], stations["ele"][0], stations.geometry[0].y) == (
        "007",
        412.5,
        -38.5,
    )


def test_points_go_to_dxf_with_their_names_and_heights(tmp_path):
    names = ["007", 'Peñón "Sur" 2', "a;b,c)"]
    stations = stations_at([0, 100, 200], [0, 0, 50], station=names)
    geogis.write_layer(stations.assign(**{"cota (pies)": [1000, 2000, None]}), tmp_path / "a.dxf")
    drawing = pyogrio.read_dataframe(tmp_path / "a.dxf")
    assert list(drawing["Layer"]) == ["stations"] * 3 + ["station_names"] * 3
    assert list(drawing.geometry.z[:2]) == pytest.approx([304.8, 609.6])
    back = geogis.read_stations(tmp_path / "a.dxf")
    assert (list(back["station"]), back.crs) == (names, CRS)
    assert back.distance(stations).max() == 0
