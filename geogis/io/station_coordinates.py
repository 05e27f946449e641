"""Find a table's coordinate columns, tell easting from northing, and check them against the CRS."""

import re
from itertools import pairwise
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Bools, Floats
from geogis.core.effects import needs
from geogis.core.errors import CrsError, InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.spatial.area_of_use import (
    degrees_outside,
    fits,
    x_may_be_northing,
    zone_prefix,
    zone_system,
)
from geogis.spatial.crs import describe_crs, horizontal, metres_per_unit
from geogis.spatial.local_plane import project
from geogis.spatial.zones import zone_crs
from geogis.tables.angles import PACKED, angles, in_hemisphere, looks_packed, unpack
from geogis.tables.columns import find_column, list_columns, named_column, numbers
from geogis.tables.coordinates import DEGREES, METRES, UNNAMED, has_pair
from geogis.tables.headers import matches, plain, split_unit
from geogis.tables.options import Hemisphere, Packing
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import LENGTH_UNITS

# Surveys run past their zone's edge, but not by this many degrees.
MARGIN = 12.0
NEAR = 1.0
_SAMPLE = 2000
_RADII = (6.2e6, 6.6e6)


class AreaCheck(NamedTuple):
    """What the caller lets pass."""

    planar: bool = False  # Only distances matter, so the whole layer may be anywhere.
    anywhere: bool = False  # Every place that exists is kept, in the CRS's area or not.
    mixed_zones: bool = False


def share(crs: CRS, x: Floats, y: Floats, margin: float) -> float:
    """The fraction of the points that fit the CRS."""
    usable = np.flatnonzero(np.isfinite(x + y))
    some = usable[:: 1 + len(usable) // _SAMPLE]
    return float(fits(crs, x[some], y[some], margin).mean()) if len(some) else 0.0


def require_some(frame: pd.DataFrame, usable: Bools) -> None:
    if not usable.any():
        name = source_name(frame)
        raise InputError(
            tr(f"No row of {name} has coordinates.", f"Ninguna fila de {name} tiene coordenadas.")
        )


def placed(
    frame: pd.DataFrame, crs: CRS, x: Floats, y: Floats, area_check: AreaCheck
) -> tuple[Floats, Floats]:
    """The coordinates, NaN in the few rows that cannot be in the CRS. Refuses if most cannot."""
    usable = np.isfinite(x + y)
    require_some(frame, usable)
    box = np.meshgrid([x[usable].min(), x[usable].max()], [y[usable].min(), y[usable].max()])
    small = horizontal(crs).is_projected and np.abs(box).max() <= 360
    if small and all(matches(frame.columns, role) for role in ("longitude", "latitude")):
        raise CrsError(_far(frame, crs, x, y, usable) + _advice())
    all_fit = fits(crs, box[0].ravel(), box[1].ravel(), MARGIN).all()
    reason = Text("no easting is of another zone", "ningún este es de otra faja")
    needs(not all_fit and zone_prefix(crs), reason, mixed_zones=area_check.mixed_zones)
    if all_fit:
        return x, y
    in_zone = np.floor(x / 1e6) == zone_prefix(crs)
    x, y, moved = _one_zone(frame, crs, x, y, area_check.mixed_zones)
    far = usable & ~moved & ~fits(crs, x, y, MARGIN)
    most = 2 * far.sum() >= usable.sum()
    if most and share(crs, y, x, MARGIN) > 0.5:
        raise CrsError(
            _far(frame, crs, x, y, far)
            + tr(
                "They fit if exchanged: --x names the easting or longitude, --y the other.",
                "Encajan si se intercambian: --x indica el este o la longitud, --y la otra.",
            )
        )
    lost = far
    if area_check.anywhere and not small and (zone_prefix(crs) is None or in_zone.any()):
        lost = far & np.isinf(degrees_outside(crs, x, y))
    if 2 * lost.sum() >= usable.sum():
        if not area_check.planar or horizontal(crs).is_geographic:
            raise CrsError(_far(frame, crs, x, y, far) + (_angle_advice(crs, x, y) or _advice()))
        lost = np.zeros(len(x), bool)
    if (kept := far & ~lost).any():
        warn(_far(frame, crs, x, y, kept) + (_angle_advice(crs, x, y) or _advice()))
    cause = tr(
        f"they lie far outside the area of {describe_crs(crs)}",
        f"quedan muy fuera del área de {describe_crs(crs)}",
    )
    warn_unusable(frame, lost, cause, _pairs(x, y))
    return np.where(lost, np.nan, x), np.where(lost, np.nan, y)


def _pairs(x: Floats, y: Floats) -> np.ndarray:
    return np.rec.fromarrays([x, y])


def _far(frame: pd.DataFrame, crs: CRS, x: Floats, y: Floats, which: Bools) -> str:
    rows = name_rows(frame, which, _pairs(x, y))
    return tr(
        f"Coordinates of {source_name(frame)} lie far outside the area of {describe_crs(crs)}: "
        f"{rows}. ",
        f"Hay coordenadas de {source_name(frame)} muy fuera del área de {describe_crs(crs)}: "
        f"{rows}. ",
    )


def _advice() -> str:
    return tr("Check --crs, --x and --y.", "Revise --crs, --x e --y.")


def _angle_advice(crs: CRS, x: Floats, y: Floats) -> str:
    """The options under which the angles would fit: a packed form, a hemisphere, or both."""
    if not horizontal(crs).is_geographic:
        return ""
    packed = bool(np.nanmedian(np.abs(y)) > 1000)
    x, y = (unpack(axis / PACKED["ddmmss"]) if packed else axis for axis in (x, y))
    fitting = [
        side for side in get_args(Hemisphere) if share(crs, *in_hemisphere(x, y, side), NEAR) > 0.5
    ]
    if not fitting:
        return ""
    words = ["--angles ddmmss"] * packed
    if share(crs, x, y, NEAR) <= 0.5:
        words.append(f"--hemisphere {fitting[0]}")
    ending = tr(
        " If the angles are west or south and have no sign, add --hemisphere.",
        " Si los ángulos son oeste o sur y no llevan signo, agregue --hemisphere.",
    )
    unsure = len(fitting) > 1 and not np.signbit([x, y]).any()
    given = ", ".join(words)
    return tr(f"They fit with {given}.", f"Encajan con {given}.") + ending * unsure if words else ""


def as_if_in_zone(crs: CRS, x: Floats) -> Floats:
    """Eastings with the CRS's zone number in place of a neighbouring zone's."""
    zone, own = zone_prefix(crs), np.floor(x / 1e6)
    if zone is None:
        return x
    return np.where((own > 0) & (np.abs(own - zone) < 7), x + (zone - own) * 1e6, x)


def _one_zone(
    frame: pd.DataFrame, crs: CRS, x: Floats, y: Floats, allowed: bool
) -> tuple[Floats, Floats, Bools]:
    """Convert the rows whose eastings carry another zone's number, or refuse them."""
    zone, system, own = zone_prefix(crs), zone_system(crs), np.floor(x / 1e6)
    if zone is None or share(crs, y, x, NEAR) > 0.5 > share(crs, x, y, NEAR):
        return x, y, np.zeros(len(x), bool)
    foreign = (own != zone) & fits(crs, as_if_in_zone(crs, x), y, MARGIN)
    foreign &= np.abs(x % 1e6 - 5e5) < (system.width if system else 3) * 8e4
    # A row that fits the other way round is more likely exchanged.
    foreign &= ~fits(crs, y, x, NEAR) | (allowed & fits(crs, as_if_in_zone(crs, x), y, NEAR))
    if not foreign.any():
        return x, y, foreign
    zones, name = [int(number) for number in np.unique(own[foreign])], source_name(frame)
    problem = tr(
        f"{describe_crs(crs)} is zone {zone}, but {foreign.sum()} of {len(x)} eastings of {name} "
        f"are in zone {listing(zones)}: {name_rows(frame, foreign, x)}. ",
        f"{describe_crs(crs)} es la faja {zone}, pero {foreign.sum()} de {len(x)} estes de {name} "
        f"son de la faja {listing(zones)}: {name_rows(frame, foreign, x)}. ",
    )
    plane = horizontal(crs)
    if system is None or plane.geodetic_crs is None:
        raise CrsError(problem + tr("Give each its own --crs.", "Indique el --crs de cada una."))
    if not allowed:
        raise CrsError(
            problem
            + tr(
                "Check --crs, or give --mixed-zones to read each row in its own zone.",
                "Revise --crs, o use --mixed-zones para leer cada fila en su propia faja.",
            )
        )
    note(problem + tr(f"They are converted to zone {zone}.", f"Se pasan a la faja {zone}."))
    x, y = x.copy(), y.copy()
    for number in zones:
        rows, other = foreign & (own == number), zone_crs(plane.geodetic_crs, system, number)
        x[rows], y[rows] = project(other, plane, x[rows], y[rows])
    return x, y, foreign


def on_earth(frame: pd.DataFrame, points: Floats) -> Floats:
    """Geocentric rows, NaN in the few that are far from the Earth's surface."""
    radius = np.linalg.norm(points, axis=1)
    usable = np.isfinite(radius)
    require_some(frame, usable)
    lost = usable & ((radius < _RADII[0]) | (radius > _RADII[1]))
    if 2 * lost.sum() >= usable.sum():
        name, middle = source_name(frame), np.median(radius[lost])
        raise CrsError(
            tr(
                f"The points of {name} are {middle:.6g} from the Earth's centre, so they are not "
                "geocentric X, Y, Z in metres. Check --crs and the columns.",
                f"Los puntos de {name} están a {middle:.6g} del centro de la Tierra, así que no "
                "son X, Y, Z geocéntricas en metros. Revise --crs y las columnas.",
            )
        )
    cause = tr("they are far from the Earth's surface", "están lejos de la superficie terrestre")
    warn_unusable(frame, lost, cause)
    return np.where((lost | ~usable)[:, None], np.nan, points)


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
    is_text = frame[columns[0]].dtype.kind == "O" and not _are_angles(frame[columns[0]])
    if len(columns) == 3:
        return (columns[0], columns[1:]) if counts or is_text else (None, columns)
    if len(columns) == 2:
        return None, columns
    whole = [frame[name].dtype.kind in "iu" for name in columns[:2]]
    # Whole metres come in pairs; a station's number stands alone.
    is_number = whole[0] and (first.abs().max() < 1e5 or not whole[1])
    return (columns[0], columns[1:]) if is_text or is_number else (None, [])


def _are_angles(cells: pd.Series) -> bool:
    return bool(cells.astype(str).str.contains("[°º]").mean() > 0.5)


def _likely_columns(frame: pd.DataFrame, crs: CRS) -> str:
    """For a table with no header: the neighbouring columns that fit the CRS."""
    values = {
        str(name): pd.to_numeric(frame[name], errors="coerce").to_numpy(float)
        for name in frame.columns[:6]
        if name != "station"
    }
    fitting = [
        f"--x {x} --y {y}"
        for pair in pairwise(values)
        for x, y in (pair, pair[::-1])
        if share(crs, values[x], values[y], NEAR) > 0.5
    ]
    likely = tr(", or ", ", o ").join(fitting[:2])
    if not (likely and is_headerless(frame)):
        return ""
    return tr(f"It has no header; likely: {likely}. ", f"No tiene encabezado; quizá: {likely}. ")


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
        + _likely_columns(frame, crs)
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
    frame: pd.DataFrame,
    pair: Pair,
    crs: CRS,
    packed: Packing | None = None,
    hemisphere: Hemisphere | None = None,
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
    hemisphere = hemisphere if geographic else None
    if pair.order_known:
        return _signed(x, y, hemisphere)
    if _exchanged(frame, pair, crs, *(in_hemisphere(x, y, hemisphere) if hemisphere else (x, y))):
        x, y, pair = y, x, Pair(pair.y, pair.x, False)
    roles = tr("longitude latitude", "longitud latitud")
    east, north = (roles if geographic else tr("easting northing", "este norte")).split()
    note(
        tr(
            f"Column '{pair.x}' is read as the {east} and '{pair.y}' as the {north}.",
            f"La columna '{pair.x}' se lee como {east} y '{pair.y}' como {north}.",
        )
    )
    return _signed(x, y, hemisphere)


def _signed(x: Floats, y: Floats, hemisphere: Hemisphere | None) -> tuple[Floats, Floats]:
    if hemisphere is None:
        return x, y
    east, north = in_hemisphere(x, y, hemisphere)
    reason = Text("the angles have their signs already", "los ángulos ya tienen su signo")
    needs((east < x).any() or (north < y).any(), reason, hemisphere=hemisphere)
    return east, north


def _by_letters(frame: pd.DataFrame, pair: Pair) -> Pair | None:
    """The order, where the cells carry their hemisphere."""
    for x, y in (pair[:2], pair[1::-1]):
        if frame[x].dtype.kind == "O" and frame[x].astype(str).str.contains("[WOEL]").any():
            return Pair(x, y, True)
    return None


def _check_packing(frame: pd.DataFrame, values: Floats, packed: Packing | None) -> None:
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
