"""Print figures to the scale of the survey, which may be a continent or a church's floor."""

import math


def decimals_for(size: float, digits: int = 3) -> int:
    """The decimal places that show so many significant digits of ``size``."""
    if not 0 < size < math.inf:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(size)), 0), 6)


def to_scale(value: float, size: float | None = None) -> str:
    """``value`` with the decimals that suit ``size``, or itself: 1250, 12.5 or 0.125."""
    return f"{value:z.{decimals_for(abs(value if size is None else size))}f}"


def with_error(value: float, error: float) -> str:
    """Both to the places that show three digits of the value, and one of its error."""
    places = max(decimals_for(abs(value)), min(decimals_for(error, 1), decimals_for(abs(value), 6)))
    return f"{value:z.{places}f} ± {error:.{places}f}"
