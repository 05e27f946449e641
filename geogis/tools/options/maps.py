"""The options of screening, gridding, filters and pictures."""

from dataclasses import dataclass
from typing import Annotated

from geogis.core.language import Text
from geogis.core.options import RasterStyle
from geogis.mapping.options import SCREEN_FACTOR, TOLERANCE, GriddingMethod, RingOperator
from geogis.tools.framework.declare import (
    Bounds,
    Choice,
    Column,
    Flag,
    Integer,
    Number,
    String,
)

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
        float,
        Number(
            Text("Screening tolerance", "Tolerancia del control"),
            Text(
                "A suspect departs from its neighbours' plane by more than this.",
                "Una estación dudosa se aparta del plano de sus vecinas más que esto.",
            ),
            unit="mGal",
            sign="not negative",
            advanced=True,
        ),
    ] = TOLERANCE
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
DerivativeOperator = Annotated[
    RingOperator,
    Choice(
        Text("Second-derivative operator", "Operador de segunda derivada"),
        Text("Elkins's is the smoothest.", "El de Elkins es el más suave."),
    ),
]
