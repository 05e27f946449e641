"""The gravity of solid models, at stations or as a raster."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text
from geogis.tools._declare import tool
from geogis.tools._inputs import InputCrs, LayerOut, PointOptions, RasterOut, StationsIn
from geogis.tools._interpretation import (
    DatumOptions,
    DensityOptions,
    Level,
    StationHeight,
    read_dem,
    read_shapes,
)
from geogis.tools._job import Job
from geogis.tools._parameters import Bounds, Column, Layer, Number, Raster

_Bodies = Annotated[
    Path,
    Layer(
        Text("Bodies", "Cuerpos"),
        Text(
            "Map polygons with top, bottom and density_contrast.",
            "Polígonos en planta con techo (top), base (bottom) y contraste de densidad.",
        ),
        geometry="polygon",
    ),
]
_HEIGHTS = Text(
    "The column of heights above sea level, if its name is not a usual one.",
    "La columna de cotas sobre el nivel del mar, si su nombre no es uno habitual.",
)


@dataclass(frozen=True, kw_only=True)
class _Solids(DensityOptions):
    top: Annotated[str | None, Column(Text("Top", "Techo"), _HEIGHTS, likely=("top",))] = None
    bottom: Annotated[str | None, Column(Text("Bottom", "Base"), _HEIGHTS, likely=("bottom",))] = (
        None
    )
    level: Level = None


@tool(
    "solid-gravity",
    "interpretation",
    Text("Gravity of a solid model at stations", "Gravedad de un modelo de sólidos en estaciones"),
    Text(
        "The gravity of map polygons with a top, a bottom and a density contrast, summed as "
        "slices.",
        "La gravedad de polígonos en planta con techo, base y contraste de densidad, sumados como "
        "láminas.",
    ),
    example="interpretation/solids.gpkg curaco/anomalies.gpkg --out computed.gpkg",
)
def solid_gravity(
    job: Job,
    bodies: _Bodies,
    stations: StationsIn,
    *,
    out: LayerOut,
    model: _Solids,
    height: StationHeight = None,
    datum: DatumOptions,
    points: PointOptions,
) -> None:
    inputs = read_shapes(bodies, points.crs), points.read(stations, planar=True)
    found = geogis.solid_gravity(*inputs, height=height, operation=datum.read(), **vars(model))
    job.layer(found, out, style="stations", field="computed")


@tool(
    "solid-gravity-grid",
    "interpretation",
    Text("Gravity of a solid model as a raster", "Gravedad de un modelo de sólidos como ráster"),
    Text(
        "The gravity of map polygons with a top, a bottom and a density contrast, on a DEM or at "
        "one height.",
        "La gravedad de polígonos en planta con techo, base y contraste de densidad, sobre un MDE "
        "o a una cota fija.",
    ),
    example="interpretation/solids.gpkg --level 600 --spacing 250 --out computed.tif",
)
def solid_gravity_grid(
    job: Job,
    bodies: _Bodies,
    *,
    out: RasterOut,
    dem: Annotated[
        Path | None,
        Raster(
            Text("DEM", "MDE"),
            Text("Compute on its nodes, at its heights.", "Calcular en sus nodos, a sus cotas."),
        ),
    ] = None,
    model: _Solids,
    spacing: Annotated[
        float | None,
        Number(
            Text("Spacing", "Paso"),
            Text("Between nodes, if there is no DEM.", "Entre nodos, si no hay MDE."),
            unit="m",
            sign="positive",
        ),
    ] = None,
    bounds: Annotated[
        tuple[float, ...] | None,
        Bounds(
            Text("Bounds", "Límites"),
            Text(
                "The outermost nodes, in the bodies' CRS.",
                "Los nodos extremos, en el SRC de los cuerpos.",
            ),
            advanced=True,
        ),
    ] = None,
    datum: DatumOptions,
    crs: InputCrs = None,
) -> None:
    ground = None if dem is None else read_dem(dem, crs)
    found = geogis.solid_gravity_grid(
        read_shapes(bodies, crs),
        dem=ground,
        spacing=spacing,
        bounds=bounds,
        operation=datum.read(),
        **vars(model),
    )
    job.raster(found, out, style="diverging")
