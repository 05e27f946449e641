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
    """The free-air anomaly on the ground, by putting the rock back on a Bouguer grid.

    Free air follows every hill between the stations, so it cannot be interpolated well.

    Parameters
    ----------
    bouguer
        The simple Bouguer anomaly, in mGal.
    dem
        Heights above sea level, as in :func:`compute_terrain`.
    density, standard
        Those that the Bouguer anomaly was reduced with. The density is in kg/m³.
    sea, water, water_level, water_density, blank_height, operation
        As in :func:`compute_terrain`. Over water the result is that at its surface.

    Returns
    -------
    Grid
        In mGal, on the nodes of ``bouguer``. It is blank where that or the DEM is.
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
