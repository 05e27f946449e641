"""From readings to occupations: which readings count, their means, and their errors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.survey.adjustment.network import Settings
from geogis.survey.corrections import CORRECTIONS, usable
from geogis.survey.quality import faults, name_creep, name_faults, tilt_errors, unsettled
from geogis.tables.readings import Calibration, name_readings, require_meter, verdict_words
from geogis.tables.selection import verdicts
from geogis.tables.times import Clock, epoch_seconds, parse_time

# What carrying and setting up a meter adds to the scatter of its readings, in mGal.
_FLOOR_LOGGED, _FLOOR_BY_EYE = 0.005, 0.02
_UNSTEADY = 0.1  # mGal within one occupation
_LEAST_SD = 1e-3  # A CG-5 prints 0.000.
_NO_READING = 10.0  # mGal of scatter: the meter was moved as it read
_SAME_HEIGHT = 0.02  # m


def form_occupations(
    readings: pd.DataFrame,
    calibrations: Mapping[str, Calibration],
    settings: Settings,
    *,
    by_height: bool = False,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row per occupation, in order of meter, loop and time; and the readings in that order.

    ``reading`` and ``correction`` are means; ``value`` is the calibrated reading, corrected.
    """
    rows = _in_order(readings)
    new_loop = _changes(rows["meter"]) | _changes(rows["loop"])
    tare = _declared_tares(rows, new_loop, settings.tare)
    seconds, corrected = rows["seconds"].to_numpy(), rows["corrected"].to_numpy()
    starts = new_loop | tare | _changes(rows["station"])
    starts[1:] |= np.diff(seconds) >= 60 * settings.occupation_gap
    starts[1:] |= by_height & (np.abs(np.diff(rows["instrument_height"])) > _SAME_HEIGHT)
    run = np.cumsum(starts) - 1
    kept, dropped = verdicts(rows)
    reason = _reasons(rows, run, kept, dropped, settings)
    # An occupation that is left out whole still gets its mean, to be shown beside the others.
    gone = np.bincount(run, reason == "") == 0
    weight = _weights(rows, run, settings.weighting) * ((reason == "") | gone[run])

    def mean(values: Floats) -> Floats:
        return np.bincount(run, weight * values) / np.bincount(run, weight)

    first, tilted = rows[starts].reset_index(drop=True), mean(tilt_errors(rows) * ~kept)
    judged = verdict_words(np.bincount(run, kept) > 0, np.bincount(run, ~dropped) == 0)
    table = first[["station", "meter", "loop", "source"]].assign(
        loop_index=np.cumsum(new_loop)[starts] - 1,
        seconds=seconds[0] + mean(seconds - seconds[0]),
        start=first["seconds"],
        end=seconds[np.append(starts[1:], True)],
        verdict=pd.Series(judged, dtype=object),
        unfit=gone,
        readings=np.bincount(run, weight > 0).astype(int),
        reading=mean(rows["reading"].to_numpy()),
        tide=mean(np.nan_to_num(rows["tide"].to_numpy())),
        correction=mean(rows.filter(CORRECTIONS).sum(axis=1).to_numpy()),
        instrument_height=mean(rows["instrument_height"].to_numpy()),
        sd=_errors(rows, run, weight, corrected - mean(corrected)[run], settings),
        tilt_error=tilted,
        tare=tare[starts],
    )
    value = table["reading"].to_numpy(copy=True)
    for meter, calibration in calibrations.items():
        own = (table["meter"] == meter).to_numpy()
        value[own] = calibration.apply(value[own], by_segment=settings.by_segment)
    rows = rows.assign(occupation=run, reason=reason, departure=corrected - mean(corrected)[run])
    return table.assign(value=value + table["correction"]), rows


def _reasons(
    rows: pd.DataFrame, run: Ints, kept: Bools, dropped: Bools, settings: Settings
) -> np.ndarray:
    """Why each reading is left out, or nothing.

    A limit that the user gave always holds. A default one never takes a whole occupation, which
    may be a station's only one, or the one that closes a loop, unless that is no reading at all.
    """
    fault = faults(rows, settings.max_tilt, settings.max_scatter)
    fault[kept | dropped] = ""
    asked = ((fault == "tilt") & bool(settings.max_tilt)) | (
        (fault == "scatter") & bool(settings.max_scatter)
    )
    spare = np.bincount(run, (fault == "") & ~dropped)[run] > 0
    spare |= rows["scatter"].to_numpy() > _NO_READING
    out = asked | ((fault != "") & spare & bool(settings.rejection))
    name_faults(rows, fault, out, left_out=True)
    name_faults(rows, fault, ~out, left_out=False)
    reason = np.where(dropped, "verdict", np.where(out, fault, "")).astype(object)
    early = unsettled(rows["seconds"].to_numpy(), run, (reason == "") & ~kept, settings.settling)
    reason[early] = "settling"
    reason[~_steady(rows, run, reason == "", ~kept & bool(settings.rejection))] = "outlier"
    if settings.rejection and not settings.settling:
        name_creep(rows, run, (reason == "") & ~kept)
    return reason


def without_dropped(occupations: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The occupations to adjust, and those that their verdict drops. Both keep their index."""
    kept, dropped = verdicts(occupations)
    dropped |= occupations["unfit"].to_numpy() & ~kept
    if dropped.all():
        raise InputError(
            tr(
                "Every occupation is left out, by its verdict or by a limit. Keep some.",
                "Toda ocupación se excluye, por veredicto o por un límite. Conserve algunas.",
            )
        )
    used = occupations[~dropped]
    loop = pd.factorize(used["loop_index"])[0]
    # A tare before a dropped occupation is also before the next one.
    tares = occupations["tare"].groupby(occupations["loop_index"]).cumsum()[~dropped].to_numpy()
    tare = (np.diff(tares, prepend=0) > 0) & (np.diff(loop, prepend=-1) == 0)
    if dropped.any():
        gone = occupations[dropped]
        places = name_readings(occupations, dropped)
        note(
            tr(
                f"Occupations left out by their verdict or a limit ({len(gone)}): {places}.",
                f"Ocupaciones excluidas por veredicto o por un límite ({len(gone)}): {places}.",
            )
        )
        if names := listing(gone["station"][~gone["station"].isin(used["station"])].unique()):
            warn(
                tr(
                    f"Every occupation of these stations is dropped, so they get no gravity: "
                    f"{names}.",
                    f"Se descartan todas las ocupaciones de estas estaciones, que quedan sin "
                    f"gravedad: {names}.",
                )
            )
    tilted = used["tilt_error"] * ~kept[~dropped]
    return used.assign(loop_index=loop, tare=tare, tilt_error=tilted), occupations[dropped]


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


def _steady(rows: pd.DataFrame, run: Ints, voting: Bools, may_reject: Bools) -> Bools:
    """False on a reading that its companions outvote."""
    values = rows["corrected"].where(voting)
    far = (values - values.groupby(run).transform("median")).abs().to_numpy() > _UNSTEADY
    outvoted = far & (2 * np.bincount(run, far) < np.bincount(run, voting))[run] & may_reject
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
