"""The maps and the report of an inversion for depth."""

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geogis.core.arrays import rms
from geogis.core.figures import decimals_for, to_scale, with_error
from geogis.core.language import Text, tr
from geogis.core.messages import silenced
from geogis.depth.basement import Basement
from geogis.depth.diagnostics import REGIONALS, well_scores
from geogis.reports.maps import plot_map, settle
from geogis.reports.page import (
    Block,
    Facts,
    Heading,
    Paragraph,
    Picture,
    Table,
    new_figure,
    picture,
)
from geogis.tables.columns import flags, station_names
from geogis.tables.headers import matches
from geogis.tables.rows import row_place
from geogis.tables.selection import left_out

TITLES = {
    "depth": Text("Depth below sea level", "Profundidad bajo el nivel del mar"),
    "depth_sd": Text("Standard error of the depth", "Error estándar de la profundidad"),
    "thickness": Text("Thickness of the fill", "Espesor del relleno"),
    "misfit": Text("Misfit", "Desajuste"),
    "regional": Text("Regional", "Regional"),
}


def _map(
    found: Basement,
    name: str,
    title: str | None = None,
    contours: gpd.GeoDataFrame | None = None,
    remark: str = "",
) -> Figure:
    wells = None if found.wells is None else found.wells[found.wells["miss"].notna()]
    with silenced():
        figure = plot_map(
            getattr(found, name),
            title or str(TITLES[name]),
            contours=contours,
            stations=wells,
            style="diverging" if name == "misfit" else "magnitude",
            shading=0,
            remark=remark,
        )
    for line in figure.axes[0].lines[:1]:
        line.set(markerfacecolor="white", markeredgewidth=0.7, markersize=4.5, alpha=1)
    for legend in figure.legends:
        legend.get_texts()[0].set_text(tr("Known depth", "Profundidad conocida"))
        legend.get_lines()[0].set(markerfacecolor="white", markeredgewidth=0.7, markersize=4.5)
    settle(figure)
    return figure


def depth_figure(found: Basement, contours: gpd.GeoDataFrame, title: str | None) -> Figure:
    contrast, wave = (
        with_error(found.density_contrast, found.density_contrast_sd),
        to_scale(found.shortest),
    )
    remark = tr(
        f"Density contrast {contrast} kg/m³. Wavelengths under {wave} m are smoothed away.",
        f"Contraste de densidad {contrast} kg/m³. Se suavizan las longitudes de onda menores que "
        f"{wave} m.",
    )
    # Ticks point into closed lows, and a low of depth is a high of the basement.
    return _map(found, "depth", title, contours=contours.assign(closed_low=False), remark=remark)


def basement_blocks(found: Basement, depth_png: bytes) -> list[Block]:
    limits = tr(
        "Gravity cannot tell this interface from other bodies. Without wells, the error holds only "
        "the noise, the detail that is smoothed away and the contrast. With wells, it also holds "
        "what they show that the model misses.",
        "La gravedad no distingue esta interfaz de otros cuerpos. Sin pozos, el error solo incluye "
        "el ruido, el detalle suavizado y el contraste. Con pozos, incluye además lo que ellos "
        "muestran que el modelo no explica.",
    )
    misfit = tr(
        "The anomaly less the regional and the model's gravity. A pattern in it shows other "
        "bodies, a sharper interface, or the pull of the wells.",
        "La anomalía menos el regional y la gravedad del modelo. Una estructura en él indica otros "
        "cuerpos, una interfaz más abrupta, o el efecto de los pozos.",
    )
    return [
        Heading(tr("Summary", "Resumen")),
        _summary(found),
        Heading(tr("Maps", "Mapas")),
        Picture(depth_png, str(TITLES["depth"])),
        picture(_map(found, "depth_sd"), limits),
        picture(_map(found, "misfit"), misfit),
        *([] if found.wells is None else _well_blocks(found.wells)),
    ]


def _summary(found: Basement) -> Facts:
    depth, contrast = (
        found.depth.values,
        with_error(found.density_contrast, found.density_contrast_sd),
    )
    deepest = np.nanmax(depth)
    facts = {
        str(TITLES["depth"]): f"{to_scale(np.nanmin(depth), deepest)} … {to_scale(deepest)} m",
        tr("Its error, rms", "Su error, rms"): f"{to_scale(rms(found.depth_sd.values))} m",
        tr("Density contrast", "Contraste de densidad"): f"{contrast} kg/m³",
        "Regional": str(REGIONALS[found.depth.metadata["regional"]]),
        tr("Misfit, rms", "Desajuste, rms"): f"{rms(found.misfit.values):.3g} mGal",
    }
    if found.volume is not None and found.volume_sd is not None:
        size, unit = (1e9, "km³") if found.volume > 1e7 else (1, "m³")
        volume = with_error(found.volume / size, found.volume_sd / size)
        facts[tr("Volume of fill under the map", "Volumen del relleno bajo el mapa")] = (
            f"{volume} {unit}"
        )
    return Facts(facts)


def _well_blocks(wells: gpd.GeoDataFrame) -> list[Block]:
    short, used = flags(wells, "lower_bound"), wells["miss"].notna().to_numpy() & ~left_out(wells)
    both = tr("With gravity", "Con la gravedad"), tr("Other wells alone", "Solo los demás pozos")
    text = tr(
        "Each well is left out in turn, and its depth is predicted twice: by the gravity and the "
        "other wells, and by interpolating the other wells alone. If the two miss alike, gravity "
        "adds nothing near the wells. A miss is the predicted depth less the well's.",
        "Cada pozo se aparta por turno, y su profundidad se predice dos veces: con la gravedad y "
        "los demás pozos, e interpolando solo los demás pozos. Si ambas erran igual, la gravedad "
        "no agrega nada cerca de los pozos. El error es la profundidad predicha menos la del pozo.",
    )
    scores = zip(both, well_scores(wells, used & ~short), strict=True)
    facts = {f"{name}, rms": f"{to_scale(size)} m" for name, size in scores if np.isfinite(size)}
    depth = (wells["model_depth"] - wells["miss"]).to_numpy(float)
    names = [row_place(wells, at) for at in range(len(wells))]
    for column in matches(wells.columns, "station", ("well", "pozo", "name", "nombre"))[:1]:
        names = list(station_names(wells[column]))
    table = pd.DataFrame(
        {
            tr("Well", "Pozo"): names,
            tr("Depth (m)", "Profundidad (m)"): depth,
            tr("Stopped short", "No llegó"): short,
            tr("Miss of the map (m)", "Error del mapa (m)"): wells["miss"].to_numpy(),
            f"{both[0]} (m)": wells["miss_left_out"].to_numpy(),
            "± (m)": wells["miss_left_out_sd"].to_numpy(),
            f"{both[1]} (m)": wells["miss_wells_alone"].to_numpy(),
        }
    )
    places = dict.fromkeys(table.columns, decimals_for(float(np.nanmax(np.abs(depth)))))
    exact = used & ~short
    drawn = [_misses(wells[exact], depth[exact], both)] if exact.sum() > 2 else []
    return [
        Heading(tr("Wells", "Pozos")),
        Paragraph(text),
        Facts(facts),
        *drawn,
        Table(table, places),
    ]


def _misses(wells: gpd.GeoDataFrame, depth: np.ndarray, titles: tuple[str, str]) -> Picture:
    figure = new_figure(8, 4.2)
    pair = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, title, column in zip(
        pair, titles, ("miss_left_out", "miss_wells_alone"), strict=True
    ):
        axes.axline((depth[0], depth[0]), slope=1, color="#6b7480", linewidth=0.8)
        axes.plot(depth, depth + wells[column], "o", color="#1f5f99", markersize=4, alpha=0.7)
        axes.set(title=title, xlabel=tr("Depth in the well (m)", "Profundidad en el pozo (m)"))
        axes.grid(alpha=0.25)
    pair[0].set_ylabel(tr("Predicted without it (m)", "Predicha sin él (m)"))
    return picture(figure, tr("On the line, a well is met.", "Sobre la recta, el pozo se acierta."))
