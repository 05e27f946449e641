"""Make a finite raster periodic without a step or a kink at its edges."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Cells over which an edge's curvature is carried on. Longer would amplify its noise.
_CURVATURE_REACH = 3.0
_SHORT_MIRROR, _SHORT_LEVEL = 10, 20  # cells


def extend(lines: NDArray[Any], length: int) -> NDArray[Any]:
    """Each row of ``lines``, continued to ``length`` so that its end joins its start.

    The level passes smoothly from one edge's to the other's. On it, each edge is mirrored
    through its last node and faded out, which keeps the slope; a short term keeps the curvature.
    The extension is linear, so it may be applied to a spectrum taken along the other axis.
    """
    count = lines.shape[1]
    gap = length - count
    if not gap:
        return lines
    whole = np.empty((len(lines), length), lines.dtype)
    whole[:, :count] = lines
    first, last = lines[:, :1], lines[:, -1:]
    whole[:, count:] = first + (last - first) * _fade(gap)
    reach = min(gap // 2, count - 1)
    whole[:, count : count + reach] += _mirror(lines[:, ::-1], reach)
    whole[:, length - reach :] += _mirror(lines, reach)[:, ::-1]
    return whole


def extend_briefly(lines: NDArray[Any], length: int) -> NDArray[Any]:
    """As :func:`extend`, but falling to zero within a few cells.

    It is for filters that depend on direction: a mirror image has another strike and another
    magnetisation than the original, and an edge that is drawn out strikes along the axis.
    """
    count = lines.shape[1]
    whole = np.zeros((len(lines), length), lines.dtype)
    whole[:, :count] = lines
    reach = min((length - count) // 2, _SHORT_LEVEL)
    mirrored = min(reach, _SHORT_MIRROR, count - 1)
    for inward, beyond in ((lines[:, ::-1], whole[:, count:]), (lines, whole[:, ::-1])):
        beyond[:, :reach] += inward[:, :1] * _fade(reach)
        beyond[:, :mirrored] += _mirror(inward, mirrored)
    return whole


def _fade(count: int) -> NDArray[np.float64]:
    """From 1 to 0, with neither slope nor curvature at its ends."""
    part = np.arange(1, count + 1) / (count + 1)
    return 1 - part + np.sin(2 * np.pi * part) / (2 * np.pi)


def _mirror(lines: NDArray[Any], reach: int) -> NDArray[Any]:
    """What is added to the edge's level at 1, 2 … ``reach`` nodes before the start."""
    edge = lines[:, :1]
    beyond = edge - lines[:, 1 : reach + 1]
    near = np.arange(1, min(reach, (lines.shape[1] - 1) // 2, int(5 * _CURVATURE_REACH)) + 1)
    curvature = edge - 2 * lines[:, near] + lines[:, 2 * near]
    squared = (near / _CURVATURE_REACH) ** 2
    beyond[:, : len(near)] += curvature * (1 + squared) * np.exp(-squared)
    beyond *= _fade(reach)
    return beyond
