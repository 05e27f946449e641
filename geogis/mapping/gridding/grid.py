"""From stations to a grid."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from geogis.core.arrays import Bools, Floats, Ints, rms, round_step
from geogis.core.checks import check_positive
from geogis.core.errors import InputError
from geogis.core.figures import to_scale
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.parallel import connected, core_count
from geogis.mapping.gridding.coverage import Coverage, far_ties, nodes_inside, survey_coverage
from geogis.mapping.gridding.methods import (
    FOLDS,
    Settings,
    choose_method,
    held_out,
    set_up,
    split_stations,
)
from geogis.mapping.gridding.samples import Scatter, error_column, merged
from geogis.mapping.options import GriddingMethod
from geogis.spatial.grid import Grid
from geogis.spatial.nodes import Nodes, nodes_around, place_nodes, question_bounds
from geogis.spatial.points import crs_of
from geogis.tables.rows import name_rows
from geogis.tables.selection import verdicts

_MOST_AUTOMATIC_NODES = 2e6  # Rounding the spacing may double them.
_MOST_NODES_BETWEEN = 10  # the stations outside dense patches
_MOST_HELD_OUT = 4000


def grid_stations(
    stations: gpd.GeoDataFrame,
    value: str,
    *,
    method: GriddingMethod | None = None,
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    radius: float | None = None,
    smoothing: float | None = None,
    tension: float | None = None,
    value_sd: str | None = None,
    blank_distance: float | None = None,
    keep_suspects: bool = False,
    unit: str | None = None,
    scheduler: Any = None,
) -> Grid:
    """Interpolate a column of the stations to a grid.

    The grid is blank where the stations cannot support it. Repeated stations are merged. Stations
    in degrees are gridded in a local projection.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a CRS and the column to grid.
    value : str
        The name of that column.
    method : str or None
        ``"kriging"``, ``"minimum-curvature"`` or ``"laporte"``. By default it is kriging, unless an
        option of another method is given.
    spacing : float or None
        The distance between nodes, in metres. By default it is about half the distance between
        stations.
    bounds : list of float or None
        The west, south, east and north of the outermost nodes, in the stations' CRS. By default the
        grid covers the stations.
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
    keep_suspects : bool
        Also use the rows whose ``suspect`` column is true.
    unit : str or None
        The unit of the values, where the column's name does not tell it.
    scheduler : str, dask Client or None
        The address of a Dask scheduler, or a client, to run on a cluster. By default this
        computer's cores are used.

    Returns
    -------
    grid : Grid
        The values, in the column's unit. Its ``metadata`` hold what was chosen, and
        ``cross_validation_rms``, the rms error at stations that were left out.

    Notes
    -----
    Kriging uses a local plane and a variogram that is fitted to the data. Minimum curvature finds
    the surface of least (1 − T) Σ(∇²u)² + T Σ(∇u)², for a tension T. La Porte's method, as in
    Llordén (1972), fits a paraboloid at each node to the stations within R. A station at distance d
    has the weight ((R² − d²) / (d² + u²))².

    Examples
    --------
    These stations lie on a plane that rises by 2 mGal/km to the east.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> x, y = np.random.default_rng(0).uniform(0, 10_000, (2, 100))
    >>> table = pd.DataFrame({"easting": x, "northing": y, "bouguer": 0.002 * x})
    >>> stations = geogis.read_stations(table, "local")
    >>> grid = geogis.grid_stations(stations, "bouguer", spacing=500)
    >>> print(f"{grid.sample(5000, 5000):.2f} {grid.unit}")
    10.00 mGal
    """
    return grid_and_error(
        stations,
        value,
        method=method,
        spacing=spacing,
        bounds=bounds,
        radius=radius,
        smoothing=smoothing,
        tension=tension,
        value_sd=value_sd,
        blank_distance=blank_distance,
        keep_suspects=keep_suspects,
        unit=unit,
        scheduler=scheduler,
    )[0]


def krige_stations(
    stations: gpd.GeoDataFrame,
    value: str,
    *,
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    value_sd: str | None = None,
    blank_distance: float | None = None,
    keep_suspects: bool = False,
    unit: str | None = None,
    scheduler: Any = None,
) -> tuple[Grid, Grid]:
    """Interpolate a column of the stations by kriging, and give the standard error too.

    This is the kriging of :func:`grid_stations`.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a CRS and the column to grid.
    value : str
        The name of that column.
    spacing : float or None
        The distance between nodes, in metres. By default it is about half the distance between
        stations.
    bounds : list of float or None
        The west, south, east and north of the outermost nodes, in the stations' CRS. By default the
        grid covers the stations.
    value_sd : str or None
        For kriging, the column of the values' standard deviations, in their unit. By default it is
        ``<value>_sd``, if there is one.
    blank_distance : float or None
        Blank the nodes that are more than this many metres from any station, and no others. By
        default the gaps are found from the layout of the survey.
    keep_suspects : bool
        Also use the rows whose ``suspect`` column is true.
    unit : str or None
        The unit of the values, where the column's name does not tell it.
    scheduler : str, dask Client or None
        The address of a Dask scheduler, or a client, to run on a cluster. By default this
        computer's cores are used.

    Returns
    -------
    grid : Grid
        The values, in the column's unit.
    error : Grid
        The standard error, on the same nodes and in the same unit. It says how far from the grid a
        new station of the survey's usual quality would be. About 95% of such stations would fall
        within two standard errors.

    Examples
    --------
    These stations lie on a plane, with 0.1 mGal of noise.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> x, y = np.random.default_rng(0).uniform(0, 10_000, (2, 100))
    >>> table = pd.DataFrame({"easting": x, "northing": y, "bouguer": 0.002 * x})
    >>> stations = geogis.read_stations(table, "local")
    >>> stations["bouguer"] += np.random.default_rng(1).normal(0, 0.1, 100)
    >>> grid, error = geogis.krige_stations(stations, "bouguer", spacing=500)
    >>> print(f"{grid.sample(5000, 5000):.0f} ± {np.nanmedian(error):.1f}")
    10 ± 0.1
    """
    grid, error = grid_and_error(
        stations,
        value,
        method="kriging",
        spacing=spacing,
        bounds=bounds,
        value_sd=value_sd,
        blank_distance=blank_distance,
        keep_suspects=keep_suspects,
        unit=unit,
        scheduler=scheduler,
    )
    assert error is not None
    return grid, error


def grid_and_error(
    stations: gpd.GeoDataFrame,
    value: str,
    *,
    method: GriddingMethod | None = None,
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    value_sd: str | None = None,
    blank_distance: float | None = None,
    keep_suspects: bool = False,
    unit: str | None = None,
    scheduler: Any = None,
    radius: float | None = None,
    smoothing: float | None = None,
    tension: float | None = None,
) -> tuple[Grid, Grid | None]:
    """:func:`grid_stations`, and the standard error if the method gives one."""
    settings = Settings(radius, smoothing, tension)
    method = choose_method(
        method, radius=radius, smoothing=smoothing, tension=tension, value_sd=value_sd
    )
    check_positive(spacing=spacing, blank_distance=blank_distance)
    sd = error_column(stations, value, value_sd) if method == "kriging" else None
    points, point_of_row = merged(stations, value, keep_suspects, sd, unit)
    if bounds is None and blank_distance is None:
        points, point_of_row = without_ties(stations, points, point_of_row)
    coverage = survey_coverage(points.x, points.y)
    spacing = spacing or automatic_spacing(points, coverage)
    if bounds is None:
        nodes = nodes_around(points.x, points.y, spacing)
    else:
        extent = points.x.min(), points.y.min(), points.x.max(), points.y.max()
        question_bounds(bounds, crs_of(stations), points.crs, extent)
        nodes = place_nodes(bounds, crs_of(stations), points.crs, spacing)
    wanted = _wanted(points, nodes, coverage, blank_distance)
    with connected(scheduler) as client:
        gridder = set_up(method, settings, points, coverage, nodes)
        # The trial comes first, so that it and the rasters do not take memory at once.
        errors = np.zeros(0)
        if len(points.x) >= FOLDS:
            split = split_stations(points, _MOST_HELD_OUT)
            errors = held_out(points, gridder.trial, split, client)[0].copy()
            del split
        layers = gridder.fit(points).on_nodes(nodes, wanted, client)
        _check_filled(layers[0], wanted, settings.radius, coverage)
    _report(value, errors, points.unit)
    if method == "kriging":
        _warn_of_blunders(stations, point_of_row, points, errors)
    record = {
        "method": method,
        "value": value,
        "spacing": nodes.spacing,
        **gridder.record,
        **({"value_sd": sd} if sd else {}),
        "station_reach": round(coverage.reach, 2),
        "station_spacing": round(coverage.broad_spacing, 2),
        "stations_used": len(points.x),
        "cross_validation_rms": rms(errors) if np.isfinite(errors).any() else None,
    }
    grid = Grid(layers[0], nodes.transform, points.crs, points.unit, record)
    if len(layers) == 1:
        return grid, None
    return grid, grid.with_values(layers[1], **record, quantity="standard error")


def without_ties(
    stations: gpd.GeoDataFrame, points: Scatter, point_of_row: Ints
) -> tuple[Scatter, Ints]:
    """Leave out the far stations that would stretch the map, unless a verdict keeps them."""
    ties = far_ties(points.x, points.y)
    ties[point_of_row[verdicts(stations)[0] & (point_of_row >= 0)]] = False
    if not ties.any():
        return points, point_of_row
    rows = name_rows(stations, np.append(ties, False)[point_of_row])
    note(
        tr(
            f"Left off the map, for lying far outside the survey: {rows}. --bounds, or the verdict "
            "keep, takes them in.",
            f"Quedan fuera del mapa, por estar muy lejos del relevamiento: {rows}. --bounds, o el "
            "veredicto usar, las incluye.",
        )
    )
    renumbered = np.append(np.where(ties, -1, np.cumsum(~ties) - 1), -1)
    return points.part(~ties), renumbered[point_of_row]


def automatic_spacing(points: Scatter, coverage: Coverage | None = None) -> float:
    coverage = coverage or survey_coverage(points.x, points.y)
    between_stations = max(coverage.spacing, (coverage.line_gap or 0) / 2)
    least = np.sqrt(np.ptp(points.x) * np.ptp(points.y) / _MOST_AUTOMATIC_NODES)
    least = max(least, coverage.broad_spacing / _MOST_NODES_BETWEEN)
    # A handful of stations still gets enough nodes to draw contours on.
    most = max(np.ptp(points.x), np.ptp(points.y)) / 50
    spacing = round_step(max(min(between_stations / 2.5, most), least))
    apart = to_scale(between_stations)
    if coverage.broad_spacing > 2 * between_stations:
        apart += f" – {to_scale(coverage.broad_spacing)}"
    note(
        tr(
            f"Grid spacing: {spacing:g} m, for stations about {apart} m apart.",
            f"Paso de la grilla: {spacing:g} m, para estaciones a unos {apart} m.",
        )
    )
    return spacing


def _wanted(points: Scatter, nodes: Nodes, coverage: Coverage, distance: float | None) -> Bools:
    """The nodes that are not blank."""
    if distance is None:
        wanted = nodes_inside(coverage.outline(nodes.spacing), nodes.shape, nodes.transform)
    else:
        wanted = _near(points, nodes, distance)
    if not wanted.any():
        raise _no_overlap(coverage)
    return wanted


def _near(points: Scatter, nodes: Nodes, distance: float) -> Bools:
    tree = KDTree(np.column_stack([points.x, points.y]), balanced_tree=False)
    near, limit = np.empty(nodes.shape, bool), np.nextafter(distance, np.inf)
    for top in range(0, len(near), 64):
        band = np.dstack(np.meshgrid(nodes.x, nodes.y[top : top + 64]))
        found = tree.query(band, distance_upper_bound=limit, workers=core_count())[0]
        near[top : top + 64] = np.isfinite(found)
    return near


def _check_filled(values: Floats, wanted: Bools, radius: float | None, coverage: Coverage) -> None:
    apart, share = coverage.spacing, np.isfinite(values).sum() / wanted.sum()
    if radius is not None and share < 0.8:
        problem = tr(
            f"With --radius {radius:g} m, {1 - share:.0%} of the surveyed area has under three "
            f"stations in reach; they are about {to_scale(apart)} m apart. Widen it, or leave it "
            "out.",
            f"Con --radius {radius:g} m, el {1 - share:.0%} del área relevada tiene menos de tres "
            f"estaciones a su alcance; están a unos {to_scale(apart)} m. Amplíelo u omítalo.",
        )
        if not share:
            raise InputError(problem)
        warn(problem)


def _no_overlap(coverage: Coverage) -> InputError:
    box = " ".join(f"{edge:.0f}" for edge in coverage.ground.bounds)
    return InputError(
        tr(
            f"No node is near a station. The stations span W S E N = {box} m: check --bounds, "
            "--spacing and --blank-distance.",
            f"Ningún nodo está cerca de una estación. Las estaciones abarcan O S E N = {box} m: "
            "revise --bounds, --spacing y --blank-distance.",
        )
    )


def _warn_of_blunders(
    stations: gpd.GeoDataFrame, point_of_row: Ints, points: Scatter, errors: Floats
) -> None:
    """Kriging takes a gross blunder for noise in every station, and flattens real anomalies."""
    if np.isfinite(errors).sum() < 50:
        return
    spread, squares = np.ptp(np.quantile(points.values, (0.01, 0.99))), errors**2
    gross = (squares > np.nansum(squares) / 5) & (np.abs(errors) > spread / 2 + 1e-6)
    if points.firm is not None:
        gross &= ~points.firm
    gross[point_of_row[verdicts(stations)[0] & (point_of_row >= 0)]] = False
    if gross.any():
        rows = name_rows(stations, np.append(gross, False)[point_of_row])
        warn(
            tr(
                f"Far off what the other stations predict: {rows}. Kriging takes that for noise, "
                "and smooths the whole map for it. Leave them out with 'geogis screen' and no "
                "--keep-suspects, or use --method laporte.",
                f"Muy lejos de lo que predicen las demás estaciones: {rows}. El kriging lo toma "
                "por ruido, y por eso suaviza todo el mapa. Exclúyalas con 'geogis screen' y sin "
                "--keep-suspects, o use --method laporte.",
            )
        )


def _report(value: str, errors: Floats, unit: str) -> None:
    if count := np.isfinite(errors).sum():
        size = f"{rms(errors):.3g} {unit}".strip()
        note(
            tr(
                f"Cross-validation error of '{value}': {size} rms at {count} held-out stations.",
                f"Error de validación cruzada de '{value}': {size} rms en {count} estaciones "
                "apartadas.",
            )
        )
