"""The magnetic tides of observatories, by component and season."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Floats, wrapped
from geogis.core.checks import check_choice
from geogis.core.effects import gathering_effects
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.magnetic_tide.harmonics import by_groups, least_squares, waves
from geogis.other_methods.magnetic_tide.hours import Hours, hourly_means
from geogis.other_methods.magnetic_tide.options import TIDE_METHOD, Division, HourStamp, TideMethod
from geogis.spatial.points import make_points
from geogis.tables.columns import sole_column
from geogis.tables.options import DateOrder
from geogis.tables.times import Clock, date_seconds, is_date, utc_times

TERMS = [f"{kind}{order}" for kind in "SL" for order in range(1, 5)]
# Lloyd's seasons, by their months.
SEASONS = {"december": (11, 12, 1, 2), "equinox": (3, 4, 9, 10), "june": (5, 6, 7, 8)}
SIGNIFICANT = 2.448  # standard errors: noise alone exceeds it one time in twenty

_METHODS = {"least-squares": least_squares, "groups": by_groups}
_LEAST_DAYS = 2
_WILD = 5000.0  # nT from the day's median, which no storm reaches
_USUAL = (0.3, 500.0)  # nT, of the largest solar term


@dataclass(frozen=True, repr=False)
class MagneticTide(Summarised):
    """What :func:`magnetic_tide` found.

    Attributes
    ----------
    terms : GeoDataFrame
        Points with ``station``, ``component``, ``season``, ``term`` (``S1`` to ``L4``),
        ``amplitude``, ``phase`` in degrees, ``sd`` (of one component of the term's vector), their
        ``unit``, ``days``, and ``significant`` (at 95%). A term that the days cannot give is NaN.
    series : DataFrame
        The hours of the days that were used: ``station``, ``time``, and for a component such as
        ``Y`` its departure from the day's mean, and the predicted ``Y_solar`` and ``Y_lunar``.
    """

    terms: gpd.GeoDataFrame
    series: pd.DataFrame


def magnetic_tide(
    series: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    at: Sequence[float] | None = None,
    days: pd.DataFrame | Iterable[Any] | None = None,
    by: Division | None = None,
    method: TideMethod = TIDE_METHOD,
    stamp: HourStamp | None = None,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
    column: Mapping[str, str] | None = None,
) -> MagneticTide:
    """Find the solar and lunar daily variations of the magnetic field, from complete UT days.

    The terms are these, for n from 1 to 4::

        Sₙ = sₙ sin(nt + σₙ)
        Lₙ = lₙ sin(nt − 2ν + λₙ)

    t is the local mean solar time from midnight, and ν is the mean Moon's age. Errors come from the
    scatter between days.

    Parameters
    ----------
    series : DataFrame or list of them
        One or more tables, as from :func:`read_magnetic_series`, with a ``time`` and values for
        each hour or more often: ``X``, ``Y``, ``Z``, ``H`` or ``F`` in nT, ``D (arcmin)`` or
        ``D (deg)``. Each ``station`` is analysed by itself.
    at : pair of float or None
        Longitude and latitude in degrees, where the tables do not give them.
    days : list of dates, DataFrame or None
        The UT dates to use, or a table of them. By default all are used.
    by : str or None
        ``"season"`` adds Lloyd's three seasons to the whole year.
    method : str
        ``"least-squares"`` fits all the terms at once. ``"groups"`` uses Affolter's (1972) six
        groups of the Moon's age.
    stamp : str or None
        Which instant of its hour the time of an hourly mean is: ``"start"``, ``"middle"`` or
        ``"end"``. By default it is the middle for times at the half hour, and else the start.
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3, for times that state no zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.
    column : dict or None
        The names of columns with unusual headers, as ``{"H": "TRWH"}``.

    Returns
    -------
    tide : MagneticTide
        Its ``terms`` have the ``amplitude`` and ``sd`` in nT (arc minutes for D), and the ``phase``
        in degrees. Its ``series`` has the observed and the predicted hours.

    Examples
    --------
    In the simulated Y component, S1 is 18 nT, S2 is 14 nT and L2 is 2.5 nT. The noise is 1 nT.

    >>> import geogis
    >>> series = geogis.read_magnetic_series("magnetic_tide/sim2024.hor")
    >>> terms = geogis.magnetic_tide(series).terms.query("component == 'Y'").set_index("term")
    >>> terms.loc[["S1", "S2", "L2"], "amplitude"].round(1).tolist()
    [18.0, 14.0, 2.4]
    """
    check_choice("method", method, TideMethod)
    check_choice("by", by or "season", Division)
    check_choice("stamp", stamp or "start", HourStamp)
    tables = [series] if isinstance(series, pd.DataFrame) else list(series)
    with gathering_effects():
        records = list(hourly_means(tables, Clock(utc_offset, date_order), column or {}, stamp))
        listed = None if days is None else _listed(days, date_order)
    if not records or (at and len(records) > 1):
        names = listing(record.station for record in records) or "—"
        raise InputError(
            tr(
                f"One station is needed, with its --at; or several, each with its own place. The "
                f"files have: {names}.",
                f"Hace falta una estación, con su --at; o varias, cada una con su lugar. Los "
                f"archivos tienen: {names}.",
            )
        )
    found = [_analysed(record, _place(record, at), listed, by, method) for record in records]
    terms, hours = (pd.concat(parts, ignore_index=True) for parts in zip(*found, strict=True))
    places = make_points(
        terms["longitude"].to_numpy(), terms["latitude"].to_numpy(), CRS.from_epsg(4326)
    )
    return MagneticTide(gpd.GeoDataFrame(terms, geometry=places), hours)


def _listed(days: pd.DataFrame | Iterable[Any], order: DateOrder | None) -> Floats:
    """Days since 1970."""
    table = days if isinstance(days, pd.DataFrame) else pd.DataFrame({"date": list(days)})
    name = sole_column(table, "date") or table.columns[0]
    if is_date(name):  # A bare list, whose first date was read as its header.
        table = pd.DataFrame({name: [name, *table[name]]})
    return date_seconds(table, name, order) // 86400


def _place(record: Hours, at: Sequence[float] | None) -> tuple[float, float]:
    place, name = tuple(at or record.place), record.station
    if len(place) != 2 or not (abs(place[0]) <= 360 and abs(place[1]) <= 90):
        raise InputError(
            tr(
                f"The local time of station {name} needs its place. Give it in degrees, as --at "
                "LONGITUDE,LATITUDE, with west and south negative.",
                f"La hora local de la estación {name} necesita su lugar. Indíquelo en grados, como "
                "--at LONGITUD,LATITUD, con el oeste y el sur negativos.",
            )
        )
    if np.abs(wrapped(np.subtract(place, record.place))).max() > 0.5:
        stated = f"{record.place[0]:g}, {record.place[1]:g}"
        warn(
            tr(
                f"--at is used, though the files put station {name} at {stated}.",
                f"Se usa --at, aunque los archivos ubican la estación {name} en {stated}.",
            )
        )
    return float(wrapped(place[0])), place[1]


def _whole_days(record: Hours, listed: Floats | None) -> tuple[Floats, dict[str, Floats]]:
    """The seconds, days by 24, and each component less its day's mean. Other days are NaN."""
    means, name = record.means, record.station
    if listed is not None:
        means = means[np.isin(means.index // 86400, listed)]
    dates, row = np.unique(means.index // 86400, return_inverse=True)
    hour = (means.index.to_numpy() % 86400 // 3600).astype(int)
    seconds = dates[:, None] * 86400.0 + np.arange(1800, 86400, 3600)
    seconds[row, hour] = means.index
    components = {}
    for component in means:
        values = np.full(seconds.shape, np.nan)
        values[row, hour] = means[component]
        if (wild := np.ptp(values, axis=1) > _WILD).any():
            shown = listing(utc_times(seconds[wild, 0]).strftime("%Y-%m-%d"))
            warn(
                tr(
                    f"{component} of {name} jumps by over {_WILD:g} on these days, which are left "
                    f"out: {shown}. Check their values and units.",
                    f"{component} de {name} salta más de {_WILD:g} en estos días, que se excluyen: "
                    f"{shown}. Revise sus valores y unidades.",
                )
            )
        values[wild] = np.nan
        values -= values.mean(axis=1, keepdims=True)
        whole = int(np.isfinite(values[:, 0]).sum())
        (note if whole >= _LEAST_DAYS else warn)(
            tr(
                f"{component} of {name} has {whole} complete days out of {len(dates)}.",
                f"{component} de {name} tiene {whole} días completos de {len(dates)}.",
            )
        )
        if whole >= _LEAST_DAYS:
            components[component] = values
    if not components:
        among = "" if listed is None else tr(" among those of --days", " entre los de --days")
        raise InputError(
            tr(
                f"Station {name} has fewer than two UT days with all 24 hours{among}. The solar "
                "terms need some days, and the lunar ones months or years.",
                f"La estación {name} tiene menos de dos días de TU con las 24 horas{among}. Los "
                "términos solares necesitan varios días, y los lunares, meses o años.",
            )
        )
    return seconds, components


def _analysed(
    record: Hours, place: tuple[float, float], listed: Floats | None, by: str | None, method: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    seconds, components = _whole_days(record, listed)
    months, unit_waves = utc_times(seconds[:, 12]).month, waves(seconds, place[0])
    seasons = {"year": range(1, 13), **(SEASONS if by else {})}
    tables, series = [], {"station": record.station, "time": utc_times(seconds.ravel())}
    for component, values in components.items():
        # A season's own terms replace the year's in the prediction.
        predicted = np.full(unit_waves.shape, np.nan)
        for season, own in seasons.items():
            used = np.isfinite(values[:, 0]) & np.isin(months, own)
            vectors, sd = np.full(8, np.nan, complex), np.full(8, np.nan)
            if used.sum() >= _LEAST_DAYS:
                vectors, sd = _METHODS[method](seconds[used], values[used], place[0])
                predicted[used] = (unit_waves[used] * vectors).imag
            table: dict[str, Any] = {
                "station": record.station,
                "component": component,
                "season": season,
            }
            table |= {"term": TERMS, "amplitude": np.abs(vectors)}
            table |= {"phase": np.angle(vectors, deg=True) % 360, "sd": sd}
            table |= {"unit": "arcmin" if component == "D" else "nT", "days": used.sum()}
            tables.append(pd.DataFrame(table | {"significant": np.abs(vectors) > SIGNIFICANT * sd}))
        series[component] = values.ravel().round(4)
        series[f"{component}_solar"] = predicted[..., :4].sum(axis=-1).ravel().round(4)
        series[f"{component}_lunar"] = predicted[..., 4:].sum(axis=-1).ravel().round(4)
    terms = pd.concat(tables, ignore_index=True).assign(longitude=place[0], latitude=place[1])
    _judge(terms, record.station)
    return terms, pd.DataFrame(series).dropna(how="all", subset=list(components))


def _judge(terms: pd.DataFrame, name: str) -> None:
    main = terms[terms["term"] == "L2"]
    if len(absent := main["season"][main["amplitude"].isna()].unique()):
        warn(
            tr(
                f"The days of {name} are too few, or too alike in the Moon's age, for lunar terms "
                f"({listing(absent)}). Any solar terms there include the lunar ones.",
                f"Los días de {name} son muy pocos, o de edad lunar muy parecida, para dar "
                f"términos lunares ({listing(absent)}). Allí los solares incluyen a los lunares.",
            )
        )
    if len(weak := main[main["amplitude"].notna() & ~main["significant"]]):
        shown = listing(weak["component"] + " (" + weak["season"] + ")")
        warn(
            tr(
                f"At {name} the main lunar term, L2, cannot be told from noise in {shown}. It "
                "takes years of record.",
                f"En {name} el término lunar principal, L2, no se distingue del ruido en {shown}. "
                "Hacen falta años de registro.",
            )
        )
    largest = terms["amplitude"][terms["unit"] == "nT"].max()
    if largest < _USUAL[0] or largest > _USUAL[1]:
        warn(
            tr(
                f"The largest term at {name} is {largest:.2g} nT, where tens are usual. Check that "
                "the values are in nT, or put their unit in the header.",
                f"El mayor término en {name} es de {largest:.2g} nT, y lo usual son decenas. "
                "Revise que los valores estén en nT, o ponga su unidad en el encabezado.",
            )
        )
