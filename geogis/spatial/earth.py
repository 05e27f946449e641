"""The Earth's constants. Light enough for ``--help``."""

from typing import Any

G = 6.6743e-11  # m³ kg⁻¹ s⁻², CODATA 2018
MGAL = 1e-5  # m/s²
EARTH_RADIUS = 6_371_000.0  # m


NORMAL_GRADIENT = 0.3086  # mGal/m


def free_air_correction(sine_squared: Any, height: Any) -> Any:
    """In mGal, to second order in the height (Hinze and others, 2005), at a latitude's sine²."""
    return (0.3087691 - 0.0004398 * sine_squared) * height - 7.2125e-8 * height**2
