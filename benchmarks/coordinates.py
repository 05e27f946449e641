"""A change of datum and zone: points beside geopandas, a raster beside GDAL's warper."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio.warp
from pyproj import Transformer

import geogis
from benchmarks.harness import show, time_function

SOURCE, TARGET = "EPSG:22193", "EPSG:5344"
EAST, NORTH = 3_390_000, 5_740_000
POINTS, SIDE = 1_000_000, 3000


def points(ours):
    x, y = np.random.default_rng(0).uniform(-50_000, 50_000, (2, POINTS))
    layer = gpd.GeoDataFrame(geometry=gpd.points_from_xy(EAST + x, NORTH + y), crs=SOURCE)
    return lambda: len(geogis.transform(layer, TARGET) if ours else layer.to_crs(TARGET))


def waves(x, y):
    return 10 * np.sin((x - EAST) / 200) * np.cos((y - NORTH) / 300)


def raster(ours):
    """The work returns the largest error along the middle row, in mGal."""
    axis = (np.arange(SIDE) - SIDE // 2) * 20.0
    x, y = EAST + axis, NORTH + axis
    grid = geogis.Grid.from_nodes(waves(*np.meshgrid(x, y)), x, y, SOURCE)
    model = geogis.transform(grid, TARGET)
    row, inner = len(model.y) // 2, slice(100, -100)
    back = Transformer.from_crs(TARGET, SOURCE, always_xy=True)
    truth = waves(*back.transform(model.x[inner], np.full(len(model.x[inner]), model.y[row])))

    def warp():
        return rasterio.warp.reproject(
            grid.values,
            np.full(model.shape, np.nan),
            src_transform=grid.transform,
            src_crs=SOURCE,
            src_nodata=np.nan,
            dst_transform=model.transform,
            dst_crs=TARGET,
            dst_nodata=np.nan,
            resampling=rasterio.warp.Resampling.cubic,
            num_threads=2,
        )[0]

    def work():
        values = geogis.transform(grid, TARGET).values if ours else warp()
        return float(np.abs(values[row, inner] - truth).max())

    return work


def main(folder: Path) -> None:
    print(f"{POINTS:,} points")
    ours, peer = (time_function(points, side) for side in (True, False))
    show("geopandas to_crs", peer)
    show("geogis.transform", ours, f"{ours.seconds / peer.seconds:.2f} of the peer's time")
    print(f"{SIDE} × {SIDE} cells, cubic")
    ours, peer = (time_function(raster, side) for side in (True, False))
    show("rasterio.warp.reproject", peer, f"error {peer.result:.1e} mGal")
    ratio = f"{ours.seconds / peer.seconds:.2f} of the peer's time"
    show("geogis.transform", ours, f"error {ours.result:.1e} mGal; {ratio}")
