"""The declarations as plain data, from which the plugin makes its dialogs without an engine."""

from dataclasses import fields
from itertools import chain
from typing import Any

from geogis._version import __version__
from geogis.core.flags import flag
from geogis.core.language import Text
from geogis.io.formats import LAYER_SUFFIXES, RASTER_FORMATS
from geogis.tables.columns import YES_WORDS
from geogis.tables.selection import DROP_WORDS, KEEP_WORDS
from geogis.tools.framework import declare as kinds
from geogis.tools.framework.declare import GROUPS, Parameter, Tool, all_tools
from geogis.tools.options.reduction import AnomalyOptions, TerrainOptions

_SPANISH = {
    "3-degree": "de 3 grados",
    "6-degree": "de 6 grados",
    "affine": "afín",
    "apparent": "aparentes",
    "bilinear": "bilineal",
    "collocation": "colocación",
    "comma": "coma",
    "common": "común",
    "constant": "constante",
    "coordinate-frame": "marco de coordenadas",
    "cubic": "cúbico",
    "deflections": "desviaciones",
    "density": "densidad",
    "impedance": "impedancia",
    "sonic": "sónico",
    "velocity": "velocidad",
    "differences": "diferencias",
    "diverging": "divergente",
    "down": "hacia abajo",
    "east": "este",
    "ellipsoid": "elipsoide",
    "ellipsoidal": "elipsoidal",
    "ephemeris": "efemérides",
    "equal": "iguales",
    "error": "error",
    "equalised": "ecualizada",
    "fixed": "fijo",
    "free": "libre",
    "geoid": "geoide",
    "gradient": "gradiente",
    "ground": "terreno",
    "groups": "grupos",
    "least-squares": "mínimos cuadrados",
    "season": "estación del año",
    "start": "inicio",
    "middle": "centro",
    "end": "fin",
    "kriging": "kriging",
    "linear": "lineal",
    "magnitude": "magnitud",
    "meter": "gravímetro",
    "midpoint": "punto medio",
    "minimum-curvature": "mínima curvatura",
    "nearest": "vecino más cercano",
    "no": "no",
    "none": "ninguno",
    "normal": "normal",
    "north": "norte",
    "offset": "desplazamiento",
    "orthometric": "ortométrica",
    "plane": "plano",
    "point": "punto",
    "polynomial": "polinomio",
    "position-vector": "vector de posición",
    "prior": "a priori",
    "prisms": "prismas",
    "quadratic": "cuadrática",
    "relief": "relieve",
    "reversed": "inversa",
    "rigorous": "riguroso",
    "ring": "anillo",
    "robust": "robusta",
    "scatter": "dispersión",
    "sea-level": "nivel del mar",
    "shot": "tiro",
    "similarity": "semejanza",
    "sloping": "en pendiente",
    "squares": "cuadrados",
    "translation": "traslación",
    "values": "valores",
    "weighted": "ponderado",
    "yes": "sí",
}
# Names and symbols, which a command spells more plainly.
_PROPER = {
    "argentina": "Argentina",
    "bursa-wolf": "Bursa-Wolf",
    "cog": "COG",
    "elkins": "Elkins",
    "ermapper": "ER Mapper",
    "esri-ascii": "Esri ASCII",
    "g/cm3": "g/cm³",
    "geotiff": "GeoTIFF",
    "grs67": "GRS 67",
    "grs80": "GRS 80",
    "gxf": "GXF",
    "henderson-zietz": "Henderson-Zietz",
    "hinze2005": "Hinze 2005",
    "icrs": "ICRS",
    "igf1930": "IGF 1930",
    "kg/m3": "kg/m³",
    "kmz": "KMZ",
    "laporte": "La Porte",
    "longman": "Longman",
    "m/s2": "m/s²",
    "marquardt": "Levenberg-Marquardt",
    "molodensky-badekas": "Molodensky-Badekas",
    "netcdf": "netCDF",
    "rosenbach": "Rosenbach",
    "schlumberger": "Schlumberger",
    "eaton": "Eaton",
    "fillippone": "Fillippone",
    **{unit: unit for unit in ("ft/s", "kg/m3", "g/cm3", "kg/m2/s", "m/s*g/cm3", "ft/s*g/cm3")},
    "us/ft": "µs/ft",
    "us/m": "µs/m",
    "wenner": "Wenner",
    "surfer": "Surfer 7",
    "surfer-ascii": "Surfer ASCII",
    "surfer6": "Surfer 6",
    "uGal": "µGal",
    "um/s2": "µm/s²",
    "xyz": "XYZ",
    "GRS80": "GRS 80",
    "WGS84": "WGS 84",
    **{unit: unit for unit in ("km", "m", "dm", "cm", "mm", "Gal", "mGal", "hPa", "mmHg")},
    **{unit: unit for unit in ("s", "ms", "m/s", "km/s")},
}
_LABELS = {
    **{word: Text(word.replace("-", " "), spanish) for word, spanish in _SPANISH.items()},
    **{word: Text(name, name) for word, name in _PROPER.items()},
    "ddmmss": Text("ddmmss", "ggmmss"),
    "dd.mmss": Text("dd.mmss", "gg.mmss"),
    "dmy": Text("day, month, year", "día, mes, año"),
    "mdy": Text("month, day, year", "mes, día, año"),
    "NW": Text("north, west", "norte, oeste"),
    "SW": Text("south, west", "sur, oeste"),
    "NE": Text("north, east", "norte, este"),
    "SE": Text("south, east", "sur, este"),
    "ft": Text("feet", "pies"),
    "ft/s": Text("ft/s", "pies/s"),
    "in": Text("inches", "pulgadas"),
    "north-america": Text("North America", "América del Norte"),
}

# QGIS 4 asks for GDAL's name of each raster format. geogis itself goes by the extension.
_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".nc": "netCDF", ".asc": "AAIGrid", ".ers": "ERS"}

MOST_FIELDS = 10
# From the readings to the maps. The menu starts with these, and has every tool in its group.
_CHAIN = ("adjust", "transform", "anomalies", "grid", "contour", "map")
# Where a dialog has no room for all, these options stay in sight, in this order. A wrong value of
# the first ones gives a wrong result; the last ones are only those most often changed.
_NEEDED_MOST = (
    *("fixed", "stations", "value", "inclination", "declination", "intensity", "date", "crs"),
    *("table", "utc_offset", "height", "gravity", "density", "dem", "at", "start", "end", "fit"),
    *("date_order", "calibration", "standard", "spacing", "regional"),
)
# One of these is of no use in sight without the other.
_PAIRS = ({"xi", "eta"}, {"shortest", "longest"}, {"total_declination", "total_inclination"})
# What a printed map states of its reduction. Columns and errors do not change the numbers.
_REDUCTION = {field.name for group in (AnomalyOptions, TerrainOptions) for field in fields(group)}
_REDUCTION -= {"height", "gravity", "height_sd", "gravity_sd"}


def catalogue() -> dict[str, Any]:
    """Every tool and parameter. Each text is a pair: English, then Spanish."""
    tools = all_tools().values()
    return {
        "version": __version__,
        "groups": {name: GROUPS[name] for name in dict.fromkeys(tool.group for tool in tools)},
        "chain": _CHAIN,
        "verdict_words": {"keep": sorted(KEEP_WORDS), "drop": sorted(DROP_WORDS)},
        "yes_words": sorted(YES_WORDS),
        "reduction": sorted(_REDUCTION),
        "raster_formats": {s: _DRIVERS.get(s, "") for s in chain(*RASTER_FORMATS.values())},
        "layer_suffixes": LAYER_SUFFIXES,
        "raster_suffixes": list(dict.fromkeys(chain(*RASTER_FORMATS.values()))),
        "tools": [_tool(tool) for tool in tools],
    }


def _tool(tool: Tool) -> dict[str, Any]:
    keys, shown = parameter_keys(tool), in_sight(tool)
    return {
        "name": tool.name,
        "group": tool.group,
        "title": tool.title,
        "help": [_with_titles(text, language) for language, text in enumerate(tool.help)],
        "parameters": [
            _parameter(p, keys) | {"folded": p.name not in shown} for p in tool.parameters
        ],
    }


def _with_titles(text: str, language: int) -> str:
    """A tool's help names other tools as the command does, and QGIS knows them by their titles."""
    for name, tool in all_tools().items():
        text = text.replace(f"'{name}'", ("“{}”", "«{}»")[language].format(tool.title[language]))
    return text


def in_sight(tool: Tool) -> set[str]:
    """The parameters that a dialog opens with, beside "Replace existing outputs"."""
    always = [
        p for p in tool.parameters if p.required or p.positional or isinstance(p.kind, kinds.Output)
    ]
    others = [p for p in tool.parameters if p not in always and not p.kind.advanced]
    room = max(MOST_FIELDS - 1 - len(always), 0)
    ranked = [p.name for p in sorted(others, key=_need)]
    parted = {name for pair in _PAIRS if pair & set(ranked[room:]) for name in pair}
    return {p.name for p in always} | (set(ranked[:room]) - parted)


def _need(p: Parameter) -> int:
    """Options that are not listed keep their declared order, with files first and titles last."""
    if p.name in _NEEDED_MOST:
        return _NEEDED_MOST.index(p.name)
    return len(_NEEDED_MOST) + (not isinstance(p.kind, kinds.File)) + (p.name == "title")


def parameter_keys(tool: Tool) -> dict[str, str]:
    """What Processing calls each parameter."""
    keys = {p.name: p.name.upper() for p in tool.parameters} | {"out": "OUTPUT"}
    return keys | {p.name: "INPUT" for p in tool.parameters[:1] if p.positional}


def _parameter(p: Parameter, keys: dict[str, str]) -> dict[str, Any]:
    kind = p.kind
    entry = {field.name: getattr(kind, field.name) for field in fields(kind)} | {
        "name": p.name,
        "key": keys[p.name],
        "kind": _kind_name(kind),
        "flag": flag(p.name),
        "positional": p.positional,
        "required": p.required,
        "default": p.default,
    }
    if isinstance(kind, kinds.Numbers | kinds.Strings):
        entry["default"] = "\n".join(kind.words(p.default)) if p.default else None
    elif isinstance(kind, kinds.Choice):
        entry["shown"] = [choice_label(word) for word in kind.choices]
    elif isinstance(kind, kinds.Column):
        entry["of"] = keys[kind.of] if kind.of else "INPUT"
    return entry


def _kind_name(kind: kinds.Kind) -> str:
    """A kind that a tool derives for itself gets the widget of its base."""
    return next(base.__name__ for base in type(kind).__mro__ if base.__module__ == kinds.__name__)


def choice_label(word: str) -> Text:
    """A word that is not listed is shown in both languages as the command spells it."""
    return _LABELS.get(word, Text(word, word))
