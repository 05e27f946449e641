"""The gravity of a section model, and the densities that fit the observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, rms
from geogis.core.checks import check_choice
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.models.bodies import body_names, body_shapes, density_contrasts
from geogis.models.options import REGIONAL, DensityUnit, Regional
from geogis.models.section_depths import fit_vertices
from geogis.models.section_geometry import Layout, lay_out, unit_gravity
from geogis.tables.columns import find_column, flags, measured, named_column, with_columns
from geogis.tables.rows import name_rows
from geogis.tables.selection import rows_in_use
from geogis.tables.units import GRAVITY_UNITS

_GREATEST_CONTRAST = 3500.0  # kg/m³

_REGIONALS = {"none": 0, "constant": 1, "linear": 2}
_SINGULAR = 1e-7


@dataclass(frozen=True, repr=False)
class SectionModel(Summarised):
    """A section's anomaly beside the observed one.

    Attributes
    ----------
    stations : DataFrame
        The stations with ``computed``, the anomaly of the bodies. Where there are observations,
        also ``regional`` and ``misfit`` (observed − computed − regional).
    bodies : GeoDataFrame
        The bodies with the properties used: ``density_contrast`` (kg/m³), and after a fit
        ``density_contrast_sd``; or ``total_intensity`` (A/m), ``total_inclination`` and
        ``total_declination``.
    distance : array
        The distance along the profile at which each station's anomaly was computed, in metres.
    height : array
        The height at which it was computed, in metres.
    value : str or None
        The column of observations, or ``None``.
    unit : str
        ``"mGal"`` or ``"nT"``.
    vertices : DataFrame or None
        After ``fit_depths``, those that were free: ``body``, ``vertex``, ``distance``, and in
        metres the new ``height``, its ``height_sd`` and how far it ``moved`` up.
    """

    stations: pd.DataFrame
    bodies: gpd.GeoDataFrame
    distance: Floats
    height: Floats
    value: str | None
    unit: str
    vertices: pd.DataFrame | None = None

    @property
    def rms(self) -> float:
        """The root mean square of the misfit; NaN without observations."""
        return np.nan if self.value is None else rms(self.stations["misfit"].to_numpy(float))


def section_gravity(
    bodies: gpd.GeoDataFrame,
    stations: pd.DataFrame,
    *,
    value: str | None = None,
    regional: Regional = REGIONAL,
    fit: bool = False,
    group: str | None = None,
    strike_length: float | None = None,
    density: str | None = None,
    density_unit: DensityUnit | None = None,
    background: float | None = None,
    distance: str | None = None,
    height: str | None = None,
    level: float | None = None,
    keep_suspects: bool = False,
    fit_depths: bool = False,
) -> SectionModel:
    """Compute the gravity of polygons in a vertical section, and fit them to observations.

    The gravity of an endless body is a line integral around its polygon (Hubbert, 1948; Talwani and
    others, 1959). The stations may be anywhere in the section.

    Parameters
    ----------
    bodies : GeoDataFrame
        Polygons with x the distance along the profile and y the height above sea level, in metres,
        and a ``density_contrast`` in kg/m³. Their CRS is ignored.
    stations : DataFrame
        A table with ``distance`` and ``height`` in metres, as :func:`station_profile` gives.
    value : str or None
        The column of the observed anomaly, in mGal. By default it is ``complete_bouguer`` or
        ``bouguer``, if there is one.
    regional : str
        The field that is fitted beside the bodies: ``"none"``, a ``"constant"`` or a ``"linear"``
        trend.
    fit : bool
        Find the contrasts by least squares, except where a column ``fixed`` says yes.
    group : str or None
        A column of ``bodies``. Those with the same entry get one contrast in the fit.
    strike_length : float or None
        The length of the bodies across the section, in metres, half on each side. It holds where a
        column ``strike_length`` gives none. By default they are endless.
    density : str or None
        The column of densities, if its name is not a usual one.
    density_unit : str or None
        Their unit, ``"kg/m3"`` or ``"g/cm3"``, if the header does not state it.
    background : float or None
        The density of the surrounding rock, in kg/m³. It is subtracted from densities that are not
        contrasts.
    distance : str or None
        The column of distances along the profile, if its name is not a usual one.
    height : str or None
        The column of heights, if its name is not a usual one. They are in metres unless the header
        states another unit.
    level : float or None
        One height above sea level for all the stations, in metres, in place of their column.
    keep_suspects : bool
        Use also the stations whose column ``suspect`` is true.
    fit_depths : bool
        Move vertices up or down to fit: those that a column ``free_vertices`` lists, such as
        ``3-6 9``, counted from 1 as they were drawn. With no list, the floors of the bodies.

    Returns
    -------
    model : SectionModel
        Its ``stations`` have ``computed`` and, with observations, ``regional`` and ``misfit``, in
        mGal. Its ``bodies`` have ``density_contrast`` and, after a fit, ``density_contrast_sd``, in
        kg/m³.

    Examples
    --------
    The simulated bodies have contrasts of −350, 260 and 200 kg/m³, and the noise is 0.1 mGal.

    >>> import geogis
    >>> bodies = geogis.read_section("interpretation/section.gpkg")
    >>> stations = geogis.read_table("interpretation/traverse.csv")
    >>> model = geogis.section_gravity(bodies, stations, fit=True)
    >>> model.bodies["density_contrast"].round(-1).tolist(), round(model.rms, 1)
    ([-350.0, 260.0, 200.0], 0.1)
    """
    layout = lay_out(
        bodies, stations, distance=distance, height=height, level=level, strike_length=strike_length
    )
    value = observed_column(stations, value, fit or fit_depths)
    free = np.full(len(bodies), fit)
    if fit and (held := find_column(bodies, "fixed", aliases=("fijo", "fija"))):
        free = ~flags(bodies, held)
    contrast = density_contrasts(bodies, density, density_unit, background, ~free)
    observed = None if value is None else measured(stations, value, GRAVITY_UNITS)
    observed = in_use(stations, observed, regional, keep_suspects)
    needs(fit, Text("there is no --fit", "falta --fit"), group=group)
    properties, vertices = {"density_contrast": contrast}, None
    members, names = _members(bodies, free, group if fit else None)
    if fit_depths and observed is not None:
        used = np.isfinite(observed + layout.places[:, 0])
        along = layout.places[used, 0]
        trend = np.vander((along - along.mean()) / (np.ptp(along) or 1), _REGIONALS[regional])

        def misfit(responses: Floats) -> Floats:
            rest = (observed - responses[:, ~free] @ contrast[~free])[used]
            design = np.column_stack([(responses @ members)[used], trend])
            return np.asarray(rest - design @ np.linalg.lstsq(design, rest, rcond=None)[0])

        shapes, vertices = fit_vertices(bodies, layout, misfit, len(names) + trend.shape[1])
        bodies = bodies.set_geometry(gpd.array.from_shapely(shapes, bodies.crs))
        layout = replace(layout, shapes=body_shapes(bodies))
        _question_trade_off(bool(names))
    responses = unit_gravity(layout.shapes, layout.lengths, layout.places)
    if fit and observed is not None:
        rest = observed - responses[:, ~free] @ contrast[~free]
        found = fit_with_regional(responses @ members, names, rest, layout.places[:, 0], regional)
        contrast[free] = (members @ found.values)[free]
        properties["density_contrast_sd"] = np.where(free, members @ found.errors, np.nan)
        _warn_if_absurd(bodies, contrast * free)
    results = {"computed": responses @ contrast}
    results |= compared(results["computed"], observed, layout, regional)
    bodies, stations = with_properties(bodies, properties), with_columns(stations, results)
    along, level = layout.places.T
    return SectionModel(stations, bodies, along, level, value, "mGal", vertices)


def _question_trade_off(both: bool) -> None:
    if both:
        warn(
            tr(
                "Depths and densities are fitted together, and one can stand in for the other. The "
                "densities' errors take the depths as known. Hold what a well or a sample tells.",
                "Se ajustan a la vez profundidades y densidades, y unas pueden compensar a las "
                "otras. Los errores de las densidades suponen conocidas las profundidades. Fije lo "
                "que se sepa por un pozo o una muestra.",
            )
        )


def in_use(
    stations: pd.DataFrame, observed: Floats | None, regional: Regional, keep_suspects: bool
) -> Floats | None:
    """The observations that count. The others get a computed value, and no misfit."""
    check_choice("regional", regional, Regional)
    reason = Text("there is no observed anomaly", "no hay anomalía observada")
    needs(observed is not None, reason, regional=regional != REGIONAL)
    if observed is None:
        needs(False, reason, keep_suspects=keep_suspects)
        return None
    return np.where(rows_in_use(stations, np.isfinite(observed), keep_suspects), observed, np.nan)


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


def observed_column(stations: pd.DataFrame, given: str | None, needed: bool) -> str | None:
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
                "A fit needs the observed anomaly. Name its column with --value.",
                "El ajuste necesita la anomalía observada. Indique su columna con --value.",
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


@dataclass(frozen=True)
class Fit:
    values: Floats
    errors: Floats
    regional: Floats


def fit_with_regional(
    responses: Floats, names: Sequence[str], observed: Floats, distance: Floats, regional: str
) -> Fit:
    """The factors of the columns of ``responses`` that best give ``observed``.

    Stations weigh alike, and the errors are scaled by the misfit that is left.
    """
    check_choice("regional", regional, _REGIONALS)
    used = np.isfinite(observed + distance)
    trend = np.vander(distance - np.nanmean(distance), _REGIONALS[regional])
    design = np.column_stack([responses, trend])[used]
    count, unknowns = design.shape
    _check_count(count, unknowns)
    sizes = np.linalg.norm(design, axis=0)
    sizes[sizes == 0] = 1
    left, strengths, right = np.linalg.svd(design / sizes, full_matrices=False)
    if unknowns and not strengths[-1] > _SINGULAR * strengths[0]:
        labels = [*names, *[tr("the regional", "el regional")] * trend.shape[1]]
        raise _inseparable(np.array(labels)[np.abs(right[-1]) > 0.05])
    spread = right.T / strengths / sizes[:, None]
    values = spread @ (left.T @ observed[used])
    squares = np.sum((observed[used] - design @ values) ** 2)
    variance = squares / (count - unknowns) if count > unknowns else np.nan
    errors, own = np.sqrt(variance * np.sum(spread**2, axis=1)), len(names)
    return Fit(values[:own], errors[:own], trend @ values[own:] + 0 * distance)


def _check_count(count: int, unknowns: int) -> None:
    if count < max(unknowns, 1):
        raise InputError(
            tr(
                f"{count} stations have a value, for {unknowns} unknowns. Add stations, or fix or "
                "group some bodies.",
                f"{count} estaciones tienen valor, para {unknowns} incógnitas. Agregue estaciones, "
                "o fije o agrupe algunos cuerpos.",
            )
        )


def _inseparable(names: np.ndarray) -> InputError:
    who = listing(dict.fromkeys(names))
    return InputError(
        tr(
            f"The stations cannot tell the effects of these apart: {who}. Hold one with a column "
            "'fixed', join them with --group, or use a simpler --regional.",
            f"Las estaciones no permiten separar los efectos de: {who}. Fije uno con una columna "
            "'fixed', únalos con --group, o use un --regional más simple.",
        )
    )
