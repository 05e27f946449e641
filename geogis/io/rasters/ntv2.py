"""Write an NTv2 grid, the datum-shift format that PROJ, QGIS and most other GIS apply."""

import struct
from pathlib import Path

import numpy as np
from pyproj import CRS

from geogis.spatial.grid import Grid


def write_ntv2(longitude: Grid, latitude: Grid, source: CRS, target: CRS, path: Path) -> None:
    """The grids hold the arc seconds to add, positive east and north."""
    west, south, east, north = (3600 * edge for edge in longitude.bounds)
    across, along = (3600 * step for step in longitude.spacing)
    header: list[tuple[str, str | int | float]] = [
        *(("NUM_OREC", 11), ("NUM_SREC", 11), ("NUM_FILE", 1)),
        *(("GS_TYPE", "SECONDS"), ("VERSION", "NTv2.0")),
        *(("SYSTEM_F", source.name), ("SYSTEM_T", target.name)),
        *_semi_axes(source, "F"),
        *_semi_axes(target, "T"),
        *(("SUB_NAME", "geogis"), ("PARENT", "NONE"), ("CREATED", ""), ("UPDATED", "")),
        # NTv2 counts longitudes westward, and starts at the south-east corner.
        *(("S_LAT", south), ("N_LAT", north), ("E_LONG", -east), ("W_LONG", -west)),
        *(("LAT_INC", along), ("LONG_INC", across), ("GS_COUNT", longitude.values.size)),
    ]
    nodes = np.zeros((*longitude.shape, 4), "<f4")
    nodes[..., 0], nodes[..., 1] = latitude.values, -longitude.values
    records = b"".join(_record(*entry) for entry in header)
    path.write_bytes(records + nodes[::-1, ::-1].tobytes() + _record("END", 0))


def _semi_axes(crs: CRS, side: str) -> list[tuple[str, float]]:
    assert crs.ellipsoid is not None
    major, minor = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    return [(f"MAJOR_{side}", major), (f"MINOR_{side}", minor)]


def _record(name: str, value: str | int | float) -> bytes:
    if isinstance(value, str):
        return f"{name:8}{value[:8]:8}".encode("ascii", "replace")
    return f"{name:8}".encode() + struct.pack("<i4x" if isinstance(value, int) else "<d", value)
