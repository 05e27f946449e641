"""The solar and lunar magnetic tides."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.other_methods.magnetic_tide.options import TIDE_METHOD, Division, HourStamp, TideMethod
from geogis.tools.framework.declare import Choice, File, Layer, Numbers, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.coordinates import RoleColumns, by_role
from geogis.tools.options.files import TableOptions, folder_of
from geogis.tools.options.readings import DateOrderChoice, UtcOffset


@tool(
    "magnetic-tide",
    "other",
    Text("Magnetic tides", "Mareas geomagnéticas"),
    Text(
        "The solar and lunar daily variations in the record of a magnetic observatory, with their "
        "errors and harmonic dials.",
        "Las variaciones diarias solar y lunar en el registro de un observatorio magnético, con "
        "sus errores y diales armónicos.",
    ),
    example="magnetic_tide/sim2024.hor --out magnetic_tides",
)
def magnetic_tide(
    job: Job,
    files: Annotated[
        tuple[Path, ...],
        File(
            Text("Records", "Registros"),
            Text(
                "IAGA-2002 or WDC files, or tables with time and X, Y, Z, H, D or F. A value every "
                "hour, or more often.",
                "Archivos IAGA-2002 o WDC, o tablas con la hora y X, Y, Z, H, D o F. Un valor por "
                "hora, o más.",
            ),
            many=True,
        ),
    ],
    *,
    out: Annotated[Path, folder_of("terms.csv", "terms.gpkg", "series.csv", "report.html")],
    at: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Place", "Lugar"),
            Text(
                "Longitude and latitude of the observatory, if its files do not give them.",
                "Longitud y latitud del observatorio, si sus archivos no las indican.",
            ),
        ),
    ] = (),
    days: Annotated[
        Path | None,
        Layer(
            Text("Days", "Días"),
            Text(
                "A list of the UT dates to use, such as the quiet days. By default all.",
                "Una lista de las fechas de TU a usar, como los días calmos. Por omisión, todas.",
            ),
            geometry="table",
        ),
    ] = None,
    by: Annotated[
        Division | None,
        Choice(
            Text("Divide by", "Dividir por"),
            Text(
                "Add the terms of each of Lloyd's three seasons.",
                "Agregar los términos de cada una de las tres estaciones de Lloyd.",
            ),
        ),
    ] = None,
    method: Annotated[
        TideMethod,
        Choice(
            Text("Method", "Método"),
            Text(
                "One fit of all the terms, or six groups of days by the Moon's age.",
                "Un ajuste de todos los términos, o seis grupos de días según la edad de la Luna.",
            ),
        ),
    ] = TIDE_METHOD,
    stamp: Annotated[
        HourStamp | None,
        Choice(
            Text("Time of an hourly mean", "Instante de una media horaria"),
            Text(
                "Which instant of its hour it is. By default the middle for times at the half "
                "hour, and else the start.",
                "Qué instante de su hora es. Por omisión, el centro si cae a la media hora, y si "
                "no, el inicio.",
            ),
            advanced=True,
        ),
    ] = None,
    utc_offset: UtcOffset = None,
    date_order: DateOrderChoice = None,
    column: RoleColumns = (),
    reading: TableOptions,
) -> None:
    import pandas as pd

    from geogis.reports.other_methods.magnetic_tide import tide_blocks

    tables = [
        geogis.read_magnetic_series(
            path, layer=reading.layer, encoding=reading.encoding, decimal=reading.decimal
        )
        for path in files
    ]
    found = geogis.magnetic_tide(
        tables,
        at=at or None,
        days=geogis.read_table(days) if days else None,
        by=by,
        method=method,
        stamp=stamp,
        utc_offset=utc_offset,
        date_order=date_order,
        column=by_role(column),
    )
    title = tr("Magnetic tides", "Mareas geomagnéticas")
    table = pd.DataFrame(found.terms.drop(columns="geometry"))
    job.layer(table, out / "terms.csv", tr("Terms", "Términos"), visible=False)
    job.layer(found.terms, out / "terms.gpkg", title)
    job.layer(found.series, out / "series.csv", tr("Series", "Serie"), visible=False)
    job.report(out / "report.html", title, tide_blocks(found), files[0].name)
