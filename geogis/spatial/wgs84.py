"""Positions on WGS 84, in which readings from files of different datums can stand side by side."""

import geopandas as gpd
import numpy as np
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.effects import needs
from geogis.core.language import Text
from geogis.spatial.choose_operation import ONE_DATUM, choose_operation, rough_operation
from geogis.spatial.crs import horizontal, is_on_earth, no_latitudes, same_crs, without_heights
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.operation import from_geodetic
from geogis.spatial.points import crs_of, point_xy
from geogis.spatial.registry import same_datum

WGS84 = CRS("EPSG:4326")
# In a table's attrs: the CRS that all its longitudes and latitudes were made from.
READ_IN = "geogis_read_in"
_COST = Text(
    "That does not spoil the tide, but the readings' longitudes and latitudes may be hundreds of "
    "metres off. Give the CRS by its code, or give --operation.",
    "Eso no afecta a la marea, pero las longitudes y latitudes de las lecturas pueden errar por "
    "cientos de metros. Indique el SRC por su código, o use --operation.",
)


def to_wgs84(layer: gpd.GeoDataFrame, operation: OperationLike = None) -> tuple[Floats, Floats]:
    """Longitudes and latitudes. NaN in a local plane."""
    crs, (x, y) = _plane(crs_of(layer)), point_xy(layer)
    if not is_on_earth(crs) or np.isnan(x).all():
        return x * np.nan, y * np.nan
    return rough_operation(crs, WGS84, x, y, _COST, _if_shifted(crs, operation)).forward(x, y)


def from_wgs84(
    crs: CRS, longitude: Floats, latitude: Floats, operation: OperationLike, read_in: str | None
) -> tuple[Floats, Floats]:
    """The reverse of :func:`to_wgs84`.

    These coordinates are results, so an unknown shift is refused. It need not be known for
    positions that only go back to the CRS that they were read in.
    """
    crs = _plane(crs)
    if not is_on_earth(crs):
        return longitude * np.nan, latitude * np.nan
    x, y, _ = from_geodetic(crs, longitude, latitude)  # near enough to choose by
    operation = _if_shifted(crs, operation)
    if read_in is not None and same_crs(_plane(CRS(read_in)), crs):
        chosen = rough_operation(crs, WGS84, x, y, _COST, operation)
    else:
        chosen = choose_operation(crs, WGS84, x, y, operation)
    return chosen.inverse(longitude, latitude)


def _plane(crs: CRS) -> CRS:
    if horizontal(crs).is_geocentric:
        raise no_latitudes(crs)
    return without_heights(crs)


def _if_shifted(crs: CRS, operation: OperationLike) -> OperationLike:
    """One operation serves all the files of a run, and is not meant for those on WGS 84."""
    shifted = operation is not None and not same_datum(crs, WGS84)
    needs(shifted, ONE_DATUM, operation=operation)
    return operation if shifted else None
