"""The stations that a grid is made from: usable, in metres, and one per place."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
from pyproj import CRS

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.columns import find_column, flags, named_column, numbers
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.names import split_unit
from geogis.core.points import strays
from geogis.core.rows import name_rows, source_name
from geogis.geodesy.local import metric_xy

TOLERANCE = 0.8  # Llordén's t, in mGal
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


@dataclass(frozen=True)
class Scatter:
    """Points sorted by place, so that nothing made from them depends on the order of the rows."""

    x: Floats
    y: Floats
    values: Floats
    crs: CRS
    unit: str

    def part(self, which: Bools) -> "Scatter":
        return replace(self, x=self.x[which], y=self.y[which], values=self.values[which])


def places(x: Floats, y: Floats) -> Ints:
    """A number for each point, the same for points at the same place, and growing northward."""
    east, north = (np.rint((axis - axis.min()) / _SAME_PLACE).astype(np.int64) for axis in (x, y))
    return np.unique(north * (east.max() + 1) + east, return_inverse=True)[1]


def unit_of(column: str) -> str:
    """The unit in a column's header, or the one that geogis's own columns have."""
    name, unit = split_unit(column)
    return unit or ("mGal" if name in _IN_MGAL else "m" if name == "height" else "")


def scatter_of(stations: gpd.GeoDataFrame, value: str, keep_suspects: bool = False) -> Scatter:
    x, y, crs = metric_xy(stations)
    column = named_column(stations, value, "value")
    values = numbers(stations, column)
    usable = np.isfinite(x + y + values)
    if not keep_suspects and (marks := find_column(stations, "suspect")):
        suspect = usable & flags(stations, marks)
        if count := suspect.sum():
            note(
                tr(
                    f"{count} suspect stations are left out of the gridding; --keep-suspects "
                    "keeps them in.",
                    f"Se excluyen del grillado {count} estaciones dudosas; --keep-suspects las "
                    "incluye.",
                )
            )
        usable &= ~suspect
    x, y = np.where(usable, x, np.nan), np.where(usable, y, np.nan)
    if (far := strays(x, y)).any():
        rows = name_rows(stations, far)
        warn(
            tr(
                f"Far from all other stations: {rows}. Check those coordinates.",
                f"Lejos de todas las demás estaciones: {rows}. Revise esas coordenadas.",
            )
        )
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
    if len(counts) < len(place):
        apart = np.zeros(len(usable), bool)
        apart[usable] = spread_at_place(place, values[usable]) > TOLERANCE
        _report_repeats(stations, counts, apart, values)
    return Scatter(east, north, mean, crs, unit_of(column))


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
