"""The pressures of one well, with what the user should know of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, rms
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.other_methods.wells import curves
from geogis.other_methods.wells.laws import Eaton, Fillippone, Points, calibrated, normal_trends
from geogis.other_methods.wells.options import EXPONENT
from geogis.other_methods.wells.well import GRAVITY, Well
from geogis.tables.columns import list_columns, sole_column
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out

_LEAST_TEST = 0.2  # of the hydrostatic pressure: less is taken for another unit
_MARGIN = 0.1  # A share of the pressure that is worth a warning.


@dataclass(frozen=True, eq=False)
class Estimate:
    """The first law is the one used. The others show how far its choice moves the result."""

    well: Well
    laws: Sequence[Eaton | Fillippone]

    def columns(self, at: Points) -> dict[str, Floats]:
        law = self.laws[0]
        pressure = law.pressure(at)
        found = {"overburden": at.overburden, "hydrostatic": at.hydrostatic}
        found["pore_pressure"] = pressure
        if isinstance(law, Eaton):
            if np.isfinite(law.top):
                noisy = [
                    replace(at, velocity=at.velocity * np.exp(s * law.scatter)) for s in (-1, 1)
                ]
                others = [one.pressure(points) for one in self.laws for points in noisy]
                found["pore_pressure_low"] = np.min(others, axis=0)
                found["pore_pressure_high"] = np.max(others, axis=0)
            found["normal_velocity"] = law.normal(at.depth)
        return found | {
            "overpressure": pressure - at.hydrostatic,
            "mud_weight": pressure / (GRAVITY * np.where(at.depth > 0, at.depth, np.nan)),
        }


def points_at(well: Well, depth: Floats) -> Points:
    return Points(depth, *well.sampled(depth), well.hydrostatic(depth))


def logged_points(well: Well) -> Points:
    return Points(well.depth, well.velocity, well.overburden, well.hydrostatic(well.depth))


def pressure_flags(found: dict[str, Floats]) -> np.ndarray:
    pressure = found["pore_pressure"]
    odd = [pressure > found["overburden"], pressure < found["hydrostatic"] - 1e-6]
    return np.select(odd, ["above overburden", "below hydrostatic"], "")


def read_tests(well: Well, table: pd.DataFrame) -> tuple[Points, Floats]:
    """Where each test is, and its pressure. That is NaN for a test that cannot be used."""
    name, column = source_name(table), sole_column(table, "pressure")
    if column is None:
        raise InputError(
            tr(f"{name} needs a column 'pressure'. ", f"{name} necesita una columna 'pressure'. ")
            + list_columns(table)
        )
    at, measured = points_at(well, well.vertical(table)), curves.curve(table, column, "pressure")
    measured[left_out(table)] = np.nan
    wild = (measured > at.overburden) | (measured < _LEAST_TEST * at.hydrostatic)
    if (wild := wild & np.isfinite(at.overburden)).any():
        rows = name_rows(table, wild, table[column].to_numpy())
        raise InputError(
            tr(
                f"In {name}, a pressure is above the overburden or far below hydrostatic: {rows}. "
                "Put its unit in the header, as in 'pressure (psi)', or drop it by a verdict.",
                f"En {name}, una presión supera la sobrecarga o es muy inferior a la hidrostática: "
                f"{rows}. Indique su unidad en el encabezado, como en 'presión (psi)', o "
                "descártela con un veredicto.",
            )
        )
    missed = np.isnan(at.velocity + at.overburden)
    cause = tr(
        f"{well.name} has no velocity of shale near that depth",
        f"{well.name} no tiene velocidad de lutita cerca de esa profundidad",
    )
    warn_unusable(table, missed & np.isfinite(measured), cause, at.depth)
    return at, np.where(missed, np.nan, measured)


def eaton_laws(
    well: Well,
    normal: Sequence[float],
    trend: Sequence[float],
    exponent: float | None,
    tests: Points,
    measured: Floats,
) -> list[Eaton]:
    laws = normal_trends(well, normal, trend)
    if exponent is None and len(measured):
        if fitted := calibrated(laws[0], tests, measured):
            note(
                tr(
                    f"{well.name}: its tests give an exponent of {fitted.exponent:.2f}.",
                    f"{well.name}: sus ensayos dan un exponente de {fitted.exponent:.2f}.",
                )
            )
            others = (replace(law, exponent=fitted.exponent) for law in laws[1:])
            return [fitted, *(calibrated(law, tests, measured) or law for law in others)]
        warn(
            tr(
                f"The tests of {well.name} do not tell Eaton's exponent, which stays {EXPONENT:g}. "
                "They lie on the normal trend, or no exponent explains them.",
                f"Los ensayos de {well.name} no determinan el exponente de Eaton, que queda en "
                f"{EXPONENT:g}. Caen sobre la tendencia normal, o ningún exponente los explica.",
            )
        )
    return [replace(law, exponent=exponent or EXPONENT) for law in laws]


def judge(estimate: Estimate, tests: Points, measured: Floats) -> None:
    """Say how far the result can be trusted."""
    well, law, name = estimate.well, estimate.laws[0], estimate.well.name
    if len(measured):
        misfit = law.pressure(tests) - measured
        text = tr(
            f"{name}: the estimate less {len(measured)} tests has a mean of {misfit.mean():+z.2f} "
            f"and an rms of {rms(misfit):.2f} MPa.",
            f"{name}: la estimación menos {len(measured)} ensayos tiene una media de "
            f"{misfit.mean():+z.2f} y un rms de {rms(misfit):.2f} MPa.",
        )
        exact = len(measured) == 1 and abs(misfit[0]) < 1e-3
        alone = tr(
            f"{name} is fitted to its one test, so nothing checks the result at other depths.",
            f"{name} se ajusta a su único ensayo, y nada controla el resultado a otras "
            "profundidades.",
        )
        (warn if exact or rms(misfit / measured) > _MARGIN / 2 else note)(alone if exact else text)
    elif isinstance(law, Fillippone):
        warn(
            tr(
                f"Fillippone's formula is uncalibrated in {name}, and can be wrong by half the "
                "pressure. Check it against measured --pressures.",
                f"La fórmula de Fillippone no está calibrada en {name}, y puede errar en la mitad "
                "de la presión. Compárela con presiones medidas, en --pressures.",
            )
        )
    else:
        warn(
            tr(
                f"No measured pressure checks {name}. Uncalibrated, Eaton's method can read 10 MPa "
                "low. Give --pressures.",
                f"Ninguna presión medida controla {name}. Sin calibrar, el método de Eaton puede "
                "dar 10 MPa de menos. Indique --pressures.",
            )
        )
    at = logged_points(well)
    pressure, hydrostatic = law.pressure(at)[well.shale], at.hydrostatic[well.shale]
    odd = (pressure < (1 - _MARGIN) * hydrostatic) | (pressure > at.overburden[well.shale])
    if odd.sum() > _MARGIN * len(odd):
        warn(
            tr(
                f"In {odd.mean():.0%} of the shale of {name} the pressure is well below "
                "hydrostatic, or above the overburden. The method does not describe that rock.",
                f"En el {odd.mean():.0%} de la lutita de {name} la presión es muy inferior a la "
                "hidrostática, o supera la sobrecarga. El método no describe esa roca.",
            )
        )


def law_table(estimate: Estimate) -> pd.DataFrame:
    """Each law's constants, and the pressure that it gives in the deepest shale."""
    well = estimate.well
    deepest = points_at(well, np.array([np.max(well.depth[well.shale], initial=0)]))
    rows: list[dict[str, object]] = []
    for law in estimate.laws:
        if isinstance(law, Eaton):
            own = {"top": law.top, "base": law.base, "intercept": law.intercept}
            own |= {"slope": law.slope, "exponent": law.exponent}
        else:
            own = {"v_min": float(np.nanmean(law.v_min)), "v_max": float(np.nanmean(law.v_max))}
        result = {"depth": deepest.depth[0], "pore_pressure": law.pressure(deepest)[0]}
        rows.append({"station": well.name, "used": not rows, **own, **result})
    return pd.DataFrame(rows)
