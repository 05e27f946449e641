"""Find a table's columns, take numbers and names from them, and add results."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.flags import flag
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.tables.headers import matches, plain, split_unit
from geogis.tables.rows import is_unclear, name_rows, source_name, warn_unusable

Frame = TypeVar("Frame", bound=pd.DataFrame)

EITHER_MARK = r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234: decimals or thousands

# What people and programs write for no value, in lower case.
MISSING = ("na", "n/a", "nan", "null", "none", "-", "--", "---", "s/d", "n/d", "nd", "#n/a", "#n/d")

YES_WORDS = {"1", "1 0", "true", "t", "yes", "y", "si", "s", "x", "verdadero"}
_FALSE = {"", "0", "0 0", "false", "f", "no", "n", "falso"}


def find_column(
    frame: pd.DataFrame,
    role: str,
    given: str | None = None,
    *,
    aliases: Iterable[str] = (),
    option: str | None = None,
) -> str | None:
    """The column named ``given``, else the one whose header means ``role``, else ``None``.

    ``option`` is the argument that settles a doubt, where it is not called like the role.
    """
    if given is not None:
        return named_column(frame, given, option or role)
    found = matches(frame.columns, role, aliases)
    if len(found) > 1:
        name, choice = source_name(frame), flag(option or role)
        raise InputError(
            tr(
                f"Several columns of {name} could be the {role}: {listing(found)}. "
                f"Choose one with {choice}.",
                f"Varias columnas de {name} podrían ser «{role}»: {listing(found)}. "
                f"Elija una con {choice}.",
            )
        )
    return found[0] if found else None


def require_column(
    frame: pd.DataFrame,
    role: str,
    given: str | None = None,
    *,
    aliases: Iterable[str] = (),
    option: str | None = None,
) -> str:
    """As :func:`find_column`, with an error where there is none."""
    found = find_column(frame, role, given, aliases=aliases, option=option)
    if found is None:
        raise missing_column(frame, role, option or role)
    return found


def sole_column(frame: pd.DataFrame, role: str, aliases: Iterable[str] = ()) -> str | None:
    """As :func:`find_column`, for a role that no option can name."""
    found = matches(frame.columns, role, aliases)
    if len(found) > 1:
        name = source_name(frame)
        raise InputError(
            tr(
                f"Several columns of {name} could be the {role}: {listing(found)}. Call the right "
                f"one '{role}'.",
                f"Varias columnas de {name} podrían ser «{role}»: {listing(found)}. Llame '{role}' "
                "a la correcta.",
            )
        )
    return found[0] if found else None


def missing_column(frame: pd.DataFrame, role: str, option: str) -> InputError:
    name, choice = source_name(frame), flag(option)
    return InputError(
        tr(
            f"No {role} column was found in {name}. Name it with {choice}. ",
            f"No se encontró la columna «{role}» en {name}. Indíquela con {choice}. ",
        )
        + list_columns(frame)
    )


def named_column(frame: pd.DataFrame, given: str, option: str) -> str:
    """The column that the user named, whatever its letter case, accents or unit."""
    names = [str(column) for column in frame.columns]
    for found in (
        [name for name in names if name == given],
        [name for name in names if plain(name) == plain(given)],
        [name for name in names if split_unit(name)[0] == plain(given)],
    ):
        if len(found) == 1:
            return found[0]
    near = "".join(
        tr(f"Did you mean '{name}'? ", f"¿Quiso decir '{name}'? ")
        for name in get_close_matches(given, names, 1)
    )
    raise InputError(
        tr(
            f"There is no column '{given}' ({flag(option)}) in {source_name(frame)}. ",
            f"No hay una columna '{given}' ({flag(option)}) en {source_name(frame)}. ",
        )
        + near
        + list_columns(frame)
    )


def list_columns(frame: pd.DataFrame) -> str:
    names = listing((name for name in frame.columns if name != "geometry"), 30)
    return tr(f"Its columns are: {names}.", f"Sus columnas son: {names}.")


def numbers(frame: pd.DataFrame, column: str, *, blank_ok: bool = False) -> Floats:
    """A column as floats. Cells that hold no number become NaN and are named in a warning."""
    if is_unclear(frame, column):
        _check_mark(frame, column)
    cells = frame[column]
    if cells.dtype.kind in "mM":
        cells = cells.astype(str)
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    if cells.dtype.kind == "O":
        # pandas rounds long decimals in text badly.
        values[np.isfinite(values)] = [float(cell) for cell in cells[np.isfinite(values)]]
    values[np.isinf(values)] = np.nan
    blank = _is_blank(cells) if np.isnan(values).any() else np.zeros(len(cells), bool)
    if (bad := np.isnan(values) & ~blank).any():
        if np.isnan(values).all():
            raise _no_numbers(frame, column, bad)
        cause = tr(f"'{column}' is not a number", f"'{column}' no es un número")
        warn_unusable(frame, bad, cause, cells.to_numpy())
    if not blank_ok:
        if len(frame) and blank.all():
            raise InputError(
                tr(
                    f"Column '{column}' of {source_name(frame)} is empty. Fill it or name another.",
                    f"La columna '{column}' de {source_name(frame)} está vacía. Complétela o "
                    "indique otra.",
                )
            )
        warn_unusable(frame, blank, tr(f"'{column}' is empty", f"'{column}' está vacía"))
    return values


def _is_blank(cells: pd.Series) -> Bools:
    if cells.dtype.kind != "O":
        return np.array(cells.isna())
    return np.array(cells.isna() | cells.astype(str).str.lower().isin(MISSING))


def _no_numbers(frame: pd.DataFrame, column: str, bad: Bools) -> InputError:
    cells, name = frame[column].to_numpy(), source_name(frame)
    rows = name_rows(frame, bad, cells)
    return InputError(
        tr(
            f"Column '{column}' of {name} holds no numbers: {rows}. Name another column.",
            f"La columna '{column}' de {name} no contiene números: {rows}. Indique otra columna.",
        )
    )


def _check_mark(frame: pd.DataFrame, column: str) -> None:
    cells, name = frame[column].to_numpy(), source_name(frame)
    doubtful = np.array([isinstance(c, str) and bool(re.match(EITHER_MARK, c)) for c in cells])
    if not doubtful.any():
        return
    rows = name_rows(frame, doubtful, cells)
    raise InputError(
        tr(
            f"In column '{column}' of {name} the mark could be a decimal or a thousands "
            f"separator: {rows}. Settle it with --decimal comma or --decimal point.",
            f"En la columna '{column}' de {name} el signo podría ser decimal o de miles: {rows}. "
            "Aclárelo con --decimal comma o --decimal point.",
        )
    )


def measured(
    frame: pd.DataFrame,
    column: str,
    units: Mapping[str, float],
    declared: str | None = None,
    *,
    option: str = "unit",
    blank_ok: bool = False,
) -> Floats:
    """A column in the first of ``units``, from the unit declared or else named in its header."""
    target, in_header = next(iter(units)), split_unit(column, units)[1]
    if declared is not None:
        check_choice(option, declared, units)
    unit = declared or (in_header if in_header in units else target)
    values = numbers(frame, column, blank_ok=blank_ok)
    if unit != target:
        note(
            tr(
                f"Column '{column}' is converted from {unit} to {target}.",
                f"La columna '{column}' se convierte de {unit} a {target}.",
            )
        )
    return values * units[str(unit)]


def flags(frame: pd.DataFrame, column: str) -> Bools:
    """A yes-or-no column, however it is spelled. An empty cell is no."""
    words = frame[column].astype(object).map(lambda cell: "" if pd.isna(cell) else plain(cell))
    if (bad := ~words.isin(YES_WORDS | _FALSE).to_numpy() & ~_is_blank(frame[column])).any():
        rows = name_rows(frame, bad, frame[column].to_numpy())
        raise InputError(
            tr(
                f"Column '{column}' of {source_name(frame)} must say yes or no (1 or 0): {rows}.",
                f"La columna '{column}' de {source_name(frame)} debe decir sí o no (1 o 0): "
                f"{rows}.",
            )
        )
    return np.array(words.isin(YES_WORDS))


def station_name(cell: object) -> str | None:
    """A name as text: ``007`` stays, and ``101.0`` from a spreadsheet is ``101``."""
    if pd.isna(cell):
        return None
    name = str(cell)
    if not name.isascii():
        # Names that look the same are the same: accents stored apart, and unseen characters.
        name = re.sub("[\u00ad\u200b-\u200f\u2060\ufeff]", "", unicodedata.normalize("NFC", name))
        name = re.sub(r"\s", " ", name)
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", name.strip()) or None


def station_names(cells: pd.Series) -> pd.Series:
    return pd.Series([station_name(cell) for cell in cells], index=cells.index, dtype=object)


def with_index_columns(frame: Frame) -> Frame:
    """A named index is a column, as after ``set_index("station")``."""
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(levels) if levels else frame


def names_of(stations: pd.DataFrame) -> pd.Series:
    """The stations' names as text, from their column or their index."""
    table = with_index_columns(stations)
    return station_names(table[require_column(table, "station")]).set_axis(stations.index)


def free_name(name: str, taken: Iterable[object]) -> str:
    """``name``, numbered if it is taken. Case does not count, as in a GeoPackage."""
    used, candidate, count = {str(other).casefold() for other in taken}, name, 1
    while candidate.casefold() in used:
        count += 1
        candidate = f"{name}_{count}"
    return candidate


def input_names(frame: pd.DataFrame, columns: Iterable[str]) -> dict[str, str]:
    """For each of ``columns``, a free name of the form ``<name>_input``."""
    renamed: dict[str, str] = {}
    for name in columns:
        renamed[name] = free_name(f"{name}_input", [*frame.columns, *renamed.values()])
    return renamed


def with_columns(frame: Frame, results: Mapping[str, Any]) -> Frame:
    """A copy with the results added. A column in their way is kept, as ``<name>_input``."""
    wanted = {name.casefold() for name in results}
    renamed = input_names(frame, [name for name in frame.columns if str(name).casefold() in wanted])
    if renamed:
        moves = listing((f"{old} → {new}" for old, new in renamed.items()), 20)
        note(
            tr(
                f"Columns named like a result are kept under a new name: {moves}.",
                f"Las columnas con el nombre de un resultado se conservan con otro: {moves}.",
            )
        )
    return frame.rename(columns=renamed).assign(**results)


def differ(one: Floats, other: Floats) -> Bools:
    """Where two columns of metres or mGal are not the same. A blank differs from nothing."""
    return np.abs(one - other) > 1e-6


def converted(stations: pd.DataFrame, role: str, given: str | None) -> str | None:
    """``given``, else the column ``<role>_used`` in which a reduction left converted values."""
    column = f"{role}_used"
    if given is not None or column not in stations.columns:
        return given
    note(tr(f"Column '{column}' is taken as the {role}.", f"Se usa la columna '{column}'."))
    return column


def converted_column(
    stations: pd.DataFrame, role: str, column: str, values: Floats
) -> dict[str, Floats]:
    """``<role>_used``, where a later tool would not find these values by itself."""
    name = f"{role}_used"
    if name in stations.columns or matches(stations.columns, role) != [column]:
        return {name: values}
    own = pd.to_numeric(stations[column], errors="coerce").to_numpy(float, na_value=np.nan)
    return {name: values} if differ(own, values).any() else {}


def warn_if_reconverted(stations: pd.DataFrame, role: str, column: str, values: Floats) -> None:
    name = f"{role}_used"
    if name not in stations.columns:
        return
    earlier = pd.to_numeric(stations[name], errors="coerce").to_numpy(float)
    if (changed := differ(earlier, values)).any():
        rows = name_rows(stations, changed)
        warn(
            tr(
                f"The {role} is not the '{name}' of an earlier run in {rows}. If that run "
                "converted it (a unit, geoid, base or datum shift), give those options again.",
                f"El valor de '{column}' no es el '{name}' de un cálculo anterior en {rows}. "
                "Si aquel lo convirtió (unidad, geoide, base o datum), repita esas opciones.",
            )
        )
