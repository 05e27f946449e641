"""Deflections of the vertical from a DEM, and the Earth's density from them."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.other_methods.topographic_deflection.options import DEFLECTION_RADIUS
from geogis.tools.framework.declare import Flag, Integer, Number, Output, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.coordinates import RoleColumns, by_role, with_arrows
from geogis.tools.options.files import HeightColumn, PointOptions, StationsIn, folder_of
from geogis.tools.options.maps import KeepSuspects
from geogis.tools.options.reduction import CrustOptions, DemReading, Dems, HeightUnit

_SAMPLE = (
    "topographic_deflection/stations.csv --crs EPSG:5344 --dem sierra/dem.tif --dem "
    "sierra/regional.tif --density 2450 --radius 10000"
)


@dataclass(frozen=True, kw_only=True)
class _Relief(DemReading):
    radius: Annotated[
        float,
        Number(
            Text("Radius", "Radio"),
            Text("The relief is summed out to here.", "El relieve se suma hasta aquí."),
            unit="m",
            sign="positive",
        ),
    ] = DEFLECTION_RADIUS
    isostatic: Annotated[
        bool,
        Flag(
            Text("With isostatic roots", "Con raíces isostáticas"),
            Text("Add the pull of Airy's roots.", "Sumar la atracción de las raíces de Airy."),
        ),
    ] = False
    height: HeightColumn = None
    height_unit: HeightUnit = None
    column: RoleColumns = ()

    def keywords(self, crust: CrustOptions, points: PointOptions) -> dict[str, Any]:
        return {
            "radius": self.radius,
            "density": crust.density,
            "isostatic": self.isostatic,
            "mantle_density": crust.mantle_density,
            "crust_thickness": crust.crust_thickness,
            "height": self.height,
            "height_unit": self.height_unit,
            "sea": self.sea,
            "water": self.water,
            "water_level": self.water_level,
            "water_density": self.water_density,
            "operation": self.operation,
            "column": by_role(self.column),
            "angles": points.packing(),
        }


@tool(
    "topographic-deflections",
    "other",
    Text("Deflections from a DEM", "Desviaciones a partir de un MDE"),
    Text(
        "The deflection of the vertical that the relief causes, in arc seconds, and what it leaves "
        "of the observed one.",
        "La desviación de la vertical que causa el relieve, en segundos de arco, y lo que deja de "
        "la observada.",
    ),
    example=f"{_SAMPLE} --out topographic.gpkg",
)
def topographic_deflections(
    job: Job,
    stations: StationsIn,
    *,
    dem: Dems,
    out: Annotated[
        Path,
        Output(
            Text("Output", "Salida"),
            Text(
                "A layer. Or a raster of ξ over the stations' extent; η then goes beside it, with "
                "_eta after the name.",
                "Una capa. O un ráster de ξ sobre la extensión de las estaciones; η va entonces a "
                "su lado, con _eta tras el nombre.",
            ),
            what="dataset",
        ),
    ],
    crust: CrustOptions,
    relief: _Relief,
    points: PointOptions,
) -> None:
    from geogis.io.formats import LAYER_SUFFIXES, RASTER_FORMATS, check_suffix
    from geogis.other_methods.topographic_deflection.deflections import ground_under

    rasters = dict.fromkeys(suffix for suffixes in RASTER_FORMATS.values() for suffix in suffixes)
    check_suffix(out, (*LAYER_SUFFIXES, *rasters))
    layer, keywords = points.read(stations), relief.keywords(crust, points)
    with relief.opened(dem) as dems:
        if out.suffix.lower() not in rasters:
            found = geogis.topographic_deflections(layer, dems, **keywords)
            job.layer(with_arrows(found, "topographic_"), out, style="arrows")
            return
        ground = ground_under(layer, dems, relief.operation)
        xi, eta = geogis.topographic_deflections(ground, dems, **keywords)
    job.raster(xi, out, "ξ", style="diverging")
    job.raster(eta, out.with_stem(f"{out.stem}_eta"), "η", style="diverging")


@tool(
    "earth-density",
    "other",
    Text("Density of the Earth", "Densidad de la Tierra"),
    Text(
        "Maskelyne's experiment: the mean density of the Earth, or that of the rock, from observed "
        "deflections of the vertical and those of a DEM.",
        "El experimento de Maskelyne: la densidad media de la Tierra, o la de la roca, con las "
        "desviaciones de la vertical observadas y las de un MDE.",
    ),
    example=f"{_SAMPLE} --out earth",
)
def earth_density(
    job: Job,
    stations: StationsIn,
    *,
    dem: Dems,
    out: Annotated[Path, folder_of("report.html", "density.csv", "radii.csv", "stations.gpkg")],
    degree: Annotated[
        int | None,
        Integer(
            Text("Degree of the regional", "Grado del regional"),
            Text(
                "From 0 to 3. By default a plane, or a constant with fewer than six stations.",
                "De 0 a 3. Por omisión un plano, o una constante con menos de seis estaciones.",
            ),
            sign="not negative",
            advanced=True,
        ),
    ] = None,
    crust: CrustOptions,
    relief: _Relief,
    keep_suspects: KeepSuspects = False,
    points: PointOptions,
) -> None:
    import pandas as pd

    from geogis.reports.other_methods.earth_density import density_blocks, density_facts

    layer, keywords = points.read(stations), relief.keywords(crust, points)
    with relief.opened(dem) as dems:
        found = geogis.earth_density(
            layer, dems, degree=degree, keep_suspects=keep_suspects, **keywords
        )
    job.choose(degree=found.degree)
    for label, value in density_facts(found).items():
        note(f"{label}: {value}.")
    values = {field.name: getattr(found, field.name) for field in fields(found)}
    row = {name: value for name, value in values.items() if isinstance(value, float)}
    title = tr("Density of the Earth", "Densidad de la Tierra")
    job.layer(pd.DataFrame([row]), out / "density.csv", title)
    job.layer(found.radii, out / "radii.csv", tr("By radius", "Según el radio"), visible=False)
    arrows = with_arrows(found.stations, "misfit_")
    job.layer(arrows, out / "stations.gpkg", tr("Misfit", "Desajuste"), style="arrows")
    job.report(out / "report.html", title, density_blocks(found), stations.name)
