"""Name the faults of results in a column, and say what they mean."""

from collections.abc import Mapping, Sequence

import numpy as np

from geogis.core.language import Text, tr
from geogis.core.messages import listing, warn


def warn_of_flags(flags: np.ndarray, meanings: Mapping[str, Text], names: Sequence[str]) -> None:
    for flag, meaning in meanings.items():
        if own := [names[int(at)] for at in np.flatnonzero(flags == flag)]:
            count = tr(f"{len(own)} of {len(flags)}, flag", f"{len(own)} de {len(flags)}, marca")
            warn(f"{meaning} ({count} '{flag}'): {listing(own)}.")
