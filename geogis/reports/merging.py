"""The report of merged surveys."""

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Normalize

from geogis.core.colours import RAMPS, colour_range
from geogis.core.figures import decimals_for
from geogis.core.language import tr
from geogis.core.messages import silenced
from geogis.mapping.merging import MergedSurveys
from geogis.reports.maps import map_figure
from geogis.reports.page import Block, Heading, Paragraph, Picture, Table, literal, picture
from geogis.spatial.local_plane import in_metres
from geogis.spatial.points import point_xy
from geogis.tables.columns import station_names

_MOST_NAMED, _MOST_DOTS = 10, 50_000


def offset_blocks(offsets: pd.DataFrame, unit: str) -> list[Block]:
    suffix = f" ({unit})" if unit else ""
    added, error = tr("Offset added", "Constante sumada") + suffix, "±" + suffix
    headers = [
        tr("Survey", "Relevamiento"),
        added,
        error,
        tr("Stations", "Estaciones"),
        tr("In an overlap", "En superposición"),
    ]
    places = max(decimals_for(offsets["offset_sd"][offsets["offset_sd"] > 0].min(), 1), 2)
    text = tr(
        "Each offset comes from where the survey overlaps others, and ± is one standard deviation. "
        "The survey with none keeps its level. An empty offset is unknown, and nothing was added. "
        "A constant does not mend a wrong scale, density or height datum.",
        "Cada constante surge de donde el relevamiento se superpone con otros, y ± es un desvío "
        "estándar. El que tiene cero conserva su nivel. Una constante vacía se desconoce, y no se "
        "sumó nada. Una constante no corrige una escala, una densidad o un datum de alturas "
        "erróneos.",
    )
    table = Table(offsets.set_axis(headers, axis=1), {added: places, error: places})
    return [Heading(tr("Offsets", "Diferencias de nivel")), Paragraph(text), table]


def merge_blocks(merged: MergedSurveys) -> list[Block]:
    with silenced():
        stations = in_metres(merged.stations)
    stations = stations[np.isfinite(point_xy(stations)[0])]
    stations = stations.iloc[:: 1 + len(stations) // _MOST_DOTS]
    pictures = _surveys(stations, merged.offsets), _values(stations, merged)
    return [*offset_blocks(merged.offsets, merged.unit), Heading(tr("Maps", "Mapas")), *pictures]


def _dot(count: int) -> float:
    return float(np.clip(20_000 / count, 1, 25))


def _surveys(stations: gpd.GeoDataFrame, offsets: pd.DataFrame) -> Picture:
    title, (x, y) = tr("Surveys", "Relevamientos"), point_xy(stations)
    figure, axes = map_figure(tuple(stations.total_bounds), stations.crs, title, margin=0.03)
    survey = pd.Index(offsets["survey"]).get_indexer(station_names(stations["survey"]))
    colours = colormaps["tab10"]
    axes.scatter(x, y, _dot(len(x)), colours(survey % 10), linewidths=0)
    if len(offsets) <= _MOST_NAMED:
        marks = [axes.scatter([], [], 25, [colours(at)]) for at in range(len(offsets))]
        names = [f" {literal(name)[:24]}" for name in offsets["survey"]]
        axes.legend(
            marks, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8
        )
    return picture(figure, tr("Where each survey was read.", "Dónde se midió cada relevamiento."))


def _values(stations: gpd.GeoDataFrame, merged: MergedSurveys) -> Picture:
    values, (x, y) = stations[merged.value].to_numpy(float), point_xy(stations)
    figure, axes = map_figure(tuple(stations.total_bounds), stations.crs, merged.value, margin=0.03)
    scale = Normalize(*colour_range(values, "values"))
    dots = axes.scatter(x, y, _dot(len(x)), values, cmap=RAMPS["values"], norm=scale, linewidths=0)
    axes.set_facecolor("#e6e6e6")
    figure.colorbar(dots, axes.inset_axes((1.03, 0.1, 0.03, 0.8))).set_label(literal(merged.unit))
    caption = tr(
        "The values on one level. The outline of a survey should not show in the colours.",
        "Los valores en un mismo nivel. El contorno de un relevamiento no debería verse en los "
        "colores.",
    )
    return picture(figure, caption)
