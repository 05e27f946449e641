"""Well logs in the Log ASCII Standard. lasio reads the header and writes the file.

The data are split here, line by line: lasio pours them into columns as one stream, so one short
line would shift every curve below it, and no message could name the line.
"""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import lasio
import numpy as np
import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.io.provenance import tag_text
from geogis.io.stations import load_table
from geogis.io.tables.read import unique_names
from geogis.tables.columns import free_name
from geogis.tables.headers import plain, split_unit
from geogis.tables.options import DecimalMark
from geogis.tables.rows import remember_source
from geogis.tables.text import existing_file, read_text
from geogis.tables.units import LENGTH_UNITS

_HEADER = "geogis_las_header"
_DATA = re.compile(r"^[ \t]*~(?:A|Log_Data).*\n?", re.I | re.M)
_SECTION = re.compile(r"^(?=[ \t]*~)", re.M)
_TITLES_3 = {"log_definition": "~Curve", "log_parameter": "~Parameter"}
_SEPARATORS = {"COMMA": ",", "TAB": "\t"}
_WORD = re.compile(r'"[^"]*"|\S+')
_RUN_ON = re.compile(r"(?<=\d)-(?=\d+\.)")  # A wide null may touch the number before it.
_DEPTHS = ("DEPT", "DEPTH", "MD", "TDEP", "TVD", "PROF")
_NULL = -999.25


def read_log(
    path: str | Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    """Read a well log: a LAS file, wrapped or not, or any table that :func:`read_table` reads.

    Parameters
    ----------
    path : str or Path
        The file. One that ends in ``.las`` is read as the Log ASCII Standard: version 1.2 or 2.0,
        or the first log of version 3.0.
    layer : str or None
        The layer or sheet to read, where the file holds several.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.

    Returns
    -------
    log : DataFrame
        A column for each curve, named with its unit as in ``RHOB (G/CM3)``. Nulls are NaN.

    Examples
    --------
    >>> import geogis
    >>> list(geogis.read_log("wells/W1.las").columns)
    ['DEPT (M)', 'TVD (M)', 'GR (GAPI)', 'DT (US/F)', 'RHOB (G/CM3)']
    """
    path = existing_file(path)
    if path.suffix.lower() != ".las":
        return load_table(path, layer=layer, encoding=encoding, decimal=decimal)
    text = read_text(path, encoding)
    start = _DATA.search(text)
    above = text[: start.start()] if start else ""
    header = _log_sections(above, start[0] if start else "")
    las = _header(header, path.name)
    if start is None or not las.curves:
        raise _not_las(path.name, tr("it lacks ~C or ~A", "le falta ~C o ~A"))
    body = re.split(r"(?m)^[ \t]*~", text[start.end() :])[0]
    rows, lines = _rows(body, above.count("\n") + 2, las, path.name)
    if (count := len(_DATA.findall(text))) > 1:
        warn(
            tr(
                f"{path.name} holds {count} logs, and only the first is read.",
                f"{path.name} contiene {count} perfiles, y solo se lee el primero.",
            )
        )
    names = unique_names([_name(curve, las, path.name) for curve in las.curves], len(las.curves))
    null = _number(las, "NULL")
    columns = zip(names, zip(*rows, strict=True), strict=True)
    log = pd.DataFrame({name: _typed(words, null) for name, words in columns})
    _check_end(log.iloc[:, 0], las, path.name)
    remember_source(log, path.name, np.array(lines))
    log.attrs[_HEADER] = header
    return log


def _not_las(name: str, cause: str) -> InputError:
    return InputError(
        tr(
            f"Cannot read {name} as a LAS well log: {cause}.",
            f"No se puede leer {name} como perfil de pozo LAS: {cause}.",
        )
    )


def _log_sections(text: str, data_title: str) -> str:
    """Version 3.0 as 2.0: without cores, tops and other runs, whose curves lasio would mix in."""
    run = re.search(r"\[\d+\]", data_title.rpartition("|")[2])
    kept = []
    for section in _SECTION.split(text):
        title = re.match(
            r"[ \t]*~([a-z]+_(?:definition|parameter|data))(\[\d+\])?.*", section, re.I
        )
        if title is None:
            kept.append(section)
        elif title[1].lower() in _TITLES_3 and (run is None or title[2] in (None, run[0])):
            kept.append(_TITLES_3[title[1].lower()] + section[title.end() :])
    return "".join(kept)


def _header(text: str, name: str) -> Any:
    if "~" not in text:
        raise _not_las(name, tr("it lacks ~C or ~A", "le falta ~C o ~A"))
    try:
        # As a stream: lasio takes a plain text for a path or an address.
        return lasio.read(io.StringIO(text), ignore_data=True, ignore_header_errors=True)
    except (KeyError, ValueError, IndexError, OSError, lasio.exceptions.LASHeaderError) as error:
        raise _not_las(name, str(error)) from None


def _number(las: Any, mnemonic: str) -> float:
    try:
        return float(str(las.well[mnemonic].value).replace(",", "."))
    except (KeyError, ValueError):
        return np.nan


def _name(curve: Any, las: Any, file: str) -> str:
    name, unit = curve.original_mnemonic, curve.unit
    if name.upper().rstrip(".") in _DEPTHS:
        unit = _depth_unit(curve, las, file)
        if unit and (split_unit(f"({unit})")[1] not in LENGTH_UNITS or re.search(r"\d", unit)):
            raise _not_las(
                file,
                tr(
                    f"its depths are in '{unit}'. Export them in metres or feet",
                    f"sus profundidades están en '{unit}'. Expórtelas en metros o pies",
                ),
            )
    return f"{name} ({unit})" if unit else str(name)


def _length(item: Any) -> str:
    """A blank after the dot, as in ``DEPT. FT``, leaves the unit in the place of the value."""
    unit = item.unit or (item.value if str(item.value).upper() in ("M", "F", "FT", "FEET") else "")
    return "FT" if unit.upper() == "F" else str(unit)


def _depth_unit(curve: Any, las: Any, file: str) -> str:
    name, own = curve.original_mnemonic, _length(curve)
    start = _length(las.well["STRT"]) if "STRT" in las.well else ""
    if not (own or start):
        warn(
            tr(
                f"{file} states no unit for {name}, so it is taken as metres. For feet, write "
                f"{name}.FT in its section ~C.",
                f"{file} no indica la unidad de {name}, que se toma en metros. Para pies, escriba "
                f"{name}.FT en su sección ~C.",
            )
        )
    elif curve is las.curves[0] and {split_unit(u)[1] for u in (own, start)} == {"m", "ft"}:
        warn(
            tr(
                f"In {file}, {name} is in {own} and STRT in {start}. The depths are taken in "
                f"{own}. Correct the one that is wrong.",
                f"En {file}, {name} está en {own} y STRT en {start}. Las profundidades se toman "
                f"en {own}. Corrija la unidad errónea.",
            )
        )
    return own or start


def _words(line: str, separator: str | None, width: int) -> list[str]:
    """Between two separators, nothing is a null. Tabs may also just pad the columns."""
    if separator:
        words = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if separator == ",":
            return words
        if len(words) == width:
            return [word.replace(",", ".") for word in words]
    return _WORD.findall(_RUN_ON.sub(" -", line.replace(",", ".")))


def _rows(body: str, first: int, las: Any, name: str) -> tuple[list[list[str]], list[int]]:
    """The words of each depth, and the line on which they start."""
    stated = {item.mnemonic: str(item.value).upper() for item in las.version}
    width, wrapped = len(las.curves), stated.get("WRAP") == "YES"
    rows: list[list[str]] = []
    lines: list[int] = []
    for number, line in enumerate(body.split("\n"), first):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        words = _words(line, _SEPARATORS.get(stated.get("DLM", "")), width)
        if rows and len(rows[-1]) < width and wrapped:
            rows[-1] += words
        elif rows and len(rows[-1]) != width:
            break
        else:
            rows.append(words)
            lines.append(number)
    if not rows:
        raise _not_las(name, tr("it has no data", "no tiene datos"))
    if (count := len(rows[-1])) != width:
        raise _not_las(
            name,
            tr(
                f"line {lines[-1]} has {count} values for {width} curves",
                f"la línea {lines[-1]} tiene {count} valores para {width} curvas",
            ),
        )
    return rows, lines


def _typed(words: tuple[str, ...], null: float) -> pd.Series:
    """Numbers. Words stay as they are, to be named by whatever uses the curve."""
    try:
        values = pd.Series(np.array(words, float))
    except ValueError:
        cells = pd.Series([word.strip(' "') or None for word in words], dtype=object)
        return cells.mask(pd.to_numeric(cells, errors="coerce") == null)
    return values.mask(values == null)


def _check_end(index: pd.Series, las: Any, name: str) -> None:
    depth, stop = pd.to_numeric(index, errors="coerce"), _number(las, "STOP")
    slack = 2 * depth.diff().abs().max()
    if not depth.min() - slack <= stop <= depth.max() + slack and np.isfinite(stop + slack):
        warn(
            tr(
                f"{name} ends at {depth.iloc[-1]:g}, and its header says {stop:g}. It may be cut "
                "short.",
                f"{name} termina en {depth.iloc[-1]:g}, y su encabezado dice {stop:g}. Puede estar "
                "truncado.",
            )
        )


def save_las(
    log: pd.DataFrame, path: Path, index: str, units: Mapping[str, str], metadata: Mapping[str, Any]
) -> None:
    """LAS 2.0, with ``index`` first, and the header of the file that the log came from.

    ``units`` are those of the columns that do not state one.
    """
    las, described = lasio.LASFile(), {}
    if header := log.attrs.get(_HEADER):
        source = _header(header, path.name)
        las.params, las.other = source.params, source.other
        for item in source.well:
            if item.mnemonic not in ("STRT", "STOP", "STEP", "NULL"):
                las.well[item.mnemonic] = item
        described = {curve.original_mnemonic: curve.descr for curve in source.curves}
    las.well["NULL"].value = _NULL
    las.other = "\n".join([las.other, tag_text(metadata)]).strip()
    texts = []
    for column in [index, *log.columns.drop(index)]:
        values = pd.to_numeric(log[column].astype(object), errors="coerce")
        if values.isna().all() and log[column].notna().any():
            texts.append(column)
            continue
        parts = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]](.*)", str(column))
        name, unit = (parts[1] + parts[3], parts[2]) if parts else (str(column), "")
        # A curve of an earlier run gives way to the result of the same name.
        name += "_input" * (name != column and name.lower() in log)
        mnemonic = free_name(plain(name).upper().replace(" ", "_") or "CURVE", las.keys())
        unit = (unit or units.get(column, "")).replace(" ", "")
        if column == index and mnemonic not in _DEPTHS:
            mnemonic, unit = "DEPT", split_unit(column)[1] or unit
        las.append_curve(mnemonic, values.to_numpy(float), unit, described.get(name, ""))
    if texts:
        warn(
            tr(
                f"A LAS file holds no text, so these columns are left out: {listing(texts)}.",
                f"Un archivo LAS no admite texto, y se omiten estas columnas: {listing(texts)}.",
            )
        )
    steps = np.diff(las.index)
    even = len(steps) and np.ptp(steps) < 1e-2 * abs(steps[0])
    with path.open("w", encoding="utf-8") as file:
        las.write(file, version=2, fmt="%.10g", STEP=round(steps.mean(), 6) if even else 0)
