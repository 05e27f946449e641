"""Whether a shapefile or a GeoPackage is as long as it says. GDAL does not always tell."""

import struct
from pathlib import Path

from geogis.io.companions import beside


def short_part(path: Path) -> Path | None:
    """The first of the layer's files that is cut short."""
    suffix = path.suffix.lower()
    files = [path, beside(path, ".shx"), beside(path, ".dbf")] if suffix == ".shp" else [path]
    for file in filter(None, files):
        with file.open("rb") as opened:
            head = opened.read(100)
        if file.stat().st_size < _stated_size(file.suffix.lower(), head):
            return file
    return None


def _stated_size(suffix: str, head: bytes) -> int:
    if suffix == ".dbf":
        rows, start, width = struct.unpack_from("<I2H", head.ljust(12, b"\xff"), 4)
        return int(start + rows * width)
    if suffix in (".shp", ".shx") and b"\0\0\x27\x0a".startswith(head[:4]):
        return max(100, 2 * int.from_bytes(head[24:28]))
    # SQLite's count of pages holds only where its two counters agree.
    if head.startswith(b"SQLite format 3") and head[24:28] == head[92:96]:
        page = int.from_bytes(head[16:18])
        return (65536 if page == 1 else page) * int.from_bytes(head[28:32])
    return 0
