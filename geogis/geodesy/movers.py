"""One coordinate operation, ready to be applied."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.enums import TransformDirection
from pyproj.exceptions import ProjError

from geogis.core.arrays import Floats
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.geodesy.pipelines import degree_steps, geocentric_steps, join_steps, reverse_steps

Box = tuple[float, float, float, float]
Triple = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class Mover:
    """A named way from one CRS to another, the same for every point.

    x is the easting or longitude. A point that has no answer becomes NaN. It holds only text and
    numbers, so it can be pickled and used from several threads.
    """

    name: str
    pipeline: str
    codes: tuple[str, ...] = ()
    accuracy: float | None = None  # m
    area: str = ""
    boxes: tuple[Box, ...] = ()  # of each step: west, south, east, north, in degrees
    regions: tuple[str, ...] = ()  # the area of each step
    missing_grids: tuple[str, ...] = ()

    def forward(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return self.forward_3d(x, y, 0.0)[:2]

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return self.inverse_3d(x, y, 0.0)[:2]

    def forward_3d(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        """``z`` is the ellipsoidal height, or Z in a geocentric CRS."""
        return run_pipeline(self.pipeline, x, y, z)

    def inverse_3d(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        return run_pipeline(self.pipeline, x, y, z, TransformDirection.INVERSE)

    @property
    def record(self) -> dict[str, Any]:
        """What an output stores about the operation."""
        return {
            "operation": self.name,
            "operation_code": ",".join(self.codes),
            "operation_accuracy": self.accuracy,
            "operation_area": self.area,
            "operation_pipeline": self.pipeline,
        }

    def __str__(self) -> str:
        facts = [",".join(self.codes)] if self.codes else []
        if self.accuracy is None:
            facts.append(tr("accuracy not stated", "exactitud no declarada"))
        elif self.accuracy:
            facts.append(tr(f"accuracy {self.accuracy:g} m", f"exactitud {self.accuracy:g} m"))
        if self.area:
            facts.append(self.area if len(self.area) <= 90 else self.area[:89] + "…")
        return self.name + (f" [{'; '.join(facts)}]" if facts else "")


@lru_cache(maxsize=64)
def transformer(pipeline: str) -> Transformer:
    try:
        return Transformer.from_pipeline(pipeline)
    except ProjError as error:
        raise CrsError(
            tr(
                f"PROJ cannot run this operation: {error}. Check --operation and its grid files.",
                f"PROJ no puede ejecutar la operación: {error}. Revise --operation y sus grillas.",
            )
        ) from None


def run_pipeline(
    pipeline: str,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    direction: TransformDirection = TransformDirection.FORWARD,
) -> Triple:
    given = np.broadcast_arrays(*(np.asarray(axis, float) for axis in (x, y, z)))
    moved = np.array([axis.ravel() for axis in given])
    if moved.size:
        # One point goes as plain numbers: pyproj would read an array of one as a scalar anyway.
        x, y, z = moved[:, 0].tolist() if moved.shape[1] == 1 else moved
        result = transformer(pipeline).transform(x, y, z, direction=direction, inplace=True)
        moved = np.reshape(result, moved.shape)
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    east, north, up = moved.reshape(3, *given[0].shape)
    return east, north, up


def to_geodetic(crs: CRS, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> Triple:
    """Longitude from Greenwich, latitude and ellipsoidal height, on the CRS's own datum."""
    return run_pipeline(join_steps(degree_steps(crs)), x, y, z)


def from_geodetic(
    crs: CRS, longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0
) -> Triple:
    return run_pipeline(join_steps(reverse_steps(degree_steps(crs))), longitude, latitude, height)


def to_geocentric(crs: CRS, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> Floats:
    """X, Y and Z on the CRS's own datum, along the last axis."""
    return np.stack(run_pipeline(join_steps(geocentric_steps(crs)), x, y, z), axis=-1)


def from_geocentric(crs: CRS, points: Floats) -> Triple:
    pipeline = join_steps(reverse_steps(geocentric_steps(crs)))
    return run_pipeline(pipeline, points[..., 0], points[..., 1], points[..., 2])
