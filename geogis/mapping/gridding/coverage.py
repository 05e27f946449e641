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
from geogis.mapping.gridding.kriging_kernels import station_spans
from geogis.mapping.gridding.samples import Scatter, weighted_means

_MOST_POINTS = 20_000
# A triangle of stations spans a gap when its circle is this many times the usual large one.
_GAP = 3.0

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
    reach: float  # How far from a station the middle of a usual large triangle lies.
    grain: float  # The size of the cells that the stations were thinned to.
    line_gap: float | None  # Between the lines of a line survey.

    def outline(self, mesh: float) -> shapely.Geometry:
        """The ground with a narrow rim, so that every station has nodes around it."""
        rim = max(1.5 * mesh, self.spacing) + self.grain
        islands = shapely.buffer(shapely.points(self.outlying), rim)
        return shapely.union_all([self.ground.buffer(rim), *islands])


def survey_coverage(x: Floats, y: Floats) -> Coverage:
    points, grain = _thinned(x, y)
    try:
        mesh = Delaunay(points - points.mean(axis=0))
    except QhullError:
        raise _on_a_line() from None
    corners = points[mesh.simplices]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    (ax, ay), (bx, by) = (corners[:, 1] - corners[:, 0]).T, (corners[:, 2] - corners[:, 0]).T
    areas = np.abs(ax * by - ay * bx) / 2
    if areas.sum() < 1e-4 * sides.max() ** 2:
        raise _on_a_line()
    # An obtuse triangle's circle lies mostly outside it, so its longest side is the measure.
    circle = sides.prod(axis=1) / np.maximum(4 * areas, 1e-300)
    sizes = np.minimum(circle, sides.max(axis=1))
    usual = float(np.quantile(sizes, 0.9))
    # Sparse outskirts keep their own, wider measure.
    local = KDTree(points).query(points, [min(5, len(points))])[0][mesh.simplices, 0].min(axis=1)
    kept = sizes <= np.maximum(_GAP * usual, np.minimum(1.5 * local, 4 * _GAP * usual))
    hull = shapely.multipoints(points[np.unique(mesh.convex_hull)]).convex_hull
    gaps = shapely.polygons(corners[~kept & (areas > 0)])
    joined = np.zeros(len(points), bool)
    joined[mesh.simplices[kept]] = True
    # Thinning hides stations, so the area is shared among all of them. Counting large triangles
    # at the usual size keeps a few outposts from coarsening the whole map.
    area = np.minimum(areas[kept], np.quantile(areas[kept], 0.9)).sum()
    spacing = float(np.sqrt(2 * area / kept.sum() * len(points) / len(x)))
    ground = hull.difference(shapely.union_all(gaps))
    return Coverage(ground, points[~joined], spacing, usual, grain, line_gap(x, y, spacing, usual))


def _thinned(x: Floats, y: Floats) -> tuple[Floats, float]:
    west, south, width, height, size = x.min(), y.min(), np.ptp(x), np.ptp(y), 0.0
    least = max(np.sqrt(width * height / _MOST_POINTS) / 8, (width + height) / 1e6)
    while len(x) > _MOST_POINTS:
        size = 1.4 * size or least
        column, row = ((x - west) / size).astype(np.int64), ((y - south) / size).astype(np.int64)
        cell = row * (column.max() + 1) + column
        first = np.full(cell.max() + 1, len(x))
        np.minimum.at(first, cell, np.arange(len(x)))
        kept = first[first < len(x)]
        x, y = x[kept], y[kept]
    return np.column_stack([x, y]), 1.5 * float(size)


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
    means = replace(points, x=x, y=y, values=values, sd=None if points.sd is None else sd)
    return means, np.bincount(block).astype(float)
