"""The report of a refraction survey."""

import numpy as np
import pandas as pd
from matplotlib import colormaps

from geogis.core.colours import RAMPS
from geogis.core.figures import to_scale, with_error
from geogis.core.language import tr
from geogis.core.messages import silenced
from geogis.other_methods.seismic.refraction import Refraction
from geogis.other_methods.seismic.spread import lay_out
from geogis.reports.maps import map_figure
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
from geogis.spatial.points import point_xy
from geogis.tables.columns import station_names

_MOST_SHOTS, _MOST_DOTS = 20, 30_000


def velocity_table(found: Refraction) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "layer": ["weathering", "refractor"],
            "velocity": [found.weathering_velocity, found.refractor_velocity],
            "velocity_sd": [found.weathering_velocity_sd, found.refractor_velocity_sd],
            "picks": [(found.picks["branch"] == word).sum() for word in ("direct", "refracted")],
        }
    )


def refraction_blocks(found: Refraction) -> list[Block]:
    limits = tr(
        "The model is one uniform layer on one refractor. A thin layer, or a slow one under a fast "
        "one, gives no first break and cannot be seen. The errors (±, one standard deviation) come "
        "from the scatter of the picks and leave that out. The thickness is measured normal to the "
        "refractor, and depends on the layer's velocity much more than the statics do. A static "
        "is added to a reflection time.",
        "El modelo es una capa uniforme sobre un refractor. Una capa delgada, o una lenta bajo "
        "otra rápida, no da primeros arribos y no se ve. Los errores (±, un desvío estándar) "
        "surgen de la dispersión de los arribos y no incluyen eso. El espesor se mide normal al "
        "refractor, y depende de la velocidad de la capa mucho más que las estáticas. La estática "
        "se suma al tiempo de una reflexión.",
    )
    pictures = [_curves(found), _section(found)] if found.section else [_plan(found)]
    return [
        Heading(tr("Result", "Resultado")),
        _facts(found),
        Paragraph(limits),
        *pictures,
        _by_offset(found),
        *_reciprocal_times(found.reciprocal_times),
        Heading(tr("Stations", "Estaciones")),
        _stations(found.stations),
    ]


def _facts(found: Refraction) -> Facts:
    slow, fast = (
        f"{with_error(velocity, sd) if sd > 0 else to_scale(velocity)} m/s"
        for velocity, sd in velocity_table(found)[["velocity", "velocity_sd"]].to_numpy()
    )
    thickness = found.stations["thickness"].agg(["min", "mean", "max"])
    counts = [(found.picks["branch"] == word).sum() for word in ("direct", "refracted", "unused")]
    return Facts(
        {
            tr("Velocity of the layer", "Velocidad de la capa"): slow,
            tr("Velocity of the refractor", "Velocidad del refractor"): fast,
            tr("Thickness: least, mean, most (m)", "Espesor: mínimo, medio, máximo (m)"): [
                to_scale(value) for value in thickness
            ],
            tr(
                "Picks: direct, refracted, unused", "Arribos: directos, refractados, sin usar"
            ): counts,
            tr("Rms of the refracted", "Rms de los refractados"): f"{1000 * found.rms:.2f} ms",
            tr("Datum (m)", "Plano de referencia (m)"): found.datum,
        }
    )


def _styles() -> dict[str, dict[str, str]]:
    return {
        "direct": {"marker": "^", "label": tr("direct", "directo")},
        "refracted": {"marker": "o", "label": tr("refracted", "refractado")},
        "unused": {"marker": "x", "label": tr("unused", "sin usar")},
    }


def _curves(found: Refraction) -> Picture:
    figure = new_figure(8, 5)
    axes, points = figure.subplots(), (found.stations, found.shots)
    at = {
        n: d
        for t in points
        for n, d in zip(station_names(t["station"]), t["distance"], strict=True)
    }
    picks = found.picks[["branch", "computed", "residual"]].assign(
        shot=station_names(found.picks["shot"]), x=station_names(found.picks["station"]).map(at)
    )
    picks = picks[picks["computed"].notna()].astype({"x": float})
    shots = sorted(picks["shot"].unique(), key=at.__getitem__)
    shown = shots[:: 1 + (len(shots) - 1) // _MOST_SHOTS]
    for number, shot in enumerate(shown):
        own, colour = picks[picks["shot"] == shot].sort_values("x"), colormaps["tab10"](number % 10)
        for side in (own[own["x"] <= at[shot]], own[own["x"] >= at[shot]]):
            axes.plot(side["x"], 1000 * side["computed"], color=colour, linewidth=0.9)
        for branch, style in _styles().items():
            part = own[own["branch"] == branch]
            times = 1000 * (part["computed"] + part["residual"])
            axes.plot(part["x"], times, style["marker"], color=colour, markersize=3.5)
        axes.plot(at[shot], 0, "*", color=colour, markersize=11, clip_on=False)
    for style in _styles().values():
        axes.plot([], [], style["marker"], color="0.3", markersize=4, label=style["label"])
    axes.set(xlabel=tr("Distance (m)", "Distancia (m)"), ylabel=tr("Time (ms)", "Tiempo (ms)"))
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    caption = tr(
        f"First breaks of {len(shown)} of the {len(shots)} shots (stars). The lines are the fit.",
        f"Primeros arribos de {len(shown)} de los {len(shots)} tiros (estrellas). Las líneas son "
        "el ajuste.",
    )
    return picture(figure, caption)


def _section(found: Refraction) -> Picture:
    rows = found.stations[found.stations["thickness"].notna()].sort_values("distance")
    levelled = rows["refractor_height"].notna().any()
    base = rows["refractor_height"] if levelled else -rows["thickness"]
    x, ground, error = rows["distance"], base + rows["thickness"], 2 * rows["thickness_sd"]
    figure = new_figure(8, 5.5)
    axes, lower = figure.subplots(2, 1, sharex=True, height_ratios=[2.2, 1])
    floor = base.min() - 0.4 * abs(ground.max() - base.min()) - 0.1
    axes.fill_between(
        x, base, ground, color="#ecd9b0", label=f"{found.weathering_velocity:.0f} m/s"
    )
    axes.fill_between(x, floor, base, color="#b9c2cb", label=f"{found.refractor_velocity:.0f} m/s")
    axes.fill_between(x, base - error, base + error, color="#33475b", alpha=0.25, linewidth=0)
    axes.plot(x, ground, "-v", color="#6b4f1d", markersize=3, linewidth=1)
    axes.plot(x, base, color="#33475b", linewidth=1.2)
    axes.set_ylim(bottom=floor)
    axes.set_ylabel(
        tr("Height (m)", "Cota (m)")
        if levelled
        else tr("From the ground (m)", "Desde el terreno (m)")
    )
    column, label = (
        ("static", tr("Static", "Estática")) if levelled else ("delay", tr("Delay", "Retardo"))
    )
    lower.errorbar(x, 1000 * rows[column], 2000 * rows[f"{column}_sd"], marker=".", linewidth=0.8)
    lower.set(xlabel=tr("Distance (m)", "Distancia (m)"), ylabel=f"{label} (ms)")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    caption = tr(
        "The section. The band and the bars span two standard deviations on each side.",
        "La sección. La banda y las barras abarcan dos desvíos estándar a cada lado.",
    )
    return picture(figure, caption)


def _plan(found: Refraction) -> Picture:
    title, rows = tr("Thickness (m)", "Espesor (m)"), found.stations
    if hasattr(rows, "geom_type"):
        figure, axes = map_figure(tuple(rows.total_bounds), rows.crs, title, margin=0.08)
        x, y = point_xy(rows)
    else:
        figure = new_figure(7, 6)
        axes = figure.add_subplot(aspect="equal", xlabel="x (m)", ylabel="y (m)", title=title)
        with silenced():
            x, y = lay_out(rows, None).xy.T
    size = float(np.clip(20_000 / len(rows), 2, 60))
    dots = axes.scatter(x, y, size, rows["thickness"], cmap=RAMPS["magnitude"], linewidths=0)
    axes.set_facecolor("#e6e6e6")
    figure.colorbar(dots, axes.inset_axes((1.03, 0.1, 0.03, 0.8)))
    return picture(figure, tr("The layer under each detector.", "La capa bajo cada detector."))


def _by_offset(found: Refraction) -> Picture:
    figure, picks = new_figure(8, 5), found.picks.iloc[:: 1 + len(found.picks) // _MOST_DOTS]
    upper, lower = figure.subplots(2, 1, sharex=True)
    for branch, style in _styles().items():
        part = picks[picks["branch"] == branch]
        times = 1000 * (part["computed"] + part["residual"])
        upper.plot(part["offset"], times, style["marker"], markersize=3, label=style["label"])
        lower.plot(part["offset"], 1000 * part["residual"], style["marker"], markersize=3)
    lower.axhline(0, color="0.3", linewidth=0.6)
    upper.set_ylabel(tr("Time (ms)", "Tiempo (ms)"))
    lower.set_xlabel(tr("Offset (m)", "Distancia al tiro (m)"))
    lower.set_ylabel(tr("Residual (ms)", "Residuo (ms)"))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    caption = tr(
        "Residuals that curve with offset mean a velocity that grows with depth, or a third layer.",
        "Si los residuos se curvan con la distancia, la velocidad crece con la profundidad o hay "
        "una tercera capa.",
    )
    return picture(figure, caption)


def _reciprocal_times(times: pd.DataFrame) -> list[Block]:
    if not len(times):
        return []
    worst = times.assign(mismatch=1000 * times["mismatch"])
    worst = worst.sort_values("mismatch", key=abs, ascending=False).head(10)
    headers = [
        tr("Shot", "Tiro"),
        tr("Other shot", "Otro tiro"),
        tr("There less back (ms)", "Ida menos vuelta (ms)"),
    ]
    text = tr(
        f"The time between two shots is the same both ways. Of {len(times)} pairs, these differ "
        "most.",
        f"El tiempo entre dos tiros es igual en ambos sentidos. De {len(times)} pares, estos son "
        "los que más difieren.",
    )
    table = Table(worst.set_axis(headers, axis=1), {headers[2]: 1})
    return [Heading(tr("Reciprocal times", "Tiempos recíprocos")), Paragraph(text), table]


def _stations(rows: pd.DataFrame) -> Table:
    columns = {
        tr("Station", "Estación"): rows["station"],
        tr("Delay (ms)", "Retardo (ms)"): 1000 * rows["delay"],
        tr("Thickness (m)", "Espesor (m)"): rows["thickness"],
        "± (m)": rows["thickness_sd"],
        tr("Refractor's height (m)", "Cota del refractor (m)"): rows["refractor_height"],
        tr("Static (ms)", "Estática (ms)"): 1000 * rows["static"],
        "± (ms)": 1000 * rows["static_sd"],
        tr("Picks", "Arribos"): rows["picks"],
    }
    return Table(pd.DataFrame(columns), dict.fromkeys(columns, 2))
