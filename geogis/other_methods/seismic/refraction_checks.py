"""What the fit of two layers leaves unexplained."""

from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import sparse

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.other_methods.seismic.branches import TwoLayers
from geogis.other_methods.seismic.time_terms import BESIDE, Breaks, solve
from geogis.tables.rows import name_rows, source_name

_HARMLESS = 0.002  # s
_GROWTH = 1.05


def scatter(residual: Floats) -> float:
    """A standard deviation that blunders do not raise."""
    return float(1.4826 * np.nanmedian(np.abs(residual)))


def reciprocal_times(
    breaks: Breaks, fit: TwoLayers, residual: Floats, names: np.ndarray
) -> pd.DataFrame:
    """The time from one shot to another, less the time back, where both were recorded.

    The fit is the same both ways, so that is the difference of its residuals.
    """
    used, shape = fit.refracted & (breaks.hole[breaks.shot] == 0), (len(names),) * 2
    pairs, group = np.unique(
        breaks.shot[used] * len(names) + breaks.detector[used], return_inverse=True
    )
    places, count = np.divmod(pairs, len(names)), np.bincount(group)
    mean, covered = (
        sparse.csr_array((values, places), shape) @ fit.terms.ties.T
        for values in (np.bincount(group, residual[used]) / count, np.ones(len(pairs)))
    )
    whole = covered > 0.999
    one, other = sparse.triu(whole.multiply(whole.T), 1).nonzero()
    mismatch = np.ravel((mean - mean.T).tocsr()[one, other]) if len(one) else np.empty(0)
    table = pd.DataFrame({"shot": names[one], "other_shot": names[other], "mismatch": mismatch})
    wide = table[np.abs(mismatch) > max(_HARMLESS, 4 * scatter(residual[fit.refracted]))]
    if len(wide):
        worst = wide.sort_values("mismatch", key=abs, ascending=False).to_numpy()
        text = listing(f"{a} ↔ {b} {1000 * gap:+.1f} ms" for a, b, gap in worst)
        warn(
            tr(
                f"The times there and back differ between these shots: {text}. Check their "
                "triggers and picks.",
                f"Los tiempos recíprocos difieren entre estos tiros: {text}. Revise sus disparos "
                "y sus arribos.",
            )
        )
    return table


def check_residuals(picks: pd.DataFrame, residual: Floats, branch: np.ndarray) -> None:
    wild = np.zeros(len(picks), bool)
    for own in (branch == "direct", branch == "refracted"):
        if own.any():
            wild |= own & (np.abs(residual) > max(_HARMLESS, 5 * scatter(residual[own])))
    if wild.any():
        rows = name_rows(picks, wild, [f"{1000 * value:+.1f} ms" for value in residual])
        warn(
            tr(
                f"These picks are far from the fit, and still count: {rows}. To leave one out, "
                "write 'drop' in a column 'verdict'.",
                f"Estos arribos se apartan mucho del ajuste, y aun así cuentan: {rows}. Para "
                "excluir uno, escriba 'descartar' en una columna 'veredicto'.",
            )
        )


def check_delays(stations: pd.DataFrame, breaks: Breaks, fit: TwoLayers) -> None:
    terms = fit.terms
    if (negative := terms.delay < 0).any():
        rows = name_rows(stations, negative)
        warn(
            tr(
                f"The delay is negative, which no layer gives, at {rows}. Check the picks, the "
                "trigger and the refractor's velocity.",
                f"El retardo es negativo, y ninguna capa lo explica, en {rows}. Revise los "
                "arribos, el disparo y la velocidad del refractor.",
            )
        )
    if (bare := np.isin(np.arange(len(stations)), breaks.detector) & np.isnan(terms.delay)).any():
        rows = name_rows(stations, bare)
        warn(
            tr(
                f"No refracted pick reaches these detectors, which get no delay: {rows}.",
                "Ningún arribo refractado llega a estos detectores, que quedan sin retardo: "
                f"{rows}.",
            )
        )
    if (forced := np.isfinite(terms.stretched)).any():
        rows = name_rows(stations, forced)
        (warn if (terms.stretched > BESIDE).any() else note)(
            tr(
                "No shot lies within the spread, so these take the delay of the nearest detector: "
                f"{rows}. Half of any true difference goes into every delay.",
                "Ningún tiro está dentro del tendido, así que estos toman el retardo del detector "
                f"más cercano: {rows}. La mitad de la diferencia real pasa a todos los retardos.",
            )
        )
    if np.isnan(terms.variance):
        warn(
            tr(
                "There are no more refracted picks than unknowns, so nothing checks them and the "
                "errors are empty. Add shots, or a column 'travel_time_sd'.",
                "No hay más arribos refractados que incógnitas, así que nada los controla y los "
                "errores quedan vacíos. Agregue tiros, o una columna 'travel_time_sd'.",
            )
        )


def check_growth(breaks: Breaks, fit: TwoLayers) -> None:
    """Fit again without the nearer picks. Over one uniform refractor the velocity stays."""
    if not fit.terms.free_slowness:
        return
    for least in np.quantile(breaks.offset[fit.refracted], [0.15, 0.3, 0.45], method="higher"):
        far = fit.refracted & (breaks.offset >= least)
        with suppress(InputError):
            trial = solve(breaks, far, fit.below, breaks.hole * fit.per_metre, None)
            bound = trial.slowness + 2 * np.sqrt(trial.with_slowness()[-1])
            if trial.slowness > 0 and max(_GROWTH * trial.slowness, bound) < fit.terms.slowness:
                change = f"{1 / fit.terms.slowness:.0f} → {1 / trial.slowness:.0f} m/s"
                warn(
                    tr(
                        f"The refractor is faster at offsets from {least:.4g} m: {change}. Its "
                        "velocity grows with depth, or there is a third layer, and the errors "
                        "shown are too small. Compare runs with a larger --min-offset.",
                        f"El refractor es más rápido a partir de {least:.4g} m: {change}. Su "
                        "velocidad crece con la profundidad, o hay una tercera capa, y los errores "
                        "indicados son muy pequeños. Compare con un --min-offset mayor.",
                    )
                )
                return


def check_errors(picks: pd.DataFrame, sd: Floats, time: Floats) -> None:
    """Errors in ms or in per cent, beside times in seconds, are larger than the times."""
    if 2 * (large := sd > time).sum() > np.isfinite(sd).sum():
        name, rows = source_name(picks), name_rows(picks, large, [f"{one:g} s" for one in sd])
        warn(
            tr(
                f"Most errors in {name} exceed their travel times: {rows}. The errors of the "
                "results grow with them. Check their unit.",
                f"La mayoría de los errores de {name} supera a su tiempo de viaje: {rows}. Los "
                "errores de los resultados crecen con ellos. Revise su unidad.",
            )
        )
