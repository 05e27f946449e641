"""Elevation models that are read a window at a time."""

import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.errors import RasterioError
from rasterio.windows import Window

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.io.options import DemUnit
from geogis.io.rasters.gdal import open_raster, read_values
from geogis.io.rasters.read_write import is_netcdf, main_file, own_reader, read_raster
from geogis.io.rasters.stored import AxisUnit, in_crs_unit
from geogis.spatial.crs import CrsLike, describe_crs, may_be_same, parse_crs
from geogis.spatial.grid import IN_DEGREES

# Text, formats that GDAL misreads, and those whose CRS lies in a side file.
_READ_WHOLE = (".grd", ".gxf", ".asc", ".ers")
_CACHE = 256 << 20  # bytes. GDAL would keep a twentieth of the computer's memory.
_NETCDF_LOCK = threading.Lock()  # Its library fails if two threads call it, even on two files.

Stamps = tuple[tuple[str, int, int], ...]  # the path, size and time of each file


@dataclass(frozen=True, repr=False)
class DemFile:
    """An open elevation model, from :func:`open_dem`.

    Its file closes with it, or at the end of a ``with`` block.

    Attributes
    ----------
    name : str
        The name of the file.
    shape : pair of int
        The numbers of rows and of columns.
    transform : affine.Affine
        The map from column and row to x and y, counted from the outer corner of the first cell.
    crs : CRS or None
        The CRS, if it is known.
    unit : str
        The unit of the heights. It is empty if nothing states it, and they are then in metres.
    read : callable
        The function that reads cells. Call :meth:`window`, which also explains a failure.
    close : callable
        The function that closes the file. It takes no arguments.
    in_degrees : bool
        Whether the names of the file's axes say that they are longitude and latitude.
    """

    name: str
    shape: tuple[int, int]
    transform: Affine
    crs: CRS | None
    unit: str
    read: Callable[[slice, slice], Floats] = field(repr=False)
    close: Callable[[], None] = field(default=lambda: None, repr=False)
    in_degrees: bool = False  # as the names of its axes say, where it states no CRS

    def window(self, rows: slice, columns: slice) -> Floats:
        """Read a block of cells within the raster.

        Parameters
        ----------
        rows, columns : slice
            The cells to read, counted from 0 in the file's own order.

        Returns
        -------
        heights : numpy.ndarray
            The values by row and column, in the model's ``unit``. NaN is no data.

        Examples
        --------
        >>> import geogis
        >>> with geogis.open_dem("sierra/dem.tif") as dem:
        ...     dem.window(slice(0, 2), slice(0, 3)).shape
        (2, 3)
        """
        try:
            return self.read(rows, columns)
        except (RasterioError, OSError, RuntimeError) as error:
            cause = str(error.__cause__ or error).rstrip(".")
            raise InputError(
                tr(
                    f"Cannot read part of {self.name}: {cause}. Copy or export it again.",
                    f"No se puede leer parte de {self.name}: {cause}. Expórtelo de nuevo.",
                )
            ) from None

    @property
    def on_disk(self) -> bool:
        """Whether it is read by window. Then a copy, or a pickle, opens the file again."""
        return isinstance(self.read, _Reader)

    def is_here(self) -> bool:
        """Tell whether this computer has the model's files, with the same paths, sizes and times.

        Returns
        -------
        here : bool
            Whether a copy could open them again. It is always true of a model that was read whole.

        Examples
        --------
        >>> import geogis
        >>> with geogis.open_dem("sierra/dem.tif") as dem:
        ...     dem.is_here()
        True
        """
        return not isinstance(self.read, _Reader) or self.read.is_here()

    def __repr__(self) -> str:
        crs = "no CRS" if self.crs is None else describe_crs(self.crs)
        return f"<DemFile {self.name}, {self.shape[0]} × {self.shape[1]}, {crs}>"

    def __enter__(self) -> "DemFile":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


class _Reader:
    """Reads windows of a file. It travels without its handle, and opens another where it lands."""

    def __init__(self, files: list[str], nodata: float | None, source: Any, held: ExitStack):
        self._files, self._stamps, self._nodata = files, _stamps(files), nodata
        self._source, self._held = source, held

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_source": None, "_held": ExitStack()}

    def is_here(self) -> bool:
        return bool(self._stamps) and _stamps(self._files) == self._stamps

    def close(self) -> None:
        self._held.close()

    def _path(self) -> Path:
        """Another file of that name would give other numbers without a word."""
        if not self.is_here():
            raise InputError(
                tr(
                    f"{self._files[0]} is missing or different where it is read again. Keep it "
                    "unchanged during the run, on a disk that every worker shares.",
                    f"{self._files[0]} falta o es distinto donde se lo vuelve a leer. Manténgalo "
                    "sin cambios durante el cálculo, en un disco común a todos los procesos.",
                )
            )
        return Path(self._files[0])

    def __call__(self, rows: slice, columns: slice) -> Floats:
        if self._source is None:
            self._source = rasterio.open(self._path())
            self._held.callback(self._source.close)
        source = self._source
        with rasterio.Env(GDAL_CACHEMAX=_CACHE):
            stored = read_values(source, 1, Window.from_slices(rows, columns, *source.shape))
        return _unpacked(stored, self._nodata, source.scales[0], source.offsets[0])


class _NetcdfReader(_Reader):
    def close(self) -> None:
        with _NETCDF_LOCK:
            super().close()

    def __call__(self, rows: slice, columns: slice) -> Floats:
        from geogis.io.rasters import netcdf

        with _NETCDF_LOCK:
            if self._source is None:
                file = self._held.enter_context(netcdf.opened(path := self._path()))
                self._source = netcdf.Band(file, path.name, 1)
            stored = self._source[rows, columns]
        return _unpacked(stored, self._nodata, self._source.scale, self._source.offset)


def _stamps(files: list[str]) -> Stamps:
    """Empty if one is missing. Whole seconds, since shared disks round the rest differently."""
    with suppress(OSError):
        found = ((name, Path(name).stat()) for name in files)
        return tuple((name, stat.st_size, int(stat.st_mtime)) for name, stat in found)
    return ()


def open_dem(
    path: str | Path,
    crs: CrsLike | None = None,
    *,
    unit: DemUnit | None = None,
    nodata: float | None = None,
) -> DemFile:
    """Open an elevation model of any size, for :func:`compute_terrain` to read by window.

    GeoTIFF, VRT, netCDF, SRTM ``.hgt`` and the like stay on disk. Text grids, Surfer, Geosoft and
    ER Mapper are read whole.

    Parameters
    ----------
    path : str or Path
        The raster of heights.
    crs : CRS, str, int or None
        The CRS of a file that states none. Without it, a netCDF file whose axes are longitude and
        latitude is taken to be on WGS 84, with a note.
    unit : str or None
        The unit of the heights, ``"m"`` or ``"ft"``. By default it is the one in the file, or else
        metres.
    nodata : float or None
        A value that marks voids but is not declared so in the file.

    Returns
    -------
    dem : DemFile
        The open model. Use it in a ``with`` block, so that its file is closed.

    Examples
    --------
    >>> import geogis
    >>> with geogis.open_dem("sierra/dem.tif") as dem:
    ...     dem.crs.to_epsg(), dem.on_disk
    (5344, True)
    """
    path = main_file(path)
    check_finite(nodata=nodata)
    if unit is not None:
        check_choice("unit", unit, DemUnit)
    given = None if crs is None else parse_crs(crs)
    dem, axes = _netcdf(path, nodata) if is_netcdf(path) else (None, None)
    if dem is None and (path.suffix.lower() in _READ_WHOLE or own_reader(path)):
        dem = _whole(path, nodata, given)
    dem = dem or _windowed(path, nodata)
    chosen = _crs(dem, given)
    try:
        transform = in_crs_unit(dem.transform, axes, chosen, path.name)
    except CrsError:
        dem.close()
        raise
    return replace(dem, crs=chosen, transform=transform, unit=unit or dem.unit)


def _crs(dem: DemFile, given: CRS | None) -> CRS | None:
    if dem.crs is not None:
        if given is not None and not may_be_same(dem.crs, given):
            warn(
                tr(
                    f"{dem.name} states {describe_crs(dem.crs)}, so --crs is not used for it.",
                    f"{dem.name} declara {describe_crs(dem.crs)}, así que no usa --crs.",
                )
            )
        return dem.crs
    if not dem.in_degrees or (given is not None and given.is_geographic):
        return given
    note(
        tr(
            f"{dem.name} is in longitude and latitude but names no datum. It is taken to be on "
            "WGS 84; --crs names another.",
            f"{dem.name} está en longitud y latitud pero no indica su datum. Se toma WGS 84; "
            "--crs indica otro.",
        )
    )
    return CRS("EPSG:4326")


def _windowed(path: Path, nodata: float | None) -> DemFile:
    with open_raster(path) as checked:
        if checked.count == 0 or (checked.count >= 3 and checked.dtypes[0] == "uint8"):
            raise InputError(
                tr(
                    f"{path.name} is a picture or a collection, not one grid of heights. Export "
                    "the heights as a GeoTIFF.",
                    f"{path.name} es una imagen o una colección, no una grilla de alturas. Exporte "
                    "las alturas como GeoTIFF.",
                )
            )
        source = rasterio.open(checked.name)
    held = ExitStack()
    held.callback(source.close)
    read = _Reader([source.name, *source.files], nodata, source, held)  # A VRT lists its tiles.
    crs = parse_crs(source.crs.to_wkt()) if source.crs else None
    unit = source.units[0] or ""
    return DemFile(path.name, source.shape, source.transform, crs, unit, read, read.close)


def _unpacked(values: Floats, nodata: float | None, scale: float, offset: float) -> Floats:
    if nodata is not None:
        # People quote the huge ones rounded.
        values[np.isclose(values, nodata, 1e-2 if abs(nodata) > 1e30 else 1e-7, 0)] = np.nan
    return values if (scale, offset) == (1, 0) else values * scale + offset


def _netcdf(path: Path, nodata: float | None) -> tuple[DemFile | None, AxisUnit]:
    from geogis.io.rasters import netcdf

    with ExitStack() as stack:
        file = stack.enter_context(netcdf.opened(path))
        axes = [file[name] for name in file.dimensions if name in file.variables]
        if len(axes) < 2:
            return None, None  # GMT 3's layout
        band = netcdf.Band(file, path.name, 1)
        read = _NetcdfReader([str(path.resolve())], nodata, band, stack.pop_all())
    place = band.shape, band.transform, band.crs
    in_degrees = band.axes == "degree"
    return DemFile(path.name, *place, band.unit, read, read.close, in_degrees), band.axes


def _whole(path: Path, nodata: float | None, given: CRS | None) -> DemFile:
    try:
        grid = read_raster(path, given, nodata=nodata)
    except CrsError:  # ``given`` may be meant for the other files of the run.
        grid = read_raster(path, nodata=nodata)

    def read(rows: slice, columns: slice) -> Floats:
        return grid.values[rows, columns]

    place, in_degrees = (grid.shape, grid.transform, grid.crs), IN_DEGREES in grid.metadata
    return DemFile(path.name, *place, grid.unit, read, in_degrees=in_degrees)
