"""Values that are known from a borehole, as the user types them."""

import re
from collections.abc import Collection, Mapping, Sequence

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing
from geogis.other_methods.resistivity.misfit import Fixed
from geogis.other_methods.resistivity.options import MOST_LAYERS
from geogis.tables.columns import station_name

_WORDS = {
    "resistivity": ("resistivity", "resistividad", "rho"),
    "thickness": ("thickness", "espesor", "h"),
    "depth": ("depth", "profundidad", "z"),
}
_FORM = re.compile(r"(?:(.+):)?\s*([a-z]+)[_ ]?([1-9]\d?)\s*=\s*(\d*\.?\d+(?:e[-+]?\d)?)\s*", re.I)
_SIZES = (1e-3, 1e8)


def fixed_values(
    fix: Sequence[str] | Mapping[str, float], stations: Collection[str], layers: int | None
) -> dict[str, Fixed]:
    """For each sounding, what is held. A value that names its station outranks one for all."""
    texts = [f"{k}={v}" for k, v in fix.items()] if isinstance(fix, Mapping) else fix
    entries = [
        _parsed(text, stations, layers) for text in ([texts] if isinstance(texts, str) else texts)
    ]
    entries.sort(key=lambda entry: entry[0] is not None)
    found: dict[str, Fixed] = {}
    for station in stations:
        found[station] = {key: value for own, key, value in entries if own in (None, station)}
        _check_depths(station, found[station])
    return found


def _parsed(
    text: str, stations: Collection[str], layers: int | None
) -> tuple[str | None, tuple[str, int], float]:
    parts = _FORM.fullmatch(text)
    name = next((name for name, words in _WORDS.items() if parts and parts[2].lower() in words), "")
    if not (parts and name and _SIZES[0] <= float(parts[4]) <= _SIZES[1]):
        raise InputError(
            tr(
                f"--fix cannot be '{text}'. Write resistivity_2=60, thickness_1=8 or, for one "
                "sounding, SEV3:depth_2=45, with a positive value in Ω·m or metres.",
                f"--fix no puede ser '{text}'. Escriba resistivity_2=60, thickness_1=8 o, para un "
                "solo sondeo, SEV3:depth_2=45, con un valor positivo en Ω·m o metros.",
            )
        )
    station, layer, most = station_name(parts[1]), int(parts[3]), layers or MOST_LAYERS
    if station is not None and station not in stations:
        raise InputError(
            tr(
                f"--fix '{text}' names no sounding. They are: {listing(stations, 20)}.",
                f"--fix '{text}' no nombra ningún sondeo. Son: {listing(stations, 20)}.",
            )
        )
    if layer + (name != "resistivity") > most:
        raise InputError(
            tr(
                f"--fix '{text}' needs more than {most} layers. The last layer has no base.",
                f"--fix '{text}' necesita más de {most} capas. La última capa no tiene base.",
            )
        )
    return station, (name, layer), float(parts[4])


def _check_depths(station: str, fixed: Fixed) -> None:
    first, top = 0, 0.0
    for layer, depth in sorted((n, v) for (name, n), v in fixed.items() if name == "depth"):
        held = [fixed.get(("thickness", n + 1), 0.0) for n in range(first, layer)]
        left = depth - top - sum(held)
        if abs(left) > 1e-6 if all(held) else left < 1e-6:
            raise InputError(
                tr(
                    f"At {station}, --fix depth_{layer}={depth:g} does not agree with the depths "
                    "and thicknesses that are fixed above it.",
                    f"En {station}, --fix depth_{layer}={depth:g} no concuerda con las "
                    "profundidades y los espesores fijados por encima.",
                )
            )
        first, top = layer, depth
