"""The sparse solver, against numpy's dense inverse."""

import numpy as np
import pytest
from scipy import sparse

from geogis.core.parallel import one_thread
from geogis.survey.adjustment.sparse_solver import NormalEquations, Structure


def ties(shape, size, random):
    """Differences along a chain through every station, and more of the given shape."""
    start = np.arange(size - 1)
    far = {
        "chain": start + 1,
        "mesh": np.minimum(start + 30, size - 1),
        "star": np.full(size - 1, size - 1),
        "random": (start + random.integers(1, size, size - 1)) % size,
    }[shape]
    pairs = np.column_stack([np.tile(start, 2), np.append(start + 1, far)])
    entries = np.tile([1.0, -1.0], len(pairs)), (np.repeat(range(len(pairs)), 2), pairs.ravel())
    return sparse.csr_array(entries)


@pytest.fixture
def single_thread():
    with one_thread:
        yield


@pytest.mark.parametrize("shape", ["chain", "mesh", "star", "random"])
@pytest.mark.parametrize("size", [12, 700])
@pytest.mark.usefixtures("single_thread")
def test_solution_and_variances_are_those_of_the_dense_inverse(shape, size):
    random = np.random.default_rng(size)
    matrix = ties(shape, size, random)[:, 1:]
    weights, dense = random.uniform(0.1, 10, matrix.shape[0]), matrix.toarray()
    inverse = np.linalg.inv(dense.T * weights @ dense)
    normal, right = NormalEquations(Structure(matrix), weights), random.normal(size=(size - 1, 2))
    assert not normal.pinned
    np.testing.assert_allclose(normal.solve(right), inverse @ right, atol=1e-8)
    np.testing.assert_allclose(normal.variances(matrix), (dense @ inverse * dense).sum(1), 1e-8)
    unit = sparse.eye_array(size - 1, format="csr")
    np.testing.assert_allclose(normal.variances(unit), inverse.diagonal(), 1e-8)


@pytest.mark.parametrize("size", [12, 700])
def test_each_defect_pins_one_unknown(size):
    part = ties("mesh", size, np.random.default_rng(0))
    matrix = sparse.block_diag([part, part, sparse.csr_array((1, 1))], format="csr")
    assert len(NormalEquations(Structure(matrix), np.ones(matrix.shape[0])).pinned) == 3
