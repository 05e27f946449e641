"""A local geoid from points that have both GNSS and levelled heights."""

import math
from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from geogis.core.arrays import Bools, Floats, rms, round_step
from geogis.core.checks import check_choice, check_positive
from geogis.core.collocation import Collocation, fit_collocation
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.core.summary import Summarised
from geogis.geodesy.geoid import LARGEST_UNDULATION, geoid_at, geoid_heights
from geogis.geodesy.options import GEOID_SURFACE, NO_OUTLIERS, GeoidSurface
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.spatial.local_plane import metric_xy
from geogis.tables.columns import list_columns, named_column, with_columns
from geogis.tables.heights import find_heights
from geogis.tables.rows import name_rows, source_name

# Per method: the degree of its polynomial, and the points that it needs.
METHODS = {"collocation": (1, 5), "offset": (0, 1), "plane": (1, 3), "quadratic": (2, 6)}

_BLUNDER = 5.0  # standard errors
_SMALLEST_BLUNDER = 0.03  # m
_MOST_NODES = 4_000_000


@dataclass(frozen=True, repr=False)
class GeoidFit(Summarised):
    """What :func:`fit_geoid` found.

    Attributes
    ----------
    geoid : Grid
        Geoid heights in metres, over the points and a margin of a tenth of their extent.
    stations : GeoDataFrame
        The points with ``geoid_height`` (h − H), ``residual`` (that less the surface),
        ``left_out`` (the same had the point not been used) and ``outlier``.
    accuracy : float
        The rms of ``left_out``, in metres.
    """

    geoid: Grid
    stations: gpd.GeoDataFrame
    accuracy: float


def fit_geoid(
    points: gpd.GeoDataFrame,
    *,
    method: GeoidSurface = GEOID_SURFACE,
    geoid: GridLike | None = None,
    ellipsoidal_height: str | None = None,
    height: str | None = None,
    spacing: float | None = None,
    keep_outliers: bool = False,
) -> GeoidFit:
    """Fit a local geoid to N = h − H at points that have both GNSS and levelled heights.

    Parameters
    ----------
    points : GeoDataFrame
        Points with the ellipsoidal height h and the height above sea level H, in metres.
    method : str
        The surface: ``"collocation"`` (a plane and a smooth signal), ``"offset"``, ``"plane"`` or
        ``"quadratic"``. They need 5, 1, 3 and 6 points.
    geoid : Grid, path or None
        A model to improve, in metres. Only its error is fitted, so it gives the detail between the
        points.
    ellipsoidal_height, height : str or None
        The columns of h and H, if their names do not tell them apart.
    spacing : float or None
        The distance between the nodes of the grid, in metres.
    keep_outliers : bool
        Only flag the points that disagree with their neighbours. Otherwise they are left out.

    Returns
    -------
    fit : GeoidFit
        The grid ``geoid``, which :func:`convert_heights` takes, the ``stations`` with their
        residuals, and the ``accuracy``. All are in metres.

    Examples
    --------
    The simulated benchmarks have 8 mm of noise, and the fit predicts each from the others to about
    a centimetre.

    >>> import geogis
    >>> points = geogis.read_stations("geodesy/benchmarks.csv", "EPSG:5340")
    >>> fit = geogis.fit_geoid(points, geoid="geodesy/geoid.tif", spacing=2000)
    >>> print(f"{fit.accuracy:.2f} m")
    0.01 m
    """
    check_choice("method", method, METHODS)
    geoid = None if geoid is None else as_grid(geoid)
    observed, (x, y, crs) = _separations(points, ellipsoidal_height, height), metric_xy(points)
    rest = observed - (0 if geoid is None else geoid_heights(points, geoid))
    usable = np.isfinite(x + rest)
    degree = _degree(method, x[usable], y[usable])

    def surface_of(rows: Bools) -> Collocation:
        return fit_collocation(
            x[rows], y[rows], rest[rows, None], degree, signal=method == "collocation"
        )

    used = usable.copy()
    while (worst := _blunder(surface := surface_of(used), usable.sum())) is not None:
        used[np.flatnonzero(used)[worst]] = False
    outlier = usable & ~used
    needs(outlier.any(), NO_OUTLIERS, keep_outliers=keep_outliers)
    if keep_outliers and outlier.any():
        used, surface = usable, surface_of(usable)
    residual = rest - surface.at(x, y)[:, 0]
    left_out = residual.copy()
    left_out[used] = surface.left_out[:, 0]
    _warn_of_outliers(points, outlier, left_out, keep_outliers)
    east, north = geoid_axes(x[used], y[used], spacing, 0.1)
    nodes = [axis.ravel() for axis in np.meshgrid(east, north)]
    values = surface.at(*nodes)[:, 0] + (0 if geoid is None else geoid_at(geoid, crs, *nodes))
    grid, accuracy = (
        Grid.from_nodes(values.reshape(len(north), -1), east, north, crs, "m"),
        rms(left_out[used]),
    )
    results = {
        "geoid_height": observed,
        "residual": residual,
        "left_out": left_out,
        "outlier": outlier,
    }
    record = {"method": method, "accuracy": None if math.isnan(accuracy) else round(accuracy, 4)}
    return GeoidFit(
        grid.with_values(grid.values, "m", **record), with_columns(points, results), accuracy
    )


def _separations(points: gpd.GeoDataFrame, geometric: str | None, level: str | None) -> Floats:
    others = points.drop(columns=[named_column(points, level, "height")] if level else [])
    upper = find_heights(others, geometric, prefer="ellipsoidal", option="ellipsoidal_height")
    taken = [upper.column, "height_used"] if upper else []
    lower = find_heights(points.drop(columns=[name for name in taken if name in points]), level)
    told = geometric or level or (upper and upper.kind) or (lower and lower.kind)
    if upper is None or lower is None or upper.column == lower.column or not told:
        raise InputError(
            tr(
                f"{source_name(points)} needs two heights. Name the one from GNSS with "
                "--ellipsoidal-height and the levelled one with --height. ",
                f"{source_name(points)} necesita dos alturas. Indique la de GNSS con "
                "--ellipsoidal-height y la nivelada con --height. ",
            )
            + list_columns(points)
        )
    values = upper.metres() - lower.metres()
    if 2 * (np.abs(values) > LARGEST_UNDULATION).sum() > np.isfinite(values).sum():
        raise InputError(
            tr(
                f"'{upper.name}' less '{lower.name}' is no geoid height. Check the two columns.",
                f"'{upper.name}' menos '{lower.name}' no es una ondulación. Revise las columnas.",
            )
        )
    return values


def _degree(method: str, x: Floats, y: Floats) -> int:
    degree, fewest = METHODS[method]
    if len(x) < fewest:
        raise InputError(
            tr(
                f"--method {method} needs {fewest} usable points, and there are {len(x)}. With "
                "few, give a model as --geoid and --method offset.",
                f"--method {method} necesita {fewest} puntos utilizables, y hay {len(x)}. Con "
                "pocos, indique un modelo con --geoid y --method offset.",
            )
        )
    spread = np.linalg.svd([x - x.mean(), y - y.mean()], compute_uv=False)
    if degree and spread[-1] <= 0.03 * spread[0]:
        problem = tr(
            "The points lie along a line, so they do not show the geoid's slope across it.",
            "Los puntos están sobre una línea, así que no muestran la pendiente transversal del "
            "geoide.",
        )
        if method != "collocation":
            raise InputError(
                problem + tr(" Use --method collocation.", " Use --method collocation.")
            )
        warn(problem)
        return 0
    return degree


def _blunder(surface: Collocation, count: int) -> int | None:
    """The point that is worst predicted for its place in the network, if it is far worse."""
    squares = np.nan_to_num(surface.left_out[:, 0] * surface.loads[:, 0])
    worst, freedom = int(np.argmax(squares)), len(squares) - len(surface.coefficients) - 1
    if freedom < 4 or count - len(squares) >= min(count / 5, 20):
        return None
    large = abs(surface.left_out[worst, 0]) > _SMALLEST_BLUNDER
    typical = np.median(squares) / 0.455  # the median of χ² with one degree of freedom
    return worst if large and squares[worst] > _BLUNDER**2 * typical * (1 + 10 / freedom) else None


def _warn_of_outliers(points: gpd.GeoDataFrame, outlier: Bools, misses: Floats, kept: bool) -> None:
    if outlier.any():
        rows = name_rows(points, outlier, [f"{miss:+.3f} m" for miss in misses])
        fate = (
            ""
            if kept
            else tr(
                " They are left out; --keep-outliers keeps them.",
                " Se excluyen; --keep-outliers los conserva.",
            )
        )
        warn(
            tr(
                f"Points disagree with their neighbours: {rows}.",
                f"Hay puntos que discrepan de sus vecinos: {rows}.",
            )
            + fate
        )


def geoid_axes(x: Floats, y: Floats, spacing: float | None, margin: float) -> tuple[Floats, Floats]:
    """Nodes over the points and ``margin`` of their extent round them."""
    check_positive(spacing=spacing)
    size = max(np.ptp(x), np.ptp(y), 10_000.0)
    step, pad = spacing or round_step(size / 200), margin * size
    if (np.ptp(x) + 2 * pad + step) * (np.ptp(y) + 2 * pad + step) > _MOST_NODES * step**2:
        raise InputError(
            tr(
                f"A --spacing of {step:g} m is over the limit of {_MOST_NODES:,} nodes for a "
                f"geoid. Use one such as {round_step(size / 500):g}.",
                f"Un --spacing de {step:g} m supera el límite de {_MOST_NODES:,} nodos para un "
                f"geoide. Use uno como {round_step(size / 500):g}.",
            )
        )
    east, north = (
        step * np.arange((axis.min() - pad) // step, (axis.max() + pad) // step + 2)
        for axis in (x, y)
    )
    return east, north
