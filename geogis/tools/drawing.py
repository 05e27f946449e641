"""Contours and pictures of a raster."""

from pathlib import Path
from typing import Annotated, get_args

import geogis
from geogis.core.language import Text
from geogis.tools._declare import tool
from geogis.tools._inputs import LayerOut, RasterIn, RasterOptions
from geogis.tools._job import Job, RasterStyle
from geogis.tools._parameters import Choice, Flag, Integer, Number, Output, String

Interval = Annotated[
    float | None,
    Number(
        Text("Contour interval", "Equidistancia"),
        Text(
            "By default a round one that gives some twenty levels.",
            "Por omisión, una redonda que da unos veinte niveles.",
        ),
        sign="positive",
    ),
]
Colours = Annotated[
    RasterStyle,
    Choice(
        Text("Colours", "Colores"),
        Text(
            "Of a picture. A diverging ramp is centred on zero.",
            "De una imagen. La divergente se centra en cero.",
        ),
        choices=get_args(RasterStyle),
    ),
]
Title = Annotated[
    str | None, String(Text("Title", "Título"), Text("Printed at the top.", "Se imprime arriba."))
]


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
    ] = 5,
    reading: RasterOptions,
) -> None:
    grid = reading.read(raster)
    result = geogis.contour(grid, interval, filled=filled, base=base, index_every=index_every)
    job.record(interval=result.attrs["interval"], unit=grid.unit)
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
    style: Colours = "values",
    reading: RasterOptions,
) -> None:
    from geogis.reports.figures import save_figure

    grid = reading.read(raster)
    lines = geogis.contour(grid, interval)
    figure = geogis.plot_map(grid, title or raster.stem, contours=lines, style=style)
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
    ] = 132,
    reading: RasterOptions,
) -> None:
    text = geogis.digit_map(reading.read(raster), step=step, width=width)
    job.file(out).write_text(text, encoding="utf-8")
