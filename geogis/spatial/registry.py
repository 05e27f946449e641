"""The operations that PROJ's database knows between two datums."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from pyproj import CRS
from pyproj.aoi import AreaOfUse
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import CRSError

from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.spatial.crs import horizontal, is_on_earth, same_plane
from geogis.spatial.operation import Operation
from geogis.spatial.pipelines import (
    SWAP,
    Steps,
    conversion_steps,
    ellipsoid_words,
    geodetic_base,
    is_north_first,
    join_steps,
    reverse_steps,
    split_pipeline,
)
from geogis.spatial.proj import candidates


def datum_name(crs: CRS) -> str:
    datum = geodetic_base(crs).datum
    return str(datum.name) if datum is not None else ""


def has_named_datum(crs: CRS) -> bool:
    """False for a CRS that states only an ellipsoid."""
    return not re.match(r"(d_)?(unknown|not.specified|unnamed)", datum_name(crs).lower())


def same_datum(one: CRS, other: CRS) -> bool:
    """Whether coordinates pass from one to the other with no shift."""
    bases = [geodetic_base(crs) for crs in (one, other)]
    if bases[0].ellipsoid != bases[1].ellipsoid:
        return False
    if bases[0].datum == bases[1].datum:
        return True
    return any(found.accuracy == 0 and not found.codes for found in known_operations(*bases))


def linked(one: CRS, other: CRS) -> bool:
    """Whether an operation that the user chose for one CRS may be applied to the other."""
    if not (is_on_earth(one) and is_on_earth(other)):
        return same_plane(one, other)
    if has_named_datum(one) and has_named_datum(other):
        return same_datum(one, other)
    return ellipsoid_words(one) == ellipsoid_words(other)


def _datum_carrier(crs: CRS) -> CRS:
    """The geodetic CRS, with the ``+towgs84`` shift that the user's definition may carry."""
    while crs.is_compound:
        crs = crs.sub_crs_list[0]
    base = geodetic_base(crs)
    if not crs.is_bound:
        return base.to_3d()
    return CRS.from_json_dict(crs.to_json_dict() | {"source_crs": base.to_json_dict()}).to_3d()


def known_operations(source: CRS, target: CRS) -> tuple[Operation, ...]:
    """Every operation from ``source`` to ``target``, but for PROJ's stand-in that shifts nothing.

    Those that lack a grid are included, and name it.
    """
    return _known_operations(source.to_wkt(), target.to_wkt())


@lru_cache(maxsize=64)
def _known_operations(source_wkt: str, target_wkt: str) -> tuple[Operation, ...]:
    source, target = CRS(source_wkt), CRS(target_wkt)
    group = candidates(_datum_carrier(source), _datum_carrier(target))
    before = conversion_steps(source, geodetic_base(source))
    after = conversion_steps(geodetic_base(target), target)
    return group_operations(group, before, after)


def group_operations(group: Any, before: Steps, after: Steps) -> tuple[Operation, ...]:
    usable = [
        describe(
            [CoordinateOperation.from_json(found.to_json())],
            [*before, *split_pipeline(found.definition), *after],
        )
        for found in group.transformers
    ]
    return (*usable, *(describe([found], []) for found in group.unavailable_operations))


def describe(operations: Sequence[CoordinateOperation], steps: Steps) -> Operation:
    """An operation named after the changes of datum among ``operations``."""
    parts = [part for whole in operations for part in whole.operations or [whole]]
    shifts = [part for part in parts if _is_shift(part)]
    accuracies = [part.accuracy for part in shifts]
    areas = [area for part in shifts if (area := _area(part)) is not None]
    area = min(areas, key=_size, default=None)
    stated = sum(accuracies) if min(accuracies, default=0) >= 0 else None
    return Operation(
        " + ".join(part.name for part in shifts)
        or tr("Conversion on one datum", "Conversión en un mismo datum"),
        join_steps(steps),
        codes=tuple(code for part in shifts if (code := _code(part))),
        accuracy=None if stated is None else round(stated, 6),
        area=str(area.name).rstrip(".") if area and area.name != "undefined" else "",
        boxes=tuple(found.bounds for found in areas),
        regions=tuple(str(found.name) for found in areas),
        missing_grids=tuple(
            grid.short_name for part in parts for grid in part.grids if not grid.available
        ),
    )


def _is_shift(part: CoordinateOperation) -> bool:
    definition = part.to_json_dict()
    if definition["type"] == "Conversion":
        return False
    # PROJ puts in steps of no effect between the 2D and 3D forms of one CRS.
    ends = [definition.get(key, {}).get("name") for key in ("source_crs", "target_crs")]
    return "Null geographic" not in part.name and (part.accuracy != 0 or ends[0] != ends[1])


def _area(part: CoordinateOperation) -> Any:
    """A step of a longer operation comes without its area."""
    if part.area_of_use is None and (code := _code(part)):
        return registered_operation(code).area_of_use
    return part.area_of_use


def _size(area: AreaOfUse) -> float:
    return (area.north - area.south) * ((area.east - area.west) % 360 or 360)


def _code(part: CoordinateOperation) -> str:
    found = part.to_json_dict().get("id")
    # PROJ wraps the authority's name, as in INVERSE(DERIVED_FROM(EPSG)).
    return f"{found['authority'].split('(')[-1].rstrip(')')}:{found['code']}" if found else ""


def written_operation(text: str) -> CoordinateOperation:
    """An operation in WKT2."""
    try:
        return CoordinateOperation.from_string(text)
    except CRSError:
        raise CrsError(
            tr(
                "--operation looks like WKT, but is not a coordinate operation that PROJ can read.",
                "--operation parece WKT, pero no es una operación que PROJ pueda leer.",
            )
        ) from None


@lru_cache(maxsize=512)
def registered_operation(code: str) -> CoordinateOperation:
    authority, number = code.split(":")
    try:
        # The last argument asks for grids by the names that PROJ distributes them under.
        return CoordinateOperation.from_authority(authority, number, True)  # type: ignore[call-arg]
    except CRSError:
        raise CrsError(
            tr(
                f"{code} is not the code of an operation. 'geogis operations' lists the choices.",
                f"{code} no es el código de una operación. 'geogis operations' las enumera.",
            )
        ) from None


def chain(source: CRS, target: CRS, operations: Sequence[CoordinateOperation]) -> Operation | None:
    """The operations in turn, each in the direction that fits; ``None`` if they do not link up."""
    steps: Steps = []
    here = horizontal(source)
    for operation in operations:
        definition = operation.to_json_dict()
        if "source_crs" not in definition or "target_crs" not in definition:
            return None
        start, end = (CRS.from_json_dict(definition[key]) for key in ("source_crs", "target_crs"))
        own = _east_first_steps(operation, start, end)
        if not linked(here, start):
            start, end, own = end, start, reverse_steps(own)
        if not linked(here, start):
            return None
        steps += [*conversion_steps(here, start), *own]
        here = end
    if not linked(here, target):
        return None
    return describe(operations, [*steps, *conversion_steps(here, target)])


def _east_first_steps(operation: CoordinateOperation, start: CRS, end: CRS) -> Steps:
    swaps = [[SWAP] if is_north_first(crs) else [] for crs in (start, end)]
    # PROJ shields z in an operation between 2D CRSs, but here z is an ellipsoidal height.
    shields = ("proj=push v_3", "proj=pop v_3")
    steps = [step for step in split_pipeline(operation.to_proj4() or "") if step not in shields]
    return [*swaps[0], *steps, *swaps[1]]
