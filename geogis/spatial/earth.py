"""The Earth's constants. Light enough for ``--help``."""

G = 6.6743e-11  # m³ kg⁻¹ s⁻², CODATA 2018
MGAL = 1e-5  # m/s²
EARTH_RADIUS = 6_371_000.0  # m
