"""The defaults and choices of the geodetic tools. Light enough for ``--help``."""

from typing import Literal

from geogis.core.language import Text

DistanceType = Literal["ellipsoid", "ground"]
GeoidSurface = Literal["collocation", "offset", "plane", "quadratic"]
DatumModel = Literal["translation", "bursa-wolf", "molodensky-badekas", "similarity", "affine"]
Convention = Literal["position-vector", "coordinate-frame"]
Criterion = Literal["deflections", "geoid"]
StarPlaces = Literal["apparent", "icrs"]
PressureUnit = Literal["hPa", "mmHg"]

DISTANCE_TYPE: DistanceType = "ellipsoid"
GEOID_SURFACE: GeoidSurface = "collocation"
DATUM_MODEL: DatumModel = "bursa-wolf"
CONVENTION: Convention = "position-vector"
CRITERION: Criterion = "deflections"
STAR_PLACES: StarPlaces = "apparent"


NO_OUTLIERS = Text("no point is an outlier", "ningún punto es discordante")
