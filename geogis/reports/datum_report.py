"""The report of a fitted change of datum."""

import numpy as np
import pandas as pd

from geogis.core.arrays import rms
from geogis.core.crs import describe_crs
from geogis.core.language import Text, tr
from geogis.geodesy.datum_fit import DatumFit
from geogis.geodesy.shifts import CONVENTIONS, PIVOT, ROTATIONS, DatumShift
from geogis.reports.figures import picture
from geogis.reports.page import Block, Code, Facts, Heading, Paragraph, Table
from geogis.reports.vector_map import vector_map

_MODELS = {
    "translation": Text("Three shifts", "Tres traslaciones"),
    "bursa-wolf": Text("Bursa-Wolf, seven parameters", "Bursa-Wolf, siete parámetros"),
    "molodensky-badekas": Text("Molodensky-Badekas", "Molodensky-Badekas"),
    "similarity": Text("Plane similarity", "Semejanza plana"),
    "affine": Text("Plane affine", "Afín plana"),
}
_CONVENTIONS = {
    "position-vector": Text("position vector", "vector de posición"),
    "coordinate-frame": Text("coordinate frame", "marco de coordenadas"),
}


def metres(value: float | None) -> str:
    return "—" if value is None or np.isnan(value) else f"{value:.3f} m"


def datum_blocks(fit: DatumFit) -> list[Block]:
    residuals = fit.residuals
    title = tr("Residuals: target less transformed", "Residuos: destino menos transformado")
    caption = tr("Red: points that the fit did not use.", "En rojo: puntos que el ajuste no usó.")
    correlations = fit.correlations.rename_axis("").reset_index()
    return [
        Heading(tr("Summary", "Resumen")),
        Facts(_summary(fit)),
        Heading(tr("Estimated parameters", "Parámetros estimados")),
        Table(parameter_table(fit.parameters)),
        *_remarks(fit.shift),
        Heading(tr("Correlations", "Correlaciones")),
        Table(correlations, dict.fromkeys(fit.correlations, 2)),
        Heading(tr("Residuals", "Residuos"), new_page=True),
        picture(vector_map(residuals, title, "m", ~residuals["used"].to_numpy()), caption),
        Table(_residuals(residuals)),
        Heading(tr("For other programs", "Para otros programas")),
        Paragraph(
            tr(
                "The PROJ pipeline, with the easting or longitude first:",
                "El pipeline de PROJ, con el este o la longitud primero:",
            )
        ),
        Code(fit.pipeline.replace(" +step", "\n  +step")),
    ]


def _summary(fit: DatumFit) -> dict[str, object]:
    shift, used = fit.shift, fit.residuals[fit.residuals["used"]]
    assert shift.source is not None
    assert shift.target is not None

    def spread(column: str) -> str:
        return metres(rms(used[column].to_numpy()))

    facts: dict[str, object] = {
        tr("From", "De"): describe_crs(shift.source),
        tr("To", "A"): describe_crs(shift.target),
        tr("Model", "Modelo"): str(_MODELS[shift.model]),
        tr("Points used", "Puntos usados"): f"{len(used)} / {len(fit.residuals)}",
        tr("Degrees of freedom", "Grados de libertad"): f"{round(fit.redundancy, 1):zg}",
        tr("Standard error of one coordinate", "Error estándar de una coordenada"): metres(
            fit.sigma
        ),
        tr("Horizontal residual, rms", "Residuo horizontal, rms"): spread("horizontal"),
        tr(
            "Horizontal error of a point left out, rms", "Error horizontal de un punto omitido, rms"
        ): spread("left_out_horizontal"),
    }
    if shift.distortion is not None:
        facts[tr("The same with the distortion grid", "Ídem con la grilla de distorsión")] = metres(
            shift.accuracy
        )
    if "up" in used:
        facts[tr("Vertical residual, rms", "Residuo vertical, rms")] = spread("up")
    return facts


def parameter_table(parameters: pd.DataFrame) -> pd.DataFrame:
    places = [
        4 if row.unit == "m" or abs(row.value) > 100 else 6 if row.unit else 12
        for row in parameters.itertuples()
    ]
    value, sd = (
        [
            "—" if np.isnan(v) else f"{v:z.{n}f}"
            for v, n in zip(parameters[name], places, strict=True)
        ]
        for name in ("value", "sd")
    )
    return pd.DataFrame(
        {
            tr("Parameter", "Parámetro"): parameters.index,
            tr("Value", "Valor"): value,
            tr("Standard error", "Error estándar"): sd,
            tr("Unit", "Unidad"): parameters["unit"].replace("arcsec", "″").to_numpy(),
        }
    )


def _remarks(shift: DatumShift) -> list[Block]:
    if shift.is_plane:
        a0, a1, a2, b0, b1, b2 = shift.parameters.values()
        return [
            Code(
                f"E′ = {a0:.4f} {a1:+.12f} E {a2:+.12f} N\nN′ = {b0:.4f} {b1:+.12f} E {b2:+.12f} N"
            )
        ]
    if shift.convention is None:
        return []
    other = next(name for name in CONVENTIONS if name != shift.convention)
    turned = ", ".join(f"{name} = {-shift.parameters[name]:z.6f}″" for name in ROTATIONS)
    own, theirs = _CONVENTIONS[shift.convention], _CONVENTIONS[other]
    text = tr(
        f"The rotations follow the {own} convention. In the {theirs} convention they are {turned}.",
        f"Las rotaciones siguen la convención del {own}. En la del {theirs} son {turned}.",
    )
    if "px" in shift.parameters:
        pivot = ", ".join(f"{shift.parameters[name]:.4f}" for name in PIVOT)
        text += tr(
            f" They turn about X, Y, Z = {pivot} m.", f" Giran en torno a X, Y, Z = {pivot} m."
        )
    if not shift.uses_heights:
        text += tr(
            " Without heights the points do not separate the seven parameters: use them together, "
            "unrounded, and for horizontal positions only.",
            " Sin alturas, los puntos no separan los siete parámetros: úselos juntos, sin "
            "redondear y solo para posiciones horizontales.",
        )
    return [Paragraph(text)]


def _residuals(residuals: pd.DataFrame) -> pd.DataFrame:
    headers = {
        "station": tr("Station", "Estación"),
        "east": tr("East (m)", "Este (m)"),
        "north": tr("North (m)", "Norte (m)"),
        "up": tr("Up (m)", "Vertical (m)"),
        "left_out_horizontal": tr("If left out (m)", "Si se omite (m)"),
        "used": tr("Used", "Usado"),
        "outlier": tr("Outlier", "Discordante"),
    }
    return pd.DataFrame(residuals[[name for name in headers if name in residuals]]).rename(
        columns=headers
    )
