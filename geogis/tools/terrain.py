"""The terrain correction, the isostatic anomaly and the depth of the root."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.anomalies.options import CAP_RADIUS, CRUST_DENSITY
from geogis.core.language import Text
from geogis.tables.options import HeightKind
from geogis.tables.units import density_in_si
from geogis.tools.framework.declare import Choice, Column, Number, Raster, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import (
    HeightColumn,
    LayerOut,
    PointOptions,
    RasterOptions,
    RasterOut,
    Scheduler,
    StationsIn,
)
from geogis.tools.options.reduction import (
    CrustOptions,
    DemOptions,
    Dems,
    Density,
    HeightUnit,
    Marine,
    TerrainMethod,
    TerrainRadius,
    WaterDepth,
    WaterOptions,
)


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
        HeightKind | None,
        Choice(
            Text("Type of height", "Tipo de altura"),
            Text("What the height column holds.", "Qué contiene la columna de altura."),
            advanced=True,
        ),
    ] = None,
    method: TerrainMethod,
    marine: Marine = False,
    water_depth: WaterDepth = None,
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
        geoid=geoid,
        height_type=height_type,
        marine=marine,
        water_depth=water_depth,
        scheduler=scheduler,
    )
    job.choose(density=density_in_si(density))
    job.layer(result, out, style="stations", field="terrain")


@tool(
    "isostatic",
    "anomalies",
    Text("Isostatic anomaly", "Anomalía isostática"),
    Text(
        "Take the attraction of Airy's roots out of the Bouguer anomaly, and add the depth of the "
        "root under each station.",
        "Quita de la anomalía de Bouguer la atracción de las raíces de Airy, y agrega la "
        "profundidad de la raíz bajo cada estación.",
    ),
    example="sierra/anomalies.csv --crs EPSG:5344 --dem sierra/regional.tif --density 2450 "
    "--out isostatic.gpkg",
)
def isostatic(
    job: Job,
    stations: StationsIn,
    *,
    dem: Dems,
    out: LayerOut,
    value: Annotated[
        str | None,
        Column(
            Text("Bouguer anomaly", "Anomalía de Bouguer"),
            Text(
                "Its column. By default complete_bouguer, else bouguer.",
                "Su columna. Por omisión complete_bouguer, o bouguer.",
            ),
            likely=("complete_bouguer", "bouguer"),
        ),
    ] = None,
    radius: Annotated[
        float,
        Number(
            Text("Radius", "Radio"),
            Text(
                "Of the roots, up to 1500 km. Beyond 166.7 km the topography is removed too.",
                "De las raíces, hasta 1500 km. Más allá de 166.7 km se quita también el relieve.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = CAP_RADIUS,
    crust: CrustOptions,
    height: HeightColumn = None,
    height_unit: HeightUnit = None,
    elevation: DemOptions,
    points: PointOptions,
    scheduler: Scheduler = None,
) -> None:
    layer = points.read(stations, planar=True)
    with elevation.opened(dem) as dems:
        result = geogis.compute_isostatic(
            layer,
            dems,
            value=value,
            radius=radius,
            height=height,
            height_unit=height_unit,
            scheduler=scheduler,
            density=crust.density,
            mantle_density=crust.mantle_density,
            crust_thickness=crust.crust_thickness,
            sea=elevation.sea,
            water=elevation.water,
            water_level=elevation.water_level,
            water_density=elevation.water_density,
            operation=elevation.operation,
            exact=elevation.exact,
        )
    job.layer(result, out, style="stations", field="isostatic")


@tool(
    "root-depth",
    "anomalies",
    Text("Depth of the isostatic root", "Profundidad de la raíz isostática"),
    Text(
        "From a DEM, the depth in metres below sea level of the base of a crust in Airy's "
        "equilibrium.",
        "A partir de un MDE, la profundidad en metros bajo el nivel del mar de la base de una "
        "corteza en equilibrio de Airy.",
    ),
    example="sierra/regional.tif --out root_depth.tif",
)
def root_depth(
    job: Job,
    dem: Annotated[
        Path,
        Raster(
            Text("Elevation model", "Modelo de elevación"),
            Text("Heights above sea level.", "Alturas sobre el nivel del mar."),
        ),
    ],
    *,
    out: RasterOut,
    crust: CrustOptions,
    waters: WaterOptions,
    reading: RasterOptions,
) -> None:
    depth = geogis.compute_root_depth(
        reading.read(dem),
        density=crust.density,
        mantle_density=crust.mantle_density,
        crust_thickness=crust.crust_thickness,
        sea=waters.sea,
        water=waters.water,
        water_level=waters.water_level,
        water_density=waters.water_density,
        operation=waters.operation,
    )
    job.raster(depth, out)
