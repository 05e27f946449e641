"""Heights and geoids."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._coordinates import EllipsoidalHeight, GeoidSpacing, KeepOutliers, write_stations
from geogis.tools._declare import tool
from geogis.tools._inputs import HeightColumn, LayerOut, PointOptions, StationsIn, folder_of
from geogis.tools._job import Job
from geogis.tools._parameters import Choice, Column, Raster
from geogis.tools._reduction import HeightUnit

_GEOID = Text("Geoid", "Geoide")


@tool(
    "heights",
    "coordinates",
    Text("Convert heights", "Convertir alturas"),
    Text(
        "From ellipsoidal heights to heights above sea level, or back, with a geoid raster.",
        "De alturas elipsoidales a cotas sobre el nivel del mar, o a la inversa, con un geoide.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --geoid geodesy/geoid.tif --to ellipsoidal --out "
    "heights.csv",
)
def heights(
    job: Job,
    stations: StationsIn,
    *,
    geoid: Annotated[
        Path,
        Raster(
            _GEOID,
            Text(
                "A raster of geoid heights, such as us_nga_egm96_15.tif or one from fit-geoid.",
                "Un ráster de ondulaciones, como us_nga_egm96_15.tif o uno de fit-geoid.",
            ),
        ),
    ],
    out: LayerOut,
    to: Annotated[
        str,
        Choice(
            Text("Convert to", "Convertir a"),
            Text("The kind of height that the stations lack.", "El tipo de altura que falta."),
            choices=("orthometric", "ellipsoidal"),
        ),
    ] = "orthometric",
    points: PointOptions,
    height: Annotated[
        str | None,
        Column(
            Text("Height", "Altura"),
            Text(
                "The column to convert, if its name is not a usual one.",
                "La columna a convertir, si su nombre no es uno habitual.",
            ),
            likely=("height",),
        ),
    ] = None,
    height_unit: HeightUnit = None,
) -> None:
    layer, model = points.read(stations), geogis.read_raster(geoid)
    converted = geogis.convert_heights(layer, model, to=to, height=height, height_unit=height_unit)
    job.layer(converted, out, style="stations", field="geoid_height")


@tool(
    "fit-geoid",
    "coordinates",
    Text("Fit a local geoid", "Ajustar un geoide local"),
    Text(
        "A geoid raster from points with both GNSS and levelled heights, alone or as a correction "
        "to a model.",
        "Un ráster de geoide a partir de puntos con altura GNSS y cota nivelada, solo o como "
        "corrección de un modelo.",
    ),
    example="geodesy/benchmarks.csv --crs EPSG:5340 --geoid geodesy/geoid.tif --out local_geoid",
)
def fit_geoid(
    job: Job,
    stations: StationsIn,
    *,
    out: Annotated[Path, folder_of("geoid.tif", "stations.csv", "stations.gpkg", "report.html")],
    points: PointOptions,
    geoid: Annotated[
        Path | None,
        Raster(_GEOID, Text("A model to improve, if any.", "Un modelo a mejorar, si lo hay.")),
    ] = None,
    method: Annotated[
        str,
        Choice(
            Text("Surface", "Superficie"),
            Text(
                "A plane with a smooth signal, or a polynomial alone.",
                "Un plano con una señal suave, o solo un polinomio.",
            ),
            choices=("collocation", "offset", "plane", "quadratic"),
        ),
    ] = "collocation",
    ellipsoidal_height: EllipsoidalHeight = None,
    height: HeightColumn = None,
    spacing: GeoidSpacing = None,
    keep_outliers: KeepOutliers = False,
) -> None:
    from geogis.reports.geodesy_reports import geoid_blocks

    fit = geogis.fit_geoid(
        points.read(stations),
        method=method,
        geoid=geogis.read_raster(geoid) if geoid else None,
        ellipsoidal_height=ellipsoidal_height,
        height=height,
        spacing=spacing,
        keep_outliers=keep_outliers,
    )
    if fit.accuracy >= 0:
        note(
            tr(
                f"A point left out of the fit is missed by {fit.accuracy:.3f} m (rms).",
                f"Un punto omitido del ajuste se predice con {fit.accuracy:.3f} m (rms).",
            )
        )
    title = tr("Local geoid", "Geoide local")
    job.raster(fit.geoid, out / "geoid.tif", title)
    write_stations(job, fit.stations, out, "left_out")
    job.report(out / "report.html", title, geoid_blocks(fit), stations.name)
