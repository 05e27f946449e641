"""The gravity of a section model, and the densities that fit the observations."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, rms
from geogis.core.columns import (
    GRAVITY_UNITS,
    find_column,
    flags,
    measured,
    named_column,
    with_columns,
)
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.rows import name_rows
from geogis.models.bodies import body_names, density_contrasts
from geogis.models.fitting import fit_with_regional
from geogis.models.section_fields import unit_gravity
from geogis.models.section_layout import Layout, lay_out

_GREATEST_CONTRAST = 3500.0  # kg/m³


@dataclass(frozen=True)
class SectionModel:
    """A section's anomaly beside the observed one.

    Attributes
    ----------
    stations
        The stations with ``computed``, the anomaly of the bodies. Where there are observations,
        also ``regional`` and ``misfit`` (observed − computed − regional).
    bodies
        The bodies with the properties used: ``density_contrast`` (kg/m³), and after a fit
        ``density_contrast_sd``; or ``total_intensity`` (A/m), ``total_inclination`` and
        ``total_declination``.
    distance, height
        Where each station's anomaly was computed, in metres.
    value
        The column of observations, or ``None``.
    unit
        ``"mGal"`` or ``"nT"``.
    """

    stations: pd.DataFrame
    bodies: gpd.GeoDataFrame
    distance: Floats
    height: Floats
    value: str | None
    unit: str

    @property
    def rms(self) -> float:
        """The root mean square of the misfit; NaN without observations."""
        return np.nan if self.value is None else rms(self.stations["misfit"].to_numpy(float))


def section_gravity(
    bodies: gpd.GeoDataFrame,
    stations: pd.DataFrame,
    *,
    value: str | None = None,
    regional: str = "constant",
    fit: bool = False,
    group: str | None = None,
    strike_length: float | None = None,
    density: str | None = None,
    density_unit: str | None = None,
    background: float | None = None,
    distance: str | None = None,
    height: str | None = None,
    level: float | None = None,
) -> SectionModel:
    """The gravity of polygons in a vertical section, at stations anywhere in it.

    Parameters
    ----------
    bodies
        Polygons with x the distance along the profile and y the height above sea level, in
        metres, and a ``density_contrast``. Their CRS is ignored.
    stations
        A table with ``distance`` and ``height``, as :func:`station_profile` gives.
    value
        The observed anomaly. By default ``complete_bouguer`` or ``bouguer``, if there is one.
    regional
        What is fitted beside the bodies: ``"none"``, a ``"constant"`` or a ``"linear"`` trend.
    fit
        Find the contrasts by least squares, except where a column ``fixed`` says yes.
    group
        A column of ``bodies``. Those with the same entry get one contrast in the fit.
    strike_length
        The bodies' length across the section, half on each side, where a column
        ``strike_length`` gives none. By default they are endless.
    density, density_unit, background
        The column of densities, its unit (``"kg/m3"`` or ``"g/cm3"``), and a density to subtract
        if they are not contrasts.
    distance, height, level
        The stations' columns, if their names are not usual ones; or one height for all.
    """
    layout = lay_out(
        bodies, stations, distance=distance, height=height, level=level, strike_length=strike_length
    )
    value = _observed_column(stations, value, fit)
    free = np.full(len(bodies), fit)
    if fit and (held := find_column(bodies, "fixed", aliases=("fijo", "fija"))):
        free = ~flags(bodies, held)
    contrast = density_contrasts(bodies, density, density_unit, background, ~free)
    responses = unit_gravity(layout.shapes, layout.lengths, layout.places)
    observed = None if value is None else measured(stations, value, GRAVITY_UNITS)
    properties = {"density_contrast": contrast}
    if fit and observed is not None:
        members, names = _members(bodies, free, group)
        rest = observed - responses[:, ~free] @ contrast[~free]
        found = fit_with_regional(responses @ members, names, rest, layout.places[:, 0], regional)
        contrast[free] = (members @ found.values)[free]
        properties["density_contrast_sd"] = np.where(free, members @ found.errors, np.nan)
        _warn_if_absurd(bodies, contrast * free)
    results = {"computed": responses @ contrast}
    results |= compared(results["computed"], observed, layout, regional)
    bodies, stations = with_properties(bodies, properties), with_columns(stations, results)
    return SectionModel(stations, bodies, layout.places[:, 0], layout.places[:, 1], value, "mGal")


def compared(
    computed: Floats, observed: Floats | None, layout: Layout, regional: str
) -> dict[str, Floats]:
    """The columns ``regional`` and ``misfit``, where there are observations."""
    if observed is None:
        return {}
    rest, nothing = observed - computed, np.empty((len(computed), 0))
    trend = fit_with_regional(nothing, [], rest, layout.places[:, 0], regional).regional
    return {"regional": trend, "misfit": rest - trend}


def with_properties(bodies: gpd.GeoDataFrame, found: Mapping[str, Floats]) -> gpd.GeoDataFrame:
    """The bodies with these columns, without repeating one that they already have."""
    new = {
        name: values
        for name, values in found.items()
        if name not in bodies or not np.array_equal(bodies[name], values)
    }
    return with_columns(bodies, new)


def _observed_column(stations: pd.DataFrame, given: str | None, needed: bool) -> str | None:
    if given is not None:
        return named_column(stations, given, "value")
    for role in ("complete_bouguer", "bouguer"):
        if column := find_column(stations, role, option="value"):
            note(
                tr(
                    f"The model is compared with '{column}'; --value names another column.",
                    f"El modelo se compara con '{column}'; --value indica otra columna.",
                )
            )
            return column
    if needed:
        raise InputError(
            tr(
                "--fit needs the observed anomaly. Name its column with --value.",
                "--fit necesita la anomalía observada. Indique su columna con --value.",
            )
        )
    return None


def _members(bodies: pd.DataFrame, free: Bools, group: str | None) -> tuple[Floats, list[str]]:
    """Which unknown each body (rows) takes, and the unknowns' names."""
    names, keys = np.array(body_names(bodies), object), np.arange(len(bodies))
    if group is not None:
        codes, groups = pd.factorize(bodies[named_column(bodies, group, "group")].replace("", None))
        keys = np.where(codes < 0, keys, len(bodies) + codes)
        names[codes >= 0] = np.asarray(groups, str)[codes[codes >= 0]]
    unknowns, first = np.unique(keys[free], return_index=True)
    return ((keys[:, None] == unknowns) & free[:, None]).astype(float), list(names[free][first])


def _warn_if_absurd(bodies: pd.DataFrame, contrast: Floats) -> None:
    if (absurd := np.abs(contrast) > _GREATEST_CONTRAST).any():
        rows = name_rows(bodies, absurd, contrast.round())
        warn(
            tr(
                f"The fit gives contrasts that rocks do not have, in kg/m³: {rows}. Make those "
                "bodies larger, or fix or group them.",
                f"El ajuste da contrastes que las rocas no tienen, en kg/m³: {rows}. Agrande esos "
                "cuerpos, o fíjelos o agrúpelos.",
            )
        )
