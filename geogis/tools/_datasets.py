"""Inputs and outputs that may be a layer or a raster."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from geogis.core.language import Text
from geogis.io.formats import LAYER_SUFFIXES, check_suffix, raster_format
from geogis.tools._inputs import PointOptions, RasterOptions, TableOptions
from geogis.tools._parameters import Dataset, Output

if TYPE_CHECKING:
    import geopandas as gpd

    from geogis.core.grid import Grid

_TEXT_SUFFIXES = (".txt", ".dat", ".tsv", ".xls", ".ods", ".json", ".fgb", ".gml")
DATASET = Dataset(
    Text("Layer or raster", "Capa o ráster"),
    Text(
        "A table of points, a layer of any geometry, or a raster.",
        "Una tabla de puntos, una capa de cualquier geometría, o un ráster.",
    ),
)
DatasetOut = Annotated[
    Path,
    Output(
        Text("Output", "Salida"),
        Text(
            "The layer or raster to write. Its extension picks the format.",
            "La capa o el ráster a escribir. Su extensión elige el formato.",
        ),
        what="dataset",
    ),
]


@dataclass(frozen=True, kw_only=True)
class DatasetOptions(PointOptions, RasterOptions):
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


def is_raster(dataset: Path, out: Path | None = None) -> bool:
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
