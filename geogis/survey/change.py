"""Gravity change between campaigns, each adjusted by itself on a common datum."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, Ints
from geogis.core.checks import check_keywords, check_positive
from geogis.core.effects import gathering_effects, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import (
    Listener,
    current_listener,
    listening,
    listing,
    note,
    warn,
)
from geogis.core.summary import Summarised
from geogis.spatial.earth import NORMAL_GRADIENT
from geogis.survey.adjustment.adjust import Adjustment, Survey, adjust_part, corrected, prepare
from geogis.survey.adjustment.network import Settings
from geogis.survey.adjustment.solution import Solution
from geogis.survey.change_errors import covariances, trends
from geogis.survey.fixed import campaign_by_date, campaign_index, of_each_campaign
from geogis.survey.loops import with_loops
from geogis.survey.options import CAMPAIGN_GAP, TideSource
from geogis.tables.columns import names_of, numbers, station_names, with_columns
from geogis.tables.headers import matches, split_unit
from geogis.tables.heights import require_heights
from geogis.tables.options import DateOrder
from geogis.tables.readings import Calibration
from geogis.tables.rows import name_rows, warn_unusable
from geogis.tables.times import date_seconds, epoch_seconds, utc_times
from geogis.tables.units import LENGTH_UNITS

WATER = 0.04194  # mGal for each metre of a wide sheet of water: 2πGρ
_SIGNIFICANT = 1.96
_SCALES_APART = 5e-4  # between two meters, each with its maker's calibration
_LARGE_RISE = 1.0  # m
_RESULTS = ["gravity", "gravity_sd", "fixed", "occupations", "unchecked", "suspect"]


@dataclass(frozen=True, repr=False)
class GravityChange(Summarised):
    """Changes of gravity. Values are in mGal, times in UTC, and errors are standard errors.

    Attributes
    ----------
    changes : DataFrame
        For each ``station`` and ``campaign`` (from 1): ``time``, ``gravity``, the ``change`` since
        the first campaign, ``change_sd``, whether it is ``significant`` at 5%, the ``step`` since
        the station's last visit, and the equivalent ``water`` in metres. With height changes, also
        ``height_change`` and ``change_corrected``, from which the water and trend then come.
    stations : DataFrame
        Each station's latest change and, from three campaigns on, its ``trend`` in mGal per year.
        A GeoDataFrame where positions are known.
    campaigns : DataFrame
        Each campaign's ``start``, ``end``, counts and ``fixed`` stations.
    adjustments : tuple of Adjustment
        Each campaign's :class:`Adjustment`.
    """

    changes: pd.DataFrame
    stations: pd.DataFrame
    campaigns: pd.DataFrame
    adjustments: tuple[Adjustment, ...]

    def joined(self, table: str) -> pd.DataFrame:
        """Join one table of every campaign's adjustment.

        Parameters
        ----------
        table : str
            The name of a table of :class:`Adjustment`, such as ``"observations"`` or ``"loops"``.

        Returns
        -------
        joined : DataFrame
            The rows of all the campaigns, with a first column ``campaign``, counted from 1.

        Examples
        --------
        >>> import geogis
        >>> readings = geogis.read_readings("aquifer/campaigns.csv", utc_offset=-6)
        >>> stations = geogis.read_stations("aquifer/stations.csv", "EPSG:4326")
        >>> result = geogis.gravity_change(readings, {"ROCA": 978146.7}, stations=stations)
        >>> result.joined("loops")["campaign"].tolist()
        [1, 2, 3, 4]
        """
        parts = [pd.DataFrame(getattr(one, table)) for one in self.adjustments]
        numbered = pd.concat(parts, keys=range(1, len(parts) + 1), names=["campaign", None])
        return numbered.reset_index("campaign").reset_index(drop=True)


def gravity_change(
    readings: pd.DataFrame,
    fixed: pd.DataFrame | Mapping[str, float] | None = None,
    *,
    stations: pd.DataFrame | None = None,
    campaign_gap: float | None = None,
    height_changes: pd.DataFrame | None = None,
    tide: TideSource | None = None,
    scale: Mapping[str, float | Calibration] | None = None,
    verdicts: pd.DataFrame | None = None,
    gradients: pd.DataFrame | None = None,
    date_order: DateOrder | None = None,
    operation: Any = None,
    **options: Any,
) -> GravityChange:
    """Find how each station's gravity changed from the first campaign to the others.

    Each campaign is adjusted by itself, on a common datum. A change is also given as the thickness
    of a wide sheet of water, at 2πGρ = 0.04194 mGal for each metre.

    Parameters
    ----------
    readings : DataFrame
        The readings of all the campaigns, in mGal, from :func:`read_readings`. A column
        ``campaign`` may tell them apart.
    fixed : DataFrame, dict or None
        The known gravity in mGal, as in :func:`adjust_network`. A value with a ``date`` or
        ``campaign`` holds in that campaign. One without is taken not to change.
    stations : GeoDataFrame, DataFrame or None
        Positions and heights (m) by ``station``, as in :func:`adjust_network`.
    campaign_gap : float or None
        The days of pause that start a campaign. By default it is 10 or, if no pause is that long,
        1.
    height_changes : DataFrame or None
        A table of ``station``, ``campaign`` or ``date``, and ``height_change`` (m, upward, since
        the first campaign) or ``height``, with any ``height_sd``.
    tide : str or None
        The source of the tide correction, as in :func:`correct_readings`.
    scale : dict or None
        The known scale of each meter, by name: a number that multiplies its readings, or an entry
        from :func:`read_calibration`.
    verdicts : DataFrame or None
        The occupations to keep or to drop, as in :func:`adjust_network`.
    gradients : DataFrame or None
        Measured vertical gradients in mGal/m, by ``station``, from :func:`vertical_gradient`.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates of ``fixed`` or ``height_changes`` leave it in
        doubt.
    operation : str, DatumShift or None
        The change from the datum of ``stations`` to WGS 84, as in :func:`transform`.
    **options
        Any other keyword of :func:`adjust_network`.

    Returns
    -------
    result : GravityChange
        Its ``changes`` have ``change`` and ``change_sd`` in mGal, and ``water`` in metres, for each
        station and campaign. Its ``stations`` have the latest change and, from three campaigns on,
        the ``trend`` in mGal per year.

    Examples
    --------
    In half a year B loses 0.042 mGal, which is one metre of water.

    >>> import pandas as pd
    >>> import geogis
    >>> day = pd.date_range("2024-03-10 12:00", periods=5, freq="h", tz="UTC")
    >>> time = day.append(day + pd.Timedelta(days=180))
    >>> readings = pd.DataFrame({"station": ["A", "B", "A", "B", "A"] * 2, "time": time})
    >>> readings["reading"] = [10, 15, 10, 15, 10, 20, 24.958, 20, 24.958, 20]
    >>> result = geogis.gravity_change(readings, {"A": 979_000.0}, tide="none")
    >>> row = result.stations.set_index("station").loc["B"]
    >>> print(f"{row.change:.3f} mGal, {row.water:.1f} m")
    -0.042 mGal, -1.0 m
    """
    check_keywords("gravity_change", options, [field.name for field in fields(Settings)])
    check_positive(campaign_gap=campaign_gap)
    settings = Settings(**options)
    with gathering_effects():
        readings, known, facts = corrected(readings, fixed, stations, gradients, tide, operation)
        number, names = _campaigns(readings, campaign_gap)
        readings = _with_own_loops(readings.assign(campaign=number), settings.loop_gap)
        survey = prepare(readings, known, facts, stations, settings, scale, verdicts, operation)
        part = survey.rows.groupby("occupation")["campaign"].first().to_numpy()
        parts = [survey.occupations[part == at] for at in range(len(names))]
        spans = np.array([(one["start"].min(), one["end"].max()) for one in parts])
        rise = _rises(height_changes, spans, names, date_order)
        datums = _datums(survey, parts, spans, names, rise, date_order)
        results = [
            _adjusted(survey, *one) for one in zip(parts, datums, range(len(parts)), strict=True)
        ]
    adjustments, solutions = zip(*results, strict=True)
    changes, rates = _changes(list(solutions), datums, list(adjustments), rise)
    _warn_of_other_meters(adjustments, changes, survey)
    campaigns = _campaign_table(adjustments, spans, names)
    return GravityChange(changes, _latest(changes, rates, adjustments), campaigns, adjustments)


def _campaigns(readings: pd.DataFrame, gap: float | None) -> tuple[Ints, list[str]]:
    """Each reading's campaign, from 0 in order of time, or −1 if it is not used; and the names."""
    days = epoch_seconds(readings["time"]) / 86400
    used = np.isfinite(days + readings["reading"].to_numpy()) & readings["active"].to_numpy()
    used &= readings["station"].notna().to_numpy()
    number, columns = np.full(len(days), -1), matches(readings, "campaign", ("campana",))
    if columns and gap is None and readings[columns[0]].notna().any():
        labels = station_names(readings[columns[0]]).ffill().bfill()[used]
        names = list(pd.Series(days[used]).groupby(labels.to_numpy()).min().sort_values().index)
        number[used] = pd.Index(names).get_indexer(labels)
    else:
        times = np.unique(days[used])
        pauses = np.diff(times)
        chosen = gap or (CAMPAIGN_GAP if (pauses > CAMPAIGN_GAP).any() else 1.0)
        starts = times[1:][pauses > chosen]
        number[used] = np.searchsorted(starts, days[used], "right")
        names = [str(at + 1) for at in range(len(starts) + 1)]
        if len(starts):
            dates = listing(utc_times(86400 * np.append(times[0], starts)).strftime("%Y-%m-%d"), 24)
            (warn if gap is None and chosen < CAMPAIGN_GAP else note)(
                tr(
                    f"Pauses of over {chosen:g} days (--campaign-gap) part {len(names)} campaigns, "
                    f"which start on {dates}.",
                    f"Las pausas de más de {chosen:g} días (--campaign-gap) separan {len(names)} "
                    f"campañas, que empiezan el {dates}.",
                )
            )
    if len(names) < 2:
        longest = np.diff(np.unique(days[used])).max(initial=0)
        raise InputError(
            tr(
                f"The readings make one campaign: their longest pause is {longest:.2f} days. Add "
                "another campaign's files, a shorter --campaign-gap, or a column 'campaign'.",
                f"Las lecturas forman una sola campaña: su pausa más larga es de {longest:.2f} "
                "días. Agregue los archivos de otra, un --campaign-gap menor, o una columna "
                "'campaña'.",
            )
        )
    return number, names


def _with_own_loops(readings: pd.DataFrame, gap: float | None) -> pd.DataFrame:
    """No loop runs from one campaign into the next, whatever it is called."""
    reason = Text("the readings name their loops", "las lecturas indican sus circuitos")
    needs(readings["loop"].isna().any(), reason, loop_gap=gap)
    loops = pd.Series(None, readings.index, dtype=object)
    for number, rows in readings[readings["campaign"] >= 0].groupby("campaign"):
        loops[rows.index] = [f"{number + 1}.{name}" for name in with_loops(rows, gap)["loop"]]
    return readings.assign(loop=loops)


def _rises(
    table: pd.DataFrame | None, spans: Floats, names: list[str], order: DateOrder | None
) -> dict[str, pd.DataFrame] | None:
    """By station and campaign, the ``rise`` since the first campaign and its ``variance``."""
    if table is None:
        return None
    labels, dates = matches(table, "campaign", ("campana",)), matches(table, "date", ("time",))
    if not (labels or dates):
        raise InputError(
            tr(
                "--height-changes needs a column 'campaign' or 'date'.",
                "--height-changes necesita una columna 'campaña' o 'fecha'.",
            )
        )
    if labels:
        cells = table[labels[0]].dropna().unique()
        found = {cell: campaign_index(cell, names, "--height-changes") for cell in cells}
        part = np.array([found.get(cell, -1) for cell in table[labels[0]]])
        why = tr("they name no campaign", "no indican su campaña")
    else:
        part = campaign_by_date(date_seconds(table, dates[0], order), spans)
        why = tr(
            "they are not dated within 30 days of a campaign (a column 'campaign' settles it)",
            "no están fechadas a menos de 30 días de una campaña (use una columna 'campaña')",
        )
    warn_unusable(table, part < 0, why)
    own = matches(table, "height_change", ("dh", "uplift", "cambio de cota", "cambio de altura"))
    heights = _metres(table, own[0], None) if own else require_heights(table).metres(blank_ok=True)
    errors = matches(table, "height_sd", ("height change sd",))
    sd = _metres(table, errors[0], own[0] if own else None) if errors else 0.0
    rows = pd.DataFrame({"station": names_of(table).to_numpy(), "part": part, "rise": heights})
    rows = rows.assign(variance=np.nan_to_num(sd) ** 2)
    if (again := rows.duplicated(["station", "part"]).to_numpy() & (part >= 0)).any():
        places = name_rows(table, again)
        raise InputError(
            tr(
                f"--height-changes has a second row for one station and campaign: {places}.",
                f"--height-changes repite una estación y campaña: {places}.",
            )
        )
    wide = rows[part >= 0].dropna().set_index(["station", "part"])
    rise, variance = (wide[c].unstack().reindex(columns=range(len(names))) for c in wide)
    if own:
        rise[0], variance[0] = rise[0].fillna(0), variance[0].fillna(0)
    rise = rise.sub(rise[0], axis=0)
    if not (own and split_unit(own[0])[1]):
        _warn_of_large_rises(rise.abs().max(axis=1))
    return {"rise": rise, "variance": variance}


def _warn_of_large_rises(sizes: pd.Series) -> None:
    if len(large := sizes[sizes > _LARGE_RISE].sort_values(ascending=False)):
        found = listing(f"{name} ({size:g} m)" for name, size in large.items())
        warn(
            tr(
                f"--height-changes moves these stations by over 1 m: {found}. Check their values, "
                "or put the unit in the header: 'height_change (mm)'.",
                f"--height-changes mueve estas estaciones más de 1 m: {found}. Revise sus valores, "
                "o ponga la unidad en el encabezado: 'cambio de cota (mm)'.",
            )
        )


def _metres(table: pd.DataFrame, column: str, like: str | None) -> Floats:
    unit = split_unit(column)[1] or split_unit(like or "")[1] or "m"
    return numbers(table, column, blank_ok=True) * LENGTH_UNITS.get(unit, 1.0)


def _datums(
    survey: Survey,
    parts: list[pd.DataFrame],
    spans: Floats,
    names: list[str],
    rise: dict[str, pd.DataFrame] | None,
    order: DateOrder | None,
) -> list[pd.DataFrame]:
    """Each campaign's fixed values. A free datum is the mean of the same stations in all."""
    values = survey.fixed
    read = [set(part["station"][part["verdict"] != "drop"]) for part in parts]
    if survey.settings.datum == "free":
        common = set.intersection(*read)
        if not len(values):
            values = values.reindex(range(len(common))).assign(station=sorted(common), gravity=0.0)
        values = values[values["station"].isin(common)].assign(sd=0.0)
        if not len(values):
            raise InputError(
                tr(
                    "--datum free needs stations, or fixed ones, that every campaign reads.",
                    "--datum free necesita estaciones, o fijas, leídas en todas las campañas.",
                )
            )
    datums = of_each_campaign(values, spans, names, read, order)
    held = [d[d["constant"] & d.index.isin(r)] for d, r in zip(datums, read, strict=True)]
    _describe_datum(held, survey.settings.datum)
    for at, datum in enumerate(datums if rise else ()):
        # A stable station that rises loses gravity all the same.
        moved = rise["rise"][at].reindex(datum.index).fillna(0) if rise else 0
        datum["gravity"] -= NORMAL_GRADIENT * moved * datum["constant"]
    return datums


def _describe_datum(held: list[pd.DataFrame], datum: str) -> None:
    """``held`` has, for each campaign, the fixed stations that it reads and takes as unchanged."""
    steady = listing(sorted({name for one in held for name in one.index}), 12)
    if datum == "free" and steady:
        steady = tr(f"the mean of {steady}", f"la media de {steady}")
    if steady:
        note(
            tr(
                f"The changes are relative to {steady}, taken as stable.",
                f"Los cambios son relativos a {steady}, donde se supone estable la gravedad.",
            )
        )
    exact = [set(one.index[(one["sd"] == 0) | (datum == "fixed")]) for one in held]
    everywhere = set.intersection(*exact)
    if len(some := set.union(*exact)) > 1 and some - everywhere:
        names = listing(sorted(some - everywhere))
        warn(
            tr(
                f"Only some campaigns read the fixed stations {names}, whose values are held as "
                "exact. Any error of those values passes for a change, and change_sd does not "
                "allow for it. Fix only stations that every campaign reads, or give each value its "
                "gravity_sd with --datum weighted.",
                f"Solo algunas campañas leen las estaciones fijas {names}, cuyos valores se toman "
                "como exactos. Todo error de esos valores pasa por un cambio, y change_sd no lo "
                "contempla. Fije solo estaciones leídas en todas las campañas, o indique el "
                "gravity_sd de cada valor con --datum weighted.",
            )
        )


def _warn_of_other_meters(
    adjustments: tuple[Adjustment, ...], changes: pd.DataFrame, survey: Survey
) -> None:
    """A scale's error cancels only between campaigns that share the meter."""
    meters = [set(one.meters["meter"]) for one in adjustments]
    passing = set.union(*meters) - set.intersection(*meters) - set(survey.scales)
    if not passing or survey.settings.scale_degree:
        return
    effect = _SCALES_APART * np.ptp(changes["gravity"].to_numpy())
    if effect > changes["change_sd"][changes["campaign"] > 1].median():
        names = listing(sorted(passing))
        warn(
            tr(
                f"The meters {names} serve only some campaigns, and have no calibration. If their "
                f"scales differ by 0.05%, up to {effect:.3f} mGal passes for a change, and "
                "change_sd does not allow for it. Give --calibration or --scale; if they are one "
                "meter, name it with --meter.",
                f"Los gravímetros {names} se usan solo en algunas campañas, y no tienen "
                f"calibración. Si sus escalas difieren un 0.05%, hasta {effect:.3f} mGal pasan por "
                "un cambio, y change_sd no lo contempla. Use --calibration o --scale; si son un "
                "mismo gravímetro, nómbrelo con --meter.",
            )
        )


class _Headed(Listener):
    """Puts a campaign's number before all that its adjustment says."""

    def __init__(self, heading: str) -> None:
        self._heading, self._caller = heading, current_listener()

    def option(self, name: str) -> str:
        return self._caller.option(name)

    def note(self, text: str) -> None:
        self._caller.note(self._heading + text)

    def warning(self, text: str) -> None:
        self._caller.warning(self._heading + text)

    def record(self, key: str, entry: Mapping[str, Any]) -> None:
        self._caller.record(key, entry)


def _adjusted(
    survey: Survey, part: pd.DataFrame, datum: pd.DataFrame, at: int
) -> tuple[Adjustment, Solution]:
    day = f"{utc_times(part['start'].to_numpy()).min():%Y-%m-%d}"
    heading = tr(f"Campaign {at + 1} ({day}): ", f"Campaña {at + 1} ({day}): ")
    try:
        with listening(_Headed(heading)):
            return adjust_part(survey, part, datum)
    except InputError as error:
        raise InputError(heading + str(error)) from None


def _changes(
    solutions: list[Solution],
    datums: list[pd.DataFrame],
    adjustments: list[Adjustment],
    rise: dict[str, pd.DataFrame] | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of changes, and that of trends. Arrays are by station and campaign."""
    names = pd.Index(pd.concat([one.stations["station"] for one in adjustments]).unique())
    tables = [one.stations.set_index("station").reindex(names) for one in adjustments]
    visits = [one.occupations[~one.occupations["rejected"]] for one in adjustments]
    means = [pd.Series(epoch_seconds(v["time"])).groupby(v["station"].to_numpy()) for v in visits]
    seconds = np.column_stack([mean.mean().reindex(names) for mean in means])
    gravity = np.column_stack([table["gravity"].to_numpy(float) for table in tables])
    covariance, seen = covariances(solutions, datums, names), np.isfinite(gravity)
    first, count = np.zeros(gravity.shape, int), gravity.shape[1]
    last = np.maximum.accumulate(np.where(seen, np.arange(count), -1), axis=1)
    before = np.column_stack([np.full(len(names), -1), last[:, :-1]])
    columns: dict[str, Any] = {"time": seconds, "gravity": gravity}
    columns["gravity_sd"] = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    columns["change"], columns["change_sd"] = _since(gravity, covariance, first)
    columns["step"], columns["step_sd"] = _since(gravity, covariance, before)
    mass, error = columns["change"], columns["change_sd"]
    if rise:
        lifted, variance = (rise[name].reindex(names).to_numpy(float) for name in rise)
        _warn_of_unlevelled(names[(seen & np.isnan(lifted))[:, 1:].any(axis=1)])
        gravity = gravity + NORMAL_GRADIENT * np.nan_to_num(lifted)
        covariance = covariance + NORMAL_GRADIENT**2 * np.nan_to_num(variance)[..., None] * np.eye(
            count
        )
        mass, error = _since(gravity, covariance, first)
        columns |= {"height_change": lifted, "change_corrected": mass, "change_corrected_sd": error}
    doubt = np.column_stack([table["suspect"].eq(True) for table in tables])
    columns |= {
        "significant": np.abs(mass) > _SIGNIFICANT * error + 1e-9,
        "water": mass / WATER,
        "water_sd": error / WATER,
        "suspect": doubt | doubt[:, :1],
    }
    station, campaign = np.nonzero(seen)
    changes = pd.DataFrame({"station": names[station], "campaign": campaign + 1})
    changes = changes.assign(**{name: values[seen] for name, values in columns.items()})
    _warn_of_newcomers(names[~seen[:, 0]])
    changes["time"] = utc_times(changes["time"].to_numpy().round())
    return changes, trends(gravity, covariance, seconds).set_axis(names)


def _since(gravity: Floats, covariance: Floats, then: Ints) -> tuple[Floats, Floats]:
    """Each value less the station's own in the campaign ``then``, and the error of that."""
    station, now = np.indices(gravity.shape)
    change = np.where(then >= 0, gravity - gravity[station, then], np.nan)
    variance = covariance[station, now, now] + covariance[station, then, then]
    variance -= 2 * covariance[station, now, then]
    return change, np.sqrt(np.maximum(variance, 0)) + 0 * change


def _warn_of_unlevelled(names: pd.Index) -> None:
    if len(names):
        warn(
            tr(
                f"These stations lack a height change in some campaign, and are taken not to have "
                f"moved in it: {listing(names)}.",
                f"A estas estaciones les falta el cambio de cota en alguna campaña, y se supone "
                f"que allí no se movieron: {listing(names)}.",
            )
        )


def _warn_of_newcomers(names: pd.Index) -> None:
    if len(names):
        warn(
            tr(
                f"These stations are not in the first campaign, so they have no 'change'; 'step' "
                f"is that since their last visit: {listing(names)}.",
                f"Estas estaciones no están en la primera campaña, así que no tienen 'change'; "
                f"'step' es el cambio desde su última visita: {listing(names)}.",
            )
        )


def _latest(
    changes: pd.DataFrame, rates: pd.DataFrame, adjustments: tuple[Adjustment, ...]
) -> pd.DataFrame:
    tables = [one.stations.drop(columns=_RESULTS) for one in adjustments]
    layers = [table for table in tables if hasattr(table, "crs")]
    plain = [table for table in tables if not hasattr(table, "crs")]
    places = pd.concat([*layers, *plain]).drop_duplicates("station").reset_index(drop=True)
    last = changes.drop_duplicates("station", keep="last").set_index("station")
    last = last.drop(columns=["gravity", "gravity_sd", "step", "step_sd"])
    last = last.join(rates) if len(adjustments) > 2 else last
    last = last.reindex(places["station"]).reset_index(drop=True)
    return with_columns(places, dict(last.items()))


def _campaign_table(
    adjustments: tuple[Adjustment, ...], spans: Floats, names: list[str]
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "campaign": range(1, len(names) + 1),
            "name": names,
            "start": utc_times(spans[:, 0]),
            "end": utc_times(spans[:, 1]),
            "stations": [len(one.stations) for one in adjustments],
            "observations": [len(one.observations) for one in adjustments],
            "rejected": [int(one.observations["rejected"].sum()) for one in adjustments],
            "residual_rms": [one.statistics.residual_rms for one in adjustments],
            "fixed": [listing(one.fixed["station"], 12) for one in adjustments],
        }
    )
