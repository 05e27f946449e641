import geopandas as gpd
import pytest
import shapely

import geogis

TRIANGLE = shapely.Polygon([(0, -100), (2000, -100), (500, -1500)])


@pytest.mark.parametrize(
    "text",
    [
        "body,distance,height,density\nA,0,-100,300\nA,2000,-100,300\nA,500,-1500,300\n",
        "body,vertex,x,depth,density\nA,1,0,100,300\n,2,2000,100,\n,3,500,1500,\n,4,0,100,\n",
        "cuerpo;distancia (km);profundidad (km);density\nA;0;0,1;\nA;2;0,1;300\nA;0,5;1,5;\n",
        f'body,density,wkt\nA,300,"{TRIANGLE.wkt}"\n',
    ],
)
def test_tables_of_vertices(saved, text):
    bodies = geogis.read_section(saved(text))
    assert bodies.geometry.item().equals(TRIANGLE)
    assert (bodies["body"].item(), bodies["density"].item()) == ("A", 300)


@pytest.mark.parametrize("name", ["model.gpkg", "model.geojson", "model.shp"])
def test_a_layer_drawn_in_depth_under_whatever_crs_qgis_gave_it(tmp_path, name):
    upside_down = shapely.transform(TRIANGLE, lambda points: points * (1, -1))
    gpd.GeoDataFrame({"density": [300]}, geometry=[upside_down], crs=4326).to_file(tmp_path / name)
    assert geogis.read_section(tmp_path / name, depth_positive=True).geometry[0].equals(TRIANGLE)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,0,1,3\nA,5,1,3\nB,0,5,3\nB,1,5,3\nB,1,6,3", "line 2, line 3: a body needs three"),
        ("A,0,1,3\nA,5,,3\nA,0,5,3", "line 3: a vertex needs"),
        ("A,0,1,3\nA,5,1,4\nA,0,5,3", "several values of 'density'"),
        ("A,0,1,3\nB,0,1,3\nA,0,5,3", "line 4: this body's name"),
    ],
)
def test_bad_vertices_are_named(saved, rows, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.read_section(saved(f"body,distance,depth,density\n{rows}\n"))


def test_the_kind_of_blank_in_a_name_does_not_split_a_body(saved):
    text = "body,distance,depth\nthe\u00a0sill,0,100\nthe sill,2000,100\nthe  sill,500,1500\n"
    assert geogis.read_section(saved(text)).geometry.item().equals(TRIANGLE)


def test_a_bad_body_is_traced_to_its_first_line(cli, saved):
    rows = "A,0,1,300\nA,5,1,\nA,0,5,\nB,10,1,300\nB,15,5,\nB,15,1,\nB,10,5,"
    saved(f"body,distance,depth,density\n{rows}\n", "model.csv")
    saved("distance,height\n0,0\n")
    assert "line 5" in cli("section-gravity", "model.csv", "table.csv", "--out", "x", status=2)
