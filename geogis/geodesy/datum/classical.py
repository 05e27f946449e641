"""Classical datums: the origin and its shifts, and the ellipsoid that fits a region."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import erfa
import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.least_squares import PointEquations, PointSolution, solve
from geogis.core.messages import warn
from geogis.core.summary import Summarised
from geogis.geodesy.astronomy.deflections import (
    deflection_of,
    level_astronomically,
    observed_deflections,
    plumb_line,
)
from geogis.geodesy.astronomy.observations import FieldBook
from geogis.geodesy.options import CRITERION, Criterion
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.crs import CrsLike, parse_crs
from geogis.spatial.datum_shift import SHIFTS, DatumShift
from geogis.spatial.earth import MGAL, free_air_correction
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.operation import from_geodetic, to_geocentric, to_geodetic
from geogis.spatial.pipelines import ellipsoid_of, geographic_base
from geogis.spatial.points import crs_of, make_points, point_degrees
from geogis.tables.columns import converted, measured, numbers, require_column, with_columns
from geogis.tables.heights import CONVERT_FIRST, require_heights
from geogis.tables.options import GravityUnit, LengthUnit, Packing
from geogis.tables.rows import source_name, warn_unusable
from geogis.tables.selection import rows_in_use
from geogis.tables.units import GRAVITY_UNITS

_STEP = 10.0  # m, for derivatives
_LOOSE = 50.0  # m of error in the semi-major axis
_SPIN, _EQUATOR = 7.292115e-5, 6_378_137.0  # rad/s, m
_NEW_DATUM = (
    'GEOGCS["Best-fitting datum",DATUM["Best-fitting datum",SPHEROID["Best-fitting ellipsoid",'
    '{!r},{!r}]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
)


def shift_from_origin(
    crs: CrsLike,
    to: CrsLike,
    *,
    longitude: float,
    latitude: float,
    xi: float = 0.0,
    eta: float = 0.0,
    geoid_height: float = 0.0,
    target_xi: float = 0.0,
    target_eta: float = 0.0,
    target_geoid_height: float = 0.0,
    height: float = 0.0,
) -> DatumShift:
    """Compute the three shifts from a classical datum to another, from the datum's origin.

    The origin is placed on each ellipsoid, and the shifts are the difference of its two geocentric
    positions. The axes of the datums are taken as parallel.

    Parameters
    ----------
    crs : CRS, str or int
        Any CRS on the classical datum.
    to : CRS, str or int
        Any CRS on the other datum.
    longitude, latitude : float
        The origin on the classical datum, in degrees.
    xi, eta : float
        The deflection of the vertical that the classical datum adopts there, in arc seconds.
    geoid_height : float
        The geoid height that it adopts there, in metres. If the next three are left at zero, this
        and the deflection are the differences between the datums.
    target_xi, target_eta : float
        The deflection of the vertical at that point on the other datum, in arc seconds, as from a
        gravimetric geoid.
    target_geoid_height : float
        The geoid height at that point on the other datum, in metres.
    height : float
        The height of the point above sea level, in metres.

    Returns
    -------
    shift : DatumShift
        A translation with ``tx``, ``ty`` and ``tz`` in metres, which :func:`transform` takes as its
        ``operation``. Only the ellipsoids of the two CRSs enter these values.

    Examples
    --------
    On the equator at Greenwich, the International ellipsoid is 251 m farther from its centre than
    that of WGS 84. To make them touch there, it must move by that much.

    >>> import geogis
    >>> shift = geogis.shift_from_origin("EPSG:4221", "EPSG:4326", longitude=0, latitude=0)
    >>> print(f"{shift.parameters['tx']:.1f}")
    -251.0
    """
    _check_origin(longitude, latitude)
    check_finite(xi=xi, eta=eta, geoid_height=geoid_height, height=height)
    check_finite(
        target_xi=target_xi, target_eta=target_eta, target_geoid_height=target_geoid_height
    )
    source, target = (geographic_base(parse_crs(end)) for end in (crs, to))
    plumb = plumb_line(longitude, latitude, xi, eta)
    other_latitude = plumb[1] - target_xi / 3600
    other = plumb_line(plumb[0], other_latitude, 0, -target_eta)
    start = to_geocentric(
        source, *from_geodetic(source, longitude, latitude, height + geoid_height)
    )
    end = to_geocentric(target, *from_geodetic(target, *other, height + target_geoid_height))
    return DatumShift(
        "translation", dict(zip(SHIFTS, (end - start).tolist(), strict=True)), None, source, target
    )


def origin_elements(
    crs: CrsLike,
    to: CrsLike,
    operation: OperationLike | None,
    place: tuple[float, float, float],
    known: tuple[float, float, float],
) -> gpd.GeoDataFrame:
    """``place`` is longitude, latitude and height; ``known`` is ξ, η and N on the target."""
    longitude, latitude, height = (np.array([value]) for value in place)
    _check_origin(*place[:2])
    source, target = (geographic_base(parse_crs(end)) for end in (crs, to))
    x, y, _ = from_geodetic(source, longitude, latitude)
    chosen, geoid_height = choose_operation(source, target, x, y, operation), np.zeros(1)
    for _ in range(3):
        *other, above = to_geodetic(target, *chosen.forward_3d(x, y, height + geoid_height))
        geoid_height += height + known[2] - above
    plumb = plumb_line(other[0], other[1], *known[:2])
    xi, eta = deflection_of(plumb, longitude, latitude)
    columns = {"xi": xi, "eta": eta, "geoid_height": geoid_height}
    columns |= {"astronomic_longitude": plumb[0], "astronomic_latitude": plumb[1]}
    origin = gpd.GeoDataFrame(columns, geometry=make_points(x, y, source))
    origin.attrs["operation"] = chosen.record
    return origin


def _check_origin(longitude: float, latitude: float) -> None:
    if not (abs(longitude) <= 360 and abs(latitude) < 90):
        raise InputError(
            tr(
                "--longitude and --latitude must be in degrees, and not at a pole.",
                "--longitude y --latitude deben estar en grados, y no en un polo.",
            )
        )


@dataclass(frozen=True, repr=False)
class BestDatum(Summarised):
    """What :func:`fit_best_datum` found. :func:`transform` takes it as its ``operation``.

    Attributes
    ----------
    shift : DatumShift
        The change from the stations' datum to the new one, whose CRS is ``shift.target``.
    parameters : DataFrame
        By name: ``value``, ``sd`` and ``unit``.
    stations : GeoDataFrame
        With ``xi``, ``eta`` and ``geoid_height`` on their own datum, and on the new one as
        ``new_xi``, ``new_eta`` and ``new_geoid_height``.
    """

    shift: DatumShift
    parameters: pd.DataFrame
    stations: gpd.GeoDataFrame


def fit_best_datum(
    stations: gpd.GeoDataFrame,
    *,
    criterion: Criterion = CRITERION,
    fit_ellipsoid: bool = False,
    column: Mapping[str, str] | None = None,
    angles: Packing | None = None,
) -> BestDatum:
    """Fit the datum that follows a region's geoid best, with axes parallel to the Earth's.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with ``xi`` and ``eta`` in arc seconds or astronomic coordinates, or with
        ``geoid_height`` in metres. Without that column, the geoid comes from
        :func:`level_astronomically`, with zero at the first station.
    criterion : str
        ``"deflections"`` makes Σ(ξ² + η²) least; ``"geoid"`` makes ΣN² least.
    fit_ellipsoid : bool
        Also estimate the semi-major axis and the flattening. That takes stations over a continent.
    column : dict or None
        The headers that are not usual ones, as in :func:`compute_deflections`.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    datum : BestDatum
        Its ``parameters`` are ``tx``, ``ty``, ``tz`` and ``semi_major_axis`` in metres, and
        ``inverse_flattening``. Its ``stations`` have ``new_xi`` and ``new_eta`` in arc seconds, and
        ``new_geoid_height`` in metres.

    Examples
    --------
    The geoid is 10 m above the ellipsoid at the North Pole, and on it at the equator. The best
    ellipsoid is therefore 10 m farther north, and coordinates on it have 10 m less of Z.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [0, 90, -120, 0], "latitude": [0, 0, 0, 90]})
    >>> stations = geogis.read_stations(table.assign(geoid_height=[0, 0, 0, 10]), "EPSG:4326")
    >>> datum = geogis.fit_best_datum(stations, criterion="geoid")
    >>> print(f"{datum.shift.parameters['tz']:.1f}")
    -10.0
    """
    check_choice("criterion", criterion, Criterion)
    base, place = geographic_base(crs_of(stations)), point_degrees(stations)
    book, geod = FieldBook(stations, column or {}, angles), ellipsoid_of(base)
    old = _known_geoid(book, criterion)
    space = np.full((len(stations), 3), np.nan)
    known = np.isfinite(place[0] + old[2] + (old[0] + old[1] if criterion == "deflections" else 0))
    space[known] = erfa.gd2gce(geod.a, geod.f, *np.radians(place)[:, known], old[2, known])
    plumb = plumb_line(place[0], place[1], old[0], old[1])

    def on_datum(unknowns: Floats) -> Floats:
        """ξ, η and N after shifts, and changes of a and of a·f in metres."""
        size, squash = unknowns[3:] if fit_ellipsoid else (0, 0)
        *new, height = erfa.gc2gde(
            geod.a + size, geod.f + squash / geod.a, space[known] + unknowns[:3]
        )
        deflections = deflection_of((plumb[0][known], plumb[1][known]), *np.degrees(new))
        return np.array([*deflections, height])

    def misfit(unknowns: Floats) -> Floats:
        values = on_datum(unknowns)
        # Deflections hardly depend on the ellipsoid's size, so the mean geoid height settles it.
        level = [values[2].mean()] if fit_ellipsoid else []
        return values[2] if criterion == "geoid" else np.append(values[:2], level)

    unknowns, solution = _minimise(stations, misfit, 5 if fit_ellipsoid else 3)
    table = _datum_table(
        geod.a, geod.f, unknowns, solution.sigma * np.sqrt(np.diag(solution.cofactors))
    )
    target = CRS(_NEW_DATUM.format(*table["value"].iloc[3:].tolist()))
    shift = DatumShift(
        "translation", dict(zip(SHIFTS, unknowns.tolist(), strict=False)), None, base, target
    )
    new = np.full((3, len(stations)), np.nan)
    new[:, known] = on_datum(unknowns)
    names = ("xi", "eta", "geoid_height")
    results = {
        name: values for name, values in zip(names, old, strict=True) if name not in stations
    }
    results |= {f"new_{name}": values for name, values in zip(names, new, strict=True)}
    return BestDatum(shift, table, with_columns(stations, results))


def _known_geoid(book: FieldBook, criterion: str) -> Floats:
    """ξ, η and N at each station."""
    stations, values = book.frame, np.full((3, len(book.frame)), np.nan)
    given = book.find("geoid_height")
    if (
        criterion == "deflections"
        or not given
        or book.find("xi")
        or book.find("astronomic_latitude")
    ):
        values[:2] = observed_deflections(book, both=True)
    if given:
        values[2] = numbers(stations, given)
    else:
        bare = stations[[*{"station"} & set(stations), stations.geometry.name]].assign(
            xi=values[0], eta=values[1]
        )
        usable = np.isfinite(values[0] + values[1])
        values[2, usable] = level_astronomically(bare[usable]).stations["geoid_height"]
    return values


def _minimise(
    stations: pd.DataFrame, misfit: Callable[[Floats], Floats], count: int
) -> tuple[Floats, PointSolution]:
    unknowns = np.zeros(count)
    try:
        for _ in range(5):
            changes = [
                misfit(unknowns + step) - misfit(unknowns - step) for step in _STEP * np.eye(count)
            ]
            solution = _linear_fit(np.transpose(changes) / (2 * _STEP), -misfit(unknowns))
            unknowns = unknowns + solution.unknowns
            if np.abs(unknowns).max() > 50_000:
                raise np.linalg.LinAlgError
    except np.linalg.LinAlgError:
        raise InputError(
            tr(
                f"The stations of {source_name(stations)} are too few or too close together to fix "
                "a datum. Add stations, or leave out --fit-ellipsoid.",
                f"Las estaciones de {source_name(stations)} son muy pocas o están muy juntas para "
                "fijar un datum. Agregue estaciones, u omita --fit-ellipsoid.",
            )
        ) from None
    return unknowns, solution


def _linear_fit(design: Floats, observed: Floats) -> PointSolution:
    equations = PointEquations(design[:, None], observed[:, None], np.ones((len(observed), 1)))
    return solve(equations, np.ones(len(observed), bool))


def _datum_table(a: float, f: float, unknowns: Floats, errors: Floats) -> pd.DataFrame:
    size, squash = unknowns[3:] if len(unknowns) > 3 else (0, 0)
    errors, flattening = np.append(errors, [np.nan] * (5 - len(errors))), f + squash / a
    if errors[3] > _LOOSE:
        warn(
            tr(
                f"The region fixes the semi-major axis only to {errors[3]:.0f} m. The ellipsoid "
                "fits here, and says little about the Earth.",
                f"La región fija el semieje mayor solo a {errors[3]:.0f} m. El elipsoide ajusta "
                "aquí, y dice poco sobre la Tierra.",
            )
        )
    table = {
        "value": [*unknowns[:3], a + size, 1 / flattening],
        "sd": [*errors[:4], errors[4] / a / flattening**2],
        "unit": [*"mmmm", ""],
    }
    return pd.DataFrame(table, [*SHIFTS, "semi_major_axis", "inverse_flattening"])


def fit_flattening(
    stations: gpd.GeoDataFrame,
    *,
    gravity: str | None = None,
    height: str | None = None,
    gravity_unit: GravityUnit | None = None,
    height_unit: LengthUnit | None = None,
    keep_suspects: bool = False,
) -> pd.DataFrame:
    """Find the Earth's flattening from absolute gravity over a range of latitudes.

    The first formula is fitted to the stations reduced in free air. The second, which is Clairaut's
    theorem, then gives the flattening f::

        γ = γₑ (1 + β sin²φ − β₁ sin²2φ)
        f + β = 5m/2 − 17fm/14,  with m = ω²a/γₑ

    Parameters
    ----------
    stations : GeoDataFrame
        Three or more points with absolute gravity and heights above sea level. They should span
        some 20° of latitude.
    gravity : str or None
        The column of gravity, if its name is not a usual one.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    gravity_unit : str or None
        The unit of gravity, if its header does not state it: ``"mGal"``, which is the default,
        ``"uGal"``, ``"Gal"``, ``"m/s2"`` or ``"um/s2"``.
    height_unit : str or None
        The unit of the heights, such as ``"m"`` or ``"ft"``, if their header does not state it.
    keep_suspects : bool
        Use also the stations whose column ``suspect`` is true.

    Returns
    -------
    table : DataFrame
        The rows ``equatorial_gravity`` (mGal), ``beta``, ``flattening`` and ``inverse_flattening``,
        with the columns ``value``, ``sd`` and ``unit``. The errors take the anomalies as
        independent, so they are too small for stations that lie close together.

    Examples
    --------
    These are values of the normal gravity of GRS80, whose flattening is 1/298.257.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": 0, "latitude": [0, 45, 90], "height": 0})
    >>> table["gravity"] = [978032.677, 980619.920, 983218.637]
    >>> found = geogis.fit_flattening(geogis.read_stations(table, "EPSG:4326"))
    >>> print(f"{found.loc['inverse_flattening', 'value']:.1f}")
    298.3
    """
    latitude = np.radians(point_degrees(stations)[1])
    column = gravity if gravity_unit else converted(stations, "gravity", gravity)
    column = require_column(stations, "gravity", column)
    g = measured(stations, column, GRAVITY_UNITS, gravity_unit, option="gravity_unit")
    heights = require_heights(stations, height, unit=height_unit)
    heights.warn_if_ellipsoidal(CONVERT_FIRST)
    s = np.sin(latitude) ** 2
    reduced = g + free_air_correction(s, heights.on_land())
    wild = np.abs(reduced - 980_600) > 3600
    cause = tr("their gravity is not absolute, in mGal", "su gravedad no es absoluta, en mGal")
    warn_unusable(stations, wild, cause, g)
    usable = rows_in_use(stations, np.isfinite(reduced) & ~wild, keep_suspects)
    s, reduced = s[usable], reduced[usable]
    _check_range(stations, s)
    curve = 0.0
    for _ in range(4):
        fit = _linear_fit(np.column_stack([1 - curve * 4 * s * (1 - s), s]), reduced)
        equator, beta = fit.unknowns[0], fit.unknowns[1] / fit.unknowns[0]
        m = _SPIN**2 * _EQUATOR / (equator * MGAL)
        flattening = (2.5 * m - beta) / (1 + 17 * m / 14)
        curve = flattening**2 / 8 + flattening * beta / 4
    slope = np.array([-beta, 1]) / equator
    beta_sd = fit.sigma * math.sqrt(slope @ fit.cofactors @ slope)
    table = {
        "value": [equator, beta, flattening, 1 / flattening],
        "sd": [
            fit.sigma * math.sqrt(fit.cofactors[0, 0]),
            beta_sd,
            beta_sd,
            beta_sd / flattening**2,
        ],
        "unit": ["mGal", "", "", ""],
    }
    return pd.DataFrame(table, ["equatorial_gravity", "beta", "flattening", "inverse_flattening"])


def _check_range(stations: pd.DataFrame, s: Floats) -> None:
    span = np.ptp(np.degrees(np.arcsin(np.sqrt(s)))) if len(s) > 2 else 0
    problem = tr(
        f"The usable stations of {source_name(stations)} span {span:.1f}° of latitude, so local "
        "anomalies outweigh the Earth's flattening. It takes three or more, over some 20°.",
        f"Las estaciones utilizables de {source_name(stations)} abarcan {span:.1f}° de latitud, "
        "así que las anomalías locales pesan más que el aplanamiento. Hacen falta tres o más, en "
        "unos 20°.",
    )
    if span < 2:
        raise InputError(problem)
    if span < 15:
        warn(problem)


def origin_from_shift(
    crs: CrsLike,
    to: CrsLike,
    *,
    longitude: float,
    latitude: float,
    operation: Any = None,
    target_xi: float = 0.0,
    target_eta: float = 0.0,
    target_geoid_height: float = 0.0,
    height: float = 0.0,
) -> gpd.GeoDataFrame:
    """Compute the deflection and the geoid height that a change of datum implies at a point.

    This is the reverse of :func:`shift_from_origin`.

    Parameters
    ----------
    crs : CRS, str or int
        Any CRS on the classical datum.
    to : CRS, str or int
        Any CRS on the other datum.
    longitude, latitude : float
        The point on the classical datum, in degrees.
    operation : str, DatumShift or None
        The change of datum, as in :func:`transform`. By default the most accurate one is used.
    target_xi, target_eta : float
        The deflection of the vertical at that point on the other datum, in arc seconds, as from a
        gravimetric geoid.
    target_geoid_height : float
        The geoid height at that point on the other datum, in metres.
    height : float
        The height of the point above sea level, in metres.

    Returns
    -------
    origin : GeoDataFrame
        One point, with ``xi`` and ``eta`` in arc seconds and ``geoid_height`` in metres on the
        classical datum, and ``astronomic_longitude`` and ``astronomic_latitude`` in degrees.

    Examples
    --------
    The shifts give back the values from which they were made.

    >>> import geogis
    >>> datums, place = ("EPSG:4221", "EPSG:4326"), {"longitude": -62.17, "latitude": -35.97}
    >>> shift = geogis.shift_from_origin(*datums, **place, xi=2, eta=-3, geoid_height=10)
    >>> row = geogis.origin_from_shift(*datums, **place, operation=shift).iloc[0]
    >>> print(f"{row.xi:.2f} {row.eta:.2f} {row.geoid_height:.2f}")
    2.00 -3.00 10.00
    """
    known = target_xi, target_eta, target_geoid_height
    return origin_elements(crs, to, operation, (longitude, latitude, height), known)
