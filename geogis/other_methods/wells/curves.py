"""The curves of a log, and the values of a raster, in known units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.other_methods.stated_units import length_unit
from geogis.spatial.grid import Grid, require_values
from geogis.tables.columns import list_columns, named_column, numbers, sole_column
from geogis.tables.dummies import dummies
from geogis.tables.headers import bracketed, matches, plain, split_unit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import (
    DENSITY_UNITS,
    LENGTH_UNITS,
    PRESSURE_UNITS,
    SHARE_UNITS,
    SLOWNESS_UNITS,
    VELOCITY_UNITS,
)

_NULL = -999.0  # Logs mark a gap with -999.25 or less, also when they are saved as tables.
_IMPEDANCE_UNITS = {"kg/m2/s": 1.0, "m/s*g/cm3": 1e3, "ft/s*g/cm3": 1e3 * LENGTH_UNITS["ft"]}
_DEPTH_NAMES = ("tdep", "profundidad", "prof", "md", "measured depth", "profundidad medida")


@dataclass(frozen=True)
class _Kind:
    role: str
    units: Mapping[str, float]  # The first is the one worked in.
    limits: tuple[float, float]  # of what can be, in that unit
    # Where no unit is stated: the one meant by a median below each of these. None is a doubt.
    by_size: Sequence[tuple[float, str | None]] = ()


_KINDS = {
    "density": _Kind("bulk_density", DENSITY_UNITS, (900, 5500), [(30, "g/cm3")]),
    "fluid": _Kind("", DENSITY_UNITS, (50, 2000), [(30, "g/cm3")]),
    "velocity": _Kind("velocity", VELOCITY_UNITS, (300, 8500)),
    "sonic": _Kind("sonic", SLOWNESS_UNITS, (115, 1500), [(140, "us/ft"), (220, None)]),
    "impedance": _Kind(
        "impedance", _IMPEDANCE_UNITS, (5e5, 3e7), [(13_000, "m/s*g/cm3"), (1e5, None)]
    ),
    "share": _Kind("", SHARE_UNITS, (-0.1, 1.1), [(1, "fraction"), (np.inf, "%")]),
    "pressure": _Kind("pressure", PRESSURE_UNITS, (0, 400)),
    "depth": _Kind("depth", LENGTH_UNITS, (-100, 15_000)),
}


def stated_unit(header: str, kind: str) -> str | None:
    if kind == "depth":
        return length_unit(header)
    if kind != "impedance":
        units = _KINDS[kind].units
        unit = split_unit(header, units)[1]
        return unit if unit in units else None
    words = set(plain(header).split())
    if words & {"ft", "f", "pies"}:
        return "ft/s*g/cm3"
    return "m/s*g/cm3" if words & {"cc", "cm3", "c3"} else "kg/m2/s" if "kg" in words else None


def _unit(name: str, kind: str, values: Floats, stated: str | None) -> str:
    own = _KINDS[kind]
    target = next(iter(own.units))
    if stated is not None:
        check_choice("unit", stated, own.units)
        return stated
    if not own.by_size or np.isnan(values).all():
        return target
    # Half of a column of shares may be zero.
    size = np.nanpercentile(values, 90) / 1.1 if kind == "share" else np.nanmedian(values)
    unit = next((unit for below, unit in own.by_size if size < below), target)
    if unit is None:
        raise InputError(
            tr(
                f"'{name}' states no unit, and values near {size:.4g} leave it in doubt. Give "
                f"--unit: {listing(own.units)}.",
                f"'{name}' no indica su unidad, y los valores cercanos a {size:.4g} la dejan en "
                f"duda. Indique --unit: {listing(own.units)}.",
            )
        )
    text = tr(f"'{name}' is taken to be in {unit}.", f"'{name}' se toma en {unit}.")
    if kind in ("sonic", "impedance") and unit != "kg/m2/s":
        warn(text + tr(" If it is not, give --unit.", " Si no es así, indique --unit."))
    elif unit != target:
        note(text)
    return unit


def _converted(values: Floats, kind: str, unit: str) -> tuple[Floats, Bools]:
    """In the working unit, and where a value cannot be."""
    low, high = _KINDS[kind].limits
    values = values * _KINDS[kind].units[unit]
    wild = (values < low) | (values > high)
    return np.where(wild, np.nan, values), wild


def _wrong_unit(name: str, kind: str, unit: str, where: str) -> InputError:
    units = listing(_KINDS[kind].units, 9)
    return InputError(
        tr(
            f"Most of '{name}' cannot be in {unit}: {where}. State its unit, one of: {units}.",
            f"La mayor parte de '{name}' no puede estar en {unit}: {where}. Indique su unidad, "
            f"una de: {units}.",
        )
    )


def cells(table: pd.DataFrame, column: str) -> Floats:
    """A column's numbers. Gaps are usual in a log, and draw no warning."""
    values = numbers(table, column, blank_ok=True)
    return np.where((values <= _NULL) | dummies(values), np.nan, values)


def curve(table: pd.DataFrame, column: str, kind: str, unit: str | None = None) -> Floats:
    """A column in its working unit. A few wild values are left out, and many are an error."""
    raw = cells(table, column)
    # A mud weight or a gradient could pass for a pressure in MPa.
    claimed = bracketed(column) or "ppg" in plain(column)
    if kind == "pressure" and claimed and not stated_unit(column, kind):
        units = listing(PRESSURE_UNITS)
        raise InputError(
            tr(
                f"The unit of '{column}' in {source_name(table)} is none of these: {units}.",
                f"La unidad de '{column}' en {source_name(table)} no es una de estas: {units}.",
            )
        )
    unit = _unit(column, kind, raw, unit or stated_unit(column, kind))
    values, wild = _converted(raw, kind, unit)
    if 2 * wild.sum() > np.isfinite(raw).sum():
        where = f"{source_name(table)}, {name_rows(table, wild, raw)}"
        raise _wrong_unit(column, kind, unit, where)
    cause = tr(f"'{column}' cannot be so in {unit}", f"'{column}' no puede valer eso en {unit}")
    warn_unusable(table, wild, cause, raw)
    return values


def column_of(log: pd.DataFrame, quantity: str) -> str | None:
    """A sonic log is a velocity too, and a velocity a sonic log."""
    if quantity in ("density", "impedance"):
        found = matches(log.columns, _KINDS[quantity].role)
    else:
        found = (
            matches(log.columns, "interval_velocity", ("vint", "velocidad intervalica"))
            or matches(log.columns, "velocity", ("vp", "v"))
            or matches(log.columns, "vp")
        )
        sonic = matches(log.columns, "sonic")
        found = (sonic or found) if quantity == "sonic" else (found or sonic)
    found = [column for column in found if log[column].notna().any()]
    if len(found) > 1:
        warn(
            tr(
                f"Several columns of {source_name(log)} hold one quantity: {listing(found)}. The "
                "first is used.",
                f"Varias columnas de {source_name(log)} tienen la misma magnitud: "
                f"{listing(found)}. Se usa la primera.",
            )
        )
    return found[0] if found else None


def _kind_named(header: str, unit: str | None, kinds: Sequence[str]) -> str | None:
    """Which of ``kinds`` a unit or a header tells."""
    for tells in (
        lambda kind: unit in _KINDS[kind].units,
        lambda kind: matches([header], _KINDS[kind].role),
        # The unit of an impedance ends in that of a density or a velocity.
        lambda kind: kind == "impedance" and _is_product(header),
        lambda kind: kind != "impedance" and stated_unit(header, kind),
    ):
        if found := next(filter(tells, kinds), None):
            return found
    return None


def _is_product(header: str) -> bool:
    return "s" in plain(header).split() and bool({"cc", "cm3", "m2"} & set(plain(header).split()))


def _source_kind(header: str, unit: str | None, quantity: str | None) -> str:
    if quantity in ("density", "impedance"):
        return quantity
    kinds = ("sonic", "velocity") if quantity else ("density", "sonic", "velocity", "impedance")
    if found := _kind_named(header, unit, kinds) or quantity:
        return found
    raise InputError(
        tr(
            "Nothing tells what these values are. Give --from density, velocity or impedance.",
            "Nada indica qué son estos valores. Indique --from density, velocity o impedance.",
        )
    )


def _as_used(values: Floats, kind: str, quantity: str | None) -> tuple[str, Floats]:
    return (quantity or "velocity", 1e6 / values) if kind == "sonic" else (quantity or kind, values)


def log_values(
    log: pd.DataFrame, quantity: str | None, value: str | None, unit: str | None
) -> tuple[str, Floats]:
    """The quantity to start from, and its values. A sonic log comes as a velocity."""
    wanted = [quantity] if quantity else ["density", "velocity", "impedance"]
    if value is not None:
        column = named_column(log, value, "value")
    else:
        found = ((name, own) for name in wanted if (own := column_of(log, name)))
        quantity, column = next(found, (None, ""))
        if not column:
            names = listing(wanted + ["sonic"] * ("velocity" in wanted))
            raise InputError(
                tr(
                    f"{source_name(log)} has none of these: {names}. Name a column with --value. ",
                    f"{source_name(log)} no tiene ninguna de estas: {names}. Indique una columna "
                    "con --value. ",
                )
                + list_columns(log)
            )
    kind = _source_kind(column, unit, quantity)
    values = curve(log, column, kind, unit)
    if np.isnan(values).all():
        name = source_name(log)
        raise InputError(tr(f"'{column}' of {name} is empty.", f"'{column}' de {name} está vacía."))
    return _as_used(values, kind, quantity)


def raster_values(grid: Grid, quantity: str | None, unit: str | None) -> tuple[str, Floats]:
    require_values(grid)
    name, header = tr("the raster", "el ráster"), f"({grid.unit})"
    kind = _source_kind(header, unit, quantity)
    unit = _unit(name, kind, grid.values, unit or stated_unit(header, kind))
    values, wild = _converted(grid.values, kind, unit)
    if wild.any():
        row, column = np.argwhere(wild)[0]
        where = f"{grid.values[row, column]:g} " + tr(
            f"in row {row + 1}, column {column + 1}", f"en la fila {row + 1}, columna {column + 1}"
        )
        if 2 * wild.sum() > np.isfinite(grid.values).sum():
            raise _wrong_unit(name, kind, unit, where)
        warn(
            tr(
                f"{wild.sum()} cells are left blank, since they cannot be in {unit}: {where}.",
                f"{wild.sum()} celdas quedan en blanco, pues no pueden estar en {unit}: {where}.",
            )
        )
    return _as_used(values, kind, quantity)


def depth_columns(table: pd.DataFrame) -> tuple[str | None, str | None]:
    """Of the depth along the hole, and of the true vertical depth."""
    along = matches(table.columns, "depth") or matches(table.columns, "dept", _DEPTH_NAMES)
    return next(iter(along), None), sole_column(table, "true_vertical_depth")


def depth_column(table: pd.DataFrame, *, vertical: bool = False) -> str:
    """Of the kind asked for if the table has it, and else of the other."""
    along, true = depth_columns(table)
    column = (true or along) if vertical else (along or true)
    if column is None:
        raise InputError(
            tr(
                f"{source_name(table)} needs a column 'depth'. ",
                f"{source_name(table)} necesita una columna 'depth' o 'profundidad'. ",
            )
            + list_columns(table)
        )
    return column


def depths(table: pd.DataFrame, *, vertical: bool = False) -> Floats:
    """In metres."""
    column = depth_column(table, vertical=vertical)
    if (negative := numbers(table, column, blank_ok=True) < 0).mean() > 0.9:
        where = f"{source_name(table)}, {name_rows(table, negative, table[column].to_numpy())}"
        raise InputError(
            tr(
                f"'{column}' must be positive downward: {where}.",
                f"'{column}' debe ser positiva hacia abajo: {where}.",
            )
        )
    values = curve(table, column, "depth")
    lacking = table[column].isna().to_numpy()
    warn_unusable(table, lacking, tr("they have no depth", "no tienen profundidad"))
    return values


def interpolated(depth: Floats, values: Floats, at: Floats, gap: float) -> Floats:
    """Linear between samples that are at most ``gap`` apart, whichever way the log runs."""
    known = np.isfinite(depth + values)
    if not known.any():
        return np.full(len(at), np.nan)
    order = np.argsort(depth[known], kind="stable")
    z, y = depth[known][order], values[known][order]
    below = z[np.searchsorted(z, at).clip(max=len(z) - 1)]
    above = z[(np.searchsorted(z, at, "right") - 1).clip(min=0)]
    return np.where(below - above <= gap, np.interp(at, z, y, np.nan, np.nan), np.nan)


def usual_step(depth: Floats) -> float:
    steps = np.diff(np.unique(depth[np.isfinite(depth)]))
    return float(np.median(steps)) if len(steps) else 0.0


def pair(name: str, values: Sequence[float], *, rising: bool = True) -> tuple[float, float]:
    """An option of two numbers."""
    if len(values) == 2 and np.isfinite(values).all() and (values[0] < values[1] or not rising):
        return float(values[0]), float(values[1])
    order = tr(", the smaller first", ", el menor primero") * rising
    raise InputError(tr(f"{name} takes two numbers{order}.", f"{name} lleva dos números{order}."))


def holds(log: pd.DataFrame, column: str, values: Floats) -> bool:
    """Whether the log already has this result, so that it need not be written twice."""
    if column not in log or log[column].dtype.kind not in "fi":
        return False
    return np.array_equal(log[column].to_numpy(float, na_value=np.nan), values, equal_nan=True)
