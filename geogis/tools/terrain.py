"""The terrain correction."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import geogis
from geogis.core.checks import density_in_si
from geogis.core.constants import CAP_RADIUS, CRUST_DENSITY
from geogis.core.language import Text
from geogis.tools._cluster import Scheduler
from geogis.tools._declare import tool
from geogis.tools._elevation import DemOptions, Dems
from geogis.tools._inputs import HeightColumn, LayerOut, PointOptions, StationsIn
from geogis.tools._job import Job
from geogis.tools._parameters import Choice, Column, Flag, Number, Raster
from geogis.tools._reduction import Density, HeightUnit

if TYPE_CHECKING:
    import geopandas as gpd

TerrainRadius = Annotated[
    float,
    Number(
        Text("Radius of the terrain correction", "Radio de la corrección topográfica"),
        Text(
            "The ground is summed out to here, as far as the DEM reaches.",
            "El relieve se suma hasta aquí, en cuanto lo cubra el MDE.",
        ),
        unit="m",
        sign="positive",
    ),
]


@dataclass(frozen=True, kw_only=True)
class _Method(DemOptions):
    flat_earth: Annotated[
        bool,
        Flag(
            Text("Flat Earth", "Tierra plana"),
            Text(
                "Leave curvature out of the terrain correction, as Hammer's tables do.",
                "Omitir la curvatura en la corrección topográfica, como las tablas de Hammer.",
            ),
            advanced=True,
        ),
    ] = False
    near_zone: Annotated[
        str,
        Choice(
            Text("Near zone", "Zona cercana"),
            Text(
                "Flat-topped prisms one cell wide, or a sloping surface, which is truer on a "
                "hillside.",
                "Prismas de techo plano del ancho de una celda, o una superficie inclinada "
                "(sloping), más fiel en una ladera.",
            ),
            choices=("prisms", "sloping"),
            advanced=True,
        ),
    ] = "prisms"
    tie_radius: Annotated[
        float | None,
        Number(
            Text("Tie radius", "Radio de ajuste a la cota"),
            Text(
                "The DEM is bent to the station's height out to here: by default 200 m, or two "
                "cells if that is more. 0 leaves it as it is.",
                "El MDE se ajusta a la cota de la estación hasta aquí: por omisión 200 m, o dos "
                "celdas si es más. Con 0 no se ajusta.",
            ),
            unit="m",
            sign="not negative",
            advanced=True,
        ),
    ] = None
    inner_terrain: Annotated[
        str | None,
        Column(
            Text("Inner zones", "Zonas interiores"),
            Text(
                "A column of corrections from the field book, in mGal. Where it is empty the DEM "
                "is used.",
                "Una columna de correcciones de la libreta de campo, en mGal. Donde está vacía se "
                "usa el MDE.",
            ),
            advanced=True,
        ),
    ] = None
    inner_radius: Annotated[
        float | None,
        Number(
            Text("Radius of the inner zones", "Radio de las zonas interiores"),
            Text(
                "Hammer's zones B, C and D end at 16.6, 53.3 and 170.1 m.",
                "Las zonas B, C y D de Hammer terminan a 16.6, 53.3 y 170.1 m.",
            ),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None
    inner_density: Annotated[
        float | None,
        Number(
            Text("Density of the inner zones", "Densidad de las zonas interiores"),
            Text(
                "The one they were worked out with, if it is not that of the reduction.",
                "Aquella con que se calcularon, si no es la de la reducción.",
            ),
            unit="kg/m³",
            sign="positive",
            advanced=True,
        ),
    ] = None

    def correct(
        self, stations: "gpd.GeoDataFrame", dems: Sequence[Path], **others: Any
    ) -> "gpd.GeoDataFrame":
        with self.opened(dems) as keywords:
            return geogis.compute_terrain(
                stations,
                flat_earth=self.flat_earth,
                near_zone=self.near_zone,
                tie_radius=self.tie_radius,
                inner_terrain=self.inner_terrain,
                inner_radius=self.inner_radius,
                inner_density=self.inner_density,
                **keywords,
                **others,
            )


@dataclass(frozen=True, kw_only=True)
class TerrainOptions(_Method):
    """For tools in which the terrain correction is an optional step."""

    dem: Dems = ()
    terrain_radius: TerrainRadius = CAP_RADIUS

    def apply(
        self,
        stations: "gpd.GeoDataFrame",
        height: str | None,
        height_unit: str | None,
        density: float,
        **others: Any,
    ) -> "gpd.GeoDataFrame":
        """The stations with ``terrain``; as they are if there is no DEM.

        ``others`` go to ``compute_terrain``: ``geoid``, ``height_type`` or ``scheduler``.
        """
        if not self.dem:
            return stations
        others |= {"height": height, "height_unit": height_unit, "density": density}
        return self.correct(stations, self.dem, radius=self.terrain_radius, **others)


@tool(
    "terrain",
    "anomalies",
    Text("Terrain correction", "Corrección topográfica"),
    Text(
        "Add the terrain correction in mGal, from one DEM or from a fine one nested in a coarse "
        "one, with the share of each station's circle covered and its mismatch with the DEM.",
        "Agrega la corrección topográfica en mGal, a partir de un MDE o de uno fino anidado en "
        "otro grueso, con la fracción cubierta del círculo de cada estación y su diferencia con el "
        "MDE.",
    ),
    example="sierra/stations.csv --crs EPSG:5344 --dem sierra/dem.tif --dem sierra/regional.tif "
    "--out terrain.gpkg",
)
def terrain(
    job: Job,
    stations: StationsIn,
    *,
    dem: Dems,
    out: LayerOut,
    radius: TerrainRadius = CAP_RADIUS,
    density: Density = CRUST_DENSITY,
    height: HeightColumn = None,
    height_unit: HeightUnit = None,
    geoid: Annotated[
        Path | None,
        Raster(
            Text("Geoid", "Geoide"),
            Text(
                "A raster of geoid heights, to subtract from the stations' ellipsoidal heights.",
                "Un ráster de ondulaciones del geoide, a restar de las alturas elipsoidales.",
            ),
            advanced=True,
        ),
    ] = None,
    height_type: Annotated[
        str | None,
        Choice(
            Text("Type of height", "Tipo de altura"),
            Text("What the height column holds.", "Qué contiene la columna de altura."),
            choices=("orthometric", "ellipsoidal"),
            advanced=True,
        ),
    ] = None,
    method: _Method,
    points: PointOptions,
    scheduler: Scheduler = None,
) -> None:
    result = method.correct(
        points.read(stations, planar=True),
        dem,
        radius=radius,
        density=density,
        height=height,
        height_unit=height_unit,
        geoid=geogis.read_raster(geoid) if geoid else None,
        height_type=height_type,
        scheduler=scheduler,
    )
    job.record(density=density_in_si(density))
    job.layer(result, out, style="stations", field="terrain")
