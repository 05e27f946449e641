"""Which heights a table has, of what kind and in what unit. Every tool asks here.

The unit and the kind come from the first of these that states them: an option, the column's
header, an earlier conversion, the CRS. The points' own Z serves where no column does.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, silenced, warn
from geogis.tables.columns import (
    differ,
    find_column,
    missing_column,
    named_column,
    numbers,
    require_column,
    warn_if_reconverted,
)
from geogis.tables.dummies import without_dummies
from geogis.tables.headers import matches, plain, split_unit
from geogis.tables.options import HeightKind, LengthUnit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import LENGTH_UNITS

# The first pattern that a header has tells its kind. Receivers give ellipsoidal heights unless
# the header says otherwise, so "GPS" comes last.
_KIND_WORDS: tuple[tuple[HeightKind, str], ...] = (
    ("ellipsoidal", r"ell?ip|\bh?ell\b|\bhae\b|geometric|geodesic|geodetic|wgs"),
    ("orthometric", r"cota|orth?o|sea level|snm|msl|elev"),
    ("ellipsoidal", r"gps|gnss"),
)
_CONVERTED, _GEOID = "height_used", "geoid_height"
_ON_LAND = (-4000.0, 9000.0)  # m: the deepest mine, the highest peak
_DEEPEST_SEA = -11_100.0
# Units in brackets that geogis does not convert, and multiples such as (0.1 m) or (m x 10).
_OTHER_UNIT = re.compile(
    r"[(\[]\s*(yds?|yards?|yardas?|in|inch(es)?|pulgadas?|fathoms?|fm|brazas?|varas?|dam|hm"
    r"|[x×]?\s*[\d./,]+\s*(m|ft)|(m|ft)\s*[x×*/]\s*[\d.]+)\s*[)\]]",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Heights:
    """One source of heights in a table. Its cells are read only when they are asked for."""

    frame: pd.DataFrame = field(repr=False)
    column: str | None  # None for the points' own Z
    kind: HeightKind | None  # None where nothing says
    unit: str | None = None  # None where nothing but the CRS says
    less_geoid: bool = False  # An earlier run subtracted the column geoid_height.

    @property
    def name(self) -> str:
        return "Z" if self.column is None else self.column

    @property
    def told_by(self) -> str:
        """What says the kind, for a message."""
        by_crs = not kind_by_name(self.name) and kind_by_crs(_crs(self.frame))
        return tr("CRS", "SRC") if by_crs else tr("name", "nombre")

    @property
    def factor(self) -> float:
        """Metres per unit. A CRS's unit holds for heights of its own kind."""
        if self.unit is not None:
            return LENGTH_UNITS[self.unit]
        crs = _crs(self.frame)
        return vertical_unit(crs) if self.kind == kind_by_crs(crs) else 1.0

    def metres(self, *, blank_ok: bool = False) -> Floats:
        if stated := _OTHER_UNIT.search(self.name):
            raise InputError(
                tr(
                    f"Column '{self.name}' of {source_name(self.frame)} is in {stated[1]}, which "
                    "geogis does not convert. Give the heights in metres or feet, under a header "
                    "that says so.",
                    f"La columna '{self.name}' de {source_name(self.frame)} está en {stated[1]}, "
                    "que geogis no convierte. Indique las cotas en metros o pies, con un "
                    "encabezado que lo diga.",
                )
            )
        if self.column is not None:
            values = numbers(self.frame, self.column, blank_ok=blank_ok)
        else:
            values = _point_z(self.frame)
            lacking = np.isnan(values) & self.frame.geometry.notna().to_numpy() & (not blank_ok)
            warn_unusable(self.frame, lacking, tr("they have no Z", "no tienen Z"))
        if self.factor != 1:
            unit = self.unit or _crs(self.frame).axis_info[-1].unit_name
            note(
                tr(
                    f"Column '{self.name}' is converted from {unit} to m.",
                    f"La columna '{self.name}' se convierte de {unit} a m.",
                )
            )
        return values * self.factor - (_cells(self.frame, _GEOID) if self.less_geoid else 0)

    def on_land(self, *, or_sea_floor: bool = False) -> Floats:
        """In metres, for a reduction. A height that no place on land has is NaN, with a warning."""
        values, name = self.metres(), source_name(self.frame)
        if self.column is None and not np.nan_to_num(values).any():
            require_column(self.frame, "height")  # Flat layers are often saved with Z = 0.
        if not self.less_geoid:
            values = without_dummies(self.frame, self.name, values, self.factor)
        lowest = _DEEPEST_SEA if or_sea_floor else _ON_LAND[0]
        wild = (values < lowest) | (values > _ON_LAND[1])
        if 2 * wild.sum() > np.isfinite(values).sum():
            rows = name_rows(self.frame, wild, values)
            raise InputError(
                tr(
                    f"Column '{self.name}' of {name} cannot be heights in metres: {rows}. Declare "
                    "--height-unit, or name another column with --height. Depths of the sea "
                    "need --marine.",
                    f"La columna '{self.name}' de {name} no puede ser cotas en metros: {rows}. "
                    "Declare --height-unit, o indique otra columna con --height. Las "
                    "profundidades del mar necesitan --marine.",
                )
            )
        cause = tr(
            f"'{self.name}' is no height on Earth", f"'{self.name}' no es una cota terrestre"
        )
        if (wild & (values < 0) & (values > _DEEPEST_SEA)).any():
            cause += tr(" (depths need --marine)", " (las profundidades necesitan --marine)")
        warn_unusable(self.frame, wild, cause, values)
        return np.where(wild, np.nan, values)

    def warn_if_ellipsoidal(self, way_out: Text) -> None:
        """For work that wants heights above sea level, and would be tens of metres off."""
        if self.kind == "ellipsoidal":
            warn(
                tr(
                    f"By its {self.told_by}, '{self.name}' may hold ellipsoidal heights; it is "
                    f"used as height above sea level. {way_out}",
                    f"Por su {self.told_by}, '{self.name}' puede contener alturas elipsoidales; "
                    f"se usa como cota. {way_out}",
                )
            )


CONVERT_FIRST = Text("'geogis heights' converts it.", "'geogis heights' la convierte.")


def find_heights(
    frame: pd.DataFrame,
    column: str | None = None,
    *,
    unit: LengthUnit | None = None,
    kind: HeightKind | None = None,
    prefer: HeightKind = "orthometric",
    option: str = "height",
    doubt_ok: bool = False,
) -> Heights | None:
    """The heights that ``column``, ``unit`` and ``kind`` describe, as far as the user gave them.

    With no column named, those that suit ``prefer`` best. An unlabelled column counts as above sea
    level, unless the user names it where ellipsoidal heights are asked for. With ``doubt_ok`` the
    first of several equally likely columns is taken, for work that hardly depends on the height.
    """
    if unit is not None:
        check_choice("height_unit", unit, LengthUnit)
    if kind is not None:
        check_choice("height_type", kind, HeightKind)
    prefer, found = kind or prefer, _sources(frame)
    as_before = unit is None and kind is None and prefer == "orthometric"
    if not as_before:
        # What an earlier run made of a column gives way to the column itself.
        found = [s for s in found if not s.less_geoid]
        found.sort(key=lambda source: source.column == _CONVERTED)
    if column is not None:
        name = named_column(frame, column, option)
        chosen = next((s for s in found if s.column == name), None) or _source(frame, name, found)
        chosen = replace(chosen, kind=chosen.kind or (None if prefer == "orthometric" else prefer))
    elif found:
        chosen = _likeliest(found, prefer, option, doubt_ok)
    else:
        return None
    if unit is None:
        _say_if_converted(chosen, len(found) > 1)
    return replace(chosen, kind=kind or chosen.kind, unit=unit or chosen.unit)


def require_heights(
    frame: pd.DataFrame,
    column: str | None = None,
    *,
    unit: LengthUnit | None = None,
    kind: HeightKind | None = None,
    prefer: HeightKind = "orthometric",
) -> Heights:
    """As :func:`find_heights`, with an error where there are none."""
    found = find_heights(frame, column, unit=unit, kind=kind, prefer=prefer)
    if found is None:
        raise missing_column(frame, "height", "height")
    return found


def z_heights(layer: pd.DataFrame, kind: HeightKind | None = None) -> Heights:
    """What the Z of a layer's own geometry is."""
    return Heights(layer, None, kind or kind_by_crs(_crs(layer)))


def heights_by_kind(frame: pd.DataFrame, skip: Iterable[str] = ()) -> dict[str, Floats]:
    """Whichever the table has of ``height`` and ``height_ellipsoidal``, in metres."""
    frame, columns = frame.drop(columns=list(skip)), {}
    if (level := find_heights(frame, doubt_ok=True)) and level.kind != "ellipsoidal":
        columns["height"] = level.metres(blank_ok=True)
    geometric = find_heights(frame, prefer="ellipsoidal", doubt_ok=True)
    if geometric and geometric.kind == "ellipsoidal":
        columns["height_ellipsoidal"] = geometric.metres(blank_ok=True)
    return columns


def height_columns(frame: pd.DataFrame) -> dict[str, HeightKind | None]:
    """The columns that hold heights, with their kinds."""
    return {source.column: source.kind for source in _sources(frame) if source.column}


def conversion_columns(heights: Heights, values: Floats, geoid: Floats | None) -> dict[str, Floats]:
    """What lets a later tool find ``values``, which a reduction made of ``heights``.

    They never go under the name ``height``: that would outrank the user's column, and a second
    run would convert them twice.
    """
    frame = heights.frame
    with silenced(), suppress(InputError):
        usual = find_heights(frame)
        alike = usual and not differ(usual.metres(blank_ok=True), values).any()
        if usual and alike and usual.column == heights.column:
            stale = _CONVERTED in frame and differ(_cells(frame, _CONVERTED), values).any()
            return {_CONVERTED: values} if stale else {}
    warn_if_reconverted(frame, "height", heights.name, values)
    known = geoid is None or (_GEOID in frame and not differ(_cells(frame, _GEOID), geoid).any())
    return {_CONVERTED: values} | ({} if geoid is None or known else {_GEOID: geoid})


def _sources(frame: pd.DataFrame) -> list[Heights]:
    """Every source of heights, the likeliest first."""
    names: list[str] = []
    while found := matches([name for name in frame.columns if name not in names], "height"):
        names += found
    # Side by side, h is the ellipsoidal height and H the orthometric one. A GeoPackage cannot
    # hold both names, and gets H_2.
    letters = {re.sub(r"[\W_].*", "", name): name for name in names if split_unit(name)[0] == "h"}
    letters |= {"H": "H_2"} if "h" in letters and "H_2" in frame else {}
    kinds = {name: kind_by_name(name) for name in names}
    if {"h", "H"} <= set(letters):
        kinds |= {letters["h"]: "ellipsoidal", letters["H"]: "orthometric"}
    named = [Heights(frame, name, kind, _header_unit(name)) for name, kind in kinds.items()]
    sources = [_with_crs_kind(source, named) for source in named]
    if np.isfinite(_point_z(frame)).any():
        sources.append(z_heights(frame))
    return _after_conversion(frame, sources) if _CONVERTED in frame else sources


def _source(frame: pd.DataFrame, column: str, others: list[Heights]) -> Heights:
    own = Heights(frame, column, kind_by_name(column), _header_unit(column))
    return _with_crs_kind(own, [other for other in others if kind_by_name(other.name)])


def _header_unit(column: str) -> str | None:
    unit = "m" if column == _CONVERTED else split_unit(column)[1]
    return unit if unit in LENGTH_UNITS else None


def _with_crs_kind(source: Heights, named: list[Heights]) -> Heights:
    """The CRS speaks for an unlabelled column, unless another is labelled as the CRS's height."""
    if source.kind is not None:
        return source
    stated = kind_by_crs(_crs(source.frame))
    labelled = [other for other in named if other.kind == "ellipsoidal" and other.column]
    if any(_is_copy(source, other) for other in labelled):
        return replace(source, kind="ellipsoidal")
    return source if stated == "ellipsoidal" and labelled else replace(source, kind=stated)


def _is_copy(one: Heights, other: Heights) -> bool:
    a, b = (_cells(source.frame, source.name) * source.factor for source in (one, other))
    return bool(np.isfinite(a + b).any() and not differ(a, b).any())


def _after_conversion(frame: pd.DataFrame, sources: list[Heights]) -> list[Heights]:
    """Find the column, unit and geoid that gave ``height_used``.

    Later tools repeat that conversion instead of reading its result, so that they follow a height
    which the user has corrected since.
    """
    some = frame.iloc[:: 1 + len(frame) // 500]
    found = [made for source in sources if (made := _conversion(source, some))]
    if not found:
        named = {source.column for source in sources}
        others = (
            Heights(frame, name, kind_by_name(name), _header_unit(name))
            for name in frame.columns
            if isinstance(name, str) and name not in named and not name.startswith(_CONVERTED)
        )
        found = [made for source in others if (made := _conversion(source, some))][:1]
    if not found:
        return [Heights(frame, _CONVERTED, "orthometric", "m"), *sources]
    levelled = [replace(made, kind="orthometric") if made.less_geoid else made for made in found]
    raw = [replace(made, kind="ellipsoidal", less_geoid=False) for made in found if made.less_geoid]
    converted = {made.column for made in found}
    return [*levelled, *raw, *(source for source in sources if source.column not in converted)]


def _conversion(source: Heights, some: pd.DataFrame) -> Heights | None:
    """The way of reading ``source`` that gives ``height_used`` in most of ``some`` rows."""
    if source.column is None:
        return None
    cells, used = _cells(some, source.column), _cells(some, _CONVERTED)
    geoids: dict[bool, Any] = {False: 0.0} | (
        {True: _cells(some, _GEOID)} if _GEOID in some else {}
    )
    for unit in dict.fromkeys([source.unit, *LENGTH_UNITS]):
        for less_geoid, geoid in geoids.items():
            trial = replace(source, unit=unit, less_geoid=less_geoid)
            values = cells * trial.factor - geoid
            telling = np.isfinite(values + used) & (used != 0)
            if 2 * (telling & ~differ(values, used)).sum() >= max(telling.sum(), 1):
                return trial
    return None


def _likeliest(found: list[Heights], prefer: HeightKind, option: str, doubt_ok: bool) -> Heights:
    if prefer == "orthometric":
        alike = [source for source in found if source.kind != "ellipsoidal"] or found
    else:
        ranks = {"ellipsoidal": 0, None: 1, "orthometric": 2}
        best = min(ranks[source.kind] for source in found)
        alike = [source for source in found if ranks[source.kind] == best]
    first = alike[0]
    # An earlier run has chosen among the columns already, and its choice leads the list.
    settled = _CONVERTED in first.frame and first.column == found[0].column
    if first.column is not None and not (doubt_ok or settled):
        others = [s.column for s in alike[1:] if s.column and not _is_copy(s, first)]
        # Refuses where the headers leave two columns equally likely.
        find_column(first.frame[[first.column, *others]], "height", option=option)
    return first


def _say_if_converted(heights: Heights, has_others: bool) -> None:
    if heights.column == _CONVERTED and has_others:
        warn(
            tr(
                f"Column '{_CONVERTED}', from an earlier run, is taken as the height. It does not "
                "follow from the other columns: if those have changed, name one with --height.",
                f"Se toma como cota la columna '{_CONVERTED}', de un cálculo anterior. No se "
                "deduce de las demás columnas: si estas cambiaron, indique una con --height.",
            )
        )
    elif heights.less_geoid:
        note(
            tr(
                f"The height is '{heights.name}' less '{_GEOID}', as in an earlier run.",
                f"La cota es '{heights.name}' menos '{_GEOID}', como en un cálculo anterior.",
            )
        )


def kind_by_name(column: str) -> HeightKind | None:
    return next((kind for kind, words in _KIND_WORDS if re.search(words, plain(column))), None)


def kind_by_crs(crs: CRS | None) -> HeightKind | None:
    if crs is None or len(crs.axis_info) < 3 or crs.is_geocentric:
        return None
    return "orthometric" if crs.is_compound else "ellipsoidal"


def vertical_unit(crs: CRS | None) -> float:
    """Metres upward per unit of the CRS's heights; 1 where it has none."""
    if crs is None or kind_by_crs(crs) is None:
        return 1.0
    axis = crs.axis_info[-1]
    return float(axis.unit_conversion_factor) * (-1 if axis.direction == "down" else 1)


def raster_height_factor(name: str, unit: str, crs: CRS | None) -> float:
    """Metres per value of a raster of heights, by the unit that it or its CRS states."""
    words, stated = split_unit(unit)
    if stated in LENGTH_UNITS:
        return LENGTH_UNITS[stated]
    if stated is None and not words.startswith(("mgal", "nt ")):
        return vertical_unit(crs)  # Formats fill the unit's field with all sorts of things.
    raise InputError(
        tr(
            f"{name} holds {unit}, not heights. Give an elevation model.",
            f"{name} contiene {unit}, no alturas. Indique un modelo de elevación.",
        )
    )


def geometry_z(layer: pd.DataFrame) -> Floats:
    """The third coordinate of each point as it is stored; NaN where there is none."""
    shapes = np.asarray(layer.geometry.array)
    z, single = np.full(len(shapes), np.nan), shapely.get_num_coordinates(shapes) == 1
    z[single] = shapely.get_coordinates(shapes[single], include_z=True)[:, 2]
    return z


def _point_z(frame: pd.DataFrame) -> Floats:
    """Z where it can be a height, which it is not in a geocentric CRS."""
    crs, is_layer = _crs(frame), getattr(frame, "active_geometry_name", None)
    if is_layer and not (crs and crs.is_geocentric) and frame.has_z.any():
        return geometry_z(frame)
    return np.full(len(frame), np.nan)


def _crs(frame: pd.DataFrame) -> Any:
    return frame.crs if getattr(frame, "active_geometry_name", None) else None


def _cells(frame: pd.DataFrame, column: str) -> Floats:
    """For comparisons, which say nothing of bad cells."""
    if frame[column].dtype.kind not in "fiuO" or frame[column].dtype.name == "geometry":
        return np.full(len(frame), np.nan)
    return pd.to_numeric(frame[column], errors="coerce").to_numpy(float, na_value=np.nan)
