"""Find the values that an earlier reduction used, where it had to convert the user's own."""

import pandas as pd

from geogis.core.language import tr
from geogis.core.messages import note


def used(stations: pd.DataFrame, role: str, given: str | None) -> str | None:
    """``given``, else the column ``<role>_used`` if the stations have it."""
    column = f"{role}_used"
    if given is not None or column not in stations.columns:
        return given
    note(tr(f"Column '{column}' is taken as the {role}.", f"Se usa la columna '{column}'."))
    return column
