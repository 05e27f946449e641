"""Where the DEM's cells lie under water. The user says so; the sign of a height never does."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

import geogis
from geogis.anomalies.terrain.dem import Dem, DemLike, Frame, Placed, as_dem
from geogis.core.arrays import Floats
from geogis.core.checks import check_finite
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.points import crs_of
from geogis.tables.columns import find_column, measured, numbers
from geogis.tables.options import VECTOR_SUFFIXES
from geogis.tables.rows import name_rows, source_name
from geogis.tables.units import LENGTH_UNITS, density_in_si

SEA_DENSITY, LAKE_DENSITY = 1030.0, 1000.0
LOWEST_LAND = -440.0  # the shore of the Dead Sea
_NOISE = -10.0  # m: a DEM of a flat coast dips this far below zero

WaterMask: TypeAlias = gpd.GeoDataFrame | DemLike
Centres = Callable[[Frame], tuple[Floats, Floats]]


def read_mask(path: Path) -> WaterMask:
    is_layer = path.suffix.lower() in VECTOR_SUFFIXES
    return geogis.read_layer(path) if is_layer else geogis.open_dem(path)


class Water:
    """The sea and a mask. It remembers what it met, for :meth:`report`."""

    def __init__(
        self, sea: bool, mask: WaterMask | None, level: float | None, density: float | None
    ) -> None:
        check_finite(water_level=level)
        if (mask is None and level is not None) or (mask is None and not sea and density):
            raise InputError(
                tr(
                    "--water-level needs a mask (--water); --water-density, a mask or --sea.",
                    "--water-level necesita una máscara (--water); --water-density, una máscara "
                    "o --sea.",
                )
            )
        self.present = sea or mask is not None
        self._sea, self._given, self._level = sea, mask, level or 0.0
        self._density = None if density is None else density_in_si(density, "water_density")
        self._mask: _Polygons | _Raster | None = None
        self.lowest_dry, self.masked = 0.0, False

    def check_lighter(self, rock: float) -> None:
        if self.present and rock <= (self._density or SEA_DENSITY):
            raise InputError(
                tr(
                    "--density must be above that of the water.",
                    "--density debe ser mayor que la del agua.",
                )
            )

    def place(self, crs: CRS, x: Floats, y: Floats, operation: OperationLike | None) -> None:
        """Set the mask against the stations."""
        if isinstance(self._given, str | Path):
            self._given = read_mask(Path(self._given))
        if isinstance(self._given, gpd.GeoDataFrame):
            frame = Frame(crs_of(self._given), crs, x, y, operation)
            self._mask = _Polygons(self._given, frame, self._level)
        elif self._given is not None:
            raster = as_dem(self._given, "--water")
            self._given = raster  # Unlike an open dataset, it can travel to a worker.
            self._mask = _Raster(Placed(raster, crs, x, y, operation), self._level)

    @property
    def rasters(self) -> list[Dem]:
        return [self._mask.raster.dem] if isinstance(self._mask, _Raster) else []

    def over(self, height: Floats, centres: Centres) -> tuple[Floats, Floats]:
        """The level and density of the water over each cell. The density is 0 where it is dry."""
        if not self.present:
            self.lowest_dry = min(self.lowest_dry, np.nanmin(height))
            return np.zeros(1), np.zeros(1)
        level, own = np.full(height.shape, np.nan), np.full(height.shape, np.nan)
        if self._mask is not None and np.nanmin(height) < self._mask.highest:
            self._mask.fill(*centres(self._mask.frame), height, level, own)
            self.masked |= bool((height < level).any())
        if self._sea:
            level[np.isnan(level)] = 0.0
        wet = height < level
        self.lowest_dry = np.fmin.reduce(height[~wet], initial=self.lowest_dry)
        usual = self._density or np.where(level == 0, SEA_DENSITY, LAKE_DENSITY)
        return np.where(wet, level, 0.0), np.where(wet, np.where(np.isnan(own), usual, own), 0.0)

    def report(self) -> None:
        if self._mask is not None and not self.masked:
            warn(
                tr(
                    "The water mask changes nothing: near the stations, no cell of the DEM under "
                    "it is below the water's level. Check --water-level, and that the DEM shows "
                    "the bottom and not the water's surface.",
                    "La máscara de agua no cambia nada: cerca de las estaciones, ninguna celda del "
                    "MDE bajo ella está debajo del nivel del agua. Revise --water-level, y que el "
                    "MDE muestre el fondo y no la superficie del agua.",
                )
            )
        if self.lowest_dry < _NOISE:
            (warn if self.lowest_dry < LOWEST_LAND else note)(
                tr(
                    f"The DEM goes down to {self.lowest_dry:.0f} m, which is taken as dry land. "
                    "If it is sea floor, give --sea or --water; if it marks voids, --dem-nodata.",
                    f"El MDE baja hasta {self.lowest_dry:.0f} m, que se toma como tierra seca. Si "
                    "es fondo marino, use --sea o --water; si marca huecos, --dem-nodata.",
                )
            )


class _Raster:
    """Water where a raster is neither zero nor blank."""

    def __init__(self, raster: Placed, level: float) -> None:
        self.frame, self.highest, self.raster = raster.frame, level, raster

    def fill(self, x: Floats, y: Floats, height: Floats, level: Floats, density: Floats) -> None:
        level[np.abs(self.raster.pick(*self.raster.cells(x, y))) > 0] = self.highest


class _Polygons:
    """Water inside polygons, each with its own ``level`` and ``density`` if they are given."""

    def __init__(self, layer: gpd.GeoDataFrame, frame: Frame, level: float) -> None:
        if (others := ~layer.geom_type.isin(["Polygon", "MultiPolygon"]).to_numpy()).any():
            name, rows = source_name(layer), name_rows(layer, others)
            raise InputError(
                tr(
                    f"A water mask holds polygons, and these rows of {name} do not: {rows}.",
                    f"Una máscara de agua contiene polígonos, y estas filas de {name} no: {rows}.",
                )
            )
        self._shapes = shapely.make_valid(np.asarray(layer.geometry.array))
        shapely.prepare(self._shapes)
        self._tree = shapely.STRtree(self._shapes)
        self._levels, self._densities = np.full(len(layer), level), np.full(len(layer), np.nan)
        if column := find_column(layer, "level", aliases=("nivel", "cota"), option="water"):
            own = measured(layer, column, LENGTH_UNITS, blank_ok=True)
            self._levels = np.where(np.isnan(own), level, own)
        if column := find_column(layer, "density", aliases=("densidad",), option="water"):
            own = numbers(layer, column, blank_ok=True)
            for value in np.unique(own[np.isfinite(own)]):
                self._densities[own == value] = density_in_si(value, "water")
        self.frame, self.highest = frame, self._levels.max(initial=-np.inf)
        self._middle = float(layer.total_bounds[::2].mean())

    def fill(self, x: Floats, y: Floats, height: Floats, level: Floats, density: Floats) -> None:
        x = self.frame.nearest_turn(x, self._middle)
        box = shapely.box(np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y))
        for index in np.sort(self._tree.query(box)):
            shape, inside = self._shapes[index], height < self._levels[index]
            if not shapely.intersects(shape, box):
                continue
            if not shapely.contains(shape, box):
                inside[inside] = shapely.intersects_xy(shape, x[inside], y[inside])
            level[inside], density[inside] = self._levels[index], self._densities[index]
