"""PROJ pipelines as lists of steps that can be joined and reversed.

Every list here takes x as the easting or longitude, and z as an ellipsoidal height in metres.
"""

import math
import re
from functools import lru_cache

from pyproj import CRS, Geod

from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.spatial.crs import describe_crs, horizontal, prime_meridian, same_plane
from geogis.spatial.crs_names import geographic
from geogis.spatial.proj import conversion

Steps = list[str]

SWAP = "proj=axisswap order=2,1"
_OPPOSITE = {"xy_in": "xy_out", "xy_out": "xy_in", "z_in": "z_out", "z_out": "z_in"}


def split_pipeline(pipeline: str) -> Steps:
    """The steps of a pipeline, written with or without plus signs."""
    common: list[str] = []
    steps: list[list[str]] = []
    for word in re.findall(r'(?:"[^"]*"|\S)+', pipeline):
        word = word.removeprefix("+")
        if word == "step":
            steps.append([])
        elif word != "proj=pipeline":
            (steps[-1] if steps else common).append(word)
    joined = [" ".join([*step, *common]) for step in steps or [[]]]
    return [step for step in joined if "proj=noop" not in step]


def join_steps(steps: Steps) -> str:
    """One pipeline, without the steps that only undo the one before."""
    kept: Steps = []
    for step in steps:
        if kept and set(_reversed(kept[-1]).split()) == set(step.split()):
            kept.pop()
        else:
            kept.append(step)
    words = re.findall(r'(?:"[^"]*"|\S)+', "".join(f" step {step}" for step in kept))
    return "+proj=pipeline " + " ".join(f"+{word}" for word in words) if kept else "+proj=noop"


def reverse_steps(steps: Steps) -> Steps:
    return [_reversed(step) for step in steps[::-1]]


def _reversed(step: str) -> str:
    words = step.split(" ")
    if "inv" in words:
        return " ".join(word for word in words if word != "inv")
    if "proj=unitconvert" in words and "t_in" not in step:
        return re.sub(r"\b(xy|z)_(in|out)", lambda found: _OPPOSITE[found[0]], step)
    return step if step == SWAP else f"inv {step}"


def is_north_first(crs: CRS) -> bool:
    return [axis.direction for axis in horizontal(crs).axis_info[:2]] == ["north", "east"]


def geodetic_base(crs: CRS) -> CRS:
    """The geographic or geocentric CRS that ``crs`` rests on."""
    base = horizontal(crs).geodetic_crs
    if base is None:
        raise CrsError(
            tr(
                f"{describe_crs(crs)} is not tied to the Earth. Fit a plane model to common "
                "points with 'geogis fit-datum --model similarity' and give it as --operation.",
                f"{describe_crs(crs)} no está vinculado a la Tierra. Ajuste un modelo plano a "
                "puntos comunes con 'geogis fit-datum --model similarity' y délo en --operation.",
            )
        )
    return base


def geographic_base(crs: CRS) -> CRS:
    """Longitude and latitude on the datum of ``crs``."""
    return geographic(geodetic_base(crs))


def conversion_steps(source: CRS, target: CRS) -> Steps:
    """Between two CRSs of one datum."""
    return split_pipeline(_conversion(source, target))


@lru_cache(maxsize=256)
def _conversion(source: CRS, target: CRS) -> str:
    if same_plane(source, target):
        return join_steps([])
    if geodetic_base(source).is_geocentric != geodetic_base(target).is_geocentric:
        return join_steps([*radian_steps(source), *reverse_steps(radian_steps(target))])
    start, end = (horizontal(crs).to_3d() for crs in (source, target))
    return str(conversion(start, end).definition)


def ellipsoid_words(crs: CRS) -> str:
    ellipsoid = geodetic_base(crs).ellipsoid
    assert ellipsoid is not None
    if not ellipsoid.inverse_flattening:
        return f"R={ellipsoid.semi_major_metre!r}"
    return f"a={ellipsoid.semi_major_metre!r} rf={ellipsoid.inverse_flattening!r}"


def radian_steps(crs: CRS) -> Steps:
    """From ``crs`` to radians of longitude from Greenwich and of latitude, on its own datum."""
    base, ellipsoid = geodetic_base(crs), ellipsoid_words(crs)
    if base.is_geocentric:
        return [f"inv proj=cart {ellipsoid}"]
    factor = base.axis_info[0].unit_conversion_factor
    unit = "deg" if math.isclose(factor, math.radians(1)) else repr(factor)
    steps = [*conversion_steps(crs, base), f"proj=unitconvert xy_in={unit} xy_out=rad"]
    if degrees := prime_meridian(base):
        steps.append(f"inv proj=longlat {ellipsoid} pm={degrees!r}")
    return steps


def degree_steps(crs: CRS) -> Steps:
    return [*radian_steps(crs), "proj=unitconvert xy_in=rad xy_out=deg"]


def geocentric_steps(crs: CRS) -> Steps:
    """From ``crs`` to X, Y and Z on its own datum."""
    return [*radian_steps(crs), f"proj=cart {ellipsoid_words(crs)}"]


def ellipsoid_of(crs: CRS) -> Geod:
    geod = geodetic_base(crs).get_geod()
    assert geod is not None
    return geod
