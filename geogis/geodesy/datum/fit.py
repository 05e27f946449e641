"""Fit a change of datum to common points, and say how far the parameters can be trusted."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geogis.core.arrays import Bools, Floats, rms, wrapped
from geogis.core.checks import check_choice
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.least_squares import PointSolution, find_blunders, solve
from geogis.core.messages import listing, note, warn
from geogis.core.summary import Summarised
from geogis.geodesy.datum.common_points import (
    Side,
    given_weights,
    not_excluded,
    pair_points,
    variances,
)
from geogis.geodesy.datum.export import shift_pipeline, shift_wkt
from geogis.geodesy.datum.models import Model, Points, plane_model, space_model
from geogis.geodesy.options import CONVENTION, DATUM_MODEL, NO_OUTLIERS, Convention, DatumModel
from geogis.spatial.crs import horizontal, is_on_earth
from geogis.spatial.datum_shift import (
    CONVENTIONS,
    MODELS,
    PLANE,
    UNITS,
    DatumShift,
    Distortion,
    fit_distortion,
    shift_operation,
)
from geogis.spatial.operation import Box, to_geodetic
from geogis.spatial.pipelines import geographic_base
from geogis.spatial.points import make_points
from geogis.tables.columns import with_index_columns
from geogis.tables.options import HeightKind

_FEWEST = {"translation": 1, "similarity": 2}  # The others need three points.

_SMALL_AREA = 200_000.0  # m; over less, a rotation of the Earth looks like a shift
_NARROW = 0.05
_POOR_FIT = 20.0  # m; old triangulations agree with GNSS to a few metres


@dataclass(frozen=True, repr=False)
class DatumFit(Summarised):
    """What :func:`fit_datum` found. :func:`transform` takes it as its ``operation``.

    Attributes
    ----------
    shift : DatumShift
        The parameters, with their CRSs, accuracy and area.
    parameters : DataFrame
        By name: ``value``, ``sd`` and ``unit``.
    correlations : DataFrame
        The correlations between those parameters.
    residuals : GeoDataFrame
        Per ``station``, in metres, the target less the transformed source: ``east``, ``north``,
        ``up`` and ``horizontal``; the same had the point been left out (``left_out_east``, …);
        ``outlier``; and ``used``.
    sigma : float
        The standard error of one coordinate of mean weight, in metres.
    redundancy : float
        The degrees of freedom.
    pipeline : str
        A PROJ pipeline from the source CRS to the target, with the easting or longitude first.
    wkt : str
        The parameters as a WKT2 operation.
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
    model: DatumModel = DATUM_MODEL,
    convention: Convention = CONVENTION,
    height: str | None = None,
    target_height: str | None = None,
    height_type: HeightKind | None = None,
    sd: str | None = None,
    height_sd: str | None = None,
    weight: str | None = None,
    exclude: Collection[str] = (),
    keep_outliers: bool = False,
    distortion: bool = False,
) -> DatumFit:
    """Fit a change of datum to points that are known in two CRSs, by least squares.

    The formulas of the models are under :class:`DatumShift`.

    Parameters
    ----------
    source : GeoDataFrame
        The points in the CRS from which the change leads, with their names in ``station``.
    target : GeoDataFrame
        The points in the CRS to which it leads. They are matched by name.
    model : str
        ``"translation"`` (3 shifts), ``"bursa-wolf"`` (7 parameters), ``"molodensky-badekas"`` (the
        same about the centroid), or the plane models ``"similarity"`` and ``"affine"``.
    convention : str
        The sign of the rotations: ``"position-vector"`` or ``"coordinate-frame"``.
    height : str or None
        The column of ellipsoidal heights, in metres. Without heights on both sides the fit is
        horizontal.
    target_height : str or None
        That column in the target, if it has another name there.
    height_type : str or None
        ``"ellipsoidal"`` uses the heights whatever their name, and ``"orthometric"`` ignores them.
    sd, height_sd : str or None
        The columns, in either layer, of the standard errors of positions and of heights, in metres.
    weight : str or None
        A column of relative weights, in either layer.
    exclude : list of str
        The stations that check the fit, and take no part in it.
    keep_outliers : bool
        Only flag the points that fail the blunder test. Otherwise they are left out.
    distortion : bool
        Add a grid for what the parameters leave over, if that has a pattern.

    Returns
    -------
    fit : DatumFit
        The ``parameters`` with their errors and units, and the ``residuals`` in metres.
        :func:`transform` takes it as its ``operation``.

    Examples
    --------
    The simulated points differ by shifts near (−148, 136, 90) m and by small rotations, and their
    triangulation bends by decimetres.

    >>> import geogis
    >>> old = geogis.read_stations("geodesy/inchauspe.csv", "EPSG:22193")
    >>> new = geogis.read_stations("geodesy/posgar.csv", "EPSG:5340")
    >>> fit = geogis.fit_datum(old, new)
    >>> print(f"{len(fit.residuals)} points, {fit.sigma:.1f} m")
    30 points, 0.2 m
    """
    check_choice("model", model, MODELS)
    check_choice("convention", convention, CONVENTIONS)
    names, *sides = pair_points(with_index_columns(source), with_index_columns(target))
    reason = Text("the model is a plane one", "el modelo es plano")
    needs(
        MODELS[model] != PLANE,
        reason,
        height=height,
        target_height=target_height,
        height_type=height_type,
        height_sd=height_sd,
    )
    reason = Text("the model has no rotations", "el modelo no tiene rotaciones")
    needs("rx" in MODELS[model], reason, convention=convention != CONVENTION)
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
        needs(outliers.any(), NO_OUTLIERS, keep_outliers=keep_outliers)
        used = allowed if keep_outliers else allowed & ~outliers
        solution = solve(built.equations, used)
    except np.linalg.LinAlgError:
        raise undetermined(model) from None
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
    review(model, built, solution, residuals)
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
    sides: list[Side], columns: tuple[str | None, str | None], kind: HeightKind | None
) -> tuple[Points, Points, Bools]:
    """Both sides, and the points whose heights take part."""
    if kind is not None:
        check_choice("height_type", kind, HeightKind)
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
    names: list[str], built: Model, solution: PointSolution, target: Points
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
        if is_on_earth(side.crs):
            longitude, latitude = (axis[used] for axis in side.geodetic()[:2])
            longitude = longitude[0] + wrapped(longitude - longitude[0])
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


def _precision(built: Model, solution: PointSolution) -> tuple[pd.DataFrame, pd.DataFrame]:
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
    moved = shift_operation(shift, source.crs, target.crs).forward_3d(source.x, source.y, z)
    longitude, latitude = (axis[used] for axis in to_geodetic(target.crs, *moved)[:2])
    wanted = np.column_stack(target.geodetic()[:2])[used]
    offsets = wrapped(wanted - np.column_stack([longitude, latitude]))
    found = fit_distortion(base, longitude, latitude, offsets) if used.sum() > 3 else None
    if found is None:
        warn_of_no_pattern()
        return None
    geod = base.get_geod()
    assert geod is not None
    return found[0], geod.inv(*wanted.T, *(wanted - found[1]).T)[2]


def undetermined(model: str) -> InputError:
    return InputError(
        tr(
            f"The common points lie on one line or one spot, which does not determine the {model} "
            "model. Add points to the sides, or use --model translation or similarity.",
            f"Los puntos comunes están sobre una línea o un solo lugar, lo que no determina el "
            f"modelo {model}. Agregue puntos a los lados, o use --model translation o similarity.",
        )
    )


def warn_of_no_pattern() -> None:
    warn(
        tr(
            "The residuals show no pattern that would predict a point left out, so no distortion "
            "grid is made.",
            "Los residuos no muestran un patrón que prediga un punto omitido, así que no se genera "
            "una grilla de distorsión.",
        )
    )


def review(model: str, built: Model, solution: PointSolution, residuals: pd.DataFrame) -> None:
    used = residuals["used"].to_numpy()
    _outliers(residuals)
    _layout(model, built, used)
    if np.isnan(solution.sigma):
        warn(
            tr(
                "There are just enough points for the model, so nothing checks them.",
                "Hay justo los puntos que el modelo necesita, así que nada los controla.",
            )
        )
    level = rms(residuals["horizontal"].to_numpy()[used])
    if level > _POOR_FIT:
        warn(
            tr(
                f"The points miss by {level:.0f} m. Check both CRSs, the order of the axes and the "
                "station names.",
                f"Los puntos discrepan {level:.0f} m. Revise ambos SRC, el orden de los ejes y los "
                "nombres de las estaciones.",
            )
        )
    elif "up" in residuals and (up := rms(residuals["up"].to_numpy()[used])) > max(4 * level, 0.05):
        warn(
            tr(
                f"The heights miss by {up:.2f} m, the positions by {level:.2f} m. If the heights "
                "are not ellipsoidal on both datums, give --height-type orthometric.",
                f"Las alturas discrepan {up:.2f} m, y las posiciones {level:.2f} m. Si las alturas "
                "no son elipsoidales en ambos datums, use --height-type orthometric.",
            )
        )


def _outliers(residuals: pd.DataFrame) -> None:
    found = residuals[residuals["outlier"]]
    if not len(found):
        return
    parts = found[[name for name in ("east", "north", "up") if name in found]].fillna(0)
    sizes = np.linalg.norm(parts, axis=1)
    names = listing(
        f"{name} ({size:.2f} m)" for name, size in zip(found["station"], sizes, strict=True)
    )
    fate = (
        tr("They are kept, as asked.", "Se conservan, como se pidió.")
        if found["used"].all()
        else tr(
            "They are left out; --keep-outliers keeps them.",
            "Se excluyen; --keep-outliers los conserva.",
        )
    )
    warn(
        tr(
            f"Outliers among the common points: {names}. ",
            f"Puntos comunes discordantes: {names}. ",
        )
        + fate
    )


def _layout(model: str, built: Model, used: np.ndarray) -> None:
    if model in ("translation", "similarity"):
        return
    source = built.source
    flat = np.column_stack([source.x, source.y])
    points = (flat if model == "affine" else source.at_height(np.zeros(len(used))))[used]
    points = points - points.mean(axis=0)
    length, width = np.ptp(points @ np.linalg.svd(points, full_matrices=False)[2].T, axis=0)[:2]
    if width < _NARROW * length:
        warn(
            tr(
                f"The common points lie in a strip {width / 1000:.3g} km wide, so the {model} "
                "model does not hold beside it. Use --model translation or similarity.",
                f"Los puntos comunes forman una franja de {width / 1000:.3g} km de ancho, así que "
                f"el modelo {model} no vale a sus lados. Use --model translation o similarity.",
            )
        )
    if model == "bursa-wolf" and length < _SMALL_AREA:
        warn(
            tr(
                f"The area, {length / 1000:.3g} km across, is too small to tell shifts from "
                "rotations: the seven parameters hold only together, unrounded and inside it. "
                "--model molodensky-badekas or translation gives shifts with a meaning.",
                f"El área, de {length / 1000:.3g} km, es demasiado pequeña para separar "
                "traslaciones de rotaciones: los siete parámetros solo valen juntos, sin redondear "
                "y dentro de ella. --model molodensky-badekas o translation da traslaciones con "
                "sentido.",
            )
        )
