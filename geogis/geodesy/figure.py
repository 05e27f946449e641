"""The figure of the Earth from a region: the best-fitting ellipsoid, and Clairaut's flattening."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import erfa
import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.columns import (
    GRAVITY_UNITS,
    LENGTH_UNITS,
    measured,
    numbers,
    require_column,
    with_columns,
)
from geogis.core.constants import MGAL
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.core.points import crs_of, point_degrees
from geogis.core.rows import source_name, warn_unusable
from geogis.geodesy.astro_geoid import level_astronomically
from geogis.geodesy.deflections import deflection_of, observed_deflections, plumb_line
from geogis.geodesy.field_book import FieldBook
from geogis.geodesy.geodesics import ellipsoid_of
from geogis.geodesy.pipelines import geographic_base
from geogis.geodesy.point_fit import Equations, Solution, solve
from geogis.geodesy.shifts import SHIFTS, DatumShift

_STEP = 10.0  # m, for derivatives
_LOOSE = 50.0  # m of error in the semi-major axis
_SPIN, _EQUATOR = 7.292115e-5, 6_378_137.0  # rad/s, m
_NEW_DATUM = (
    'GEOGCS["Best-fitting datum",DATUM["Best-fitting datum",SPHEROID["Best-fitting ellipsoid",'
    '{!r},{!r}]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'
)


@dataclass(frozen=True)
class BestDatum:
    """What :func:`fit_best_datum` found. :func:`transform` takes it as its ``operation``.

    Attributes
    ----------
    shift
        From the stations' datum to the new one, whose CRS is ``shift.target``.
    parameters
        By name: ``value``, ``sd`` and ``unit``.
    stations
        With ``xi``, ``eta`` and ``geoid_height`` on their own datum, and on the new one as
        ``new_xi``, ``new_eta`` and ``new_geoid_height``.
    """

    shift: DatumShift
    parameters: pd.DataFrame
    stations: gpd.GeoDataFrame


def fit_best_datum(
    stations: gpd.GeoDataFrame,
    *,
    criterion: str = "deflections",
    fit_ellipsoid: bool = False,
    column: Mapping[str, str] | None = None,
    angles: str | None = None,
) -> BestDatum:
    """The datum, with axes parallel to the Earth's, that follows a region's geoid best.

    The stations need deflections (or astronomic coordinates) or ``geoid_height``. Without the
    latter it comes from :func:`level_astronomically`, with zero at the first station.

    Parameters
    ----------
    criterion
        ``"deflections"`` makes Σ(ξ² + η²) least; ``"geoid"`` makes ΣN² least.
    fit_ellipsoid
        Also estimate the semi-major axis and the flattening, which takes a continent.
    column, angles
        As in :func:`compute_deflections`.
    """
    check_choice("criterion", criterion, ("deflections", "geoid"))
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
) -> tuple[Floats, Solution]:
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


def _linear_fit(design: Floats, observed: Floats) -> Solution:
    equations = Equations(design[:, None], observed[:, None], np.ones((len(observed), 1)))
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
    gravity_unit: str | None = None,
    height_unit: str | None = None,
) -> pd.DataFrame:
    """The Earth's flattening from absolute gravity over a range of latitudes, by Clairaut.

    γ = γₑ(1 + β sin²φ − β₁ sin²2φ) is fitted to the stations reduced in free air, and
    f + β = 5m/2 − 17fm/14 with m = ω²a/γₑ. The rows are ``equatorial_gravity`` (mGal), ``beta``,
    ``flattening`` and ``inverse_flattening``, with ``value``, ``sd`` and ``unit``. The errors take
    the anomalies as independent, so they are too small for stations that lie close together.
    """
    latitude = np.radians(point_degrees(stations)[1])
    g = measured(
        stations,
        require_column(stations, "gravity", gravity),
        GRAVITY_UNITS,
        gravity_unit,
        option="gravity_unit",
    )
    h = measured(
        stations,
        require_column(stations, "height", height),
        LENGTH_UNITS,
        height_unit,
        option="height_unit",
    )
    s = np.sin(latitude) ** 2
    reduced = g + (0.3087691 - 0.0004398 * s) * h - 7.2125e-8 * h**2
    wild = np.abs(reduced - 980_600) > 3600
    cause = tr("their gravity is not absolute, in mGal", "su gravedad no es absoluta, en mGal")
    warn_unusable(stations, wild, cause, g)
    usable = np.isfinite(reduced) & ~wild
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
