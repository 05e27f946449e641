"""Kriging with a local plane for drift, and its standard error."""

import numpy as np

from geogis.core.arrays import Floats
from geogis.mapping.gridders.equations import Variogram
from geogis.mapping.gridders.neighbours import make_quadtree
from geogis.mapping.gridders.patches import Stations, krige
from geogis.mapping.gridders.surface import Surface
from geogis.mapping.gridders.variogram import fit_variogram
from geogis.mapping.lines import averaged
from geogis.mapping.scatter import Scatter


class Kriging(Surface):
    """The standard error is that of a new station of usual quality, measured against the surface.

    With a ``cell``, readings are first averaged in squares. Without a ``variogram``, one is fitted.
    """

    layers = 2

    def __init__(
        self, points: Scatter, cell: float | None, variogram: Variogram | None = None
    ) -> None:
        self._usual_variance = 0.0 if points.sd is None else float(np.median(points.sd)) ** 2
        points, counts = averaged(points, cell)
        tree, order = make_quadtree(points.x, points.y)
        variances = np.zeros(len(order)) if points.sd is None else points.sd[order] ** 2
        self._stations = Stations(tree, points.values[order], variances, counts[order])
        self.variogram = variogram or fit_variogram(self._stations)

    def at(self, x: Floats, y: Floats) -> Floats:
        values, variances = krige(self._stations, self.variogram, self._usual_variance, x, y)
        return np.array([values, np.sqrt(variances)])
