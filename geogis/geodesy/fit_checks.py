"""What a user must know before trusting fitted parameters."""

import numpy as np
import pandas as pd

from geogis.core.arrays import rms
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, warn
from geogis.geodesy.point_fit import Solution
from geogis.geodesy.shift_models import Model

_SMALL_AREA = 200_000.0  # m; over less, a rotation of the Earth looks like a shift
_NARROW = 0.05
_POOR_FIT = 20.0  # m; old triangulations agree with GNSS to a few metres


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


def review(model: str, built: Model, solution: Solution, residuals: pd.DataFrame) -> None:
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
