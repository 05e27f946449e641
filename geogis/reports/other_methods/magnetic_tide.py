"""The report of the magnetic tides: harmonic dials and tables."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from geogis.core.language import tr
from geogis.other_methods.magnetic_tide.tide import MagneticTide
from geogis.reports.page import Block, Heading, Paragraph, Picture, Table, new_figure, picture

_PROBABLE = 1.1774  # standard errors in the radius of the circle that holds half the outcomes
_MARKERS = {"year": "o", "december": "v", "equinox": "s", "june": "^"}


def _seasons() -> dict[str, str]:
    return {
        "year": tr("All days", "Todos los días"),
        "december": tr("November to February", "Noviembre a febrero"),
        "equinox": tr("Equinoxes", "Equinoccios"),
        "june": tr("May to August", "Mayo a agosto"),
    }


def tide_blocks(found: MagneticTide) -> list[Block]:
    text = tr(
        "Sn = s sin(nt + σ) and Ln = l sin(nt − 2ν + λ), with t the local mean solar time and ν "
        "the Moon's age. The error is that of one component of a term's vector, from the scatter "
        "between days. A term is significant if it is over 2.45 times its error.",
        "Sn = s sen(nt + σ) y Ln = l sen(nt − 2ν + λ), con t el tiempo solar medio local y ν la "
        "edad de la Luna. El error es el de una componente del vector de un término, según la "
        "dispersión entre días. Un término es significativo si supera 2,45 veces su error.",
    )
    titles = {
        "component": tr("Component", "Componente"),
        "season": tr("Season", "Época"),
        "term": tr("Term", "Término"),
        "amplitude": tr("Amplitude", "Amplitud"),
        "sd": "Error",
        "unit": tr("Unit", "Unidad"),
        "phase": tr("Phase (°)", "Fase (°)"),
        "days": tr("Days", "Días"),
        "significant": tr("Significant", "Significativo"),
    }
    blocks: list[Block] = [Paragraph(text)]
    for station, terms in pd.DataFrame(found.terms).groupby("station", sort=False):
        table = terms[list(titles)].assign(
            season=terms["season"].map(_seasons()),
            significant=np.where(terms["significant"], tr("yes", "sí"), "no"),
        )
        blocks += [Heading(tr(f"Station {station}", f"Estación {station}")), _dials(terms)]
        blocks.append(Table(table.rename(columns=titles), {titles["phase"]: 1}))
    return blocks


def _dials(terms: pd.DataFrame) -> Picture:
    components = terms.groupby("component", sort=False)
    figure = new_figure(max(3.3 * len(components), 6.6), 6.8)
    grid = figure.subplots(2, len(components), squeeze=False)
    for column, (component, own) in zip(grid.T, components, strict=True):
        for axes, kind in zip(column, "SL", strict=True):
            _dial(axes, own[own["term"].str.startswith(kind)].dropna(subset="amplitude"))
            axes.set_title(
                f"{component}, {'solar' if kind == 'S' else 'lunar'} ({own['unit'].iloc[0]})"
            )
    first = grid[0, 0]
    keys = [first.plot([], [], color=f"C{n}", label=f"n = {n + 1}")[0] for n in range(4)]
    for season in terms["season"].unique():
        keys += first.plot([], [], _MARKERS[season], color="grey", label=_seasons()[season])
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    caption = tr(
        "Harmonic dials. A term's distance from the centre is its amplitude, and its angle, "
        "counterclockwise from the right, its phase. The true term is inside the circle half the "
        "time.",
        "Diales armónicos. La distancia de un término al centro es su amplitud, y su ángulo, desde "
        "la derecha en sentido antihorario, su fase. El término verdadero cae dentro del círculo "
        "la mitad de las veces.",
    )
    return picture(figure, caption)


def _dial(axes: Axes, terms: pd.DataFrame) -> None:
    for _, row in terms.iterrows():
        tip = row["amplitude"] * np.exp(1j * np.radians(row["phase"]))
        colour = f"C{int(row['term'][1]) - 1}"
        if row["season"] == "year":
            axes.plot([0, tip.real], [0, tip.imag], color=colour, lw=1.2)
        axes.plot(tip.real, tip.imag, _MARKERS[row["season"]], color=colour, ms=4)
        radius = _PROBABLE * row["sd"]
        axes.add_patch(Circle((tip.real, tip.imag), radius, fill=False, color=colour, lw=0.6))
    reach = 1.1 * np.fmax((terms["amplitude"] + _PROBABLE * terms["sd"]).max(), 0.01)
    axes.axhline(0, color="lightgrey", lw=0.8, zorder=0)
    axes.axvline(0, color="lightgrey", lw=0.8, zorder=0)
    axes.locator_params(nbins=4)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
