"""The report of Laplace control by simultaneous stars."""

import numpy as np
import pandas as pd

from geogis.core.language import tr
from geogis.geodesy.astronomy.observations import AstronomicFix, FieldBook
from geogis.reports.page import (
    Block,
    Facts,
    Heading,
    Paragraph,
    Picture,
    literal,
    new_figure,
    picture,
)
from geogis.tables.angles import format_angle


def end_facts(row: pd.Series) -> dict[str, str]:
    labels = {
        "xi": "ξ",
        "eta": "η",
        "azimuth": tr("Geodetic azimuth", "Acimut geodésico"),
        "misclosure": tr("Misclosure", "Error de cierre"),
    }
    return {
        label: (format_angle(row[name]) if name == "azimuth" else f"{row[name]:+z.2f}″")
        + ("" if row["origin"] else f" ± {row[f'{name}_sd']:.2f}″")
        for name, label in labels.items()
        if pd.notna(row[name]) and not (row["origin"] and name == "misclosure")
    }


def laplace_blocks(fix: AstronomicFix) -> list[Block]:
    blocks: list[Block] = []
    for _, row in fix.stations.iterrows():
        kind = tr("Origin", "Origen") if row["origin"] else tr("Station", "Estación")
        blocks += [Heading(f"{kind} {row['station']}"), Facts(end_facts(row))]
    text = tr(
        "The misclosure is the azimuth from the stars less the one that the traverse carries. ± is "
        "one standard error, with the origin's values taken as exact. It leaves out any difference "
        "between the two observers or the two clocks, which goes whole into the result.",
        "El error de cierre es el acimut de las estrellas menos el que transporta la poligonal. ± "
        "es un error estándar, con los valores del origen tomados como exactos. No incluye la "
        "diferencia entre los dos observadores o los dos relojes, que pasa entera al resultado.",
    )
    return [*blocks, Paragraph(text), Heading(tr("Residuals", "Residuos")), _residuals(fix)]


def _residuals(fix: AstronomicFix) -> Picture:
    figure, rows = new_figure(8, 3.6), fix.observations
    axes, names = figure.subplots(), FieldBook(rows).stations().to_numpy()
    sets = rows["set"].to_numpy(float, na_value=np.nan)
    shifts = np.linspace(-0.1, 0.1, len(fix.stations))
    for name, shift in zip(fix.stations["station"], shifts, strict=True):
        here = names == name
        axes.scatter(sets[here] + shift, rows["residual"][here], 18, label=f" {literal(name)[:24]}")
    axes.axhline(0, color="grey", lw=1)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel=tr("Set", "Serie"), ylabel=tr("Residual (″)", "Residuo (″)"))
    figure.legend(loc="outside right upper", frameon=False)
    caption = tr(
        "A set is the pointings to one star at about one time. A residual that both ends share, "
        "such as an error in the star's place, does no harm.",
        "Una serie son las punterías a una estrella hacia una misma hora. Un residuo común a ambos "
        "extremos, como un error en la posición de la estrella, no perjudica.",
    )
    return picture(figure, caption)
