"""Read gravimeter files of any kind into one table."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from geogis.core.effects import acted, gathering_effects, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import silenced, warn
from geogis.io.instruments import burris, cg5, cg6, field_book, microg
from geogis.io.instruments.common import DumpOptions
from geogis.io.instruments.dial_tables import read_dial_tables
from geogis.io.instruments.field_book import BookOptions
from geogis.io.station_lists import Paths, path_list, text_of
from geogis.spatial.crs import CrsLike
from geogis.spatial.wgs84 import READ_IN
from geogis.tables.options import DateOrder, DecimalMark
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
    date_order: DateOrder | None = None,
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
    decimal: DecimalMark | None = None,
    operation: Any = None,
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
    operation
        From the datum of a book's coordinates to WGS 84, as in :func:`transform`.

    Returns
    -------
    pandas.DataFrame
        One row per reading, with ``station``, ``time`` (UTC), ``meter``, ``loop`` and
        ``reading``: mGal, free of any tide correction. The meter's own is in ``meter_tide``.
    """
    reason = Text("there is no dial table", "no hay tabla de conversión")
    needs(path_list(table), reason, rebuild_table=rebuild_table)
    dump = DumpOptions(utc_offset, line_names, tide_included)
    book = BookOptions(
        Clock(utc_offset, date_order, date, any_zone),
        [found for path in path_list(table) for found in read_dial_tables(path, encoding)],
        rebuild_table=rebuild_table,
        meter=meter,
        crs=crs,
        station=station,
        reading=reading,
        time=time,
        layer=layer,
        encoding=encoding,
        decimal=decimal,
        operation=operation,
    )
    paths = path_list(files)
    if not paths:
        raise InputError(tr("No file of readings was given.", "No se indicó ningún archivo."))
    with gathering_effects():
        parts = [_read_on_own_clock(path, dump, book, clock or {}) for path in paths]
    readings = pd.concat(parts, ignore_index=True)
    sources = {part.attrs.get(READ_IN) for part in parts if part["longitude"].notna().any()}
    readings.attrs = {READ_IN: sources.pop()} if len(sources) == 1 and None not in sources else {}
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
    instrument = next((kind for kind in (cg6, cg5, burris) if kind.recognises(text[:_HEAD])), None)
    no_book = Text("no file is a field book", "ningún archivo es una libreta")
    needs(
        instrument is None,
        no_book,
        decimal=book.decimal,
        table=book.tables,
        station=book.station,
        reading=book.reading,
        time=book.time,
    )
    if instrument is not None:
        needs(
            False, no_book, layer=book.layer, date=book.clock.date, date_order=book.clock.date_order
        )
        needs(
            False,
            Text("the files name their meters", "los archivos indican su gravímetro"),
            meter=book.meter,
        )
    reason = Text("no file is a Scintrex dump", "ningún archivo es una descarga Scintrex")
    needs(instrument in (cg5, cg6), reason, line_names=dump.line_names)
    reason = Text("no file is a CG-5 dump", "ningún archivo es una descarga de CG-5")
    needs(instrument is cg5, reason, tide_included=dump.tide_included is not None)
    if instrument is None:
        return field_book.read(path, book)
    acted(utc_offset=dump.utc_offset)  # Each instrument says what it makes of it.
    readings: pd.DataFrame = instrument.read(text, path.name, dump)
    return readings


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
    with silenced():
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
