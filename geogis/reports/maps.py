"""Draw a grid or vectors as a map, in a frame with ticks, a scale bar and the name of the CRS."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, Transform
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS

from geogis.core.arrays import Bools, Floats, round_step
from geogis.core.checks import check_choice, check_finite
from geogis.core.colours import RAMPS
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.figures import decimals_for
from geogis.core.language import Text, tr
from geogis.core.options import COLOUR_SCALE, SHADING, STYLE, SUN_AZIMUTH, ColourScale, RasterStyle
from geogis.reports import relief
from geogis.reports.graticule import add_graticule, has_graticule
from geogis.reports.page import literal, new_figure
from geogis.spatial.area_of_use import ground_steps
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.crs import describe_crs, horizontal, may_be_same, metres_per_unit, parse_crs
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.spatial.points import point_xy
from geogis.tables.selection import left_out, standing_out

_INK = "#20262e"
_MOST_PIXELS = 2000
_DOTS_ACROSS = 260  # Stations nearer to each other than this share of the map get one dot.
_LEANS = 0.25  # of a ring beyond the data
# Past this much line per unit of map area (both in map widths), contours hide the colours.
_CROWDED = 110

_MOST_NAMES = 60
_USUAL_ARROW = 0.45  # inches
_LONGEST_ARROW = 1.1  # inches


def map_figure(
    bounds: tuple[float, float, float, float],
    crs: CRS,
    title: str,
    margin: float = 0.0,
    remark: str = "",
) -> tuple[Figure, Axes]:
    """An empty map of west, south, east, north, widened by the fraction ``margin``.

    ``remark`` is printed at its foot.
    """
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
    inches = max(width + 1.9, 6.0 if remark else 5.0)
    lines = textwrap.wrap(remark, int(inches * 17))
    below = 0.14 * len(lines) + (0.08 if lines else 0)
    figure = new_figure(inches, width * shape + 1.45 + below)
    if lines:
        text = literal("\n".join(lines))
        figure.text(
            0.015, 0.07 / figure.get_figheight(), text, fontsize=7.5, color=_INK, va="bottom"
        )
    # The foot is kept for the scale bar and a legend, which would hide data inside the frame.
    foot = (0.3 + below) / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, foot, 1, 0.99 - foot))
    axes = figure.add_subplot(xlim=(west, east), ylim=(south, north), aspect=down / across)
    axes.set_title(literal(title), fontsize=12, fontweight="bold", loc="left")
    _ticks(axes, crs, size, width / 6.6)
    _scale_bar(axes, (east - west) * across, across, below / figure.get_figheight())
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


def _scale_bar(axes: Axes, width: float, metres: float, bottom: float) -> None:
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
        bbox_to_anchor=(0, bottom, 0.97, 1),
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
    colour_scale: ColourScale = COLOUR_SCALE,
    colour_range: Sequence[float] | None = None,
    shading: float = SHADING,
    sun_azimuth: float = SUN_AZIMUTH,
    remark: str = "",
    beyond: Grid | None = None,
) -> Figure:
    """Draw a grid as a map, with a colour bar, a scale bar and coordinate ticks.

    Parameters
    ----------
    grid : Grid or path
        The values to draw. Their unit labels the colour bar.
    title : str
        The title of the figure.
    contours : GeoDataFrame or None
        Lines from :func:`contour`. Closed lows get ticks.
    stations : GeoDataFrame or None
        Points in any CRS. Those that are left out are crossed, and those to check are circled.
    style : str
        The colours: ``"values"``, ``"diverging"`` (centred on zero), ``"magnitude"`` or
        ``"relief"``.
    colour_scale : str
        ``"linear"``, or ``"equalised"``, in which each colour covers the same area.
    colour_range : pair of float or None
        The values at the two ends of the colours, in the grid's unit.
    shading : float
        The strength of the sun's shading, from 0 to 1.
    sun_azimuth : float
        The direction of the sun, in degrees from north.
    remark : str
        Text for the foot of the map.
    beyond : Grid or None
        The grid ``beyond`` of a :class:`MapSet`. The map is hatched where it leans on ground with
        no data.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. Its method ``savefig`` writes it to a file.

    Examples
    --------
    >>> import geogis
    >>> figure = geogis.plot_map("basin/anomaly.tif", "A simulated basin")
    >>> figure.axes[0].get_ylabel()
    'Northing (km)'
    """
    grid = as_grid(grid)
    check_choice("style", style, RAMPS)
    limits = check_look(colour_scale, colour_range, shading, sun_azimuth)
    crs = grid.crs or parse_crs("local")
    figure, axes = map_figure(grid.bounds, crs, title, margin=0.015, remark=remark)
    if has_graticule(crs):
        add_graticule(axes, crs, (figure.get_figwidth() - 1.9, figure.get_figheight() - 1.8))
    step = 1 + max(grid.shape) // _MOST_PIXELS
    values, t, shift = grid.values[::step, ::step], grid.transform, (1 - step) / 2
    cells = Affine2D().scale(step).translate(shift, shift)
    placed = cells + Affine2D.from_values(t.a, t.d, t.b, t.e, t.c, t.f) + axes.transData
    scale = relief.colour_scale(values, style, colour_scale == "equalised", limits)
    aspect = grid.spacing[0] / grid.spacing[1] / float(axes.get_aspect())
    sun = sun_azimuth + math.degrees(math.atan2(t.d, t.a))
    colours = relief.painted(values, style, scale, shading, sun, aspect)
    known = np.isfinite(values)
    outline = None if known.all() else relief.smooth_outline(known)
    if outline is None:
        colours[~known, 3] = 0
    extent = (0, values.shape[1], values.shape[0], 0)
    image = axes.imshow(
        colours, aspect=axes.get_aspect(), interpolation="bilinear", extent=extent, transform=placed
    )
    image.set_clim(scale.vmin, scale.vmax)
    _colour_bar(axes, values, style, scale, grid.unit, has_graticule(crs))
    if contours is not None and is_crowded(contours, grid):
        contours = contours[contours["is_index"]]
    if style == "diverging":
        axes.set_facecolor("#dcdcdc")  # White is zero here, so blanks need another colour.
        if contours is not None and grid.metadata.get("method") != "tilt":
            contours = contours[contours["level"] != 0]  # That line follows the noise.
    keys: list[Any] = (
        [] if beyond is None else _hatching(axes, beyond.values[::step, ::step], placed)
    )
    if contours is not None and len(contours):
        _contours(axes, contours, grid)
    if outline is not None:
        for artist in (image, *axes.collections, *axes.patches):
            artist.set_clip_path(outline, placed)
        axes.add_artist(
            PathPatch(
                outline, transform=placed, fill=False, color=_INK, linewidth=0.4, in_layout=False
            )
        )
    if stations is not None and len(stations):
        keys = _stations(axes, stations, grid.crs) + keys
    _legend(figure, keys)
    return figure


def settle(figure: Figure) -> None:
    """Lay a figure out for good. Otherwise each file that is saved draws it twice."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def check_look(
    colour_scale: ColourScale,
    colour_range: Sequence[float] | None,
    shading: float,
    sun_azimuth: float,
) -> tuple[float, float] | None:
    """Refuse what cannot be drawn, and return the range as a pair."""
    check_choice("colour_scale", colour_scale, ColourScale)
    check_finite(sun_azimuth=sun_azimuth)
    if not 0 <= shading <= 1:
        raise InputError(
            tr(
                f"--shading must be from 0 to 1, not {shading:g}.",
                f"--shading debe estar entre 0 y 1, no {shading:g}.",
            )
        )
    needs(
        shading,
        Text("there is no shading", "no hay sombreado"),
        sun_azimuth=sun_azimuth != SUN_AZIMUTH,
    )
    if colour_range is None or not len(colour_range):
        return None
    if len(colour_range) != 2 or not -math.inf < colour_range[0] < colour_range[1] < math.inf:
        raise InputError(
            tr(
                "--colour-range takes the lowest value and then the highest, such as -20,15.",
                "--colour-range lleva el valor menor y luego el mayor, como -20,15.",
            )
        )
    return float(colour_range[0]), float(colour_range[1])


def _colour_bar(
    axes: Axes, values: Floats, style: str, scale: Normalize, unit: str, shifted: bool
) -> None:
    low, high = float(scale.vmin or 0), float(scale.vmax or 0)
    ends = ("neither", "min", "max", "both")[
        int((values < low).any()) + 2 * int((values > high).any())
    ]
    inches = axes.figure.get_figwidth() - 1.9  # type: ignore[union-attr]
    place = axes.inset_axes((1 + (0.4 if shifted else 0.2) / inches, 0.1, 0.2 / inches, 0.8))
    bar = axes.figure.colorbar(ScalarMappable(scale, RAMPS[style]), place, extend=ends)
    bar.set_label(literal(unit), fontsize=9)
    if type(scale) is Normalize:
        bar.ax.ticklabel_format(useOffset=False)
    else:
        # Evenly along the bar, which is not evenly in the values.
        marks = np.asarray(scale.inverse(np.linspace(0.04, 0.96, 9)))
        marks = np.unique(marks.round(decimals_for(float(np.diff(marks).min()), 1)))
        marks = marks[(marks >= low) & (marks <= high)]
        bar.set_ticks(marks.tolist(), labels=[f"{mark:z.10g}" for mark in marks])
    bar.ax.tick_params(labelsize=8)


def _hatching(axes: Axes, share: Floats, placed: Transform) -> list[Patch]:
    leaning = relief.region(np.nan_to_num(share, nan=1.0), _LEANS) if min(share.shape) > 1 else None
    if leaning is None or not (share > _LEANS).any():
        return []
    look: dict[str, Any] = {
        "facecolor": (1, 1, 1, 0.2),
        "edgecolor": (0.2, 0.2, 0.2, 0.4),
        "hatch": "///",
        "linewidth": 0,
    }
    axes.add_artist(PathPatch(leaning, transform=placed, in_layout=False, **look))
    return [Patch(label=tr("Leans on the extension", "Depende de la extensión"), **look)]


def _legend(figure: Figure, keys: list[Any]) -> None:
    if not keys:
        return
    foot = figure.get_layout_engine().get()["rect"][1]  # type: ignore[union-attr]
    columns = len(keys) if figure.get_figwidth() > 7 else 2
    legend = figure.legend(
        handles=keys,
        loc="center left",
        bbox_to_anchor=(0, foot - 0.14 / figure.get_figheight()),
        ncols=columns,
        frameon=False,
        fontsize=8,
        columnspacing=1.2,
        handletextpad=0.4,
        labelspacing=0.2,
    )
    for key in legend.get_lines():
        key.set(markersize=max(key.get_markersize(), 3), alpha=1)


def is_crowded(lines: gpd.GeoDataFrame, grid: Grid) -> bool:
    """Whether so many lines would hide the colours, so that only the index contours are drawn."""
    west, south, east, north = grid.bounds
    area = np.isfinite(grid.values).sum() * grid.spacing[0] * grid.spacing[1]
    length = shapely.length(lines.geometry.array[lines["level"] != 0]).sum()
    return bool(
        length * max(east - west, north - south) > _CROWDED * area and lines["is_index"].any()
    )


def _contours(axes: Axes, lines: gpd.GeoDataFrame, grid: Grid) -> None:
    west, south, east, north = grid.bounds
    size, lengths = max(east - west, north - south), shapely.length(lines.geometry.array)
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


def _stations(axes: Axes, stations: gpd.GeoDataFrame, crs: CRS | None) -> list[Any]:
    x, y = point_xy(stations)
    if crs is not None and not may_be_same(stations.crs, crs):
        x, y = choose_operation(stations.crs, crs, x, y).forward(x, y)
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    seen, out = (x >= west) & (x <= east) & (y >= south) & (y <= north), left_out(stations)
    needs(seen.any(), Text("none is on the map", "ninguna cae en el mapa"), stations=True)
    cell, shown = max(east - west, north - south) / _DOTS_ACROSS, np.flatnonzero(seen & ~out)
    place = (y[shown] - south) // cell * (_DOTS_ACROSS + 1) + (x[shown] - west) // cell
    shown = shown[np.unique(place, return_index=True)[1]]
    dot = float(np.clip(60 / np.sqrt(len(shown) + 1), 0.7, 3.5))
    style: dict[str, Any] = {"linestyle": "", "color": "black", "scalex": False, "scaley": False}
    keys = axes.plot(
        x[shown],
        y[shown],
        marker="o",
        markersize=dot,
        markeredgewidth=0,
        alpha=0.6 if dot > 1 else 0.45,
        label=tr("Station", "Estación"),
        rasterized=len(shown) > 5000,
        **style,
    )
    for which, marker, label in (
        (seen & out, "x", tr("Left out", "Excluida")),
        (seen & standing_out(stations), "o", tr("To check", "A revisar")),
    ):
        if which.any():
            size, width = (5, 0.9) if which.sum() < 30 else (3, 0.5)
            keys += axes.plot(
                x[which],
                y[which],
                marker=marker,
                markersize=size,
                markeredgewidth=width,
                fillstyle="none",
                label=label,
                **style,
            )
    return keys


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
