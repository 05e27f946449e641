"""The ground that a survey covers, which is all that a grid of it may show.

On a survey read along lines, a station's neighbours are all on its own line, and a local method
leaves stripes. Averaging short stretches, which the grid could not show anyway, lets it see the
next lines.
"""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from affine import Affine
from rasterio.features import geometry_mask
from scipy.spatial import Delaunay, KDTree, QhullError

from geogis.core.arrays import Bools, Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.mapping.gridding.neighbours import station_spans
from geogis.mapping.gridding.samples import Scatter, weighted_means

_MOST_POINTS = 20_000
# A triangle of stations spans a gap when its circle is this many times the usual large one.
_GAP = 3.0
# In sparse ground it is judged against the distance from its corners to their fourth neighbours.
_LOCAL_GAP = 2.0
# Stations thinned to cells show a spacing of their own while their usual triangle is this many
# cells large. With too few left, nothing can be told.
_OWN_SPACING, _FEWEST_THINNED = 1.4, 40
_MOST_TIES, _STATIONS_PER_TIE = 5, 15
_TIE_DISTANCE = 0.3  # of the survey's diagonal

_FEWEST_READINGS = 5000
# From the cells that hold three readings to cells twice as large, the number occupied falls by two
# along lines, by four over an area, and not at all among tight clusters.
_READINGS_PER_CELL, _LINE_LIKE = 3, (1.7, 2.6)


@dataclass(frozen=True)
class Coverage:
    """The triangles between stations, without those that span a gap."""

    ground: shapely.Geometry
    outlying: Floats  # Stations in none of those triangles.
    spacing: float  # The side of the square that a typical station stands for.
    broad_spacing: float  # The same, were the dense patches as sparse as the rest.
    reach: float  # How far from a station the middle of a usual large triangle lies.
    grain: float  # The size of the cells that the stations were thinned to.
    line_gap: float | None  # Between the lines of a line survey.

    def outline(self, mesh: float) -> shapely.Geometry:
        """The ground with a narrow rim, so that every station has nodes around it."""
        rim = max(1.5 * mesh, self.broad_spacing) + self.grain
        islands = shapely.buffer(shapely.points(self.outlying), rim)
        # Going out and back closes the slits and pinholes that single triangles leave.
        smooth = self.ground.buffer(rim + self.reach).buffer(-self.reach)
        return shapely.union_all([smooth, self.ground.buffer(rim), *islands])


class _Triangles:
    def __init__(self, points: Floats) -> None:
        self.mesh = Delaunay(points - points.mean(axis=0))
        self.corners = corners = points[self.mesh.simplices]
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        (ax, ay), (bx, by) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
        self.areas, self.longest = np.abs(ax * by - ay * bx) / 2, sides.max()
        # An obtuse triangle's circle lies mostly outside it, so its longest side is the measure.
        circle = sides.prod(axis=1) / np.maximum(4 * self.areas, 1e-300)
        self.sizes = np.minimum(circle, sides.max(axis=1))
        self.usual = float(np.quantile(self.sizes, 0.9))

    @property
    def spacing(self) -> float:
        """Counting large triangles at the usual size keeps a few outposts from coarsening it."""
        areas = self.areas[self.sizes <= _GAP * self.usual]
        return float(np.sqrt(2 * np.minimum(areas, np.quantile(areas, 0.9)).mean()))


def survey_coverage(x: Floats, y: Floats) -> Coverage:
    points, grain = _thinned(x, y)
    try:
        triangles = _Triangles(points)
    except QhullError:
        raise _on_a_line() from None
    if triangles.areas.sum() < 1e-4 * triangles.longest**2:
        raise _on_a_line()
    mesh, broad = triangles.mesh, _broadest(points, triangles)
    local = _sparseness(points, mesh)[mesh.simplices].max(axis=1)
    kept = triangles.sizes <= np.maximum(_GAP * broad.usual, _LOCAL_GAP * local)
    hull = shapely.multipoints(points[np.unique(mesh.convex_hull)]).convex_hull
    gaps = shapely.polygons(triangles.corners[~kept & (triangles.areas > 0)])
    joined = np.zeros(len(points), bool)
    joined[mesh.simplices[kept]] = True
    # Thinning hides stations, so the area is shared among all of them.
    spacing = triangles.spacing * float(np.sqrt(len(points) / len(x)))
    gap = line_gap(x, y, spacing, triangles.usual)
    # Lines, and any even survey, are only thinned alike everywhere: their spacing stands.
    uneven = broad.usual > 1.5 * triangles.usual
    return Coverage(
        hull.difference(shapely.union_all(gaps)),
        points[~joined],
        spacing,
        broad.spacing if uneven else spacing,
        broad.usual if uneven else triangles.usual,
        grain,
        gap,
    )


def _broadest(points: Floats, triangles: _Triangles) -> _Triangles:
    """The triangles that the survey would have without its dense patches.

    Thinning to ever larger cells takes the patches' votes away. Otherwise a few boat tracks would
    decide that all the land is a gap.
    """
    best, count, cell = triangles, len(points), float(np.median(triangles.sizes)) / 2
    while len(points := _one_per_cell(points, cell)) >= _FEWEST_THINNED:
        if len(points) < 0.8 * count:
            try:
                found, count = _Triangles(points), len(points)
            except QhullError:
                break
            if np.median(found.sizes) > _OWN_SPACING * cell and found.usual > best.usual:
                best = found
        cell *= 1.5
    return best


def _sparseness(points: Floats, mesh: Delaunay) -> Floats:
    """Each station's distance to its fourth neighbour, as far as two stations beside it share it.

    So sparse outskirts keep their own measure, and a lone outpost has none.
    """
    own = KDTree(points).query(points, [min(5, len(points))])[0][:, 0]
    starts, beside = mesh.vertex_neighbor_vertices
    owner = np.repeat(np.arange(len(points)), np.diff(starts))
    ranked = own[beside][np.lexsort((own[beside], owner))]
    return np.asarray(np.minimum(own, ranked[np.maximum(starts[1:] - 2, 0)]))


def far_ties(x: Floats, y: Floats) -> Bools:
    """The few stations well outside the survey, such as the base that it was tied to."""
    ties, most = np.zeros(len(x), bool), min(len(x) // _STATIONS_PER_TIE, _MOST_TIES)
    if not most:
        return ties
    points = _thinned(x, y)[0]
    alone = KDTree(points).query(points, [min(most + 1, len(points))])[0][:, 0]
    order = np.argsort(-alone, kind="stable")
    body, lone = points[order[most:]], points[order[:most]]
    if len(body) < 3:
        return ties
    hull = shapely.linestrings(body).convex_hull
    limit = max(_TIE_DISTANCE * np.hypot(*np.ptp(body, axis=0)), 2 * alone[order[most]])
    for east, north in lone[shapely.distance(hull, shapely.points(lone)) > limit]:
        ties |= np.hypot(x - east, y - north) < limit / 4
    return ties if ties.sum() <= 2 * most else np.zeros(len(x), bool)


def _thinned(x: Floats, y: Floats) -> tuple[Floats, float]:
    points, width, height, size = np.column_stack([x, y]), np.ptp(x), np.ptp(y), 0.0
    least = max(np.sqrt(width * height / _MOST_POINTS) / 8, (width + height) / 1e6)
    while len(points) > _MOST_POINTS:
        size = 1.4 * size or least
        points = _one_per_cell(points, size)
    return points, 1.5 * float(size)


def _one_per_cell(points: Floats, size: float) -> Floats:
    """The first point of each cell."""
    column, row = (np.floor((axis - axis.min()) / size) for axis in points.T)
    cell, count = row * (column.max() + 1) + column, len(points)
    if cell.max() > 4 * count:
        return points[np.unique(cell, return_index=True)[1]]
    # A table of all the cells is several times faster than sorting.
    first = np.full(int(cell.max()) + 1, count)
    np.minimum.at(first, cell.astype(np.int64), np.arange(count))
    return points.take(first[first < count], axis=0)


def _on_a_line() -> InputError:
    return InputError(
        tr(
            "The stations lie on one straight line, which gives a profile but no map. Add "
            "stations off the line, or check --x and --y.",
            "Las estaciones están sobre una recta, lo que da un perfil pero no un mapa. Agregue "
            "estaciones fuera de ella, o revise --x e --y.",
        )
    )


def nodes_inside(outline: shapely.Geometry, shape: tuple[int, int], transform: Affine) -> Bools:
    return np.asarray(geometry_mask([outline], shape, transform, invert=True))


def line_gap(x: Floats, y: Floats, spacing: float, reach: float) -> float | None:
    """The usual distance between lines, or ``None`` if this is no line survey.

    ``spacing`` and ``reach`` are those of its :class:`Coverage`.
    """
    count = len(x)
    if count < _FEWEST_READINGS:
        return None
    spans = np.sort(station_spans(x, y))[::-1]
    cell = 2 * spans[count // _READINGS_PER_CELL]
    occupied, larger = ((spans >= size).sum() for size in (cell, 2 * cell))
    gap = min(spacing**2 * count / (occupied * cell), 3 * reach)
    is_lines = _LINE_LIKE[0] * larger < occupied < _LINE_LIKE[1] * larger and gap > 3 * cell
    return float(gap) if is_lines else None


def averaged(points: Scatter, cell: float | None) -> tuple[Scatter, Floats]:
    """The mean place and value of the readings in each square cell, and how many they are."""
    if cell is None:
        return points, np.ones(len(points.x))
    column, row = (np.floor(axis / cell).astype(np.int64) for axis in (points.x, points.y))
    _, block = np.unique(row * (np.ptp(column) + 1) + column, return_inverse=True)
    own = np.ones(len(block)) if points.sd is None else points.sd
    (x, y, values), sd = weighted_means(block, own, points.x, points.y, points.values)
    firm = None if points.firm is None else np.bincount(block, points.firm) > 0
    errors = None if points.sd is None else sd
    means = replace(points, x=x, y=y, values=values, sd=errors, firm=firm)
    return means, np.bincount(block).astype(float)
