"""The reports of moveout, interval velocities and time to depth."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from geogis.core.colours import RAMPS
from geogis.core.language import tr
from geogis.core.messages import silenced
from geogis.other_methods.seismic.moveout import FLAGS, Moveout
from geogis.other_methods.seismic.time_to_depth import DepthConversion
from geogis.other_methods.seismic.two_way_times import (
    functions_in,
    is_layer,
    place_column,
    rows_of_each,
)
from geogis.reports.maps import map_figure, plot_map
from geogis.reports.page import (
    Block,
    Bullets,
    Heading,
    Paragraph,
    Picture,
    Table,
    literal,
    new_figure,
    picture,
)
from geogis.spatial.grid import Grid
from geogis.spatial.points import point_xy
from geogis.tables.columns import station_names

_MOST_GATHERS, _MOST_CURVES = 4, 10
_GOOD, _FLAGGED = "#1f5f9e", "#c8442c"


def _spaced(count: int, most: int) -> list[int]:
    return sorted({round(at) for at in np.linspace(0, count - 1, min(count, most))})


def _time_axis(axes: Axes) -> None:
    axes.set_ylabel(tr("Two-way time (s)", "Tiempo doble (s)"))
    axes.set_ylim(max(axes.get_ylim()), 0)


def _steps(axes: Axes, rows: pd.DataFrame, **style: object) -> None:
    rows = rows[rows["interval_velocity"].notna()].sort_values("twt")
    if len(rows):
        edges = np.r_[0, rows["twt"]]
        velocity = rows["interval_velocity"].to_numpy()
        axes.plot(np.repeat(velocity, 2), np.repeat(edges, 2)[1:-1], **style)  # type: ignore[arg-type]


def moveout_blocks(found: Moveout) -> list[Block]:
    events, picks = found.events, found.picks
    names = list(events["gather"].unique()) if "gather" in events else [None]
    pictures = []
    for at in _spaced(len(names), _MOST_GATHERS):
        if (name := names[at]) is None:
            pictures.append(_gather(events, picks, ""))
        else:
            own = events[events["gather"] == name], picks[station_names(picks["gather"]) == name]
            pictures.append(_gather(*own, name))
    limits = tr(
        "The errors (±, one standard deviation) come from the scatter of the picks. The depths "
        "assume level layers, and offsets shorter than the depth. Real velocities can fall, so a "
        "flag is only a doubt: to accept an event, write 'keep' in a column 'verdict' of "
        "its picks.",
        "Los errores (±, un desvío estándar) surgen de la dispersión de los tiempos. Las "
        "profundidades suponen capas horizontales, y distancias menores que la profundidad. La "
        "velocidad real puede bajar, así que una marca es solo una duda: para aceptar un evento, "
        "escriba 'usar' en una columna 'veredicto' de sus tiempos.",
    )
    meanings = [
        tr(f"{flag}: events that {cause}.", f"{flag}: eventos que {cause}.")
        for flag, cause in FLAGS.items()
        if (events["flag"] == flag).any()
    ]
    heading = Heading(tr("Events", "Eventos"))
    return [*pictures, heading, _events(events), Bullets(meanings), Paragraph(limits)]


def _gather(events: pd.DataFrame, picks: pd.DataFrame, name: str) -> Picture:
    figure, of_event = new_figure(9, 6), station_names(picks["event"])
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    for event, suspect in zip(events["event"], events["suspect"], strict=True):
        own = picks[(of_event == event) & picks["computed"].notna()].sort_values("offset")
        if len(own):
            colour, x, fit = _FLAGGED if suspect else _GOOD, own["offset"], own["computed"]
            left.plot(x, fit + own["residual"], ".", color=colour, markersize=3)
            left.plot(x, fit, color=colour, linewidth=0.7)
            left.annotate(f" {literal(event)}", (x.iloc[-1], fit.iloc[-1]), va="center", size=8)
    for suspect, colour, label in (
        (False, _GOOD, tr("accepted", "aceptado")),
        (True, _FLAGGED, tr("flagged", "marcado")),
    ):
        own = events[events["suspect"] == suspect]
        right.plot(own["velocity"], own["twt"], "o", color=colour, markersize=4, label=label)
        reach = 2 * own["velocity_sd"]
        right.hlines(own["twt"], own["velocity"] - reach, own["velocity"] + reach, color=colour)
    _steps(right, events, color="0.3", linewidth=1, label=tr("interval", "de intervalo"))
    left.set(xlabel=tr("Offset (m)", "Distancia al tiro (m)"), title=literal(name))
    left.margins(x=0.08)
    right.set_xlabel(tr("Velocity (m/s)", "Velocidad (m/s)"))
    _time_axis(left)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    caption = tr(
        "Picks with their fits, and velocities with two standard deviations on each side.",
        "Tiempos con su ajuste, y velocidades con dos desvíos estándar a cada lado.",
    )
    return picture(figure, caption)


def _events(events: pd.DataFrame) -> Table:
    headers = {
        "gather": (tr("Gather", "Registro"), 0),
        "event": (tr("Event", "Evento"), 0),
        "twt": (tr("Time (s)", "Tiempo (s)"), 4),
        "velocity": (tr("Velocity (m/s)", "Velocidad (m/s)"), 0),
        "velocity_sd": ("± (m/s)", 0),
        "dip": (tr("Dip (°)", "Buzamiento (°)"), 1),
        "rms": ("rms (s)", 4),
        "interval_velocity": (tr("Interval (m/s)", "De intervalo (m/s)"), 0),
        "depth": (tr("Depth (m)", "Profundidad (m)"), 1),
        "depth_sd": ("± (m)", 1),
        "flag": (tr("Flag", "Marca"), 0),
    }
    return _table(events, headers)


def _table(rows: pd.DataFrame, headers: dict[str, tuple[str, int]]) -> Table:
    columns = {label: rows[name] for name, (label, _) in headers.items() if name in rows}
    return Table(pd.DataFrame(columns), dict(headers.values()))


def interval_blocks(table: pd.DataFrame) -> list[Block]:
    rows, figure = table[table["depth"].notna() | (table["flag"] != "")], new_figure(9, 6)
    place = place_column(rows)
    with silenced():
        functions = rows_of_each(functions_in(rows, place))
    left, right = figure.subplots(1, 2, sharey=True)
    shown = _spaced(len(functions), _MOST_CURVES)
    for number, at in enumerate(shown):
        own, colour = rows.iloc[functions[at]].sort_values("twt"), colormaps["tab10"](number)
        label = literal(own[place].iloc[0]) if place else str(at + 1)
        left.plot(own["rms_velocity"], own["twt"], ":", color=colour, linewidth=1.2)
        _steps(left, own, color=colour, linewidth=0.9)
        flagged, own = own[own["flag"] != ""], own[own["depth"].notna()]
        left.plot(flagged["rms_velocity"], flagged["twt"], "x", color=_FLAGGED)
        right.plot(own["depth"], own["twt"], ".-", color=colour, linewidth=0.9, label=label)
    left.set_xlabel(tr("Velocity (m/s)", "Velocidad (m/s)"))
    right.set_xlabel(tr("Depth (m)", "Profundidad (m)"))
    _time_axis(left)
    if len(shown) > 1:
        right.legend(title=tr("Station", "Estación"), frameon=False, loc="upper right")
    caption = tr(
        f"Rms velocities (dotted), interval velocities (steps) and depths, at {len(shown)} of "
        f"{len(functions)} stations. Crosses are flagged rows.",
        f"Velocidades rms (punteadas), de intervalo (escalones) y profundidades, en {len(shown)} "
        f"de {len(functions)} estaciones. Las cruces son filas marcadas.",
    )
    return [picture(figure, caption)]


def depth_blocks(found: DepthConversion) -> list[Block]:
    blocks: list[Block] = [*_depth_map(found.depth), _model(found.curves)]
    if found.misties is not None:
        headers = {
            place_column(found.misties) or "station": (tr("Well", "Pozo"), 0),
            "seismic_depth": (tr("Seismic depth (m)", "Profundidad sísmica (m)"), 1),
            "mistie": (tr("Seismic less drilled (m)", "Sísmica menos perforada (m)"), 1),
            "mistie_sd": ("± (m)", 1),
        }
        blocks += [Heading(tr("Misties", "Diferencias con pozos")), _table(found.misties, headers)]
    return blocks


def _depth_map(depth: Grid | pd.DataFrame) -> list[Picture]:
    title, caption = tr("Depth", "Profundidad"), tr("The horizon.", "El horizonte.")
    if getattr(depth, "crs", None) is None:
        return []
    if isinstance(depth, Grid):
        return [picture(plot_map(depth, title, style="magnitude"), caption)]
    if not is_layer(depth) or not np.ptp(depth.total_bounds.reshape(2, 2), axis=0).min() > 0:
        return []
    figure, axes = map_figure(tuple(depth.total_bounds), depth.crs, f"{title} (m)", margin=0.08)
    size = float(np.clip(20_000 / len(depth), 2, 60))
    dots = axes.scatter(*point_xy(depth), size, depth["depth"], cmap=RAMPS["magnitude"], lw=0)
    axes.set_facecolor("#e6e6e6")
    figure.colorbar(dots, axes.inset_axes((1.03, 0.1, 0.03, 0.8)))
    return [picture(figure, caption)]


def _model(curves: pd.DataFrame) -> Picture:
    figure, count = new_figure(6, 4.5), int(curves["curve"].max())
    axes, shown = figure.subplots(), _spaced(count, _MOST_CURVES)
    for at in shown:
        own = curves[curves["curve"] == at + 1]
        axes.plot(own["depth"], own["twt"], linewidth=1)
    axes.set_xlabel(tr("Depth below the seismic datum (m)", "Profundidad bajo el plano (m)"))
    _time_axis(axes)
    caption = tr(
        f"The velocity model, at {len(shown)} of {count} stations.",
        f"El modelo de velocidades, en {len(shown)} de {count} estaciones.",
    )
    return picture(figure, caption)
