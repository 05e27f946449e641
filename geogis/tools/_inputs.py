"""The inputs, outputs and reading options that many tools share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from geogis.core.language import Text
from geogis.tools._parameters import (
    Choice,
    Column,
    Crs,
    Flag,
    Integer,
    Layer,
    Number,
    Output,
    Raster,
    String,
)

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geogis.core.grid import Grid

StationsIn = Annotated[
    Path,
    Layer(
        Text("Stations", "Estaciones"),
        Text(
            "A table or point layer: CSV or text, xlsx, GeoPackage, shapefile, GeoJSON.",
            "Una tabla o capa de puntos: CSV o texto, xlsx, GeoPackage, shapefile, GeoJSON.",
        ),
    ),
]
RasterIn = Annotated[
    Path, Raster(Text("Raster", "Ráster"), Text("A grid of values.", "Una grilla de valores."))
]
LayerOut = Annotated[
    Path,
    Output(
        Text("Output layer", "Capa de salida"),
        Text(
            "The layer to write. Its extension picks the format.",
            "La capa a escribir. Su extensión elige el formato.",
        ),
        what="layer",
    ),
]
RasterOut = Annotated[
    Path,
    Output(
        Text("Output raster", "Ráster de salida"),
        Text(
            "The raster to write. Its extension picks the format.",
            "El ráster a escribir. Su extensión elige el formato.",
        ),
        what="raster",
    ),
]
InputCrs = Annotated[
    str | None,
    Crs(
        Text("CRS of the input", "SRC de la entrada"),
        Text(
            "Needed unless the input states it: a code (EPSG:22193), PROJ string, WKT or .prj.",
            "Necesario si la entrada no lo declara: código (EPSG:22193), cadena PROJ, WKT o .prj.",
        ),
    ),
]
PackedAngles = Annotated[
    str | None,
    Choice(
        Text("Packed angles", "Ángulos empaquetados"),
        Text(
            "Where -34.3652 (dd.mmss) or -343652 (ddmmss) stands for 34°36'52\" S.",
            "Si -34.3652 (dd.mmss) o -343652 (ddmmss) significa 34°36'52\" S.",
        ),
        choices=("dd.mmss", "ddmmss"),
        advanced=True,
    ),
]
MixedZones = Annotated[
    bool,
    Flag(
        Text("Mixed zones", "Fajas mezcladas"),
        Text(
            "Read each row in the Gauss-Krüger zone that its easting starts with.",
            "Leer cada fila en la faja Gauss-Krüger con la que empieza su este.",
        ),
        advanced=True,
    ),
]
HeightColumn = Annotated[
    str | None,
    Column(
        Text("Height", "Cota"),
        Text(
            "The column of heights above sea level, if its name is not a usual one.",
            "La columna de cotas sobre el nivel del mar, si su nombre no es uno habitual.",
        ),
        likely=("height",),
    ),
]
ValueColumn = Annotated[
    str,
    Column(
        Text("Value", "Valor"),
        Text("The column of values.", "La columna de valores."),
        likely=("complete_bouguer", "bouguer", "free_air"),
    ),
]
Unit = Annotated[
    str | None,
    String(
        Text("Unit", "Unidad"),
        Text("The unit to record in the result.", "La unidad a registrar en el resultado."),
        advanced=True,
    ),
]


def folder_of(*files: str) -> Output:
    """The declaration of an ``--out`` folder that may receive ``files``."""
    return Output(
        Text("Output folder", "Carpeta de salida"),
        Text("The folder to write into.", "La carpeta donde escribir."),
        what="folder",
        files=files,
    )


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    layer: Annotated[
        str | None,
        String(
            Text("Layer or sheet", "Capa u hoja"),
            Text(
                "Which to read, in a file with several.", "Cuál leer, si el archivo tiene varias."
            ),
            advanced=True,
        ),
    ] = None
    encoding: Annotated[
        str | None,
        String(
            Text("Encoding", "Codificación"),
            Text(
                "Of a text file, if the one found is wrong: cp1252, cp850, utf-8…",
                "De un archivo de texto, si la detectada es incorrecta: cp1252, cp850, utf-8…",
            ),
            advanced=True,
        ),
    ] = None
    decimal: Annotated[
        str | None,
        Choice(
            Text("Decimal mark", "Signo decimal"),
            Text("Where the file leaves it in doubt.", "Si el archivo lo deja en duda."),
            choices=("point", "comma"),
            advanced=True,
        ),
    ] = None

    def table(self, path: Path) -> "pd.DataFrame":
        from geogis.io.tables import read_table

        return read_table(path, layer=self.layer, encoding=self.encoding, decimal=self.decimal)


@dataclass(frozen=True, kw_only=True)
class PointOptions(TableOptions):
    crs: InputCrs = None
    x: Annotated[
        str | None,
        Column(
            Text("Easting or longitude", "Este o longitud"),
            Text(
                "The easting or longitude column, if its name is not a usual one.",
                "La columna del este o la longitud, si su nombre no es uno habitual.",
            ),
            advanced=True,
        ),
    ] = None
    y: Annotated[
        str | None,
        Column(
            Text("Northing or latitude", "Norte o latitud"),
            Text("The northing or latitude column.", "La columna del norte o la latitud."),
            advanced=True,
        ),
    ] = None
    z: Annotated[
        str | None,
        Column(
            Text("Geocentric Z", "Z geocéntrica"),
            Text(
                "The third coordinate column, in a geocentric CRS.",
                "La columna de la tercera coordenada, en un SRC geocéntrico.",
            ),
            advanced=True,
        ),
    ] = None
    angles: PackedAngles = None
    mixed_zones: MixedZones = False
    station: Annotated[
        str | None,
        Column(
            Text("Station name", "Nombre de estación"),
            Text("The column of station names.", "La columna con los nombres de las estaciones."),
            advanced=True,
        ),
    ] = None

    def read(self, path: Path, *, planar: bool = False) -> "gpd.GeoDataFrame":
        from geogis.io.points import read_stations

        return read_stations(path, planar=planar, **vars(self))


@dataclass(frozen=True, kw_only=True)
class RasterOptions:
    crs: InputCrs = None
    band: Annotated[
        int,
        Integer(
            Text("Band", "Banda"),
            Text("The band to read.", "La banda a leer."),
            sign="positive",
            advanced=True,
        ),
    ] = 1
    nodata: Annotated[
        float | None,
        Number(
            Text("No-data value", "Valor nulo"),
            Text(
                "A value that marks blanks but is not declared in the file.",
                "Un valor que marca los blancos pero no está declarado en el archivo.",
            ),
            advanced=True,
        ),
    ] = None

    def read(self, path: Path) -> "Grid":
        from geogis.io.rasters import read_raster

        return read_raster(path, **vars(self))
