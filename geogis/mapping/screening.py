"""Find doubtful stations by Llordén's two tests."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_not_negative, check_positive
from geogis.core.figures import decimals_for
from geogis.core.language import Text, tr
from geogis.core.messages import note, progress, warn
from geogis.core.parallel import core_count
from geogis.mapping.gridding.compiled import kernel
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
from geogis.tables.selection import suspects, verdicts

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

# The chosen tolerance is so many times the noise of so many stations around, and no finer than a
# gravimeter reads.
_NOISES, _NOISE_NEIGHBOURS, _LEAST_TOLERANCE = 8.0, 48, 0.01
# A station is supported by its two nearest, or more clearly by two of its three nearest, or by one
# that is much nearer than the third. Each rule is the share of the station's departure that they
# must have, and how many times the scatter of the farther stations that must be.
_NEAREST, _MUCH_NEARER = 3, 0.3
_SUPPORT = np.array([(0.15, 0.8), (0.25, 2.0), (0.6, 2.0)])
# Neighbours that are this many times closer to each other than to the station speak as one.
_HUDDLED = 4.0
_OWN_COLUMNS = ("status", "difference", "misfit", "neighbours", "radius", "reason")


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
    tolerance: float | None = None,
    factor: float = SCREEN_FACTOR,
) -> gpd.GeoDataFrame:
    """Mark the stations whose value disagrees with those of their neighbours.

    Repeats that disagree are suspect too, and so are stations that are far from all the others. A
    mark that an adjustment or the user has put in a ``suspect`` column is kept. A ``verdict`` of
    ``keep`` or ``drop`` overrides every test.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a CRS and the column to test.
    value : str
        The name of that column.
    radius : float or None
        The radius of the neighbourhood, in metres. By default it adapts, to take in 16 stations.
    tolerance : float or None
        The least departure of a suspect station, in the column's unit. By default it is eight times
        the noise of the stations around, but from 0.01 to 0.8.
    factor : float
        A suspect station also departs by more than this many times the misfit of its neighbours.

    Returns
    -------
    screened : GeoDataFrame
        A copy of the stations with these columns:

        - ``suspect``: true or false.
        - ``screen_status``: ``good``, ``check``, ``suspect`` or ``untested``.
        - ``screen_difference`` and ``screen_misfit``: D and e, in the column's unit.
        - ``screen_neighbours`` and ``screen_radius``: how many neighbours were used, and within how
          many metres.
        - ``screen_reason``: the reason, in words.

    Notes
    -----
    These are the two tests of Llordén (1972). A plane is fitted to each station's neighbours. D is
    the station's value less the plane, and e is the rms misfit of the neighbours. The station is
    suspect when the size of D is over ``tolerance`` and also over ``factor`` × e. The worst
    stations are taken out first, so that they do not condemn their neighbours.

    A station whose nearest neighbours depart in the same way stands on a real anomaly. It is not
    suspect, and its status is ``check``.

    Examples
    --------
    One station of a plane is given a blunder of 5 mGal.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> x, y = np.random.default_rng(0).uniform(0, 10_000, (2, 100))
    >>> table = pd.DataFrame({"easting": x, "northing": y, "bouguer": 0.002 * x})
    >>> stations = geogis.read_stations(table, "local")
    >>> stations.loc[7, "bouguer"] += 5
    >>> screened = geogis.screen_stations(stations, "bouguer")
    >>> screened.query("suspect")["screen_difference"].round(2).to_dict()
    {7: 5.0}
    """
    return screened(stations, value, radius, tolerance, factor, blank_ok=False)


def screened(
    stations: gpd.GeoDataFrame,
    value: str,
    radius: float | None,
    tolerance: float | None,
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
    (kept, dropped), marked = verdicts(stations), _marked_before(stations)
    failed, supported, repeat = np.zeros((3, len(x)), bool)
    if (usable & ~dropped).any():
        place = places(x[usable], y[usable])
        trial = _Trial(place, x[usable], y[usable], values[usable], radius, factor)
        limits = (
            trial.tolerances(dropped[usable], unit_of(column))
            if tolerance is None
            else np.full(len(place), tolerance)
        )
        failed[usable], supported[usable], tests = trial.worst_first(
            limits, kept[usable], dropped[usable]
        )
        # A dropped repeat no longer disagrees with the others.
        apart = np.where(dropped[usable], place.max() + 1 + np.arange(len(place)), place)
        apart = np.unique(apart, return_inverse=True)[1]
        repeat[usable] = _odd_repeats(apart, values[usable], tests, failed[usable], limits)
        for name, figure in figures.items():
            figure[usable] = getattr(tests, name)
    doubted = np.asarray(failed | repeat | far | marked)
    suspect, look = (doubted & ~kept) | dropped, doubted | supported
    untested = np.isnan(figures["difference"])
    status = np.select([suspect, look, untested], ["suspect", "check", "untested"], "good")
    reasons = np.full(len(x), None, dtype=object)
    reasons[untested] = tr("too few neighbours around it", "pocas vecinas a su alrededor")
    reasons[~usable] = tr("no position or value", "sin posición o valor")
    reasons[repeat] = tr("disagrees with a repeat at its place", "difiere de una repetición")
    reasons[far] = tr("far from all other stations", "lejos de todas las demás estaciones")
    for at in np.flatnonzero(failed | supported):
        reasons[at] = _reason(figures["difference"][at], figures["misfit"][at], unit_of(column))
    reasons[supported] += tr(
        "; kept, since the nearest depart the same way",
        "; se conserva, porque las más cercanas se apartan en el mismo sentido",
    )
    reasons[(marked | dropped) & ~(failed | repeat | far)] = None
    for which, remark in (
        (marked, str(_MARKED)),
        (kept & doubted, tr("kept by its verdict", "se usa por su veredicto")),
        (dropped, tr("dropped by its verdict", "descartada por su veredicto")),
    ):
        reasons[which] = ["; ".join(filter(None, (old, remark))) for old in reasons[which]]
    _summarise(status, usable)
    figures["neighbours"] = np.nan_to_num(figures["neighbours"]).astype(np.int64)
    results = {"status": status, **figures, "reason": reasons}
    if _was_screened(stations):
        own = ["suspect", *(f"screen_{name}" for name in _OWN_COLUMNS)]
        stations = stations.drop(columns=own, errors="ignore")
    return with_columns(
        stations, {"suspect": suspect, **{f"screen_{k}": v for k, v in results.items()}}
    )


def _was_screened(stations: gpd.GeoDataFrame) -> bool:
    return {"screen_status", "screen_reason"} <= set(stations.columns)


def _marked_before(stations: gpd.GeoDataFrame) -> Bools:
    """Suspects from an adjustment or from the user. An earlier screening's are judged afresh."""
    marked = suspects(stations)
    if not _was_screened(stations):
        return marked
    status = stations["screen_status"].to_numpy(object, na_value="")
    inherited = np.array(
        [any(mark in str(reason) for mark in _MARKED) for reason in stations["screen_reason"]], bool
    )
    # A mark that a verdict overrode comes back when the verdict is taken away.
    return np.asarray(
        (marked & ((status != "suspect") | inherited)) | (inherited & (status == "check"))
    )


@dataclass(frozen=True)
class _Trial:
    """The stations that can be tested."""

    place: Ints
    x: Floats
    y: Floats
    values: Floats
    radius: float | None
    factor: float

    def others(self, out: Bools) -> tuple[Floats, Floats, Floats]:
        """One point for each place, without the stations that are ``out``."""
        counts = np.bincount(self.place[~out])
        east, north, mean = (
            np.bincount(self.place[~out], axis[~out])[counts > 0] / counts[counts > 0]
            for axis in (self.x, self.y, self.values)
        )
        return east, north, mean

    def tolerances(self, dropped: Bools, unit: str) -> Floats:
        """From the noise around each station, since one file may hold surveys of any quality."""
        plane = neighbour_planes(self.others(dropped), self.x, self.y, self.radius)[0]
        size, spots = np.abs(self.values - plane), np.column_stack([self.x, self.y])
        known = np.flatnonzero(np.isfinite(size) & ~dropped)
        if len(known) < _NEIGHBOURS:
            return np.full(len(size), TOLERANCE)
        # The noise changes slowly, so a large survey needs it at only some of its stations.
        centres = spots[known[:: 1 + len(known) // 20_000]]
        near = KDTree(spots[known]).query(centres, min(_NOISE_NEIGHBOURS, len(known)))[1]
        noise = 1.4826 * np.median(size[known][near], axis=1)[KDTree(centres).query(spots)[1]]
        least = min(max(_LEAST_TOLERANCE, 2.5 * last_digit(self.values)), TOLERANCE)
        limits = np.clip(_NOISES * noise, least, TOLERANCE)
        usual = f"{np.median(limits):.2g} {unit}".strip()
        note(
            tr(
                f"Screening tolerance: about {usual}, after the noise around each station.",
                f"Tolerancia del control: cerca de {usual}, según el ruido en torno a cada "
                "estación.",
            )
        )
        return np.asarray(limits)

    def worst_first(
        self, limits: Floats, kept: Bools, dropped: Bools
    ) -> tuple[Bools, Bools, _Tests]:
        """Who fails, who would but for the support of its neighbours, and the figures."""
        x, y, out, first = self.x, self.y, dropped.copy(), None
        supported = np.zeros(len(x), bool)
        with progress(tr("Screening", "Controlando"), _ROUNDS) as advance:
            for _ in range(_ROUNDS):
                others = self.others(out)
                plane, misfit, trimmed, count, reach = neighbour_planes(others, x, y, self.radius)
                if self.radius is None:
                    doubtful = np.abs(self.values - plane) > np.maximum(
                        limits, self.factor * trimmed
                    )
                    for at, fit in _beside_patches(others, x, y, np.flatnonzero(doubtful)):
                        plane[at], misfit[at], trimmed[at], count[at], reach[at] = fit
                tests = _Tests(self.values - plane, misfit, count, reach)
                size = np.abs(tests.difference)
                large = size > np.maximum(limits, 1e-9)
                failed = large & (size > self.factor * misfit)
                hidden = large & (size > _UNMASKED * self.factor * trimmed) & (count > 8)
                first = size if first is None else first
                # A blunder stands out from the start. A station that stands out only once its
                # neighbours are gone is part of a real feature, which must not be peeled away.
                peeled = size > _GROWTH * first
                new = np.flatnonzero((failed | hidden) & ~out & ~peeled)
                supported[:] = False
                supported[new] = _supported(others, x[new], y[new], self.values[new])
                new = new[~supported[new] & ~kept[new]]
                if not len(new) or len(new) == (~out).sum():
                    break
                # Those with no worse one among their neighbours can all go in one round.
                spots = np.column_stack([x[new], y[new]])
                around = KDTree(spots).query_ball_point(spots, reach[new] * (1 + 1e-9))
                out[new[size[new] >= [size[new][near].max() for near in around]]] = True
                advance(1)
        return failed & (out | ~peeled) & ~supported, failed & supported, tests


def _beside_patches(
    others: tuple[Floats, Floats, Floats], x: Floats, y: Floats, which: Ints
) -> Iterator[tuple[Ints, tuple[Floats, Floats, Floats, Ints, Floats]]]:
    """Better planes for the stations whose neighbours all belong to a denser patch or track.

    Those fit their own plane closely, and say little of a station some way off. Averaged in cells
    of half that distance, they leave room for the stations on its other sides.
    """
    spots = np.column_stack(others[:2])
    if not len(which) or len(spots) <= _NEIGHBOURS:
        return
    tree = KDTree(spots, balanced_tree=False)
    distances, nearest = tree.query(np.column_stack([x[which], y[which]]), _NEIGHBOURS + 1)
    apart = np.where(distances > 0.02, distances, np.inf).min(axis=1)
    among = np.median(tree.query(spots[nearest[:, 1:]], [2])[0][..., 0], axis=1)
    huddled = np.isfinite(apart) & (apart > _HUDDLED * among)
    cells = 2 ** np.floor(np.log2(apart / np.sqrt(2)))
    for cell in np.unique(cells[huddled]):
        column, row = ((axis - axis.min()) // cell for axis in others[:2])
        block = np.unique(row * (column.max() + 1) + column, return_inverse=True)[1]
        east, north, mean = (np.bincount(block, axis) / np.bincount(block) for axis in others)
        at = which[huddled & (cells == cell)]
        yield at, neighbour_planes((east, north, mean), x[at], y[at], None)


def _supported(
    others: tuple[Floats, Floats, Floats], x: Floats, y: Floats, values: Floats
) -> Bools:
    """Whether the nearest stations leave the plane of the farther ones as each (x, y) does."""
    found = np.zeros(len(x), bool)
    if not len(x) or len(others[0]) <= _NEAREST + _FEWEST + 1:
        return found
    spots = np.column_stack(others[:2])
    count = min(_NEIGHBOURS + _NEAREST + 1, len(spots))
    distances, nearest = KDTree(spots).query(np.column_stack([x, y]), count)
    for at, (distance, near) in enumerate(zip(distances, nearest, strict=True)):
        near, distance = near[distance > 0.02], distance[distance > 0.02]
        terms = np.column_stack([np.ones(len(near)), spots[near] - (x[at], y[at])])
        plane = np.linalg.lstsq(terms[_NEAREST:], others[2][near[_NEAREST:]], rcond=1e-9)[0]
        rest, own = others[2][near] - terms @ plane, values[at] - plane[0]
        scatter = 1.4826 * np.median(np.abs(rest[_NEAREST:]))
        shared = np.sign(own) * rest[:_NEAREST]
        twin = shared[0] if distance[0] < _MUCH_NEARER * distance[2] else 0.0
        needed = (_SUPPORT * (abs(own), scatter)).max(axis=1)
        found[at] = (np.array([shared[:2].min(), np.median(shared), twin]) > needed).any()
    return found


def last_digit(values: Floats) -> float:
    """The step to which the values were rounded; zero if they were not."""
    for step in (1.0, 0.1, 0.01, 0.001):
        if np.allclose(values / step, np.rint(values / step), rtol=0, atol=1e-4):
            return step
    return 0.0


def _odd_repeats(
    place: Ints, values: Floats, tests: _Tests, failed: Bools, tolerance: Floats
) -> Bools:
    """Among repeats that disagree, those unlike the one nearest the plane; all, with no plane."""
    disagree = spread_at_place(place, values) > tolerance
    order = np.lexsort((values, np.abs(tests.difference), place))
    best = order[np.unique(place[order], return_index=True)[1]][place]
    unlike = np.abs(values - values[best]) > tolerance
    return disagree & ~failed & (unlike | np.isnan(tests.difference))


def _reason(difference: float, misfit: float, unit: str) -> str:
    places = max(decimals_for(abs(difference)), 2)
    size, scatter = (f"{figure:.{places}f} {unit}".strip() for figure in (abs(difference), misfit))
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
    if count := (status == "check").sum():
        note(
            tr(
                f"{count} stations stand out but are kept: their screen_status is check.",
                f"{count} estaciones se destacan pero se conservan: su screen_status es check.",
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
    reach, points = reach * (1 + 1e-9), make_buckets(*others)
    fits, counts = np.full((3, len(x)), np.nan), np.zeros(len(x), np.int64)
    _fit_planes(points, x, y, widenings, np.empty((4, len(points.x) + 1)), reach, fits, counts)
    return fits[0], fits[1], fits[2], counts, reach


@kernel()
def _fit_planes(
    points: Buckets,
    east: Floats,
    north: Floats,
    widenings: int,
    found: Floats,
    reach: Floats,
    fits: Floats,
    counts: Ints,
) -> None:
    """Fill ``fits`` and ``counts``, and widen ``reach`` where it gives no plane."""
    x, y, values = found[0], found[1], found[3]
    for at in range(len(east)):
        for level in range(widenings + 1):
            reach[at] *= 1.5 if level else 1.0
            count, mean_x, mean_y, mean = 0, 0.0, 0.0, 0.0
            for i in range(gather(points, east[at], north[at], reach[at], found)):
                if found[2, i] > 0.02**2:
                    x[count], y[count], values[count] = x[i], y[i], values[i]
                    mean_x, mean_y, mean = mean_x + x[i], mean_y + y[i], mean + values[i]
                    count += 1
            counts[at] = count
            if count < _FEWEST:
                continue
            mean_x, mean_y, mean = mean_x / count, mean_y / count, mean / count
            xx = xy = yy = xg = yg = 0.0
            for i in range(count):
                dx, dy, dg = x[i] - mean_x, y[i] - mean_y, values[i] - mean
                xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
                xg, yg = xg + dx * dg, yg + dy * dg
            # Along a straight road the slope across it is unknown, and does not matter.
            ridge = 1e-12 * (xx + yy)
            xx, yy = xx + ridge, yy + ridge
            determinant = xx * yy - xy * xy
            away = yy * mean_x * mean_x - 2 * xy * mean_x * mean_y + xx * mean_y * mean_y
            if not 1 / count + away / determinant <= _LEVERAGE:
                continue
            slope_x, slope_y = (yy * xg - xy * yg) / determinant, (xx * yg - xy * xg) / determinant
            squares = worst = 0.0  # The worst is the most that leaving one out takes off them.
            for i in range(count):
                dx, dy = x[i] - mean_x, y[i] - mean_y
                miss = values[i] - mean - slope_x * dx - slope_y * dy
                own = 1 / count + (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant
                share = miss * miss / (1 - own if 1 - own > 1e-6 else 1e-6)
                squares, worst = squares + miss * miss, share if share > worst else worst
            fits[0, at] = mean - slope_x * mean_x - slope_y * mean_y
            fits[1, at] = math.sqrt(squares / count)
            fits[2, at] = math.sqrt((squares - worst) / (count - 1)) if squares > worst else 0.0
            break
