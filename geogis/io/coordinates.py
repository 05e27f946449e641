"""Find a table's coordinate columns, tell easting from northing, and check them against the CRS."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.angles import angles
from geogis.core.arrays import Bools, Floats
from geogis.core.columns import LENGTH_UNITS, find_column, list_columns, named_column, numbers
from geogis.core.crs import describe_crs, horizontal, metres_per_unit
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.names import matches, split_unit
from geogis.core.placement import fits, x_may_be_northing, zone_prefix
from geogis.core.rows import name_rows, source_name, warn_unusable

# Surveys run past their zone's edge, but not by this many degrees.
_MARGIN = 12.0
_NEAR = 1.0
_SAMPLE = 2000

DEGREES, METRES, UNNAMED = ("longitude", "latitude"), ("easting", "northing"), ("x", "y")


class Pair(NamedTuple):
    x: str
    y: str
    order_known: bool


def has_coordinates(frame: pd.DataFrame) -> bool:
    return any(_has_pair(frame, roles) for roles in (DEGREES, METRES, UNNAMED))


def _has_pair(frame: pd.DataFrame, roles: tuple[str, str]) -> bool:
    return all(matches(frame.columns, role) for role in roles)


def find_pair(frame: pd.DataFrame, crs: CRS, x: str | None, y: str | None) -> Pair:
    if x is not None and y is not None:
        pair = Pair(named_column(frame, x, "x"), named_column(frame, y, "y"), True)
        if pair.x != pair.y:
            return pair
    if x is not None or y is not None:
        raise InputError(
            tr(
                "Give both --x (easting or longitude) and --y, as two different columns.",
                "Indique --x (este o longitud) y también --y, como dos columnas distintas.",
            )
        )
    own, other = (DEGREES, METRES) if horizontal(crs).is_geographic else (METRES, DEGREES)
    for roles in (own, UNNAMED, other):
        if _has_pair(frame, roles):
            found = [find_column(frame, r, option=o) for r, o in zip(roles, "xy", strict=True)]
            return Pair(str(found[0]), str(found[1]), roles != UNNAMED)
    raise InputError(
        tr(
            f"No coordinate columns were found in {source_name(frame)}. Name them with --x "
            "(easting or longitude) and --y. ",
            f"No se encontraron columnas de coordenadas en {source_name(frame)}. Indíquelas con "
            "--x (este o longitud) e --y. ",
        )
        + list_columns(frame)
    )


def missing_crs(frame: pd.DataFrame) -> CrsError:
    """The refusal of a table with no CRS, with what its numbers suggest."""
    hint = ""
    for role in ("easting", "x", "y", "longitude"):
        for column in matches(frame.columns, role):
            value = pd.to_numeric(frame[column], errors="coerce").median()
            if 1e6 < value < 8e6 and abs(value % 1e6 - 5e5) < 2.2e5 and not hint:
                zone = int(value // 1e6)
                hint = tr(
                    f" If '{column}' is a Gauss-Krüger easting in Argentina, the zone is {zone}, "
                    f"but the datum cannot be told: EPSG:{22190 + zone} is Campo Inchauspe, "
                    f"EPSG:{22180 + zone} POSGAR 94, EPSG:{5342 + zone} POSGAR 2007.",
                    f" Si '{column}' es un este Gauss-Krüger de Argentina, la faja es {zone}, pero "
                    f"el datum no se puede deducir: EPSG:{22190 + zone} es Campo Inchauspe, "
                    f"EPSG:{22180 + zone} POSGAR 94, EPSG:{5342 + zone} POSGAR 2007.",
                )
    hint = hint or tr(
        " Longitude and latitude on the WGS 84 datum are EPSG:4326.",
        " Longitud y latitud en el datum WGS 84 son EPSG:4326.",
    )
    return CrsError(
        tr(
            f"{source_name(frame)} does not state its CRS. Give it with --crs.",
            f"{source_name(frame)} no declara su SRC. Indíquelo con --crs.",
        )
        + hint
    )


def coordinates(frame: pd.DataFrame, pair: Pair, crs: CRS, planar: bool) -> tuple[Floats, Floats]:
    """Easting and northing, or longitude and latitude, in the CRS's unit."""
    x, y = _values(frame, pair.x, crs, "EWOL"), _values(frame, pair.y, crs, "NS")
    if not pair.order_known and _exchanged(frame, pair, crs, x, y):
        x, y, pair = y, x, Pair(pair.y, pair.x, False)
    if not pair.order_known:
        east, north = (
            tr("longitude latitude", "longitud latitud")
            if horizontal(crs).is_geographic
            else tr("easting northing", "este norte")
        ).split()
        note(
            tr(
                f"Column '{pair.x}' is read as the {east} and '{pair.y}' as the {north}.",
                f"La columna '{pair.x}' se lee como {east} y '{pair.y}' como {north}.",
            )
        )
    lost = check_placement(frame, crs, x, y, planar)
    return np.where(lost, np.nan, x), np.where(lost, np.nan, y)


def _values(frame: pd.DataFrame, column: str, crs: CRS, sides: str) -> Floats:
    if horizontal(crs).is_geographic:
        return angles(frame, column, sides=sides)
    unit, values = split_unit(column)[1], numbers(frame, column)
    # A header's "ft" on a CRS in survey feet means those feet.
    ratio = LENGTH_UNITS[unit] / metres_per_unit(crs) if unit in LENGTH_UNITS else 1.0
    return values if abs(ratio - 1) < 1e-4 else values * ratio


def _share(crs: CRS, x: Floats, y: Floats, margin: float) -> float:
    usable = np.flatnonzero(np.isfinite(x + y))
    some = usable[:: 1 + len(usable) // _SAMPLE]
    return float(fits(crs, x[some], y[some], margin).mean()) if len(some) else 0.0


def _exchanged(frame: pd.DataFrame, pair: Pair, crs: CRS, x: Floats, y: Floats) -> bool:
    """Whether X is the northing. The CRS's area decides; where it cannot, the user must."""
    for margin in (_NEAR, _MARGIN):
        straight, crossed = _share(crs, x, y, margin) > 0.5, _share(crs, y, x, margin) > 0.5
        if straight and crossed and x_may_be_northing(crs):
            raise CrsError(
                tr(
                    f"In {source_name(frame)} either of '{pair.x}' and '{pair.y}' could be the "
                    f"easting in {describe_crs(crs)}. Name the easting with --x and the northing "
                    "with --y.",
                    f"En {source_name(frame)} tanto '{pair.x}' como '{pair.y}' podrían ser el este "
                    f"en {describe_crs(crs)}. Indique el este con --x y el norte con --y.",
                )
            )
        if straight or crossed:
            return not straight
    return False


def check_placement(frame: pd.DataFrame, crs: CRS, x: Floats, y: Floats, planar: bool) -> Bools:
    """Refuse coordinates that are not in the CRS. Return the few rows that cannot be.

    With ``planar``, the work needs distances only, so a layer far from the CRS's area passes
    with a warning.
    """
    usable = np.isfinite(x + y)
    if not usable.any():
        name = source_name(frame)
        raise InputError(
            tr(f"No row of {name} has coordinates.", f"Ninguna fila de {name} tiene coordenadas.")
        )
    box = np.meshgrid([x[usable].min(), x[usable].max()], [y[usable].min(), y[usable].max()])
    in_degrees = (
        horizontal(crs).is_projected and np.abs(box).max() <= 360 and _has_pair(frame, DEGREES)
    )
    if not in_degrees and fits(crs, box[0].ravel(), box[1].ravel(), _MARGIN).all():
        return np.zeros(len(x), bool)
    _check_zones(frame, crs, x, y)
    lost = usable & ~fits(crs, x, y, _MARGIN)
    shown = np.rec.fromarrays([x, y])
    if not in_degrees and 2 * lost.sum() < usable.sum():
        cause = tr(
            f"they lie far outside the area of {describe_crs(crs)}",
            f"quedan muy fuera del área de {describe_crs(crs)}",
        )
        warn_unusable(frame, lost, cause, shown)
        return lost
    rows = name_rows(frame, np.arange(len(x)) == np.argmax(lost | in_degrees), shown)
    problem = tr(
        f"The coordinates of {source_name(frame)} lie far outside the area of "
        f"{describe_crs(crs)}: {rows}. ",
        f"Las coordenadas de {source_name(frame)} quedan muy fuera del área de "
        f"{describe_crs(crs)}: {rows}. ",
    )
    if _share(crs, y, x, _MARGIN) > 0.5:
        raise CrsError(
            problem
            + tr(
                "They fit if exchanged: --x names the easting or longitude, --y the other.",
                "Encajan si se intercambian: --x indica el este o la longitud, --y la otra.",
            )
        )
    problem += tr("Check --crs, --x and --y.", "Revise --crs, --x e --y.")
    if in_degrees or not planar or horizontal(crs).is_geographic:
        raise CrsError(problem)
    warn(problem)
    return np.zeros(len(x), bool)


def _check_zones(frame: pd.DataFrame, crs: CRS, x: Floats, y: Floats) -> None:
    """Refuse eastings that carry the number of another Gauss-Krüger zone."""
    zone = zone_prefix(crs)
    if zone is None or _share(crs, y, x, _NEAR) > 0.5 > _share(crs, x, y, _NEAR):
        return
    own = np.floor(x / 1e6)
    foreign = (own != zone) & (own > 0) & (np.abs(own - zone) < 7)
    foreign &= fits(crs, x + (zone - own) * 1e6, y, _NEAR) & ~fits(crs, y, x, _NEAR)
    if foreign.any():
        zones = ", ".join(f"{number:.0f}" for number in np.unique(own[foreign]))
        rows = name_rows(frame, foreign, x)
        raise CrsError(
            tr(
                f"{describe_crs(crs)} is zone {zone}, but {foreign.sum()} of {len(x)} eastings of "
                f"{source_name(frame)} are in zone {zones}: {rows}. Give each zone its own --crs.",
                f"{describe_crs(crs)} es la faja {zone}, pero {foreign.sum()} de {len(x)} estes de "
                f"{source_name(frame)} son de la faja {zones}: {rows}. Indique el --crs de cada "
                "faja.",
            )
        )
