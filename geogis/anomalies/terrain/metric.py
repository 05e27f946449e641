"""True distances on a DEM's lattice, as a quadratic about each station."""

import numpy as np

from geogis.anomalies.terrain.elevation import Placed, apply
from geogis.core.arrays import Floats
from geogis.core.constants import EARTH_RADIUS
from geogis.core.crs import horizontal, metres_per_unit, to_degrees
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.placement import degrees_outside
from geogis.core.scale import is_plane

_STEP = 2000.0  # m, of the differences
_BATCH = 50_000
_STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)], float)
_MOST_BEND = 0.25  # the second-order terms at the rim, against the first-order ones
_FAR_OUTSIDE = 3.0  # degrees


def lattice_metric(
    dem: Placed, column: Floats, row: Floats, radius: float, flat_earth: bool
) -> dict[str, Floats]:
    """The coefficients ``xu`` to ``yvv`` of :class:`Site` for each station."""
    if _is_own_plane(dem, column, row, flat_earth):
        t, factor = dem.dem.transform, metres_per_unit(dem.crs)
        terms = np.zeros((5, 2, len(row)))
        terms[:2] = factor * np.array([[t.a, t.d], [t.b, t.e]])[..., None]
    else:
        batches = [slice(start, start + _BATCH) for start in range(0, len(row), _BATCH)]
        terms = np.concatenate([_on_ellipsoid(dem, column[b], row[b]) for b in batches], axis=2)
    along = terms[0] / np.sqrt((terms[0] ** 2).sum(0))
    down = terms[1] - along * (terms[1] * along).sum(0)
    down /= np.sqrt((down**2).sum(0))
    names = ("u", "v", "uu", "uv", "vv")
    metric = {
        axis + name: (term * direction).sum(0)
        for axis, direction in (("x", along), ("y", down))
        for name, term in zip(names, terms, strict=True)
        if axis + name != "yu"
    }
    _check_bend(dem, metric, radius)
    return metric


def _is_own_plane(dem: Placed, column: Floats, row: Floats, flat_earth: bool) -> bool:
    """Whether the map's metres are used as they are, with no scale factor."""
    x, y = apply(dem.dem.transform, column, row)
    if not is_plane(dem.crs, x, y):
        return False
    if flat_earth or not horizontal(dem.crs).is_projected:
        return True
    # Made-up coordinates under a borrowed CRS have no ground to be true to.
    middle = np.median(x, keepdims=True), np.median(y, keepdims=True)
    return bool(degrees_outside(dem.crs, *middle)[0] > _FAR_OUTSIDE)


def _on_ellipsoid(dem: Placed, column: Floats, row: Floats) -> Floats:
    """Terms, axes, stations: central differences of geocentric position, on the tangent plane."""
    step = _STEP / dem.cell
    x, y = apply(dem.dem.transform, column + step * _STENCIL[:, :1], row + step * _STENCIL[:, 1:])
    longitude, latitude = np.radians(to_degrees(dem.crs, x, y))
    geod = horizontal(dem.crs).get_geod()
    assert geod is not None
    sin, cos, turn = np.sin(latitude), np.cos(latitude), longitude - longitude[0]
    normal = geod.a / np.sqrt(1 - geod.es * sin**2)
    east = normal * cos * np.sin(turn)
    north = normal * ((1 - geod.es) * sin * cos[0] - cos * np.cos(turn) * sin[0])
    here, right, left, below, above, after, before = np.stack([east, north], axis=1)
    uu, vv = (right + left) / 2 - here, (below + above) / 2 - here
    uv = (after + before) / 2 - here - uu - vv
    first = np.stack([right - left, below - above]) / (2 * step)
    return np.concatenate([first, np.stack([uu, uv, vv]) / step**2])


def _check_bend(dem: Placed, metric: dict[str, Floats], radius: float) -> None:
    bend = np.abs(metric["xuv"]) * radius / (metric["xu"] * metric["yv"])
    if not (bend < _MOST_BEND).all():
        most = _MOST_BEND / np.nanmax([*bend, radius / EARTH_RADIUS]) * radius
        raise CrsError(
            tr(
                f"So near the pole, the cells of {dem.dem.name} change shape too fast for a radius "
                f"above {most / 1000:.0f} km. Put the DEM in a polar projection with 'geogis "
                "transform'.",
                f"Tan cerca del polo, las celdas de {dem.dem.name} cambian de forma demasiado para "
                f"un radio de más de {most / 1000:.0f} km. Pase el MDE a una proyección polar con "
                "'geogis transform'.",
            )
        )
