"""Hand a raster or a layer to another program."""

from pathlib import Path
from typing import Annotated

from geogis.core.effects import needs
from geogis.core.language import Text
from geogis.core.options import STYLE
from geogis.io.options import RasterFormat
from geogis.tools.framework.declare import Choice, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import DATASET, DatasetOptions, DatasetOut, is_raster
from geogis.tools.options.maps import Colours


@tool(
    "convert",
    "files",
    Text("Convert a raster or layer", "Convertir un ráster o una capa"),
    Text(
        "Write a raster as GeoTIFF, Surfer, GXF, ESRI ASCII, ER Mapper, netCDF, XYZ or KMZ; or a "
        "layer as GeoPackage, shapefile, GeoJSON, GeoParquet, DXF, KML, CSV or xlsx.",
        "Escribe un ráster como GeoTIFF, Surfer, GXF, ESRI ASCII, ER Mapper, netCDF, XYZ o KMZ; o "
        "una capa como GeoPackage, shapefile, GeoJSON, GeoParquet, DXF, KML, CSV o xlsx.",
    ),
    example="curaco/bouguer.tif --out bouguer.grd",
)
def convert(
    job: Job,
    dataset: Annotated[Path, DATASET],
    *,
    out: DatasetOut,
    format: Annotated[
        RasterFormat | None,
        Choice(
            Text("Raster format", "Formato del ráster"),
            Text(
                "Where the extension does not settle it: a .tif is geotiff and a .grd surfer.",
                "Si la extensión no lo define: un .tif es geotiff y un .grd, surfer.",
            ),
        ),
    ] = None,
    style: Colours = STYLE,
    reading: DatasetOptions,
) -> None:
    reason = Text("only a KMZ has colours", "solo un KMZ tiene colores")
    needs(out.suffix.lower() == ".kmz", reason, style=style != STYLE)
    if format is not None or is_raster(dataset, out):
        job.raster(reading.grid(dataset), out, style=style, format=format)
    else:
        job.layer(reading.features(dataset), out)
