"""First breaks in the unified data format of pyGIMLi and Refrapy."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.tables.rows import name_rows, remember_source
from geogis.tables.text import cut_short, existing_file, read_text
from geogis.tables.units import DURATION_UNITS, LENGTH_UNITS

Lines = Iterator[tuple[int, list[str], list[str]]]  # Number, cells, and the words of a comment.

_UNITS = dict.fromkeys("xyz", LENGTH_UNITS) | {"t": DURATION_UNITS}
_UNITS["err"] = DURATION_UNITS | {"%": 0.01}
_STEEPEST = 0.5  # The relief of a line over its length.


def read_sgt(path: str | Path, *, encoding: str | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    r"""Read a ``.sgt`` file: a count and rows of points, then a count and rows of first breaks.

    Parameters
    ----------
    path : str or Path
        The file.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.

    Returns
    -------
    picks : DataFrame
        The first breaks in seconds, as :func:`refraction_delays` takes them. A pick that the file
        marks as not valid has the verdict ``drop``.
    stations : DataFrame
        The points, named 1, 2, 3… They have ``height`` and ``distance`` in metres, or ``x`` and
        ``y`` if they cover an area.

    Examples
    --------
    >>> import geogis, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "line.sgt")
    ...     _ = path.write_text("2\n0 100\n5 101\n1\n1 2 0.01\n")
    ...     picks, stations = geogis.read_sgt(path)
    >>> picks.to_numpy().tolist()
    [['1', '2', 0.01]]
    """
    path = existing_file(path)
    lines = _lines(read_text(path, encoding))
    points = _block(lines, path.name, ("x", "y", "z"), {"x"})
    data = _block(lines, path.name, ("s", "g", "t", "err"), {"s", "g", "t"})
    _check_end(lines, path.name, len(data))
    if (wrong := ~data[["s", "g"]].isin(range(1, len(points) + 1)).all(axis=1).to_numpy()).any():
        rows = name_rows(data, wrong)
        raise InputError(
            tr(
                f"{path.name}, {rows}: the shot and the geophone must be points from 1 to "
                f"{len(points)}.",
                f"{path.name}, {rows}: el tiro y el geófono deben ser puntos de 1 a {len(points)}.",
            )
        )
    names = {"s": "shot", "g": "station", "t": "travel_time", "err": "travel_time_sd"}
    picks = data.astype({"s": int, "g": int}).astype({"s": str, "g": str}).rename(columns=names)
    if "valid" in picks:
        picks["verdict"] = np.where(picks.pop("valid") == 0, "drop", "")
    return picks, _stations(points, path.name)


def _lines(text: str) -> Lines:
    for number, line in enumerate(text.split("\n"), 1):
        cells, _, comment = line.partition("#")
        if cells.strip() or comment.strip():
            yield number, cells.split(), comment.lower().split()


def _block(lines: Lines, name: str, usual: tuple[str, ...], needed: set[str]) -> pd.DataFrame:
    """A count, perhaps a comment that names the columns, and so many rows."""
    count, header, rows, numbers = None, list[str](), list[list[float]](), []
    for number, cells, comment in lines:
        if not cells:
            names = [word.partition("/")[0] for word in comment]
            if not rows and needed <= set(names) and len(set(names)) == len(names):
                header = comment if count and names[0] in (*usual, "valid") else header
        elif count is None:
            if len(cells) > 1 or not re.fullmatch(r"0*[1-9][0-9]{0,8}", cells[0]):
                raise _bad_line(name, number, cells, tr("a count of rows", "una cantidad de filas"))
            count = int(cells[0])
        else:
            header = header or list(usual[: max(len(cells), len(needed))])
            rows.append(_numbers(name, number, cells, header))
            numbers.append(number)
            if len(rows) == count:
                table = _converted(pd.DataFrame(rows, columns=header), name)
                remember_source(table, name, np.array(numbers))
                return table
    raise cut_short(name)


def _converted(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """In metres and seconds. A column may state its unit, as in ``t/ms`` and ``err/%``."""
    columns = {}
    for title, values in table.items():
        column, _, unit = str(title).partition("/")
        known = _UNITS.get(column, {})
        if unit and known and unit not in known:
            units = listing(known, 9)
            raise InputError(
                tr(
                    f"The unit of '{title}' in {name} is none of these: {units}.",
                    f"La unidad de '{title}' en {name} no es una de estas: {units}.",
                )
            )
        columns[column] = values * known.get(unit, 1.0)
    if "err/%" in table and "t" in columns:
        columns["err"] *= columns["t"].abs()
    return pd.DataFrame(columns)


def _numbers(name: str, number: int, cells: list[str], header: list[str]) -> list[float]:
    wanted = tr("a number for each of ", "un número para cada uno de ") + ", ".join(header)
    if len(cells) != len(header):
        raise _bad_line(name, number, cells, wanted)
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        raise _bad_line(name, number, cells, wanted) from None


def _check_end(lines: Lines, name: str, count: int) -> None:
    """Only a further count, that of the topography, may follow the picks."""
    number, cells = next(((at, cells) for at, cells, _ in lines if cells), (0, []))
    if len(cells) > 1:
        wanted = tr(f"the end, after {count} picks", f"el final, tras {count} arribos")
        raise _bad_line(name, number, cells, wanted)


def _bad_line(name: str, number: int, cells: list[str], wanted: str) -> InputError:
    found = " ".join(cells)[:60]
    return InputError(
        tr(
            f"Line {number} of {name} holds '{found}', where a .sgt file has {wanted}. Check that "
            "line, and the count above it.",
            f"La línea {number} de {name} contiene '{found}', donde un archivo .sgt tiene "
            f"{wanted}. Revise esa línea, y la cantidad indicada más arriba.",
        )
    )


def _stations(points: pd.DataFrame, name: str) -> pd.DataFrame:
    """On a line the height is in y or in z, and the other is constant."""
    y, z = (points.get(axis, 0 * points["x"]) for axis in "yz")
    if not z.any():
        columns = {"distance": points["x"], "height": y}
        if "z" in points and (relief := np.ptp(y)) > _STEEPEST * (length := np.ptp(points["x"])):
            warn(
                tr(
                    f"In {name} every z is 0, so y is taken as the height. It changes by "
                    f"{relief:g} m in {length:g} m. If y is a northing, put the heights in z.",
                    f"En {name} todo z es 0, así que y se toma como cota. Cambia {relief:g} m en "
                    f"{length:g} m. Si y es una coordenada norte, ponga las cotas en z.",
                )
            )
    elif y.nunique() == 1:
        columns = {"distance": points["x"], "height": z}
    else:
        columns = {"x": points["x"], "y": y, "height": z}
    stations = pd.DataFrame({"station": (points.index + 1).astype(str), **columns})
    stations.attrs = points.attrs
    return stations
