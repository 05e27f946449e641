"""What the seismic tools share."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text
from geogis.tables.options import DurationUnit
from geogis.tools.framework.declare import Choice, Column
from geogis.tools.options.files import PointOptions, TableOptions

if TYPE_CHECKING:
    import pandas as pd

TimeUnit = Annotated[
    DurationUnit | None,
    Choice(
        Text("Unit of time", "Unidad del tiempo"),
        Text(
            "By default the one that the input states, else seconds.",
            "Por omisión, la que declara la entrada, o segundos.",
        ),
        advanced=True,
    ),
]
TravelTimeColumn = Annotated[
    str | None,
    Column(
        Text("Travel time", "Tiempo de viaje"),
        Text(
            "The column of picked times, if its name is not a usual one.",
            "La columna de los tiempos marcados, si su nombre no es uno habitual.",
        ),
        advanced=True,
    ),
]


def read_picks(path: Path, reading: TableOptions, names: Iterable[str | None]) -> "pd.DataFrame":
    """A table in which the columns called by any of ``names`` stay text."""
    return geogis.read_table(
        path,
        layer=reading.layer,
        encoding=reading.encoding,
        decimal=reading.decimal,
        text_columns=[name for name in names if name],
    )


def read_places(path: Path, reading: PointOptions, *, own_crs: bool = False) -> "pd.DataFrame":
    """A point layer if the file has coordinates in a known CRS, else the table as it is.

    With ``own_crs``, ``--crs`` serves the file only if it states none.
    """
    from geogis.io.provenance import read_side_file
    from geogis.io.station_coordinates import has_coordinates
    from geogis.io.stations import has_shapes
    from geogis.tables.coordinates import STATED_CRS

    table = reading.table(path, reading.station)
    stated = getattr(table, "crs", None) if has_shapes(table) else read_side_file(path).get("crs")
    stated = stated or table.attrs.get(STATED_CRS)
    if stated or has_shapes(table) or reading.x or (reading.crs and has_coordinates(table)):
        reading = replace(reading, crs=None) if stated and own_crs else reading
        return reading.points(table, planar=True)
    return table
