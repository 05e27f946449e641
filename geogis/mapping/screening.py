"""Find doubtful stations by Llordén's two tests."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from numba import njit
from scipy.spatial import KDTree

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_not_negative, check_positive
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress, warn
from geogis.core.parallel import core_count
from geogis.mapping.gridding.samples import (
    Buckets,
    gather,
    make_buckets,
    places,
    spread_at_place,
    unit_of,
)
from geogis.mapping.options import SCREEN_FACTOR, TOLERANCE
from geogis.spatial.local_plane import metric_xy
from geogis.spatial.points import strays
from geogis.tables.columns import named_column, numbers, with_columns
from geogis.tables.selection import suspects

_ROUNDS = 30
# Two blunders side by side hide each other. One that is this far past the limit without its
# worst neighbour is set aside too, and judged by the two tests once both are out.
_UNMASKED = 1.5
_GROWTH = 1.3
_MARKED = Text("marked as suspect in the input", "marcada como dudosa en la entrada")

_NEIGHBOURS = 16
_FEWEST = 5
# Above this leverage the plane's value at the station is a poor guess, however well it fits.
_LEVERAGE = 1.0
_WIDENINGS = 1


@dataclass(frozen=True)
class _Tests:
    difference: Floats
    misfit: Floats
    neighbours: Ints
    radius: Floats


def screen_stations(
    stations: gpd.GeoDataFrame,
    value: str,
    *,
    radius: float | None = None,
    tolerance: float = TOLERANCE,
    factor: float = SCREEN_FACTOR,
) -> gpd.GeoDataFrame:
    """Add ``suspect``, and the figures behind it, to a copy of the stations.

    A plane is fitted to each station's neighbours. D is the station's value minus the plane, and
    e the neighbours' rms misfit. A station is suspect when \\|D\\| > ``tolerance`` and
    \\|D\\| > ``factor`` × e. The worst are taken out first, so that they do not condemn their
    neighbours. Repeats that disagree, and stations far from all others, are suspect too, and so
    are those that an adjustment or the user has marked in a ``suspect`` column.

    The other columns are ``screen_status`` (``good``, ``suspect`` or ``untested``),
    ``screen_difference`` (D), ``screen_misfit`` (e), ``screen_neighbours``, ``screen_radius`` and
    ``screen_reason``.

    Parameters
    ----------
    value
        The column to test.
    radius
        Of the neighbourhood, in metres. By default it adapts, to take in 16 stations.
    tolerance
        In the column's unit.
    """
    return screened(stations, value, radius, tolerance, factor, blank_ok=False)


def screened(
    stations: gpd.GeoDataFrame,
    value: str,
    radius: float | None,
    tolerance: float,
    factor: float,
    *,
    blank_ok: bool,
) -> gpd.GeoDataFrame:
    check_positive(radius=radius)
    check_not_negative(tolerance=tolerance, factor=factor)
    column = named_column(stations, value, "value")
    (x, y, _), values = metric_xy(stations), numbers(stations, column, blank_ok=blank_ok)
    far = strays(x, y) | (np.isnan(x) & ~stations.geometry.isna().to_numpy() & ~stations.is_empty)
    usable = np.isfinite(x + y + values) & ~far
    figures = {name: np.full(len(x), np.nan) for name in _Tests.__dataclass_fields__}
    failed, repeat = np.zeros((2, len(x)), bool)
    if usable.any():
        place = places(x[usable], y[usable])
        data = x[usable], y[usable], values[usable]
        failed[usable], tests = _worst_first(place, *data, radius, tolerance, factor)
        repeat[usable] = _odd_repeats(place, values[usable], tests, failed[usable], tolerance)
        for name, figure in figures.items():
            figure[usable] = getattr(tests, name)
    marked = _marked_before(stations)
    suspect = np.asarray(failed | repeat | far | marked)
    status = np.select([suspect, np.isnan(figures["difference"])], ["suspect", "untested"], "good")
    reasons = np.full(len(x), None, dtype=object)
    reasons[status == "untested"] = tr(
        "too few neighbours around it", "pocas vecinas a su alrededor"
    )
    reasons[~usable] = tr("no position or value", "sin posición o valor")
    reasons[marked] = str(_MARKED)
    reasons[repeat] = tr("disagrees with a repeat at its place", "difiere de una repetición")
    reasons[far] = tr("far from all other stations", "lejos de todas las demás estaciones")
    for at in np.flatnonzero(failed):
        reasons[at] = _reason(figures["difference"][at], figures["misfit"][at], unit_of(column))
    _summarise(status, usable)
    figures["neighbours"] = np.nan_to_num(figures["neighbours"]).astype(np.int64)
    results = {"status": status, **figures, "reason": reasons}
    return with_columns(
        stations, {"suspect": suspect, **{f"screen_{k}": v for k, v in results.items()}}
    )


def _marked_before(stations: gpd.GeoDataFrame) -> Bools:
    """Suspects from an adjustment or from the user. An earlier screening's are judged afresh."""
    marked = suspects(stations)
    if {"screen_status", "screen_reason"} <= set(stations.columns):
        inherited = stations["screen_reason"].isin(_MARKED)
        marked &= ((stations["screen_status"] != "suspect") | inherited).to_numpy()
    return marked


def _worst_first(
    place: Ints,
    x: Floats,
    y: Floats,
    values: Floats,
    radius: float | None,
    tolerance: float,
    factor: float,
) -> tuple[Bools, _Tests]:
    def test(out: Bools) -> tuple[_Tests, Bools, Bools]:
        """Test all against those not ``out``: the figures, who fails, and who may be hidden."""
        counts = np.bincount(place[~out])
        east, north, mean = (
            np.bincount(place[~out], axis[~out])[counts > 0] / counts[counts > 0]
            for axis in (x, y, values)
        )
        plane, misfit, trimmed, count, reach = neighbour_planes((east, north, mean), x, y, radius)
        size = np.abs(values - plane)
        large = size > max(tolerance, 1e-9)
        hidden = large & (size > _UNMASKED * factor * trimmed) & (count > 8)
        return (
            _Tests(values - plane, misfit, count, reach),
            large & (size > factor * misfit),
            hidden,
        )

    out, first = np.zeros(len(x), bool), None
    with progress(tr("Screening", "Controlando"), _ROUNDS) as advance:
        for _ in range(_ROUNDS):
            tests, failed, hidden = test(out)
            first = np.abs(tests.difference) if first is None else first
            # A blunder stands out from the start. A station that stands out only once its
            # neighbours are gone is part of a real feature, which must not be peeled away.
            peeled = np.abs(tests.difference) > _GROWTH * first
            new = np.flatnonzero((failed | hidden) & ~out & ~peeled)
            if not len(new) or len(new) == (~out).sum():
                break
            # Those with no worse one among their neighbours can all go in one round.
            spots, size = np.column_stack([x[new], y[new]]), np.abs(tests.difference[new])
            around = KDTree(spots).query_ball_point(spots, tests.radius[new] * (1 + 1e-9))
            out[new[size >= [size[near].max() for near in around]]] = True
            advance(1)
    return failed & (out | ~peeled), tests


def _odd_repeats(
    place: Ints, values: Floats, tests: _Tests, failed: Bools, tolerance: float
) -> Bools:
    """Among repeats that disagree, those unlike the one nearest the plane; all, with no plane."""
    disagree = spread_at_place(place, values) > tolerance
    order = np.lexsort((values, np.abs(tests.difference), place))
    best = order[np.unique(place[order], return_index=True)[1]][place]
    unlike = np.abs(values - values[best]) > tolerance
    return disagree & ~failed & (unlike | np.isnan(tests.difference))


def _reason(difference: float, misfit: float, unit: str) -> str:
    size, scatter = f"{abs(difference):.2f} {unit}".strip(), f"{misfit:.2f} {unit}".strip()
    side = tr("above", "por encima") if difference > 0 else tr("below", "por debajo")
    return tr(
        f"{size} {side} the plane of its neighbours, which fit it to {scatter}",
        f"{size} {side} del plano de sus vecinas, que lo ajustan a {scatter}",
    )


def _summarise(status: np.ndarray, usable: Bools) -> None:
    suspect, untested = (status == "suspect").sum(), (status == "untested").sum()
    note(
        tr(
            f"Screening: {suspect} of {len(status)} stations are suspect, {untested} untested.",
            f"Control: {suspect} de {len(status)} estaciones dudosas, {untested} sin controlar.",
        )
    )
    if 2 * (status[usable] == "untested").sum() > usable.sum():
        warn(
            tr(
                "Most stations have too few neighbours to be screened. Widen the radius, if one "
                "was given.",
                "La mayoría de las estaciones tiene pocas vecinas para el control. Amplíe el "
                "radio, si indicó uno.",
            )
        )


def neighbour_planes(
    others: tuple[Floats, Floats, Floats], x: Floats, y: Floats, radius: float | None
) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    """At each (x, y): the plane's value, its rms misfit, the misfit without the worst neighbour,
    the neighbours used and their radius.

    ``others`` are the x, y and value of one point per place. One at (x, y) itself is left out.
    The value is NaN where the neighbours are too few, or all to one side.
    """
    if radius is None:
        tree = KDTree(np.column_stack(others[:2]), balanced_tree=False)
        rank = min(_NEIGHBOURS + 1, len(others[0]))
        reach = tree.query(np.column_stack([x, y]), [rank], workers=core_count())[0][:, 0]
    else:
        reach = np.full(len(x), float(radius))
    widenings = _WIDENINGS if radius is None else 0
    return _fit_all(make_buckets(*others), x, y, reach * (1 + 1e-9), widenings)


@njit(cache=True, nogil=True)
def _fit_all(
    points: Buckets, x: Floats, y: Floats, reach: Floats, widenings: int
) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    fits = np.full((3, len(x)), np.nan)
    counts, found = np.zeros(len(x), np.int64), np.empty((4, len(points.x) + 1))
    for at in range(len(x)):
        for level in range(widenings + 1):
            reach[at] *= 1.5 if level else 1.0
            count = gather(points, x[at], y[at], reach[at], found)
            near = found[:, :count][:, found[2, :count] > 0.02**2]
            counts[at] = near.shape[1]
            if counts[at] >= _FEWEST:
                fits[0, at], fits[1, at], fits[2, at] = _plane(near[0], near[1], near[3])
                if np.isfinite(fits[0, at]):
                    break
    return fits[0], fits[1], fits[2], counts, reach


@njit(cache=True, nogil=True, error_model="numpy")
def _plane(x: Floats, y: Floats, values: Floats) -> tuple[float, float, float]:
    mean_x, mean_y, mean = x.mean(), y.mean(), values.mean()
    x, y, values = x - mean_x, y - mean_y, values - mean
    xx, xy, yy = (x * x).sum(), (x * y).sum(), (y * y).sum()
    # Along a straight road the slope across it is unknown, and does not matter.
    ridge = 1e-12 * (xx + yy)
    xx, yy = xx + ridge, yy + ridge
    determinant, xg, yg = xx * yy - xy * xy, (x * values).sum(), (y * values).sum()
    leverage = (
        1 / len(x) + (yy * mean_x**2 - 2 * xy * mean_x * mean_y + xx * mean_y**2) / determinant
    )
    if not leverage <= _LEVERAGE:
        return np.nan, np.nan, np.nan
    east, north = (yy * xg - xy * yg) / determinant, (xx * yg - xy * xg) / determinant
    squares = (values - east * x - north * y) ** 2
    own = 1 / len(x) + (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
    rest = max(squares.sum() - (squares / np.maximum(1 - own, 1e-6)).max(), 0.0)
    value = mean - east * mean_x - north * mean_y
    return value, np.sqrt(squares.mean()), np.sqrt(rest / (len(x) - 1))
