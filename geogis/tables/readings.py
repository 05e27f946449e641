"""What readers and the adjustment agree on: the table of readings, meters' names, calibrations."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing
from geogis.tables.columns import numbers
from geogis.tables.headers import plain
from geogis.tables.rows import name_rows, source_name

PARENT_NAMES = ("parent", "padre", "madre", "estacion principal", "excentro de", "parent station")
GRADIENT_NAMES = ("gradiente", "gradient mgal", "vgg", "vertical gradient", "gradiente vertical")
GRADIENTS = (0.1, 0.6)  # mGal/m, from a mine to a summit
ERROR_NAMES = (
    *("sd", "sigma", "std", "stdev", "std dev", "standard deviation", "standard error", "std err"),
    *("error", "desvio", "desvio estandar", "desviacion", "desviacion estandar", "error estandar"),
)

# Each column of a table of readings, with its value where the source has none.
READING_COLUMNS: dict[str, object] = {
    "station": None,
    "time": None,
    "meter": "meter",
    "loop": None,
    "reading": np.nan,  # mGal, after the dial table and free of any tide correction
    "reading_sd": np.nan,
    "scatter": np.nan,  # of the samples within the reading
    "tilt_x": np.nan,  # arc seconds
    "tilt_y": np.nan,
    "temperature": np.nan,  # of the sensor, as the meter prints it
    "duration": np.nan,  # s
    "rejections": np.nan,  # samples that the meter left out
    "raw_reading": np.nan,  # as the file has it
    "meter_tide": np.nan,
    "instrument_height": np.nan,
    "pressure": np.nan,
    "longitude": np.nan,
    "latitude": np.nan,
    "height": np.nan,
    "height_ellipsoidal": np.nan,
    "located": True,  # false where the position is only that of the survey
    "active": True,
    "verdict": None,  # the user's "keep" or "drop"
    "tare": False,
    "zone_assumed": False,
    "utc_offset": np.nan,  # hours taken off the file's times; NaN where each states its zone
    "tide_included": False,  # in the raw reading; and in `reading`, if there is no `meter_tide`
    # Where each of these came from: "file", "option", "format" (its rule) or "assumed".
    "meter_from": None,
    "clock_from": None,
    "tide_from": None,
    "position_from": None,  # "file", "gps", "typed", "header" or "list"
    "source": None,
}
QUALITY = ("scatter", "tilt_x", "tilt_y", "temperature", "duration", "rejections")
ORIGINS = ("meter_from", "clock_from", "tide_from", "position_from")


@dataclass(frozen=True)
class Calibration:
    """A meter's scale: ``scale * R + quadratic * (R - centre)**2`` is in true mGal.

    ``limits`` are the readings at the absolute stations, and ``segment_scales`` hold between them.
    """

    scale: float
    scale_sd: float = 0.0
    quadratic: float = 0.0
    centre: float = 0.0
    limits: tuple[float, ...] = ()
    segment_scales: tuple[float, ...] = ()

    def apply(self, reading: Floats, *, by_segment: bool = False) -> Floats:
        if not (by_segment and self.segment_scales):
            return self.scale * reading + self.quadratic * (reading - self.centre) ** 2
        limits = np.array(self.limits)
        gained = np.cumsum([0, *(np.diff(limits) * (np.array(self.segment_scales) - self.scale))])
        return self.scale * reading + np.interp(reading, limits, gained)


def with_defaults(readings: pd.DataFrame) -> pd.DataFrame:
    """The standard columns, in order, followed by any others."""
    full = readings.assign(**{k: v for k, v in READING_COLUMNS.items() if k not in readings})
    return full[[*READING_COLUMNS, *(name for name in full if name not in READING_COLUMNS)]]


def verdict_words(kept: Bools, dropped: Bools) -> np.ndarray:
    words = np.full(len(kept), None)
    words[kept], words[dropped] = "keep", "drop"
    return words


def _model_and_number(name: str) -> tuple[str, str]:
    found = re.fullmatch(r"([a-z]*?)0*([0-9]+)", plain(name).replace(" ", ""))
    return (found[1], found[2]) if found else (plain(name), "")


def same_meter(one: str, other: str) -> bool:
    """``G-106`` is ``g106`` and ``106``; ``0527`` is the serial ``23120527``."""
    (model, number), (model2, number2) = _model_and_number(one), _model_and_number(other)
    if not (number and number2):
        return plain(one) == plain(other)
    short, long = sorted((number, number2), key=len)
    serial = len(long) > 4 and long.endswith(short.zfill(4))
    return (model == model2 or not model or not model2) and (short == long or serial)


def find_meter(name: str, meters: Iterable[str]) -> str | None:
    """The one of ``meters`` that ``name`` means."""
    known = list(meters)
    found = [name] if name in known else [meter for meter in known if same_meter(name, meter)]
    if len(found) > 1:
        raise InputError(
            tr(
                f"Meter '{name}' could be any of {listing(found)}. Write its whole name.",
                f"El gravímetro '{name}' podría ser {listing(found)}. Escriba su nombre completo.",
            )
        )
    return found[0] if found else None


def require_meter(name: str, meters: Iterable[str], option: str) -> str:
    known = list(meters)
    if (found := find_meter(name, known)) is None:
        raise InputError(
            tr(
                f"{option} names the meter '{name}', but the readings are of {listing(known, 20)}.",
                f"{option} nombra el gravímetro '{name}', pero las lecturas son de "
                f"{listing(known, 20)}.",
            )
        )
    return found


def file_names(readings: pd.DataFrame) -> pd.Series:
    """The file, or the sheet, of each reading."""
    return readings["source"].fillna("").astype(str).str.replace(r":\d+$", "", regex=True)


def gradients_of(frame: pd.DataFrame, column: str) -> tuple[Floats, Floats]:
    """In mGal/m whatever their sign, and the factor: µGal/cm or µGal/m is told by the size."""
    given = np.abs(numbers(frame, column, blank_ok=True))
    factors = np.full(len(given), np.nan)
    for factor in (1, 0.1, 0.001):
        factors[(given * factor >= GRADIENTS[0]) & (given * factor <= GRADIENTS[1])] = factor
    if (wild := np.isnan(factors) & np.isfinite(given)).any():
        rows, name = name_rows(frame, wild, given), source_name(frame)
        raise InputError(
            tr(
                f"In {name}, '{column}' is no vertical gradient: {rows}. Give it in mGal/m "
                "(0.3086).",
                f"En {name}, '{column}' no es un gradiente vertical: {rows}. Indíquelo en mGal/m "
                "(0.3086).",
            )
        )
    return given * factors, factors


def name_readings(readings: pd.DataFrame, which: Bools) -> str:
    """List a few readings by station and by their place in the file."""
    some = readings.loc[which, ["station", "source"]].head(6)
    labels = (
        " ".join([*([] if pd.isna(name) else [name]), *([] if pd.isna(at) else [f"({at})"])])
        for name, at in some.itertuples(index=False)
    )
    return listing(labels, total=int(np.count_nonzero(which)))
