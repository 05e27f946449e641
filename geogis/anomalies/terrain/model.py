"""The terrain model: stations, DEMs and water, cut into tiles that can be summed anywhere."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np

from geogis.anomalies.options import NEAR_ZONE, NearZone
from geogis.anomalies.terrain.dem import DemLike, Elevations, Placed, apply, as_dems
from geogis.anomalies.terrain.kernels import NEAR_CELLS, NEAR_ZONES, Site
from geogis.anomalies.terrain.mosaic import CHUNK, Ground, Mosaic
from geogis.anomalies.terrain.quadtree import Blocks, Layers, Pyramid, Window, empty_blocks, packed
from geogis.anomalies.terrain.regions import Source, Tile, regions, sum_regions, workers_can_read
from geogis.anomalies.terrain.tree_sum import REACH, SLACK, sum_near, sum_prisms, sum_pyramid
from geogis.anomalies.terrain.water import Water
from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import CrsError, InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.parallel import connected, run_tiles
from geogis.spatial.area_of_use import degrees_outside, is_plane
from geogis.spatial.crs import describe_crs, horizontal, metres_per_unit, to_degrees
from geogis.spatial.earth import EARTH_RADIUS, MGAL, G
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.heights import raster_height_factor
from geogis.tables.rows import source_name, warn_unusable

_STEP = 2000.0  # m, of the differences
_BATCH = 50_000
_STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)], float)
_MOST_BEND = 0.25  # the second-order terms at the rim, against the first-order ones
_FAR_OUTSIDE = 3.0  # degrees

TILE_STATIONS = 2000
MAX_PRISMS = 2e11  # of the exact sum: some hours on one core
_EXACT_STATIONS = 32

MAX_RADIUS = 1_500_000.0
TIE_RADIUS = 200.0  # m, or the width of the near zone if that is more


def lattice_metric(
    dem: Placed, column: Floats, row: Floats, radius: float, flat_earth: bool
) -> dict[str, Floats]:
    """The coefficients ``xu`` to ``yvv`` of :class:`Site` for each station."""
    if _is_own_plane(dem, column, row, flat_earth):
        t, factor = dem.dem.transform, metres_per_unit(dem.crs)
        terms = np.zeros((5, 2, len(row)))
        terms[:2] = factor * np.array([[t.a, t.d], [t.b, t.e]])[..., None]
    else:
        batches = [slice(start, start + _BATCH) for start in range(0, len(row), _BATCH)]
        terms = np.concatenate([_on_ellipsoid(dem, column[b], row[b]) for b in batches], axis=2)
    along, down = _axes(terms)
    names = ("u", "v", "uu", "uv", "vv")
    metric = {
        axis + name: (term * direction).sum(0)
        for axis, direction in (("x", along), ("y", down))
        for name, term in zip(names, terms, strict=True)
        if axis + name != "yu"
    }
    _check_bend(dem, metric, radius)
    return metric


def _axes(terms: Floats) -> tuple[Floats, Floats]:
    along = terms[0] / np.sqrt((terms[0] ** 2).sum(0))
    down = terms[1] - along * (terms[1] * along).sum(0)
    return along, down / np.sqrt((down**2).sum(0))


def lattice_axes(dem: Placed, column: Floats, row: Floats) -> tuple[Floats, Floats]:
    """The true east and north components of the unit vectors x and y of each :class:`Site`."""
    return _axes(_on_ellipsoid(dem, column, row))


def _is_own_plane(dem: Placed, column: Floats, row: Floats, flat_earth: bool) -> bool:
    """Whether the map's metres are used as they are, with no scale factor."""
    x, y = apply(dem.dem.transform, column, row)
    if not is_plane(dem.crs, x, y):
        return False
    if flat_earth or not horizontal(dem.crs).is_projected:
        return True
    # Made-up coordinates under a borrowed CRS have no ground to be true to.
    middle = np.median(x, keepdims=True), np.median(y, keepdims=True)
    return bool(degrees_outside(dem.crs, *middle)[0] > _FAR_OUTSIDE)


def _on_ellipsoid(dem: Placed, column: Floats, row: Floats) -> Floats:
    """Terms, axes, stations: central differences of geocentric position, on the tangent plane."""
    step = _STEP / dem.cell
    x, y = apply(dem.dem.transform, column + step * _STENCIL[:, :1], row + step * _STENCIL[:, 1:])
    longitude, latitude = np.radians(to_degrees(dem.crs, x, y))
    geod = horizontal(dem.crs).get_geod()
    assert geod is not None
    sin, cos, turn = np.sin(latitude), np.cos(latitude), longitude - longitude[0]
    normal = geod.a / np.sqrt(1 - geod.es * sin**2)
    east = normal * cos * np.sin(turn)
    north = normal * ((1 - geod.es) * sin * cos[0] - cos * np.cos(turn) * sin[0])
    here, right, left, below, above, after, before = np.stack([east, north], axis=1)
    uu, vv = (right + left) / 2 - here, (below + above) / 2 - here
    uv = (after + before) / 2 - here - uu - vv
    first = np.stack([right - left, below - above]) / (2 * step)
    return np.concatenate([first, np.stack([uu, uv, vv]) / step**2])


def _check_bend(dem: Placed, metric: dict[str, Floats], radius: float) -> None:
    bend = np.abs(metric["xuv"]) * radius / (metric["xu"] * metric["yv"])
    if not (bend < _MOST_BEND).all():
        most = _MOST_BEND / np.nanmax([*bend, radius / EARTH_RADIUS]) * radius
        raise CrsError(
            tr(
                f"So near the pole, the cells of {dem.dem.name} change shape too fast for a radius "
                f"above {most / 1000:.0f} km. Put the DEM in a polar projection with 'geogis "
                "transform'.",
                f"Tan cerca del polo, las celdas de {dem.dem.name} cambian de forma demasiado para "
                f"un radio de más de {most / 1000:.0f} km. Pase el MDE a una proyección polar con "
                "'geogis transform'.",
            )
        )


def fast_tile(edges: Floats, sites: Floats, blocks: Blocks, windows: Ints) -> Floats:
    # A plain function travels to a worker by name, and there finds the compiled code.
    return sum_pyramid(edges, sites, blocks, windows)


def exact_tile(
    rows: Ints, sites: Floats, lifts: Floats, cells: Blocks, top: int, left: int
) -> tuple[Ints, Floats]:
    return rows, sum_prisms(sites, lifts, cells, top, left)


class Tiling:
    """Stations (rows of :class:`Site`) on one lattice, and the pyramid around them."""

    def __init__(self, sites: Floats, mosaic: Mosaic, layers: Layers) -> None:
        field = dict(zip(Site._fields, sites.T, strict=True))
        self._sites, self._outer, self._area = sites, field["outer"], field["xu"] * field["yv"]
        self._position = np.column_stack([field["row"], field["column"]])
        sides = np.column_stack([field["xu"], np.hypot(field["xv"], field["yv"])])
        self._per_metre = sides / self._area[:, None]  # rows, columns
        self._side = sides.max(axis=1)
        # The coarsest blocks are at most a quarter of the radius wide.
        self._levels = 1 + max(0, math.floor(math.log2(np.max(self._outer / self._side) / 4)))
        self._tiles = _tiles(self._position)
        circles = [self._windows(tile, 1, math.inf)[0] for tile in self._tiles]
        self._circles = np.array([(t, u, t + r, u + c) for t, u, r, c in circles], float)
        self._source = Source(mosaic, layers, self._circles)
        self._pyramid = Pyramid(*self._source)

    def fast(self, edges: Floats, label: str, scheduler: Any) -> Floats:
        """Per station: the attraction, the areas with and without data, and the mismatch."""
        return self.run(fast_tile, edges, 4, label, scheduler)

    def run(
        self, kernel: Callable[..., Floats], setting: Any, count: int, label: str, scheduler: Any
    ) -> Floats:
        """The ``count`` results per station of ``kernel(setting, sites, blocks, windows)``."""
        results = np.empty((len(self._sites), count))
        with connected(scheduler) as client:
            for rows, part in self._parts(partial(kernel, setting), label, client):
                results[rows] = part
        return results

    def _parts(
        self, kernel: Callable[..., Floats], label: str, client: Any
    ) -> Iterator[tuple[Ints, Floats]]:
        if client is not None and workers_can_read(client, self._source.mosaic.rasters):
            groups = regions(self._position, self._tiles)
            return sum_regions(
                kernel, self._source, self._levels, groups, self._tile, label, client
            )
        depth, copy = self._pyramid.depth, self._pyramid.copy_window
        work = ((t.sites, *packed(t.windows, depth, copy)) for t in map(self._tile, self._tiles))
        done = run_tiles(kernel, work, len(self._tiles), label, scheduler=client)
        return zip(self._tiles, done, strict=True)

    def exact(self, edges: Floats, covered: Floats, label: str, scheduler: Any) -> Floats:
        """The attraction with every cell as a prism. ``covered`` are the areas with data."""
        _check_prisms(float(np.sum(covered / self._area)))
        totals, lifts = np.empty((2, len(self._sites)))
        for tile in self._tiles:
            window = self._windows(tile, 1, 0)[0]
            cells = empty_blocks(window.rows, window.columns, self._pyramid.depth)
            self._pyramid.copy_window(0, window, cells)
            near = sum_near(edges, self._sites[tile], cells, window.top, window.left)
            totals[tile], lifts[tile] = near.T
        count = sum(1 for _ in self._prism_work(lifts))
        for rows, part in run_tiles(
            exact_tile, self._prism_work(lifts), count, label, scheduler=scheduler
        ):
            totals[rows] += part
        return totals

    def _prism_work(self, lifts: Floats) -> Iterator[tuple[Any, ...]]:
        reach = self._per_metre * (SLACK * self._outer)[:, None] + 1
        low, high = self._position - reach, self._position + reach
        top, left = self._circles[:, :2].min(0).astype(int)
        bottom, right = self._circles[:, 2:].max(0).astype(int)
        for chunk, cells in self._pyramid.finest(Window(top, left, bottom - top, right - left)):
            box = chunk.box
            near = np.flatnonzero(((low < box[2:]) & (high > box[:2])).all(axis=1))
            for start in range(0, len(near), _EXACT_STATIONS):
                rows = near[start : start + _EXACT_STATIONS]
                yield rows, self._sites[rows], lifts[rows], cells, box[0], box[1]

    def _windows(self, tile: Ints, levels: int, widths: float) -> list[Window]:
        """By level: the blocks within ``widths`` of a tile's stations, and within their circles."""
        size = 2.0 ** np.arange(levels)[:, None, None]  # levels, axes, stations
        metres = np.minimum(self._outer[tile], widths * size * self._side[tile])
        margin = self._per_metre[tile].T.copy() * (SLACK * metres) / size + NEAR_CELLS + 2
        position = self._position[tile].T.copy() / size
        # Even borders, so that no parent is cut in two.
        first = 2 * np.floor((position - margin).min(2) / 2).astype(int)
        last = 2 * np.ceil((position + margin).max(2) / 2).astype(int)
        return [Window(*numbers) for numbers in np.hstack([first, last - first]).tolist()]

    def _tile(self, rows: Ints) -> Tile:
        """Some stations, with the blocks that they can reach on each level."""
        return Tile(self._sites[rows], self._windows(rows, self._levels, 2 * REACH))


def _tiles(position: Floats) -> list[Ints]:
    """Stations by chunk, in Z order, so that successive tiles need the same parts of the DEM."""
    squares = (position // (CHUNK // 8)).astype(np.int64)
    key = np.zeros(len(position), np.int64)
    for bit in range(30):
        key |= (squares[:, 0] >> bit & 1) << (2 * bit + 1) | (squares[:, 1] >> bit & 1) << (2 * bit)
    order = np.argsort(key, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(key[order] // 64)) + 1)
    return [t for group in groups for t in np.array_split(group, -(-len(group) // TILE_STATIONS))]


def _check_prisms(count: float) -> None:
    if count > MAX_PRISMS:
        raise InputError(
            tr(
                f"--exact would sum {count:.1e} prisms; the limit is {MAX_PRISMS:.0e}. Use it on a "
                "few stations, or with a smaller radius.",
                f"--exact sumaría {count:.1e} prismas; el límite es {MAX_PRISMS:.0e}. Úselo con "
                "pocas estaciones, o con un radio menor.",
            )
        )


@dataclass(frozen=True, kw_only=True)
class Columns:
    """What to sum: columns from each layer's surface up to a base level, within a ring."""

    layers: Layers
    density: float
    base: Floats | float
    outer: float
    inner: Floats | float = 0.0
    tie_radius: float | None = 0.0  # None chooses it
    afloat: Bools | bool = False  # The bottom is not bent up to these stations.
    flat_earth: bool = False
    near_zone: NearZone = NEAR_ZONE
    exact: bool = False


@dataclass(frozen=True)
class Sums:
    """Per station; NaN for those that cannot be used."""

    attraction: Floats  # mGal, downward
    coverage: Floats
    mismatch: Floats  # the station's height above the first layer


def rock_and_water(density: float) -> Layers:
    """The layers of the visible ground.

    Rock up to the bottom and water above it are the same as rock less water up to the bottom, and
    water up to its level.
    """

    def layers(ground: Ground) -> list[tuple[Floats, Floats]]:
        share = ground.density / density
        return [(ground.height, 1 - share), (ground.level, share)]

    return layers


class TerrainModel:
    def __init__(
        self,
        stations: gpd.GeoDataFrame,
        heights: Floats,
        dem: DemLike | Sequence[DemLike],
        water: Water,
        operation: OperationLike | None,
        blank_height: float | None = None,
    ) -> None:
        crs, (x, y), rasters = crs_of(stations), point_xy(stations), as_dems(dem)
        usable = np.isfinite(x + heights)
        if not usable.any():
            name = source_name(stations)
            raise InputError(
                tr(
                    f"No row of {name} has a position and a height together.",
                    f"Ninguna fila de {name} tiene a la vez posición y cota.",
                )
            )
        for raster in rasters:
            if raster_height_factor(raster.name, raster.unit, raster.crs) != 1:
                note(
                    tr(
                        f"The heights of {raster.name} are converted from {raster.unit} to m.",
                        f"Las alturas de {raster.name} se convierten de {raster.unit} a m.",
                    )
                )
        where = crs, x[usable], y[usable], operation
        self.dems = sorted((Elevations(raster, *where) for raster in rasters), key=lambda d: d.cell)
        water.place(*where)
        self.heights, self.water = heights, water
        self._blank_height, self.met_blanks = blank_height, False
        self._home = np.full(len(x), -1)
        self._column, self._row = np.full((2, len(x)), np.nan)
        self._settle(x, y, np.flatnonzero(usable))
        if (self._home < 0).all():
            raise self._all_outside(stations, x[usable], y[usable])
        cause = tr("they are outside the DEM", "están fuera del MDE")
        warn_unusable(stations, usable & (self._home < 0), cause)

    @property
    def cells(self) -> Floats:
        """The size in metres of the cells under each station."""
        return np.array([*(dem.cell for dem in self.dems), np.nan])[self._home]

    def sum(self, columns: Columns, label: str, scheduler: Any) -> Sums:
        results = np.full((len(self.heights), 4), np.nan)
        edges = NEAR_ZONES[columns.near_zone]
        for _, rows, tiling in self.tilings(columns):
            results[rows] = tiling.fast(edges, label, scheduler)
            if columns.exact:
                results[rows, 0] = tiling.exact(edges, results[rows, 1], label, scheduler)
        attraction, covered, missing, mismatch = results.T
        coverage = covered / np.maximum(covered + missing, 1e-9)
        return Sums(attraction * G * columns.density / MGAL, coverage, mismatch)

    def tilings(self, columns: Columns) -> Iterator[tuple[Elevations, Ints, Tiling]]:
        """Each DEM that has stations, their rows, and the blocks around them."""
        for index, home in enumerate(self.dems):
            if len(rows := np.flatnonzero(self._home == index)):
                mosaic = Mosaic(home, self.dems, self.water, self._blank_height)
                yield home, rows, Tiling(self._sites(home, rows, columns), mosaic, columns.layers)
                self.met_blanks |= mosaic.met_blanks

    def on_lattice(self, rows: Ints) -> tuple[Floats, Floats]:
        """The column and row of these stations in their own DEMs."""
        return self._column[rows], self._row[rows]

    def report(self) -> None:
        """Say what the sums met in the DEMs."""
        for dem in self.dems:
            if dem.void is not None:
                warn(
                    tr(
                        f"{dem.dem.name} holds {dem.void:g}, which is no height on Earth, so such "
                        "cells are taken as voids. Confirm it with --dem-nodata; if the heights "
                        "are in feet, give --dem-unit ft.",
                        f"{dem.dem.name} contiene {dem.void:g}, que no es una altura terrestre, "
                        "así que esas celdas se toman como huecos. Confírmelo con --dem-nodata; si "
                        "las alturas están en pies, use --dem-unit ft.",
                    )
                )
        self.water.report()

    def _settle(self, x: Floats, y: Floats, waiting: Ints) -> None:
        """Give each station the finest DEM with data under it; failing that, one around it."""
        for need_data in (True, False) if len(self.dems) > 1 else (False,):
            for index, dem in enumerate(self.dems):
                column, row = dem.cells(*dem.frame.enter(x[waiting], y[waiting]))
                found = np.isfinite(dem.pick(column, row)) if need_data else dem.holds(column, row)
                rows, waiting = waiting[found], waiting[~found]
                self._home[rows] = index
                self._column[rows], self._row[rows] = column[found], row[found]

    def _sites(self, home: Elevations, rows: Ints, columns: Columns) -> Floats:
        column, row = self._column[rows], self._row[rows]
        metric = lattice_metric(home, column, row, columns.outer, columns.flat_earth)
        usual_tie = np.maximum(TIE_RADIUS, NEAR_CELLS * np.minimum(metric["xu"], metric["yv"]))
        tie = usual_tie if columns.tie_radius is None else columns.tie_radius
        fields = {
            "column": column,
            "row": row,
            "height": self.heights[rows],
            "base": np.broadcast_to(columns.base, self.heights.shape)[rows],
            "inner": np.broadcast_to(columns.inner, self.heights.shape)[rows],
            "outer": columns.outer,
            "curvature": 0.0 if columns.flat_earth else 1 / EARTH_RADIUS,
            "tie_radius": np.where(
                np.broadcast_to(columns.afloat, self.heights.shape)[rows], 0, tie
            ),
            **metric,
        }
        return np.column_stack([np.broadcast_to(fields[name], len(rows)) for name in Site._fields])

    def _all_outside(self, stations: gpd.GeoDataFrame, x: Floats, y: Floats) -> InputError:
        dem = self.dems[-1]
        (rows, columns), name = dem.dem.shape, source_name(stations)
        corners = apply(dem.dem.transform, np.array([0, columns]), np.array([rows, 0]))
        spans = [
            f"{np.nanmin(axis):.7g} … {np.nanmax(axis):.7g}"
            for axis in (*corners, *dem.frame.enter(x, y))
        ]
        crs = describe_crs(dem.crs)
        return InputError(
            tr(
                f"No station of {name} is on the DEM. In {crs}, {dem.dem.name} spans x {spans[0]}, "
                f"y {spans[1]}, and the stations x {spans[2]}, y {spans[3]}. Check --crs, --x and "
                "--y, or give a DEM of their area.",
                f"Ninguna estación de {name} cae en el MDE. En {crs}, {dem.dem.name} abarca x "
                f"{spans[0]}, y {spans[1]}, y las estaciones x {spans[2]}, y {spans[3]}. Revise "
                "--crs, --x e --y, o indique un MDE de su zona.",
            )
        )


def check_radius(radius: float, terrain_model: TerrainModel, least: float) -> None:
    """Refuse what cannot be summed, and doubt what is under ``least``: it may be in km."""
    cell = terrain_model.dems[0].cell
    if not cell <= radius <= MAX_RADIUS:
        raise InputError(
            tr(
                f"The radius is in metres, and must be between the DEM's cell ({cell:.0f} m) and "
                f"{MAX_RADIUS:.0f} m, not {radius:g}.",
                f"El radio va en metros, y debe estar entre la celda del MDE ({cell:.0f} m) y "
                f"{MAX_RADIUS:.0f} m, no {radius:g}.",
            )
        )
    if radius < least:
        warn(
            tr(
                f"A radius of {radius:g} m leaves out much of the effect. It is in metres: the "
                "usual one is 166735.",
                f"Un radio de {radius:g} m deja fuera buena parte del efecto. Va en metros: el "
                "habitual es 166735.",
            )
        )
