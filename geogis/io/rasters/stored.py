"""What a reader found in a file, before its packing and the unit of its axes are applied."""

import re
from typing import Literal, NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.spatial.crs import describe_crs, horizontal, metres_per_unit
from geogis.spatial.grid import IN_DEGREES, Grid
from geogis.tables.headers import plain, split_unit
from geogis.tables.text import cut_short
from geogis.tables.units import LENGTH_UNITS

AxisUnit = float | Literal["degree"] | None  # A number is metres per unit.

_SPELLED = {
    r"kilomet(er|re|ro)s?": 1000.0,
    r"us survey f(oo|ee)t|ft ?us|us ft": 1200 / 3937,
    r"mi|miles?": 1609.344,
    r"yd|yards?": 0.9144,
}


class Stored(NamedTuple):
    grid: Grid
    axes: AxisUnit = None
    scale: float = 1.0
    offset: float = 0.0
    usual_crs: CRS | None = None  # What the format's grids are in, where this one does not say.


def axis_unit(text: object, name: str) -> AxisUnit:
    """The unit that a file states for x or y. One that is not known is refused."""
    words = plain(text)
    if words in ("", "1", "none", "unknown", "x", "y") or words.startswith("user "):  # GMT's filler
        return None
    if re.match(r"(decimal |arc )?deg|grados?$", words):
        return "degree"
    # As pyproj states a CRS's unit: "0.3048 metre".
    if counted := re.fullmatch(r"(\d*\.?\d+) m(et(re|er)s?)?", str(text).strip()):
        return float(counted[1]) or None
    if (unit := split_unit(words)[1]) in LENGTH_UNITS:
        return LENGTH_UNITS[str(unit)]
    for spelling, metres in _SPELLED.items():
        if re.fullmatch(spelling, words):
            return metres
    raise InputError(
        tr(
            f"The coordinates of {name} are in '{text}', which is not a known unit. Export it in "
            "metres or degrees.",
            f"Las coordenadas de {name} están en '{text}', que no es una unidad conocida. "
            "Expórtelo en metros o en grados.",
        )
    )


def one_unit(x: AxisUnit, y: AxisUnit, name: str) -> AxisUnit:
    if x and y and x != y:
        raise InputError(
            tr(
                f"The two axes of {name} are in different units. Export it with one.",
                f"Los dos ejes de {name} están en unidades distintas. Expórtelo con una sola.",
            )
        )
    return x or y


def in_crs_unit(transform: Affine, axes: AxisUnit, crs: CRS | None, name: str) -> Affine:
    """The transform in the CRS's unit, or in metres where there is no CRS."""
    if axes is None:
        return transform
    if crs is not None and horizontal(crs).is_geographic != (axes == "degree"):
        shown = describe_crs(crs)
        if axes != "degree":
            raise CrsError(
                tr(
                    f"The coordinates of {name} are lengths, and {shown} is in degrees. Give its "
                    "projected CRS with --crs.",
                    f"Las coordenadas de {name} son distancias, y {shown} está en grados. Indique "
                    "su SRC proyectado con --crs.",
                )
            )
        raise CrsError(
            tr(
                f"{name} is in longitude and latitude, and {shown} is not. Give its datum with "
                "--crs: WGS 84 is EPSG:4326.",
                f"{name} está en longitud y latitud, y {shown} no. Indique su datum con --crs: "
                "WGS 84 es EPSG:4326.",
            )
        )
    if axes == "degree":
        return transform
    ratio = axes / (1.0 if crs is None else metres_per_unit(crs))
    if abs(ratio - 1) < 1e-4:  # "ft" on a CRS in survey feet means those feet.
        return transform
    note(
        tr(
            f"The coordinates of {name} are in units of {axes:g} m, and are converted.",
            f"Las coordenadas de {name} están en unidades de {axes:g} m, y se convierten.",
        )
    )
    return Affine(*(ratio * term for term in transform[:6]))


def located(stored: Stored, crs: CRS | None, name: str) -> Grid:
    """The grid in ``crs``. With none, it still remembers that its axes are degrees."""
    grid, metadata = stored.grid, dict(stored.grid.metadata)
    axes = "degree" if metadata.pop(IN_DEGREES, False) else stored.axes
    if axes == "degree" and crs is None:
        metadata[IN_DEGREES] = True
    return Grid(grid.values, in_crs_unit(grid.transform, axes, crs, name), crs, grid.unit, metadata)


def west_negative(longitudes: Floats) -> Floats:
    """Geodesists count to 360° east. A grid that lies wholly past 180° is given as west."""
    return longitudes - 360 if longitudes.min() >= 180 else longitudes


def damaged(name: str, cause: object) -> InputError:
    return InputError(
        tr(
            f"{name} is damaged or cut short ({cause}). Copy or export it again.",
            f"{name} está dañado o truncado ({cause}). Cópielo o expórtelo de nuevo.",
        )
    )


def text_numbers(body: bytes, name: str) -> Floats:
    """Every number of a text, in order."""
    body = body.rstrip(b"\x1a\0").translate(bytes.maketrans(b',"Dd', b"  ee"))
    pieces, start = [np.empty(0)], 0
    while start < len(body):  # By pieces, since a list of words is ten times the size of its text.
        end = body.find(b"\n", start + (4 << 20)) + 1 or len(body)
        try:
            pieces.append(np.array(list(map(float, body[start:end].split()))))
        except ValueError as error:
            raise damaged(name, str(error)[:80]) from None
        start = end
    return np.concatenate(pieces)


def check_count(found: int, wanted: int, name: str) -> None:
    if found < wanted:
        raise cut_short(name)
    if found > wanted:
        cause = tr(f"{found} values for {wanted} nodes", f"{found} valores para {wanted} nodos")
        raise damaged(name, cause)


def check_last_column(tail: bytes, name: str) -> None:
    """As :func:`check_last_number`, for a text with one node on each line."""
    lines = re.split(rb"\r\n?|\n", tail)[-5:]
    if lines[-1] and not lines[-1][-1:].isspace():
        ends = (re.split(rb"[\s,;]", line.rstrip())[-1] for line in lines)
        check_last_number(b" ".join(ends), name)


def check_last_number(tail: bytes, name: str) -> None:
    """A text that stops without ending its line may have lost digits, unless all are alike."""
    if not re.search(rb"[\d.eE+-]\Z", tail):
        return
    lengths = {len(word.lstrip(b"+-").rpartition(b".")[2]) for word in tail.split()[1:][-4:]}
    marks = {b"." in word for word in tail.split()[1:][-4:]}
    if len(lengths) > 1 or len(marks) > 1:
        last = tail.split()[-1].decode("latin-1")[-30:]
        warn(
            tr(
                f"{name} stops at '{last}' with no end of line. If it was cut short, that value "
                "has lost digits.",
                f"{name} termina en '{last}' sin fin de línea. Si quedó truncado, a ese valor le "
                "faltan cifras.",
            )
        )
