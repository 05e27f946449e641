"""Published test data: IOGP's GIGS, Karney's transverse Mercator and the GDA2020 stations."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Geod

import geogis
from geogis.spatial.crs import parse_crs
from tests.support import shared

# GIGS takes every operation round the world.
pytestmark = pytest.mark.filterwarnings("ignore:The data (reach|lie far):geogis.GeogisWarning")

GRID = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +datum=WGS84"
AMERSFOORT = geogis.DatumShift(
    "molodensky-badekas",
    {"tx": 593.0297, "ty": 26.0038, "tz": 478.7534, "rx": 0.4069, "ry": -0.3507, "rz": 1.8703}
    | {"scale": 4.0812, "px": 3903453.1482, "py": 368135.3134, "pz": 5012970.3051},
    "coordinate-frame",
    CRS(4289),
    CRS(4326),
)
GIGS_NAME = "IOGP GIGS 2.1"
# File: the two CRSs and the operation.
GIGS = {
    "conv_5101_TM_output_part1_JHS": (4326, GRID, None),
    "conv_5101_TM_output_part2_JHS": (4326, 32631, None),
    "conv_5101_TM_output_part3_JHS": (4283, 28354, None),
    "tfm_5201_GeogGeocen_output": (4978, 4979, None),
    "tfm_5203_PosVec_output_part1": (4277, 4326, "EPSG:1314"),
    "tfm_5203_PosVec_output_part2": ("OSGB36 3D", 4979, "EPSG:1314"),
    "tfm_5205_MolBad_output_part1": (4289, 4326, AMERSFOORT),
    "tfm_5205_MolBad_output_part2": ("Amersfoort 3D", 4979, AMERSFOORT),
    "tfm_5211_3trnslt_Geocen_output": ("OSGB36 geocentric", 4978, "EPSG:1196"),
    "tfm_5212_3trnslt_Geog3D_output_EPSGconcat": ("OSGB36 3D", 4979, "EPSG:1196"),
    "tfm_5213_3trnslt_Geog2D_output_EPSGconcat": (4277, 4326, "EPSG:1196"),
}


def moved(points, source, target, operation=None):
    layer = gpd.GeoDataFrame(geometry=shapely.points(points), crs=parse_crs(source))
    result = geogis.transform(layer, target, operation=operation)
    return shapely.get_coordinates(result.geometry.array, include_z=points.shape[1] == 3)


def gigs_rows(name):
    """Both sides with the longitude first, which rows go forward, and which make a round trip."""
    lines = shared(f"maps/geodesy/gigs/GIGS_{name}.txt").read_text("latin-1").splitlines()
    rows = [line.split("\t") for line in lines if line.startswith("GIGS")]
    width = (next(i for i, cell in enumerate(rows[0]) if cell in ("FORWARD", "REVERSE")) - 2) // 2
    sides = np.split(np.array([row[1 : 1 + 2 * width] for row in rows], float), 2, axis=1)
    for side, crs in zip(sides, GIGS[name], strict=False):
        if parse_crs(crs).is_geographic:
            side[:, :2] = side[:, 1::-1].copy()
    return sides, *(
        np.array([word in "".join(row) for row in rows]) for word in ("FORWARD", "Round")
    )


def apart(found, expected, crs):
    """The largest horizontal and vertical distance, in metres."""
    if not parse_crs(crs).is_geographic:
        return np.abs(found - expected).max(), 0
    level = Geod(ellps="WGS84").inv(*found.T[:2], *expected.T[:2])[2]
    return level.max(), np.abs(found - expected)[:, 2:].max(initial=0)


@pytest.mark.parametrize("name", GIGS)
def test_gigs_at_its_cartesian_tolerances(name, figure):
    (first, second), forward, round_trip = gigs_rows(name)
    source, target, operation = GIGS[name]
    level, upward = 0.01 if "5201" in name else 0.03, 0.03 if "5203" in name else 0.01
    ahead = apart(moved(first[forward], source, target, operation), second[forward], target)
    assert np.all(np.less_equal(ahead, (level, upward)))
    # GIGS reverses seven parameters by their signs, which is not PROJ's truer inverse.
    level += 0.003 * (name == "tfm_5203_PosVec_output_part2")
    back = apart(moved(second[~forward], target, source, operation), first[~forward], source)
    assert np.all(np.less_equal(back, (level, upward)))
    figure(
        "Eleven files of conversions and datum changes, forward", GIGS_NAME, 1000 * max(ahead), "mm"
    )
    figure("The same files, in reverse", GIGS_NAME, 1000 * max(back), "mm", 3)
    # A change of datum without heights forgets the height that it arrives at.
    if round_trip.any() and (operation is None or first.shape[1] == 3):
        there = moved(first[round_trip], source, target, operation)
        again = moved(there, target, source, operation)
        assert max(apart(again, first[round_trip], source)) <= 0.006
        missed = 1000 * max(apart(again, first[round_trip], source))
        figure(
            "Round trips of the conversions and 3D operations", "The starting point", missed, "mm"
        )


def test_karney_points_to_a_micrometre(figure):
    data = np.fromfile(shared("maps/geodesy/karney_tm/TMcoords_lite.bin"), "<f8").reshape(6, 5000).T
    crs = "+proj=tmerc +k=0.9996 +datum=WGS84"
    assert np.abs(moved(data[:, 1::-1], 4326, crs) - data[:, 2:4]).max() < 1e-6
    back = moved(data[:, 2:4], crs, 4326)
    assert Geod(ellps="WGS84").inv(*back.T, data[:, 1], data[:, 0])[2].max() < 1e-6
    missed = 1e6 * Geod(ellps="WGS84").inv(*back.T, data[:, 1], data[:, 0])[2]
    figure("5,000 transverse Mercator points, to degrees", "Karney's test set", missed, "µm")


def test_gda2020_stations_to_a_millimetre(figure):
    path = shared("maps/geodesy/gda2020/natadjust_rvs_example.dat")
    names = ["station", "fixed", "E", "N", "zone", "lat", "lon", "H", "h", "X", "Y", "Z"]
    table = pd.read_csv(path, sep=r"\s+", header=None, usecols=range(12), names=names)
    points = geogis.read_stations(table, 7844, angles="dd.mmss", anywhere=True)
    space = geogis.transform(points, 7842)
    assert (
        np.abs(space[["x", "y", "z"]].to_numpy() - table[["X", "Y", "Z"]].to_numpy()).max() < 1e-3
    )
    for zone, rows in table.groupby("zone"):
        plane = geogis.transform(geogis.read_stations(rows, 7842), f"GDA2020 / MGA zone {zone}")
        found = np.column_stack([plane.geometry.x, plane.geometry.y, plane["ellipsoidal_height"]])
        assert np.abs(found - rows[["E", "N", "h"]].to_numpy()).max() < 1e-3
        missed = 1000 * (found - rows[["E", "N", "h"]].to_numpy())
        figure(
            "109 GDA2020 stations, from geocentric to grid", "Geoscience Australia", missed, "mm"
        )
