"""Adjust a gravity network, and calibrate its meters on a line of absolute stations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from geogis.core.checks import check_keywords
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.core.parallel import one_thread
from geogis.core.summary import Summarised
from geogis.survey.adjustment.diagnostics import no_scale, report
from geogis.survey.adjustment.equations import Kind, less_meter_mean, make_equations, scale_terms
from geogis.survey.adjustment.network import Network, Settings, make_network
from geogis.survey.adjustment.occupations import form_occupations, without_dropped
from geogis.survey.adjustment.outliers import Cycles
from geogis.survey.adjustment.results import (
    excentric_table,
    fixed_comparison,
    loop_table,
    meter_table,
    observation_table,
    occupation_table,
    parameter_table,
    reading_table,
    station_table,
    tie_table,
)
from geogis.survey.adjustment.solution import (
    Solution,
    Statistics,
    segment_table,
    statistics_of,
    with_segments,
)
from geogis.survey.assumptions import check_assumptions
from geogis.survey.corrections import checked_readings, correct_readings, with_gradients
from geogis.survey.fixed import fixed_table, fixed_values, of_the_survey, with_measured_gradients
from geogis.survey.loops import with_loops
from geogis.survey.options import (
    ADJUSTMENT_MODEL,
    DATUM,
    DRIFT_DEGREE,
    LINE_SCALE_DEGREE,
    OCCUPATION_GAP,
    REJECTION,
    SETTLING,
    VARIANCES,
    WEIGHTING,
    AdjustmentModel,
    Datum,
    TideSource,
    Variances,
    Weighting,
)
from geogis.survey.stations import survey_facts
from geogis.survey.verdicts import is_of_readings, with_verdicts
from geogis.tables.columns import names_of
from geogis.tables.readings import Calibration, find_meter
from geogis.tables.times import epoch_seconds

_PLAUSIBLE_SCALES = (0.01, 100.0)


@dataclass(frozen=True, repr=False)
class Adjustment(Summarised):
    """An adjusted network. Values are in mGal, times in UTC, and errors are standard errors.

    Attributes
    ----------
    stations : DataFrame
        ``gravity`` and ``gravity_sd``, with the marks ``fixed``, ``unchecked`` and ``suspect``.
        A GeoDataFrame where positions are known.
    meters : DataFrame
        ``scale``, which multiplies the readings, ``scale_sd``, and the ``noise`` of one occupation.
    observations : DataFrame
        Each with its ``residual`` (observed less adjusted), ``redundancy``, ``tau``, ``rejected``
        and the user's ``verdict``. One that is dropped counts as rejected.
    ties : DataFrame
        Each pair of stations read one after the other, observed and adjusted.
    loops : DataFrame
        Each loop's misclosure and mean drift.
    parameters : DataFrame
        Every offset, drift coefficient, tare and scale, with its error.
    segments : DataFrame
        Each meter's scale between successive fixed stations, if scales were estimated.
    excentrics : DataFrame
        Each station that has a ``parent``: its difference, distance and azimuth from it.
    occupations : DataFrame
        The means of the readings, with the ``drift`` fitted to them and what is ``left`` of each
        after its station's gravity and its loop's offset.
    statistics : dataclass
        Counts, and the global, τ and normality tests.
    calibration : dict
        The estimated scales, for the ``scale`` of a later survey.
    fixed : DataFrame
        Each fixed station's ``given`` and ``adjusted`` gravity, and the ``misfit`` of the given
        value to the rest of the network.
    readings : DataFrame
        Each with its ``occupation``, its ``departure`` from that mean, whether it is ``used``, and
        if not, the ``reason``.
    assumptions : DataFrame
        For each file and meter: its clock, tide and heights, where each came from, and a ``check``.
    """

    stations: pd.DataFrame
    meters: pd.DataFrame
    observations: pd.DataFrame
    ties: pd.DataFrame
    loops: pd.DataFrame
    parameters: pd.DataFrame
    segments: pd.DataFrame
    excentrics: pd.DataFrame
    occupations: pd.DataFrame
    statistics: Statistics
    calibration: Mapping[str, Calibration]
    fixed: pd.DataFrame = field(default_factory=pd.DataFrame)
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)
    assumptions: pd.DataFrame = field(default_factory=pd.DataFrame)


def adjust_network(
    readings: pd.DataFrame,
    fixed: pd.DataFrame | Mapping[str, float] | None = None,
    *,
    stations: pd.DataFrame | None = None,
    tide: TideSource | None = None,
    drift: int = DRIFT_DEGREE,
    drift_interval: float | None = None,
    loop_gap: float | None = None,
    tare: Sequence[str] = (),
    scale: Mapping[str, float | Calibration] | None = None,
    by_segment: bool = False,
    scale_degree: int = 0,
    model: AdjustmentModel = ADJUSTMENT_MODEL,
    datum: Datum = DATUM,
    occupation_gap: float = OCCUPATION_GAP,
    weighting: Weighting = WEIGHTING,
    error_floor: float | None = None,
    variances: Variances = VARIANCES,
    rejection: Sequence[float] = REJECTION,
    keep_all: bool = False,
    max_tilt: float | None = None,
    max_scatter: float | None = None,
    settling: float = SETTLING,
    verdicts: pd.DataFrame | None = None,
    gradients: pd.DataFrame | None = None,
    operation: Any = None,
) -> Adjustment:
    """Find the gravity of each station from relative readings and fixed values.

    The readings of one visit to a station are averaged into an occupation. Weighted least squares
    then solves for the gravity of the stations, and for the offset and drift of each loop. Outliers
    are rejected in cycles.

    Parameters
    ----------
    readings : DataFrame
        The readings in mGal, from :func:`read_readings`. For other corrections than the default
        ones, pass them through :func:`correct_readings` first.
    fixed : DataFrame, dict or None
        The known gravity, in mGal. It is a table of ``station``, ``gravity`` and any
        ``gravity_sd``, as from :func:`read_fixed`, or gravity by name.
    stations : GeoDataFrame, DataFrame or None
        Positions and heights (m) by ``station``, with any ``gradient`` (mGal/m) and ``parent``. Its
        columns are kept in the result.
    tide : str or None
        The source of the tide correction, as in :func:`correct_readings`.
    drift : int
        The degree of the polynomial of each loop's drift.
    drift_interval : float or None
        About how many hours one polynomial lasts. By default it lasts the whole loop.
    loop_gap : float or None
        The hours of pause that end a loop, for readings that name none.
    tare : list of str
        Known jumps, each as ``"METER@2024-03-10T12:30Z"``.
    scale : dict or None
        The known scale of each meter, by name: a number that multiplies its readings, or an entry
        from :func:`read_calibration`.
    by_segment : bool
        Apply the scales of the calibration's segments, in place of one for each meter.
    scale_degree : int
        Give 1 to estimate the scales that are not known, and 2 to add a term in the square of the
        reading.
    model : str
        ``"rigorous"`` has one equation for each occupation. ``"differences"`` has one for each pair
        of successive occupations, and takes them as uncorrelated.
    datum : str
        With ``"weighted"``, fixed values that have an error are observations. With ``"fixed"``, all
        are exact. With ``"free"``, they only set the mean level, which is zero without them.
    occupation_gap : float
        The minutes of pause that split the readings at a station. With 0 every reading is apart.
    weighting : str
        Readings are weighted by their standard ``"error"`` or by their samples' ``"scatter"``, or
        are ``"equal"``.
    error_floor : float or None
        An error in mGal that is added in quadrature to that of each occupation. By default it is
        0.005 for a meter's own file and 0.02 for a field book.
    variances : str
        Estimate one variance for each ``"meter"`` or one in ``"common"``, or keep the ``"prior"``
        ones.
    rejection : sequence of float
        The limit of each cycle of rejection, in standard errors.
    keep_all : bool
        Reject no occupation, and add no tare that was not given.
    max_tilt : float or None
        Leave out the readings that are tilted by more, in arc seconds. By default it is 30″, but
        that default never takes a whole occupation.
    max_scatter : float or None
        Leave out the readings that scatter more, in mGal. By default it is the larger of 0.1 mGal
        and five times the meter's median, but that default never takes a whole occupation.
    settling : float
        The minutes that are left out at the start of each occupation. Its last reading always
        stays.
    verdicts : DataFrame or None
        A table of ``meter``, ``station``, ``time`` (UTC) and ``verdict``, such as an earlier
        result's ``observations``. ``"drop"`` leaves that occupation out, and ``"keep"`` saves it
        from rejection. A column ``verdict`` of the readings does the same for single readings.
    gradients : DataFrame or None
        Measured vertical gradients in mGal/m, by ``station``, from :func:`vertical_gradient`.
    operation : str, DatumShift or None
        The change from the datum of ``stations`` to WGS 84, as in :func:`transform`.

    Returns
    -------
    adjustment : Adjustment
        Its ``stations`` have ``gravity`` and ``gravity_sd`` in mGal. Its other tables hold the
        residuals, drifts and scales.

    Examples
    --------
    The meter drifts by 0.06 mGal in two hours. Half of that is taken from the reading at B.

    >>> import pandas as pd
    >>> import geogis
    >>> time = pd.date_range("2024-03-10 12:00", periods=5, freq="h", tz="UTC")
    >>> readings = pd.DataFrame({"station": ["A", "B", "A", "B", "A"], "time": time})
    >>> readings["reading"] = [3000.00, 3012.53, 3000.06, 3012.59, 3000.12]
    >>> result = geogis.adjust_network(readings, {"A": 979_000.0}, tide="none")
    >>> result.stations["gravity"].round(3).tolist()
    [979000.0, 979012.5]
    """
    settings = Settings(
        model=model,
        datum=datum,
        drift=drift,
        drift_interval=drift_interval,
        loop_gap=loop_gap,
        tare=tare,
        scale_degree=scale_degree,
        by_segment=by_segment,
        occupation_gap=occupation_gap,
        weighting=weighting,
        error_floor=error_floor,
        variances=variances,
        rejection=rejection,
        keep_all=keep_all,
        max_tilt=max_tilt,
        max_scatter=max_scatter,
        settling=settling,
    )
    readings, known, facts = corrected(readings, fixed, stations, gradients, tide, operation)
    line = names_of(known).dropna() if scale_degree and known is not None else ()
    readings = with_loops(readings, loop_gap, line)
    survey = prepare(readings, known, facts, stations, settings, scale, verdicts, operation)
    occupations = survey.occupations
    values = of_the_survey(survey.fixed, occupations["start"].min(), occupations["end"].max())
    return adjust_part(survey, occupations, values)[0]


@dataclass(frozen=True)
class Survey:
    """Readings made ready to adjust, as one network or campaign by campaign."""

    readings: pd.DataFrame
    rows: pd.DataFrame  # the usable ones, each with its occupation
    occupations: pd.DataFrame
    fixed: pd.DataFrame
    stations: pd.DataFrame | None
    facts: pd.DataFrame
    scales: dict[str, Calibration]
    assumptions: pd.DataFrame
    settings: Settings
    operation: Any


def corrected(
    readings: pd.DataFrame,
    fixed: pd.DataFrame | Mapping[str, float] | None,
    stations: pd.DataFrame | None,
    gradients: pd.DataFrame | None,
    tide: TideSource | None,
    operation: Any,
    gradient: float | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame]:
    """The readings with their corrections, the fixed values, and what is known of each station."""
    fixed = fixed_table(fixed)
    facts = survey_facts(readings, stations, fixed, gradients, operation)
    if tide is not None or "corrected" not in getattr(readings, "columns", ()):
        readings = correct_readings(readings, facts.reset_index(), tide=tide, gradient=gradient)
    else:
        readings = checked_readings(readings)
        if gradients is not None:
            readings = with_gradients(readings, facts, names_of(gradients))
    if gradients is not None:
        fixed = with_measured_gradients(fixed, facts[facts.index.isin(names_of(gradients))])
    return readings, fixed, facts


def prepare(
    readings: pd.DataFrame,
    fixed: pd.DataFrame | None,
    facts: pd.DataFrame,
    stations: pd.DataFrame | None,
    settings: Settings,
    scale: Mapping[str, float | Calibration] | None,
    verdicts: pd.DataFrame | None,
    operation: Any,
    *,
    by_height: bool = False,
) -> Survey:
    """``readings`` are corrected, and have their loops."""
    reason = Text("--keep-all rejects nothing", "--keep-all no rechaza nada")
    needs(not settings.keep_all, reason, rejection=tuple(settings.rejection) != REJECTION)
    reason = Text("no drift is estimated", "no se estima la deriva")
    needs(settings.drift, reason, drift_interval=settings.drift_interval)
    segmented = any(getattr(found, "segment_scales", ()) for found in (scale or {}).values())
    reason = Text("no calibration has segments", "ninguna calibración tiene tramos")
    needs(segmented, reason, by_segment=settings.by_segment)
    settings = replace(
        settings,
        tare=[settings.tare] if isinstance(settings.tare, str) else settings.tare,
        rejection=() if settings.keep_all else settings.rejection,
    )
    known = _known_scales(scale or {}, list(readings["meter"].unique()))
    if verdicts is not None and is_of_readings(verdicts):
        seconds = epoch_seconds(readings["time"])
        readings, verdicts = with_verdicts(readings, seconds, seconds, verdicts), None
    occupations, rows = form_occupations(readings, known, settings, by_height=by_height)
    if verdicts is not None:
        start, end = occupations[["start", "end"]].to_numpy().T
        occupations = with_verdicts(occupations, start, end, verdicts)
    values, assumed = fixed_values(fixed, readings["station"]), check_assumptions(readings)
    return Survey(
        readings, rows, occupations, values, stations, facts, known, assumed, settings, operation
    )


def adjust_part(
    survey: Survey, occupations: pd.DataFrame, values: pd.DataFrame
) -> tuple[Adjustment, Solution]:
    """Adjust some of a survey's occupations, on these fixed ``values``."""
    used, dropped = without_dropped(occupations)
    network = make_network(used, values, survey.settings.datum)
    with one_thread:
        solution = solve_network(network, survey.scales, survey.settings)
        report(solution)
        places = station_table(
            solution, survey.readings, survey.stations, survey.facts, survey.operation
        )
        segments = segment_table(solution)
        result = Adjustment(
            stations=places,
            meters=meter_table(solution),
            observations=observation_table(solution, dropped),
            ties=tie_table(solution, places),
            loops=loop_table(solution),
            parameters=parameter_table(solution),
            segments=segments,
            excentrics=excentric_table(solution, places, survey.facts),
            occupations=occupation_table(solution, dropped),
            statistics=statistics_of(solution),
            calibration=with_segments(solution.estimated_scales, segments),
            fixed=fixed_comparison(solution),
            readings=reading_table(survey.rows, occupations, dropped.index),
            assumptions=survey.assumptions,
        )
    return result, solution


def calibrate_meters(
    readings: pd.DataFrame,
    fixed: pd.DataFrame | Mapping[str, float],
    *,
    scale_degree: int = LINE_SCALE_DEGREE,
    **options: Any,
) -> Adjustment:
    """Find the scales of gravimeters from readings on a calibration line.

    This is :func:`adjust_network` with the scales estimated.

    Parameters
    ----------
    readings : DataFrame
        The readings in mGal, from :func:`read_readings`.
    fixed : DataFrame or dict
        The gravity of two or more absolute stations, in mGal, as in :func:`adjust_network`.
    scale_degree : int
        Give 1 for one factor for each meter, and 2 to add a term in the square of the reading.
    **options
        Any other keyword of :func:`adjust_network`.

    Returns
    -------
    adjustment : Adjustment
        Its ``meters`` have the ``scale``, which multiplies the readings, and ``scale_sd``. Its
        ``segments`` have the scales between successive fixed stations. Its ``calibration`` serves
        as the ``scale`` of a later survey.

    Examples
    --------
    The meter reads 500 mGal where the true difference is 500.25 mGal.

    >>> import pandas as pd
    >>> import geogis
    >>> time = pd.date_range("2024-03-10 12:00", periods=5, freq="h", tz="UTC")
    >>> readings = pd.DataFrame({"station": ["A", "B", "A", "B", "A"], "time": time})
    >>> readings["reading"] = [3000.0, 3500.0, 3000.0, 3500.0, 3000.0]
    >>> fixed = {"A": 979_000.0, "B": 979_500.25}
    >>> geogis.calibrate_meters(readings, fixed, tide="none").meters["scale"].round(6).tolist()
    [1.0005]
    """
    check_keywords("calibrate_meters", options, adjust_network.__kwdefaults__ or ())
    return adjust_network(readings, fixed, scale_degree=scale_degree, **options)


def _known_scales(
    scale: Mapping[str, float | Calibration], meters: list[str]
) -> dict[str, Calibration]:
    known = {}
    for name, given in scale.items():
        found = given if isinstance(given, Calibration) else Calibration(float(given))
        if not _PLAUSIBLE_SCALES[0] <= found.scale <= _PLAUSIBLE_SCALES[1]:
            raise InputError(
                tr(
                    f"The scale of {name} multiplies its readings, so it cannot be {found.scale:g}"
                    ". Give one such as 1.0005.",
                    f"La escala de {name} multiplica sus lecturas, así que no puede ser "
                    f"{found.scale:g}. Indique una como 1.0005.",
                )
            )
        if meter := find_meter(str(name), meters):
            known[meter] = found
    if scale and not known:
        raise InputError(
            tr(
                f"Scales are given for {listing(scale)}, but the readings are of "
                f"{listing(meters)}. Use the same names.",
                f"Se dan escalas de {listing(scale)}, pero las lecturas son de {listing(meters)}. "
                "Use los mismos nombres.",
            )
        )
    if scale and (others := [meter for meter in meters if meter not in known]):
        (warn if len(known) < len(scale) else note)(
            tr(
                f"No scale is given for {listing(others)}.",
                f"Falta la escala de {listing(others)}.",
            )
        )
    return known


def solve_network(network: Network, known: dict[str, Calibration], settings: Settings) -> Solution:
    cycles = Cycles(make_equations(network, settings), settings)
    if settings.scale_degree:
        meters = np.flatnonzero(~network.meters.isin(known))
        gravity = less_meter_mean(network, cycles.fit.gravity()[network.station])
        reading = less_meter_mean(network, network.column("reading"))
        cycles.equations = cycles.equations.extended(
            scale_terms(network, meters, settings.scale_degree, gravity),
            scale_terms(network, meters, settings.scale_degree, reading),
        )
        cycles.refit()
        if not len(cycles.equations.columns(Kind.SCALE)):
            raise InputError(no_scale(network, meters))
    cycles.run()
    return Solution(cycles, known)
