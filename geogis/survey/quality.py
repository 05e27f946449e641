"""Judge single readings by their tilt, scatter and duration, and by the time left to settle."""

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.effects import needs
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note, warn
from geogis.tables.readings import name_readings

TILT = 30.0  # arc seconds; Scintrex advises 20 on each axis
_COMPENSATED = 200.0  # arc seconds; beyond this a Scintrex cannot correct for its tilt
_SCATTER, _TIMES_USUAL = 0.1, 5.0  # mGal, and times the meter's median
_SHORT = 0.2  # of the meter's median duration
_CREEP, _CREEP_MINUTES = 0.025, 15.0  # mGal, within an occupation's first minutes
_GRAVITY = 980_000.0


def tilts(rows: pd.DataFrame) -> Floats:
    return np.hypot(rows["tilt_x"].fillna(0), rows["tilt_y"].fillna(0)).to_numpy()


def tilt_errors(rows: pd.DataFrame) -> Floats:
    """In mGal, the whole effect of a tilt that the meter cannot correct; else zero."""
    beyond = rows[["tilt_x", "tilt_y"]].abs().max(axis=1).to_numpy() > _COMPENSATED
    return np.where(beyond, _GRAVITY * (1 - np.cos(np.radians(tilts(rows) / 3600))), 0)


def faults(rows: pd.DataFrame, max_tilt: float | None, max_scatter: float | None) -> np.ndarray:
    """For each reading ``"tilt"``, ``"scatter"``, ``"duration"`` or nothing."""
    reason = Text("the readings have no tilts", "las lecturas no traen inclinación")
    needs(rows[["tilt_x", "tilt_y"]].notna().any(axis=None), reason, max_tilt=max_tilt)
    reason = Text("the readings have no scatter", "las lecturas no traen dispersión")
    scatter = rows["scatter"] if max_scatter is None else rows["scatter"].fillna(rows["reading_sd"])
    needs(scatter.notna().any(), reason, max_scatter=max_scatter)
    usual = rows.groupby("meter")[["scatter", "duration"]].transform("median")
    found = [
        tilts(rows) > (max_tilt or TILT),
        scatter > (max_scatter or np.maximum(_SCATTER, _TIMES_USUAL * usual["scatter"])),
        rows["duration"] < _SHORT * usual["duration"],
    ]
    return np.select(found, ["tilt", "scatter", "duration"], "").astype(object)


def unsettled(seconds: Floats, run: Ints, fit: Bools, minutes: float) -> Bools:
    """The readings of each occupation's first minutes. Its last fit one always stays."""
    first = pd.Series(seconds).groupby(run).transform("min").to_numpy()
    last = pd.Series(seconds).where(fit).groupby(run).transform("max").to_numpy()
    early = fit & (seconds - first < 60 * minutes) & (seconds < last)
    reason = Text("no occupation has several readings", "ninguna ocupación tiene varias lecturas")
    needs(early.any(), reason, settling=minutes > 0)
    if early.any():
        note(
            tr(
                f"{early.sum()} readings of the first {minutes:g} minutes of their occupations are "
                "left out.",
                f"Se excluyen {early.sum()} lecturas de los primeros {minutes:g} minutos de su "
                "ocupación.",
            )
        )
    return early


def name_faults(rows: pd.DataFrame, fault: np.ndarray, which: Bools, left_out: bool | None) -> None:
    """Warn of ``which`` readings, fault by fault, with the worst value of each.

    ``left_out`` is ``None`` where nothing is adjusted yet.
    """
    fate = tr(
        "They are used all the same; the verdict 'drop' leaves them out, and 'keep' accepts them.",
        "Se usan igual; el veredicto 'descartar' las excluye, y 'usar' las acepta.",
    )
    if left_out is None:
        fate = tr("Give each its verdict.", "Dé a cada una su veredicto.")
    elif left_out:
        fate = tr(
            "They are left out; the verdict 'keep' takes them in.",
            "Se excluyen; el veredicto 'usar' las incluye.",
        )
    for kind in sorted(set(fault[which]) - {""}):
        own = which & (fault == kind)
        tilt, scatter = (
            tilts(rows[own]).max(),
            rows["scatter"].fillna(rows["reading_sd"])[own].max(),
        )
        what = {
            "tilt": tr(
                f"too much tilt (up to {tilt:.0f}″; see --max-tilt)",
                f"demasiada inclinación (hasta {tilt:.0f}″; vea --max-tilt)",
            ),
            "scatter": tr(
                f"too much scatter (up to {scatter:.3f} mGal; see --max-scatter)",
                f"demasiada dispersión (hasta {scatter:.3f} mGal; vea --max-scatter)",
            ),
            "duration": tr("too short a duration", "una duración demasiado corta"),
        }[kind]
        places = name_readings(rows, own)
        warn(
            tr(f"Readings with {what}: {places}. {fate}", f"Lecturas con {what}: {places}. {fate}")
        )


def name_creep(rows: pd.DataFrame, run: Ints, used: Bools) -> None:
    """A meter that has just been carried may take minutes to settle."""
    table = pd.DataFrame({"run": run, "t": rows["seconds"], "y": rows["corrected"]})[used]
    table = table[table["t"] - table.groupby("run")["t"].transform("min") <= 60 * _CREEP_MINUTES]
    groups = table.groupby("run")
    t, y = (table[name] - groups[name].transform("mean") for name in "ty")
    sums = pd.DataFrame({"tt": t * t, "ty": t * y, "yy": y * y}).groupby(table["run"]).sum()
    size = sums["ty"] / sums["tt"] * (groups["t"].max() - groups["t"].min())
    steady = (groups.size() >= 4) & (sums["ty"] ** 2 > 0.7 * sums["tt"] * sums["yy"])
    creep = size[steady & (size.abs() > _CREEP)].sort_values(key=abs, ascending=False)
    if len(creep):
        first = rows.iloc[np.searchsorted(run, creep.index)]
        found = zip(first["station"], first["source"].fillna(""), creep, strict=True)
        names = listing(f"{name} ({at}: {value:+.3f} mGal)" for name, at, value in found)
        warn(
            tr(
                f"The readings creep during these occupations: {names}. --settling leaves out the "
                "first minutes of each.",
                f"Las lecturas no se estabilizan en estas ocupaciones: {names}. --settling excluye "
                "los primeros minutos de cada una.",
            )
        )
