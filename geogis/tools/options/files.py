"""The inputs, outputs and ways of reading that tools share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.effects import acted
from geogis.core.language import Text
from geogis.io.formats import LAYER_SUFFIXES, RASTER_FORMATS, check_suffix, raster_format
from geogis.io.options import BAND
from geogis.tables.options import VECTOR_SUFFIXES, DecimalMark, Hemisphere, Packing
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
    unused,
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
    Packing | None,
    Choice(
        Text("Packed angles", "Ángulos empaquetados"),
        Text(
            "Where -34.3652 (dd.mmss) or -343652 (ddmmss) stands for 34°36'52\" S.",
            "Si -34.3652 (dd.mmss) o -343652 (ddmmss) significa 34°36'52\" S.",
        ),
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
        DecimalMark | None,
        Choice(
            Text("Decimal mark", "Signo decimal"),
            Text("Where the file leaves it in doubt.", "Si el archivo lo deja en duda."),
            advanced=True,
        ),
    ] = None

    def table(self, path: Path, station: str | None = None) -> "pd.DataFrame":
        from geogis.io.stations import load_table

        return load_table(
            path, station, layer=self.layer, encoding=self.encoding, decimal=self.decimal
        )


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
    hemisphere: Annotated[
        Hemisphere | None,
        Choice(
            Text("Hemisphere", "Hemisferio"),
            Text(
                "Of longitudes and latitudes that have no sign: NW for Mexico, SW for Argentina.",
                "De las longitudes y latitudes sin signo: NW para México, SW para Argentina.",
            ),
            advanced=True,
        ),
    ] = None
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
        return self.points(self.table(path, self.station), planar=planar)

    def read_with_degrees(self, path: Path) -> "gpd.GeoDataFrame":
        """For work to which the datum does not matter: longitudes and latitudes need no CRS."""
        from geogis.io.provenance import read_side_file
        from geogis.io.station_lists import crs_for_degrees

        table = self.table(path, self.station)
        crs = crs_for_degrees(table, self.crs or read_side_file(path).get("crs"), self.x)
        return replace(self, crs=None if crs is None else str(crs)).points(table)

    def packing(self) -> Packing | None:
        """For a tool that reads other angles than the coordinates."""
        acted(angles=self.angles)
        return self.angles

    def not_points(self) -> None:
        reason = Text("the layer has its own geometry", "la capa tiene su propia geometría")
        unused(self, PointOptions, reason, but="crs layer encoding decimal")

    def points(
        self, table: "pd.DataFrame", *, planar: bool = False, anywhere: bool = False
    ) -> "gpd.GeoDataFrame":
        return geogis.read_stations(
            table,
            self.crs,
            x=self.x,
            y=self.y,
            z=self.z,
            station=self.station,
            angles=self.angles,
            hemisphere=self.hemisphere,
            mixed_zones=self.mixed_zones,
            planar=planar,
            anywhere=anywhere,
        )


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
    ] = BAND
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

        return read_raster(path, self.crs, band=self.band, nodata=self.nodata)


_TEXT_SUFFIXES = (".txt", ".dat", ".dfn", ".tsv", ".xls", ".ods", *VECTOR_SUFFIXES)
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

    def grid(self, path: Path) -> "Grid":
        unused(
            self, PointOptions, Text("the data are a raster", "los datos son un ráster"), but="crs"
        )
        return RasterOptions.read(self, path)

    def features(self, path: Path) -> "gpd.GeoDataFrame":
        from geogis.io.stations import shapes_of

        unused(
            self, RasterOptions, Text("the data are a layer", "los datos son una capa"), but="crs"
        )
        table = self.table(path, self.station)
        shapes = shapes_of(table, self.crs) if self.x is None else None
        if shapes is not None and (shapes.geom_type.dropna() != "Point").any():
            self.not_points()
            return shapes
        return self.points(table if shapes is None else shapes, anywhere=True)


def is_raster(dataset: Path, out: Path | None = None) -> bool:
    """The input's extension tells, and the output's where that is not a usual one."""
    suffix = dataset.suffix.lower()
    wanted = out.suffix.lower() if out else ""
    to_raster = wanted != ".kmz" and any(wanted in ends for ends in RASTER_FORMATS.values())
    if suffix in (".csv", ".txt", ".dat", ".tsv") and to_raster:
        raster = True
    elif suffix in (*LAYER_SUFFIXES, *_TEXT_SUFFIXES):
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
