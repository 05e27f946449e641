"""The options of screening, gridding, filters and pictures."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text
from geogis.core.options import COLOUR_SCALE, SHADING, SUN_AZIMUTH, ColourScale, RasterStyle
from geogis.mapping.options import SCREEN_FACTOR, GriddingMethod, RingOperator
from geogis.tools.framework.declare import (
    Bounds,
    Choice,
    Column,
    Flag,
    Integer,
    Number,
    Numbers,
    String,
)
from geogis.tools.options.files import PointOptions

if TYPE_CHECKING:
    import geopandas as gpd

ScreenRadius = Annotated[
    float | None,
    Number(
        Text("Screening radius", "Radio de control"),
        Text(
            "Of each station's neighbourhood. By default it adapts, to take in 16 stations.",
            "Del entorno de cada estación. Por omisión se adapta, para abarcar 16 estaciones.",
        ),
        unit="m",
        sign="positive",
        advanced=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class ScreenLimits:
    tolerance: Annotated[
        float | None,
        Number(
            Text("Screening tolerance", "Tolerancia del control"),
            Text(
                "A suspect departs from its neighbours' plane by more than this. By default it "
                "follows the noise of the stations around, up to 0.8.",
                "Una estación dudosa se aparta del plano de sus vecinas más que esto. Por omisión "
                "sigue el ruido de las estaciones cercanas, hasta 0.8.",
            ),
            unit="mGal",
            sign="not negative",
            advanced=True,
        ),
    ] = None
    factor: Annotated[
        float,
        Number(
            Text("Screening factor", "Factor del control"),
            Text(
                "And by more than this many times their own misfit.",
                "Y más que esta cantidad de veces el desajuste de ellas.",
            ),
            sign="not negative",
            advanced=True,
        ),
    ] = SCREEN_FACTOR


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
    ),
]
Title = Annotated[
    str | None, String(Text("Title", "Título"), Text("Printed at the top.", "Se imprime arriba."))
]


@dataclass(frozen=True, kw_only=True)
class LookOptions:
    colour_scale: Annotated[
        ColourScale,
        Choice(
            Text("Colour scale", "Escala de colores"),
            Text(
                "With equalised, each colour covers the same area of the picture.",
                "Con equalised (ecualizada), cada color cubre la misma área de la imagen.",
            ),
            advanced=True,
        ),
    ] = COLOUR_SCALE
    colour_range: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Range of the colours", "Rango de los colores"),
            Text(
                "The lowest and highest value: -20,15. In a map set, of the anomaly and its "
                "regional.",
                "El valor menor y el mayor: -20,15. En un juego de mapas, de la anomalía y su "
                "regional.",
            ),
            advanced=True,
        ),
    ] = ()
    shading: Annotated[
        float,
        Number(
            Text("Sun shading", "Sombreado"),
            Text("Its strength, from 0 (none) to 1.", "Su intensidad, de 0 (sin sombreado) a 1."),
            sign="not negative",
            advanced=True,
        ),
    ] = SHADING
    sun_azimuth: Annotated[
        float,
        Number(
            Text("Azimuth of the sun", "Acimut del sol"),
            Text(
                "Clockwise from north. Features that strike across it stand out.",
                "En sentido horario desde el norte. Resalta los rasgos de rumbo transversal.",
            ),
            unit="°",
            advanced=True,
        ),
    ] = SUN_AZIMUTH


SurveyColumn = Annotated[
    str | None,
    Column(
        Text("Survey", "Relevamiento"),
        Text(
            "A column that names each station's survey. Their levels are matched where they "
            "overlap.",
            "Una columna con el relevamiento de cada estación. Sus niveles se igualan donde se "
            "superponen.",
        ),
        advanced=True,
    ),
]
Reference = Annotated[
    str | None,
    String(
        Text("Reference survey", "Relevamiento de referencia"),
        Text(
            "The one whose level is kept. By default the first that overlaps others.",
            "Aquel cuyo nivel se conserva. Por omisión, el primero que se superpone con otros.",
        ),
        advanced=True,
    ),
]

Padding = Annotated[
    float,
    Number(
        Text("Padding", "Margen"),
        Text(
            "The share of the raster's side added at each edge. With 0 it is taken as periodic.",
            "La fracción del lado del ráster que se agrega en cada borde. Con 0 se lo toma como "
            "periódico.",
        ),
        sign="not negative",
        advanced=True,
    ),
]

GridSpacing = Annotated[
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
LaPorteRadius = Annotated[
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
LaPorteSmoothing = Annotated[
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
KeepSuspects = Annotated[
    bool,
    Flag(
        Text("Keep suspect stations", "Incluir estaciones dudosas"),
        Text("Use the suspect stations too.", "Usar también las estaciones dudosas."),
    ),
]
Tension = Annotated[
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
ValueSd = Annotated[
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
        GriddingMethod | None,
        Choice(
            Text("Gridding method", "Método de grillado"),
            Text(
                "By default kriging, unless an option of another method is given. laporte is a "
                "weighted paraboloid.",
                "Por omisión kriging, salvo que se indique una opción de otro método. "
                "minimum-curvature es mínima curvatura; laporte, un paraboloide ponderado.",
            ),
        ),
    ] = None
    spacing: GridSpacing = None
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
    radius: LaPorteRadius = None
    smoothing: LaPorteSmoothing = None
    tension: Tension = None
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
    keep_suspects: KeepSuspects = False


RegionalRadius = Annotated[
    float | None,
    Number(
        Text("Radius of the regional ring", "Radio del anillo regional"),
        Text(
            "By default about an eighth of the map's side.",
            "Por omisión, cerca de un octavo del lado del mapa.",
        ),
        unit="m",
        sign="positive",
    ),
]
RegionalDegree = Annotated[
    int | None,
    Integer(
        Text("Degree of the regional polynomial", "Grado del polinomio regional"),
        Text(
            "Take a polynomial of this degree for the regional, instead of a ring.",
            "Tomar como regional un polinomio de este grado, en lugar de un anillo.",
        ),
        sign="not negative",
    ),
]


def stations_of(path: Path, points: PointOptions, *, planar: bool) -> "gpd.GeoDataFrame":
    """The stations of a file, which may be the maps.gpkg of an earlier run."""
    if points.layer is None and path.suffix.lower() == ".gpkg":
        try:
            table = replace(points, layer="stations").table(path, points.station)
        except geogis.InputError:
            pass  # It has no such layer. Any other trouble is met again below.
        else:
            return points.points(table, planar=planar)
    return points.read(path, planar=planar)


DerivativeOperator = Annotated[
    RingOperator,
    Choice(
        Text("Second-derivative operator", "Operador de segunda derivada"),
        Text("Elkins's is the smoothest.", "El de Elkins es el más suave."),
    ),
]
