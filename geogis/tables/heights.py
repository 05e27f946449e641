"""Find the values that an earlier reduction used, where it had to convert the user's own."""

import numpy as np
import pandas as pd

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.tables.headers import matches
from geogis.tables.rows import name_rows

_SAME = 1e-6  # m or mGal


def used(stations: pd.DataFrame, role: str, given: str | None) -> str | None:
    """``given``, else the column ``<role>_used`` if the stations have it."""
    column = f"{role}_used"
    if given is not None or column not in stations.columns:
        return given
    note(tr(f"Column '{column}' is taken as the {role}.", f"Se usa la columna '{column}'."))
    return column


def used_column(
    stations: pd.DataFrame, role: str, column: str, values: Floats
) -> dict[str, Floats]:
    """``<role>_used``, where a later tool would not find these values by itself.

    They never go under the role's own name: that would outrank the user's column, and a second
    run would convert them twice.
    """
    name = f"{role}_used"
    if name in stations.columns and role != "terrain":
        earlier = pd.to_numeric(stations[name], errors="coerce").to_numpy(float)
        if (changed := np.abs(earlier - values) > _SAME).any():
            rows = name_rows(stations, changed)
            warn(
                tr(
                    f"The {role} is not the '{name}' of an earlier run in {rows}. If that run "
                    "converted it (a unit, geoid, base or datum shift), give those options again.",
                    f"El valor de '{column}' no es el '{name}' de un cálculo anterior en {rows}. "
                    "Si aquel lo convirtió (unidad, geoide, base o datum), repita esas opciones.",
                )
            )
        return {name: values}
    if name in stations.columns or matches(stations.columns, role) != [column]:
        return {name: values}
    own = pd.to_numeric(stations[column], errors="coerce").to_numpy(float, na_value=np.nan)
    return {name: values} if (np.abs(own - values) > _SAME).any() else {}
