"""The readings of a field sheet, as spacings, apparent resistivities and errors."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.other_methods.resistivity.forward import geometric_factor
from geogis.other_methods.stated_units import length_unit, warn_of_unknown_unit
from geogis.tables.columns import list_columns, measured, numbers, sole_column, station_names
from geogis.tables.dummies import without_dummies
from geogis.tables.headers import bracketed, matches, plain, split_unit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import rows_in_use
from geogis.tables.units import CURRENT_UNITS, LENGTH_UNITS, RESISTIVITY_UNITS, VOLTAGE_UNITS

_ON_EARTH = (1e-3, 1e8)  # Ω·m
_SPACINGS = (1e-3, 1e5)  # m
_IDEAL = 1e-3  # MN over AB, where MN is not given
_DISAGREE = 0.05
_LEAST_PERCENT = 0.3  # A column of errors that are all below it holds fractions.
_FACTOR = ("k", "factor k", "constante", "constante k", "factor geometrico", "constante geometrica")
_SELF_POTENTIAL = ("sp", "pe", "pn", "potencial espontaneo", "potencial natural")


def sheet_readings(sheet: pd.DataFrame, name: str, error: float) -> pd.DataFrame:
    """For each row: ``station, ab2, mn2, observed, error`` (a fraction) and ``used``."""
    ab2, mn2 = _spacings(sheet)
    mn2 = _by_factor(sheet, ab2, mn2)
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
        # One cell under "Name" may be the operator's.
        if column in ("station", *own) or names.count() > 1:
            names = _filled_down(names, column)
        # A column such as "No." may only count the rows.
        if column == "station" or names.dropna().duplicated().any():
            return names.to_numpy(object)
    return np.full(len(sheet), name, object)


def _filled_down(cells: pd.Series, column: str) -> pd.Series:
    """A sheet may give a name or an MN only in the row where it changes."""
    given = cells.dropna()
    if not 0 < 2 * len(given) <= len(cells) or pd.isna(cells.iloc[0]):
        return cells
    if (given == given.shift()).any():
        return cells
    note(
        tr(
            f"Each value of '{column}' holds for the empty cells below it.",
            f"Cada valor de '{column}' vale para las celdas vacías que le siguen.",
        )
    )
    return cells.ffill()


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
    column = str(column)
    if half == "mn2":
        sheet = sheet.assign(**{column: _filled_down(sheet[column], column)})
    values = factor * measured(sheet, column, LENGTH_UNITS, length_unit(column))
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
        _warn_of_one_unit(sheet)
        cause = tr("MN is not shorter than AB", "MN no es menor que AB")
        fix = tr("Are the columns exchanged?", "¿Están intercambiadas las columnas?")
        return ab2, _plausible(sheet, mn2, mn2 >= ab2, cause, fix)
    if ab2 is not None:
        # Beside AB/2, "a" is Wenner's spacing or Schlumberger's MN: the same distance.
        a = _length(sheet, "a")
        return ab2, None if a is None or (a >= 2 * ab2).any() else a / 2
    if (a := _length(sheet, "a")) is not None:
        _check_wenner(sheet, a)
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


def _warn_of_one_unit(sheet: pd.DataFrame) -> None:
    """AB in feet beside an MN with no unit."""
    both = [sole_column(sheet, f"{pair}2") or sole_column(sheet, pair) for pair in ("ab", "mn")]
    for one, other in (both, both[::-1]):
        if split_unit(one)[1] not in (None, "m") and split_unit(other)[1] is None:
            warn(
                tr(
                    f"'{other}' states no unit and is taken in metres, unlike '{one}'. Put its "
                    "unit in the header.",
                    f"'{other}' no indica su unidad y se toma en metros, a diferencia de '{one}'. "
                    "Indíquela en el encabezado.",
                )
            )


def _check_wenner(sheet: pd.DataFrame, a: Floats) -> None:
    """Other arrays have a column 'a' too."""
    name = source_name(sheet)
    if all(matches(sheet.columns, electrode) for electrode in "bmn"):
        raise InputError(
            tr(
                f"A, B, M and N of {name} are electrodes, not spacings. Add 'ab2' and 'mn2', half "
                "of the distances AB and MN in metres.",
                f"A, B, M y N de {name} son electrodos, no separaciones. Agregue 'ab2' y 'mn2', la "
                "mitad de las distancias AB y MN en metros.",
            )
        )
    for column in matches(sheet.columns, "n"):
        n = pd.to_numeric(sheet[column], errors="coerce")
        stepped = np.r_[False, np.diff(a) == 0] & (n.diff() > 0).to_numpy()
        if 2 * stepped.sum() >= len(a) and not n.is_unique:
            rows = name_rows(sheet, stepped)
            warn(
                tr(
                    f"In {name}, '{column}' grows while 'a' stays, as in a dipole array: {rows}. "
                    "The readings are taken as Wenner's, and the layers are wrong if they are not.",
                    f"En {name}, '{column}' crece con 'a' fija, como en un dispositivo dipolar: "
                    f"{rows}. Las lecturas se toman como Wenner; si no lo son, las capas son "
                    "erróneas.",
                )
            )


def _by_factor(sheet: pd.DataFrame, ab2: Floats, mn2: Floats | None) -> Floats | None:
    """The sheet's own K checks MN/2, which is often confused with MN, or else gives it."""
    found = matches(sheet.columns, "geometric_factor", _FACTOR)
    if not found or sheet[found[0]].isna().all():
        return mn2
    column, name = found[0], source_name(sheet)
    stated = np.abs(pd.to_numeric(sheet[column], errors="coerce").to_numpy(float, na_value=np.nan))
    stated = np.where(stated > 0, stated, np.nan) * LENGTH_UNITS.get(split_unit(column)[1] or "", 1)
    if mn2 is None:
        if np.isnan(stated[np.isfinite(ab2)]).any():
            return None
        note(tr(f"MN is computed from '{column}'.", f"MN se calcula a partir de '{column}'."))
        return np.asarray(np.hypot(stated / np.pi, ab2) - stated / np.pi)
    computed = geometric_factor(ab2, mn2)
    if (apart := np.abs(stated - computed) > _DISAGREE * computed).any():
        pairs = [f"{one:.4g} ≠ {other:.4g}" for one, other in zip(stated, computed, strict=True)]
        rows = name_rows(sheet, apart, pairs)
        warn(
            tr(
                f"In {name}, '{column}' is over {_DISAGREE:.0%} from the K of the spacings: "
                f"{rows}. The spacings are used. Check their unit, and whether they are halves "
                "(MN/2) or whole (MN).",
                f"En {name}, '{column}' difiere más del {_DISAGREE:.0%} del K de las separaciones: "
                f"{rows}. Se usan las separaciones. Revise su unidad, y si son mitades (MN/2) o "
                "enteras (MN).",
            )
        )
    return mn2


def _ohms(sheet: pd.DataFrame, column: str, blank_ok: bool) -> Floats:
    if not re.fullmatch(r"ohm(s|ios?)?|ω|v a|mv ma", plain(bracketed(column))):
        warn_of_unknown_unit(column, ["ohm"])
    return np.abs(numbers(sheet, column, blank_ok=blank_ok))


def _warn_of_self_potential(sheet: pd.DataFrame, voltage: str) -> None:
    for column in matches(sheet.columns, "self_potential", _SELF_POTENTIAL):
        if pd.to_numeric(sheet[column], errors="coerce").abs().max() > 0:
            warn(
                tr(
                    f"'{column}' is not subtracted from '{voltage}'. If that voltage still "
                    "includes the self-potential, subtract it first.",
                    f"'{column}' no se resta de '{voltage}'. Si esa tensión aún incluye el "
                    "potencial espontáneo, réstelo antes.",
                )
            )


def _resistance(sheet: pd.DataFrame, blank_ok: bool) -> Floats | None:
    """V/I in ohms. Its sign only tells which way the cables were plugged."""
    voltage, current = sole_column(sheet, "voltage"), sole_column(sheet, "current")
    if not (voltage and current):
        column = sole_column(sheet, "resistance")
        return _ohms(sheet, column, blank_ok) if column else None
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
        _warn_of_self_potential(sheet, voltage)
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
    if split_unit(column, RESISTIVITY_UNITS)[1] not in RESISTIVITY_UNITS:
        warn_of_unknown_unit(column, RESISTIVITY_UNITS)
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
