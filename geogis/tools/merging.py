"""Surveys on different levels, joined into one."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.tools.framework.declare import Layer, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import PointOptions, ValueColumn, folder_of
from geogis.tools.options.maps import Reference, SurveyColumn


@tool(
    "merge-surveys",
    "anomalies",
    Text("Merge surveys", "Unir relevamientos"),
    Text(
        "Bring surveys to one level, by a constant for each that is found where they overlap, with "
        "its error. They need no common station.",
        "Lleva varios relevamientos a un mismo nivel, con una constante para cada uno que se "
        "obtiene, con su error, donde se superponen. No necesitan estaciones comunes.",
    ),
    example="campaigns/regional.csv campaigns/infill.csv --crs EPSG:22193 --value bouguer --out "
    "merged",
)
def merge_surveys(
    job: Job,
    files: Annotated[
        tuple[Path, ...],
        Layer(
            Text("Surveys", "Relevamientos"),
            Text(
                "Tables or point layers. Each is a survey, unless --survey is given.",
                "Tablas o capas de puntos. Cada una es un relevamiento, salvo que se use --survey.",
            ),
            many=True,
        ),
    ],
    *,
    value: ValueColumn,
    out: Annotated[Path, folder_of("report.html", "offsets.csv", "stations.gpkg")],
    survey: SurveyColumn = None,
    reference: Reference = None,
    points: PointOptions,
) -> None:
    from geogis.mapping.merging import file_names
    from geogis.reports.merging import merge_blocks

    names = file_names([path.stem for path in files])
    layers = {name: points.read(path, planar=True) for name, path in zip(names, files, strict=True)}
    merged = geogis.merge_surveys(layers, value, survey=survey, reference=reference)
    job.choose(reference=merged.reference)
    job.layer(merged.offsets, out / "offsets.csv", tr("Offsets", "Diferencias de nivel"))
    title = tr("Merged surveys", "Relevamientos unidos")
    job.layer(merged.stations, out / "stations.gpkg", title, style="stations", field=merged.value)
    job.report(out / "report.html", title, merge_blocks(merged), ", ".join(p.name for p in files))
