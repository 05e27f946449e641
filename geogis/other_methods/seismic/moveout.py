"""Velocities, dips and depths from picked reflections, and the events that are not reflections."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.seismic.dix import COLUMNS, FASTEST_INTERVAL, dix, squared_interval
from geogis.other_methods.seismic.hyperbola import Event, fit_event, is_split
from geogis.other_methods.seismic.options import GATHER, Gather
from geogis.other_methods.seismic.quantities import (
    SLOWEST,
    deviations,
    optional_column,
    pick_weights,
    possible_velocities,
    quantity,
    unit_in,
    with_names,
)
from geogis.other_methods.seismic.refraction import SHOT_NAMES
from geogis.other_methods.seismic.statics import statics_of
from geogis.other_methods.seismic.two_way_times import CDP_NAMES, check_seconds, rows_of_each
from geogis.tables.columns import require_column, station_names, with_columns, with_index_columns
from geogis.tables.options import DurationUnit, LengthUnit
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.selection import left_out, verdicts
from geogis.tables.units import DURATION_UNITS, LENGTH_UNITS

EVENT_NAMES = ("evento", "reflection", "reflector", "reflejo", "reflexion", "horizon", "horizonte")
RECORD_NAMES = ("record", "registro", "ffid", "sismograma")
_OFFSET = ("distance", "distancia", "desplazamiento")
_LEAST_FALL = 0.002  # Of the velocity: less is rounding.
FLAGS = {
    "few picks": Text(
        "have too few offsets: three are needed, or four with a dip",
        "tienen muy pocas distancias: hacen falta tres, o cuatro con buzamiento",
    ),
    "straight": Text(
        "are straight, as a direct wave, a refraction or noise is",
        "son rectos, como una onda directa, una refracción o un ruido",
    ),
    "wrong curve": Text("curve the wrong way", "se curvan al revés"),
    "short spread": Text(
        "have too little moveout to tell a hyperbola from a line, and need longer offsets",
        "tienen muy poca curvatura para distinguirlos de una recta, y necesitan más distancia",
    ),
    "statics": Text(
        "show the statics exaggerated, as a multiple in the weathered layer does",
        "muestran las estáticas exageradas, como una múltiple en la capa meteorizada",
    ),
    "multiple": Text(
        "are slower than a reflection above them, and may be multiples",
        "son más lentos que una reflexión anterior, y pueden ser múltiples",
    ),
    "too fast": Text(
        "need an interval velocity above 7000 m/s", "exigen más de 7000 m/s en su intervalo"
    ),
    "impossible": Text(
        "give no possible velocity or dip", "no dan una velocidad o un buzamiento posibles"
    ),
}


@dataclass(frozen=True, repr=False)
class Moveout(Summarised):
    """The result of :func:`fit_moveout`. Times are in seconds and lengths in metres.

    Attributes
    ----------
    events : DataFrame
        One row for each, in order of time: ``twt``, ``velocity`` and ``dip`` (degrees, positive
        where it deepens toward positive offsets), each with its ``_sd``; ``rms``; ``flag``; and
        ``interval_velocity`` and ``depth`` of those accepted. The others are ``suspect``. For a
        ``straight`` event, ``twt`` and ``velocity`` are those of the line.
    picks : DataFrame
        Every pick, with the ``computed`` time and the ``residual``, both after any ``static``.
    """

    events: pd.DataFrame
    picks: pd.DataFrame


def fit_moveout(
    picks: pd.DataFrame,
    *,
    gather: Gather = GATHER,
    statics: pd.DataFrame | None = None,
    shot_statics: pd.DataFrame | None = None,
    event: str | None = None,
    offset: str | None = None,
    travel_time: str | None = None,
    time_unit: DurationUnit | None = None,
    offset_unit: LengthUnit | None = None,
) -> Moveout:
    """Fit a hyperbola to each picked event, flag those that are no reflections, and find depths.

    The times follow t² = t₀² + 2 t₀ x sin θ/V + x²/V². The dip θ is fitted only to split shot
    records. An event is flagged if it is straight, curved the wrong way, slower than the last
    accepted one, or shows the statics exaggerated (Hernández Moedano 1961-62). The others give
    interval velocities and depths (Dix 1955).

    Parameters
    ----------
    picks : DataFrame
        ``event``, signed ``offset`` in metres and ``travel_time`` in seconds; perhaps ``gather``
        and ``travel_time_sd``. An event with the ``verdict`` ``keep`` on all its picks is accepted
        whatever its flag, if it has a velocity.
    gather : str
        ``"shot"`` for shot records, or ``"midpoint"`` for common midpoints.
    statics, shot_statics : DataFrame or None
        Tables with the ``static`` in seconds of each ``station`` and each ``shot`` of the picks, as
        :func:`refraction_delays` gives them. They are added to the times.
    event, offset, travel_time : str or None
        The columns, if their names are not usual ones.
    time_unit : str or None
        The unit of the times, ``"s"`` or ``"ms"``, if their header does not state it.
    offset_unit : str or None
        The unit of the offsets, such as ``"m"`` or ``"ft"``, if their header does not state it.

    Returns
    -------
    moveout : Moveout
        Its ``events`` have ``twt`` (s), ``velocity`` and ``interval_velocity`` (m/s), ``dip``
        (degrees), ``depth`` (m) and ``flag``. Its ``picks`` have the ``computed`` time and the
        ``residual``, in seconds.

    Examples
    --------
    This reflector lies 1000 m from the shot, dips by 10°, and is under rock of 2500 m/s.

    >>> import pandas as pd
    >>> import geogis
    >>> picks = pd.DataFrame({"event": "A", "offset": [-720, -360, 0, 360, 720]})
    >>> picks["travel_time"] = [0.80183, 0.78786, 0.80000, 0.83710, 0.89608]
    >>> found = geogis.fit_moveout(picks).events
    >>> found[["velocity", "dip", "depth"]].round().to_numpy().tolist()
    [[2500.0, 10.0, 1000.0]]
    """
    check_choice("gather", gather, Gather)
    picks = with_index_columns(picks)
    columns = {"event": require_column(picks, "event", event, aliases=EVENT_NAMES)}
    if record := _gather_column(picks, gather):
        columns = {"gather": record} | columns
    names = pd.DataFrame({role: station_names(picks[c]).to_numpy() for role, c in columns.items()})
    numbers = np.array(names.groupby(list(names), sort=False).ngroup().fillna(-1), int)
    cause = tr("they name no event or gather", "no indican su evento o su registro")
    warn_unusable(picks, numbers < 0, cause)
    distances = require_column(picks, "offset", offset, aliases=_OFFSET)
    x = quantity(picks, distances, LENGTH_UNITS, offset_unit, option="offset_unit")
    column = require_column(picks, "travel_time", travel_time)
    time = quantity(picks, column, DURATION_UNITS, time_unit)
    check_seconds(picks, column, time)
    unit = unit_in(column, DURATION_UNITS, time_unit)
    weight, stated = pick_weights(deviations(picks, "travel_time_sd", DURATION_UNITS, unit))
    at_detector, at_shot = statics_of(picks, statics, shot_statics, record, gather)
    static = at_detector + at_shot
    early = (time <= 0) | (time + static <= 0)
    cause = tr(f"'{column}' is not above zero", f"'{column}' no es mayor que cero")
    warn_unusable(picks, early, cause, picks[column].to_numpy())
    time = time + static
    usable, groups = np.isfinite(x + time) & ~early & ~left_out(picks), rows_of_each(numbers)
    used = [rows[usable[rows]] for rows in groups]
    dipping = [gather == "shot" and len(rows) > 0 and is_split(x[rows]) for rows in used]
    fits = [
        fit_event(x[rows], time[rows], weight[rows], stated, at_detector[rows], dips)
        for rows, dips in zip(used, dipping, strict=True)
    ]
    events = names.iloc[[rows[0] for rows in groups]].reset_index(drop=True)
    events, computed = _events(picks, column, events, fits, used, time)
    kept = verdicts(picks)[0]
    events = _with_depths(events, np.array([kept[rows].all() for rows in used]))
    _tell(events, gather)
    results = {"computed": computed, "residual": time - computed}
    if statics is None:
        events = events.drop(columns=["statics_factor", "statics_factor_sd"])
    if statics is not None or shot_statics is not None:
        results = {"static": static} | results
    if (
        distances != "offset"
        or offset_unit not in (None, "m")
        or picks[distances].dtype.kind == "O"
    ):
        results = {"offset": x} | results
    return Moveout(events, with_columns(with_names(picks, **columns), results))


def _gather_column(picks: pd.DataFrame, gather: Gather) -> str | None:
    """Picks may carry both their shot and their midpoint."""
    shots, midpoints = ("shot", *SHOT_NAMES), CDP_NAMES
    own = optional_column(
        picks, "gather", (*RECORD_NAMES, *shots) if gather == "shot" else midpoints
    )
    if own is None and gather == "shot":
        return optional_column(picks, "gather", midpoints)
    return own or optional_column(picks, "gather", RECORD_NAMES)


def _events(
    picks: pd.DataFrame,
    column: str,
    names: pd.DataFrame,
    fits: list[Event],
    used: list[Ints],
    time: Floats,
) -> tuple[pd.DataFrame, Floats]:
    """The table of the fits, and each pick's computed time."""
    if all(fit.flag == "few picks" for fit in fits):
        name, which, cause = source_name(picks), listing(_labels(names)), FLAGS["few picks"]
        raise InputError(
            tr(f"All the events of {name} {cause}", f"Todos los eventos de {name} {cause}")
            + f" ({which})."
        )
    computed, velocity = np.full((2, len(picks)), np.nan)
    for fit, rows in zip(fits, used, strict=True):
        computed[rows] = fit.computed
        velocity[rows] = fit.velocity if fit.flag == "" or fit.velocity < SLOWEST else np.nan
    way_out = tr(
        "Give the units with --time-unit and --offset-unit.",
        "Indique las unidades con --time-unit y --offset-unit.",
    )
    possible = possible_velocities(picks, column, velocity, way_out)
    table = pd.DataFrame([asdict(fit) for fit in fits]).drop(columns="computed")
    flag = np.where([possible[rows].all() for rows in used], table.pop("flag"), "impossible")
    rms = [np.sqrt(np.mean((time - computed)[rows] ** 2)) if len(rows) else np.nan for rows in used]
    table = table.assign(rms=rms, picks=[len(rows) for rows in used], flag=flag)
    return pd.concat([names, table], axis=1), computed


def _with_depths(events: pd.DataFrame, kept: Bools) -> pd.DataFrame:
    """Go down each gather, and test each event against the last one accepted."""
    twt, twt_sd, velocity, sd, covariance = (
        events[name].to_numpy(float)
        for name in ("twt", "twt_sd", "velocity", "velocity_sd", "covariance")
    )
    flag, order = np.array(events["flag"], object), list[int]()
    results = {name: np.full(len(events), np.nan) for name in COLUMNS}
    gathers = pd.factorize(events["gather"])[0] if "gather" in events else np.zeros(len(twt), int)
    for rows in rows_of_each(gathers):
        accepted, above, above_sd = list[int](), (0.0, 0.0), 0.0
        for row in rows[np.argsort(twt[rows], kind="stable")]:
            order.append(row)
            squared = squared_interval(above, (twt[row], velocity[row]))
            fall = max(2 * np.hypot(sd[row], above_sd), _LEAST_FALL * above[1])
            real = squared >= SLOWEST**2 and flag[row] not in ("straight", "impossible")
            if not flag[row] and above[1] - velocity[row] > fall:
                flag[row] = "multiple"
            elif not flag[row] and not real:
                flag[row] = "impossible"
            elif not flag[row] and squared > FASTEST_INTERVAL**2:
                flag[row] = "too fast"
            if real and (kept[row] or not flag[row]):
                accepted.append(row)
                above, above_sd = (twt[row], velocity[row]), sd[row]
        if accepted:
            found = dix(*(v[accepted] for v in (twt, velocity, twt_sd, sd, covariance)))
            for name, values in found.items():
                results[name][accepted] = values
    events = events.assign(flag=flag, suspect=np.isnan(results["depth"]), **results)
    return events.drop(columns="covariance").iloc[order].reset_index(drop=True)


def _labels(events: pd.DataFrame) -> list[str]:
    names = events[[role for role in ("gather", "event") if role in events]]
    return ["/".join(row) for row in names.to_numpy()]


def _tell(events: pd.DataFrame, gather: Gather) -> None:
    for flag, cause in FLAGS.items():
        if len(own := events[events["suspect"] & (events["flag"] == flag)]):
            names = listing(_labels(own), 12)
            warn(
                tr(
                    f"These events {cause}. They get no depth: {names}.",
                    f"Estos eventos {cause}. Quedan sin profundidad: {names}.",
                )
            )
    accepted = events[~events["suspect"]]
    if gather == "shot" and len(level := accepted[accepted["dip"].isna()]):
        names = listing(_labels(level))
        note(
            tr(
                f"These events lie on one side of the shot, and are taken as level: {names}. Any "
                "dip passes for velocity.",
                f"Estos eventos están a un solo lado del tiro, y se toman como horizontales: "
                f"{names}. Todo buzamiento pasa por velocidad.",
            )
        )
    note(
        tr(
            f"{len(accepted)} of {len(events)} events are accepted as reflections.",
            f"Se aceptan como reflexiones {len(accepted)} de {len(events)} eventos.",
        )
    )
