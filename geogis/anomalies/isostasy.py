"""Airy's isostasy: the root that floats the topography, and the anomaly left without it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np

from geogis.anomalies.options import CAP_RADIUS, CRUST_DENSITY, CRUST_THICKNESS, MANTLE_DENSITY
from geogis.anomalies.terrain.dem import DemLike, as_dem, impossible, require_crs
from geogis.anomalies.terrain.diagnostics import percentages
from geogis.anomalies.terrain.model import Columns, TerrainModel, check_radius, rock_and_water
from geogis.anomalies.terrain.mosaic import Ground
from geogis.anomalies.terrain.water import Water, WaterMask
from geogis.core.arrays import Floats
from geogis.core.checks import check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, GridLike, as_grid, require_values
from geogis.spatial.points import crs_of
from geogis.tables.columns import find_column, list_columns, measured, with_columns
from geogis.tables.heights import CONVERT_FIRST, raster_height_factor, require_heights
from geogis.tables.options import LengthUnit
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.units import GRAVITY_UNITS, density_in_si

# Unlike terrain, a missing root is no small matter: it may be hundreds of mGal.
_LEAST_COVERAGE = 0.9


@dataclass(frozen=True)
class Airy:
    density: float
    contrast: float
    thickness: float

    def moho(self, ground: Ground) -> Floats:
        """The height of the crust's base. Under the deepest sea it stops at the floor."""
        load = ground.height * self.density + (ground.level - ground.height) * ground.density
        return np.minimum(-self.thickness - load / self.contrast, ground.height)

    def layers(self, ground: Ground) -> list[tuple[Floats, Floats]]:
        return [(self.moho(ground), np.ones(1))]


def airy_crust(density: float, mantle_density: float, crust_thickness: float, water: Water) -> Airy:
    density, mantle = density_in_si(density), density_in_si(mantle_density, "mantle_density")
    water.check_lighter(density)
    if mantle < density + 100:
        raise InputError(
            tr(
                f"--mantle-density ({mantle:g}) is the mantle's own density, not a contrast, and "
                f"must exceed --density ({density:g}) by at least 100 kg/m³.",
                f"--mantle-density ({mantle:g}) es la densidad del manto, no un contraste, y debe "
                f"superar a --density ({density:g}) en al menos 100 kg/m³.",
            )
        )
    if not 5000 <= crust_thickness <= 100_000:
        raise InputError(
            tr(
                f"--crust-thickness is in metres, from 5000 to 100000, not {crust_thickness:g}.",
                f"--crust-thickness va en metros, de 5000 a 100000, no {crust_thickness:g}.",
            )
        )
    return Airy(density, mantle - density, crust_thickness)


def compute_isostatic(
    stations: gpd.GeoDataFrame,
    dem: DemLike | Sequence[DemLike],
    *,
    value: str | None = None,
    radius: float = CAP_RADIUS,
    density: float = CRUST_DENSITY,
    mantle_density: float = MANTLE_DENSITY,
    crust_thickness: float = CRUST_THICKNESS,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
    sea: bool = False,
    water: WaterMask | None = None,
    water_level: float | None = None,
    water_density: float | None = None,
    exact: bool = False,
    operation: OperationLike | None = None,
    scheduler: Any = None,
) -> gpd.GeoDataFrame:
    """Compute the Airy isostatic anomaly of stations that have a Bouguer anomaly.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a CRS, a height and a Bouguer anomaly.
    dem : Grid, DemFile, path or a list of them
        Heights above sea level, in any CRS. They are in metres unless the raster states another
        unit. With several DEMs, each place takes the finest one that has data there.
    value : str or None
        The column of Bouguer anomalies, in mGal. By default it is ``complete_bouguer``, or else
        ``bouguer``.
    radius : float
        The distance out to which the roots are summed, in metres, up to 1,500 km. Beyond 166,735 m
        the Bouguer anomaly has removed nothing, so there the topography is removed together with
        its root.
    density : float
        The density of the crust, in kg/m³. It should be that of the Bouguer anomaly. A value below
        30 is taken as g/cm³.
    mantle_density : float
        The density of the mantle, in kg/m³. A value below 30 is taken as g/cm³.
    crust_thickness : float
        The thickness of the crust under land at sea level, in metres.
    height : str or None
        The column of heights, if its name is not a usual one.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``. By default it is the unit in the
        column's header, or else metres.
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
    exact : bool
        Sum every cell as a prism. This is thousands of times slower, and is meant for checks.
    operation : str, DatumShift or None
        The change of datum for a DEM or a mask that is on another datum, as in :func:`transform`.
        By default the most accurate one is used.
    scheduler : str, dask Client or None
        The address of a Dask scheduler, or a client, to run on a cluster. By default this
        computer's cores are used.

    Returns
    -------
    anomalies : GeoDataFrame
        A copy of the stations with these columns:

        - ``isostatic_correction``: the correction to add, in mGal.
        - ``isostatic``: the Bouguer anomaly plus that correction, in mGal.
        - ``root_depth``: the depth of the base of the crust below sea level, in metres.
        - ``isostatic_coverage``: the share of the circle that has heights. Below 0.9 the station
          gets no anomaly.

    Notes
    -----
    Each column of ground floats on a root, whose depth is given by :func:`compute_root_depth`. The
    correction removes the attraction of those roots.

    Examples
    --------
    A plateau 1000 m high has a root 4450 m thick, which is 600 kg/m³ lighter than the mantle. As a
    disc with a radius of 167 km, that root gives about 90 mGal.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> axis = np.linspace(-2, 2, 41)
    >>> dem = geogis.Grid.from_nodes(np.full((41, 41), 1000), axis, axis, "EPSG:4326", "m")
    >>> table = pd.DataFrame({"lon": [0.5], "lat": 0.0, "height": 1000.0, "bouguer": -90.0})
    >>> row = geogis.compute_isostatic(geogis.read_stations(table, "EPSG:4326"), dem).iloc[0]
    >>> print(f"{row.root_depth:.0f} m, {round(row.isostatic_correction, -1):.0f} mGal")
    34450 m, 90 mGal
    """
    crs_of(stations)
    check_positive(radius=radius)
    waters = Water(sea, water, water_level, water_density)
    airy = airy_crust(density, mantle_density, crust_thickness, waters)
    bouguer = measured(stations, _bouguer_column(stations, value), GRAVITY_UNITS)
    source = require_heights(stations, height, unit=height_unit)
    source.warn_if_ellipsoidal(CONVERT_FIRST)
    heights = source.on_land()
    terrain_model = TerrainModel(stations, heights, dem, waters, operation)
    check_radius(radius, terrain_model, least=3 * crust_thickness)

    roots = Columns(
        layers=airy.layers, density=airy.contrast, base=-airy.thickness, outer=radius, exact=exact
    )
    sums = terrain_model.sum(roots, tr("Roots", "Raíces"), scheduler)
    _check_coverage(stations, sums.coverage, radius)
    correction = np.where(sums.coverage >= _LEAST_COVERAGE, sums.attraction, np.nan)
    if radius > CAP_RADIUS:
        layers, label = rock_and_water(airy.density), tr("Far topography", "Relieve lejano")
        beyond = replace(roots, layers=layers, density=airy.density, base=0.0, inner=CAP_RADIUS)
        correction += terrain_model.sum(beyond, label, scheduler).attraction
    terrain_model.report()
    results = {
        "isostatic_correction": correction,
        "isostatic": bouguer + correction,
        "root_depth": sums.mismatch - heights,
        "isostatic_coverage": sums.coverage,
    }
    return with_columns(stations, results)


def _bouguer_column(stations: gpd.GeoDataFrame, given: str | None) -> str:
    if column := find_column(stations, "complete_bouguer", given, option="value"):
        return column
    if column := find_column(stations, "bouguer", option="value"):
        note(
            tr(
                f"There is no complete_bouguer, so '{column}' is used, and the isostatic anomaly "
                "lacks the terrain correction.",
                f"No hay complete_bouguer, así que se usa '{column}', y a la anomalía isostática "
                "le falta la corrección topográfica.",
            )
        )
        return column
    name = source_name(stations)
    raise InputError(
        tr(
            f"{name} has no Bouguer anomaly. Run 'geogis anomalies' first, or name the column with "
            "--value. ",
            f"{name} no tiene anomalía de Bouguer. Ejecute antes 'geogis anomalies', o indique la "
            "columna con --value. ",
        )
        + list_columns(stations)
    )


def _check_coverage(stations: gpd.GeoDataFrame, coverage: Floats, radius: float) -> None:
    km, shares = f"{radius / 1000:.4g} km", percentages(coverage)
    cause = tr(
        f"the DEM covers less than {_LEAST_COVERAGE:.0%} of their {km} circle",
        f"el MDE cubre menos del {_LEAST_COVERAGE:.0%} de su círculo de {km}",
    )
    if not (coverage >= _LEAST_COVERAGE).any():
        best = shares[int(np.nanargmax(coverage))]
        raise InputError(
            tr(
                f"No station gets an isostatic anomaly, because {cause} ({best} at best). Add a "
                "wider DEM with another --dem; a coarse one will do.",
                f"Ninguna estación recibe anomalía isostática, porque {cause} ({best} como mucho). "
                "Agregue un MDE más amplio con otro --dem; basta uno grueso.",
            )
        )
    warn_unusable(stations, coverage < _LEAST_COVERAGE, cause, shares)
    if count := int(((coverage >= _LEAST_COVERAGE) & (coverage < 1)).sum()):
        warn(
            tr(
                f"The DEM misses a little of the {km} circle of {count} stations (column "
                "isostatic_coverage). That part is given no root.",
                f"Al MDE le falta algo del círculo de {km} de {count} estaciones (columna "
                "isostatic_coverage). A esa parte no se le asigna raíz.",
            )
        )


def compute_root_depth(
    dem: GridLike,
    *,
    density: float = CRUST_DENSITY,
    mantle_density: float = MANTLE_DENSITY,
    crust_thickness: float = CRUST_THICKNESS,
    sea: bool = False,
    water: WaterMask | None = None,
    water_level: float | None = None,
    water_density: float | None = None,
    operation: OperationLike | None = None,
) -> Grid:
    """Compute the depth of the base of a crust that is in Airy's equilibrium.

    Parameters
    ----------
    dem : Grid or path
        Heights above sea level. They are in metres unless the raster states another unit.
    density : float
        The density of the crust, in kg/m³. A value below 30 is taken as g/cm³.
    mantle_density : float
        The density of the mantle, in kg/m³. A value below 30 is taken as g/cm³.
    crust_thickness : float
        The thickness of the crust under land at sea level, in metres.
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
    operation : str, DatumShift or None
        The change of datum for a DEM or a mask that is on another datum, as in :func:`transform`.
        By default the most accurate one is used.

    Returns
    -------
    depth : Grid
        The depth below sea level, in metres, on the nodes of the DEM.

    Notes
    -----
    On dry land of height h, the depth is::

        crust_thickness + h × density / (mantle_density − density)

    Examples
    --------
    With the default densities, each kilometre of height has a root of 2670 / 600 = 4.45 km.

    >>> import geogis
    >>> dem = geogis.Grid.from_nodes([[0, 1000], [0, 1000]], [0, 500], [0, 500], "local", "m")
    >>> geogis.compute_root_depth(dem).values[0].round().tolist()
    [30000.0, 34450.0]
    """
    dem = as_grid(dem)
    reason = Text("there is no --water mask", "no hay máscara de agua (--water)")
    needs(water is not None, reason, operation=operation)
    waters, raster = Water(sea, water, water_level, water_density), as_dem(dem, "DEM")
    airy = airy_crust(density, mantle_density, crust_thickness, waters)
    heights = dem.values * raster_height_factor(raster.name, dem.unit, dem.crs)
    if (wild := impossible(heights)).any():
        warn(
            tr(
                f"{wild.sum()} cells hold no height on Earth, as {heights[wild][0]:g}, and are "
                "left blank.",
                f"{wild.sum()} celdas no contienen una altura terrestre, como "
                f"{heights[wild][0]:g}, y quedan en blanco.",
            )
        )
        heights[wild] = np.nan
    require_values(dem.with_values(heights))
    if water is not None:
        rows, columns = np.array(dem.shape) - 1
        corners = dem.locate([0, 0, rows, rows], [0, columns, 0, columns])
        waters.place(require_crs(raster, "--crs"), *corners, operation)
    levels = waters.over(heights, lambda frame: frame.enter(*dem.locate(*np.indices(dem.shape))))
    waters.report()
    return dem.with_values(
        -airy.moho(Ground(heights, *levels)),
        "m",
        method="root-depth",
        density=airy.density,
        mantle_density=airy.density + airy.contrast,
        crust_thickness=airy.thickness,
    )
