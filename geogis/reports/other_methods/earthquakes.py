"""The report of located earthquakes."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from geogis.core.arrays import Floats, wrapped
from geogis.core.language import tr
from geogis.other_methods.earthquakes.flat_layers import first_wave
from geogis.other_methods.earthquakes.hypocentre import LOST_WEIGHT
from geogis.other_methods.earthquakes.locate import Earthquakes
from geogis.reports.maps import map_figure
from geogis.reports.page import (
    Block,
    Heading,
    Paragraph,
    Picture,
    Table,
    literal,
    new_figure,
    picture,
)
from geogis.spatial.crs import horizontal
from geogis.spatial.pipelines import ellipsoid_of
from geogis.spatial.points import point_xy
from geogis.tables.columns import names_of, station_names

_MOST_NAMES = 30
_INK, _ALARM = "#20262e", "#c0392b"


def earthquake_blocks(found: Earthquakes) -> list[Block]:
    caution = tr(
        "The errors are one standard deviation, and the ellipses hold 95%. They come from the "
        "scatter of the picks and leave out any bias of the velocity model, which can move every "
        "focus twenty times as far. Locate again with another model to see how much.",
        "Los errores son de un desvío estándar, y las elipses abarcan el 95%. Surgen de la "
        "dispersión de las lecturas y no incluyen el sesgo del modelo de velocidades, que puede "
        "mover todos los focos veinte veces más. Localice con otro modelo para ver cuánto.",
    )
    located = found.events[found.events["depth"].notna()]
    picks = found.residuals[found.residuals["weight"] > 0]
    return [
        Heading(tr("Events", "Eventos")),
        Paragraph(caution),
        _event_table(found.events),
        _map(found),
        _section(located),
        Heading(tr("Picks", "Lecturas")),
        _residuals(picks),
        *_wadati(picks[picks["weight"] >= LOST_WEIGHT]),
        *_lost(picks[picks["weight"] < LOST_WEIGHT]),
    ]


def _event_table(events: pd.DataFrame) -> Table:
    gap = tr("Gap (°)", "Hueco (°)")
    columns = {
        tr("Event", "Evento"): events["event"],
        "UTC": events["time"].dt.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-4],
        "Lon.": events["longitude"],
        "Lat.": events["latitude"],
        "± (km)": events["horizontal_sd"] / 1e3,
        tr("Depth (km)", "Prof. (km)"): events["depth"] / 1e3,
        "± (km) ": events["depth_sd"] / 1e3,
        "rms (s)": events["rms"],
        tr("Picks", "Lecturas"): events["picks"],
        gap: events["gap"],
        tr("Flag", "Marca"): events["flag"],
    }
    return Table(pd.DataFrame(columns), dict.fromkeys(columns, 2) | {"Lon.": 4, "Lat.": 4, gap: 0})


def _map(found: Earthquakes) -> Picture:
    events, crs = found.events, found.events.crs
    x, y = point_xy(events)
    read = names_of(found.residuals[found.residuals["weight"] > 0]).str.rpartition(".")[2]
    codes = names_of(found.stations).fillna("").str.rpartition(".")[2]
    stations = found.stations[codes.str.casefold().isin(read.str.casefold()).to_numpy()]
    east, north = point_xy(stations)
    shapes = found.ellipses.geometry.dropna()
    rings = [shapely.get_coordinates(shape) for shape in shapes]
    if horizontal(crs).is_geographic:
        middle = np.nanquantile(x, 0.5, method="lower")
        for values in (x, east, *(ring[:, 0] for ring in rings)):
            values[:] = middle + wrapped(values - middle)
    every = np.array([np.append(x, east), np.append(y, north)])
    (left, foot), (right, head) = np.nanmin(every, axis=1), np.nanmax(every, axis=1)
    figure, axes = map_figure((left, foot, right, head), crs, tr("Epicentres", "Epicentros"), 0.06)
    axes.scatter(east, north, 36, "white", marker="^", edgecolors=_INK, linewidths=0.8)
    if len(stations) <= _MOST_NAMES:
        for name, place in zip(names_of(stations), zip(east, north, strict=True), strict=True):
            axes.annotate(literal(name), place, (4, 4), textcoords="offset points", fontsize=7)
    depth, poor = events["depth"].to_numpy() / 1e3, events["suspect"].to_numpy()
    scale = Normalize(np.nanmin(depth), np.nanmax(depth) + 1e-3)
    dots = axes.scatter(x, y, 16, depth, cmap="viridis_r", norm=scale, linewidths=0, zorder=3)
    axes.scatter(x[poor], y[poor], 40, _ALARM, marker="x", linewidths=0.8, zorder=4)
    axes.add_collection(LineCollection(rings, colors=_INK, linewidths=0.5), autolim=False)
    bar = figure.colorbar(dots, axes.inset_axes((1.03, 0.1, 0.03, 0.8)))
    bar.set_label(tr("Depth (km)", "Profundidad (km)"))
    bar.ax.invert_yaxis()
    caption = tr(
        "Epicentres with their 95% ellipses. Triangles are stations; crosses mark suspect events.",
        "Epicentros con sus elipses del 95%. Los triángulos son estaciones; las cruces marcan los "
        "eventos dudosos.",
    )
    return picture(figure, caption)


def _section(events: gpd.GeoDataFrame) -> Picture:
    longitude, latitude = events["longitude"].to_numpy(), events["latitude"].to_numpy()
    first = np.full(len(events), longitude[0]), np.full(len(events), latitude[0])
    azimuth, _, distance = ellipsoid_of(events.crs).inv(*first, longitude, latitude)
    places = distance / 1e3 * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    places -= places.mean(axis=1, keepdims=True)
    strike = np.arctan2(*np.linalg.eigh(places @ places.T)[1][:, 1]) % np.pi
    figure, poor = new_figure(8, 3.8), events["suspect"].to_numpy()
    panels = figure.subplots(1, 2, sharey=True)
    depth, down, across = events[["depth", "depth_sd", "horizontal_sd"]].to_numpy().T / 1e3
    for axes, angle in zip(panels, (strike, strike + np.pi / 2), strict=True):
        along = np.array([np.sin(angle), np.cos(angle)]) @ places
        for own, mark, colour in ((~poor, "o", "C0"), (poor, "x", _ALARM)):
            errors = (down[own], across[own] / np.sqrt(2)) if mark == "o" else ()
            axes.errorbar(along[own], depth[own], *errors, fmt=mark, c=colour, ms=4, lw=0.5)
        toward = f"{np.degrees(angle):.0f}°"
        axes.set_xlabel(tr(f"Toward {toward} (km)", f"Hacia {toward} (km)"))
    panels[0].set_ylabel(tr("Depth below sea level (km)", "Profundidad bajo el mar (km)"))
    panels[0].invert_yaxis()
    caption = tr(
        "The foci along their longest spread, and across it. Bars are one standard deviation.",
        "Los focos a lo largo de su mayor extensión, y a través de ella. Las barras son de un "
        "desvío estándar.",
    )
    return picture(figure, caption)


def _waves(picks: pd.DataFrame) -> np.ndarray:
    return np.array([first_wave(str(name).strip()) or str(name) for name in picks["phase"]])


def _residuals(picks: pd.DataFrame) -> Picture:
    figure, waves = new_figure(8, 3.8), _waves(picks)
    axes, lost = figure.add_subplot(), picks["weight"].to_numpy() < LOST_WEIGHT
    distance, residual = picks["distance"].to_numpy() / 1e3, picks["residual"].to_numpy()
    for wave in np.unique(waves):
        own = (waves == wave) & ~lost
        axes.plot(distance[own], residual[own], ".", ms=4, label=literal(wave))
    if lost.any():
        # One blunder must not flatten the rest: it is drawn on the edge.
        edge = max(3 * np.abs(residual[~lost]).max(initial=0), np.quantile(np.abs(residual), 0.9))
        label = tr("lost its weight", "perdió su peso")
        axes.plot(distance[lost], residual[lost].clip(-edge, edge), "x", c=_ALARM, label=label)
    axes.axhline(0, color=_INK, lw=0.6)
    axes.set(xlabel=tr("Distance (km)", "Distancia (km)"), ylabel=tr("Residual (s)", "Residuo (s)"))
    axes.legend(fontsize=8)
    caption = tr(
        "Observed less computed times; the largest are drawn on the edge. A trend with distance "
        "means that the model is wrong.",
        "Tiempos observados menos calculados; los mayores se dibujan en el borde. Una tendencia "
        "con la distancia indica que el modelo es erróneo.",
    )
    return picture(figure, caption)


def wadati_pairs(picks: pd.DataFrame) -> tuple[Floats, Floats, float]:
    """P travel times, S − P, and Vp/Vs from their slope within each event, or NaN."""
    keys = [station_names(picks["event"]).to_numpy(), names_of(picks).to_numpy(), _waves(picks)]
    times = picks["travel_time"].groupby(keys).first().unstack()
    pairs = times.reindex(columns=["P", "S"]).dropna()
    p, s = (pairs - pairs.groupby(level=0).transform("mean")).to_numpy(float).T
    ratio = float(p @ s / (p @ p)) if p.any() else np.nan
    return pairs["P"].to_numpy(), (pairs["S"] - pairs["P"]).to_numpy(), ratio


def _wadati(picks: pd.DataFrame) -> list[Block]:
    p, lag, ratio = wadati_pairs(picks) if len(picks) else (np.zeros(0), np.zeros(0), np.nan)
    if len(p) < 3:
        return []
    figure = new_figure(6, 3.8)
    axes = figure.add_subplot(xlabel=tr("P travel time (s)", "Tiempo de viaje de P (s)"))
    axes.plot(p, lag, ".", ms=4)
    if np.isfinite(ratio):
        ends = np.array([p.min(), p.max()])
        line = lag.mean() + (ratio - 1) * (ends - p.mean())
        axes.plot(ends, line, c=_INK, lw=0.8, label=f"Vp/Vs = {ratio:.2f}")
        axes.legend()
    axes.set_ylabel("S − P (s)")
    caption = tr(
        "Wadati's diagram. Its slope within each event is Vp/Vs − 1, whatever the model.",
        "Diagrama de Wadati. Su pendiente en cada evento es Vp/Vs − 1, con cualquier modelo.",
    )
    return [picture(figure, caption)]


def _lost(picks: pd.DataFrame) -> list[Block]:
    if picks.empty:
        return []
    columns = {
        tr("Event", "Evento"): picks["event"],
        tr("Station", "Estación"): picks["station"],
        tr("Phase", "Fase"): picks["phase"],
        tr("Distance (km)", "Distancia (km)"): picks["distance"] / 1e3,
        tr("Residual (s)", "Residuo (s)"): picks["residual"],
        tr("Weight", "Peso"): picks["weight"],
    }
    title = tr("Picks that lost their weight", "Lecturas que perdieron su peso")
    return [Heading(title), Table(pd.DataFrame(columns), dict.fromkeys(columns, 2))]
