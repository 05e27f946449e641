"""The figures of a network: its map, its drift curves and its residuals."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.reports.maps import map_figure
from geogis.reports.page import literal, new_figure
from geogis.spatial.points import point_xy

MOST_LOOPS = 24

_MOST_LABELS = 60
_BLUE, _RED, _GREY = "#1f5fa8", "#c8321e", "#8793a0"


def network_map(
    stations: gpd.GeoDataFrame, ties: gpd.GeoDataFrame, title: str, field: str
) -> Figure:
    """Ties as lines, and stations coloured by their error, which is in ``field``."""
    figure, axes = map_figure(tuple(stations.total_bounds), stations.crs, title, margin=0.1)
    lines = shapely.get_coordinates(ties.geometry.array).reshape(-1, 2, 2)
    many = len(stations) > 300
    axes.add_collection(LineCollection(list(lines), colors=_GREY, linewidths=0.3 if many else 0.9))
    x, y = point_xy(stations)
    size = 6 if many else 30
    errors = stations[field].to_numpy(float)
    dots = axes.scatter(x, y, size, errors, cmap="viridis", vmin=0, zorder=3)
    figure.colorbar(dots, shrink=0.7, label=tr("Standard error (mGal)", "Error estándar (mGal)"))
    for column, label, marker, edge, face in (
        ("fixed", tr("fixed", "fija"), "^", "black", "white"),
        ("suspect", tr("suspect", "dudosa"), "o", _RED, "none"),
    ):
        if column in stations and (marked := stations[column].to_numpy(bool)).any():
            style: dict[str, Any] = {
                "marker": marker,
                "edgecolors": edge,
                "facecolors": face,
                "label": label,
            }
            axes.scatter(x[marked], y[marked], 80, zorder=4, **style)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="lower left", ncols=2, frameon=False, fontsize=8)
    first = np.argsort(~stations["fixed"].to_numpy(bool), kind="stable")
    shown = first if len(stations) <= _MOST_LABELS else first[: min(stations["fixed"].sum(), 20)]
    label_points(axes, x[shown], y[shown], stations["station"].iloc[shown])
    return figure


def label_points(axes: Axes, x: Floats, y: Floats, names: pd.Series) -> None:
    """In order, leaving out a name that would print over an earlier one."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    taken: list[tuple[float, float]] = []
    for across, up, name in zip(x, y, names, strict=True):
        spot = (across - west) / (east - west), (up - south) / (north - south)
        if np.isfinite(spot).all() and not any(
            abs(spot[0] - a) < 0.14 and abs(spot[1] - b) < 0.02 for a, b in taken
        ):
            taken.append(spot)
            side = -1 if spot[0] > 0.87 else 1
            axes.annotate(
                literal(name[:30]),
                (across, up),
                (6 * side, 4),
                textcoords="offset points",
                fontsize=8,
                ha="left" if side > 0 else "right",
            )


def drift_figure(occupations: pd.DataFrame) -> Figure | None:
    """A panel for each loop; of many, those that fit worst."""
    misfit = (occupations["left"] - occupations["drift"]).abs()
    groups = misfit.groupby([occupations["meter"], occupations["loop"]], sort=False)
    worst = groups.max()[groups.size() > 1].nlargest(MOST_LOOPS).index
    loops = [occupations.iloc[rows] for key, rows in groups.indices.items() if key in worst]
    if not loops:
        return None
    columns = min(len(loops), 2 if len(loops) < 5 else 3 if len(loops) < 13 else 4)
    rows = math.ceil(len(loops) / columns)
    figure = new_figure(9, 0.6 + rows * (1.45 if columns == 4 else 2.3))
    for number, loop in enumerate(sorted(loops, key=lambda one: one.index[0]), 1):
        _drift_panel(figure.add_subplot(rows, columns, number), loop)
    figure.supxlabel(tr("Hours from the loop's start", "Horas desde el inicio"), fontsize=10)
    figure.supylabel("mGal", fontsize=10)
    return figure


def _drift_panel(axes: Axes, loop: pd.DataFrame) -> None:
    hours = (loop["time"] - loop["time"].iloc[0]).dt.total_seconds() / 3600
    kept, first = ~loop["rejected"], loop.iloc[0]
    # A tare is taken out, since it would flatten the curve too.
    loop = loop.assign(drift=loop["drift"] - loop["tares"], left=loop["left"] - loop["tares"])
    steps = loop["tares"].dropna().diff()
    for at, size in steps[steps.abs() > 0].items():
        axes.axvline(hours[at], color=_RED, linestyle=":", linewidth=1)
        place = axes.get_xaxis_transform()
        axes.text(
            hours[at], 0.97, f"{size:+.3f} ", c=_RED, size=7, ha="right", va="top", transform=place
        )
    axes.plot(hours, loop["drift"], color=_GREY, linewidth=1.2)
    axes.plot(hours[kept], loop["left"][kept], ".", color=_BLUE, markersize=5)
    # A blunder is shown at the edge, so that it does not flatten the curve.
    low, high = axes.get_ylim()
    low, high = min(low, (low + high) / 2 - 0.005), max(high, (low + high) / 2 + 0.005)
    axes.set_ylim(low, high)
    crosses = hours[~kept], loop["left"][~kept].clip(low, high)
    axes.plot(*crosses, "x", color=_RED, clip_on=False, in_layout=False)
    title = f"{first['meter'][:16]} · {first['loop'][:10]} · {first['time']:%Y-%m-%d}"
    axes.set_title(literal(title), fontsize=8, loc="left")
    axes.tick_params(labelsize=7)


def residual_figure(tau: Floats) -> Figure:
    figure = new_figure(7, 3.4)
    axes, reach = figure.add_subplot(), max(4.0, math.ceil(np.abs(tau).max()))
    edges = np.linspace(-reach, reach, 17 if len(tau) < 1000 else 33)
    axes.hist(
        tau, edges.tolist(), color=_BLUE, edgecolor="white", label=tr("observed", "observados")
    )
    x = np.linspace(-reach, reach, 200)
    expected = len(tau) * (edges[1] - edges[0]) * np.exp(-(x**2) / 2) / math.sqrt(2 * math.pi)
    axes.plot(x, expected, color=_RED, label=tr("normal curve", "curva normal"))
    axes.set_xlabel(tr("Residual over its standard error", "Residuo sobre su error estándar"))
    axes.set_ylabel(tr("Observations", "Observaciones"))
    axes.legend(frameon=False)
    return figure
