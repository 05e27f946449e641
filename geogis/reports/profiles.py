"""Draw a profile as stacked panels over one distance axis."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from geogis.core.arrays import Floats
from geogis.core.columns import (
    GRAVITY_UNITS,
    LENGTH_UNITS,
    list_columns,
    measured,
    named_column,
    numbers,
    require_column,
)
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.names import matches
from geogis.core.rows import source_name
from geogis.core.used import used
from geogis.reports.figures import literal, new_figure

GROUND, GROUND_LINE = "#e3d7c3", "#7a5c34"

_LABELS = {
    "height": Text("Height (m)", "Cota (m)"),
    "free_air": Text("Free air (mGal)", "Aire libre (mGal)"),
    "bouguer": Text("Bouguer (mGal)", "Bouguer (mGal)"),
    "complete_bouguer": Text("Complete Bouguer (mGal)", "Bouguer completa (mGal)"),
    "isostatic": Text("Isostatic (mGal)", "Isostática (mGal)"),
    "gravity": Text("Gravity (mGal)", "Gravedad (mGal)"),
}
_COLOURS = ("#1f6fb2", "#b2352a", "#3b8a4e", "#7a4fa3")


def plot_profile(profile: pd.DataFrame, title: str = "", *, value: Sequence[str] = ()) -> Figure:
    """A matplotlib figure with one panel per column, against ``distance``.

    Parameters
    ----------
    profile
        From :func:`station_profile` or :func:`raster_profile`.
    value
        The columns to draw under the height. By default the anomalies, or the sampled rasters.
    """
    distance = measured(profile, require_column(profile, "distance"), LENGTH_UNITS)
    panels, order = (
        _panels(profile, [value] if isinstance(value, str) else value),
        distance.argsort(),
    )
    figure = new_figure(9.5, 0.9 + 1.9 * len(panels))
    stack = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    stations = "offset" in profile
    for number, (axes, (label, values, is_height)) in enumerate(zip(stack, panels, strict=True)):
        colour = GROUND_LINE if is_height else _COLOURS[(number - 1) % len(_COLOURS)]
        _panel(axes, distance[order], values[order], colour, stations, is_height)
        axes.set_ylabel(literal(label), fontsize=9)
    stack[0].set_title(literal(title), fontweight="bold", loc="left")
    distance_axis(stack[-1], distance)
    figure.align_ylabels()
    return figure


def distance_axis(axes: Axes, distance: Floats) -> None:
    divisor, unit = (1000, "km") if np.nanmax(np.abs(distance)) > 5000 else (1, "m")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / divisor:z.10g}"))
    axes.set_xlabel(tr(f"Distance ({unit})", f"Distancia ({unit})"))


def _panels(profile: pd.DataFrame, chosen: Sequence[str]) -> list[tuple[str, Floats, bool]]:
    units = profile.attrs.get("units", {})
    found = {role: matches(profile.columns, role)[:1] for role in _LABELS}
    if converted := used(profile, "height", None):
        found["height"] = [converted]
    roles = {column: role for role, columns in found.items() for column in columns}
    anomalies = [column for column, role in roles.items() if role not in ("height", "gravity")]
    values = [named_column(profile, name, "value") for name in chosen]
    heights = [column for column, role in roles.items() if role == "height"]
    columns = list(dict.fromkeys([*heights, *(values or units or anomalies or roles)]))
    if not columns:
        raise InputError(
            tr(
                f"{source_name(profile)} has no height or anomaly. Name a column with --value. ",
                f"{source_name(profile)} no tiene cota ni anomalía. Indique una columna con "
                "--value. ",
            )
            + list_columns(profile)
        )
    return [
        _known_panel(profile, column, roles[column])
        if column in roles and units.get(column, "") in ("", "m", "mGal")
        else (
            f"{column} ({units[column]})" if units.get(column) else column,
            numbers(profile, column, blank_ok=True),
            False,
        )
        for column in columns
    ]


def _known_panel(profile: pd.DataFrame, column: str, role: str) -> tuple[str, Floats, bool]:
    units = LENGTH_UNITS if role == "height" else GRAVITY_UNITS
    return str(_LABELS[role]), measured(profile, column, units, blank_ok=True), role == "height"


def _panel(
    axes: Axes, distance: Floats, values: Floats, colour: str, stations: bool, ground: bool
) -> None:
    if stations:  # A station without a value is no gap in the ground.
        distance, values = distance[np.isfinite(values)], values[np.isfinite(values)]
    marker = "o" if stations and len(values) < 2000 else ""
    axes.plot(distance, values, color=colour, linewidth=1.0, marker=marker, markersize=2.4)
    limits = axes.get_ylim()
    if ground:
        axes.fill_between(distance, values, limits[0], color=GROUND, linewidth=0)
    else:
        axes.axhline(0, color="#555", linewidth=0.6)
    axes.set_ylim(limits)
    axes.margins(x=0.01)
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    axes.grid(alpha=0.25)
