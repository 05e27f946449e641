"""Field astronomy: latitude and azimuth by star pairs, and Laplace control by Black's method."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.geodesy.options import STAR_PLACES, PressureUnit
from geogis.tools.framework.declare import Choice, Layer, Number, String, tool, unused
from geogis.tools.framework.run import Job
from geogis.tools.options.astronomy import (
    BOOK,
    LevelDivision,
    StarPlacesChoice,
    as_layer,
    read_book,
)
from geogis.tools.options.coordinates import RoleColumns, by_role, write_stations
from geogis.tools.options.files import PointOptions, folder_of
from geogis.tools.options.readings import DateOrderChoice, UtcOffset

if TYPE_CHECKING:
    import pandas as pd

    from geogis.geodesy.astronomy.observations import AstronomicFix


FixFolder = Annotated[
    Path, folder_of("stations.csv", "stations.gpkg", "observations.csv", "report.html")
]


def write_fix(job: Job, fix: "AstronomicFix", out: Path, title: str, book: Path) -> None:
    from geogis.reports.geodesy import astronomy_blocks, station_facts

    for _, row in fix.stations.head(20).iterrows():
        note(f"{row['station']}: " + "; ".join(f"{k} {v}" for k, v in station_facts(row).items()))
    job.layer(
        fix.observations,
        out / "observations.csv",
        tr("Observations", "Observaciones"),
        visible=False,
    )
    job.report(out / "report.html", title, astronomy_blocks(fix), book.name)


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
        PressureUnit | None,
        Choice(
            Text("Unit of pressure", "Unidad de la presión"),
            Text("hPa unless the header says.", "hPa, salvo que lo diga el encabezado."),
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
    from geogis.io.station_coordinates import has_coordinates
    from geogis.io.stations import has_shapes

    table = read_book(book, points)
    placed = bool(points.x) or has_coordinates(table) or has_shapes(table)
    if not placed:
        reason = Text("the book has no coordinates", "la libreta no tiene coordenadas")
        unused(points, PointOptions, reason, but="crs station angles layer encoding decimal")
    fix = geogis.reduce_star_pairs(
        as_layer(table, points) if placed else table,
        latitude=geogis.parse_angle(latitude, sides="NS") if latitude else None,
        zenith_reading=geogis.parse_angle(zenith_reading, sides="") if zenith_reading else None,
        column=by_role(column),
        angles=points.packing(),
        pressure=pairs.pressure,
        pressure_unit=pairs.pressure_unit,
        temperature=pairs.temperature,
        level_division=pairs.level_division,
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
    from geogis.geodesy.astronomy.observations import FieldBook
    from geogis.tables.angles import angles
    from geogis.tables.columns import find_column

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


_BULLETIN = Text("From the IERS bulletin.", "Del boletín del IERS.")


@dataclass(frozen=True, kw_only=True)
class _Black:
    places: StarPlacesChoice = STAR_PLACES
    utc_offset: UtcOffset = None
    date_order: DateOrderChoice = None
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
    fix = geogis.reduce_black(
        layer,
        column=by_role(column),
        angles=points.packing(),
        places=options.places,
        utc_offset=options.utc_offset,
        date_order=options.date_order,
        dut1=options.dut1,
        pole_x=options.pole_x,
        pole_y=options.pole_y,
        level_division=options.level_division,
    )
    write_stations(job, fix.stations, out)
    write_fix(job, fix, out, tr("Black's method", "Método de Black"), book)
