"""The stations that a grid is made from, and what every method makes of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
from numba import uint64
from pyproj import CRS

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.parallel import run_tiles
from geogis.mapping.gridding.compiled import kernel
from geogis.mapping.options import TOLERANCE
from geogis.spatial.local_plane import metric_xy
from geogis.spatial.nodes import Nodes
from geogis.spatial.points import crs_of, warn_of_strays
from geogis.tables.columns import named_column, numbers
from geogis.tables.headers import split_unit
from geogis.tables.rows import name_rows, source_name
from geogis.tables.selection import rows_in_use, standing_out, verdicts
from geogis.tables.units import GRAVITY_UNITS, LENGTH_UNITS

_SAME_PLACE = 0.01  # m
_IN_MGAL = {
    "gravity",
    "free air",
    "bouguer",
    "complete bouguer",
    "isostatic",
    "disturbance",
    "terrain",
}

_TILE = 384  # nodes a side


@dataclass(frozen=True)
class Scatter:
    """Points sorted by place, so that nothing made from them depends on the order of the rows."""

    x: Floats
    y: Floats
    values: Floats
    crs: CRS
    unit: str
    sd: Floats | None = None
    firm: Bools | None = None  # Unlike their neighbours, and known not to be noise.

    def part(self, which: Bools) -> "Scatter":
        sd = None if self.sd is None else self.sd[which]
        firm = None if self.firm is None else self.firm[which]
        x, y, values = self.x[which], self.y[which], self.values[which]
        return replace(self, x=x, y=y, values=values, sd=sd, firm=firm)


def places(x: Floats, y: Floats) -> Ints:
    """A number for each point, the same for points at the same place, and growing northward."""
    east, north = (np.rint((axis - axis.min()) / _SAME_PLACE).astype(np.int64) for axis in (x, y))
    return np.unique(north * (east.max() + 1) + east, return_inverse=True)[1]


def unit_of(column: str) -> str:
    """The unit in a column's header, or the one that geogis's own columns have."""
    name, unit = split_unit(column)
    return unit or ("mGal" if name in _IN_MGAL else "m" if name == "height" else "")


def error_column(stations: gpd.GeoDataFrame, value: str, given: str | None) -> str | None:
    """The column of standard deviations: the one named, else ``<value>_sd`` if it has any."""
    crs_of(stations)
    if given is not None:
        return named_column(stations, given, "value_sd")
    usual = f"{named_column(stations, value, 'value')}_sd"
    if usual not in stations or stations[usual].isna().all():
        return None
    note(
        tr(
            f"Kriging takes the stations' errors from '{usual}'.",
            f"El kriging toma los errores de las estaciones de '{usual}'.",
        )
    )
    return usual


def scatter_of(stations: gpd.GeoDataFrame, value: str, keep_suspects: bool = False) -> Scatter:
    return merged(stations, value, keep_suspects, None, None)[0]


def merged(
    stations: gpd.GeoDataFrame, value: str, keep_suspects: bool, sd: str | None, unit: str | None
) -> tuple[Scatter, Ints]:
    """The points, and which one each row went into: −1 if none."""
    x, y, crs = metric_xy(stations)
    column = named_column(stations, value, "value")
    values = numbers(stations, column)
    usable = rows_in_use(stations, np.isfinite(x + y + values), keep_suspects)
    unjudged = usable & ~verdicts(stations)[0]
    warn_of_strays(stations, np.where(unjudged, x, np.nan), np.where(unjudged, y, np.nan))
    place = places(x[usable], y[usable]) if usable.any() else np.zeros(0, np.int64)
    counts = np.bincount(place)
    if len(counts) < 3:
        raise InputError(
            tr(
                f"{source_name(stations)} has '{column}' at {len(counts)} places. A grid needs "
                "three at the very least.",
                f"{source_name(stations)} tiene '{column}' en {len(counts)} lugares. Una grilla "
                "necesita al menos tres.",
            )
        )
    east, north, mean = (np.bincount(place, axis[usable]) / counts for axis in (x, y, values))
    errors: Floats | None = None
    if sd is not None:
        # The floor gives a station with no error all the weight, and no infinity.
        own = np.maximum(_errors(stations, sd, column, usable), 1e-30)
        (mean,), errors = weighted_means(place, own, values[usable])
    if len(counts) < len(place):
        apart = np.zeros(len(usable), bool)
        apart[usable] = spread_at_place(place, values[usable]) > TOLERANCE
        _report_repeats(stations, counts, apart, values)
    point_of_row = np.full(len(usable), -1)
    point_of_row[usable] = place
    unit = unit_of(column) if unit is None else unit
    firm = np.bincount(place, standing_out(stations)[usable]) > 0
    return Scatter(east, north, mean, crs, unit, errors, firm if firm.any() else None), point_of_row


def weighted_means(group: Ints, sd: Floats, *columns: Floats) -> tuple[list[Floats], Floats]:
    """Each column's mean in each group, and the standard deviation of that mean."""
    total = np.bincount(group, sd**-2).astype(float)
    weights = sd**-2 / total[group]
    return [np.bincount(group, weights * v).astype(float) for v in columns], total**-0.5


def _errors(stations: gpd.GeoDataFrame, column: str, value: str, usable: Bools) -> Floats:
    """The standard deviations of the usable rows, in the unit of ``value``."""
    sd, name = numbers(stations, column, blank_ok=True), source_name(stations)
    if (negative := usable & (sd < 0)).any():
        rows = name_rows(stations, negative, sd)
        raise InputError(
            tr(
                f"'{column}' of {name} is a standard deviation, and cannot be negative: {rows}.",
                f"'{column}' de {name} es un desvío estándar, y no puede ser negativo: {rows}.",
            )
        )
    missing = usable & np.isnan(sd)
    if (missing == usable).all():
        raise InputError(
            tr(
                f"'{column}' of {name} is empty. Fill it, or leave --value-sd out.",
                f"'{column}' de {name} está vacía. Complétela, u omita --value-sd.",
            )
        )
    if missing.any():
        sd[missing], rows = np.nanmax(sd[usable]), name_rows(stations, missing)
        warn(
            tr(
                f"Rows with no '{column}' get the largest one, {sd[missing][0]:.3g}: {rows}.",
                f"Las filas sin '{column}' reciben el mayor, {sd[missing][0]:.3g}: {rows}.",
            )
        )
    own, wanted = split_unit(column)[1], unit_of(value)
    for units in (GRAVITY_UNITS, LENGTH_UNITS):
        if own in units and wanted in units:
            sd *= units[own] / units[wanted]
    return sd[usable]


def spread_at_place(place: Ints, values: Floats) -> Floats:
    """For each point, the range of the values at its place."""
    high, low = np.full(place.max() + 1, -np.inf), np.full(place.max() + 1, np.inf)
    np.maximum.at(high, place, values)
    np.minimum.at(low, place, values)
    return (high - low)[place]


def _report_repeats(stations: gpd.GeoDataFrame, counts: Ints, apart: Bools, values: Floats) -> None:
    rows, merged = counts[counts > 1].sum(), (counts > 1).sum()
    note(
        tr(
            f"{rows} repeated rows are merged into {merged} stations, by their mean.",
            f"{rows} filas repetidas se fusionan en {merged} estaciones, por su promedio.",
        )
    )
    if apart.any():
        named = name_rows(stations, apart, values.round(3))
        warn(
            tr(
                f"Repeated stations disagree by more than {TOLERANCE:g}, and their mean is used: "
                f"{named}. 'geogis screen' tells which value is in doubt.",
                f"Hay estaciones repetidas que difieren en más de {TOLERANCE:g}, y se usa su "
                f"promedio: {named}. 'geogis screen' indica qué valor es dudoso.",
            )
        )


class Buckets(NamedTuple):
    x: Floats
    y: Floats
    values: Floats
    starts: Ints  # Each cell's first point; cells run along rows.
    west: float
    south: float
    size: float
    columns: int
    rows: int


def make_buckets(x: Floats, y: Floats, values: Floats) -> Buckets:
    width, height = np.ptp(x), np.ptp(y)
    size = float(max(np.sqrt(width * height / len(x)), (width + height) / len(x), 1e-3))
    columns, rows = int(width / size) + 1, int(height / size) + 1
    cell = ((y - y.min()) / size).astype(np.int64) * columns + ((x - x.min()) / size).astype(
        np.int64
    )
    order = np.argsort(cell, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=columns * rows))])
    return Buckets(x[order], y[order], values[order], starts, x.min(), y.min(), size, columns, rows)


@kernel()
def gather(points: Buckets, x: float, y: float, radius: float, found: Floats) -> int:
    """Fill the rows of ``found`` with dx, dy, squared distance and value. Return the count."""
    east, north, values = points.x, points.y, points.values
    size, count = points.size, uint64(0)  # Unsigned indices are not checked for wrapping.
    left = max(int((x - radius - points.west) / size), 0)
    right = min(int((x + radius - points.west) / size), points.columns - 1)
    bottom = max(int((y - radius - points.south) / size), 0)
    top = min(int((y + radius - points.south) / size), points.rows - 1)
    if left > right:
        return 0
    for row in range(bottom, top + 1):
        first = row * points.columns
        start, stop = points.starts[first + left], points.starts[first + right + 1]
        for at in range(uint64(start), uint64(stop)):
            dx, dy = east[at] - x, north[at] - y
            distance2 = dx * dx + dy * dy
            # Written always and kept only if inside: a branch here is mispredicted too often.
            found[0, count], found[1, count] = dx, dy
            found[2, count], found[3, count] = distance2, values[at]
            count += uint64(distance2 < radius * radius)
    return int(np.int64(count))


class Interpolator(ABC):
    """Results have one layer of values, and one of standard errors if the method gives them."""

    layers = 1

    @abstractmethod
    def at(self, x: Floats, y: Floats) -> Floats:
        """Layers by points."""

    def at_nodes(self, x: Floats, y: Floats, spacing: float) -> Floats:
        """The same, for points that are nodes of a grid."""
        return self.at(x, y)

    def on_nodes(self, nodes: Nodes, wanted: Bools, scheduler: Any = None) -> Floats:
        """Layers by rows by columns, NaN where not ``wanted``."""
        result, x, y = np.full((self.layers, *nodes.shape), np.nan), nodes.x, nodes.y
        # A small grid is still shared among the cores.
        size = int(np.clip(max(nodes.shape) // 3, 16, _TILE))
        windows = [window for window in cut(nodes.shape, size) if wanted[window].any()]
        tiles = ((x[columns], y[rows], wanted[rows, columns]) for rows, columns in windows)
        label, shared = tr("Gridding", "Grillando"), (self, nodes.spacing)
        parts = run_tiles(_fill, tiles, len(windows), label, shared=shared, scheduler=scheduler)
        for part, window in zip(parts, windows, strict=True):
            for layer, values in zip(result, part, strict=True):
                layer[window][wanted[window]] = values
        return result


def cut(shape: tuple[int, int], size: int) -> Iterator[tuple[slice, slice]]:
    """Rows and columns of nearly equal tiles, none over ``size`` a side."""
    tops, lefts = (np.linspace(0, n, -(-n // size) + 1).astype(int).tolist() for n in shape)
    for rows in map(slice, tops, tops[1:]):
        for columns in map(slice, lefts, lefts[1:]):
            yield rows, columns


def _fill(surface: Interpolator, spacing: float, x: Floats, y: Floats, wanted: Bools) -> Floats:
    row, column = np.nonzero(wanted)
    return surface.at_nodes(x[column], y[row], spacing)
