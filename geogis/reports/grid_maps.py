"""Draw a grid as a map, with its contours and stations."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D, Bbox

from geogis.core.checks import check_choice
from geogis.core.colours import RAMPS, colour_range
from geogis.core.crs import parse_crs
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.points import point_xy
from geogis.reports.figures import literal
from geogis.reports.map_frame import map_figure

_INK = "#20262e"
_MOST_PIXELS = 2000
_MOST_STATIONS = 50_000
# Past this much line per unit of map area (both in map widths), contours hide the colours.
_CROWDED = 110


def plot_map(
    grid: Grid,
    title: str = "",
    *,
    contours: gpd.GeoDataFrame | None = None,
    stations: gpd.GeoDataFrame | None = None,
    style: str = "values",
) -> Figure:
    """A matplotlib figure of the grid, with colour bar, scale bar and coordinate ticks.

    Parameters
    ----------
    contours
        Lines from :func:`contour`. Closed lows get ticks.
    stations
        In the grid's CRS. Those whose ``suspect`` is true are crossed.
    style
        ``"values"``, ``"diverging"`` (centred on zero), ``"magnitude"`` or ``"relief"``.
    """
    check_choice("style", style, RAMPS)
    figure, axes = map_figure(grid.bounds, grid.crs or parse_crs("local"), title, margin=0.015)
    _colours(figure, axes, grid, style)
    if style == "diverging":
        axes.set_facecolor("#dcdcdc")  # White is zero here, so blanks need another colour.
        if contours is not None:
            contours = contours[contours["level"] != 0]  # That line follows the noise.
    if contours is not None and len(contours):
        _contours(axes, contours, grid)
    if stations is not None:
        _stations(figure, axes, stations)
    return figure


def _colours(figure: Figure, axes: Axes, grid: Grid, style: str) -> None:
    step = 1 + max(grid.shape) // _MOST_PIXELS
    values, t = grid.values[::step, ::step], grid.transform
    low, high = colour_range(values, style)
    rows, columns = values.shape
    shift = (1 - step) / 2
    image = axes.imshow(
        values,
        RAMPS[style],
        Normalize(low, high),
        aspect=axes.get_aspect(),
        interpolation="bilinear",
        extent=(shift, shift + columns * step, shift + rows * step, shift),
        transform=Affine2D.from_values(t.a, t.d, t.b, t.e, t.c, t.f) + axes.transData,
    )
    beyond = ("neither", "min", "max", "both")[
        int((values < low).any()) + 2 * int((values > high).any())
    ]
    bar = figure.colorbar(image, axes.inset_axes((1.03, 0.1, 0.03, 0.8)), extend=beyond)
    bar.set_label(literal(grid.unit), fontsize=9)
    bar.ax.ticklabel_format(useOffset=False)
    bar.ax.tick_params(labelsize=8)


def _contours(axes: Axes, lines: gpd.GeoDataFrame, grid: Grid) -> None:
    west, south, east, north = grid.bounds
    size = max(east - west, north - south)
    area = np.isfinite(grid.values).sum() * grid.spacing[0] * grid.spacing[1]
    lengths = shapely.length(lines.geometry.array)
    if lengths.sum() * size / area > _CROWDED:
        lines = lines[lines["is_index"]]
        lengths = shapely.length(lines.geometry.array)
    paths = [shapely.get_coordinates(line) for line in lines.geometry]
    index = lines["is_index"].to_numpy()
    axes.add_collection(
        LineCollection(paths, colors=_INK, linewidths=np.where(index, 0.7, 0.3), alpha=0.75),
        autolim=False,
    )
    _ticks_on_lows(
        axes, lines[lines["closed_low"] & (lengths > size / 25) & (lengths < size / 3)], size
    )
    # Where index lines are few, the others are labelled too.
    long = lengths > size / 7
    _labels(axes, lines[long & index if (long & index).sum() >= 8 else long])


def _ticks_on_lows(axes: Axes, lows: gpd.GeoDataFrame, size: float) -> None:
    ticks = []
    for line in lows.geometry:
        along = np.linspace(0, line.length, max(4, int(line.length / size * 70)), endpoint=False)
        here, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(line, along + step))
            for step in (0, size / 2000)
        )
        inward = (ahead - here)[:, ::-1] * ((-1, 1) if shapely.is_ccw(line) else (1, -1))
        ticks += list(np.stack([here, here + 9 * inward], axis=1))
    axes.add_collection(LineCollection(ticks, colors=_INK, linewidths=0.35), autolim=False)


def _labels(axes: Axes, lines: gpd.GeoDataFrame) -> None:
    if not len(lines):
        return
    longest = lines.iloc[np.argsort(-shapely.length(lines.geometry.array))[:45]]
    groups = dict(list(longest.groupby("level").geometry))
    segments = [[shapely.get_coordinates(line) for line in group] for group in groups.values()]
    limits = axes.get_xlim(), axes.get_ylim()
    unseen = ContourSet(axes, list(groups), segments, colors=_INK)
    axes.set(xlim=limits[0], ylim=limits[1])
    taken: list[Bbox] = []
    for label in unseen.clabel(fmt=lambda level: f"{level:z.10g}", fontsize=7, inline=False):
        label.set(path_effects=[withStroke(linewidth=2, foreground="white", alpha=0.85)], zorder=6)
        box = label.get_window_extent().padded(4)
        if box.count_overlaps(taken):
            label.set_visible(False)
        else:
            taken.append(box)
    unseen.set_visible(False)  # It only places the labels.


def _stations(figure: Figure, axes: Axes, stations: gpd.GeoDataFrame) -> None:
    x, y = point_xy(stations)
    suspect = (
        stations["suspect"].to_numpy(bool) if "suspect" in stations else np.zeros(len(x), bool)
    )
    step, dot = 1 + len(x) // _MOST_STATIONS, float(np.clip(75 / np.sqrt(len(x)), 0.7, 4))
    style: dict[str, Any] = {"linestyle": "", "color": "black", "scalex": False, "scaley": False}
    axes.plot(
        x[~suspect][::step],
        y[~suspect][::step],
        marker="o",
        markersize=dot,
        markeredgewidth=0,
        alpha=0.6,
        label=tr("Station", "Estación"),
        rasterized=len(x) > 5000,
        **style,
    )
    if suspect.any():
        label = tr("Suspect station", "Estación dudosa")
        cross = 4.5 if suspect.sum() < 60 else 3
        axes.plot(x[suspect], y[suspect], marker="x", markersize=cross, label=label, **style)
    legend = figure.legend(loc="lower left", ncols=2, frameon=False, fontsize=8)
    legend.legend_handles[0].set(markersize=3)  # type: ignore[union-attr]
