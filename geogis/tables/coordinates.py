"""The columns of a table that hold coordinates, and what becomes of them in another CRS."""

from collections.abc import Iterable

import pandas as pd

from geogis.core.language import tr
from geogis.core.messages import listing, note
from geogis.tables.columns import Frame, input_names
from geogis.tables.headers import matches

DEGREES, METRES, UNNAMED = ("longitude", "latitude"), ("easting", "northing"), ("x", "y")

_READ_FROM = "geogis_coordinate_columns"
STATED_CRS = "geogis_stated_crs"


def has_pair(frame: pd.DataFrame, roles: tuple[str, str]) -> bool:
    return all(matches(frame.columns, role) for role in roles)


def remember_coordinates(frame: pd.DataFrame, columns: Iterable[str]) -> None:
    """Record the columns that the geometry was made from."""
    frame.attrs[_READ_FROM] = list(columns)


def remember_crs(frame: pd.DataFrame, crs: str | None) -> None:
    """Record the CRS that a table's format states. It serves where the user gives none."""
    if crs:
        frame.attrs[STATED_CRS] = crs


def coordinate_columns(frame: pd.DataFrame) -> list[str]:
    """Those the geometry was read from, and every pair that a reader could take for it."""
    found = [name for name in frame.attrs.get(_READ_FROM, []) if name in frame]
    for roles in (DEGREES, METRES, UNNAMED):
        rest = list(frame.columns)
        while all(pair := [matches(rest, role) for role in roles]):
            found += [*pair[0], *pair[1]]
            rest = [name for name in rest if name not in found]
    return [name for name in frame.columns if name in found]


def retire_columns(frame: Frame, columns: Iterable[str]) -> Frame:
    """A copy in which ``columns`` are called ``<name>_input``, so that no reader picks them up."""
    renamed = input_names(frame, columns)
    if renamed:
        moves = listing((f"{old} → {new}" for old, new in renamed.items()), 20)
        note(
            tr(
                f"The old coordinates are kept under new names: {moves}.",
                f"Las coordenadas anteriores se conservan con otro nombre: {moves}.",
            )
        )
    frame = frame.rename(columns=renamed)
    frame.attrs.pop(_READ_FROM, None)
    return frame
