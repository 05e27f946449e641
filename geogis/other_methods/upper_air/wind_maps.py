"""Winds on a mesh. East and north turn from place to place, so they are gridded on a map's axes."""

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.crs.coordinate_operation import PolarStereographicBConversion

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import silenced
from geogis.mapping.gridding.grid import grid_and_error
from geogis.spatial.crs import parse_crs, to_degrees
from geogis.spatial.grid import Grid
from geogis.spatial.local_plane import local_crs
from geogis.spatial.operation import from_geodetic, horizon_axes
from geogis.spatial.pipelines import geodetic_base
from geogis.spatial.points import make_points
from geogis.spatial.sphere import to_places, to_vectors
from geogis.spatial.zones import projected

_LOCAL_REACH = 15.0  # degrees from the middle
_MOST_TIMES = 500
_WIND = ["longitude", "latitude", "u", "v"]


def wind_plane(crs: CRS, longitude: Floats, latitude: Floats) -> CRS:
    """A local projection, or the polar stereographic one of weather charts. Both are conformal."""
    places = to_vectors(longitude, latitude)
    middle = places.mean(axis=0)
    if (places @ middle).min() > np.cos(np.radians(_LOCAL_REACH)) * np.linalg.norm(middle):
        return local_crs(crs, *from_geodetic(crs, longitude, latitude)[:2])
    side = 1 if middle[2] > 0 else -1
    if (side * latitude).min() < -30:
        raise InputError(
            tr(
                "The tracks cover both hemispheres. Map each by itself.",
                "Las trayectorias abarcan ambos hemisferios. Procese cada uno por separado.",
            )
        )
    name = f"Polar stereographic {60 * side}"
    return projected(geodetic_base(crs), PolarStereographicBConversion(60 * side), name)


def _turn(plane: CRS, longitude: Floats, latitude: Floats) -> np.ndarray:
    """The factor that takes u + iv to the map's x + iy."""
    south = np.clip(latitude, -89.999, 89.998)
    (x0, y0, _), (x1, y1, _) = (from_geodetic(plane, longitude, south + up) for up in (0, 1e-4))
    return np.exp(1j * np.arctan2(x0 - x1, y1 - y0))


def wind_grids(winds: pd.DataFrame, plane: CRS, spacing: float | None) -> dict[str, Grid]:
    """``u``, ``v`` and the standard error of the vector, ``sd``."""
    longitude, latitude, u, v = winds[_WIND].to_numpy().T
    wind = (u + 1j * v) * _turn(plane, longitude, latitude)
    # As a bare plane: the gridder would refuse a hemisphere for its scale, which does no harm here.
    points = make_points(*from_geodetic(plane, longitude, latitude)[:2], parse_crs("local"))
    layer = gpd.GeoDataFrame({"along_x": wind.real, "along_y": wind.imag}, geometry=points)
    with silenced():
        (x, x_sd), (y, y_sd) = (
            grid_and_error(layer, name, method="kriging", spacing=spacing, unit="m/s")
            for name in ("along_x", "along_y")
        )
    nodes = to_degrees(plane, *(axis.ravel() for axis in np.meshgrid(x.x, x.y)))
    wind = (x.values + 1j * y.values) / _turn(plane, *nodes).reshape(x.shape)
    values = {"u": wind.real, "v": wind.imag}
    if x_sd is not None and y_sd is not None:
        values["sd"] = np.hypot(x_sd.values, y_sd.values)
    record = {"method": "kriging", "spacing": x.spacing[0], "winds_used": len(winds)}
    return {name: Grid(own, x.transform, plane, "m/s", record) for name, own in values.items()}


def at_set_times(segments: pd.DataFrame, interval: float) -> pd.DataFrame:
    """Each balloon's place and wind at the multiples of ``interval``.

    ``segments`` are the sound ones, with ``begin`` and ``finish`` in seconds. No gap is bridged.
    """
    first, last = segments["begin"].min(), segments["finish"].max()
    if (last - first) / interval > _MOST_TIMES:
        raise InputError(
            tr(
                f"--interval is in seconds: {interval:g} would make over {_MOST_TIMES} maps.",
                f"--interval va en segundos: {interval:g} daría más de {_MOST_TIMES} mapas.",
            )
        )
    times = interval * np.arange(np.ceil(first / interval), last // interval + 1)
    parts = []
    for track, own in segments.groupby("track", sort=False):
        begin, finish = own["begin"].to_numpy(), own["finish"].to_numpy()
        # A few rejected seconds between two segments are no gap.
        breaks = begin[1:] - finish[:-1] > np.median(finish - begin) / 2
        for run in np.split(np.arange(len(own)), np.flatnonzero(breaks) + 1):
            now = times[(times >= begin[run[0]]) & (times <= finish[run[-1]])]
            rows, middle = own.iloc[run], (begin[run] + finish[run]) / 2
            ends = [to_vectors(rows[f"longitude_{n}"], rows[f"latitude_{n}"]) for n in (0, 1)]
            path, when = np.vstack([ends[0], ends[1][-1:]]), np.append(begin[run], finish[run[-1]])
            longitude, latitude = to_places(
                np.column_stack([np.interp(now, when, a) for a in path.T])
            )
            # As vectors in space, which have no jump where a track passes a pole.
            axes = horizon_axes(rows["longitude"], rows["latitude"])[:, :2]
            wind = np.einsum("si,sij->js", rows[["u", "v"]].to_numpy(), axes)
            wind = np.column_stack([np.interp(now, middle, part) for part in wind])
            u, v = np.einsum("sj,sij->is", wind, horizon_axes(longitude, latitude)[:, :2])
            columns = dict(zip(_WIND, (longitude, latitude, u, v), strict=True))
            parts.append(pd.DataFrame({"track": track, "seconds": now, **columns}))
    return pd.concat(parts, ignore_index=True)
