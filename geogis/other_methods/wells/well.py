"""One well: its vertical depths, velocities and shale, and the weight of what lies above."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.other_methods.wells import curves
from geogis.other_methods.wells.options import BRINE, SHALE_CUTOFF, TOP_DENSITY
from geogis.other_methods.wells.rocks import Gardner, gardner_law, shale_volume
from geogis.other_methods.wells.sites import well_names
from geogis.tables.columns import sole_column
from geogis.tables.headers import matches
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.selection import left_out

GRAVITY = 9.80665e-6  # MPa under one metre of 1 kg/m³
_WINDOW, _FEWEST_IN_WINDOW = 15.0, 5  # m on each side of a depth whose velocity is wanted
_GAP = 100.0  # m
_UNLOGGED = 0.02  # The share of a well that may lack densities without a warning.
_MEAN_DENSITIES = (900, 3500)  # kg/m³, of all that lies above a depth


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How the logs are to be read. The fields are the options of ``pore_pressure``."""

    value: str | None
    unit: str | None
    fluid: float
    top_density: float | None
    gardner: Gardner
    gamma_ray: str | None
    gamma_limits: Sequence[float]
    shale_cutoff: float


@dataclass(frozen=True, eq=False)
class Well:
    name: str
    log: pd.DataFrame
    depth: Floats  # vertical, below the rig floor
    velocity: Floats
    overburden: Floats
    shale: Bools  # The rows whose velocity tells the pressure.
    rig_height: float
    fluid: float

    def hydrostatic(self, depth: Floats) -> Floats:
        return GRAVITY * self.fluid * np.maximum(depth - self.rig_height, 0)

    def sampled(self, at: Floats) -> tuple[Floats, Floats]:
        """The velocity of the shale around those depths, and the overburden there."""
        depth, velocity = self.depth[self.shale], self.velocity[self.shale]
        gap = max(_GAP, 2.5 * curves.usual_step(self.depth))
        if is_intervals(self.log):
            gap = np.inf
        found = curves.interpolated(depth, velocity, at, gap)
        for row, target in enumerate(at):
            # One sample of a sonic log is noise. Without a slope, the nearest bed would do.
            near = np.abs(depth - target) <= _WINDOW
            if len(np.unique(offsets := depth[near] - target)) >= _FEWEST_IN_WINDOW:
                around = offsets.min() < 0 < offsets.max()
                found[row] = np.polyfit(offsets, velocity[near], int(around))[-1]
        return found, curves.interpolated(self.depth, self.overburden, at, np.inf)

    def vertical(self, table: pd.DataFrame) -> Floats:
        """The vertical depths of tests, which are usually given along the hole."""
        depth = curves.depths(table, vertical=True)
        if curves.depth_columns(table)[1] or not all(curves.depth_columns(self.log)):
            return depth
        return curves.interpolated(curves.depths(self.log), self.depth, depth, np.inf)


def is_intervals(log: pd.DataFrame) -> bool:
    """As ``interval_velocities`` gives them: each holds from the row above down to its depth."""
    return bool(matches(log.columns, "interval_velocity") and matches(log.columns, "twt"))


def well_of(name: str, log: pd.DataFrame, rig: float, water: float, reading: Reading) -> Well:
    base = depth = curves.depths(log, vertical=True)
    velocity = curves.log_values(log, "velocity", reading.value, reading.unit)[1]
    if np.isnan(depth + velocity).all():
        text = tr("has no row with a depth and a velocity", "no tiene profundidad con velocidad")
        raise InputError(f"{name} {text}.")
    counted = ~left_out(log)
    if is_intervals(log):
        _check_one_place(log, base, velocity)
        edges = np.unique(np.r_[0, base[base > 0]])
        depth = (edges[(np.searchsorted(edges, base) - 1).clip(0)] + base) / 2
        if "flag" in log:
            counted &= log["flag"].fillna("").astype(str).isin(["", "ok"]).to_numpy()
    elif not curves.depth_columns(log)[1]:
        warn(
            tr(
                f"The depths of {source_name(log)} are taken as vertical. In a deviated well that "
                "makes every pressure too high. Give true vertical depths in a column 'tvd'.",
                f"Las profundidades de {source_name(log)} se toman como verticales. En un pozo "
                "desviado eso exagera las presiones. Indique las verticales en una columna 'tvd'.",
            )
        )
    floor = rig + water
    if not (depth[np.isfinite(velocity)] > floor).any():
        raise InputError(
            tr(
                f"All of {name} lies above the ground or the sea floor, at {floor:g} m. Check "
                "--rig-height, --water-depth and the unit of the depths.",
                f"Todo {name} queda sobre el terreno o el fondo del mar, a {floor:g} m. Revise "
                "--rig-height, --water-depth y la unidad de las profundidades.",
            )
        )
    cause = tr("they lie above the ground or the sea floor", "están sobre el terreno o el fondo")
    warn_unusable(log, (depth < floor) & np.isfinite(velocity), cause, depth)
    velocity = np.where((depth >= floor) & counted, velocity, np.nan)
    column = sole_column(log, "overburden")
    column = column if column and log[column].notna().any() else None
    reason = Text("the log has its own overburden", "el perfil tiene su propia sobrecarga")
    needs(not column, reason, top_density=reading.top_density, gardner=reading.gardner)
    if column:
        overburden = _stated_overburden(log, column, depth, rig)
    else:
        density = _densities(log, velocity, counted, reading.gardner)
        overburden = _weight(name, log, base, depth, density, (rig, floor), reading.top_density)
    share = shale_volume(log, reading.gamma_ray, reading.gamma_limits)
    reason = Text("the log does not tell the shale", "el perfil no distingue la lutita")
    needs(share is not None, reason, shale_cutoff=reading.shale_cutoff != SHALE_CUTOFF)
    shale = np.isfinite(velocity)
    if share is None:
        note(tr(f"All of {name} is taken as shale.", f"Todo {name} se toma como lutita."))
    elif reading.shale_cutoff:
        shale &= share >= reading.shale_cutoff
    return Well(name, log, depth, velocity, overburden, shale, rig, reading.fluid)


def _check_one_place(log: pd.DataFrame, base: Floats, velocity: Floats) -> None:
    """The intervals of several places, taken for one, would give numbers that look right."""
    rows = np.flatnonzero(np.isfinite(base + velocity))
    steps, wrong = np.diff(base[rows]), np.zeros(len(log), bool)
    wrong[rows[1:]] = (steps < 0) | ((steps == 0) & (np.diff(velocity[rows]) != 0))
    if wrong.any() and not (steps < 0).all() and well_names(log) is None:
        name, where = source_name(log), name_rows(log, wrong, base)
        raise InputError(
            tr(
                f"The depths of {name} repeat or go back: {where}. Name each place in a column "
                "'station'.",
                f"Las profundidades de {name} se repiten o retroceden: {where}. Nombre cada lugar "
                "en una columna 'station'.",
            )
        )


def _stated_overburden(log: pd.DataFrame, column: str, depth: Floats, rig: float) -> Floats:
    values = curves.curve(log, column, "pressure")
    known = np.isfinite(values) & (depth > rig)
    mean = values / (GRAVITY * np.where(known, depth - rig, np.nan))
    wild = (mean < _MEAN_DENSITIES[0]) | (mean > _MEAN_DENSITIES[1])
    if 2 * wild.sum() >= known.sum():
        rows = f"{source_name(log)}, {name_rows(log, wild, log[column].to_numpy())}"
        raise InputError(
            tr(
                f"'{column}' is not the weight of rock at its depth: {rows}. Put the units of "
                "both in their headers, as in 'overburden (psi)' and 'depth (ft)'.",
                f"'{column}' no es el peso de la roca a esa profundidad: {rows}. Indique ambas "
                "unidades en los encabezados, como en 'sobrecarga (psi)' y 'profundidad (pies)'.",
            )
        )
    note(tr(f"The overburden is column '{column}'.", f"La sobrecarga es la columna '{column}'."))
    return curves.interpolated(depth, values, depth, np.inf)


def _densities(log: pd.DataFrame, velocity: Floats, counted: Bools, gardner: Gardner) -> Floats:
    """As logged, and by Gardner's law where they were not."""
    column = curves.column_of(log, "density")
    density = curves.curve(log, column, "density") if column else np.full(len(log), np.nan)
    density[~counted] = np.nan
    a, b, _ = gardner_law(gardner, log, counted)
    if count := int((np.isnan(density) & np.isfinite(velocity)).sum()):
        note(
            tr(
                f"In {count} rows the density is {a:.4g}·V^{b:.4g}, by Gardner's law.",
                f"En {count} filas la densidad es {a:.4g}·V^{b:.4g}, por la ley de Gardner.",
            )
        )
    return np.where(np.isnan(density), a * velocity**b, density)


def _weight(
    name: str,
    log: pd.DataFrame,
    base: Floats,
    depth: Floats,
    density: Floats,
    levels: tuple[float, float],
    top_density: float | None,
) -> Floats:
    """g∫ρ dz through air, sea, the unlogged top and the log, whose gaps are bridged."""
    sea, floor = levels
    known = np.isfinite(base + density) & (depth >= floor)
    order = np.argsort(base[known])
    z, rho = base[known][order], density[known][order]
    if not len(z):
        return np.full(len(depth), np.nan)
    edges = np.unique(np.r_[0, sea, floor, depth[depth > 0], base[base > 0]])
    middles, first = (edges[1:] + edges[:-1]) / 2, z[0]
    if is_intervals(log):
        first = 2 * depth[known].min() - z[0]
        rock = rho[np.searchsorted(z, middles).clip(max=len(z) - 1)]
    else:
        rock = np.interp(middles, z, rho)
    if top_density is None and first - floor > _UNLOGGED * z[-1]:
        change = 100 * GRAVITY * (first - floor)
        warn(
            tr(
                f"The top {first - floor:.0f} m of {name} are not logged, and are taken at "
                f"{TOP_DENSITY:g} kg/m³. Each 100 kg/m³ moves the overburden by {change:.2f} MPa. "
                "Give --top-density.",
                f"Los primeros {first - floor:.0f} m de {name} no están perfilados, y se toman con "
                f"{TOP_DENSITY:g} kg/m³. Cada 100 kg/m³ cambian la sobrecarga en {change:.2f} MPa. "
                "Indique --top-density.",
            )
        )
    above = [middles < sea, middles < floor, middles < first]
    column = np.select(above, [0, BRINE, top_density or TOP_DENSITY], rock)
    return np.interp(depth, edges, GRAVITY * np.r_[0, np.cumsum(column * np.diff(edges))])
