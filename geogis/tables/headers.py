"""What people call each column, in English and Spanish, and the units they put in headers."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import product

_HEIGHT_WORDS = "h|z|ht|hgt|height|alt|altura|altitud|altitude|elev|elevation|elevacion|cota"
_ELLIPSOID_WORDS = (
    "ell|elip|ellip|elips|ellips|ellipsoid|elipsoide|ellipsoidal|elipsoidal|elipsoidica|"
    "geodesica|geodetic|geometrica|geometric"
)


def _heights_called(kinds: str) -> str:
    """Each word for a height beside each of ``kinds``, in both orders."""
    pairs = product(_HEIGHT_WORDS.split("|"), kinds.split("|"))
    return "|".join(f"{height} {kind}|{kind} {height}" for height, kind in pairs)


# Per role, tiers of names: a later tier counts only when no column is in an earlier one.
# The role's own name comes before them all.
_NAMES = {
    "station": (
        "estacion|estacao|stn|sta|est|station id|station name|station no|station number|site|"
        "site id|id estacion|nombre estacion|n estacion|no estacion|nro estacion|num estacion",
        "punto|point|point id|pto|vertice|name|nombre|nome|codigo|code",
        "id|numero|nro",
    ),
    "longitude": ("lon|long|longitud|lng|longitude deg|lambda",),
    "latitude": ("lat|latitud|phi",),
    "easting": (
        "east|este|leste|x easting|easting x|x este|este x|y este|este y|x east",
        "e",
    ),
    "northing": (
        "north|norte|y northing|northing y|y norte|norte y|x norte|norte x|y north",
        "n",
    ),
    "x": ("point x|xcoord",),
    "y": ("point y|ycoord",),
    "height": (
        "cota|elevation|elev|elevacion|altitud|altitude|hort|msnm|snm|station height|"
        + _heights_called("orto|ortho|ortometrica|orthometric"),
        "altura|alt|h|z|ele|hae|height above ellipsoid|" + _heights_called(_ELLIPSOID_WORDS),
        "ht|hgt",
    ),
    "gravity": (
        "gravedad|gravidade|g obs|obs g|og|grav obs|obs grav|observed gravity|gravity observed|"
        "gravedad observada|g observada|absolute gravity|gravedad absoluta|g abs|"
        "gravedad relativa|relative gravity|g rel",
        "g|grav",
    ),
    "gravity_sd": (
        "g sd|sd g|sigma g|g sigma|g err|g error|error g|gravity error|error gravedad|"
        "gravity std|desvio g",
    ),
    "height_sd": (
        "h sd|sd h|sigma h|z sd|sigma z|height error|elevation error|elevation sd|error cota|"
        "sigma cota|cota sd|error altura",
    ),
    "time": ("hora|datetime|date time|fecha hora|fecha y hora|timestamp|tiempo|time utc|utc",),
    "date": ("fecha|data",),
    "meter": ("gravimetro|gravimeter|instrument|instrumento|meter id|equipo",),
    "loop": ("circuito|ciclo|rulo|lazo|itinerario",),
    "reading": ("lectura|leitura|dial|meter reading|counter reading",),
    "tide": ("marea|tide correction|correccion marea",),
    "terrain": ("terrain correction|correccion topografica|correccion de terreno",),
    "free_air": ("aire libre|anomalia aire libre|anomalia de aire libre|free air anomaly",),
    "bouguer": ("bouguer anomaly|anomalia bouguer|anomalia de bouguer",),
    "suspect": ("dudosa|dudoso|sospechosa",),
    "verdict": ("veredicto",),
}
ROLES = tuple(_NAMES)

# The seismic roles. They are looked for only by name, and have no say in how a table is read.
_DURATION_NAMES = {
    "travel_time": (
        "tt|first break|first arrival|tiempo de viaje|tiempo de recorrido|tiempo de llegada|"
        "primer arribo|primera llegada|primer quiebre",
        "time|tiempo|t|pick|pick time|arrival time|twt",
    ),
    "travel_time_sd": (
        "tt sd|time sd|t sd|sigma t|time error|pick error|error tiempo",
        "err|error",
    ),
    "twt": (
        "twtt|two way time|two way travel time|tiempo doble|tiempo de ida y vuelta",
        "t0|time|tiempo|t|t corr|travel time",
    ),
    "twt_sd": ("t0 sd|time sd|sigma t|twt error|error tiempo",),
}
_VELOCITY_NAMES = {
    "velocity": ("velocidad|vel",),
    "vp": (),
    "vs": (),
    "rms_velocity": (
        "vrms|velocity rms|velocidad rms|vnmo|nmo velocity|velocidad nmo|vstack|vstk|"
        "stacking velocity|velocidad de apilamiento",
        "velocity|velocidad|vel|v",
    ),
    "rms_velocity_sd": ("vrms sd|vnmo sd|velocity sd|sigma v|velocity error|error velocidad",),
}

_UNITS = {
    "m": r"m|mts?|meters?|metres?|metros?|m ?s ?n ?m|m ?a ?s ?l",
    "ft": r"(?:us ?)?(?:ft|feet|foot)|ft ?us|pies",
    "km": r"km|kilomet(?:er|re|ro)s?",
    "cm": r"cm|centimet(?:er|re|ro)s?",
    "mm": r"mm|mill?imet(?:er|re|ro)s?",
    "dm": r"dm|decimet(?:er|re|ro)s?",
    "in": r"inch(?:es)?|pulg(?:adas?)?",
    "mGal": r"mgals?|mill?igal(?:e?s)?",
    "uGal": r"ugals?|microgal(?:e?s)?",
    "Gal": r"gals?|cm s ?2",
    "m/s2": r"m ?s ?2",
    "um/s2": r"um ?s ?2|gu",
    "nT": r"nt",
    "deg": r"deg|degrees?|grados?|dd|decimal|dms|gms",
}
_UNIT_AT_END = re.compile(
    "(?:^| (?:in |en )?)(?:"
    + "|".join(f"(?P<u{i}>{pattern})" for i, pattern in enumerate(_UNITS.values()))
    + ")$"
)
# Units that no other word resembles also count before a remark, as in "Elev (ft NAVD88)", unless
# they are part of a rate, a power or a multiple.
_UNIT_INSIDE = re.compile(
    r"(?<! per)(?<! por)(?<! x) (?:"
    + "|".join(
        f"(?P<u{i}>{pattern})"
        for i, (unit, pattern) in enumerate(_UNITS.items())
        if unit in ("ft", "km", "cm", "mGal", "uGal")
    )
    + r") (?!(?:per|por|x|m|km|sec|seg|s|h|\d{1,3})\b(?! s l\b| n m\b))"
)
# These count only where they are expected: "Lat S" is not in seconds, and "ms" may be either.
_DURATIONS = {
    "ms": r"ms|msecs?|msegs?|mill?iseconds?|milisegundos?",
    "s": r"s|secs?|segs?|seconds?|segundos?",
}
_VELOCITIES = {
    "km/s": r"km ?(?:per |p)?s(?:ec|eg)?(?: 1)?|m ms",
    "ft/s": r"(?:ft|feet|pies|f) ?(?:per |p)?s(?:ec|eg)?(?: 1)?",
    "m/s": r"m ?(?:per |p)?s(?:ec|eg)?(?: 1)?",
}
_VOLTAGES = {"mV": r"mv|mill?ivolt(?:io)?s?", "uV": r"uv", "V": r"(?<= )v|volt(?:io)?s?"}
_CURRENTS = {"mA": r"ma|mill?iamp\w*", "uA": r"ua", "A": r"(?<= )a|amp(?:s|eres?|erios?)?"}
_RESISTIVITIES = {
    "ohm m": r"(?:ohm(?:s|ios?)?|ω) ?(?:x )?m(?:eters?|etres?|etros?)?",
    "ohm cm": r"(?:ohms?|ω) ?cm",
    "ohm ft": r"(?:ohms?|ω) ?(?:ft|feet)",
}
_DENSITIES = {"g/cm3": r"g[mr]? ?(?:cm ?3|c3|cc)", "kg/m3": r"kg? ?m ?3"}
_SLOWNESSES = {"us/ft": r"us(?:ec|eg)? ?p?(?:f|ft|foot|pie)", "us/m": r"us(?:ec|eg)? ?m"}
_PRESSURES = {
    "MPa": r"mpa",
    "kPa": r"kpa",
    "Pa": r"pa",
    "bar": r"bar[ags]?",
    "psi": r"psi[ag]?",
    "kgf/cm2": r"kgf? ?cm ?2",
}
_SHARES = {"%": r"per ?cent|pct|por ?ciento|porcentaje|pu", "fraction": r"v v|frac\w*|dec"}
_FIELDS = {
    "uT": r"ut|microteslas?",
    "mT": r"(?<= )mt|mill?iteslas?",
    "T": r"(?<= )t|teslas?",
    "Oe": r"oe|oersteds?|gauss",
}
_TEMPERATURES = {"K": r"(?<= )k|kelvin", "C": r"(?<= )(?:deg |o)?c|celsius"}
_ARCS = {"arcmin": r"arc ?min|(?<= )min(?:utes|utos)?(?: of arc| de arco)?"}
# The roles of soundings and well logs, each with its units. These too are looked for only by name.
_GROUND: dict[str, tuple[dict[str, str], tuple[str, ...]]] = {
    "a": ({}, ("wenner a|a spacing|spacing a|spacing|espaciamiento|separacion",)),
    "ab2": ({}, ("half ab|l 2|oa",)),
    "mn2": ({}, ("half mn|om",)),
    "apparent_resistivity": (
        _RESISTIVITIES,
        (
            "rhoa|rho ap|rho app|roa|ro ap|ρa|ρ ap|app res|res app|res ap|app resistivity|"
            "resistividad aparente|resist aparente|res aparente|rho aparente",
            "resistivity|resistividad|rho|ro|ρ|ra|res",
        ),
    ),
    "voltage": (_VOLTAGES, ("v|dv|δv|delta v|vmn|voltaje|tension|potential|potencial|u",)),
    "current": (_CURRENTS, ("i|iab|corriente|intensidad",)),
    "resistance": ({}, ("v i|dv i|δv i|resistencia|r",)),
    "error": (_SHARES | _RESISTIVITIES, ("err|rhoa error|error rhoa",)),
    "true_vertical_depth": ({}, ("tvd|tvdkb|tvdrkb|vertical depth|profundidad vertical|pvv",)),
    "bulk_density": (_DENSITIES, ("density|densidad", "rhob", "rhoz|zden|den|dens|rho")),
    "sonic": (_SLOWNESSES, ("sonico|slowness|dt", "dtc|dtco|dtp|ac|dt4p")),
    "impedance": ({}, ("impedancia|acoustic impedance|impedancia acustica|ai|ip|zp",)),
    "gamma_ray": ({}, ("gr|rayos gamma|rayos gama|gamma", "grc|sgr|cgr")),
    "shale_volume": (_SHARES, ("vsh|vshale|volumen de arcilla|volumen de lutita", "vcl|vclay")),
    "porosity": (_SHARES, ("porosidad|core porosity|cpor|por|poro|phi",)),
    "lab_field": (
        _FIELDS,
        ("laboratory field|b lab|h lab|dc field|campo de laboratorio|campo lab",),
    ),
    "af_field": (_FIELDS, ("af|alternating field|ac field|peak field|campo alterno",)),
    "af_min": (_FIELDS, ()),
    "af_max": (_FIELDS, ()),
    "heating_temperature": (_TEMPERATURES, ("temperature|temperatura|temp", "t")),
    "t_min": (_TEMPERATURES, ("temp min|temperature min|temperatura minima",)),
    "t_max": (_TEMPERATURES, ("temp max|temperature max|temperatura maxima",)),
    "overburden": (_PRESSURES, ("sobrecarga|obp|sv|lithostatic|litostatica",)),
    "pressure": (_PRESSURES, ("presion|pore pressure|presion poral|formation pressure|pres|pp|p",)),
}
_EXPECTED = _DURATIONS | _VELOCITIES | {u: p for of, _ in _GROUND.values() for u, p in of.items()}
_EXPECTED |= _ARCS
# Words that say which coordinates or datum a column holds without changing what it is.
_QUALIFIER = re.compile(
    r" ?(?:wgs ?\d*|utm ?\d* ?[ns]?|gk ?\d*|gauss kruger|posgar ?\d*|sirgas ?\d*|itrf ?\d*|"
    r"nad ?\d+|igsn ?\d*|faja ?\d*|coord(?:enada|inate)?s?|(?:above )?sea level|a?msl)"
)

_BRACKETS = str.maketrans("（）［］【】〔〕", "()[][][]")


def bracketed(header: object) -> str:
    """What the last brackets of a header hold, full-width ones too."""
    found = re.findall(r"[(\[]([^()\[\]]*)[)\]]", str(header).translate(_BRACKETS))
    return found[-1].strip() if found else ""


def plain(text: object) -> str:
    """Lower-case words without accents or punctuation."""
    folded = unicodedata.normalize("NFKD", str(text).casefold()).replace("μ", "u")
    letters = "".join(c for c in folded if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", " ", letters).strip()


def split_unit(header: object, expected: Collection[str] = ()) -> tuple[str, str | None]:
    """Split ``Cota (pies)`` into ``("cota", "ft")``.

    A unit that gravity surveys do not use is found only if it is among the ``expected``.
    """
    # Outside brackets, "in" is the word: "time in".
    words = plain(re.sub(r"(?i)[(\[]in\.?[)\]]", " inches", str(header).translate(_BRACKETS)))
    if "%" in expected and "%" in str(header):
        return words, "%"
    for unit, pattern in _EXPECTED.items() if expected else ():
        if unit in expected and (found := re.search(f"(?:^| (?:in |en )?)(?:{pattern})$", words)):
            return words[: found.start()], unit
    found = _UNIT_AT_END.search(words)
    name = words[: found.start()] if found else words
    if not found or words.endswith(" s n m"):  # That last letter is the sea, and no metre.
        found = _UNIT_INSIDE.search(plain(str(header).replace("/", " per "))) or found
    return name, list(_UNITS)[int(found.lastgroup[1:])] if found and found.lastgroup else None


@lru_cache(maxsize=4096)
def _spellings(header: str, expected: tuple[str, ...] = ()) -> frozenset[str]:
    bare = re.sub(r"[(\[].*[)\]]", "", header.translate(_BRACKETS))
    forms = {plain(header), split_unit(header, expected)[0]}
    # A remark in brackets may be dropped, unless it turns the column into its own error.
    if not re.search(r"\b(sd|std|sigma|err|error|desvio)\b", plain(header)):
        forms.add(split_unit(bare, expected)[0])
    forms |= {_QUALIFIER.sub("", form) for form in forms}
    return frozenset(form.replace(" ", "") for form in forms)


@lru_cache(maxsize=256)
def tiers(role: str) -> tuple[frozenset[str], ...]:
    """The names of a role without blanks, the surest first."""
    names = (role.replace("_", ""), *(_NAMES | _DURATION_NAMES | _VELOCITY_NAMES).get(role, ()))
    names += _GROUND[role][1] if role in _GROUND else ()
    return tuple(frozenset(tier.replace(" ", "").split("|")) for tier in names)


def matches(headers: Iterable[object], role: str, aliases: Iterable[str] = ()) -> list[str]:
    """The headers that name ``role`` best. More than one means that the table is ambiguous."""
    names = [header for header in headers if isinstance(header, str)]
    if role in names:
        return [role]
    extra = [plain(alias).replace(" ", "") for alias in aliases]
    units = (
        _DURATIONS if role in _DURATION_NAMES else _VELOCITIES if role in _VELOCITY_NAMES else ()
    )
    units = _GROUND[role][0] if role in _GROUND else units
    for tier in (*tiers(role), extra):
        if found := [name for name in names if not _spellings(name, (*units,)).isdisjoint(tier)]:
            return found
    return []


_KNOWN = frozenset(name for role in ROLES for tier in tiers(role) for name in tier)


def is_known(header: str) -> bool:
    return not _spellings(header).isdisjoint(_KNOWN)
