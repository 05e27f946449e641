"""From tables of measurements to the experiment of each specimen."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.tables.columns import (
    find_column,
    list_columns,
    measured,
    numbers,
    station_names,
)
from geogis.tables.headers import plain, split_unit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out
from geogis.tables.units import FIELD_UNITS

SPECIMEN_NAMES = "especimen|specimen name|muestra|sample"
SITE_NAMES = "sitio|site name|localidad"
_ALIASES = {
    "specimen": SPECIMEN_NAMES,
    "site": SITE_NAMES,
    "moment": "momento|magnetisation|magnetization|magnetizacion|intensity|intensidad|m|j",
    "declination": "dec|d|declinacion",
    "inclination": "inc|i|inclinacion",
    "lab_field": "lab field",
    "heating_temperature": "temperature",
    "step": "paso|etapa|treatment|tratamiento|type|tipo",
    "af_field": "af field",
    "remanence": "remanencia|curve|curva",
}
_STEPS = {
    "zero": "zero field|zero|z|nrm|mrn|campo nulo|campo cero|sin campo",
    "field": "in field|infield|i|con campo|en campo",
    "inverse": "inverse|inverso|campo inverso",
    "check": "ptrm check|check|p|control|control de ptrm",
    "zero check": "zero field check",
    "other": "tail check|tail|t|additivity check|other|control de cola|otro",
}
# The decimals of a temperature, in the short and the long form of ThellierTool.
_CODED = {0: "zero", 10: "field", 11: "field", 20: "check", 12: "check", 50: "inverse"}
_CODED |= dict.fromkeys((30, 13, 40, 14), "other")
_CURVES = {name: name for name in ("NRM", "ARM0", "TRM1", "ARM1", "TRM2", "ARM2")}
# A further 0 marks the reading before the treatment at low temperature, which is on no curve.
_CURVES |= {f"{name}0": f"{name}0" for name in _CURVES} | {"TRM": "TRM1", "MRN": "NRM"}
_CURVES |= {"MRT": "TRM1", "MTR": "TRM1"}
_IN_MT = {"mT": 1.0} | {unit: factor / FIELD_UNITS["mT"] for unit, factor in FIELD_UNITS.items()}
_LAB_FIELDS = (2.0, 500.0)  # µT
_HOTTEST, _STRONGEST = 800.0, 500.0  # °C and mT


class Experiment(NamedTuple):
    """A specimen's measurements, in the order in which they were made."""

    name: str
    site: str | None
    file: str
    heated: bool  # in steps, and not demagnetised by alternating fields
    kinds: np.ndarray  # the keys of _STEPS, or the names of curves
    levels: Floats  # °C or mT
    vectors: Floats  # NaN where a row does not count
    fields: Floats  # µT


def refuse(table: pd.DataFrame, bad: Bools, column: str, demand: str) -> None:
    if bad.any():
        rows, name = name_rows(table, bad, table[column].to_numpy()), source_name(table)
        raise InputError(
            tr(f"'{column}' of {name} {demand}: {rows}.", f"'{column}' de {name} {demand}: {rows}.")
        )


def celsius(table: pd.DataFrame, column: str) -> Floats:
    values = numbers(table, column, blank_ok=True)
    values -= 273 * (split_unit(column, ("K", "C"))[1] == "K")
    demand = tr(
        "must be in °C, or have (K) in its header", "debe ir en °C, o llevar (K) en su encabezado"
    )
    refuse(table, values > _HOTTEST, column, demand)
    return values


def millitesla(table: pd.DataFrame, column: str) -> Floats:
    values = measured(table, column, _IN_MT, blank_ok=True)
    small = (values > 0) & ~(values >= 1).any()
    demand = tr(
        "must be in mT, or have (Oe) or (T) in its header",
        "debe ir en mT, o llevar (Oe) o (T) en su encabezado",
    )
    refuse(table, (values > _STRONGEST) | (values < 0) | small, column, demand)
    return values


def experiments(
    table: pd.DataFrame, lab_field: float | None, column: Mapping[str, str]
) -> Iterator[Experiment]:
    roles = {role.removeprefix("heating_"): role for role in _ALIASES}
    for role in column:
        check_choice("column", role, roles)
    found = {
        short: find_column(
            table, role, column.get(short), aliases=_ALIASES[role].split("|"), option="column"
        )
        for short, role in roles.items()
        if short != "specimen"
    }
    for word in ("specimen", *SPECIMEN_NAMES.split("|")):  # A table may name the sample too.
        found["specimen"] = find_column(table, word, column.get("specimen"), option="column")
        if found["specimen"]:
            break
    columns = {role: name for role, name in found.items() if name}
    curves = _words(table, columns.get("remanence"), {plain(k): v for k, v in _CURVES.items()})
    heated = curves == ""
    needed = ["moment", *["af_field"] * (not heated.all()), *["lab_field"] * (lab_field is None)]
    _require(
        table, columns, needed + ["temperature", "declination", "inclination"] * bool(heated.any())
    )
    levels = np.full(len(table), np.nan)
    if not heated.all():
        levels[~heated] = millitesla(table, columns["af_field"])[~heated]
    fields = _lab_fields(table, columns.get("lab_field"), lab_field)
    file = source_name(table)
    names = _labels(table, columns.get("specimen")).fillna(PurePath(file).stem)
    kinds = curves
    if heated.any():
        degrees, steps = _steps(table, columns, names, fields)
        levels[heated], kinds = degrees[heated], np.where(heated, steps, curves)
    cause = tr("their step or treatment is missing", "falta su paso o su tratamiento")
    warn_unusable(table, lost := np.isnan(levels) | (kinds == ""), cause)
    vectors = np.where((left_out(table) | lost)[:, None], np.nan, _vectors(table, columns))
    sites = _labels(table, columns.get("site"), names)
    for name, rows in names.groupby(names.to_numpy(), sort=False).indices.items():
        site = next(iter(sites.iloc[rows].dropna()), None)
        own = kinds[rows], levels[rows], vectors[rows], fields[rows]
        yield Experiment(str(name), site, file, bool(heated[rows].all()), *own)


def _require(table: pd.DataFrame, columns: Mapping[str, str], roles: list[str]) -> None:
    if absent := [role for role in roles if role not in columns]:
        name, role = source_name(table), absent[0]
        other = {
            "lab_field": tr(" Or give --lab-field.", " O indique --lab-field."),
            "temperature": tr(
                " For alternating fields, each row needs its 'remanence' and 'af_field'.",
                " Con campos alternos, cada fila necesita 'remanence' y 'af_field'.",
            ),
        }.get(role, "")
        raise InputError(
            tr(
                f"{name} has no column '{role}'. Add it, or give --column {role}=NAME.{other} ",
                f"{name} no tiene la columna '{role}'. Agréguela, o use --column {role}=NOMBRE."
                f"{other} ",
            )
            + list_columns(table)
        )


def _labels(table: pd.DataFrame, column: str | None, within: pd.Series | None = None) -> pd.Series:
    """Names, each of which holds until the next."""
    if column is None:
        return pd.Series(None, table.index, object)
    names = station_names(table[column])
    return names.ffill() if within is None else names.groupby(within.to_numpy()).ffill()


def _words(table: pd.DataFrame, column: str | None, meanings: Mapping[str, str]) -> np.ndarray:
    if column is None:
        return np.full(len(table), "", object)
    words = [plain(cell) if pd.notna(cell) else "" for cell in table[column]]
    known = {word.replace(" ", ""): meaning for word, meaning in meanings.items()} | {"": ""}
    found = np.array([known.get(word.replace(" ", "")) for word in words], object)
    usual = "NRM, ARM0, TRM1, ARM1, TRM2, ARM2"
    usual = usual if "nrm0" in known else "zero-field, in-field, inverse, ptrm-check, tail-check"
    refuse(table, pd.isna(found), column, tr(f"must be one of {usual}", f"debe ser {usual}"))
    return found


def _lab_fields(table: pd.DataFrame, column: str | None, given: float | None) -> Floats:
    values = np.full(len(table), np.nan)
    if column is not None:
        values = measured(table, column, FIELD_UNITS, blank_ok=True)
    if given is not None:
        if not _LAB_FIELDS[0] <= given <= _LAB_FIELDS[1]:
            raise InputError(
                tr(
                    f"--lab-field is in µT, from 2 to 500, not {given:g}. 1 Oe is 100 µT.",
                    f"--lab-field va en µT, de 2 a 500, no {given:g}. 1 Oe son 100 µT.",
                )
            )
        return np.where(values == 0, 0, given)
    demand = tr(
        "must be from 2 to 500 µT. Put another unit in its header, as (Oe), or give --lab-field",
        "debe ser de 2 a 500 µT. Ponga otra unidad en su encabezado, como (Oe), o use --lab-field",
    )
    size = np.abs(values)
    refuse(
        table, (size > 0) & (size < _LAB_FIELDS[0]) | (size > _LAB_FIELDS[1]), column or "", demand
    )
    return values


def _steps(
    table: pd.DataFrame, columns: Mapping[str, str], names: pd.Series, fields: Floats
) -> tuple[Floats, np.ndarray]:
    """Each row's temperature and treatment: as stated, or by its decimals, or by its field."""
    degrees = celsius(table, columns["temperature"])
    if "step" in columns:
        meanings = {word: kind for kind, words in _STEPS.items() for word in words.split("|")}
        return degrees, _words(table, columns["step"], meanings)
    known = np.nan_to_num(degrees)
    if (fields == 0).any() and not np.isin(np.round(known % 1 * 100), (10, 11)).any():
        again = known < pd.Series(known).groupby(names.to_numpy()).cummax().to_numpy()
        on = np.nan_to_num(fields) != 0
        kinds = ["check", "other", "inverse", "field"]
        return degrees, np.select([again & on, again, fields < 0, on], kinds, "zero")
    coded = np.array([_CODED.get(round(value % 1 * 100)) for value in known], object)
    demand = tr(
        "must end in .0 (zero field), .1 (in field), .2 (pTRM check) or .3 (tail check), unless "
        "there is a column 'step'",
        "debe terminar en .0 (campo nulo), .1 (con campo), .2 (control de pTRM) o .3 (control de "
        "cola), salvo que haya una columna 'paso'",
    )
    refuse(table, pd.isna(coded), columns["temperature"], demand)
    return np.floor(degrees), coded


def _vectors(table: pd.DataFrame, columns: Mapping[str, str]) -> Floats:
    """North, east and down. Without directions, all remanences are taken along one line."""
    moment = numbers(table, columns["moment"])
    refuse(table, moment < 0, columns["moment"], tr("cannot be negative", "no puede ser negativo"))
    if not {"declination", "inclination"} & set(columns):
        return np.outer(moment, [1, 0, 0])
    _require(table, columns, ["declination", "inclination"])
    east, dip = (numbers(table, columns[role]) for role in ("declination", "inclination"))
    demand = tr("must be from −90° to 90°", "debe ser de −90° a 90°")
    refuse(table, np.abs(dip) > 90, columns["inclination"], demand)
    east, dip = np.radians(east), np.radians(dip)
    vectors = moment * np.array(
        [np.cos(dip) * np.cos(east), np.cos(dip) * np.sin(east), np.sin(dip)]
    )
    return np.where(np.isfinite(vectors).all(axis=0), vectors, np.nan).T
