"""Eaton's and Fillippone's laws of pressure, and their fit to a well and to its tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from geogis.core.arrays import Floats, rms
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.other_methods.wells import curves
from geogis.other_methods.wells.options import EXPONENT
from geogis.other_methods.wells.well import Well, is_intervals
from geogis.tables.columns import sole_column

_FEWEST = 3  # velocities for a trend
_EXPONENTS = (0.5, 10.0)  # that a fit may give
_SLOWER = 0.02  # A test tells the exponent only if its shale is this much off the trend.
_VELOCITIES = (300, 9000)  # m/s


@dataclass(frozen=True, eq=False)
class Points:
    """Depths of a well, with what the laws need there."""

    depth: Floats
    velocity: Floats
    overburden: Floats
    hydrostatic: Floats


@dataclass(frozen=True)
class Eaton:
    """With the normal trend ln Vₙ = intercept + slope·z, fitted from ``top`` to ``base``."""

    intercept: float
    slope: float
    exponent: float
    top: float = np.nan
    base: float = np.nan
    scatter: float = 0.0  # of ln V about the trend

    def normal(self, depth: Floats) -> Floats:
        return np.exp(self.intercept + self.slope * depth)

    def pressure(self, at: Points) -> Floats:
        ratio = at.velocity / self.normal(at.depth)
        return at.overburden - (at.overburden - at.hydrostatic) * ratio**self.exponent


@dataclass(frozen=True, eq=False)
class Fillippone:
    depth: Floats
    v_min: Floats  # at those depths
    v_max: Floats

    def pressure(self, at: Points) -> Floats:
        low, high = (
            curves.interpolated(self.depth, limit, at.depth, np.inf)
            for limit in (self.v_min, self.v_max)
        )
        return at.overburden * (high - at.velocity) / (high - low)


def _trend(well: Well, top: float, base: float) -> Eaton | None:
    rows = well.shale & (well.depth >= top) & (well.depth <= base)
    depth, logarithm = well.depth[rows], np.log(well.velocity[rows])
    if len(np.unique(depth)) < _FEWEST:
        return None
    slope, intercept = np.polyfit(depth, logarithm, 1)
    return Eaton(intercept, slope, EXPONENT, top, base, rms(logarithm - intercept - slope * depth))


def normal_trends(well: Well, normal: Sequence[float], trend: Sequence[float]) -> list[Eaton]:
    """That of the whole normal interval, and then those of its upper, middle and lower halves."""
    if len(trend):
        given = Eaton(*curves.pair("--trend", trend, rising=False), EXPONENT)
        ends = given.intercept + given.slope * np.nanpercentile(well.depth, [0, 100])
        if not np.log(_VELOCITIES[0]) < ends.min() <= ends.max() < np.log(2 * _VELOCITIES[1]):
            raise InputError(
                tr(
                    "--trend gives no velocity of rock. It is c₀,c₁ of ln V = c₀ + c₁z, for m/s "
                    "and metres, as in 7.5,0.0002.",
                    "--trend no da velocidades de roca. Es c₀,c₁ de ln V = c₀ + c₁z, para m/s y "
                    "metros, como en 7.5,0.0002.",
                )
            )
        return [given]
    if not len(normal):
        raise InputError(
            tr(
                f"Eaton's method needs --normal TOP,BASE: depths between which the shale of "
                f"{well.name} is known to be at hydrostatic pressure.",
                f"El método de Eaton necesita --normal TECHO,BASE: profundidades entre las que se "
                f"sabe que la lutita de {well.name} tiene presión hidrostática.",
            )
        )
    top, base = curves.pair("--normal", normal)
    if (whole := _trend(well, top, base)) is None:
        logged = well.depth[np.isfinite(well.velocity)]
        span = f"{logged.min():g} – {logged.max():g} m" if len(logged) else "0 m"
        raise InputError(
            tr(
                f"{well.name} has fewer than {_FEWEST} velocities of shale from {top:g} to "
                f"{base:g} m. Its velocities span {span}. Widen --normal, or lower --shale-cutoff.",
                f"{well.name} tiene menos de {_FEWEST} velocidades de lutita entre {top:g} y "
                f"{base:g} m. Sus velocidades abarcan {span}. Amplíe --normal, o reduzca "
                "--shale-cutoff.",
            )
        )
    if whole.slope <= 1e-9:
        raise InputError(
            tr(
                f"In {well.name} the velocity does not rise from {top:g} to {base:g} m, so that "
                "shale is not compacting normally. Choose another --normal.",
                f"En {well.name} la velocidad no crece entre {top:g} y {base:g} m, así que esa "
                "lutita no se compacta normalmente. Elija otro --normal.",
            )
        )
    inside = well.depth[well.shale & (well.depth >= top) & (well.depth <= base)]
    marks = np.linspace(inside.min(), inside.max(), 5)
    halves = [half for at in range(3) if (half := _trend(well, marks[at], marks[at + 2]))]
    if not halves and is_intervals(well.log):
        warn(
            tr(
                f"The trend of {well.name} rests on {len(inside)} intervals: too few to test it.",
                f"La tendencia de {well.name} se apoya en {len(inside)} intervalos: muy pocos "
                "para ponerla a prueba.",
            )
        )
    return [whole, *halves]


def calibrated(law: Eaton, tests: Points, measured: Floats) -> Eaton | None:
    """With the exponent that fits the tests best, if they tell it."""
    departure = np.abs(np.log(tests.velocity / law.normal(tests.depth)))
    if not (departure > _SLOWER).any():
        return None
    found = least_squares(
        lambda n: replace(law, exponent=n[0]).pressure(tests) - measured,
        [EXPONENT],
        bounds=_EXPONENTS,
    ).x[0]
    inside = 1.01 * _EXPONENTS[0] < found < 0.99 * _EXPONENTS[1]
    return replace(law, exponent=float(found)) if inside else None


def fillippone(
    well: Well, v_min: float | None, v_max: float | None, tests: Points, measured: Floats
) -> Fillippone:
    """Each limit is given, or a column of the log, or fitted to the tests."""
    limits = np.full((2, len(well.depth)), np.nan)
    for limit, name, given in zip(limits, ("v_min", "v_max"), (v_min, v_max), strict=True):
        if given is not None:
            limit[:] = given
        elif column := sole_column(well.log, name):
            limit[:] = curves.curve(well.log, column, "velocity")
    free = np.isnan(limits).all(axis=1)
    # Two tests would fit two limits exactly, whatever their errors.
    if len(measured) < (needed := (0, 1, 3)[free.sum()]):
        raise InputError(
            tr(
                f"Fillippone's formula is unsafe uncalibrated. Give --v-min and --v-max; or one of "
                f"them and a test in --pressures; or three tests. {well.name} has {len(measured)} "
                f"usable tests, and needs {needed}.",
                "La fórmula de Fillippone no es confiable sin calibrar. Indique --v-min y --v-max; "
                f"o uno de ellos y un ensayo en --pressures; o tres ensayos. {well.name} tiene "
                f"{len(measured)} ensayos utilizables, y necesita {needed}.",
            )
        )
    if free.any():

        def residuals(values: Floats) -> Floats:
            limits[free] = values[:, None]
            return Fillippone(well.depth, limits[0], limits[1]).pressure(tests) - measured

        start = np.array([0.4 * tests.velocity.min(), 1.5 * tests.velocity.max()])[free]
        if np.isfinite(residuals(start)).all():
            residuals(least_squares(residuals, start, x_scale=1000).x)
        found = f"V_min = {np.nanmean(limits[0]):.0f}, V_max = {np.nanmean(limits[1]):.0f} m/s"
        note(tr(f"{well.name}: the tests give {found}.", f"{well.name}: los ensayos dan {found}."))
    low, high = limits
    if ((low < _VELOCITIES[0]) | (high > _VELOCITIES[1]) | (high <= low)).any():
        found = f"V_min = {np.nanmin(low):.4g}, V_max = {np.nanmax(high):.4g}"
        raise InputError(
            tr(
                f"In {well.name}, {found} are no velocities of a fluid and of a matrix. Give "
                "--v-min and --v-max in m/s, or use Eaton's method.",
                f"En {well.name}, {found} no son velocidades de un fluido y de una matriz. Indique "
                "--v-min y --v-max en m/s, o use el método de Eaton.",
            )
        )
    return Fillippone(well.depth, low, high)
