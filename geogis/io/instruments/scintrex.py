"""What the CG-3 and the CG-5 share: their clock, their tide and the columns of quality."""

import math
from typing import Any

from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import warn
from geogis.io.instruments.common import DumpOptions, number

# Civil time strays this many hours from the longitude's, with summer time.
_ZONE_SLACK = 3.0


def quality(cells: dict[str, str]) -> dict[str, float]:
    scatter, duration = number(cells["sd"]), number(cells["dur"])
    return {
        "scatter": scatter,
        "reading_sd": scatter / math.sqrt(duration) if duration > 0 else math.nan,
        "tilt_x": number(cells["x"]),
        "tilt_y": number(cells["y"]),
        "temperature": number(cells["temp"]),
        "duration": duration,
        "rejections": number(cells["rej"]),
    }


def clock_of(gmt: str | None, longitude: float, name: str, options: DumpOptions) -> dict[str, Any]:
    """The clock's hours from UTC, and who says so."""
    zone = 0.0 if options.clock_set else _utc_offset(gmt, longitude, name, options.utc_offset)
    return {"utc_offset": zone, "clock_from": "file" if options.utc_offset is None else "option"}


def _utc_offset(gmt: str | None, longitude: float, name: str, given: float | None) -> float:
    """Hours from UTC to the meter's clock. GMT DIFF has the opposite sign."""
    stated = -number(gmt) + 0.0
    if given is not None:
        if abs(given - stated) > 0.01:
            warn(
                tr(
                    f"{name} states UTC{stated:+g}, but is read as UTC{given:+g}, as given.",
                    f"{name} declara UTC{stated:+g}, pero se lee como UTC{given:+g}, según lo "
                    "indicado.",
                )
            )
        return given
    if not abs(stated) <= 14:
        raise InputError(
            tr(
                f"{name} has no usable GMT DIFF. Give its clock's zone with --utc-offset.",
                f"{name} no tiene un GMT DIFF válido. Indique el huso del reloj con --utc-offset.",
            )
        )
    if stated and abs((stated - longitude / 15 + 12) % 24 - 12) > _ZONE_SLACK:
        warn(
            tr(
                f"GMT DIFF {-stated:g} in {name} means the time zone UTC{stated:+g}, which "
                f"contradicts the longitude {longitude:.1f}°. If its sign is wrong, give "
                f"--utc-offset {-stated:g}.",
                f"GMT DIFF {-stated:g} en {name} significa el huso UTC{stated:+g}, que contradice "
                f"la longitud {longitude:.1f}°. Si el signo está mal, use --utc-offset "
                f"{-stated:g}.",
            )
        )
    return stated


def tide_of(stated: str, name: str, given: bool | None) -> dict[str, Any]:
    """Whether GRAV includes the tide, and who says so."""
    reason = Text("the files say whether it is included", "los archivos indican si está incluida")
    needs(stated not in ("YES", "NO"), reason, tide_included=given is not None)
    if stated in ("YES", "NO"):
        return {"tide_included": stated == "YES", "tide_from": "file"}
    if given is None:
        warn(
            tr(
                f"{name} does not say whether GRAV includes the tide. It is taken to, as is usual; "
                "settle it with --tide-included yes or no.",
                f"{name} no dice si GRAV incluye la marea. Se supone que sí, como es habitual; "
                "aclárelo con --tide-included yes o no.",
            )
        )
    return {
        "tide_included": given is not False,
        "tide_from": "assumed" if given is None else "option",
    }
