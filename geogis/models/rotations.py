"""Finite rotations about Euler poles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from geogis.core.arrays import Floats
from geogis.core.checks import check_finite
from geogis.geodesy.bearings import check_within_90
from geogis.models.sphere import to_places, to_vectors


@dataclass(frozen=True, kw_only=True)
class EulerRotation:
    """A turn of the sphere about a pole, in degrees.

    A positive angle is anticlockwise as seen from above the pole.
    """

    pole_latitude: float
    pole_longitude: float
    angle: float

    def __post_init__(self) -> None:
        check_within_90(pole_latitude=self.pole_latitude)
        check_finite(pole_longitude=self.pole_longitude, angle=self.angle)

    def then(self, following: "EulerRotation") -> "EulerRotation":
        """The one rotation that does this one first and ``following`` after it.

        Its angle is from 0° to 180°.
        """
        axis = (following._turn * self._turn).as_rotvec(degrees=True)
        if (angle := float(np.linalg.norm(axis))) < 1e-12:
            return EulerRotation(pole_latitude=90.0, pole_longitude=0.0, angle=0.0)
        longitude, latitude = map(float, to_places(axis))
        return EulerRotation(pole_latitude=latitude, pole_longitude=longitude, angle=angle)

    def inverse(self) -> "EulerRotation":
        """The rotation that undoes this one."""
        return EulerRotation(
            pole_latitude=self.pole_latitude, pole_longitude=self.pole_longitude, angle=-self.angle
        )

    def apply(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        """The new longitude (from -180° to 180°) and latitude of points."""
        return to_places(to_vectors(longitude, latitude) @ self._turn.as_matrix().T)

    @property
    def _turn(self) -> Rotation:
        pole = to_vectors(self.pole_longitude, self.pole_latitude)
        return Rotation.from_rotvec(self.angle * pole, degrees=True)
