"""From stations to a raster, its contours and its picture."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import renamed
from geogis.core.options import STYLE
from geogis.mapping.options import INDEX_EVERY, PRINTER_WIDTH
from geogis.tools.framework.declare import (
    Column,
    Crs,
    Flag,
    Integer,
    Layer,
    Number,
    Output,
    tool,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.files import (
    LayerOut,
    PointOptions,
    RasterIn,
    RasterOptions,
    RasterOut,
    Scheduler,
    StationsIn,
    Unit,
    ValueColumn,
    folder_of,
)
from geogis.tools.options.maps import (
    Colours,
    GridOptions,
    GridSpacing,
    Interval,
    KeepSuspects,
    LaPorteRadius,
    LaPorteSmoothing,
    LookOptions,
    Tension,
    Title,
    ValueSd,
    stations_of,
)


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
    value_sd: ValueSd = None,
    unit: Unit = None,
    scheduler: Scheduler = None,
    points: PointOptions,
) -> None:
    from geogis.mapping.gridding.grid import grid_and_error
    from geogis.mapping.gridding.methods import choose_method

    method = choose_method(
        gridding.method,
        radius=gridding.radius,
        smoothing=gridding.smoothing,
        tension=gridding.tension,
        value_sd=value_sd,
        standard_error=standard_error,
    )
    if standard_error and standard_error.resolve() == out.resolve():
        raise InputError(
            tr(
                "--standard-error and --out name the same file. Give each its own.",
                "--standard-error y --out nombran el mismo archivo. Indique uno para cada uno.",
            )
        )
    layer = stations_of(stations, points, planar=True)
    values, error = grid_and_error(
        layer,
        value,
        unit=unit,
        scheduler=scheduler,
        method=method,
        value_sd=value_sd,
        spacing=gridding.spacing,
        bounds=gridding.bounds,
        radius=gridding.radius,
        smoothing=gridding.smoothing,
        tension=gridding.tension,
        blank_distance=gridding.blank_distance,
        keep_suspects=gridding.keep_suspects,
    )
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
    spacing: GridSpacing = None,
    radius: LaPorteRadius = None,
    smoothing: LaPorteSmoothing = None,
    tension: Tension = None,
    value_sd: ValueSd = None,
    keep_suspects: KeepSuspects = False,
    unit: Unit = None,
    scheduler: Scheduler = None,
    points: PointOptions,
) -> None:
    from geogis.mapping.gridding.cross_validation import cross_validate, error_name
    from geogis.reports.cross_validation import comparison_blocks

    result = cross_validate(
        stations_of(stations, points, planar=True),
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
        error_name(result.best),
    )
    job.layer(result.scores, out / "scores.csv", tr("Scores", "Resultados"))
    job.layer(result.stations, out / "stations.gpkg", title, style="stations", field=field)
    heading = tr("Gridding methods compared", "Comparación de métodos de grillado")
    job.report(out / "report.html", heading, comparison_blocks(result), f"{stations.name}: {value}")


@tool(
    "contour",
    "grids",
    Text("Contours", "Curvas isoanómalas"),
    Text(
        "Contour lines, with index contours and closed lows marked, or filled bands. They stop at "
        "blanks.",
        "Curvas de igual valor, con las maestras y los mínimos cerrados marcados, o bandas "
        "rellenas. Se detienen en los blancos.",
    ),
    example="curaco/bouguer.tif --interval 1 --out contours.gpkg",
)
def contour(
    job: Job,
    raster: RasterIn,
    *,
    out: LayerOut,
    interval: Interval = None,
    filled: Annotated[
        bool,
        Flag(
            Text("Filled", "Rellenas"),
            Text("Polygons instead of lines.", "Polígonos en lugar de líneas."),
        ),
    ] = False,
    base: Annotated[
        float,
        Number(
            Text("Base level", "Nivel base"),
            Text("Levels are this plus whole intervals.", "Los niveles parten de este valor."),
            advanced=True,
        ),
    ] = 0.0,
    index_every: Annotated[
        int,
        Integer(
            Text("Index contours", "Curvas maestras"),
            Text("One level in so many.", "Una de cada tantas."),
            sign="positive",
            advanced=True,
        ),
    ] = INDEX_EVERY,
    reading: RasterOptions,
) -> None:
    grid = reading.read(raster)
    result = geogis.contour(grid, interval, filled=filled, base=base, index_every=index_every)
    job.choose(interval=result.attrs["interval"], unit=grid.unit)
    job.layer(result, out, style="bands" if filled else "contours", field="level")


@tool(
    "plot",
    "grids",
    Text("Map as a picture", "Mapa como imagen"),
    Text(
        "Draw a raster with its contours, colour bar, scale bar and coordinates.",
        "Dibuja un ráster con sus curvas, escala de colores, escala gráfica y coordenadas.",
    ),
    example="curaco/bouguer.tif --title Bouguer --out bouguer.png",
)
def plot(
    job: Job,
    raster: RasterIn,
    *,
    out: Annotated[
        Path,
        Output(
            Text("Picture", "Imagen"),
            Text("A PNG, PDF or SVG file.", "Un archivo PNG, PDF o SVG."),
            what="file",
            suffixes=(".png", ".pdf", ".svg"),
        ),
    ],
    title: Title = None,
    interval: Interval = None,
    style: Colours = STYLE,
    look: LookOptions,
    stations: Annotated[
        Path | None,
        Layer(
            Text("Stations", "Estaciones"),
            Text(
                "A table or point layer to draw as dots.", "Una tabla o capa de puntos a dibujar."
            ),
        ),
    ] = None,
    stations_crs: Annotated[
        str | None,
        Crs(
            Text("CRS of the stations", "SRC de las estaciones"),
            Text(
                "For a table that does not state its own.", "Para una tabla que no declara el suyo."
            ),
            advanced=True,
        ),
    ] = None,
    reading: RasterOptions,
) -> None:
    from geogis.reports.map_set import margin_of
    from geogis.reports.page import save_figure

    grid = reading.read(raster)
    lines = geogis.contour(grid, interval)
    needs(stations, Text("there is no --stations", "falta --stations"), stations_crs=stations_crs)
    with renamed(crs="stations_crs"):
        dots = (
            stations_of(stations, PointOptions(crs=stations_crs), planar=True) if stations else None
        )
    figure = geogis.plot_map(
        grid,
        title or raster.stem,
        contours=lines,
        stations=dots,
        style=style,
        colour_scale=look.colour_scale,
        colour_range=look.colour_range,
        shading=look.shading,
        sun_azimuth=look.sun_azimuth,
        remark=margin_of(grid, lines, grid.metadata),
    )
    save_figure(figure, job.file(out))


@tool(
    "digit-map",
    "grids",
    Text("Line-printer digit map", "Mapa de dígitos"),
    Text(
        "The raster as text, in bands of even digits, as it was printed in 1972.",
        "El ráster como texto, en bandas de dígitos pares, como se imprimía en 1972.",
    ),
    example="curaco/bouguer.tif --step 1 --out bouguer.txt",
)
def digit_map(
    job: Job,
    raster: RasterIn,
    *,
    out: Annotated[
        Path,
        Output(
            Text("Text file", "Archivo de texto"),
            Text("To be shown in a fixed-width font.", "Para verlo con letra de ancho fijo."),
            what="file",
            suffixes=(".txt",),
        ),
    ],
    step: Annotated[
        float | None,
        Number(
            Text("Step", "Paso"),
            Text("What one digit stands for.", "Lo que representa un dígito."),
            sign="positive",
        ),
    ] = None,
    width: Annotated[
        int,
        Integer(
            Text("Width", "Ancho"),
            Text("Characters per line.", "Caracteres por línea."),
            sign="positive",
        ),
    ] = PRINTER_WIDTH,
    reading: RasterOptions,
) -> None:
    text = geogis.digit_map(reading.read(raster), step=step, width=width)
    job.file(out).write_text(text, encoding="utf-8")
