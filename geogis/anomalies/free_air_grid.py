"""The free-air map, from the Bouguer map and the ground."""

from collections.abc import Sequence

import numpy as np

from geogis.anomalies.formulas import STANDARDS
from geogis.anomalies.options import CRUST_DENSITY, STANDARD, StandardName
from geogis.anomalies.terrain.dem import DemLike, Elevations, Frame, as_dems, require_crs
from geogis.anomalies.terrain.water import Water, WaterMask
from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, GridLike, as_grid, require_values
from geogis.tables.units import density_in_si


def rebuild_free_air(
    bouguer: GridLike,
    dem: DemLike | Sequence[DemLike],
    *,
    density: float = CRUST_DENSITY,
    standard: StandardName = STANDARD,
    sea: bool = False,
    water: WaterMask | None = None,
    water_level: float | None = None,
    water_density: float | None = None,
    blank_height: float | None = None,
    operation: OperationLike | None = None,
) -> Grid:
    """Compute the free-air anomaly on the ground from a Bouguer grid and a DEM.

    The free-air anomaly follows every hill between the stations, so it cannot be interpolated well.
    This function adds the attraction of the slab or cap back to the smoother Bouguer anomaly.

    Parameters
    ----------
    bouguer : Grid or path
        The simple Bouguer anomaly, in mGal.
    dem : Grid, DemFile, path or a list of them
        Heights above sea level, in any CRS. They are in metres unless the raster states another
        unit. With several DEMs, each place takes the finest one that has data there.
    density : float
        The density with which the Bouguer anomaly was reduced, in kg/m³. A value below 30 is taken
        as g/cm³.
    standard : str
        The standard with which it was reduced, as in :func:`compute_anomalies`.
    sea : bool
        Take every cell of the DEM that is below zero as sea floor. Otherwise it is dry land.
    water : GeoDataFrame, Grid or None
        A mask of the water. It is either polygons, which may have the columns ``level`` (m) and
        ``density`` (kg/m³), or a raster that is not zero on water. Cells under the mask that are
        below its level are the bottom.
    water_level : float or None
        The height of the mask's water above sea level, in metres. By default it is zero.
    water_density : float or None
        The density of the water, in kg/m³. By default it is 1030 at sea level, and 1000 at any
        other level.
    blank_height : float or None
        The height of the DEM's blank cells, in metres. Give 0 where the sea is blank.
    operation : str, DatumShift or None
        The change of datum for a DEM or a mask that is on another datum, as in :func:`transform`.
        By default the most accurate one is used.

    Returns
    -------
    free_air : Grid
        The anomaly in mGal, on the nodes of ``bouguer``. It is blank where that grid or the DEM is
        blank. Over water it is the anomaly at the surface.

    Examples
    --------
    A slab of 1000 m and 2670 kg/m³ attracts with 2πGρH = 111.97 mGal.

    >>> import numpy as np
    >>> import geogis
    >>> axis = [0, 500, 1000]
    >>> bouguer = geogis.Grid.from_nodes(np.zeros((3, 3)), axis, axis, "local", "mGal")
    >>> dem = bouguer.with_values(np.full((3, 3), 1000), "m")
    >>> free_air = geogis.rebuild_free_air(bouguer, dem, standard="grs67")
    >>> print(f"{free_air.values[1, 1]:.2f}")
    111.97
    """
    grid = as_grid(bouguer)
    require_values(grid)
    check_choice("standard", standard, STANDARDS)
    check_finite(blank_height=blank_height)
    grid.ground_spacing()  # Refuses a grid with no CRS.
    assert grid.crs is not None
    density, waters = density_in_si(density), Water(sea, water, water_level, water_density)
    row, column = np.nonzero(np.isfinite(grid.values))
    x, y = grid.locate(row, column)
    rasters = as_dems(dem)
    for raster in rasters:
        require_crs(raster, "--dem-crs")
    height, inside = np.full(len(x), np.nan), np.zeros(len(x), bool)
    placed = (Elevations(raster, grid.crs, x, y, operation) for raster in rasters)
    for source in sorted(placed, key=lambda one: one.cell):
        gaps = np.flatnonzero(np.isnan(height))
        cells = source.cells(*source.frame.enter(x[gaps], y[gaps]))
        height[gaps] = _bilinear(source, *cells)
        inside[gaps] |= source.holds(*cells)
    if blank_height is not None:
        height[inside & np.isnan(height)] = blank_height
    if np.isnan(height).all():
        raise InputError(
            tr(
                "The DEM has no heights under the Bouguer grid. Give a DEM of its area.",
                "El MDE no tiene alturas bajo la grilla de Bouguer. Indique un MDE de su zona.",
            )
        )
    waters.place(grid.crs, x, y, operation)

    def centres(frame: Frame) -> tuple[Floats, Floats]:
        return frame.enter(x, y)

    level, fill = waters.over(height, centres)
    surface, rock = np.where(fill > 0, level, height), STANDARDS[standard].rock
    values = np.full(grid.shape, np.nan)
    values[row, column] = rock(surface, density) - rock(surface - height, 1.0) * (density - fill)
    return grid.with_values(
        grid.values + values, method="bouguer and ground", density=density, standard=standard
    )


def _bilinear(dem: Elevations, column: Floats, row: Floats) -> Floats:
    """Between the centres of the four nearest cells, or of those among them that have heights."""
    total, weights = np.zeros((2, len(row)))
    for right, down in ((-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5), (0.5, 0.5)):
        u, v = np.floor(column + right) + 0.5, np.floor(row + down) + 0.5
        heights = dem.pick(u, v)
        weight = np.where(np.isnan(heights), 0, (1 - np.abs(u - column)) * (1 - np.abs(v - row)))
        total, weights = total + weight * np.nan_to_num(heights), weights + weight
    return np.asarray(total / np.where(weights > 0.24, weights, np.nan))
