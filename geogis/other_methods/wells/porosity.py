"""Porosity from a density, a velocity or an impedance, and its check against core."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, rms
from geogis.core.checks import check_choice, check_positive
from geogis.core.effects import gathering_effects, needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.core.summary import Summarised
from geogis.other_methods.wells import curves
from geogis.other_methods.wells.options import (
    FLUID,
    FLUID_SLOWNESS,
    MATRIX,
    MATRIX_SLOWNESS,
    SHALE_DENSITY,
    LogUnit,
    Quantity,
)
from geogis.other_methods.wells.rocks import Gardner, gardner_law, shale_volume
from geogis.other_methods.wells.sites import well_names
from geogis.spatial.grid import Grid, GridLike, as_grid
from geogis.tables.columns import list_columns, sole_column, with_columns, with_index_columns
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out
from geogis.tables.units import LENGTH_UNITS, density_in_si

_MOST = 0.5
_FEWEST_PLUGS = 5  # whose rms may stand for the error
# Errors taken where there is no core. In kg/m³: of a density log with its matrix, and of a law
# that was not fitted to this log. Then that of Wyllie's porosity.
_LOG_SD, _LAW_SD, _WYLLIE_SD = 40.0, 120.0, 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Porosity(Summarised):
    """Porosity, as a fraction, along a log or over a raster.

    Attributes
    ----------
    porosity : DataFrame or Grid
        A :class:`Grid`; or the log with ``porosity``, ``porosity_sd`` and ``flag``, and where it
        tells the shale, ``shale_volume`` and ``effective_porosity``.
    core : DataFrame or None
        The plugs, with ``core_porosity``, ``log_porosity`` and ``difference``; or ``None``.
    bias : float
        The mean of the log less the core, as a fraction. It is NaN without core.
    rms : float
        The rms of those differences, as a fraction.
    gardner : pair of float or None
        a and b, for kg/m³ and m/s, where the law was used.
    """

    porosity: pd.DataFrame | Grid
    core: pd.DataFrame | None
    bias: float
    rms: float
    gardner: tuple[float, float] | None


def estimate_porosity(
    data: pd.DataFrame | GridLike,
    quantity: Quantity | None = None,
    *,
    value: str | None = None,
    unit: LogUnit | None = None,
    matrix: float = MATRIX,
    fluid: float = FLUID,
    gardner: Gardner = None,
    matrix_slowness: float = MATRIX_SLOWNESS,
    fluid_slowness: float = FLUID_SLOWNESS,
    gamma_ray: str | None = None,
    gamma_limits: Sequence[float] = (),
    shale_density: float = SHALE_DENSITY,
    core: pd.DataFrame | None = None,
) -> Porosity:
    """Porosity from a well log or a raster of density, velocity or impedance.

    φ = (ρₘ − ρ)/(ρₘ − ρ_f), after Martínez (1985-86). A velocity or an impedance gives ρ by
    Gardner's law, ρ = aVᵇ. ``"sonic"`` is Wyllie's φ = (Δt − Δtₘ)/(Δt_f − Δtₘ) instead. The
    effective porosity is φ − V_sh(ρₘ − ρ_sh)/(ρₘ − ρ_f). Values outside 0 to 0.5 are flagged, and
    not clipped.

    Parameters
    ----------
    data : DataFrame, Grid or path
        A table, as :func:`read_log` gives it, or a raster. A table's columns ``matrix_density`` and
        ``fluid_density`` let those vary with depth.
    quantity : str or None
        ``"density"``, ``"velocity"``, ``"impedance"`` or ``"sonic"``. By default the first that a
        log has, or what the unit of a raster tells.
    value : str or None
        The column of that quantity, if its name is not a usual one.
    unit : str or None
        Its unit, such as ``"g/cm3"`` or ``"us/ft"``, if the header or the raster does not state it.
    matrix, fluid : float
        The densities of the grains and of what fills the pores, in kg/m³.
    gardner : pair of float, str or None
        a and b for kg/m³ and m/s, by default 310 and 0.25; or ``"fit"``, to fit them to the log,
        over the cored interval if there is ``core``.
    matrix_slowness, fluid_slowness : float
        The slownesses of the grains and of the fluid in Wyllie's formula, in µs/ft.
    gamma_ray : str or None
        The column of gamma rays, if the name is not a usual one.
    gamma_limits : pair of float
        What clean rock and shale read, in that column's unit. By default its 5th and 95th
        percentiles.
    shale_density : float
        The density of the shale, in kg/m³.
    core : DataFrame or None
        Plugs to compare with: ``depth`` in metres as in the log, and ``porosity``.

    Returns
    -------
    result : Porosity
        Its ``porosity`` is a grid, or the log with ``porosity``, ``porosity_sd`` and ``flag``.
        Porosities are fractions. With core it has the ``bias`` and ``rms`` against the plugs.

    Examples
    --------
    A sandstone of 2320 kg/m³ has (2650 − 2320)/(2650 − 1000) = 20% of pores.

    >>> import pandas as pd
    >>> import geogis
    >>> log = pd.DataFrame({"depth": [1800, 1801], "RHOB (g/cm3)": [2.32, 2.485]})
    >>> geogis.estimate_porosity(log).porosity["porosity"].round(3).tolist()
    [0.2, 0.1]
    """
    if quantity is not None:
        check_choice("from", quantity, Quantity)
    check_positive(matrix_slowness=matrix_slowness, fluid_slowness=fluid_slowness)
    grid = None if isinstance(data, pd.DataFrame) else as_grid(data)
    log = with_index_columns(data) if isinstance(data, pd.DataFrame) else pd.DataFrame()
    with gathering_effects():
        reason = Text("the data are a raster", "los datos son un ráster")
        needs(grid is None, reason, value=value, gamma_ray=gamma_ray, core=core)
        if grid is None:
            used, values = curves.log_values(log, quantity, value, unit)
        else:
            (used, values), core = curves.raster_values(grid, quantity, unit), None
        note(tr(f"Porosity comes from: {used}.", f"La porosidad se obtiene de: {used}."))
        shale = shale_volume(log, gamma_ray if grid is None else None, gamma_limits)
        wyllie, by_law = used == "sonic", used in ("velocity", "impedance")
        reason = Text("that formula does not use it", "esa fórmula no lo usa")
        needs(by_law, reason, gardner=gardner)
        needs(not wyllie, reason, matrix=matrix != MATRIX, fluid=fluid != FLUID)
        needs(wyllie, reason, matrix_slowness=matrix_slowness != MATRIX_SLOWNESS)
        needs(wyllie, reason, fluid_slowness=fluid_slowness != FLUID_SLOWNESS)
        reason = Text("there is no shale term", "no hay término de lutita")
        needs(
            shale is not None and not wyllie, reason, shale_density=shale_density != SHALE_DENSITY
        )
    law, results = None, {}
    if wyllie:
        porosity = _wyllie(values, matrix_slowness, fluid_slowness)
        sd: Floats | float = _WYLLIE_SD
    else:
        grains, span = _densities(log, matrix, fluid)
        sd = _LOG_SD / span
        if by_law:
            values, law, scatter = _density(values, used, gardner, log, core)
            sd = np.hypot(_LOG_SD, scatter) / span
        porosity = (grains - values) / span
        if shale is not None:
            term = shale * (grains - density_in_si(shale_density, "shale_density")) / span
            results["effective_porosity"] = porosity - term
    odd = _out_of_range(porosity, log)
    if grid is not None:
        found = grid.with_values(porosity, "fraction", method="porosity", gardner=law)
        return Porosity(found, None, np.nan, np.nan, law)
    plugs = None if core is None else _compared(log, porosity, with_index_columns(core))
    difference = np.empty(0) if plugs is None else plugs["difference"].dropna().to_numpy()
    sd = rms(difference) if len(difference) >= _FEWEST_PLUGS else sd
    columns = {"porosity": porosity, "porosity_sd": sd + 0 * porosity}
    if shale is not None and not curves.holds(log, "shale_volume", shale):
        columns["shale_volume"] = shale
    lost = results.get("effective_porosity", porosity) < -1e-9
    flag = np.select([odd, lost], ["out of range", "negative effective porosity"], "")
    table = with_columns(log, columns | results | {"flag": flag})
    bias = float(difference.mean()) if len(difference) else np.nan
    return Porosity(table, plugs, bias, rms(difference), law)


def _wyllie(velocity: Floats, matrix: float, fluid: float) -> Floats:
    if not 35 <= matrix <= 100 < fluid <= 1000:
        raise InputError(
            tr(
                "--matrix-slowness and --fluid-slowness are in µs/ft, as 55.5 and 189.",
                "--matrix-slowness y --fluid-slowness van en µs/pie, como 55.5 y 189.",
            )
        )
    return (1e6 * LENGTH_UNITS["ft"] / velocity - matrix) / (fluid - matrix)


def _densities(log: pd.DataFrame, matrix: float, fluid: float) -> tuple[Floats, Floats]:
    """Of the grains, and of the grains less the fluid."""
    found = []
    for name, given, spanish in (("matrix", matrix, "matriz"), ("fluid", fluid, "fluido")):
        values = np.array(density_in_si(given, name))
        if column := sole_column(log, f"{name}_density", [f"densidad {spanish}"]):
            own = curves.curve(log, column, "density" if name == "matrix" else "fluid")
            values = np.where(np.isnan(own), values, own)
            note(tr(f"Column '{column}' is used.", f"Se usa la columna '{column}'."))
        found.append(values)
    if np.any(found[0] < found[1] + 500):
        raise InputError(
            tr(
                "--matrix must be much denser than --fluid. Are they exchanged?",
                "--matrix debe ser mucho más densa que --fluid. ¿Están intercambiadas?",
            )
        )
    return found[0], found[0] - found[1]


def _density(
    values: Floats, quantity: str, gardner: Gardner, log: pd.DataFrame, core: pd.DataFrame | None
) -> tuple[Floats, tuple[float, float], float]:
    """By Gardner's law; then the law, and the error of its densities."""
    rows = np.ones(len(log), bool)
    if core is not None:
        depth, cored = curves.depths(log), pd.Series(curves.depths(with_index_columns(core)))
        rows = (depth >= cored.min()) & (depth <= cored.max())
    a, b, scatter = gardner_law(gardner, log, rows & ~left_out(log))
    if gardner is None:
        warn(
            tr(
                "Gardner's usual constants are used. They can be off by 5 porosity points or "
                "more. Fit them at a well with --gardner fit.",
                "Se usan las constantes habituales de Gardner. Pueden errar en 5 puntos de "
                "porosidad o más. Ajústelas en un pozo con --gardner fit.",
            )
        )
    velocity = (values / a) ** (1 / (1 + b)) if quantity == "impedance" else values
    return a * velocity**b, (a, b), _LAW_SD if np.isnan(scatter) else scatter


def _out_of_range(porosity: Floats, log: pd.DataFrame) -> Bools:
    odd = (porosity < -1e-9) | (porosity > _MOST)
    if count := int(odd.sum()):
        rows = f": {name_rows(log, odd, porosity.round(3))}" if len(log) else ""
        total = np.isfinite(porosity).sum()
        warn(
            tr(
                f"{count} of {total} porosities are outside 0 to {_MOST}, and are not clipped"
                f"{rows}. Look for another matrix, gas, coal or a washed-out hole.",
                f"{count} de {total} porosidades están fuera de 0 a {_MOST}, y no se recortan"
                f"{rows}. Busque otra matriz, gas, carbón o derrumbes en el pozo.",
            )
        )
    return odd


def _compared(log: pd.DataFrame, porosity: Floats, core: pd.DataFrame) -> pd.DataFrame:
    name, column = source_name(core), sole_column(core, "porosity")
    if column is None:
        raise InputError(
            tr(f"{name} needs a column 'porosity'. ", f"{name} necesita una columna 'porosity'. ")
            + list_columns(core)
        )
    for table in (log, core):
        if (wells := well_names(table)) is not None and wells.nunique() > 1:
            raise InputError(
                tr(
                    f"{source_name(table)} holds several wells. With --core, give one at a time.",
                    f"{source_name(table)} tiene varios pozos. Con --core, use uno por vez.",
                )
            )
    vertical = not (curves.depth_columns(core)[0] and curves.depth_columns(log)[0])
    depth, at = curves.depths(log, vertical=vertical), curves.depths(core, vertical=vertical)
    measured = curves.curve(core, column, "share")
    logged = curves.interpolated(depth, porosity, at, max(1.0, 2.5 * curves.usual_step(depth)))
    difference = np.where(left_out(core), np.nan, logged - measured)
    missed = np.isnan(logged) & np.isfinite(at + measured)
    if np.isnan(difference).all():
        span = f"{np.fmin.reduce(depth):g} – {np.fmax.reduce(depth):g} m"
        raise InputError(
            tr(
                f"No plug of {name} has a porosity within the log ({span}): "
                f"{name_rows(core, missed, at)}. Check the unit of both depths.",
                f"Ninguna muestra de {name} tiene porosidad dentro del perfil ({span}): "
                f"{name_rows(core, missed, at)}. Revise la unidad de ambas profundidades.",
            )
        )
    warn_unusable(
        core, missed, tr("the log has no value there", "el perfil no tiene dato allí"), at
    )
    count, bias = np.isfinite(difference).sum(), 100 * np.nanmean(difference)
    note(
        tr(
            f"Against {count} plugs, in porosity points: bias {bias:+.2f}, rms "
            f"{100 * rms(difference):.2f}.",
            f"Frente a {count} muestras, en puntos de porosidad: sesgo {bias:+.2f}, rms "
            f"{100 * rms(difference):.2f}.",
        )
    )
    found = {"core_porosity": measured, "log_porosity": logged, "difference": difference}
    return with_columns(core, found)
