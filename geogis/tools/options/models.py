"""The options and ways of reading that the interpretation tools share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.errors import CrsError
from geogis.core.language import Text
from geogis.models.options import DensityUnit
from geogis.tools.framework.declare import Choice, Column, Number, String
from geogis.tools.options.files import TableOptions

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geogis.spatial.grid import Grid


BetweenInputs = Annotated[
    str | None,
    String(
        Text("Coordinate operation", "Operación de coordenadas"),
        Text(
            "Between inputs on different datums: a code, a parameters.json or none.",
            "Entre entradas con distinto datum: un código, un parameters.json o none.",
        ),
        advanced=True,
    ),
]


Level = Annotated[
    float | None,
    Number(
        Text("One height for all", "Una cota para todo"),
        Text("Compute at this height above sea level.", "Calcular a esta cota sobre el mar."),
        unit="m",
    ),
]
StationHeight = Annotated[
    str | None,
    Column(
        Text("Height", "Cota"),
        Text(
            "The stations' column of heights, if its name is not a usual one.",
            "La columna de cotas de las estaciones, si su nombre no es uno habitual.",
        ),
        of="stations",
        likely=("height",),
        advanced=True,
    ),
]
Date = Annotated[
    str | None,
    String(
        Text("Date for the IGRF", "Fecha para el IGRF"),
        Text(
            "Of the survey: 1985-06-30, 1985.5 or 'today'.",
            "Del relevamiento: 1985-06-30, 1985.5 o 'today' (hoy).",
        ),
    ),
]


def inclination_of(label: Text) -> Number:
    return Number(label, Text("Positive downward.", "Positiva hacia abajo."), unit="°")


def declination_of(label: Text) -> Number:
    return Number(label, Text("East of true north.", "Al este del norte geográfico."), unit="°")


FieldInclination = Annotated[
    float | None, inclination_of(Text("Inclination of the field", "Inclinación del campo"))
]
FieldDeclination = Annotated[
    float | None, declination_of(Text("Declination of the field", "Declinación del campo"))
]
FieldIntensity = Annotated[
    float | None,
    Number(
        Text("Intensity of the field", "Intensidad del campo"),
        Text("0.43 Oe is 43000 nT.", "0.43 Oe son 43000 nT."),
        unit="nT",
        sign="positive",
    ),
]
RemanentInclination = Annotated[
    float | None, inclination_of(Text("Remanent inclination", "Inclinación remanente"))
]
RemanentDeclination = Annotated[
    float | None, declination_of(Text("Remanent declination", "Declinación remanente"))
]


@dataclass(frozen=True, kw_only=True)
class DensityOptions:
    density: Annotated[
        str | None,
        Column(
            Text("Density contrast", "Contraste de densidad"),
            Text(
                "The bodies' column, if its name is not a usual one.",
                "La columna de los cuerpos, si su nombre no es uno habitual.",
            ),
            likely=("density_contrast",),
        ),
    ] = None
    density_unit: Annotated[
        DensityUnit | None,
        Choice(
            Text("Unit of density", "Unidad de densidad"),
            Text(
                "By default g/cm³ if all are under 30, else kg/m³.",
                "Por omisión g/cm³ si todas son menores que 30; si no, kg/m³.",
            ),
            advanced=True,
        ),
    ] = None
    background: Annotated[
        float | None,
        Number(
            Text("Background density", "Densidad de la roca de caja"),
            Text(
                "Subtracted from densities that are not contrasts.",
                "Se resta de las densidades que no son contrastes.",
            ),
            unit="kg/m³",
            sign="not negative",
        ),
    ] = None


def read_shapes(path: Path, crs: str | None) -> "gpd.GeoDataFrame":
    """A second input. ``--crs`` serves it only if it states none of its own."""
    try:
        return geogis.read_layer(path)
    except CrsError:
        if crs is None:
            raise
        return geogis.read_layer(path, crs)


def read_rows(path: Path, reading: TableOptions, station: str | None = None) -> "pd.DataFrame":
    """A table that needs no coordinates, but keeps them if geogis wrote it with some."""
    from geogis.io.provenance import read_side_file

    table, crs = reading.table(path, station), read_side_file(path).get("crs")
    return table if crs is None else geogis.read_stations(table, crs, planar=True)


def read_dem(path: Path, crs: str | None) -> "Grid":
    """As :func:`read_shapes`, for a raster of heights, in metres."""
    from geogis.spatial.grid import dem_in_metres

    dem = geogis.read_raster(path)
    if dem.crs is None and crs is not None:
        dem = geogis.read_raster(path, crs)
    return dem_in_metres(dem, path.name)
