"""Read gravimeter files of any kind into one table."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import Listener, listening, warn
from geogis.io.instruments import burris, cg5, cg6, field_book, microg
from geogis.io.instruments.common import DumpOptions
from geogis.io.instruments.dial_tables import read_dial_tables
from geogis.io.instruments.field_book import BookOptions
from geogis.io.station_lists import Paths, path_list, text_of
from geogis.spatial.crs import CrsLike
from geogis.tables.readings import find_meter, name_readings, require_meter
from geogis.tables.times import Clock

_HEAD = 20_000  # characters


def read_readings(
    files: Paths,
    *,
    table: Paths | None = None,
    utc_offset: float | None = None,
    clock: Mapping[str, float] | None = None,
    any_zone: bool = False,
    date_order: str | None = None,
    date: str | None = None,
    meter: str | None = None,
    rebuild_table: bool = False,
    line_names: bool = False,
    tide_included: bool | None = None,
    crs: CrsLike | None = None,
    station: str | None = None,
    reading: str | None = None,
    time: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read Scintrex CG-5 and CG-6 dumps, ZLS Burris files and field books, told by their content.

    Parameters
    ----------
    table
        Dial tables for the field books' meters. A book without one is taken to be in mGal.
    utc_offset
        Hours from UTC to the clock of field books and Burris files. It overrides a CG-5's zone.
    clock
        The same for single meters, by name. It applies to a CG-6 too.
    any_zone
        Take times of an unknown zone as they are, for work that computes no tide.
    date_order, date
        ``"dmy"`` or ``"mdy"`` where the dates leave it in doubt; the day of a book with no dates.
    meter
        The meter of a book that names none. By default it is called like the file.
    rebuild_table
        Sum the dial table's factors instead of using its rounded mGal column.
    line_names
        Name a Scintrex point ``line/station``.
    tide_included
        Whether a CG-5 dump without an OPTIONS block has the tide in its values.
    crs
        Of a book's projected coordinates.
    station, reading, time
        A book's columns, if their names are not usual ones.
    layer, encoding, decimal
        As in :func:`read_table`.

    Returns
    -------
    pandas.DataFrame
        One row per reading, with ``station``, ``time`` (UTC), ``meter``, ``loop`` and
        ``reading``: mGal, free of any tide correction. The meter's own is in ``meter_tide``.
    """
    dump = DumpOptions(utc_offset, line_names, tide_included)
    book = BookOptions(
        Clock(utc_offset, date_order, date, any_zone),
        [found for path in path_list(table) for found in read_dial_tables(path, encoding)],
        *(rebuild_table, meter, crs, station, reading, time, layer, encoding, decimal),
    )
    paths = path_list(files)
    if not paths:
        raise InputError(tr("No file of readings was given.", "No se indicó ningún archivo."))
    parts = [_read_on_own_clock(path, dump, book, clock or {}) for path in paths]
    readings = pd.concat(parts, ignore_index=True)
    readings.attrs = {}
    for name in clock or {}:
        require_meter(name, readings["meter"].unique(), "--clock")
    return _without_repeats(readings) if len(parts) > 1 else readings


def _read(path: Path, dump: DumpOptions, book: BookOptions) -> pd.DataFrame:
    text = text_of(path, book.encoding)
    if microg.recognises(text[:_HEAD]):
        raise InputError(
            tr(
                f"{path.name} is an absolute measurement. Give it with --fixed.",
                f"{path.name} es una medición absoluta. Indíquelo con --fixed.",
            )
        )
    for instrument in (cg6, cg5, burris):
        if instrument.recognises(text[:_HEAD]):
            readings: pd.DataFrame = instrument.read(text, path.name, dump)
            return readings
    return field_book.read(path, book)


class _Silent(Listener):
    def note(self, text: str) -> None:
        """A trial reading says nothing."""

    warning = note


def _read_on_own_clock(
    path: Path, dump: DumpOptions, book: BookOptions, clocks: Mapping[str, float]
) -> pd.DataFrame:
    """A file's meters are known only once it is read, so it is first read as UTC."""
    if not clocks:
        return _read(path, dump, book)
    on_utc = (
        replace(dump, utc_offset=0, clock_set=True),
        replace(book, clock=replace(book.clock, utc_offset=0)),
    )
    with listening(_Silent()):
        trial = _read(path, *on_utc)
    names = {meter: find_meter(meter, clocks) for meter in trial["meter"].unique()}
    readings = _read(path, *(on_utc if all(names.values()) else (dump, book)))
    for meter, name in names.items():
        if name is not None:
            rows, shift = trial["meter"] == meter, Clock(clocks[name]).utc_offset
            readings.loc[rows, "time"] = trial["time"] - pd.Timedelta(seconds=3600 * (shift or 0))
            readings.loc[rows, "zone_assumed"] = False
    return readings


def _without_repeats(readings: pd.DataFrame) -> pd.DataFrame:
    """A meter's memory is often dumped twice, and a copy is not a second measurement."""
    key = ["meter", "time", "station", "raw_reading"]
    again = (readings.duplicated(key) & readings["active"] & readings["time"].notna()).to_numpy()
    if again.any():
        places = name_readings(readings, again)
        warn(
            tr(
                f"{again.sum()} readings are copies of others and are switched off: {places}.",
                f"{again.sum()} lecturas son copias de otras y se anulan: {places}.",
            )
        )
    return readings.assign(active=readings["active"] & ~again)
