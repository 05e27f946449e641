"""Maskelyne's experiment: the Earth's mean density from observed and predicted deflections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.anomalies.options import CRUST_DENSITY, CRUST_THICKNESS, MANTLE_DENSITY
from geogis.anomalies.terrain.dem import DemLike
from geogis.anomalies.terrain.water import Water, WaterMask
from geogis.core.arrays import Bools, Floats, Ints, wrapped
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, silenced, warn
from geogis.core.summary import Summarised
from geogis.geodesy.astronomy.observations import FieldBook
from geogis.other_methods.topographic_deflection.deflections import (
    Crust,
    Relief,
    observations,
    station_heights,
)
from geogis.other_methods.topographic_deflection.options import DEFLECTION_RADIUS
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.local_plane import metric_xy
from geogis.spatial.points import point_degrees
from geogis.tables.columns import list_columns, with_columns
from geogis.tables.options import LengthUnit, Packing
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.selection import rows_in_use

MEAN_DENSITY, EARTH_MASS = 5513.4, 5.972e24  # kg/m³ and kg, from GM and G

_BLOCK = 0.25  # degrees
_LEAST_BLOCKS = 5
_LEAST_SIGNAL = 0.01  # ″ rms, of the computed deflections about the regional surface
_LIKELY = 0.15  # Rock seldom differs more from the density that was assumed.
_SHARES = (0.1, 0.2, 0.4, 0.6, 0.8)  # of the radius


@dataclass(frozen=True, repr=False)
class EarthDensity(Summarised):
    """What :func:`earth_density` found. Each ``…_sd`` is one standard error.

    Attributes
    ----------
    ratio : float
        k, the observed deflections over the computed ones.
    ratio_sd : float
        Its error, which comes from leaving out blocks of stations in turn.
    ratio_formal_sd : float
        The error if the stations were independent, which they seldom are.
    rock_density : float
        k times the density assumed, in kg/m³, if the Earth's is known.
    rock_density_sd : float
        Its standard error, in kg/m³.
    earth_density : float
        5513.4/k, in kg/m³, if the rock's density is known. Both densities and the mass are NaN
        where k cannot be told from zero.
    earth_density_sd : float
        Its standard error, in kg/m³.
    earth_mass : float
        5.972e24/k, in kg, if the rock's density is known.
    earth_mass_sd : float
        Its standard error, in kg.
    degree : int
        The degree of the regional surfaces.
    stations : GeoDataFrame
        As from :func:`topographic_deflections`, with ``regional_xi``, ``regional_eta`` and the
        fit's ``misfit_xi``, ``misfit_eta``, in arc seconds, and ``used``.
    radii : DataFrame
        ``ratio``, ``ratio_sd`` and the misfit's ``rms`` by ``radius``.
    """

    ratio: float
    ratio_sd: float
    ratio_formal_sd: float
    rock_density: float
    rock_density_sd: float
    earth_density: float
    earth_density_sd: float
    earth_mass: float
    earth_mass_sd: float
    degree: int
    stations: gpd.GeoDataFrame
    radii: pd.DataFrame


class _Fit(NamedTuple):
    ratio: float
    formal_sd: float
    rms: float
    regional: Floats


def earth_density(
    stations: gpd.GeoDataFrame,
    dem: DemLike | Sequence[DemLike],
    *,
    degree: int | None = None,
    radius: float = DEFLECTION_RADIUS,
    density: float = CRUST_DENSITY,
    isostatic: bool = False,
    mantle_density: float = MANTLE_DENSITY,
    crust_thickness: float = CRUST_THICKNESS,
    keep_suspects: bool = False,
    height: str | None = None,
    height_unit: LengthUnit | None = None,
    sea: bool = False,
    water: WaterMask | None = None,
    water_level: float | None = None,
    water_density: float | None = None,
    operation: OperationLike | None = None,
    column: Mapping[str, str] | None = None,
    angles: Packing | None = None,
) -> EarthDensity:
    """Find the Earth's mean density from deflections of the vertical, as Maskelyne did.

    It fits observed = k · topographic + a regional surface for each of ξ and η. The ratio k gives
    the density of the rock, or that of the Earth, but never both.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with heights, and ``xi`` or ``eta`` in arc seconds or else astronomic coordinates.
    dem : Grid, DemFile, path or a list of them
        The heights of the ground, as in :func:`compute_terrain`.
    degree : int or None
        The degree of the regional surfaces, from 0 to 3. By default they are planes, or constants
        if there are fewer than six stations.
    radius : float
        The distance to which the relief is summed, in metres.
    density : float
        The density assumed for the rock, in kg/m³. A value below 30 is taken as g/cm³.
    isostatic : bool
        Add the pull of Airy's roots, as in :func:`compute_isostatic`.
    mantle_density : float
        The density of the mantle around those roots, in kg/m³.
    crust_thickness : float
        The thickness of the crust under land at sea level, in metres.
    keep_suspects : bool
        Use also the stations whose column ``suspect`` is true.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``, if their header does not state it.
    sea : bool
        Take every cell of the DEM that is below zero as sea floor.
    water : GeoDataFrame, Grid or None
        A mask of the water, as in :func:`compute_terrain`.
    water_level : float or None
        The height of the mask's water above sea level, in metres.
    water_density : float or None
        The density of the water, in kg/m³.
    operation : str, DatumShift or None
        The change of datum for a DEM or a mask that is on another datum, as in :func:`transform`.
    column : dict or None
        The headers that are not usual ones, as in :func:`compute_deflections`.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    result : EarthDensity
        The ``ratio`` k, the ``earth_density`` 5513.4/k and the ``rock_density`` in kg/m³, and the
        ``earth_mass`` in kg, each with its standard error.

    Examples
    --------
    Stations on both sides of a block 1000 m high, whose rock has 2670 kg/m³.

    >>> import geogis, numpy as np, pandas as pd
    >>> x = np.arange(-8750, 9000, 500)
    >>> hill = 1000.0 * np.outer((x > 500) & (x < 2500), abs(x) < 2000)
    >>> dem = geogis.Grid.from_nodes(hill, x + 3_500_000, x + 5_800_000, "EPSG:5345", "m")
    >>> northing = 5_800_000 + np.array([0, 0, 3000, 3000])
    >>> table = pd.DataFrame({"easting": 3_500_000, "northing": northing, "height": 0})
    >>> table["xi"] = [-5.9, -5.7, 9.7, 9.9]
    >>> found = geogis.earth_density(geogis.read_stations(table, "EPSG:5345"), dem, radius=5000)
    >>> print(round(found.earth_density, -2))
    5500.0
    """
    if degree is not None:
        check_choice("degree", degree, range(4))
    heights = station_heights(stations, height, height_unit)
    observed = observations(FieldBook(stations, column or {}, angles))
    if observed is None:
        name = source_name(stations)
        raise InputError(
            tr(
                f"{name} has no observed deflections. Add 'xi' or 'eta', or name them with "
                "--column xi=NAME. ",
                f"{name} no tiene desviaciones observadas. Agregue 'xi' o 'eta', o indíquelas con "
                "--column xi=NOMBRE. ",
            )
            + list_columns(stations)
        )
    blank = np.isnan(observed[0]) & np.isnan(observed[1])
    warn_unusable(stations, blank, tr("they have no deflection", "no tienen desviación"))
    crust = Crust(density, isostatic, mantle_density, crust_thickness)
    waters = Water(sea, water, water_level, water_density)
    relief = Relief(stations, heights, dem, crust, waters, operation)
    layer = relief.layer(radius, observed)
    computed = layer[["topographic_xi", "topographic_eta"]].to_numpy(float).T
    used = rows_in_use(stations, ~blank & np.isfinite(computed[0]), keep_suspects)
    degree = _degree(observed, used) if degree is None else degree
    surface, blocks = _surface(stations, used, degree), _blocks(stations, used)
    fit = _fit(observed, computed, surface, used)
    if np.isnan(fit.ratio):
        raise InputError(
            tr(
                f"The {used.sum()} stations in use cannot tell the relief's pull from a regional "
                f"surface of degree {degree}. Add stations on opposite sides of a hill, or lower "
                "--degree.",
                f"Las {used.sum()} estaciones en uso no distinguen la atracción del relieve de una "
                f"superficie regional de grado {degree}. Agregue estaciones a ambos lados de un "
                "cerro, o baje --degree.",
            )
        )
    radii = [share * radius for share in _SHARES if share * radius > max(2 * relief.cell, 200)]
    rows = []
    for reach in (*radii, radius):
        pulled = computed if reach == radius else np.array(relief.deflections(reach)[:2])
        trial = _fit(observed, pulled, surface, used)
        others = [_fit(observed, pulled, surface, used & (blocks != b)) for b in {*blocks[used]}]
        rows.append((reach, trial.ratio, _error(trial, others), trial.rms))
    misfit = observed - fit.ratio * computed - fit.regional
    results = {"regional_xi": fit.regional[0], "regional_eta": fit.regional[1]}
    results |= {"misfit_xi": misfit[0], "misfit_eta": misfit[1]}
    k, error = fit.ratio, rows[-1][2]
    sound = k if _is_sound(k, error) else np.nan
    rock, earth, mass = relief.density * sound, MEAN_DENSITY / sound, EARTH_MASS / sound
    share = error / sound
    return EarthDensity(
        *(k, error, fit.formal_sd, rock, rock * share, earth, earth * share, mass, mass * share),
        degree=degree,
        stations=with_columns(layer, {**results, "used": used}),
        radii=pd.DataFrame(rows, columns=["radius", "ratio", "ratio_sd", "rms"]),
    )


def _degree(observed: Floats, used: Bools) -> int:
    if np.isfinite(observed[:, used]).sum(axis=1).max() >= 6:
        return 1
    note(
        tr(
            "With fewer than six stations the regional deflection is taken as a constant.",
            "Con menos de seis estaciones la desviación regional se toma como una constante.",
        )
    )
    return 0


def _surface(stations: gpd.GeoDataFrame, used: Bools, degree: int) -> Floats:
    """The terms of a polynomial, as columns."""
    with silenced():
        x, y, _ = metric_xy(stations)
    if used.any():
        x, y = x - x[used].mean(), y - y[used].mean()
        x, y = np.array([x, y]) / max(np.hypot(x, y)[used].max(), 1)
    return np.column_stack([x**i * y ** (n - i) for n in range(degree + 1) for i in range(n + 1)])


def _blocks(stations: gpd.GeoDataFrame, used: Bools) -> Ints:
    """Each station's block of 15′, or a smaller one where those would be too few."""
    longitude, latitude = np.nan_to_num(point_degrees(stations))
    for halvings in range(16):
        corners = np.floor(np.array([wrapped(longitude), latitude]) * 2**halvings / _BLOCK)
        blocks = np.unique(corners, axis=1, return_inverse=True)[1].ravel()
        if len({*blocks[used]}) >= min(_LEAST_BLOCKS, used.sum()):
            break
    return blocks


def _fit(observed: Floats, computed: Floats, surface: Floats, used: Bools) -> _Fit:
    """Take the regional surface out of both sides, and k is a slope through the origin."""
    trends, left, free = np.full((2, *observed.shape), np.nan), [np.empty((0, 2))], -1
    for axis in range(2):
        if (rows := used & np.isfinite(observed[axis])).any():
            both = np.column_stack([observed[axis], computed[axis]])[rows]
            terms, _, rank, _ = np.linalg.lstsq(surface[rows], both, rcond=1e-8)
            trends[:, axis] = (surface @ terms).T
            left.append(both - trends[:, axis, rows].T)
            free += int(rows.sum() - rank)
    y, x = np.vstack(left).T
    if x @ x <= len(x) * _LEAST_SIGNAL**2:
        return _Fit(np.nan, np.nan, np.nan, trends[0])
    ratio = float(x @ y / (x @ x))
    squares = np.sum((y - ratio * x) ** 2)
    error = np.sqrt(squares / free / (x @ x)) if free > 0 else np.nan
    return _Fit(ratio, float(error), np.sqrt(squares / len(x)), trends[0] - ratio * trends[1])


def _error(fit: _Fit, others: list[_Fit]) -> float:
    """The jackknife's error, and never less than the formal one."""
    spread = np.sqrt((len(others) - 1) * np.var([other.ratio for other in others]))
    return float(np.fmax(spread, fit.formal_sd)) if np.isfinite(fit.formal_sd) else np.nan


def _is_sound(ratio: float, error: float) -> bool:
    if ratio <= 2 * np.nan_to_num(error) or not 0.1 < ratio < 10:
        shown = f"{ratio:.3g} ± {error:.2g}"
        warn(
            tr(
                f"The observed deflections do not follow the relief (ratio {shown}), so no density "
                "is given. They must be in arc seconds, and astronomic less geodetic.",
                f"Las desviaciones observadas no siguen al relieve (cociente {shown}), así que no "
                "se da una densidad. Deben ir en segundos de arco, como astronómica menos "
                "geodésica.",
            )
        )
        return False
    if np.isnan(error):
        warn(
            tr(
                "No observation is to spare, so the ratio has no error. Add stations.",
                "No sobra ninguna observación, así que el cociente no tiene error. Agregue "
                "estaciones.",
            )
        )
    if abs(ratio - 1) > _LIKELY:
        warn(
            tr(
                f"The observed deflections are {ratio:.2f} times the computed ones. Unless "
                "--density is that far off, masses that no DEM shows, such as the light fill of a "
                "basin, bias both densities.",
                f"Las desviaciones observadas son {ratio:.2f} veces las calculadas. Salvo que "
                "--density yerre en tanto, hay masas que ningún MDE muestra, como el relleno "
                "liviano de una cuenca, que sesgan ambas densidades.",
            )
        )
    return True
