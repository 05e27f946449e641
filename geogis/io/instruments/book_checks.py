"""Slips in a field book that would pass for data."""

import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.core.rows import name_rows, source_name

_HIGHEST_TRIPOD = 2.0  # m


def check_order(frame: pd.DataFrame, book: pd.DataFrame, date: str | None) -> None:
    """A book is written as the day goes, so a step back in time is a mistake in the time."""
    runs = [book[role] for role in ("meter", "loop") if role in book]
    back = (book["time"].groupby(runs).diff() < pd.Timedelta(0)).to_numpy()
    # With many steps back, the rows are sorted by something else.
    if not back.any() or 4 * back.sum() > len(back):
        return
    name, rows = source_name(frame), name_rows(frame, back)
    problem = tr(
        f"Time runs backward in {name} at {rows}. Check the date there and on the row before, and "
        "write afternoon hours as 14:00.",
        f"El tiempo retrocede en {name} en {rows}. Revise la fecha allí y en la fila anterior, y "
        "escriba las horas de la tarde como 14:00.",
    )
    # A row with no date of its own has only its place in the book to go by.
    if date is not None and frame[date].isna().to_numpy()[back].any():
        raise InputError(problem)
    warn(problem)


def check_heights(frame: pd.DataFrame, places: pd.DataFrame) -> None:
    heights = places["height"].dropna() if "height" in places else ()
    if len(heights) and 0 < max(heights) < _HIGHEST_TRIPOD and min(heights) >= 0:
        warn(
            tr(
                f"The heights in {source_name(frame)} are all under 2 m, and are taken as above "
                "sea level. If they are the meter's, call the column instrument_height.",
                f"Las alturas de {source_name(frame)} son todas menores de 2 m, y se toman como "
                "cotas. Si son del gravímetro, llame a la columna «altura instrumento».",
            )
        )
