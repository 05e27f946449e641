"""Find a table's coordinate columns, and tell easting from northing."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.angles import angles, looks_packed
from geogis.core.arrays import Floats
from geogis.core.columns import LENGTH_UNITS, find_column, list_columns, named_column, numbers
from geogis.core.coordinate_columns import DEGREES, METRES, UNNAMED, has_pair
from geogis.core.crs import describe_crs, horizontal, metres_per_unit
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.names import matches, plain, split_unit
from geogis.core.placement import x_may_be_northing
from geogis.core.rows import name_rows, source_name
from geogis.io.placement import MARGIN, NEAR, as_if_in_zone, share


class Pair(NamedTuple):
    x: str
    y: str
    order_known: bool


def has_coordinates(frame: pd.DataFrame) -> bool:
    return any(has_pair(frame, roles) for roles in (DEGREES, METRES, UNNAMED))


def is_headerless(frame: pd.DataFrame) -> bool:
    return all(re.fullmatch(r"column_\d+|station", str(name)) for name in frame.columns)


def bare_columns(frame: pd.DataFrame) -> tuple[str | None, list[str]]:
    """The names and the values of a table with no header: an optional name, then 2 or 3 numbers."""
    columns = [str(name) for name in frame.columns if name != "station"]
    if not is_headerless(frame) or not 2 <= len(columns) <= 4:
        return None, []
    first = pd.to_numeric(frame[columns[0]], errors="coerce")
    counts = frame[columns[0]].dtype.kind in "iu" and first.is_unique and first.abs().max() < 1e5
    if len(columns) == 4 or (len(columns) == 3 and (counts or frame[columns[0]].dtype.kind == "O")):
        return columns[0], columns[1:]
    return None, columns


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
    for roles in (UNNAMED,) if horizontal(crs).is_geocentric else (own, UNNAMED, other):
        if has_pair(frame, roles):
            found = [find_column(frame, r, option=o) for r, o in zip(roles, "xy", strict=True)]
            return Pair(str(found[0]), str(found[1]), roles != UNNAMED)
    if bare := bare_columns(frame)[1]:
        return Pair(bare[0], bare[1], False)
    raise InputError(
        tr(
            f"No coordinate columns were found in {source_name(frame)}. Name them with --x "
            "(easting or longitude) and --y. ",
            f"No se encontraron columnas de coordenadas en {source_name(frame)}. Indíquelas con "
            "--x (este o longitud) e --y. ",
        )
        + list_columns(frame)
    )


def check_twins(frame: pd.DataFrame, pair: Pair, x: Floats, y: Floats) -> None:
    """A table that geogis wrote has its own pair beside the user's, who may correct only theirs."""
    rest = [name for name in frame.columns if name not in pair[:2]]
    for roles in (DEGREES, METRES, UNNAMED):
        twins = [name for role in roles for name in matches(rest, role)[:1]]
        if len(twins) < 2:
            continue
        a, b = (pd.to_numeric(frame[name], errors="coerce").astype(float) for name in twins)
        same = np.isclose([a, b], [x, y], 1e-10).all(0) | np.isclose([b, a], [x, y], 1e-10).all(0)
        differ = ~same & np.isfinite(np.asarray(a + b))
        if differ.any() and same.sum() >= differ.sum():
            rows, ours, theirs = name_rows(frame, differ), ", ".join(pair[:2]), ", ".join(twins)
            warn(
                tr(
                    f"{ours} are read, and {theirs} say otherwise in {rows}. Correct both pairs, "
                    "or choose one with --x and --y.",
                    f"Se leen {ours}, y {theirs} dicen otra cosa en {rows}. Corrija ambos pares, "
                    "o elija uno con --x e --y.",
                )
            )


def find_z(frame: pd.DataFrame, z: str | None) -> str:
    """The column of geocentric Z."""
    if z is not None:
        return named_column(frame, z, "z")
    named = [str(c) for c in frame.columns if plain(split_unit(c)[0]) in ("z", "point z", "zcoord")]
    found = named or bare_columns(frame)[1][2:]
    if len(found) != 1:
        raise InputError(
            tr(
                f"A geocentric CRS needs X, Y and Z. Name the Z of {source_name(frame)} with --z. ",
                f"Un SRC geocéntrico necesita X, Y y Z. Indique la Z de {source_name(frame)} con "
                "--z. ",
            )
            + list_columns(frame)
        )
    return found[0]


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


def coordinates(
    frame: pd.DataFrame, pair: Pair, crs: CRS, packed: str | None = None
) -> tuple[Floats, Floats]:
    """Easting and northing, or longitude and latitude, in the CRS's unit."""
    geographic = horizontal(crs).is_geographic
    if geographic and not pair.order_known and (lettered := _by_letters(frame, pair)):
        pair = lettered
    if geographic:
        x, y = (
            angles(frame, column, sides=sides if pair.order_known else "", packed=packed)
            for column, sides in ((pair.x, "EWOL"), (pair.y, "NS"))
        )
        _check_packing(frame, np.concatenate([x, y]), packed)
    else:
        x, y = lengths(frame, pair.x, crs), lengths(frame, pair.y, crs)
    if pair.order_known:
        return x, y
    if _exchanged(frame, pair, crs, x, y):
        x, y, pair = y, x, Pair(pair.y, pair.x, False)
    roles = tr("longitude latitude", "longitud latitud")
    east, north = (roles if geographic else tr("easting northing", "este norte")).split()
    note(
        tr(
            f"Column '{pair.x}' is read as the {east} and '{pair.y}' as the {north}.",
            f"La columna '{pair.x}' se lee como {east} y '{pair.y}' como {north}.",
        )
    )
    return x, y


def _by_letters(frame: pd.DataFrame, pair: Pair) -> Pair | None:
    """The order, where the cells carry their hemisphere."""
    for x, y in (pair[:2], pair[1::-1]):
        if frame[x].dtype.kind == "O" and frame[x].astype(str).str.contains("[WOEL]").any():
            return Pair(x, y, True)
    return None


def _check_packing(frame: pd.DataFrame, values: Floats, packed: str | None) -> None:
    if packed is None and looks_packed(values):
        warn(
            tr(
                f"The angles of {source_name(frame)} are read as decimal degrees, but every one "
                "could be packed DD.MMSS. If they are, give --angles dd.mmss.",
                f"Los ángulos de {source_name(frame)} se leen como grados decimales, pero todos "
                "podrían ser GG.MMSS. Si lo son, use --angles dd.mmss.",
            )
        )


def lengths(frame: pd.DataFrame, column: str, crs: CRS) -> Floats:
    """A column in the CRS's unit, from the unit in its header."""
    unit, values = split_unit(column)[1], numbers(frame, column)
    # A header's "ft" on a CRS in survey feet means those feet.
    ratio = LENGTH_UNITS[unit] / metres_per_unit(crs) if unit in LENGTH_UNITS else 1.0
    return values if abs(ratio - 1) < 1e-4 else values * ratio


def _exchanged(frame: pd.DataFrame, pair: Pair, crs: CRS, x: Floats, y: Floats) -> bool:
    """Whether X is the northing. The CRS's area decides; where it cannot, the user must."""
    zoned = as_if_in_zone(crs, x), as_if_in_zone(crs, y)
    for margin, (as_x, as_y) in ((NEAR, (x, y)), (MARGIN, (x, y)), (NEAR, zoned)):
        straight, crossed = share(crs, as_x, y, margin) > 0.5, share(crs, as_y, x, margin) > 0.5
        if straight and crossed and (x_may_be_northing(crs) or _is_silent(frame, crs)):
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


def _is_silent(frame: pd.DataFrame, crs: CRS) -> bool:
    """Without a header, latitude comes first as often as longitude."""
    return is_headerless(frame) and horizontal(crs).is_geographic
