"""The frame of a map: true shape, coordinate ticks, a scale bar and the name of the CRS."""

import math

import numpy as np
from affine import Affine
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import CRS

from geogis.core.arrays import round_step
from geogis.core.crs import describe_crs, horizontal, metres_per_unit
from geogis.core.language import tr
from geogis.core.scale import ground_steps
from geogis.reports.figures import literal, new_figure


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
