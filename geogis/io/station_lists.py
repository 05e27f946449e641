"""Lists of stations and of fixed gravity values, where coordinates are optional."""

from collections.abc import Iterable
from io import IOBase
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.effects import acted, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note
from geogis.io.instruments import microg
from geogis.io.instruments.common import line_station
from geogis.io.provenance import read_side_file
from geogis.io.station_coordinates import has_coordinates
from geogis.io.stations import has_shapes, read_stations
from geogis.io.tables.cells import is_workbook, workbook_rows
from geogis.io.tables.read import find_header, read_table
from geogis.spatial.crs import CrsLike, horizontal, parse_crs
from geogis.spatial.points import make_points
from geogis.spatial.wgs84 import WGS84, to_wgs84
from geogis.tables.angles import with_degrees_joined
from geogis.tables.columns import measured, require_column, station_names
from geogis.tables.headers import matches, split_unit
from geogis.tables.heights import heights_by_kind
from geogis.tables.options import VECTOR_SUFFIXES, DecimalMark
from geogis.tables.readings import PARENT_NAMES
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.text import existing_file, read_text
from geogis.tables.units import GRAVITY_UNITS

Paths = str | Path | Iterable[str | Path]

_GRAVITY = ("reference gravity", "valor", "value", "mgal")
_ERROR = ("sd", "sigma", "std", "stdev", "error", "uncertainty", "incertidumbre", "desvio")
_ABOVE_ANY_GRAVITY = 985_000.0


def path_list(paths: Paths | None) -> list[Path]:
    several = isinstance(paths, Iterable) and not isinstance(paths, str | pd.DataFrame | IOBase)
    given: Any = paths if several else [] if paths is None else [paths]
    return [existing_file(path) for path in given]


def text_of(path: Path, encoding: str | None) -> str:
    """A file's text; nothing for a workbook or a GIS layer."""
    binary = path.suffix.lower() in VECTOR_SUFFIXES or is_workbook(path)
    return "" if binary else read_text(path, encoding)


def with_geometry(
    frame: pd.DataFrame, crs: CrsLike | None, x: str | None = None, y: str | None = None
) -> pd.DataFrame:
    """The table as points, where it has coordinates."""
    blank = any(frame[name].isna().all() for name in matches(frame.columns, "longitude"))
    frame = frame if x or has_shapes(frame) else with_degrees_joined(frame)[0]
    if not (has_shapes(frame) or x or y) and (blank or not has_coordinates(frame)):
        return frame
    return read_stations(frame, crs_for_degrees(frame, crs, x), x=x, y=y)


def crs_for_degrees(frame: pd.DataFrame, crs: CrsLike | None, x: str | None) -> CrsLike | None:
    """The datum of longitudes and latitudes matters to no tide or tie, so it may go unsaid.

    One --crs serves all the files of a run: a projected one is not meant for those in degrees.
    """
    if has_shapes(frame) and x is None:
        return None if frame.crs else crs
    longitudes = matches([x] if x else frame.columns, "longitude")
    if not longitudes or (crs is not None and horizontal(parse_crs(crs)).is_geographic):
        return crs
    if crs is not None and x is None and has_coordinates(frame.drop(columns=longitudes)):
        return crs
    note(
        tr(
            f"Longitudes and latitudes of {source_name(frame)} are taken on WGS 84.",
            f"Las longitudes y latitudes de {source_name(frame)} se toman en WGS 84.",
        )
    )
    return "EPSG:4326"


def degrees_layer(table: pd.DataFrame) -> pd.DataFrame:
    """A table as points at its longitudes and latitudes, if it has any."""
    x, y = table["longitude"].to_numpy(float), table["latitude"].to_numpy(float)
    if np.isnan(x + y).all():
        return table
    return gpd.GeoDataFrame(table, geometry=make_points(x, y, WGS84))


def places(points: pd.DataFrame, skip: Iterable[str] = (), operation: Any = None) -> pd.DataFrame:
    """Whichever the table has of longitude, latitude and the two kinds of height."""
    found = pd.DataFrame(index=points.index)
    if has_shapes(points):
        found["longitude"], found["latitude"] = to_wgs84(points, operation)
    return found.assign(**heights_by_kind(points, skip))


def _sheet_with(path: Path, roles: tuple[str, ...]) -> str | None:
    """Of a workbook that may hold the whole survey, the sheet of stations with such a column."""
    sheets = workbook_rows(path) if is_workbook(path) else {}
    headers = {name: find_header(rows).names for name, rows in sheets.items()}
    found = [
        sheet
        for sheet, names in headers.items()
        if matches(names, "station")
        and any(matches(names, role) for role in roles)
        and not matches(names, "reading")
    ]
    if len(found) > 1:
        raise InputError(
            tr(
                f"Several sheets of {path.name} could be meant: {listing(found)}. Save the right "
                "one as a file of its own.",
                f"Varias hojas de {path.name} podrían ser la buscada: {listing(found)}. Guarde la "
                "correcta en un archivo aparte.",
            )
        )
    return found[0] if found else None


def read_station_list(
    path: Path,
    crs: CrsLike | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    line_names: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    """Stations by name, as points if they have coordinates."""
    sheet = _sheet_with(path, ("latitude", "northing", "y", "height"))
    frame = read_table(
        path, layer=sheet, encoding=encoding, decimal=decimal, text_columns=PARENT_NAMES
    )
    frame = with_geometry(frame, crs or read_side_file(path).get("crs"), x, y)
    needs(
        has_shapes(frame),
        Text("no file has coordinates", "ningún archivo tiene coordenadas"),
        crs=crs,
    )
    if line_names and (lines := matches(frame.columns, "line", ("linea",))):
        acted(line_names=line_names)
        names = frame[require_column(frame, "station")]
        return frame.assign(station=list(map(line_station, frame[lines[0]], names)))
    return frame


def read_fixed(
    files: Paths, *, encoding: str | None = None, decimal: DecimalMark | None = None
) -> pd.DataFrame:
    """Read known gravity values from tables or from Micro-g LaCoste processing reports.

    A table has ``station``, ``gravity`` and, if it is known, ``gravity_sd``. A report's value is
    moved down to the mark with its own gradient.

    Returns
    -------
    pandas.DataFrame
        ``station``, ``gravity`` and ``gravity_sd`` in mGal, and any ``gradient``, ``longitude``
        and ``latitude``.
    """
    tables = []
    for path in path_list(files):
        text = text_of(path, encoding)
        if microg.recognises(text[:2000]):
            tables.append(pd.DataFrame([microg.read(text, path.name)]))
        else:
            tables.append(_fixed_table(path, encoding, decimal))
    empty = pd.DataFrame(columns=["station", "gravity", "gravity_sd"])
    return pd.concat(tables, ignore_index=True) if tables else empty


def _fixed_table(path: Path, encoding: str | None, decimal: DecimalMark | None) -> pd.DataFrame:
    sheet = _sheet_with(path, ("gravity",))
    frame = read_table(
        path, layer=sheet, encoding=encoding, decimal=decimal, text_columns=["column_1"]
    )
    if list(frame.columns[:2]) == ["column_1", "column_2"] and len(frame.columns) <= 3:
        frame.columns = pd.Index(["station", "gravity", "gravity_sd"][: len(frame.columns)])
    station, gravity = matches(frame, "station"), matches(frame, "gravity", _GRAVITY)
    if not station or len(gravity) != 1:
        raise InputError(
            tr(
                f"{path.name} needs one column 'station' and one 'gravity' (mGal), and may have "
                f"'gravity_sd'. It has: {', '.join(map(str, frame.columns))}.",
                f"{path.name} necesita una columna 'estación' y una 'gravedad' (mGal), y puede "
                f"tener 'gravity_sd'. Tiene: {', '.join(map(str, frame.columns))}.",
            )
        )
    values = measured(frame, gravity[0], GRAVITY_UNITS, blank_ok=True)
    _check_unit(frame, gravity[0], values)
    fixed = pd.DataFrame({"station": station_names(frame[station[0]]), "gravity": values})
    fixed["gravity_sd"] = np.nan
    for column in matches(frame, "gravity_sd", _ERROR)[:1]:
        unit = split_unit(column)[1] or split_unit(gravity[0])[1]
        declared = unit if unit in GRAVITY_UNITS else None
        fixed["gravity_sd"] = measured(frame, column, GRAVITY_UNITS, declared, blank_ok=True)
    for column in matches(frame, "gradient", ("gradiente",))[:1]:
        fixed["gradient"] = frame[column]
    if has_shapes(frame) or (matches(frame, "longitude") and matches(frame, "latitude")):
        fixed = fixed.join(places(with_geometry(frame, None)))
    nameless = fixed["station"].isna().to_numpy() & np.isfinite(values)
    warn_unusable(frame, nameless, tr("they name no station", "no nombran ninguna estación"))
    if (blank := frame[gravity[0]].isna().to_numpy()).any():
        rows = name_rows(frame, blank)
        note(
            tr(
                f"These rows of {path.name} have no gravity, so they fix nothing: {rows}.",
                f"Estas filas de {path.name} no tienen gravedad, así que no fijan nada: {rows}.",
            )
        )
    return fixed[np.isfinite(values) & ~nameless]


def _check_unit(frame: pd.DataFrame, column: str, values: Floats) -> None:
    if (wild := np.abs(values) > _ABOVE_ANY_GRAVITY).any():
        rows, name = name_rows(frame, wild, values), source_name(frame)
        raise InputError(
            tr(
                f"Gravity in {name} cannot be in mGal: {rows}. If it is in µGal, call the column "
                f"'{column} (uGal)'.",
                f"La gravedad de {name} no puede estar en mGal: {rows}. Si está en µGal, llame a "
                f"la columna '{column} (uGal)'.",
            )
        )
