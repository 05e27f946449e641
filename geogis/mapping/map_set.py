"""The whole set of maps from stations with anomalies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Never

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.checks import check_keywords, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.figures import to_scale
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress, silenced
from geogis.core.summary import Summarised
from geogis.mapping.contours import contour, round_interval
from geogis.mapping.derived import Separation, derived_curves, derived_maps, without_rounding
from geogis.mapping.diagnostics import question_grid, question_levels
from geogis.mapping.gridding.coverage import far_ties
from geogis.mapping.gridding.grid import automatic_spacing, grid_and_error, without_ties
from geogis.mapping.gridding.methods import choose_method
from geogis.mapping.gridding.samples import merged, scatter_of, unit_of
from geogis.mapping.merging import survey_names, survey_offsets
from geogis.mapping.options import MAP_OPERATOR, SCREEN_FACTOR, GriddingMethod, RingOperator
from geogis.mapping.screening import screened
from geogis.mapping.traverse import Traverse, curve_through, find_traverse
from geogis.spatial.grid import Grid, GridLike, as_grid, require_values
from geogis.spatial.local_plane import in_metres
from geogis.spatial.nodes import place_nodes, question_bounds
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.columns import named_column, numbers, with_columns
from geogis.tables.dummies import without_dummies
from geogis.tables.selection import rows_in_use, with_verdicts

_ANOMALIES = ("complete_bouguer", "bouguer", "free_air")
_ONE_INTERVAL = ("anomaly", "bouguer", "complete_bouguer", "regional")


@dataclass(frozen=True, repr=False)
class MapSet(Summarised):
    """The grids and contours of a survey, from :func:`make_maps`.

    Attributes
    ----------
    stations : GeoDataFrame
        All rows, in the CRS of the maps. They have the columns of :func:`screen_stations`, and a
        ``verdict`` to fill in. For a raster there are no rows.
    grids : dict
        The grids by name: ``free_air``, ``bouguer``, ``complete_bouguer`` (with a terrain
        correction), ``regional`` and ``residual``, in mGal, and ``second_derivative``, in mGal/km².
        A ready anomaly is called ``anomaly``, and replaces the first three. ``horizontal_gradient``
        (mGal/km) and ``tilt`` (degrees) are there if they were asked for. The ``metadata`` of each
        grid hold what was chosen.
    contours : dict
        The contour lines of each grid, under the same names.
    basis : str
        The name of the anomaly that was screened, and from which the other maps are derived.
    standard_error : Grid or None
        The standard error of that anomaly's grid, in its unit, if it was kriged.
    beyond : dict
        For each map that is made with rings, a grid of the share of each node's ring that lies
        beyond the data.
    offsets : DataFrame or None
        The offset of each survey, as in :class:`MergedSurveys`, if ``survey`` was given.
    profile : GeoDataFrame or None
        If the stations lie on one line, those in use, in order. They have their ``distance`` in
        metres and the derived values. The grids are then narrow strips.
    """

    stations: gpd.GeoDataFrame
    grids: Mapping[str, Grid]
    contours: Mapping[str, gpd.GeoDataFrame]
    basis: str
    standard_error: Grid | None
    beyond: Mapping[str, Grid] = field(default_factory=dict)
    offsets: pd.DataFrame | None = None
    profile: gpd.GeoDataFrame | None = None


def make_maps(
    stations: gpd.GeoDataFrame | GridLike,
    *,
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    keep_suspects: bool = False,
    screen_radius: float | None = None,
    tolerance: float | None = None,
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
    value: str | None = None,
    survey: str | None = None,
    reference: str | None = None,
    gradient: bool = False,
    tilt: bool = False,
    **mistyped: Never,
) -> MapSet:
    """Screen and grid the anomalies, separate regional from residual, and contour them all.

    Whatever you do not give is chosen from the data.

    Parameters
    ----------
    stations : GeoDataFrame, Grid or path
        The result of :func:`compute_anomalies`, points with the column ``value``, or the raster of
        an anomaly.
    spacing : float or None
        The distance between nodes, in metres. By default it is about half the distance between
        stations.
    bounds : list of float or None
        The west, south, east and north of the outermost nodes, in the stations' CRS. By default the
        grid covers the stations.
    keep_suspects : bool
        Grid the suspect stations too.
    screen_radius : float or None
        The radius of the neighbourhood in :func:`screen_stations`, in metres.
    tolerance : float or None
        The least departure of a suspect station, in the anomaly's unit. By default it follows the
        noise of the stations around.
    factor : float
        A suspect station also departs by more than this many times the misfit of its neighbours.
    regional_radius : float or None
        The radius of the ring that gives the regional field, in metres. By default it is about an
        eighth of the map's side.
    regional_degree : int or None
        Take a polynomial of this degree as the regional field, in place of a ring.
    regional_height : float or None
        Take the field continued upward by this many metres as the regional field, in place of a
        ring.
    derivative_radius : float or None
        The ring step of :func:`second_derivative`, in metres. By default it is about the gap
        between stations.
    operator : str
        The operator of the second derivative: ``"elkins"``, ``"rosenbach"`` or
        ``"henderson-zietz"``.
    interval : float or None
        The contour interval of the Bouguer and regional maps, in mGal.
    method : str or None
        ``"kriging"``, ``"minimum-curvature"`` or ``"laporte"``. By default it is kriging, unless an
        option of another method is given.
    radius : float or None
        La Porte's radius R, in metres. By default it adapts, to take in about 32 stations.
    smoothing : float or None
        La Porte's distance u, in metres. At zero the surface passes through the stations.
    tension : float or None
        The tension of minimum curvature, from 0 (a stiff plate, the default) to 1 (a membrane).
    value_sd : str or None
        For kriging, the column of the values' standard deviations, in their unit. By default it is
        ``<value>_sd``, if there is one.
    blank_distance : float or None
        Blank the nodes that are more than this many metres from any station, and no others. By
        default the gaps are found from the layout of the survey.
    unit : str or None
        The unit of the values, where the column's name does not tell it.
    scheduler : str, dask Client or None
        The address of a Dask scheduler, or a client, to run on a cluster. By default this
        computer's cores are used.
    value : str or None
        The column of a ready anomaly, to map in place of the free-air and Bouguer anomalies.
    survey : str or None
        A column that names each station's survey. The surveys are first brought to one level, as in
        :func:`merge_surveys`.
    reference : str or None
        The name of the survey whose level is kept.
    gradient : bool
        Also map the size of the horizontal gradient.
    tilt : bool
        Also map the tilt angle.
    **mistyped
        Any other keyword is an error.

    Returns
    -------
    maps : MapSet
        The screened stations, the grids and their contours.

    Examples
    --------
    These stations lie on a plane that rises by 2 mGal/km to the east, with a little noise. The
    regional field is that plane.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> x, y = np.random.default_rng(0).uniform(0, 10_000, (2, 100))
    >>> table = pd.DataFrame({"easting": x, "northing": y, "bouguer": 0.002 * x})
    >>> stations = geogis.read_stations(table, "local")
    >>> stations["bouguer"] += np.random.default_rng(1).normal(0, 0.02, 100)
    >>> maps = geogis.make_maps(stations, value="bouguer", spacing=500)
    >>> sorted(maps.grids)
    ['anomaly', 'regional', 'residual', 'second_derivative']
    >>> print(f"{maps.grids['regional'].sample(5000, 5000):.1f}")
    10.0
    """
    check_keywords("make_maps", mistyped, make_maps.__kwdefaults__ or ())
    how = Separation(
        regional_radius,
        regional_degree,
        regional_height,
        derivative_radius,
        operator,
        gradient,
        tilt,
    )
    of_method = {"radius": radius, "smoothing": smoothing, "tension": tension, "value_sd": value_sd}
    choose_method(method, **of_method)
    check_positive(screen_radius=screen_radius, interval=interval, spacing=spacing)
    of_area = {"method": method, "bounds": bounds, "blank_distance": blank_distance, **of_method}
    if not isinstance(stations, pd.DataFrame):
        needs(
            False,
            Text("the data are a raster", "los datos son un ráster"),
            spacing=spacing,
            keep_suspects=keep_suspects,
            screen_radius=screen_radius,
            tolerance=tolerance,
            factor=factor != SCREEN_FACTOR,
            scheduler=scheduler,
            value=value,
            survey=survey,
            reference=reference,
            **of_area,
        )
        return _of_raster(as_grid(stations), how, interval, unit)
    needs(survey, Text("there is no --survey", "falta --survey"), reference=reference)
    own, (stations, columns) = (
        crs_of(stations),
        _anomalies(with_verdicts(in_metres(stations)), value),
    )
    (basis, column), offsets = next(iter(columns.items())), None
    unit = _unit(unit_of(column) if unit is None else unit)
    if survey is None:
        question_levels(stations, numbers(stations, column, blank_ok=True), unit)
    else:
        stations, offsets = _levelled(stations, columns, survey, reference, unit)
    # Rows without anomalies were named when those were computed.
    stations = screened(stations, column, screen_radius, tolerance, factor, blank_ok=True)
    placed = np.isfinite(point_xy(stations)[0])
    # The rows that count are settled here, once for all the maps.
    used = stations[rows_in_use(stations, placed, keep_suspects)].assign(suspect=False)
    if all(given is None for given in of_area.values()) and (line := _traverse(used, column)):
        grids, profile = _of_traverse(*line, columns, spacing, how, unit)
        contours = _contours(grids, interval or round_interval(grids[basis]))
        return MapSet(stations, grids, contours, basis, None, {}, offsets, profile)
    if bounds is not None:
        question_bounds(bounds, own, stations.crs, used.total_bounds)
        spacing = spacing or automatic_spacing(scatter_of(used[used[column].notna()], column))
        bounds = place_nodes(bounds, own, stations.crs, spacing).bounds
    elif blank_distance is None:
        used = _without_ties(used, column)
    grids, errors = {}, {}
    gridded = partial(
        grid_and_error,
        method=method,
        radius=radius,
        smoothing=smoothing,
        tension=tension,
        value_sd=value_sd,
        blank_distance=blank_distance,
        unit=unit,
        scheduler=scheduler,
    )
    with progress(tr("Making maps", "Elaborando mapas"), len(columns) + 2) as advance:
        for name, source in columns.items():
            rows = used[used[source].notna()]
            grids[name], errors[name] = gridded(rows, source, spacing=spacing, bounds=bounds)
            # The others share the first one's nodes.
            spacing, bounds = grids[basis].spacing[0], grids[basis].bounds
            advance(1)
        values = used[column].dropna().to_numpy(float)
        question_grid(grids[basis], values, float(stations["suspect"].mean()))
        derived, beyond = derived_maps(grids[basis], how)
        grids = {name: grids[name] for name in reversed(columns)} | derived
        advance(1)
        contours = _contours(grids, interval or round_interval(grids[basis]))
    return MapSet(stations, grids, contours, basis, errors[basis], beyond, offsets)


def with_free_air(maps: MapSet, rebuilt: Grid) -> MapSet:
    """With the free air that was rebuilt on the ground, and the gridded one where that is blank."""
    gridded = maps.grids["free_air"]
    lacking = np.isnan(rebuilt.values) & np.isfinite(gridded.values)
    share = lacking.sum() / np.isfinite(gridded.values).sum()
    note(
        tr(
            "The free-air map is the Bouguer map plus the rock under the DEM.",
            "El mapa de aire libre es el de Bouguer más la roca bajo el MDE.",
        )
        + (
            tr(
                f" The DEM lacks {share:.1%} of it, where the stations are interpolated instead.",
                f" Al MDE le falta el {share:.1%}, donde en cambio se interpolan las estaciones.",
            )
            if share
            else ""
        )
    )
    grid = rebuilt.with_values(
        np.where(lacking, gridded.values, rebuilt.values), **rebuilt.metadata
    )
    contours = {**maps.contours, "free_air": contour(grid, round_interval(grid))}
    return replace(maps, grids={**maps.grids, "free_air": grid}, contours=contours)


def _of_raster(grid: Grid, how: Separation, interval: float | None, unit: str | None) -> MapSet:
    require_values(grid)
    grid = grid.with_values(
        grid.values, _unit(grid.unit if unit is None else unit), **grid.metadata
    )
    derived, beyond = derived_maps(grid, how)
    grids = {"anomaly": grid} | derived
    nobody = gpd.GeoDataFrame(geometry=[], crs=grid.crs)
    return MapSet(
        nobody, grids, _contours(grids, interval or round_interval(grid)), "anomaly", None, beyond
    )


def _unit(stated: str) -> str:
    if not stated:
        note(
            tr(
                "The anomaly is taken to be in mGal; --unit names another.",
                "Se supone que la anomalía está en mGal; --unit indica otra unidad.",
            )
        )
    return stated or "mGal"


def _anomalies(
    stations: gpd.GeoDataFrame, value: str | None
) -> tuple[gpd.GeoDataFrame, dict[str, str]]:
    """The column of each map, with first the one that the others are derived from."""
    if value is not None:
        column = named_column(stations, value, "value")
        values = without_dummies(stations, column, numbers(stations, column))
        if (
            stations[column].dtype.kind not in "fiu"
            or (np.isnan(values) & stations[column].notna()).any()
        ):
            stations = with_columns(stations, {column: values})
        return stations, {"anomaly": column}
    if not {"bouguer", "free_air"} <= set(stations.columns):
        raise InputError(
            tr(
                "The stations have no free_air and bouguer columns. Run compute_anomalies first, "
                "or name a ready anomaly with --value.",
                "Las estaciones no tienen free_air y bouguer. Ejecute antes compute_anomalies, o "
                "indique con --value una anomalía ya calculada.",
            )
        )
    return stations, {name: name for name in _ANOMALIES if name in stations}


def _levelled(
    stations: gpd.GeoDataFrame,
    columns: Mapping[str, str],
    survey: str,
    reference: str | None,
    unit: str,
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    values = {column: numbers(stations, column, blank_ok=True) for column in columns.values()}
    names, first = survey_names(stations, survey), next(iter(values.values()))
    # What an earlier screening made of stations on two levels says nothing of them now.
    voters = stations.assign(suspect=False) if "screen_status" in stations else stations
    offsets, shift, _ = survey_offsets(voters, first, names, reference, unit)
    levelled = {column: given + np.nan_to_num(shift) for column, given in values.items()}
    if "anomaly" in columns:
        return with_columns(stations, {"survey_offset": shift, **levelled}), offsets
    return with_columns(stations, {"survey_offset": shift}).assign(**levelled), offsets


def _without_ties(used: gpd.GeoDataFrame, column: str) -> gpd.GeoDataFrame:
    """So that every map leaves out the same stations."""
    x, y = point_xy(used)
    if not far_ties(*np.unique([x, y], axis=1)).any():
        return used
    known = used[used[column].notna()]
    with silenced():
        points, point_of_row = merged(known, column, False, None, None)
    return known[without_ties(known, points, point_of_row)[1] >= 0]


def _traverse(used: gpd.GeoDataFrame, column: str) -> tuple[gpd.GeoDataFrame, Traverse] | None:
    """The stations of a line, without a base that lies off it, and that line."""
    used = used[used[column].notna()]
    x, y = point_xy(used)
    if len(x) < 3 or not (
        find_traverse(x, y) or find_traverse(*np.array([x, y])[:, ~far_ties(x, y)])
    ):
        return None
    used = _without_ties(used, column)
    line = find_traverse(*point_xy(used))
    return (used, line) if line else None


def _of_traverse(
    used: gpd.GeoDataFrame,
    line: Traverse,
    columns: Mapping[str, str],
    spacing: float | None,
    how: Separation,
    unit: str,
) -> tuple[dict[str, Grid], gpd.GeoDataFrame]:
    length = to_scale(line.line.length)
    note(
        tr(
            f"The stations lie on one line, {length} m long, so they give a profile. The regional "
            "is taken along it, and the rasters are narrow strips.",
            f"Las estaciones están sobre una línea de {length} m, así que dan un perfil. La "
            "regional se toma a lo largo de ella, y los rásteres son franjas angostas.",
        )
    )
    needs(
        False,
        Text("the stations lie on one line", "las estaciones están sobre una línea"),
        tilt=how.tilt,
    )
    distance, strip = line.distance(*point_xy(used)), line.strip(spacing, used.crs)
    curves = {
        name: (
            curve_through(distance, used[column].to_numpy(float), line.step),
            unit,
            {
                "method": "profile",
                "value": column,
                "stations_used": len(np.unique(point_xy(used), axis=1).T),
            },
        )
        for name, column in reversed(list(columns.items()))
    }
    basis, column = next(iter(columns.items()))
    derived = derived_curves(curves[basis][0], line, how, unit)
    inside, grids = np.isfinite(strip.values), {}
    for name, (curve, own_unit, made) in (curves | derived).items():
        values = strip.values.copy()
        values[inside] = curve(values[inside])
        grids[name] = strip.with_values(values, own_unit, **made)
    results = {name: curve(distance) for name, (curve, _, _) in derived.items()}
    results["residual"] = used[column].to_numpy(float) - results["regional"]
    profile = with_columns(used, {"distance": distance, **results})
    return grids | without_rounding(grids), profile.iloc[np.argsort(distance, kind="stable")]


def _contours(grids: Mapping[str, Grid], interval: float) -> dict[str, gpd.GeoDataFrame]:
    intervals = {
        name: interval
        if name in _ONE_INTERVAL
        else 45.0
        if name == "tilt"
        else round_interval(grid)
        for name, grid in grids.items()
    }
    chosen = ", ".join(f"{name} {step:g}" for name, step in intervals.items())
    note(tr(f"Contour intervals: {chosen}.", f"Equidistancias: {chosen}."))
    return {
        name: contour(grids[name], step)
        for name, step in intervals.items()
        if name in _ONE_INTERVAL or np.nanmax(np.abs(grids[name].values)) > 0
    }
