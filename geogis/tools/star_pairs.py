"""Latitude and azimuth by star pairs."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._astronomy import BOOK, FixFolder, LevelDivision, as_layer, read_book, write_fix
from geogis.tools._coordinates import RoleColumns, by_role, write_stations
from geogis.tools._declare import tool
from geogis.tools._inputs import PointOptions
from geogis.tools._job import Job
from geogis.tools._parameters import Choice, Layer, Number, String

if TYPE_CHECKING:
    import pandas as pd


_ELSEWHERE = Text("For rows without their own.", "Para las filas que no la traen.")


@dataclass(frozen=True, kw_only=True)
class _Pairs:
    pressure: Annotated[
        float | None,
        Number(
            Text("Pressure", "Presión"),
            Text(
                "For rows without their own. 0 says that refraction is applied already.",
                "Para las filas que no la traen. 0 indica que la refracción ya está aplicada.",
            ),
            sign="not negative",
        ),
    ] = None
    pressure_unit: Annotated[
        str | None,
        Choice(
            Text("Unit of pressure", "Unidad de la presión"),
            Text("hPa unless the header says.", "hPa, salvo que lo diga el encabezado."),
            choices=("hPa", "mmHg"),
        ),
    ] = None
    temperature: Annotated[
        float | None, Number(Text("Temperature", "Temperatura"), _ELSEWHERE, unit="°C")
    ] = None
    level_division: LevelDivision = None


@tool(
    "star-pairs",
    "coordinates",
    Text("Latitude and azimuth by star pairs", "Latitud y acimut por pares de estrellas"),
    Text(
        "Astronomic latitude and the azimuth of a mark, from the zenith distances of two stars in "
        "one vertical plane. No clock is needed.",
        "Latitud astronómica y acimut de una mira, con las distancias cenitales de dos estrellas "
        "en un mismo vertical. No hace falta reloj.",
    ),
    example="geodesy/star_pairs.csv --crs EPSG:4221 --out star_pairs",
)
def star_pairs(
    job: Job,
    book: Annotated[
        Path,
        Layer(
            BOOK,
            Text(
                "One row per pair: declination_1, declination_2, zenith_1, zenith_2, side; for "
                "azimuth also circle_star, circle_mark, direction.",
                "Una fila por par: declination_1, declination_2, zenith_1, zenith_2, side; para el "
                "acimut también circle_star, circle_mark, direction.",
            ),
            geometry="table",
        ),
    ],
    *,
    out: FixFolder,
    points: PointOptions,
    latitude: Annotated[
        str | None,
        String(
            Text("Known latitude", "Latitud conocida"),
            Text(
                "Astronomic, for the azimuth: -34.6144 or 34 36 52 S.",
                "Astronómica, para el acimut: -34.6144 o 34 36 52 S.",
            ),
        ),
    ] = None,
    zenith_reading: Annotated[
        str | None,
        String(
            Text("Reading at the zenith", "Lectura en el cenit"),
            Text(
                "Of the vertical circle, if the book has raw readings: 0 or 180, with the index "
                "error.",
                "Del círculo vertical, si la libreta trae lecturas: 0 o 180, con el error de "
                "índice.",
            ),
            advanced=True,
        ),
    ] = None,
    pairs: _Pairs,
    column: RoleColumns = (),
) -> None:
    from geogis.io.coordinates import has_coordinates
    from geogis.io.points import has_shapes

    table = read_book(book, points)
    placed = bool(points.x) or has_coordinates(table) or has_shapes(table)
    fix = geogis.reduce_star_pairs(
        as_layer(table, points) if placed else table,
        latitude=geogis.parse_angle(latitude, sides="NS") if latitude else None,
        zenith_reading=geogis.parse_angle(zenith_reading, sides="") if zenith_reading else None,
        column=by_role(column),
        angles=points.angles,
        **vars(pairs),
    )
    stations = fix.stations if placed else _at_found_latitude(fix.stations, table, points)
    write_stations(
        job,
        stations,
        out,
        "astronomic_latitude_sd" if "astronomic_latitude_sd" in stations else "astronomic_latitude",
    )
    write_fix(job, fix, out, tr("Star pairs", "Pares de estrellas"), book)


def _at_found_latitude(
    stations: "pd.DataFrame", book: "pd.DataFrame", points: PointOptions
) -> "pd.DataFrame":
    """A layer, where the book gives the longitudes. The latitudes are the astronomic ones."""
    from geogis.core.angles import angles
    from geogis.core.columns import find_column
    from geogis.geodesy.field_book import FieldBook

    column = find_column(book, "longitude", option="x")
    if column is None:
        note(
            tr(
                "The book has no longitudes, so the stations are a table.",
                "La libreta no trae longitudes, así que las estaciones son una tabla.",
            )
        )
        return stations
    values = angles(book, column, sides="EWOL", packed=points.angles, blank_ok=True)
    longitudes = book.assign(longitude=values)["longitude"].groupby(
        FieldBook(book).stations().to_numpy(), sort=False
    )
    table = stations.assign(
        longitude=longitudes.first().to_numpy(), latitude=stations["astronomic_latitude"]
    )
    table.attrs = book.attrs
    return geogis.read_stations(table, points.crs)
