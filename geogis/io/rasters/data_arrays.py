"""Grids to and from xarray, which is an optional extra."""

from typing import TYPE_CHECKING

from geogis.core.errors import GeogisError, InputError
from geogis.core.language import tr
from geogis.io.rasters.netcdf import cf_crs, is_x_axis
from geogis.spatial.crs import CrsLike, agreed_crs, horizontal, parse_crs
from geogis.spatial.grid import Grid

if TYPE_CHECKING:
    import xarray


def to_xarray(grid: Grid) -> "xarray.DataArray":
    """The grid as a DataArray, with both axes increasing, as harmonica and verde expect.

    Its dimensions are ``northing, easting`` or ``latitude, longitude``. The CRS is in the
    ``spatial_ref`` coordinate, where rioxarray looks for it.
    """
    try:
        import xarray
    except ImportError:
        raise GeogisError(
            tr("This needs xarray: pip install xarray", "Esto requiere xarray: pip install xarray")
        ) from None
    geographic = grid.crs is not None and horizontal(grid.crs).is_geographic
    y, x = ("latitude", "longitude") if geographic else ("northing", "easting")
    array = xarray.DataArray(
        grid.values[::-1].copy(), {y: grid.y[::-1], x: grid.x}, (y, x), attrs={"units": grid.unit}
    )
    return array.assign_coords(spatial_ref=((), 0, grid.crs.to_cf())) if grid.crs else array


def from_xarray(array: "xarray.DataArray", crs: CrsLike | None = None) -> Grid:
    """A grid from a two-dimensional DataArray. ``crs`` is for one that does not carry its own."""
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
    mapping = array.coords.get(array.attrs.get("grid_mapping", "spatial_ref"))
    own = None if mapping is None else cf_crs(mapping.attrs)
    chosen = agreed_crs("DataArray", own, None if crs is None else parse_crs(crs))
    y, x = (array[name].to_numpy() for name in array.dims)
    return Grid.from_nodes(array.to_numpy().copy(), x, y, chosen, str(array.attrs.get("units", "")))
