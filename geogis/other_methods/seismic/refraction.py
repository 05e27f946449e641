"""The weathered layer and its statics, from first breaks."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_not_negative, check_positive
from geogis.core.errors import InputError
from geogis.core.figures import with_error
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.seismic import refraction_checks as checks
from geogis.other_methods.seismic.branches import Given, TwoLayers, fit_two_layers
from geogis.other_methods.seismic.quantities import (
    check_datum,
    check_velocities,
    deviations,
    needed_column,
    optional_column,
    pick_weights,
    possible_velocities,
    quantity,
    rows_named,
    unit_in,
    with_names,
)
from geogis.other_methods.seismic.spread import Spread, lay_out
from geogis.other_methods.seismic.time_terms import Breaks
from geogis.tables.columns import require_column, station_names, with_columns, with_index_columns
from geogis.tables.heights import CONVERT_FIRST, find_heights
from geogis.tables.options import DurationUnit, LengthUnit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out
from geogis.tables.units import DURATION_UNITS, LENGTH_UNITS

SHOT_NAMES = ("source", "shot point", "sp", "tiro", "disparo", "fuente", "punto de tiro", "pt")
DETECTOR_NAMES = ("geophone", "receiver", "detector", "geofono", "receptor", "estaca")
_FEW_PICKS = 12  # Fewer than one shot into the smallest usual spread.
_HOLE = ("hole depth", "source depth", "profundidad de tiro", "profundidad del tiro", "prof tiro")


@dataclass(frozen=True, repr=False)
class Refraction(Summarised):
    """The result of :func:`refraction_delays`. Times are in seconds and lengths in metres.

    Attributes
    ----------
    stations : DataFrame
        Every row that is not only a shot, with ``delay``, ``thickness`` and ``static``, each with
        its ``_sd``; ``refractor_height``; and the number of refracted ``picks``.
    shots : DataFrame
        The rows that are shots, with ``shot``, ``delay``, ``static`` and ``picks``.
    picks : DataFrame
        Every pick, with ``offset``, ``branch`` (``direct``, ``refracted`` or ``unused``), the
        ``computed`` time, and the ``residual``, which is observed less computed.
    reciprocal_times : DataFrame
        The ``mismatch`` of the times there and back, between ``shot`` and ``other_shot``.
    weathering_velocity : float
        The velocity of the slow layer, in m/s.
    weathering_velocity_sd : float
        Its standard error, in m/s. It is 0 if the velocity was given.
    refractor_velocity : float
        The velocity below that layer, in m/s.
    refractor_velocity_sd : float
        Its standard error, in m/s. It is 0 if the velocity was given.
    datum : float
        The height to which the statics refer.
    rms : float
        The rms of the refracted picks' residuals.
    section : bool
        Whether the points follow a line. If so, ``stations`` and ``shots`` have its ``distance``.
    """

    stations: pd.DataFrame
    shots: pd.DataFrame
    picks: pd.DataFrame
    reciprocal_times: pd.DataFrame
    weathering_velocity: float
    weathering_velocity_sd: float
    refractor_velocity: float
    refractor_velocity_sd: float
    datum: float
    rms: float
    section: bool


def refraction_delays(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    *,
    min_offset: float | None = None,
    direct_offset: float | None = None,
    weathering_velocity: float | None = None,
    refractor_velocity: float | None = None,
    datum: float | None = None,
    line: gpd.GeoDataFrame | None = None,
    shot: str | None = None,
    detector: str | None = None,
    travel_time: str | None = None,
    time_unit: DurationUnit | None = None,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
) -> Refraction:
    """Delay times, the thickness of one slow layer, and static corrections, from first breaks.

    All refracted picks are fitted together, as T = A(shot) + A(detector) + X/Vs. The thickness is
    A·Vw/cos i, with sin i = Vw/Vs. The static, which is added to a reflection time, is
    −(height − datum)/Vs − K·A, with K = √((Vs − Vw)/(Vs + Vw)) (Neri España 1961-62). A shot within
    the spread takes the delay of the detectors beside it, and one below the layer has none.

    Parameters
    ----------
    picks : DataFrame
        ``shot``, ``station`` and ``travel_time`` in seconds; perhaps ``travel_time_sd``.
    stations : GeoDataFrame or DataFrame
        Every shot point and detector: ``station``, ``height`` and any ``shot_depth``, in metres. A
        point layer, or a table with local ``x`` and ``y`` or a ``distance`` along the line.
    min_offset, direct_offset : float or None
        Metres from which picks are refracted, and up to which they are direct. By default each pick
        is the wave that the fit says comes first.
    weathering_velocity, refractor_velocity : float or None
        Vw and Vs in m/s, where they are known or the picks cannot give them.
    datum : float or None
        The height of the statics' datum, in metres. By default just under the refractor.
    line : GeoDataFrame or None
        A layer with one line. It places distances on the map, or gives a layer its section.
    shot, detector, travel_time : str or None
        The columns of the picks, if their names are not usual ones.
    time_unit : str or None
        The unit of the times, ``"s"`` or ``"ms"``, if their header does not state it.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``, if their header does not state it.

    Returns
    -------
    refraction : Refraction
        Its ``stations`` have ``delay`` and ``static`` in seconds, and ``thickness`` in metres. They
        and the ``shots`` are layers if the points have a CRS, or a ``line`` places them.

    Examples
    --------
    >>> import geogis, pandas as pd
    >>> stations = pd.DataFrame({"station": ["P", "D"], "distance": [0, 300], "height": [105, 102]})
    >>> picks = pd.DataFrame({"shot": ["P"], "station": "D", "shot_depth": 20})
    >>> picks = picks.assign(travel_time=0.1659, travel_time_sd=0.001)
    >>> found = geogis.refraction_delays(
    ...     picks, stations, weathering_velocity=600, refractor_velocity=2000, datum=80
    ... )
    >>> found.stations[["thickness", "static"]].round(3).to_numpy().tolist()
    [[10.001, -0.023]]
    """
    check_positive(direct_offset=direct_offset)
    check_not_negative(min_offset=min_offset)
    check_velocities(weathering_velocity=weathering_velocity, refractor_velocity=refractor_velocity)
    check_datum(datum)
    if min_offset is not None and direct_offset is not None and direct_offset > min_offset:
        raise InputError(
            tr(
                "--direct-offset cannot exceed --min-offset: a pick is direct or refracted.",
                "--direct-offset no puede superar a --min-offset: un arribo es directo o "
                "refractado.",
            )
        )
    picks, spread = with_index_columns(picks), lay_out(with_index_columns(stations), line)
    key = needed_column(spread.stations, "station", DETECTOR_NAMES)
    columns = (
        require_column(picks, "shot", shot, aliases=SHOT_NAMES),
        require_column(picks, "station", detector, aliases=DETECTOR_NAMES, option="detector"),
    )
    ends = [rows_named(picks, column, spread.stations, key) for column in columns]
    breaks, usable = _breaks(picks, spread, ends[0], ends[1], travel_time, time_unit)
    layer, refractor = (v and 1 / v for v in (weathering_velocity, refractor_velocity))
    fit = _fit(picks, usable, breaks, Given(min_offset, direct_offset, layer, refractor))
    names = station_names(spread.stations[key]).to_numpy()
    fitted, residual = _fitted_picks(picks, usable, breaks, fit)
    fitted = with_names(fitted, shot=columns[0], station=columns[1])
    checks.check_delays(spread.stations, breaks, fit)
    checks.check_growth(breaks, fit)
    reciprocal = checks.reciprocal_times(breaks, fit, residual, names)
    heights = _heights(spread.stations, height, height_unit)
    datum = _datum(heights - fit.terms.delay / fit.per_metre) if datum is None else datum
    is_shot, is_detector = (np.isin(np.arange(len(names)), rows) for rows in ends)
    at_shots = {"shot": names} | _shot_columns(breaks, fit, heights - datum)
    result = Refraction(
        _rows(spread, _detector_columns(breaks, fit, heights, datum), is_detector | ~is_shot),
        _rows(spread, at_shots, is_shot),
        fitted,
        reciprocal,
        1 / fit.slowness,
        fit.slowness_sd / fit.slowness**2,
        1 / fit.terms.slowness,
        float(np.sqrt(fit.terms.with_slowness()[-1])) / fit.terms.slowness**2,
        datum,
        fit.terms.rms,
        spread.distance is not None,
    )
    _tell(result, fit)
    return result


def _fit(picks: pd.DataFrame, usable: Bools, breaks: Breaks, given: Given) -> TwoLayers:
    """Where few picks cannot be fitted, their number is the first thing to tell."""
    try:
        return fit_two_layers(breaks, given)
    except InputError as error:
        if (count := int(usable.sum())) >= _FEW_PICKS:
            raise
        name, rows = source_name(picks), name_rows(picks, usable)
        few = tr(
            f"{name} has too few usable picks, {count} of {len(picks)}: {rows}. ",
            f"{name} tiene muy pocos arribos utilizables, {count} de {len(picks)}: {rows}. ",
        )
        raise InputError(few + error.args[0]) from None


def _breaks(
    picks: pd.DataFrame,
    spread: Spread,
    shot: Ints,
    detector: Ints,
    travel_time: str | None,
    time_unit: str | None,
) -> tuple[Breaks, Bools]:
    """The picks that can be used, and which rows those are."""
    column = require_column(picks, "travel_time", travel_time)
    time = quantity(picks, column, DURATION_UNITS, time_unit)
    unit = unit_in(column, DURATION_UNITS, time_unit)
    weight, stated = pick_weights(deviations(picks, "travel_time_sd", DURATION_UNITS, unit))
    listed, dropped = (shot >= 0) & (detector >= 0), left_out(spread.stations)
    dropped = listed & (left_out(picks) | dropped[shot] | dropped[detector])
    if count := int(dropped.sum()):
        note(
            tr(
                f"{count} picks are left out: they, or their stations, are suspect or dropped.",
                f"Se excluyen {count} arribos: ellos, o sus estaciones, son dudosos o descartados.",
            )
        )
    usable = listed & ~dropped & np.isfinite(time)
    offset = np.linalg.norm(spread.xy[shot] - spread.xy[detector], axis=1)
    cause = tr("a station has no position", "una estación no tiene posición")
    warn_unusable(picks, usable & np.isnan(offset), cause)
    unpicked = usable & (time <= 0) & (offset > 0)
    cause = tr(f"'{column}' is not above zero", f"'{column}' no es mayor que cero")
    warn_unusable(picks, unpicked, cause, picks[column].to_numpy())
    usable &= np.isfinite(offset) & ~unpicked
    hole = _holes(picks, spread.stations, shot)
    path = np.hypot(offset, hole[shot])
    way_out = tr(
        "Give the times' unit with --time-unit (s or ms), and the positions in metres.",
        "Indique la unidad de los tiempos con --time-unit (s o ms), y las posiciones en metros.",
    )
    velocity = path / np.where(usable & (offset > 0), time, np.nan)
    usable &= possible_velocities(picks, column, velocity, way_out)
    if not (usable & (offset > 0)).any():
        raise InputError(
            tr(
                f"No pick of {source_name(picks)} has a time, and a shot and detector apart.",
                f"Ningún arribo de {source_name(picks)} tiene tiempo, y tiro y detector separados.",
            )
        )
    if stated:
        checks.check_errors(picks, np.where(usable, 1 / weight, np.nan), time)
    ends = shot[usable], detector[usable]
    return Breaks(*ends, time[usable], weight[usable], stated, spread.xy, hole), usable


def _holes(picks: pd.DataFrame, stations: pd.DataFrame, shot: Ints) -> Floats:
    """The depth of the shot at each point, from either table."""
    hole = np.zeros(len(stations))
    for table, point in ((stations, np.arange(len(stations))), (picks, shot)):
        if (column := optional_column(table, "shot_depth", _HOLE)) is None:
            continue
        depth = quantity(table, column, LENGTH_UNITS, blank_ok=True)
        stated = np.isfinite(depth) & (point >= 0)
        hole[point[stated]] = depth[stated]
        if (wrong := stated & ((depth < 0) | (depth != hole[point]))).any():
            rows, name = name_rows(table, wrong, depth), source_name(table)
            raise InputError(
                tr(
                    f"'{column}' of {name} must be one depth for each shot, counted downward from "
                    f"the ground: {rows}.",
                    f"'{column}' de {name} debe ser una sola profundidad por tiro, contada hacia "
                    f"abajo desde el terreno: {rows}.",
                )
            )
    return hole


def _heights(stations: pd.DataFrame, column: str | None, unit: LengthUnit | None) -> Floats:
    found = find_heights(stations, column, unit=unit)
    if found is None:
        name = source_name(stations)
        warn(
            tr(
                f"{name} has no heights, so the statics and the refractor's height are empty. "
                "Name their column with --height.",
                f"{name} no tiene cotas, así que las estáticas y la cota del refractor quedan "
                "vacías. Indique su columna con --height.",
            )
        )
        return np.full(len(stations), np.nan)
    found.warn_if_ellipsoidal(CONVERT_FIRST)
    return found.on_land()


def _datum(refractor: Floats) -> float:
    datum = float(np.floor(np.fmin.reduce(refractor)))
    if np.isfinite(datum):
        note(
            tr(
                f"The statics refer to a height of {datum:g} m, just under the refractor. Give the "
                "survey's own with --datum.",
                f"Las estáticas se refieren a la cota {datum:g} m, justo bajo el refractor. "
                "Indique la del relevamiento con --datum.",
            )
        )
    return datum


def _fitted_picks(
    picks: pd.DataFrame, usable: Bools, breaks: Breaks, fit: TwoLayers
) -> tuple[pd.DataFrame, Floats]:
    """All rows with their results, and the residuals of the usable ones."""
    head, straight = fit.terms.times(breaks), breaks.slant * fit.slowness
    first = np.where(fit.below[breaks.shot], head, np.minimum(head, straight))
    offset, computed, residual = np.full((3, len(picks)), np.nan)
    offset[usable] = breaks.offset
    computed[usable] = np.select([fit.direct, fit.refracted], [straight, head], first)
    residual[usable] = breaks.time - computed[usable]
    branch = np.full(len(picks), "unused", object)
    branch[usable] = np.select([fit.direct, fit.refracted], ["direct", "refracted"], "unused")
    checks.check_residuals(picks, residual, branch)
    results = {"offset": offset, "branch": branch, "computed": computed, "residual": residual}
    return with_columns(picks, results), residual[usable]


def _vertical_share(fit: TwoLayers) -> float:
    """Neri's K: the vertical delay over the refraction delay."""
    return (fit.slowness - fit.terms.slowness) / fit.per_metre


def _detector_columns(
    breaks: Breaks, fit: TwoLayers, heights: Floats, datum: float
) -> dict[str, np.ndarray]:
    delay, slow, fast, per_metre = fit.terms.delay, fit.slowness, fit.terms.slowness, fit.per_metre
    variance, shared = fit.terms.delay_errors()
    fast_variance, share = fit.terms.with_slowness()[-1], _vertical_share(fit)

    def error(by_delay: float, by_fast: Floats, by_slow: Floats) -> Floats:
        """From a result's derivatives by the delay and by the two slownesses."""
        fitted = (
            by_delay**2 * variance + 2 * by_delay * by_fast * shared + by_fast**2 * fast_variance
        )
        return np.asarray(np.sqrt(np.maximum(fitted, 0) + (by_slow * fit.slowness_sd) ** 2))

    thickness, lever = delay / per_metre, delay / per_metre**2
    return {
        "delay": delay,
        "delay_sd": np.sqrt(variance),
        "thickness": thickness,
        "thickness_sd": error(1 / per_metre, lever * fast / per_metre, -lever * slow / per_metre),
        "refractor_height": heights - thickness,
        "static": -(heights - datum) * fast - share * delay,
        "static_sd": error(-share, datum - heights + lever * share * slow, -lever * share * fast),
        "picks": np.bincount(breaks.detector[fit.refracted], minlength=len(delay)),
    }


def _shot_columns(breaks: Breaks, fit: TwoLayers, above_datum: Floats) -> dict[str, np.ndarray]:
    delay = fit.terms.shot_delay
    return {
        "delay": delay,
        "static": -(above_datum - breaks.hole) * fit.terms.slowness - _vertical_share(fit) * delay,
        "picks": np.bincount(breaks.shot[fit.refracted], minlength=len(delay)),
    }


def _rows(spread: Spread, results: dict[str, np.ndarray], which: Bools) -> pd.DataFrame:
    table = spread.stations
    if spread.distance is not None and not np.array_equal(table.get("distance"), spread.distance):
        results = {"distance": spread.distance} | results
    key = needed_column(table, "station", DETECTOR_NAMES)
    return with_columns(with_names(table, station=key), results)[which]


def _tell(result: Refraction, fit: TwoLayers) -> None:
    slow = with_error(result.weathering_velocity, result.weathering_velocity_sd)
    fast = with_error(result.refractor_velocity, result.refractor_velocity_sd)
    counts, rms = (fit.direct.sum(), fit.refracted.sum()), f"{1000 * result.rms:.2f} ms"
    note(
        tr(
            f"The layer has {slow} m/s and the refractor {fast} m/s. Of {len(result.picks)} picks, "
            f"{counts[0]} are direct and {counts[1]} refracted, with an rms of {rms}.",
            f"La capa tiene {slow} m/s y el refractor {fast} m/s. De {len(result.picks)} arribos, "
            f"{counts[0]} son directos y {counts[1]} refractados, con un rms de {rms}.",
        )
    )
