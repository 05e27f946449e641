"""Lists of stations and of fixed gravity values, where coordinates are optional."""

from collections.abc import Callable, Iterable
from io import IOBase
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geogis.core.arrays import Floats
from geogis.core.effects import acted, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.io.instruments import microg
from geogis.io.instruments.common import line_station
from geogis.io.instruments.cut_files import warn_if_cut
from geogis.io.provenance import read_side_file
from geogis.io.station_coordinates import has_coordinates
from geogis.io.stations import has_shapes, read_stations
from geogis.io.tables.cells import is_workbook, workbook_rows
from geogis.io.tables.read import find_header, read_table
from geogis.spatial.crs import CrsLike, horizontal, parse_crs
from geogis.spatial.earth import NORMAL_GRADIENT
from geogis.spatial.points import make_points
from geogis.spatial.wgs84 import WGS84, to_wgs84
from geogis.tables.angles import with_degrees_joined
from geogis.tables.columns import measured, numbers, require_column, station_names
from geogis.tables.headers import matches, split_unit
from geogis.tables.heights import heights_by_kind
from geogis.tables.options import VECTOR_SUFFIXES, DecimalMark
from geogis.tables.readings import ERROR_NAMES, GRADIENT_NAMES, PARENT_NAMES, gradients_of
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.text import existing_file, read_text
from geogis.tables.units import GRAVITY_UNITS, LENGTH_UNITS

Paths = str | Path | Iterable[str | Path]

_GRAVITY = ("reference gravity", "valor", "value", "mgal")
_ERROR = (*ERROR_NAMES, "uncertainty", "total uncertainty", "incertidumbre")
_TRANSFER = (
    *("datum height", "reference height", "effective height", "measurement height", "h eff"),
    *("altura de transferencia", "altura de referencia", "altura efectiva", "altura de medicion"),
)
_HIGHEST_TRANSFER = 3.0  # m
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


def layer_with(path: Path, fits: Callable[[list[str]], object]) -> str | None:
    """Of a GeoPackage that holds several layers, the only one whose columns fit."""
    if path.suffix.lower() != ".gpkg":
        return None
    try:
        names = [name for name, _ in pyogrio.list_layers(path.resolve())]
        found = [n for n in names if fits(list(pyogrio.read_info(path.resolve(), n)["fields"]))]
    except (DataSourceError, DataLayerError):
        return None  # The reader says what is wrong with the file.
    return found[0] if len(found) == 1 < len(names) else None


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
    files: Paths,
    *,
    line_names: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> pd.DataFrame:
    """Read known gravity values from tables or from Micro-g LaCoste processing reports.

    A report's value is moved down to the mark with its own gradient. So is that of a table with a
    ``transfer_height``.

    Parameters
    ----------
    files : path or list of paths
        The files. A table has ``station``, ``gravity`` and, if it is known, ``gravity_sd``. They
        are in mGal unless the header states another unit.
    line_names : bool
        Name a point ``line/station``, in a table that has a column ``line``.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.

    Returns
    -------
    fixed : DataFrame
        ``station``, ``gravity`` and ``gravity_sd`` in mGal, and any ``gradient`` (mGal/m),
        ``longitude``, ``latitude``, ``transfer_height`` (m), ``date`` and ``campaign``.

    Examples
    --------
    >>> import geogis
    >>> base = geogis.read_fixed("contractor/base.csv").iloc[0]
    >>> print(base.station, base.gravity)
    BASE 979941.222
    """
    tables = []
    for path in path_list(files):
        text = text_of(path, encoding)
        if microg.recognises(text[:2000]):
            tables.append(pd.DataFrame([microg.read(text, path.name)]))
        else:
            warn_if_cut(text, path.name)
            tables.append(_fixed_table(path, line_names, encoding, decimal))
    empty = pd.DataFrame(columns=["station", "gravity", "gravity_sd"])
    return pd.concat(tables, ignore_index=True) if tables else empty


def _fixed_table(
    path: Path, line_names: bool, encoding: str | None, decimal: DecimalMark | None
) -> pd.DataFrame:
    sheet = _sheet_with(path, ("gravity",))
    sheet = sheet or layer_with(path, lambda names: matches(names, "gravity"))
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
    transfer = next(iter(matches(frame, "transfer_height", _TRANSFER)), None)
    own_unit = split_unit(gravity[0])[1]
    if transfer and not own_unit:  # An absolute meter's software lists µGal, and does not say so.
        size = pd.to_numeric(frame[gravity[0]], errors="coerce").median()
        own_unit = "uGal" if 9.7e8 < size < 9.9e8 else None
    own_unit = own_unit if own_unit in GRAVITY_UNITS else None
    values = measured(frame, gravity[0], GRAVITY_UNITS, own_unit, blank_ok=True)
    _check_unit(frame, gravity[0], values)
    fixed = pd.DataFrame({"station": station_names(frame[station[0]]), "gravity": values})
    fixed["gravity_sd"] = np.nan
    for column in matches(frame, "gravity_sd", _ERROR)[:1]:
        unit = split_unit(column)[1] or own_unit
        declared = unit if unit in GRAVITY_UNITS else None
        fixed["gravity_sd"] = measured(frame, column, GRAVITY_UNITS, declared, blank_ok=True)
    for column in matches(frame, "line", ("linea",))[:1] if line_names else ():
        lined = frame[column].notna() & fixed["station"].notna()
        names = map(line_station, frame[column][lined], fixed["station"][lined])
        fixed.loc[lined, "station"] = list(names)
    for column in matches(frame, "gradient", GRADIENT_NAMES)[:1]:
        fixed["gradient"] = gradients_of(frame, column)[0]
    if transfer:
        _move_to_the_mark(fixed, frame, transfer)
    for column in (matches(frame, "date") or matches(frame, "time"))[:1]:
        from_microg = matches(frame, "set_scatter")
        fixed["date"] = frame[column].map(microg.iso_date) if from_microg else frame[column]
    for column in matches(frame, "campaign", ("campana",))[:1]:
        fixed["campaign"] = station_names(frame[column])
    if has_shapes(frame) or (matches(frame, "longitude") and matches(frame, "latitude")):
        fixed = fixed.join(places(with_geometry(frame, None), filter(None, [transfer])))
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


def _move_to_the_mark(fixed: pd.DataFrame, frame: pd.DataFrame, column: str) -> None:
    """A height with no unit is told by its size: no meter stands 3 cm or 3 m above its mark."""
    height, name = measured(frame, column, LENGTH_UNITS, blank_ok=True), source_name(frame)
    if split_unit(column)[1] is None:
        height = np.where(np.abs(height) > _HIGHEST_TRANSFER, height / 100, height)
    if (wild := np.abs(height) > _HIGHEST_TRANSFER).any():
        rows = name_rows(frame, wild, frame[column].to_numpy())
        raise InputError(
            tr(
                f"'{column}' of {name} is over 3 m above the mark: {rows}. Give it in m or cm.",
                f"'{column}' de {name} supera los 3 m sobre la marca: {rows}. Indíquela en m o cm.",
            )
        )
    if (blank := np.isnan(height) & fixed["gravity"].notna().to_numpy()).any():
        rows = name_rows(frame, blank)
        warn(
            tr(
                f"{name} has no '{column}' in {rows}, so that gravity is taken to be at the mark. "
                "Write the height, or 0.",
                f"{name} no tiene '{column}' en {rows}, así que esa gravedad se toma en la marca. "
                "Escriba la altura, o 0.",
            )
        )
    height, given = np.nan_to_num(height), fixed.get("gradient", pd.Series(np.nan, fixed.index))
    if (lacking := given.isna().to_numpy() & (height != 0)).any():
        rows = name_rows(frame, lacking)
        warn(
            tr(
                f"{name} gives no gradient for {rows}, so {NORMAL_GRADIENT} mGal/m moves gravity "
                "to the mark. Add a column 'gradient', or give --gradients.",
                f"{name} no da el gradiente de {rows}, así que la gravedad se lleva a la marca con "
                f"{NORMAL_GRADIENT} mGal/m. Agregue una columna 'gradiente', o use --gradients.",
            )
        )
    error = np.full(len(frame), microg.GRADIENT_SD / 10)
    for own in matches(frame, "gradient_sd")[:1] if "gradient" in fixed else ():
        factor = gradients_of(frame, matches(frame, "gradient", GRADIENT_NAMES)[0])[1]
        stated = numbers(frame, own, blank_ok=True) * factor
        error = np.where(np.isnan(stated), error, stated)
    move = height * given.fillna(NORMAL_GRADIENT).to_numpy()
    fixed["gravity"] += move
    fixed["gravity_sd"] = np.hypot(fixed["gravity_sd"], error * height)
    fixed["transfer_height"] = height
    moves = listing(dict.fromkeys(f"{h:g} m: {m:+.4f}" for h, m in zip(height, move, strict=True)))
    note(
        tr(
            f"{name}: gravity at '{column}' is moved to the mark ({moves} mGal).",
            f"{name}: la gravedad a '{column}' se lleva a la marca ({moves} mGal).",
        )
    )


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
