"""Choose the one operation that moves a whole dataset, and say which it is."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats, wrapped
from geogis.core.effects import acted, needs
from geogis.core.errors import CrsError, InputError
from geogis.core.language import Text, tr
from geogis.core.messages import current_listener, listing, note, silenced, warn
from geogis.spatial.crs import describe_crs, horizontal, is_on_earth, on_national_frame, same_crs
from geogis.spatial.datum_shift import DatumShift, shift_operation
from geogis.spatial.given_operation import GridShift, OperationLike, resolve_operation, typed_shift
from geogis.spatial.operation import Operation, from_geodetic, to_geocentric, to_geodetic
from geogis.spatial.pipelines import (
    SWAP,
    degree_steps,
    ellipsoid_of,
    geodetic_base,
    is_north_first,
    join_steps,
    radian_steps,
    reverse_steps,
    split_pipeline,
)
from geogis.spatial.registry import (
    chain,
    has_named_datum,
    known_operations,
    registered_operation,
    same_datum,
    written_operation,
)

# A survey may run this many degrees past the edge of the operation that covers the rest of it.
_OVERHANG = 1.0
ONE_DATUM = Text("no datum had to be changed", "no hubo que cambiar de datum")
_CODES = re.compile(r"[0-9]{4,6}|[A-Z]{3,9}:\w+(?:[,+\s]+[A-Z]{3,9}:\w+)*")


def choose_operation(
    source: CRS,
    target: CRS,
    x: ArrayLike,
    y: ArrayLike,
    operation: OperationLike = None,
    *,
    z: ArrayLike = 0.0,
    epoch: float | None = None,
) -> Operation:
    """The one operation for data at ``x``, ``y`` (in ``source``), named in a note and recorded.

    It is the most accurate one whose area holds all the data, unless ``operation`` names another.
    Where PROJ would apply none, this refuses. ``z`` is needed only in a geocentric CRS.
    """
    given = resolve_operation(operation)
    acted(operation=operation)
    if given is None and same_crs(source, target):
        return _at_epoch(
            Operation(tr("No change", "Sin cambio"), join_steps([]), accuracy=0.0), epoch
        )
    longitude, latitude = places(source, x, y, z)
    if given is None:
        chosen = _best(source, target, longitude, latitude)
    elif isinstance(given, DatumShift):
        chosen = shift_operation(given, source, target)
    elif isinstance(given, GridShift):
        chosen = _by_grid(given, source, target)
    else:
        chosen = _named(source, target, given.strip(), longitude, latitude)
    if not is_on_earth(source):
        longitude, latitude = places(target, *chosen.forward_3d(x, y, z))
    _check_area(chosen, longitude, latitude)
    return _announced(_at_epoch(chosen, epoch), source, target)


def rough_operation(
    source: CRS, target: CRS, x: Floats, y: Floats, cost: Text, operation: OperationLike = None
) -> Operation:
    """For work that a few hundred metres do not spoil. Where no shift is known, none is applied.

    ``cost`` says in the warning what that does to the result.
    """
    if operation is not None or same_crs(source, target):
        return choose_operation(source, target, x, y, operation)
    try:
        with silenced():
            chosen = choose_operation(source, target, x, y)
    except CrsError:
        chosen = replace(
            _unshifted(source, target), name=tr("No datum shift", "Sin cambio de datum")
        )
        ends = describe_crs(source), describe_crs(target)
        warn(
            tr(
                f"No shift is known from {ends[0]} to {ends[1]}, and none is applied. {cost}",
                f"No se conoce el cambio de {ends[0]} a {ends[1]}, y no se aplica ninguno. {cost}",
            )
        )
    return _announced(chosen, source, target)


def _announced(operation: Operation, source: CRS, target: CRS) -> Operation:
    ends = f"{describe_crs(source)} → {describe_crs(target)}"
    note(tr(f"Operation for {ends}: {operation}.", f"Operación para {ends}: {operation}."))
    current_listener().record("operations", {"between": ends, **operation.record})
    return operation


def _by_grid(grid: GridShift, source: CRS, target: CRS) -> Operation:
    """The ellipsoids that the file names tell which way it is wanted."""
    axes = [ellipsoid_of(crs).a for crs in (source, target)]
    forward, backward = (np.allclose(axes, own, rtol=0, atol=3) for own in (grid[1:], grid[:0:-1]))
    if not (forward or backward):
        name = grid.path.name
        warn(
            tr(
                f"{name} names other ellipsoids than those of --crs and --to. It is applied as "
                "going from the one to the other.",
                f"{name} nombra otros elipsoides que los de --crs y --to. Se aplica como si fuera "
                "del uno al otro.",
            )
        )
    step = [f'proj=hgridshift grids="{grid.path.as_posix()}"']
    step = reverse_steps(step) if backward and not forward else step
    steps = [*radian_steps(source), *step, *reverse_steps(radian_steps(target))]
    name = tr(f"NTv2 grid {grid.path.name}", f"Grilla NTv2 {grid.path.name}")
    return Operation(name, join_steps(steps))


def places(crs: CRS, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> tuple[Floats, Floats]:
    """Longitude and latitude of the points that have them."""
    if not is_on_earth(crs):
        return np.empty(0), np.empty(0)
    longitude, latitude, _ = to_geodetic(crs, x, y, z)
    usable = np.abs(latitude) <= 90
    return longitude[usable], latitude[usable]


def degrees_beyond(operation: Operation, longitude: Floats, latitude: Floats) -> Floats:
    """How far each point is outside the operation's area; zero inside it."""
    beyond = np.zeros(len(longitude))
    for west, south, east, north in operation.boxes:
        width = (east - west) % 360 or 360
        across = np.abs(wrapped(longitude - west - width / 2)) - width / 2
        beyond = np.max([beyond, across, south - latitude, latitude - north], axis=0)
    return beyond


def ranked_operations(
    source: CRS, target: CRS, longitude: Floats, latitude: Floats
) -> list[Operation]:
    """The known operations, the best for these points first."""
    source, target = (
        _national(crs, other, longitude, latitude)
        for crs, other in ((source, target), (target, source))
    )

    def rank(operation: Operation) -> tuple[float, bool, bool, float]:
        beyond = float(degrees_beyond(operation, longitude, latitude).max(initial=0))
        accuracy = math.inf if operation.accuracy is None else operation.accuracy
        return beyond, _is_foreign(operation, source, target), _is_offshore(operation), accuracy

    if not (source.is_bound and target.is_bound) and same_datum(source, target):
        name = tr("Conversion on one datum", "Conversión en un mismo datum")
        return [replace(_unshifted(source, target), name=name, accuracy=0.0)]
    return sorted(known_operations(_assumed(source), _assumed(target)), key=rank)


def _national(crs: CRS, other: CRS, longitude: Floats, latitude: Floats) -> CRS:
    """The national frame for a global one, where the projection or the place calls for it."""
    national = on_national_frame(crs, surely=True)
    if national is None and (national := on_national_frame(crs, surely=False)):
        area = geodetic_base(national).area_of_use
        home = Operation("", "", boxes=(area.bounds,) if area else ())
        inside = len(longitude) and not degrees_beyond(home, longitude, latitude).any()
        direct = [found for found in known_operations(crs, other) if len(found.codes) <= 1]
        national = national if inside and not suitable(direct, longitude, latitude) else None
    if national is None or same_datum(crs, other):
        return crs
    frame = geodetic_base(national).name
    note(
        tr(
            f"{describe_crs(crs)} is taken to be on {frame}, as INEGI's files are.",
            f"{describe_crs(crs)} se toma en {frame}, como los archivos del INEGI.",
        )
    )
    return national


def _is_offshore(operation: Operation) -> bool:
    """Gravity stations are on land, though the box of an operation for the sea may hold them."""
    return any("offshore" in area and "onshore" not in area for area in operation.regions)


def _countries(area: str) -> set[str]:
    return {name.strip() for name in re.split("[;,]", re.split(r" - |\.", area)[0])}


def _is_foreign(operation: Operation, source: CRS, target: CRS) -> bool:
    """Areas are known as boxes, so an operation of the United States seems to cover Monterrey."""
    homes = [area.name for crs in (source, target) if (area := geodetic_base(crs).area_of_use)]
    return any(
        not any(country in home for country in _countries(region))
        for region in operation.regions
        for home in homes
        if not home.startswith("World") and not region.startswith("World")
    )


def _assumed(crs: CRS) -> CRS:
    """A CRS that names only the ellipsoid of satellite positioning is put on WGS 84."""
    ellipsoid = geodetic_base(crs).ellipsoid
    if has_named_datum(crs) or crs.is_bound or ellipsoid is None:
        return crs
    if ellipsoid.semi_major_metre != 6378137 or abs(ellipsoid.inverse_flattening - 298.2572) > 1e-4:
        return crs
    warn(
        tr(
            f"{describe_crs(crs)} names an ellipsoid but no datum, and is taken to be on WGS 84. "
            "Give its EPSG code if 2 m matter.",
            f"{describe_crs(crs)} nombra un elipsoide pero no un datum, y se toma como WGS 84. "
            "Indique su código EPSG si importan 2 m.",
        )
    )
    bound = CRS("+proj=longlat +ellps=WGS84 +towgs84=0,0,0").to_json_dict()
    return CRS.from_json_dict(bound | {"source_crs": horizontal(crs).to_json_dict()})


def _best(source: CRS, target: CRS, longitude: Floats, latitude: Floats) -> Operation:
    ranked = ranked_operations(source, target, longitude, latitude)
    fitting = suitable(ranked, longitude, latitude)
    usable = [operation for operation in fitting if not operation.missing_grids]
    if not usable:
        raise (
            _missing_grid(fitting[0])
            if fitting
            else _refusal(source, target, ranked, longitude, latitude)
        )
    chosen = usable[0]
    if fitting[0].missing_grids and fitting[0].accuracy != chosen.accuracy:
        grids = listing(fitting[0].missing_grids)
        (note if (chosen.accuracy or math.inf) <= 5 else warn)(
            tr(
                f"A better operation needs the grid {grids}, which is not installed: {fitting[0]}.",
                f"Una operación mejor necesita la grilla {grids}, no instalada: {fitting[0]}.",
            )
        )
    rivals = [other for other in usable[1:] if not _is_foreign(other, source, target)]
    _check_rivals(chosen, rivals, source, target, longitude, latitude)
    return chosen


def suitable(operations: list[Operation], longitude: Floats, latitude: Floats) -> list[Operation]:
    """Those whose area holds the points, or holds some and nearly reaches the rest."""
    beyond = [degrees_beyond(operation, longitude, latitude) for operation in operations]
    return [
        operation
        for operation, reach in zip(operations, beyond, strict=True)
        if not len(reach) or (reach.min() == 0 and reach.max() <= _OVERHANG)
    ]


def distance_apart(
    source: CRS, target: CRS, longitude: Floats, latitude: Floats, one: Operation, other: Operation
) -> float:
    """The most, in metres, by which two operations disagree about a point."""
    some = slice(None, None, 1 + len(longitude) // 500)
    points = from_geodetic(source, longitude[some], latitude[some])
    ends = [
        to_geocentric(target, x, y, z * horizontal(target).is_geocentric)
        for x, y, z in (one.forward_3d(*points), other.forward_3d(*points))
    ]
    return float(np.fmax.reduce(np.linalg.norm(ends[0] - ends[1], axis=1), initial=0))


def _check_rivals(
    chosen: Operation,
    others: list[Operation],
    source: CRS,
    target: CRS,
    longitude: Floats,
    latitude: Floats,
) -> None:
    """Areas are only boxes, so an operation may seem to cover ground that it was not made for."""
    own, named = _countries(chosen.area), []
    for rival in others:
        theirs = _countries(rival.area)
        elsewhere = bool(rival.area and chosen.area) and "World" not in own | theirs
        abroad = elsewhere and own.isdisjoint(theirs)
        stated = [operation.accuracy or math.inf for operation in (chosen, rival)]
        # A rougher operation may be off by its own accuracy; one that claims more may not.
        limit = stated[1] if stated[1] < stated[0] else math.hypot(*stated)
        distance = distance_apart(source, target, longitude, latitude, chosen, rival)
        covers = not degrees_beyond(rival, longitude, latitude).any()
        if abroad or (covers and distance > limit):
            named.append(f"{rival}: {distance:.1f} m")
    if named:
        warn(
            tr(
                f"The operation chosen is {chosen}. Others cover the data too, and disagree with "
                "it. If one of them is meant for this place, give it with --operation:",
                f"La operación elegida es {chosen}. Otras también cubren los datos, y discrepan de "
                "ella. Si alguna es la de este lugar, indíquela con --operation:",
            )
            + "".join(f"\n  {line}" for line in named[:4])
        )


def _unshifted(source: CRS, target: CRS) -> Operation:
    steps = [*degree_steps(source), *reverse_steps(degree_steps(target))]
    name = tr("No datum shift, as asked", "Sin cambio de datum, como se pidió")
    return Operation(name, join_steps(steps))


def _named(source: CRS, target: CRS, text: str, longitude: Floats, latitude: Floats) -> Operation:
    if text.lower() == "none":
        return _unshifted(source, target)
    if re.search(r"proj=(?!helmert|molobadekas)", text):
        return _own_pipeline(source, target, text)
    codes = []
    if _CODES.fullmatch(text.upper()):
        codes = [c if ":" in c else f"EPSG:{c}" for c in re.findall(r"[\w:]+", text.upper())]
    elif not re.match(r"[A-Z]+\[", text):
        return shift_operation(typed_shift(text), source, target)
    parts = [registered_operation(code) for code in codes] or [written_operation(text)]
    operation = chain(source, target, parts)
    if operation is None:
        # One code may stand for the longer way that it is a step of.
        ranked = ranked_operations(source, target, longitude, latitude)
        using = [found for found in ranked if codes and set(codes) <= set(found.codes)]
        if not using:
            name, ends = (
                listing(p.name for p in parts),
                (describe_crs(source), describe_crs(target)),
            )
            problem = tr(
                f"{name} does not lead from {ends[0]} to {ends[1]}. ",
                f"{name} no lleva de {ends[0]} a {ends[1]}. ",
            )
            raise CrsError(problem + _choices(ranked))
        operation = min(using, key=lambda found: bool(found.missing_grids))
    if operation.missing_grids:
        raise _missing_grid(operation)
    return operation


def _own_pipeline(source: CRS, target: CRS, text: str) -> Operation:
    """A whole pipeline. One copied from projinfo swaps the axes, which are in order here."""
    steps = split_pipeline(re.sub(r"#.*", "", text))
    if steps[:1] == [SWAP] and is_north_first(source):
        steps = steps[1:]
    if steps[-1:] == [SWAP] and is_north_first(target):
        steps = steps[:-1]
    return Operation(tr("Own PROJ pipeline", "Pipeline PROJ propio"), join_steps(steps))


def _check_area(operation: Operation, longitude: Floats, latitude: Floats) -> None:
    beyond = degrees_beyond(operation, longitude, latitude)
    if beyond.any():
        reach = f"{beyond.max():.2g}°"
        warn(
            tr(
                f"The data reach {reach} beyond the area of {operation.name}. It is applied to all "
                "of them, so that they stay in one piece, but its accuracy is not assured there.",
                f"Los datos llegan {reach} más allá del área de {operation.name}. Se aplica a "
                "todos, para no partirlos, pero allí su exactitud no está asegurada.",
            )
        )


def _at_epoch(operation: Operation, epoch: float | None) -> Operation:
    own = re.search(r"t_epoch=(\S+)", operation.pipeline)
    reason = Text("the operation does not change with time", "la operación no cambia con el tiempo")
    needs(own, reason, epoch=epoch)
    if epoch is not None and not 1900 <= epoch <= 2100:
        raise InputError(
            tr(
                f"--epoch is a year such as 2024.5, not {epoch:g}.",
                f"--epoch es un año como 2024.5, no {epoch:g}.",
            )
        )
    if own and epoch is None:
        warn(
            tr(
                f"The operation changes with time, and is applied as of {own[1]}. Plate motion "
                "adds centimetres for each year from then: give the coordinates' --epoch to "
                "'geogis transform'.",
                f"La operación cambia con el tiempo, y se aplica para {own[1]}. Las placas suman "
                "centímetros por cada año desde entonces: indique la época de las coordenadas con "
                "--epoch en 'geogis transform'.",
            )
        )
    return replace(operation, epoch=epoch) if own else operation


def _missing_grid(operation: Operation) -> CrsError:
    grids, first = listing(operation.missing_grids), operation.missing_grids[0]
    return CrsError(
        tr(
            f"{operation.name} needs the grid {grids}, which is not installed. Fetch it "
            f"with 'pyproj sync --file {first}', or choose another --operation.",
            f"{operation.name} necesita la grilla {grids}, no instalada. Descárguela "
            f"con 'pyproj sync --file {first}', o elija otra --operation.",
        )
    )


def _refusal(
    source: CRS, target: CRS, ranked: list[Operation], longitude: Floats, latitude: Floats
) -> CrsError:
    ends = describe_crs(source), describe_crs(target)
    if bare := [describe_crs(crs) for crs in (source, target) if not has_named_datum(crs)]:
        problem = tr(
            f"{bare[0]} names an ellipsoid but no datum, so the shift is unknown; skipping it can "
            "cost hundreds of metres. Give the CRS by its code, or add +towgs84. ",
            f"{bare[0]} nombra un elipsoide pero no un datum, así que el desplazamiento se "
            "desconoce; omitirlo puede costar cientos de metros. Indique el SRC por su código, o "
            "agregue +towgs84. ",
        )
    else:
        worst = np.argmax(degrees_beyond(ranked[0], longitude, latitude)) if ranked else None
        place = "" if worst is None else f" ({longitude[worst]:.3f}°, {latitude[worst]:.3f}°)"
        problem = tr(
            f"No known operation from {ends[0]} to {ends[1]} covers all the data{place}. ",
            f"Ninguna operación conocida de {ends[0]} a {ends[1]} cubre todos los datos{place}. ",
        )
    return CrsError(problem + _choices(ranked))


def _choices(ranked: list[Operation]) -> str:
    known = "".join(f"\n  {operation}" for operation in ranked[:6])
    return tr(
        "--operation takes parameters of your own (see 'geogis fit-datum'), 'none' to apply no "
        "shift, or a code",
        "--operation acepta parámetros propios (vea 'geogis fit-datum'), 'none' para no "
        "desplazar, o un código",
    ) + (f":{known}" if known else ".")
