"""EPSG's CRSs by their whole names. PROJ's own search takes any loose word, which is a guess."""

from functools import cache

from pyproj import CRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from geogis.core.names import plain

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


def registered(name: str, kind: PJType = PJType.GEOGRAPHIC_2D_CRS) -> CRS | None:
    code = _codes(kind).get(_key(name))
    return CRS.from_epsg(code) if code else None
