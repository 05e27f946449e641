"""The stations, their DEMs and their water, ready to be summed over."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np

from geogis.anomalies.terrain.columns import Site
from geogis.anomalies.terrain.elevation import DemLike, Elevations, apply, as_dems, metres_per_value
from geogis.anomalies.terrain.metric import lattice_metric
from geogis.anomalies.terrain.mosaic import Ground, Mosaic
from geogis.anomalies.terrain.near import NEAR_CELLS, NEAR_ZONES
from geogis.anomalies.terrain.pyramid import Layers
from geogis.anomalies.terrain.tiles import Tiling
from geogis.anomalies.terrain.water import Water
from geogis.core.arrays import Floats, Ints
from geogis.core.constants import EARTH_RADIUS, MGAL, G
from geogis.core.crs import describe_crs
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.points import crs_of, point_xy
from geogis.core.rows import source_name, warn_unusable
from geogis.geodesy.operations import Operation

MAX_RADIUS = 1_500_000.0
TIE_RADIUS = 200.0  # m, or the width of the near zone if that is more


@dataclass(frozen=True, kw_only=True)
class Columns:
    """What to sum: columns from each layer's surface up to a base level, within a ring."""

    layers: Layers
    density: float
    base: Floats | float
    outer: float
    inner: Floats | float = 0.0
    tie_radius: float | None = 0.0  # None chooses it
    flat_earth: bool = False
    near_zone: str = "prisms"
    exact: bool = False


@dataclass(frozen=True)
class Sums:
    """Per station; NaN for those that cannot be used."""

    attraction: Floats  # mGal, downward
    coverage: Floats
    mismatch: Floats  # the station's height above the first layer


def rock_and_water(density: float) -> Layers:
    """The layers of the visible ground.

    Rock up to the bottom and water above it are the same as rock less water up to the bottom, and
    water up to its level.
    """

    def layers(ground: Ground) -> list[tuple[Floats, Floats]]:
        share = ground.density / density
        return [(ground.height, 1 - share), (ground.level, share)]

    return layers


class Landscape:
    def __init__(
        self,
        stations: gpd.GeoDataFrame,
        heights: Floats,
        dem: DemLike | Sequence[DemLike],
        water: Water,
        operation: Operation | None,
    ) -> None:
        crs, (x, y), rasters = crs_of(stations), point_xy(stations), as_dems(dem)
        usable = np.isfinite(x + heights)
        if not usable.any():
            name = source_name(stations)
            raise InputError(
                tr(
                    f"No row of {name} has a position and a height together.",
                    f"Ninguna fila de {name} tiene a la vez posición y cota.",
                )
            )
        for raster in rasters:
            if metres_per_value(raster) != 1:
                note(
                    tr(
                        f"The heights of {raster.name} are converted from {raster.unit} to m.",
                        f"Las alturas de {raster.name} se convierten de {raster.unit} a m.",
                    )
                )
        where = crs, x[usable], y[usable], operation
        self.dems = sorted((Elevations(raster, *where) for raster in rasters), key=lambda d: d.cell)
        water.place(*where)
        self.heights, self.water = heights, water
        self._home = np.full(len(x), -1)
        self._column, self._row = np.full((2, len(x)), np.nan)
        self._settle(x, y, np.flatnonzero(usable))
        if (self._home < 0).all():
            raise self._all_outside(stations, x[usable], y[usable])
        cause = tr("they are outside the DEM", "están fuera del MDE")
        warn_unusable(stations, usable & (self._home < 0), cause)

    @property
    def cells(self) -> Floats:
        """The size in metres of the cells under each station."""
        return np.array([*(dem.cell for dem in self.dems), np.nan])[self._home]

    def sum(self, columns: Columns, label: str, scheduler: Any) -> Sums:
        results = np.full((len(self.heights), 4), np.nan)
        edges = NEAR_ZONES[columns.near_zone]
        for index, home in enumerate(self.dems):
            if len(rows := np.flatnonzero(self._home == index)):
                mosaic = Mosaic(home, self.dems, self.water)
                sites = self._sites(home, rows, columns)
                tiling = Tiling(sites, mosaic, columns.layers)
                results[rows] = tiling.fast(edges, label, scheduler)
                if columns.exact:
                    results[rows, 0] = tiling.exact(edges, results[rows, 1], label, scheduler)
        attraction, covered, missing, mismatch = results.T
        coverage = covered / np.maximum(covered + missing, 1e-9)
        return Sums(attraction * G * columns.density / MGAL, coverage, mismatch)

    def report(self) -> None:
        """Say what the sums met in the DEMs."""
        for dem in self.dems:
            if dem.void is not None:
                warn(
                    tr(
                        f"{dem.dem.name} holds {dem.void:g}, which is no height on Earth, so such "
                        "cells are taken as voids. Confirm it with --dem-nodata; if the heights "
                        "are in feet, give --dem-unit ft.",
                        f"{dem.dem.name} contiene {dem.void:g}, que no es una altura terrestre, "
                        "así que esas celdas se toman como huecos. Confírmelo con --dem-nodata; si "
                        "las alturas están en pies, use --dem-unit ft.",
                    )
                )
        self.water.report()

    def _settle(self, x: Floats, y: Floats, waiting: Ints) -> None:
        """Give each station the finest DEM with data under it; failing that, one around it."""
        for need_data in (True, False) if len(self.dems) > 1 else (False,):
            for index, dem in enumerate(self.dems):
                column, row = dem.cells(*dem.frame.enter(x[waiting], y[waiting]))
                found = np.isfinite(dem.pick(column, row)) if need_data else dem.holds(column, row)
                rows, waiting = waiting[found], waiting[~found]
                self._home[rows] = index
                self._column[rows], self._row[rows] = column[found], row[found]

    def _sites(self, home: Elevations, rows: Ints, columns: Columns) -> Floats:
        column, row = self._column[rows], self._row[rows]
        metric = lattice_metric(home, column, row, columns.outer, columns.flat_earth)
        usual_tie = np.maximum(TIE_RADIUS, NEAR_CELLS * np.minimum(metric["xu"], metric["yv"]))
        fields = {
            "column": column,
            "row": row,
            "height": self.heights[rows],
            "base": np.broadcast_to(columns.base, self.heights.shape)[rows],
            "inner": np.broadcast_to(columns.inner, self.heights.shape)[rows],
            "outer": columns.outer,
            "curvature": 0.0 if columns.flat_earth else 1 / EARTH_RADIUS,
            "tie_radius": usual_tie if columns.tie_radius is None else columns.tie_radius,
            **metric,
        }
        return np.column_stack([np.broadcast_to(fields[name], len(rows)) for name in Site._fields])

    def _all_outside(self, stations: gpd.GeoDataFrame, x: Floats, y: Floats) -> InputError:
        dem = self.dems[-1]
        (rows, columns), name = dem.dem.shape, source_name(stations)
        corners = apply(dem.dem.transform, np.array([0, columns]), np.array([rows, 0]))
        spans = [
            f"{np.nanmin(axis):.7g} … {np.nanmax(axis):.7g}"
            for axis in (*corners, *dem.frame.enter(x, y))
        ]
        crs = describe_crs(dem.crs)
        return InputError(
            tr(
                f"No station of {name} is on the DEM. In {crs}, {dem.dem.name} spans x {spans[0]}, "
                f"y {spans[1]}, and the stations x {spans[2]}, y {spans[3]}. Check --crs, --x and "
                "--y, or give a DEM of their area.",
                f"Ninguna estación de {name} cae en el MDE. En {crs}, {dem.dem.name} abarca x "
                f"{spans[0]}, y {spans[1]}, y las estaciones x {spans[2]}, y {spans[3]}. Revise "
                "--crs, --x e --y, o indique un MDE de su zona.",
            )
        )


def check_radius(radius: float, landscape: Landscape, least: float) -> None:
    """Refuse what cannot be summed, and doubt what is under ``least``: it may be in km."""
    cell = landscape.dems[0].cell
    if not cell <= radius <= MAX_RADIUS:
        raise InputError(
            tr(
                f"The radius is in metres, and must be between the DEM's cell ({cell:.0f} m) and "
                f"{MAX_RADIUS:.0f} m, not {radius:g}.",
                f"El radio va en metros, y debe estar entre la celda del MDE ({cell:.0f} m) y "
                f"{MAX_RADIUS:.0f} m, no {radius:g}.",
            )
        )
    if radius < least:
        warn(
            tr(
                f"A radius of {radius:g} m leaves out much of the effect. It is in metres: the "
                "usual one is 166735.",
                f"Un radio de {radius:g} m deja fuera buena parte del efecto. Va en metros: el "
                "habitual es 166735.",
            )
        )
