"""Correct readings for the tide, ocean loading, the instrument's height and air pressure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.checks import check_choice, check_not_negative
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, warn
from geogis.spatial.earth import NORMAL_GRADIENT
from geogis.survey.fixed import height_effect
from geogis.survey.options import ADMITTANCE, ELASTIC_FACTOR, TIDE_MODEL, TideSource
from geogis.survey.stations import (
    ELSEWHERE,
    metres_apart,
    name_distances,
    station_facts,
    warn_of_wrong_signs,
)
from geogis.survey.tide_series import series_tide
from geogis.survey.tides import check_factor, ocean_loading, pole_tide, tide_at
from geogis.tables.columns import flags, numbers, station_names
from geogis.tables.readings import READING_COLUMNS, name_readings, verdict_words, with_defaults
from geogis.tables.selection import verdicts
from geogis.tables.times import epoch_seconds

CORRECTIONS = ("tide", "ocean_loading", "pole_tide", "height_correction", "pressure_correction")

_PLACE = ["longitude", "latitude"]
_METER_TIDE_MISFIT = 0.012  # mGal; a sound meter's own tide is within half of this
_HIGHEST_SETUP = 3.0  # m
_WEATHER = 60.0  # hPa from the normal pressure


def correct_readings(
    readings: pd.DataFrame,
    stations: pd.DataFrame | None = None,
    *,
    tide: TideSource | None = None,
    tide_factor: float = ELASTIC_FACTOR,
    loading: Mapping[str, Floats] | None = None,
    tide_series: pd.DataFrame | None = None,
    pole: Sequence[float] = (),
    gradient: float | None = None,
    admittance: float = ADMITTANCE,
    operation: Any = None,
) -> pd.DataFrame:
    """Correct readings for the tide, ocean loading, the instrument's height and air pressure.

    Parameters
    ----------
    readings : DataFrame
        A table from :func:`read_readings`, or any with ``station``, ``time`` (with its zone) and
        ``reading`` (mGal).
    stations : GeoDataFrame, DataFrame or None
        Positions, heights (m) and any ``gradient`` (mGal/m), by ``station``. They replace the
        readings' own.
    tide : str or None
        ``"ephemeris"`` or ``"longman"`` as in :func:`compute_tide`, ``"meter"`` for the meter's
        own, or ``"none"``. By default it is the ephemeris. Where no position is known at all, it is
        the meter's own or none, with a warning.
    tide_factor : float
        The elastic Earth's tide over a rigid one's, from 1 to 1.3.
    loading : dict or None
        The coefficients of ocean loading, from :func:`read_loading`. They need the package
        pyhardisp.
    tide_series : DataFrame or None
        A tide from :func:`read_tide_series`. It replaces the computed one.
    pole : pair of float
        The x and y of the Earth's pole in arc seconds, from the IERS. They add the correction
        ``pole_tide`` (Wahr, 1985).
    gradient : float or None
        The vertical gradient in mGal/m, which brings readings down from ``instrument_height`` to
        the mark. By default it is each station's own, or else 0.3086.
    admittance : float
        The effect of air pressure in µGal/hPa, for readings that have a ``pressure``. It multiplies
        the excess over the standard atmosphere at the station's height.
    operation : str, DatumShift or None
        The change from the datum of ``stations`` to WGS 84, as in :func:`transform`.

    Returns
    -------
    readings : DataFrame
        A copy with ``tide``, ``ocean_loading``, ``height_correction``, ``pressure_correction`` and
        any ``pole_tide``. ``corrected`` is their sum with the reading. All are in mGal.

    Examples
    --------
    At the mark, half a metre below the sensor, gravity is 0.5 × 0.3086 mGal greater.

    >>> import pandas as pd
    >>> import geogis
    >>> readings = pd.DataFrame({"station": ["A"], "reading": 3000.0, "instrument_height": 0.5})
    >>> readings["time"] = pd.Timestamp("2024-03-10 12:00", tz="UTC")
    >>> geogis.correct_readings(readings, tide="none")["corrected"].round(4).tolist()
    [3000.1543]
    """
    check_choice("tide", tide or TIDE_MODEL, TideSource)
    check_factor(tide_factor, "--tide-factor")
    check_not_negative(admittance=admittance)
    table = checked_readings(readings).drop(columns="pole_tide", errors="ignore")
    facts = pd.DataFrame() if stations is None else station_facts(stations, operation)
    table = _placed(table, facts)
    seconds = epoch_seconds(table["time"])
    computed = tide not in ("meter", "none") and table[_PLACE].notna().all(axis=1).any()
    reason = Text("--tide-series gives the tide", "--tide-series da la marea")
    needs(tide_series is None, reason, tide=tide)
    reason = Text("no tide is computed", "no se calcula la marea")
    needs(computed and tide_series is None, reason, tide_factor=tide_factor != ELASTIC_FACTOR)
    reason = Text(
        "the readings have no instrument height", "las lecturas no traen altura instrumental"
    )
    needs(table["instrument_height"].notna().any(), reason, gradient=gradient)
    reason = Text("the readings have no pressure", "las lecturas no traen presión")
    needs(table["pressure"].notna().any(), reason, admittance=admittance != ADMITTANCE)
    # Where the values include a tide that the file does not list, it cannot be replaced.
    inside = table["tide_included"].to_numpy() & table["meter_tide"].isna().to_numpy()
    if inside.all():
        tides = np.zeros(len(table))
    elif tide_series is None:
        tides = _tide(table, seconds, tide, tide_factor)
    else:
        tides = series_tide(table, seconds, usable(table), tide_series)
    results = {
        "tide": np.where(inside, 0, tides),
        "ocean_loading": ocean_loading(table["station"], seconds, loading) if loading else 0.0,
        "height_correction": _to_the_mark(table, facts, gradient),
        "pressure_correction": _pressure(table, admittance),
    }
    if len(pole):
        longitude, latitude = _places_for_pole(table, seconds)
        results["pole_tide"] = pole_tide(longitude, latitude, pole)
    return _summed(table.assign(**results))


def _summed(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(corrected=table["reading"] + table.filter(CORRECTIONS).sum(axis=1))


def with_gradients(table: pd.DataFrame, facts: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Corrected readings, with those of the stations in ``names`` brought down again."""
    own = table["station"].isin(names) & table["instrument_height"].notna()
    reason = Text(
        "none of its stations has readings with an instrument height",
        "ninguna de sus estaciones tiene lecturas con altura instrumental",
    )
    needs(own.any(), reason, gradients=True)
    again = table["height_correction"].mask(own, _to_the_mark(table, facts, None))
    return _summed(table.assign(height_correction=again))


def _places_for_pole(table: pd.DataFrame, seconds: Floats) -> Floats:
    if table[_PLACE].isna().any(axis=1).all():
        raise InputError(
            tr(
                "--pole needs the readings' positions. Give --stations.",
                "--pole necesita la posición de las lecturas. Use --stations.",
            )
        )
    return _borrowed_places(table, seconds, usable(table))


def checked_readings(readings: pd.DataFrame) -> pd.DataFrame:
    whole = {"station", "time", "reading"} <= set(getattr(readings, "columns", ()))
    if not (whole and isinstance(readings["time"].dtype, pd.DatetimeTZDtype) and len(readings)):
        raise InputError(
            tr(
                "Readings need the columns station, reading and time, with a time zone. Read them "
                "with geogis.read_readings.",
                "Las lecturas necesitan las columnas station, reading y time, con huso horario. "
                "Léalas con geogis.read_readings.",
            )
        )
    table = with_defaults(pd.DataFrame(readings)).reset_index(drop=True)
    table["verdict"] = pd.Series(verdict_words(*verdicts(readings)), dtype=object)
    table.attrs = readings.attrs
    typed: dict[str, object] = {"time": table["time"].dt.tz_convert("UTC")}
    for name, absent in READING_COLUMNS.items():
        if name in ("station", "meter", "loop"):
            codes, cells = pd.factorize(table[name])
            names = np.array([*station_names(pd.Series(cells)), absent], dtype=object)
            typed[name] = pd.Series(names[codes], dtype=object)
        elif isinstance(absent, float) and table[name].dtype != float:
            typed[name] = numbers(table, name, blank_ok=True)
        elif isinstance(absent, bool) and table[name].dtype != bool:
            typed[name] = flags(table, name) | (table[name].isna().to_numpy() & absent)
    return table.assign(**typed)


def usable(readings: pd.DataFrame) -> Bools:
    present = readings[["station", "time"]].notna().all(axis=1) & np.isfinite(readings["reading"])
    return np.array(present & readings["active"])


def _placed(table: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
    """Positions from the list of stations, else the reading's, else its station's other ones."""
    columns = [*_PLACE, "height", "height_ellipsoidal"]
    listed, own = (
        facts.reindex(table["station"], columns=columns).set_axis(table.index),
        table[columns],
    )
    known = listed[_PLACE].notna().all(axis=1)
    _warn_of_other_places(table[known & table["located"]], listed[known & table["located"]])
    given = listed.astype(float).fillna(own)
    given = given.fillna(given.groupby(table["station"]).transform("first"))
    table = table.assign(**given, located=table["located"] | known)
    table["position_from"] = table["position_from"].astype(object).mask(known, "list")
    warn_of_wrong_signs(table.groupby("station")[_PLACE].first())
    return table


def _warn_of_other_places(table: pd.DataFrame, listed: pd.DataFrame) -> None:
    apart = pd.Series(metres_apart(table, listed)).groupby(table["station"].to_numpy()).median()
    if len(far := apart[apart > ELSEWHERE]):
        names = name_distances(far.index, far.to_numpy())
        warn(
            tr(
                f"The readings put these stations away from their listed position, which is used: "
                f"{names}. Check their names and the list's --crs.",
                f"Las lecturas ubican estas estaciones lejos de la posición de la lista, que es la "
                f"que se usa: {names}. Revise sus nombres y el --crs de la lista.",
            )
        )


def _tide(table: pd.DataFrame, seconds: Floats, model: TideSource | None, factor: float) -> Floats:
    own, wanted = table["meter_tide"].to_numpy(), usable(table)
    if model == "none":
        if np.nan_to_num(own).any():
            warn(
                tr(
                    "With --tide none the meter's own tide is taken out too. To keep it, give "
                    "--tide meter.",
                    "Con --tide none también se quita la marea del gravímetro. Para conservarla, "
                    "use --tide meter.",
                )
            )
        return np.zeros(len(table))
    if model == "meter":
        _require(table, wanted & np.isnan(own), tr("no tide of their own", "sin marea propia"))
        return own
    if table[_PLACE].isna().any(axis=1).all():
        _require(table, wanted & (model is not None), tr("no position", "sin posición"))
        _warn_of_no_positions(bool(np.isfinite(own[wanted]).all()))
        return own
    longitude, latitude = _borrowed_places(table, seconds, wanted)
    height = table["height"].fillna(table["height_ellipsoidal"]).to_numpy()
    tide = tide_at(longitude, latitude, height, seconds, model or TIDE_MODEL, factor)
    odd = np.abs(tide * ELASTIC_FACTOR / factor - own) > _METER_TIDE_MISFIT
    for meter in table["meter"][odd & wanted & (own != 0)].unique():
        rows = wanted & np.isfinite(own) & (table["meter"] == meter).to_numpy()
        _explain_misfit(table[rows], longitude[rows], latitude[rows], (tide - own)[rows])
    return tide


def _require(table: pd.DataFrame, lacking: Bools, what: str) -> None:
    if lacking.any():
        places = name_readings(table, lacking)
        raise InputError(
            tr(
                f"That --tide cannot be applied to readings with {what}: {places}. Give positions "
                "with --stations, or another --tide.",
                f"Esa --tide no se puede aplicar a lecturas {what}: {places}. Dé las posiciones "
                "con --stations, u otra --tide.",
            )
        )


def _warn_of_no_positions(has_own: bool) -> None:
    outcome = (
        tr("the tide that came with them is used", "se usa la marea que traen")
        if has_own
        else tr(
            "the tide, up to 0.3 mGal, is NOT corrected",
            "NO se corrige la marea, de hasta 0.3 mGal",
        )
    )
    warn(
        tr(
            f"The readings have no positions, so {outcome}. Give --stations, or --tide none if "
            "they are corrected already.",
            f"Las lecturas no tienen posición, así que {outcome}. Use --stations, o --tide none "
            "si ya están corregidas.",
        )
    )


def _borrowed_places(table: pd.DataFrame, seconds: Floats, wanted: Bools) -> Floats:
    """A reading with no position takes that of the reading nearest in time."""
    places = table[_PLACE].to_numpy(float, copy=True)
    lacking = np.isnan(places).any(axis=1)
    if (lacking & wanted).any():
        frame = pd.DataFrame({"at": np.nan_to_num(seconds), "meter": table["meter"]})
        frame = frame.assign(row=np.arange(len(frame))).sort_values("at")
        nearest = (frame[lacking[frame["row"]]], frame[~lacking[frame["row"]]])
        same, other = (
            pd.merge_asof(*nearest, on="at", by=by, direction="nearest") for by in ("meter", None)
        )
        places[same["row_x"]] = places[same["row_y"].fillna(other["row_y"]).astype(int)]
        names = listing(table["station"][lacking & wanted].unique())
        warn(
            tr(
                f"These stations have no position, so their tide is that of the station read "
                f"nearest in time: {names}.",
                f"Estas estaciones no tienen posición, así que su marea es la de la estación "
                f"leída más cerca en el tiempo: {names}.",
            )
        )
    return places.T


def _explain_misfit(rows: pd.DataFrame, longitude: Floats, latitude: Floats, gap: Floats) -> None:
    """A meter's own tide shows which clock and position it was set to."""
    meter, seconds = rows["meter"].iloc[0], epoch_seconds(rows["time"])
    some = np.flatnonzero(rows["zone_assumed"])[:: 1 + len(rows) // 200]
    for offset in np.arange(-12, 14.5, 0.5) if len(some) else ():
        moved = seconds[some] - 3600 * offset
        tide = tide_at(longitude[some], latitude[some], 0 * moved, moved, "longman")
        if offset and np.abs(tide - rows["meter_tide"].iloc[some]).max() < _METER_TIDE_MISFIT / 2:
            raise InputError(
                tr(
                    f"The file of {meter} states no time zone, and its tide column is not that of "
                    f"UTC; it fits UTC{offset:+g}. Give the clock's zone with --utc-offset.",
                    f"El archivo de {meter} no indica huso horario, y su columna de marea no es "
                    f"la de UTC; corresponde a UTC{offset:+g}. Indique el huso con --utc-offset.",
                )
            )
    worst = np.nanmax(np.abs(gap))
    warn(
        tr(
            f"The tide of meter {meter} is up to {worst:.3f} mGal from the one computed, which is "
            "used instead. The meter had another position or time zone: check which is right.",
            f"La marea del gravímetro {meter} difiere hasta {worst:.3f} mGal de la calculada, que "
            "la reemplaza. El equipo tenía otra posición u otro huso: verifique cuál es correcto.",
        )
    )


def _to_the_mark(table: pd.DataFrame, facts: pd.DataFrame, gradient: float | None) -> Floats:
    height = table["instrument_height"].to_numpy()
    if gradient == 0 or np.isnan(height).all():
        return np.zeros(len(table))
    if gradient is not None and abs(gradient) > 1:
        raise InputError(
            tr(
                f"--gradient is in mGal/m, such as 0.3086, not {gradient:g}.",
                f"--gradient va en mGal/m, como 0.3086, no {gradient:g}.",
            )
        )
    if (wild := (np.abs(height) > _HIGHEST_SETUP) & usable(table)).any():
        places = name_readings(table, wild)
        raise InputError(
            tr(
                f"The instrument's height is over {_HIGHEST_SETUP:g} m at {places}. Give it in "
                "metres, put (cm) in its header, or ignore it with --gradient 0.",
                f"La altura del instrumento supera {_HIGHEST_SETUP:g} m en {places}. Indíquela en "
                "metros, ponga (cm) en su encabezado, o ignórela con --gradient 0.",
            )
        )
    # A height left out is most likely that of the meter's other setups, not zero.
    usual = table.groupby("meter")["instrument_height"].transform("median").fillna(0)
    if (guessed := np.isnan(height) & (usual != 0).to_numpy() & usable(table)).any():
        places = name_readings(table, guessed)
        warn(
            tr(
                f"These readings have no instrument height and get their meter's usual: {places}.",
                f"Estas lecturas no tienen altura instrumental y toman la habitual de su "
                f"gravímetro: {places}.",
            )
        )
    height = np.where(np.isnan(height), usual, height)
    if gradient is not None:
        return height * abs(gradient)
    own = facts.reindex(table["station"], columns=["gradient", "gradient_quadratic"]).astype(float)
    return height_effect(height, *own.fillna({"gradient": NORMAL_GRADIENT}).to_numpy().T)


def _pressure(table: pd.DataFrame, admittance: float) -> Floats:
    """Against the standard atmosphere at the station, or its mean pressure if it has no height."""
    if not admittance or table["pressure"].isna().all():
        return np.zeros(len(table))
    height = table["height"].fillna(table["height_ellipsoidal"])
    normal = 1013.25 * (1 - 0.0065 * height / 288.15) ** 5.2559
    excess = table["pressure"] - normal.fillna(
        table.groupby("station")["pressure"].transform("mean")
    )
    if (wild := (excess.abs() > _WEATHER).to_numpy() & usable(table)).any():
        places = name_readings(table, wild)
        raise InputError(
            tr(
                f"The air pressure is over {_WEATHER:g} hPa from normal at {places}. Give it in "
                "hPa as measured, not reduced to sea level, or ignore it with --admittance 0.",
                f"La presión difiere más de {_WEATHER:g} hPa de la normal en {places}. Indíquela "
                "en hPa, sin reducir al nivel del mar, o ignórela con --admittance 0.",
            )
        )
    return np.array(excess.fillna(0)) * admittance / 1000
