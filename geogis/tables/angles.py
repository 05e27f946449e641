"""Angles as people type them."""

import math
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.tables.columns import Frame, free_name, numbers
from geogis.tables.headers import matches, plain
from geogis.tables.options import Hemisphere, Packing
from geogis.tables.rows import warn_unusable

# Digits before the point in each packed form, as a power of ten over DD.MMSS.
PACKED = {"dd.mmss": 1, "ddmmss": 10_000}

_LONGEST = 60
_PARTS = (
    "g|gr|gra|grados?|d|deg|degrees?",
    "m|min|minutos?|minutes?",
    "s|sec|seg|segundos?|seconds?",
)
_SIDE = "h|hem|hemisferio|hemisphere|ns|ew|eo"
_AXES = {"longitude": ("lon|long|longitude?", "EWOL"), "latitude": ("lat|latitude?", "NS")}
_WORDS = {"NORTH": "N", "NORTE": "N", "SOUTH": "S", "SUR": "S", "SUL": "S", "OESTE": "O"}
_WORDS |= {"WEST": "W", "EAST": "E", "LESTE": "L", "ESTE": "E"}
_NUMBER = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)"
_MARKS = "°º˚'′’´`\"″”"
_ANGLE = re.compile(
    rf"(?P<before>[NSEWOL])? ?(?P<sign>[-+−–])? ?(?P<degrees>{_NUMBER})"
    rf"(?: ?[°º˚D: ] ?(?P<minutes>{_NUMBER})(?: ?['′’´`: ] ?(?P<seconds>{_NUMBER}))?)?"
    rf" ?[{_MARKS}]* ?(?P<after>[NSEWOL])?"
)


def parse_angle(text: str, *, sides: str = "NSEWOL") -> float:
    """Read an angle that is written in degrees, minutes and seconds.

    Parameters
    ----------
    text : str
        The angle, such as ``34°36'52" S``, ``58 30 00 O``, ``-34:36:52,5`` or ``34.5 S``.
    sides : str
        The letters that are allowed. South and west (W, or O for *oeste*) are negative.

    Returns
    -------
    degrees : float
        The angle, in decimal degrees.

    Examples
    --------
    >>> import geogis
    >>> geogis.parse_angle("58 30 00 O")
    -58.5
    """
    value = _sexagesimal(str(text), sides)
    if value is None:
        shown = str(text)[:_LONGEST]
        raise InputError(
            tr(
                f"'{shown}' is not an angle. Write it like -34.6144 or 34°36'52\" S.",
                f"'{shown}' no es un ángulo. Escríbalo como -34.6144 o 34°36'52\" S.",
            )
        )
    return value


def _tidy(text: str) -> str:
    # In 34d36m52s the small s counts seconds; a capital one is south.
    text = re.sub(r"(?<=[0-9])\s*[mM'′’´`]\s*([0-9.,]+)s", r"'\1″", " ".join(text.split())).upper()
    text = re.sub(r"\bL(?:AT|ONG?)?\.? ?(?=[NSEWO]\.?$)|(?<=[NSEWO])\.$", "", text)  # LN, Long. O.
    text = re.sub(r"(?<=[0-9]) ?- ?(?=[0-9])", " ", text)
    text = re.sub("|".join(_WORDS), lambda word: _WORDS[word[0]], text)
    text = re.sub(r"(?<=[0-9]) ?M", "'", text)
    # Old books put the mark before the decimals: 52″.5
    return re.sub(rf"(?<=[0-9])([{_MARKS}]+)([.,][0-9]+)", r"\2\1", text)


def _sexagesimal(text: str, sides: str) -> float | None:
    found = _ANGLE.fullmatch(_tidy(text)) if len(text.strip()) <= _LONGEST else None
    if not found:
        return None
    side = (found["before"] or "") + (found["after"] or "")
    fields = [found[name] for name in ("degrees", "minutes", "seconds") if found[name]]
    parts = [float(field.replace(",", ".")) for field in fields]
    minus, negative_side = found["sign"] not in (None, "+"), side in ("S", "W", "O")
    # A last mark that belongs to a finer part, as in 34°52″ or 36′, means that one is missing.
    last = re.search(rf"[{_MARKS}]*(?= ?[A-Z]?$)", found[0])
    mark = last[0] if last else ""
    place = 2 if re.search('["″”]|..', mark) else 1 if re.search("['′’´`]", mark) else 0
    if (
        len(side) > 1
        or side not in sides
        or place >= len(parts)
        or (found["sign"] and side and minus != negative_side)
        or any(part >= 60 for part in parts[1:])
        or not all(part.is_integer() for part in parts[:-1])
    ):
        return None
    value = sum(part / 60**at for at, part in enumerate(parts))
    return -value if minus or negative_side else value


def format_angle(degrees: float, *, sides: str = "", decimals: int = 2) -> str:
    """Write an angle in degrees, minutes and seconds.

    Parameters
    ----------
    degrees : float
        The angle, in decimal degrees.
    sides : str
        The letters for positive and negative angles, such as ``"NS"``. Without them a negative
        angle has a minus sign.
    decimals : int
        The number of decimals of the seconds.

    Returns
    -------
    text : str
        The angle as text. It is empty if the angle is NaN.

    Examples
    --------
    >>> import geogis
    >>> print(geogis.format_angle(-34.51, sides="NS"))
    34°30'36.00" S
    """
    if not math.isfinite(degrees):
        return ""
    scale = 10**decimals
    count = round(abs(degrees) * 3600 * scale)
    (whole, minutes), seconds = divmod(count // (60 * scale), 60), count % (60 * scale) / scale
    text = f"{whole}°{minutes:02d}'{seconds:0{decimals + 2 + bool(decimals)}.{decimals}f}\""
    negative = bool(degrees < 0 and count > 0)
    return f"{text} {sides[negative]}" if sides else "-" * negative + text


def angles(
    frame: pd.DataFrame,
    column: str,
    *,
    sides: str = "NSEWOL",
    packed: Packing | None = None,
    blank_ok: bool = False,
) -> Floats:
    """A column of angles in decimal degrees; cells that are none become NaN, with a warning.

    With ``packed``, plain numbers are read in that form of :data:`PACKED`.
    """
    values = _read(frame, column, lambda text: _sexagesimal(text, sides), blank_ok)
    return _unpacked(frame, column, values, packed)


def hour_angles(frame: pd.DataFrame, column: str, packed: Packing | None = None) -> Floats:
    """A column of hours (``6h45m08.9s``, ``6 45 08.9`` or ``6.7525``), still in hours."""
    values = _read(frame, column, lambda text: _sexagesimal(re.sub("[hH]", ":", text), ""), False)
    return _unpacked(frame, column, values, packed)


def _unpacked(frame: pd.DataFrame, column: str, values: Floats, packed: Packing | None) -> Floats:
    if packed is None:
        return values
    check_choice("angles", packed, PACKED)
    spelled = [isinstance(c, str) and len(re.findall(_NUMBER, c)) > 1 for c in frame[column]]
    unpacked = np.where(spelled, values, unpack(values / PACKED[packed]))
    cause = tr(f"'{column}' is not {packed.upper()}", f"'{column}' no es {packed.upper()}")
    warn_unusable(frame, np.isnan(unpacked) & ~np.isnan(values), cause, values)
    return unpacked


def _read(
    frame: pd.DataFrame, column: str, parse: Callable[[str], float | None], blank_ok: bool
) -> Floats:
    def parsed(cell: object) -> object:
        value = parse(cell) if isinstance(cell, str) else None
        return cell if value is None else value

    if frame[column].dtype.kind not in "fiu":
        frame = frame.assign(**{column: np.array([parsed(c) for c in frame[column]], dtype=object)})
    return numbers(frame, column, blank_ok=blank_ok)


def _packed_parts(values: Floats) -> tuple[Floats, Floats, Floats]:
    # Whole numbers of 1e-8″, because 34.3 is stored as 34.2999…
    count = np.round(np.where(np.abs(values) < 1e3, np.abs(values), np.nan) * 1e12)
    return count // 1e12, count % 1e12 // 1e10, count % 1e10 / 1e8


def unpack(values: Floats) -> Floats:
    """Degrees from DD.MMSS. NaN where the minutes or seconds reach 60."""
    whole, minutes, seconds = _packed_parts(values)
    degrees = np.copysign(whole + minutes / 60 + seconds / 3600, values)
    return np.where((minutes < 60) & (seconds < 60), degrees, np.nan)


def looks_packed(values: Floats) -> bool:
    """Whether so many values are valid DD.MMSS that decimal degrees are most unlikely."""
    known = values[np.isfinite(values)]
    if np.isnan(unpack(known)).any():
        return False
    whole, minutes, seconds = _packed_parts(known)
    # By chance, 0.6 of the values that are a minute apart or more pass.
    return min(len(np.unique(whole * 100 + minutes)), len(np.unique(seconds // 1))) >= 25


def is_angle_part(header: str, part: str = f"{_PARTS[1]}|{_PARTS[2]}|{_SIDE}") -> bool:
    """Whether it says only "minutes" or the like. A repeated header has been numbered."""
    marks = {"'": "min", "′": "min", "’": "min", '"': "sec", "″": "sec", "”": "sec", "''": "sec"}
    bare = re.sub(r"[_.]\d$", "", header).strip()
    return bool(re.fullmatch(part, marks.get(bare) or plain(bare)))


def _named_parts(frame: pd.DataFrame, role: str) -> tuple[list[str], list[str]]:
    """Columns such as ``lat_g``, ``LATM`` or ``min_lat``, and any that holds the side."""
    words = _AXES[role][0]
    degrees, minutes, seconds, side = (
        [c for c in frame if re.fullmatch(rf"({words}) ?({part})|({part}) ({words})", plain(c))][:1]
        for part in (*_PARTS, _SIDE)
    )
    if minutes and not degrees:  # LAT beside LAT_MIN
        degrees = [c for c in matches(frame.columns.drop(minutes), role) if _are_whole(frame[c])]
    if not (degrees and minutes):
        return [], []
    # A form with a cell for each part is also filled with decimal degrees and noughts.
    split = pd.to_numeric(frame[minutes[0]], errors="coerce").fillna(0) != 0
    fits = not split.any() or _are_whole(frame[degrees[0]][split])
    return ([degrees[0], *minutes, *seconds], side) if fits else ([], [])


def _parts_in_turn(frame: pd.DataFrame, role: str, unnamed: bool) -> tuple[list[str], list[str]]:
    """Whole degrees, and right after them minutes and perhaps seconds and a side.

    With ``unnamed``, the minutes need no name, as under a merged header.
    """
    found, names = matches(frame.columns, role), list(frame.columns)
    if len(found) != 1 or not _are_whole(frame[found[0]]):
        return [], []
    parts, rest = found, [str(name) for name in names[names.index(found[0]) + 1 :]]
    for part in _PARTS[1:]:
        if not rest or rest[0] not in frame or not _are_whole(frame[parts[-1]]):
            break
        values = pd.to_numeric(frame[rest[0]], errors="coerce").abs()
        nameless = unnamed and re.fullmatch(r"column_\d+", rest[0]) and values.max() <= 60
        if not (nameless or (is_angle_part(rest[0], part) and values.notna().any())):
            break
        parts.append(rest.pop(0))
    side = [c for c in rest[:1] if c in frame and frame[c].astype(str).str.len().median() == 1]
    return (parts, side) if len(parts) > 1 else ([], [])


def _are_whole(cells: pd.Series) -> bool:
    """A mistyped cell or two do not change what the column is."""
    if cells.dtype.kind not in "fiuO" or cells.dtype.name == "geometry":
        return False
    values = pd.to_numeric(cells, errors="coerce").dropna()
    return bool(len(values)) and bool((values % 1 == 0).mean() > 0.9)


def with_degrees_joined(frame: Frame) -> tuple[Frame, list[str]]:
    """Add ``longitude`` and ``latitude`` where degrees, minutes and seconds have a column each.

    Also returns those columns. A sign on any part, or a column of N, S, E and W, gives the side.
    """
    taken: list[str] = []
    unnamed = all(_parts_in_turn(frame, role, True)[0] for role in _AXES)
    for role, (_, sides) in _AXES.items():
        parts, side = _named_parts(frame, role)
        if not parts:
            parts, side = _parts_in_turn(frame, role, unnamed)
        others = [name for name in frame.columns if name not in parts]
        if not parts or matches(others, role):
            continue
        if parts[0].casefold() == role:
            parts[0], old = free_name(f"{role}_degrees", frame.columns), parts[0]
            frame = frame.rename(columns={old: parts[0]})
        values = np.array([numbers(frame, name, blank_ok=True) for name in parts])
        negative = np.signbit(values).any(axis=0, where=~np.isnan(values))
        # A blank is nought, but a mistyped minute leaves the place unknown.
        values[1:][frame[parts[1:]].isna().to_numpy().T] = 0
        size = np.abs(values).T @ 60.0 ** -np.arange(len(parts))
        wrong = (np.abs(values[1:]) > 60).any(axis=0)
        cause = tr(f"their {role} has over 60 minutes or seconds", "superan 60 minutos o segundos")
        warn_unusable(frame, wrong, cause)
        for column in side:
            letters = frame[column].astype(str).str.strip().str.upper().str[:1]
            if letters.isin(list(sides)).any():
                negative |= letters.isin(list("SWO")).to_numpy()
                parts.append(column)
        frame = frame.assign(**{role: np.where(wrong, np.nan, np.where(negative, -size, size))})
        joined = ", ".join(parts)
        note(tr(f"The {role} is read from {joined}.", f"La columna {role} se arma con {joined}."))
        taken += parts
    return frame, taken


def in_hemisphere(x: Floats, y: Floats, hemisphere: Hemisphere) -> tuple[Floats, Floats]:
    """Give unsigned longitudes and latitudes their side. Those that have a minus sign keep it."""
    check_choice("hemisphere", hemisphere, Hemisphere)
    return (-np.abs(x) if "W" in hemisphere else x), (-np.abs(y) if "S" in hemisphere else y)
