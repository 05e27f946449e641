"""Palaeointensity experiments: MagIC tables, ThellierTool's .tdt, DSPIN's .d, and plain tables."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.io.station_lists import text_of
from geogis.io.tables.read import read_table
from geogis.tables.columns import list_columns, numbers
from geogis.tables.options import DecimalMark
from geogis.tables.rows import name_rows, remember_source
from geogis.tables.text import existing_file

_MAGIC = re.compile(r'\s*"?tab(?: delimited)? *"?\t', re.IGNORECASE)
_DSPIN = re.compile(r"^\$\s+(\S+)\s+\S+\s+\S+\s+(\S+)", re.MULTILINE)
_ZERO_CELSIUS = 273  # K, as MagIC's converters add it
_NAMES = ("specimen", "Specimen", "sample", "site", "muestra", "espécimen", "especimen", "sitio")
_STEPS = {
    "LT-PTRM-I": "ptrm-check",
    "LT-PTRM-Z": "zero-field-check",
    "LT-PTRM-MD": "tail-check",
    "LT-PTRM-AC": "other",
    "LT-T-I": "in-field",
    "LT-T-Z": "zero-field",
    "LT-NO": "nrm",
}
# Anisotropy, cooling rate, the growth of TRM with the field, and other kinds of palaeointensity.
_OTHER_EXPERIMENTS = r"LP-AN-|LP-CR-|LP-TRM(?:-TD)?(?::|$)|LP-PI-MULT|LP-PI-REL|LT-M-|LT-PMRM"
_OLD_NAMES = {
    "er_specimen_name": "specimen",
    "er_site_name": "site",
    "magic_method_codes": "method_codes",
    "measurement_flag": "quality",
    "measurement_description": "description",
    **{f"measurement_{angle}": f"dir_{angle}" for angle in ("dec", "inc")},
    **{f"measurement_magn_{per}": f"magn_{per}" for per in ("moment", "volume", "mass")},
    **{f"measurement_step_{end}": f"meas_step_{end}" for end in ("min", "max", "unit")},
    **{f"treatment_{name}": f"treat_{name}" for name in ("temp", "ac_field", "dc_field")},
    **{f"treatment_dc_field_{name}": f"treat_dc_field_{name}" for name in ("phi", "theta")},
}


def read_remanence(
    path: str | Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    """Read the measurements of a palaeointensity experiment.

    Parameters
    ----------
    path : str or Path
        MagIC measurements or a whole contribution, a ``.tdt`` file, a ``.d`` file of the
        Tsunakawa-Shaw method, or a table. The format is found from the content.
    layer : str or None
        The layer or sheet to read, where the file holds several.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.

    Returns
    -------
    measurements : DataFrame
        The columns that :func:`palaeointensity` takes, with ``temperature`` in °C, ``af_field`` in
        mT and ``lab_field`` in µT. A plain table comes as it is.

    Examples
    --------
    >>> import geogis
    >>> measurements = geogis.read_remanence("palaeointensity/measurements.csv")
    >>> measurements["specimen"].unique().tolist()
    ['CA1-1', 'CA1-2', 'CA1-3']
    """
    path = existing_file(path)
    text = text_of(path, encoding)
    is_tdt = "thellier-tdt" in text[:100].lower() or path.suffix.lower() == ".tdt"
    if not (is_tdt or _MAGIC.match(text) or _DSPIN.search(text[:1000])):
        return read_table(
            path, layer=layer, encoding=encoding, decimal=decimal, text_columns=_NAMES
        )
    reason = Text("the file is not a plain table", "el archivo no es una tabla simple")
    needs(False, reason, layer=layer, decimal=decimal)
    if is_tdt:
        return _tdt(text, path.name)
    return _magic(text, path.name) if _MAGIC.match(text) else _dspin(text, path.name)


def read_bounds(path: Path) -> pd.DataFrame:
    """The chosen steps of each specimen, from a plain table or from MagIC's specimens."""
    text = text_of(path, None)
    if not _MAGIC.match(text):
        return read_table(path, text_columns=_NAMES)
    tables = _magic_tables(text, path.name)
    table = _table(tables, "specimens", path.name, "specimen", "meas_step_min", "meas_step_max")
    low, high = _numbers(table, "meas_step_min"), _numbers(table, "meas_step_max")
    heated = high > 200  # in kelvin; an alternating field is in tesla
    bounds = pd.DataFrame({"specimen": table["specimen"], "site": _sites(table, tables)})
    for end, values in (("min", low), ("max", high)):
        bounds[f"t_{end}"] = np.where(heated, values - _ZERO_CELSIUS, np.nan)
        bounds[f"af_{end}"] = np.where(heated, np.nan, values * 1000)
    bounds.attrs = table.attrs
    # Other rows give the bounds of a direction.
    wanted = np.isfinite(_numbers(table, "int_abs")) | np.isfinite(_numbers(table, "specimen_int"))
    if not wanted.any():
        wanted = _text(table, "method_codes").str.contains("LP-PI").to_numpy(bool)
    return bounds[wanted & np.isfinite(high)]


def _fields(text: str, name: str, skip: int, width: int) -> pd.DataFrame:
    """The first ``width`` words of each line: a label, then numbers."""
    rows, lines = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if number <= skip or line.strip(" \t,;").upper() in ("", "END") or line[0] in "#$":
            continue
        words = _words(line)[:width]
        try:
            values = [float(word) for word in words[1:]]
        except ValueError:
            values = []
        if len(values) != width - 1:
            raise InputError(
                tr(
                    f"Line {number} of {name} must hold a name and {width - 1} numbers.",
                    f"La línea {number} de {name} debe tener un nombre y {width - 1} números.",
                )
            )
        rows.append([words[0], *values])
        lines.append(number)
    if not rows:
        raise InputError(tr(f"{name} has no rows of data.", f"{name} no tiene filas de datos."))
    frame = pd.DataFrame(rows)
    remember_source(frame, name, np.array(lines))
    return frame


def _words(line: str) -> list[str]:
    """Commas separate only where nothing else does. Elsewhere they are decimal marks."""
    for separator in ("\t", ";", ", ", None, ","):
        words = [word.strip(' "') for word in line.split(separator) if word.strip()]
        if len(words) >= 5:
            return [words[0], *(word.replace(",", ".") for word in words[1:])]
    return []


def _is_measurement(line: str) -> bool:
    values = pd.to_numeric(pd.Series(_words(line)[1:5], dtype=object), errors="coerce")
    return int(values.count()) == 4


def _tdt(text: str, name: str) -> pd.DataFrame:
    filled = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    at, second = filled[1] if len(filled) > 1 else (2, "")
    field = re.match(r"\s*(\d+(?:\.\d*|,\d+(?=[\s;]|$))?)(?:[\s,;]|$)", second)
    # Without its title, the file's second line is a measurement, whose name may be a number.
    if filled and "thellier" not in filled[0][1].lower() and _is_measurement(filled[0][1]):
        raise InputError(
            tr(
                f"Line {filled[0][0]} of {name} must be 'Thellier-tdt', and the next must start "
                "with the laboratory field in µT.",
                f"La línea {filled[0][0]} de {name} debe ser 'Thellier-tdt', y la siguiente debe "
                "empezar con el campo de laboratorio en µT.",
            )
        )
    if not field:
        raise InputError(
            tr(
                f"Line {at} of {name} must start with the laboratory field in µT.",
                f"La línea {at} de {name} debe empezar con el campo de laboratorio en µT.",
            )
        )
    frame = _fields(text, name, at, 5)
    frame.columns = ["specimen", "temperature", "moment", "declination", "inclination"]
    return frame.assign(lab_field=float(field[1].replace(",", ".")))


def _dspin(text: str, name: str) -> pd.DataFrame:
    heads = _DSPIN.findall(text)
    if len(heads) > 1:
        raise InputError(
            tr(
                f"{name} holds several specimens. Give each its own file.",
                f"{name} contiene varios especímenes. Ponga cada uno en su propio archivo.",
            )
        )
    frame = _fields(text, name, 0, 5)
    frame.columns = ["remanence", "af_field", "moment", "inclination", "declination"]
    return frame.assign(specimen=heads[0][0], lab_field=heads[0][1].replace(",", "."))


def _magic_tables(text: str, name: str) -> dict[str, pd.DataFrame]:
    tables, first = {}, 1
    for part in re.split(r"(?m)^>{5,}.*$", text):
        lines = [(at, line) for at, line in enumerate(part.split("\n"), first) if line.strip()]
        first += part.count("\n")
        if len(lines) < 3:
            continue
        title, header, *rows = (
            [cell.strip(' "') for cell in line.split("\t")] for _, line in lines
        )
        cells = [(row + [""] * len(header))[: len(header)] for row in rows]
        table = pd.DataFrame(cells, columns=[_OLD_NAMES.get(word, word) for word in header])
        table = table.loc[:, ~table.columns.duplicated()]
        remember_source(table, name, np.array([at for at, _ in lines[2:]]))
        tables["".join(title[1:2]).lower().split("_")[-1]] = table
    return tables


def _table(tables: dict[str, pd.DataFrame], kind: str, name: str, *columns: str) -> pd.DataFrame:
    if kind not in tables:
        raise InputError(
            tr(
                f"{name} has no MagIC table of {kind}. It has: {listing(tables) or '—'}.",
                f"{name} no tiene la tabla '{kind}' de MagIC. Tiene: {listing(tables) or '—'}.",
            )
        )
    if absent := listing(column for column in columns if column not in tables[kind]):
        raise InputError(
            tr(f"{name} lacks the column {absent}. ", f"A {name} le falta la columna {absent}. ")
            + list_columns(tables[kind])
        )
    return tables[kind]


def _text(table: pd.DataFrame, column: str) -> pd.Series:
    return table[column] if column in table else pd.Series("", table.index)


def _numbers(table: pd.DataFrame, column: str) -> Floats:
    cells = _text(table, column)
    if (cells == "").all():
        return np.full(len(table), np.nan)
    return numbers(table.assign(**{column: cells.mask(cells == "")}), column, blank_ok=True)


def _sites(table: pd.DataFrame, tables: dict[str, pd.DataFrame]) -> pd.Series:
    """Each row's site: its own, or that of its specimen's sample."""
    names = table["specimen"]
    for kind, child, parent in (("specimens", "specimen", "sample"), ("samples", "sample", "site")):
        links = tables.get(kind, pd.DataFrame())
        pairs = zip(_text(links, child), _text(links, parent), strict=True)
        names = names.map({one: other for one, other in pairs if other})
    own = _text(table, "site")
    return own.astype(object).mask(own == "", names.astype(object))


def _magic(text: str, name: str) -> pd.DataFrame:
    tables = _magic_tables(text, name)
    table = _table(tables, "measurements", name, "specimen", "method_codes", "dir_dec", "dir_inc")
    codes, specimen = table["method_codes"].str.replace(" ", ""), table["specimen"]
    step = pd.Series("other", table.index)
    for code, word in reversed(_STEPS.items()):
        step = step.mask(codes.str.contains(f"(?:^|:){code}(?::|$)"), word)
    curve = _text(table, "description").str.upper().str.extract(r"^([NTA]RM[012]?0?)$")[0]
    shaw = curve.str.startswith("TRM", na=False).groupby(specimen).transform("any")
    wanted = ~codes.str.contains(_OTHER_EXPERIMENTS)
    heated = (wanted & (step == "in-field")).groupby(specimen).transform("any")
    if others := list(specimen[~(shaw | heated)].unique()):
        note(
            tr(
                f"{len(others)} specimens of {name} have no Thellier or Shaw experiment: ",
                f"{len(others)} especímenes de {name} no tienen ensayo de Thellier ni de Shaw: ",
            )
            + f"{listing(others)}."
        )
    frame = pd.DataFrame({"specimen": specimen, "site": _sites(table, tables)})
    frame["step"] = step.mask(_reversed(table, codes, wanted & (step == "in-field")), "inverse")
    kelvin = np.where(step == "nrm", _ZERO_CELSIUS, np.nan)
    frame["temperature"] = np.fmax(_numbers(table, "treat_temp"), kelvin) - _ZERO_CELSIUS
    frame["remanence"] = curve.where(shaw)
    frame["af_field"] = np.nan_to_num(_numbers(table, "treat_ac_field")) * 1000
    # One measure for all of a specimen's rows: its moment, or else that by volume or by mass.
    frame["moment"] = np.nan
    for per in ("mass", "volume", "moment"):
        values = pd.Series(_numbers(table, f"magn_{per}"), table.index)
        frame["moment"] = values.where(values.groupby(specimen).transform("any"), frame["moment"])
    frame["declination"] = _numbers(table, "dir_dec")
    frame["inclination"] = _numbers(table, "dir_inc")
    # The steady field of an anhysteretic remanence is not the laboratory field.
    field = _numbers(table, "treat_dc_field") * 1e6
    frame["lab_field"] = np.where(codes.str.contains("LT-AF-I"), np.nan, field)
    frame["verdict"] = np.where(_text(table, "quality") == "b", "drop", "")
    frame.attrs = table.attrs
    thermal = heated & wanted & codes.str.contains("|".join(_STEPS))
    _warn_if_celsius(table, (thermal & (step == "in-field")).to_numpy(bool), name)
    return frame[np.where(shaw, curve.notna(), thermal)]


def _warn_if_celsius(table: pd.DataFrame, heated: Bools, name: str) -> None:
    kelvin = pd.to_numeric(_text(table, "treat_temp"), errors="coerce").to_numpy(float)
    if (cold := heated & (kelvin > 0) & (kelvin < _ZERO_CELSIUS)).any():
        rows = name_rows(table, cold, kelvin)
        warn(
            tr(
                f"'treat_temp' of {name} is in kelvin, and these heatings are below freezing: "
                f"{rows}. If it holds °C, add 273, or the bounds will choose the wrong steps.",
                f"'treat_temp' de {name} va en kelvin, y estos calentamientos quedan bajo cero: "
                f"{rows}. Si está en °C, sume 273, o los límites elegirán pasos erróneos.",
            )
        )


def _reversed(table: pd.DataFrame, codes: pd.Series, in_field: pd.Series) -> pd.Series:
    """The steps of the Thelliers' own protocol whose field is opposite to the first one."""
    phi, theta = (
        np.radians(_numbers(table, f"treat_dc_field_{angle}")) for angle in ("phi", "theta")
    )
    axes = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), np.sin(theta)]
    fields = pd.DataFrame(np.transpose(axes), table.index).where(in_field, axis=0)
    first = fields.groupby(table["specimen"]).transform("first")
    return codes.str.contains("LP-PI-II") & ((fields * first).sum(axis=1) < -0.9)
