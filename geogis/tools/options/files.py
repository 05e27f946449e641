"""The inputs, outputs and ways of reading that tools share."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from geogis.core.language import Text
from geogis.io.formats import LAYER_SUFFIXES, check_suffix, raster_format
from geogis.tools.framework.declare import (
    Choice,
    Column,
    Crs,
    Dataset,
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

    from geogis.spatial.grid import Grid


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
        from geogis.io.tables.read import read_table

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
        from geogis.io.stations import read_stations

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
        from geogis.io.rasters.read_write import read_raster

        return read_raster(path, **vars(self))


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
        from geogis.io.stations import load_table, read_stations, shapes_of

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


Scheduler = Annotated[
    str | None,
    String(
        Text("Dask scheduler", "Planificador de Dask"),
        Text(
            "Its address, as tcp://HOST:PORT, to work on a cluster. By default this computer's "
            "cores are used.",
            "Su dirección, como tcp://EQUIPO:PUERTO, para trabajar en un clúster. Por omisión se "
            "usan los núcleos de este equipo.",
        ),
        advanced=True,
    ),
]
