"""What a header's brackets say of its unit, where they say more than a unit or an unknown one."""

import re
from collections.abc import Collection

from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.tables.headers import bracketed, plain, split_unit
from geogis.tables.units import LENGTH_UNITS

# What a depth is measured along or from, as in "ft MD", "ftKB" and "mbbp".
_REFERENCE = re.compile(
    r"(?: ?(?:md|tvd|ss|r?kb|b?rt|df|b?gl|msl|srd|bsf|bbp|bmr|bnm)|(?:^| )(?:below|bajo) .*)+$"
)


def length_unit(header: str) -> str | None:
    """The unit of a length, whatever level follows it. Logs write feet as F or as a prime."""
    if split_unit(header)[1] in LENGTH_UNITS:
        return split_unit(header)[1]
    inside = bracketed(header)
    words = _REFERENCE.sub("", plain(inside or header))
    if inside in ("'", "′") or (inside and words == "f"):
        return "ft"
    for part in (words, inside.partition(" ")[0]):
        if (unit := split_unit(part)[1]) in LENGTH_UNITS:
            return unit
    if words:
        warn_of_unknown_unit(header, LENGTH_UNITS)
    return None


def warn_of_unknown_unit(header: str, units: Collection[str]) -> None:
    """For a column that states none of ``units``, and is taken in the first of them."""
    if inside := bracketed(header):
        usual, known = next(iter(units)), listing(units, 9)
        warn(
            tr(
                f"'{header}' is taken to be in {usual}, since '{inside}' is none of these units: "
                f"{known}. If it is not, convert the column.",
                f"'{header}' se toma en {usual}, pues '{inside}' no es ninguna de estas unidades: "
                f"{known}. Si no es así, convierta la columna.",
            )
        )
