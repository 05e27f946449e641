"""The report of an adjusted network or calibration line."""

import math

import numpy as np
import pandas as pd

from geogis.core.language import tr
from geogis.core.names import matches
from geogis.reports.figures import picture
from geogis.reports.labels import labelled
from geogis.reports.network_figures import MOST_LOOPS, drift_figure, network_map, residual_figure
from geogis.reports.page import Block, Facts, Heading, Paragraph
from geogis.survey.adjustment import Adjustment
from geogis.survey.station_facts import is_layer
from geogis.survey.statistics import Statistics


def network_blocks(result: Adjustment) -> list[Block]:
    meters = "meter scale scale_sd estimated quadratic quadratic_sd noise observations rejected"
    segments = "meter from_station to_station gravity_difference scale scale_sd"
    excentrics = "station parent difference difference_sd distance azimuth ties"
    tares = result.parameters[result.parameters["parameter"] == "tare"]
    rejected = result.observations[result.observations["rejected"]]
    return [
        Heading(tr("Summary", "Resumen")),
        _summary(result),
        *_map(result),
        *_stations(result.stations),
        *_section(tr("Meters", "Gravímetros"), result.meters, meters),
        *_section(tr("Scales by segment", "Escalas por tramo"), result.segments, segments),
        *_section(
            tr("Excentric stations", "Estaciones excéntricas"), result.excentrics, excentrics
        ),
        *_loops(result),
        *_section(tr("Tares", "Saltos"), tares, "meter loop time value sd"),
        *_residuals(result),
        *_section(
            tr("Rejected observations", "Observaciones rechazadas"),
            rejected,
            "from_station station meter time residual tau cycle source",
        ),
    ]


def _section(title: str, table: pd.DataFrame, columns: str) -> list[Block]:
    return [Heading(title), labelled(table, columns)] if len(table) else []


def _summary(result: Adjustment) -> Facts:
    counts, stations = result.statistics, result.stations
    fixed, unchecked, suspect = (stations[mark].sum() for mark in ("fixed", "unchecked", "suspect"))
    kept, errors = counts.observations - counts.rejected, stations["gravity_sd"][~stations["fixed"]]
    facts: dict[str, object] = {
        tr("Observations", "Observaciones"): tr(
            f"{counts.observations}: {kept} accepted, {counts.rejected} rejected",
            f"{counts.observations}: {kept} aceptadas, {counts.rejected} rechazadas",
        ),
        tr("Stations", "Estaciones"): tr(
            f"{len(stations)}: {fixed} fixed, {unchecked} unchecked, {suspect} suspect",
            f"{len(stations)}: {fixed} fijas, {unchecked} sin control, {suspect} dudosas",
        ),
        tr("Meters", "Gravímetros"): tr(
            f"{len(result.meters)}; scales estimated: {len(result.calibration)}",
            f"{len(result.meters)}; escalas estimadas: {len(result.calibration)}",
        ),
        tr("Unknowns", "Incógnitas"): counts.unknowns,
        tr("Degrees of freedom", "Grados de libertad"): counts.degrees_of_freedom,
    }
    if len(errors):
        facts[tr("Errors of the stations", "Errores de las estaciones")] = tr(
            f"mean {errors.mean():.4f}, largest {errors.max():.4f} mGal",
            f"medio {errors.mean():.4f}, máximo {errors.max():.4f} mGal",
        )
    return Facts(facts | _tests(counts))


def _tests(counts: Statistics) -> dict[str, object]:
    if not counts.degrees_of_freedom:
        return {
            tr("Tests", "Pruebas"): tr(
                "None is possible: no observation checks another. The errors are the prior ones.",
                "Ninguna es posible: ninguna observación controla a otra. Los errores son los "
                "previos.",
            )
        }
    passed, (low, high) = tr("passed", "aprobada"), counts.variance_factor_limits
    verdict = tr("the prior errors were too small", "los errores previos eran demasiado chicos")
    if counts.variance_factor < low:
        verdict = tr(
            "the readings are better than assumed", "las lecturas son mejores que lo previsto"
        )
    tests: dict[str, object] = {
        tr("Residuals (rms)", "Residuos (rms)"): f"{counts.residual_rms:.4f} mGal",
        tr("Global test (5%)", "Prueba global (5%)"): tr("variance factor", "factor de varianza")
        + f" {counts.variance_factor:.3f} ({low:.2f}–{high:.2f}): "
        + (passed if counts.global_test_passed else verdict),
    }
    if math.isfinite(counts.tau_limit):
        tests[tr("τ test (5%)", "Prueba τ (5%)")] = tr(
            f"{counts.tau_failures} accepted observations over {counts.tau_limit:.2f}",
            f"{counts.tau_failures} observaciones aceptadas superan {counts.tau_limit:.2f}",
        )
    if counts.normality_freedom:
        tests[tr("Normality (5%)", "Normalidad (5%)")] = (
            f"χ²({counts.normality_freedom}) = {counts.normality_chi2:.1f}, "
            f"p = {counts.normality_probability:.3f}: "
        ) + (passed if counts.normality_probability >= 0.05 else tr("failed", "no aprobada"))
    return tests


def _map(result: Adjustment) -> list[Block]:
    if not is_layer(result.stations):
        return []
    figure = network_map(result.stations, result.ties, tr("Network", "Red"), "gravity_sd")
    caption = tr(
        "Lines join stations that were read one after the other.",
        "Las líneas unen estaciones leídas una a continuación de la otra.",
    )
    return [picture(figure, caption)]


def _stations(stations: pd.DataFrame) -> list[Block]:
    marks = [stations[name] for name in ("suspect", "fixed", "unchecked")]
    words = [tr("suspect", "dudosa"), tr("fixed", "fija"), tr("unchecked", "sin control")]
    table = pd.DataFrame(stations).assign(remark=np.select(marks, words, ""))
    for column in matches(stations, "name", ("nombre",))[:1]:
        table["name"] = stations[column]
    text = tr(
        "Errors are one standard deviation. Nothing would reveal a misreading at an unchecked "
        "station.",
        "Los errores son de un desvío estándar. Nada revelaría una mala lectura en una estación "
        "sin control.",
    )
    return [
        Heading(tr("Adjusted gravity", "Valores de gravedad ajustados")),
        Paragraph(text),
        labelled(table, "station name gravity gravity_sd occupations remark"),
    ]


def _loops(result: Adjustment) -> list[Block]:
    columns = "meter loop start hours occupations closed_on misclosure drift_rate"
    blocks = _section(tr("Loops and drift", "Circuitos y deriva"), result.loops, columns)
    caption = tr(
        "Each occupation less its station's gravity, and the drift fitted. Crosses are rejected, "
        "and stand at the edge if they lie beyond it.",
        "Cada ocupación menos la gravedad de su estación, y la deriva ajustada. Las cruces son "
        "rechazos, y van en el borde si caen más allá.",
    )
    if len(result.loops) > MOST_LOOPS:
        caption += tr(
            f" These are the {MOST_LOOPS} loops that fit worst.",
            f" Son los {MOST_LOOPS} circuitos que peor ajustan.",
        )
    figure = drift_figure(result.occupations)
    return [*blocks, picture(figure, caption)] if figure else blocks


def _residuals(result: Adjustment) -> list[Block]:
    tau = result.observations["tau"][~result.observations["rejected"]].dropna().to_numpy()
    if len(tau) < 2:
        return []
    caption = tr(
        "The accepted observations that others check.",
        "Las observaciones aceptadas que están controladas por otras.",
    )
    return [Heading(tr("Residuals", "Residuos")), picture(residual_figure(tau), caption)]
