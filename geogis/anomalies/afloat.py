"""Stations whose meter was at the surface of the sea or of a lake."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np

from geogis.anomalies.terrain.water import LAKE_DENSITY, LOWEST_LAND, SEA_DENSITY
from geogis.core.arrays import Floats
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.geodesy.geoid import Levels, station_levels
from geogis.spatial.grid import GridLike
from geogis.tables.columns import measured, named_column
from geogis.tables.dummies import without_dummies
from geogis.tables.heights import conversion_columns, require_heights
from geogis.tables.options import HeightKind, LengthUnit
from geogis.tables.rows import name_rows, source_name
from geogis.tables.units import LENGTH_UNITS, density_in_si

_TIDES = 3.0  # m: water this near to sea level is the sea
_SHALLOW = -5.0  # m: taking this for land or for water changes little
# mGal per metre. Down dry land gravity rises by 0.2, and down a mine by 0.08.
_AS_AT_SEA = -0.04


class Footing(NamedTuple):
    levels: Levels  # of the meter
    depth: Floats  # of the water under it: zero on land


def station_footing(
    stations: gpd.GeoDataFrame,
    height: str | None,
    unit: LengthUnit | None,
    kind: HeightKind | None,
    geoid: GridLike | None,
    marine: bool,
    water_depth: str | None,
) -> Footing:
    if not marine:
        levels = station_levels(stations, height, unit, kind, geoid)
        depth = np.zeros(len(stations))
    else:
        source = require_heights(stations, height, unit=unit, kind=kind)
        if geoid is not None or source.kind == "ellipsoidal":
            raise InputError(
                tr(
                    "--marine needs heights above sea level. With ellipsoidal heights of the "
                    "meter, give the depths with --water-depth instead.",
                    "--marine necesita cotas sobre el nivel del mar. Con alturas elipsoidales del "
                    "gravímetro, indique en su lugar las profundidades con --water-depth.",
                )
            )
        values = source.on_land(or_sea_floor=True)
        reason = Text("no height is negative", "ninguna cota es negativa")
        needs((values < 0).any(), reason, marine=marine)
        used = conversion_columns(source, values, None)
        levels, depth = Levels(source, np.maximum(values, 0), None, used), np.maximum(-values, 0)
    if water_depth is not None:
        given = _depths(stations, named_column(stations, water_depth, "water_depth"))
        depth = np.where(given == 0, depth, given)
    if count := int((depth > 0).sum()):
        note(
            tr(
                f"{count} stations are at the surface of water, up to {np.nanmax(depth):g} m deep.",
                f"{count} estaciones están en la superficie del agua, de hasta "
                f"{np.nanmax(depth):g} m de profundidad.",
            )
        )
    return Footing(levels, depth)


def _depths(stations: gpd.GeoDataFrame, column: str) -> Floats:
    """An empty cell is dry land."""
    depth = np.nan_to_num(measured(stations, column, LENGTH_UNITS, blank_ok=True))
    depth = without_dummies(stations, column, depth)
    if (negative := depth < 0).any():
        name, rows = source_name(stations), name_rows(stations, negative, depth)
        raise InputError(
            tr(
                f"'{column}' of {name} (--water-depth) is negative in {rows}. Depths count "
                "downward from the surface: change their sign.",
                f"'{column}' de {name} (--water-depth) es negativa en {rows}. Las profundidades "
                "se cuentan hacia abajo desde la superficie: cambie su signo.",
            )
        )
    return depth


def water_densities(level: Floats, given: float | None, rock: float) -> Floats:
    usual = np.where(np.abs(level) <= _TIDES, SEA_DENSITY, LAKE_DENSITY)
    water = usual if given is None else np.full(len(level), density_in_si(given, "water_density"))
    if (water >= rock).any():
        raise InputError(
            tr(
                "--density must be above that of the water.",
                "--density debe ser mayor que la del agua.",
            )
        )
    return water


def question_depths(stations: gpd.GeoDataFrame, level: Floats, excess: Floats | None) -> None:
    """Say so where negative heights look like depths. ``excess`` is gravity less normal gravity."""
    low = level < _SHALLOW
    if not low.any():
        return
    rows = name_rows(stations, low, level.round(1))
    if (level < LOWEST_LAND).any() or (excess is not None and _stays_level(level, excess)):
        warn(
            tr(
                f"{low.sum()} negative heights are taken as dry land, but look like depths of the "
                f"sea: {rows}. If the meter was at the surface, those anomalies are wrong by 0.3 "
                "mGal per metre: give --marine.",
                f"{low.sum()} cotas negativas se toman como tierra seca, pero parecen "
                f"profundidades del mar: {rows}. Si el gravímetro estaba en la superficie, esas "
                "anomalías tienen un error de 0.3 mGal por metro: use --marine.",
            )
        )
    else:
        note(
            tr(
                f"{low.sum()} negative heights are taken as dry land. If they are depths of the "
                "sea, give --marine.",
                f"{low.sum()} cotas negativas se toman como tierra seca. Si son profundidades del "
                "mar, use --marine.",
            )
        )


def _stays_level(level: Floats, excess: Floats) -> bool:
    """Whether gravity fails to rise as the heights go down from the shore."""
    known = np.isfinite(level + excess)
    level, excess = level[known], excess[known]
    shore = np.argsort(level)[: 2 * (level < 0).sum() + 1]
    level, excess = level[shore], excess[shore]
    # The land is brought to sea level, to stand for a depth of zero.
    depth, excess = np.minimum(level, 0), excess + 0.2 * np.maximum(level, 0)
    if len(depth) < 2 or np.ptp(depth) < 15:
        return False
    return bool(np.polyfit(depth, excess, 1)[0] > _AS_AT_SEA)
