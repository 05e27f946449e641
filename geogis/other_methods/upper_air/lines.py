"""Lines for a map."""

import numpy as np
import shapely
from pyproj import CRS

from geogis.core.arrays import Floats, wrapped
from geogis.spatial.crs import horizontal


def map_lines(starts: Floats, ends: Floats, crs: CRS) -> np.ndarray:
    """A line for each row of x, y and perhaps z. In degrees it is cut at the antimeridian."""
    pairs = np.stack([starts, ends], axis=1)
    known, lines = np.isfinite(pairs).all(axis=(1, 2)), np.full(len(pairs), None, object)
    crosses = np.zeros(len(pairs), bool)
    if horizontal(crs).is_geographic:
        pairs[..., 0] = wrapped(pairs[..., 0])
        crosses = known & (np.abs(pairs[:, 1, 0] - pairs[:, 0, 0]) > 180)
    if known.any():
        lines[known] = shapely.linestrings(pairs[known])
    for at in np.flatnonzero(crosses):
        start, end = pairs[at]
        edge = np.copysign(180, start[0])
        cut = (start + (end - start) * (edge - start[0]) / (wrapped(end[0] - start[0]) or 1))[1:]
        lines[at] = shapely.MultiLineString([[start, [edge, *cut]], [[-edge, *cut], end]])
    return lines
