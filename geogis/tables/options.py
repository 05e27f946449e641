"""How tables are read, and what their heights are. Light enough for ``--help``."""

from typing import Literal

HeightKind = Literal["orthometric", "ellipsoidal"]
DecimalMark = Literal["point", "comma"]
Packing = Literal["dd.mmss", "ddmmss"]
Hemisphere = Literal["NW", "SW", "NE", "SE"]
DateOrder = Literal["dmy", "mdy"]
LengthUnit = Literal["m", "ft", "km", "cm", "mm", "dm", "in"]
GravityUnit = Literal["mGal", "uGal", "Gal", "m/s2", "um/s2"]
DurationUnit = Literal["s", "ms"]
VelocityUnit = Literal["m/s", "km/s", "ft/s"]


CONVERT_TO: HeightKind = "orthometric"


VECTOR_SUFFIXES = (
    *(".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".parquet"),
    *(".kml", ".kmz", ".gpx", ".dxf"),
)
