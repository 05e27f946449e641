"""Turn each run of readings at one station into one observation with an error."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.gravimeters import Calibration, name_readings, require_meter
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.core.times import Clock, epoch_seconds, parse_time
from geogis.survey.corrections import CORRECTIONS, usable
from geogis.survey.settings import Settings

# What carrying and setting up a meter adds to the scatter of its readings, in mGal.
_FLOOR_LOGGED, _FLOOR_BY_EYE = 0.005, 0.02
_UNSTEADY = 0.1  # mGal within one occupation
_LEAST_SD = 1e-3  # A CG-5 prints 0.000.


def form_occupations(
    readings: pd.DataFrame, calibrations: Mapping[str, Calibration], settings: Settings
) -> pd.DataFrame:
    """One row per occupation, in order of meter, loop and time.

    ``reading`` and ``correction`` are means; ``value`` is the calibrated reading, corrected.
    """
    rows = _in_order(readings)
    new_loop = _changes(rows["meter"]) | _changes(rows["loop"])
    tare = _declared_tares(rows, new_loop, settings.tare)
    seconds, corrected = rows["seconds"].to_numpy(), rows["corrected"].to_numpy()
    starts = new_loop | tare | _changes(rows["station"])
    starts[1:] |= np.diff(seconds) >= 60 * settings.occupation_gap
    run = np.cumsum(starts) - 1
    weight = _weights(rows, run, settings.weighting) * _steady(rows, run, bool(settings.rejection))

    def mean(values: Floats) -> Floats:
        return np.bincount(run, weight * values) / np.bincount(run, weight)

    first = rows[starts].reset_index(drop=True)
    table = first[["station", "meter", "loop", "source"]].assign(
        loop_index=np.cumsum(new_loop)[starts] - 1,
        seconds=seconds[0] + mean(seconds - seconds[0]),
        start=first["seconds"],
        readings=np.bincount(run, weight > 0).astype(int),
        reading=mean(rows["reading"].to_numpy()),
        tide=mean(np.nan_to_num(rows["tide"].to_numpy())),
        correction=mean(rows[list(CORRECTIONS)].sum(axis=1).to_numpy()),
        sd=_errors(rows, run, weight, corrected - mean(corrected)[run], settings),
        tare=tare[starts],
    )
    value = table["reading"].to_numpy(copy=True)
    for meter, calibration in calibrations.items():
        own = (table["meter"] == meter).to_numpy()
        value[own] = calibration.apply(value[own], by_segment=settings.by_segment)
    return table.assign(value=value + table["correction"])


def _in_order(readings: pd.DataFrame) -> pd.DataFrame:
    rows = readings[usable(readings)]
    if not len(rows):
        raise InputError(
            tr(
                "No reading is active and has a station, a time and a value.",
                "Ninguna lectura está activa y tiene estación, hora y valor.",
            )
        )
    rows = rows.assign(seconds=epoch_seconds(rows["time"]))
    rows["opened"] = rows.groupby(["meter", "loop"])["seconds"].transform("min")
    order = ["meter", "opened", "loop", "seconds", "station"]
    rows = rows.sort_values(order, kind="stable", ignore_index=True)
    at_once = ~_changes(rows["seconds"]) & ~_changes(rows["meter"]) & _changes(rows["station"])
    if at_once.any():
        places = name_readings(rows, at_once)
        warn(
            tr(
                f"One meter is at two stations at the same time: {places}. Check the times, and "
                "that each meter has its own name.",
                f"Un gravímetro está en dos estaciones a la vez: {places}. Revise las horas, y que "
                "cada gravímetro tenga su propio nombre.",
            )
        )
    return rows


def _changes(column: pd.Series) -> Bools:
    return np.diff(pd.factorize(column)[0], prepend=-2) != 0


def _declared_tares(rows: pd.DataFrame, new_loop: Bools, declared: Sequence[str]) -> Bools:
    """True on the first reading after each jump."""
    tare, seconds = rows["tare"].to_numpy(bool, copy=True), rows["seconds"].to_numpy()
    for text in declared:
        meter, _, when = text.rpartition("@")
        meters = rows["meter"].unique()
        own = rows["meter"] == require_meter(meter or meters[0], meters, "--tare")
        moment = parse_time(when, Clock(), "--tare")
        spans = own.to_numpy() & ~new_loop & (seconds >= moment) & (np.roll(seconds, 1) < moment)
        if not spans.any() or (not meter and len(meters) > 1):
            raise InputError(
                tr(
                    f"--tare '{text}' must be METER@TIME, between two readings of one loop.",
                    f"--tare '{text}' debe ser GRAVÍMETRO@HORA, entre dos lecturas de un circuito.",
                )
            )
        tare |= spans
    return tare & ~new_loop


def _weights(rows: pd.DataFrame, run: Ints, weighting: str) -> Floats:
    """One over the variance; 1 throughout an occupation that does not state its errors."""
    if weighting == "equal":
        return np.ones(len(rows))
    sd = _stated(rows, weighting)
    return np.where(np.bincount(run, np.isnan(sd))[run] > 0, 1, sd**-2.0)


def _stated(rows: pd.DataFrame, weighting: str) -> Floats:
    sd = (
        rows["scatter"].fillna(rows["reading_sd"]) if weighting == "scatter" else rows["reading_sd"]
    )
    return np.maximum(sd.to_numpy(), _LEAST_SD)


def _steady(rows: pd.DataFrame, run: Ints, may_reject: bool) -> Bools:
    """False on a reading that its companions outvote."""
    groups = rows["corrected"].groupby(run)
    far = (rows["corrected"] - groups.transform("median")).abs().to_numpy() > _UNSTEADY
    outvoted = far & (2 * np.bincount(run, far) < np.bincount(run))[run] & may_reject
    for which, fate in (
        (outvoted, tr("are left out", "se excluyen")),
        (far & ~outvoted, tr("are averaged all the same", "se promedian igual")),
    ):
        if which.any():
            places = name_readings(rows, which)
            warn(
                tr(
                    f"These readings are over {_UNSTEADY:g} mGal from the middle of their "
                    f"occupation, and {fate}: {places}. Check their values and station names.",
                    f"Estas lecturas difieren más de {_UNSTEADY:g} mGal de la mediana de su "
                    f"ocupación, y {fate}: {places}. Revise sus valores y nombres de estación.",
                )
            )
    return ~outvoted


def _errors(
    rows: pd.DataFrame, run: Ints, weight: Floats, deviation: Floats, settings: Settings
) -> Floats:
    total, count = np.bincount(run, weight), np.bincount(run, weight > 0)
    stated = np.bincount(run, np.isnan(_stated(rows, settings.weighting))) == 0
    variance = np.where(stated & (settings.weighting != "equal"), 1 / total, 0)
    if settings.weighting == "error":
        seen = np.bincount(run, weight * deviation**2) / total / np.maximum(count - 1, 1)
        variance = np.maximum(variance, seen)
    logged = np.bincount(run, rows["meter_tide"].notna()) > 0
    usual = np.where(logged, _FLOOR_LOGGED, _FLOOR_BY_EYE)
    sd = np.sqrt(variance + (usual if settings.error_floor is None else settings.error_floor) ** 2)
    if not sd.all():
        raise InputError(
            tr(
                "Some readings state no error, so --error-floor must be above zero.",
                "Algunas lecturas no indican su error, así que --error-floor debe superar cero.",
            )
        )
    return sd
