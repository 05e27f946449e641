"""Design and adjust a network, and calibrate meters on a line."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress
from geogis.survey.options import (
    LINE_SCALE_DEGREE,
    LONGEST_TIE,
    METER_COUNT,
    OCCUPATION_NOISE,
    SHORTEST_TIE,
    TARGET_ERROR,
)
from geogis.tools.framework.declare import Integer, Layer, Number, Strings, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import PointOptions, StationsIn, folder_of
from geogis.tools.options.readings import ReadingFiles
from geogis.tools.options.survey import SurveyOptions

if TYPE_CHECKING:
    from geogis.survey.adjustment.adjust import Adjustment


_TABLES = {
    "stations": Text("Stations, table", "Estaciones, tabla"),
    "meters": Text("Meters", "Gravímetros"),
    "observations": Text("Observations", "Observaciones"),
    "loops": Text("Loops", "Circuitos"),
    "parameters": Text("Parameters", "Parámetros"),
}
_FILES = (
    *(f"{name}.csv" for name in (*_TABLES, "selection", "segments", "excentrics")),
    *("network.gpkg", "report.html", "sheets.html", "calibration.json"),
)
_LINE = (
    "calibration_line/field_book.csv --table calibration_line/dial_tables.csv --utc-offset -3 "
    "--fixed calibration_line/absolute.csv --stations calibration_line/stations.csv"
)


def _scale_degree(help: Text, advanced: bool) -> Integer:
    label = Text("Scale degree", "Grado de la escala")
    return Integer(label, help, sign="not negative", advanced=advanced)


def _run(job: Job, files: tuple[Path, ...], out: Path, survey: SurveyOptions, degree: int) -> None:
    from geogis.io.tables.spelling import spelled_like

    with progress(tr("Adjusting", "Ajustando"), 3) as advance:
        readings, fixed, shared = survey.read(files)
        advance(1)
        result = geogis.adjust_network(readings, fixed, scale_degree=degree, **shared)
        result = replace(result, stations=spelled_like(result.stations, shared["stations"]))
        advance(1)
        _summarise(result)
        _write_tables(job, result, out)
        _write_pages(job, result, out, survey, ", ".join(path.name for path in files[:6]))


def _write_pages(
    job: Job, result: "Adjustment", out: Path, survey: SurveyOptions, subtitle: str
) -> None:
    from geogis.io.photographs import read_photographs
    from geogis.reports.network import network_blocks
    from geogis.reports.page import render
    from geogis.reports.station_sheets import sheet_blocks

    if len(result.excentrics) and survey.places.stations:
        photographs = read_photographs(result.stations, survey.places.stations.parent)
        title = tr("Station sheets", "Monografías de estaciones")
        html = render(title, sheet_blocks(result, photographs), survey.title or "")
        job.file(out / "sheets.html", title, kind="report").write_text(html, encoding="utf-8")
    title = tr("Gravity network adjustment", "Ajuste de la red gravimétrica")
    job.report(out / "report.html", survey.title or title, network_blocks(result), subtitle)


def _summarise(result: "Adjustment") -> None:
    counts, stations = result.statistics, result.stations
    worst, unchecked = stations["gravity_sd"].max(), stations["unchecked"].sum()
    note(
        tr(
            f"{len(stations)} stations ({unchecked} unchecked) from {counts.observations} "
            f"observations in {len(result.loops)} loops; largest error {worst:.3f} mGal.",
            f"{len(stations)} estaciones ({unchecked} sin control) con {counts.observations} "
            f"observaciones en {len(result.loops)} circuitos; error máximo {worst:.3f} mGal.",
        )
    )
    for meter, found in result.calibration.items():
        scale = f"{found.scale:.6f} ± {found.scale_sd:.6f}"
        note(tr(f"Scale of {meter}: {scale}", f"Escala de {meter}: {scale}"))


def _write_tables(job: Job, result: "Adjustment", out: Path) -> None:
    from geogis.io.instruments.calibration import save_calibration

    layers = out / "network.gpkg"
    titles = tr("Ties", "Vínculos"), tr("Stations", "Estaciones")
    job.layer(result.ties, layers, titles[0], name="ties", style="ties", field="residual")
    job.layer(
        result.stations, layers, titles[1], name="stations", style="stations", field="gravity"
    )
    for name, title in _TABLES.items():
        job.layer(getattr(result, name), out / f"{name}.csv", str(title), visible=False)
    if len(result.readings) > len(result.occupations):
        job.layer(result.readings, out / "selection.csv", tr("Readings", "Lecturas"), visible=False)
    if len(result.excentrics):
        job.layer(
            result.excentrics, out / "excentrics.csv", tr("Excentrics", "Excentros"), visible=False
        )
    if result.calibration:
        job.layer(result.segments, out / "segments.csv", tr("Segments", "Tramos"), visible=False)
        save_calibration(result.calibration, job.file(out / "calibration.json"), job.metadata)


@tool(
    "adjust",
    "readings",
    Text("Adjust a gravity network", "Ajustar una red gravimétrica"),
    Text(
        "From readings and fixed values to each station's gravity and error, with drift, tares "
        "and blunders dealt with. 'map' takes the stations.csv that it writes.",
        "De las lecturas y los valores fijos a la gravedad y el error de cada estación, con "
        "deriva, saltos y errores groseros tratados. 'map' admite el stations.csv que escribe.",
    ),
    example="contractor/field_book.csv --table contractor/dial_table.csv --utc-offset -3 "
    "--fixed contractor/base.csv --stations contractor/stations.csv --crs EPSG:22193 "
    "--out adjusted",
)
def adjust(
    job: Job,
    files: ReadingFiles,
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    survey: SurveyOptions,
    scale_degree: Annotated[
        int,
        _scale_degree(
            Text(
                "1 or 2 to estimate the meters' scales, as 'calibrate' does.",
                "1 o 2 para estimar las escalas, como hace 'calibrate'.",
            ),
            advanced=True,
        ),
    ] = 0,
) -> None:
    _run(job, files, out, survey, scale_degree)


@tool(
    "calibrate",
    "readings",
    Text("Calibration line", "Línea de calibración"),
    Text(
        "Adjust readings between absolute stations and estimate each meter's scale, for the whole "
        "line and for each segment. A later survey applies its calibration.json.",
        "Ajusta lecturas entre estaciones absolutas y estima la escala de cada gravímetro, para "
        "toda la línea y por tramos. Un relevamiento posterior aplica su calibration.json.",
    ),
    example=f"{_LINE} --out calibrated",
)
def calibrate(
    job: Job,
    files: ReadingFiles,
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    survey: SurveyOptions,
    scale_degree: Annotated[
        int,
        _scale_degree(
            Text(
                "2 adds a term in the square of the reading.",
                "Con 2 se agrega un término en el cuadrado de la lectura.",
            ),
            advanced=False,
        ),
    ] = LINE_SCALE_DEGREE,
) -> None:
    _run(job, files, out, survey, scale_degree)


@dataclass(frozen=True, kw_only=True)
class _Rules:
    datum: Annotated[
        tuple[str, ...],
        Strings(
            Text("Datum station", "Estación de datum"),
            Text(
                "A station of known gravity. By default those marked in a column 'fixed'.",
                "Una estación de gravedad conocida. Por omisión, las de la columna 'fija'.",
            ),
        ),
    ] = ()
    target: Annotated[
        float,
        Number(
            Text("Target error", "Error objetivo"),
            Text("The largest standard error wanted.", "El mayor error estándar admitido."),
            unit="mGal",
            sign="positive",
        ),
    ] = TARGET_ERROR
    meters: Annotated[
        int,
        Integer(
            Text("Gravimeters", "Gravímetros"),
            Text("How many read each tie, as ABA.", "Cuántos miden cada vínculo, como ABA."),
            sign="positive",
        ),
    ] = METER_COUNT
    noise: Annotated[
        float,
        Number(
            Text("Error of an occupation", "Error de una ocupación"),
            Text("With one meter.", "Con un solo gravímetro."),
            unit="mGal",
            sign="positive",
        ),
    ] = OCCUPATION_NOISE
    shortest: Annotated[
        float,
        Number(
            Text("Shortest tie", "Vínculo más corto"),
            Text("Of those proposed.", "De los que se proponen."),
            unit="m",
            sign="not negative",
        ),
    ] = SHORTEST_TIE
    longest: Annotated[
        float,
        Number(
            Text("Longest tie", "Vínculo más largo"),
            Text("Of those proposed.", "De los que se proponen."),
            unit="m",
            sign="positive",
        ),
    ] = LONGEST_TIE


@tool(
    "design-network",
    "readings",
    Text("Design a gravity network", "Diseñar una red gravimétrica"),
    Text(
        "The errors that planned ties would give or, without --ties, a proposal of few ties that "
        "meets a target error and joins each station to two others.",
        "Los errores que darían los vínculos previstos o, sin --ties, una propuesta con pocos "
        "vínculos que alcanza un error objetivo y une cada estación con otras dos.",
    ),
    example="calibration_line/planned_stations.csv --datum Tandil --out plan",
)
def design_network(
    job: Job,
    stations: StationsIn,
    *,
    out: Annotated[Path, folder_of("stations.csv", "ties.csv", "network.gpkg", "report.html")],
    ties: Annotated[
        Path | None,
        Layer(
            Text("Planned ties", "Vínculos previstos"),
            Text(
                "A table with the columns from, to and any repeats.",
                "Una tabla con las columnas desde, hasta y, si hace falta, repeticiones.",
            ),
            geometry="table",
        ),
    ] = None,
    rules: _Rules,
    points: PointOptions,
) -> None:
    import pandas as pd

    from geogis.reports.network import plan_blocks

    ends = ("from_station", "to_station", "from", "to", "desde", "hasta", "origen", "destino")
    planned = geogis.read_table(ties, text_columns=ends) if ties else None
    plan = geogis.design_network(
        points.read_with_degrees(stations),
        planned,
        datum=rules.datum,
        target=rules.target,
        meters=rules.meters,
        noise=rules.noise,
        shortest=rules.shortest,
        longest=rules.longest,
    )
    count, worst = plan.ties["repeats"].sum(), plan.stations["expected_sd"].max()
    note(
        tr(
            f"{count} ties; the largest error to expect is {worst:.4f} mGal.",
            f"{count} vínculos; el mayor error esperable es {worst:.4f} mGal.",
        )
    )
    layers, titles = out / "network.gpkg", (tr("Ties", "Vínculos"), tr("Stations", "Estaciones"))
    job.layer(plan.ties, layers, titles[0], name="ties")
    job.layer(
        plan.stations, layers, titles[1], name="stations", style="stations", field="expected_sd"
    )
    job.layer(plan.stations, out / "stations.csv", visible=False)
    job.layer(pd.DataFrame(plan.ties.drop(columns="geometry")), out / "ties.csv", visible=False)
    title = tr("Gravity network design", "Diseño de la red gravimétrica")
    job.report(out / "report.html", title, plan_blocks(plan, rules.target), stations.name)
