"""From stations to a raster."""

from dataclasses import dataclass
from typing import Annotated

import geogis
from geogis.core.language import Text
from geogis.tools._declare import tool
from geogis.tools._inputs import PointOptions, RasterOut, StationsIn, Unit, ValueColumn
from geogis.tools._job import Job
from geogis.tools._parameters import Bounds, Choice, Flag, Number


@dataclass(frozen=True, kw_only=True)
class GridOptions:
    method: Annotated[
        str,
        Choice(
            Text("Gridding method", "Método de grillado"),
            Text("laporte: a weighted paraboloid.", "laporte: un paraboloide ponderado."),
            choices=("laporte",),
        ),
    ] = "laporte"
    spacing: Annotated[
        float | None,
        Number(
            Text("Grid spacing", "Paso de la grilla"),
            Text(
                "Between nodes. By default about half that of the stations.",
                "Entre nodos. Por omisión, cerca de la mitad del de las estaciones.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None
    bounds: Annotated[
        tuple[float, ...] | None,
        Bounds(
            Text("Bounds", "Límites"),
            Text(
                "The outermost nodes, in the stations' CRS.",
                "Los nodos extremos, en el SRC de las estaciones.",
            ),
            advanced=True,
        ),
    ] = None
    radius: Annotated[
        float | None,
        Number(
            Text("La Porte's radius", "Radio de La Porte"),
            Text(
                "A fixed radius R. By default it adapts to the stations around each node.",
                "Un radio R fijo. Por omisión se adapta a las estaciones en torno a cada nodo.",
            ),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None
    smoothing: Annotated[
        float | None,
        Number(
            Text("La Porte's smoothing", "Suavizado de La Porte"),
            Text(
                "The distance u. At 0 the surface passes through the stations.",
                "La distancia u. Con 0 la superficie pasa por las estaciones.",
            ),
            unit="m",
            sign="not negative",
            advanced=True,
        ),
    ] = None
    blank_distance: Annotated[
        float | None,
        Number(
            Text("Blanking distance", "Distancia de blanqueo"),
            Text(
                "Blank nodes farther than this from any station. By default gaps are told from "
                "the layout of the survey.",
                "Blanquear los nodos más alejados que esto de toda estación. Por omisión los "
                "huecos se deducen de la disposición del relevamiento.",
            ),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None
    keep_suspects: Annotated[
        bool,
        Flag(
            Text("Keep suspect stations", "Incluir estaciones dudosas"),
            Text("Grid the suspect stations too.", "Grillar también las estaciones dudosas."),
        ),
    ] = False


@tool(
    "grid",
    "grids",
    Text("Grid stations", "Grillar estaciones"),
    Text(
        "Interpolate a column to a raster, blank where the stations cannot support it, and report "
        "the cross-validation error.",
        "Interpola una columna a un ráster, en blanco donde las estaciones no alcanzan, e informa "
        "el error de validación cruzada.",
    ),
    example="curaco/anomalies.gpkg --value bouguer --spacing 500 --out bouguer.tif",
)
def grid(
    job: Job,
    stations: StationsIn,
    *,
    value: ValueColumn,
    out: RasterOut,
    gridding: GridOptions,
    unit: Unit = None,
    points: PointOptions,
) -> None:
    layer = points.read(stations, planar=True)
    job.raster(geogis.grid_stations(layer, value, unit=unit, **vars(gridding)), out)
