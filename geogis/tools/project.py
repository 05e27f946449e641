"""A project file: a whole chain of tools in one run."""

from pathlib import Path
from typing import Annotated

from geogis.core.language import Text
from geogis.tools.framework.declare import File, tool
from geogis.tools.framework.project import RECORD, run_project
from geogis.tools.framework.run import Job
from geogis.tools.options.files import folder_of


@tool(
    "project",
    "files",
    Text("Run a project file", "Ejecutar un archivo de proyecto"),
    Text(
        "Run the steps of a TOML file in order, from readings to maps and exports, into one "
        "folder. Nothing is written unless every step succeeds.",
        "Ejecuta en orden los pasos de un archivo TOML, de las lecturas a los mapas y las "
        "exportaciones, en una carpeta. No se escribe nada si falla algún paso.",
    ),
    example="project.toml --out results",
)
def project(
    job: Job,
    file: Annotated[
        Path,
        File(
            Text("Project file", "Archivo de proyecto"),
            Text("A TOML file of steps.", "Un archivo TOML de pasos."),
        ),
    ],
    *,
    out: Annotated[Path, folder_of(RECORD)],
) -> None:
    run_project(job, file, out)
