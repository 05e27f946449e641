"""Theoretical sounding curves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.checks import check_choice, check_positive
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.other_methods.resistivity.forward import Spread, curve_type
from geogis.other_methods.resistivity.options import ARRAY, Array

_CONTRAST = 1e8  # The greatest that the filter bears. It stands for an insulator or a conductor.
_WIDEST = 1e6  # AB/2 over MN/2, beyond which the two potentials differ by rounding alone


def sounding_curves(
    resistivities: Sequence[float] = (),
    thicknesses: Sequence[float] = (),
    *,
    array: Array = ARRAY,
    spacings: Sequence[float] = (),
    mn2: Sequence[float] = (),
) -> pd.DataFrame:
    """The Wenner or Schlumberger curve of any number of flat layers.

    It is the Hankel transform of the layers' resistivity transform, with the real MN.

    Parameters
    ----------
    resistivities : sequence of float
        The resistivities of the layers in Ω·m, from the top down. With none, the result is the 40
        two-layer master curves of Introcaso (1972), for a top layer of 1 Ω·m and 1 m. The column
        ``reflection_coefficient`` tells them apart.
    thicknesses : sequence of float
        The thicknesses of all the layers but the last, in metres.
    array : str
        ``"wenner"`` or ``"schlumberger"``.
    spacings : sequence of float
        Wenner's a, or Schlumberger's AB/2, in metres. By default they span the whole curve.
    mn2 : sequence of float
        Schlumberger's MN/2 in metres, one for all spacings or one for each. By default AB/20.

    Returns
    -------
    curve : DataFrame
        A table that :func:`invert_soundings` reads. It has ``a``, or ``ab2`` and ``mn2``, in
        metres, ``apparent_resistivity`` in Ω·m, and ``curve_type``. Three layers add the auxiliary
        point, ``auxiliary_x`` and ``auxiliary_y``, in units of the top layer's thickness and
        resistivity.

    Examples
    --------
    The curve rises from the resistivity of the top layer to that of the one below.

    >>> import geogis
    >>> curve = geogis.sounding_curves([1, 10], [1], spacings=[1, 10, 100])
    >>> curve["apparent_resistivity"].round(2).tolist()
    [1.38, 6.3, 9.84]
    """
    check_choice("array", array, Array)
    layers, heights = (
        _positive("resistivities", resistivities),
        _positive("thicknesses", thicknesses),
    )
    _check_layers(layers, heights)
    spacing = _positive("spacings", spacings)
    if not len(spacing):
        spacing = _usual_spacings(heights)
    reason = Text("the array is Wenner's", "el dispositivo es Wenner")
    needs(array == "schlumberger", reason, mn2=mn2)
    if array == "wenner":
        table, spread = pd.DataFrame({"a": spacing}), Spread(1.5 * spacing, 0.5 * spacing, 2)
    else:
        inner = _inner_spacings(spacing, _positive("mn2", mn2))
        table, spread = pd.DataFrame({"ab2": spacing, "mn2": inner}), Spread(spacing, inner, 2)
    if not len(layers):
        return _master_curves(table, spread)
    table = table.assign(
        apparent_resistivity=spread.curve(layers, heights), curve_type=curve_type(layers)
    )
    if len(layers) == 3 and np.diff(layers).all():
        table["auxiliary_x"], table["auxiliary_y"] = _auxiliary_point(layers, heights)
    return table


def _positive(name: str, values: Sequence[float]) -> Floats:
    found = np.array(values, float).ravel()
    for value in found:
        check_positive(**{name: value})
    return found


def _check_layers(resistivities: Floats, thicknesses: Floats) -> None:
    layers, given = len(resistivities), len(thicknesses)
    if given != max(layers - 1, 0):
        raise InputError(
            tr(
                f"There are {layers} --resistivities and {given} --thicknesses. Give one thickness "
                "fewer than resistivities: the last layer has no base.",
                f"Hay {layers} --resistivities y {given} --thicknesses. Indique un espesor menos "
                "que resistividades: la última capa no tiene base.",
            )
        )
    if layers and resistivities.max() > _CONTRAST * resistivities.min():
        raise InputError(
            tr(
                f"The --resistivities differ more than {_CONTRAST:g} times, and the curve would "
                "not be exact. A million times already acts as an insulator.",
                f"Las --resistivities difieren más de {_CONTRAST:g} veces, y la curva no sería "
                "exacta. Un millón de veces ya actúa como un aislante.",
            )
        )


def _usual_spacings(thicknesses: Floats) -> Floats:
    if not len(thicknesses):
        return np.geomspace(0.3, 250, 25)
    first, last = np.log10([0.3 * thicknesses[0], 100 * thicknesses.sum()])
    return 10 ** (np.arange(np.floor(8 * first), np.ceil(8 * last) + 1) / 8)


def _inner_spacings(ab2: Floats, given: Floats) -> Floats:
    if not len(given):
        return ab2 / 10
    if len(given) not in (1, len(ab2)) or ((given >= ab2) | (given * _WIDEST < ab2)).any():
        raise InputError(
            tr(
                "Give one --mn2, or one for each of the --spacings. Each must be less than its "
                "AB/2, and more than a millionth of it.",
                "Indique un --mn2, o uno por cada valor de --spacings. Cada uno debe ser menor que "
                "su AB/2, y mayor que su millonésima parte.",
            )
        )
    return given + 0 * ab2


def _master_curves(table: pd.DataFrame, spread: Spread) -> pd.DataFrame:
    curves = []
    for k in np.r_[-20:0, 1:21] / 20:
        layers = np.array([1, (1 + k) / (1 - k) if abs(k) < 1 else _CONTRAST**k])
        curves.append(
            table.assign(
                apparent_resistivity=spread.curve(layers, np.ones(1)),
                curve_type=curve_type(layers),
                reflection_coefficient=k,
            )
        )
    return pd.concat(curves, ignore_index=True)


def _auxiliary_point(resistivities: Floats, thicknesses: Floats) -> tuple[float, float]:
    """The one layer that stands for the upper two, as Introcaso (1972) gives it."""
    mu, nu = resistivities[1] / resistivities[0], thicknesses[1] / thicknesses[0]
    if mu < 1:
        x, y = 1 + nu, (1 + nu) / (1 + nu / mu)
    else:
        x, y = np.sqrt((1 + mu * nu) * (1 + nu / mu)), np.sqrt((1 + mu * nu) / (1 + nu / mu))
    kind = curve_type(resistivities)
    text = tr(
        f"Type {kind}. The auxiliary point is X = {x:.4g}, Y = {y:.4g}.",
        f"Tipo {kind}. El punto auxiliar es X = {x:.4g}, Y = {y:.4g}.",
    )
    rough = tr(
        " For this type it lacks an empirical factor, and is only a guide. The curve is exact.",
        " En este tipo le falta un factor empírico, y es solo una guía. La curva es exacta.",
    )
    note(text + rough * (kind in "KQ"))
    return float(x), float(y)
