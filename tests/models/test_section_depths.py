"""Fitting the depths of vertices, to the gravity of harmonica's long prisms."""

import geopandas as gpd
import harmonica
import numpy as np
import pandas as pd
import pytest
import shapely

import geogis

KNOTS = np.arange(1000, 12_000, 1000.0)
FLOOR = -1500 * np.sin(np.pi * KNOTS / 12_000) ** 2 - 100


def profile(noise=0.02):
    edges, along = np.linspace(0, 12_000, 601), np.arange(-3000, 15_001, 250.0)
    bottom = np.interp(edges[:-1] + 10, [0, *KNOTS, 12_000], [0, *FLOOR, 0])
    boxes = np.column_stack(
        [edges[:-1], edges[1:], *np.outer([-1e7, 1e7], bottom**0), bottom, 0 * bottom]
    )
    field = harmonica.prism_gravity((along, 0 * along, 0 * along), boxes, [-400] * 600, "g_z")
    field += 12 + np.random.default_rng(0).normal(0, noise, len(along))
    return pd.DataFrame({"distance": along, "height": 0.0, "bouguer": field})


def basin(floor, **columns):
    outline = shapely.Polygon([(12_000, 0), (0, 0), *zip(KNOTS, floor, strict=True)])
    return gpd.GeoDataFrame({"density_contrast": [-400], **columns}, geometry=[outline])


def test_a_flat_floor_becomes_the_basin_within_its_errors():
    model = geogis.section_gravity(basin([-400] * 11), profile(), fit_depths=True)
    found = model.vertices
    assert list(found["vertex"]) == list(range(3, 14))
    assert list(found["height"]) == pytest.approx(FLOOR, abs=40)
    assert (np.abs(found["height"] - FLOOR) < 3 * found["height_sd"]).all()
    assert model.rms == pytest.approx(0.02, rel=0.25)
    assert shapely.get_coordinates(model.bodies.geometry)[2:13, 1].tolist() == list(found["height"])


def test_only_the_listed_vertices_move_and_a_neighbour_moves_with_them():
    start = FLOOR + 300 * np.isin(np.arange(11), (4, 5, 8))
    fill = basin(start, free_vertices="7-8; 11")
    under = shapely.Polygon([*zip(KNOTS, start, strict=True), (11_000, -5000), (1000, -5000)])
    bodies = pd.concat([fill, gpd.GeoDataFrame({"density_contrast": [0]}, geometry=[under])])
    model = geogis.section_gravity(bodies, profile(0), fit_depths=True)
    assert list(model.vertices["moved"]) == pytest.approx([-300] * 6, abs=2)
    assert shapely.get_coordinates(model.bodies.geometry.iloc[1])[:11, 1] == pytest.approx(
        FLOOR, abs=2
    )


def test_a_table_of_vertices_marks_the_free_ones(saved):
    rows = [
        f"A,{x},{y},-400,{'sí' * (x == 6000)}" for x, y in basin(FLOOR).geometry[0].exterior.coords
    ]
    bodies = geogis.read_section(
        saved("\n".join(["body,distance,height,density_contrast,libre", *rows]))
    )
    assert list(bodies["free_vertices"]) == ["8"]


@pytest.mark.filterwarnings("ignore:No depths explain")
def test_the_floor_stays_under_the_ground_when_the_anomaly_has_the_wrong_sign():
    stations = profile().assign(bouguer=lambda t: 12 - t["bouguer"])
    model = geogis.section_gravity(basin([-400] * 11), stations, fit_depths=True, regional="none")
    assert model.bodies.is_valid.all()
    assert list(model.vertices["height"]) == pytest.approx([-1] * 11, abs=1)


@pytest.mark.parametrize(("listed", "message"), [("3-40", "counted from 1"), ("floor", "counted")])
def test_a_bad_list_is_refused(listed, message):
    with pytest.raises(geogis.InputError, match=message):
        geogis.section_gravity(basin(FLOOR, free_vertices=listed), profile(), fit_depths=True)


@pytest.mark.filterwarnings("ignore:No depths explain")
def test_the_floor_of_a_body_that_widens_downward_is_free():
    body = shapely.Polygon([(5000, -300), (7000, -300), (8000, -1500), (4000, -1500)])
    bodies = gpd.GeoDataFrame({"density_contrast": [-400]}, geometry=[body])
    model = geogis.section_gravity(bodies, profile(), fit_depths=True)
    assert list(model.vertices["vertex"]) == [3, 4]
