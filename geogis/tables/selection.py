"""Which rows count. Every tool that fits or grids stations asks here."""

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tables.columns import Frame, find_column, flags
from geogis.tables.headers import plain
from geogis.tables.rows import name_rows, source_name

KEEP_WORDS = {"keep", "use", "usar", "conservar", "mantener"}
DROP_WORDS = {"drop", "discard", "descartar", "excluir"}


def verdicts(frame: pd.DataFrame) -> tuple[Bools, Bools]:
    """The rows that the user keeps, and those that the user drops, whatever a test says."""
    column = find_column(frame, "verdict")
    if column is None:
        return np.zeros(len(frame), bool), np.zeros(len(frame), bool)
    words = frame[column].astype(object).map(lambda cell: "" if pd.isna(cell) else plain(cell))
    if (bad := ~words.isin({"", *KEEP_WORDS, *DROP_WORDS}).to_numpy()).any():
        rows, name = name_rows(frame, bad, frame[column].to_numpy()), source_name(frame)
        raise InputError(
            tr(
                f"Column '{column}' of {name} must say keep or drop, or be empty: {rows}.",
                f"La columna '{column}' de {name} debe decir usar o descartar, o estar vacía: "
                f"{rows}.",
            )
        )
    return np.array(words.isin(KEEP_WORDS)), np.array(words.isin(DROP_WORDS))


def suspects(frame: pd.DataFrame) -> Bools:
    """The rows that a screening, an adjustment or the user has marked."""
    column = find_column(frame, "suspect")
    return flags(frame, column) if column else np.zeros(len(frame), bool)


def with_verdicts(frame: Frame) -> Frame:
    """With the columns under their English names, and an empty ``verdict`` for the user to fill."""
    found = {role: find_column(frame, role) for role in ("suspect", "verdict")}
    frame = frame.rename(columns={column: role for role, column in found.items() if column})
    if found["verdict"] and frame["verdict"].notna().any():
        return frame
    # As text: a spreadsheet's empty column is read as numbers, and would take no word in a GIS.
    return frame.assign(verdict=pd.Series(None, frame.index, dtype=object))


def left_out(frame: pd.DataFrame, keep_suspects: bool = False) -> Bools:
    kept, dropped = verdicts(frame)
    return dropped if keep_suspects else dropped | (suspects(frame) & ~kept)


def standing_out(frame: pd.DataFrame) -> Bools:
    """The rows unlike their neighbours that count anyway: by their support, or by a verdict."""
    (kept, dropped), status = verdicts(frame), frame.get("screen_status")
    to_check = False if status is None else status.to_numpy(object, na_value="") == "check"
    return np.asarray(~dropped & np.where(suspects(frame), kept, to_check))


def rows_in_use(frame: pd.DataFrame, usable: Bools, keep_suspects: bool) -> Bools:
    """Those of the ``usable`` rows that count, with a note of the others."""
    (kept, dropped), marked = verdicts(frame), suspects(frame)
    doubtful = int((usable & marked & ~kept & ~dropped).sum())
    reason = Text("no station is suspect", "ninguna estación es dudosa")
    needs(doubtful, reason, keep_suspects=keep_suspects)
    if doubtful and keep_suspects:
        note(
            tr(
                f"The {doubtful} suspect stations are kept.",
                f"Se incluyen las {doubtful} estaciones dudosas.",
            )
        )
    elif doubtful:
        note(
            tr(
                f"{doubtful} suspect stations are left out; --keep-suspects keeps them in.",
                f"Se excluyen {doubtful} estaciones dudosas; --keep-suspects las incluye.",
            )
        )
    if count := int((usable & dropped).sum()):
        note(
            tr(
                f"{count} stations are left out by their verdict.",
                f"Se excluyen {count} estaciones por su veredicto.",
            )
        )
    return usable & ~left_out(frame, keep_suspects)
