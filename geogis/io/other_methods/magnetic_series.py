"""The records of magnetic observatories: IAGA-2002, the WDC's hourly means, and plain tables."""

import gzip
import io
import re
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import warn
from geogis.io.station_lists import text_of
from geogis.io.stations import load_table
from geogis.tables.angles import parse_angle
from geogis.tables.options import DecimalMark
from geogis.tables.rows import name_rows, remember_source
from geogis.tables.text import MAX_TEXT_BYTES, existing_file

_TITLES = re.compile(r"^ *DATE\s+TIME\s+DOY\s.*$", re.MULTILINE | re.IGNORECASE)
_WDC = re.compile(r"[A-Z0-9 ]{3}[ \d]{4}[DIHXYZFE][ \d]\d.{6}[-+ \d]{100}")
_MISSING = 88888  # and 99999


def read_magnetic_series(
    path: str | Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    """Read the record of a magnetic observatory, for :func:`magnetic_tide`.

    Parameters
    ----------
    path : str or Path
        An IAGA-2002 file or WDC hourly means, gzipped or not, or a table. The format is found from
        the content.
    layer : str or None
        The layer or sheet to read, where the file holds several.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.

    Returns
    -------
    series : DataFrame
        ``station``, ``time`` in UTC, ``longitude`` and ``latitude`` in degrees if the header has
        them, and a column for each element: ``X``, ``Y``, ``Z``, ``H``, ``E`` and ``F`` in nT,
        ``D (arcmin)`` and ``I (arcmin)``. Missing values are NaN. A plain table comes as it is.

    Examples
    --------
    The sample holds 60 days of hourly means.

    >>> import geogis
    >>> series = geogis.read_magnetic_series("magnetic_tide/sim2024.hor")
    >>> len(series), list(series.columns)
    (1440, ['station', 'time', 'longitude', 'latitude', 'X', 'Y', 'Z', 'F'])
    """
    path = existing_file(path)
    text = _unzipped(path) or text_of(path, encoding)
    titles = _TITLES.search(text[:200_000])
    is_iaga = titles is not None and "IAGA" in text[: titles.start()].upper()
    if not (is_iaga or _WDC.match(text.lstrip("\n"))):
        return load_table(path, layer=layer, encoding=encoding, decimal=decimal)
    reason = Text("the file is an observatory's", "el archivo es de un observatorio")
    needs(False, reason, layer=layer, decimal=decimal)
    return _iaga(text, titles, path.name) if titles else _wdc(text, path.name)


def _unzipped(path: Path) -> str:
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b":
            return ""
    try:
        with gzip.open(path, "rt", encoding="latin-1") as lines:
            if len(text := lines.read(MAX_TEXT_BYTES + 1)) <= MAX_TEXT_BYTES:
                return text
    except (OSError, EOFError, zlib.error):
        pass
    raise InputError(
        tr(
            f"{path.name} cannot be unzipped: it is damaged or too large. Copy it again.",
            f"No se puede descomprimir {path.name}: está dañado o es muy grande. Cópielo de nuevo.",
        )
    )


def _title(element: str) -> str:
    return f"{element} (arcmin)" if element in "DI" else element


def _header_value(header: str, label: str) -> str:
    found = re.search(rf"^[ #]*{label}[ \t]+([^|\n]*)", header, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def _place(header: str) -> dict[str, float]:
    """The format asks for degrees east and north, but some headers have minutes or a side."""
    place = {}
    for axis, sides in (("longitude", "EWO"), ("latitude", "NS")):
        with suppress(InputError):
            place[axis] = parse_angle(_header_value(header, f"Geodetic {axis}"), sides=sides)
    return place


def _iaga(text: str, titles: re.Match[str], name: str) -> pd.DataFrame:
    header = text[: titles.start()]

    def stated(label: str) -> str:
        return next(iter(_header_value(header, label).split()), "")

    elements = [word[-1].upper() for word in titles[0].replace("|", " ").split()[3:]]
    lines = text[titles.end() + 1 :].split("\n")
    kept = [at for at, line in enumerate(lines) if line.strip()[:1] not in ("", "#")]
    places = np.array(kept, int) + header.count("\n") + 2
    # A value too wide for its field touches the one before it.
    body = re.sub(r"(\.\d\d)-", r"\1 -", "\n".join(lines[at] for at in kept))
    names = ["date", "clock", "day", *range(len(elements) + 1)]
    try:
        cells = pd.read_csv(io.StringIO(body), sep=r"\s+", names=names, dtype={"clock": str})
    except ValueError:
        cells = pd.DataFrame(columns=names)
    times = cells["date"].astype(str) + "T" + cells["clock"].astype(str)
    frame = pd.DataFrame({"station": stated("IAGA Code") or name}, range(len(cells)))
    frame["time"] = pd.to_datetime(times, format="ISO8601", utc=True, errors="coerce")
    values = cells.iloc[:, 3:-1].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    bad = frame["time"].isna().to_numpy() | np.isnan(values).any(axis=1)
    bad |= cells.iloc[:, -1].notna().to_numpy()
    if bad.all() or len(cells) != len(kept):
        raise InputError(
            tr(
                f"The rows of {name} are not IAGA-2002: date, time, day, and {len(elements)} "
                "values with decimal points.",
                f"Las filas de {name} no son IAGA-2002: fecha, hora, día y {len(elements)} valores "
                "con punto decimal.",
            )
        )
    frame = frame.assign(**_place(header))
    values = np.where(bad[:, None] | (values >= _MISSING), np.nan, values)
    for element, column in zip(elements, values.T, strict=True):
        frame[_title(element)] = column
    baseline = pd.to_numeric(stated("DECBAS"), errors="coerce")
    if "D" in elements and np.isfinite(baseline) and stated("Data Type")[:1].lower() in ("v", "r"):
        # A variometer's declination is counted from this baseline, in tenths of a minute.
        frame[_title("D")] += baseline / 10
    remember_source(frame, name, places)
    if bad.any():
        rows = name_rows(frame, bad)
        warn(
            tr(
                f"Rows of {name} are incomplete or cannot be read, and are left out: {rows}.",
                f"Hay filas de {name} incompletas o ilegibles, que se excluyen: {rows}.",
            )
        )
    return frame


def _wdc(text: str, name: str) -> pd.DataFrame:
    """A line is one element on one day: a base, and 24 values to add to it."""
    days: dict[tuple[str, np.datetime64], dict[str, np.ndarray]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        try:
            base, *hours = (int(line[at : at + 4]) for at in range(16, 116, 4))
            # Older files have a day's character here, and an 8 for the years before 1900.
            century = line[14:16] if line[14:16] in ("18", "19", "20") else "19"
            year = 100 * (18 if line[15] == "8" else int(century)) + int(line[3:5])
            day = np.datetime64(f"{year}-{int(line[5:7]):02}-{int(line[8:10]):02}", "s")
        except ValueError:
            raise InputError(
                tr(
                    f"Line {number} of {name} is not in the WDC's hourly format. Correct it.",
                    f"La línea {number} de {name} no está en el formato horario del WDC. "
                    "Corríjala.",
                )
            ) from None
        values = np.where(np.equal(hours, 9999), np.nan, hours)
        values = 60 * base + values / 10 if line[7] in "DI" else 100 * base + values
        days.setdefault((line[:3].strip(), day), {})[line[7]] = values
    times = np.add.outer(np.array([day for _, day in days]), np.arange(1800, 86400, 3600))
    frame = pd.DataFrame({"station": np.repeat([station for station, _ in days], 24)})
    frame["time"] = pd.to_datetime(times.ravel(), utc=True)
    for element in sorted({element for day in days.values() for element in day}):
        blank = np.full(24, np.nan)
        frame[_title(element)] = np.concatenate([day.get(element, blank) for day in days.values()])
    remember_source(frame, name)
    return frame
