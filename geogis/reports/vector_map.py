"""A map of small vectors at stations: residuals, or deflections of the vertical."""

import geopandas as gpd
import numpy as np
from matplotlib.figure import Figure

from geogis.core.arrays import Bools, round_step
from geogis.core.language import tr
from geogis.core.points import point_xy
from geogis.reports.figures import literal
from geogis.reports.map_frame import map_figure

_MOST_NAMES = 60
_USUAL_ARROW = 0.45  # inches
_LONGEST_ARROW = 1.1  # inches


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
