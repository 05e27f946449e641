"""Pore pressure from the velocities of one well or of several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_magnitude, check_not_negative, check_positive
from geogis.core.effects import gathering_effects, needs
from geogis.core.language import Text, tr
from geogis.core.messages import listing, warn
from geogis.core.summary import Summarised
from geogis.other_methods.wells import curves
from geogis.other_methods.wells.estimate import (
    Estimate,
    eaton_laws,
    judge,
    law_table,
    logged_points,
    points_at,
    pressure_flags,
    read_tests,
)
from geogis.other_methods.wells.laws import Points, fillippone
from geogis.other_methods.wells.options import (
    BRINE,
    METHOD,
    SHALE_CUTOFF,
    LogUnit,
    PressureMethod,
)
from geogis.other_methods.wells.rocks import Gardner
from geogis.other_methods.wells.sites import own_value, site_table, split_logs, tests_by_well
from geogis.other_methods.wells.well import Reading, Well, well_of
from geogis.tables.columns import with_columns
from geogis.tables.units import density_in_si

_LARGEST_EXPONENT, _HIGHEST_RIG = 20, 200


@dataclass(frozen=True, eq=False, repr=False)
class PorePressure(Summarised):
    """Pressures in MPa, at vertical depths in metres below the rig floor.

    Attributes
    ----------
    log : DataFrame
        Every row, with ``station``, ``vertical_depth``, ``velocity`` (m/s), ``overburden``,
        ``hydrostatic``, ``pore_pressure``, ``overpressure``, ``mud_weight`` (kg/m³) and ``flag``.
        Eaton's method adds ``normal_velocity``; and ``pore_pressure_low`` and ``_high``, which
        span the trends of each half of the normal interval and the scatter of the velocities.
    trends : DataFrame
        For each well, the constants that were ``used``, and those of each half of the normal
        interval, with the ``pore_pressure`` that they give at the ``depth`` of the deepest shale.
    tests : DataFrame or None
        The measured pressures, with ``measured``, ``computed`` and ``difference``; or ``None``.
    wells : DataFrame or None
        A row for each well with its values at the depth asked for, and a point where its place is
        known; or ``None``.
    """

    log: pd.DataFrame
    trends: pd.DataFrame
    tests: pd.DataFrame | None
    wells: pd.DataFrame | None


def pore_pressure(
    logs: pd.DataFrame | Mapping[str, pd.DataFrame],
    stations: gpd.GeoDataFrame | None = None,
    *,
    method: PressureMethod = METHOD,
    normal: Sequence[float] = (),
    trend: Sequence[float] = (),
    exponent: float | None = None,
    v_min: float | None = None,
    v_max: float | None = None,
    water_depth: float | None = None,
    rig_height: float | None = None,
    pressures: pd.DataFrame | None = None,
    at: float | None = None,
    fluid: float = BRINE,
    top_density: float | None = None,
    gardner: Gardner = None,
    value: str | None = None,
    unit: LogUnit | None = None,
    gamma_ray: str | None = None,
    gamma_limits: Sequence[float] = (),
    shale_cutoff: float = SHALE_CUTOFF,
) -> PorePressure:
    """Pore pressure from the velocity of shale: a screening estimate, not a drilling design.

    With the overburden S = g∫ρ dz and the hydrostatic pressure Pₕ, Eaton (1975) gives
    P = S − (S − Pₕ)(V/Vₙ)ⁿ, where ln Vₙ = c₀ + c₁z is the trend of normally pressured shale.
    Fillippone (1982) gives P = S(V_max − V)/(V_max − V_min).

    Parameters
    ----------
    logs : DataFrame or dict of them
        A table, or several by name, with ``tvd`` or ``depth`` in metres below the rig floor, and
        ``velocity`` (m/s) or ``sonic``. It may have ``density`` or ``overburden``, ``gamma_ray`` or
        ``shale_volume``, and ``station``. Interval velocities hold at the middle of each interval.
    stations : GeoDataFrame or None
        Points with ``station``. Their columns ``rig_height``, ``water_depth``, ``normal_top`` and
        ``normal_base``, in metres, outrank the options.
    method : str
        ``"eaton"`` or ``"fillippone"``.
    normal : pair of float
        The top and base of an interval at hydrostatic pressure, in vertical metres.
    trend : pair of float
        c₀ and c₁, for m/s and metres, in place of ``normal``.
    exponent : float or None
        Eaton's n. By default it is fitted to ``pressures``, and without them it is 3.
    v_min, v_max : float or None
        Fillippone's velocities at no rigidity and at no porosity, in m/s. They may be columns of
        the log instead. One that is lacking is fitted to ``pressures``.
    water_depth : float or None
        The depth of the sea at an offshore well, in metres.
    rig_height : float or None
        The height of the zero of the depths above the sea, or on land above the ground, in metres.
    pressures : DataFrame or None
        Tests: ``depth`` as in the log, ``pressure`` in MPa, and with several wells ``station``.
    at : float or None
        The vertical depth, in metres, at which to give the values of each well.
    fluid : float
        The density of the pore water, in kg/m³.
    top_density : float or None
        The density of the rock above the log, in kg/m³. By default it is 2000.
    gardner : pair of float, str or None
        For rows with no density: a and b of ρ = aVᵇ, for kg/m³ and m/s, or ``"fit"``.
    value : str or None
        The column of velocities or sonic times, if its name is not a usual one.
    unit : str or None
        Its unit, such as ``"m/s"`` or ``"us/ft"``, if the header does not state it.
    gamma_ray : str or None
        The column of gamma rays, if its name is not a usual one.
    gamma_limits : pair of float
        What clean rock and shale read in that column, as in :func:`estimate_porosity`.
    shale_cutoff : float
        The least shale volume, as a fraction, of a row that counts as shale. With 0 all count.

    Returns
    -------
    result : PorePressure
        Its ``log`` has ``overburden``, ``hydrostatic``, ``pore_pressure`` and ``overpressure`` in
        MPa, and ``mud_weight`` in kg/m³. Its ``tests`` compare them with the measured pressures.

    Examples
    --------
    1800 m of rock of 2200 kg/m³ weigh 38.83 MPa. The pores bear (5000 − 2600)/(5000 − 1500) of
    that.

    >>> import pandas as pd
    >>> import geogis
    >>> log = pd.DataFrame({"tvd": [0, 1800], "velocity": [1700, 2600], "density": 2200})
    >>> test = pd.DataFrame({"tvd": [1800], "pressure": [26.0]})
    >>> found = geogis.pore_pressure(
    ...     log, method="fillippone", v_min=1500, v_max=5000, rig_height=0, pressures=test
    ... )
    >>> found.log.loc[1, ["overburden", "pore_pressure"]].astype(float).round(2).tolist()
    [38.83, 26.63]
    """
    check_choice("method", method, PressureMethod)
    check_positive(exponent=exponent, v_min=v_min, v_max=v_max, at=at)
    check_not_negative(water_depth=water_depth, rig_height=rig_height, shale_cutoff=shale_cutoff)
    check_magnitude("shale_cutoff", shale_cutoff, 1)
    check_magnitude("exponent", exponent or 0, _LARGEST_EXPONENT)
    check_magnitude("rig_height", rig_height or 0, _HIGHEST_RIG)
    reading = Reading(
        value=value,
        unit=unit,
        fluid=density_in_si(fluid, "fluid"),
        top_density=None if top_density is None else density_in_si(top_density, "top_density"),
        gardner=gardner,
        gamma_ray=gamma_ray,
        gamma_limits=gamma_limits,
        shale_cutoff=shale_cutoff,
    )
    named, order = split_logs(logs)
    sites, tests = site_table(named, stations), tests_by_well(pressures, list(named))
    estimates, compared, unlevelled = [], [], []
    with gathering_effects():
        eaton, reason = method == "eaton", Text("it is of the other method", "es del otro método")
        needs(eaton, reason, trend=trend, exponent=exponent)
        needs(not eaton, reason, v_min=v_min, v_max=v_max)
        reason = Text("no trend is fitted", "no se ajusta ninguna tendencia")
        needs(eaton and not len(trend), reason, normal=normal)
        for name, log in named.items():
            rig = own_value(sites, name, "rig_height", rig_height)
            water = own_value(sites, name, "water_depth", water_depth)
            well = well_of(name, log, rig or 0.0, water or 0.0, reading)
            unlevelled += [name] * (rig is None)
            points, measured = points_at(well, np.empty(0)), np.empty(0)
            if name in tests:
                points, measured = read_tests(well, tests[name])
            usable = points_at(well, points.depth[np.isfinite(measured)])
            known = measured[np.isfinite(measured)]
            if eaton:
                interval = _interval(sites, name, normal)
                estimate = Estimate(
                    well, eaton_laws(well, interval, trend, exponent, usable, known)
                )
            else:
                estimate = Estimate(well, [fillippone(well, v_min, v_max, usable, known)])
            judge(estimate, usable, known)
            estimates.append(estimate)
            if name in tests:
                compared.append(_test_table(estimate, tests[name], points, measured))
    if unlevelled:
        warn(
            tr(
                f"The depths of {listing(unlevelled)} are taken to start at the ground or the sea "
                "surface. Give --rig-height, and offshore --water-depth.",
                f"Se toma el cero de las profundidades de {listing(unlevelled)} en el terreno o en "
                "la superficie del mar. Indique --rig-height y, costa afuera, --water-depth.",
            )
        )
    table = pd.concat([_log_table(one) for one in estimates], ignore_index=True)
    return PorePressure(
        table.iloc[np.argsort(order)].reset_index(drop=True),
        pd.concat([law_table(one) for one in estimates], ignore_index=True),
        pd.concat(compared, ignore_index=True) if compared else None,
        None if at is None else _well_table(estimates, sites, at),
    )


def _interval(sites: pd.DataFrame, name: str, normal: Sequence[float]) -> Sequence[float]:
    own = [own_value(sites, name, role, None) for role in ("normal_top", "normal_base")]
    return [end for end in own if end is not None] or normal


def _with_station(table: pd.DataFrame, well: Well, found: Mapping[str, Floats]) -> pd.DataFrame:
    same = [name for name, values in found.items() if curves.holds(table, name, values)]
    table = table.drop(columns=[*same, "station"], errors="ignore")
    table = with_columns(table, {"station": well.name, **found})
    return table[["station", *table.columns.drop("station")]]


def _log_table(estimate: Estimate) -> pd.DataFrame:
    well = estimate.well
    found = estimate.columns(logged_points(well))
    flag = np.where(np.isfinite(well.velocity) & ~well.shale, "not shale", pressure_flags(found))
    columns = {"vertical_depth": well.depth, "velocity": well.velocity, **found, "flag": flag}
    return _with_station(well.log, well, columns)


def _test_table(
    estimate: Estimate, tests: pd.DataFrame, points: Points, measured: Floats
) -> pd.DataFrame:
    computed = estimate.laws[0].pressure(points)
    found = {"vertical_depth": points.depth, "measured": measured, "computed": computed}
    return _with_station(tests, estimate.well, found | {"difference": computed - measured})


def _well_table(estimates: Sequence[Estimate], sites: pd.DataFrame, at: float) -> pd.DataFrame:
    rows = []
    for estimate in estimates:
        found = estimate.columns(points_at(estimate.well, np.array([float(at)])))
        rows.append(pd.DataFrame({"vertical_depth": at, **found, "flag": pressure_flags(found)}))
    table = pd.concat(rows).set_axis([one.well.name for one in estimates])
    if lacking := listing(table.index[table["pore_pressure"].isna()]):
        warn(
            tr(
                f"These wells have no velocity of shale near {at:g} m: {lacking}.",
                f"Estos pozos no tienen velocidad de lutita cerca de {at:g} m: {lacking}.",
            )
        )
    table = table.reindex(sites["station"])
    return with_columns(sites, {name: table[name].to_numpy() for name in table})
