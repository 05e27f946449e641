"""Angles as people type them."""

import re

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.columns import numbers
from geogis.core.errors import InputError
from geogis.core.language import tr

_NUMBER = r"\d+(?:[.,]\d*)?"
_SIDE = "[NSEWOL]"
_ANGLE = re.compile(
    rf"(?P<before>{_SIDE})?\s*(?P<sign>[-+−–])?\s*(?P<degrees>{_NUMBER})"
    rf"(?:\s*[°º˚D:\s]\s*(?P<minutes>{_NUMBER})"
    rf"(?:\s*['′’´`M:\s]\s*(?P<seconds>{_NUMBER}))?)?"
    rf"\s*[°º˚'′’´`\"″”]*\s*(?P<after>{_SIDE})?"
)


def parse_angle(text: str, *, sides: str = "NSEWOL") -> float:
    """Decimal degrees from ``34°36'52" S``, ``58 30 00 O``, ``-34:36:52,5`` or ``34.5 S``.

    South and west (W, or O for *oeste*) are negative. ``sides`` are the letters allowed.
    """
    found = _ANGLE.fullmatch(text.strip().upper())
    if found:
        side = (found["before"] or "") + (found["after"] or "")
        fields = [found[name] for name in ("degrees", "minutes", "seconds") if found[name]]
        parts = [float(field.replace(",", ".")) for field in fields]
        minus = found["sign"] not in (None, "+")
        negative_side = side in ("S", "W", "O")
        if (
            len(side) <= 1
            and side in sides
            and not (minus and side and not negative_side)
            and all(part < 60 for part in parts[1:])
            and all(part.is_integer() for part in parts[:-1])
        ):
            value = sum(part / 60**place for place, part in enumerate(parts))
            return -value if minus or negative_side else value
    raise InputError(
        tr(
            f"'{text}' is not an angle. Write it like -34.6144 or 34°36'52\" S.",
            f"'{text}' no es un ángulo. Escríbalo como -34.6144 o 34°36'52\" S.",
        )
    )


def angles(frame: pd.DataFrame, column: str, *, sides: str = "NSEWOL") -> Floats:
    """A column of angles in decimal degrees; cells that are none become NaN, with a warning."""

    def parsed(cell: object) -> object:
        try:
            return parse_angle(cell, sides=sides) if isinstance(cell, str) else cell
        except InputError:
            return cell

    if frame[column].dtype.kind not in "fiu":
        frame = frame.assign(**{column: np.array([parsed(c) for c in frame[column]], dtype=object)})
    return numbers(frame, column)
