"""Grids to and from xarray, which is an optional extra."""

from typing import TYPE_CHECKING

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.errors import GeogisError, InputError
from geogis.core.language import tr
from geogis.io.rasters.netcdf import axes_unit, cf_crs, is_x_axis
from geogis.io.rasters.stored import Stored, located
from geogis.spatial.crs import CrsLike, agreed_crs, horizontal, parse_crs
from geogis.spatial.grid import Grid, GridLike, as_grid

if TYPE_CHECKING:
    import xarray


def to_xarray(grid: GridLike) -> "xarray.DataArray":
    """Convert a grid to a DataArray with both axes increasing, as harmonica and verde expect.

    It needs the package xarray.

    Parameters
    ----------
    grid : Grid or path
        The grid to convert.

    Returns
    -------
    array : xarray.DataArray
        A copy of the values, with the dimensions ``northing, easting`` or ``latitude, longitude``.
        The unit is in the attribute ``units``. The CRS is in the coordinate ``spatial_ref``, where
        rioxarray looks for it.

    Examples
    --------
    >>> import geogis
    >>> array = geogis.to_xarray("curaco/bouguer.tif")
    >>> array.dims, array.attrs["units"]
    (('northing', 'easting'), 'mGal')
    """
    grid = as_grid(grid)
    try:
        import xarray
    except ImportError:
        raise GeogisError(
            tr("This needs xarray: pip install xarray", "Esto requiere xarray: pip install xarray")
        ) from None
    geographic = grid.crs is not None and horizontal(grid.crs).is_geographic
    y, x = ("latitude", "longitude") if geographic else ("northing", "easting")
    # CF's attributes, by which rioxarray and others know the axes under any name.
    axes = {y: (y, grid.y[::-1], {"axis": "Y"}), x: (x, grid.x, {"axis": "X"})}
    array = xarray.DataArray(grid.values[::-1].copy(), axes, (y, x), attrs={"units": grid.unit})
    if grid.crs is None:
        return array
    array = array.assign_coords(spatial_ref=((), 0, grid.crs.to_cf()))
    array.encoding |= {"grid_mapping": "spatial_ref", "_FillValue": np.nan}
    return array


def from_xarray(array: "xarray.DataArray", crs: CrsLike | None = None) -> Grid:
    """Convert a two-dimensional DataArray to a grid.

    Parameters
    ----------
    array : xarray.DataArray
        The values, with evenly spaced coordinates on both dimensions. Their unit is taken from the
        attribute ``units``.
    crs : CRS, str, int or None
        The CRS of an array that does not carry its own.

    Returns
    -------
    grid : Grid
        The values, unpacked by any scale and offset, and with NaN for the fill value.

    Examples
    --------
    >>> import geogis
    >>> grid = geogis.from_xarray(geogis.to_xarray("curaco/bouguer.tif"))
    >>> grid.crs.to_epsg(), grid.unit
    (22193, 'mGal')
    """
    if not hasattr(array, "dims") or hasattr(array, "data_vars"):
        raise InputError(
            tr(
                "A DataArray is needed. Of a Dataset, choose one variable.",
                "Se necesita un DataArray. De un Dataset, elija una variable.",
            )
        )
    array = array.squeeze()
    if array.ndim != 2 or not all(name in array.coords for name in array.dims):
        raise InputError(
            tr(
                f"A grid needs two dimensions with coordinates; this array has {array.dims}.",
                f"Una grilla necesita dos dimensiones con coordenadas; aquí hay {array.dims}.",
            )
        )
    if is_x_axis(array.dims[0], array[array.dims[0]].attrs):
        array = array.T
    mapping = array.coords.get((array.encoding | array.attrs).get("grid_mapping", "spatial_ref"))
    own = None if mapping is None else cf_crs(mapping.attrs)
    chosen = agreed_crs("DataArray", own, None if crs is None else parse_crs(crs))
    y, x = (array[name].to_numpy() for name in array.dims)
    grid = Grid.from_nodes(_unpacked(array), x, y, chosen, str(array.attrs.get("units", "")))
    axes = axes_unit({name: array[name].attrs for name in array.dims}, "DataArray")
    return located(Stored(grid, axes), chosen, "DataArray")


def _unpacked(array: "xarray.DataArray") -> Floats:
    """xarray moves these attributes to ``encoding`` once it has applied them."""
    stored, attrs = array.to_numpy(), array.attrs
    values = stored.astype(float)
    for key in ("_FillValue", "missing_value", "nodata", "nodatavals"):
        blanks = [blank for blank in np.ravel(attrs.get(key, [])) if blank is not None]
        # Compared in the stored type, which may have rounded them.
        values[
            np.isin(stored, np.array(blanks, stored.dtype if stored.dtype.kind == "f" else float))
        ] = np.nan
    return values * float(attrs.get("scale_factor", 1)) + float(attrs.get("add_offset", 0))
