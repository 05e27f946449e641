"""The strength of the ancient magnetic field."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.tools.framework.declare import File, Layer, Number, Strings, tool, unused
from geogis.tools.framework.run import Job
from geogis.tools.options.coordinates import RoleColumns, by_role
from geogis.tools.options.files import PointOptions, folder_of


def _limits(words: tuple[str, ...]) -> dict[str, float]:
    limits = {}
    for word in words:
        name, _, value = word.partition("=")
        try:
            limits[name.strip().lower()] = float(value.replace(",", "."))
        except ValueError:
            raise InputError(
                tr(
                    f"--limit takes NAME=NUMBER, as beta=0.15, not '{word}'.",
                    f"--limit espera NOMBRE=NÚMERO, como beta=0.15, no '{word}'.",
                )
            ) from None
    return limits


@tool(
    "palaeointensity",
    "other",
    Text("Palaeointensity", "Paleointensidad"),
    Text(
        "The strength of the ancient field, by Thellier's or Shaw's method, with why each specimen "
        "passes or fails, and the mean and dipole moment of each site.",
        "La intensidad del campo antiguo, por el método de Thellier o de Shaw, con el motivo por "
        "el que se acepta o rechaza cada espécimen, y la media y el momento dipolar de cada sitio.",
    ),
    example="palaeointensity/measurements.csv --sites palaeointensity/sites.csv --crs EPSG:4326 "
    "--out palaeointensities",
)
def palaeointensity(
    job: Job,
    files: Annotated[
        tuple[Path, ...],
        File(
            Text("Measurements", "Mediciones"),
            Text(
                "MagIC measurements, .tdt or .d files, or tables with one row per step.",
                "Mediciones de MagIC, archivos .tdt o .d, o tablas con una fila por paso.",
            ),
            many=True,
        ),
    ],
    *,
    out: Annotated[
        Path, folder_of("specimens.csv", "sites.csv", "sites.gpkg", "steps.csv", "report.html")
    ],
    sites: Annotated[
        Path | None,
        Layer(
            Text("Sites", "Sitios"),
            Text(
                "Points with the name of each site and, if it is known, its mean inclination.",
                "Puntos con el nombre de cada sitio y, si se conoce, su inclinación media.",
            ),
        ),
    ] = None,
    bounds: Annotated[
        Path | None,
        Layer(
            Text("Chosen steps", "Pasos elegidos"),
            Text(
                "A table of specimen with t_min and t_max (°C) or af_min and af_max (mT), or "
                "MagIC's specimens. By default the best stretch that passes.",
                "Una tabla de specimen con t_min y t_max (°C) o af_min y af_max (mT), o la de "
                "especímenes de MagIC. Por omisión, el mejor tramo que cumple.",
            ),
            geometry="table",
        ),
    ] = None,
    lab_field: Annotated[
        float | None,
        Number(
            Text("Laboratory field", "Campo de laboratorio"),
            Text("In place of that of the files.", "En lugar del de los archivos."),
            unit="µT",
            sign="positive",
        ),
    ] = None,
    limit: Annotated[
        tuple[str, ...],
        Strings(
            Text("Limits of acceptance", "Límites de aceptación"),
            Text(
                "NAME=NUMBER for a statistic, as beta=0.15 or checks=0.",
                "NOMBRE=NÚMERO para un estadístico, como beta=0.15 o checks=0.",
            ),
        ),
    ] = (),
    column: RoleColumns = (),
    points: PointOptions,
) -> None:
    import pandas as pd

    from geogis.io.other_methods.remanence import read_bounds
    from geogis.reports.other_methods.palaeointensity import intensity_blocks

    if sites is None:
        reason = Text("there are no --sites", "falta --sites")
        unused(points, PointOptions, reason, but="layer encoding decimal")
    # A layer or sheet is that of the sites, if there are any.
    sheet = None if sites else points.layer
    found = geogis.palaeointensity(
        [
            geogis.read_remanence(
                path, layer=sheet, encoding=points.encoding, decimal=points.decimal
            )
            for path in files
        ],
        sites=points.read_with_degrees(sites) if sites else None,
        bounds=read_bounds(bounds) if bounds else None,
        lab_field=lab_field,
        limit=_limits(limit),
        column=by_role(column),
    )
    job.choose(limit=tuple(f"{name}={value:g}" for name, value in found.limits.items()))
    job.layer(found.specimens, out / "specimens.csv", tr("Specimens", "Especímenes"))
    if len(found.steps):
        job.layer(found.steps, out / "steps.csv", tr("Steps", "Pasos"), visible=False)
    if len(found.sites):
        table = pd.DataFrame(found.sites).drop(columns="geometry", errors="ignore")
        job.layer(table, out / "sites.csv", tr("Site means", "Medias por sitio"), visible=not sites)
    if sites:
        title = tr("Sites", "Sitios")
        job.layer(found.sites, out / "sites.gpkg", title, style="stations", field="intensity")
    title = tr("Palaeointensity", "Paleointensidad")
    job.report(out / "report.html", title, intensity_blocks(found), files[0].name)
