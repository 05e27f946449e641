"""Figures of triangulated heights, pulsations and balloon winds."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.signal import spectrogram

from geogis.core.arrays import round_step, wrapped
from geogis.core.language import tr
from geogis.other_methods.upper_air.pulsations import Pulsations
from geogis.other_methods.upper_air.triangulation import Triangulation
from geogis.other_methods.upper_air.winds import TrackWinds
from geogis.reports.page import Block, Paragraph, Picture, Table, literal, new_figure, picture

_ALARM = "#c0392b"
_MOST_ARROWS, _MOST_COLUMNS = 250, 600


def height_figure(found: Triangulation) -> Figure:
    figure = new_figure(7, 4.2)
    axes = figure.add_subplot(
        xlabel=tr("Latitude (°)", "Latitud (°)"),
        ylabel=tr("Height (km), ± one standard deviation", "Altura (km), ± un desvío estándar"),
    )
    latitude, height, sd = found.points[["latitude", "height", "height_sd"]].to_numpy().T
    poor = found.points["suspect"].to_numpy() & np.isfinite(height)
    assumed = np.isfinite(height) & np.isnan(sd)
    sound = ~poor & ~assumed
    axes.errorbar(latitude[sound], height[sound] / 1e3, sd[sound] / 1e3, fmt="o", ms=4, lw=0.6)
    for own, mark, colour, label in (
        (poor, "x", _ALARM, tr("suspect", "dudosa")),
        (assumed, "s", "grey", tr("assumed", "supuesta")),
    ):
        if own.any():
            axes.plot(latitude[own], height[own] / 1e3, mark, c=colour, ms=5, label=label)
            axes.legend(fontsize=8)
    axes.ticklabel_format(useOffset=False)
    return figure


def pulsation_blocks(found: Pulsations) -> list[Block]:
    names = {
        "start": tr("Start", "Inicio"),
        "band": tr("Band", "Banda"),
        "period": tr("Period (s)", "Período (s)"),
        "amplitude": tr("Amplitude", "Amplitud"),
        "noise": tr("Noise", "Ruido"),
        "ratio": "ΔI/I",
        "ratio_sd": "±",
        "flag": tr("Flag", "Marca"),
    }
    table = found.bands[list(names)].rename(columns=names)
    return [_record(found), Table(table, {names["period"]: 1, "ΔI/I": 3, "±": 3})]


def _since(times: pd.Series, first: object) -> np.ndarray:
    passed = times - first
    return (passed.dt.total_seconds() if passed.dtype.kind == "m" else passed).to_numpy(float)


def _record(found: Pulsations) -> Picture:
    first, values = found.series["time"].iloc[0], found.series["intensity"].to_numpy()
    seconds, figure = _since(found.series["time"], first), new_figure(8, 7)
    record, spectra, ratios = figure.subplots(3, sharex=True, height_ratios=(1, 2, 1))
    step = float(np.median(np.diff(seconds)))
    size = max(round(found.window / step / 4), 16)
    hop = max(size // 4, len(values) // _MOST_COLUMNS)
    pieces = []
    for run in np.split(np.arange(len(values)), np.flatnonzero(np.diff(seconds) > 5 * step) + 1):
        record.plot(seconds[run] / 60, values[run], c="C0", lw=0.4)
        if len(run) >= size:
            times = np.linspace(
                seconds[run[0]], seconds[run[-1]], round(np.ptp(seconds[run]) / step) + 1
            )
            even = np.interp(times, seconds[run], values[run])
            frequency, middle, power = spectrogram(
                even,
                1 / step,
                "hann",
                size,
                max(size - hop, 0),
                detrend="linear",
                scaling="spectrum",
            )
            edges = times[0] + np.append(middle, middle[-1] + min(hop, size) * step)
            pieces.append((edges - min(hop, size) * step / 2, np.sqrt(2 * power[1:])))
    top = max((amplitude.max() for _, amplitude in pieces), default=0) or 1
    for edges, amplitude in pieces:
        periods, scale = 1 / (frequency + frequency[1] / 2), LogNorm(top / 100, top, clip=True)
        mesh = spectra.pcolormesh(edges / 60, periods, amplitude + top / 1e6, norm=scale)
    if pieces:
        figure.colorbar(mesh, ax=spectra, label=tr("Amplitude", "Amplitud"))
    record.set_ylabel(tr("Intensity", "Intensidad"))
    spectra.set(yscale="log", ylabel=tr("Period (s)", "Período (s)"))
    for band, own in found.bands.dropna(subset="amplitude").groupby("band", sort=False):
        middle = (_since(own["start"], first) + found.window / 2) / 60
        ratios.errorbar(middle, own["ratio"], own["ratio_sd"], fmt="o-", ms=3, lw=0.8, label=band)
    ratios.legend(fontsize=7, loc="upper left", bbox_to_anchor=(1, 1))
    start = f"{first:g} s" if isinstance(first, float) else first
    ratios.set(ylabel="ΔI/I", xlabel=tr(f"Minutes from {start}", f"Minutos desde {start}"))
    ratios.set_ylim(bottom=0)
    caption = tr(
        "The record, its spectrogram in quarters of a window, and the ratio of each band.",
        "El registro, su espectrograma en cuartos de ventana, y el cociente de cada banda.",
    )
    return picture(figure, caption)


def wind_blocks(found: TrackWinds) -> list[Block]:
    segments = pd.DataFrame(found.segments)
    sound = segments[~segments["suspect"]]
    tracks, time = (
        segments.groupby("track", sort=False),
        sound["duration"].groupby(sound["track"]).sum(),
    )
    means = sound[["u", "v", "speed"]].mul(sound["duration"], axis=0).groupby(sound["track"]).sum()
    columns = {
        tr("Segments", "Tramos"): tracks.size(),
        tr("Suspect", "Dudosos"): tracks["suspect"].sum(),
        "u (m/s)": means["u"] / time,
        "v (m/s)": means["v"] / time,
        tr("Speed (m/s)", "Velocidad (m/s)"): means["speed"] / time,
    }
    table = pd.DataFrame(columns).rename_axis(tr("Track", "Trayectoria")).reset_index()
    text = tr(
        "The mean wind of each track, without its suspect segments. u blows toward the east, and v "
        "toward the north.",
        "El viento medio de cada trayectoria, sin sus tramos dudosos. u sopla hacia el este, y v "
        "hacia el norte.",
    )
    return [_winds(segments), Paragraph(text), Table(table, dict.fromkeys(list(columns)[2:], 2))]


def _winds(segments: pd.DataFrame) -> Picture:
    figure, poor = new_figure(8, 7), segments["suspect"].to_numpy()
    chart, speeds = figure.subplots(2, height_ratios=(3, 2))
    middle = np.degrees(np.angle(np.exp(1j * np.radians(segments["longitude"])).sum()))
    x, y = (
        middle + wrapped(segments["longitude"].to_numpy() - middle),
        segments["latitude"].to_numpy(),
    )
    chart.plot(x[~poor], y[~poor], ".", c="grey", ms=2)
    chart.plot(x[poor], y[poor], "x", c=_ALARM, ms=5)
    if len(shown := np.flatnonzero(~poor)[:: len(x) // _MOST_ARROWS + 1]):
        u, v, speed = segments[["u", "v", "speed"]].to_numpy()[shown].T
        key = round_step(max(float(np.quantile(speed, 0.9)), 0.1), (1, 2, 5))
        arrows = chart.quiver(x[shown], y[shown], u, v, color="C0", scale=40 * key, width=0.002)
        chart.set_title(tr("Winds", "Vientos"), loc="left")
        chart.quiverkey(arrows, 0.85, 1.03, key, f"{key:g} m/s", labelpos="E")
    chart.set_aspect(1 / max(np.cos(np.radians(y.mean())), 0.1), "datalim")
    chart.xaxis.set_major_formatter(lambda value, _: f"{wrapped(value):g}")
    chart.set(xlabel=tr("Longitude (°)", "Longitud (°)"), ylabel=tr("Latitude (°)", "Latitud (°)"))
    first = segments["time"].min()
    for name, own in segments.assign(speed=segments["speed"].mask(poor)).groupby("track"):
        speeds.plot(
            _since(own["time"], first) / 3600, own["speed"], ".-", ms=2, lw=0.6, label=literal(name)
        )
    if segments["track"].nunique() <= 8:
        speeds.legend(fontsize=7)
    speeds.set_xlabel(tr(f"Hours from {first}", f"Horas desde {first}"))
    speeds.set_ylabel(tr("Speed (m/s)", "Velocidad (m/s)"))
    caption = tr(
        "The wind at the middle of the segments, and its speed. Crosses are suspect segments.",
        "El viento en el medio de los tramos, y su velocidad. Las cruces son tramos dudosos.",
    )
    return picture(figure, caption)
