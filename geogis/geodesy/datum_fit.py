"""Fit a change of datum to common points."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Bools, Floats, rms
from geogis.core.checks import check_choice
from geogis.core.crs import horizontal
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import note
from geogis.core.points import make_points
from geogis.geodesy import fit_checks
from geogis.geodesy.common_points import Side, given_weights, not_excluded, pair_points, variances
from geogis.geodesy.distortion import Distortion, fit_distortion
from geogis.geodesy.heights import KINDS
from geogis.geodesy.movers import Box, to_geodetic
from geogis.geodesy.pipelines import geographic_base, is_earthly
from geogis.geodesy.point_fit import Solution, find_blunders, solve
from geogis.geodesy.shift_export import shift_pipeline, shift_wkt
from geogis.geodesy.shift_models import Model, Points, plane_model, space_model
from geogis.geodesy.shifts import CONVENTIONS, MODELS, PLANE, UNITS, DatumShift, shift_mover

_FEWEST = {"translation": 1, "similarity": 2}  # The others need three points.


@dataclass(frozen=True)
class DatumFit:
    """What :func:`fit_datum` found. :func:`transform` takes it as its ``operation``.

    Attributes
    ----------
    shift
        The parameters, with their CRSs, accuracy and area.
    parameters
        By name: ``value``, ``sd`` and ``unit``.
    correlations
        Between those parameters.
    residuals
        Per ``station``, in metres, the target less the transformed source: ``east``, ``north``,
        ``up`` and ``horizontal``; the same had the point been left out (``left_out_east``, …);
        ``outlier``; and ``used``.
    sigma
        The standard error of one coordinate of mean weight, in metres.
    redundancy
        The degrees of freedom.
    pipeline, wkt
        For PROJ: a pipeline from the source CRS to the target, easting or longitude first; and
        the parameters as a WKT2 operation.
    """

    shift: DatumShift
    parameters: pd.DataFrame
    correlations: pd.DataFrame
    residuals: gpd.GeoDataFrame
    sigma: float
    redundancy: float
    pipeline: str
    wkt: str


def fit_datum(
    source: gpd.GeoDataFrame,
    target: gpd.GeoDataFrame,
    *,
    model: str = "bursa-wolf",
    convention: str = "position-vector",
    height: str | None = None,
    target_height: str | None = None,
    height_type: str | None = None,
    sd: str | None = None,
    height_sd: str | None = None,
    weight: str | None = None,
    exclude: Collection[str] = (),
    keep_outliers: bool = False,
    distortion: bool = False,
) -> DatumFit:
    """Estimate the change from one layer's CRS to the other's, from points matched on ``station``.

    Parameters
    ----------
    model
        ``"translation"`` (3 shifts), ``"bursa-wolf"`` (7 parameters), ``"molodensky-badekas"``
        (the same about the centroid), or the plane models ``"similarity"`` and ``"affine"``.
    convention
        Of the rotations: ``"position-vector"`` or ``"coordinate-frame"``.
    height, target_height
        The column of ellipsoidal heights, and the target's if it is named otherwise. Without
        heights on both sides the fit is horizontal.
    height_type
        ``"ellipsoidal"`` uses the heights whatever their name; ``"orthometric"`` ignores them.
    sd, height_sd, weight
        Columns, in either layer, of standard errors in metres or of relative weights.
    exclude
        Stations to check the fit with, instead of making it.
    keep_outliers
        Only flag the points that fail the blunder test.
    distortion
        Add a grid for what the parameters leave over, if that has a pattern.
    """
    check_choice("model", model, MODELS)
    check_choice("convention", convention, CONVENTIONS)
    names, *sides = pair_points(source, target)
    weights = _weights((sides[0], sides[1]), sd, height_sd, weight)
    allowed = not_excluded(names, exclude) & (weights[:, 0] > 0)
    _require_points(model, int(allowed.sum()))
    if MODELS[model] == PLANE:
        ends = [Points(s.layer.crs, *s.positions(), s.geometry_z) for s in sides]
        built = plane_model(model, ends[0], ends[1], weights)
    else:
        *ends, levelled = _with_heights(sides, (height, target_height or height), height_type)
        weights[:, 2] *= levelled
        built = space_model(model, convention, ends[0], ends[1], weights)
    try:
        outliers = find_blunders(built.equations, allowed)
        used = allowed if keep_outliers else allowed & ~outliers
        solution = solve(built.equations, used)
    except np.linalg.LinAlgError:
        raise fit_checks.undetermined(model) from None
    values = built.parameters(solution.unknowns)
    residuals = _residual_layer(names, built, solution, ends[1]).assign(outlier=outliers, used=used)
    shift = DatumShift(
        model,
        {name: values[name] for name in MODELS[model]},
        convention if "rx" in values else None,
        built.source.crs,
        built.target.crs,
        bounds=_bounds(built, used),
        uses_heights="up" in residuals,
    )
    left_out = residuals["left_out_horizontal"].to_numpy()[used]
    if distortion and (found := _distortion(shift, built, used)):
        shift, left_out = replace(shift, distortion=found[0]), found[1]
    if np.isfinite(left_out).all():
        shift = replace(shift, accuracy=max(float(f"{rms(left_out):.2g}"), 0.001))
    table, correlations = _precision(built, solution)
    fit_checks.review(model, built, solution, residuals)
    pipeline = shift_pipeline(shift, source.crs, target.crs)
    statistics = solution.sigma, solution.redundancy
    return DatumFit(shift, table, correlations, residuals, *statistics, pipeline, shift_wkt(shift))


def _require_points(model: str, count: int) -> None:
    if count < (fewest := _FEWEST.get(model, 3)):
        raise InputError(
            tr(
                f"The {model} model needs at least {fewest} common points, and there are {count}. "
                "Check the station names, or choose a simpler --model.",
                f"El modelo {model} necesita al menos {fewest} puntos comunes, y hay {count}. "
                "Revise los nombres de las estaciones, o elija un --model más simple.",
            )
        )


def _weights(
    sides: tuple[Side, Side], sd: str | None, height_sd: str | None, weight: str | None
) -> Floats:
    """Points by east, north and up, with a horizontal mean of one."""
    level, upward = variances(sides, "sd", sd), variances(sides, "height_sd", height_sd)
    if level is None:
        # Errors of the heights alone say how they compare, but not with the positions.
        level = np.full(
            len(sides[0].rows), 1.0 if upward is None else np.min(upward, initial=np.inf)
        )
    weights = 1 / np.column_stack([level, level, level if upward is None else upward])
    if (relative := given_weights(sides, weight)) is not None:
        weights *= relative[:, None]
    return weights / weights[weights[:, 0] > 0, 0].mean() if weights.any() else weights


def _with_heights(
    sides: list[Side], columns: tuple[str | None, str | None], kind: str | None
) -> tuple[Points, Points, Bools]:
    """Both sides, and the points whose heights take part."""
    if kind is not None:
        check_choice("height_type", kind, KINDS)
    source, target = (
        Points(side.layer.crs, *side.positions(), side.heights(column, kind))
        for side, column in zip(sides, columns, strict=True)
    )
    levelled = np.isfinite(source.z + target.z) & (kind != "orthometric")
    # One list of heights in both files says nothing about the two ellipsoids.
    copied = (
        kind is None
        and not sides[0].in_space
        and np.array_equal(source.z[levelled], target.z[levelled])
    )
    if copied or levelled.sum() < min(3, len(levelled)):
        levelled[:] = False
    count = int(levelled.sum())
    note(
        tr(
            f"The fit uses the ellipsoidal heights of {count} points.",
            f"El ajuste usa las alturas elipsoidales de {count} puntos.",
        )
        if count
        else tr(
            "The fit is horizontal: there are no ellipsoidal heights on each of the two datums.",
            "El ajuste es horizontal: no hay alturas elipsoidales en cada uno de los dos datums.",
        )
    )
    return source, target, levelled


def _residual_layer(
    names: list[str], built: Model, solution: Solution, target: Points
) -> gpd.GeoDataFrame:
    columns: dict[str, object] = {"station": names}
    weights = built.equations.weights
    for prefix, values in (("", solution.residuals), ("left_out_", solution.left_out)):
        columns |= {f"{prefix}east": values[:, 0], f"{prefix}north": values[:, 1]}
        if weights[:, 2:].any():
            known = np.isfinite(built.source.z + built.target.z)
            columns[f"{prefix}up"] = np.where(known, values[:, 2], np.nan)
        columns[f"{prefix}horizontal"] = np.hypot(values[:, 0], values[:, 1])
    if horizontal(target.crs).is_geocentric:
        target = target.on(geographic_base(target.crs))
    return gpd.GeoDataFrame(
        columns, geometry=make_points(target.x, target.y, horizontal(target.crs))
    )


def _bounds(built: Model, used: Bools) -> Box | None:
    """The box of the points, a tenth wider on each side."""
    for side in (built.source, built.target):
        if is_earthly(side.crs):
            longitude, latitude = (axis[used] for axis in side.geodetic()[:2])
            longitude = longitude[0] + (longitude - longitude[0] + 180) % 360 - 180
            margin = max(np.ptp(longitude) / 10, np.ptp(latitude) / 10, 0.02)
            west, east = (
                (longitude.min() - margin + 180) % 360,
                (longitude.max() + margin + 180) % 360,
            )
            if np.ptp(longitude) + 2 * margin >= 360:
                west, east = 0, 360
            south, north = max(latitude.min() - margin, -90), min(latitude.max() + margin, 90)
            west, south, east, north = np.round([west - 180, south, east - 180, north], 3).tolist()
            return west, south, east, north
    return None


def _precision(built: Model, solution: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The reported parameters' errors and correlations, carried over from the unknowns'."""
    names = list(built.estimated)

    def reported(unknowns: Floats) -> Floats:
        found = built.parameters(unknowns)
        return np.array([found[name] for name in names])

    steps = np.sqrt(np.diag(solution.cofactors)) / 100
    changes = [
        reported(solution.unknowns + d) - reported(solution.unknowns - d) for d in np.diag(steps)
    ]
    jacobian = np.transpose(changes) / (2 * steps)
    cofactors = jacobian @ solution.cofactors @ jacobian.T
    spread = np.sqrt(np.diag(cofactors))
    table = {
        "value": reported(solution.unknowns),
        "sd": solution.sigma * spread,
        "unit": [UNITS.get(name, "") for name in names],
    }
    return pd.DataFrame(table, names), pd.DataFrame(
        cofactors / np.outer(spread, spread), names, names
    )


def _distortion(shift: DatumShift, built: Model, used: Bools) -> tuple[Distortion, Floats] | None:
    """The grid, and the distance in metres by which it misses each point that is left out."""
    source, target = built.source, built.target
    base: CRS = geographic_base(target.crs)
    needs_z = bool(shift.uses_heights) or horizontal(source.crs).is_geocentric
    z = np.nan_to_num(source.z) * needs_z
    moved = shift_mover(shift, source.crs, target.crs).forward_3d(source.x, source.y, z)
    longitude, latitude = (axis[used] for axis in to_geodetic(target.crs, *moved)[:2])
    wanted = np.column_stack(target.geodetic()[:2])[used]
    offsets = (wanted - np.column_stack([longitude, latitude]) + 180) % 360 - 180
    found = fit_distortion(base, longitude, latitude, offsets) if used.sum() > 3 else None
    if found is None:
        fit_checks.warn_of_no_pattern()
        return None
    geod = base.get_geod()
    assert geod is not None
    return found[0], geod.inv(*wanted.T, *(wanted - found[1]).T)[2]
