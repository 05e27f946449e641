"""What a report says of its files and readings: the assumptions, and each occupation's course."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from geogis.core.language import Text, tr
from geogis.reports.page import Block, Heading, Paragraph, Table, literal, new_figure, picture

_ORIGINS = {
    "file": Text("in the file", "según el archivo"),
    "option": Text("given", "indicado"),
    "format": Text("by its format", "por su formato"),
    "assumed": Text("ASSUMED", "SUPUESTO"),
    "gps": Text("the meter's GPS", "GPS del gravímetro"),
    "typed": Text("typed into the meter", "tecleada en el gravímetro"),
    "header": Text("one for the survey", "una para todo el archivo"),
    "list": Text("stations or fixed values", "estaciones o valores fijos"),
}
_REASONS = {
    "tilt": Text("tilt", "inclinación"),
    "scatter": Text("scatter", "dispersión"),
    "duration": Text("duration", "duración"),
    "settling": Text("settling", "estabilización"),
    "outlier": Text("far from the others", "lejos de las demás"),
    "verdict": Text("verdict", "veredicto"),
}
_ACROSS, _PER_FIGURE, _MOST_OCCUPATIONS = 6, 60, 300
_LEAST_REACH = 0.01  # mGal
_BLUE, _RED, _GREY = "#1f5fa8", "#c8321e", "#c9d1da"


def assumption_blocks(assumptions: pd.DataFrame) -> list[Block]:
    def said(values: list[str], origin: str) -> list[str]:
        pairs = zip(values, assumptions[origin], strict=True)
        return [f"{value} ({_ORIGINS[why]})" if why in _ORIGINS else value for value, why in pairs]

    none = tr("none", "no hay")
    clocks = [
        tr("each time's own", "el de cada hora") if np.isnan(hours) else f"UTC{hours:+g}"
        for hours in assumptions["utc_offset"]
    ]
    tides = [tr("yes", "sí") if one else "no" for one in assumptions["tide_included"]]
    heights = [
        none if np.isnan(low) else f"{low:.3f}" if low == high else f"{low:.3f}–{high:.3f}"
        for low, high in assumptions[["lowest", "highest"]].to_numpy()
    ]
    table = {
        tr("File", "Archivo"): assumptions["file"],
        tr("Meter", "Gravímetro"): said(list(assumptions["meter"]), "meter_from"),
        tr("Clock", "Reloj"): said(clocks, "clock_from"),
        tr("Tide in its values", "Marea en sus valores"): said(tides, "tide_from"),
        tr("Sensor height in the file (m)", "Altura del sensor en el archivo (m)"): heights,
        tr("Positions", "Posiciones"): [
            str(_ORIGINS.get(why, none)) for why in assumptions["position_from"]
        ],
        tr("Test", "Control"): assumptions["check"],
    }
    text = tr(
        "With no sensor height, or zero, a reading is taken to be at the station's mark.",
        "Sin altura del sensor, o con cero, la lectura se toma como hecha en la marca.",
    )
    heading = Heading(tr("Files and assumptions", "Archivos y supuestos"))
    return [heading, Table(pd.DataFrame(table)), Paragraph(text)]


def reading_blocks(readings: pd.DataFrame) -> list[Block]:
    """The readings that were left out, and a plot of each occupation that has several."""
    blocks: list[Block] = []
    if len(out := readings[~readings["used"] & (readings["reason"] != "settling")]):
        tilt, scatter = tr("Tilt (″)", "Inclinación (″)"), tr("Scatter (mGal)", "Dispersión (mGal)")
        table = {
            tr("Station", "Estación"): out["station"],
            tr("Time (UTC)", "Hora (UTC)"): out["time"].dt.strftime("%Y-%m-%d\u00a0%H:%M:%S"),
            tr("Reason", "Motivo"): [str(_REASONS[reason]) for reason in out["reason"]],
            tilt: np.hypot(out["tilt_x"], out["tilt_y"]),
            scatter: out["scatter"],
            tr("File and line", "Archivo y línea"): out["source"],
        }
        heading = Heading(tr("Readings left out", "Lecturas excluidas"))
        blocks += [heading, Table(pd.DataFrame(table), {tilt: 0})]
    groups = readings.groupby("occupation")
    spread = (groups["departure"].max() - groups["departure"].min())[groups.size() > 1]
    shown = [groups.get_group(at) for at in sorted(spread.nlargest(_MOST_OCCUPATIONS).index)]
    caption = tr(
        "Each reading less its occupation's mean, against time. Under the station and the hour "
        "(UTC) are the panel's reach in µGal and its minutes. Crosses are left out.",
        "Cada lectura menos la media de su ocupación, según el tiempo. Bajo la estación y la hora "
        "(UTC) van el alcance del panel en µGal y sus minutos. Las cruces se excluyen.",
    )
    if len(spread) > len(shown):
        caption += tr(
            f" These are the {len(shown)} occupations that spread most.",
            f" Son las {len(shown)} ocupaciones más dispersas.",
        )
    blocks += [Heading(tr("Occupations", "Ocupaciones"))] * bool(shown)
    for start in range(0, len(shown), _PER_FIGURE):
        blocks.append(picture(occupation_figure(shown[start : start + _PER_FIGURE]), caption))
    return blocks


def occupation_figure(occupations: list[pd.DataFrame]) -> Figure:
    """The panels share one pair of axes, which is many times faster than a pair for each."""
    rows = -(-len(occupations) // _ACROSS)
    figure = new_figure(9, 0.1 + 0.85 * rows)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _ACROSS), ylim=(rows, 0))
    axes.set_axis_off()
    lines, points = [], []
    for at, own in enumerate(occupations):
        top, left = divmod(at, _ACROSS)
        minutes = (own["time"] - own["time"].iloc[0]).dt.total_seconds().to_numpy() / 60
        reach = max(_LEAST_REACH, own["departure"].abs().max())
        x = left + 0.07 + 0.86 * minutes / max(minutes[-1], 1e-9)
        points.append(np.array([x, top + 0.65 - 0.27 * own["departure"] / reach, own["used"]]))
        corners = [(0.03, 0.65), (0.97, 0.65), (0.97, 0.97), (0.03, 0.97), (0.03, 0.33)]
        lines.append(np.add([*corners, (0.97, 0.33), (0.97, 0.65)], (left, top)))
        title = f"{own['station'].iloc[0][:12]} · {own['time'].iloc[0]:%m-%d %H:%M}"
        text = literal(f"{title}\n±{1000 * reach:.0f} µGal · {minutes[-1]:.0f} min")
        axes.text(left + 0.03, top + 0.31, text, fontsize=7, va="bottom", linespacing=1.0)
    axes.add_collection(LineCollection(lines, colors=_GREY, linewidths=0.7))
    x, y, used = np.concatenate(points, axis=1)
    axes.plot(x[used > 0], y[used > 0], ".", color=_BLUE, markersize=3)
    axes.plot(x[used == 0], y[used == 0], "x", color=_RED, markersize=4)
    return figure
