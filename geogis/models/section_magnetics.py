"""The magnetic anomaly of a section model, with induced and remanent magnetisation."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogis.core.arrays import Floats
from geogis.core.checks import check_finite, check_within_90
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.models.bodies import refuse_bodies
from geogis.models.magnetisation import FIELD_RANGE, NT_PER_AMPERE_METRE, known_column
from geogis.models.options import REGIONAL, Regional
from geogis.models.section_geometry import Layout, lay_out, unit_magnetics
from geogis.models.section_gravity import SectionModel, compared, in_use, with_properties
from geogis.spatial.sphere import unit_vector
from geogis.tables.columns import find_column, list_columns, named_column, numbers, with_columns
from geogis.tables.rows import source_name, warn_unusable

_LIFT = 1e-6  # m. A station on an outcrop is just outside it.
_CORNER = 0.01  # m. The field is infinite at a corner.
_DEMAGNETISING = 0.2  # SI


def section_magnetics(
    bodies: gpd.GeoDataFrame,
    stations: pd.DataFrame,
    *,
    inclination: float,
    declination: float,
    intensity: float,
    azimuth: float | None = None,
    value: str | None = None,
    regional: Regional = REGIONAL,
    sensor_height: float = 0.0,
    strike_length: float | None = None,
    distance: str | None = None,
    height: str | None = None,
    level: float | None = None,
    keep_suspects: bool = False,
) -> SectionModel:
    """Compute the total-field magnetic anomaly of polygons in a vertical section.

    Each body is magnetised uniformly, by the Earth's field and by any remanence. The anomaly is the
    part of its field along the Earth's. Self-demagnetisation is left out.

    Parameters
    ----------
    bodies : GeoDataFrame
        Polygons as in :func:`section_gravity`, with a ``susceptibility`` (SI). For remanence they
        have a ``remanent_inclination`` and a ``remanent_declination`` in degrees, and a
        ``remanent_intensity`` (A/m) or a ``koenigsberger`` ratio.
    stations : DataFrame
        A table with ``distance`` and ``height`` in metres, as :func:`station_profile` gives.
    inclination, declination : float
        The direction of the Earth's field, in degrees, positive down and east.
    intensity : float
        The intensity of the Earth's field, in nT.
    azimuth : float or None
        The direction in which distance grows, in degrees clockwise from true north. By default it
        is taken from the stations' ``azimuth``, which the profile functions write.
    value : str or None
        The column of the observed anomaly, in nT. Without it nothing is compared.
    regional : str
        The field that is fitted beside the bodies: ``"none"``, a ``"constant"`` or a ``"linear"``
        trend.
    sensor_height : float
        The height of the sensor above the stations, in metres.
    strike_length : float or None
        The length of the bodies across the section, in metres, half on each side. It holds where a
        column ``strike_length`` gives none. By default they are endless.
    distance : str or None
        The column of distances along the profile, if its name is not a usual one.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    level : float or None
        One height above sea level for all the stations, in metres, in place of their column.
    keep_suspects : bool
        Use also the stations whose column ``suspect`` is true.

    Returns
    -------
    model : SectionModel
        Its ``stations`` have ``induced``, ``remanent`` and their sum, ``computed``, in nT. With
        observations they have ``regional`` and ``misfit`` too. Its ``bodies`` have
        ``total_intensity`` (A/m), ``total_inclination`` and ``total_declination`` (degrees).

    Examples
    --------
    The true bodies explain the simulated traverse down to its noise, 1 nT.

    >>> import geogis
    >>> bodies = geogis.read_section("interpretation/section.gpkg")
    >>> stations = geogis.read_table("interpretation/traverse.csv")
    >>> field = {"inclination": -40, "declination": 2, "intensity": 24_000}
    >>> model = geogis.section_magnetics(bodies, stations, **field, value="magnetic")
    >>> print(f"{model.rms:.0f} {model.unit}")
    1 nT
    """
    check_within_90(inclination=inclination)
    check_finite(declination=declination, azimuth=azimuth, sensor_height=sensor_height)
    _check_intensity(intensity)
    layout = lay_out(
        bodies, stations, distance=distance, height=height, level=level, strike_length=strike_length
    )
    azimuth = _mean_azimuth(stations) if azimuth is None else azimuth
    field = unit_vector(inclination, declination - azimuth)
    induced_size = _susceptibility(bodies) * intensity / NT_PER_AMPERE_METRE
    induced, remanent = induced_size[:, None] * field, _remanence(bodies, induced_size, azimuth)
    _check_magnetised(bodies, induced, remanent)
    places = layout.places + np.array([0, sensor_height])
    outside = _outside(stations, layout, places, np.flatnonzero((induced + remanent).any(axis=1)))
    responses = unit_magnetics(layout.shapes, layout.lengths, outside, field)
    parts = [np.einsum("csb,bc->s", responses, vectors) for vectors in (induced, remanent)]
    results = {"induced": parts[0], "remanent": parts[1], "computed": parts[0] + parts[1]}
    value = None if value is None else named_column(stations, value, "value")
    observed = None if value is None else numbers(stations, value)
    observed = in_use(stations, observed, regional, keep_suspects)
    results |= compared(results["computed"], observed, layout, regional)
    bodies = with_properties(bodies, _totals(induced + remanent, azimuth))
    stations = with_columns(stations, results)
    return SectionModel(stations, bodies, places[:, 0], places[:, 1], value, "nT")


def _check_intensity(intensity: float) -> None:
    if not FIELD_RANGE[0] <= intensity <= FIELD_RANGE[1]:
        raise InputError(
            tr(
                f"The Earth's field is nowhere {intensity:g} nT. Give --intensity in nT: 0.43 Oe "
                "is 43000.",
                f"El campo terrestre no vale {intensity:g} nT en ningún lugar. Indique "
                "--intensity en nT: 0.43 Oe son 43000.",
            )
        )


def _mean_azimuth(stations: pd.DataFrame) -> float:
    column = find_column(stations, "azimuth", aliases=("acimut", "azimut"))
    if column is None or stations[column].isna().all():
        raise InputError(
            tr(
                "The anomaly depends on the profile's direction. Give it with --azimuth.",
                "La anomalía depende de la dirección del perfil. Indíquela con --azimuth.",
            )
        )
    headings = np.exp(1j * np.radians(numbers(stations, column, blank_ok=True)))
    headings = headings[np.isfinite(headings)]
    mean = headings.mean()
    azimuth = float(np.degrees(np.angle(mean)) % 360)
    note(
        tr(f"The profile's azimuth is {azimuth:.1f}°.", f"El acimut del perfil es {azimuth:.1f}°.")
    )
    if (bend := np.max(np.abs(np.degrees(np.angle(headings / mean))))) > 15:
        warn(
            tr(
                f"The profile turns up to {bend:.0f}° from its mean azimuth, and the model takes "
                "it as straight.",
                f"El perfil se desvía hasta {bend:.0f}° de su acimut medio, y el modelo lo toma "
                "como recto.",
            )
        )
    return azimuth


def _optional(bodies: pd.DataFrame, column: str | None) -> Floats:
    """NaN where a cell is empty or there is no such column."""
    if column is None:
        return np.full(len(bodies), np.nan)
    values = numbers(bodies, column, blank_ok=True)
    fault = tr(f"'{column}' needs a number.", f"'{column}' necesita un número.")
    refuse_bodies(bodies, np.isnan(values) & bodies[column].notna().to_numpy(), fault)
    return values


def _susceptibility(bodies: pd.DataFrame) -> Floats:
    names = ("susceptibilidad", "susceptibi", "k", "kappa", "susceptibility si")
    values = np.nan_to_num(_optional(bodies, find_column(bodies, "susceptibility", aliases=names)))
    fault = tr(
        "no rock has that susceptibility. Give it in SI, not in 10⁻³ or 10⁻⁵ SI.",
        "ninguna roca tiene esa susceptibilidad. Indíquela en SI, no en 10⁻³ ni 10⁻⁵ SI.",
    )
    refuse_bodies(bodies, np.abs(values) > 10, fault, values)
    if values.max() > _DEMAGNETISING:
        warn(
            tr(
                f"At {values.max():g} SI a body weakens its own magnetisation, which this model "
                "leaves out: its anomaly comes out too strong.",
                f"Con {values.max():g} SI un cuerpo debilita su propia magnetización, lo que este "
                "modelo no considera: su anomalía sale demasiado intensa.",
            )
        )
    return values


def _remanence(bodies: pd.DataFrame, induced: Floats, azimuth: float) -> Floats:
    size, dip, bearing = (
        _optional(bodies, known_column(bodies, f"remanent_{name}"))
        for name in ("intensity", "inclination", "declination")
    )
    ratio = _optional(bodies, find_column(bodies, "koenigsberger", aliases=("q", "konigsberger")))
    size = np.where(np.isnan(size), ratio * np.abs(induced), size)
    fault = tr(
        "a remanence needs a remanent_inclination (-90° to 90°), a remanent_declination, and a "
        "remanent_intensity or koenigsberger of zero or more.",
        "una remanencia necesita remanent_inclination (-90° a 90°), remanent_declination, y "
        "remanent_intensity o koenigsberger de cero o más.",
    )
    whole = (size >= 0) & (np.abs(dip) <= 90) & np.isfinite(bearing)
    none = (size == 0) | (np.isnan(size) & np.isnan(dip) & np.isnan(bearing))
    refuse_bodies(bodies, ~whole & ~none, fault)
    return np.nan_to_num(size[:, None] * unit_vector(dip, bearing - azimuth))


def _check_magnetised(bodies: pd.DataFrame, induced: Floats, remanent: Floats) -> None:
    if not (induced.any() or remanent.any()):
        raise InputError(
            tr(
                f"No body of {source_name(bodies)} has a susceptibility or a remanent_intensity. "
                "Add one. ",
                f"Ningún cuerpo de {source_name(bodies)} tiene susceptibility ni "
                "remanent_intensity. Agregue una. ",
            )
            + list_columns(bodies)
        )


def _outside(
    stations: pd.DataFrame, layout: Layout, places: Floats, magnetic: np.ndarray
) -> Floats:
    """The places, with NaN for those where the model has no answer."""
    lifted, shapes = places + np.array([0, _LIFT]), layout.shapes[magnetic]
    points, bad = shapely.points(lifted), np.zeros(len(places), bool)
    corners = shapely.points(shapely.get_coordinates(shapely.simplify(shapes, _LIFT)))
    points[np.isnan(lifted[:, 0])] = None
    bad[shapely.STRtree(shapes).query(points, "intersects")[0]] = True
    bad[shapely.STRtree(corners).query(points, "dwithin", _CORNER)[0]] = True
    cause = tr(
        "they are inside a magnetised body or on its corner (raise them with --sensor-height)",
        "están dentro de un cuerpo magnetizado o en su vértice (elévelas con --sensor-height)",
    )
    warn_unusable(stations, bad, cause)
    return np.where(bad[:, None], np.nan, lifted)


def _totals(vectors: Floats, azimuth: float) -> dict[str, Floats]:
    size = np.linalg.norm(vectors, axis=1)
    across, along, down = vectors.T / np.where(size > 0, size, np.nan)
    return {
        "total_intensity": size,
        "total_inclination": np.degrees(np.arctan2(down, np.hypot(across, along))),
        "total_declination": (np.degrees(np.arctan2(across, along)) + azimuth) % 360,
    }
