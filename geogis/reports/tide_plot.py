"""The plot of a tide table."""

import geopandas as gpd
import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.core.points import point_degrees
from geogis.core.times import utc_times
from geogis.reports.figures import literal, new_figure

_MOST_CURVES = 8


def tide_figure(table: gpd.GeoDataFrame, seconds: Floats, utc_offset: float) -> Figure:
    """A curve for each place or, for many places, a dot for each row."""
    tilted = "tilt_east" in table
    figure = new_figure(9, 6 if tilted else 4.2)
    panels = figure.subplots(1 + tilted, sharex=True, squeeze=False)[:, 0]
    times = utc_times(seconds + 3600 * utc_offset).tz_localize(None).to_numpy()
    places = table.groupby(list(point_degrees(table))).indices
    if len(places) > _MOST_CURVES:
        places = {None: np.arange(len(table))}
    for place, rows in places.items():
        rows = rows[np.argsort(seconds[rows])]
        style = "." if place is None or len(rows) < 8 else "-"
        label = "" if place is None else f"{place[0]:.3f}°, {place[1]:.3f}°"
        if place is not None and "station" in table:
            label = literal(table["station"].iloc[rows[0]])
        line = panels[0].plot(times[rows], table["tide"].iloc[rows], style, label=f" {label}")[0]
        for column, dashes in (("tilt_east", "-"), ("tilt_north", "--")) if tilted else ():
            marks = dashes if style == "-" else {"-": ".", "--": "x"}[dashes]
            panels[1].plot(times[rows], table[column].iloc[rows], marks, color=line.get_color())
    panels[0].set_title(tr("Earth tide", "Marea terrestre"), fontweight="bold", loc="left")
    panels[0].set_ylabel(tr("Correction to add (mGal)", "Corrección a sumar (mGal)"))
    if None not in places:
        figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    if tilted:
        panels[1].set_ylabel(tr("Tilt (0.001″)", "Desviación (0.001″)"))
        panels[1].legend(panels[1].lines[:2], [tr("east", "este"), tr("north", "norte")], ncols=2)
    locator = AutoDateLocator()
    panels[-1].xaxis.set_major_locator(locator)
    # Numbers only: names of months would be in the system's language.
    formats = ["%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%H:%M:%S"]
    zeros = ["", "%Y", "%m-%d", "%m-%d", "%H:%M", "%H:%M"]
    offsets = ["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
    panels[-1].xaxis.set_major_formatter(
        ConciseDateFormatter(locator, None, formats, offsets, zeros)
    )
    panels[-1].set_xlabel(tr("Time", "Hora") + f" (UTC{utc_offset:+g})".replace("+0)", ")"))
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure
