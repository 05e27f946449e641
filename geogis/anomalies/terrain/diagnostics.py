"""Tell the user where the DEM falls short, or disagrees with the stations."""

import geopandas as gpd
import numpy as np

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.tables.rows import name_rows
from geogis.tables.units import LENGTH_UNITS

_OFFSET = 3.0  # m: a smaller one hardly matters
_DEM_NOISE = 8.0  # m, at one station
_LARGEST_GEOID = 110.0  # m
_BLUNDER = 25.0  # m
_ROUGH = 40.0  # m of scatter


def percentages(coverage: Floats) -> list[str]:
    """Rounded down, so that only a whole circle is 100%."""
    return [f"{share:g}%" for share in np.floor(coverage * 1000) / 10]


def report_coverage(
    stations: gpd.GeoDataFrame, coverage: Floats, radius: float, blanks: bool = False
) -> None:
    if count := int((short := coverage < 1).sum()):
        least, rows = percentages(np.nanmin(coverage, keepdims=True))[0], len(stations)
        named, km = name_rows(stations, short, percentages(coverage)), f"{radius / 1000:.4g} km"
        advice = (
            tr(
                "The DEM has blanks: if they are the sea, give --blank-height 0. Otherwise add",
                "El MDE tiene blancos: si son el mar, use --blank-height 0. Si no, agregue",
            )
            if blanks
            else tr("Add", "Agregue")
        )
        warn(
            tr(
                f"The DEM covers only part of the {km} circle for {count} of {rows} stations, "
                f"down to {least} (column terrain_coverage): {named}. The rest of the circle adds "
                f"nothing. {advice} a wider DEM with another --dem, or give a smaller radius.",
                f"El MDE cubre solo parte del círculo de {km} en {count} de {rows} estaciones, "
                f"hasta un {least} (columna terrain_coverage): {named}. El resto del círculo no "
                f"aporta. {advice} un MDE más amplio con otro --dem, o indique un radio menor.",
            )
        )


def report_mismatch(
    stations: gpd.GeoDataFrame, heights: Floats, mismatch: Floats, cells: Floats
) -> None:
    if (void := np.isnan(mismatch) & np.isfinite(cells)).any():
        rows = name_rows(stations, void)
        warn(
            tr(
                f"{void.sum()} stations are in a void of the DEM, so their nearest ground is "
                f"missing: {rows}. Fill the voids with a second --dem.",
                f"{void.sum()} estaciones caen en un hueco del MDE, así que falta su terreno más "
                f"cercano: {rows}. Rellene los huecos con un segundo --dem.",
            )
        )
    known = np.isfinite(mismatch)
    if not known.any():
        return
    offset = float(np.median(mismatch[known]))
    scatter = 1.4826 * float(np.median(np.abs(mismatch[known] - offset)))
    note(
        tr(
            f"Station height minus DEM (column dem_mismatch): median {offset:z.1f} m, scatter "
            f"{scatter:.1f} m.",
            f"Cota de la estación menos MDE (columna dem_mismatch): mediana {offset:z.1f} m, "
            f"dispersión {scatter:.1f} m.",
        )
    )
    if cause := _cause(heights[known], mismatch[known], offset, scatter):
        warn(cause)
        return
    # A coarse cell may well miss the ground by a fair part of its own width.
    limit = np.maximum(max(_BLUNDER, 6 * scatter), cells / 5)
    if (far := np.abs(mismatch - (offset if known.sum() > 2 else 0)) > limit).any():
        rows = name_rows(stations, far, [f"{value:+.0f} m" for value in mismatch])
        warn(
            tr(
                f"{far.sum()} stations are far above or below the DEM: {rows}. Check their "
                "height and position.",
                f"{far.sum()} estaciones están muy por encima o por debajo del MDE: {rows}. Revise "
                "su cota y su posición.",
            )
        )


def _cause(heights: Floats, mismatch: Floats, offset: float, scatter: float) -> str | None:
    """What would explain a mismatch that all the stations share."""
    ground, foot = heights - mismatch, LENGTH_UNITS["ft"]
    if abs(offset) > _BLUNDER:
        for option, left in (
            ("--height-unit", heights * foot - ground),
            ("--dem-unit", heights - ground * foot),
        ):
            if np.median(np.abs(left)) < abs(offset) / 20:
                return tr(
                    f"The stations are {offset:+.0f} m from the DEM, as if one of them were in "
                    f"feet. If so, the corrections are wrong: give {option} ft.",
                    f"Las estaciones están a {offset:+.0f} m del MDE, como si uno de los dos "
                    f"estuviera en pies. Si es así, las correcciones están mal: use {option} ft.",
                )
    if abs(offset) > _LARGEST_GEOID:
        return tr(
            f"The stations are {offset:+.0f} m from the DEM in the median, so the corrections are "
            "doubtful. Check the height column, the CRS and the DEM.",
            f"Las estaciones están a {offset:+.0f} m del MDE en la mediana, así que las "
            "correcciones son dudosas. Revise la columna de cotas, el SRC y el MDE.",
        )
    if scatter > _ROUGH:
        return tr(
            f"The DEM misses the stations' heights by some {scatter:.0f} m, so it shows their "
            "nearest ground poorly. Add a finer one with another --dem, or check the CRS.",
            f"El MDE difiere de las cotas de las estaciones en unos {scatter:.0f} m, así que "
            "representa mal su terreno cercano. Agregue uno más fino con otro --dem, o revise el "
            "SRC.",
        )
    if abs(offset) > max(_OFFSET, scatter, _DEM_NOISE / np.sqrt(len(heights))):
        return tr(
            f"The stations have a constant offset of {offset:+.1f} m from the DEM. Their heights, "
            "or the DEM's, may be ellipsoidal: convert the stations' with --geoid.",
            f"Las estaciones tienen una diferencia constante de {offset:+.1f} m con el MDE. Sus "
            "alturas, o las del MDE, pueden ser elipsoidales: convierta las suyas con --geoid.",
        )
    return None
