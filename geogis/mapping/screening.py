"""Find doubtful stations by Llordén's two tests."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_not_negative, check_positive
from geogis.core.columns import find_column, flags, named_column, numbers, with_columns
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress, warn
from geogis.core.points import strays
from geogis.geodesy.local import metric_xy
from geogis.mapping.planes import neighbour_planes
from geogis.mapping.scatter import TOLERANCE, places, spread_at_place, unit_of

FACTOR = 3.5
_ROUNDS = 30
# Two blunders side by side hide each other. One that is this far past the limit without its
# worst neighbour is set aside too, and judged by the two tests once both are out.
_UNMASKED = 1.5
_GROWTH = 1.3
_MARKED = Text("marked as suspect in the input", "marcada como dudosa en la entrada")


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
    factor: float = FACTOR,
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
    column = find_column(stations, "suspect")
    marked = flags(stations, column) if column else np.zeros(len(stations), bool)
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
