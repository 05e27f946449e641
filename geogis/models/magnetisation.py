"""Split a body's total magnetisation into its induced and remanent parts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite, check_not_negative
from geogis.core.errors import InputError
from geogis.core.flags import flag
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.spatial.sphere import unit_vector
from geogis.tables.columns import Frame, find_column, list_columns, numbers, with_columns
from geogis.tables.rows import name_rows, source_name, warn_unusable

NT_PER_AMPERE_METRE = 400 * np.pi  # μ₀ × 10⁹
FIELD_RANGE = (15_000.0, 80_000.0)  # nT

_KNOWNS = {
    "field_declination": ("declinacion campo", "declinacion del campo"),
    "field_inclination": ("inclinacion campo", "inclinacion del campo"),
    "field_intensity": ("intensidad campo", "intensidad del campo"),
    "remanent_declination": ("declinacion remanente",),
    "remanent_inclination": ("inclinacion remanente",),
    "remanent_intensity": ("intensidad remanente", "jr", "nrm"),
    "total_declination": ("declinacion total",),
    "total_inclination": ("inclinacion total",),
}
_CIRCLE_95 = 2.4477  # The radius of a 95% circle, in standard deviations along one axis.
_PARALLEL = np.sin(np.radians(0.1))
_POOR_CLOSURE = 15.0  # degrees


def split_magnetisation(bodies: Frame, **given: float | None) -> Frame:
    """Split a total magnetisation into its induced and remanent parts.

    The law of sines solves total = induced + remanent, from the three directions and the remanent
    intensity.

    Parameters
    ----------
    bodies : DataFrame or GeoDataFrame
        One row for each body. The knowns are ``field_declination``, ``field_inclination``,
        ``remanent_declination``, ``remanent_inclination``, ``total_declination`` and
        ``total_inclination`` in degrees, ``field_intensity`` in nT and ``remanent_intensity`` in
        A/m. Any may have its standard deviation, with ``_sd`` after its name. The ``_95`` columns
        of :func:`expected_remanence` serve too.
    **given : float
        Any of those knowns or deviations, as one value for all the rows.

    Returns
    -------
    bodies : DataFrame or GeoDataFrame
        A copy with ``induced_intensity`` and ``total_intensity`` (A/m), ``koenigsberger`` (Q) and
        ``susceptibility`` (SI), each with its ``_sd`` by first-order propagation. ``misclosure`` is
        the angle in degrees by which the total direction misses the plane of the other two.

    Examples
    --------
    The three simulated bodies have Q = 0.6, 0.9 and 1.5.

    >>> import geogis
    >>> bodies = geogis.read_table("interpretation/sites.csv")
    >>> field = {"field_declination": 6, "field_inclination": 46, "field_intensity": 41_000}
    >>> remanence = {"remanent_declination": 159, "remanent_inclination": -46}
    >>> found = geogis.split_magnetisation(bodies, **field, **remanence)
    >>> found["koenigsberger"].round(1).tolist()
    [0.6, 0.9, 1.5]
    """
    for name, value in given.items():
        check_choice("keyword", name.removesuffix("_sd"), _KNOWNS)
        (check_not_negative if name.endswith("_sd") else check_finite)(**{name: value})
    knowns = {name: _known(bodies, name, given.get(name)) for name in _KNOWNS}
    _blank_impossible(bodies, knowns)
    results, misclosure = _solve(knowns)
    solved = _check_solution(bodies, results, misclosure, knowns)
    errors = _propagate(knowns, _deviations(bodies, given))
    columns = {}
    for name, values in results.items():
        columns[name] = np.where(solved, values, np.nan)
        columns[f"{name}_sd"] = np.where(solved, errors[name], np.nan)
    return with_columns(bodies, columns | {"misclosure": misclosure})


def known_column(table: pd.DataFrame, name: str) -> str | None:
    return find_column(table, name, aliases=_KNOWNS[name])


def _known(bodies: pd.DataFrame, name: str, value: float | None) -> Floats:
    if value is not None:
        return np.full(len(bodies), float(value))
    if column := known_column(bodies, name):
        return numbers(bodies, column)
    raise InputError(
        tr(
            f"{source_name(bodies)} has no column '{name}'. Add it, or give {flag(name)}. ",
            f"{source_name(bodies)} no tiene la columna '{name}'. Agréguela, o use {flag(name)}. ",
        )
        + list_columns(bodies)
    )


def _blank_impossible(bodies: pd.DataFrame, knowns: dict[str, Floats]) -> None:
    limits = {name: (-90.0, 90.0, "°") for name in knowns if name.endswith("inclination")}
    limits |= {"field_intensity": (*FIELD_RANGE, " nT"), "remanent_intensity": (1e-9, 1e5, " A/m")}
    for name, (low, high, unit) in limits.items():
        bad = (knowns[name] < low) | (knowns[name] > high)
        span = f"{low:g} … {high:g}{unit}"
        cause = tr(f"{name} is outside {span}", f"{name} está fuera de {span}")
        if bad.all():
            raise InputError(
                f"{source_name(bodies)}: {cause}: {name_rows(bodies, bad, knowns[name])}. "
                + tr("Check its unit.", "Revise su unidad.")
            )
        warn_unusable(bodies, bad, cause, knowns[name])
        knowns[name] = np.where(bad, np.nan, knowns[name])


def _solve(knowns: Mapping[str, Floats]) -> tuple[dict[str, Floats], Floats]:
    """The law of sines, in the plane of the field and the remanence."""
    field, remanent, total = (
        unit_vector(knowns[f"{part}_inclination"], knowns[f"{part}_declination"])
        for part in ("field", "remanent", "total")
    )
    normal = np.cross(field, remanent)
    opening = np.linalg.norm(normal, axis=1, keepdims=True)
    normal = normal / np.where(opening > _PARALLEL, opening, np.nan)
    of_field, of_remanent = (
        np.sum(np.cross(*pair) * normal, axis=1) for pair in ((total, remanent), (field, total))
    )
    between = (of_field > 1e-9) & (of_remanent > 1e-9)
    ratio = np.where(between, of_remanent, np.nan) / np.where(between, of_field, np.nan)
    induced = knowns["remanent_intensity"] / ratio
    results = {
        "induced_intensity": induced,
        "total_intensity": induced * np.linalg.norm(field + ratio[:, None] * remanent, axis=1),
        "koenigsberger": ratio,
        "susceptibility": induced * NT_PER_AMPERE_METRE / knowns["field_intensity"],
    }
    return results, np.degrees(np.arcsin(np.abs(np.sum(total * normal, axis=1)).clip(0, 1)))


def _check_solution(
    bodies: pd.DataFrame,
    results: Mapping[str, Floats],
    misclosure: Floats,
    knowns: Mapping[str, Floats],
) -> np.ndarray:
    complete = np.isfinite(list(knowns.values())).all(axis=0)
    solved, parallel = complete & np.isfinite(results["koenigsberger"]), np.isnan(misclosure)
    warn_unusable(
        bodies,
        complete & parallel,
        tr(
            "the remanence is parallel to the field, so directions cannot part them",
            "la remanencia es paralela al campo, y las direcciones no permiten separarlos",
        ),
    )
    warn_unusable(
        bodies,
        complete & ~parallel & ~solved,
        tr(
            "the total direction is not between the field and the remanence (try the other "
            "polarity)",
            "la dirección total no está entre el campo y la remanencia (pruebe la otra polaridad)",
        ),
    )
    if (poor := solved & (misclosure > _POOR_CLOSURE)).any():
        rows = name_rows(bodies, poor)
        warn(
            tr(
                f"The total direction is over {_POOR_CLOSURE:g}° off the plane of the field and "
                f"the remanence, so one of the three is doubtful: {rows}.",
                f"La dirección total se aparta más de {_POOR_CLOSURE:g}° del plano del campo y la "
                f"remanencia, así que una de las tres es dudosa: {rows}.",
            )
        )
    return np.asarray(solved)


def _deviations(bodies: pd.DataFrame, given: Mapping[str, float | None]) -> dict[str, Floats]:
    found = {}
    for name, aliases in _KNOWNS.items():
        if (value := given.get(f"{name}_sd")) is not None:
            found[name] = np.full(len(bodies), float(value))
        elif column := find_column(bodies, f"{name}_sd", aliases=[f"{a} sd" for a in aliases]):
            found[name] = numbers(bodies, column, blank_ok=True)
        elif given.get(name) is None and (column := find_column(bodies, f"{name}_95")):
            found[name] = numbers(bodies, column, blank_ok=True) / _CIRCLE_95
    found = {name: values for name, values in found.items() if np.isfinite(values).any()}
    if exact := listing((name for name in _KNOWNS if name not in found), len(_KNOWNS)):
        note(
            tr(
                f"The errors leave out what has no standard deviation: {exact}.",
                f"Los errores no incluyen lo que no tiene desviación estándar: {exact}.",
            )
        )
    return found


def _propagate(knowns: Mapping[str, Floats], deviations: Mapping[str, Floats]) -> dict[str, Floats]:
    """With no deviation at all, or an empty cell among them, the errors are unknown, not zero."""
    part, results = 1e-5, _solve(knowns)[0]
    variances = {name: values * (0 if deviations else np.nan) for name, values in results.items()}
    for known, deviation in deviations.items():
        above, below = (
            _solve({**knowns, known: knowns[known] + step * deviation})[0] for step in (part, -part)
        )
        for name in variances:
            variances[name] += ((above[name] - below[name]) / (2 * part)) ** 2
    return {name: np.sqrt(variance) for name, variance in variances.items()}
