"""Stations and rasters along a line."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.tools.framework.declare import Integer, Layer, Number, Numbers, Raster, Strings, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import PointOptions, RasterOptions, StationsIn, folder_of
from geogis.tools.options.maps import Title
from geogis.tools.options.models import BetweenInputs, read_dem, read_shapes

if TYPE_CHECKING:
    import geopandas as gpd

    from geogis.mapping.profiles import LineLike


_Folder = Annotated[Path, folder_of("profile.gpkg", "profile.csv", "profile.png", "profile.pdf")]


@dataclass(frozen=True, kw_only=True)
class _Line:
    line: Annotated[
        Path | None,
        Layer(
            Text("Line", "Línea"),
            Text(
                "A layer with the profile's line, which may bend.",
                "Una capa con la línea del perfil, que puede ser quebrada.",
            ),
            geometry="line",
        ),
    ] = None
    through: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Or its vertices", "O sus vértices"),
            Text(
                "x1,y1,x2,y2… in the CRS of the data, easting or longitude first.",
                "x1,y1,x2,y2… en el SRC de los datos, primero el este o la longitud.",
            ),
        ),
    ] = ()
    feature: Annotated[
        int | None,
        Integer(
            Text("Which line", "Cuál línea"),
            Text(
                "Its row, from 1, in a layer with several.",
                "Su fila, desde 1, en una capa con varias.",
            ),
            sign="positive",
            advanced=True,
        ),
    ] = None

    def read(self, crs: str | None) -> "LineLike":
        if (self.line is None) == (not self.through):
            raise InputError(
                tr(
                    "Give the profile either as a layer, with --line, or as --through x1,y1,x2,y2.",
                    "Indique el perfil como capa, con --line, o bien como --through x1,y1,x2,y2.",
                )
            )
        if self.line is None:
            return self.through
        lines = read_shapes(self.line, crs)
        if self.feature is not None and self.feature > len(lines):
            raise InputError(
                tr(
                    f"{self.line.name} has {len(lines)} rows, so --feature cannot be "
                    f"{self.feature}.",
                    f"{self.line.name} tiene {len(lines)} filas, así que --feature no puede ser "
                    f"{self.feature}.",
                )
            )
        return lines if self.feature is None else lines.iloc[[self.feature - 1]]


@tool(
    "profile",
    "interpretation",
    Text("Profile of stations", "Perfil de estaciones"),
    Text(
        "The stations within a corridor, by distance along a line, with a stacked plot of their "
        "height and anomalies.",
        "Las estaciones dentro de un corredor, por distancia a lo largo de una línea, con un "
        "gráfico apilado de su cota y sus anomalías.",
    ),
    example="curaco/anomalies.gpkg --line interpretation/line.gpkg --corridor 800 --out profile",
)
def profile(
    job: Job,
    stations: StationsIn,
    *,
    out: _Folder,
    where: _Line,
    corridor: Annotated[
        float | None,
        Number(
            Text("Corridor", "Corredor"),
            Text(
                "How far from the line, on either side. By default a fortieth of its length.",
                "Hasta qué distancia de la línea, a cada lado. Por omisión, 1/40 de su largo.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None,
    value: Annotated[
        tuple[str, ...],
        Strings(
            Text("Columns to draw", "Columnas a dibujar"),
            Text("By default the anomalies.", "Por omisión, las anomalías."),
        ),
    ] = (),
    title: Title = None,
    operation: BetweenInputs = None,
    points: PointOptions,
) -> None:
    line, layer = where.read(points.crs), points.read(stations, planar=True)
    found = geogis.station_profile(layer, line, corridor=corridor, operation=operation)
    job.choose(corridor=found.attrs["corridor"])
    _write(job, found, out, title or stations.stem, value)


@tool(
    "raster-profile",
    "interpretation",
    Text("Profile of rasters", "Perfil de rásteres"),
    Text(
        "Samples of one or more rasters along a line, with a stacked plot.",
        "Muestras de uno o más rásteres a lo largo de una línea, con un gráfico apilado.",
    ),
    example="curaco/bouguer.tif --dem curaco/dem.tif --line interpretation/line.gpkg --out samples",
)
def raster_profile(
    job: Job,
    rasters: Annotated[
        tuple[Path, ...],
        Raster(
            Text("Rasters", "Rásteres"),
            Text("Each gives a column named like it.", "Cada uno da una columna con su nombre."),
            many=True,
        ),
    ],
    *,
    out: _Folder,
    where: _Line,
    dem: Annotated[
        Path | None,
        Raster(
            Text("DEM", "MDE"),
            Text("It gives the column 'height'.", "Da la columna 'height'."),
        ),
    ] = None,
    spacing: Annotated[
        float | None,
        Number(
            Text("Spacing", "Paso"),
            Text("By default about the finest cell.", "Por omisión, cerca de la celda más fina."),
            unit="m",
            sign="positive",
        ),
    ] = None,
    title: Title = None,
    operation: BetweenInputs = None,
    reading: RasterOptions,
) -> None:
    from geogis.tables.columns import free_name

    line, grids = where.read(reading.crs), dict[str, "geogis.Grid"]()
    for path in rasters:
        grids[free_name(path.stem, [*grids, "height" if dem else ""])] = reading.read(path)
    if dem is not None:
        grids["height"] = read_dem(dem, reading.crs)
    found = geogis.raster_profile(grids, line, spacing=spacing, operation=operation)
    job.choose(spacing=found.attrs["spacing"])
    _write(job, found, out, title or rasters[0].stem, ())


def _write(
    job: Job, found: "gpd.GeoDataFrame", out: Path, title: str, value: Sequence[str]
) -> None:
    from geogis.reports.page import save_figure

    figure = geogis.plot_profile(found, title, value=value)
    job.layer(
        found, out / "profile.gpkg", tr("Profile", "Perfil"), style="stations", field="distance"
    )
    job.layer(found, out / "profile.csv", tr("Profile, table", "Perfil, tabla"), visible=False)
    for name in ("profile.png", "profile.pdf"):
        save_figure(figure, job.file(out / name))
