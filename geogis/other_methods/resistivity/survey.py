"""A survey of resistivity soundings, inverted for flat layers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.checks import check_choice, check_magnitude, check_positive
from geogis.core.effects import gathering_effects, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import listing, progress, warn
from geogis.core.summary import Summarised
from geogis.other_methods.resistivity.inversion import fewest_layers, supports
from geogis.other_methods.resistivity.known import fixed_values
from geogis.other_methods.resistivity.misfit import Curve, Fixed
from geogis.other_methods.resistivity.options import ERROR, MOST_LAYERS
from geogis.other_methods.resistivity.readings import sheet_readings
from geogis.other_methods.resistivity.results import layer_table, placed, summary_table
from geogis.other_methods.resistivity.sounding import Sounding, curve_of, interpret
from geogis.tables.columns import with_columns, with_index_columns
from geogis.tables.rows import name_rows, source_name

_FEWEST_SPACINGS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Soundings(Summarised):
    """The layers under resistivity soundings, with the range of the models that fit as well.

    Attributes
    ----------
    layers : DataFrame
        ``station`` and ``layer``; ``top`` and ``thickness`` (m), ``resistivity`` (Ω·m),
        ``conductance`` (S) and ``transverse_resistance`` (Ω·m²), each with ``_low`` and ``_high``;
        and ``suspect``. An end that the data do not set is 0 or infinity, and ``not_resolved``
        names those values.
    fit : DataFrame
        Every reading, with ``ab2``, ``mn2``, ``observed``, ``computed``, ``residual`` (per cent),
        its segment's ``factor``, and ``used``.
    soundings : DataFrame
        A row for each, and a point where there are stations: ``layers``, ``curve_type``, ``rms``
        (per cent), ``suspect``; and for each layer n, ``resistivity_n`` and the ``depth_n`` and
        ``height_n`` of its base, with their ranges, and ``depth_n_sd`` to weigh a grid.
    equivalents : DataFrame
        The models at the ends of the ranges: ``station, model, layer, top, resistivity``.
    """

    layers: pd.DataFrame
    fit: pd.DataFrame
    soundings: pd.DataFrame
    equivalents: pd.DataFrame


def invert_soundings(
    readings: pd.DataFrame | Mapping[str, pd.DataFrame],
    stations: gpd.GeoDataFrame | None = None,
    *,
    layers: int | None = None,
    error: float = ERROR,
    fix: Sequence[str] | Mapping[str, float] = (),
    join_segments: bool = False,
) -> Soundings:
    """Fit flat layers to Wenner or Schlumberger soundings, with the range of equivalent models.

    It fits ln ρₐ with ln ρ and ln h, from several starts, and shows a moderate model among the
    best. Each range is the 95% interval of the profile likelihood, for that number of layers. It
    widens where the misfit is greater than the errors.

    Parameters
    ----------
    readings : DataFrame or dict of them
        A table, or several by name. It has ``a``, or ``ab2`` and ``mn2``, in metres;
        ``apparent_resistivity`` in Ω·m, or ``voltage`` and ``current`` in mV and mA; and perhaps
        ``station``, ``error`` in per cent, and ``verdict``. Without ``station`` it is one sounding.
    stations : GeoDataFrame or None
        Points with ``station``, and perhaps the ``height`` of the ground in metres.
    layers : int or None
        The number of layers, up to 8. By default it is the fewest that more do not improve on.
    error : float
        The error of readings that have none of their own, in per cent.
    fix : dict or list of str
        Known values, in Ω·m and metres: ``{"resistivity_2": 60, "SEV3:depth_2": 45}``, or texts
        such as ``"thickness_1=8"``. One with no station holds for all.
    join_segments : bool
        Fit a factor to the readings of each MN but the shortest.

    Returns
    -------
    soundings : Soundings
        Its ``layers`` have ``top`` and ``thickness`` in metres and ``resistivity`` in Ω·m, each
        with the ends of its range in ``_low`` and ``_high``. Its ``fit`` has every reading.

    Examples
    --------
    These readings are of 1 m of 100 Ω·m, over ground of 1000 Ω·m.

    >>> import pandas as pd
    >>> import geogis
    >>> sheet = {"a": [1, 3, 10, 30, 100], "apparent_resistivity": [138, 306, 630, 885, 984]}
    >>> found = geogis.invert_soundings(pd.DataFrame(sheet), layers=2).layers
    >>> found["resistivity"].round(-1).tolist(), found["top"].round(1).tolist()
    ([100.0, 1000.0], [0.0, 1.0])
    """
    check_positive(error=error)
    check_magnitude("error", error, 100, 0.001)
    if layers is not None:
        check_choice("layers", layers, range(1, MOST_LAYERS + 1))
    named = readings if isinstance(readings, Mapping) else {"1": readings}
    sheets = {str(name): with_index_columns(sheet) for name, sheet in named.items()}
    if not any(len(sheet) for sheet in sheets.values()):
        raise InputError(tr("There are no readings.", "No hay lecturas."))
    parts = {name: sheet_readings(sheet, name, error) for name, sheet in sheets.items()}
    table = pd.concat(parts, names=["sheet", "row"]).reset_index()
    names = list(table["station"].dropna().unique())
    _warn_of_shared_names(table)
    fixed = fixed_values(fix, names, layers)
    with gathering_effects():
        reason = Text("every reading has its own error", "cada lectura tiene su propio error")
        needs((table["error"] == error / 100).any(), reason, error=error != ERROR)
        curves = _curves(table, sheets, layers, fixed, join_segments)
    found: dict[str, Sounding] = {}
    table[["computed", "factor"]] = np.nan
    with progress(tr("Soundings", "Sondeos"), len(curves)) as advance:
        for name, curve in curves.items():
            found[name] = one = interpret(name, curve, layers and int(layers), fixed[name])
            rows = table["used"] & (table["station"] == name)
            table.loc[rows, ["computed", "factor"]] = np.column_stack([one.computed, one.factor])
            advance(1)
    summary = summary_table(names, found)
    return Soundings(
        pd.concat([layer_table(name, one) for name, one in found.items()], ignore_index=True),
        _fit_table(table, sheets),
        summary if stations is None else placed(summary, stations),
        pd.concat([_equivalents(name, one) for name, one in found.items()], ignore_index=True),
    )


def _warn_of_shared_names(table: pd.DataFrame) -> None:
    counts = table.groupby("station")["sheet"].nunique()
    if shared := listing(counts.index[counts > 1]):
        warn(
            tr(
                f"These names are in several files, and each is taken as one sounding: {shared}.",
                f"Estos nombres están en varios archivos, y cada uno es un solo sondeo: {shared}.",
            )
        )


def _curves(
    table: pd.DataFrame,
    sheets: Mapping[str, pd.DataFrame],
    layers: int | None,
    fixed: Mapping[str, Fixed],
    join_segments: bool,
) -> dict[str, Curve]:
    """Of the soundings that have readings enough."""
    curves, refusals = {}, []
    for name, known in fixed.items():
        own = table[table["station"] == name]
        used, count = own[own["used"]], int(layers or fewest_layers(known))
        spacings = used["ab2"].nunique()
        if spacings >= _FEWEST_SPACINGS:
            curve = curve_of(used, join_segments)
            if supports(curve, count, known):
                curves[name] = curve
                continue
        source = own["sheet"].iloc[0]
        sheet, least = sheets[source], max(_FEWEST_SPACINGS, 2 * count, spacings + 1)
        rows = np.isin(np.arange(len(sheet)), own["row"][own["sheet"] == source])
        where = f"{source_name(sheet)}: {name_rows(sheet, rows)}"
        refusals.append(
            tr(
                f"Sounding {name} has {spacings} usable spacings, and needs at least {least} "
                f"({where}). Add readings",
                f"El sondeo {name} tiene {spacings} separaciones utilizables, y necesita al menos "
                f"{least} ({where}). Agregue lecturas",
            )
            + (tr(", or lower --layers.", ", o reduzca --layers.") if count > 2 else ".")
        )
    if not curves:
        raise InputError(
            " ".join(refusals[:3]) or tr("No row has a station.", "Ninguna fila tiene estación.")
        )
    for refusal in refusals:
        warn(refusal)
    return curves


def _fit_table(table: pd.DataFrame, sheets: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = table.assign(
        residual=100 * np.log(table["observed"] / table["computed"]),
        used=table["computed"].notna(),
    )
    columns = ["station", "ab2", "mn2", "observed", "computed", "residual", "factor", "used"]
    parts = []
    for name, sheet in sheets.items():
        own, rows = pd.DataFrame(sheet).reset_index(drop=True), table[table["sheet"] == name]
        results = {column: rows[column].to_numpy() for column in columns}
        same = [c for c in columns[:3] if c in own and (own[c] == results[c]).all()]
        parts.append(with_columns(own.drop(columns=same), results))
    joined = pd.concat(parts, ignore_index=True)
    return joined[[*columns, *joined.columns.drop(columns)]]


def _equivalents(name: str, sounding: Sounding) -> pd.DataFrame:
    models = np.exp(np.unique(sounding.ranges.models, axis=0))
    count = models.shape[1] // 2 + 1
    tops = np.column_stack([np.zeros(len(models)), models[:, count:].cumsum(axis=1)])
    model, layer = np.indices(tops.shape).reshape(2, -1) + 1
    columns = {"top": tops.ravel(), "resistivity": models[:, :count].ravel()}
    return pd.DataFrame({"station": name, "model": model, "layer": layer, **columns})
