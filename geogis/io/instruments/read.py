"""Read gravimeter files of any kind into one table."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from geogis.core.effects import acted, gathering_effects, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, silenced, warn
from geogis.io.instruments import burris, cg3, cg5, cg6, cg6_tablet, field_book, microg
from geogis.io.instruments.common import DumpOptions
from geogis.io.instruments.cut_files import without_cut_row
from geogis.io.instruments.dial_tables import read_dial_tables
from geogis.io.instruments.field_book import BookOptions
from geogis.io.station_lists import Paths, path_list, text_of
from geogis.io.tables.cells import cell_text, is_workbook, workbook_rows
from geogis.spatial.crs import CrsLike
from geogis.spatial.wgs84 import READ_IN
from geogis.tables.options import DateOrder, DecimalMark
from geogis.tables.readings import file_names, find_meter, name_readings, require_meter
from geogis.tables.times import Clock, epoch_seconds

_HEAD = 20_000  # characters
_INSTRUMENTS = {cg6_tablet: "CG-6", cg6: "CG-6", cg3: "CG-3", cg5: "CG-5", burris: "Burris"}
_OTHER_METER = 5.0  # mGal between two files' readings at one station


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
    date_column: str | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    operation: Any = None,
) -> pd.DataFrame:
    """Read gravimeter files and field books into one table.

    It reads Scintrex CG-3, CG-5 and CG-6 dumps, ZLS Burris and Geosoft RAW files, and tables. The
    format is found from the content.

    Parameters
    ----------
    files : path or list of paths
        The files of readings.
    table : path, list of paths or None
        Dial tables for the field books' meters. A book without one is taken to be in mGal.
    utc_offset : float or None
        The hours by which the clock of field books and Burris files is ahead of UTC, such as −3. It
        overrides the zone of a CG-5.
    clock : dict or None
        The same hours for single meters, by name. They apply to a CG-6 too.
    any_zone : bool
        Take times of an unknown zone as they are, for work that computes no tide.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.
    date : str or None
        The day of a book that has no dates, such as ``"2024-03-10"``.
    meter : str or None
        The meter of a file that names none. By default it is called like the file.
    rebuild_table : bool
        Sum the dial table's factors instead of using its rounded mGal column.
    line_names : bool
        Name each point ``line/station``.
    tide_included : bool or None
        Whether the values include the tide, in a dump or a book that does not say.
    crs : CRS, str, int or None
        The CRS of a book's projected coordinates.
    station, reading, time, date_column : str or None
        A book's columns, if their names are not usual ones.
    layer : str or None
        The layer or sheet to read, where the file holds several.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.
    operation : str, DatumShift or None
        The change from the datum of a book's coordinates to WGS 84, as in :func:`transform`.

    Returns
    -------
    readings : DataFrame
        One row for each reading, with ``station``, ``time`` (UTC), ``meter``, ``loop`` and
        ``reading``. That is in mGal, after the dial table and free of any tide correction. The
        meter's own tide is in ``meter_tide``, and the value as the file has it in ``raw_reading``.
        ``reading_sd`` (mGal), ``instrument_height`` (m), ``longitude`` and ``latitude`` are NaN
        where the file has none.

    Examples
    --------
    The first reading of this book was made at 08:00 in Argentina.

    >>> import geogis
    >>> readings = geogis.read_readings(
    ...     "contractor/field_book.csv", table="contractor/dial_table.csv", utc_offset=-3
    ... )
    >>> first = readings.iloc[0]
    >>> print(first.station, first.meter, first.time, first.raw_reading)
    BASE G900 2024-03-11 11:00:00+00:00 3385.87
    """
    reason = Text("there is no dial table", "no hay tabla de conversión")
    needs(path_list(table), reason, rebuild_table=rebuild_table)
    dump = DumpOptions(utc_offset, line_names, tide_included, date_order, meter)
    book = BookOptions(
        Clock(utc_offset, date_order, date, any_zone),
        [found for path in path_list(table) for found in read_dial_tables(path, encoding)],
        rebuild_table=rebuild_table,
        line_names=line_names,
        tide_included=tide_included,
        meter=meter,
        crs=crs,
        station=station,
        reading=reading,
        time=time,
        date_column=date_column,
        layer=layer,
        encoding=encoding,
        decimal=decimal,
        operation=operation,
    )
    paths = path_list(files)
    if not paths:
        raise InputError(tr("No file of readings was given.", "No se indicó ningún archivo."))
    with gathering_effects():
        labels = [_label(path, paths) if len(paths) > 1 else "" for path in paths]
        parts = [
            _read_on_own_clock(path, replace(dump, label=label), book, clock or {})
            for path, label in zip(paths, labels, strict=True)
        ]
    readings = pd.concat(parts, ignore_index=True)
    sources = {part.attrs.get(READ_IN) for part in parts if part["longitude"].notna().any()}
    readings.attrs = {READ_IN: sources.pop()} if len(sources) == 1 and None not in sources else {}
    for name in clock or {}:
        require_meter(name, readings["meter"].unique(), "--clock")
    if len(parts) > 1:
        readings = _without_repeats(_tide_of_books(readings))
        _check_one_meter(readings[readings["active"]])
    return readings


def _text(path: Path, book: BookOptions) -> str:
    """A file's text. A workbook has none, unless it is a CG-6 file that was saved as one."""
    sheets = workbook_rows(path) if is_workbook(path) and not book.layer else {}
    texts = ["".join("\t".join(map(cell_text, r.cells)) + "\n" for r in s) for s in sheets.values()]
    if texts and not book.reading and all(cg6.recognises(text[:_HEAD]) for text in texts):
        return "".join(texts)
    return text_of(path, book.encoding)


def _label(path: Path, paths: list[Path]) -> str:
    """What the meter of a file that names none is called: each file may be another's."""
    alike = any(other.stem == path.stem and not other.samefile(path) for other in paths)
    twins = alike and len({other.name for other in paths if other.stem == path.stem}) == 1
    return (
        f"{path.resolve().parent.name}/{path.stem}" if twins else path.name if alike else path.stem
    )


def _read(path: Path, dump: DumpOptions, book: BookOptions) -> pd.DataFrame:
    text = _text(path, book)
    if microg.recognises(text[:_HEAD]):
        raise InputError(
            tr(
                f"{path.name} is an absolute measurement. Give it with --fixed.",
                f"{path.name} es una medición absoluta. Indíquelo con --fixed.",
            )
        )
    instrument = next((kind for kind in _INSTRUMENTS if kind.recognises(text[:_HEAD])), None)
    if instrument is None:
        return field_book.read(path, text, dump.label or path.stem, book)
    needs(
        False,
        Text("no file is a field book", "ningún archivo es una libreta"),
        decimal=book.decimal,
        table=book.tables,
        station=book.station,
        reading=book.reading,
        time=book.time,
        date_column=book.date_column,
        layer=book.layer,
        date=book.clock.date,
        date_order=book.clock.date_order,
    )
    reason = Text("no file has a column of lines", "ningún archivo tiene columna de línea")
    needs(instrument is not burris, reason, line_names=dump.line_names)
    reason = Text("the files say whether it is included", "los archivos indican si está incluida")
    needs(False, reason, tide_included=dump.tide_included is not None)
    acted(utc_offset=dump.utc_offset)  # Each instrument says what it makes of it.
    dump = replace(dump, label=dump.label or _INSTRUMENTS[instrument])
    readings: pd.DataFrame = instrument.read(without_cut_row(text), path.name, dump)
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
            readings.loc[rows, ["zone_assumed", "utc_offset", "clock_from"]] = (
                False,
                shift,
                "option",
            )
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


def _tide_of_books(readings: pd.DataFrame) -> pd.DataFrame:
    """Beside a file that has a column of tides, --tide-included is not meant for plain books."""
    told = readings["tide_included"] & (readings["tide_from"] == "option")
    listed = readings["meter_tide"].notna().groupby(file_names(readings)).transform("any")
    if (told & listed).any() and (plain := told & ~listed).any():
        names = listing(file_names(readings)[plain].unique())
        warn(
            tr(
                f"--tide-included is applied only to the files with a column of tides. These are "
                f"taken to be without the tide: {names}.",
                f"--tide-included solo se aplica a los archivos con columna de marea. Se supone "
                f"que estos no la incluyen: {names}.",
            )
        )
        readings.loc[plain, ["tide_included", "tide_from"]] = False, "assumed"
    return readings


def _check_one_meter(readings: pd.DataFrame) -> None:
    """Two files that take turns in time, at levels far apart, are not of one meter."""
    rows = readings.assign(file=file_names(readings)).dropna(subset=["time", "reading"])
    rows["time"] = epoch_seconds(rows["time"])
    for meter, own in rows.sort_values("time").groupby("meter"):
        before = own.groupby("station")[["file", "reading", "time"]].shift()
        leaps = (own["reading"] - before["reading"]).abs() > _OTHER_METER
        leaps &= own["time"] < before["file"].map(own.groupby("file")["time"].max())
        if (leaps := leaps & (own["file"] != before["file"])).sum() > 1:
            names = listing(sorted({*own["file"][leaps], *before["file"][leaps]}))
            problem = tr(
                f"{names} cannot all be of the meter {meter}: they overlap in time, with other "
                "readings at the same stations. Give each meter its own name, or leave --meter "
                "out.",
                f"{names} no pueden ser todos del gravímetro {meter}: se superponen en el tiempo, "
                "con otras lecturas en las mismas estaciones. Dé a cada gravímetro su nombre, u "
                "omita --meter.",
            )
            if (own["meter_from"] == "option").any():
                raise InputError(problem)
            warn(problem)
