"""GRAVSOFT text grids: south, north, west, east and two steps, then rows from the north."""

from pathlib import Path

import numpy as np

from geogis.core.language import tr
from geogis.core.messages import note
from geogis.io.rasters.stored import (
    Stored,
    check_count,
    check_last_number,
    damaged,
    text_numbers,
    west_negative,
)
from geogis.spatial.grid import Grid, check_size
from geogis.tables.text import cut_short

_UNKNOWN = 9999


def _shape(label: list[float]) -> tuple[int, int] | None:
    if len(label) != 6 or not np.isfinite(label).all() or min(label[4:]) < 1e-9:
        return None
    steps = np.array([(label[1] - label[0]) / label[4], (label[3] - label[2]) / label[5]])
    # Steps such as 0.0166667 are rounded, so the outer nodes decide.
    if not 0.5 < steps.min() <= steps.max() < 1e9 or np.abs(steps - np.rint(steps)).max() > 0.3:
        return None
    return round(steps[0]) + 1, round(steps[1]) + 1


def recognises(head: bytes, suffix: str) -> bool:
    """The format has no mark. Under another extension, its first line must stand out."""
    lines = [line.split() for line in head.splitlines()[:20] if line.strip()]
    if suffix == ".gri" or len(lines) < 2:
        return suffix == ".gri"
    try:
        label = [float(word) for word in lines[0]]
    except ValueError:
        return False
    return _shape(label) is not None and (suffix == ".grd" or len(lines[1]) != 6)


def read(path: Path) -> Stored:
    data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    numbers = text_numbers(data, path.name)
    if len(numbers) < 8:
        raise cut_short(path.name)
    if (shape := _shape(numbers[:6].tolist())) is None:
        raise damaged(path.name, tr("its first six numbers", "sus primeros seis números"))
    check_size(*shape, numbers[4])
    in_degrees = np.abs(numbers[:2]).max() <= 90 and np.abs(numbers[2:4]).max() <= 720
    # A grid in UTM goes on with the number of its ellipsoid and its zone.
    start = 6 if in_degrees else 8
    check_count(len(numbers) - start, shape[0] * shape[1], path.name)
    check_last_number(data[-200:], path.name)
    values = numbers[start:].reshape(shape)
    values[np.floor(values) == _UNKNOWN] = np.nan
    south, north, west, east = numbers[:4]
    y, x = np.linspace(north, south, shape[0]), np.linspace(west, east, shape[1])
    if in_degrees:
        return Stored(Grid.from_nodes(values, west_negative(x), y, None), "degree")
    note(
        tr(
            f"{path.name} is in UTM zone {numbers[7]:g}, and names no datum. --crs gives it.",
            f"{path.name} está en la zona UTM {numbers[7]:g}, sin datum. Indíquelo con --crs.",
        )
    )
    return Stored(Grid.from_nodes(values, x, y, None), 1.0)
