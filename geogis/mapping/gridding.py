"""From stations to a grid."""

from collections.abc import Callable, Sequence
from functools import partial

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from geogis.core.arrays import Bools, Floats, rms, round_step
from geogis.core.checks import check_choice, check_not_negative, check_positive
from geogis.core.errors import InputError
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.points import crs_of
from geogis.core.tiles import run_tiles
from geogis.mapping.coverage import Coverage, nodes_inside, survey_coverage
from geogis.mapping.laporte import LaPorte
from geogis.mapping.nodes import Nodes, nodes_around, place_nodes
from geogis.mapping.scatter import Scatter, scatter_of

METHODS = ("laporte",)

Surface = Callable[[Floats, Floats], Floats]
Fit = Callable[[Floats, Floats, Floats], Surface]

_TILE_NODES = 50_000
_MOST_AUTOMATIC_NODES = 16e6
_FOLDS, _MOST_HELD_OUT = 10, 20_000


def grid_stations(
    stations: gpd.GeoDataFrame,
    value: str,
    *,
    method: str = "laporte",
    spacing: float | None = None,
    bounds: Sequence[float] | None = None,
    radius: float | None = None,
    smoothing: float | None = None,
    blank_distance: float | None = None,
    keep_suspects: bool = False,
    unit: str | None = None,
) -> Grid:
    """Interpolate a column to a grid, blank where the stations cannot support it.

    Repeated stations are merged. Stations in degrees are gridded in a local projection. The
    grid's ``metadata`` hold what was chosen, and ``cross_validation_rms``.

    Parameters
    ----------
    value
        The column.
    method
        ``"laporte"``: at each node, a paraboloid fitted to the stations within R with weights
        ((R² − d²) / (d² + u²))².
    spacing
        Between nodes, in metres. By default about half that of the stations.
    bounds
        West, south, east and north of the outermost nodes, in the stations' CRS.
    radius
        A fixed R in metres. By default it adapts, to take in about 32 stations.
    smoothing
        u, in metres. At zero the surface passes through the stations.
    blank_distance
        Blank the nodes farther than this from any station, and no others. By default gaps are
        told from the layout of the survey.
    keep_suspects
        Also use the rows whose ``suspect`` column is true.
    unit
        Of the values, where the column's name does not tell it.
    """
    check_choice("method", method, METHODS)
    check_positive(spacing=spacing, radius=radius, blank_distance=blank_distance)
    check_not_negative(smoothing=smoothing)
    points = scatter_of(stations, value, keep_suspects)
    coverage = survey_coverage(points.x, points.y)
    spacing = spacing or automatic_spacing(points, coverage)
    if bounds is None:
        nodes = nodes_around(points.x, points.y, spacing)
    else:
        nodes = place_nodes(bounds, crs_of(stations), points.crs, spacing)
    if blank_distance is None:
        wanted = nodes_inside(coverage.outline(nodes.spacing), nodes.shape, nodes.transform)
    else:
        wanted = _near(points, nodes, blank_distance)
    fit = partial(LaPorte, radius=radius, smoothing=smoothing)
    values = _on_nodes(fit(points.x, points.y, points.values), nodes, wanted)
    _check_filled(values, wanted, radius, coverage)
    errors = held_out_errors(points, fit)
    unit = points.unit if unit is None else unit
    _report(value, errors, unit)
    record = {
        "method": method,
        "value": value,
        "spacing": nodes.spacing,
        "radius": radius or "adaptive",
        "smoothing": "adaptive" if smoothing is None else smoothing,
        "station_reach": round(coverage.reach, 2),
        "stations_used": len(points.x),
        "cross_validation_rms": rms(errors) if np.isfinite(errors).any() else None,
    }
    return Grid(values, nodes.transform, points.crs, unit, record)


def automatic_spacing(points: Scatter, coverage: Coverage | None = None) -> float:
    between_stations = (coverage or survey_coverage(points.x, points.y)).spacing
    least = np.sqrt(np.ptp(points.x) * np.ptp(points.y) / _MOST_AUTOMATIC_NODES)
    # A handful of stations still gets enough nodes to draw contours on.
    most = max(np.ptp(points.x), np.ptp(points.y)) / 50
    spacing = round_step(max(min(between_stations / 2, most), least))
    note(
        tr(
            f"Grid spacing: {spacing:g} m, for stations about {between_stations:.0f} m apart.",
            f"Paso de la grilla: {spacing:g} m, para estaciones a unos {between_stations:.0f} m.",
        )
    )
    return spacing


def _near(points: Scatter, nodes: Nodes, distance: float) -> Bools:
    tree, x = KDTree(np.column_stack([points.x, points.y])), nodes.x
    rows = (np.column_stack([x, np.full_like(x, y)]) for y in nodes.y)
    limit = np.nextafter(distance, np.inf)
    return np.array([np.isfinite(tree.query(row, distance_upper_bound=limit)[0]) for row in rows])


def _on_nodes(surface: Surface, nodes: Nodes, wanted: Bools) -> Floats:
    values, x, y = np.full(nodes.shape, np.nan), nodes.x, nodes.y
    step = max(1, min(_TILE_NODES // len(x), len(y) // 8))
    bands = [slice(top, top + step) for top in range(0, len(y), step)]

    def fill(band: slice) -> Floats:
        row, column = np.nonzero(wanted[band])
        return surface(x[column], y[band][row])

    filled = run_tiles(fill, zip(bands), len(bands), tr("Gridding", "Grillando"))
    for part, band in zip(filled, bands, strict=True):
        values[band][wanted[band]] = part
    return values


def _check_filled(values: Floats, wanted: Bools, radius: float | None, coverage: Coverage) -> None:
    if not wanted.any():
        raise _no_overlap(coverage)
    apart, share = coverage.spacing, np.isfinite(values).sum() / wanted.sum()
    if radius is not None and share < 0.8:
        problem = tr(
            f"With --radius {radius:g} m, {1 - share:.0%} of the surveyed area has under three "
            f"stations in reach; they are about {apart:.0f} m apart. Widen it, or leave it out.",
            f"Con --radius {radius:g} m, el {1 - share:.0%} del área relevada tiene menos de tres "
            f"estaciones a su alcance; están a unos {apart:.0f} m. Amplíelo u omítalo.",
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


def held_out_errors(points: Scatter, fit: Fit) -> Floats:
    """Predicted minus observed at stations left out a tenth at a time; NaN at those not tried."""
    count = len(points.x)
    errors = np.full(count, np.nan)
    if count < _FOLDS:
        return errors
    rank = np.random.default_rng(0).permutation(count)
    if count > _MOST_HELD_OUT:
        folds = [rank < min(_MOST_HELD_OUT, count // _FOLDS)]
    else:
        folds = [rank % _FOLDS == fold for fold in range(_FOLDS)]

    def predict(held: Bools) -> Floats:
        kept = points.part(~held)
        return fit(kept.x, kept.y, kept.values)(points.x[held], points.y[held])

    label = tr("Cross-validating", "Validación cruzada")
    for predicted, held in zip(
        run_tiles(predict, zip(folds), len(folds), label), folds, strict=True
    ):
        errors[held] = predicted - points.values[held]
    return errors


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
