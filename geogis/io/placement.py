"""Check a table's coordinates against its CRS, and bring rows of other zones into it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer

from geogis.core.arrays import Bools, Floats
from geogis.core.crs import describe_crs, horizontal
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.core.names import matches
from geogis.core.placement import degrees_outside, fits, zone_prefix, zone_system
from geogis.core.rows import name_rows, source_name, warn_unusable
from geogis.core.zones import zone_crs

# Surveys run past their zone's edge, but not by this many degrees.
MARGIN = 12.0
NEAR = 1.0
_SAMPLE = 2000
_RADII = (6.2e6, 6.6e6)


class Leeway(NamedTuple):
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
    frame: pd.DataFrame, crs: CRS, x: Floats, y: Floats, leeway: Leeway
) -> tuple[Floats, Floats]:
    """The coordinates, NaN in the few rows that cannot be in the CRS. Refuses if most cannot."""
    usable = np.isfinite(x + y)
    require_some(frame, usable)
    box = np.meshgrid([x[usable].min(), x[usable].max()], [y[usable].min(), y[usable].max()])
    small = horizontal(crs).is_projected and np.abs(box).max() <= 360
    if small and all(matches(frame.columns, role) for role in ("longitude", "latitude")):
        raise CrsError(_far(frame, crs, x, y, usable) + _advice())
    if fits(crs, box[0].ravel(), box[1].ravel(), MARGIN).all():
        return x, y
    in_zone = np.floor(x / 1e6) == zone_prefix(crs)
    x, y, moved = _one_zone(frame, crs, x, y, leeway.mixed_zones)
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
    if leeway.anywhere and not small and (zone_prefix(crs) is None or in_zone.any()):
        lost = far & np.isinf(degrees_outside(crs, x, y))
    if 2 * lost.sum() >= usable.sum():
        if not leeway.planar or horizontal(crs).is_geographic:
            raise CrsError(_far(frame, crs, x, y, far) + _advice())
        lost = np.zeros(len(x), bool)
    if (kept := far & ~lost).any():
        warn(_far(frame, crs, x, y, kept) + _advice())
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
        change = Transformer.from_crs(other, plane, always_xy=True)
        x[rows], y[rows] = change.transform(x[rows], y[rows])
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
