"""From stations to a raster."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.tools._cluster import Scheduler
from geogis.tools._declare import tool
from geogis.tools._inputs import PointOptions, RasterOut, StationsIn, Unit, ValueColumn, folder_of
from geogis.tools._job import Job
from geogis.tools._parameters import Bounds, Choice, Column, Flag, Number, Output

_Spacing = Annotated[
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
]
_Radius = Annotated[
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
]
_Smoothing = Annotated[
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
]
_KeepSuspects = Annotated[
    bool,
    Flag(
        Text("Keep suspect stations", "Incluir estaciones dudosas"),
        Text("Grid the suspect stations too.", "Grillar también las estaciones dudosas."),
    ),
]
_Tension = Annotated[
    float | None,
    Number(
        Text("Tension", "Tensión"),
        Text(
            "Of minimum curvature, from 0 (the default) to 1. About 0.25 damps overshoots.",
            "De la mínima curvatura, de 0 (por omisión) a 1. Con 0.25 oscila menos.",
        ),
        sign="not negative",
        advanced=True,
    ),
]
_ValueSd = Annotated[
    str | None,
    Column(
        Text("Error of the values", "Error de los valores"),
        Text(
            "For kriging, the column of standard deviations. By default the one named as the "
            "values with _sd added, if there is one.",
            "Para el kriging, la columna de desvíos estándar. Por omisión, la que se llama como "
            "los valores con _sd al final, si existe.",
        ),
        advanced=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class GridOptions:
    method: Annotated[
        str | None,
        Choice(
            Text("Gridding method", "Método de grillado"),
            Text(
                "By default kriging, unless an option of another method is given. laporte is a "
                "weighted paraboloid.",
                "Por omisión kriging, salvo que se indique una opción de otro método. "
                "minimum-curvature es mínima curvatura; laporte, un paraboloide ponderado.",
            ),
            choices=("kriging", "minimum-curvature", "laporte"),
        ),
    ] = None
    spacing: _Spacing = None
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
    radius: _Radius = None
    smoothing: _Smoothing = None
    tension: _Tension = None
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
    keep_suspects: _KeepSuspects = False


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
    standard_error: Annotated[
        Path | None,
        Output(
            Text("Standard-error raster", "Ráster del error estándar"),
            Text(
                "Also write kriging's standard error to this raster.",
                "Escribir además el error estándar del kriging en este ráster.",
            ),
            what="raster",
        ),
    ] = None,
    value_sd: _ValueSd = None,
    unit: Unit = None,
    scheduler: Scheduler = None,
    points: PointOptions,
) -> None:
    from geogis.mapping.gridders.methods import choose_method
    from geogis.mapping.gridding import grid_and_error

    options: dict[str, Any] = vars(gridding) | {"value_sd": value_sd}
    options["method"] = choose_method(**options, standard_error=standard_error)
    if standard_error and standard_error.resolve() == out.resolve():
        raise InputError(
            tr(
                "--standard-error and --out name the same file. Give each its own.",
                "--standard-error y --out nombran el mismo archivo. Indique uno para cada uno.",
            )
        )
    layer = points.read(stations, planar=True)
    values, error = grid_and_error(layer, value, unit=unit, scheduler=scheduler, **options)
    job.raster(values, out)
    if standard_error and error:
        job.raster(error, standard_error, style="magnitude", visible=False)


@tool(
    "cross-validate",
    "grids",
    Text("Compare gridding methods", "Comparar métodos de grillado"),
    Text(
        "Leave stations out, predict them by kriging, minimum curvature and La Porte's method, and "
        "report which does best on these data.",
        "Aparta estaciones, las predice por kriging, mínima curvatura y el método de La Porte, e "
        "informa cuál funciona mejor con estos datos.",
    ),
    example="curaco/anomalies.gpkg --value bouguer --out comparison",
)
def cross_validate(
    job: Job,
    stations: StationsIn,
    *,
    value: ValueColumn,
    out: Annotated[Path, folder_of("scores.csv", "stations.gpkg", "report.html")],
    group: Annotated[
        str | None,
        Column(
            Text("Line or group", "Línea o grupo"),
            Text(
                "Leave out together the stations that share this column, such as a line's. That "
                "tests the map between lines, not along them.",
                "Apartar juntas las estaciones que comparten esta columna, como las de una línea. "
                "Eso prueba el mapa entre las líneas, y no a lo largo de ellas.",
            ),
        ),
    ] = None,
    spacing: _Spacing = None,
    radius: _Radius = None,
    smoothing: _Smoothing = None,
    tension: _Tension = None,
    value_sd: _ValueSd = None,
    keep_suspects: _KeepSuspects = False,
    unit: Unit = None,
    scheduler: Scheduler = None,
    points: PointOptions,
) -> None:
    from geogis.mapping import comparison
    from geogis.reports.comparison_report import comparison_blocks

    result = comparison.cross_validate(
        points.read(stations, planar=True),
        value,
        group=group,
        spacing=spacing,
        radius=radius,
        smoothing=smoothing,
        tension=tension,
        value_sd=value_sd,
        keep_suspects=keep_suspects,
        unit=unit,
        scheduler=scheduler,
    )
    title, field = (
        tr("Held-out errors", "Errores de validación"),
        comparison.error_name(result.best),
    )
    job.layer(result.scores, out / "scores.csv", tr("Scores", "Resultados"))
    job.layer(result.stations, out / "stations.gpkg", title, style="stations", field=field)
    heading = tr("Gridding methods compared", "Comparación de métodos de grillado")
    job.report(out / "report.html", heading, comparison_blocks(result), f"{stations.name}: {value}")
