"""Latitude and azimuth from pairs of stars in one vertical plane (Enrich and Braña Villamil)."""

from collections.abc import Mapping

import erfa
import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, wrapped
from geogis.core.checks import check_choice, check_finite
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import warn
from geogis.geodesy.astronomy.deflections import LARGEST_DEFLECTION
from geogis.geodesy.astronomy.observations import AstronomicFix, FieldBook, station_table
from geogis.geodesy.options import PressureUnit
from geogis.spatial.points import point_degrees
from geogis.tables.columns import with_columns
from geogis.tables.headers import plain
from geogis.tables.options import Packing
from geogis.tables.rows import name_rows, source_name

PRESSURE_UNITS = {"hPa": 1.0, "mmHg": 1013.25 / 760}

_LOWEST_STAR = 80.0  # degrees from the zenith; beyond, refraction is unsure
_CLOSEST_PAIR = 5.0  # degrees
_NEAR_MERIDIAN = 15.0  # degrees
_BLUNDER = 60.0  # ″ from the station's mean


def reduce_star_pairs(
    book: pd.DataFrame,
    *,
    latitude: float | None = None,
    pressure: float | None = None,
    pressure_unit: PressureUnit | None = None,
    temperature: float | None = None,
    zenith_reading: float | None = None,
    level_division: float | None = None,
    column: Mapping[str, str] | None = None,
    angles: Packing | None = None,
) -> AstronomicFix:
    """Find the astronomic latitude, and the azimuth of a mark, from pairs of stars.

    The two stars of a pair lie in one vertical plane, as in the method of Enrich and Braña
    Villamil. No clock is needed. With the declinations δ and the zenith distances z, which are
    positive on the side of the first star::

        sin Φ = (sin δ₁ sin z₂ − sin δ₂ sin z₁) / sin(z₂ − z₁)

    Parameters
    ----------
    book : DataFrame or GeoDataFrame
        One row for each pair, with angles in degrees. It has the apparent ``declination_1`` and
        ``declination_2``, the distances ``zenith_1`` and ``zenith_2``, and ``side``: ``same`` or
        ``opposite`` sides of the zenith. For an azimuth it also has ``circle_star``,
        ``circle_mark`` and ``direction``: whether the first star is ``east`` or ``west`` of the
        meridian. ``station``, ``face``, ``pressure``, ``temperature`` and ``level_a``, ``level_b``,
        ``level_a2``, ``level_b2`` are optional.
    latitude : float or None
        The astronomic latitude in degrees, where it is known better than the book gives it.
    pressure : float or None
        The air pressure for rows without their own, in ``pressure_unit``. Give 0 if refraction is
        applied already.
    pressure_unit : str or None
        ``"hPa"`` or ``"mmHg"``. By default it is hPa, unless the header says mmHg.
    temperature : float or None
        The air temperature for rows without their own, in °C.
    zenith_reading : float or None
        What the vertical circle reads at the zenith, in degrees, with its index error. The zenith
        columns are then its raw readings, and tell the ``side`` themselves.
    level_division : float or None
        The value of one division of the striding level, in arc seconds.
    column : dict or None
        The headers that are not usual ones, as in :func:`compute_deflections`.
    angles : str or None
        ``"dd.mmss"`` or ``"ddmmss"``, where the angles are packed that way.

    Returns
    -------
    fix : AstronomicFix
        Its ``stations`` have ``astronomic_latitude`` and ``astronomic_azimuth`` in degrees, each
        with its count of pairs, and its standard error and difference of faces in arc seconds. They
        have ``xi`` if the book is a layer. Its ``observations`` have ``pair_latitude`` and
        ``pair_azimuth`` in degrees, with their residuals in arc seconds.

    Examples
    --------
    The simulated station is at 38.5° S, and the azimuth of its mark is 22°20′.

    >>> import geogis
    >>> book = geogis.read_table("geodesy/star_pairs.csv")
    >>> station = geogis.reduce_star_pairs(book).stations.iloc[0]
    >>> print(f"{station.astronomic_latitude:.3f} {station.astronomic_azimuth:.2f}")
    -38.500 22.33
    """
    check_finite(latitude=latitude, zenith_reading=zenith_reading)
    notes = FieldBook(book, column or {}, angles)
    z1, z2 = _refracted(
        notes, _zenith_distances(notes, zenith_reading), pressure, pressure_unit, temperature
    )
    sin1, sin2 = (
        np.sin(np.radians(notes.angles(f"declination_{n}", sides="NS", limit=90))) for n in "12"
    )
    pairs = _solved_pairs(notes, (z1, z2), (sin1, sin2), level_division)
    names = notes.stations()
    rows, parts = zip(
        *(_station(part, latitude) for _, part in pairs.groupby(names, sort=False)), strict=True
    )
    results = pd.concat(parts).sort_index()
    _review(book, pairs, results)
    columns = {name: results[name].to_numpy() for name in results.dropna(axis=1, how="all")}
    return AstronomicFix(
        _with_xi(station_table(book, names, list(rows))), with_columns(book, columns)
    )


def _solved_pairs(
    notes: FieldBook, z: tuple[Floats, Floats], sines: tuple[Floats, Floats], division: float | None
) -> pd.DataFrame:
    """Each pair's latitude, and what its azimuth takes: ``level`` is cos φ cos A."""
    # The Earth's axis in the plane of the stars: upward, and level toward the first star.
    up = (sines[0] * np.sin(z[1]) - sines[1] * np.sin(z[0])) / np.sin(z[1] - z[0])
    level = (np.cos(z[0]) * sines[1] - np.cos(z[1]) * sines[0]) / np.sin(z[1] - z[0])
    cause = tr(
        "no vertical plane holds both stars", "ningún plano vertical contiene a ambas estrellas"
    )
    up = notes.without(up, np.hypot(up, level) > 1.0005, cause)
    eastward = notes.signs("direction", "east|e|este|l|leste", "west|w|o|oeste")
    latitude = np.degrees(np.arcsin(np.clip(up, -1, 1)))
    cosine = level / np.cos(np.radians(latitude))
    latitude += _level_correction(notes, division, eastward, cosine)
    turn = notes.angles("circle_mark", needed=False) - notes.angles("circle_star", needed=False)
    aimed = np.isfinite(turn + eastward + latitude)
    if np.isfinite(turn).any() and not notes.find("direction"):
        warn(
            tr(
                "No azimuth is computed: add a column 'direction' that says whether the first star "
                "is east or west.",
                "No se calcula el acimut: agregue una columna 'direction' que diga si la primera "
                "estrella está al este o al oeste.",
            )
        )
    weak = aimed & (np.abs(cosine) > np.cos(np.radians(_NEAR_MERIDIAN)))
    columns = {"latitude": latitude, "level": level, "eastward": eastward, "turn": turn}
    return pd.DataFrame(columns | {"aimed": aimed, "weak": weak, "face": notes.faces()})


def _station(pairs: pd.DataFrame, known: float | None) -> tuple[dict[str, float], pd.DataFrame]:
    """One station's means, and its pairs' own results."""
    face = pairs["face"].to_numpy()
    # Pairs that are taken for azimuth lie far from the meridian, and give a poor latitude.
    near = pairs["latitude"].where(~pairs["aimed"])
    row, across = _mean(
        "latitude", (near if near.notna().any() else pairs["latitude"]).to_numpy(), face
    )
    latitude = np.radians(row["astronomic_latitude"] if known is None else known)
    cosine = (pairs["level"] / np.cos(latitude)).where(pairs["aimed"])
    star = np.arccos(cosine.where(cosine.abs() <= 1)) * pairs["eastward"]
    azimuth = (np.degrees(star) + pairs["turn"]) % 360
    bearing, around = _mean("azimuth", azimuth.to_numpy(), face)
    if known is None:
        carried = (1 / np.tan(star)).mean() * np.tan(latitude) * row["astronomic_latitude_sd"]
        bearing["astronomic_azimuth_sd"] = np.hypot(bearing["astronomic_azimuth_sd"], carried)
    own = {"pair_latitude": pairs["latitude"], "latitude_residual": across}
    return row | bearing, pd.DataFrame(own | {"pair_azimuth": azimuth, "azimuth_residual": around})


def _zenith_distances(notes: FieldBook, zenith_reading: float | None) -> Floats:
    """Degrees, positive on the side of the first star."""
    first, second = (wrapped(notes.angles(f"zenith_{n}") - (zenith_reading or 0)) for n in "12")
    if zenith_reading is None or notes.find("side"):
        notes.require("side")
        side = notes.signs("side", "same|mismo|igual", "opposite|opuesto|opuestos|distinto")
        side = notes.without(side, np.isnan(side), tr("'side' is empty", "'side' está vacía"))
    else:
        side = np.where(first * second < 0, -1.0, 1.0)
    z = np.array([np.abs(first), side * np.abs(second)])
    cause = tr(
        f"a star is over {_LOWEST_STAR:g}° from the zenith (see --zenith-reading)",
        f"una estrella está a más de {_LOWEST_STAR:g}° del cenit (vea --zenith-reading)",
    )
    z = notes.without(z, np.abs(z).max(axis=0) > _LOWEST_STAR, cause)
    cause = tr(
        f"the stars are under {_CLOSEST_PAIR:g}° apart",
        f"las estrellas distan menos de {_CLOSEST_PAIR:g}°",
    )
    return notes.without(z, np.abs(z[0] - z[1]) < _CLOSEST_PAIR, cause)


def _refracted(
    notes: FieldBook, z: Floats, pressure: float | None, unit: str | None, temperature: float | None
) -> Floats:
    """True zenith distances in radians."""
    unit = unit or ("mmHg" if "mmhg" in plain(notes.find("pressure")).replace(" ", "") else "hPa")
    check_choice("pressure_unit", unit, PRESSURE_UNITS)
    reason = Text("every row has its own", "cada fila trae su valor")
    for role, given in (("pressure", pressure or None), ("temperature", temperature)):
        if given is not None:
            noted = pd.Series(notes.numbers(role)).groupby(notes.stations()).ffill()
            needs(noted.isna().any(), reason, **{role: given})
    # A book notes the weather now and then; it holds until the station's next note.
    air, warmth = (
        pd.Series(notes.numbers(role))
        .groupby(notes.stations())
        .ffill()
        .fillna(np.nan if given is None else given)
        .to_numpy()
        for role, given in (("pressure", pressure), ("temperature", temperature))
    )
    air, z = air * PRESSURE_UNITS[unit], np.radians(z)
    if pressure == 0:
        return z
    if (bad := (air < 300) | (air > 1100) | (np.abs(warmth) > 70)).any():
        rows = name_rows(notes.frame, bad)
        raise InputError(
            tr(
                "The pressure must be in hPa (or see --pressure-unit) and the temperature in °C: "
                f"{rows}.",
                f"La presión va en hPa (o vea --pressure-unit) y la temperatura en °C: {rows}.",
            )
        )
    if (unknown := np.isnan(air + warmth)).any():
        rows = name_rows(notes.frame, unknown)
        warn(
            tr(
                f"Refraction is not applied to {rows}. Give --pressure and --temperature, or "
                "--pressure 0 if the zenith distances include it.",
                f"No se aplica la refracción a {rows}. Indique --pressure y --temperature, o "
                "--pressure 0 si las distancias cenitales ya la incluyen.",
            )
        )
    a, b = erfa.refco(np.where(unknown, 0, air), np.nan_to_num(warmth), 0.5, 0.574)
    return z + a * np.tan(z) + b * np.tan(z) ** 3


def _level_correction(
    notes: FieldBook, division: float | None, eastward: Floats, cosine: Floats
) -> Floats:
    """A tilted axis moves the instrument's zenith across the plane, and so its latitude.

    The azimuth needs nothing: it is that of the line in which the plane cuts the horizon.
    """
    tilt = notes.inclination(division)
    cause = tr("the level needs their 'direction'", "el nivel necesita su 'direction'")
    tilt = notes.without(tilt, (np.abs(tilt) > 0) & np.isnan(eastward), cause)
    return tilt * np.nan_to_num(eastward) * np.sqrt(np.maximum(1 - cosine**2, 0))


def _mean(name: str, values: Floats, face: Floats) -> tuple[dict[str, float], Floats]:
    """The mean of the two faces' means, which is free of their errors; and the residuals."""
    known = np.isfinite(values)
    if not known.any():
        return dict.fromkeys((f"astronomic_{name}", f"astronomic_{name}_sd"), np.nan), values
    offsets = wrapped(values - values[known][0]) * 3600
    faces = [offsets[known & (face == sign)] for sign in (1, -1)]
    both = all(map(len, faces)) and np.isfinite(face[known]).all()
    middle = (faces[0].mean() + faces[1].mean()) / 2 if both else offsets[known].mean()
    mean, count = values[known][0] + middle / 3600, int(known.sum())
    summary = {
        f"astronomic_{name}": mean % 360 if name == "azimuth" else mean,
        f"astronomic_{name}_sd": offsets[known].std(ddof=1) / np.sqrt(count)
        if count > 1
        else np.nan,
        f"{name}_pairs": count,
        f"{name}_face_difference": faces[0].mean() - faces[1].mean() if both else np.nan,
    }
    return summary, offsets - middle


def _review(book: pd.DataFrame, pairs: pd.DataFrame, results: pd.DataFrame) -> None:
    if pairs["latitude"].isna().all():
        name = source_name(book)
        raise InputError(
            tr(f"No pair of {name} can be used.", f"Ningún par de {name} se puede usar.")
        )
    size = results[["latitude_residual", "azimuth_residual"]].abs().max(axis=1).to_numpy()
    if (size > _BLUNDER).any():
        rows = name_rows(
            book, size >= max(_BLUNDER, np.nanmax(size) / 2), [f"{s:.0f}″" for s in size]
        )
        warn(
            tr(
                f"Pairs are far from their station's mean, and spoil it: {rows}. Check them.",
                f"Hay pares lejos del promedio de su estación, y lo dañan: {rows}. Revíselos.",
            )
        )
    if (weak := pairs["weak"].to_numpy()).any():
        rows = name_rows(book, weak)
        warn(
            tr(
                f"Pairs within {_NEAR_MERIDIAN:g}° of the meridian give a poor azimuth, or none: "
                f"{rows}.",
                f"Los pares a menos de {_NEAR_MERIDIAN:g}° del meridiano dan un acimut pobre, o "
                f"ninguno: {rows}.",
            )
        )


def _with_xi(stations: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(stations, gpd.GeoDataFrame):
        return stations
    xi = (stations["astronomic_latitude"].to_numpy() - point_degrees(stations)[1]) * 3600
    if (wild := np.abs(xi) > LARGEST_DEFLECTION).any():
        rows = name_rows(stations, wild)
        warn(
            tr(
                "The latitude found is over 3′ from the one in the book, so xi is left empty: "
                f"{rows}.",
                "La latitud hallada dista más de 3′ de la de la libreta, y xi queda vacía: "
                f"{rows}.",
            )
        )
    return stations.assign(xi=np.where(wild, np.nan, xi))
