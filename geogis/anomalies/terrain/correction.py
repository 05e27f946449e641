"""The terrain correction."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np

from geogis.anomalies.afloat import station_footing
from geogis.anomalies.options import CAP_RADIUS, CRUST_DENSITY, NEAR_ZONE, NearZone
from geogis.anomalies.terrain.dem import DemLike
from geogis.anomalies.terrain.diagnostics import report_coverage, report_mismatch
from geogis.anomalies.terrain.kernels import NEAR_ZONES
from geogis.anomalies.terrain.model import Columns, TerrainModel, check_radius, rock_and_water
from geogis.anomalies.terrain.water import Water, WaterMask
from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite, check_not_negative, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import GridLike
from geogis.spatial.points import crs_of
from geogis.tables.columns import measured, named_column, with_columns
from geogis.tables.options import HeightKind, LengthUnit
from geogis.tables.rows import name_rows
from geogis.tables.units import GRAVITY_UNITS, density_in_si

_SHALLOW = 5.0  # m


def compute_terrain(
    stations: gpd.GeoDataFrame,
    dem: DemLike | Sequence[DemLike],
    *,
    radius: float = CAP_RADIUS,
    density: float = CRUST_DENSITY,
    flat_earth: bool = False,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
    geoid: GridLike | None = None,
    height_type: HeightKind | None = None,
    sea: bool = False,
    water: WaterMask | None = None,
    water_level: float | None = None,
    water_density: float | None = None,
    inner_terrain: str | None = None,
    inner_radius: float | None = None,
    inner_density: float | None = None,
    near_zone: NearZone = NEAR_ZONE,
    tie_radius: float | None = None,
    exact: bool = False,
    operation: OperationLike | None = None,
    scheduler: Any = None,
    blank_height: float | None = None,
    marine: bool = False,
    water_depth: str | None = None,
) -> gpd.GeoDataFrame:
    """Compute the terrain correction of each station from one or more DEMs.

    The correction is the attraction of rock filled level with the station, less that of the real
    ground and water. It is added to a Bouguer anomaly from which the spherical cap has been
    removed.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a CRS and a height.
    dem : Grid, DemFile, path or a list of them
        Heights above sea level, in any CRS. They are in metres unless the raster states another
        unit. With several DEMs, each place takes the finest one that has data there.
    radius : float
        The distance out to which the ground is summed, in metres. The Bouguer cap ends at 166,735
        m, and so does the correction on a round Earth.
    density : float
        The density of the rock above sea level, in kg/m³. A value below 30 is taken as g/cm³.
    flat_earth : bool
        Leave out the Earth's curvature, and take the metres of a projected DEM as true.
    height : str or None
        The column of heights, if its name is not a usual one.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``. By default it is the unit in the
        column's header, or else metres.
    geoid : Grid, path or None
        Geoid heights in metres. The column of heights is then taken as ellipsoidal, unless
        ``height_type`` says otherwise.
    height_type : str or None
        What the column of heights holds: ``"orthometric"`` or ``"ellipsoidal"``. Ellipsoidal
        heights with no geoid are used as they are.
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
    inner_terrain : str or None
        A column of corrections that were estimated in the field, in mGal. Where it is empty, the
        DEM is used.
    inner_radius : float or None
        The distance out to which ``inner_terrain`` replaces the DEM, in metres.
    inner_density : float or None
        The density of ``inner_terrain`` in kg/m³, if it is not ``density``.
    near_zone : str
        ``"prisms"`` are one cell wide and have flat tops. ``"sloping"`` follows the slope of the
        nearest cells, including the station's own.
    tie_radius : float or None
        The DEM is bent to pass through the station, out to this distance in metres. By default it
        is 200 m, or two cells if that is more. Zero leaves the DEM as it is.
    exact : bool
        Sum every cell as a prism. This is thousands of times slower, and is meant for checks.
    operation : str, DatumShift or None
        The change of datum for a DEM or a mask that is on another datum, as in :func:`transform`.
        By default the most accurate one is used.
    scheduler : str, dask Client or None
        The address of a Dask scheduler, or a client, to run on a cluster. By default this
        computer's cores are used.
    blank_height : float or None
        The height of the DEM's blank cells, in metres. Give 0 where the sea is blank.
    marine : bool
        Take a negative height as the depth of the sea, with the meter at the surface. This implies
        ``sea``. The DEM must show the bottom.
    water_depth : str or None
        A column of depths in metres under a meter on the sea or a lake, as in
        :func:`compute_anomalies`. It needs ``sea`` or ``water``, and a DEM that shows the bottom.

    Returns
    -------
    corrected : GeoDataFrame
        A copy of the stations with these columns:

        - ``terrain``: the correction to add, in mGal.
        - ``terrain_coverage``: the share of the circle that has heights, from 0 to 1.
        - ``terrain_density``: the density that was used, in kg/m³.
        - ``dem_mismatch``: the height of the station above the DEM, in metres.
        - ``terrain_afloat``, if a station is on water: true where the correction includes the water
          under the station.

    Examples
    --------
    On the summit of a cone with slope θ, the correction out to R is 2πGρR(1 − cos θ). For a slope
    of 1 in 5 and R = 2000 m, that is 4.3 mGal.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> axis = np.arange(-2200, 2201, 25)
    >>> x, y = np.meshgrid(axis, axis)
    >>> dem = geogis.Grid.from_nodes(1000 - np.hypot(x, y) / 5, axis, axis, "local", "m")
    >>> table = pd.DataFrame({"easting": [0.0], "northing": 0.0, "height": 1000.0})
    >>> summit = geogis.read_stations(table, "local")
    >>> result = geogis.compute_terrain(summit, dem, radius=2000, flat_earth=True)
    >>> result["terrain"].round(1).tolist()
    [4.3]
    """
    crs_of(stations)
    check_positive(radius=radius, inner_radius=inner_radius, inner_density=inner_density)
    check_not_negative(tie_radius=tie_radius)
    check_choice("near_zone", near_zone, NEAR_ZONES)
    check_finite(blank_height=blank_height)
    density, waters = (
        density_in_si(density),
        Water(sea or marine, water, water_level, water_density),
    )
    waters.check_lighter(density)
    (_, heights, _, used), depth = station_footing(
        stations, height, height_unit, height_type, geoid, marine, water_depth
    )
    if (afloat := depth > 0).any() and not waters.present:
        raise InputError(
            tr(
                "With --water-depth the terrain correction must know where the water is. Give "
                "--sea or --water, and a DEM that shows the bottom.",
                "Con --water-depth la corrección topográfica necesita saber dónde está el agua. "
                "Use --sea o --water, y un MDE que muestre el fondo.",
            )
        )
    reason = Text("the heights are above sea level already", "las alturas ya son cotas")
    needs(height_type != "orthometric", reason, geoid=geoid)
    reason = Text("there is no --inner-terrain", "falta --inner-terrain")
    needs(inner_terrain, reason, inner_density=inner_density)
    radius = radius if flat_earth else _within_cap(radius)
    field_book = _field_book(stations, inner_terrain, inner_radius, radius)
    if inner_density is not None:
        field_book *= density / density_in_si(inner_density, "inner_density")

    terrain_model = TerrainModel(stations, heights, dem, waters, operation, blank_height)
    check_radius(radius, terrain_model, least=200)
    columns = Columns(
        layers=rock_and_water(density),
        density=density,
        base=heights,
        inner=np.where(np.isnan(field_book), 0.0, inner_radius or 0.0),
        outer=radius,
        tie_radius=tie_radius,
        afloat=afloat,
        flat_earth=flat_earth,
        near_zone=near_zone,
        exact=exact,
    )
    sums = terrain_model.sum(columns, tr("Terrain", "Topografía"), scheduler)
    terrain_model.report()
    reason = Text(
        "the DEM has no blanks near the stations", "el MDE no tiene blancos cerca de las estaciones"
    )
    needs(terrain_model.met_blanks, reason, blank_height=blank_height)
    report_coverage(
        stations, sums.coverage, radius, terrain_model.met_blanks and blank_height is None
    )
    mismatch = sums.mismatch - depth
    report_mismatch(stations, heights - depth, mismatch, terrain_model.cells)
    _check_bottom(stations, depth, sums.mismatch)
    results = {
        "terrain": sums.attraction + np.nan_to_num(field_book),
        "terrain_coverage": sums.coverage,
        "terrain_density": np.where(np.isnan(sums.attraction), np.nan, density),
        "dem_mismatch": mismatch.round(3) + 0.0,  # Blocks keep heights as float32.
    }
    return with_columns(
        stations, used | results | ({"terrain_afloat": afloat} if afloat.any() else {})
    )


def _check_bottom(stations: gpd.GeoDataFrame, depth: Floats, dem_depth: Floats) -> None:
    if (dry := (depth > _SHALLOW) & (dem_depth < depth / 4)).any():
        rows = name_rows(stations, dry)
        warn(
            tr(
                f"The DEM does not show the bottom under {dry.sum()} stations on water: {rows}. "
                "Their correction lacks the water, up to 0.07 mGal per metre of depth. Add a DEM "
                "of the bottom, or use the simple Bouguer anomaly.",
                f"El MDE no muestra el fondo bajo {dry.sum()} estaciones sobre el agua: {rows}. A "
                "su corrección le falta el agua, hasta 0.07 mGal por metro de profundidad. Agregue "
                "un MDE del fondo, o use la anomalía de Bouguer simple.",
            )
        )


def _within_cap(radius: float) -> float:
    if radius > CAP_RADIUS:
        note(
            tr(
                "The terrain correction stops at 166.735 km, where the Bouguer cap ends. "
                "'geogis isostatic' takes in the ground beyond.",
                "La corrección topográfica termina a 166.735 km, como el casquete de Bouguer. "
                "'geogis isostatic' incluye el relieve más lejano.",
            )
        )
    return min(radius, CAP_RADIUS)


def _field_book(
    stations: gpd.GeoDataFrame, column: str | None, inner_radius: float | None, radius: float
) -> Floats:
    """The inner zones' corrections; NaN where there is none."""
    if (column is None) != (inner_radius is None) or (inner_radius or 0) >= radius:
        raise InputError(
            tr(
                "--inner-terrain and --inner-radius go together, and the inner radius must be "
                "smaller than the outer one.",
                "--inner-terrain e --inner-radius van juntos, y el radio interior debe ser menor "
                "que el exterior.",
            )
        )
    if column is None:
        return np.full(len(stations), np.nan)
    column = named_column(stations, column, "inner_terrain")
    values = measured(stations, column, GRAVITY_UNITS, blank_ok=True)
    # No ground within a radius attracts more than a plate as thick: 0.11 mGal per metre.
    if (wrong := (values < 0) | (values > 0.12 * (inner_radius or 0))).any():
        rows = name_rows(stations, wrong, values)
        warn(
            tr(
                f"'{column}' is negative, or too large for mGal within --inner-radius, in {rows}.",
                f"'{column}' es negativa, o excesiva en mGal para --inner-radius, en {rows}.",
            )
        )
    if count := int(np.isnan(values).sum()):
        note(
            tr(
                f"{count} stations have no value in '{column}': the DEM gives their inner zone.",
                f"{count} estaciones no tienen valor en '{column}': el MDE da su zona interior.",
            )
        )
    return values
