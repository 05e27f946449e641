"""Ring operators and their kin, from raster to raster."""

from dataclasses import dataclass
from typing import Annotated

import geogis
from geogis.core.language import Text
from geogis.mapping.options import DENSIFICATION, RING_OPERATOR, RegionalOperator
from geogis.tools.framework.declare import Choice, Flag, Integer, Number, Numbers, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import RasterIn, RasterOptions, RasterOut, Unit
from geogis.tools.options.maps import DerivativeOperator, RegionalDegree, RegionalRadius


@dataclass(frozen=True, kw_only=True)
class _Separation:
    radius: RegionalRadius = None
    degree: RegionalDegree = None
    operator: Annotated[
        RegionalOperator | None,
        Choice(
            Text("Operator", "Operador"),
            Text(
                "By default the ring, or the polynomial if a degree is given.",
                "Por omisión el anillo, o el polinomio si se indica un grado.",
            ),
            advanced=True,
        ),
    ] = None


@tool(
    "regional",
    "grids",
    Text("Regional field", "Campo regional"),
    Text(
        "The mean on a ring around each node, or a polynomial fitted to the raster.",
        "El promedio sobre un anillo en torno a cada nodo, o un polinomio ajustado al ráster.",
    ),
    example="curaco/bouguer.tif --radius 5000 --out regional.tif",
)
def regional(
    job: Job, raster: RasterIn, *, out: RasterOut, how: _Separation, reading: RasterOptions
) -> None:
    job.raster(
        geogis.regional(
            reading.read(raster), radius=how.radius, degree=how.degree, operator=how.operator
        ),
        out,
    )


@tool(
    "residual",
    "grids",
    Text("Residual field", "Campo residual"),
    Text("The raster minus its regional field.", "El ráster menos su campo regional."),
    example="curaco/bouguer.tif --radius 5000 --out residual.tif",
)
def residual(
    job: Job, raster: RasterIn, *, out: RasterOut, how: _Separation, reading: RasterOptions
) -> None:
    job.raster(
        geogis.residual(
            reading.read(raster), radius=how.radius, degree=how.degree, operator=how.operator
        ),
        out,
        style="diverging",
    )


@tool(
    "second-derivative",
    "grids",
    Text("Second vertical derivative", "Segunda derivada vertical"),
    Text(
        "The second vertical derivative, per km², from means on rings.",
        "La segunda derivada vertical, por km², a partir de promedios sobre anillos.",
    ),
    example="curaco/bouguer.tif --operator elkins --out second_derivative.tif",
)
def second_derivative(
    job: Job,
    raster: RasterIn,
    *,
    out: RasterOut,
    radius: Annotated[
        float | None,
        Number(
            Text("Ring step", "Paso de los anillos"),
            Text("One cell by default; wider is smoother.", "Una celda por omisión; más, suaviza."),
            unit="m",
            sign="positive",
        ),
    ] = None,
    operator: DerivativeOperator = RING_OPERATOR,
    extend: Annotated[
        bool,
        Flag(
            Text("Extend the field", "Extender el campo"),
            Text(
                "Carry it on past its edges, so that the result reaches them.",
                "Prolongarlo más allá de sus bordes, para que el resultado llegue hasta ellos.",
            ),
            advanced=True,
        ),
    ] = False,
    reading: RasterOptions,
) -> None:
    result = geogis.second_derivative(
        reading.read(raster), radius=radius, operator=operator, extend=extend
    )
    job.raster(result, out, style="diverging")


@tool(
    "ring-operator",
    "grids",
    Text("Your own ring operator", "Operador anular propio"),
    Text(
        "The sum of means on rings, each times a coefficient.",
        "La suma de promedios sobre anillos, cada uno por un coeficiente.",
    ),
    example="curaco/bouguer.tif --radii 0,1000,2000 --coefficients 1,-0.5,-0.5 --out rings.tif",
)
def ring_operator(
    job: Job,
    raster: RasterIn,
    *,
    radii: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Radii", "Radios"),
            Text("Radius 0 is the node itself.", "El radio 0 es el propio nodo."),
            unit="m",
        ),
    ],
    coefficients: Annotated[
        tuple[float, ...],
        Numbers(Text("Coefficients", "Coeficientes"), Text("One per radius.", "Uno por radio.")),
    ],
    out: RasterOut,
    unit: Unit = None,
    reading: RasterOptions,
) -> None:
    result = geogis.ring_operator(reading.read(raster), radii, coefficients, unit=unit)
    job.raster(result, out, style="diverging" if abs(sum(coefficients)) < 1e-9 else "values")


@tool(
    "horizontal-gradient",
    "grids",
    Text("Horizontal gradient", "Gradiente horizontal"),
    Text(
        "The size of the horizontal gradient, per km.",
        "El módulo del gradiente horizontal, por km.",
    ),
    example="curaco/bouguer.tif --out gradient.tif",
)
def horizontal_gradient(
    job: Job, raster: RasterIn, *, out: RasterOut, reading: RasterOptions
) -> None:
    job.raster(geogis.horizontal_gradient(reading.read(raster)), out, style="magnitude")


@tool(
    "densify",
    "grids",
    Text("Densify a raster", "Densificar un ráster"),
    Text(
        "Put nodes between the nodes, by Gregory-Newton's quadratic formula.",
        "Intercala nodos entre los nodos, con la fórmula cuadrática de Gregory-Newton.",
    ),
    example="curaco/bouguer.tif --factor 3 --out dense.tif",
)
def densify(
    job: Job,
    raster: RasterIn,
    *,
    out: RasterOut,
    factor: Annotated[
        int,
        Integer(
            Text("Factor", "Factor"),
            Text("New cells along each old one.", "Celdas nuevas a lo largo de cada una."),
            sign="positive",
        ),
    ] = DENSIFICATION,
    reading: RasterOptions,
) -> None:
    job.raster(geogis.densify(reading.read(raster), factor), out)
