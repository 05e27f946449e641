"""The report of gravity change between campaigns: its tables, time series and maps."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geogis.core.language import tr
from geogis.reports.maps import map_figure
from geogis.reports.network import labelled
from geogis.reports.network_figures import drift_figure, label_points
from geogis.reports.page import Block, Heading, Paragraph, date_ticks, literal, new_figure, picture
from geogis.reports.readings import assumption_blocks, reading_blocks
from geogis.spatial.points import point_xy
from geogis.survey.change import GravityChange
from geogis.survey.stations import is_layer

_MOST_SERIES = 24


def change_blocks(result: GravityChange) -> list[Block]:
    changes, stations = result.changes, result.stations
    field = "change_corrected" if "change_corrected" in changes else "change"
    later = changes[changes["campaign"] > 1]
    text = tr(
        "Changes are since the first campaign, with their standard errors. One over 1.96 "
        "errors is significant; so is one in twenty by chance. Water is the thickness of a wide "
        "sheet with that attraction, 0.0419 mGal per metre: divide it by the specific yield for "
        "the water table's change.",
        "Los cambios son desde la primera campaña, con errores de un desvío estándar. Es "
        "significativo el que supera 1.96 errores, como uno de cada veinte por azar. El agua es el "
        "espesor de una lámina extensa con esa atracción, 0.0419 mGal por metro: divídalo por el "
        "rendimiento específico para obtener el cambio del nivel freático.",
    )
    columns = "station campaign time change change_sd height_change change_corrected"
    blocks = [
        *assumption_blocks(result.adjustments[0].assumptions),
        Heading(tr("Campaigns", "Campañas")),
        labelled(
            result.campaigns.rename(columns={"fixed": "datum"}),
            "campaign start end stations observations rejected residual_rms datum",
        ),
        Heading(tr("Changes", "Cambios")),
        Paragraph(text),
        *_maps(result, field),
        picture(series_figure(changes, field), _series_caption(changes)),
        labelled(later, f"{columns} change_corrected_sd significant water water_sd suspect"),
    ]
    if "trend" in stations:
        table = labelled(stations.dropna(subset="trend"), "station trend trend_sd")
        blocks += [Heading(tr("Trends", "Tendencias")), table]
    return [*blocks, *_adjustments(result)]


def _adjustments(result: GravityChange) -> list[Block]:
    fixed, observations = (result.joined(name) for name in ("fixed", "observations"))
    blocks: list[Block] = [
        Heading(tr("Fixed values", "Valores fijos")),
        labelled(fixed, "campaign station given given_sd adjusted misfit misfit_sd"),
    ]
    if figure := drift_figure(result.joined("occupations")):
        caption = tr(
            "Each occupation less its station's gravity, and the drift fitted. A loop's name "
            "starts with its campaign. Crosses are rejected.",
            "Cada ocupación menos la gravedad de su estación, y la deriva ajustada. El nombre del "
            "circuito empieza con su campaña. Las cruces son rechazos.",
        )
        blocks += [Heading(tr("Loops and drift", "Circuitos y deriva")), picture(figure, caption)]
    if len(rejected := observations[observations["rejected"]]):
        table = labelled(rejected, "campaign station meter time residual verdict source")
        blocks += [Heading(tr("Rejected observations", "Observaciones rechazadas")), table]
    return [*blocks, *reading_blocks(result.joined("readings"))]


def _series_caption(changes: pd.DataFrame) -> str:
    caption = tr("Bars are 95% intervals.", "Las barras son intervalos del 95%.")
    if changes["station"].nunique() > _MOST_SERIES:
        caption += tr(
            f" These are the {_MOST_SERIES} stations that change most.",
            f" Son las {_MOST_SERIES} estaciones que más cambian.",
        )
    return caption


def series_figure(changes: pd.DataFrame, field: str) -> Figure:
    size = changes[field].abs().groupby(changes["station"], sort=False).max().dropna()
    names = size.index[size.index.isin(size.nlargest(_MOST_SERIES).index)]
    columns = min(len(names), 4)
    rows = math.ceil(len(names) / columns)
    figure = new_figure(9, 0.7 + 1.5 * rows)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for at, (axes, name) in enumerate(zip(panels, names, strict=False)):
        own = changes[changes["station"] == name]
        times, bars = own["time"].dt.tz_localize(None), 1960 * own[f"{field}_sd"]
        axes.axhline(0, color="#c9d1da", linewidth=0.8)
        axes.errorbar(times, 1000 * own[field], bars, fmt="o-", color="#1f5fa8", ms=3, lw=0.9)
        axes.set_title(literal(name[:24]), fontsize=9, loc="left")
        axes.tick_params(labelsize=7, labelbottom=at + columns >= len(names))
        axes.xaxis.get_offset_text().set_fontsize(7)
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    date_ticks(panels[0], minticks=2, maxticks=5)
    figure.supylabel(tr("Change (µGal)", "Cambio (µGal)"), fontsize=10)
    return figure


def _maps(result: GravityChange, field: str) -> list[Block]:
    stations, last = result.stations, len(result.campaigns)
    if not is_layer(stations):
        return []
    caption = tr(
        "Large points with a black edge are significant.",
        "Los puntos grandes con borde negro son significativos.",
    )
    title = tr(f"Change from campaign 1 to {last}", f"Cambio de la campaña 1 a la {last}")
    title += tr(", at a fixed height", ", a cota fija") * (field != "change")
    maps = [(stations[stations["campaign"] == last], field, title, "µGal")]
    if "trend" in stations:
        maps.append((stations, "trend", tr("Trend", "Tendencia"), tr("µGal/year", "µGal/año")))
    known = [(points[points[name].notna()], name, *rest) for points, name, *rest in maps]
    return [
        picture(change_map(points, name, *rest), caption)
        for points, name, *rest in known
        if np.isfinite(point_xy(points)[0]).any()
    ]


def change_map(stations: gpd.GeoDataFrame, field: str, title: str, unit: str) -> Figure:
    figure, axes = map_figure(tuple(stations.total_bounds), stations.crs, title, margin=0.1)
    (x, y), values = point_xy(stations), 1000 * stations[field].to_numpy(float)
    errors = 1000 * stations[f"{field}_sd"].to_numpy(float)
    sure, reach = (
        np.abs(values) > 1.96 * errors + 1e-6,
        max(np.abs(values).max(), 2 * errors.max(), 1),
    )
    sizes = np.where(sure, 130, 45) / (1 if len(x) < 200 else 5)
    edges = np.where(sure, "black", "#8793a0").tolist()
    dots = axes.scatter(
        x, y, sizes, values, cmap="RdBu_r", vmin=-reach, vmax=reach, edgecolors=edges
    )
    figure.colorbar(dots, shrink=0.7, label=unit)
    first = np.argsort(-np.abs(values))[:60]
    label_points(axes, x[first], y[first], stations["station"].iloc[first])
    return figure
