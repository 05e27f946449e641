"""The period and relative amplitude of a photometer's pulsations, by window and band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import periodogram

from geogis.core.arrays import Floats
from geogis.core.checks import check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.upper_air.records import record_times
from geogis.tables.columns import numbers, require_column, with_index_columns
from geogis.tables.dummies import without_dummies
from geogis.tables.options import DateOrder
from geogis.tables.rows import name_rows, source_name
from geogis.tables.selection import rows_in_use
from geogis.tables.times import Clock

_BANDS = (2, 10, 40, 70, 150, 500, 1200, np.inf)  # s: Cazeneuve's
_INTENSITY = ("intensity", "intensidad", "brightness", "brillo", "counts", "cuentas", "valor")
_WINDOW = 3600.0  # s
_FEWEST = 16  # samples in a window
_BRIDGED, _MOST_MISSING = 5, 0.02  # steps; of a window
_HANN = 35 / 18  # by which the taper raises the variance of a sum of powers
_FIGURES = ("period", "amplitude", "amplitude_sd", "noise")


@dataclass(frozen=True, eq=False, repr=False)
class Pulsations(Summarised):
    """What :func:`measure_pulsations` found.

    Attributes
    ----------
    bands : DataFrame
        A row for each window and band: ``start``, ``end``, ``band``, the mean ``level``, ``period``
        (s), ``amplitude``, ``amplitude_sd``, ``noise``, ``ratio``, ``ratio_sd`` and ``flag``.
    series : DataFrame
        The ``time`` and ``intensity`` of the samples that were used.
    window : float
        The length of a window, in seconds.
    """

    bands: pd.DataFrame
    series: pd.DataFrame
    window: float


def measure_pulsations(
    series: pd.DataFrame,
    *,
    value: str | None = None,
    window: float | None = None,
    bands: Sequence[float] | None = None,
    time: str | None = None,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
    date: str | None = None,
) -> Pulsations:
    """Measure the pulsations of a record of brightness, as Cazeneuve's (1972) ΔI/I.

    Each window loses its linear trend and gets a Hann taper. In each band ``period`` is the
    spectrum's peak, ``amplitude`` is √2 times the rms, and ``ratio`` is that over the mean level.

    Parameters
    ----------
    series : DataFrame
        Evenly spaced ``time``, as instants or seconds, and ``intensity`` in any unit whose zero is
        darkness.
    value : str or None
        The column of intensities, if its name is not a usual one.
    window : float or None
        The length of a window, in seconds. By default it is an hour, or the longest unbroken
        stretch. Windows overlap by half.
    bands : sequence of float or None
        The shortest and longest period of each band in turn, in seconds. By default 2-10, 40-70,
        150-500 and over 1200.
    time : str or None
        The column of times, if its name is not a usual one.
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3, for times that state no zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.
    date : str or None
        The day of times that have no date, such as ``"2024-03-10"``.

    Returns
    -------
    pulsations : Pulsations
        Its ``bands`` have the ``period`` in seconds, the ``amplitude`` in the unit of the record,
        and the ``ratio``. A band that the record cannot measure has empty figures and a ``flag``.

    Examples
    --------
    >>> import geogis, numpy as np, pandas as pd
    >>> time = np.arange(0, 120, 0.5)
    >>> light = 2000 + 300 * np.sin(2 * np.pi * time / 6)
    >>> series = pd.DataFrame({"time (s)": time, "intensity": light})
    >>> found = geogis.measure_pulsations(series, bands=[2, 10]).bands
    >>> found[["period", "ratio"]].round(2).to_numpy().tolist()
    [[6.0, 0.15]]
    """
    check_positive(window=window)
    limits, table = _limits(bands), with_index_columns(series)
    times = record_times(table, Clock(utc_offset, date_order, date, any_zone=True), time)
    column = require_column(table, "value", value, aliases=_INTENSITY)
    values = without_dummies(table, column, numbers(table, column))
    rows = np.flatnonzero(rows_in_use(table, np.isfinite(times.seconds + values), False))
    rows = rows[np.argsort(times.seconds[rows], kind="stable")]
    seconds, values = times.seconds[rows], values[rows]
    step, slots = _sampling(table, rows, seconds)
    runs = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(slots) > _BRIDGED) + 1)
    longest = max(slots[run[-1]] - slots[run[0]] + 1 for run in runs)
    size = round(window / step) if window else min(round(_WINDOW / step), longest)
    _check_window(table, size, longest, step)

    found, covered = [], np.zeros(len(rows), bool)
    for run in runs:
        first, end = slots[run[0]], slots[run[-1]] + 1
        if end - first < size:
            continue
        # The last window ends with the record, unless it would only repeat the one before.
        count = int(np.ceil(2 * (end - first - size) / size - 0.1)) + 1
        for start in np.linspace(first, end - size, count).round().astype(int):
            inside = slice(*np.searchsorted(slots, [start, start + size]))
            if inside.stop - inside.start >= (1 - _MOST_MISSING) * size:
                covered[inside] = True
                even = np.interp(np.arange(start, start + size), slots[inside], values[inside])
                begin = seconds[inside.start]
                found += [{"start": begin, **row} for row in _measured(even, step, limits)]
    _say_of_gaps(table, rows[~covered], size, bool(found))
    result = pd.DataFrame(found)
    result.insert(1, "end", times.shown(result["start"].to_numpy() + size * step))
    result["start"] = times.shown(result["start"].to_numpy())
    _say_of_bands(result, step, size * step)
    used = pd.DataFrame({"time": times.shown(seconds), "intensity": values})
    return Pulsations(result, used, float(size * step))


def _limits(bands: Sequence[float] | None) -> Floats:
    limits = np.ravel(_BANDS if bands is None else bands).astype(float)
    if (
        not len(limits)
        or len(limits) % 2
        or not ((limits[::2] > 0) & (limits[::2] < limits[1::2])).all()
    ):
        raise InputError(
            tr(
                "--bands takes pairs of periods in seconds, the shorter first: 2,10,40,70.",
                "--bands lleva pares de períodos en segundos, primero el menor: 2,10,40,70.",
            )
        )
    return limits.reshape(-1, 2)


def _rows(table: pd.DataFrame, rows: np.ndarray) -> str:
    return name_rows(table, np.isin(np.arange(len(table)), rows))


def _sampling(table: pd.DataFrame, rows: np.ndarray, seconds: Floats) -> tuple[float, np.ndarray]:
    """The time between samples, and each one's count of such steps."""
    name, intervals = source_name(table), np.diff(seconds)
    if len(rows) < _FEWEST:
        raise InputError(
            tr(
                f"{name} has {len(rows)} usable samples, and a spectrum needs {_FEWEST}.",
                f"{name} tiene {len(rows)} muestras útiles, y un espectro necesita {_FEWEST}.",
            )
        )
    ratio = intervals / (np.median(intervals) or 1)
    steps = np.round(ratio)
    uneven = np.abs(ratio - steps) > 0.25
    if (steps == 0).any() or uneven.mean() > 0.05 or not (steps == 1).any():
        shown = _rows(table, rows[1:][uneven | (steps == 0)])
        raise InputError(
            tr(
                f"The times of {name} repeat or are not evenly spaced: {shown}. Give one channel, "
                "with the decimals of its seconds.",
                f"Las horas de {name} se repiten o no están equiespaciadas: {shown}. Indique un "
                "solo canal, con los decimales de sus segundos.",
            )
        )
    return float(intervals[steps == 1].mean()), np.append(0, np.cumsum(steps)).astype(int)


def _check_window(table: pd.DataFrame, size: int, longest: int, step: float) -> None:
    if not _FEWEST <= size <= longest:
        name, least, most = source_name(table), f"{_FEWEST * step:g}", f"{longest * step:g}"
        raise InputError(
            tr(
                f"--window must hold {_FEWEST} samples ({least} s), and fit the longest unbroken "
                f"stretch of {name} ({most} s).",
                f"--window debe abarcar {_FEWEST} muestras ({least} s), y caber en el mayor tramo "
                f"continuo de {name} ({most} s).",
            )
        )


def _measured(values: Floats, step: float, limits: Floats) -> list[dict[str, object]]:
    span, level = len(values) * step, float(values.mean())
    power = periodogram(values, 1 / step, "hann", detrend="linear")[1] / span
    # Rounding is the least noise that there can be.
    power = np.maximum(power, (1e-9 * np.abs(values).max()) ** 2 + 1e-300)
    rows: list[dict[str, object]] = []
    for short, long in limits:
        figures, flag = dict.fromkeys(_FIGURES, np.nan), "window too short"
        if short < 2 * step * (1 - 1e-6) and long < 5 * step:
            flag = "sampling too slow"
        elif (
            span >= (1.5 * long if np.isfinite(long) else 3 * short)
            and span / short - span / long >= 1
        ):
            figures, flag = _band(power, span, span / long, span / short)
            flag = flag or "part of band" * bool(short < 2 * step * (1 - 1e-6))
        # Light is never negative: such a record has lost its zero.
        lit = level if level > max(values.std(), 0) else np.nan
        ratios = {"ratio": figures["amplitude"] / lit, "ratio_sd": figures["amplitude_sd"] / lit}
        if np.isnan(lit) and np.isfinite(figures["amplitude"]):
            flag = "no level"
        band = f"{short:g}-{long:g} s" if np.isfinite(long) else f">{short:g} s"
        rows.append({"band": band, "level": level, **figures, **ratios, "flag": flag})
    return rows


def _band(power: Floats, span: float, low: float, high: float) -> tuple[dict[str, float], str]:
    """The band from ``low`` to ``high`` cycles in the window."""
    first, last = max(int(np.ceil(low - 1e-6)), 1), min(int(high + 1e-6), len(power) - 1)
    own = power[first : last + 1]
    total, peak = own.sum(), first + int(own.argmax())
    # Natural noise grows with the period, so it is judged about the peak. Its powers are
    # exponentially distributed, with a median of ln 2 times their mean.
    near = np.median(power[max(peak // 2, 1) : max(2 * peak, peak + 8)]) / np.log(2)
    usual = np.median(power[max(first // 2, 1) : max(last + 1, first + 12)]) / np.log(2)
    noise, amplitude = min(len(own) * usual, total), np.sqrt(2 * total)
    sd = np.sqrt(_HANN * (2 * (total - noise) * near + noise * usual)) / amplitude
    before, top, after = np.sqrt(power[[peak - 1, peak, min(peak + 1, len(power) - 1)]])
    cycles = peak + 2 * (after - before) / (before + 2 * top + after)  # exact for Hann's taper
    period, flag = span / cycles, ""
    if top < max(before, after) or top**2 < 2 * near * np.log(100 * len(own)) or cycles < 2:
        period, flag = np.nan, "no peak"
    elif not first + 0.5 <= cycles <= last - 0.5:
        flag = "edge of band"
    return dict(zip(_FIGURES, (period, amplitude, sd, np.sqrt(2 * noise)), strict=True)), flag


def _say_of_gaps(table: pd.DataFrame, rows: np.ndarray, size: int, any_window: bool) -> None:
    if any_window and len(rows) <= 0.05 * size:
        return
    text = tr(
        f"{len(rows)} samples of {source_name(table)} are in no window, because of gaps: "
        f"{_rows(table, rows)}. A shorter --window may take them in.",
        f"{len(rows)} muestras de {source_name(table)} no entran en ninguna ventana, por los "
        f"huecos: {_rows(table, rows)}. Una --window más corta puede incluirlas.",
    )
    if not any_window:
        raise InputError(text)
    warn(text)


def _say_of_bands(result: pd.DataFrame, step: float, span: float) -> None:
    if len(lost := result["band"][result["amplitude"].isna()].unique()):
        text = tr(
            f"Samples {step:g} s apart, in a --window of {span:g} s, cannot measure these bands: "
            f"{listing(lost)}.",
            f"Muestras cada {step:g} s, en una --window de {span:g} s, no permiten medir estas "
            f"bandas: {listing(lost)}.",
        )
        if result["amplitude"].isna().all():
            raise InputError(text)
        note(text)
    if (result["flag"] == "no level").any():
        warn(
            tr(
                "Some windows have no ratio, because their mean is less than their scatter. It "
                "needs the whole brightness, with its mean left in.",
                "Algunas ventanas no tienen cociente, porque su media es menor que su dispersión. "
                "Se necesita el brillo total, sin restarle la media.",
            )
        )
