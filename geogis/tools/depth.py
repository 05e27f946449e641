"""From a map to depth: an interface, sources and edges."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.depth.options import MAX_ERROR, DepthOrigin
from geogis.models.options import Regional
from geogis.tools.framework.declare import Choice, Column, Crs, Layer, Number, Raster, tool, unused
from geogis.tools.framework.run import Job
from geogis.tools.options.files import (
    LayerOut,
    PointOptions,
    RasterIn,
    RasterOptions,
    folder_of,
)
from geogis.tools.options.maps import Title
from geogis.tools.options.models import BetweenInputs, read_dem, read_shapes

if TYPE_CHECKING:
    from geogis.depth.basement import Basement

_RASTERS = ("depth", "depth_sd", "thickness", "misfit", "regional")
_FILES = ("report.html", "basement.gpkg", "depth.png", "depth.pdf", *(f"{n}.tif" for n in _RASTERS))


def _length(label: Text, help: Text) -> Number:
    return Number(label, help, unit="m", sign="positive", advanced=True)


@dataclass(frozen=True, kw_only=True)
class _Model:
    density_contrast: Annotated[
        float | None,
        Number(
            Text("Density contrast", "Contraste de densidad"),
            Text(
                "The upper layer's density less the lower's, such as -400. Wells can find it.",
                "La densidad de la capa superior menos la de la inferior, como -400. Los pozos "
                "pueden determinarlo.",
            ),
            unit="kg/m³",
        ),
    ] = None
    contrast_sd: Annotated[
        float | None,
        Number(
            Text("Uncertainty of the contrast", "Incertidumbre del contraste"),
            Text(
                "By default a tenth of it. With 0, wells do not change the contrast.",
                "Por omisión, su décima parte. Con 0, los pozos no cambian el contraste.",
            ),
            unit="kg/m³",
            sign="not negative",
            advanced=True,
        ),
    ] = None
    fade_depth: Annotated[
        float | None,
        _length(
            Text("Fading depth", "Profundidad de atenuación"),
            Text(
                "Under this much fill, the contrast has fallen to 37% of that at the ground.",
                "Bajo este espesor de relleno, el contraste cae al 37% del que tiene en "
                "superficie.",
            ),
        ),
    ] = None
    reference_depth: Annotated[
        float | None,
        Number(
            Text("Reference depth", "Profundidad de referencia"),
            Text(
                "For the Moho: the depth below sea level that gives no anomaly.",
                "Para el Moho: la profundidad bajo el nivel del mar que no da anomalía.",
            ),
            unit="m",
        ),
    ] = None
    level: Annotated[
        float | None,
        Number(
            Text("Height of the observations", "Cota de las observaciones"),
            Text(
                "If the anomaly is on one level, and not on the ground.",
                "Si la anomalía está en un solo nivel, y no sobre el terreno.",
            ),
            unit="m",
            advanced=True,
        ),
    ] = None
    regional: Annotated[
        Regional | None,
        Choice(
            Text("Regional", "Regional"),
            Text(
                "The field that wells and outcrop may remove. By default the one that they favour.",
                "El campo que los pozos y los afloramientos pueden restar. Por omisión, el que "
                "mejor les va.",
            ),
            advanced=True,
        ),
    ] = None
    noise: Annotated[
        float | None,
        Number(
            Text("Noise", "Ruido"),
            Text("Stop when the misfit is down to this.", "Parar al bajar el desajuste a esto."),
            unit="mGal",
            sign="positive",
            advanced=True,
        ),
    ] = None
    shortest: Annotated[
        float | None,
        _length(
            Text("Shortest wavelength", "Longitud de onda mínima"),
            Text("By default it is chosen from the noise.", "Por omisión se elige según el ruido."),
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class _WellOptions(PointOptions):
    crs: Annotated[
        str | None,
        Crs(
            Text("CRS of the wells", "SRC de los pozos"),
            Text(
                "Needed unless they state it. It also serves any other input that states none.",
                "Necesario si no lo declaran. Sirve también para otra entrada que no declare uno.",
            ),
        ),
    ] = None
    well_depth: Annotated[
        str | None,
        Column(
            Text("Depth in the wells", "Profundidad en los pozos"),
            Text(
                "The wells' column, if its name is not a usual one.",
                "La columna de los pozos, si su nombre no es uno habitual.",
            ),
            of="wells",
            advanced=True,
        ),
    ] = None
    depth_from: Annotated[
        DepthOrigin | None,
        Choice(
            Text("Depths are counted from", "Las profundidades se cuentan desde"),
            Text("By default from sea level.", "Por omisión, desde el nivel del mar."),
        ),
    ] = None


@tool(
    "basement",
    "interpretation",
    Text("Depth to basement or Moho", "Profundidad del basamento o del Moho"),
    Text(
        "The depth of one density interface from a raster of its anomaly, tied to wells, with its "
        "error, contours and a report.",
        "La profundidad de una interfaz de densidad a partir del ráster de su anomalía, atada a "
        "pozos, con su error, sus curvas y un informe.",
    ),
    example="basin/anomaly.tif --wells basin/wells.csv --crs EPSG:22193 --out depth",
)
def basement(
    job: Job,
    raster: RasterIn,
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    model: _Model,
    wells: Annotated[
        Path | None,
        Layer(
            Text("Wells", "Pozos"),
            Text(
                "Points with a depth, and perhaps depth_sd and lower_bound.",
                "Puntos con una profundidad (depth), y quizá depth_sd y lower_bound.",
            ),
        ),
    ] = None,
    dem: Annotated[
        Path | None,
        Raster(
            Text("DEM", "MDE"),
            Text(
                "The ground, where the fill starts. By default it is at sea level.",
                "El terreno, donde empieza el relleno. Por omisión está al nivel del mar.",
            ),
        ),
    ] = None,
    outcrop: Annotated[
        Path | None,
        Layer(
            Text("Outcrop", "Afloramientos"),
            Text("Polygons in which there is no fill.", "Polígonos donde no hay relleno."),
            geometry="polygon",
        ),
    ] = None,
    points: _WellOptions,
    operation: BetweenInputs = None,
    title: Title = None,
) -> None:
    from geogis.core.effects import acted

    anomaly = geogis.read_raster(raster)
    if anomaly.crs is None or not (wells or dem or outcrop):
        anomaly = geogis.read_raster(raster, points.crs)
        acted(crs=points.crs)
    if wells is None:
        reason = Text("there are no wells", "no hay pozos")
        unused(replace(points, crs=None), PointOptions, reason)
    found = geogis.invert_basement(
        anomaly,
        model.density_contrast,
        contrast_sd=model.contrast_sd,
        fade_depth=model.fade_depth,
        reference_depth=model.reference_depth,
        dem=dem and read_dem(dem, points.crs),
        level=model.level,
        outcrop=None if outcrop is None else read_shapes(outcrop, points.crs),
        wells=None if wells is None else points.read(wells, planar=True),
        well_depth=points.well_depth,
        depth_from=points.depth_from,
        regional=model.regional,
        noise=model.noise,
        shortest=model.shortest,
        operation=operation,
    )
    job.choose(shortest=found.depth.metadata["shortest"], regional=found.depth.metadata["regional"])
    job.choose(density_contrast=found.depth.metadata["density_contrast"])
    _write(job, found, out, title, raster.name)


def _write(job: Job, found: "Basement", out: Path, title: str | None, source: str) -> None:
    from geogis.core.messages import silenced
    from geogis.reports.basement import TITLES, basement_blocks, depth_figure
    from geogis.reports.page import save_figure

    with silenced():
        contours = geogis.contour(found.depth)
    # Where there is no fill the depth is flat, and a contour on that level only traces the noise.
    shallowest = found.depth.values[found.depth.values < float("inf")].min()
    contours = contours[contours["level"] > shallowest]
    layers = out / "basement.gpkg"
    if found.wells is not None:
        job.layer(found.wells, layers, tr("Wells", "Pozos"), name="wells")
    name = tr("Depth, contours", "Profundidad, curvas")
    job.layer(contours, layers, name, name="depth_contours", style="contours", field="level")
    job.raster(found.depth, out / "depth.tif", str(TITLES["depth"]), style="magnitude")
    for name in _RASTERS[1:]:
        grid = getattr(found, name)
        if grid is not None and (name != "regional" or grid.metadata["regional"] != "none"):
            path, label = out / f"{name}.tif", str(TITLES[name])
            job.raster(
                grid,
                path,
                label,
                style="diverging" if name == "misfit" else "magnitude",
                visible=False,
            )
    figure = depth_figure(found, contours, title)
    save_figure(figure, png := job.file(out / "depth.png"))
    save_figure(figure, job.file(out / "depth.pdf"))
    heading = title or tr("Depth of an interface", "Profundidad de una interfaz")
    job.report(out / "report.html", heading, basement_blocks(found, png.read_bytes()), source)


_Height = Annotated[
    float | None,
    Number(
        Text("Continue upward by", "Prolongar hacia arriba"),
        Text(
            "It quietens noise and small sources. By default as little as the noise allows.",
            "Atenúa el ruido y las fuentes pequeñas. Por omisión, lo mínimo que admite el ruido.",
        ),
        unit="m",
        sign="not negative",
    ),
]


@tool(
    "euler",
    "interpretation",
    Text("Euler deconvolution", "Deconvolución de Euler"),
    Text(
        "The positions and depths of simple sources of a gravity or magnetic raster, with their "
        "errors, thinned to those worth plotting.",
        "La posición y la profundidad de fuentes simples de un ráster gravimétrico o magnético, "
        "con sus errores, reducidas a las que vale la pena dibujar.",
    ),
    example="curaco/bouguer.tif --structural-index 2 --out sources.gpkg",
)
def euler(
    job: Job,
    raster: RasterIn,
    *,
    structural_index: Annotated[
        float,
        Number(
            Text("Structural index", "Índice estructural"),
            Text(
                "In gravity: 2 for a sphere, 1 for a pipe or a horizontal cylinder, 0 for a thin "
                "dyke or the edge of a sill. In magnetics each is one more.",
                "En gravedad: 2 para una esfera, 1 para una chimenea o un cilindro horizontal, 0 "
                "para un dique delgado o el borde de un manto. En magnetismo, uno más.",
            ),
        ),
    ],
    out: LayerOut,
    window: Annotated[
        float | None,
        Number(
            Text("Window", "Ventana"),
            Text(
                "Its side. By default each source gets the one that fits best.",
                "Su lado. Por omisión, cada fuente recibe la que mejor ajusta.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None,
    height: _Height = None,
    max_error: Annotated[
        float,
        Number(
            Text("Largest error of depth", "Error máximo de la profundidad"),
            Text("Less sure solutions are left out.", "Se omiten las soluciones menos seguras."),
            unit="%",
            sign="positive",
        ),
    ] = MAX_ERROR,
    noise: Annotated[
        float | None,
        Number(
            Text("Noise", "Ruido"),
            Text(
                "In the raster's unit. By default it is estimated.",
                "En la unidad del ráster. Por omisión se estima.",
            ),
            sign="not negative",
            advanced=True,
        ),
    ] = None,
    reading: RasterOptions,
) -> None:
    found = geogis.euler_sources(
        reading.read(raster),
        structural_index,
        window=window,
        height=height,
        noise=noise,
        max_error=max_error,
    )
    job.choose(**found.attrs)
    job.layer(found, out, style="stations", field="depth")


@tool(
    "edges",
    "interpretation",
    Text("Edges of bodies", "Bordes de cuerpos"),
    Text(
        "Lines along the maxima of the horizontal gradient, with their strength and the side that "
        "is denser.",
        "Líneas sobre los máximos del gradiente horizontal, con su intensidad y el lado más denso.",
    ),
    example="basin/anomaly.tif --out edges.gpkg",
)
def edges(
    job: Job,
    raster: RasterIn,
    *,
    out: LayerOut,
    height: _Height = None,
    min_strength: Annotated[
        float | None,
        Number(
            Text("Least strength", "Intensidad mínima"),
            Text(
                "The gradient that a line must reach, per km. By default a fifth of the strong "
                "ones.",
                "El gradiente que una línea debe alcanzar, por km. Por omisión, un quinto de los "
                "más intensos.",
            ),
            sign="not negative",
        ),
    ] = None,
    min_length: Annotated[
        float | None,
        Number(
            Text("Least length", "Largo mínimo"),
            Text("By default five cells.", "Por omisión, cinco celdas."),
            unit="m",
            sign="not negative",
        ),
    ] = None,
    reading: RasterOptions,
) -> None:
    found = geogis.trace_edges(
        reading.read(raster), height=height, min_strength=min_strength, min_length=min_length
    )
    job.choose(**found.attrs)
    job.layer(found, out, style="edges", field="strength")
