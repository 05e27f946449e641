"""Verdicts that were given in QGIS on the stations of a file, which is never changed."""

from pathlib import Path
from typing import Any

import numpy as np

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.io.layers.write import save_layer
from geogis.tables.columns import find_column, named_column, station_name
from geogis.tables.selection import verdicts, with_verdicts
from geogis.tools.options.files import TableOptions
from geogis.tools.options.models import read_rows


def copy_with_verdicts(
    path: str,
    given: list[tuple[str, int, int, str]],
    reading: dict[str, Any],
    out: str,
    station: str | None = None,
) -> str:
    """Each of ``given`` is a name, which of its rows, how many rows it has, and a word."""
    table = read_rows(Path(path), TableOptions(**reading), station)
    column = named_column(table, station, "station") if station else find_column(table, "station")
    names = np.array(
        [station_name(c) or "" for c in table[column]] if column else [""] * len(table)
    )
    kept, dropped = verdicts(table)
    words, lost = np.select([kept, dropped], ["keep", "drop"], "").astype(object), []
    for name, rank, count, word in given:
        rows = np.flatnonzero(names == (station_name(name) or ""))
        if len(rows) == count:
            words[rows[rank]] = word
        elif len(rows):
            raise InputError(
                tr(
                    f"{Path(path).name} has {len(rows)} rows named '{name}', and had {count} when "
                    "one got its verdict. Run the tool into a new output, and judge it again.",
                    f"{Path(path).name} tiene {len(rows)} filas llamadas '{name}', y tenía {count} "
                    "al darle su veredicto. Ejecute la herramienta con otra salida y repítalo.",
                )
            )
        else:
            lost.append(name)
    if lost:
        who = listing(lost)
        warn(
            tr(
                f"These stations have a verdict, but are no longer in the file: {who}.",
                f"Estas estaciones tienen veredicto, pero ya no están en el archivo: {who}.",
            )
        )
    table = with_verdicts(table).assign(verdict=words)
    save_layer(table, Path(out), {}, "stations")
    return out
