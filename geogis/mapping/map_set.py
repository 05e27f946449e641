"""The whole set of maps from stations with anomalies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Never

import geopandas as gpd
import numpy as np

from geogis.core.checks import check_choice, check_keywords, check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, progress, renamed, warn
from geogis.core.summary import Summarised
from geogis.mapping.contours import contour, round_interval
from geogis.mapping.filters.potential import upward_continuation
from geogis.mapping.filters.rings import (
    POLYNOMIAL_DEGREES,
    RingError,
    regional,
    remainder,
    second_derivative,
)
from geogis.mapping.gridding.grid import automatic_spacing, grid_and_error
from geogis.mapping.gridding.methods import choose_method
from geogis.mapping.gridding.samples import scatter_of
from geogis.mapping.options import (
    MAP_OPERATOR,
    SCREEN_FACTOR,
    TOLERANCE,
    GriddingMethod,
    RingOperator,
)
from geogis.mapping.screening import screened
from geogis.spatial.grid import Grid
from geogis.spatial.local_plane import in_metres
from geogis.spatial.nodes import place_nodes, question_bounds
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.selection import rows_in_use

_NIL = 1e-6  # mGal


@dataclass(frozen=True, repr=False)
class MapSet(Summarised):
    """The result of :func:`make_maps`.

    Attributes
    ----------
    stations
        All rows, with the columns of :func:`screen_stations`, in the CRS of the maps.
    grids
        ``free_air``, ``bouguer``, ``complete_bouguer`` (with a terrain correction), ``regional``,
        ``residual`` and ``second_derivative``. Each one's ``metadata`` hold what was chosen.
    contours
        The lines of each grid, under the same names.
    basis
        The anomaly that was screened, and that the derived maps come from.
    standard_error
        Of that anomaly's grid, where it was kriged.
    """

    stations: gpd.GeoDataFrame
    grids: Mapping[str, Grid]
    contours: Mapping[str, gpd.GeoDataFrame]
    basis: str
    standard_error: Grid | None


def make_maps(
    stations: gpd.GeoDataFrame,
    *,
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    keep_suspects: bool = False,
    screen_radius: float | None = None,
    tolerance: float = TOLERANCE,
    factor: float = SCREEN_FACTOR,
    regional_radius: float | None = None,
    regional_degree: int | None = None,
    regional_height: float | None = None,
    derivative_radius: float | None = None,
    operator: RingOperator = MAP_OPERATOR,
    interval: float | None = None,
    method: GriddingMethod | None = None,
    radius: float | None = None,
    smoothing: float | None = None,
    tension: float | None = None,
    value_sd: str | None = None,
    blank_distance: float | None = None,
    unit: str | None = None,
    scheduler: Any = None,
    **mistyped: Never,
) -> MapSet:
    """Screen, grid, separate and contour the result of :func:`compute_anomalies`.

    Whatever is left out is chosen from the data.

    Parameters
    ----------
    spacing, bounds, method, radius, smoothing, tension, value_sd, blank_distance, unit, scheduler
        As in :func:`grid_stations`.
    keep_suspects
        Grid the suspect stations too.
    screen_radius, tolerance, factor
        As in :func:`screen_stations`.
    regional_radius, regional_degree
        A ring or a polynomial, as in :func:`regional`.
    regional_height
        Or the field continued upward by this many metres.
    derivative_radius, operator
        As in :func:`second_derivative`; by default the step is two to four cells.
    interval
        Of the contours of the Bouguer and regional maps, in mGal.
    """
    check_keywords("make_maps", mistyped, make_maps.__kwdefaults__ or ())
    check_choice("operator", operator, RingOperator)
    choose_method(method, radius=radius, smoothing=smoothing, tension=tension, value_sd=value_sd)
    check_positive(
        screen_radius=screen_radius,
        regional_radius=regional_radius,
        regional_height=regional_height,
        derivative_radius=derivative_radius,
        interval=interval,
    )
    check_regional(regional_radius, regional_degree, regional_height)
    names = ["bouguer", "free_air"]
    if "complete_bouguer" in stations:
        names.insert(0, "complete_bouguer")
    basis, own = names[0], crs_of(stations)
    if not set(names) <= set(stations.columns):
        raise InputError(
            tr(
                "The stations have no free_air and bouguer columns. Run compute_anomalies first.",
                "Las estaciones no tienen free_air y bouguer. Ejecute antes compute_anomalies.",
            )
        )
    # Rows without anomalies were named when those were computed.
    stations = screened(in_metres(stations), basis, screen_radius, tolerance, factor, blank_ok=True)
    placed = np.isfinite(point_xy(stations)[0])
    # The rows that count are settled here, once for all the maps.
    used = stations[rows_in_use(stations, placed, keep_suspects)].assign(suspect=False)
    if bounds is not None:
        question_bounds(bounds, own, stations.crs, used.total_bounds)
        spacing = spacing or automatic_spacing(scatter_of(used[used[basis].notna()], basis))
        bounds = place_nodes(bounds, own, stations.crs, spacing).bounds
    grids: dict[str, Grid] = {}
    errors: dict[str, Grid | None] = {}
    with progress(tr("Making maps", "Elaborando mapas"), len(names) + 2) as advance:
        for name in names:
            grids[name], errors[name] = grid_and_error(
                used[used[name].notna()],
                name,
                spacing=spacing,
                bounds=bounds,
                method=method,
                radius=radius,
                smoothing=smoothing,
                tension=tension,
                value_sd=value_sd,
                blank_distance=blank_distance,
                unit=unit,
                scheduler=scheduler,
            )
            # The others share the first one's nodes.
            spacing, bounds = grids[basis].spacing[0], grids[basis].bounds
            advance(1)
        grids = {name: grids[name] for name in reversed(names)}
        field = grids[basis]
        with renamed(radius="regional_radius", degree="regional_degree", height="regional_height"):
            smooth = _regional(field, regional_radius, regional_degree, regional_height)
        grids |= {"regional": smooth, "residual": remainder(field, smooth)}
        with renamed(radius="derivative_radius"):
            grids["second_derivative"] = _derivative(field, derivative_radius, operator)
        grids |= _without_rounding(grids)
        advance(1)
        contours = _contours(grids, interval or round_interval(field))
    return MapSet(stations, grids, contours, basis, errors[basis])


def check_regional(radius: float | None, degree: int | None, height: float | None) -> None:
    if degree is not None:
        check_choice("regional_degree", degree, POLYNOMIAL_DEGREES)
    if sum(given is not None for given in (radius, degree, height)) > 1:
        raise InputError(
            tr(
                "Give only one of --regional-radius, --regional-degree and --regional-height.",
                "Indique solo uno entre --regional-radius, --regional-degree y --regional-height.",
            )
        )


def _regional(field: Grid, radius: float | None, degree: int | None, height: float | None) -> Grid:
    if height is not None:
        return upward_continuation(field, height)
    if radius is None and degree is None:
        smooth = _ring_if_it_fits(field)
        if smooth is not None:
            return smooth
        degree = 1
        note(
            tr(
                "The survey is too narrow for a ring, so the regional is a plane.",
                "El relevamiento es muy angosto para un anillo, así que la regional es un plano.",
            )
        )
    return regional(field, radius=radius, degree=degree)


def _ring_if_it_fits(field: Grid) -> Grid | None:
    try:
        smooth = regional(field)
    except RingError:
        return None
    return (
        smooth if 2 * np.isfinite(smooth.values).sum() > np.isfinite(field.values).sum() else None
    )


def _derivative(field: Grid, radius: float | None, operator: RingOperator) -> Grid:
    # A ring much smaller than the gaps between stations shows the gridder, not the ground.
    cell = field.spacing[0]
    step = radius or cell * min(max(round(field.metadata["station_reach"] / cell), 2), 4)
    if radius is None:
        note(
            tr(
                f"Second-derivative ring step: {step:g} m.",
                f"Paso de la segunda derivada: {step:g} m.",
            )
        )
    try:
        return second_derivative(field, radius=step, operator=operator)
    except RingError as error:
        if radius is not None:
            raise
        # A narrow survey still gets its other maps.
        warn(
            tr("The second derivative is blank. ", "La segunda derivada queda en blanco. ")
            + str(error)
        )
        blank = np.full(field.shape, np.nan)
        return field.with_values(blank, f"{field.unit}/km²", operator=operator, radius=step)


def _without_rounding(grids: Mapping[str, Grid]) -> dict[str, Grid]:
    """A field that is only a slope leaves rounding errors, which must not be drawn as anomalies."""
    if np.nanmax(np.abs(grids["residual"].values)) > _NIL:
        return {}
    warn(
        tr(
            "The residual is nil: the stations show only a regional field and their scatter.",
            "La residual es nula: las estaciones solo muestran un campo regional y su dispersión.",
        )
    )
    return {
        name: grid.with_values(np.round(grid.values, 4) + 0.0, **grid.metadata)
        for name, grid in grids.items()
        if name in ("residual", "second_derivative")
    }


def _contours(grids: Mapping[str, Grid], interval: float) -> dict[str, gpd.GeoDataFrame]:
    shared = ("bouguer", "complete_bouguer", "regional")
    intervals = {
        name: interval if name in shared else round_interval(grid)
        for name, grid in grids.items()
        if np.isfinite(grid.values).any()
    }
    chosen = ", ".join(f"{name} {step:g}" for name, step in intervals.items())
    note(tr(f"Contour intervals: {chosen}.", f"Equidistancias: {chosen}."))
    return {
        name: contour(grids[name], step)
        for name, step in intervals.items()
        if name in shared or np.nanmax(np.abs(grids[name].values)) > 0
    }
