"""Laplace control by simultaneous stars."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.geodesy.options import STAR_PLACES
from geogis.tools.framework.declare import Layer, Number, String, tool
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


@tool(
    "laplace-pair",
    "other",
    Text("Laplace control by simultaneous stars", "Control de Laplace por estrellas simultáneas"),
    Text(
        "The deflection and the azimuth misclosure at the end of a traverse, from the same stars "
        "seen at both ends at once. It needs no exact time, and holds at the poles.",
        "La desviación y el error de cierre en acimut al final de una poligonal, con las mismas "
        "estrellas observadas a la vez en ambos extremos. No necesita la hora exacta, y vale en "
        "los polos.",
    ),
    example="laplace/book.csv --crs EPSG:4326 --out laplace_pair",
)
def laplace_pair(
    job: Job,
    book: Annotated[
        Path,
        Layer(
            BOOK,
            Text(
                "One row per pointing: station, its coordinates, geodetic_azimuth, star, time, "
                "right_ascension, declination, circle_star, circle_mark.",
                "Una fila por puntería: station, sus coordenadas, geodetic_azimuth, star, time, "
                "right_ascension, declination, circle_star, circle_mark.",
            ),
        ),
    ],
    *,
    out: Annotated[
        Path,
        folder_of("stations.csv", "stations.gpkg", "line.gpkg", "residuals.csv", "report.html"),
    ],
    points: PointOptions,
    origin: Annotated[
        str | None,
        String(
            Text("Origin", "Origen"),
            Text(
                "The station whose azimuth is adopted. By default the only one with xi or eta, "
                "else the first.",
                "La estación cuyo acimut se adopta. Por omisión, la única con xi o eta, o la "
                "primera.",
            ),
        ),
    ] = None,
    observer_difference: Annotated[
        float,
        Number(
            Text("Difference between observers", "Diferencia entre observadores"),
            Text(
                "How much larger the other end's observer reads an angle than the origin's.",
                "Cuánto mayor lee un ángulo el observador del otro extremo que el del origen.",
            ),
            unit="″",
        ),
    ] = 0.0,
    angle_sd: Annotated[
        float | None,
        Number(
            Text("Error of one angle", "Error de un ángulo"),
            Text("By default from the residuals.", "Por omisión, según los residuos."),
            unit="″",
            sign="positive",
        ),
    ] = None,
    places: StarPlacesChoice = STAR_PLACES,
    utc_offset: UtcOffset = None,
    date_order: DateOrderChoice = None,
    level_division: LevelDivision = None,
    column: RoleColumns = (),
) -> None:
    from geogis.other_methods.laplace.pair import traverse_lines
    from geogis.reports.other_methods.laplace import end_facts, laplace_blocks

    fix = geogis.laplace_pair(
        as_layer(read_book(book, points), points),
        origin=origin,
        observer_difference=observer_difference,
        angle_sd=angle_sd,
        places=places,
        utc_offset=utc_offset,
        date_order=date_order,
        level_division=level_division,
        column=by_role(column),
        angles=points.packing(),
    )
    for _, row in fix.stations[~fix.stations["origin"]].iterrows():
        note(f"{row['station']}: " + "; ".join(f"{k} {v}" for k, v in end_facts(row).items()))
    write_stations(job, fix.stations, out)
    job.layer(traverse_lines(fix.stations), out / "line.gpkg", tr("Line", "Línea"))
    job.layer(fix.observations, out / "residuals.csv", tr("Residuals", "Residuos"), visible=False)
    title = tr("Simultaneous stars", "Estrellas simultáneas")
    job.report(out / "report.html", title, laplace_blocks(fix), book.name)
