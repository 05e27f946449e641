"""From observed gravity to anomalies."""

import geopandas as gpd
import numpy as np

from geogis.anomalies import observations
from geogis.anomalies.normal import normal_gravity
from geogis.anomalies.standards import STANDARDS, cap
from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite, density_in_si
from geogis.core.columns import (
    GRAVITY_UNITS,
    find_column,
    measured,
    named_column,
    numbers,
    require_column,
    with_columns,
)
from geogis.core.constants import CRUST_DENSITY
from geogis.core.errors import InputError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.names import split_unit
from geogis.core.points import point_degrees, warn_of_strays
from geogis.core.rows import name_rows, source_name
from geogis.core.used import used_column

# No free-air anomaly on Earth is this large.
_LARGEST_ANOMALY = 1000.0


def compute_anomalies(
    stations: gpd.GeoDataFrame,
    *,
    standard: str = "hinze2005",
    density: float = CRUST_DENSITY,
    height: str | None = None,
    gravity: str | None = None,
    terrain: str | None = None,
    height_unit: str | None = None,
    gravity_unit: str | None = None,
    base_gravity: float | None = None,
    base_station: str | None = None,
    relative: bool = False,
    datum_shift: float = 0.0,
    geoid: Grid | None = None,
    height_type: str | None = None,
    ellipsoidal_height: str | None = None,
    ellipsoid: str = "GRS80",
    height_sd: str | float | None = None,
    gravity_sd: str | float | None = None,
) -> gpd.GeoDataFrame:
    """Add ``normal_gravity``, ``free_air`` and ``bouguer``, in mGal, to a copy of the stations.

    A terrain correction adds ``complete_bouguer``; ellipsoidal heights add ``disturbance``; errors
    of height or gravity add an ``_sd`` column to each anomaly. A row that cannot be used keeps its
    place with empty results, and is named in a warning.

    Parameters
    ----------
    standard
        ``"hinze2005"``, ``"grs80"``, ``"grs67"`` or ``"igf1930"``.
    density
        Of the rock above sea level, in kg/m³ (below 30: g/cm³).
    height, gravity, terrain
        Columns, where their names are not usual ones.
    height_unit, gravity_unit
        Such as ``"ft"``, ``"uGal"``, ``"Gal"`` or ``"m/s2"``. By default the unit in the header,
        else metres and mGal.
    base_gravity
        For relative gravity: absolute gravity in mGal at ``base_station``, or, with no station
        named, where the column is zero.
    relative
        For relative gravity with no known base. The level is set so that the Bouguer anomaly
        is zero at ``base_station``, or else in the median.
    datum_shift
        mGal added to gravity: about -15 from the Potsdam datum to IGSN71.
    geoid
        Geoid heights in metres. The height column is then ellipsoidal, unless ``height_type``
        says otherwise.
    height_type
        ``"orthometric"`` or ``"ellipsoidal"``. Ellipsoidal heights with no geoid are used as
        they are.
    ellipsoidal_height
        A second column of heights, for the disturbance alone.
    ellipsoid
        Of the disturbance: ``"GRS80"`` or ``"WGS84"``.
    height_sd, gravity_sd
        Standard errors: a column, or one number in metres or mGal.
    """
    check_choice("standard", standard, STANDARDS)
    check_finite(base_gravity=base_gravity, datum_shift=datum_shift)
    rules, density = STANDARDS[standard], density_in_si(density)
    note(
        tr(
            f"Anomalies follow {standard}, with a density of {density:g} kg/m³.",
            f"Las anomalías siguen la norma {standard}, con una densidad de {density:g} kg/m³.",
        )
    )
    longitude, latitude = point_degrees(stations)
    # Counted from the survey's own meridian, so that the antimeridian splits nothing.
    meridian = np.angle(np.nansum(np.exp(1j * np.radians(longitude))), deg=True)
    warn_of_strays(stations, (longitude - meridian + 180) % 360, latitude)
    height = require_column(stations, "height", height)
    gravity = require_column(stations, "gravity", gravity)
    given = observations.station_heights(stations, height, height_unit)
    level, geometric = observations.both_heights(stations, height, given, height_type, geoid)
    if ellipsoidal_height is not None:
        column = named_column(stations, ellipsoidal_height, "ellipsoidal_height")
        geometric = observations.station_heights(stations, column, height_unit)
    normal, terrain_values = rules.normal(latitude), _terrain(stations, terrain, density)

    def corrections(rise: float) -> dict[str, Floats]:
        """What each anomaly adds to gravity, were the stations ``rise`` metres higher."""
        free_air = rules.height_correction(latitude, level + rise) - normal
        terms = {"free_air": free_air, "bouguer": free_air - rules.rock(level + rise, density)}
        if terrain_values is not None:
            terms["complete_bouguer"] = free_air - cap(level + rise, density) + terrain_values
        if geometric is not None:
            terms["disturbance"] = -normal_gravity(latitude, geometric + rise, ellipsoid)
        return terms

    terms = corrections(0)
    observed = measured(stations, gravity, GRAVITY_UNITS, gravity_unit, option="gravity_unit")
    observed += _level(stations, observed, terms["bouguer"], base_gravity, base_station, relative)
    observed = observations.absolute_gravity(stations, gravity, observed + datum_shift)
    results = {name: observed + term for name, term in terms.items()}
    _check(stations, results["free_air"])
    observations.check_height_scale(height, level, observed - normal)

    errors = _errors(
        stations,
        (height_sd, height_unit or split_unit(height)[1]),
        (gravity_sd, gravity_unit or split_unit(gravity)[1]),
    )
    if errors is not None:
        for name, raised in corrections(1).items():
            error = np.hypot((raised - terms[name]) * errors[0], errors[1])
            results[f"{name}_sd"] = np.where(np.isnan(results[name]), np.nan, error)
    used = used_column(stations, "height", height, level)
    used |= used_column(stations, "gravity", gravity, observed)
    if terrain_values is not None and "terrain" not in map(str.casefold, map(str, stations)):
        used["terrain"] = terrain_values
    elif terrain_values is not None:
        used |= used_column(stations, "terrain", terrain or "terrain", terrain_values)
    return with_columns(stations, {**used, "normal_gravity": normal, **results})


def _terrain(stations: gpd.GeoDataFrame, given: str | None, density: float) -> Floats | None:
    column = find_column(stations, "terrain", given)
    if column is None:
        return None
    if given is None:
        if not any(isinstance(cell, int | float) and cell == cell for cell in stations[column]):
            return None  # A description of the ground, or an empty column.
        note(
            tr(
                f"Column '{column}' is taken as the terrain correction.",
                f"La columna '{column}' se toma como corrección topográfica.",
            )
        )
    values = measured(stations, column, GRAVITY_UNITS)
    if column != "terrain" or "terrain_density" not in stations:
        return values
    ratio = np.nan_to_num(density / numbers(stations, "terrain_density", blank_ok=True), nan=1.0)
    if not np.allclose(ratio, 1):
        warn(
            tr(
                f"'terrain' was computed with another density, and is scaled to {density:g} "
                "kg/m³. Where it includes water that is not exact: compute it again.",
                f"'terrain' se calculó con otra densidad, y se lleva a {density:g} kg/m³. Donde "
                "incluye agua eso no es exacto: calcúlela de nuevo.",
            )
        )
    return values * ratio


def _level(
    stations: gpd.GeoDataFrame,
    observed: Floats,
    bouguer_term: Floats,
    base_gravity: float | None,
    base_station: str | None,
    relative: bool,
) -> float:
    """The constant that makes the gravity column absolute."""
    if base_gravity is not None:
        if base_station is None:
            return base_gravity
        return base_gravity - observations.at_base(stations, base_station, observed)
    if not relative:
        if base_station is not None:
            raise InputError(
                tr(
                    "--base-station needs --base-gravity, or --relative if that is unknown.",
                    "--base-station necesita --base-gravity, o --relative si se desconoce.",
                )
            )
        return 0.0
    anomaly = observed + bouguer_term
    if base_station is None:
        # The median, so that one wild row cannot take all the others out of range.
        zero, where = float(np.nanmedian(anomaly)), tr("in the median", "en la mediana")
    else:
        zero = observations.at_base(stations, base_station, anomaly)
        where = tr(f"at {base_station}", f"en {base_station}")
    warn(
        tr(
            f"The level of the anomalies is arbitrary: the Bouguer anomaly is set to zero {where}.",
            f"El nivel de las anomalías es arbitrario: la de Bouguer se fija en cero {where}.",
        )
    )
    return -zero


def _check(stations: gpd.GeoDataFrame, free_air: Floats) -> None:
    name = source_name(stations)
    if np.isnan(free_air).all():
        raise InputError(
            tr(
                f"No row of {name} has a position, a height and gravity together.",
                f"Ninguna fila de {name} tiene a la vez posición, cota y gravedad.",
            )
        )
    if (wild := np.abs(free_air) > _LARGEST_ANOMALY).any():
        rows = name_rows(stations, wild, free_air.round(1))
        warn(
            tr(
                f"The free-air anomaly is larger than any on Earth in {wild.sum()} rows of {name}: "
                f"{rows}. Check their latitude, height and gravity, and the units.",
                f"La anomalía de aire libre supera a cualquiera de la Tierra en {wild.sum()} filas "
                f"de {name}: {rows}. Revise su latitud, cota y gravedad, y las unidades.",
            )
        )


def _errors(
    stations: gpd.GeoDataFrame,
    height: tuple[str | float | None, str | None],
    gravity: tuple[str | float | None, str | None],
) -> tuple[Floats, Floats] | None:
    found = {
        role: observations.standard_errors(stations, role, *given)
        for role, given in (("height_sd", height), ("gravity_sd", gravity))
    }
    absent = [role for role, values in found.items() if values is None]
    if len(absent) == 2:
        return None
    for role in absent:
        note(
            tr(
                f"No {role} is given, so the errors of the anomalies leave it out.",
                f"No se indicó {role}, así que los errores de las anomalías no lo incluyen.",
            )
        )
    of_height, of_gravity = (np.zeros(len(stations)) if e is None else e for e in found.values())
    return of_height, of_gravity
