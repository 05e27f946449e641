"""The depth of a basin 2.5 km deep, beside a dense Gauss-Newton on harmonica's prisms.

The peer has the usual design: an exact Jacobian from thin prisms, a smoothness penalty and normal
equations. It is given its best damping, and stops at the step that is nearest to the truth, which
no user could know. geogis chooses its own smoothing, and also gives errors.
"""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import linalg, sparse

import geogis
from benchmarks.harness import show, time_function

SIDE, CELL, CONTRAST, NOISE, LARGE = 81, 500.0, -400.0, 0.1, 1000
DAMPING, STEPS = 1e-3, 5


def depths(side: int) -> geogis.Grid:
    axis = np.linspace(-20_000, 20_000, side)
    values = 2500 * np.exp(-((axis / 8000) ** 2) - (axis[:, None] / 9500) ** 2)
    scale = (side - 1) * CELL / 40_000
    return geogis.Grid.from_nodes(values, 5e5 + axis * scale, 6e6 + axis * scale, "EPSG:32719")


def boxes(grid: geogis.Grid, top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    x, y = (axis.ravel() for axis in np.meshgrid(grid.x, grid.y))
    return np.column_stack([x - CELL / 2, x + CELL / 2, y - CELL / 2, y + CELL / 2, -bottom, -top])


def attraction(grid: geogis.Grid, prisms: np.ndarray) -> np.ndarray:
    import harmonica

    x, y = (axis.ravel() for axis in np.meshgrid(grid.x, grid.y))
    return harmonica.prism_gravity((x, y, 0 * x), prisms, np.full(len(prisms), CONTRAST), "g_z")


def ours(anomaly: np.ndarray) -> Callable[[], np.ndarray]:
    grid = depths(len(anomaly)).with_values(anomaly, "mGal")
    return lambda: geogis.invert_basement(grid, CONTRAST).depth.values


def gauss_newton(anomaly: np.ndarray) -> tuple[float, float]:
    """The seconds that it took to reach its best step, and the rms error there."""
    truth = depths(SIDE)
    second = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (SIDE - 2, SIDE))
    rough = sparse.vstack(
        [sparse.kron(second, sparse.eye(SIDE)), sparse.kron(sparse.eye(SIDE), second)]
    )
    penalty, observed = DAMPING * (rough.T @ rough).toarray(), anomaly.ravel()
    start, steps = time.perf_counter(), []
    depth = np.maximum(observed / (2 * np.pi * 6.6743e-6 * CONTRAST), 1)
    for _ in range(STEPS):
        sheets = boxes(truth, depth, depth + 1)
        slopes = np.array([attraction(truth, sheet[None]) for sheet in sheets])
        rest = observed - attraction(truth, boxes(truth, 0 * depth, depth))
        normal = slopes @ slopes.T + penalty
        depth += linalg.solve(normal, slopes @ rest - penalty @ depth, assume_a="pos")
        depth = np.maximum(depth, 1)
        steps.append((rms(depth - truth.values.ravel()), time.perf_counter() - start))
        if len(steps) > 1 and steps[-1][0] > 0.95 * steps[-2][0]:
            steps.pop()
            break
    return steps[-1][::-1]


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def main(folder: Path) -> None:
    random, truth = np.random.default_rng(0), depths(SIDE)
    exact = attraction(truth, boxes(truth, np.zeros(SIDE**2), truth.values.ravel()))
    anomaly = exact.reshape(truth.shape) + random.normal(0, NOISE, truth.shape)
    seconds, error = gauss_newton(anomaly)
    print(f"  {'dense Gauss-Newton, 81² nodes':<44}{seconds:>9.3f} s{'':>14}error {error:.1f} m")
    found = time_function(ours, anomaly)
    remark = (
        f"error {rms(found.result - truth.values):.1f} m; {seconds / found.seconds:.0f}× as fast"
    )
    show("geogis, 81² nodes", found, f"{remark} (target 50×)")
    # A basin 500 km wide is nearly a slab at each node.
    slab = 2 * np.pi * 6.6743e-6 * CONTRAST * depths(LARGE).values
    large = time_function(ours, slab + random.normal(0, NOISE, slab.shape), repeats=1)
    show(f"geogis, {LARGE}² nodes", large, "(target 2,000 MB)")
