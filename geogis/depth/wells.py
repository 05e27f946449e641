"""Depths that are known at points: wells, and picks from seismic or other soundings."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.spatial.choose_operation import choose_operation
from geogis.spatial.crs import may_be_same
from geogis.spatial.given_operation import OperationLike
from geogis.spatial.grid import Grid
from geogis.spatial.points import crs_of, point_xy
from geogis.tables.columns import find_column, flags, measured, require_column
from geogis.tables.dummies import without_dummies
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import rows_in_use
from geogis.tables.units import LENGTH_UNITS

_DEPTH = ("profundidad", "prof", "basement depth", "profundidad del basamento", "moho depth")
_ERROR = ("depth error", "error", "sd", "sigma", "uncertainty", "incertidumbre", "desvio")
_SHORT = ("minimum depth", "stopped short", "profundidad minima", "minima", "cota inferior")
_REACHED = ("reached basement", "basement reached", "alcanzo basamento", "llego al basamento")
_SAME_PLACE = 0.05  # of a cell
USUAL_ERROR = 0.02  # of the depth
OFF_THE_MAP = Text("they are off the raster's values", "caen fuera de los valores del ráster")


@dataclass(frozen=True)
class Wells:
    """One entry for each row of the layer."""

    x: Floats  # In the raster's CRS.
    y: Floats
    depth: Floats  # Below sea level.
    sd: Floats
    short: Bools  # It stopped above the interface.
    used: Bools
    original: Ints  # The row that this one repeats, or its own.

    @property
    def distinct(self) -> Bools:
        return self.used & (self.original == np.arange(len(self.used)))


def on_raster(
    layer: gpd.GeoDataFrame, grid: Grid, x: Floats, y: Floats, operation: OperationLike | None
) -> tuple[Floats, Floats]:
    """Coordinates of a layer, in the raster's CRS."""
    assert grid.crs is not None
    if operation is None and may_be_same(crs_of(layer), grid.crs):
        return x, y
    return choose_operation(crs_of(layer), grid.crs, x, y, operation).forward(x, y)


def well_depths(wells: gpd.GeoDataFrame, depth: str | None) -> tuple[str, Floats, Bools]:
    """The column of depths, its values in metres, and the wells that stopped short."""
    column = require_column(wells, "depth", depth, aliases=_DEPTH, option="well_depth")
    short = np.zeros(len(wells), bool)
    if wells[column].dtype.kind == "O":
        # ">1200" is how logs write a well that did not get there.
        text = wells[column].astype(object).map(lambda cell: str(cell).strip())
        short = np.array(text.str.match("[>≥]"), bool)
        bare = text.str.lstrip(">≥= ").str.replace(r",(?=\d{1,2}$)", ".", regex=True)
        wells = wells.assign(**{column: wells[column].astype(object).where(~short, bare)})
    if found := find_column(wells, "lower_bound", aliases=_SHORT):
        short |= flags(wells, found)
    if found := find_column(wells, "reached", aliases=_REACHED):
        short |= ~flags(wells, found) & wells[found].notna().to_numpy()
    values = without_dummies(wells, column, measured(wells, column, LENGTH_UNITS))
    return column, values, short


def read_wells(
    wells: gpd.GeoDataFrame,
    depth: str | None,
    ground: Grid,
    from_ground: bool,
    operation: OperationLike | None,
) -> Wells:
    """``ground`` holds heights wherever the anomaly has values."""
    _, values, short = well_depths(wells, depth)
    x, y = on_raster(wells, ground, *point_xy(wells), operation)
    height = ground.sample(x, y)
    warn_unusable(wells, np.isnan(height) & np.isfinite(values), str(OFF_THE_MAP))
    used = rows_in_use(wells, np.isfinite(height + values), False)
    if not used.any():
        raise InputError(
            tr(
                f"No well of {source_name(wells)} has a depth and lies on the raster. Check its "
                "CRS.",
                f"Ningún pozo de {source_name(wells)} tiene profundidad y cae sobre el ráster. "
                "Revise su SRC.",
            )
        )
    values = values - height if from_ground else values
    _check_buried(wells, used, values + height)
    sd = _errors(wells, values + height, used)
    original = _originals(np.column_stack([x, y]) / ground.spacing, values, sd, short, used)
    if (again := original != np.arange(len(wells))).any():
        rows = name_rows(wells, again)
        note(
            tr(
                f"These wells repeat the place and the depth of others, and count once: {rows}.",
                "Estos pozos repiten el lugar y la profundidad de otros, y cuentan una vez: "
                f"{rows}.",
            )
        )
    return Wells(x, y, values, sd, short, used, original)


def _originals(cells: Floats, depth: Floats, sd: Floats, short: Bools, used: Bools) -> Ints:
    """A well that is listed twice would predict itself when it is left out. The surer one stays."""
    original, rows = np.arange(len(used)), np.flatnonzero(used)
    rows = rows[np.argsort(sd[rows], kind="stable")]
    pairs = KDTree(cells[rows]).query_pairs(_SAME_PLACE, output_type="ndarray")
    for one, other in rows[pairs[np.lexsort(pairs.T[::-1])]]:
        alike = abs(depth[one] - depth[other]) <= np.hypot(sd[one], sd[other])
        if alike and short[one] == short[other] and original[one] == one:
            original[other] = one
    return original


def _check_buried(wells: gpd.GeoDataFrame, used: Bools, buried: Floats) -> None:
    # A DEM may miss a well's mouth by some tens of metres.
    if (above := used & (buried < -50)).any():
        rows = name_rows(wells, above, (-buried).round())
        raise InputError(
            tr(
                f"These wells of {source_name(wells)} end so many metres above the ground: {rows}. "
                "Depths count downward from sea level. If the ground is higher, give --dem.",
                f"Estos pozos de {source_name(wells)} terminan tantos metros sobre el terreno: "
                f"{rows}. Las profundidades se cuentan hacia abajo desde el nivel del mar. Si el "
                "terreno está más alto, indique --dem.",
            )
        )


def _errors(wells: gpd.GeoDataFrame, buried: Floats, used: Bools) -> Floats:
    sd = np.full(len(wells), np.nan)
    if column := find_column(wells, "depth_sd") or find_column(wells, "depth_sd", aliases=_ERROR):
        sd = measured(wells, column, LENGTH_UNITS, blank_ok=True)
        if (negative := used & (sd < 0)).any():
            rows = name_rows(wells, negative, sd)
            raise InputError(
                tr(
                    f"'{column}' is a standard deviation, and cannot be negative: {rows}.",
                    f"'{column}' es un desvío estándar, y no puede ser negativo: {rows}.",
                )
            )
    if count := int((used & np.isnan(sd)).sum()):
        note(
            tr(
                f"{count} wells have no depth_sd, and get {USUAL_ERROR:.0%} of their depth.",
                f"{count} pozos no tienen depth_sd, y reciben el {USUAL_ERROR:.0%} de su "
                "profundidad.",
            )
        )
    return np.where(np.isnan(sd), USUAL_ERROR * np.abs(buried), sd)
