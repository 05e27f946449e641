"""Divide each meter's readings into loops, where the file does not."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.checks import check_positive
from geogis.core.effects import needs
from geogis.core.language import Text, tr
from geogis.core.messages import listing, note
from geogis.tables.times import epoch_seconds

_NIGHT, _LONGEST_PAUSE = 6.0, 72.0  # hours


def with_loops(
    readings: pd.DataFrame, gap: float | None = None, line: Collection[str] = ()
) -> pd.DataFrame:
    """Number the loops of the readings that have none.

    A loop ends at a pause of over ``gap`` hours. By default it ends at a night's pause, unless the
    meter was on its way: the loop is not closed yet, or the meter goes on from one station of a
    calibration ``line`` to another.
    """
    check_positive(loop_gap=gap)
    loops = readings["loop"].to_numpy(object, na_value=None, copy=True)
    hours, stations = epoch_seconds(readings["time"]) / 3600, pd.factorize(readings["station"])[0]
    unnumbered = readings["loop"].isna().to_numpy() & np.isfinite(hours) & (stations >= 0)
    reason = Text("the readings name their loops", "las lecturas indican sus circuitos")
    needs(unnumbered.any(), reason, loop_gap=gap)
    on_line, overnight = readings["station"].isin(line).to_numpy(), []
    for meter, rows in readings.groupby("meter").indices.items() if unnumbered.any() else ():
        taken, rows = set(loops[rows]), rows[unnumbered[rows]]
        rows = rows[np.argsort(hours[rows], kind="stable")]
        names = (str(n) for n in range(1, len(rows) + len(taken) + 2) if str(n) not in taken)
        ends = pauses = (1 + np.flatnonzero(np.diff(hours[rows]) > (gap or _NIGHT))).tolist()
        if gap is None:
            ends = _ends(pauses, hours[rows], stations[rows], on_line[rows])
        for loop in np.split(rows, ends):
            loops[loop] = next(names)
        overnight += [meter] * (len(ends) < len(pauses))
    if overnight:
        note(
            tr(
                f"Some loops of {listing(overnight)} run on through a night, since the meter was "
                "on its way. A column 'loop', or --loop-gap, says otherwise.",
                f"Algunos circuitos de {listing(overnight)} siguen de un día al otro, porque el "
                "gravímetro estaba en viaje. Una columna 'circuito', o --loop-gap, lo cambia.",
            )
        )
    return readings.assign(loop=pd.Series(loops, index=readings.index, dtype=object))


def _ends(pauses: list[int], hours: Floats, stations: Ints, on_line: Bools) -> list[int]:
    ends, days = [0], np.split(np.arange(len(hours)), pauses)
    for at, before, after in zip(pauses, days, days[1:], strict=False):
        route = stations[ends[-1] : at]
        visits, places = 1 + np.count_nonzero(np.diff(route)), len(np.unique(route))
        stays = np.isin(stations[after], stations[before]).any()
        travels = not stays and on_line[before].any() and on_line[after].any()
        closed = (visits > places and not travels) or (places == 1 and stays)
        if closed or hours[at] - hours[at - 1] > _LONGEST_PAUSE:
            ends.append(at)
    return ends[1:]
