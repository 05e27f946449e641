"""The vertical gradient of gravity at a station."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.survey.options import DRIFT_DEGREE, GRADIENT_DEGREE
from geogis.tools.framework.declare import Integer, String, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import folder_of
from geogis.tools.options.readings import (
    DriftDegree,
    KeepAll,
    LoopGap,
    ReadingFiles,
    ScaleOptions,
    SelectionOptions,
    SourceOptions,
    StationOptions,
    Tide,
)


@tool(
    "vertical-gradient",
    "readings",
    Text("Vertical gradient at a station", "Gradiente vertical en una estación"),
    Text(
        "From readings at several heights above a mark to its gradient in mGal/m, with drift and "
        "errors. 'adjust' takes the gradients.csv that it writes.",
        "De lecturas a varias alturas sobre una marca a su gradiente en mGal/m, con deriva y "
        "errores. 'adjust' admite el gradients.csv que escribe.",
    ),
    example="aquifer/tripod.csv --stations aquifer/stations.csv --utc-offset -6 --out gradient",
)
def vertical_gradient(
    job: Job,
    files: ReadingFiles,
    *,
    out: Annotated[
        Path, folder_of("gradients.csv", "observations.csv", "selection.csv", "report.html")
    ],
    degree: Annotated[
        int,
        Integer(
            Text("Degree", "Grado"),
            Text(
                "1 for a constant gradient; 2, from three heights, for one that changes upward.",
                "1 para un gradiente constante; 2, con tres alturas, para uno que varía con ella.",
            ),
            sign="positive",
        ),
    ] = GRADIENT_DEGREE,
    site: Annotated[
        str | None,
        String(
            Text("Station", "Estación"),
            Text(
                "Its name, where each height was given a name of its own.",
                "Su nombre, si a cada altura se le dio un nombre propio.",
            ),
            advanced=True,
        ),
    ] = None,
    places: StationOptions,
    source: SourceOptions,
    tide: Tide = None,
    drift: DriftDegree = DRIFT_DEGREE,
    loop_gap: LoopGap = None,
    scales: ScaleOptions,
    selection: SelectionOptions,
    keep_all: KeepAll = False,
) -> None:
    from geogis.reports.vertical_gradient import gradient_blocks

    readings = source.read(files, places, any_zone=tide == "none")
    result = geogis.vertical_gradient(
        readings,
        degree=degree,
        site=site,
        stations=places.read(source),
        tide=tide,
        drift=drift,
        loop_gap=loop_gap,
        scale=scales.read(list(readings["meter"].unique())),
        max_tilt=selection.max_tilt,
        max_scatter=selection.max_scatter,
        settling=selection.settling,
        keep_all=keep_all,
        verdicts=selection.read_verdicts(),
        operation=places.operation,
    )
    for row in result.gradients.head(20).itertuples():
        note(f"{row.station}: {row.gradient:.4f} ± {row.gradient_sd:.4f} mGal/m")
    job.layer(result.gradients, out / "gradients.csv", tr("Gradients", "Gradientes"))
    for name, table, label in (
        ("observations", result.observations, tr("Observations", "Observaciones")),
        ("selection", result.readings, tr("Readings", "Lecturas")),
    ):
        job.layer(table, out / f"{name}.csv", label, visible=False)
    title, subtitle = (
        tr("Vertical gradient", "Gradiente vertical"),
        ", ".join(p.name for p in files[:6]),
    )
    job.report(out / "report.html", title, gradient_blocks(result), subtitle)
