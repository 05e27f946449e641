"""ER Mapper grids: a text header, beside a file of bare values with no extension."""

import math
import re
from pathlib import Path

import numpy as np
from affine import Affine
from pyproj import CRS

from geogis.spatial.crs import horizontal, metres_per_unit
from geogis.spatial.grid import Grid

_BLANK = -99999999
# The datums that ER Mapper knows by a name of its own, by EPSG's code.
_DATUMS = {4326: "WGS84", 4267: "NAD27", 4269: "NAD83", 4283: "GDA94"}
_HEADER = """DatasetHeader Begin
\tVersion = "6.0"
\tDataSetType = ERStorage
\tDataType = Raster
\tByteOrder = LSBFirst
\tCoordinateSpace Begin
\t\tDatum = "{datum}"
\t\tProjection = "{projection}"
\t\tCoordinateType = {kind}
{units}\t\tRotation = 0:0:0.0
\tCoordinateSpace End
\tRasterInfo Begin
\t\tCellType = IEEE8ByteReal
\t\tNullCellValue = {blank}
\t\tCellInfo Begin
\t\t\tXdimension = {across!r}
\t\t\tYdimension = {down!r}
\t\tCellInfo End
\t\tNrOfLines = {rows}
\t\tNrOfCellsPerLine = {columns}
\t\tRegistrationCoord Begin
\t\t\t{x}
\t\t\t{y}
\t\tRegistrationCoord End
\t\tRegistrationCellX = {column}
\t\tRegistrationCellY = {row}
\t\tNrOfBands = 1
\tRasterInfo End
DatasetHeader End
"""


def _names(crs: CRS | None) -> tuple[str, str]:
    """The datum and the projection: ER Mapper's own names, else EPSG's code, else a bare plane."""
    base = crs and crs.geodetic_crs
    if crs is None or base is None:
        return "RAW", "LOCAL"
    datum, zone = _DATUMS.get(base.to_epsg() or 0), re.fullmatch(r"(\d+)(.)", crs.utm_zone or "")
    if datum and crs.is_geographic:
        return datum, "GEODETIC"
    if datum and zone and metres_per_unit(crs) == 1:
        return datum, f"{zone[2]}UTM{int(zone[1]):02}"
    if code := crs.to_epsg():
        return f"EPSG:{code}", f"EPSG:{code}"
    return "RAW", "LOCAL"


def _sexagesimal(angle: float) -> str:
    minutes, nanoseconds = divmod(round(abs(angle) * 3600e9), 60 * 10**9)
    return f"{'-' * (angle < 0)}{minutes // 60}:{minutes % 60}:{nanoseconds / 1e9:.9f}"


def with_signs(grid: Grid, header: Path) -> Grid:
    """Put right a grid that GDAL has read, if its corner is within a degree south or west of 0."""
    text, shifts = header.read_text(encoding="latin-1"), []
    for name in ("Longitude", "Latitude"):
        found = re.search(rf"{name}\s*=\s*-0+:(\d+):(\d+\.?\d*)", text)
        shifts.append(-2 * (int(found[1]) / 60 + float(found[2]) / 3600) if found else 0)
    a, b, c, d, e, f = grid.transform[:6]
    moved = Affine(a, b, c + shifts[0], d, e, f + shifts[1])
    return Grid(grid.values, moved, grid.crs, grid.unit, grid.metadata)


def write(grid: Grid, path: Path) -> None:
    crs = grid.crs and horizontal(grid.crs)
    (datum, projection), corner = _names(crs), grid.transform
    column = row = 0
    if crs and crs.is_geographic and datum != "RAW":
        kind, units = "LATLONG", ""
        # GDAL loses the sign of -0°30', so another cell is the reference there.
        column = math.ceil(1 / corner.a) if -1 < corner.c < 0 else 0
        row = math.ceil(-1 / corner.e) if -1 < corner.f < 0 else 0
        x = f"Longitude = {_sexagesimal(corner.c + column * corner.a)}"
        y = f"Latitude = {_sexagesimal(corner.f + row * corner.e)}"
    else:
        in_feet = crs and abs(metres_per_unit(crs) - 0.3048) < 1e-5
        kind, units = "EN", f'\t\tUnits = "{"FEET" if in_feet else "METERS"}"\n'
        x, y = f"Eastings = {float(corner.c)!r}", f"Northings = {float(corner.f)!r}"
    header = _HEADER.format(
        datum=datum,
        projection=projection,
        kind=kind,
        units=units,
        blank=_BLANK,
        across=grid.spacing[0],
        down=grid.spacing[1],
        rows=grid.shape[0],
        columns=grid.shape[1],
        column=column,
        row=row,
        x=x,
        y=y,
    )
    path.write_text(header, encoding="ascii")
    with path.with_suffix("").open("wb") as file:
        file.writelines(np.nan_to_num(r, nan=_BLANK).astype("<f8").tobytes() for r in grid.values)
