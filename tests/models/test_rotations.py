import io
import subprocess

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import geogis
from tests.models.shapes import star
from tests.support import program, stations_at

SPHERE = Geod(a=1, b=1)


def euler(latitude, longitude, angle):
    return geogis.EulerRotation(pole_latitude=latitude, pole_longitude=longitude, angle=angle)


ATLANTIC = euler(44.1, -30.3, 56.1)


def any_rotation(random):
    return euler(*random.uniform((-90, -180, -360), (90, 360, 360)))


def anywhere(random, count):
    return random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))


def apart(one, other):
    return np.degrees(SPHERE.inv(*one, *other)[2]).max()


def turned(shape, rotation):
    return geogis.rotate_layer(gpd.GeoDataFrame(geometry=[shape], crs=4326), rotation).geometry[0]


def test_recife_goes_to_the_gulf_of_guinea(cli, saved):
    saved("name,lon,lat\nRecife,-34.9,-8.05\n")
    pole = ["--pole-latitude", "44.1", "--pole-longitude", "-30.3"]
    cli("rotate", "table.csv", "--crs", "EPSG:4326", *pole, "--angle", 56.1, "--out", "old.csv")
    found = pd.read_csv("old.csv").loc[0, ["longitude", "latitude"]]
    assert list(found) == pytest.approx([7.323, 3.595], abs=0.0005)
    rest = "--angle", 50, "--then", "44.1,-30.3,6.1", "--inverse"
    assert "--angle -56.100000" in cli("rotate", "old.csv", *pole, *rest, "--out", "back.gpkg")
    back = geogis.read_stations("back.gpkg").geometry[0]
    assert (back.x, back.y) == pytest.approx((-34.9, -8.05))


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_gmt_backtracker_on_a_sphere(seed, tmp_path, figure):
    random = np.random.default_rng(seed)
    turn, places = any_rotation(random), anywhere(random, 200)
    np.savetxt(tmp_path / "places.txt", np.column_stack([*places, np.ones(200)]))
    pole = f"-E{turn.pole_longitude}/{turn.pole_latitude}/{turn.angle}"
    command = [program("gmt"), "backtracker", "places.txt", pole, "--PROJ_ELLIPSOID=sphere"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert apart(turn.apply(*places), np.loadtxt(io.BytesIO(said)).T[:2]) < 1e-8
    missed = apart(turn.apply(*places), np.loadtxt(io.BytesIO(said)).T[:2])
    figure("Rotations on a sphere", "`gmt backtracker`", missed, "°")


@pytest.mark.parametrize("seed", range(10))
def test_rotations_compose_associate_and_invert(seed):
    random = np.random.default_rng(seed)
    a, b, c = (any_rotation(random) for _ in range(3))
    places = anywhere(random, 20)
    in_turn = c.apply(*b.apply(*a.apply(*places)))
    assert apart(a.then(b).then(c).apply(*places), in_turn) < 1e-10
    assert apart(a.then(b.then(c)).apply(*places), in_turn) < 1e-10
    assert apart(a.inverse().apply(*a.apply(*places)), places) < 1e-10
    assert a.then(a.inverse()).angle == 0


SHAPES = {
    "star": star(np.random.default_rng(0), 20, 10, 70),
    "holed": shapely.box(-60, -50, 40, 30) - shapely.box(-40, -30, 20, 10),
    "cap": shapely.box(-180, -90, 180, -55),
    "belt": shapely.box(-180, -20, 180, 35),
    "most of the world": shapely.box(-170, -80, 170, 80).segmentize(90),
    "hemisphere": shapely.box(0, -90, 180, 90),
    "world": shapely.box(-180, -90, 180, 90),
    "split": shapely.MultiPolygon([shapely.box(140, 0, 180, 50), shapely.box(-180, 0, -150, 50)]),
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_polygon_holds_the_same_points_wherever_it_is_turned(name):
    random, shape = np.random.default_rng(1), SHAPES[name]
    places = anywhere(random, 1500)
    clear = ~shapely.dwithin(shape.boundary, shapely.points(*places), 0.02)
    inside = shapely.contains_xy(shape, *places)[clear]
    exact = [euler(0, 0, 90), euler(90, 0, 180), euler(0, 90, 180), euler(10, 10, 0)]
    for turn in [*exact, *(any_rotation(random) for _ in range(8))]:
        found = turned(shape, turn)
        assert found.is_valid
        assert shapely.box(-180, -90, 180, 90).covers(found)
        assert np.array_equal(shapely.contains_xy(found, *turn.apply(*places))[clear], inside), turn


def test_old_seams_close():
    for name, turn in (("cap", euler(0, 90, -90)), ("split", euler(90, 0, 100))):
        found = turned(SHAPES[name], turn)
        assert (found.geom_type, len(found.interiors)) == ("Polygon", 0)
    assert turned(SHAPES["cap"], euler(0, 90, -90)).length < 250


def test_rings_drawn_over_the_antimeridian_or_round_a_pole():
    island = shapely.Polygon([(178, -18), (-179, -18), (-179, -16), (178, -16)])
    assert turned(island, euler(90, 0, 10)).bounds == pytest.approx((-172, -18, -169, -16))
    ring = shapely.Polygon([(longitude, 80) for longitude in range(-175, 180, 10)])
    assert turned(ring, euler(90, 0, 33)).area == pytest.approx(3600, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_line_keeps_its_length_its_sense_and_its_heights(seed):
    line = shapely.LineString([(-150, -60, 5), (20, 75, 7), (160, -10, 9)])
    turn = any_rotation(np.random.default_rng(seed))
    found = turned(line, turn)
    length = SPHERE.geometry_length(line.segmentize(0.1))
    assert SPHERE.geometry_length(found.segmentize(0.1)) == pytest.approx(length, rel=1e-4)
    first, last = shapely.get_coordinates(found, include_z=True)[[0, -1]]
    assert list(first) == pytest.approx([*turn.apply(-150, -60), 5])
    assert last[2] == 9


def test_a_line_straight_over_the_pole_does_not_cross_the_map():
    found = turned(shapely.LineString([(-10.3, 0), (10, 0)]), euler(0, 90, -90))
    assert SPHERE.geometry_length(found.segmentize(0.1)) == pytest.approx(np.radians(20.3))


def test_small_shapes_keep_their_vertices_and_every_row_stays():
    shapes = [star(np.random.default_rng(2), -40, -10, 0.4), None, shapely.Point(1, 2, 3)]
    shapes += [shapely.Polygon(), shapely.GeometryCollection([shapely.Point(0, 0), SHAPES["star"]])]
    layer = gpd.GeoDataFrame({"name": list("abcde")}, geometry=shapes, crs=4326)
    found = geogis.rotate_layer(layer, ATLANTIC)
    expected = np.column_stack(ATLANTIC.apply(*shapely.get_coordinates(shapes[0]).T))
    assert shapely.get_coordinates(found.geometry[0]) == pytest.approx(expected)
    assert list(found.geom_type.fillna("")) == list(layer.geom_type.fillna(""))
    assert (list(found["name"]), found.geometry[2].z) == (list("abcde"), 3)
    assert list(layer.geometry) == shapes


def test_a_projected_layer_comes_out_in_degrees():
    layer = stations_at([0, 900], [0, 0])
    found, start = geogis.rotate_layer(layer, ATLANTIC), layer.to_crs(4221).geometry
    assert found.crs.to_epsg() == 4221
    assert apart((found.geometry.x, found.geometry.y), ATLANTIC.apply(start.x, start.y)) < 1e-9


def test_bad_input_is_refused():
    with pytest.raises(geogis.InputError, match="`pole_latitude`"):
        euler(120, 40, 10)
    with pytest.raises(geogis.CrsError, match="Greenwich"):
        geogis.rotate_layer(stations_at([0], [0]).set_crs(4807, allow_override=True), ATLANTIC)
    with pytest.warns(geogis.GeogisWarning, match="not on the Earth"):
        assert turned(shapely.Point(10, 95), ATLANTIC) is None
