"""A change of datum in the forms that other programs read."""

import math
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.crs import CoordinateOperation

from geogis.core.arrays import wrapped
from geogis.spatial.crs import horizontal
from geogis.spatial.datum_shift import ARCSECOND, PLANE, DatumShift, Distortion, shift_operation
from geogis.spatial.grid import Grid
from geogis.spatial.operation import from_geodetic, to_geodetic
from geogis.spatial.pipelines import (
    geographic_base,
    is_north_first,
    join_steps,
    radian_steps,
    reverse_steps,
    split_pipeline,
)

DISTORTION_FILE = "distortion.gsb"

# EPSG's methods: the name, and the codes in the geocentric, geog2D and geog3D domains.
_METHODS = {
    ("translation", None): ("Geocentric translations ({} domain)", 1031, 9603, 1035),
    ("bursa-wolf", "position-vector"): (
        "Position Vector transformation ({} domain)",
        1033,
        9606,
        1037,
    ),
    ("bursa-wolf", "coordinate-frame"): ("Coordinate Frame rotation ({} domain)", 1032, 9607, 1038),
    ("molodensky-badekas", "position-vector"): (
        "Molodensky-Badekas (PV {} domain)",
        1061,
        1063,
        1062,
    ),
    ("molodensky-badekas", "coordinate-frame"): (
        "Molodensky-Badekas (CF {} domain)",
        1034,
        9636,
        1039,
    ),
}
_ARCSECOND = {"type": "AngularUnit", "name": "arc-second", "conversion_factor": ARCSECOND}
_PPM = {"type": "ScaleUnit", "name": "parts per million", "conversion_factor": 1e-6}
_PARAMETERS: dict[str, tuple[str, int, Any]] = {
    **{f"t{a}": (f"{a.upper()}-axis translation", 8605 + i, "metre") for i, a in enumerate("xyz")},
    **{f"r{a}": (f"{a.upper()}-axis rotation", 8608 + i, _ARCSECOND) for i, a in enumerate("xyz")},
    "scale": ("Scale difference", 8611, _PPM),
    "px": ("Ordinate 1 of evaluation point", 8617, "metre"),
    "py": ("Ordinate 2 of evaluation point", 8618, "metre"),
    "pz": ("Ordinate 3 of evaluation point", 8667, "metre"),
    **{
        name: (name.upper(), code, "metre" if name[1] == "0" else "unity")
        for name, code in zip(PLANE, (8623, 8624, 8625, 8639, 8640, 8641), strict=True)
    },
}


def shift_pipeline(shift: DatumShift, source: CRS, target: CRS) -> str:
    """From ``source`` to ``target``, easting or longitude first, with any distortion grid."""
    steps = split_pipeline(shift_operation(shift, source, target).pipeline)
    if shift.distortion is not None:
        radians = radian_steps(target)
        # PROJ's "null" grid lets points beyond the first pass unchanged.
        correction = f"proj=hgridshift grids=./{DISTORTION_FILE},null"
        steps += [*radians, correction, *reverse_steps(radians)]
    return join_steps(steps)


def shift_wkt(shift: DatumShift) -> str:
    """The parameters as a WKT2 operation, between the two geodetic CRSs or the two planes."""
    assert shift.source is not None
    assert shift.target is not None
    ends = [horizontal(shift.source), horizontal(shift.target)]
    values = dict(shift.parameters)
    if shift.is_plane:
        method, values = (
            _entry("Affine parametric transformation", 9624),
            _in_axis_order(values, ends),
        )
    else:
        domain = 0 if all(crs.is_geocentric for crs in ends) else 2 if shift.uses_heights else 1
        if domain:
            ends = [
                geographic_base(c).to_3d() if shift.uses_heights else geographic_base(c)
                for c in ends
            ]
        name, *codes = _METHODS[shift.model, shift.convention]
        words = ("geoc" if "Badekas" in name else "geocentric", "geog2D", "geog3D")
        method = _entry(name.format(words[domain]), codes[domain])
    definition = {
        "type": "Transformation",
        "name": f"{ends[0].name} to {ends[1].name} (geogis)",
        "source_crs": ends[0].to_json_dict(),
        "target_crs": ends[1].to_json_dict(),
        "method": method,
        "parameters": [
            _entry(*_PARAMETERS[key][:2]) | {"value": value, "unit": _PARAMETERS[key][2]}
            for key, value in values.items()
        ],
    }
    if shift.accuracy is not None and shift.distortion is None:
        definition["accuracy"] = str(shift.accuracy)
    if shift.bounds is not None:
        sides = ("west_longitude", "south_latitude", "east_longitude", "north_latitude")
        definition |= {"scope": "Local fit.", "bbox": dict(zip(sides, shift.bounds, strict=True))}
    return str(CoordinateOperation.from_json_dict(definition).to_wkt(pretty=True))


def _entry(name: str, code: object) -> dict[str, Any]:
    return {"name": name, "id": {"authority": "EPSG", "code": code}}


def _in_axis_order(values: dict[str, float], ends: list[CRS]) -> dict[str, float]:
    """EPSG's affine method counts axes as each CRS does: in Gauss-Krüger the northing first."""
    rows = np.reshape([values[name] for name in PLANE], (2, 3))
    rows = rows[:, [0, 2, 1]] if is_north_first(ends[0]) else rows
    rows = rows[::-1] if is_north_first(ends[1]) else rows
    return dict(zip(PLANE, rows.ravel().tolist(), strict=True))


def whole_shift(shift: DatumShift) -> Distortion:
    """Parameters and distortion together, on the ellipsoid, as one grid over the source datum."""
    assert shift.source is not None
    assert shift.target is not None
    assert shift.distortion is not None
    nodes = shift.distortion.longitude
    # Twice as fine, because its nodes are not the distortion's once they have moved.
    x, y = (np.linspace(axis[0], axis[-1], 2 * len(axis) - 1) for axis in (nodes.x, nodes.y))
    start = np.meshgrid(x, y)
    operation = shift_operation(shift, shift.source, shift.target)
    end = to_geodetic(shift.target, *operation.forward_3d(*from_geodetic(shift.source, *start)))
    changes = (
        (wrapped(b - a)) * math.radians(1) / ARCSECOND for a, b in zip(start, end, strict=False)
    )
    return Distortion(*(Grid.from_nodes(c, x, y, geographic_base(shift.source)) for c in changes))
