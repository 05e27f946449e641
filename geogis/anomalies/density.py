"""The density of the topography, from how gravity follows it (Nettleton; Parasnis)."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from geogis.anomalies.formulas import STANDARDS, cap
from geogis.anomalies.options import CRUST_DENSITY, PATCH_SIZE, STANDARD, TREND_DEGREE, StandardName
from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_choice
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.core.summary import Summarised
from geogis.spatial.local_plane import metric_xy
from geogis.tables.columns import (
    converted,
    find_column,
    measured,
    numbers,
    require_column,
    with_columns,
)
from geogis.tables.heights import require_heights
from geogis.tables.rows import name_rows, source_name
from geogis.tables.selection import rows_in_use
from geogis.tables.units import GRAVITY_UNITS, density_in_si

_SAMPLES, _SAMPLE_SIZE = 8, 50  # neighbourhoods that are fitted, and their least stations
_DEPTHS = np.geomspace(0.03, 3, 12)  # in widths of such a neighbourhood
_NOISES = np.geomspace(1e-7, 1e3, 41)  # variances, against that of the geology
_RUN, _LARGEST = 400, 4000  # stations whose covariances are summed together

# A term that a patch fixes this much worse than its best is left out, as across a straight road.
_UNRESOLVED = 1e-3

_AREAS = 12  # of the jackknife
_OUTLIER = 6.0  # robust standard deviations
_LEAST_OUTLIER = 0.3  # mGal
_LEAST_RELIEF = 0.5  # m, rms about the trend
_USUAL_ROCKS = (1500.0, 3300.0)
_LOOSE = 200.0  # kg/m³


@dataclass(frozen=True)
class AnomalyCovariance:
    """The field of random point masses ``depth / 2`` down, plus independent noise."""

    depth: float
    variance: float
    noise: float

    def variance_of_sum(self, weights: Floats, places: Floats, patch: Ints) -> float:
        """Of the stations' anomalies, weighted. Patches far apart count as independent.

        Correlation is left out in a patch of thousands of stations, where it would take too long.
        """
        total = self.noise * float(weights @ weights)
        sizes = np.bincount(patch)
        for members in members_of(((np.cumsum(sizes) - sizes) // _RUN)[patch]):
            if len(members) <= _LARGEST:
                own = weights[members]
                total += self.variance * float(
                    own @ _correlation(places[members], self.depth) @ own
                )
        return total


def _correlation(places: Floats, depth: float) -> Floats:
    return np.asarray((1 + cdist(places, places, "sqeuclidean") / depth**2) ** -1.5)


def fit_covariance(places: Floats, rock: Floats, anomaly: Floats) -> AnomalyCovariance:
    """By restricted maximum likelihood, which allows for what a density and a plane absorb."""
    groups = members_of(neighbourhoods(places, _SAMPLE_SIZE))
    groups = groups[:: -(-len(groups) // _SAMPLES)]
    width = float(np.median([np.ptp(places[group], axis=0).max() for group in groups])) or 1.0
    contrasts = []
    for group in groups:
        absorbed = np.column_stack([rock[group], places[group] / width])
        absorbed -= absorbed.mean(axis=0)
        contrasts.append(null_space(np.vstack([np.ones(len(group)), absorbed.T])))
    fits = []
    for depth in width * _DEPTHS:
        spectra = []
        for group, contrast in zip(groups, contrasts, strict=True):
            powers, modes = np.linalg.eigh(
                contrast.T @ _correlation(places[group], depth) @ contrast
            )
            spectra.append([np.maximum(powers, 0), (anomaly[group] @ contrast @ modes) ** 2])
        expected, found = np.concatenate(spectra, axis=1)
        expected = expected + _NOISES[:, None]
        variances = np.mean(found / expected, axis=1) + 1e-30
        costs = np.log(variances) + np.log(expected).mean(axis=1)
        best = int(np.argmin(costs))
        fits.append(
            (
                costs[best],
                AnomalyCovariance(depth, variances[best], variances[best] * _NOISES[best]),
            )
        )
    return min(fits, key=lambda fit: fit[0])[1]


def neighbourhoods(places: Floats, size: int) -> Ints:
    """Number compact groups of at least ``size`` points, by cutting across the longer side."""
    group, count = np.zeros(len(places), np.int64), 0
    waiting = [np.arange(len(places))]
    while waiting:
        members = waiting.pop()
        if (parts := len(members) // size) < 2:
            group[members], count = count, count + 1
            continue
        along = places[members, np.argmax(np.ptp(places[members], axis=0))]
        ordered = members[np.argsort(along, kind="stable")]
        waiting += np.split(ordered, [len(members) * (parts // 2) // parts])
    return group


def members_of(group: Ints) -> list[Ints]:
    """The positions of each group's members."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1)


def remove_trends(places: Floats, values: Floats, patch: Ints, degree: int) -> Floats:
    """Each column of ``values`` less its polynomial in each patch. NaN where the patch is -1."""
    local = np.full(values.shape, np.nan)
    for members in members_of(patch):
        if patch[members[0]] >= 0:
            centred = places[members] - places[members].mean(axis=0)
            x, y = (centred / (np.abs(centred).max() or 1)).T
            powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
            design = np.column_stack([x**i * y**j for i, j in powers])
            level = values[members] - values[members].mean(axis=0)
            local[members] = level - design @ np.linalg.lstsq(design, level, _UNRESOLVED)[0]
    return local


@dataclass(frozen=True, repr=False)
class DensityEstimate(Summarised):
    """Two estimates of the reduction density, from :func:`estimate_density`.

    Attributes
    ----------
    parasnis : float
        The density by Parasnis's method, in kg/m³.
    parasnis_sd : float
        Its standard error, in kg/m³.
    nettleton : float
        The density by Nettleton's method, in kg/m³.
    nettleton_sd : float
        Its standard error, in kg/m³.
    relief : float
        The rms of ``local_height``, in metres.
    misfit : float
        The rms of the stations about Parasnis's line, in mGal.
    stations : GeoDataFrame
        All rows, with ``density_used``, which marks those that took part. The columns
        ``local_height`` (m), ``local_free_air`` (mGal) and ``local_rock`` (mGal per 1000 kg/m³)
        each have their local trend removed.
    """

    parasnis: float
    parasnis_sd: float
    nettleton: float
    nettleton_sd: float
    relief: float
    misfit: float
    stations: gpd.GeoDataFrame


def estimate_density(
    stations: gpd.GeoDataFrame,
    *,
    free_air: str | None = None,
    height: str | None = None,
    terrain: str | None = None,
    terrain_density: float | None = None,
    standard: StandardName = STANDARD,
    degree: int = TREND_DEGREE,
    patch_size: int = PATCH_SIZE,
    keep_suspects: bool = False,
) -> DensityEstimate:
    """Estimate the density of the topography from gravity and heights.

    Stations that are marked ``suspect`` are left out, and so are gross outliers.

    Parameters
    ----------
    stations : GeoDataFrame
        Points with a height and a free-air anomaly, as :func:`compute_anomalies` gives them.
    free_air : str or None
        The column of free-air anomalies in mGal, if its name is not a usual one.
    height : str or None
        The column of heights, if its name is not a usual one.
    terrain : str or None
        The column of terrain corrections in mGal, if its name is not a usual one. The stations need
        not have one.
    terrain_density : float or None
        The density of the terrain correction, in kg/m³. By default it is the column
        ``terrain_density``, or else 2670.
    standard : str
        The standard of the anomalies, as in :func:`compute_anomalies`. Where there is no terrain
        correction, it says whether the rock is a cap or a slab.
    degree : int
        The degree of the regional trend: 0, 1 or 2.
    patch_size : int
        Each patch of at least this many neighbouring stations has its own trend. With 0, one trend
        serves the whole survey.
    keep_suspects : bool
        Also use the rows whose ``suspect`` column is true.

    Returns
    -------
    estimate : DensityEstimate
        The two densities and their standard errors, in kg/m³.

    Notes
    -----
    Parasnis's density is the slope of the free-air anomaly against the attraction of the topography
    per unit density. Nettleton's density leaves the Bouguer anomaly uncorrelated with height. Both
    are found after a regional trend is removed. The errors allow for neighbouring stations that err
    together, as they do over the same geology.

    Examples
    --------
    These simulated stations stand on slabs of 2400 kg/m³.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> random = np.random.default_rng(0)
    >>> x, y, height = random.uniform(0, [[5000], [5000], [400]], (3, 60))
    >>> table = pd.DataFrame({"easting": x, "northing": y, "height": height})
    >>> table["free_air"] = 4.1936e-5 * 2400 * height + random.normal(0, 0.02, 60)
    >>> stations = geogis.read_stations(table, "local")
    >>> estimate = geogis.estimate_density(stations, standard="grs67")
    >>> round(estimate.parasnis, -1), round(estimate.nettleton, -1)
    (2400.0, 2400.0)
    """
    check_choice("standard", standard, STANDARDS)
    check_choice("degree", degree, (0, 1, 2))
    x, y, _ = metric_xy(stations)
    column = require_column(stations, "free_air", free_air)
    anomaly = measured(stations, column, GRAVITY_UNITS)
    heights = require_heights(stations, height).on_land()
    rock = _unit_rock(stations, heights, terrain, terrain_density, standard)
    values, places = np.column_stack([heights, rock, anomaly]), np.column_stack([x, y])
    chosen = rows_in_use(stations, np.isfinite(values.sum(axis=1) + x), keep_suspects)
    terms = (degree + 1) * (degree + 2) // 2
    _check_counts(stations, int(chosen.sum()), patch_size, terms)

    patch = np.full(len(x), -1)
    patch[chosen] = neighbourhoods(places[chosen], patch_size or len(x))
    local, kept = _without_outliers(places, values, patch, degree)
    if (outliers := chosen & ~kept).any():
        rows = name_rows(stations, outliers)
        note(
            tr(
                f"{outliers.sum()} stations are far off the line, and are left out: {rows}.",
                f"{outliers.sum()} estaciones quedan muy lejos de la recta, y se omiten: {rows}.",
            )
        )
    covariance = fit_covariance(places[kept], rock[kept], anomaly[kept])
    relief, rock, anomaly = local[kept].T
    freedom = max(1, int(kept.sum()) - terms * (int(patch.max()) + 1) - 1)
    parasnis, nettleton = (
        _slope(by, local[kept], places[kept], patch[kept], covariance) for by in (rock, relief)
    )
    _judge(*parasnis)
    added = {"local_height": local[:, 0], "local_rock": local[:, 1], "local_free_air": local[:, 2]}
    return DensityEstimate(
        *parasnis,
        *nettleton,
        relief=float(np.sqrt(np.mean(relief**2))),
        misfit=float(np.sqrt(np.sum((anomaly - parasnis[0] / 1000 * rock) ** 2) / freedom)),
        stations=with_columns(stations, {"density_used": kept, **added}),
    )


def _unit_rock(
    stations: gpd.GeoDataFrame,
    heights: Floats,
    terrain: str | None,
    terrain_density: float | None,
    standard: str,
) -> Floats:
    """The attraction of the topography at 1000 kg/m³."""
    column = find_column(stations, "terrain", converted(stations, "terrain", terrain))
    if column is None or (terrain is None and stations[column].dtype.kind not in "fi"):
        note(
            tr(
                "There is no terrain correction. In rugged ground that biases the density.",
                "No hay corrección topográfica. En terreno quebrado, eso sesga la densidad.",
            )
        )
        return STANDARDS[standard].rock(heights, 1000.0)
    density: Floats | float
    if terrain_density is None and "terrain_density" in stations:
        density = numbers(stations, "terrain_density", blank_ok=True)
    else:
        density = CRUST_DENSITY if terrain_density is None else terrain_density
        density = density_in_si(density, "terrain_density")
    return cap(heights, 1000.0) - measured(stations, column, GRAVITY_UNITS) * 1000 / density


def _check_counts(stations: gpd.GeoDataFrame, count: int, patch_size: int, terms: int) -> None:
    least, name = terms + 4, source_name(stations)
    if count < least:
        raise InputError(
            tr(
                f"{name} has {count} usable stations, and this --degree needs {least}.",
                f"{name} tiene {count} estaciones utilizables, y este --degree necesita {least}.",
            )
        )
    if patch_size != 0 and not patch_size >= least:
        raise InputError(
            tr(
                f"--patch-size must be 0, or at least {least} stations, not {patch_size}.",
                f"--patch-size debe ser 0, o de al menos {least} estaciones, no {patch_size}.",
            )
        )


def _without_outliers(
    places: Floats, values: Floats, patch: Ints, degree: int
) -> tuple[Floats, Bools]:
    """The values about their trends, and the stations kept.

    A blunder pulls its patch's trend, so each round drops only the worst of each patch.
    """
    patch = patch.copy()
    for rounds_left in range(4, -1, -1):
        local, kept = remove_trends(places, values, patch, degree), patch >= 0
        _check_relief(local[kept, 0])
        rock, anomaly = local[kept, 1], local[kept, 2]
        misfit = np.abs(local[:, 2] - (rock @ anomaly) / (rock @ rock) * local[:, 1])
        # The scatter of a few stations says little, and that of a whole survey varies by area.
        overall = np.median(misfit[kept])
        worst = []
        for members in members_of(patch):
            scatter = 1.4826 * max(overall, np.median(misfit[members]))
            if misfit[members].max() > max(_OUTLIER * scatter, _LEAST_OUTLIER):
                worst.append(members[np.argmax(misfit[members])])
        if not worst or not rounds_left:
            break
        patch[worst] = -1
    return local, kept


def _check_relief(relief: Floats) -> None:
    if (size := float(np.sqrt(np.mean(relief**2)))) < _LEAST_RELIEF:
        raise InputError(
            tr(
                f"The heights depart only {size:.2f} m from their trend, too little to show a "
                "density. It takes stations across a hill or a valley.",
                f"Las cotas se apartan solo {size:.2f} m de su tendencia, muy poco para revelar "
                "una densidad. Se necesitan estaciones a través de un cerro o un valle.",
            )
        )


def _slope(
    against: Floats, local: Floats, places: Floats, patch: Ints, covariance: AnomalyCovariance
) -> tuple[float, float]:
    """The density that leaves the anomaly uncorrelated with ``against``, and its error.

    The model of the geology alone would miss that its roughness varies by area. The jackknife
    alone would miss what the whole survey has in common.
    """
    area = neighbourhoods(places, max(1, len(places) // _AREAS))
    bottom, top = (np.bincount(area, against * column) for column in local.T[1:])
    without = (top.sum() - top) / (bottom.sum() - bottom)
    modelled = covariance.variance_of_sum(against / bottom.sum(), places, patch)
    variance = max(modelled, (len(without) - 1) * float(np.var(without)))
    return float(1000 * top.sum() / bottom.sum()), float(1000 * np.sqrt(variance))


def _judge(density: float, error: float) -> None:
    found = f"{density:.0f} ± {error:.0f} kg/m³"
    if error > _LOOSE:
        warn(
            tr(
                f"The data hardly fix the density ({found}): the relief is small for the geology "
                "and the errors in them. Rock samples would do better.",
                f"Los datos apenas determinan la densidad ({found}): el relieve es poco frente a "
                "la geología y los errores. Serían mejores las muestras de roca.",
            )
        )
    elif not _USUAL_ROCKS[0] < density < _USUAL_ROCKS[1]:
        warn(
            tr(
                f"{found} is no usual rock. The geology or an isostatic root may follow the "
                "relief: try a smaller --patch-size, and check the units.",
                f"{found} no es una roca habitual. La geología o una raíz isostática pueden "
                "acompañar al relieve: pruebe un --patch-size menor, y revise las unidades.",
            )
        )
