"""Checks of arguments, worded once."""

import math
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any, get_args

from geogis.core.errors import InputError
from geogis.core.flags import flag
from geogis.core.language import tr
from geogis.core.messages import listing


def check_choice(name: str, value: object, choices: Any) -> None:
    """``choices`` is the option's ``Literal``, or a collection."""
    choices = get_args(choices) or choices
    if value not in choices:
        known = ", ".join(map(str, choices))
        raise InputError(
            tr(
                f"{flag(name)} cannot be {value!r}. Choose one of: {known}.",
                f"{flag(name)} no puede ser {value!r}. Elija entre: {known}.",
            )
        )


def check_keywords(function: str, given: Iterable[str], known: Collection[str]) -> None:
    """Refuse a keyword that a function or tool does not have, naming the nearest."""
    for name in given:
        if name not in known:
            near = listing(get_close_matches(name, known) or known, 40)
            raise InputError(
                tr(
                    f"'{function}' has no option '{name}'. It has: {near}.",
                    f"'{function}' no tiene la opción '{name}'. Tiene: {near}.",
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


def check_magnitude(name: str, value: float, largest: float, smallest: float = 0.0) -> None:
    """Refuse a number, of either sign, that is too large or too near zero to be meant."""
    if abs(value) > largest:
        raise _refusal(name, value, tr(f"within ±{largest:g}", f"un valor entre ±{largest:g}"))
    if 0 < abs(value) < smallest:
        wanted = tr(f"at least {smallest:g} in size", f"de magnitud {smallest:g} o mayor")
        raise _refusal(name, value, wanted)


def _refusal(name: str, value: float, wanted: str) -> InputError:
    return InputError(
        tr(
            f"{flag(name)} must be {wanted}, not {value:g}.",
            f"{flag(name)} debe ser {wanted}, no {value:g}.",
        )
    )


def check_within_90(**angles: float | None) -> None:
    """Refuse a latitude or an inclination that is none."""
    for name, angle in angles.items():
        if angle is not None and not abs(angle) <= 90:
            raise InputError(
                tr(
                    f"{flag(name)} must be from -90° to 90°, not {angle:g}. Are two options "
                    "exchanged?",
                    f"{flag(name)} debe estar entre -90° y 90°, no {angle:g}. ¿Hay dos opciones "
                    "intercambiadas?",
                )
            )


def check_together(**angles: float | None) -> bool:
    """Whether all these arguments are given. Giving only some is an error."""
    given = [angle is not None for angle in angles.values()]
    if any(given) and not all(given):
        names = ", ".join(map(flag, angles))
        raise InputError(
            tr(f"Give all of these or none: {names}.", f"Indique todas o ninguna: {names}.")
        )
    return all(given)
