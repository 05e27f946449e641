"""Bodies and stations for the models' tests."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely


def star(random, x, y, size, corners=11):
    """A polygon that is seldom convex."""
    angles = (np.arange(corners) + random.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    radii = size * random.uniform(0.3, 1, corners)
    return shapely.Polygon(
        np.column_stack([x + radii * np.cos(angles), y + radii * np.sin(angles)])
    )


def bodies_of(shapes, crs=None, **columns):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=crs).assign(**columns)


def stations_on(distance, height=0.0):
    return pd.DataFrame({"distance": distance, "height": height}, dtype=float)
