"""Change a dataset's CRS, and list the ways to do so."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import geogis
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.io.formats import LAYER_SUFFIXES, check_suffix, raster_format
from geogis.tools._coordinates import (
    EllipsoidalHeight,
    HeightType,
    OperationChoice,
    TargetCrs,
    write_layer,
)
from geogis.tools._declare import tool
from geogis.tools._inputs import PointOptions, RasterOptions, TableOptions
from geogis.tools._job import Job
from geogis.tools._parameters import Bounds, Choice, Dataset, Number, Output

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geogis.core.grid import Grid

_TEXT_SUFFIXES = (".txt", ".dat", ".tsv", ".xls", ".ods", ".json", ".fgb", ".gml")
_DATASET = Dataset(
    Text("Layer or raster", "Capa o ráster"),
    Text(
        "A table of points, a layer of any geometry, or a raster.",
        "Una tabla de puntos, una capa de cualquier geometría, o un ráster.",
    ),
)


@dataclass(frozen=True, kw_only=True)
class _Reading(PointOptions, RasterOptions):
    """The options of both kinds of input."""

    def _options(self, kind: type) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(kind)}

    def grid(self, path: Path) -> "Grid":
        return RasterOptions(**self._options(RasterOptions)).read(path)

    def features(self, path: Path) -> "gpd.GeoDataFrame":
        from geogis.io.points import load_table, read_stations, shapes_of

        table = load_table(path, self.station, **self._options(TableOptions))
        shapes = shapes_of(table, self.crs) if self.x is None else None
        if shapes is not None and (shapes.geom_type.dropna() != "Point").any():
            return shapes
        source = table if shapes is None else shapes
        return read_stations(source, anywhere=True, **self._options(PointOptions))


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
    dataset: Annotated[Path, _DATASET],
    *,
    to: TargetCrs,
    out: Annotated[
        Path,
        Output(
            Text("Output", "Salida"),
            Text(
                "The layer or raster to write. Its extension picks the format.",
                "La capa o el ráster a escribir. Su extensión elige el formato.",
            ),
            what="dataset",
        ),
    ],
    operation: OperationChoice = None,
    reading: _Reading,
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
    if _is_raster(dataset, out):
        grid = reading.grid(dataset)
        options: dict[str, Any] = {"spacing": spacing, "bounds": bounds, "resampling": resampling}
        job.raster(geogis.transform(grid, to, operation=operation, **options), out)
        return
    layer = reading.features(dataset)
    moved = geogis.transform(layer, to, operation=operation, height=height, height_type=height_type)
    job.record(**moved.attrs["operation"])
    write_layer(job, moved, out)


def _is_raster(dataset: Path, out: Path | None = None) -> bool:
    """The input's extension tells, and the output's where that is not a usual one."""
    suffix = dataset.suffix.lower()
    if suffix in (*LAYER_SUFFIXES, *_TEXT_SUFFIXES):
        raster = False
    elif out is None or suffix in (".tif", ".tiff", ".grd", ".nc"):
        raster = True
    else:
        raster = out.suffix.lower() not in LAYER_SUFFIXES
    if out is not None and raster:
        raster_format(out)
    elif out is not None:
        check_suffix(out, LAYER_SUFFIXES)
    return raster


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
    dataset: Annotated[Path | None, _DATASET] = None,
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
    reading: _Reading,
) -> None:
    if dataset is None and reading.crs is None:
        raise InputError(tr("Give a dataset or --crs.", "Indique un conjunto de datos o --crs."))
    source: Any = reading.crs
    if dataset is not None:
        source = reading.grid(dataset) if _is_raster(dataset) else reading.features(dataset)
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
