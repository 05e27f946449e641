"""Design a gravity network before it is measured."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._declare import tool
from geogis.tools._inputs import PointOptions, StationsIn, folder_of
from geogis.tools._job import Job
from geogis.tools._parameters import Integer, Layer, Number, Strings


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
    ] = 0.015
    meters: Annotated[
        int,
        Integer(
            Text("Gravimeters", "Gravímetros"),
            Text("How many read each tie, as ABA.", "Cuántos miden cada vínculo, como ABA."),
            sign="positive",
        ),
    ] = 4
    noise: Annotated[
        float,
        Number(
            Text("Error of an occupation", "Error de una ocupación"),
            Text("With one meter.", "Con un solo gravímetro."),
            unit="mGal",
            sign="positive",
        ),
    ] = 0.02
    shortest: Annotated[
        float,
        Number(
            Text("Shortest tie", "Vínculo más corto"),
            Text("Of those proposed.", "De los que se proponen."),
            unit="m",
            sign="not negative",
        ),
    ] = 100_000.0
    longest: Annotated[
        float,
        Number(
            Text("Longest tie", "Vínculo más largo"),
            Text("Of those proposed.", "De los que se proponen."),
            unit="m",
            sign="positive",
        ),
    ] = 500_000.0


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

    from geogis.io.station_lists import read_points
    from geogis.reports.plan_report import plan_blocks

    ends = ("from_station", "to_station", "from", "to", "desde", "hasta", "origen", "destino")
    planned = geogis.read_table(ties, text_columns=ends) if ties else None
    plan = geogis.design_network(read_points(stations, **vars(points)), planned, **vars(rules))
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
