"""The report of vertical gradients."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geogis.core.language import tr
from geogis.reports.network import labelled
from geogis.reports.page import Block, Heading, Paragraph, literal, new_figure, picture
from geogis.reports.readings import assumption_blocks, reading_blocks
from geogis.survey.fixed import height_effect
from geogis.survey.gradient import VerticalGradient

_MOST_FIGURES = 20


def gradient_blocks(result: VerticalGradient) -> list[Block]:
    text = tr(
        "A gradient is positive where gravity falls with height; in free air it is 0.3086 mGal/m. "
        "With a second-order term, it is the mean of the first metre above the mark.",
        "El gradiente es positivo si la gravedad baja con la altura; en aire libre es 0.3086 "
        "mGal/m. Con término de segundo orden, es la media del primer metro sobre la marca.",
    )
    caption = tr(
        "Each setup, freed of drift, and what the fit leaves of it. Crosses are rejected.",
        "Cada puesta en estación, sin deriva, y lo que deja el ajuste. Las cruces son rechazos.",
    )
    columns = "station gradient gradient_sd gradient_quadratic gradient_quadratic_sd"
    setups, first = result.observations, result.gradients.head(_MOST_FIGURES)
    return [
        *assumption_blocks(result.assumptions),
        Heading(tr("Gradients", "Gradientes")),
        Paragraph(text),
        labelled(result.gradients, f"{columns} occupations residual_rms"),
        *(
            picture(gradient_figure(row, setups[setups["station"] == row["station"]]), caption)
            for _, row in first.iterrows()
        ),
        Heading(tr("Observations", "Observaciones")),
        labelled(setups, "station meter time instrument_height difference residual verdict source"),
        *reading_blocks(result.readings),
    ]


def gradient_figure(row: pd.Series, setups: pd.DataFrame) -> Figure:
    figure = new_figure(9, 3.2)
    profile, course = figure.subplots(1, 2)
    heights = np.linspace(min(0, row["lowest"]), row["highest"], 40)
    fitted = -height_effect(heights, row["gradient"], row.get("gradient_quadratic", 0))
    profile.plot(fitted, heights, color="#8793a0", linewidth=1.2)
    course.axhline(0, color="#8793a0", linewidth=1.2)
    hours = (setups["time"] - setups["time"].min()).dt.total_seconds() / 3600
    for own, mark, colour in (
        (~setups["rejected"], "o", "#1f5fa8"),
        (setups["rejected"], "x", "#c8321e"),
    ):
        profile.plot(
            setups["difference"][own], setups["instrument_height"][own], mark, c=colour, ms=4
        )
        course.plot(hours[own], 1000 * setups["residual"][own], mark, c=colour, ms=4)
    title = f"{row['station'][:30]}: {row['gradient']:.4f} ± {row['gradient_sd']:.4f} mGal/m"
    profile.set_title(literal(title), fontsize=10, loc="left")
    profile.set_xlabel(tr("Gravity less the mark's (mGal)", "Gravedad menos la de la marca (mGal)"))
    profile.set_ylabel(tr("Height (m)", "Altura (m)"))
    course.set_xlabel(tr("Hours from the start", "Horas desde el inicio"))
    course.set_ylabel(tr("Residual (µGal)", "Residuo (µGal)"))
    return figure
