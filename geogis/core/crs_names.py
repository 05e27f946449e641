"""A CRS from its name, as surveyors say it: ``POSGAR 2007, faja 3`` or ``NAD27 UTM 14N``.

Names must match whole. PROJ's own search takes any loose word for some CRS, which is a guess.
"""

import re
from functools import cache

from pyproj import CRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from geogis.core.names import plain
from geogis.core.zones import SYSTEMS, is_argentine, utm_crs, zone_crs

_SHORT = {
    "inchauspe": "campoinchauspe",
    "inchauspe69": "campoinchauspe",
    "campoinchauspe69": "campoinchauspe",
    "campoinchauspe1969": "campoinchauspe",
    "chosmalal": "chosmalal1914",
    "hitoxviii": "hitoxviii1963",
    "posgar07": "posgar2007",
    "posgar1994": "posgar94",
    "posgar1998": "posgar98",
}
_ZONE = "(?:zone|zona|huso|fuso)"
_GAUSS = "(?:gk|gauss krue?ger)"
_UTM = re.compile(
    rf"(?P<datum>.+?) utm ?(?:{_ZONE} ?)?(?P<zone>\d{{1,2}}) ?(?P<side>n|s|north|south|norte|sur)"
)
_WIDE = re.compile(
    rf"(?P<datum>.+?) (?:{_GAUSS} )?(?P<width>[36])(?:o| degrees?| grados)? (?:{_GAUSS} )?"
    rf"(?:{_ZONE}|faja) ?(?P<zone>\d{{1,3}})"
)
_ARGENTINE = re.compile(
    rf"(?P<datum>.+?) (?:{_GAUSS} )?(?P<word>(?:argentina )?faja|argentina(?: {_ZONE})?|{_ZONE}|gk)"
    r" ?(?P<zone>\d{1,2})"
)
_FORM = re.compile(r"(?P<datum>.+?) (?:(?P<space>geocentric[ao]?s?|xyz|ecef)|3d)")


@cache
def _codes(kind: PJType) -> dict[str, str]:
    """EPSG's codes by name. A name that two of them share is left out."""
    found: dict[str, list[str]] = {}
    for info in query_crs_info("EPSG", kind):
        found.setdefault(_key(info.name), []).append(info.code)
    return {name: codes[0] for name, codes in found.items() if len(codes) == 1}


def _key(name: str) -> str:
    key = plain(name).replace(" ", "")
    return _SHORT.get(key, key)


def _registered(name: str, kind: PJType = PJType.GEOGRAPHIC_2D_CRS) -> CRS | None:
    code = _codes(kind).get(_key(name))
    return CRS.from_epsg(code) if code else None


def named_crs(text: str) -> CRS | None:
    """The CRS of that name, or ``None``."""
    words = plain(text)
    if (found := _UTM.fullmatch(words)) and (base := _registered(found["datum"])):
        return utm_crs(base, int(found["zone"]), found["side"][0].upper())
    if (found := _WIDE.fullmatch(words)) and (base := _registered(found["datum"])):
        return zone_crs(base, SYSTEMS[f"{found['width']}-degree"], int(found["zone"]))
    if (found := _ARGENTINE.fullmatch(words)) and (base := _registered(found["datum"])):
        said = found["word"].startswith(("faja", "argentina"))
        if said or is_argentine(base):
            return zone_crs(base, SYSTEMS["argentina"], int(found["zone"]))
    if found := _FORM.fullmatch(words):
        kind = PJType.GEOCENTRIC_CRS if found["space"] else PJType.GEOGRAPHIC_3D_CRS
        if base := _registered(found["datum"]):
            return _registered(base.name, kind) or (
                geocentric(base) if found["space"] else base.to_3d()
            )
    return _registered(words) or _registered(words, PJType.PROJECTED_CRS)


def geocentric(base: CRS) -> CRS:
    """X, Y and Z on the datum of a geographic CRS."""
    return _on_datum(base, CRS.from_epsg(4978))


def geographic(base: CRS) -> CRS:
    """Longitude and latitude on the datum of a geocentric or geographic CRS."""
    if base.is_geographic:
        return base.to_2d()
    known = _registered(base.name)
    return known if known and known.datum == base.datum else _on_datum(base, CRS.from_epsg(4326))


def _on_datum(base: CRS, model: CRS) -> CRS:
    own, form = base.to_json_dict(), model.to_json_dict()
    kept = {key: own[key] for key in ("name", "datum", "datum_ensemble") if key in own}
    return CRS.from_json_dict(kept | {key: form[key] for key in ("type", "coordinate_system")})
