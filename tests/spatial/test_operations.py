"""The choice of one operation, and the user's own."""

import json
import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Geod, Transformer
from pyproj.crs import CoordinateOperation

import geogis
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.given_operation import recorded_shift, typed_shift

ZONE_2 = "+proj=tmerc +lat_0=-90 +lon_0=-69 +x_0=2500000 +ellps=intl"
POSGAR = pytest.approx((2499910.57, 6359793.97), abs=0.005)
VERSION_1 = """{"format_version": 1, "model": "translation", "convention": null,
 "parameters": {"tx": -148, "ty": 136, "tz": 90}, "units": {"tx": "m", "ty": "m", "tz": "m"},
 "source_crs": "EPSG:22192", "target_crs": "EPSG:4694", "accuracy": 0.4,
 "bounds": [-70.0, -34.0, -68.0, -32.0], "uses_heights": false}"""
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=120)


def points(crs, *coordinates):
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(*map(np.atleast_1d, coordinates), crs=crs))


def place(layer):
    return layer.geometry[0].coords[0]


def test_the_operation_and_its_accuracy_are_said_and_stored(cli, saved):
    path = saved("E,N\n2500000,6360000\n")
    said = cli("transform", path, "--crs", "EPSG:22192", "--to", "EPSG:22182", "--out", "o.gpkg")
    assert "Campo Inchauspe to POSGAR 94 (1) [EPSG:15782; accuracy 5 m; Argentina" in said
    assert place(gpd.read_file("o.gpkg")) == POSGAR
    stored = json.loads(pyogrio.read_info("o.gpkg")["layer_metadata"]["GEOGIS_PARAMETERS"])
    assert (stored["operation_code"], stored["operation_accuracy"]) == ("EPSG:15782", 5)


def test_an_ellipsoid_alone_is_no_datum():
    with pytest.raises(geogis.CrsError, match="ellipsoid but no datum"):
        geogis.transform(points(ZONE_2, 2500000, 6360000), 22182)
    told = geogis.transform(points(ZONE_2, 2500000, 6360000), 22182, operation="EPSG:15782")
    assert place(told) == POSGAR
    bound = points(ZONE_2 + " +towgs84=-148,136,90", 2500000, 6360000)
    assert place(geogis.transform(bound, 22182)) == POSGAR


def test_the_ellipsoid_of_gnss_alone_passes_with_a_warning():
    layer = points("+proj=utm +zone=19 +south +ellps=WGS84", 500000, 6348713.056)
    with pytest.warns(geogis.GeogisWarning, match="taken to be on WGS 84"):
        assert place(geogis.transform(layer, 4326)) == pytest.approx((-69, -33))


def test_a_point_outside_every_area_is_refused_with_the_choices():
    layer = points(4160, -60, -30)
    with pytest.raises(
        geogis.CrsError, match=r"(?s)No known operation.*EPSG:9258.*EPSG:9257|9257.*9258"
    ):
        geogis.transform(layer, 4326)
    with pytest.warns(geogis.GeogisWarning, match="beyond the area"):
        assert place(geogis.transform(layer, 4326, operation="EPSG:9258")) != (-60, -30)
    assert place(geogis.transform(layer, 4326, operation="none")) == pytest.approx((-60, -30))


def test_a_survey_across_the_edge_of_a_local_area_is_not_torn():
    longitude, latitude = np.array([-68.251, -68.249]), np.array([-38.0, -38.0])

    def length(x, y):
        return Geod(ellps="WGS84").line_length(x, y)

    torn = Transformer.from_crs(4221, 4326, always_xy=True).transform(longitude, latitude)
    assert abs(length(*torn) - length(longitude, latitude)) > 0.1
    whole = geogis.transform(points(4221, longitude, latitude), 4326)
    assert whole.attrs["operation"]["operation_code"] == "EPSG:1127"
    assert length(whole.geometry.x, whole.geometry.y) == pytest.approx(
        length(longitude, latitude), abs=0.01
    )
    inside = geogis.transform(points(4221, -68.251, -38), 4326)
    assert inside.attrs["operation"]["operation_code"] == "EPSG:1527"


def test_the_only_operation_is_stretched_a_little_with_a_warning():
    with pytest.warns(geogis.GeogisWarning, match="0.15° beyond"):
        geogis.transform(points(4160, [-69, -68.1], [-38, -38]), 4221)


def test_posgar_to_wgs84_is_named_and_can_be_chosen():
    layer = points(5340, -58.5, -34.6)
    default = geogis.transform(layer, 4326)
    assert default.attrs["operation"]["operation_code"] == "EPSG:9264"
    assert Geod(ellps="WGS84").inv(*place(default), -58.5, -34.6)[2] == pytest.approx(
        0.64, abs=0.005
    )
    for code in ("EPSG:5351", "epsg:5351", 5351):
        assert place(geogis.transform(layer, 4326, operation=code)) == pytest.approx(
            (-58.5, -34.6), abs=1e-12
        )
    listed = geogis.list_operations(layer, 4326).set_index("code")
    assert listed["default"].to_dict() == {"EPSG:9264": True, "EPSG:5351": False}
    assert listed.loc["EPSG:5351", "difference"] == pytest.approx(0.64, abs=0.005)


def test_mexico_gets_its_own_operation_although_boxes_of_the_usa_cover_it():
    monterrey = points(4267, -100.3, 26)
    assert "EPSG:1187" in geogis.transform(monterrey, 6365).attrs["operation"]["operation_code"]
    with pytest.warns(geogis.GeogisWarning) as said:
        geogis.transform(monterrey, 4326)
    assert any("EPSG:1187" in str(warning.message) for warning in said)


def test_codes_link_up_in_either_direction_or_are_refused():
    layer = points(22192, 2500000, 6360000)
    assert place(geogis.transform(layer, 5344, operation="EPSG:1127,EPSG:5351")) == POSGAR
    for operation, problem in (("EPSG:1314", "does not lead"), ("EPSG:4326", "not the code")):
        with pytest.raises(geogis.CrsError, match=problem):
            geogis.transform(layer, 5344, operation=operation)


def test_a_missing_grid_is_named():
    with pytest.raises(geogis.CrsError, match=r"us_noaa_conus\.tif"):
        geogis.transform(points(4267, -100, 40), 4326, operation="EPSG:15851")


@pytest.mark.parametrize(
    ("operation", "y"),
    [
        ("rz=1 convention=position-vector", 30.922),
        ("+proj=helmert +rz=1 +convention=coordinate_frame", -30.922),
        ("0,0,0,0,0,1,0 coordinate frame", -30.922),
        ("towgs84=0,0,0,0,0,1,0", 30.922),
    ],
)
def test_the_two_conventions_turn_opposite_ways(operation, y):
    turned = geogis.transform(points(4978, 6378137, 0, 0), 4978, operation=operation)
    assert place(turned) == pytest.approx((6378137, y, 0), abs=5e-4)


@pytest.mark.parametrize("operation", ["rz=1", "+proj=helmert +rz=1", "0 0 0 0 0 1 0"])
def test_rotations_without_a_convention_are_refused(operation):
    with pytest.raises(geogis.CrsError, match="need their convention"):
        geogis.transform(points(4978, 6378137, 0, 0), 4978, operation=operation)


@pytest.mark.parametrize(
    "text",
    [
        "-148, 136, 90",
        "dX = -148,0 m\ndY = 136,0 m  # IGN\ndZ = 90,0 m",
        "tx=-148,ty=136,tz=90",
        VERSION_1,
        Transformer.from_crs(22192, 22182).definition,
        Transformer.from_crs(22192, 22182, always_xy=True).definition,
        CoordinateOperation.from_epsg(15782).to_wkt(pretty=True),
    ],
    ids=["numbers", "lines", "named", "version 1", "north first", "east first", "WKT2"],
)
def test_own_parameters_in_a_file(saved, text):
    path = saved(text, "shift.txt", "utf-8-sig")
    assert place(geogis.transform(points(22192, 2500000, 6360000), 22182, operation=path)) == POSGAR


def test_a_file_of_parameters_serves_both_ways_and_no_other_datum(saved):
    path = saved(VERSION_1, "parameters.json")
    there = geogis.transform(points(22192, 2500000, 6360000), 4694, operation=str(path))
    assert place(geogis.transform(there, 22192, operation=path)) == pytest.approx(
        (2500000, 6360000), abs=1e-6
    )
    with pytest.raises(geogis.CrsError, match="The parameters are for"):
        geogis.transform(there, 4160, operation=path)


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('"format_version": 1', '"format_version": 2', "later geogis"),
        ('"tx": -148', '"tx": NaN', "damaged"),
        ('"tx": -148', '"tq": -148', "has no tq"),
        ('"tx": "m"', '"tx": "km"', "not in km"),
        ("}", "", "not valid JSON"),
    ],
)
def test_a_bad_file_of_parameters_is_refused(saved, old, new, problem):
    path = saved(VERSION_1.replace(old, new), "parameters.json")
    with pytest.raises(geogis.InputError, match=problem):
        geogis.transform(points(22192, 2500000, 6360000), 22182, operation=path)


@pytest.mark.parametrize(
    "operation", ["absent.json", "", "1,2", "rx=5 mas", "+proj=nothing", "GEOGCRS["]
)
def test_a_bad_operation_is_a_clear_error(operation):
    with pytest.raises(geogis.InputError):
        geogis.transform(points(22192, 2500000, 6360000), 22182, operation=operation)


def test_a_mover_can_be_sent_to_another_process():
    mover = choose_operation(CRS(22192), CRS(22182), [2500000], [6360000])
    x, y = pickle.loads(pickle.dumps(mover)).forward([2500000, np.nan], [6360000, 0])
    assert (x[0], y[0]) == POSGAR
    assert np.isnan([x[1], y[1]]).all()


_WORDS = [
    "tx",
    "rz",
    "s",
    "px",
    "a1",
    "=",
    ":",
    ",",
    " ",
    "\n",
    "-",
    "1",
    ".5",
    "e999",
    "m",
    "″",
    "#",
    "towgs84=",
    "position_vector",
]


@seeded
@given(st.lists(st.sampled_from(_WORDS), max_size=14).map("".join) | st.text(max_size=30))
def test_any_text_is_sound_parameters_or_a_clear_error(text):
    try:
        shift = typed_shift(text)
    except geogis.CrsError:
        return
    assert all(np.isfinite(part).all() for part in shift.affine())


_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["", "local", "affine", "x"]),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from(["tx", "rz", "transform", "longitude"]), inner)
    ),
    max_leaves=5,
)


@seeded
@given(st.sampled_from([*json.loads(VERSION_1), "distortion"]), _VALUES)
def test_any_damage_to_a_record_is_harmless_or_a_clear_error(key, value):
    try:
        shift = recorded_shift(json.loads(VERSION_1) | {key: value})
    except geogis.InputError:
        return
    assert all(np.isfinite(part).all() for part in shift.affine())


@settings(seeded, max_examples=15)
@given(
    st.tuples(*[st.floats(-600, 600)] * 3, *[st.floats(-30, 30)] * 4),
    st.floats(-71, -67),
    st.floats(-54, -23),
    st.sampled_from([None, -100.0, 6900.0]),
)
def test_any_seven_parameters_there_and_back(values, longitude, latitude, height):
    names = ["tx", "ty", "tz", "rx", "ry", "rz", "scale"]
    shift = geogis.DatumShift(
        "bursa-wolf",
        dict(zip(names, values, strict=True)),
        "coordinate-frame",
        CRS(4221),
        CRS(5340),
        uses_heights=True,
    )
    table = pd.DataFrame({"lon": [longitude], "lat": latitude})
    start = geogis.read_stations(
        table.assign(**({} if height is None else {"h_ell": height})), 4221
    )
    back = geogis.transform(geogis.transform(start, 5344, operation=shift), 4221, operation=shift)
    assert place(back) == pytest.approx((longitude, latitude), abs=1e-10)
    assert height is None or back["h_ell"][0] == pytest.approx(height, abs=1e-5)


def test_an_operation_that_changes_with_time_says_its_epoch():
    with pytest.warns(geogis.GeogisWarning, match="as of 2010"):
        geogis.transform(points(8999, -99, 19), 9000)
