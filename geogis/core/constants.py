"""Physical constants and limits on size."""

G = 6.6743e-11  # m³ kg⁻¹ s⁻², CODATA 2018
MGAL = 1e-5  # m/s²
EARTH_RADIUS = 6_371_000.0  # m
CAP_RADIUS = 166_735.0  # m, the outer edge of Hayford's zone O
CRUST_DENSITY = 2670.0  # kg/m³

MAX_NODES = 400_000_000  # 3.2 GB as float64
MAX_TEXT_BYTES = 2_000_000_000
