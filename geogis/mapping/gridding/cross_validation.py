"""Compare the gridding methods on stations that they have not seen."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import Floats, Ints, rms
from geogis.core.checks import check_positive
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.core.parallel import connected
from geogis.core.summary import Summarised
from geogis.mapping.gridding.coverage import survey_coverage
from geogis.mapping.gridding.grid import automatic_spacing
from geogis.mapping.gridding.methods import (
    FOLDS,
    METHODS,
    Settings,
    held_out,
    set_up,
    split_stations,
)
from geogis.mapping.gridding.samples import error_column, merged
from geogis.spatial.nodes import nodes_around
from geogis.tables.columns import named_column, with_columns
from geogis.tables.rows import name_rows, source_name

_MOST_HELD_OUT = 30_000


@dataclass(frozen=True, repr=False)
class CrossValidation(Summarised):
    """The errors of each gridding method, from :func:`cross_validate`.

    An error is the prediction less the station's value.

    Attributes
    ----------
    scores : DataFrame
        One row for each ``method``, with the best first. All are scored on the same number of
        ``stations``. The columns ``rms``, ``mean``, ``median_absolute`` and ``largest_absolute``
        describe the errors. For kriging, ``within_two_sd`` is the share that is within two standard
        errors.
    stations : GeoDataFrame
        All rows, with ``kriging_error``, ``minimum_curvature_error``, ``laporte_error`` and
        ``kriging_sd``. These are empty where a station was not tried.
    unit : str
        The unit of the errors.
    """

    scores: pd.DataFrame
    stations: gpd.GeoDataFrame
    unit: str

    @property
    def best(self) -> str:
        """The name of the method with the smallest rms error."""
        return str(self.scores["method"].iloc[0])


def cross_validate(
    stations: gpd.GeoDataFrame,
    value: str,
    *,
    group: str | None = None,
    spacing: float | None = None,
    radius: float | None = None,
    smoothing: float | None = None,
    tension: float | None = None,
    value_sd: str | None = None,
    keep_suspects: bool = False,
    unit: str | None = None,
    scheduler: Any = None,
) -> CrossValidation:
    """Compare the gridding methods by predicting stations that are left out.

    A tenth of the stations is left out at a time. Repeated stations are merged first, so that none
    predicts itself. In a larger survey, about 30,000 stations are tried. Each option of
    :func:`grid_stations` applies to its own method.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a CRS and the column to grid.
    value : str
        The name of that column.
    group : str or None
        A column, such as the name of the survey line. Stations that share its value are left out
        together.
    spacing : float or None
        The distance between nodes, in metres. By default it is about half the distance between
        stations.
    radius : float or None
        La Porte's radius R, in metres. By default it adapts, to take in about 32 stations.
    smoothing : float or None
        La Porte's distance u, in metres. At zero the surface passes through the stations.
    tension : float or None
        The tension of minimum curvature, from 0 (a stiff plate, the default) to 1 (a membrane).
    value_sd : str or None
        For kriging, the column of the values' standard deviations, in their unit. By default it is
        ``<value>_sd``, if there is one.
    keep_suspects : bool
        Also use the rows whose ``suspect`` column is true.
    unit : str or None
        The unit of the values, where the column's name does not tell it.
    scheduler : str, dask Client or None
        The address of a Dask scheduler, or a client, to run on a cluster. By default this
        computer's cores are used.

    Returns
    -------
    result : CrossValidation
        The scores of each method and the error at each station, in the column's unit.

    Examples
    --------
    These stations lie on a plane. The best method misses them only by their noise, 0.1 mGal.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> x, y = np.random.default_rng(0).uniform(0, 10_000, (2, 100))
    >>> table = pd.DataFrame({"easting": x, "northing": y, "bouguer": 0.002 * x})
    >>> stations = geogis.read_stations(table, "local")
    >>> stations["bouguer"] += np.random.default_rng(1).normal(0, 0.1, 100)
    >>> result = geogis.cross_validate(stations, "bouguer", spacing=500)
    >>> print(f"{result.scores['rms'].min():.1f} {result.unit}")
    0.1 mGal
    """
    settings = Settings(radius, smoothing, tension)
    check_positive(spacing=spacing)
    sd = error_column(stations, value, value_sd)
    points, point_of_row = merged(stations, value, keep_suspects, sd, unit)
    if len(points.x) < FOLDS:
        raise InputError(
            tr(
                f"Cross-validation needs {FOLDS} stations, and {source_name(stations)} has "
                f"{len(points.x)}.",
                f"La validación cruzada necesita {FOLDS} estaciones, y {source_name(stations)} "
                f"tiene {len(points.x)}.",
            )
        )
    groups = None if group is None else _groups(stations, group, point_of_row)
    split = split_stations(points, _MOST_HELD_OUT, groups)
    coverage = survey_coverage(points.x, points.y)
    nodes = nodes_around(points.x, points.y, spacing or automatic_spacing(points, coverage))
    with connected(scheduler) as client:
        trials = {m: set_up(m, settings, points, coverage, nodes).trial for m in METHODS}
        found = {method: held_out(points, fit, split, client) for method, fit in trials.items()}
    scores = _scores(found)
    _report(scores, points.unit)
    columns = {error_name(method): errors for method, (errors, _) in found.items()}
    columns["kriging_sd"] = found["kriging"][1]
    by_row = {name: np.append(v, np.nan)[point_of_row] for name, v in columns.items()}
    return CrossValidation(scores, with_columns(stations, by_row), points.unit)


def error_name(method: str) -> str:
    return f"{method.replace('-', '_')}_error"


def _groups(stations: gpd.GeoDataFrame, group: str, point_of_row: Ints) -> Ints:
    """A number for each point's group. Where lines cross, the station goes with one of them."""
    column, used = named_column(stations, group, "group"), point_of_row >= 0
    if (blank := used & stations[column].isna().to_numpy()).any():
        rows = name_rows(stations, blank)
        raise InputError(
            tr(
                f"'{column}' (--group) is empty in: {rows}. Give every station a group.",
                f"'{column}' (--group) está vacía en: {rows}. Asigne un grupo a cada estación.",
            )
        )
    codes, names = pd.factorize(stations[column][used].astype(str), sort=True)
    if len(names) < 3:
        raise InputError(
            tr(
                f"--group needs three groups or more, and '{column}' has {len(names)}.",
                f"--group necesita tres grupos o más, y '{column}' tiene {len(names)}.",
            )
        )
    groups = np.zeros(point_of_row.max() + 1, np.int64)
    np.maximum.at(groups, point_of_row[used], codes)
    return groups


def _scores(found: dict[str, Floats]) -> pd.DataFrame:
    common = np.all([np.isfinite(errors) for errors, _ in found.values()], axis=0)
    if not common.any():
        raise InputError(
            tr(
                "No held-out station is predicted by all the methods. Widen --radius, or leave it "
                "out.",
                "Ninguna estación apartada es predicha por todos los métodos. Amplíe --radius, u "
                "omítalo.",
            )
        )
    rows = []
    for method, result in found.items():
        errors, sd = result[:, common]
        sizes = np.abs(errors)
        rows.append(
            {
                "method": method,
                "stations": len(errors),
                "rms": rms(errors),
                "mean": errors.mean(),
                "median_absolute": np.median(sizes),
                "largest_absolute": sizes.max(),
                "within_two_sd": np.mean(sizes <= 2 * sd) if np.isfinite(sd).any() else np.nan,
            }
        )
    return pd.DataFrame(rows).sort_values("rms", kind="stable", ignore_index=True)


def _report(scores: pd.DataFrame, unit: str) -> None:
    sizes = ", ".join(f"{row.method} {row.rms:.3g} {unit}".strip() for row in scores.itertuples())
    count = scores["stations"].iloc[0]
    note(
        tr(
            f"Error at {count} held-out stations, rms: {sizes}.",
            f"Error en {count} estaciones apartadas, rms: {sizes}.",
        )
    )
