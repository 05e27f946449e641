"""The readings of a field sheet, as spacings, apparent resistivities and errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.other_methods.resistivity.forward import geometric_factor
from geogis.tables.columns import list_columns, measured, numbers, sole_column, station_names
from geogis.tables.dummies import without_dummies
from geogis.tables.headers import matches, split_unit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import rows_in_use
from geogis.tables.units import CURRENT_UNITS, LENGTH_UNITS, RESISTIVITY_UNITS, VOLTAGE_UNITS

_ON_EARTH = (1e-3, 1e8)  # Ω·m
_SPACINGS = (1e-3, 1e5)  # m
_IDEAL = 1e-3  # MN over AB, where MN is not given
_DISAGREE = 0.05
_LEAST_PERCENT = 0.3  # A column of errors that are all below it holds fractions.


def sheet_readings(sheet: pd.DataFrame, name: str, error: float) -> pd.DataFrame:
    """For each row: ``station, ab2, mn2, observed, error`` (a fraction) and ``used``."""
    ab2, mn2 = _spacings(sheet)
    observed = _apparent(sheet, ab2, mn2)
    if mn2 is None:
        mn2 = _IDEAL * ab2
        warn(
            tr(
                f"{source_name(sheet)} has no column mn2, so MN is taken as very short. That is "
                "some per cent off where MN is over a fifth of AB. Wenner spacings go under 'a'.",
                f"{source_name(sheet)} no tiene la columna mn2, y MN se toma como muy corto. El "
                "error es de varios por ciento si MN supera un quinto de AB. Las separaciones "
                "Wenner van en la columna 'a'.",
            )
        )
    names = _names(sheet, name)
    warn_unusable(sheet, pd.isna(names), tr("they have no station", "no tienen estación"))
    usable = np.isfinite(ab2 + mn2 + observed) & pd.notna(names)
    return pd.DataFrame(
        {
            "station": names,
            "ab2": ab2,
            "mn2": mn2,
            "observed": observed,
            "error": _errors(sheet, observed, error / 100),
            "used": rows_in_use(sheet, usable, False),
        }
    )


def _names(sheet: pd.DataFrame, name: str) -> np.ndarray:
    own = matches(sheet.columns, "sounding", ("sondeo", "sev", "ves"))
    for column in ["station"] if "station" in sheet else own + matches(sheet.columns, "station"):
        names = station_names(sheet[column])
        # A column such as "No." may only count the rows.
        if column == "station" or names.dropna().duplicated().any():
            return names.to_numpy(object)
    return np.full(len(sheet), name, object)


def _plausible(sheet: pd.DataFrame, values: Floats, wild: Bools, cause: str, fix: str) -> Floats:
    """A few wild values are left out. Where most are wild, the column is wrong."""
    if 2 * wild.sum() > np.isfinite(values).sum():
        rows = name_rows(sheet, wild, [f"{value:g}" for value in values])
        name = source_name(sheet)
        raise InputError(tr(f"In {name}, {cause}: {rows}. ", f"En {name}, {cause}: {rows}. ") + fix)
    warn_unusable(sheet, wild, cause, values)
    return np.where(wild, np.nan, values)


def _length(sheet: pd.DataFrame, half: str, whole: str = "") -> Floats | None:
    column = sole_column(sheet, half)
    factor = 1.0 if column else 0.5
    if (column := column or (whole and sole_column(sheet, whole))) in (None, ""):
        return None
    if factor != 1:
        note(
            tr(
                f"Column '{column}' is the whole distance, and is halved.",
                f"La columna '{column}' es la distancia entera, y se divide por dos.",
            )
        )
    values = factor * measured(sheet, str(column), LENGTH_UNITS)
    return _plausible(
        sheet,
        values,
        (values < _SPACINGS[0]) | (values > _SPACINGS[1]),
        tr(f"'{column}' is no spacing in metres", f"'{column}' no es una separación en metros"),
        tr("Put its unit in the header.", "Indique su unidad en el encabezado."),
    )


def _spacings(sheet: pd.DataFrame) -> tuple[Floats, Floats | None]:
    ab2 = _length(sheet, "ab2", "ab")
    mn2 = None if ab2 is None else _length(sheet, "mn2", "mn")
    if ab2 is not None and mn2 is not None:
        cause = tr("MN is not shorter than AB", "MN no es menor que AB")
        fix = tr("Are the columns exchanged?", "¿Están intercambiadas las columnas?")
        return ab2, _plausible(sheet, mn2, mn2 >= ab2, cause, fix)
    if ab2 is not None:
        # Beside AB/2, "a" is Wenner's spacing or Schlumberger's MN: the same distance.
        a = _length(sheet, "a")
        return ab2, None if a is None or (a >= 2 * ab2).any() else a / 2
    if (a := _length(sheet, "a")) is not None:
        return 1.5 * a, 0.5 * a
    raise InputError(
        tr(
            f"{source_name(sheet)} needs the spacings: a column 'a' for Wenner, or 'ab2' and "
            "'mn2' for Schlumberger. ",
            f"{source_name(sheet)} necesita las separaciones: una columna 'a' para Wenner, o "
            "'ab2' y 'mn2' para Schlumberger. ",
        )
        + list_columns(sheet)
    )


def _resistance(sheet: pd.DataFrame, blank_ok: bool) -> Floats | None:
    """V/I in ohms. Its sign only tells which way the cables were plugged."""
    voltage, current = sole_column(sheet, "voltage"), sole_column(sheet, "current")
    if not (voltage and current):
        column = sole_column(sheet, "resistance")
        return np.abs(numbers(sheet, column, blank_ok=blank_ok)) if column else None
    both: Mapping[str, Mapping[str, float]] = {voltage: VOLTAGE_UNITS, current: CURRENT_UNITS}
    if not blank_ok and not all(split_unit(name, of)[1] in of for name, of in both.items()):
        warn(
            tr(
                f"Where '{voltage}' and '{current}' state no unit, they are taken as mV and mA. "
                "Put the units in the headers, as in 'V (mV)' and 'I (mA)'.",
                f"Donde '{voltage}' y '{current}' no indican su unidad, se toman en mV y mA. "
                "Indíquelas en los encabezados, como en 'V (mV)' e 'I (mA)'.",
            )
        )
    volts, amperes = (measured(sheet, name, of, blank_ok=blank_ok) for name, of in both.items())
    if not blank_ok:
        warn_unusable(sheet, amperes == 0, tr("the current is zero", "la corriente es cero"))
    return np.abs(volts / np.where(amperes == 0, np.nan, amperes))


def _apparent(sheet: pd.DataFrame, ab2: Floats, mn2: Floats | None) -> Floats:
    column, name = sole_column(sheet, "apparent_resistivity"), source_name(sheet)
    resistance = None if mn2 is None else _resistance(sheet, blank_ok=bool(column))
    if mn2 is not None and resistance is not None:
        values = computed = geometric_factor(ab2, mn2) * resistance
        if column:
            values = _stated(sheet, column, blank_ok=True)
            _compare(sheet, column, values, computed)
            values = np.where(np.isnan(values), computed, values)
            warn_unusable(sheet, np.isnan(values), tr("they have no reading", "no tienen lectura"))
    elif column:
        values = _stated(sheet, column, blank_ok=False)
    else:
        raise InputError(
            tr(
                f"{name} needs a column 'apparent_resistivity', or 'voltage' and 'current' with "
                "both spacings. ",
                f"{name} necesita una columna 'apparent_resistivity', o 'voltage' y 'current' con "
                "ambas separaciones. ",
            )
            + list_columns(sheet)
        )
    return _plausible(
        sheet,
        values,
        (values < _ON_EARTH[0]) | (values > _ON_EARTH[1]),
        tr("no ground has that apparent resistivity", "ningún terreno tiene esa resistividad"),
        tr("It must be positive, and in Ω·m.", "Debe ser positiva, y estar en Ω·m."),
    )


def _stated(sheet: pd.DataFrame, column: str, blank_ok: bool) -> Floats:
    values = measured(sheet, column, RESISTIVITY_UNITS, blank_ok=blank_ok)
    return without_dummies(sheet, column, values)


def _compare(sheet: pd.DataFrame, column: str, stated: Floats, computed: Floats) -> None:
    if (apart := np.abs(stated - computed) > _DISAGREE * computed).any():
        pairs = [f"{one:.4g} ≠ {other:.4g}" for one, other in zip(stated, computed, strict=True)]
        rows, name = name_rows(sheet, apart, pairs), source_name(sheet)
        warn(
            tr(
                f"In {name}, '{column}' is over {_DISAGREE:.0%} from K·V/I: {rows}. The column is "
                "used. Check those rows, and the units of the spacings, voltage and current.",
                f"En {name}, '{column}' difiere más del {_DISAGREE:.0%} de K·V/I: {rows}. Se usa "
                "la columna. Revise esas filas, y las unidades de separaciones, tensión y "
                "corriente.",
            )
        )


def _errors(sheet: pd.DataFrame, observed: Floats, usual: float) -> Floats:
    column = sole_column(sheet, "error")
    if column is None:
        return np.full(len(sheet), usual)
    unit = split_unit(column, ["%", "fraction", *RESISTIVITY_UNITS])[1]
    values = numbers(sheet, column, blank_ok=True)
    if unit in RESISTIVITY_UNITS:
        values = values * RESISTIVITY_UNITS[unit] / observed
    elif unit is None and 0 < np.fmax.reduce(values, initial=0) < _LEAST_PERCENT:
        warn(
            tr(
                f"'{column}' is taken as a fraction: 0.03 is 3%. If it is in per cent, call it "
                "'error (%)'.",
                f"'{column}' se toma como fracción: 0.03 es 3%. Si está en por ciento, llámela "
                "'error (%)'.",
            )
        )
    elif unit != "fraction":
        values = values / 100
    if (lacking := ~(values > 0) & np.isfinite(observed)).any():
        rows = name_rows(sheet, lacking)
        warn(
            tr(
                f"'{column}' gives no error, and {100 * usual:g}% is taken, in {rows}.",
                f"'{column}' no indica un error, y se toma {100 * usual:g}%, en {rows}.",
            )
        )
    return np.where(values > 0, values, usual)
