"""Pair the points that two layers share, with their heights and weights."""

from collections.abc import Collection
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.spatial.crs import horizontal
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.columns import find_column, measured, numbers, station_name, station_names
from geogis.tables.headers import matches, plain
from geogis.tables.heights import find_heights, geometry_z
from geogis.tables.options import HeightKind
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import LENGTH_UNITS

_SD_NAMES = ("sigma", "std", "desvio")


@dataclass(frozen=True)
class Side:
    """One layer's part of the common points."""

    layer: gpd.GeoDataFrame
    rows: Ints

    def positions(self) -> tuple[Floats, Floats]:
        x, y = point_xy(self.layer)
        return x[self.rows], y[self.rows]

    @property
    def in_space(self) -> bool:
        return bool(horizontal(self.layer.crs).is_geocentric)

    @property
    def geometry_z(self) -> Floats:
        return geometry_z(self.layer)[self.rows]

    def heights(self, column: str | None, kind: HeightKind | None) -> Floats:
        """Ellipsoidal heights, or geocentric Z. NaN where there are none."""
        if self.in_space:
            return self.geometry_z
        found = find_heights(self.layer, column, kind=kind, prefer="ellipsoidal")
        if found is not None and found.kind != "orthometric":
            return found.metres(blank_ok=True)[self.rows]
        if found is not None:
            name = source_name(self.layer)
            note(
                tr(
                    f"'{found.name}' of {name} is above sea level, so it is not used.",
                    f"'{found.name}' de {name} es una cota sobre el mar, así que no se usa.",
                )
            )
        return np.full(len(self.rows), np.nan)


def pair_points(source: gpd.GeoDataFrame, target: gpd.GeoDataFrame) -> tuple[list[str], Side, Side]:
    """The names that both layers have a point for, in the source's order."""
    layers = source, target
    names = [_names(layer) for layer in layers]
    if names[0] is None or names[1] is None:
        names = [_row_numbers(source, target)] * 2
    places = [_places(layer, own) for layer, own in zip(layers, names, strict=True)]
    common = [name for name in places[0] if name in places[1]]
    for layer, own, other in ((source, *places), (target, *places[::-1])):
        _report_unpaired(layer, [name for name in own if name not in other], other)
    rows = [np.array([found[name] for name in common], np.int64) for found in places]
    return common, Side(source, rows[0]), Side(target, rows[1])


def _names(layer: gpd.GeoDataFrame) -> pd.Series | None:
    crs_of(layer)
    column = find_column(layer, "station")
    return None if column is None else station_names(layer[column])


def _row_numbers(source: gpd.GeoDataFrame, target: gpd.GeoDataFrame) -> pd.Series:
    if len(source) != len(target) or any(
        matches(side.columns, "station") for side in (source, target)
    ):
        raise InputError(
            tr(
                f"{source_name(source)} and {source_name(target)} are matched on their station "
                "names, and one has none. Name the column with --station.",
                f"{source_name(source)} y {source_name(target)} se emparejan por el nombre de las "
                "estaciones, y falta en uno. Indique la columna con --station.",
            )
        )
    note(
        tr(
            "The points have no names, so they are paired in the order of their rows.",
            "Los puntos no tienen nombre, así que se emparejan en el orden de sus filas.",
        )
    )
    return pd.Series([str(number + 1) for number in range(len(source))])


def _places(layer: gpd.GeoDataFrame, names: pd.Series) -> dict[str, int]:
    """The row of each name that has a point."""
    placed, named = np.isfinite(point_xy(layer)[0]), names.notna().to_numpy()
    warn_unusable(layer, placed & ~named, tr("they have no name", "no tienen nombre"))
    usable = placed & named
    if (repeated := names.where(usable).duplicated(keep=False).to_numpy() & usable).any():
        rows, name = name_rows(layer, repeated), source_name(layer)
        raise InputError(
            tr(
                f"Names are repeated in {name}: {rows}. Give each point one row.",
                f"Hay nombres repetidos en {name}: {rows}. Deje una fila por punto.",
            )
        )
    return {names.iloc[at]: int(at) for at in np.flatnonzero(usable)}


def _report_unpaired(layer: gpd.GeoDataFrame, alone: list[str], others: Collection[str]) -> None:
    if not alone:
        return
    spellings = {_loose(name): name for name in others}
    shown = [
        name + (f" (≈ {spellings[_loose(name)]}?)" if _loose(name) in spellings else "")
        for name in sorted(alone, key=lambda name: _loose(name) not in spellings)
    ]
    warn(
        tr(
            f"{len(alone)} points of {source_name(layer)} are not in the other layer: "
            f"{listing(shown)}.",
            f"{len(alone)} puntos de {source_name(layer)} no están en la otra capa: "
            f"{listing(shown)}.",
        )
    )


def _loose(name: str) -> str:
    return plain(name).replace(" ", "").lstrip("0")


def variances(sides: tuple[Side, Side], role: str, given: str | None) -> Floats | None:
    """The sum over both layers of the squares of ``sd`` or ``height_sd``, in m²."""
    found = [
        measured(side.layer, column, LENGTH_UNITS, blank_ok=True)[side.rows]
        for side, column in _columns(sides, role, given, _SD_NAMES if role == "sd" else ())
    ]
    if not found:
        return None
    total = np.nansum(np.square(found), axis=0)
    if role == "height_sd" and total.any():
        total[total == 0] = total.max()  # Points without a height have no error for it.
    _require(sides[0], (total > 0) & ~(np.array(found) < 0).any(axis=0), role)
    return total


def given_weights(sides: tuple[Side, Side], given: str | None) -> Floats | None:
    for side, column in _columns(sides, "weight", given, ("peso",)):
        values = numbers(side.layer, column, blank_ok=True)[side.rows]
        _require(side, values >= 0, "weight")
        return values
    return None


def _columns(
    sides: tuple[Side, Side], role: str, given: str | None, aliases: tuple[str, ...]
) -> list[tuple[Side, str]]:
    """The column in each layer that has it. One that is named must be in some layer."""
    holding = [s for s in sides if given is None or plain(given) in map(plain, s.layer.columns)]
    found = [
        (side, column)
        for side in holding or sides[1:]
        if (column := find_column(side.layer, role, given, aliases=aliases))
    ]
    for side, column in found:
        name = source_name(side.layer)
        note(
            tr(f"'{column}' of {name} weights the fit.", f"'{column}' de {name} pondera el ajuste.")
        )
    return found


def _require(side: Side, sound: np.ndarray, role: str) -> None:
    if not sound.all():
        rows = name_rows(side.layer, np.isin(np.arange(len(side.layer)), side.rows[~sound]))
        raise InputError(
            tr(
                f"The {role} must be a positive number, and is not for {rows}.",
                f"«{role}» debe ser un número positivo, y no lo es en {rows}.",
            )
        )


def not_excluded(names: list[str], exclude: Collection[str]) -> np.ndarray:
    wanted = {
        str(station_name(name)) for name in ([exclude] if isinstance(exclude, str) else exclude)
    }
    if unknown := listing(sorted(wanted - set(names))):
        raise InputError(
            tr(
                f"--exclude names {unknown}, which is not among the common points.",
                f"--exclude nombra a {unknown}, que no está entre los puntos comunes.",
            )
        )
    return np.array([name not in wanted for name in names], bool)
