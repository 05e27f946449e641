"""The options of the reduction to anomalies, shared by ``anomalies`` and ``map``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import geogis
from geogis.core.constants import CRUST_DENSITY
from geogis.core.language import Text
from geogis.tools._inputs import HeightColumn
from geogis.tools._parameters import Choice, Column, Flag, Number, Raster, String

Density = Annotated[
    float,
    Number(
        Text("Density", "Densidad"),
        Text(
            "Of the rock above sea level. A value below 30 is taken as g/cm³.",
            "De la roca sobre el nivel del mar. Un valor menor que 30 se toma en g/cm³.",
        ),
        unit="kg/m³",
        sign="positive",
    ),
]
GravityColumn = Annotated[
    str | None,
    Column(
        Text("Gravity", "Gravedad"),
        Text(
            "The column of observed gravity, if its name is not a usual one.",
            "La columna de gravedad observada, si su nombre no es uno habitual.",
        ),
        likely=("gravity",),
    ),
]
HeightUnit = Annotated[
    str | None,
    Choice(
        Text("Unit of height", "Unidad de la cota"),
        Text(
            "By default the one in the column's header, else metres.",
            "Por omisión, la del encabezado de la columna, o metros.",
        ),
        choices=("m", "ft", "km", "cm", "mm"),
        advanced=True,
    ),
]


@dataclass(frozen=True, kw_only=True)
class ReductionOptions:
    height: HeightColumn = None
    gravity: GravityColumn = None
    standard: Annotated[
        str,
        Choice(
            Text("Standard", "Norma"),
            Text(
                "The formulas for normal gravity, height, atmosphere and curvature.",
                "Las fórmulas de gravedad normal, altura, atmósfera y curvatura.",
            ),
            choices=("hinze2005", "grs80", "grs67", "igf1930"),
        ),
    ] = "hinze2005"
    density: Density = CRUST_DENSITY
    terrain: Annotated[
        str | None,
        Column(
            Text("Terrain correction", "Corrección topográfica"),
            Text(
                "A column of terrain corrections in mGal, for the complete Bouguer anomaly.",
                "Una columna de correcciones topográficas en mGal, para la Bouguer completa.",
            ),
            likely=("terrain",),
        ),
    ] = None
    height_unit: HeightUnit = None
    gravity_unit: Annotated[
        str | None,
        Choice(
            Text("Unit of gravity", "Unidad de la gravedad"),
            Text(
                "By default the one in the column's header, else mGal.",
                "Por omisión, la del encabezado de la columna, o mGal.",
            ),
            choices=("mGal", "uGal", "Gal", "m/s2", "um/s2"),
            advanced=True,
        ),
    ] = None
    base_gravity: Annotated[
        float | None,
        Number(
            Text("Gravity at the base", "Gravedad en la base"),
            Text(
                "For relative gravity: the absolute value at the base station, or, with none "
                "named, where the column is zero.",
                "Para gravedad relativa: el valor absoluto en la estación base o, si no se indica "
                "una, donde la columna vale cero.",
            ),
            unit="mGal",
            advanced=True,
        ),
    ] = None
    base_station: Annotated[
        str | None,
        String(
            Text("Base station", "Estación base"),
            Text("Its name, for relative gravity.", "Su nombre, para gravedad relativa."),
            advanced=True,
        ),
    ] = None
    relative: Annotated[
        bool,
        Flag(
            Text("Relative gravity, base unknown", "Gravedad relativa, base desconocida"),
            Text(
                "Set the Bouguer anomaly to zero at the base station, or else in the median.",
                "Fijar la anomalía de Bouguer en cero en la estación base, o en la mediana.",
            ),
            advanced=True,
        ),
    ] = False
    datum_shift: Annotated[
        float,
        Number(
            Text("Gravity datum shift", "Cambio de datum gravimétrico"),
            Text(
                "Added to gravity: about -15 from Potsdam to IGSN71.",
                "Se suma a la gravedad: cerca de -15 de Potsdam a IGSN71.",
            ),
            unit="mGal",
            advanced=True,
        ),
    ] = 0.0
    geoid: Annotated[
        Path | None,
        Raster(
            Text("Geoid", "Geoide"),
            Text(
                "A raster of geoid heights. The height column is then taken as ellipsoidal.",
                "Un ráster de ondulaciones del geoide. La altura se toma entonces como elipsoidal.",
            ),
            advanced=True,
        ),
    ] = None
    height_type: Annotated[
        str | None,
        Choice(
            Text("Type of height", "Tipo de altura"),
            Text(
                "What the height column holds. Ellipsoidal heights also give the disturbance.",
                "Qué contiene la columna de altura. Las elipsoidales dan también la perturbación.",
            ),
            choices=("orthometric", "ellipsoidal"),
            advanced=True,
        ),
    ] = None
    ellipsoidal_height: Annotated[
        str | None,
        Column(
            Text("Ellipsoidal height", "Altura elipsoidal"),
            Text(
                "A second column of heights, for the gravity disturbance.",
                "Una segunda columna de alturas, para la perturbación de la gravedad.",
            ),
            advanced=True,
        ),
    ] = None
    ellipsoid: Annotated[
        str,
        Choice(
            Text("Ellipsoid of the disturbance", "Elipsoide de la perturbación"),
            Text("The two differ by 0.14 mGal.", "Los dos difieren en 0.14 mGal."),
            choices=("GRS80", "WGS84"),
            advanced=True,
        ),
    ] = "GRS80"
    height_sd: Annotated[
        str | None,
        String(
            Text("Error of height", "Error de la cota"),
            Text(
                "Standard error: a column, or one number in metres.",
                "Error estándar: una columna, o un número en metros.",
            ),
            advanced=True,
        ),
    ] = None
    gravity_sd: Annotated[
        str | None,
        String(
            Text("Error of gravity", "Error de la gravedad"),
            Text(
                "Standard error: a column, or one number in mGal.",
                "Error estándar: una columna, o un número en mGal.",
            ),
            advanced=True,
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The arguments of ``compute_anomalies``."""
        return vars(self) | {"geoid": geogis.read_raster(self.geoid) if self.geoid else None}
