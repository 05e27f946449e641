"""Ellipsoidal and orthometric heights."""

import geopandas as gpd
import numpy as np

from geogis.core.arrays import Floats
from geogis.core.crs import horizontal
from geogis.core.errors import CrsError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.points import point_degrees
from geogis.core.rows import warn_unusable


def geoid_heights(stations: gpd.GeoDataFrame, geoid: Grid) -> Floats:
    """The geoid's height above the ellipsoid at each station, bilinear, in metres."""
    if geoid.crs is None or not horizontal(geoid.crs).is_geographic:
        raise CrsError(
            tr(
                "The geoid raster must be in longitude and latitude.",
                "El ráster del geoide debe estar en longitud y latitud.",
            )
        )
    longitude, latitude = point_degrees(stations)
    heights = geoid.sample(longitude, latitude)
    cause = tr("the geoid does not cover them", "el geoide no las cubre")
    warn_unusable(stations, np.isnan(heights) & np.isfinite(longitude), cause)
    return heights
