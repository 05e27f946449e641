"""What the tools of field astronomy share: the book in, the stations out."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._inputs import PointOptions, folder_of
from geogis.tools._job import Job
from geogis.tools._parameters import Number

if TYPE_CHECKING:
    import pandas as pd

    from geogis.geodesy.field_book import AstronomicFix

FixFolder = Annotated[
    Path, folder_of("stations.csv", "stations.gpkg", "observations.csv", "report.html")
]
BOOK = Text("Field book", "Libreta de campo")
LevelDivision = Annotated[
    float | None,
    Number(
        Text("Division of the level", "División del nivel"),
        Text("Of the striding level, if it was read.", "Del nivel caballero, si se leyó."),
        unit="″",
        sign="positive",
        advanced=True,
    ),
]


def read_book(path: Path, points: PointOptions) -> "pd.DataFrame":
    """The table, with each station's coordinates on all its rows."""
    from geogis.core.columns import named_column
    from geogis.geodesy.field_book import fill_stations
    from geogis.io.points import load_table

    table = load_table(
        path, points.station, layer=points.layer, encoding=points.encoding, decimal=points.decimal
    )
    if points.station:
        table = table.rename(columns={named_column(table, points.station, "station"): "station"})
    return fill_stations(table, (points.x, points.y))


def as_layer(table: "pd.DataFrame", points: PointOptions) -> "pd.DataFrame":
    return geogis.read_stations(table, **vars(replace(points, station=None)))


def write_fix(job: Job, fix: "AstronomicFix", out: Path, title: str, book: Path) -> None:
    from geogis.reports.geodesy_reports import astronomy_blocks, station_facts

    for _, row in fix.stations.head(20).iterrows():
        note(f"{row['station']}: " + "; ".join(f"{k} {v}" for k, v in station_facts(row).items()))
    job.layer(
        fix.observations,
        out / "observations.csv",
        tr("Observations", "Observaciones"),
        visible=False,
    )
    job.report(out / "report.html", title, astronomy_blocks(fix), book.name)
