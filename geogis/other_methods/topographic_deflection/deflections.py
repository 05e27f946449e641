"""The deflections of the vertical that a DEM predicts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
from affine import Affine

from geogis.anomalies.formulas import normal_gravity
from geogis.anomalies.isostasy import airy_crust
from geogis.anomalies.options import CRUST_DENSITY, CRUST_THICKNESS, MANTLE_DENSITY
from geogis.anomalies.terrain.dem import DemLike, apply, as_dem, impossible, require_crs
from geogis.anomalies.terrain.diagnostics import report_coverage, report_mismatch
from geogis.anomalies.terrain.model import (
    Columns,
    TerrainModel,
    check_radius,
    lattice_axes,
    rock_and_water,
)
from geogis.anomalies.terrain.mosaic import Ground
from geogis.anomalies.terrain.water import Water, WaterMask
from geogis.core.arrays import Floats
from geogis.core.checks import check_positive
from geogis.core.effects import needs
from geogis.core.language import Text, tr
from geogis.core.messages import note, silenced, warn
from geogis.geodesy.astronomy.deflections import LARGEST_DEFLECTION, observed_deflections
from geogis.geodesy.astronomy.observations import FieldBook
from geogis.other_methods.topographic_deflection.options import DEFLECTION_RADIUS
from geogis.other_methods.topographic_deflection.pull import OPENING, pull_tile
from geogis.spatial.datum_shift import ARCSECOND
from geogis.spatial.earth import MGAL, G
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, require_values
from geogis.spatial.points import crs_of, make_points, point_degrees, point_xy
from geogis.tables.columns import with_columns
from geogis.tables.heights import CONVERT_FIRST, raster_height_factor, require_heights
from geogis.tables.options import LengthUnit, Packing
from geogis.tables.units import density_in_si

_MOST_NODES = 40_000
_WHOLE = 0.999  # of a node's circle


class Crust(NamedTuple):
    """The masses that pull."""

    density: float
    isostatic: bool
    mantle_density: float
    crust_thickness: float


class Relief:
    """Stations among their DEMs, for sums out to any radius."""

    def __init__(
        self,
        stations: gpd.GeoDataFrame,
        heights: Floats,
        dem: DemLike | Sequence[DemLike],
        crust: Crust,
        water: Water,
        operation: OperationLike | None,
    ) -> None:
        self.density = density_in_si(crust.density)
        water.check_lighter(self.density)
        needs(
            crust.isostatic,
            Text("there is no --isostatic", "falta --isostatic"),
            mantle_density=crust.mantle_density != MANTLE_DENSITY,
            crust_thickness=crust.crust_thickness != CRUST_THICKNESS,
        )
        self._airy = airy_crust(self.density, *crust[2:], water) if crust.isostatic else None
        self._stations, self._heights = stations, heights
        self._gravity = normal_gravity(point_degrees(stations)[1], heights) * MGAL
        self._model = TerrainModel(stations, heights, dem, water, operation)
        self._mismatch = np.full(len(stations), np.nan)

    @property
    def cell(self) -> float:
        """The largest cell under a station, in metres."""
        return float(np.nanmax(self._model.cells))

    def deflections(self, radius: float) -> tuple[Floats, Floats, Floats]:
        """ξ and η in arc seconds, and the share of each circle that has heights."""
        check_positive(radius=radius)
        check_radius(radius, self._model, least=200)
        # A level disc pulls to no side, so the columns may start at the station's own level. Ground
        # that no DEM covers is then level with the station, and not a cliff down to the sea.
        layers = rock_and_water(self.density)
        columns = Columns(layers=layers, density=self.density, base=self._heights, outer=radius)
        pull, coverage = self._pull(columns)
        if airy := self._airy:
            base = airy.moho(Ground(self._heights, np.zeros(1), np.zeros(1)))
            pull += self._pull(
                replace(columns, layers=airy.layers, density=airy.contrast, base=base)
            )[0]
        eta, xi = -pull / self._gravity / ARCSECOND
        return xi, eta, coverage

    def _pull(self, columns: Columns) -> tuple[Floats, Floats]:
        """East and north in m/s², and the coverage."""
        pull, coverage = np.full((2, len(self._heights)), np.nan), self._heights * np.nan
        for home, rows, tiling in self._model.tilings(columns):
            sums = tiling.run(pull_tile, OPENING, 4, tr("Deflections", "Desviaciones"), None)
            (x, y, covered, missing), place = sums.T, self._model.on_lattice(rows)
            along, down = lattice_axes(home, *place)
            pull[:, rows] = G * columns.density * (x * along + y * down)
            coverage[rows] = covered / np.maximum(covered + missing, 1e-9)
            self._mismatch[rows] = self._heights[rows] - home.pick(*place)
        return pull, coverage

    def layer(self, radius: float, observed: Floats | None) -> gpd.GeoDataFrame:
        """The stations with their results. It says where the DEM falls short."""
        xi, eta, coverage = self.deflections(radius)
        self.report()
        report_coverage(self._stations, coverage, radius)
        report_mismatch(self._stations, self._heights, self._mismatch, self._model.cells)
        results = {"topographic_xi": xi, "topographic_eta": eta}
        if observed is not None:
            results |= {"residual_xi": observed[0] - xi, "residual_eta": observed[1] - eta}
        results |= {"terrain_coverage": coverage, "dem_mismatch": self._mismatch.round(3) + 0.0}
        return with_columns(self._stations, results)

    def report(self) -> None:
        self._model.report()


def station_heights(
    stations: gpd.GeoDataFrame, height: str | None, unit: LengthUnit | None
) -> Floats:
    crs_of(stations)
    source = require_heights(stations, height, unit=unit)
    source.warn_if_ellipsoidal(CONVERT_FIRST)
    return source.on_land()


def observations(book: FieldBook) -> Floats | None:
    """The rows ξ and η, with NaN where one was not observed; ``None`` if neither has a column."""
    if not (book.find("xi") or book.find("eta")):
        has_latitudes = book.find("astronomic_latitude")
        return np.array(observed_deflections(book, both=False)) if has_latitudes else None
    both = np.array([book.numbers("xi"), book.numbers("eta")])
    wild = (np.abs(both) > LARGEST_DEFLECTION).any(axis=0)
    cause = tr(
        "their deflection is over 3′ (it must be in arc seconds)",
        "su desviación supera 3′ (debe estar en segundos de arco)",
    )
    return book.without(both, wild, cause)


def topographic_deflections(
    stations: gpd.GeoDataFrame | Grid,
    dem: DemLike | Sequence[DemLike],
    *,
    radius: float = DEFLECTION_RADIUS,
    density: float = CRUST_DENSITY,
    isostatic: bool = False,
    mantle_density: float = MANTLE_DENSITY,
    crust_thickness: float = CRUST_THICKNESS,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
    sea: bool = False,
    water: WaterMask | None = None,
    water_level: float | None = None,
    water_density: float | None = None,
    operation: OperationLike | None = None,
    column: Mapping[str, str] | None = None,
    angles: Packing | None = None,
) -> Any:
    """Compute the deflections of the vertical that the relief causes.

    They are ξ = −g_north/γ and η = −g_east/γ. The DEM's cells are flat-topped prisms, lowered by
    the Earth's curvature. A hill to the north makes ξ negative.

    Parameters
    ----------
    stations : GeoDataFrame or Grid
        Points with heights above sea level, or a grid of such heights, for its nodes.
    dem : Grid, DemFile, path or a list of them
        The heights of the ground, as in :func:`compute_terrain`.
    radius : float
        The distance to which the relief is summed, in metres. Ground within it that no DEM covers
        is taken as level with the station.
    density : float
        The density of the rock, in kg/m³. A value below 30 is taken as g/cm³.
    isostatic : bool
        Add the pull of Airy's roots, as in :func:`compute_isostatic`.
    mantle_density : float
        The density of the mantle around those roots, in kg/m³.
    crust_thickness : float
        The thickness of the crust under land at sea level, in metres.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``, if their header does not state it.
    sea : bool
        Take every cell of the DEM that is below zero as sea floor.
    water : GeoDataFrame, Grid or None
        A mask of the water, as in :func:`compute_terrain`.
    water_level : float or None
        The height of the mask's water above sea level, in metres.
    water_density : float or None
        The density of the water, in kg/m³.
    operation : str, DatumShift or None
        The change of datum for a DEM or a mask that is on another datum, as in :func:`transform`.
    column : dict or None
        The headers that are not usual ones, as in :func:`compute_deflections`.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    deflections : GeoDataFrame or pair of Grid
        A copy of the stations with ``topographic_xi`` and ``topographic_eta`` in arc seconds, and
        ``terrain_coverage`` and ``dem_mismatch``. If they have ``xi`` or ``eta``, or astronomic
        coordinates, it also has ``residual_xi`` and ``residual_eta``: observed less topographic.
        For a grid, the result is ξ and η on its nodes.

    Examples
    --------
    A block 1000 m high stands 500 m to the north of a station.

    >>> import geogis, numpy as np, pandas as pd
    >>> x = np.arange(-8750, 9000, 500)
    >>> hill = 1000.0 * np.outer((x > 500) & (x < 2500), abs(x) < 2000)
    >>> dem = geogis.Grid.from_nodes(hill, x + 3_500_000, x + 5_800_000, "EPSG:5345", "m")
    >>> table = pd.DataFrame({"easting": [3_500_000], "northing": 5_800_000, "height": 0})
    >>> stations = geogis.read_stations(table, "EPSG:5345")
    >>> found = geogis.topographic_deflections(stations, dem, radius=5000)
    >>> print(found["topographic_xi"][0].round(2))
    -7.79
    """
    crust = Crust(density, isostatic, mantle_density, crust_thickness)
    waters = Water(sea, water, water_level, water_density)
    if isinstance(stations, Grid):
        reason = Text("the places are a grid", "los lugares son una grilla")
        needs(False, reason, height=height, height_unit=height_unit, column=column, angles=angles)
        return _on_nodes(stations, dem, radius, crust, waters, operation)
    heights = station_heights(stations, height, height_unit)
    observed = observations(FieldBook(stations, column or {}, angles))
    return Relief(stations, heights, dem, crust, waters, operation).layer(radius, observed)


def _on_nodes(
    grid: Grid,
    dem: DemLike | Sequence[DemLike],
    radius: float,
    crust: Crust,
    water: Water,
    operation: OperationLike | None,
) -> tuple[Grid, Grid]:
    crs = require_crs(as_dem(grid, "DEM"), "--crs")
    heights = grid.values * raster_height_factor("DEM", grid.unit, crs)
    known = np.isfinite(heights) & ~impossible(heights)
    require_values(grid.with_values(np.where(known, heights, np.nan)))
    nodes = gpd.GeoDataFrame(geometry=make_points(*grid.locate(*np.nonzero(known)), crs))
    relief = Relief(nodes, heights[known], dem, crust, water, operation)
    values = np.full((3, *grid.shape), np.nan)
    values[:, known] = relief.deflections(radius)
    relief.report()
    if short := int((values[2] < _WHOLE).sum()):
        least = np.nanmin(values[2])
        warn(
            tr(
                f"The DEM covers only part of the circle of {short} nodes, down to {least:.0%}. "
                "Add a wider DEM with another --dem, or give a smaller --radius.",
                f"El MDE cubre solo parte del círculo de {short} nodos, hasta un {least:.0%}. "
                "Agregue un MDE más amplio con otro --dem, o indique un --radius menor.",
            )
        )
    record = {"method": "topographic-deflections", "radius": radius, "density": relief.density}
    return (
        grid.with_values(values[0], "arcsec", component="xi", **record),
        grid.with_values(values[1], "arcsec", component="eta", **record),
    )


def ground_under(
    stations: gpd.GeoDataFrame, dems: Sequence[DemLike], operation: OperationLike | None
) -> Grid:
    """The heights over the stations' extent, from the finest DEM that holds most of them."""
    x, y = point_xy(stations)
    usable = np.isfinite(x)
    with silenced():  # It finds that no station is on the DEM; the sum says the rest.
        model = TerrainModel(stations, 0 * x, dems, Water(False, None, None, None), operation)
    cells = {dem: dem.cells(*dem.frame.enter(x[usable], y[usable])) for dem in model.dems}
    home = max(cells, key=lambda dem: dem.holds(*cells[dem]).sum())
    column, row = (axis[home.holds(*cells[home])].astype(int) for axis in cells[home])
    step = int(np.ceil(np.sqrt((np.ptp(row) + 1) * (np.ptp(column) + 1) / _MOST_NODES)))
    rows, columns = (np.arange(axis.min(), axis.max() + 1, step) for axis in (row, column))
    note(
        tr(
            f"The rasters span the stations, with a node every {step * home.cell:.0f} m on the "
            f"ground of {home.dem.name}.",
            f"Los rásteres abarcan las estaciones, con un nodo cada {step * home.cell:.0f} m sobre "
            f"el terreno de {home.dem.name}.",
        )
    )
    t = home.dem.transform
    west, north = apply(t, columns[:1] + (1 - step) / 2, rows[:1] + (1 - step) / 2)
    transform = Affine(t.a * step, t.b * step, west[0], t.d * step, t.e * step, north[0])
    heights = home.pick(*np.meshgrid(columns + 0.5, rows + 0.5))
    return Grid(heights, transform, home.crs, "m")
