"""Sounding curves, the layers under each sounding, and a section through them."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from geogis.core.arrays import Floats
from geogis.core.figures import to_scale
from geogis.core.language import Text, tr
from geogis.other_methods.resistivity.survey import Soundings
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
from geogis.tables.heights import find_heights
from geogis.tables.selection import left_out

_APPARENT = Text("Apparent resistivity (Ω·m)", "Resistividad aparente (Ω·m)")
_RESISTIVITY = Text("Resistivity (Ω·m)", "Resistividad (Ω·m)")
_DEPTH = Text("Depth (m)", "Profundidad (m)")
_MODEL, _OTHERS = "#b2182b", "#b8c4d0"
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def _log_paper(axes: Axes, x: tuple[float, float], y: tuple[float, float]) -> None:
    axes.set(xscale="log", yscale="log", xlim=x, ylim=y)
    for axis, limits in ((axes.xaxis, x), (axes.yaxis, y)):
        narrow = abs(np.log10(limits[1] / limits[0])) < 2.6
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=12))
        axis.set_major_formatter(_PLAIN)
        axis.set_minor_locator(NullLocator())
    axes.tick_params(labelsize=8)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)


def _around(values: Floats | pd.Series, room: float) -> tuple[float, float]:
    return float(np.nanmin(values) / room), float(np.nanmax(values) * room)


def curve_sheet(curves: pd.DataFrame, title: str) -> Figure:
    """One curve, or the family of master curves, on logarithmic paper."""
    figure = new_figure(8, 8 if "reflection_coefficient" in curves else 5.5)
    axes, spacing = figure.subplots(), "a" if "a" in curves else "ab2"
    curves, label = curves.sort_values(spacing), "a" if spacing == "a" else "AB/2"
    if "reflection_coefficient" in curves:
        for k, one in curves.groupby("reflection_coefficient"):
            x, y = one[spacing].to_numpy(), one["apparent_resistivity"].to_numpy()
            named = round(20 * k) % 2 == 0
            axes.plot(x, y, color=_MODEL if named else _OTHERS, linewidth=0.9)
            if named and y[-1] > 0.01:
                axes.text(x[-1], y[-1], f" k = {k:g}", fontsize=7, va="center")
        _log_paper(axes, (x[0], 2 * x[-1]), (0.01, 500))
        axes.set(xlabel=f"{label} / h", ylabel="ρa / ρ₁")
    else:
        values = curves["apparent_resistivity"]
        axes.plot(curves[spacing], values, ".-", color=_MODEL)
        _log_paper(axes, _around(curves[spacing], 1.3), _around(values, 2))
        axes.set(xlabel=f"{label} (m)", ylabel=str(_APPARENT))
    axes.set_title(title, fontsize=10)
    return figure


def _range(row: pd.Series, name: str) -> str:
    value, low, high = row[name], row[f"{name}_low"], row[f"{name}_high"]
    if np.isnan(value) or high <= low * (1 + 1e-6):
        return "" if np.isnan(value) else f"{value:.4g}"
    if low > 0 and np.isfinite(high):
        return f"{to_scale(value)} ({to_scale(low)} – {to_scale(high)})"
    limit = f" (> {to_scale(low)})" if low else f" (< {to_scale(high)})" if high < np.inf else ""
    return tr("not resolved", "sin resolver") + limit


def _layer_table(layers: pd.DataFrame) -> Table:
    headers = {
        "top": tr("Top (m)", "Techo (m)"),
        "thickness": tr("Thickness (m)", "Espesor (m)"),
        "resistivity": str(_RESISTIVITY),
        "conductance": "S = h/ρ (S)",
        "transverse_resistance": "T = hρ (Ω·m²)",
    }
    cells = {
        header: [_range(row, name) for _, row in layers.iterrows()]
        for name, header in headers.items()
    }
    return Table(pd.DataFrame({tr("Layer", "Capa"): layers["layer"].to_numpy(), **cells}))


def _steps(layers: pd.DataFrame, top: float, base: float) -> tuple[Floats, Floats]:
    depths = np.r_[top, layers["top"].to_numpy()[1:], base]
    return np.repeat(layers["resistivity"].to_numpy(), 2), np.repeat(depths, 2)[1:-1]


def _sounding_picture(
    name: str, fit: pd.DataFrame, layers: pd.DataFrame, equivalents: pd.DataFrame
) -> Picture:
    figure = new_figure(9, 3.9)
    figure.set_layout_engine("none")  # A survey has many of these, and fixed margins are quick.
    margins = {"left": 0.08, "right": 0.98, "bottom": 0.13, "top": 0.92, "wspace": 0.24}
    curve, ground = figure.subplots(1, 2, width_ratios=(3, 2), gridspec_kw=margins)
    fit = fit[(fit["observed"] > 0) & (fit["ab2"] > 0)].sort_values(["mn2", "ab2"])
    used, wenner = fit[fit["used"]], np.allclose(fit["ab2"], 3 * fit["mn2"], rtol=0.03)
    scale = 2 / 3 if wenner else 1
    for rows, marker, label in (
        (used, "o", tr("read", "medida")),
        (fit[~fit["used"]], "x", tr("left out", "excluida")),
    ):
        if len(rows):
            curve.plot(scale * rows["ab2"], rows["observed"], f"k{marker}", ms=4, label=label)
    # The line is broken where MN changes at one AB.
    breaks = np.flatnonzero(np.diff(used["ab2"]) <= 0) + 1
    x, y = (np.insert(used[c].to_numpy(), breaks, np.nan) for c in ("ab2", "computed"))
    curve.plot(scale * x, y, color=_MODEL, label=tr("computed", "calculada"))
    _log_paper(curve, _around(scale * fit["ab2"], 1.3), _around(fit["observed"], 1.8))
    curve.set(xlabel="a (m)" if wenner else "AB/2 (m)", ylabel=str(_APPARENT))
    curve.set_title(literal(name), fontsize=10, loc="left")
    curve.legend(fontsize=8, frameon=False)
    top = np.r_[used["ab2"].min() / 5, layers["top"].iloc[1:] / 2].min()
    base = max(used["ab2"].max(), 2 * layers["top"].max())
    for _, model in equivalents.groupby("model"):
        ground.plot(*_steps(model, 1e-9, 1e9), color=_OTHERS, linewidth=0.7)
    ground.plot(*_steps(layers, top, base), color=_MODEL, linewidth=1.8)
    _log_paper(ground, _around(layers["resistivity"], 12), (base, top))
    ground.set(xlabel=str(_RESISTIVITY), ylabel=str(_DEPTH))
    caption = tr(
        "The model shown is red. The grey ones fit as well.",
        "El modelo mostrado es el rojo. Los grises ajustan igual de bien.",
    )
    return picture(figure, caption)


def section_figure(result: Soundings, profile: pd.DataFrame) -> Figure:
    """A column for each sounding of ``profile``, with a bar for the range of each interface."""
    heights = find_heights(profile)
    levels = heights.metres(blank_ok=True) if heights else np.full(len(profile), np.nan)
    by_height = np.isfinite(levels).all()
    profile = profile.assign(level=levels if by_height else 0.0)
    figure = new_figure(9, 4.5)
    axes, layers = figure.subplots(), result.layers[result.layers.station.isin(profile["station"])]
    scale = ScalarMappable(LogNorm(*_around(layers["resistivity"], 1.2)), colormaps["Spectral_r"])
    reach = 1.35 * layers["top"].max() or 10.0
    base, width = profile["level"].min() - reach, max(np.ptp(profile["distance"]), 100) / 30
    for (_, row), doubtful in zip(profile.iterrows(), left_out(profile), strict=True):
        own, x = layers[layers["station"] == row["station"]], row["distance"]
        edges = np.r_[row["level"] - own["top"], base]
        colours = scale.to_rgba(own["resistivity"].to_numpy())
        axes.bar(x, np.diff(edges), width, edges[:-1], color=colours, hatch="//" * int(doubtful))
        low, high = (row["level"] - own[f"top_{end}"].iloc[1:] for end in ("high", "low"))
        axes.vlines(np.full(len(low), x), np.maximum(low, base), high, "k", linewidth=1.5)
        for value, middle in zip(own["resistivity"], (edges[1:] + edges[:-1]) / 2, strict=True):
            axes.text(x + 0.6 * width, middle, to_scale(value), fontsize=7, va="center")
        axes.text(x, edges[0] + reach / 50, literal(row["station"]), fontsize=8, ha="center")
    axes.plot(profile["distance"], profile["level"], color="#555555", linewidth=0.8)
    axes.set_xlim(profile["distance"].min() - width, profile["distance"].max() + 2 * width)
    axes.set_ylim(base, profile["level"].max() + reach / 8)
    if not by_height:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{0 - value:g}"))
    axes.set_xlabel(tr("Distance along the line (m)", "Distancia sobre la línea (m)"))
    axes.set_ylabel(tr("Height (m)", "Cota (m)") if by_height else str(_DEPTH))
    ticks = LogLocator(subs=(1, 2, 5))
    figure.colorbar(
        scale, ax=axes, label=str(_RESISTIVITY), ticks=ticks, format=_PLAIN
    ).minorticks_off()
    return figure


def sounding_blocks(result: Soundings, section: Figure | None) -> list[Block]:
    summary = result.soundings.dropna(subset="rms")
    headers = {
        "station": tr("Sounding", "Sondeo"),
        "layers": tr("Layers", "Capas"),
        "curve_type": tr("Type", "Tipo"),
        "rms": tr("Misfit (%)", "Desajuste (%)"),
        "suspect": tr("Suspect", "Dudoso"),
    }
    words = {"uniform": "uniforme", "ascending": "ascendente", "descending": "descendente"}
    table = pd.DataFrame(summary[list(headers)])
    table["curve_type"] = [tr(kind, words.get(kind, kind)) for kind in table["curve_type"]]
    text = tr(
        "Many models fit one curve. Of a thin conductive layer only S is known, and of a thin "
        "resistive one only T. In brackets is the 95% range of each value, for this number of "
        "flat layers. The ends of different ranges belong to different models. A layer too thin "
        "to be seen, or ground that varies sideways, can put the truth outside them.",
        "Muchos modelos ajustan una misma curva. De una capa delgada conductora solo se conoce S, "
        "y de una resistiva solo T. Entre paréntesis está el rango del 95% de cada valor, para "
        "este número de capas horizontales. Los extremos de distintos rangos son de modelos "
        "distintos. Una capa demasiado delgada, o las variaciones laterales, pueden dejar el valor "
        "real fuera de ellos.",
    )
    blocks: list[Block] = [
        Heading(tr("Soundings", "Sondeos")),
        Table(table.rename(columns=headers), {headers["rms"]: 1}),
        Paragraph(text),
    ]
    if section:
        caption = tr(
            "Black bars are the ranges of the interfaces. Suspect soundings are hatched.",
            "Las barras negras son los rangos de las interfaces. Los sondeos dudosos van rayados.",
        )
        blocks += [Heading(tr("Section", "Sección")), picture(section, caption)]
    for name, poor in zip(summary["station"], summary["suspect"], strict=True):
        fit, layers, others = (
            part[part["station"] == name]
            for part in (result.fit, result.layers, result.equivalents)
        )
        heading = Heading(name + tr(" (suspect)", " (dudoso)") * bool(poor))
        blocks += [heading, _sounding_picture(name, fit, layers, others), _layer_table(layers)]
    return blocks
