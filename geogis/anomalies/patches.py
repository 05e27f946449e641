"""Cut a survey into patches of neighbouring stations, and take a trend out of each."""

import numpy as np

from geogis.core.arrays import Floats, Ints

# A term that a patch fixes this much worse than its best is left out, as across a straight road.
_UNRESOLVED = 1e-3


def neighbourhoods(places: Floats, size: int) -> Ints:
    """Number compact groups of at least ``size`` points, by cutting across the longer side."""
    group, count = np.zeros(len(places), np.int64), 0
    waiting = [np.arange(len(places))]
    while waiting:
        members = waiting.pop()
        if (parts := len(members) // size) < 2:
            group[members], count = count, count + 1
            continue
        along = places[members, np.argmax(np.ptp(places[members], axis=0))]
        ordered = members[np.argsort(along, kind="stable")]
        waiting += np.split(ordered, [len(members) * (parts // 2) // parts])
    return group


def members_of(group: Ints) -> list[Ints]:
    """The positions of each group's members."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(group[order])) + 1)


def remove_trends(places: Floats, values: Floats, patch: Ints, degree: int) -> Floats:
    """Each column of ``values`` less its polynomial in each patch. NaN where the patch is -1."""
    local = np.full(values.shape, np.nan)
    for members in members_of(patch):
        if patch[members[0]] >= 0:
            centred = places[members] - places[members].mean(axis=0)
            x, y = (centred / (np.abs(centred).max() or 1)).T
            powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
            design = np.column_stack([x**i * y**j for i, j in powers])
            level = values[members] - values[members].mean(axis=0)
            local[members] = level - design @ np.linalg.lstsq(design, level, _UNRESOLVED)[0]
    return local
