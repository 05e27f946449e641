"""From observed gravity to anomalies."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.anomalies.afloat import question_depths, station_footing, water_densities
from geogis.anomalies.formulas import ELLIPSOIDS, STANDARDS, cap, normal_gravity
from geogis.anomalies.options import CRUST_DENSITY, ELLIPSOID, STANDARD, Ellipsoid, StandardName
from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite, check_not_negative, check_within_90
from geogis.core.effects import needs
from geogis.core.errors import CrsError, InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, renamed, warn
from geogis.spatial.crs import horizontal, metres_per_unit
from geogis.spatial.grid import GridLike
from geogis.spatial.points import crs_of, point_degrees, point_xy, warn_of_strays
from geogis.tables.columns import (
    converted_column,
    find_column,
    flags,
    measured,
    missing_column,
    named_column,
    names_of,
    numbers,
    require_column,
    station_name,
    warn_if_reconverted,
    with_columns,
)
from geogis.tables.dummies import without_dummies
from geogis.tables.headers import matches, split_unit
from geogis.tables.heights import require_heights
from geogis.tables.options import GravityUnit, HeightKind, LengthUnit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import GRAVITY_UNITS, LENGTH_UNITS, density_in_si

# No free-air anomaly on Earth is this large.
_LARGEST_ANOMALY = 1000.0

_GRAVITY = (974_000.0, 984_500.0)

_ANOMALY_NAMES = re.compile(r"bouguer|free ?air|aire libre|anomal|^(faa|ba|sba|cba|ab|aal)$")
# Too short to be taken on trust: TC is the tide correction as often as not.
_TERRAIN_NAMES = ("tc", "ttc", "ct", "tcorr", "terr", "terr corr", "topo", "corr topo")


def compute_anomalies(
    stations: gpd.GeoDataFrame,
    *,
    standard: StandardName = STANDARD,
    density: float = CRUST_DENSITY,
    height: str | None = None,
    gravity: str | None = None,
    terrain: str | None = None,
    height_unit: LengthUnit | None = None,
    gravity_unit: GravityUnit | None = None,
    base_gravity: float | None = None,
    base_station: str | None = None,
    relative: bool = False,
    datum_shift: float = 0.0,
    geoid: GridLike | None = None,
    height_type: HeightKind | None = None,
    ellipsoidal_height: str | None = None,
    ellipsoid: Ellipsoid = ELLIPSOID,
    height_sd: str | float | None = None,
    gravity_sd: str | float | None = None,
    free_air: str | None = None,
    marine: bool = False,
    water_depth: str | None = None,
    water_density: float | None = None,
    latitude: float | None = None,
    azimuth: float | None = None,
) -> gpd.GeoDataFrame:
    """Compute the free-air and Bouguer anomalies of gravity stations.

    A row that cannot be used keeps its place with empty results, and is named in a warning.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a CRS, a height and observed gravity, as :func:`read_stations` gives them.
    standard : str
        The formulas for normal gravity, height, atmosphere and curvature: ``"hinze2005"``,
        ``"grs80"``, ``"grs67"`` or ``"igf1930"``.
    density : float
        The density of the rock above sea level, in kg/m³. A value below 30 is taken as g/cm³.
    height : str or None
        The column of heights, if its name is not a usual one.
    gravity : str or None
        The column of observed gravity, if its name is not a usual one.
    terrain : str or None
        The column of terrain corrections in mGal, if its name is not a usual one.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``. By default it is the unit in the
        column's header, or else metres.
    gravity_unit : str or None
        The unit of gravity: ``"mGal"``, ``"uGal"``, ``"Gal"``, ``"m/s2"`` or ``"um/s2"``. By
        default it is the unit in the column's header, or else mGal.
    base_gravity : float or None
        For relative gravity, the absolute gravity at ``base_station``, in mGal. If no station is
        named, it is the absolute gravity where the column is zero.
    base_station : str or None
        The name of the base station, for relative gravity.
    relative : bool
        Take gravity as relative, with no known base. The level is set so that the Bouguer anomaly
        is zero at ``base_station``, or else so that its median is zero.
    datum_shift : float
        A constant to add to gravity, in mGal. It is about -15 from the Potsdam datum to IGSN71.
    geoid : Grid, path or None
        Geoid heights in metres. The column of heights is then taken as ellipsoidal, unless
        ``height_type`` says otherwise.
    height_type : str or None
        What the column of heights holds: ``"orthometric"`` or ``"ellipsoidal"``. Ellipsoidal
        heights with no geoid are used as they are.
    ellipsoidal_height : str or None
        A second column of heights, which is used only for the gravity disturbance.
    ellipsoid : str
        The ellipsoid of the disturbance: ``"GRS80"`` or ``"WGS84"``.
    height_sd : str, float or None
        The standard error of the heights: a column, or one number in metres.
    gravity_sd : str, float or None
        The standard error of gravity: a column, or one number in mGal.
    free_air : str or None
        A column of ready free-air anomalies in mGal, to use in place of gravity.
    marine : bool
        Take a negative height as the depth of the sea, with the meter at the surface.
    water_depth : str or None
        A column of depths in metres, under a meter at the surface of the sea or a lake. The height
        is then that of the surface. Where the depth is empty or zero, the station is on land.
    water_density : float or None
        The density of the water, in kg/m³. By default it is 1030 at sea level, and 1000 at any
        other level.
    latitude : float or None
        For a site grid in the CRS ``"local"``, the latitude of its middle, in degrees.
    azimuth : float or None
        For a site grid, the direction of its y axis, in degrees clockwise from true north.

    Returns
    -------
    anomalies : GeoDataFrame
        A copy of the stations with these columns, in mGal:

        - ``normal_gravity``, ``free_air`` and ``bouguer``.
        - ``complete_bouguer``, if there is a terrain correction.
        - ``disturbance``, if there are ellipsoidal heights.
        - The standard error of each anomaly, such as ``bouguer_sd``, if the heights or gravity have
          errors.

    Notes
    -----
    With gravity g, normal gravity γ, height H and density ρ, the classical formulas are::

        free_air = g − γ + 0.3086 H
        bouguer = free_air − 2πGρH

    The standard ``"hinze2005"`` follows Hinze and others (2005). It has a second-order height
    correction and an atmospheric correction, and a spherical cap in place of the slab. The complete
    Bouguer anomaly always uses the cap.

    Examples
    --------
    This station has the normal gravity of its height, 1000 m. Its Bouguer anomaly is therefore
    minus the attraction of the slab, 0.11197 mGal/m.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [-78.0], "latitude": 0.0, "height": 1000.0})
    >>> table["gravity"] = 978032.677 - 308.6
    >>> stations = geogis.read_stations(table, "EPSG:4326")
    >>> row = geogis.compute_anomalies(stations, standard="grs80").iloc[0]
    >>> print(f"{abs(row.free_air):.2f} {row.bouguer:.2f}")
    0.00 -111.97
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
    latitudes = None if free_air else _latitudes(stations, latitude, azimuth)
    (heights, level, geometric, used), depth = station_footing(
        stations, height, height_unit, height_type, geoid, marine, water_depth
    )
    reason = Text("no station is on water", "ninguna estación está sobre el agua")
    needs(afloat := (depth > 0).any(), reason, water_density=water_density, water_depth=water_depth)
    lacking = density - water_densities(level, water_density, density) if afloat else 0.0
    terrain_values = _terrain(stations, terrain, density)
    unfilled = depth if terrain_values is None else _not_in_terrain(stations, terrain, depth)

    def rock_terms(rise: float) -> dict[str, Floats]:
        """What each anomaly adds to free air. Water is filled up with rock."""
        terms = {"bouguer": rules.rock(depth, 1.0) * lacking - rules.rock(level + rise, density)}
        if terrain_values is not None:
            water = cap(unfilled, 1.0) * lacking
            terms["complete_bouguer"] = water - cap(level + rise, density) + terrain_values
        return terms

    used |= _terrain_columns(stations, terrain, terrain_values)
    if latitudes is None:
        reason = Text("--free-air is reduced already", "--free-air ya está reducida")
        needs(
            False,
            reason,
            gravity=gravity,
            gravity_unit=gravity_unit,
            base_gravity=base_gravity,
            base_station=base_station,
            relative=relative,
            datum_shift=datum_shift != 0,
            ellipsoidal_height=ellipsoidal_height,
            ellipsoid=ellipsoid != ELLIPSOID,
            height_sd=height_sd,
            gravity_sd=gravity_sd,
            latitude=latitude,
            azimuth=azimuth,
        )
        question_depths(stations, level, None)
        return with_columns(stations, used | _from_free_air(stations, str(free_air), rock_terms(0)))
    gravity = _gravity_column(stations, gravity, relative or base_gravity is not None)
    if ellipsoidal_height is not None:
        with renamed(height="ellipsoidal_height"):
            second = require_heights(
                stations, ellipsoidal_height, unit=height_unit, prefer="ellipsoidal"
            )
            geometric = second.on_land()
    check_choice("ellipsoid", ellipsoid, Ellipsoid)
    reason = Text("there are no ellipsoidal heights", "no hay alturas elipsoidales")
    needs(geometric is not None, reason, ellipsoid=ellipsoid != ELLIPSOID)
    reason = Text("--base-gravity sets the level", "--base-gravity fija el nivel")
    needs(base_gravity is None, reason, relative=relative)
    normal = rules.normal(latitudes)

    def corrections(rise: float) -> dict[str, Floats]:
        """What each anomaly adds to gravity, were the stations ``rise`` metres higher."""
        air = rules.height_correction(latitudes, level + rise) - normal
        terms = {"free_air": air} | {name: air + term for name, term in rock_terms(rise).items()}
        if geometric is not None:
            terms["disturbance"] = -normal_gravity(latitudes, geometric + rise, ellipsoid)
        return terms

    terms = corrections(0)
    observed = measured(stations, gravity, GRAVITY_UNITS, gravity_unit, option="gravity_unit")
    observed += _level(stations, observed, terms["bouguer"], base_gravity, base_station, relative)
    observed = absolute_gravity(stations, gravity, observed + datum_shift)
    results = {name: observed + term for name, term in terms.items()}
    _check(stations, results["free_air"])
    check_height_scale(heights.name, level, observed - normal)
    question_depths(stations, level, observed - normal)

    errors = _errors(
        stations,
        (height_sd, heights.unit),
        (gravity_sd, gravity_unit or split_unit(gravity)[1]),
    )
    if errors is not None:
        for name, raised in corrections(1).items():
            error = np.hypot((raised - terms[name]) * errors[0], errors[1])
            results[f"{name}_sd"] = np.where(np.isnan(results[name]), np.nan, error)
    warn_if_reconverted(stations, "gravity", gravity, observed)
    used |= converted_column(stations, "gravity", gravity, observed)
    return with_columns(stations, {**used, "normal_gravity": normal, **results})


def _latitudes(stations: gpd.GeoDataFrame, middle: float | None, azimuth: float | None) -> Floats:
    crs = crs_of(stations)
    on_site = horizontal(crs).geodetic_crs is None
    reason = Text("the CRS gives the latitudes", "el SRC da las latitudes")
    needs(on_site, reason, latitude=middle, azimuth=azimuth)
    if not on_site:
        longitude, latitude = point_degrees(stations)
        # Counted from the survey's own meridian, so that the antimeridian splits nothing.
        meridian = np.angle(np.nansum(np.exp(1j * np.radians(longitude))), deg=True)
        warn_of_strays(stations, (longitude - meridian + 180) % 360, latitude)
        return latitude
    if middle is None:
        raise CrsError(
            tr(
                "A local grid gives no latitudes. Give that of the site with --latitude, and the "
                "direction of the grid's north with --azimuth.",
                "Una grilla local no da latitudes. Indique la del sitio con --latitude, y la "
                "dirección del norte de la grilla con --azimuth.",
            )
        )
    check_within_90(latitude=middle)
    check_finite(azimuth=azimuth)
    if azimuth is None:
        warn(
            tr(
                "The grid's y axis is taken to point to true north. If it does not, give "
                "--azimuth: normal gravity changes by up to 0.8 µGal per metre northward.",
                "Se supone que el eje y de la grilla apunta al norte verdadero. Si no es así, use "
                "--azimuth: la gravedad normal cambia hasta 0.8 µGal por metro hacia el norte.",
            )
        )
    x, y = point_xy(stations)
    warn_of_strays(stations, x, y)
    turn, (a, flattening, *_) = np.radians(azimuth or 0), ELLIPSOIDS["GRS80"]
    north = (y - np.nanmedian(y)) * np.cos(turn) - (x - np.nanmedian(x)) * np.sin(turn)
    e2 = flattening * (2 - flattening)
    radius = a * (1 - e2) / (1 - e2 * np.sin(np.radians(middle)) ** 2) ** 1.5
    return np.asarray(middle + np.degrees(north * metres_per_unit(crs) / radius))


def _from_free_air(
    stations: gpd.GeoDataFrame, given: str, terms: dict[str, Floats]
) -> dict[str, Floats]:
    column = named_column(stations, given, "free_air")
    values = without_dummies(stations, column, measured(stations, column, GRAVITY_UNITS))
    if np.nanmedian(np.abs(values)) > _LARGEST_ANOMALY:
        raise InputError(
            tr(
                f"'{column}' (--free-air) is larger than any anomaly in mGal. Put its unit in the "
                "header; if it is observed gravity, name it with --gravity instead.",
                f"'{column}' (--free-air) supera a cualquier anomalía en mGal. Ponga su unidad en "
                "el encabezado; si es gravedad observada, indíquela en cambio con --gravity.",
            )
        )
    _check(stations, values + 0 * terms["bouguer"])
    own = (
        {}
        if column == "free_air" and stations[column].equals(pd.Series(values, stations.index))
        else {"free_air": values}
    )
    return own | {name: values + term for name, term in terms.items()}


def _gravity_column(stations: gpd.GeoDataFrame, given: str | None, relative: bool) -> str:
    """The column of observed gravity. An anomaly in its place would be reduced twice."""
    column = find_column(stations, "gravity", given)
    names = [str(name) for name in stations] if column is None else [column]
    ready = [name for name in names if _ANOMALY_NAMES.search(split_unit(name)[0])]
    if not ready or (
        column and _GRAVITY[0] < np.nanmedian(numbers(stations, column, blank_ok=True))
    ):
        return require_column(stations, "gravity", given)
    problem = tr(
        f"'{ready[-1]}' of {source_name(stations)} seems to be an anomaly already, not observed "
        f"gravity. Map it as it is with 'geogis map --value {ready[-1]}'. If it is free air, "
        "--free-air makes the Bouguer anomaly from it.",
        f"'{ready[-1]}' de {source_name(stations)} parece ser ya una anomalía, y no gravedad "
        f"observada. Úsela tal cual con 'geogis map --value {ready[-1]}'. Si es de aire libre, "
        "--free-air da con ella la de Bouguer.",
    )
    if column is None:
        raise InputError(f"{missing_column(stations, 'gravity', 'gravity')} {problem}")
    if not relative:
        raise InputError(problem)
    warn(problem)
    return column


def _not_in_terrain(stations: gpd.GeoDataFrame, given: str | None, depth: Floats) -> Floats:
    """The depth of the water that the terrain correction has not filled with rock already."""
    if find_column(stations, "terrain", given) != "terrain" or "terrain_density" not in stations:
        return depth
    filled = flags(stations, "terrain_afloat") if "terrain_afloat" in stations else depth < 0
    if (other := filled != (depth > 0)).any():
        rows = name_rows(stations, other)
        warn(
            tr(
                f"'terrain' and this reduction do not agree on which stations are on water, so "
                f"complete_bouguer is left empty in {rows}. Give both steps the same --marine or "
                "--water-depth.",
                f"'terrain' y esta reducción no coinciden en qué estaciones están sobre el agua, "
                f"así que complete_bouguer queda vacía en {rows}. Use en ambos pasos el mismo "
                "--marine o --water-depth.",
            )
        )
    return np.where(other, np.nan, 0.0)


def _terrain_columns(
    stations: gpd.GeoDataFrame, given: str | None, values: Floats | None
) -> dict[str, Floats]:
    if values is None:
        return {}
    if "terrain" not in map(str.casefold, map(str, stations)):
        return {"terrain": values}
    return converted_column(stations, "terrain", given or "terrain", values)


def _terrain(stations: gpd.GeoDataFrame, given: str | None, density: float) -> Floats | None:
    column = find_column(stations, "terrain", given)
    if column is None:
        for name in matches(stations.columns, "terrain", _TERRAIN_NAMES)[-1:]:
            note(
                tr(
                    f"Column '{name}' is not used. If it is the terrain correction in mGal, name "
                    "it with --terrain to get the complete Bouguer anomaly.",
                    f"La columna '{name}' no se usa. Si es la corrección topográfica en mGal, "
                    "indíquela con --terrain para obtener la anomalía de Bouguer completa.",
                )
            )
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
        return base_gravity - at_base(stations, base_station, observed)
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
        zero = at_base(stations, base_station, anomaly)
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
        role: standard_errors(stations, role, *given)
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
                "--base-gravity or --relative. For a ready anomaly, use 'geogis map --value'.",
                f"La columna '{column}' de {source_name(stations)} da cerca de {middle:.9g}, pero "
                f"la gravedad terrestre ronda los 980000 mGal. {hint}Para gravedad relativa, use "
                "--base-gravity o --relative. Para una anomalía ya calculada, use 'geogis map "
                "--value'.",
            )
        )
    cause = tr(f"'{column}' is no gravity on Earth", f"'{column}' no es una gravedad terrestre")
    warn_unusable(stations, wild, cause, values)
    return np.where(wild, np.nan, values)


def at_base(stations: pd.DataFrame, name: str, values: Floats) -> float:
    """The mean of ``values`` over the rows of the base station."""
    names = names_of(stations)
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
