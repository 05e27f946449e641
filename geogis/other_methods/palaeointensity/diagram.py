"""What the two methods share: NRM left against TRM, and the direction of the NRM."""

from dataclasses import dataclass

import numpy as np

from geogis.core.arrays import Floats
from geogis.core.language import tr

Statistics = dict[str, float]


class UnusableError(Exception):
    """A specimen gives no diagram. The text is the reason."""


@dataclass(frozen=True)
class Diagram:
    levels: Floats  # °C or mT, rising
    trm: Floats
    nrm: Floats
    vectors: Floats  # of the NRM
    lab_field: float

    def statistics(self, chosen: slice) -> Statistics:
        raise NotImplementedError

    def direction(self, chosen: slice) -> Statistics:
        """MAD of the free principal line, and DANG, its angle to the centroid, in degrees."""
        centre = self.vectors[chosen].mean(axis=0)
        about = self.vectors[chosen] - centre
        sizes, axes = np.linalg.eigh(about.T @ about)
        cosine = min(abs(axes[:, 2] @ centre) / np.linalg.norm(centre), 1)
        mad = np.arctan(np.sqrt(max(sizes[0] + sizes[1], 0) / sizes[2]))
        return {"mad": np.degrees(mad), "dang": np.degrees(np.arccos(cosine))}


def path_length(vectors: Floats) -> float:
    """The sum of the vector differences."""
    return np.linalg.norm(np.diff(vectors, axis=0), axis=1).sum()


def one_field(fields: Floats) -> float:
    """The laboratory field of the steps that state one."""
    stated = np.abs(fields[np.nan_to_num(fields) != 0])
    if not len(stated):
        raise UnusableError(tr("no laboratory field", "falta el campo de laboratorio"))
    if np.ptp(stated) > 0.02 * stated.max():
        raise UnusableError(tr("the laboratory field changes", "el campo de laboratorio cambia"))
    return float(np.median(stated))
