"""Write tables as CSV and xlsx, where text must never turn into a formula."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.errors import OutputError
from geogis.core.language import tr
from geogis.io.provenance import tag_text, write_side_file
from geogis.io.tables.spelling import as_typed
from geogis.spatial.crs import crs_text, horizontal
from geogis.spatial.points import point_xy
from geogis.tables.columns import with_columns
from geogis.tables.heights import geometry_z, height_columns

_FORMULA = re.compile(r"'*[-=+@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?|-+")
_QUOTE_ME = "\x01,"
_XLSX_ROWS = 1_048_575
_CELLS_IN_MEMORY = 1_000_000
_SAMPLED = 24  # points, by which an edited table is known again


def write_csv(frame: pd.DataFrame, path: Path, metadata: Mapping[str, Any]) -> None:
    table = as_typed(_flat(frame), frame.attrs).rename(columns=_guarded)
    for name in table.columns:
        if table[name].dtype.kind == "O":
            table[name] = table[name].astype(object).map(_guarded)
    for name in table.columns[:1]:
        if table[name].dtype.kind == "O":  # In quotes, a name that starts with # is no remark.
            marked = [_QUOTE_ME + c if str(c)[:1] == "#" else c for c in table[name]]
            table[name] = pd.Series(marked, table.index, object)
    text = table.to_csv(index=False, lineterminator="\n").replace(f'\n"{_QUOTE_ME}', '\n"')
    # Excel reads accents right only after a byte-order mark.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
    _record(frame, path, metadata)


def _record(frame: pd.DataFrame, path: Path, metadata: Mapping[str, Any]) -> None:
    crs, points = getattr(frame, "crs", None), []
    if crs is not None and (frame.geom_type.dropna() == "Point").all():
        places = np.column_stack(point_xy(frame))
        places = places[np.isfinite(places).all(axis=1)]
        points = places[:: 1 + len(places) // _SAMPLED].tolist()
    write_side_file(path, metadata, crs=crs_text(crs), points=points)


def _guarded(cell: Any) -> Any:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return "'" + cell if risky else cell


class _Memory(io.BytesIO):
    def close(self) -> None:
        """After a failure XlsxWriter leaves its archive open, which writes here as it is freed."""


def write_xlsx(frame: pd.DataFrame, path: Path, metadata: Mapping[str, Any]) -> None:
    import xlsxwriter

    if len(frame) > _XLSX_ROWS:
        raise OutputError(
            tr(
                f"A workbook holds {_XLSX_ROWS:,} rows, not {len(frame):,}. Use CSV or GeoPackage.",
                f"Un libro admite {_XLSX_ROWS:,} filas, no {len(frame):,}. Use CSV o GeoPackage.",
            )
        )
    table = _flat(frame)
    # A large sheet goes by way of files beside the output, row by row.
    large = {"constant_memory": True, "tmpdir": str(path.parent.parent)}
    way, packed = large if table.size > _CELLS_IN_MEMORY else {"in_memory": True}, _Memory()
    with _as_os_error(), xlsxwriter.Workbook(packed, way) as book:
        book.set_properties({"comments": tag_text(metadata)})
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(table.columns):
            sheet.set_column(column, column, max(12, len(str(name)) + 2))
            sheet.write_string(0, column, str(name), bold)
        for row, cells in enumerate(table.itertuples(index=False), 1):
            for column, cell in enumerate(cells):
                if isinstance(cell, bool | np.bool_):
                    sheet.write_boolean(row, column, bool(cell))
                elif isinstance(cell, int | float | np.number) and np.isfinite(cell):
                    sheet.write_number(row, column, cell)
                elif isinstance(cell, list | np.ndarray) or not pd.isna(cell):
                    sheet.write_string(row, column, str(cell))
    path.write_bytes(packed.getbuffer())
    _record(frame, path, metadata)


@contextmanager
def _as_os_error() -> Iterator[None]:
    from xlsxwriter.exceptions import FileCreateError

    try:
        yield
    except FileCreateError as error:
        raise error.args[0] from None


def _coordinates(points: gpd.GeoDataFrame) -> dict[str, Floats]:
    (x, y), z = point_xy(points), geometry_z(points)
    plane = horizontal(points.crs)
    if plane.is_geocentric:
        return {"x": x, "y": y, "z": z}
    pair = {"longitude": x, "latitude": y} if plane.is_geographic else {"easting": x, "northing": y}
    return pair if np.isnan(z).all() or height_columns(points) else pair | {"z": z}


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with its geometry as columns: coordinates for points, else WKT."""
    if not isinstance(frame, gpd.GeoDataFrame):
        return frame.copy()
    table = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    if not (frame.geom_type.dropna() == "Point").all():
        return with_columns(table, {"wkt": frame.geometry.to_wkt(rounding_precision=-1)})
    changed = {}
    for name, values in _coordinates(frame).items():
        # A column that already says the same stays, and with it what a bad row held.
        own = [column for column in table.columns if str(column).casefold() == name][:1]
        held = pd.to_numeric(table[own[0]], errors="coerce").astype(float) if own else np.nan
        if own and ((held == values) | np.isnan(values)).all():
            table = table.rename(columns={own[0]: name})
        else:
            changed[name] = values
    return with_columns(table, changed)
