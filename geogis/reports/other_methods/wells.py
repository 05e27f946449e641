"""Porosity and pressure against depth."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geogis.core.language import Text, tr
from geogis.core.messages import silenced
from geogis.other_methods.wells.curves import depth_columns, depths
from geogis.other_methods.wells.porosity import Porosity
from geogis.other_methods.wells.pressure import PorePressure
from geogis.reports.page import (
    Block,
    Bullets,
    Facts,
    Heading,
    Picture,
    Table,
    literal,
    new_figure,
    picture,
)
from geogis.spatial.grid import Grid

_POROSITY = Text("Porosity", "Porosidad")
_RED, _BLUE, _GREY = "#b2182b", "#2166ac", "#b8c4d0"
_MOST_PICTURES = 24


def _track(axes: Axes, label: str) -> None:
    axes.set_xlabel(label)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, loc="upper right", markerscale=1.5)


def _porosity_picture(log: pd.DataFrame, core: pd.DataFrame | None) -> Picture:
    with silenced():  # The estimate has said what is wrong with the depths.
        depth, cored = depths(log), None if core is None else depths(core)
    log, depth = log.iloc[np.argsort(depth)], np.sort(depth)
    figure = new_figure(9, 6)
    track, side = figure.subplots(1, 2)
    porosity, sd = log["porosity"], log["porosity_sd"]
    track.fill_betweenx(depth, porosity - sd, porosity + sd, color=_GREY, linewidth=0, label="±1σ")
    if "effective_porosity" in log:
        label = tr("effective", "efectiva")
        track.plot(log["effective_porosity"], depth, color=_BLUE, linewidth=0.5, label=label)
    track.plot(porosity, depth, color=_RED, linewidth=0.7, label="total")
    if core is None:
        side.hist(porosity.dropna(), 40, color=_RED)
        side.set_ylabel(tr("Samples", "Muestras"))
        _track(side, str(_POROSITY))
    else:
        track.plot(core["core_porosity"], cored, "k.", ms=3, label=tr("core", "testigo"))
        side.plot(core["core_porosity"], core["log_porosity"], "k.", ms=3)
        side.axline((0, 0), slope=1, color=_RED, linewidth=0.8)
        side.set(aspect="equal", ylabel=tr("Porosity of the log", "Porosidad del perfil"))
        _track(side, tr("Porosity of the core", "Porosidad del testigo"))
    track.invert_yaxis()
    track.set_ylabel(tr("Depth (m)", "Profundidad (m)"))
    _track(track, str(_POROSITY))
    return picture(figure, tr("Porosity is a fraction.", "La porosidad es una fracción."))


def _histogram(values: np.ndarray) -> Picture:
    figure = new_figure(7, 3.5)
    axes = figure.subplots()
    axes.hist(values[np.isfinite(values)], 40, color=_RED)
    _track(axes, str(_POROSITY))
    return picture(figure, tr("Porosity is a fraction.", "La porosidad es una fracción."))


def porosity_blocks(result: Porosity) -> list[Block]:
    found = result.porosity
    values = found.values if isinstance(found, Grid) else found["porosity"].to_numpy()
    facts = {tr("Median", "Mediana"): f"{np.nanmedian(values):.3f}"}
    if result.gardner:
        facts["Gardner"] = "ρ = {:.5g}·V^{:.5g}".format(*result.gardner)
    if result.core is not None:
        facts[tr("Log less core", "Perfil menos testigo")] = f"{result.bias:+.4f}"
        facts["rms"] = f"{result.rms:.4f}"
    if isinstance(found, Grid) or not any(depth_columns(found)):
        return [Heading(str(_POROSITY)), Facts(facts), _histogram(values)]
    return [Heading(str(_POROSITY)), Facts(facts), _porosity_picture(found, result.core)]


def _pressure_picture(log: pd.DataFrame, law: pd.Series, tests: pd.DataFrame | None) -> Picture:
    log = log.sort_values("vertical_depth")
    shale, other = log[log["flag"] != "not shale"], log[log["flag"] == "not shale"]
    figure = new_figure(9, 6)
    figure.set_layout_engine("none")  # Fixed margins are quick.
    margins = {"left": 0.09, "right": 0.98, "bottom": 0.09, "top": 0.95, "wspace": 0.06}
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3), gridspec_kw=margins)
    z, size = "vertical_depth", 2 if len(shale) > 100 else 7
    if len(other):
        label = tr("not shale", "no es lutita")
        left.plot(other["velocity"], other[z], ".", color=_GREY, ms=size, label=label)
    left.plot(shale["velocity"], shale[z], "k.", ms=size, label=tr("shale", "lutita"))
    if "normal_velocity" in log:
        label = tr("normal trend", "tendencia normal")
        left.plot(log["normal_velocity"], log[z], color=_BLUE, label=label)
    if "pore_pressure_low" in log:
        left.axhspan(law["top"], law["base"], color=_BLUE, alpha=0.08)
        ends = shale["pore_pressure_low"], shale["pore_pressure_high"]
        label = tr("range", "rango")
        right.fill_betweenx(shale[z], *ends, color=_RED, alpha=0.2, linewidth=0, label=label)
    right.plot(log["overburden"], log[z], "k", label=tr("overburden", "sobrecarga"))
    right.plot(log["hydrostatic"], log[z], color=_BLUE, label=tr("hydrostatic", "hidrostática"))
    label = tr("pore pressure", "presión poral")
    right.plot(shale["pore_pressure"], shale[z], ".", color=_RED, ms=size, label=label)
    if tests is not None and len(tests):
        label = tr("measured", "medida")
        right.plot(tests["measured"], tests[z], "D", color="#f5c518", mec="k", ms=5, label=label)
    left.set_ylim(1.02 * log[z].max(), 0)
    left.set_ylabel(tr("Vertical depth (m)", "Profundidad vertical (m)"))
    left.set_title(literal(law["station"]), fontsize=10, loc="left")
    _track(left, tr("Velocity (m/s)", "Velocidad (m/s)"))
    _track(right, tr("Pressure (MPa)", "Presión (MPa)"))
    caption = tr(
        "The shaded depths were declared normal. The range spans the trends of their halves and "
        "the scatter of the velocities, and not the error of the method.",
        "Las profundidades sombreadas se declararon normales. El rango abarca las tendencias de "
        "sus mitades y la dispersión de las velocidades, y no el error del método.",
    )
    return picture(figure, caption * ("pore_pressure_low" in log))


def _table(frame: pd.DataFrame) -> Table:
    depth = tr("Depth (m)", "Profundidad (m)"), 1
    headers = {
        "station": (tr("Well", "Pozo"), 0),
        "used": (tr("Used", "Usada"), 0),
        "top": (tr("From (m)", "Desde (m)"), 0),
        "base": (tr("To (m)", "Hasta (m)"), 0),
        "intercept": ("c₀", 4),
        "slope": ("c₁ (1/m)", 7),
        "exponent": ("n", 2),
        "v_min": ("V_min (m/s)", 0),
        "v_max": ("V_max (m/s)", 0),
        "vertical_depth" if "vertical_depth" in frame else "depth": depth,
        "pore_pressure": (tr("Pore pressure (MPa)", "Presión poral (MPa)"), 1),
        "mud_weight": (tr("Mud weight (kg/m³)", "Densidad de lodo (kg/m³)"), 0),
        "measured": (tr("Measured (MPa)", "Medida (MPa)"), 1),
        "computed": (tr("Computed (MPa)", "Calculada (MPa)"), 1),
    }
    shown = {header: frame[name] for name, (header, _) in headers.items() if name in frame}
    return Table(pd.DataFrame(shown), dict(headers.values()))


def pressure_blocks(result: PorePressure) -> list[Block]:
    limits = [
        tr(
            "This is a screening estimate, not a drilling design.",
            "Esta es una estimación preliminar, no un diseño de perforación.",
        ),
        tr(
            "Velocity tells the pressure in compacting shale, not in carbonates or cemented sand. "
            "It reads low where the pressure rose after burial, and gas spoils it.",
            "La velocidad indica la presión en lutitas en compactación, no en carbonatos ni en "
            "arenas cementadas. Da de menos si la presión subió después del soterramiento, y el "
            "gas la falsea.",
        ),
    ]
    blocks: list[Block] = [Heading(tr("Limits", "Límites")), Bullets(limits, alert=True)]
    for _, law in result.trends[result.trends["used"]].head(_MOST_PICTURES).iterrows():
        name, tests = law["station"], result.tests
        own = None if tests is None else tests[tests["station"] == name]
        log = result.log[result.log["station"] == name]
        blocks += [Heading(name), _pressure_picture(log, law, own)]
    for title, table in (
        (tr("Constants, and what they give", "Constantes, y lo que dan"), result.trends),
        (tr("Measured pressures", "Presiones medidas"), result.tests),
        (tr("Wells", "Pozos"), result.wells),
    ):
        blocks += [] if table is None else [Heading(title), _table(table)]
    return blocks
