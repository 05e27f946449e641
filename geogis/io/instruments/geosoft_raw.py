"""Geosoft RAW: a title, a line of parameters, and a field book whose blanks are asterisks."""

import re

import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.io.tables.read import text_table
from geogis.tables.headers import split_unit
from geogis.tables.rows import remember_source
from geogis.tables.units import LENGTH_UNITS

_TITLES = re.compile(r"(?=.*\bStn\b)(?=.*\bRdng\b)[\w\s]+", re.IGNORECASE)
_NAMES = {"stn": "station", "rdng": "reading", "in_ht": "instrument_height", "elev": "height"}


def _title_line(lines: list[str]) -> int | None:
    return next((at for at, line in enumerate(lines[:10]) if _TITLES.fullmatch(line)), None)


def recognises(head: str) -> bool:
    return _title_line(head.split("\n")) is not None


def read(text: str, name: str) -> pd.DataFrame:
    """The file as the table of a field book."""
    lines = text.split("\n")
    top = _title_line(lines) or 0
    stated = dict(re.findall(r"(\w+)\s*=\s*([^\s,;]+)", " ".join(lines[1:top]).lower()))
    unit = _unit(stated.pop("un", "m"), name)
    titles = [_NAMES.get(word, word) for word in lines[top].lower().split()]
    titles = [f"{title} ({unit})" if title.endswith("height") else title for title in titles]
    rows = {
        number: [word.strip("*") for word in line.split()]
        for number, line in enumerate(lines[top + 1 :], top + 2)
        if line.strip("* \t") and not line.lstrip().startswith("/")
    }
    for number, words in rows.items():
        if len(words) != len(titles):
            raise InputError(
                tr(
                    f"Line {number} of {name} has {len(words)} values for {len(titles)} columns. "
                    "Write * for each that is missing.",
                    f"La línea {number} de {name} tiene {len(words)} valores para {len(titles)} "
                    "columnas. Escriba * por cada uno que falte.",
                )
            )
    body = "".join("\t".join(words) + "\n" for words in (titles, *rows.values()))
    frame = text_table(body, name, "point", ["line"]).dropna(axis=1, how="all")
    if len(frame) == len(rows):
        remember_source(frame, name, pd.Index(list(rows)).to_numpy())
    if (date := stated.pop("dt", None)) and "date" not in frame:
        frame["date"] = date
    if stated:
        others = listing((f"{key}={value}" for key, value in stated.items()), 12)
        warn(
            tr(
                f"These parameters of {name} are NOT applied: {others}. Give any clock, scale "
                "or dial table with --utc-offset, --scale or --table.",
                f"Estos parámetros de {name} NO se aplican: {others}. Indique el huso, la escala "
                "o la tabla con --utc-offset, --scale o --table.",
            )
        )
    return frame


def _unit(word: str, name: str) -> str:
    if (unit := split_unit(word)[1]) is None or unit not in LENGTH_UNITS:
        raise InputError(
            tr(
                f"The unit un={word} of {name} is not known. Write un=m or un=ft.",
                f"No se conoce la unidad un={word} de {name}. Escriba un=m o un=ft.",
            )
        )
    return unit
