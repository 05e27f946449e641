"""A tide computed elsewhere: a TSoft file, or a table of times and corrections."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.io.instruments.common import number
from geogis.io.instruments.cut_files import ends_cut, warn_if_cut
from geogis.io.station_lists import text_of
from geogis.io.tables.read import read_table
from geogis.tables.columns import list_columns, measured, station_names
from geogis.tables.headers import matches, plain, split_unit
from geogis.tables.options import DateOrder
from geogis.tables.text import existing_file
from geogis.tables.times import Clock, calendar_seconds, table_seconds, utc_times
from geogis.tables.units import GRAVITY_UNITS

_NANOMETRES = 1e-4  # mGal in one nm/s²


def read_tide_series(
    path: str | Path,
    *,
    tide_channel: int | None = None,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
) -> pd.DataFrame:
    """Read a tide that another program computed, for :func:`correct_readings`.

    Parameters
    ----------
    path : str or Path
        A TSoft file or a table. A TSoft file holds the tide's signal, in UTC, and its sign is
        changed. A table holds ``time``, the correction ``tide`` and perhaps ``station``. Its tide
        is in mGal, unless the header names a unit.
    tide_channel : int or None
        The channel of a TSoft file, from 1. By default each station has the one of its name.
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3, for times that state no zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.

    Returns
    -------
    series : DataFrame
        ``station``, ``time`` (UTC) and ``tide``, which is the correction to add, in mGal.

    Examples
    --------
    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"time": ["2024-03-10 08:00", "2024-03-10 09:00"]})
    >>> table.assign(**{"tide (uGal)": [52, 81]}).to_csv("my_tide.csv", index=False)
    >>> geogis.read_tide_series("my_tide.csv", utc_offset=-3)["tide"].round(3).tolist()
    [0.052, 0.081]
    """
    path = existing_file(path)
    text = text_of(path, None)
    if text.lstrip().startswith("[TSF-file]"):
        return _tsoft(text, path.name, tide_channel)
    frame = read_table(path)
    warn_if_cut(text, path.name)
    columns = matches(frame, "tide", ("correction", "correccion", "tide nm s2", "marea nm s2"))
    if len(columns) != 1 or tide_channel is not None:
        raise InputError(
            tr(
                f"{path.name} is no TSoft file, so it needs one column 'tide', and takes no "
                "--tide-channel. ",
                f"{path.name} no es un archivo de TSoft, así que necesita una columna 'marea', y "
                "no admite --tide-channel. ",
            )
            + list_columns(frame)
        )
    small = re.search(r"\bnm ?s ?2$", plain(columns[0]))
    tide = measured(frame, columns[0], GRAVITY_UNITS, "mGal" if small else None)
    names = [station_names(frame[column]) for column in matches(frame, "station")[:1]]
    return pd.DataFrame(
        {
            "station": names[0].to_numpy() if names else None,
            "time": utc_times(table_seconds(frame, Clock(utc_offset, date_order))),
            "tide": tide * (_NANOMETRES if small else 1),
        }
    )


def _tsoft(text: str, name: str, channel: int | None) -> pd.DataFrame:
    parts = re.split(r"^[ \t]*\[([\w-]+)\]", text, flags=re.MULTILINE)
    sections = {
        key.upper(): [line.strip() for line in body.split("\n") if line.strip()]
        for key, body in zip(parts[1::2], parts[2::2], strict=True)
    }
    channels, units = sections.get("CHANNELS", []), sections.get("UNITS", [])
    rows = [line.split() for line in sections.get("DATA", [])]
    whole = rows and channels and len(units) == len(channels) and not ends_cut(text, alone=True)
    if not whole or any(len(row) != 6 + len(channels) for row in rows):
        raise InputError(
            tr(
                f"{name} is cut short or damaged: it needs [CHANNELS], [UNITS], and under [DATA] a "
                "date, a time and each channel's value in every row. Export it again from TSoft.",
                f"{name} está truncado o dañado: necesita [CHANNELS], [UNITS] y, bajo [DATA], "
                "fecha, hora y el valor de cada canal en cada fila. Expórtelo de nuevo de TSoft.",
            )
        )
    seconds = np.array(
        [calendar_seconds(number(y), number(m), number(d), ":".join(r[:3])) for y, m, d, *r in rows]
    )
    blank, tables = number(next(iter(sections.get("UNDETVAL", [])), None)), []
    for at in _chosen(channels, channel, name):
        values = np.array([number(row[6 + at]) for row in rows])
        tide = -np.where(values == blank, np.nan, values) * _factor(units[at], name)
        station = channels[at].partition(":")[0].strip()
        tables.append(pd.DataFrame({"station": station, "time": utc_times(seconds), "tide": tide}))
    note(
        tr(
            f"{name} holds the tide's signal, in UTC; the correction is its opposite.",
            f"{name} contiene la señal de marea, en UTC; la corrección es su opuesta.",
        )
    )
    return pd.concat(tables, ignore_index=True)


def _chosen(channels: list[str], given: int | None, name: str) -> list[int]:
    places = [channel.partition(":")[0].strip() for channel in channels]
    if given is None and len(set(places)) == len(places):
        return list(range(len(places)))
    if given is not None and given in range(1, len(channels) + 1):
        return [int(given) - 1]
    names = listing((f"{at} ({channel})" for at, channel in enumerate(channels, 1)), 20)
    raise InputError(
        tr(
            f"Choose with --tide-channel the channel of {name} that holds the whole tide: {names}.",
            f"Elija con --tide-channel el canal de {name} que tiene la marea completa: {names}.",
        )
    )


def _factor(unit: str, name: str) -> float:
    if plain(unit).replace(" ", "") == "nms2":
        return _NANOMETRES
    rest, known = split_unit(unit)
    if rest or known not in GRAVITY_UNITS:
        raise InputError(
            tr(
                f"A channel of {name} is in '{unit}', which is no unit of gravity. Choose another "
                "with --tide-channel.",
                f"Un canal de {name} está en '{unit}', que no es una unidad de gravedad. Elija "
                "otro con --tide-channel.",
            )
        )
    return GRAVITY_UNITS[str(known)]
