"""ASEG-GDF2: records in a .dat file, whose fields a .dfn file of the same name defines."""

import re
from contextlib import suppress
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.enums import PJType

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.io.companions import beside
from geogis.io.tables.cells import Cell, Row
from geogis.spatial.zones import registered
from geogis.tables.columns import free_name
from geogis.tables.headers import is_known, matches, plain, split_unit
from geogis.tables.text import read_text
from geogis.tables.units import GRAVITY_UNITS

_DEFINITION = re.compile(r"DEFN\s*\d*\s*ST\s*=\s*RECO?R?D\s*,\s*RT\s*=\s*(\w*)\s*;(.*)", re.I)
_FIELD = re.compile(r"\s*([^:]+?)\s*:\s*(\d*)([AIFEDLX])(\d*)(?:\.(\d+))?\s*(?:[:,](.*))?", re.I)
_DATUM = r"gda ?(?:94|2020)|agd ?(?:66|84)|wgs ?84|nzgd ?(?:49|2000)"
# Field names are short and run together, which the usual names do not cover.
_ROLES = {
    "longitude": rf"(?:{_DATUM})? ?long?(?:itude?)? ?(?:{_DATUM})?",
    "latitude": rf"(?:{_DATUM})? ?lat(?:itude?)? ?(?:{_DATUM})?",
    "height": r"ortho ?ht ?m?|(?:gnd|ground) ?elev\w*|(?:elev\w*|ht|height) ?ahd|ahd ?(?:ht|m)?",
}
_OBSERVED = r"(?:obs ?g|grav(?:ity)? ?(?:aagd|isogal|iso|obs)).*"
# Where observed gravity lies, in mGal.
_ON_EARTH = (975_000, 984_000)


class Field(NamedTuple):
    name: str
    width: int
    is_text: bool
    decimals: int
    null: str


class Survey(NamedTuple):
    names: list[str]
    rows: list[Row]
    texts: list[str]  # The fields that are defined as text.
    crs: CRS | None


def files_of(path: Path) -> tuple[Path, Path] | None:
    """The data and their definition, given either."""
    if path.suffix.lower() == ".dfn":
        return beside(path, ".dat") or path.with_suffix(".dat"), path
    definition = beside(path, ".dfn") if path.suffix.lower() == ".dat" else None
    return (path, definition) if definition else None


def read(data: Path, definition: Path, encoding: str | None) -> Survey:
    described = read_text(definition, encoding)
    kinds = _record_types(described, definition.name)
    own = [kind for kind in kinds if kind not in ("COMM", "PROJ", "TRNS")]
    if len(own) != 1:
        raise _refusal(definition.name, tr("one type of record", "un tipo de registro"))
    fields, rows = kinds[own[0]], []
    has_type = fields[0].name.upper() == "RT"
    for number, line in enumerate(read_text(data, encoding).split("\n"), 1):
        if line.strip() and not line.startswith(("COMM", "PROJ", "TRNS")):
            line = line.removeprefix(own[0]) if not has_type else line
            cells = _cells(line, fields, number, data.name)
            rows.append(Row(number, cells, len(cells)))
    keep = [at for at, f in enumerate(fields) if f.name and not (has_type and at == 0)]
    if len(keep) < len(fields):
        rows = [Row(row.line, [row.cells[at] for at in keep], len(keep)) for row in rows]
    names = [fields[at].name for at in keep]
    return Survey(names, rows, [f.name for f in fields if f.is_text], _crs(described, data))


def _record_types(text: str, name: str) -> dict[str, list[Field]]:
    kinds: dict[str, list[Field]] = {}
    for kind, entries in _DEFINITION.findall(text):
        for entry in entries.split(";") if kind.upper() != "PROJ" else ():
            if found := _FIELD.fullmatch(entry):
                kinds.setdefault(kind.upper(), []).extend(_fields(*found.groups("")))
            elif ":" in entry and "END DEFN" not in entry.upper():
                raise _refusal(name, f"'{entry.strip()[:40]}'")
    return kinds


def _fields(name: str, count: str, form: str, width: str, decimals: str, rest: str) -> list[Field]:
    """One for each element of an array. A unit other than geogis's own goes into the name."""
    if form.upper() == "X":
        return [Field("", int(count or width or 1), True, 0, "")]
    keys = {key.upper(): text.strip() for key, text in re.findall(r"(\w+)\s*=\s*([^,:]*)", rest)}
    stated = (keys.get("UNIT") or keys.get("UNITS") or "").replace("sec", "s")
    words, unit = split_unit(re.sub(r"/s/s$", "/s2", re.sub(r"^micromet(re|er)s?", "um", stated)))
    ending = f" ({unit})" if unit not in (None, "m", "mGal", "deg", "nT") and not words else ""
    elements = (
        [f"_{at + 1}" for at in range(min(int(count), 9999))] if int(count or 1) > 1 else [""]
    )
    places = int(decimals or 0) if form.upper() == "F" else 0
    return [
        Field(
            name + at + ending, int(width or 1), form.upper() in "AL", places, keys.get("NULL", "")
        )
        for at in elements
    ]


def _cells(line: str, fields: list[Field], number: int, name: str) -> list[Cell]:
    """By the fields' widths, as the standard says; many files only put blanks or tabs between."""
    edges = [0, *accumulate(field.width for field in fields)]
    by_width = [line[start:end].strip() for start, end in pairwise(edges)]
    words = [word.strip() for word in line.split("\t")] if "\t" in line else line.split()
    # Numbers end at their field's edge, so a line that was cut is shorter than its fields.
    whole = len(line.rstrip()) == edges[-1] or (len(line) >= edges[-1] >= len(line.rstrip()))
    whole |= fields[-1].is_text and edges[-2] <= len(line.rstrip()) <= edges[-1]
    if "\t" not in line and whole and all(map(_fits, by_width, fields)):
        words = by_width
    elif len(words) != len(fields) or _lacks_digits(words[-1], fields[-1], line, edges):
        raise InputError(
            tr(
                f"Line {number} of {name} does not hold the {len(fields)} fields that its .dfn "
                "defines. The file is cut short, or the .dfn is another's.",
                f"La línea {number} de {name} no tiene los {len(fields)} campos que define su "
                ".dfn. El archivo está truncado, o el .dfn es de otro.",
            )
        )
    return ["" if _is_null(word, f) else word for word, f in zip(words, fields, strict=True)]


def _fits(cell: str, field: Field) -> bool:
    return field.is_text or not cell or bool(re.fullmatch(r"[-+]?\d*\.?\d*([eEdD][-+]?\d+)?", cell))


def _lacks_digits(word: str, field: Field, line: str, edges: list[int]) -> bool:
    """Whether a line that keeps to the widths stops inside its last field."""
    aligned = all(line[edge - 1 : edge].strip() for edge in edges[1:-1]) and "\t" not in line
    short = len(word.partition(".")[2]) < field.decimals
    return aligned and short and len(edges) > 3 and edges[-2] < len(line) < edges[-1]


def _is_null(word: str, field: Field) -> bool:
    if field.null and not field.is_text:
        with suppress(ValueError):
            return float(word) == float(field.null)
    return word == field.null


def _refusal(name: str, what: str) -> InputError:
    return InputError(
        tr(
            f"{name} is not an ASEG-GDF2 definition that can be read: check {what}.",
            f"{name} no es una definición ASEG-GDF2 que se pueda leer: revise {what}.",
        )
    )


def _crs(described: str, data: Path) -> CRS | None:
    """By the name in the PROJ record, which may also lie in a .met file."""
    side = beside(data, ".met")
    text = described + "\n" + (read_text(side) if side and side.stat().st_size else "")
    names = re.findall(r"(?:COORDSYS|PROJNAME)\s*:\s*A\d+\s*:\s*(?:NAME|COMMENT)=([^,\n]+)", text)
    names += re.findall(r"(?m)^PROJ\s*(.+?zone \d+[NS]?\b|\S+)", text)
    found = (registered(name, PJType.PROJECTED_CRS) or registered(name) for name in names)
    return next(filter(None, found), None)


def with_usual_names(frame: pd.DataFrame) -> tuple[pd.DataFrame, CRS | None]:
    """Add the columns that tools look for, and give the datum that the fields' names state."""
    added, datum = {}, None
    for role, pattern in _ROLES.items():
        found = [name for name in frame.columns if re.fullmatch(pattern, split_unit(name)[0])]
        named = re.search(_DATUM, plain(found[0])) if len(found) == 1 else None
        datum = registered(named[0]) if named and role == "latitude" else datum
        # The heights' owner knows the usual names; a second column of them would be a doubt.
        if len(found) == 1 and not any(is_known(name) for name in found):
            unit = split_unit(found[0])[1]
            added[f"{role} ({unit})" if unit not in (None, "m", "deg") else role] = found[0]
    observed = [name for name in frame.columns if re.fullmatch(_OBSERVED, plain(name))]
    if len(observed) == 1 and not matches(frame.columns, "gravity"):
        middle = np.nanmedian(pd.to_numeric(frame[observed[0]], errors="coerce").fillna(0))
        for unit, factor in GRAVITY_UNITS.items():
            if _ON_EARTH[0] < middle * factor < _ON_EARTH[1]:
                added["gravity" if unit == "mGal" else f"gravity ({unit})"] = observed[0]
    elif len(observed) > 1:
        names = listing(observed, 10)
        note(tr(f"These fields hold gravity: {names}.", f"Estos campos son gravedad: {names}."))
    added = {new: old for new, old in added.items() if free_name(new, frame.columns) == new}
    if added:
        copies = listing(f"{old} → {new}" for new, old in added.items())
        note(tr(f"These fields are taken as: {copies}.", f"Estos campos se toman como: {copies}."))
    return frame.assign(**{new: frame[old] for new, old in added.items()}), datum
