"""The edges of bodies, as lines along the maxima of the horizontal gradient."""

from collections.abc import Iterator
from dataclasses import dataclass

import contourpy
import geopandas as gpd
import numpy as np
import shapely
from scipy import ndimage

from geogis.core.arrays import Bools, Floats
from geogis.core.checks import check_not_negative
from geogis.core.figures import to_scale
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.depth.gradients import gradients_of, noise_gain, noise_of, quiet_height
from geogis.mapping.filters.fft import FilledRaster, prepare
from geogis.spatial.grid import GridLike, as_grid

_WEAKEST = 0.2  # of the strong gradients
_SHORTEST = 5  # cells
_TRAILING = 0.5  # A line that is strong enough somewhere is followed down to this share of that.
_SHARPER = 1.3
_SIDES = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_COLUMNS = ("strength", "max_strength", "length", "dense_side", "dense_azimuth")


@dataclass(frozen=True)
class _Slope:
    """The horizontal gradient per km. Going up the field, it stops growing at an edge."""

    parts: Floats  # Toward the later rows, and the later columns.
    size: Floats
    growth: Floats
    sharpness: Floats
    noise_sharpness: float  # That which a unit of noise gives.

    @classmethod
    def at(cls, surface: FilledRaster, height: float) -> "_Slope":
        field, trend = gradients_of(surface, surface.values, height), surface.trend
        steps = surface.down[:, None], surface.across[:, None]
        parts = 1000 * np.array(
            [field.along + trend.per_row / steps[0], field.across + trend.per_column / steps[1]]
        )
        size = np.hypot(*parts)

        def uphill(values: Floats) -> Floats:
            changes = zip(np.gradient(values), steps, parts, strict=True)
            total = sum(change / step * part for change, step, part in changes)
            return np.asarray(total / np.maximum(size, 1e-300))

        growth = uphill(size)
        return cls(parts, size, growth, -uphill(growth), 1000 * noise_gain(surface, height, 3))

    def is_sharp(self, cells: Floats, noise: float) -> bool:
        mean = ndimage.map_coordinates(self.sharpness, cells.T, order=1).mean()
        return bool(mean > _SHARPER * noise * self.noise_sharpness)


def trace_edges(
    grid: GridLike,
    *,
    height: float | None = None,
    min_strength: float | None = None,
    min_length: float | None = None,
) -> gpd.GeoDataFrame:
    """Trace the edges of bodies, as the lines along which the field is steepest.

    Those lines lie over steep contacts (Cordell and Grauch, 1985). A magnetic grid must be reduced
    to the pole first, and the denser side is then the more magnetic one.

    Parameters
    ----------
    grid : Grid or path
        The anomaly, usually in mGal or nT.
    height : float or None
        Continue the field this many metres upward first, for the deeper and larger edges. By
        default it is as little as the noise allows.
    min_strength : float or None
        The gradient that a line must reach, in the grid's unit per km. By default it is a fifth of
        that of the strong edges, and well above the noise.
    min_length : float or None
        The length of the shortest line, in metres. By default it is five cells.

    Returns
    -------
    edges : GeoDataFrame
        Lines in the grid's CRS, the strongest first, each drawn with the denser side on its left.
        ``strength`` and ``max_strength`` are the mean and the largest gradient per km, and
        ``length`` is in metres. ``dense_side`` is a point of the compass, or ``inside`` or
        ``outside`` of a curve. ``dense_azimuth`` gives that point of the compass in degrees from
        the grid's north.

    Examples
    --------
    A thin sheet, 1000 m deep, starts at x = 600 m and runs on to the east.

    >>> import numpy as np
    >>> import geogis
    >>> axis = np.arange(-10_000, 10_001, 250)
    >>> x, y = np.meshgrid(axis, axis)
    >>> grid = geogis.Grid.from_nodes(np.arctan((x - 600) / 1000), axis, axis, "local", "mGal")
    >>> edge = geogis.trace_edges(grid).iloc[0]
    >>> print(round(edge.geometry.centroid.x, -2), edge.dense_side)
    600.0 E
    """
    grid = as_grid(grid)
    check_not_negative(height=height, min_strength=min_strength, min_length=min_length)
    surface = prepare(grid)
    noise = noise_of(surface)
    quiet = quiet_height(surface, noise)
    height = quiet if height is None else height
    field = _Slope.at(surface, height)
    steps, slope, size = (surface.down, surface.across), field.parts, field.size
    if min_strength is None:
        strong = float(np.quantile(size[~surface.blank], 0.995))
        min_strength = float(
            f"{max(_WEAKEST * strong, 6000 * noise * noise_gain(surface, height)):.2g}"
        )
    if min_length is None:
        min_length = _SHORTEST * float(np.median(np.sqrt(steps[0] * steps[1])))

    # A bare slope has only rounding for sharpness.
    crest = field.sharpness * (steps[0] * steps[1])[:, None] > 1e-6 * size
    usable = ndimage.binary_erosion(~surface.blank) & (size > _TRAILING * min_strength)
    # On a steep regional, noise too makes strong crests. But they are no sharper than noise,
    # neither here nor higher up, where a real edge stands out better.
    views = [field] if height >= quiet else [field, _Slope.at(surface, quiet)]
    found = [
        _edge(surface, slope, size, cells)
        for cells in _crests(field.growth, crest, usable)
        if any(view.is_sharp(cells, noise) for view in views)
    ]
    found = [row for row in found if row[1] >= min_strength and row[2] >= min_length]
    lines = gpd.GeoDataFrame(
        sorted(found, key=lambda row: -row[0]), columns=[*_COLUMNS, "geometry"], crs=grid.crs
    )
    lines.attrs = {"height": height, "min_strength": min_strength, "min_length": min_length}
    _question_slope(surface, slope, f"{grid.unit or 1}/km")
    _report(len(lines), height, f"{min_strength:g} {grid.unit or 1}/km")
    return lines


def _crests(growth: Floats, crest: Bools, usable: Bools) -> Iterator[Floats]:
    """Runs of fractional rows and columns where ``growth`` is zero, and falls."""
    tracer = contourpy.contour_generator(z=np.where(usable, growth, np.nan), line_type="Separate")
    for line in tracer.lines(0):
        cells = np.asarray(line)[:, ::-1]
        good = crest[tuple(np.rint(cells).astype(int).T)]
        if not good.all() and (cells[0] == cells[-1]).all():
            # So that a loop's own start does not cut a run in two.
            cells, good = (np.roll(part[:-1], -good.argmin(), axis=0) for part in (cells, good))
        ends = np.flatnonzero(np.diff(np.r_[False, good, False])).reshape(-1, 2)
        yield from (cells[start:stop] for start, stop in ends if stop - start > 2)


def _edge(surface: FilledRaster, slope: Floats, size: Floats, cells: Floats) -> tuple:
    along, across, strength = (ndimage.map_coordinates(v, cells.T, order=1) for v in (*slope, size))
    rows = np.rint(cells[:, 0]).astype(int)
    down, right = (np.gradient(cells, axis=0) * np.c_[surface.down[rows], surface.across[rows]]).T
    lengths = np.hypot(down, right)
    lengths[[0, -1]] /= 2
    east, north = surface.to_ground(across, along)
    ahead_east, ahead_north = surface.to_ground(right, down)
    if (ahead_east * north - ahead_north * east).sum() < 0:
        cells = cells[::-1]
    line = shapely.LineString(
        np.column_stack(surface.grid.locate(*(cells + [part.start for part in surface.window]).T))
    )
    length = max(float(lengths.sum()), 1e-300)
    toward = np.array([east, north]) / np.maximum(strength, 1e-300) @ lengths / length
    azimuth = float(np.degrees(np.arctan2(*toward)) % 360)
    side = _SIDES[round(azimuth / 45) % 8]
    if np.hypot(*toward) < 0.6:
        ring = shapely.LinearRing([*line.coords, line.coords[0]])
        side, azimuth = "inside" if ring.is_ccw else "outside", np.nan
    return strength @ lengths / length, strength.max(), length, side, azimuth, line


def _question_slope(surface: FilledRaster, slope: Floats, unit: str) -> None:
    """An edge that falls against a steeper regional is a minimum of the gradient, not a maximum."""
    parts = slope[:, ~surface.blank]
    usual = np.median(parts, axis=1)
    regional = float(np.hypot(*usual))
    if regional > np.quantile(np.hypot(*(parts - usual[:, None])), 0.995):
        size = f"{to_scale(regional)} {unit}"
        warn(
            tr(
                f"The raster has a regional slope of {size}. It hides the edges that go against it "
                "or across it, and adds to the strength of the others. Trace the residual instead.",
                f"El ráster tiene una pendiente regional de {size}. Oculta los bordes que la "
                "contrarían o la cruzan, y suma a la intensidad de los demás. Use el residual.",
            )
        )


def _report(count: int, height: float, least: str) -> None:
    up = to_scale(height)
    text = tr(
        f"{count} edges reach {least}, with the field continued {up} m upward.",
        f"{count} bordes alcanzan {least}, con el campo prolongado {up} m hacia arriba.",
    )
    if count:
        note(text)
    else:
        warn(
            text
            + tr(" Lower --min-strength or --min-length.", " Baje --min-strength o --min-length.")
        )
