"""Take heights, gravity and their errors from a station table, and refuse what cannot be right."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_not_negative
from geogis.core.columns import (
    GRAVITY_UNITS,
    LENGTH_UNITS,
    find_column,
    measured,
    require_column,
    station_name,
    station_names,
)
from geogis.core.errors import InputError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.names import split_unit
from geogis.core.rows import name_rows, source_name, warn_unusable
from geogis.geodesy.heights import geoid_heights, kind_by_name

_HEIGHTS = (-4000.0, 9000.0)  # the deepest mine, the highest peak
_GRAVITY = (974_000.0, 984_500.0)


def station_heights(stations: pd.DataFrame, column: str, unit: str | None = None) -> Floats:
    """Heights in metres. Those that no place on land has become NaN, with a warning."""
    values = measured(stations, column, LENGTH_UNITS, unit, option="height_unit")
    wild = (values < _HEIGHTS[0]) | (values > _HEIGHTS[1])
    if 2 * wild.sum() > np.isfinite(values).sum():
        rows = name_rows(stations, wild, values)
        raise InputError(
            tr(
                f"Column '{column}' of {source_name(stations)} cannot be heights in metres: "
                f"{rows}. Declare --height-unit, or name another column with --height.",
                f"La columna '{column}' de {source_name(stations)} no puede ser cotas en metros: "
                f"{rows}. Declare --height-unit, o indique otra columna con --height.",
            )
        )
    cause = tr(f"'{column}' is no height on Earth", f"'{column}' no es una cota terrestre")
    warn_unusable(stations, wild, cause, values)
    return np.where(wild, np.nan, values)


def both_heights(
    stations: gpd.GeoDataFrame, column: str, values: Floats, kind: str | None, geoid: Grid | None
) -> tuple[Floats, Floats | None]:
    """The heights to reduce with, and the ellipsoidal ones where they are known."""
    named = kind_by_name(column)
    if kind is not None:
        check_choice("height_type", kind, ("orthometric", "ellipsoidal"))
    if geoid is None:
        if named == "ellipsoidal" and kind is None:
            warn(
                tr(
                    f"By its name, '{column}' may hold ellipsoidal heights; it is used as height "
                    "above sea level. Give --geoid to convert it, or confirm with --height-type.",
                    f"Por su nombre, '{column}' puede contener alturas elipsoidales; se usa como "
                    "cota. Use --geoid para convertirla, o confirme con --height-type.",
                )
            )
        return values, values if kind == "ellipsoidal" else None
    if kind is None and named == "orthometric":
        raise InputError(
            tr(
                f"A geoid is given, but '{column}' seems to be above sea level already. Say which "
                "it is with --height-type orthometric or --height-type ellipsoidal.",
                f"Se indicó un geoide, pero '{column}' ya parece referida al nivel del mar. "
                "Aclárelo con --height-type orthometric o --height-type ellipsoidal.",
            )
        )
    separation = geoid_heights(stations, geoid)
    if kind == "orthometric":
        return values, values + separation
    note(
        tr(
            f"'{column}' is taken as ellipsoidal, and the geoid is subtracted from it.",
            f"'{column}' se toma como altura elipsoidal, y se le resta el geoide.",
        )
    )
    return values - separation, values


def absolute_gravity(stations: pd.DataFrame, column: str, values: Floats) -> Floats:
    """Refuse a column that cannot be absolute gravity in mGal; blank the odd row that is not."""
    wild = (values < _GRAVITY[0]) | (values > _GRAVITY[1])
    if 2 * wild.sum() > np.isfinite(values).sum():
        middle = float(np.nanmedian(values))
        hint = "".join(
            tr(
                f"It looks like {unit}: if so, give --gravity-unit {unit}. ",
                f"Parece estar en {unit}: si es así, use --gravity-unit {unit}. ",
            )
            for unit, factor in GRAVITY_UNITS.items()
            if _GRAVITY[0] < middle * factor < _GRAVITY[1]
        )
        raise InputError(
            tr(
                f"Column '{column}' of {source_name(stations)} comes to about {middle:.9g}, but "
                f"gravity on Earth is near 980000 mGal. {hint}For relative gravity, give "
                "--base-gravity or --relative.",
                f"La columna '{column}' de {source_name(stations)} da cerca de {middle:.9g}, pero "
                f"la gravedad terrestre ronda los 980000 mGal. {hint}Para gravedad relativa, use "
                "--base-gravity o --relative.",
            )
        )
    cause = tr(f"'{column}' is no gravity on Earth", f"'{column}' no es una gravedad terrestre")
    warn_unusable(stations, wild, cause, values)
    return np.where(wild, np.nan, values)


def at_base(stations: pd.DataFrame, name: str, values: Floats) -> float:
    """The mean of ``values`` over the rows of the base station."""
    names = station_names(stations[require_column(stations, "station")])
    found = values[(names == station_name(name)).to_numpy() & np.isfinite(values)]
    if not found.size:
        raise InputError(
            tr(
                f"{source_name(stations)} has no usable row of the base station '{name}'. Check "
                "--base-station.",
                f"{source_name(stations)} no tiene una fila utilizable de la estación base "
                f"'{name}'. Revise --base-station.",
            )
        )
    return float(found.mean())


def standard_errors(
    stations: pd.DataFrame, role: str, given: str | float | None, unit: str | None
) -> Floats | None:
    """``height_sd`` or ``gravity_sd``: a column in its quantity's unit, or one number for all."""
    if given is not None and given not in stations.columns:
        try:
            number = float(given)
        except ValueError:
            pass
        else:
            check_not_negative(**{role: number})
            return np.full(len(stations), number)
    column = find_column(stations, role, None if given is None else str(given))
    if column is None:
        return None
    units = LENGTH_UNITS if role == "height_sd" else GRAVITY_UNITS
    inherits = split_unit(column)[1] not in units and unit in units
    values = measured(stations, column, units, unit if inherits else None, blank_ok=True)
    if (negative := values < 0).any():
        rows = name_rows(stations, negative, values)
        warn(
            tr(
                f"'{column}' is negative, and is ignored, in {rows}.",
                f"'{column}' es negativa, y se ignora, en {rows}.",
            )
        )
    return np.where(negative, np.nan, values)


def check_height_scale(column: str, height: Floats, excess: Floats) -> None:
    """Gravity falls 0.2 to 0.3 mGal per metre of height. A third of that betrays feet."""
    usable = np.isfinite(height + excess)
    height, excess = height[usable], excess[usable]
    if len(height) < 10 or np.std(height) < 30 or not np.std(excess):
        return
    correlation = np.corrcoef(height, excess)[0, 1]
    slope = correlation * np.std(excess) / np.std(height)
    if correlation < -0.8 and -0.105 < slope < -0.04:
        warn(
            tr(
                f"Gravity falls only {-slope:.3f} mGal per unit of '{column}', as if that were "
                "in feet. If it is, give --height-unit ft.",
                f"La gravedad baja solo {-slope:.3f} mGal por unidad de '{column}', como si "
                "estuviera en pies. Si es así, use --height-unit ft.",
            )
        )
