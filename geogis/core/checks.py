"""Checks of arguments, worded once."""

import math
from collections.abc import Collection

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note


def flag(name: str) -> str:
    """An argument as the command spells it, which is how messages name it."""
    return "--" + name.replace("_", "-")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        known = ", ".join(map(str, choices))
        raise InputError(
            tr(
                f"{flag(name)} cannot be {value!r}. Choose one of: {known}.",
                f"{flag(name)} no puede ser {value!r}. Elija entre: {known}.",
            )
        )


def check_finite(**arguments: float | None) -> None:
    """Refuse NaN and infinity. ``None`` passes, here and below: it means "not given"."""
    for name, value in arguments.items():
        if value is not None and not math.isfinite(value):
            raise _refusal(name, value, tr("a finite number", "un número finito"))


def check_positive(**arguments: float | None) -> None:
    for name, value in arguments.items():
        if value is not None and not 0 < value < math.inf:
            raise _refusal(name, value, tr("a number above zero", "un número mayor que cero"))


def check_not_negative(**arguments: float | None) -> None:
    for name, value in arguments.items():
        if value is not None and not 0 <= value < math.inf:
            raise _refusal(name, value, tr("zero or more", "cero o más"))


def _refusal(name: str, value: float, wanted: str) -> InputError:
    return InputError(
        tr(
            f"{flag(name)} must be {wanted}, not {value:g}.",
            f"{flag(name)} debe ser {wanted}, no {value:g}.",
        )
    )


def density_in_si(density: float, name: str = "density") -> float:
    """A rock or water density in kg/m³. A value below 30 is taken as g/cm³."""
    check_positive(**{name: density})
    if density < 30:
        note(
            tr(
                f"Density {density:g} is taken as g/cm³: {density * 1000:g} kg/m³.",
                f"La densidad {density:g} se toma en g/cm³: {density * 1000:g} kg/m³.",
            )
        )
        density *= 1000
    if not 500 <= density <= 10_000:
        raise InputError(
            tr(
                f"No rock has a density of {density:g} kg/m³. Give {flag(name)} in kg/m³ "
                "(2670) or g/cm³ (2.67).",
                f"Ninguna roca tiene una densidad de {density:g} kg/m³. Indique {flag(name)} en "
                "kg/m³ (2670) o g/cm³ (2.67).",
            )
        )
    return float(density)
