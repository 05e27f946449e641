"""Positions as GPS receivers and field books give them."""

import zipfile

import pytest

import geogis

GPX = """<?xml version="1.0"?>
<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="-38.5" lon="-67.25"><ele>412.5</ele><name>007</name></wpt></gpx>"""
KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>empty</name></Folder><Folder><name>day 1</name><Placemark><name>007</name>
<Point><coordinates>-67.25,-38.5,412.5</coordinates></Point></Placemark></Folder></Document></kml>"""


def place(stations):
    return stations.geometry[0].x, stations.geometry[0].y


def test_gpx_and_kmz(saved, tmp_path):
    with zipfile.ZipFile(tmp_path / "marks.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    for path in (saved(GPX, "marks.gpx"), tmp_path / "marks.kmz"):
        stations = geogis.read_stations(path)
        assert (stations["station"][0], *place(stations)) == ("007", -67.25, -38.5)
        ground = geogis.to_local(stations, (-67.25, -38.5, 400))
        assert ground["local_up"][0] == pytest.approx(12.5)


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("34-36-52.1S", -(34 + 36 / 60 + 52.1 / 3600)),
        ("-34-36-52.1", -(34 + 36 / 60 + 52.1 / 3600)),
        ("19°25'10\" LN", 19 + 25 / 60 + 10 / 3600),
        ("99°08'00\" LO", -(99 + 8 / 60)),
        ("99° 08' Long. W", -(99 + 8 / 60)),
        ("19°25'10s", 19 + 25 / 60 + 10 / 3600),
        ("19°25'10S", -(19 + 25 / 60 + 10 / 3600)),
    ],
)
def test_angles(text, degrees):
    assert geogis.parse_angle(text) == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lat_g,lat_m,lat_s,lon_g,lon_m,lon_s\n38,30,0,67,14,60", {"hemisphere": "SW"}),
        ("lat_g,lat_m,lat_s,lon_g,lon_m,lon_s\n-38,29,60,-67,15,0", {}),
        ("Lat deg,Lat min,Lat hem,Lon deg,Lon min,Lon hem\n38,30.0,S,67,15.0,O", {}),
        ("latitud,longitud\n383000,671500", {"angles": "ddmmss", "hemisphere": "SW"}),
        ("latitud,longitud\n-38.5,67.25", {"hemisphere": "SW"}),
    ],
)
def test_split_and_unsigned_angles(text, options, saved):
    assert place(geogis.read_stations(saved(text), 4221, **options)) == pytest.approx(
        (-67.25, -38.5)
    )


def test_the_advice_is_what_makes_the_angles_fit(saved):
    with pytest.raises(geogis.CrsError, match="fit with `angles` ddmmss, `hemisphere` NW"):
        geogis.read_stations(saved("latitud,longitud\n192510,990800"), 6365)
    with pytest.raises(geogis.CrsError, match="fit with `hemisphere` SW"):
        geogis.read_stations(saved("latitud,longitud\n38.5,67.25"), 4221)
