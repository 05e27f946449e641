"""The noise of a raster."""

import numpy as np

from geogis.core.arrays import Floats


def white_noise(values: Floats) -> float:
    """The standard deviation of the part that is independent from node to node.

    Second differences along both axes leave next to nothing of a buried source's field, and six
    times such noise. Their median passes over the few sharp anomalies.
    """
    rough = np.abs(np.diff(np.diff(values, 2, axis=0), 2, axis=1))
    rough = rough[np.isfinite(rough)]
    return 1.4826 * float(np.median(rough)) / 6 if rough.size else 0.0
