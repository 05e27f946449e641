"""The vertical gradient of gravity, from readings at several heights above one mark."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from geogis.core.arrays import Bools, Floats
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.survey.adjustment.adjust import corrected, prepare
from geogis.survey.adjustment.network import Settings
from geogis.survey.adjustment.occupations import without_dropped
from geogis.survey.adjustment.outliers import tau_limit
from geogis.survey.adjustment.results import reading_table
from geogis.survey.loops import with_loops
from geogis.survey.options import DRIFT_DEGREE, GRADIENT_DEGREE, SETTLING, TideSource
from geogis.survey.stations import metres_apart
from geogis.tables.readings import GRADIENTS, Calibration, name_readings
from geogis.tables.selection import verdicts as verdicts_of
from geogis.tables.times import utc_times

_LEAST_SPAN = 0.1  # m between the lowest setup and the highest, or between two levels
_ONE_SITE, _ONE_LEVEL = 100.0, 0.03  # m, mGal
_ENOUGH_FREEDOM = 4
_REJECTED_BEYOND = 3.0  # standard errors


@dataclass(frozen=True, repr=False)
class VerticalGradient(Summarised):
    """Vertical gradients, positive where gravity falls with height, with standard errors.

    Attributes
    ----------
    gradients : DataFrame
        For each ``station``, ``gradient`` and ``gradient_sd`` in mGal/m. Of degree 2, that is the
        mean of the first metre, and gravity at h metres is less than at the mark by
        ``gradient * h + gradient_quadratic * h * (h - 1)``.
    observations : DataFrame
        Each setup's ``instrument_height``, its gravity less the mark's (``difference``), ``drift``
        and ``residual``, in mGal, with ``rejected`` and the user's ``verdict``.
    readings : DataFrame
        Each reading and whether it was used, as in :class:`Adjustment`.
    assumptions : DataFrame
        The clock, tide and heights of each file and meter, as in :class:`Adjustment`.
    """

    gradients: pd.DataFrame
    observations: pd.DataFrame
    readings: pd.DataFrame
    assumptions: pd.DataFrame


def vertical_gradient(
    readings: pd.DataFrame,
    *,
    degree: int = GRADIENT_DEGREE,
    site: str | None = None,
    stations: pd.DataFrame | None = None,
    tide: TideSource | None = None,
    drift: int = DRIFT_DEGREE,
    loop_gap: float | None = None,
    scale: Mapping[str, float | Calibration] | None = None,
    max_tilt: float | None = None,
    max_scatter: float | None = None,
    settling: float = SETTLING,
    keep_all: bool = False,
    verdicts: pd.DataFrame | None = None,
    operation: Any = None,
) -> VerticalGradient:
    """Find the vertical gradient of gravity at each station that was read at several heights.

    Weighted least squares fits the gradient together with the offset and drift of each loop.

    Parameters
    ----------
    readings : DataFrame
        The readings in mGal, from :func:`read_readings`, with the sensor's ``instrument_height`` in
        metres.
    degree : int
        Give 1 for a constant gradient, and 2 for one that changes with height.
    site : str or None
        The station's name, where each height was given a name of its own in the field.
    stations : GeoDataFrame, DataFrame or None
        Positions and heights (m) by ``station``, for the tide.
    tide : str or None
        The source of the tide correction, as in :func:`correct_readings`.
    drift : int
        The degree of the polynomial of each loop's drift.
    loop_gap : float or None
        The hours of pause that end a loop, for readings that name none.
    scale : dict or None
        The known scale of each meter, by name: a number that multiplies its readings, or an entry
        from :func:`read_calibration`.
    max_tilt, max_scatter : float or None
        The limits of a reading, in arc seconds and in mGal, as in :func:`adjust_network`.
    settling : float
        The minutes that are left out at the start of each setup.
    keep_all : bool
        Reject no setup as an outlier.
    verdicts : DataFrame or None
        The occupations to keep or to drop, as in :func:`adjust_network`.
    operation : str, DatumShift or None
        The change from the datum of ``stations`` to WGS 84, as in :func:`transform`.

    Returns
    -------
    result : VerticalGradient
        Its ``gradients`` have ``gradient`` and ``gradient_sd`` in mGal/m, positive where gravity
        falls with height. They serve as the ``gradients`` of :func:`adjust_network`.

    Examples
    --------
    The simulated gradient is 0.285 mGal/m.

    >>> import geogis
    >>> readings = geogis.read_readings("aquifer/tripod.csv", utc_offset=-6)
    >>> stations = geogis.read_stations("aquifer/stations.csv", "EPSG:4326")
    >>> row = geogis.vertical_gradient(readings, stations=stations).gradients.iloc[0]
    >>> print(f"{row.gradient:.3f} ± {row.gradient_sd:.3f}")
    0.285 ± 0.002
    """
    check_choice("degree", degree, (1, 2))
    settings = Settings(
        drift=drift,
        max_tilt=max_tilt,
        max_scatter=max_scatter,
        settling=settling,
        keep_all=keep_all,
    )
    readings, _, facts = corrected(readings, None, stations, None, tide, operation, gradient=0)
    at_sensor = readings["corrected"] - readings["height_correction"]
    readings = _by_site(readings.assign(corrected=at_sensor, height_correction=0.0), site)
    readings = with_loops(readings, loop_gap)
    survey = prepare(readings, None, facts, None, settings, scale, verdicts, None, by_height=True)
    setups = survey.occupations
    used = setups.index.isin(without_dropped(setups)[0].index)
    spans = setups[used].groupby("station", sort=False)["instrument_height"].agg(np.ptp)
    if not (spans >= _LEAST_SPAN).any():
        raise _one_height()
    if len(flat := spans.index[spans < _LEAST_SPAN]):
        note(
            tr(
                f"These stations were read at one height, and get no gradient: {listing(flat)}.",
                f"Estas estaciones se leyeron a una sola altura, y no tienen gradiente: "
                f"{listing(flat)}.",
            )
        )
    groups = setups.assign(used=used).groupby("station")
    found = [_station(groups.get_group(n), degree, settings) for n in spans.index.drop(flat)]
    gradients = pd.DataFrame([row for row, _ in found])
    if (odd := ~gradients["gradient"].between(*GRADIENTS)).any():
        names = listing(f"{r.station} ({r.gradient:.4f})" for r in gradients[odd].itertuples())
        warn(
            tr(
                f"The gradient of {names} is far from the usual 0.3086 mGal/m. Check that the "
                "heights are in metres above the mark, and that the readings are not yet reduced.",
                f"El gradiente de {names} está lejos del habitual, 0.3086 mGal/m. Verifique que "
                "las alturas sean metros sobre la marca, y que las lecturas no estén ya reducidas.",
            )
        )
    observations = pd.concat([table for _, table in found], ignore_index=True)
    return VerticalGradient(
        gradients,
        observations,
        reading_table(survey.rows, setups, setups.index[~used]),
        survey.assumptions,
    )


def _one_height() -> InputError:
    return InputError(
        tr(
            "No station was read at heights 0.1 m or more apart. Give each reading its "
            "instrument_height; if each height has a station name of its own, give --site NAME.",
            "Ninguna estación se leyó a alturas que difieran 0.1 m o más. Indique la altura del "
            "instrumento de cada lectura; si cada altura tiene su nombre, use --site NOMBRE.",
        )
    )


def _by_site(readings: pd.DataFrame, site: str | None) -> pd.DataFrame:
    """Operators often number the heights as if they were stations."""
    heights, named = readings["instrument_height"], readings["station"].notna()
    if heights.isna().all():
        raise _one_height()
    if (blank := (heights.isna() & named & readings["active"]).to_numpy()).any():
        places = name_readings(readings, blank)
        warn(
            tr(
                f"These readings have no instrument height, and are left out: {places}.",
                f"Estas lecturas no tienen altura instrumental, y se excluyen: {places}.",
            )
        )
    groups = heights.groupby(readings["station"], sort=False)
    flat = (groups.max() - groups.min()).max() < _LEAST_SPAN <= heights.max() - heights.min()
    if site is None and flat and _one_site(readings):
        site, names = readings["station"][named].iloc[0], listing(groups.size().index)
        warn(
            tr(
                f"The stations {names} differ only as their heights would make them, and are "
                f"taken as the one station {site}. Give its name with --site.",
                f"Las estaciones {names} solo difieren lo que explican sus alturas, y se "
                f"toman como la estación {site}. Indique su nombre con --site.",
            )
        )
    station = readings["station"] if site is None else readings["station"].mask(named, str(site))
    return readings.assign(station=station, active=readings["active"] & ~blank)


def _one_site(readings: pd.DataFrame) -> bool:
    """Whether stations lie together, if that is known, and their gravity follows their heights."""
    places = readings[readings["located"]].groupby("station")[["longitude", "latitude"]].median()
    if len(places) and (metres_apart(places, places.iloc[[0]]) > _ONE_SITE).any():
        return False
    levels = readings.groupby(["meter", "station"])[["instrument_height", "corrected"]].median()
    rise, change = (levels - levels.groupby("meter").transform("mean")).dropna().to_numpy().T
    gradient = -(rise @ change) / max(rise @ rise, 1e-12)
    misfit = np.abs(change + gradient * rise).max(initial=0)
    return bool(GRADIENTS[0] < gradient < GRADIENTS[1] and misfit < _ONE_LEVEL)


def _nuisances(setups: pd.DataFrame, drift: int) -> list[tuple[int, Floats]]:
    """Columns with their degree: each loop's offset and tares, then its drift."""
    loop, hours = setups["loop_index"].to_numpy(), setups["seconds"].to_numpy() / 3600
    steps = np.flatnonzero((np.diff(loop, prepend=-1) != 0) | setups["tare"].to_numpy())
    columns = [(0, (loop == loop[at]) * (np.arange(len(loop)) >= at) * 1.0) for at in steps]
    elapsed = hours - pd.Series(hours).groupby(loop).transform("min").to_numpy()
    powers = range(1, drift + 1)
    return columns + [(n, (loop == one) * elapsed**n) for n in powers for one in np.unique(loop)]


def _design(
    setups: pd.DataFrame, used: Bools, degree: int, drift: int
) -> tuple[Floats, Bools, bool]:
    """The columns that the setups determine, which of them are drift, and if any was given up."""
    height, name = setups["instrument_height"].to_numpy(), setups["station"].iloc[0]
    nuisances = _nuisances(setups, drift)
    shape = [(-1, -height), (-1, -height * (height - 1))][:degree]
    ordered = [*(c for c in nuisances if not c[0]), *shape, *(c for c in nuisances if c[0])]
    chosen: list[tuple[int, Floats]] = []
    for kind, column in ordered:
        trial = np.column_stack([*(c[used] for _, c in chosen), column[used]])
        trial = trial / np.maximum(np.linalg.norm(trial, axis=0), 1e-12)
        if np.linalg.matrix_rank(trial, 1e-5) > len(chosen):
            chosen.append((kind, column))
    levels = 1 + np.count_nonzero(np.diff(np.sort(height[used])) > _LEAST_SPAN / 2)
    if sum(kind < 0 for kind, _ in chosen) < degree or (degree > 1 and levels < 3):
        raise InputError(
            tr(
                f"A gradient of --degree {degree} needs {degree + 1} heights in one loop of one "
                f"meter, and {name} lacks them.",
                f"Un gradiente de --degree {degree} necesita {degree + 1} alturas en un circuito "
                f"de un gravímetro, y a {name} le faltan.",
            )
        )
    wanted = sum(kind > 0 and column[used].any() for kind, column in nuisances)
    chosen.sort(key=lambda pair: pair[0] >= 0)
    drifts = np.array([kind > 0 for kind, _ in chosen])
    return np.column_stack([column for _, column in chosen]), drifts, drifts.sum() < wanted


def _station(
    setups: pd.DataFrame, degree: int, settings: Settings
) -> tuple[dict[str, Any], pd.DataFrame]:
    name, used = setups["station"].iloc[0], setups["used"].to_numpy(copy=True)
    values = (setups["value"] - setups.groupby("loop_index")["value"].transform("first")).to_numpy()
    sd, kept = np.hypot(setups["sd"], setups["tilt_error"]).to_numpy(), verdicts_of(setups)[0]
    while True:
        design, drifts, lost = _design(setups, used, degree, settings.drift)
        scaled = design * (used / sd)[:, None]
        inverse = np.linalg.inv(scaled.T @ scaled)
        unknowns = inverse @ scaled.T @ (values / sd)
        residual, freedom = values - design @ unknowns, int(used.sum()) - design.shape[1]
        factor = float(((residual / sd)[used] ** 2).sum() / freedom) if freedom else 1.0
        share = 1 - ((scaled @ inverse) * scaled).sum(axis=1)
        tau = np.abs(residual / sd) / np.sqrt(np.maximum(share, 1e-6) * max(factor, 1))
        worst = int(np.argmax(tau := tau * (used & (share > 1e-3))))
        limit = tau_limit(2 * special.ndtr(-_REJECTED_BEYOND), max(freedom, 2))
        if settings.keep_all or freedom < 3 or kept[worst] or tau[worst] <= limit:
            break
        used[worst] = False
    _remarks(setups, setups["used"].to_numpy() & ~used, lost, freedom)
    errors = np.sqrt(np.diag(inverse) * (factor if freedom >= _ENOUGH_FREEDOM else max(factor, 1)))
    row = {"station": name, "gradient": unknowns[0], "gradient_sd": errors[0]}
    if degree > 1:
        row |= {"gradient_quadratic": unknowns[1], "gradient_quadratic_sd": errors[1]}
    heights = setups["instrument_height"][used]
    row |= {"lowest": heights.min(), "highest": heights.max(), "occupations": int(used.sum())}
    row["residual_rms"] = float(np.sqrt(np.mean(residual[used] ** 2)))
    table = setups[["station", "meter", "loop"]].assign(
        time=utc_times(setups["seconds"].to_numpy().round()),
        **setups[["instrument_height", "readings", "reading"]],
        difference=design[:, :degree] @ unknowns[:degree] + residual,
        drift=design @ (unknowns * drifts),
        residual=residual,
        rejected=~used,
        **setups[["source", "verdict"]],
    )
    return row, table


def _remarks(setups: pd.DataFrame, rejected: Bools, lost_drift: bool, freedom: int) -> None:
    name = setups["station"].iloc[0]
    if rejected.any():
        places = name_readings(setups, rejected)
        note(tr(f"Rejected: {places}.", f"Rechazadas: {places}."))
    if lost_drift:
        warn(
            tr(
                f"The drift at {name} cannot be told from the gradient, and is taken as zero; the "
                "error does not allow for it. Read the first height again.",
                f"La deriva en {name} no se distingue del gradiente, y se toma como cero; el error "
                "no la contempla. Repita la primera altura.",
            )
        )
    elif not freedom:
        warn(
            tr(
                f"Nothing checks the gradient of {name}: its error is the prior one.",
                f"Nada controla el gradiente de {name}: su error es el previo.",
            )
        )
