"""The direction of remanence that a palaeomagnetic pole implies."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_finite, check_not_negative
from geogis.core.columns import numbers, require_column, with_columns
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.core.points import point_degrees
from geogis.core.rows import warn_unusable
from geogis.geodesy.bearings import check_together, check_within_90
from geogis.models.sphere import to_places, to_vectors
from geogis.models.wander_paths import AGE_NAMES, WanderPath, wander_path

_POLARITIES = ("normal", "reversed")


def expected_remanence(
    sites: gpd.GeoDataFrame,
    *,
    pole_latitude: float | None = None,
    pole_longitude: float | None = None,
    a95: float | None = None,
    path: str | pd.DataFrame | None = None,
    age: float | None = None,
    age_column: str | None = None,
    polarity: str = "normal",
) -> gpd.GeoDataFrame:
    """The sites with the direction of a dipole field that had the given north pole.

    Adds ``remanent_declination``, ``remanent_inclination``, their limits at 95% confidence
    (``remanent_declination_95``, ``remanent_inclination_95``) and ``palaeolatitude``, in degrees.
    With a path it adds the ``pole_latitude`` and ``pole_longitude`` used.

    Parameters
    ----------
    pole_latitude, pole_longitude, a95
        One pole for all sites, and the radius of its circle of 95% confidence.
    path
        Instead, a polar wander path: ``"north-america"``, or a table like :func:`wander_path`'s.
    age, age_column
        Millions of years, for all sites or in a column. A column ``age`` is found by itself.
    polarity
        ``"normal"``, or ``"reversed"`` for the opposite vector.
    """
    check_choice("polarity", polarity, _POLARITIES)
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
        curve = WanderPath(wander_path(path) if isinstance(path, str) else path)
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
