"""Fourier filters and the power spectrum."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.figures import to_scale, with_error
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.mapping.options import (
    DERIVATIVE_ORDER,
    DIRECTION,
    PADDING,
    SEGMENTS,
    TAPER,
    WEDGE_TAPER,
    WEDGE_WIDTH,
    Direction,
)
from geogis.tools.framework.declare import Choice, Flag, Integer, Number, Numbers, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import RasterIn, RasterOptions, RasterOut, folder_of
from geogis.tools.options.maps import Padding, Title

_Smoothing = Annotated[
    float,
    Number(
        Text("Continue upward first", "Continuar antes hacia arriba"),
        Text("A cell or two quietens noise.", "Una o dos celdas atenúan el ruido."),
        unit="m",
        sign="not negative",
    ),
]
_Taper = Annotated[
    float,
    Number(
        Text("Taper", "Transición"),
        Text(
            "From 0, a sharp cut that rings, to 1, the softest.",
            "De 0, un corte neto que produce ondulaciones, a 1, el más suave.",
        ),
        sign="not negative",
        advanced=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class _Selection:
    reject: Annotated[
        bool,
        Flag(
            Text("Reject", "Rechazar"),
            Text(
                "Remove what is selected instead of keeping it.",
                "Quitar lo seleccionado en lugar de conservarlo.",
            ),
        ),
    ] = False
    remove_mean: Annotated[
        bool,
        Flag(
            Text("Remove the mean", "Quitar la media"),
            Text(
                "Otherwise the result has the raster's mean.",
                "Si no, el resultado tiene la media del ráster.",
            ),
        ),
    ] = False
    padding: Padding = PADDING


@tool(
    "upward",
    "interpretation",
    Text("Upward continuation", "Continuación ascendente"),
    Text(
        "The field as it would be measured higher up, where shallow sources fade.",
        "El campo como se mediría a mayor altura, donde las fuentes someras se atenúan.",
    ),
    example="curaco/bouguer.tif --height 2000 --out upward.tif",
)
def upward(
    job: Job,
    raster: RasterIn,
    *,
    height: Annotated[
        float,
        Number(
            Text("Height", "Altura"),
            Text("Above the raster's own level.", "Sobre el nivel del propio ráster."),
            unit="m",
        ),
    ],
    out: RasterOut,
    padding: Padding = PADDING,
    reading: RasterOptions,
) -> None:
    job.raster(geogis.upward_continuation(reading.read(raster), height, padding=padding), out)


@tool(
    "downward",
    "interpretation",
    Text("Downward continuation", "Continuación descendente"),
    Text(
        "The field on a lower level, above the sources, without the wavelengths that would only "
        "amplify noise.",
        "El campo en un nivel inferior, por encima de las fuentes, sin las longitudes de onda que "
        "solo amplificarían el ruido.",
    ),
    example="curaco/bouguer.tif --depth 400 --out downward.tif",
)
def downward(
    job: Job,
    raster: RasterIn,
    *,
    depth: Annotated[
        float,
        Number(
            Text("Depth", "Profundidad"),
            Text("Below the raster's own level.", "Bajo el nivel del propio ráster."),
            unit="m",
            sign="positive",
        ),
    ],
    out: RasterOut,
    shortest: Annotated[
        float | None,
        Number(
            Text("Shortest wavelength", "Menor longitud de onda"),
            Text("By default it is read from the spectrum.", "Por omisión se lee del espectro."),
            unit="m",
            sign="positive",
        ),
    ] = None,
    padding: Padding = PADDING,
    reading: RasterOptions,
) -> None:
    grid = reading.read(raster)
    job.raster(geogis.downward_continuation(grid, depth, shortest=shortest, padding=padding), out)


@tool(
    "derivative",
    "interpretation",
    Text("Derivative", "Derivada"),
    Text(
        "The vertical or a horizontal derivative, per km. The vertical one is positive downward.",
        "La derivada vertical o una horizontal, por km. La vertical es positiva hacia abajo.",
    ),
    example="curaco/bouguer.tif --direction down --out derivative.tif",
)
def derivative(
    job: Job,
    raster: RasterIn,
    *,
    out: RasterOut,
    direction: Annotated[
        Direction,
        Choice(
            Text("Direction", "Dirección"),
            Text(
                "East and north are the axes of the raster's CRS.",
                "Hacia abajo (down), o según los ejes este (east) y norte (north) del SRC.",
            ),
        ),
    ] = DIRECTION,
    order: Annotated[
        int, Integer(Text("Order", "Orden"), Text("From 1 to 6.", "De 1 a 6."), sign="positive")
    ] = DERIVATIVE_ORDER,
    height: _Smoothing = 0.0,
    padding: Padding = PADDING,
    reading: RasterOptions,
) -> None:
    grid = reading.read(raster)
    result = geogis.derivative(grid, direction, order=order, height=height, padding=padding)
    job.raster(result, out, style="diverging")


@tool(
    "total-gradient",
    "interpretation",
    Text("Total gradient", "Gradiente total"),
    Text(
        "The length of the gradient in three dimensions (the analytic signal), per km.",
        "El módulo del gradiente en tres dimensiones (la señal analítica), por km.",
    ),
    example="curaco/bouguer.tif --out total_gradient.tif",
)
def total_gradient(
    job: Job,
    raster: RasterIn,
    *,
    out: RasterOut,
    height: _Smoothing = 0.0,
    padding: Padding = PADDING,
    reading: RasterOptions,
) -> None:
    result = geogis.total_gradient(reading.read(raster), height=height, padding=padding)
    job.raster(result, out, style="magnitude")


@tool(
    "tilt",
    "interpretation",
    Text("Tilt angle", "Ángulo de inclinación (tilt)"),
    Text(
        "The angle of the gradient below the horizontal, in degrees. It shows weak and strong "
        "bodies alike, and is zero near their edges.",
        "El ángulo del gradiente bajo la horizontal, en grados. Muestra por igual cuerpos débiles "
        "y fuertes, y se anula cerca de sus bordes.",
    ),
    example="curaco/bouguer.tif --out tilt.tif",
)
def tilt(
    job: Job,
    raster: RasterIn,
    *,
    out: RasterOut,
    height: _Smoothing = 0.0,
    padding: Padding = PADDING,
    reading: RasterOptions,
) -> None:
    result = geogis.tilt_angle(reading.read(raster), height=height, padding=padding)
    job.raster(result, out, style="diverging")


@tool(
    "band-pass",
    "interpretation",
    Text("Low-, high- or band-pass filter", "Filtro pasabajos, pasaaltos o pasabanda"),
    Text(
        "Keep the wavelengths between two limits. --shortest alone is a low-pass filter, and "
        "--longest alone a high-pass one.",
        "Conserva las longitudes de onda entre dos límites. Solo con --shortest es un pasabajos, "
        "y solo con --longest, un pasaaltos.",
    ),
    example="curaco/bouguer.tif --shortest 2000 --longest 15000 --out band.tif",
)
def band_pass(
    job: Job,
    raster: RasterIn,
    *,
    out: RasterOut,
    shortest: Annotated[
        float | None,
        Number(
            Text("Shortest wavelength", "Menor longitud de onda"),
            Text("Shorter ones are removed.", "Se quitan las menores."),
            unit="m",
            sign="positive",
        ),
    ] = None,
    longest: Annotated[
        float | None,
        Number(
            Text("Longest wavelength", "Mayor longitud de onda"),
            Text("Longer ones are removed.", "Se quitan las mayores."),
            unit="m",
            sign="positive",
        ),
    ] = None,
    taper: _Taper = TAPER,
    how: _Selection,
    reading: RasterOptions,
) -> None:
    grid = reading.read(raster)
    result = geogis.band_pass(
        grid,
        shortest=shortest,
        longest=longest,
        taper=taper,
        reject=how.reject,
        remove_mean=how.remove_mean,
        padding=how.padding,
    )
    job.raster(result, out, style="diverging" if how.remove_mean else "values")


@tool(
    "directional-filter",
    "interpretation",
    Text("Directional filter", "Filtro direccional"),
    Text(
        "Keep or remove the features that run within a wedge of directions.",
        "Conserva o quita los rasgos cuyo rumbo cae en una cuña de direcciones.",
    ),
    example="curaco/bouguer.tif --strike 45 --width 40 --out directional.tif",
)
def directional_filter(
    job: Job,
    raster: RasterIn,
    *,
    strike: Annotated[
        float,
        Number(
            Text("Strike", "Rumbo"),
            Text(
                "Of the features on the map, clockwise from grid north.",
                "De los rasgos en el mapa, en sentido horario desde el norte de cuadrícula.",
            ),
            unit="°",
        ),
    ],
    out: RasterOut,
    width: Annotated[
        float,
        Number(
            Text("Width", "Abertura"),
            Text("The whole opening of the wedge.", "La abertura total de la cuña."),
            unit="°",
            sign="positive",
        ),
    ] = WEDGE_WIDTH,
    taper: _Taper = WEDGE_TAPER,
    how: _Selection,
    reading: RasterOptions,
) -> None:
    grid = reading.read(raster)
    result = geogis.directional_filter(
        grid,
        strike,
        width=width,
        taper=taper,
        reject=how.reject,
        remove_mean=how.remove_mean,
        padding=how.padding,
    )
    job.raster(result, out, style="diverging" if how.remove_mean else "values")


@tool(
    "spectrum",
    "interpretation",
    Text("Power spectrum and depths", "Espectro de potencia y profundidades"),
    Text(
        "The radially averaged power spectrum, the depths of the sources from its slopes, and a "
        "picture of the 2D spectrum.",
        "El espectro de potencia promediado radialmente, las profundidades de las fuentes según "
        "sus pendientes y una imagen del espectro 2D.",
    ),
    example="curaco/bouguer.tif --segments 2 --out spectrum",
)
def spectrum(
    job: Job,
    raster: RasterIn,
    *,
    out: Annotated[Path, folder_of("spectrum.csv", "depths.csv", "spectrum.png", "report.html")],
    segments: Annotated[
        int,
        Integer(
            Text("Straight pieces", "Tramos rectos"),
            Text(
                "How many to fit. They are cut where they fit best.",
                "Cuántos ajustar. Se cortan donde mejor ajustan.",
            ),
            sign="positive",
        ),
    ] = SEGMENTS,
    breaks: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Breaks", "Quiebres"),
            Text(
                "Instead, the wavelengths between which to fit: 40000,8000,2000.",
                "En su lugar, las longitudes de onda entre las cuales ajustar: 40000,8000,2000.",
            ),
            unit="m",
        ),
    ] = (),
    title: Title = None,
    reading: RasterOptions,
) -> None:
    from geogis.reports.plots import spectrum_blocks

    found = geogis.power_spectrum(reading.read(raster), segments=segments, breaks=breaks)
    for line in found.segments.to_dict("records"):
        span = f"{to_scale(line['longest'])} – {to_scale(line['shortest'])} m"
        depth = with_error(line["depth"], line["depth_sd"]) + " m"
        note(tr(f"Wavelengths {span}: depth {depth}.", f"Ondas de {span}: profundidad {depth}."))
    job.layer(found.rings, out / "spectrum.csv", tr("Spectrum", "Espectro"), visible=False)
    job.layer(found.segments, out / "depths.csv", tr("Depths", "Profundidades"))
    drawn, table = spectrum_blocks(found, title or raster.stem)
    job.file(out / "spectrum.png").write_bytes(drawn.data)
    heading = title or tr("Power spectrum", "Espectro de potencia")
    job.report(out / "report.html", heading, [drawn, table], subtitle=raster.name)
