"""Solve a network's equations under given weights, and find what they cannot determine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from geogis.core.arrays import Bools, Floats, Ints
from geogis.survey.equations import Equations, Kind
from geogis.survey.normal_equations import NormalEquations

CHECKED = 1e-4  # the least redundancy that checks an observation

_CHUNK = 64  # right-hand sides solved at once
_INVOLVED = 1e-6  # of a null vector's largest entry


@dataclass(frozen=True)
class Fit:
    equations: Equations
    variance: Floats  # of each row
    kept: Bools

    @cached_property
    def weights(self) -> Floats:
        return self.kept / self.variance

    @property
    def matrix(self) -> sparse.csr_array:
        return self.equations.structure.matrix

    @cached_property
    def normal(self) -> NormalEquations:
        return NormalEquations(self.equations.structure, self.weights)

    @property
    def freedom(self) -> int:
        return int(self.kept.sum()) - self.matrix.shape[1]

    def response(self, columns: Floats) -> Floats:
        """How the unknowns answer to a change in the rows, or to one in each column."""
        return self.normal.solve(self.matrix.T @ (columns.T * self.weights).T)

    @cached_property
    def unknowns(self) -> Floats:
        equations = self.equations
        found = self.response(equations.combine @ equations.reduced)
        if equations.surplus is not None and len(scales := equations.columns(Kind.SCALE)):
            shift = self.response(equations.rows_of(equations.surplus[:, scales]).toarray())
            found -= shift @ np.linalg.solve(np.eye(len(scales)) + shift[scales], found[scales])
        return found

    @cached_property
    def residuals(self) -> Floats:
        """Observed less adjusted."""
        equations, observed = self.equations, self.equations.reduced
        if equations.surplus is not None:
            observed = observed - equations.surplus @ self.unknowns
        return equations.combine @ observed - self.matrix @ self.unknowns

    @cached_property
    def _variances(self) -> Floats:
        unit = sparse.eye_array(self.matrix.shape[1])
        return self.normal.variances(sparse.vstack([self.matrix, unit], format="csr"))

    @property
    def unknown_variances(self) -> Floats:
        return self._variances[len(self.kept) :]

    @cached_property
    def redundancy(self) -> Floats:
        share = 1 - self._variances[: len(self.kept)] / self.variance
        return np.where(self.kept & (share > 1e-9), share, 0)

    @cached_property
    def standardized(self) -> Floats:
        """Residuals over their own errors; NaN where nothing checks the observation.

        A rejected observation is held to what the others predict for it.
        """
        predicted = self.variance + self._variances[: len(self.kept)]
        checked = np.where(self.redundancy > CHECKED, self.redundancy, np.nan)
        return self.residuals / np.sqrt(np.where(self.kept, self.variance * checked, predicted))

    @cached_property
    def squares(self) -> Floats:
        return self.weights * self.residuals**2

    @property
    def variance_factor(self) -> float:
        return float(self.squares.sum() / self.freedom) if self.freedom > 0 else np.nan

    def gravity(self) -> Floats:
        equations, columns = self.equations, self.equations.columns(Kind.STATION)
        values = equations.approximate.copy()
        values[equations.terms.owner[columns]] += self.unknowns[columns]
        return values

    def trial(self, columns: sparse.csr_array) -> tuple[Floats, Floats]:
        """The estimate and error that each column would have as one more unknown, or NaN."""
        weighted = sparse.csc_array(columns.multiply(self.weights[:, None]))
        alone, right = weighted.multiply(columns).sum(axis=0), (self.matrix.T @ weighted).tocsc()
        left = np.array(alone, float)
        for start in range(0, len(left), _CHUNK):
            dense = right[:, start : start + _CHUNK].toarray()
            left[start : start + _CHUNK] -= (dense * self.normal.solve(dense)).sum(axis=0)
        left[left <= 1e-8 * alone] = np.nan
        return weighted.T @ self.residuals / left, left**-0.5

    def undetermined(self) -> Ints:
        """The unknowns to give up so that the rest are determined: the least needed ones."""
        terms, pinned = self.equations.terms, self.normal.pinned
        expendable = np.lexsort((terms.owner, terms.order, terms.kind))[::-1]
        chosen: set[int] = set()
        for start in range(0, len(pinned), _CHUNK):
            basis = self._null_vectors(pinned[start : start + _CHUNK])[expendable].T.copy()
            for number, vector in enumerate(basis):
                involved = np.abs(vector) > _INVOLVED * np.abs(vector).max()
                at = int(involved.argmax())
                basis[number + 1 :] -= np.outer(basis[number + 1 :, at] / vector[at], vector)
                # Scales known only against each other are not known: all of them go.
                alike = (terms.kind[expendable] == Kind.SCALE) & involved
                if (terms.order[expendable[at]] > 1) and self.equations.surplus is not None:
                    alike &= terms.order[expendable] > 1
                chosen |= {int(expendable[at]), *expendable[alike].tolist()}
        return np.array(sorted(chosen), np.int64)

    def _null_vectors(self, pinned: list[int]) -> Floats:
        """Changes of the unknowns that no row notices, in units that make them comparable."""
        vectors = -self.response(self.matrix[:, pinned].toarray())
        vectors[pinned] = np.eye(len(pinned))
        return vectors / self.normal.scale[:, None]
