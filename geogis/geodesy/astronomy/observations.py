"""The columns of astronomical observations, and the corrections that all of them need."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.checks import check_choice, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import warn
from geogis.core.summary import Summarised
from geogis.spatial.points import make_points, point_xy
from geogis.tables.angles import angles
from geogis.tables.columns import find_column, list_columns, numbers, station_name, station_names
from geogis.tables.coordinates import coordinate_columns
from geogis.tables.headers import plain
from geogis.tables.options import Packing
from geogis.tables.rows import name_rows, source_name, warn_unusable

_ALIASES = {
    "astronomic_latitude": "astronomical latitude|lat astro|astro lat|latitud astronomica",
    "astronomic_longitude": "astronomical longitude|lon astro|astro lon|longitud astronomica",
    "astronomic_azimuth": "astronomical azimuth|az astro|acimut astronomico|azimut astronomico",
    "geodetic_azimuth": "az geod|acimut geodesico|azimut geodesico",
    "star": "estrella|astro|star name",
    "mark_altitude": "altitude of mark|altura de la mira|altura mira|angulo vertical",
    "xi": "ξ|xi arcsec|ksi",
    "eta": "η|eta arcsec",
    "geoid_height": "undulation|ondulacion|geoid|geoide",
    "declination": "dec|declinacion|delta|δ",
    "right_ascension": "ra|ar|ascension recta|alfa|alpha|α",
    **{f"declination_{n}": f"dec{n}|declinacion{n}|delta{n}|δ{n}" for n in "12"},
    **{f"zenith_{n}": f"z{n}|zenith distance{n}|distancia cenital{n}|cenital{n}" for n in "12"},
    "side": "lado",
    "direction": "east west|direccion|este oeste",
    "face": "circulo|posicion|posicion del circulo",
    "circle_star": "circle on star|lectura estrella|azimutal estrella|horizontal estrella",
    "circle_mark": "circle on mark|lectura mira|azimutal mira|horizontal mira",
    "pressure": "presion|pressure hpa|presion hpa|pressure mmhg|presion mmhg",
    "temperature": "temperatura|temp|temperature c|temperatura c",
    **{f"level_{end}": f"nivel {end}" for end in ("a", "b", "a2", "b2")},
}


@dataclass(frozen=True)
class FieldBook:
    """A table of observations. ``columns`` names, by role, those with unusual headers."""

    frame: pd.DataFrame
    columns: Mapping[str, str] = field(default_factory=dict)
    packed: Packing | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            check_choice("column", role, [*_ALIASES, "time"])

    def find(self, role: str) -> str | None:
        aliases = _ALIASES[role].split("|")
        return find_column(
            self.frame, role, self.columns.get(role), aliases=aliases, option="column"
        )

    def require(self, role: str) -> str:
        if (column := self.find(role)) is None:
            name = source_name(self.frame)
            raise InputError(
                tr(
                    f"{name} has no column '{role}'. Add it, or give --column {role}=NAME. ",
                    f"{name} no tiene la columna '{role}'. Agréguela, o use --column "
                    f"{role}=NOMBRE. ",
                )
                + list_columns(self.frame)
            )
        return column

    def angles(
        self, role: str, *, sides: str = "", limit: float = 360, needed: bool = True
    ) -> Floats:
        """Degrees. A column that is not ``needed`` may be absent or have blanks."""
        column = self.require(role) if needed else self.find(role)
        if column is None:
            return np.full(len(self.frame), np.nan)
        values = angles(self.frame, column, sides=sides, packed=self.packed, blank_ok=not needed)
        cause = tr(f"'{column}' is over {limit:g}°", f"'{column}' supera {limit:g}°")
        return self.without(values, np.abs(values) > limit, cause)

    def numbers(self, role: str) -> Floats:
        column = self.find(role)
        if column is None:
            return np.full(len(self.frame), np.nan)
        return numbers(self.frame, column, blank_ok=True)

    def signs(self, role: str, positive: str, negative: str) -> Floats:
        """1 or -1 for a column of words, each set given with ``|`` between. NaN where blank."""
        column = self.find(role)
        if column is None:
            return np.full(len(self.frame), np.nan)
        words = np.array(
            [plain(station_name(c) or "").replace(" ", "") for c in self.frame[column]]
        )
        known = [np.isin(words, choice.split("|")) for choice in (positive, negative)]
        if (bad := ~known[0] & ~known[1] & (words != "")).any():
            one, other = positive.split("|")[0], negative.split("|")[0]
            rows = name_rows(self.frame, bad, self.frame[column].to_numpy())
            raise InputError(
                tr(
                    f"'{column}' of {source_name(self.frame)} must say {one} or {other}: {rows}.",
                    f"'{column}' de {source_name(self.frame)} debe decir {one} u {other}: {rows}.",
                )
            )
        return np.select(known, [1.0, -1.0], np.nan)

    def faces(self) -> Floats:
        """1 for face left, -1 for face right."""
        faces = self.signs("face", "left|l|i|1|ci|izquierda|fl", "right|r|d|ii|2|cd|derecha|fr")
        if np.isnan(faces).any() and np.isfinite(faces).any():
            rows = name_rows(self.frame, np.isnan(faces))
            warn(
                tr(
                    f"No face is given for {rows}, so their station's faces are not balanced.",
                    f"Falta el círculo en {rows}, así que su estación no se compensa por círculos.",
                )
            )
        return faces

    def without(self, values: Floats, bad: Bools, cause: str) -> Floats:
        warn_unusable(self.frame, bad, cause)
        return np.where(bad, np.nan, values)

    def stations(self) -> pd.Series:
        """Each row's station. A book names it once, on its first row."""
        column = find_column(self.frame, "station")
        names = pd.Series([None] * len(self.frame)) if column is None else self.frame[column]
        return pd.Series(station_names(names).to_numpy(), dtype="string").ffill().fillna("1")

    def inclination(self, division: float | None) -> Floats:
        """Degrees by which the left end of the horizontal axis is high; zero where it was not read.

        The striding level's bubble ends are read as A and B, with B on the observer's left, and
        as A2 and B2 after the level is reversed.
        """
        check_positive(level_division=division)
        a, b, a2, b2 = ends = [self.numbers(f"level_{end}") for end in ("a", "b", "a2", "b2")]
        read = np.isfinite(ends).sum(axis=0)
        reason = Text("the book has no level readings", "la libreta no tiene lecturas del nivel")
        needs(read.any(), reason, level_division=division)
        if read.any() and division is None:
            raise InputError(
                tr(
                    "The book has level readings. Give the value of a division with "
                    "--level-division.",
                    "La libreta tiene lecturas del nivel. Indique el valor de una división con "
                    "--level-division.",
                )
            )
        tilt = np.nan_to_num((b - b2 + a2 - a) / 4) * (division or 0) / 3600
        cause = tr("the level needs its four readings", "el nivel necesita sus cuatro lecturas")
        return self.without(tilt, (read > 0) & (read < 4), cause)


def fill_stations(book: pd.DataFrame, also: tuple[str | None, ...] = ()) -> pd.DataFrame:
    """The book with each station's coordinates, given once, on all its rows."""
    names = [*coordinate_columns(book), *(name for name in also if name in book)]
    if not names:
        return book
    filled = (
        book[list(dict.fromkeys(names))]
        .groupby(FieldBook(book).stations().to_numpy())
        .transform("first")
    )
    return book.assign(
        **{name: book[name].where(book[name].notna(), filled[name]) for name in filled}
    )


@dataclass(frozen=True, repr=False)
class AstronomicFix(Summarised):
    """What :func:`reduce_star_pairs`, :func:`reduce_black` and :func:`laplace_pair` found.

    Attributes
    ----------
    stations : DataFrame
        One row per station: a layer if the book is one. Angles are in degrees, and their standard
        errors (``…_sd``), deflections and residuals in arc seconds.
    observations : DataFrame
        The book's rows, with their own results.
    """

    stations: pd.DataFrame
    observations: pd.DataFrame


def station_table(
    book: pd.DataFrame, names: pd.Series, rows: list[dict[str, float]]
) -> pd.DataFrame:
    """One row per station, in the order of the book, at its first position there."""
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    table.insert(0, "station", names.unique().astype(object))
    if not isinstance(book, gpd.GeoDataFrame):
        return table
    places = pd.DataFrame(np.transpose(point_xy(book))).groupby(names, sort=False).first()
    x, y = places.to_numpy().T
    return gpd.GeoDataFrame(table, geometry=make_points(x, y, book.crs))
