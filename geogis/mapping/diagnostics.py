"""Warn of a map that is smooth and wrong: two levels in one file, or a grid of noise."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geogis.core.arrays import Floats, Ints
from geogis.core.errors import InputError
from geogis.core.figures import to_scale, with_error
from geogis.core.language import tr
from geogis.core.messages import silenced, warn
from geogis.mapping.merging import survey_names, survey_offsets
from geogis.mapping.screening import last_digit
from geogis.spatial.grid import Grid
from geogis.spatial.points import point_xy
from geogis.tables.headers import matches
from geogis.tables.rows import name_rows
from geogis.tables.selection import verdicts

_PAIRS, _FEWEST_AT_STEP, _MOST_SURVEYS = 8, 5, 12
_STEP = 8.0  # times the usual difference between neighbours
_SURVEY_NAMES = ("campaign", "campaña", "relevamiento", "levantamiento", "survey id", "survey name")


def question_levels(stations: gpd.GeoDataFrame, values: Floats, unit: str) -> None:
    """Warn where the stations seem to be surveys on different levels."""
    x, y = point_xy(stations)
    rows = np.flatnonzero(np.isfinite(x + y + values) & ~verdicts(stations)[1])
    if len(rows) < 3 * _FEWEST_AT_STEP:
        return
    if found := _step(np.column_stack([x, y])[rows], values[rows]):
        size, high, low = found
        _warn_of_step(stations, f"{to_scale(size)} {unit}".strip(), rows[high], rows[low])
    else:
        _question_named_surveys(stations, values, unit)


def _step(spots: Floats, values: Floats) -> tuple[float, Ints, Ints] | None:
    """A jump of one size between many neighbours, and the stations above and below it.

    Geology gives differences of every size, and a slope makes one station both high and low.
    """
    near = KDTree(spots).query(spots, _PAIRS + 1)[1]
    one, other = np.repeat(np.arange(len(spots)), _PAIRS + 1), near.ravel()
    one, other = one[one != other], other[one != other]
    run, rise = spots[other] - spots[one], values[other] - values[one]
    calm = np.abs(rise) <= np.quantile(np.abs(rise), 0.75)
    for _ in range(3):
        rest = rise - run @ np.linalg.lstsq(run[calm], rise[calm], rcond=1e-9)[0]
        calm = np.abs(rest) <= np.quantile(np.abs(rest), 0.4)
    size = np.abs(rest)
    # A low quantile, since half the pairs of two interleaved surveys cross the step.
    least = max(_STEP * 2 * float(np.quantile(size, 0.25)), 5 * last_digit(values), 0.02)
    if not (large := size[size > least]).size:
        return None
    for step in np.quantile(large, (0.5, 0.9, 0.99)):
        at_step = (np.abs(size - step) < 0.2 * step) & (size > least)
        between = (size > 0.4 * step) & (size <= 0.8 * step)
        high, low = (np.where(side, other, one)[at_step] for side in (rest > 0, rest < 0))
        highs, lows = np.unique(high), np.unique(low)
        fewest = min(len(highs), len(lows))
        if (
            fewest >= _FEWEST_AT_STEP
            and between.sum() < 0.15 * at_step.sum()
            and len(np.intersect1d(highs, lows)) < 0.3 * fewest
        ):
            return float(np.median(size[at_step])), high, low
    return None


def _warn_of_step(stations: gpd.GeoDataFrame, size: str, high: Ints, low: Ints) -> None:
    upper, lower = (
        name_rows(stations, np.isin(np.arange(len(stations)), np.unique(rows)[:3]))
        for rows in (high, low)
    )
    way_out = tr(
        "Add a column that names each station's survey, and give it with --survey.",
        "Agregue una columna con el relevamiento de cada estación, e indíquela con --survey.",
    )
    for column in stations.columns.drop(stations.active_geometry_name):
        codes, names = pd.factorize(stations[column].astype(object), use_na_sentinel=False)
        # Figures that step with the anomaly are no names, but a year or a number may be.
        is_name = stations[column].dtype.kind in "Oiu" and not str(column).startswith("screen_")
        if is_name and len(names) <= _MOST_SURVEYS and (codes[high] != codes[low]).mean() > 0.9:
            upper, lower = (
                f"{column} = {names[np.bincount(codes[rows]).argmax()]}" for rows in (high, low)
            )
            way_out = tr(
                f"Give --survey with the column '{column}', which tells them apart.",
                f"Use --survey con la columna '{column}', que los distingue.",
            )
            break
    warn(
        tr(
            f"The stations seem to be on two levels, {size} apart: high at {upper}; low at "
            f"{lower}. Surveys with different bases do that, and the map then shows a false step. "
            f"{way_out}",
            f"Las estaciones parecen estar en dos niveles, separados {size}: alto en {upper}; bajo "
            f"en {lower}. Eso ocurre con relevamientos de distinta base, y el mapa muestra "
            f"entonces un escalón falso. {way_out}",
        )
    )


def _question_named_surveys(stations: gpd.GeoDataFrame, values: Floats, unit: str) -> None:
    """A column that names the surveys shows offsets that are too small to stand out as a step."""
    for column in matches(stations.columns, "survey", _SURVEY_NAMES)[:1]:
        if not 2 <= stations[column].nunique() <= _MOST_SURVEYS:
            return
        try:
            with silenced():
                table, _, reference = survey_offsets(
                    stations, values, survey_names(stations, column), None, unit
                )
        except InputError:
            return  # Nobody asked for this column to be used.
        clear = table[table["offset"].abs() > np.maximum(5 * table["offset_sd"], 0.005)]
        for row in clear.to_dict("records")[:1]:
            size = f"{with_error(abs(row['offset']), row['offset_sd'])} {unit}".strip()
            warn(
                tr(
                    f"The stations seem to be on two levels: by the column '{column}', "
                    f"'{row['survey']}' and '{reference}' differ by {size} where they overlap. "
                    "Give that column with --survey.",
                    f"Las estaciones parecen estar en dos niveles: según la columna '{column}', "
                    f"'{row['survey']}' y '{reference}' difieren en {size} donde se superponen. "
                    "Indique esa columna con --survey.",
                )
            )


def question_grid(grid: Grid, values: Floats, suspect_share: float) -> None:
    """``values`` are those of the stations that were gridded."""
    error, spread = grid.metadata.get("cross_validation_rms") or 0.0, float(np.std(values))
    low, high, unit = values.min(), values.max(), grid.unit
    causes = tr(
        "Look for blunders, wrong heights or units, and surveys on different levels (--survey).",
        "Busque errores groseros, cotas o unidades equivocadas, y relevamientos de distinto nivel "
        "(--survey).",
    )
    if len(values) >= 30 and (error > 0.75 * spread > 1e-6 or (unit == "mGal" and error > 25)):
        size, whole = (f"{figure:.3g} {unit}".strip() for figure in (error, spread))
        warn(
            tr(
                f"The map misses held-out stations by {size} rms, and the stations vary by {whole} "
                f"in all. Much of what it shows is noise, or too small for this spacing. {causes}",
                f"El mapa erra en {size} rms en las estaciones apartadas, que varían {whole} en "
                "total. Mucho de lo que muestra es ruido, o muy pequeño para este espaciado. "
                f"{causes}",
            )
        )
    beyond = max(low - np.nanmin(grid.values), np.nanmax(grid.values) - high)
    if beyond > 0.5 * (high - low) + 1e-6 and len(values) >= 30:
        size = f"{beyond:.3g} {unit}".strip()
        warn(
            tr(
                f"The map goes {size} beyond the range of its stations, so its extremes are not "
                "measured. Give a --blank-distance, or another --method.",
                f"El mapa excede en {size} el rango de sus estaciones, así que sus extremos no "
                "están medidos. Indique una --blank-distance, u otro --method.",
            )
        )
    if suspect_share > 0.1 and len(values) >= 30:
        warn(
            tr(
                f"{suspect_share:.0%} of the stations are suspect, which is too many for chance. "
                f"{causes}",
                f"El {suspect_share:.0%} de las estaciones es dudoso, demasiado para ser azar. "
                f"{causes}",
            )
        )
