"""Draw a grid or vectors as a map, in a frame with ticks, a scale bar and the name of the CRS."""

import math
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D, Bbox
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS

from geogis.core.arrays import Bools, round_step
from geogis.core.checks import check_choice
from geogis.core.colours import RAMPS, colour_range
from geogis.core.language import tr
from geogis.core.options import STYLE, RasterStyle
from geogis.reports.page import literal, new_figure
from geogis.spatial.area_of_use import ground_steps
from geogis.spatial.crs import describe_crs, horizontal, metres_per_unit, parse_crs
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.spatial.points import point_xy
from geogis.tables.selection import left_out

_INK = "#20262e"
_MOST_PIXELS = 2000
_MOST_STATIONS = 50_000
# Past this much line per unit of map area (both in map widths), contours hide the colours.
_CROWDED = 110

_MOST_NAMES = 60
_USUAL_ARROW = 0.45  # inches
_LONGEST_ARROW = 1.1  # inches


def map_figure(
    bounds: tuple[float, float, float, float], crs: CRS, title: str, margin: float = 0.0
) -> tuple[Figure, Axes]:
    """An empty map of west, south, east, north, widened by the fraction ``margin``."""
    west, south, east, north = bounds
    geographic = horizontal(crs).is_geographic
    size = max(east - west, north - south) or (0.001 if geographic else 100.0)
    # A line of stations still gets a frame with room in it.
    pad_x, pad_y = (max(margin * size, (size / 5 - s) / 2) for s in (east - west, north - south))
    west, south, east, north = west - pad_x, south - pad_y, east + pad_x, north + pad_y
    middle = np.array([(west + east) / 2]), np.array([(south + north) / 2])
    across, down = (float(step[0]) for step in ground_steps(crs, Affine.identity(), *middle))
    shape = (north - south) * down / ((east - west) * across)
    width = min(6.6, 7.6 / shape)
    figure = new_figure(max(width + 1.9, 5.0), width * shape + 1.35)
    # The foot is kept for the scale bar and a legend, which would hide data inside the frame.
    foot = 0.3 / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, foot, 1, 1 - foot))
    axes = figure.add_subplot(xlim=(west, east), ylim=(south, north), aspect=down / across)
    axes.set_title(literal(title), fontsize=12, fontweight="bold", loc="left")
    _ticks(axes, crs, size, width / 6.6)
    _scale_bar(axes, (east - west) * across, across)
    return figure, axes


def _ticks(axes: Axes, crs: CRS, size: float, room: float) -> None:
    if horizontal(crs).is_geographic:
        names, divisor = (tr("Longitude", "Longitud"), tr("Latitude", "Latitud")), 1
        unit = "°"
    else:
        metric = math.isclose(metres_per_unit(crs), 1)
        names = tr("Easting", "Este"), tr("Northing", "Norte")
        divisor = 1000 if metric and size > 5000 else 1
        unit = "km" if divisor > 1 else "m" if metric else horizontal(crs).axis_info[0].unit_name
    axes.set_xlabel(f"{names[0]} ({unit})\n{literal(describe_crs(crs))}", fontsize=9)
    axes.set_ylabel(f"{names[1]} ({unit})", fontsize=9)
    for axis, count in ((axes.xaxis, max(2, round(7 * room))), (axes.yaxis, 7)):
        axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / divisor:z.10g}"))
    axes.tick_params(labelsize=8, top=True, right=True)


def _scale_bar(axes: Axes, width: float, metres: float) -> None:
    length = round_step(width / 6, (1, 2, 5))
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    height = abs(np.diff(axes.get_ylim())[0]) / 150
    bar = AnchoredSizeBar(
        axes.transData,
        length / metres,
        label,
        "lower right",
        pad=0.4,
        borderpad=0.5,
        sep=3,
        size_vertical=height,
        fontproperties={"size": 8},
        frameon=False,
        bbox_to_anchor=(0, 0, 0.97, 1),
        bbox_transform=axes.figure.transFigure,
    )
    bar.set_in_layout(False)
    axes.add_artist(bar)


def plot_map(
    grid: GridLike,
    title: str = "",
    *,
    contours: gpd.GeoDataFrame | None = None,
    stations: gpd.GeoDataFrame | None = None,
    style: RasterStyle = STYLE,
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
    grid = as_grid(grid)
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
    suspect = left_out(stations)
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


def vector_map(
    layer: gpd.GeoDataFrame, title: str, unit: str, flagged: Bools | None = None
) -> Figure:
    """Arrows of ``east`` and ``north``. Flagged ones are red, do not set the scale, and are cut."""
    x, y = point_xy(layer)
    parts = layer[["east", "north"]].to_numpy(float)
    size = np.hypot(*parts.T)
    shown = np.isfinite(x + size)
    flagged = np.zeros(len(x), bool) if flagged is None else flagged
    usual = size[shown & ~flagged]
    key = round_step(max(float(np.quantile(usual, 0.9)) if usual.size else 0, 1e-4), (1, 2, 5))
    bounds = x[shown].min(), y[shown].min(), x[shown].max(), y[shown].max()
    figure, axes = map_figure(bounds, layer.crs, title, margin=0.14)
    scale = key / _USUAL_ARROW
    parts = parts / np.maximum(size / scale / _LONGEST_ARROW, 1)[:, None]
    axes.plot(x[shown], y[shown], "^", color="#20262e", markersize=4)
    colours = np.where(flagged, "#c0392b", "#1f5f99")[shown].tolist()
    arrows = axes.quiver(
        x[shown],
        y[shown],
        *parts[shown].T,
        color=colours,
        scale=scale,
        scale_units="inches",
        width=0.004,
    )
    label = f"{key:g} {unit}"
    if (size[shown] > scale * _LONGEST_ARROW).any():
        label += tr("; the longest are cut", "; los más largos están recortados")
    foot = 0.17 / figure.get_figheight()
    axes.quiverkey(
        arrows,
        0.12,
        foot,
        key,
        label,
        coordinates="figure",
        labelpos="E",
        color="#1f5f99",
        fontproperties={"size": 8},
    )
    if "station" in layer:
        for at in np.flatnonzero(shown & (flagged | (len(x) <= _MOST_NAMES)))[:_MOST_NAMES]:
            name = literal(layer["station"].iloc[at])
            axes.annotate(name, (x[at], y[at]), (4, -9), textcoords="offset points", fontsize=7)
    return figure
