"""From picks to a catalogue of earthquakes."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_choice, check_not_negative, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, progress, warn
from geogis.core.summary import Summarised
from geogis.other_methods.earthquakes.catalogue import (
    ellipse_layer,
    event_layer,
    station_layer,
    warn_of_flags,
)
from geogis.other_methods.earthquakes.descent import DEEPEST
from geogis.other_methods.earthquakes.flat_layers import FlatLayers
from geogis.other_methods.earthquakes.hypocentre import (
    LOST_WEIGHT,
    Hypocentre,
    Picks,
    can_locate,
    find_hypocentre,
)
from geogis.other_methods.earthquakes.inputs import (
    Network,
    network_of,
    pick_errors,
    station_rows,
    travel_model,
)
from geogis.other_methods.earthquakes.options import DESCENT, LOSS, VP_VS, Descent, Loss
from geogis.spatial.pipelines import ellipsoid_of
from geogis.tables.columns import (
    find_column,
    names_of,
    require_column,
    station_names,
    with_columns,
    with_index_columns,
)
from geogis.tables.options import DateOrder, LengthUnit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out, verdicts
from geogis.tables.times import Clock, table_seconds

_EVENT = ("evento", "event id", "evid", "sismo", "earthquake", "id evento")
_PHASE = ("fase", "onda", "wave", "phase hint", "phase type")
_FLAT_REACH = 400e3  # m: the Earth's curvature is then worth some 0.3 s
_LONGEST_EVENT = 3600.0  # s


@dataclass(frozen=True, eq=False, repr=False)
class Earthquakes(Summarised):
    """What :func:`locate_earthquakes` found. Lengths are in metres and durations in seconds.

    Attributes
    ----------
    events : GeoDataFrame
        The epicentres, in the order of the picks and the CRS of the stations: ``event``, ``time``,
        ``depth`` below sea level, ``rms``, ``picks``, ``gap`` (degrees), ``nearest``,
        ``horizontal_sd``, ``depth_sd``, ``time_sd``, ``flag`` and ``suspect``.
    ellipses : GeoDataFrame
        The 95% ellipses of the epicentres, with ``semi_major``, ``semi_minor`` and ``azimuth``.
    stations : GeoDataFrame
        The stations with ``p_residual``, ``s_residual``, ``p_picks``, ``s_picks``, and the
        ``p_delay`` and ``s_delay`` for another run.
    residuals : DataFrame
        Every pick, with ``distance``, ``azimuth`` from the epicentre, ``travel_time`` as observed,
        ``residual``, and the ``weight`` from 0 to 1 that the loss left it.
    """

    events: gpd.GeoDataFrame
    ellipses: gpd.GeoDataFrame
    stations: gpd.GeoDataFrame
    residuals: pd.DataFrame


def locate_earthquakes(
    picks: pd.DataFrame,
    stations: gpd.GeoDataFrame,
    model: pd.DataFrame | str,
    *,
    vp_vs: float = VP_VS,
    loss: Loss = LOSS,
    method: Descent = DESCENT,
    fix_depth: float | None = None,
    max_distance: float | None = None,
    model_sd: float | None = None,
    event: str | None = None,
    phase: str | None = None,
    time: str | None = None,
    utc_offset: float | None = None,
    date_order: DateOrder | None = None,
    date: str | None = None,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
) -> Earthquakes:
    """Find the focus and origin time of each event from the arrivals of its waves.

    The residuals γ = t − t₀ − T are minimised from several starts, with each unknown scaled by
    its own curvature (Gershanik, 1972, Geoacta 6(1)). The errors are those of (JᵀWJ)⁻¹, scaled up
    by the misfit. They leave out a bias of the model, which is often far larger.

    Parameters
    ----------
    picks : DataFrame
        ``event``, ``station``, ``phase``, ``time`` and perhaps ``time_sd`` (s).
    stations : GeoDataFrame
        Points with ``station`` and ``height``, and perhaps ``p_delay`` and ``s_delay`` (s), which
        are subtracted from the picks.
    model : DataFrame or str
        Flat layers with ``top`` (m below sea level), ``vp`` and perhaps ``vs`` (m/s); or
        ``"iasp91"`` or ``"ak135"``, which need ObsPy.
    vp_vs : float
        The ratio of the velocities of P and S, for layers that have no ``vs``.
    loss : str
        ``"robust"`` is Σ ln(1 + γ²/σ²), which a few wrong picks do not spoil; or ``"squares"``.
    method : str
        ``"marquardt"`` (Levenberg-Marquardt), or Gershanik's slower ``"gradient"``.
    fix_depth : float or None
        Hold every focus at this depth, in metres below sea level.
    max_distance : float or None
        Leave out stations farther than this from the epicentre, in metres.
    model_sd : float or None
        The error of a travel time, in seconds, added in quadrature to each pick's. By default 1% of
        the travel time, up to 1 s; with squares, none.
    event, phase, time : str or None
        The columns of the picks, if their names are not usual ones.
    utc_offset : float or None
        The hours by which the clock is ahead of UTC, such as −3, for times that state no zone.
    date_order : str or None
        ``"dmy"`` or ``"mdy"``, where the dates leave the order of day and month in doubt.
    date : str or None
        The day of times that have no date, such as ``"2024-03-10"``.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``, if their header does not state it.

    Returns
    -------
    earthquakes : Earthquakes
        Its ``events`` are the epicentres, with the origin ``time`` and the ``depth`` in metres
        below sea level. An event that cannot be located keeps its row, with no geometry and a
        ``flag``.

    Examples
    --------
    >>> import geogis, pandas as pd
    >>> table = pd.DataFrame({"station": list("ABCDE"), "height": 0})
    >>> table["lon"], table["lat"] = [0, 0.1, -0.1, 0, 0], [0, 0, 0, 0.1, -0.1]
    >>> times = [f"2024-03-10T09:00:0{s}Z" for s in (1.0, 2.108, 2.108, 2.097, 2.097)]
    >>> picks = pd.DataFrame({"station": list("ABCDE"), "phase": "P", "time": times})
    >>> model = pd.DataFrame({"top": [0], "vp": [6000]})
    >>> found = geogis.locate_earthquakes(picks, geogis.read_stations(table, 4326), model)
    >>> round(found.events["depth"].item(), -2)
    6000.0
    """
    _check_options(loss, method, fix_depth, max_distance, model_sd)
    if model_sd is None and loss == "squares":
        model_sd = 0.0
    picks, earth = with_index_columns(picks), travel_model(model, vp_vs)
    network = network_of(stations, height, height_unit)
    events = _event_names(picks, event)
    phases = station_names(picks[require_column(picks, "phase", phase, aliases=_PHASE)]).fillna("")
    waves = np.array([earth.wave(name) or "" for name in phases])
    cause = tr("the model has no such phase", "el modelo no tiene esa fase")
    warn_unusable(picks, waves == "", cause, phases.to_numpy())
    seconds = table_seconds(picks, Clock(utc_offset, date_order, date), time)
    rows = station_rows(picks, seconds, network)
    usable = (rows >= 0) & (waves != "") & np.isfinite(seconds) & events.notna().to_numpy()
    usable &= np.isfinite(network.longitude + network.height)[rows]
    used = _in_use(picks, usable, network.usable[rows], events, rows, waves, seconds)

    geod, flattening = earth.surface(ellipsoid_of(stations.crs))
    every = Picks(
        earth,
        geod,
        network.longitude[rows],
        _scaled_latitude(network.latitude, flattening)[rows],
        network.height[rows],
        waves,
        seconds - _delays(network, rows, waves),
        pick_errors(picks),
        (loss == "robust") & ~verdicts(picks)[0],
    )
    names = list(events.dropna().unique())
    members = events.groupby(events.to_numpy()).indices
    found: dict[str, Hypocentre | None] = {}
    fit = np.full((5, len(picks)), np.nan)
    fit[4] = 0
    with progress(tr("Locating", "Localizando"), len(names)) as advance:
        for name in names:
            own = members[name][usable[members[name]]]
            solved = _solve(every.take(own), used[own], method, fix_depth, max_distance, model_sd)
            found[name] = None
            if solved is not None:
                centre, fit[:, own] = solved
                focus = centre.focus.copy()
                focus[1] = _scaled_latitude(focus[1:2], 1 / flattening)[0]
                found[name] = replace(centre, focus=focus)
            advance(1)
    _check_found(picks, found, max_distance)

    results = dict(
        zip(("distance", "azimuth", "travel_time", "residual", "weight"), fit, strict=True)
    )
    _say_of_picks(picks, results, used, isinstance(earth, FlatLayers), max_distance)
    layer = event_layer(found, stations.crs)
    warn_of_flags(layer)
    trusted = events.isin(layer["event"][~layer["suspect"]]).to_numpy() & (results["weight"] > 0)
    residuals = _under_usual_names(picks, event=events, phase=phases, seconds=seconds)
    return Earthquakes(
        layer,
        ellipse_layer(found, stations.crs),
        station_layer(network, rows[trusted], waves[trusted], *fit[3:, trusted]),
        with_columns(residuals, results),
    )


def _check_options(
    loss: str, method: str, depth: float | None, distance: float | None, model_sd: float | None
) -> None:
    check_choice("loss", loss, Loss)
    check_choice("method", method, Descent)
    check_positive(max_distance=distance)
    check_not_negative(model_sd=model_sd)
    if depth is not None and not -9000 <= depth <= DEEPEST:
        raise InputError(
            tr(
                f"--fix-depth is in metres below sea level, from -9000 to 700000, not {depth:g}.",
                f"--fix-depth va en metros bajo el nivel del mar, de -9000 a 700000, no {depth:g}.",
            )
        )
    if depth is not None and 0 < depth < 100:
        warn(
            tr(
                f"--fix-depth is in metres: the foci are held {depth:g} m below sea level.",
                f"--fix-depth va en metros: los focos se fijan a {depth:g} m bajo el mar.",
            )
        )


def _event_names(picks: pd.DataFrame, given: str | None) -> pd.Series:
    column = find_column(picks, "event", given, aliases=_EVENT)
    if column is None:
        note(
            tr(
                "The picks have no event column (--event), and are taken as one earthquake.",
                "Las lecturas no tienen columna de evento (--event), y se toman como un sismo.",
            )
        )
        return pd.Series("1", picks.index, object)
    names = station_names(picks[column])
    warn_unusable(picks, names.isna().to_numpy(), tr("they name no event", "no indican el evento"))
    return names


def _in_use(
    picks: pd.DataFrame,
    usable: Bools,
    station_counts: Bools,
    events: pd.Series,
    rows: Ints,
    waves: np.ndarray,
    seconds: Floats,
) -> Bools:
    used = usable & station_counts & ~left_out(picks)
    if count := int((usable & ~used).sum()):
        note(
            tr(
                f"{count} picks are left out, because they or their station are marked so.",
                f"Se excluyen {count} lecturas, porque ellas o su estación están marcadas así.",
            )
        )
    times, event = pd.Series(np.where(used, seconds, np.nan)), events.fillna("").to_numpy()
    middle = times.groupby(event).transform("median")
    stray = ((times - middle).abs() > _LONGEST_EVENT).to_numpy()
    cause = tr("they are over an hour from their event", "distan más de una hora de su evento")
    warn_unusable(picks, stray, cause)
    rank = times.mask(stray).groupby([event, rows, waves]).rank(method="first")
    later = (rank > 1).to_numpy()
    cause = tr(
        "their station has an earlier pick of that wave",
        "su estación tiene una lectura anterior de esa onda",
    )
    warn_unusable(picks, later, cause)
    return used & ~stray & ~later


def _scaled_latitude(latitude: Floats, factor: float) -> Floats:
    return np.degrees(np.arctan(factor * np.tan(np.radians(latitude))))


def _delays(network: Network, rows: Ints, waves: np.ndarray) -> Floats:
    """By the kind of wave that reaches the station."""
    shear = np.char.endswith(waves, "S")
    return np.where(shear, network.delays["S"][rows], network.delays["P"][rows])


def _solve(
    picks: Picks,
    allowed: Bools,
    method: Descent,
    fix_depth: float | None,
    max_distance: float | None,
    model_sd: float | None,
) -> tuple[Hypocentre, Floats] | None:
    """The focus, and rows of distance, azimuth, travel time, residual and weight of all picks."""
    if not can_locate(picks.take(allowed)):
        return None
    start = picks.arrival[allowed].min()
    picks, within = replace(picks, arrival=picks.arrival - start), allowed
    # Which picks are in reach depends on the focus, so it is found again until they stay the same.
    for _ in range(5):
        used = within
        if not can_locate(picks.take(used)):
            return None
        centre = find_hypocentre(picks.take(used), method, fix_depth, model_sd)
        azimuth, distance = (values[0] for values in picks.seen_from(centre.focus[None]))
        arrives = picks.model.arrives(picks.wave, distance, centre.focus[2])
        within = allowed & arrives & (distance <= (max_distance or np.inf))
        if (within == used).all():
            break
    travel, weight = picks.arrival - centre.origin, np.zeros(len(used))
    residual = np.where(arrives, travel - picks.times(centre.focus[None])[0][0], np.nan)
    weight[used] = centre.weight
    fit = np.array([distance, azimuth, travel, residual, weight])
    return replace(centre, origin=centre.origin + start), fit


def _check_found(
    picks: pd.DataFrame, found: dict[str, Hypocentre | None], max_distance: float | None
) -> None:
    if not any(found.values()):
        name, rows = source_name(picks), name_rows(picks, np.ones(len(picks), bool))
        within = tr(" within --max-distance, in metres", " dentro de --max-distance, en metros")
        reach = within if max_distance else ""
        raise InputError(
            tr(
                f"No event of {name} can be located ({rows}). Each needs picks at three "
                f"stations{reach}, and four picks for a depth.",
                f"No se puede localizar ningún evento de {name} ({rows}). Cada uno necesita "
                f"lecturas en tres estaciones{reach}, y cuatro lecturas para la profundidad.",
            )
        )


def _say_of_picks(
    picks: pd.DataFrame, fit: dict[str, Floats], used: Bools, flat: bool, reach: float | None
) -> None:
    distance, residual, weight = fit["distance"], fit["residual"], fit["weight"]
    cause = tr("their phase does not reach that distance", "su fase no llega a esa distancia")
    warn_unusable(picks, used & np.isfinite(distance) & np.isnan(residual), cause)
    if count := int((used & (weight == 0) & (distance > (reach or np.inf))).sum()):
        note(
            tr(
                f"{count} picks are beyond --max-distance, and are left out.",
                f"Se excluyen {count} lecturas más allá de --max-distance.",
            )
        )
    if (lost := (weight > 0) & (weight < LOST_WEIGHT)).any():
        rows = name_rows(picks, lost, [f"{value:+.2f} s" for value in residual])
        note(
            tr(
                f"These picks fit so badly that they lost their weight: {rows}.",
                f"Estas lecturas ajustan tan mal que perdieron su peso: {rows}.",
            )
        )
    if flat and (far := (weight > 0) & (distance > _FLAT_REACH)).any():
        rows = name_rows(picks, far, [f"{value / 1e3:.0f} km" for value in distance])
        warn(
            tr(
                f"Flat layers hold to some 300 km, and {far.sum()} picks are much farther: {rows}. "
                "Give --max-distance, or --model iasp91.",
                f"Las capas planas valen hasta unos 300 km, y {far.sum()} lecturas están mucho más "
                f"lejos: {rows}. Use --max-distance, o --model iasp91.",
            )
        )


def _under_usual_names(
    picks: pd.DataFrame, event: pd.Series, phase: pd.Series, seconds: Floats
) -> pd.DataFrame:
    """The picks as they were understood, beside the user's own columns."""
    usual = {"event": event, "station": names_of(picks), "phase": phase}
    usual = {
        name: values
        for name, values in usual.items()
        if name not in picks or not station_names(picks[name]).fillna("").equals(values.fillna(""))
    } | {"time_utc": pd.to_datetime(np.round(seconds * 1e6), unit="us", utc=True)}
    table = pd.DataFrame(picks.drop(columns=getattr(picks, "active_geometry_name", None) or []))
    return with_columns(table, usual)
