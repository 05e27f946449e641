"""The static corrections of each pick, from the tables of its detector and its shot."""

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.other_methods.seismic.options import Gather
from geogis.other_methods.seismic.quantities import (
    needed_column,
    optional_column,
    quantity,
    rows_named,
)
from geogis.other_methods.seismic.refraction import DETECTOR_NAMES, SHOT_NAMES
from geogis.tables.columns import with_index_columns
from geogis.tables.headers import matches, split_unit
from geogis.tables.rows import name_rows, source_name, warn_unusable
from geogis.tables.units import DURATION_UNITS

_STATIC = ("statics", "estatica", "correccion estatica", "static correction")
_LARGEST = 0.5  # s


def statics_of(
    picks: pd.DataFrame,
    detectors: pd.DataFrame | None,
    shots: pd.DataFrame | None,
    record: str | None,
    gather: Gather,
) -> tuple[Floats, Floats]:
    """At the detector and at the shot. ``record`` is the picks' column of gathers."""
    at_detector, at_shot = np.zeros((2, len(picks)))
    if detectors is not None:
        detectors = with_index_columns(detectors)
        key = needed_column(detectors, "station", DETECTOR_NAMES)
        at_detector = _looked_up(
            picks, needed_column(picks, "station", DETECTOR_NAMES), detectors, key
        )
    if shots is not None:
        shots = with_index_columns(shots)
        key = optional_column(shots, "shot", SHOT_NAMES) or needed_column(shots, "station")
        column = optional_column(picks, "shot", SHOT_NAMES) or (
            record if gather == "shot" else None
        )
        at_shot = _looked_up(picks, column or needed_column(picks, "shot"), shots, key)
    elif detectors is not None:
        warn(
            tr(
                "Only the detectors' statics are added, so the times start at the shot and not at "
                "the datum. Give the shots' with --shot-statics.",
                "Solo se suman las estáticas de los detectores, así que los tiempos parten del "
                "tiro y no del plano de referencia. Indique las de los tiros con --shot-statics.",
            )
        )
    return at_detector, at_shot


def _looked_up(picks: pd.DataFrame, column: str, table: pd.DataFrame, key: str) -> Floats:
    bare = [c for c in table if matches([split_unit(c, DURATION_UNITS)[0]], "static", _STATIC)]
    header = str(bare[0]) if len(bare) == 1 else needed_column(table, "static", _STATIC)
    static, name = quantity(table, header, DURATION_UNITS, blank_ok=True), source_name(table)
    if (large := np.abs(static) > _LARGEST).any():
        listed = name_rows(table, large, table[header].to_numpy())
        raise InputError(
            tr(
                f"The statics of {name} are too large for seconds: {listed}. If they are "
                "milliseconds, call their column 'static (ms)'.",
                f"Las estáticas de {name} son muy grandes para ser segundos: {listed}. Si son "
                "milisegundos, llame a su columna 'static (ms)'.",
            )
        )
    rows = rows_named(picks, column, table, key)
    cause = tr(f"their static is empty in {name}", f"su estática está vacía en {name}")
    warn_unusable(picks, (rows >= 0) & np.isnan(static[rows]), cause)
    return np.where(rows >= 0, static[rows], np.nan)
