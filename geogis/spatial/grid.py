"""The raster that every tool takes and returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS

import geogis
from geogis.core.arrays import Floats, round_step
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.core.summary import html_facts
from geogis.spatial.area_of_use import ground_steps, may_be_degrees, no_distances
from geogis.spatial.crs import CrsLike, describe_crs, horizontal, may_be_same, parse_crs
from geogis.tables.headers import plain

MAX_NODES = 400_000_000  # 3.2 GB as float64
IN_DEGREES = "axes_in_degrees"  # In the metadata of a grid whose file says so, but names no datum.


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Grid:
    """Values on regular nodes, with their position, CRS and unit.

    A node is the centre of a pixel. Rows are kept from north to south and columns from west to
    east, whatever order they are given in. :meth:`from_nodes` is the easiest way to make a grid.

    Grids on the same nodes can be added, subtracted, multiplied and divided, by each other or by
    numbers. ``numpy.asarray(grid)`` gives the values. Each parameter is also an attribute.

    Parameters
    ----------
    values : 2D array
        The values, as rows by columns. They are kept as float64. NaN, infinite and masked cells are
        blank.
    transform : Affine
        The affine transform from (column, row) to the corner of the pixel, as in rasterio.
    crs : str, CRS or None
        The coordinate reference system. Everything that measures distances needs it. Give
        ``"local"`` for a site grid in metres.
    unit : str
        The unit of the values, such as ``"mGal"``.
    metadata : dict or None
        The method and the parameters that made the grid. They are saved with it.

    Examples
    --------
    >>> import geogis
    >>> from affine import Affine
    >>> grid = geogis.Grid([[1, 2], [3, 4]], Affine(100, 0, 0, 0, -100, 200), "local", "mGal")
    >>> grid.bounds
    (50.0, 50.0, 150.0, 150.0)
    >>> (2 * grid - 1).values.tolist()
    [[1.0, 3.0], [5.0, 7.0]]
    """

    values: Floats
    transform: Affine
    crs: CRS | None
    unit: str
    metadata: Mapping[str, Any]

    def __init__(
        self,
        values: ArrayLike,
        transform: Affine,
        crs: CrsLike | None,
        unit: str = "",
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
        a, b, c, d, e, f = transform[:6]
        if array.ndim != 2 or not array.size or not 0 < abs(a * e - b * d) < math.inf:
            raise InputError(
                tr(
                    "A grid needs rows and columns of values, and cells of some size.",
                    "Una grilla necesita filas y columnas de valores, y celdas con tamaño.",
                )
            )
        if (infinite := np.isinf(array)).any():
            array = np.where(infinite, np.nan, array)
        rows, columns = array.shape
        if a < 0:
            array, a, c, d, f = array[:, ::-1], -a, c + a * columns, -d, f + d * columns
        if a * e - b * d > 0:
            array, b, c, e, f = array[::-1], -b, c + b * rows, -e, f + e * rows
        self.__dict__.update(
            values=np.ascontiguousarray(array),
            transform=Affine(a, b + 0.0, c, d + 0.0, e, f),
            crs=None if crs is None else parse_crs(crs),
            unit=unit,
            metadata=dict(metadata or {}),
        )

    @classmethod
    def from_nodes(
        cls, values: ArrayLike, x: ArrayLike, y: ArrayLike, crs: CrsLike | None, unit: str = ""
    ) -> "Grid":
        """Make a grid from its values and the coordinates of its nodes.

        Parameters
        ----------
        values : 2D array
            The values, with one row for each ``y`` and one column for each ``x``.
        x : array
            The easting or longitude of each column, evenly spaced, in the unit of the CRS.
        y : array
            The northing or latitude of each row, evenly spaced. It may rise or fall.
        crs : str, CRS or None
            The coordinate reference system. Give ``"local"`` for a site grid in metres.
        unit : str
            The unit of the values, such as ``"mGal"``.

        Returns
        -------
        grid : Grid
            The grid, with its northern row first.

        Examples
        --------
        >>> import geogis
        >>> grid = geogis.Grid.from_nodes([[1, 2], [3, 4]], [0, 100], [0, 50], "local")
        >>> grid.y.tolist(), grid.values.tolist()
        ([50.0, 0.0], [[3.0, 4.0], [1.0, 2.0]])
        """
        if np.shape(values) != (np.size(y), np.size(x)):
            raise InputError(
                tr(
                    "The values need one row per y and one column per x.",
                    "Los valores necesitan una fila por cada y, y una columna por cada x.",
                )
            )
        return cls(values, node_transform(x, y), crs, unit)

    def with_values(self, values: ArrayLike, unit: str | None = None, **metadata: Any) -> "Grid":
        """Make a grid with other values on the same nodes.

        Parameters
        ----------
        values : 2D array
            The new values, in the shape of this grid and with the northern row first.
        unit : str or None
            Their unit. By default it is the unit of this grid.
        **metadata
            A record of how the values were made. This grid's own record is not kept.

        Returns
        -------
        grid : Grid
            The new grid. This one is not changed.

        Examples
        --------
        >>> import geogis
        >>> grid = geogis.Grid.from_nodes([[1, 2], [3, 4]], [0, 100], [50, 0], "local", "mGal")
        >>> small = grid.with_values(1000 * grid.values, "uGal", method="change of unit")
        >>> small.values[0].tolist(), small.unit
        ([1000.0, 2000.0], 'uGal')
        """
        if np.shape(values) != self.shape:
            raise InputError(
                tr(
                    f"The grid has shape {self.shape}, and the values {np.shape(values)}.",
                    f"La grilla tiene forma {self.shape}, y los valores {np.shape(values)}.",
                )
            )
        return Grid(values, self.transform, self.crs, self.unit if unit is None else unit, metadata)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows and the number of columns."""
        return self.values.shape[0], self.values.shape[1]

    @property
    def rotated(self) -> bool:
        """Whether the rows run at an angle to the CRS's x axis."""
        return bool(self.transform.b or self.transform.d)

    @property
    def spacing(self) -> tuple[float, float]:
        """The distances between columns and between rows, in the unit of the CRS."""
        t = self.transform
        return math.hypot(t.a, t.d), math.hypot(t.b, t.e)

    @property
    def x(self) -> Floats:
        """The easting or longitude of each column, from west to east."""
        self._require_upright()
        return self.locate(0, np.arange(self.shape[1]))[0]

    @property
    def y(self) -> Floats:
        """The northing or latitude of each row, from north to south."""
        self._require_upright()
        return self.locate(np.arange(self.shape[0]), 0)[1]

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The west, south, east and north of the outermost nodes, in the unit of the CRS."""
        last_row, last_column = self.shape[0] - 1, self.shape[1] - 1
        x, y = self.locate([0, 0, last_row, last_row], [0, last_column, 0, last_column])
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    def locate(self, row: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """Find the coordinates of nodes from their rows and columns.

        Parameters
        ----------
        row : float or array
            The row, counted from 0 in the north. It may be fractional.
        column : float or array
            The column, counted from 0 in the west. It may be fractional.

        Returns
        -------
        x : array
            The easting or longitude, in the unit of the CRS.
        y : array
            The northing or latitude, in the unit of the CRS.

        Examples
        --------
        >>> import geogis
        >>> grid = geogis.Grid.from_nodes([[1, 2], [3, 4]], [0, 100], [50, 0], "local", "mGal")
        >>> x, y = grid.locate(0, 1)
        >>> float(x), float(y)
        (100.0, 50.0)
        """
        t, v, u = self.transform, np.asarray(row, float) + 0.5, np.asarray(column, float) + 0.5
        return t.c + t.a * u + t.b * v, t.f + t.d * u + t.e * v

    def sample(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Interpolate the grid bilinearly at points.

        Parameters
        ----------
        x : float or array
            The easting or longitude of the points, in the grid's CRS.
        y : float or array
            Their northing or latitude.

        Returns
        -------
        values : array
            The values, in the grid's unit. They are NaN outside the nodes and next to a blank.

        Examples
        --------
        The middle of a cell has the mean of its four corners.

        >>> import geogis
        >>> grid = geogis.Grid.from_nodes([[1, 2], [3, 4]], [0, 100], [50, 0], "local", "mGal")
        >>> grid.sample([50, 500], [25, 25]).tolist()
        [2.5, nan]
        """
        t, (rows, columns) = self.transform, self.shape
        east, north = np.asarray(x, float) - t.c, np.asarray(y, float) - t.f
        if self.crs is not None and horizontal(self.crs).is_geographic and not self.rotated:
            east = east % 360
        # Rounding puts a point that is on a node exactly there, clear of the blanks beside it.
        u = np.round((t.e * east - t.b * north) / t.determinant - 0.5, 8)
        v = np.round((t.a * north - t.d * east) / t.determinant - 0.5, 8)
        inside = (u >= 0) & (u <= columns - 1) & (v >= 0) & (v <= rows - 1)
        u, v = np.where(inside, u, 0), np.where(inside, v, 0)
        left, right = np.floor(u).astype(int), np.ceil(u).astype(int)
        upper, lower = (
            self.values[row, left] * (1 - (u - left)) + self.values[row, right] * (u - left)
            for row in (np.floor(v).astype(int), np.ceil(v).astype(int))
        )
        return np.where(inside, upper + (lower - upper) * (v % 1), np.nan)

    def ground_spacing(self) -> tuple[Floats, Floats]:
        """Compute the distances between nodes in metres, at each row.

        On a grid in degrees they change from row to row.

        Returns
        -------
        across : array
            The distance between columns at each row, in metres.
        down : array
            The distance between rows at each row, in metres.

        Examples
        --------
        On the equator, a degree of longitude is 111.3 km and a degree of latitude is 110.6 km.

        >>> import geogis
        >>> grid = geogis.Grid.from_nodes([[0, 0], [0, 0]], [0, 1], [0, -1], "EPSG:4326")
        >>> across, down = grid.ground_spacing()
        >>> print(f"{across[0] / 1000:.1f} {down[0] / 1000:.1f}")
        111.3 110.6
        """
        if self.crs is None:
            raise no_distances(self.metadata.get(IN_DEGREES) or may_be_degrees(self.transform))
        rows = np.arange(self.shape[0])
        return ground_steps(self.crs, self.transform, *self.locate(rows, (self.shape[1] - 1) / 2))

    def _require_upright(self) -> None:
        if self.rotated:
            raise InputError(
                tr(
                    "The raster is rotated. Resample it to north-up with 'geogis transform'.",
                    "El ráster está rotado. Remuestréelo al norte con 'geogis transform'.",
                )
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        values = np.asarray(self.values, dtype)
        return values.copy() if copy else values

    __array_priority__ = 100  # So that an array on the left leaves the arithmetic to the grid.

    def __add__(self, other: "Grid | ArrayLike") -> "Grid":
        return self._combined(np.add, other)

    def __sub__(self, other: "Grid | ArrayLike") -> "Grid":
        return self._combined(np.subtract, other)

    def __mul__(self, other: "Grid | ArrayLike") -> "Grid":
        return self._combined(np.multiply, other)

    def __truediv__(self, other: "Grid | ArrayLike") -> "Grid":
        return self._combined(np.divide, other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: ArrayLike) -> "Grid":
        return -(self - other)

    def __rtruediv__(self, other: ArrayLike) -> "Grid":
        return self**-1 * other

    def __pow__(self, power: float) -> "Grid":
        unit = self.unit if power == 1 or not self.unit else f"({self.unit})^{power:g}"
        with np.errstate(all="ignore"):
            return self.with_values(self.values**power, unit)

    def __neg__(self) -> "Grid":
        return self.with_values(-self.values)

    def __abs__(self) -> "Grid":
        return self.with_values(np.abs(self.values))

    def _combined(self, function: np.ufunc, other: "Grid | ArrayLike") -> "Grid":
        unit = self.unit
        if hasattr(other, "dims") and np.ndim(other):  # A DataArray's rows may run the other way.
            other = as_grid(other)
        if isinstance(other, Grid):
            unit = _combined_unit(function, self.unit, other.unit)
            _check_same_nodes(self, other)
        elif np.shape(other) not in ((), self.shape):
            self.with_values(other)  # Refuses, and names both shapes.
        with np.errstate(all="ignore"):
            return self.with_values(function(self.values, np.asarray(other, float)), unit)

    def _repr_html_(self) -> str:
        low, high = np.fmin.reduce(self.values, None), np.fmax.reduce(self.values, None)
        facts = {
            "shape": "{} × {}".format(*self.shape),
            "spacing": "{:g} × {:g}".format(*self.spacing),
            "bounds": ", ".join(f"{edge:.10g}" for edge in self.bounds),
            "crs": "-" if self.crs is None else describe_crs(self.crs),
            "values": f"{low:.6g} … {high:.6g} {self.unit}",
            "blank": f"{np.isnan(self.values).mean():.0%}",
        }
        return html_facts("Grid", facts | {"method": self.metadata.get("method", "-")})

    def __repr__(self) -> str:
        crs = "no CRS" if self.crs is None else describe_crs(self.crs)
        cell = "{:g} × {:g}".format(*self.spacing)
        return f"<Grid {self.shape[0]} × {self.shape[1]}, cell {cell}, {self.unit or '-'}, {crs}>"


# A Grid, the path of a raster, an xarray DataArray or an open rasterio dataset.
GridLike: TypeAlias = Grid | str | PathLike[str] | Any


def as_grid(raster: GridLike) -> Grid:
    """Where a caller gives anything but a Grid, the public reader makes one of it."""
    return raster if isinstance(raster, Grid) else geogis.read_raster(raster)


def dem_in_metres(dem: Grid, name: str) -> Grid:
    from geogis.tables.heights import raster_height_factor  # It loads pandas.

    factor = raster_height_factor(name, dem.unit, dem.crs)
    if factor != 1:
        note(
            tr(f"The heights of {name} are converted to m.", f"Las alturas de {name} se pasan a m.")
        )
    return dem.with_values(dem.values * factor, "m")


def _check_same_nodes(one: Grid, other: Grid) -> None:
    apart = np.abs(np.subtract([*one.bounds, *one.spacing], [*other.bounds, *other.spacing])).max()
    elsewhere = (
        one.crs is not None and other.crs is not None and not may_be_same(one.crs, other.crs)
    )
    if one.shape != other.shape or apart > 1e-6 * min(one.spacing) or elsewhere:
        raise InputError(
            tr(
                f"{one!r} and {other!r} do not have the same nodes. Resample one with "
                "geogis.transform, giving the other's CRS, spacing and bounds.",
                f"{one!r} y {other!r} no tienen los mismos nodos. Remuestree una con "
                "geogis.transform, con el SRC, el paso y los límites de la otra.",
            )
        )


def _combined_unit(function: np.ufunc, one: str, other: str) -> str:
    if function is np.multiply:
        return "·".join(filter(None, (one, other)))
    if function is np.divide:
        return one if not other else "" if one == other else f"{one or 1}/({other})"
    if one and other and plain(one) != plain(other):
        raise InputError(
            tr(
                f"One grid is in {one} and the other in {other}. Convert one with with_values.",
                f"Una grilla está en {one} y la otra en {other}. Convierta una con with_values.",
            )
        )
    return one or other


def node_transform(x: ArrayLike, y: ArrayLike) -> Affine:
    """The transform of columns at ``x`` and rows at ``y``."""
    (first_x, dx), (first_y, dy) = _even(np.asarray(x)), _even(np.asarray(y))
    return Affine(dx, 0, first_x - dx / 2, 0, dy, first_y - dy / 2)


def _even(axis: np.ndarray) -> tuple[float, float]:
    if axis.ndim == 1 and axis.size > 1 and axis.dtype.kind in "fiu":
        # Through text, so that a float32 axis gives the round number that was meant.
        first, last = float(str(axis[0])), float(str(axis[-1]))
        step = (last - first) / (axis.size - 1)
        slack = max(0.02 * abs(step), 2 * float(np.spacing(np.abs(axis).max())))
        if step and np.abs(axis - np.linspace(first, last, axis.size)).max() <= slack:
            return first, step
    raise InputError(
        tr(
            "The nodes are not evenly spaced. Make a raster from them with 'geogis grid'.",
            "Los nodos no son equidistantes. Haga un ráster con ellos mediante 'geogis grid'.",
        )
    )


def check_size(rows: float, columns: float, spacing: float) -> None:
    """Refuse a grid that memory would not hold, before any of it is made."""
    if rows * columns > MAX_NODES:
        fits = round_step(spacing * math.sqrt(min(rows * columns, 1e300) / 4e6))
        size = f"{columns:,.0f} × {rows:,.0f}"
        raise InputError(
            tr(
                f"A spacing of {spacing:g} gives {size} nodes ({rows * columns * 8e-9:,.0f} GB); "
                f"the limit is {MAX_NODES:,}. Use a spacing such as {fits:g}, or smaller bounds.",
                f"Un paso de {spacing:g} da {size} nodos ({rows * columns * 8e-9:,.0f} GB); el "
                f"límite es {MAX_NODES:,}. Use un paso como {fits:g}, o límites menores.",
            )
        )


def require_values(grid: Grid) -> None:
    """Refuse a grid that is all blank, or whose blanks are huge numbers instead of NaN."""
    low, high = np.fmin.reduce(grid.values, None), np.fmax.reduce(grid.values, None)
    if np.isnan(low):
        raise InputError(
            tr(
                "Every node of the raster is blank. Check its band and its no-data value.",
                "Todos los nodos del ráster están en blanco. Revise su banda y su valor nulo.",
            )
        )
    if abs(extreme := max(low, high, key=abs)) > 1e30:
        raise InputError(
            tr(
                f"The raster holds {extreme:g}, which must be a no-data value. Set it to NaN.",
                f"El ráster contiene {extreme:g}, que debe ser un valor nulo. Cámbielo por NaN.",
            )
        )
