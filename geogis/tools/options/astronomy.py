"""The field books of star observations."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from geogis.core.language import Text
from geogis.geodesy.options import StarPlaces
from geogis.tools.framework.declare import Choice, Number
from geogis.tools.options.files import PointOptions

if TYPE_CHECKING:
    import pandas as pd

StarPlacesChoice = Annotated[
    StarPlaces,
    Choice(
        Text("Star places", "Posiciones de las estrellas"),
        Text(
            "Apparent, as in an almanac; or a catalogue's, with proper motion applied.",
            "Aparentes, como en un almanaque; o de catálogo, con el movimiento propio aplicado.",
        ),
    ),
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
    from geogis.geodesy.astronomy.observations import fill_stations
    from geogis.tables.columns import named_column

    table = points.table(path, points.station)
    if points.station:
        table = table.rename(columns={named_column(table, points.station, "station"): "station"})
    return fill_stations(table, (points.x, points.y))


def as_layer(table: "pd.DataFrame", points: PointOptions) -> "pd.DataFrame":
    return replace(points, station=None).points(table)
