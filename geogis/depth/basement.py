"""The depth of one density interface, from its gravity and the wells that reach it."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from rasterio.features import geometry_mask
from scipy import ndimage

from geogis.core.arrays import Bools, Floats, rms
from geogis.core.checks import check_choice, check_finite, check_not_negative, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, silenced, warn
from geogis.core.summary import Summarised
from geogis.depth import diagnostics
from geogis.depth.layer import Layer
from geogis.depth.options import DepthOrigin
from geogis.depth.tied_inversion import SLAB, Pins, Problem, Tied, solve
from geogis.depth.wells import Wells, on_raster, read_wells
from geogis.mapping.filters.fft import FilledRaster, prepare
from geogis.mapping.filters.filling import fill_blanks
from geogis.mapping.filters.noise import white_noise
from geogis.models.bodies import body_shapes
from geogis.models.options import Regional
from geogis.spatial.choose_operation import rough_operation
from geogis.spatial.crs import may_be_same
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid, GridLike, as_grid, dem_in_metres
from geogis.tables.columns import with_columns
from geogis.tables.headers import split_unit
from geogis.tables.units import GRAVITY_UNITS, contrast_in_si

_USUAL_DOUBT = 0.1  # of the contrast
_MOST_WELLS, _OUTCROP_POINTS = 1000, 60


@dataclass(frozen=True, repr=False)
class Basement(Summarised):
    """The result of :func:`invert_basement`. The grids are on the anomaly's nodes.

    Attributes
    ----------
    depth : Grid
        The depth of the interface below sea level, in metres.
    depth_sd : Grid
        Its standard error, in metres.
    thickness : Grid or None
        The thickness of the fill, in metres. It is ``None`` with a reference depth.
    misfit : Grid
        The anomaly less the regional and the gravity of the model, in mGal.
    regional : Grid
        The regional field that was removed, in mGal.
    density_contrast : float
        The contrast after the tie to the wells, in kg/m³.
    density_contrast_sd : float
        Its standard error, in kg/m³.
    shortest : float
        The wavelength in metres that is passed at half strength.
    volume : float or None
        The volume of the fill under the nodes that have values, in m³. It is ``None`` with a
        reference depth.
    volume_sd : float or None
        The error that the contrast and the regional give that volume, in m³.
    wells : GeoDataFrame or None
        All rows, with ``model_depth`` and three misses, each a depth less the well's: ``miss`` of
        the raster, ``miss_left_out`` (± ``miss_left_out_sd``) when that well is not used, and
        ``miss_wells_alone`` of interpolating the other wells with no gravity.
    """

    depth: Grid
    depth_sd: Grid
    thickness: Grid | None
    misfit: Grid
    regional: Grid
    density_contrast: float
    density_contrast_sd: float
    shortest: float
    volume: float | None
    volume_sd: float | None
    wells: gpd.GeoDataFrame | None


def invert_basement(
    anomaly: GridLike,
    density_contrast: float | None = None,
    *,
    contrast_sd: float | None = None,
    fade_depth: float | None = None,
    reference_depth: float | None = None,
    dem: GridLike | None = None,
    level: float | None = None,
    outcrop: gpd.GeoDataFrame | None = None,
    wells: gpd.GeoDataFrame | None = None,
    well_depth: str | None = None,
    depth_from: DepthOrigin | None = None,
    regional: Regional | None = None,
    noise: float | None = None,
    shortest: float | None = None,
    operation: OperationLike | None = None,
) -> Basement:
    """Find the depth of a basin's floor, or of the Moho, from a grid of its anomaly.

    Each node is a prism, and the smoothest relief that gives the anomaly is sought.

    Parameters
    ----------
    anomaly : Grid or path
        The gravity anomaly in mGal, in any CRS. It may have blanks.
    density_contrast : float or None
        The density of the upper layer less that of the lower one, in kg/m³. If it is not given, the
        wells find it.
    contrast_sd : float or None
        The uncertainty of the contrast, in kg/m³, within which the wells move it. By default it is
        a tenth of the contrast.
    fade_depth : float or None
        A length in metres, for a fill that compacts. The contrast is that at the ground times
        exp(−thickness / ``fade_depth``).
    reference_depth : float or None
        The depth below sea level at which the interface gives no anomaly, in metres, as for the
        Moho. Without it the layer is a fill that starts at the ground.
    dem : Grid, path or None
        The height of the ground, in metres. By default the ground is at sea level.
    level : float or None
        The height above sea level at which the anomaly was observed, in metres. By default it was
        observed on the ground.
    outcrop : GeoDataFrame or None
        Polygons in which there is no fill.
    wells : GeoDataFrame or None
        Points with the ``depth`` of the interface and perhaps ``depth_sd``, in metres. A well that
        stopped short has ``lower_bound`` true, or its depth written as ``>1200``.
    well_depth : str or None
        The column of the wells' depths, if its name is not a usual one.
    depth_from : str or None
        Where those depths start: at ``"sea-level"``, which is the default, or at the ``"ground"``.
    regional : str or None
        The field that wells and outcrop may remove: ``"none"``, ``"constant"`` or ``"linear"``. By
        default it is the one that they favour.
    noise : float or None
        Smooth the relief until the misfit is this many mGal.
    shortest : float or None
        Cut the wavelengths under this many metres instead. With neither, the cut is where noise
        starts to change the answer.
    operation : str, DatumShift or None
        The change between the datums of the layers and the grid, as in :func:`transform`.

    Returns
    -------
    basement : Basement
        The grids ``depth`` and ``depth_sd`` in metres below sea level, the ``misfit`` in mGal, the
        ``density_contrast`` in kg/m³, and the ``wells`` with their misses in metres.

    Examples
    --------
    The simulated basin has a fill 350 kg/m³ lighter than its basement.

    >>> import geogis
    >>> wells = geogis.read_stations("basin/wells.csv", "EPSG:22193")
    >>> basin = geogis.invert_basement("basin/anomaly.tif", wells=wells)
    >>> print(f"{round(basin.density_contrast, -1):.0f} kg/m³")
    -350 kg/m³
    """
    grid = _in_mgal(as_grid(anomaly))
    check_positive(fade_depth=fade_depth, noise=noise, shortest=shortest)
    check_not_negative(contrast_sd=contrast_sd)
    check_finite(reference_depth=reference_depth, level=level)
    _check_model(
        density_contrast, wells, reference_depth, fade_depth, outcrop, regional, depth_from
    )
    contrast, doubt = _contrast(density_contrast, contrast_sd)
    needs(wells is not None, _NO_WELLS, well_depth=well_depth, depth_from=depth_from)
    needs(wells is not None or outcrop is not None, _NO_WELLS, operation=operation)
    needs(shortest is None, Text("--shortest is given", "se indicó --shortest"), noise=noise)
    with silenced():
        surface = prepare(grid)
    diagnostics.question_size(surface, shortest, wells is not None)
    ground = _ground(surface, dem)
    layer, least = _layer(surface, ground, level, reference_depth, fade_depth)
    bare = _outcrop(surface, outcrop, operation)
    found = None
    if wells is not None:
        if dem is not None and depth_from is None:
            warn(str(_FROM_SEA_LEVEL))
        heights = surface.to_grid(ground.copy())
        found = read_wells(wells, well_depth, heights, depth_from == "ground", operation)
    scatter = noise or white_noise(np.where(surface.blank, np.nan, surface.values))
    pins, pinned = _pins(surface, layer, found, bare, scatter / SLAB / abs(contrast or 400))
    if contrast is None and (pins.short | pins.outcrop).all():
        raise _no_contrast()
    needs(len(pins.depth), _NO_WELLS, regional=regional not in (None, "none"))
    unasked = regional is None
    regional = regional if len(pins.depth) else "none"
    problem = Problem(
        anomaly=surface.values,
        known=~surface.blank,
        layer=layer,
        least=least,
        outcrop=bare,
        pins=pins,
        contrast=contrast,
        contrast_sd=doubt,
        regional=regional,
        noise=scatter,
        noise_given=noise is not None,
        map_error=float(grid.metadata.get("cross_validation_rms") or 0),
        shortest=shortest,
    )
    tied = solve(problem)
    result = _result(surface, problem, tied, reference_depth is None, wells, found, pinned)
    diagnostics.report(problem, tied, result.misfit.values[surface.window], reference_depth)
    if reference_depth is None:
        diagnostics.question_fill(problem, tied, regional_unasked=unasked)
    if result.wells is not None and found is not None:
        diagnostics.report_wells(result.wells, found, pinned[tied.surprises[: len(pinned)] > 4])
    return result


_NO_WELLS = Text("there are no wells", "no hay pozos")
_FROM_SEA_LEVEL = Text(
    "The wells' depths are taken from sea level. If they were measured from the ground, give "
    "--depth-from ground.",
    "Las profundidades de los pozos se toman desde el nivel del mar. Si se midieron desde el "
    "terreno, indique --depth-from ground.",
)


def _in_mgal(grid: Grid) -> Grid:
    unit = split_unit(f"anomaly ({grid.unit})")[1] or grid.unit or None
    if unit not in (None, *GRAVITY_UNITS):
        raise InputError(
            tr(
                f"The raster is in {grid.unit}. A depth comes from a gravity anomaly, in mGal.",
                f"El ráster está en {grid.unit}. La profundidad se obtiene de una anomalía de "
                "gravedad, en mGal.",
            )
        )
    if unit != "mGal":
        note(
            tr(
                f"The anomaly is read as {unit or 'mGal'}.",
                f"La anomalía se lee en {unit or 'mGal'}.",
            )
        )
    if unit in (None, "mGal"):
        return grid.with_values(grid.values, "mGal", **grid.metadata)
    return grid.with_values(grid.values * GRAVITY_UNITS[str(unit)], "mGal")


def _no_contrast() -> InputError:
    return InputError(
        tr(
            "Gravity alone cannot tell a contrast from a depth. Give --density-contrast, such as "
            "-400 for a basin's fill, or --wells that reach the interface.",
            "La gravedad sola no distingue un contraste de una profundidad. Indique "
            "--density-contrast, como -400 para el relleno de una cuenca, o --wells con pozos que "
            "lleguen a la interfaz.",
        )
    )


def _check_model(
    contrast: float | None,
    wells: object,
    reference: float | None,
    fade: float | None,
    outcrop: object,
    regional: Regional | None,
    depth_from: DepthOrigin | None,
) -> None:
    if regional is not None:
        check_choice("regional", regional, Regional)
    if depth_from is not None:
        check_choice("depth_from", depth_from, DepthOrigin)
    if contrast is None and wells is None:
        raise _no_contrast()
    if reference is not None and (fade is not None or outcrop is not None):
        raise InputError(
            tr(
                "--fade-depth and --outcrop describe a fill that starts at the ground. Leave them "
                "out, or leave out --reference-depth.",
                "--fade-depth y --outcrop describen un relleno que empieza en el terreno. "
                "Omítalos, u omita --reference-depth.",
            )
        )


def _contrast(given: float | None, sd: float | None) -> tuple[float | None, float | None]:
    needs(
        given is not None,
        Text("the wells find the contrast", "los pozos dan el contraste"),
        contrast_sd=sd,
    )
    if given is None:
        return None, None
    contrast = contrast_in_si(given, "density_contrast")
    if sd is None:
        return contrast, _USUAL_DOUBT * abs(contrast)
    return contrast, sd * 1000 if sd < 1 else sd  # Nobody knows a contrast to 1 kg/m³.


def _ground(surface: FilledRaster, dem: GridLike | None) -> Floats:
    """Heights at the nodes."""
    if dem is None:
        return np.zeros(surface.values.shape)
    dem, grid = dem_in_metres(as_grid(dem), tr("the DEM", "el MDE")), surface.grid
    dem.ground_spacing()  # Refuses one with no CRS.
    assert dem.crs is not None
    assert grid.crs is not None
    x, y = grid.locate(*np.mgrid[surface.window].reshape(2, -1))
    if not may_be_same(grid.crs, dem.crs):
        cost = Text("The ground may be misplaced.", "El terreno puede quedar desplazado.")
        x, y = rough_operation(grid.crs, dem.crs, x, y, cost).forward(x, y)
    heights = dem.sample(x, y).reshape(surface.values.shape)
    # The outermost nodes may fall just past the DEM's.
    near = ndimage.binary_dilation(np.isfinite(heights), iterations=2)
    if lacking := float((~near)[~surface.blank].mean()):
        raise InputError(
            tr(
                f"The DEM lacks {lacking:.1%} of the anomaly's nodes. Give a wider one, or cut the "
                "anomaly to it.",
                f"Al MDE le falta el {lacking:.1%} de los nodos de la anomalía. Indique uno más "
                "amplio, o recorte la anomalía.",
            )
        )
    aspect = float(np.median(surface.across / surface.down))
    return fill_blanks(heights, aspect).clip(np.nanmin(heights), np.nanmax(heights))


def _layer(
    surface: FilledRaster,
    ground: Floats,
    level: float | None,
    reference: float | None,
    fade: float | None,
) -> tuple[Layer, Floats]:
    """The layer, and its least thickness: the interface stays under the ground."""
    if level is not None and level < ground.max() and reference is None:
        raise InputError(
            tr(
                f"--level {level:g} m is under the ground, which reaches {ground.max():.0f} m. "
                "Leave it out if the anomaly was observed on the ground.",
                f"--level {level:g} m queda bajo el terreno, que llega a {ground.max():.0f} m. "
                "Omítalo si la anomalía se observó sobre el terreno.",
            )
        )
    observer = -ground if level is None else np.full(ground.shape, -level)
    start = -ground if reference is None else np.full(ground.shape, reference)
    least = np.maximum(observer, -ground) - start
    if reference is not None and (least >= 0).any():
        raise InputError(
            tr(
                f"--reference-depth {reference:g} m is not under the ground and the observations. "
                "It counts downward from sea level, in metres.",
                f"--reference-depth {reference:g} m no queda bajo el terreno y las observaciones. "
                "Se cuenta hacia abajo desde el nivel del mar, en metros.",
            )
        )
    down = float(np.median(surface.down))
    return Layer(start, observer, surface.across, down, 1 / fade if fade else 0.0), least


def _outcrop(
    surface: FilledRaster, outcrop: gpd.GeoDataFrame | None, operation: OperationLike | None
) -> Bools:
    grid = surface.grid
    if outcrop is None:
        return np.zeros(surface.values.shape, bool)
    shapes = body_shapes(outcrop.set_geometry(outcrop.make_valid(method="structure")))
    shapes = shapely.transform(
        shapely.segmentize(shapes, float(np.ptp(shapely.total_bounds(shapes)[::2])) / 200),
        lambda x, y: on_raster(outcrop, grid, x, y, operation),
        interleaved=False,
    )
    bare = geometry_mask(shapes, grid.shape, grid.transform, invert=True)[surface.window]
    needs(bare.any(), Text("it covers no node", "no cubre ningún nodo"), outcrop=True)
    if bare[~surface.blank].all():
        raise InputError(
            tr(
                "--outcrop covers the whole raster. Its polygons are the bedrock, not the basin.",
                "--outcrop cubre todo el ráster. Sus polígonos son la roca, no la cuenca.",
            )
        )
    return np.asarray(bare)


def _cells(surface: FilledRaster, x: Floats, y: Floats) -> Floats:
    """Fractional rows and columns of the window."""
    offsets = (np.indices(surface.grid.shape, float).T - [s.start for s in surface.window]).T
    return np.array([surface.grid.with_values(part).sample(x, y) for part in offsets]).clip(0)


def _pins(
    surface: FilledRaster, layer: Layer, wells: Wells | None, bare: Bools, noise: float
) -> tuple[Pins, np.ndarray]:
    """The wells to tie to, then points of the outcrop; and the rows of those wells."""
    # The very edge of an outcrop is the part of it that a map gets wrong.
    inner = ndimage.binary_erosion(bare, border_value=1) & ~surface.blank
    spots = np.argwhere(inner).T.astype(float)
    spots = spots[:, _spread(spots, _OUTCROP_POINTS)]
    count = spots.shape[1]
    depth = layer.start[tuple(spots.astype(int))]
    cells, sd, short, rows = spots, np.full(count, noise), np.zeros(count, bool), np.zeros(0, int)
    if wells is not None:
        rows = np.flatnonzero(wells.distinct)
        places = _cells(surface, wells.x[rows], wells.y[rows])
        if len(rows) > _MOST_WELLS:
            order = np.lexsort((wells.sd[rows], wells.short[rows]))
            chosen = np.sort(order[_spread(places[:, order], _MOST_WELLS)])
            diagnostics.note_thinning(len(chosen), len(rows))
            rows, places = rows[chosen], places[:, chosen]
        cells, depth = np.c_[places, spots], np.r_[wells.depth[rows], depth]
        sd, short = np.r_[wells.sd[rows], sd], np.r_[wells.short[rows], short]
    # No raster holds the relief inside a cell.
    sd = np.maximum(sd, layer.cell / 1000)
    return Pins(cells, depth, sd, short, np.arange(len(depth)) >= len(rows)), rows


def _spread(cells: Floats, most: int) -> np.ndarray:
    """The first point in each square, of the smallest squares that leave no more than ``most``."""
    kept, side = np.arange(cells.shape[1]), 1.0
    while len(kept) > most:
        row, column = cells[:, kept] // side
        kept = np.sort(kept[np.unique(row * (column.max() + 1) + column, return_index=True)[1]])
        side *= 1.3
    return kept


def _result(
    surface: FilledRaster,
    problem: Problem,
    tied: Tied,
    is_fill: bool,
    wells: gpd.GeoDataFrame | None,
    found: Wells | None,
    pinned: np.ndarray,
) -> Basement:
    layer = problem.layer
    misfit = problem.anomaly - tied.regional - SLAB * tied.contrast * layer.gravity(tied.thickness)
    record = {
        "method": "basement",
        "density_contrast": round(tied.contrast, 3),
        "density_contrast_sd": round(tied.contrast_sd, 3),
        "regional": tied.kind,
        "shortest": float(f"{tied.wavelength:.4g}"),
        "misfit_rms": rms(misfit[problem.known]),
    }

    def grid(values: Floats, unit: str) -> Grid:
        return surface.to_grid(values.copy(), unit, **record)

    depth, sd = grid(layer.start + tied.thickness, "m"), grid(tied.sd, "m")
    if wells is not None and found is not None:
        model = depth.sample(found.x, found.y)
        # A well that the tie did not use is left out already.
        left_out, spread, alone = model.copy(), sd.sample(found.x, found.y), np.nan * model
        for column, values in (
            (left_out, tied.left_out),
            (spread, tied.left_out_sd),
            (alone, tied.alone),
        ):
            column[pinned] = values[: len(pinned)]
        left_out, spread = left_out[found.original], spread[found.original]
        misses = {
            "model_depth": model,
            "miss": model - found.depth,
            "miss_left_out": left_out - found.depth,
            "miss_left_out_sd": np.hypot(spread, found.sd),
            "miss_wells_alone": alone - found.depth,
        }
        marked = {} if "lower_bound" in wells else {"lower_bound": found.short}
        wells = with_columns(wells, marked | misses)
    volume = float((tied.thickness * layer.across[:, None] * layer.down)[problem.known].sum())
    return Basement(
        depth,
        sd,
        grid(tied.thickness, "m") if is_fill else None,
        grid(misfit, "mGal"),
        grid(tied.regional, "mGal"),
        tied.contrast,
        tied.contrast_sd,
        tied.wavelength,
        volume if is_fill else None,
        tied.volume_sd if is_fill else None,
        wells,
    )
