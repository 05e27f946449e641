"""Polar wander paths, and the direction of remanence that a palaeomagnetic pole implies."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import (
    check_choice,
    check_finite,
    check_not_negative,
    check_together,
    check_within_90,
)
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.models.options import POLARITY, PathName, Polarity
from geogis.spatial.points import point_degrees
from geogis.spatial.sphere import to_places, to_vectors
from geogis.tables.angles import angles
from geogis.tables.columns import find_column, list_columns, numbers, require_column, with_columns
from geogis.tables.rows import name_rows, remember_source, source_name, warn_unusable

# Mean poles of stable North America in windows of 30 million years: age (Ma), latitude,
# longitude east and A95. From Irving (1979), as reprinted in table 6 of Alva Valdivia, Urrutia
# Fucugauchi and Morán Zenteno (1985-86). The first row is not his: it is today's axis.
_NORTH_AMERICA = (
    (0, 90, 0, 0), (20, 87, 167, 5), (25, 87, 162, 4), (30, 86, 166, 5),
    (40, 83, 164, 5), (50, 81, 177, 5), (60, 77, 187, 7), (70, 72, 190, 7),
    (75, 72, 194, 8), (80, 69, 193, 8), (90, 67, 187, 4), (100, 69, 188, 4),
    (110, 68, 185, 5), (120, 64, 191, 10), (125, 68, 179, 15), (130, 67, 170, 13),
    (140, 70, 161, 13), (150, 74, 134, 11), (160, 76, 135, 13), (170, 78, 122, 12),
    (175, 78, 110, 14), (180, 73, 103, 9), (190, 72, 95, 6), (200, 68, 93, 6),
    (210, 61, 100, 7), (220, 56, 100, 5), (225, 56, 102, 5), (230, 55, 104, 5),
    (240, 54, 107, 7), (250, 43, 123, 9), (260, 42, 124, 7), (270, 42, 120, 7),
    (275, 43, 121, 6), (280, 44, 122, 6), (290, 40, 122, 5), (300, 39, 126, 5),
)  # fmt: skip
_BUILT_IN = {"north-america": ("Irving (1979), North America", _NORTH_AMERICA)}

AGE_NAMES = ("edad", "age ma", "edad ma", "ma", "t")
_ALIASES = {
    "age": AGE_NAMES,
    "latitude": ("pole latitude", "pole lat", "plat", "latitud polo", "latitud del polo"),
    "longitude": ("pole longitude", "pole lon", "plon", "longitud polo", "longitud del polo"),
    "a95": ("alpha95", "alfa95", "α95"),
}


def wander_path(name: PathName = "north-america") -> pd.DataFrame:
    """Give a built-in polar wander path as a table.

    Parameters
    ----------
    name : str
        The path. ``"north-america"`` is that of Irving (1979), from 20 to 300 Ma, joined to today's
        axis.

    Returns
    -------
    path : DataFrame
        The ``age`` in Ma, and the pole's ``latitude``, ``longitude`` (east) and ``a95`` in degrees.
        ``a95`` is the radius of its circle of 95% confidence.

    Examples
    --------
    >>> import geogis
    >>> geogis.wander_path().query("age == 80").to_dict("records")
    [{'age': 80.0, 'latitude': 69.0, 'longitude': 193.0, 'a95': 8.0}]
    """
    check_choice("path", name, _BUILT_IN)
    credit, rows = _BUILT_IN[name]
    path = pd.DataFrame(rows, columns=["age", "latitude", "longitude", "a95"], dtype=float)
    remember_source(path, credit)
    return path


class WanderPath:
    """A checked table of poles, in order of age."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.name = source_name(table)
        age = numbers(table, _column(table, "age"))
        latitude = angles(table, _column(table, "latitude"), sides="NS")
        longitude = angles(table, _column(table, "longitude"), sides="EWOL")
        spread = find_column(table, "a95", aliases=_ALIASES["a95"])
        a95 = numbers(table, spread, blank_ok=True) if spread else np.full(len(table), np.nan)
        _check_rows(table, age, latitude, longitude)
        order = np.argsort(age)
        self.ages, self._a95 = age[order], a95[order]
        self._poles = to_vectors(longitude[order], latitude[order])
        _check_continuous(table, self._poles, order)

    def at(self, age: Floats) -> tuple[Floats, Floats]:
        """The pole as a unit vector, along great circles, and its A95. NaN beyond the path."""
        place = np.interp(age, self.ages, np.arange(len(self.ages)), left=np.nan, right=np.nan)
        before, after = (np.nan_to_num(way(place)).astype(int) for way in (np.floor, np.ceil))
        start, end, part = self._poles[before], self._poles[after], (place % 1)[:, None]
        turns = np.arccos(np.clip(np.sum(start * end, axis=1, keepdims=True), -1, 1)) / np.pi
        pole = (1 - part) * np.sinc((1 - part) * turns) * start + part * np.sinc(part * turns) * end
        a95 = self._a95[before] + (self._a95[after] - self._a95[before]) * part[:, 0]
        return pole / np.sinc(turns), a95


def _column(table: pd.DataFrame, role: str) -> str:
    if found := find_column(table, role, aliases=_ALIASES[role]):
        return found
    raise InputError(
        tr(
            f"{source_name(table)} has no '{role}' column. A polar wander path needs age (Ma), "
            "latitude and longitude. ",
            f"{source_name(table)} no tiene la columna '{role}'. Una curva de desplazamiento "
            "polar necesita edad (Ma), latitud y longitud. ",
        )
        + list_columns(table)
    )


def _check_rows(table: pd.DataFrame, age: Floats, latitude: Floats, longitude: Floats) -> None:
    possible = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360) & (age >= 0)
    _refuse(
        table,
        ~possible,
        tr(
            "hold no possible age, latitude and longitude",
            "no tienen una edad, una latitud y una longitud posibles",
        ),
    )
    repeated = pd.Series(age).duplicated(keep=False)
    _refuse(table, repeated, tr("share an age", "repiten una edad"))


def _check_continuous(table: pd.DataFrame, poles: Floats, order: np.ndarray) -> None:
    flipped = np.zeros(len(table), bool)
    flipped[order[1:]] = np.sum(poles[1:] * poles[:-1], axis=1) < 0
    _refuse(
        table,
        flipped,
        tr(
            "lie over 90° from the pole before, as if north and south poles were mixed",
            "están a más de 90° del polo anterior, como si se mezclaran polos norte y sur",
        ),
    )


def _refuse(table: pd.DataFrame, which: Iterable[bool], fault: str) -> None:
    if (bad := np.fromiter(which, bool)).any():
        rows, name = name_rows(table, bad), source_name(table)
        raise InputError(
            tr(
                f"These rows of {name} {fault}: {rows}. Correct or remove them.",
                f"Estas filas de {name} {fault}: {rows}. Corríjalas o quítelas.",
            )
        )


def expected_remanence(
    sites: gpd.GeoDataFrame,
    *,
    pole_latitude: float | None = None,
    pole_longitude: float | None = None,
    a95: float | None = None,
    path: PathName | pd.DataFrame | None = None,
    age: float | None = None,
    age_column: str | None = None,
    polarity: Polarity = POLARITY,
) -> gpd.GeoDataFrame:
    """Compute the direction of remanence that a palaeomagnetic pole implies at each site.

    The field is that of a dipole with this north pole. Its inclination I follows tan I = 2 tan λ,
    where λ is the palaeolatitude. Give either a pole or a path.

    Parameters
    ----------
    sites : GeoDataFrame
        The points, at their present positions.
    pole_latitude, pole_longitude : float or None
        One pole for all the sites, in degrees.
    a95 : float or None
        The radius of that pole's circle of 95% confidence, in degrees.
    path : str, DataFrame or None
        A polar wander path: ``"north-america"``, or a table like that of :func:`wander_path`.
    age : float or None
        The age of all the sites on that path, in millions of years.
    age_column : str or None
        The column of each site's age instead. A column ``age`` is found by itself.
    polarity : str
        ``"normal"``, or ``"reversed"`` for the opposite vector.

    Returns
    -------
    sites : GeoDataFrame
        A copy with ``remanent_declination``, ``remanent_inclination``, their limits at 95%
        confidence (``remanent_declination_95`` and ``remanent_inclination_95``) and
        ``palaeolatitude``, in degrees. With a path it has the ``pole_latitude`` and
        ``pole_longitude`` that were used.

    Examples
    --------
    With the pole on today's axis, tan I = −2 at 45° S.

    >>> import pandas as pd
    >>> import geogis
    >>> table = pd.DataFrame({"longitude": [-68.0], "latitude": -45.0})
    >>> sites = geogis.read_stations(table, "EPSG:4326")
    >>> found = geogis.expected_remanence(sites, pole_latitude=90, pole_longitude=0)
    >>> found["remanent_inclination"].round(1).tolist()
    [-63.4]
    """
    check_choice("polarity", polarity, Polarity)
    check_within_90(pole_latitude=pole_latitude, a95=a95)
    check_finite(pole_longitude=pole_longitude)
    check_not_negative(a95=a95, age=age)
    one_pole = check_together(pole_latitude=pole_latitude, pole_longitude=pole_longitude)
    others = (path, age, age_column) if one_pole else (a95,)
    if not (one_pole or path is not None) or any(other is not None for other in others):
        raise _no_pole()
    used = {}
    if path is None:
        pole = to_vectors(np.asarray(pole_longitude), np.asarray(pole_latitude))
        spread = np.asarray(np.nan if a95 is None else a95)
    else:
        curve = WanderPath(path if isinstance(path, pd.DataFrame) else wander_path(path))
        pole, spread = curve.at(_ages(sites, curve, age, age_column))
        longitude, latitude = to_places(pole)
        used = {"pole_latitude": latitude, "pole_longitude": longitude % 360}
    directions = _directions(*point_degrees(sites), pole, spread, polarity == "reversed")
    return with_columns(sites, directions | used)


def _no_pole() -> InputError:
    return InputError(
        tr(
            "Give either a pole (--pole-latitude, --pole-longitude and perhaps --a95), or an age "
            "with --path north-america or your own --path-table.",
            "Indique un polo (--pole-latitude, --pole-longitude y quizá --a95), o bien una edad "
            "con --path north-america o una --path-table propia.",
        )
    )


def _ages(sites: pd.DataFrame, curve: WanderPath, age: float | None, column: str | None) -> Floats:
    span = f"{curve.ages[0]:g} – {curve.ages[-1]:g} Ma"
    note(tr(f"The poles are from {curve.name}.", f"Los polos son de {curve.name}."))
    if age is not None and column is not None:
        raise InputError(
            tr("Give --age or --age-column, not both.", "Indique --age o --age-column, no ambas.")
        )
    if age is None:
        found = require_column(sites, "age", column, aliases=AGE_NAMES, option="age_column")
        ages = numbers(sites, found)
        cause = tr(f"the path spans only {span}", f"la curva abarca solo {span}")
        warn_unusable(sites, (ages < curve.ages[0]) | (ages > curve.ages[-1]), cause, ages)
        return ages
    if not curve.ages[0] <= age <= curve.ages[-1]:
        raise InputError(
            tr(
                f"--age is {age:g}, but {curve.name} spans {span}. Give millions of years, or "
                "another --path.",
                f"--age es {age:g}, pero {curve.name} abarca {span}. Indique millones de años, u "
                "otra curva en --path.",
            )
        )
    return np.full(len(sites), float(age))


def _directions(
    longitude: Floats, latitude: Floats, pole: Floats, a95: Floats, opposite: bool
) -> dict[str, Floats]:
    frame = (longitude, latitude), (longitude + 90, 0 * latitude), (longitude, latitude + 90)
    up, east, north = (np.sum(to_vectors(*axis) * pole, axis=-1) for axis in frame)
    level, sign = np.hypot(east, north), -1 if opposite else 1
    ratio = np.sin(np.radians(a95)) / np.maximum(level, 1e-300)
    return {
        "remanent_declination": np.degrees(np.arctan2(sign * east, sign * north)).round(12) % 360,
        "remanent_inclination": np.degrees(np.arctan2(sign * 2 * up, level)),
        # A site inside the pole's circle could have any declination.
        "remanent_declination_95": np.where(
            ratio > 1, 180, np.degrees(np.arcsin(ratio.clip(0, 1)))
        ),
        "remanent_inclination_95": 2 * a95 / (1 + 3 * up**2),
        "palaeolatitude": np.degrees(np.arctan2(up, level)),
    }
