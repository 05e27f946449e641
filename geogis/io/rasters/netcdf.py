"""netCDF grids, placed by their coordinate variables.

GDAL trusts ``actual_range`` over the coordinates, which puts a cut from a global grid all over
the globe, and it ignores axes called easting and northing.
"""

import mmap
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.io.provenance import from_tags, tags
from geogis.io.rasters.gdal import check_band
from geogis.io.rasters.lengths import check_length
from geogis.io.rasters.stored import AxisUnit, Stored, axis_unit, one_unit
from geogis.spatial.crs import horizontal
from geogis.spatial.grid import Grid, check_size, node_transform
from geogis.tables.headers import matches


class Band:
    """One grid of an open file. Slice it by row and column, as ``transform`` counts them."""

    def __init__(self, file: netCDF4.Dataset, name: str, band: int) -> None:
        grids = _grids(file)
        check_band(name, band, len(grids))
        self._variable = grids[band - 1]
        if len(grids) > 1:
            names = listing((f"{n}: {grid.name}" for n, grid in enumerate(grids, 1)), 20)
            note(
                tr(
                    f"'{self._variable.name}' of {name} is read. --band chooses among {names}.",
                    f"Se lee '{self._variable.name}' de {name}. --band elige entre {names}.",
                )
            )
        axes = self._variable.dimensions[-2:]
        self._transposed = is_x_axis(axes[0], file[axes[0]].__dict__)
        x, y = (
            np.ma.filled(file[axis][:], np.nan) for axis in axes[:: 1 if self._transposed else -1]
        )
        self.shape: tuple[int, int] = len(y), len(x)
        self.transform: Affine = node_transform(x, y)
        self.axes = axes_unit({axis: file[axis].__dict__ for axis in axes}, name)
        self.unit = str(getattr(self._variable, "units", ""))
        mapping = file.variables.get(getattr(self._variable, "grid_mapping", "spatial_ref"))
        self.crs = cf_crs({} if mapping is None else mapping.__dict__)
        self.scale = float(getattr(self._variable, "scale_factor", 1))
        self.offset = float(getattr(self._variable, "add_offset", 0))
        self._variable.set_auto_scale(False)

    def __getitem__(self, window: tuple[slice, slice]) -> np.ndarray:
        """The values as stored: ``scale`` and ``offset`` are still to be applied."""
        stored = self._variable[(..., *window[:: -1 if self._transposed else 1])]
        if str(getattr(self._variable, "_Unsigned", "")).lower() == "true":
            stored = stored.astype(stored.dtype.str.replace("i", "u"))
        values = np.ma.filled(stored.astype(float), np.nan).reshape(stored.shape[-2:])
        return np.asarray(values.T if self._transposed else values)


def _grids(file: netCDF4.Dataset) -> list[Any]:
    return [
        variable
        for variable in file.variables.values()
        if variable.ndim >= 2
        and set(variable.shape[:-2]) <= {1}
        and all(axis in file.variables for axis in variable.dimensions[-2:])
    ]


def is_x_axis(name: object, attributes: dict[str, Any]) -> bool:
    named = any(matches([name], role) for role in ("x", "longitude", "easting"))
    return named or attributes.get("axis") == "X" or attributes.get("units") == "degrees_east"


def axes_unit(axes: dict[Any, dict[str, Any]], name: str) -> AxisUnit:
    """From the two axes' ``units``; else degrees, if they are called longitude and latitude."""
    x, y = (axis_unit(attributes.get("units", ""), name) for attributes in axes.values())
    named = all(matches(axes, role) for role in ("longitude", "latitude"))
    return one_unit(x, y, name) or ("degree" if named else None)


def cf_crs(attributes: dict[str, Any]) -> CRS | None:
    """The CRS of a CF grid mapping, where it names its datum or at least its ellipsoid."""
    try:
        if wkt := attributes.get("crs_wkt") or attributes.get("spatial_ref"):
            return CRS(wkt)
        return CRS.from_cf(attributes) if "semi_major_axis" in attributes else None
    except CRSError:
        return None


def _dataset(path: Path, by_name: bool = sys.platform != "win32") -> netCDF4.Dataset:
    """On Windows the library cannot open a name with accents, so it gets the file's bytes."""
    if by_name or str(path).isascii():
        return netCDF4.Dataset(path)
    with path.open("rb") as file:
        if file.read(3) == b"CDF" and path.stat().st_size < 1 << 20:
            # It reads a classic header in blocks, which may pass the end of a small file.
            return netCDF4.Dataset("memory", memory=path.read_bytes() + bytes(1 << 16))
        return netCDF4.Dataset(
            "memory", memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        )


@contextmanager
def opened(path: Path) -> Iterator[netCDF4.Dataset]:
    check_length(path)
    try:
        with _dataset(path.resolve()) as file:
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        raise InputError(
            tr(
                f"Cannot read {path.name} as netCDF: {error}. Export it again.",
                f"No se puede leer {path.name} como netCDF: {error}. Expórtelo de nuevo.",
            )
        ) from None


def read(path: Path, band: int) -> Stored | None:
    """``None`` if no variable has coordinate axes, as in GMT 3's layout, which GDAL reads."""
    with opened(path) as file:
        if not _grids(file):
            return None
        found = Band(file, path.name, band)
        check_size(*found.shape, abs(found.transform.a))
        grid = Grid(found[:, :], found.transform, found.crs, found.unit, from_tags(file.__dict__))
        return Stored(grid, found.axes, found.scale, found.offset)


def write(grid: Grid, path: Path) -> None:
    """In memory first: the library does not say that a disk is full, nor take every name."""
    # The classic model keeps accented text as characters, the only kind that GMT reads.
    file = netCDF4.Dataset(f"memory{id(grid)}", "w", format="NETCDF4_CLASSIC", memory=1024)
    try:
        _fill(file, grid)
    finally:
        image = file.close()
    path.write_bytes(image[: _hdf5_length(image)])


def _hdf5_length(image: Any) -> int:
    """The image is padded to whole blocks. Its superblock says where the file ends."""
    at = {0: 40, 2: 28, 3: 28}.get(image[8])
    return len(image) if at is None else int.from_bytes(image[at : at + 8], "little")


def _fill(file: netCDF4.Dataset, grid: Grid) -> None:
    geographic = grid.crs is not None and horizontal(grid.crs).is_geographic
    names = ("lat", "lon") if geographic else ("y", "x")
    described = {axis.get("axis"): axis for axis in grid.crs.cs_to_cf()} if grid.crs else {}
    file.setncatts({"Conventions": "CF-1.7", **tags(grid.metadata)})
    for name, letter, nodes in zip(names, "YX", (grid.y[::-1], grid.x), strict=True):
        file.createDimension(name, len(nodes))
        axis = file.createVariable(name, "f8", (name,))
        # GMT tells nodes from cell edges by this range.
        axis.setncatts(
            {**described.get(letter, {}), "axis": letter, "actual_range": nodes[[0, -1]]}
        )
        axis[:] = nodes
    z = file.createVariable("z", "f8", names, zlib=True, complevel=1, fill_value=np.nan)
    extremes = [np.fmin.reduce(grid.values, None), np.fmax.reduce(grid.values, None)]
    z.setncatts({"long_name": "z", "units": grid.unit, "actual_range": extremes})
    z[:] = grid.values[::-1]
    if grid.crs is not None:
        z.grid_mapping = "grid_mapping"
        mapping = file.createVariable("grid_mapping", "i4")
        mapping.setncatts({**grid.crs.to_cf(), "spatial_ref": grid.crs.to_wkt()})
