"""Change a dataset's CRS, and list the ways to do so."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import geogis
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.tools._coordinates import (
    EllipsoidalHeight,
    HeightType,
    OperationChoice,
    TargetCrs,
)
from geogis.tools._datasets import DATASET, DatasetOptions, DatasetOut, is_raster
from geogis.tools._declare import tool
from geogis.tools._job import Job
from geogis.tools._parameters import Bounds, Choice, Number, Output

if TYPE_CHECKING:
    import pandas as pd


@tool(
    "transform",
    "coordinates",
    Text("Transform coordinates", "Transformar coordenadas"),
    Text(
        "Move a layer or a raster to another CRS with one named operation, whose accuracy and "
        "area are reported and stored. Refuses where no operation is known.",
        "Lleva una capa o un ráster a otro SRC con una sola operación, cuya exactitud y área se "
        "informan y se guardan. Se niega si no se conoce ninguna.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --to 'POSGAR 2007, faja 3' --out posgar.gpkg",
)
def transform(
    job: Job,
    dataset: Annotated[Path, DATASET],
    *,
    to: TargetCrs,
    out: DatasetOut,
    operation: OperationChoice = None,
    reading: DatasetOptions,
    height: EllipsoidalHeight = None,
    height_type: HeightType = None,
    spacing: Annotated[
        float | None,
        Number(
            Text("Cell size", "Tamaño de celda"),
            Text(
                "Of a raster, in the target's unit. By default like the input's.",
                "De un ráster, en la unidad del destino. Por omisión, como el de la entrada.",
            ),
            sign="positive",
            advanced=True,
        ),
    ] = None,
    bounds: Annotated[
        tuple[float, ...] | None,
        Bounds(
            Text("Bounds", "Límites"),
            Text(
                "A raster's outermost nodes in the target CRS: west, south, east, north.",
                "Los nodos extremos de un ráster en el SRC de destino: oeste, sur, este, norte.",
            ),
            advanced=True,
        ),
    ] = None,
    resampling: Annotated[
        str,
        Choice(
            Text("Resampling", "Remuestreo"),
            Text("Of a raster; nearest suits classes.", "De un ráster; nearest sirve para clases."),
            choices=("cubic", "bilinear", "nearest"),
            advanced=True,
        ),
    ] = "cubic",
) -> None:
    if is_raster(dataset, out):
        grid = reading.grid(dataset)
        options: dict[str, Any] = {"spacing": spacing, "bounds": bounds, "resampling": resampling}
        job.raster(geogis.transform(grid, to, operation=operation, **options), out)
        return
    layer = reading.features(dataset)
    moved = geogis.transform(layer, to, operation=operation, height=height, height_type=height_type)
    job.record(**moved.attrs["operation"])
    job.layer(moved, out)


@tool(
    "operations",
    "coordinates",
    Text("List datum operations", "Listar operaciones entre datums"),
    Text(
        "The known operations between two CRSs, with their accuracy and area. Given data, also "
        "which of them cover it and how far apart they put it.",
        "Las operaciones conocidas entre dos SRC, con su exactitud y su área. Con datos, también "
        "cuáles los cubren y cuánto difieren.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --to EPSG:4326 --out operations.csv",
)
def operations(
    job: Job,
    dataset: Annotated[Path | None, DATASET] = None,
    *,
    to: TargetCrs,
    out: Annotated[
        Path | None,
        Output(
            Text("Output table", "Tabla de salida"),
            Text("Where to save the list, if anywhere.", "Dónde guardar la lista, si se desea."),
            what="table",
        ),
    ] = None,
    reading: DatasetOptions,
) -> None:
    if dataset is None and reading.crs is None:
        raise InputError(tr("Give a dataset or --crs.", "Indique un conjunto de datos o --crs."))
    source: Any = reading.crs
    if dataset is not None:
        source = reading.grid(dataset) if is_raster(dataset) else reading.features(dataset)
    found = geogis.list_operations(source, to)
    for _, row in found.iterrows():
        note(_line(row))
    if found.empty:
        warn(
            tr(
                "No operation is known between these datums. 'geogis fit-datum' estimates one.",
                "No se conoce ninguna operación entre estos datums. 'geogis fit-datum' estima una.",
            )
        )
    if out is not None:
        job.layer(found, out)


def _line(row: "pd.Series") -> str:
    facts = [f"{row['code']} {row['name']}".strip(), row["area"][:70]]
    if row["accuracy"] >= 0:
        facts.append(tr("accuracy", "exactitud") + f" {row['accuracy']:g} m")
    if row["coverage"] >= 0:
        facts.append(tr("covers", "cubre") + f" {row['coverage']:.0%}")
    if row["missing_grids"]:
        facts.append(tr("lacks the grid", "falta la grilla") + f" {row['missing_grids']}")
    elif row["default"]:
        facts.append(tr("the default", "la elegida por omisión"))
    elif row["difference"] >= 0:
        facts.append(tr("differs by", "difiere") + f" {row['difference']:.2f} m")
    return "; ".join(filter(None, facts))
