"""The columns of a table of sightings, checked."""

import re

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.tables.angles import angles
from geogis.tables.columns import missing_column, require_column
from geogis.tables.headers import matches, plain, split_unit
from geogis.tables.heights import find_heights
from geogis.tables.options import LengthUnit, Packing
from geogis.tables.rows import name_rows, source_name
from geogis.tables.units import LENGTH_UNITS

_SURELY_ANGLES = ("elevation angle", "altitude angle", "angulo de elevacion", "angulo de altura")
_ANGLES_OR_HEIGHTS = (
    "altitude",
    "altitud",
    "altura",
    "alt",
    "elevation",
    "elevacion",
    "elev",
    "el",
)
_OTHER_UNIT = re.compile(r"\b(m?rad|radian(e?s)?|gons?|mils?)$")


def altitude_column(table: pd.DataFrame, given: str | None) -> str:
    """The same words name a station's height, so the unit or the values must tell them apart."""
    if given is not None:
        return require_column(table, "altitude", given)
    found = [c for c in table.columns if matches([c], "vertical_angle", _SURELY_ANGLES)]
    if not found:
        found = [c for c in table.columns if matches([c], "altitude", _ANGLES_OR_HEIGHTS)]
        found = [c for c in found if split_unit(c)[1] not in LENGTH_UNITS]
        found = [c for c in found if split_unit(c)[1] == "deg" or "°" in c] or found
        small = [c for c in found if not pd.to_numeric(table[c], errors="coerce").median() > 90]
        found = small or found
    if not found:
        raise missing_column(table, "altitude", "altitude")
    if len(found) > 1:
        name, both = source_name(table), listing(found)
        raise InputError(
            tr(
                f"Several columns of {name} could be the angle above the horizon: {both}. Choose "
                "one with --altitude.",
                f"Varias columnas de {name} podrían ser el ángulo sobre el horizonte: {both}. "
                "Elija una con --altitude.",
            )
        )
    return str(found[0])


def sight_angles(
    table: pd.DataFrame, azimuth: str | None, altitude: str, packed: Packing | None
) -> tuple[Floats, Floats]:
    """Azimuth and altitude, in degrees."""
    azimuth = require_column(table, "azimuth", azimuth, aliases=("az", "azimut", "acimut", "azi"))
    name, found = source_name(table), []
    for column, low, high in ((azimuth, -180, 360), (altitude, -90, 90)):
        values = angles(table, column, sides="", packed=packed)
        wrong = (values < low) | (values > high) | bool(_OTHER_UNIT.search(plain(column)))
        if wrong.any():
            rows = name_rows(table, wrong, values)
            raise InputError(
                tr(
                    f"Column '{column}' of {name} must be in degrees, from {low} to {high}: "
                    f"{rows}. Convert it, or name others with --azimuth and --altitude.",
                    f"La columna '{column}' de {name} debe estar en grados, de {low} a {high}: "
                    f"{rows}. Conviértala, o indique otras con --azimuth y --altitude.",
                )
            )
        found.append(values)
    if re.search(r"\b(mag|magnetic[oa]?|compass|brujula)\b", plain(azimuth)):
        warn(
            tr(
                f"'{azimuth}' of {name} is taken from true north. If it was read on a compass, add "
                "the magnetic declination first.",
                f"'{azimuth}' de {name} se toma desde el norte verdadero. Si se leyó con brújula, "
                "súmele antes la declinación magnética.",
            )
        )
    # Due north, every azimuth is small, so azimuths alone say nothing.
    if not (np.abs(found[1]) > np.pi / 2).any():
        both = not (np.abs(found[0]) > 2 * np.pi).any()
        columns = f"'{azimuth}', '{altitude}'" if both else f"'{altitude}'"
        rows = name_rows(table, np.isfinite(found[1]), found[1].round(3))
        warn(
            tr(
                f"All the angles in {columns} of {name} are small enough to be radians: {rows}. "
                "They are taken as degrees.",
                f"Todos los ángulos de {columns} de {name} son tan pequeños que podrían ser "
                f"radianes: {rows}. Se toman como grados.",
            )
        )
    return found[0], found[1]


def station_heights(
    table: pd.DataFrame, altitude: str, height: str | None, unit: LengthUnit | None
) -> Floats:
    if heights := find_heights(table.drop(columns=altitude), height, unit=unit):
        return heights.on_land()
    warn(
        tr(
            f"{source_name(table)} has no heights, so the stations are put at sea level. Name "
            "their column with --height.",
            f"{source_name(table)} no tiene cotas, así que las estaciones se ponen al nivel del "
            "mar. Indique su columna con --height.",
        )
    )
    return np.zeros(len(table))
