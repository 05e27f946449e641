"""Laplace control by Black's method."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.tools._astronomy import BOOK, FixFolder, LevelDivision, as_layer, read_book, write_fix
from geogis.tools._coordinates import RoleColumns, by_role, write_stations
from geogis.tools._declare import tool
from geogis.tools._inputs import PointOptions
from geogis.tools._job import Job
from geogis.tools._parameters import Choice, Layer, Number
from geogis.tools._survey import DateOrder, UtcOffset

_BULLETIN = Text("From the IERS bulletin.", "Del boletín del IERS.")


@dataclass(frozen=True, kw_only=True)
class _Black:
    places: Annotated[
        str,
        Choice(
            Text("Star places", "Posiciones de las estrellas"),
            Text(
                "Apparent, as in an almanac; or a catalogue's, with proper motion applied.",
                "Aparentes, como en un almanaque; o de catálogo, con el movimiento propio "
                "aplicado.",
            ),
            choices=("apparent", "icrs"),
        ),
    ] = "apparent"
    utc_offset: UtcOffset = None
    date_order: DateOrder = None
    dut1: Annotated[float, Number(Text("UT1 − UTC", "UT1 − UTC"), _BULLETIN, unit="s")] = 0.0
    pole_x: Annotated[
        float, Number(Text("Pole x", "x del polo"), _BULLETIN, unit="″", advanced=True)
    ] = 0.0
    pole_y: Annotated[
        float, Number(Text("Pole y", "y del polo"), _BULLETIN, unit="″", advanced=True)
    ] = 0.0
    level_division: LevelDivision = None


@tool(
    "black",
    "coordinates",
    Text("Laplace control by Black's method", "Control de Laplace por el método de Black"),
    Text(
        "The deflection of the vertical and the geodetic azimuth of a mark, from timed horizontal "
        "angles to three or more stars.",
        "La desviación de la vertical y el acimut geodésico de una mira, con ángulos horizontales "
        "cronometrados a tres o más estrellas.",
    ),
    example="geodesy/black.csv --crs EPSG:4221 --out black",
)
def black(
    job: Job,
    book: Annotated[
        Path,
        Layer(
            BOOK,
            Text(
                "One row per pointing: the station's coordinates, time, right_ascension, "
                "declination, circle_star, circle_mark.",
                "Una fila por puntería: coordenadas de la estación, time, right_ascension, "
                "declination, circle_star, circle_mark.",
            ),
        ),
    ],
    *,
    out: FixFolder,
    points: PointOptions,
    options: _Black,
    column: RoleColumns = (),
) -> None:
    layer = as_layer(read_book(book, points), points)
    fix = geogis.reduce_black(layer, column=by_role(column), angles=points.angles, **vars(options))
    write_stations(job, fix.stations, out)
    write_fix(job, fix, out, tr("Black's method", "Método de Black"), book)
