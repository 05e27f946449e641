"""One coordinate operation, ready to be applied."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS
from pyproj.enums import TransformDirection

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.spatial.pipelines import degree_steps, geocentric_steps, join_steps, reverse_steps
from geogis.spatial.proj import transformer

Box = tuple[float, float, float, float]
Triple = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class Operation:
    """A named way from one CRS to another, the same for every point.

    x is the easting or longitude. A point that has no answer becomes NaN. It holds only text and
    numbers, so it can be pickled and used from several threads.
    """

    name: str
    pipeline: str
    back_pipeline: str = ""  # where PROJ's own inverse is not exact
    # The CRS on whose ellipsoid a point with no height lies, both ways. PROJ takes the one that it
    # starts from, so that the way back ends some millimetres off.
    level_in: Literal["source", "target", None] = None
    codes: tuple[str, ...] = ()
    accuracy: float | None = None  # m
    area: str = ""
    boxes: tuple[Box, ...] = ()  # of each step: west, south, east, north, in degrees
    regions: tuple[str, ...] = ()  # the area of each step
    missing_grids: tuple[str, ...] = ()
    epoch: float | None = None  # of the coordinates, as a decimal year

    def forward(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return _without_heights(self.forward_3d, x, y, self.level_in == "target")

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return _without_heights(self.inverse_3d, x, y, self.level_in == "source")

    def forward_3d(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        """``z`` is the ellipsoidal height, or Z in a geocentric CRS."""
        return run_pipeline(self.pipeline, x, y, z, epoch=self.epoch)

    def inverse_3d(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Triple:
        pipeline = self.back_pipeline or self.pipeline
        return run_pipeline(pipeline, x, y, z, backward=not self.back_pipeline, epoch=self.epoch)

    @property
    def changes_nothing(self) -> bool:
        return self.pipeline == join_steps([])

    @property
    def record(self) -> dict[str, Any]:
        """What an output stores about the operation."""
        return {
            "operation": self.name,
            "operation_code": ",".join(self.codes),
            "operation_accuracy": self.accuracy,
            "operation_area": self.area,
            # Outputs travel, so a grid goes by its name alone.
            "operation_pipeline": re.sub(r'grids="[^"]*/', 'grids="', self.pipeline),
        } | ({} if self.epoch is None else {"operation_epoch": self.epoch})

    def record_after(self, earlier: Mapping[str, Any]) -> dict[str, Any]:
        """The record of data that had one already. Its accuracy is that of the whole way."""
        history = [*history_of(earlier), self.record]
        stated = [step.get("operation_accuracy") for step in history]
        total = None if None in stated else round(sum(filter(None, stated), 0.0), 6)
        return self.record | {"operation_accuracy": total, "operation_history": history}

    def __str__(self) -> str:
        facts = [",".join(self.codes)] if self.codes else []
        if self.accuracy is None:
            facts.append(tr("accuracy not stated", "exactitud no declarada"))
        elif self.accuracy:
            facts.append(tr(f"accuracy {self.accuracy:g} m", f"exactitud {self.accuracy:g} m"))
        if self.area:
            facts.append(self.area if len(self.area) <= 90 else self.area[:89] + "…")
        return self.name + (f" [{'; '.join(facts)}]" if facts else "")


def history_of(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The operations that a record lists, the earliest first. Release 0.1.0 kept only the last."""
    history = record.get("operation_history")
    if isinstance(history, list):
        return [step for step in history if _is_step(step)]
    last = {key: value for key, value in record.items() if key.startswith("operation")}
    return [last] if "operation_pipeline" in last and _is_step(last) else []


def _is_step(step: Any) -> bool:
    """A record that was edited by hand may hold anything."""
    return (
        isinstance(step, dict)
        and isinstance(step.get("operation"), str)
        and isinstance(step.get("operation_accuracy"), int | float | None)
    )


def operation_record(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a file's record that says how its coordinates were moved."""
    history = history_of(metadata)
    if not history:
        return {}
    return history[-1] | {
        "operation_accuracy": metadata.get("operation_accuracy"),
        "operation_history": history,
    }


def _without_heights(
    move: Callable[..., Triple], x: ArrayLike, y: ArrayLike, level_at_end: bool
) -> tuple[Floats, Floats]:
    east, north, height = move(x, y, 0.0)
    return move(x, y, -height)[:2] if level_at_end else (east, north)


def run_pipeline(
    pipeline: str,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    backward: bool = False,
    epoch: float | None = None,
) -> Triple:
    given = np.broadcast_arrays(*(np.asarray(axis, float) for axis in (x, y, z)))
    moved = np.array([axis.ravel() for axis in given])
    direction = TransformDirection.INVERSE if backward else TransformDirection.FORWARD
    if moved.size:
        x, y, z = moved
        when = None if epoch is None else np.full(len(x), float(epoch))
        result = transformer(pipeline).transform(x, y, z, when, direction=direction, inplace=True)
        moved = np.reshape(result[:3], moved.shape)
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


def horizon_axes(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """The unit vectors east, north and up, as the rows of a matrix for each point."""
    lam, phi = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    east = np.stack([-np.sin(lam), np.cos(lam), 0 * lam], axis=-1)
    up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)
    return np.stack([east, np.cross(up, east), up], axis=-2)
