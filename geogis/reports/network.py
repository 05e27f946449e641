"""The reports of an adjusted network, a calibration line and a planned network."""

import math

import numpy as np
import pandas as pd

from geogis.core.language import Text, tr
from geogis.core.messages import listing
from geogis.reports.network_figures import MOST_LOOPS, drift_figure, network_map, residual_figure
from geogis.reports.page import Block, Facts, Heading, Paragraph, Table, picture
from geogis.reports.readings import assumption_blocks, reading_blocks
from geogis.survey.adjustment.adjust import Adjustment
from geogis.survey.adjustment.solution import Statistics
from geogis.survey.design import NetworkPlan
from geogis.survey.stations import is_layer
from geogis.tables.headers import matches

# Each column's header, and its decimals.
_COLUMNS = {
    "station": (Text("Station", "Estación"), 0),
    "name": (Text("Name", "Nombre"), 0),
    "from_station": (Text("From", "Desde"), 0),
    "to_station": (Text("To", "Hasta"), 0),
    "parent": (Text("Parent", "Estación principal"), 0),
    "meter": (Text("Meter", "Gravímetro"), 0),
    "loop": (Text("Loop", "Circuito"), 0),
    "time": (Text("Time (UTC)", "Hora (UTC)"), 0),
    "start": (Text("Start (UTC)", "Inicio (UTC)"), 0),
    "gravity": (Text("Gravity (mGal)", "Gravedad (mGal)"), 3),
    "gravity_sd": (Text("Error (mGal)", "Error (mGal)"), 4),
    "expected_sd": (Text("Expected error (mGal)", "Error esperable (mGal)"), 4),
    "occupations": (Text("Occupations", "Ocupaciones"), 0),
    "observations": (Text("Observations", "Observaciones"), 0),
    "rejected": (Text("Rejected", "Rechazadas"), 0),
    "remark": (Text("Remark", "Nota"), 0),
    "fixed": (Text("Fixed", "Fija"), 0),
    "scale": (Text("Scale", "Escala"), 6),
    "scale_sd": (Text("Its error", "Su error"), 6),
    "estimated": (Text("Estimated", "Estimada"), 0),
    "quadratic": (Text("Second order (1/mGal)", "Segundo orden (1/mGal)"), 10),
    "quadratic_sd": (Text("Error of that", "Error de este"), 10),
    "noise": (Text("Error of an occupation (mGal)", "Error de una ocupación (mGal)"), 4),
    "gravity_difference": (Text("Span (mGal)", "Amplitud (mGal)"), 3),
    "difference": (Text("Difference (mGal)", "Diferencia (mGal)"), 3),
    "difference_sd": (Text("Its error (mGal)", "Su error (mGal)"), 4),
    "distance": (Text("Distance (m)", "Distancia (m)"), 0),
    "azimuth": (Text("Azimuth (°)", "Acimut (°)"), 1),
    "ties": (Text("Direct legs", "Vínculos directos"), 0),
    "hours": (Text("Hours", "Horas"), 1),
    "closed_on": (Text("Closed on", "Cierra en"), 0),
    "misclosure": (Text("Misclosure (mGal)", "Error de cierre (mGal)"), 3),
    "drift_rate": (Text("Drift (mGal/h)", "Deriva (mGal/h)"), 4),
    "value": (Text("Size (mGal)", "Magnitud (mGal)"), 3),
    "sd": (Text("Error (mGal)", "Error (mGal)"), 4),
    "residual": (Text("Residual (mGal)", "Residuo (mGal)"), 3),
    "tau": (Text("τ", "τ"), 1),
    "cycle": (Text("Cycle", "Ciclo"), 0),
    "verdict": (Text("Verdict", "Veredicto"), 0),
    "source": (Text("File and line", "Archivo y línea"), 0),
    "given": (Text("Given (mGal)", "Dado (mGal)"), 4),
    "given_sd": (Text("Its error (mGal)", "Su error (mGal)"), 4),
    "adjusted": (Text("Adjusted (mGal)", "Ajustado (mGal)"), 4),
    "misfit": (Text("The rest less given (mGal)", "El resto menos el dado (mGal)"), 4),
    "misfit_sd": (Text("Error of that (mGal)", "Error de esto (mGal)"), 4),
    "campaign": (Text("Campaign", "Campaña"), 0),
    "end": (Text("End (UTC)", "Fin (UTC)"), 0),
    "stations": (Text("Stations", "Estaciones"), 0),
    "datum": (Text("Fixed", "Fijas"), 0),
    "residual_rms": (Text("Residuals (mGal rms)", "Residuos (mGal rms)"), 4),
    "change": (Text("Change (mGal)", "Cambio (mGal)"), 4),
    "change_sd": (Text("Error (mGal)", "Error (mGal)"), 4),
    "height_change": (Text("Rise (m)", "Ascenso (m)"), 3),
    "change_corrected": (Text("At a fixed height (mGal)", "A cota fija (mGal)"), 4),
    "change_corrected_sd": (Text("Its error (mGal)", "Su error (mGal)"), 4),
    "significant": (Text("Significant", "Significativo"), 0),
    "suspect": (Text("Suspect", "Dudosa"), 0),
    "water": (Text("Water (m)", "Agua (m)"), 2),
    "water_sd": (Text("Error (m)", "Error (m)"), 2),
    "trend": (Text("Trend (mGal/year)", "Tendencia (mGal/año)"), 4),
    "trend_sd": (Text("Error (mGal/year)", "Error (mGal/año)"), 4),
    "instrument_height": (Text("Height (m)", "Altura (m)"), 3),
    "gradient": (Text("Gradient (mGal/m)", "Gradiente (mGal/m)"), 4),
    "gradient_sd": (Text("Error (mGal/m)", "Error (mGal/m)"), 4),
    "gradient_quadratic": (Text("Second order (mGal/m²)", "Segundo orden (mGal/m²)"), 4),
    "gradient_quadratic_sd": (Text("Error (mGal/m²)", "Error (mGal/m²)"), 4),
    "neighbours": (Text("Neighbours", "Vecinas"), 0),
    "repeats": (Text("Times", "Veces"), 0),
    "redundancy": (Text("Redundancy", "Redundancia"), 2),
}


def labelled(frame: pd.DataFrame, columns: str, most: int = 500) -> Table:
    """Those of ``columns``, which are parted by blanks, that the frame has."""
    names = [name for name in columns.split() if name in frame]
    table = pd.DataFrame(frame[names])
    for name in {"time", "start", "end"} & set(names):
        table[name] = table[name].dt.strftime("%Y-%m-%d\u00a0%H:%M")
    headers = {name: str(_COLUMNS[name][0]) for name in names}
    decimals = {headers[name]: _COLUMNS[name][1] for name in names}
    return Table(table.rename(columns=headers), decimals, most)


def network_blocks(result: Adjustment) -> list[Block]:
    meters = "meter scale scale_sd estimated quadratic quadratic_sd noise observations rejected"
    segments = "meter from_station to_station gravity_difference scale scale_sd"
    excentrics = "station parent difference difference_sd distance azimuth ties"
    tares = result.parameters[result.parameters["parameter"] == "tare"]
    rejected = result.observations[result.observations["rejected"]]
    return [
        *assumption_blocks(result.assumptions),
        Heading(tr("Summary", "Resumen")),
        _summary(result, tares),
        *_fixed(result.fixed),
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
            "from_station station meter time residual tau cycle verdict source",
        ),
        *reading_blocks(result.readings),
    ]


def _fixed(fixed: pd.DataFrame) -> list[Block]:
    columns = "station given given_sd adjusted difference misfit misfit_sd"
    blocks = _section(tr("Fixed values", "Valores fijos"), fixed.dropna(axis=1, how="all"), columns)
    text = tr(
        "'The rest' is what the readings and the other fixed values alone give for the station.",
        "'El resto' es lo que dan para la estación las lecturas y los demás valores fijos.",
    )
    return [*blocks, Paragraph(text)] if fixed["misfit"].notna().any() else blocks


def _section(title: str, table: pd.DataFrame, columns: str) -> list[Block]:
    return [Heading(title), labelled(table, columns)] if len(table) else []


def _summary(result: Adjustment, tares: pd.DataFrame) -> Facts:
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
    if len(tares):
        largest = tares.sort_values("value", key=abs, ascending=False).itertuples()
        sizes = (f"{t.value:+.3f} mGal ({t.meter}, {t.time:%Y-%m-%d %H:%M})" for t in largest)
        facts[tr("Tares", "Saltos")] = listing(sizes, 4)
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
        "and stand at the edge if they lie beyond it. Tares are taken out, and dotted.",
        "Cada ocupación menos la gravedad de su estación, y la deriva ajustada. Las cruces son "
        "rechazos, y van en el borde si caen más allá. Los saltos se quitan, y van punteados.",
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


def plan_blocks(plan: NetworkPlan, target: float) -> list[Block]:
    stations, ties = plan.stations, plan.ties
    kilometres = (ties["distance"] * ties["repeats"]).sum() / 1000
    facts = {
        tr("Stations", "Estaciones"): len(stations),
        tr("Ties", "Vínculos"): f"{ties['repeats'].sum()} ({kilometres:.0f} km)",
        tr("Error of one tie", "Error de un vínculo"): f"{plan.tie_sd:.4f} mGal",
        tr("Largest error", "Error máximo"): f"{stations['expected_sd'].max():.4f} mGal",
        tr("Target", "Objetivo"): f"{target:g} mGal",
    }
    figure = network_map(stations, ties, tr("Planned network", "Red proyectada"), "expected_sd")
    caption = tr(
        "Each tie is read ABA with every meter, whose scale is taken as known.",
        "Cada vínculo se mide ABA con todos los gravímetros, de escala conocida.",
    )
    return [
        Heading(tr("Summary", "Resumen")),
        Facts(facts),
        picture(figure, caption),
        Heading(tr("Stations", "Estaciones")),
        labelled(stations, "station fixed neighbours expected_sd"),
        Heading(tr("Ties", "Vínculos")),
        labelled(ties, "from_station to_station repeats distance redundancy", most=5000),
    ]
