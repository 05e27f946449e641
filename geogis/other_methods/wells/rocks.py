"""Gardner's law between velocity and density, and the share of shale."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, rms
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.other_methods.wells.curves import cells, column_of, curve, log_values, pair
from geogis.other_methods.wells.options import GARDNER
from geogis.tables.columns import find_column, sole_column
from geogis.tables.rows import source_name

Gardner = str | Sequence[float] | None

_FEWEST = 5
_CLEAN_AND_SHALE = (5, 95)  # percentiles of a gamma-ray log


def gardner_law(given: Gardner, log: pd.DataFrame, rows: Bools) -> tuple[float, float, float]:
    """a and b of ρ = aVᵇ, and the rms of its densities if it was fitted, which is to ``rows``."""
    if isinstance(given, str) and given.strip().lower() in ("fit", "ajustar"):
        return _fitted(log, rows)
    try:
        words = given.replace(",", " ").split() if isinstance(given, str) else given
        a, b = GARDNER if words is None else map(float, words)
    except (TypeError, ValueError):
        a = b = np.nan
    if not (0 < b < 1 and 1500 < a * 3000**b < 3300):
        raise InputError(
            tr(
                f"--gardner cannot be '{given}'. Write fit, or a and b for kg/m³ and m/s, as in "
                "310,0.25.",
                f"--gardner no puede ser '{given}'. Escriba fit, o bien a y b para kg/m³ y m/s, "
                "como en 310,0.25.",
            )
        )
    return a, b, np.nan


def _fitted(log: pd.DataFrame, rows: Bools) -> tuple[float, float, float]:
    density = velocity = np.full(len(log), np.nan)
    if (column := column_of(log, "density")) and column_of(log, "velocity"):
        density, velocity = (
            curve(log, column, "density"),
            log_values(log, "velocity", None, None)[1],
        )
    both = rows & np.isfinite(density + velocity)
    if (count := len(np.unique(velocity[both]))) < _FEWEST:
        raise InputError(
            tr(
                f"--gardner fit needs a log with both density and velocity in {_FEWEST} different "
                f"rows, and there are {count}. Fit it at a well, and give its a and b here.",
                f"--gardner fit necesita un perfil con densidad y velocidad en {_FEWEST} filas "
                f"distintas, y hay {count}. Ajústela en un pozo, e indique aquí a y b.",
            )
        )
    b, log_a = np.polyfit(np.log(velocity[both]), np.log(density[both]), 1)
    if not 0 < b < 1:
        raise InputError(
            tr(
                f"Gardner's law does not hold in {source_name(log)}: the fit gives b = {b:.2f}. "
                "Look for salt, coal or a washed-out hole.",
                f"La ley de Gardner no se cumple en {source_name(log)}: el ajuste da b = {b:.2f}. "
                "Busque sal, carbón o derrumbes en el pozo.",
            )
        )
    a = np.exp(log_a)
    scatter = rms(a * velocity[both] ** b - density[both])
    law = f"a = {a:.5g}, b = {b:.5f}, rms {scatter:.0f} kg/m³"
    note(
        tr(
            f"Gardner's law, fitted to {both.sum()} samples: {law}.",
            f"Ley de Gardner, ajustada a {both.sum()} muestras: {law}.",
        )
    )
    return float(a), float(b), scatter


def shale_volume(
    log: pd.DataFrame, gamma_ray: str | None, gamma_limits: Sequence[float]
) -> Floats | None:
    """The log's own, else the gamma-ray index."""
    own = None if gamma_ray or len(gamma_limits) else sole_column(log, "shale_volume")
    if own and log[own].notna().any():
        return curve(log, own, "share").clip(0, 1)
    column = find_column(log, "gamma_ray", gamma_ray, aliases=("gr api", "gr gapi"))
    counts = cells(log, column) if column else np.full(len(log), np.nan)
    counts[counts < 0] = np.nan
    reason = Text("the log has no gamma rays", "el perfil no tiene rayos gamma")
    needs(logged := np.isfinite(counts).any(), reason, gamma_limits=gamma_limits)
    if not logged:
        return None
    if len(gamma_limits):
        clean, shale = pair("--gamma-limits", gamma_limits)
    else:
        clean, shale = np.nanpercentile(counts, _CLEAN_AND_SHALE)
        if shale <= clean:
            return None
        warn(
            tr(
                f"In {source_name(log)}, clean rock is taken to read {clean:.0f} and shale "
                f"{shale:.0f}: the 5th and 95th percentiles of '{column}'. That holds only if the "
                "log crosses both. Give --gamma-limits.",
                f"En {source_name(log)} se toma {clean:.0f} como roca limpia y {shale:.0f} como "
                f"lutita: los percentiles 5 y 95 de '{column}'. Solo vale si el perfil atraviesa "
                "ambas. Indique --gamma-limits.",
            )
        )
    return np.clip((counts - clean) / (shale - clean), 0, 1)
