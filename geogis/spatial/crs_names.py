"""A CRS from its name, as surveyors say it: ``POSGAR 2007, faja 3`` or ``NAD27 UTM 14N``."""

import re

from pyproj import CRS
from pyproj.enums import PJType

from geogis.spatial.zones import SYSTEMS, is_argentine, registered, utm_crs, zone_crs
from geogis.tables.headers import plain

_ZONE = "(?:zone|zona|huso|fuso)"
_GAUSS = "(?:gk|gauss krue?ger)"
_UTM = re.compile(
    rf"(?P<datum>.+?) utm ?(?:{_ZONE} ?)?(?P<zone>\d{{1,2}}) ?(?P<side>n|s|north|south|norte|sur)"
)
_UTM_FIRST = re.compile(
    rf"(utm ?(?:{_ZONE} ?)?\d{{1,2}} ?(?:north|south|norte|sur|n|s)) (?:datum )?(.+)"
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


def named_crs(text: str) -> CRS | None:
    """The CRS of that name, or ``None``."""
    words = _UTM_FIRST.sub(r"\2 \1", plain(text))
    if (found := _UTM.fullmatch(words)) and (base := registered(found["datum"])):
        return utm_crs(base, int(found["zone"]), found["side"][0].upper())
    if (found := _WIDE.fullmatch(words)) and (base := registered(found["datum"])):
        return zone_crs(base, SYSTEMS[f"{found['width']}-degree"], int(found["zone"]))
    if (found := _ARGENTINE.fullmatch(words)) and (base := registered(found["datum"])):
        said = found["word"].startswith(("faja", "argentina"))
        if said or is_argentine(base):
            return zone_crs(base, SYSTEMS["argentina"], int(found["zone"]))
    if found := _FORM.fullmatch(words):
        kind = PJType.GEOCENTRIC_CRS if found["space"] else PJType.GEOGRAPHIC_3D_CRS
        if base := registered(found["datum"]):
            return registered(base.name, kind) or (
                geocentric(base) if found["space"] else base.to_3d()
            )
    return registered(words) or registered(words, PJType.PROJECTED_CRS)


def geocentric(base: CRS) -> CRS:
    """X, Y and Z on the datum of a geographic CRS."""
    return _on_datum(base, CRS.from_epsg(4978))


def geographic(base: CRS) -> CRS:
    """Longitude and latitude on the datum of a geocentric or geographic CRS."""
    if base.is_geographic:
        return base.to_2d()
    known = registered(base.name)
    return known if known and known.datum == base.datum else _on_datum(base, CRS.from_epsg(4326))


def _on_datum(base: CRS, model: CRS) -> CRS:
    own, form = base.to_json_dict(), model.to_json_dict()
    kept = {key: own[key] for key in ("name", "datum", "datum_ensemble") if key in own}
    return CRS.from_json_dict(kept | {key: form[key] for key in ("type", "coordinate_system")})
