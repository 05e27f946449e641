"""Choose the one operation that moves a whole dataset, and say which it is."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.spatial.crs import describe_crs, horizontal, is_one_crs
from geogis.spatial.datum_shift import DatumShift, shift_operation
from geogis.spatial.given_operation import OperationLike, typed_shift
from geogis.spatial.operation import Operation, to_geodetic
from geogis.spatial.pipelines import (
    SWAP,
    degree_steps,
    geodetic_base,
    is_earthly,
    is_north_first,
    join_steps,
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
_CODES = re.compile(r"[0-9]{4,6}|[A-Z]{3,9}:\w+(?:[,+\s]+[A-Z]{3,9}:\w+)*")


def choose_operation(
    source: CRS,
    target: CRS,
    x: ArrayLike,
    y: ArrayLike,
    operation: OperationLike | None = None,
    *,
    z: ArrayLike = 0.0,
) -> Operation:
    """The one operation for data at ``x``, ``y`` (in ``source``), named in a note.

    It is the most accurate one whose area holds all the data, unless ``operation`` names another.
    Where PROJ would apply none, this refuses. ``z`` is needed only in a geocentric CRS.
    """
    if operation is None and is_one_crs(source, target):
        return Operation(tr("No change", "Sin cambio"), join_steps([]), accuracy=0.0)
    longitude, latitude = places(source, x, y, z)
    if operation is None:
        chosen = _best(source, target, longitude, latitude)
    elif isinstance(operation, DatumShift):
        chosen = shift_operation(operation, source, target)
    else:
        chosen = _named(source, target, operation.strip(), longitude, latitude)
    if not is_earthly(source):
        longitude, latitude = places(target, *chosen.forward_3d(x, y, z))
    _check_area(chosen, longitude, latitude)
    _check_epoch(chosen)
    ends = f"{describe_crs(source)} → {describe_crs(target)}"
    note(tr(f"Operation for {ends}: {chosen}.", f"Operación para {ends}: {chosen}."))
    return chosen


def places(crs: CRS, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> tuple[Floats, Floats]:
    """Longitude and latitude of the points that have them."""
    if not is_earthly(crs):
        return np.empty(0), np.empty(0)
    longitude, latitude, _ = to_geodetic(crs, x, y, z)
    usable = np.abs(latitude) <= 90
    return longitude[usable], latitude[usable]


def degrees_beyond(operation: Operation, longitude: Floats, latitude: Floats) -> Floats:
    """How far each point is outside the operation's area; zero inside it."""
    beyond = np.zeros(len(longitude))
    for west, south, east, north in operation.boxes:
        width = (east - west) % 360 or 360
        across = np.abs((longitude - west - width / 2 + 180) % 360 - 180) - width / 2
        beyond = np.max([beyond, across, south - latitude, latitude - north], axis=0)
    return beyond


def ranked_operations(
    source: CRS, target: CRS, longitude: Floats, latitude: Floats
) -> list[Operation]:
    """The known operations, the best for these points first."""

    def rank(operation: Operation) -> tuple[float, bool, float]:
        beyond = degrees_beyond(operation, longitude, latitude)
        accuracy = math.inf if operation.accuracy is None else operation.accuracy
        return float(beyond.max(initial=0)), _is_foreign(operation, source, target), accuracy

    if not (source.is_bound and target.is_bound) and same_datum(source, target):
        name = tr("Conversion on one datum", "Conversión en un mismo datum")
        return [replace(_unshifted(source, target), name=name, accuracy=0.0)]
    return sorted(known_operations(_assumed(source), _assumed(target)), key=rank)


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
    _check_rivals(chosen, [m for m in usable[1:] if not _is_foreign(m, source, target)])
    return chosen


def suitable(operations: list[Operation], longitude: Floats, latitude: Floats) -> list[Operation]:
    """Those whose area holds the points, or holds some and nearly reaches the rest."""
    beyond = [degrees_beyond(operation, longitude, latitude) for operation in operations]
    return [
        operation
        for operation, reach in zip(operations, beyond, strict=True)
        if not len(reach) or (reach.min() == 0 and reach.max() <= _OVERHANG)
    ]


def _check_rivals(chosen: Operation, others: list[Operation]) -> None:
    """Warn near a border, where the boxes of two countries' operations overlap."""
    own = _countries(chosen.area)
    for rival in others:
        theirs = _countries(rival.area)
        if rival.area and chosen.area and "World" not in own | theirs and own.isdisjoint(theirs):
            warn(
                tr(
                    f"The operation chosen is meant for {listing(sorted(own))}. If the data lie "
                    f"elsewhere, give --operation: for example {rival}.",
                    f"La operación elegida es para {listing(sorted(own))}. Si los datos están en "
                    f"otro lugar, indique --operation: por ejemplo {rival}.",
                )
            )
            return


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
                f"Los datos llegan {reach} más allá del área de {operation.name}. Se aplica a todos, "
                "para no partirlos, pero allí su exactitud no está asegurada.",
            )
        )


def _check_epoch(operation: Operation) -> None:
    if epoch := re.search(r"t_epoch=(\S+)", operation.pipeline):
        warn(
            tr(
                f"The operation changes with time, and is applied as of {epoch[1]}. Plate motion "
                "adds centimetres for each year between that and the coordinates' epoch.",
                f"La operación cambia con el tiempo, y se aplica para {epoch[1]}. El movimiento de "
                "las placas suma centímetros por cada año hasta la época de las coordenadas.",
            )
        )


def _missing_grid(operation: Operation) -> CrsError:
    grids, first = listing(operation.missing_grids), operation.missing_grids[0]
    return CrsError(
        tr(
            f"{operation.name} needs the grid {grids}, which is not installed. Fetch it "
            f"with 'pyproj sync --file {first}', or choose another --operation.",
            f"{operation.name} necesita la grilla {grids}, que no está instalada. Descárguela "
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
