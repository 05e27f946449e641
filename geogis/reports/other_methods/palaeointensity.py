"""The report of palaeointensities: each specimen's diagrams, and why it passes or fails."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geogis.core.language import tr
from geogis.other_methods.palaeointensity.intensity import Palaeointensity
from geogis.other_methods.palaeointensity.selection import limit_text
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

_MOST_DIAGRAMS = 200


def intensity_blocks(found: Palaeointensity) -> list[Block]:
    specimens = found.specimens
    text = tr(
        "Fields are in µT, and ± is one standard error. Anisotropy and cooling rate are not "
        "corrected. A straight diagram that passes every limit can still give a wrong field, so "
        "trust the agreement of several specimens more than any one error.",
        "Los campos van en µT, y ± es un error estándar. No se corrigen la anisotropía ni la "
        "velocidad de enfriamiento. Un diagrama recto que cumple todos los límites aún puede dar "
        "un campo erróneo: confíe más en el acuerdo entre varios especímenes que en un solo error.",
    )
    blocks: list[Block] = [Paragraph(text)]
    if len(found.sites):
        sites = pd.DataFrame(found.sites).filter(["site", "intensity", "intensity_sd", "sd", "n"])
        for moment in ("vadm", "vdm"):
            if moment in found.sites:
                sites[f"{moment.upper()} (10²² A m²)"] = found.sites[moment] / 1e22
        blocks += [Heading(tr("Sites", "Sitios")), Table(sites, dict.fromkeys(sites, 2))]
    shown = specimens[["specimen", "site", "intensity", "intensity_sd", "accepted", "reason"]]
    shown = shown.assign(accepted=np.where(shown["accepted"], tr("yes", "sí"), "no"))
    blocks += [Heading(tr("Specimens", "Especímenes")), Table(shown, dict.fromkeys(shown, 1))]
    tested = {name: v for name, v in found.limits.items() if specimens[name].notna().any()}
    limits = Facts({name: limit_text(name, value) for name, value in tested.items()})
    blocks += [Heading(tr("Limits of acceptance", "Límites de aceptación")), limits]
    text = tr(
        "On the left, NRM against TRM, both over the first NRM. Filled points are fitted, and "
        "triangles are pTRM checks. On the right, the NRM's vector in the specimen's own axes: x "
        "against y in blue, and x against z in orange.",
        "A la izquierda, NRM contra TRM, ambas sobre la primera NRM. Se ajustan los puntos llenos, "
        "y los triángulos son controles de pTRM. A la derecha, el vector de la NRM en los ejes del "
        "espécimen: x contra y en azul, y x contra z en naranja.",
    )
    drawn = list(found.steps.groupby("specimen", sort=False))
    if len(drawn) > _MOST_DIAGRAMS:
        text += tr(
            f" Only the first {_MOST_DIAGRAMS} are drawn.",
            f" Solo se dibujan los primeros {_MOST_DIAGRAMS}.",
        )
    blocks += [Heading(tr("Diagrams", "Diagramas")), Paragraph(text)]
    rows = specimens.set_index("specimen")
    return blocks + [
        _diagrams(rows.loc[n], steps, [*tested]) for n, steps in drawn[:_MOST_DIAGRAMS]
    ]


def _diagrams(row: pd.Series, steps: pd.DataFrame, tested: list[str]) -> Picture:
    figure, scale = new_figure(8.4, 3.5), steps["nrm"].iloc[0] or 1.0
    figure.set_layout_engine("none")  # Fixed margins halve the time of a long report.
    margins = {"left": 0.08, "right": 0.98, "bottom": 0.14, "top": 0.97, "wspace": 0.25}
    slope, vector = figure.subplots(1, 2, gridspec_kw=margins)
    _slope(slope, row, steps, scale)
    for axis, colour in (("y", "C0"), ("z", "C1")):
        vector.plot(steps["x"] / scale, steps[axis] / scale, "o-", color=colour, ms=3, lw=0.8)
    vector.axhline(0, color="grey", lw=0.8)
    vector.axvline(0, color="grey", lw=0.8)
    vector.set_aspect("equal", adjustable="datalim")
    vector.invert_yaxis()
    vector.set(xlabel="x", ylabel="y, z")
    for axes in (slope, vector):
        axes.locator_params(nbins=4)
    caption = f"{row.name}: "
    if pd.notna(row["intensity"]):
        caption += f"{row['intensity']:.1f} ± {row['intensity_sd']:.1f} µT, "
    caption += tr("accepted", "aceptado") if row["accepted"] else tr("REJECTED", "RECHAZADO")
    caption += f": {row['reason']}. " if row["reason"] else ". "
    values = ", ".join(f"{name} {row[name]:.4g}" for name in tested if pd.notna(row[name]))
    return picture(figure, caption + values)


def _slope(axes: Axes, row: pd.Series, steps: pd.DataFrame, scale: float) -> None:
    x, y = (steps[name].to_numpy(float) / scale for name in ("trm", "nrm"))
    used, levels, heated = steps["used"].to_numpy(bool), steps["level"], row["method"] == "thellier"
    axes.plot(x, y, "o-", color="grey", mfc="white", ms=4, lw=0.6)
    axes.plot(x[used], y[used], "o", color="C0", ms=4)
    if used.any():
        ends = np.array([x[used].min(), x[used].max()])
        axes.plot(ends, y[used].mean() + row["b"] * (ends - x[used].mean()), color="C3", lw=1.2)
        for at in np.flatnonzero(used)[[0, -1]]:
            label = f"{levels.iloc[at]:g} {'°C' if heated else 'mT'}"
            axes.annotate(label, (x[at], y[at]), (6, 4), textcoords="offset points", size=8)
    axes.plot(steps["check"] / scale, y, "^", color="black", mfc="none", ms=6, mew=0.7)
    axes.update_datalim([(0, 0)])  # It shows how much of the NRM is left.
    axes.margins(0.15, 0.1)
    axes.set(xlabel="pTRM" if heated else "TRM*", ylabel="NRM")
