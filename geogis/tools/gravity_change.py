"""Gravity change between campaigns."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.effects import acted
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress
from geogis.tools.framework.declare import Layer, Number, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import folder_of
from geogis.tools.options.readings import ReadingFiles
from geogis.tools.options.survey import SurveyOptions

_FILES = (
    *("changes.csv", "stations.csv", "campaigns.csv", "observations.csv", "selection.csv"),
    *("changes.gpkg", "report.html"),
)


@tool(
    "gravity-change",
    "readings",
    Text("Gravity change", "Cambio de gravedad"),
    Text(
        "Adjust each campaign on a common datum, and give each station's change with its error, "
        "its trend and the equivalent water. For aquifers, volcanoes and reservoirs.",
        "Ajusta cada campaña en un datum común, y da el cambio de cada estación con su error, su "
        "tendencia y el agua equivalente. Para acuíferos, volcanes y yacimientos.",
    ),
    example="aquifer/campaigns.csv --fixed aquifer/base.csv --stations aquifer/stations.csv "
    "--utc-offset -6 --out change",
)
def gravity_change(
    job: Job,
    files: ReadingFiles,
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    campaign_gap: Annotated[
        float | None,
        Number(
            Text("Pause between campaigns", "Pausa entre campañas"),
            Text(
                "A longer pause starts a campaign. By default 10 or, if none is that long, 1.",
                "Una pausa mayor inicia una campaña. Por omisión 10 o, si no hay tal, 1.",
            ),
            unit="d",
            sign="positive",
        ),
    ] = None,
    height_changes: Annotated[
        Path | None,
        Layer(
            Text("Height changes", "Cambios de cota"),
            Text(
                "A table of station, campaign or date, and height_change (m, upward) or height.",
                "Una tabla de estación, campaña o fecha, y cambio de cota (m, ascenso) o cota.",
            ),
            geometry="table",
            advanced=True,
        ),
    ] = None,
    survey: SurveyOptions,
) -> None:
    from geogis.io.tables.spelling import spelled_like
    from geogis.reports.gravity_change import change_blocks

    with progress(tr("Adjusting", "Ajustando"), 3) as advance:
        readings, fixed, shared = survey.read(files)
        advance(1)
        acted(date_order=survey.source.date_order if "date" in fixed or height_changes else None)
        text, heights = survey.source.text, None
        if height_changes:
            heights = geogis.read_table(
                height_changes, encoding=text.encoding, decimal=text.decimal
            )
        result = geogis.gravity_change(
            readings,
            fixed,
            campaign_gap=campaign_gap,
            height_changes=heights,
            date_order=survey.source.date_order,
            **shared,
        )
        advance(1)
        stations, count = spelled_like(result.stations, shared["stations"]), len(result.campaigns)
        sure = int(stations["significant"].sum())
        note(
            tr(
                f"{len(stations)} stations in {count} campaigns; the latest change is significant "
                f"at {sure}.",
                f"{len(stations)} estaciones en {count} campañas; el último cambio es "
                f"significativo en {sure}.",
            )
        )
        title = tr("Gravity change", "Cambio de gravedad")
        field = "change_corrected" if height_changes else "change"
        job.layer(
            stations, out / "changes.gpkg", title, name="stations", style="changes", field=field
        )
        for name, table, label in (
            ("changes", result.changes, tr("Changes", "Cambios")),
            ("stations", stations, tr("Stations, table", "Estaciones, tabla")),
            ("campaigns", result.campaigns, tr("Campaigns", "Campañas")),
            ("observations", result.joined("observations"), tr("Observations", "Observaciones")),
            ("selection", result.joined("readings"), tr("Readings", "Lecturas")),
        ):
            job.layer(table, out / f"{name}.csv", label, visible=False)
        subtitle = ", ".join(path.name for path in files[:6])
        job.report(out / "report.html", survey.title or title, change_blocks(result), subtitle)
