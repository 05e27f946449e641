"""Time work in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import os
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DATA = Path(__file__).parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Measure:
    seconds: float  # the best of the repeats
    megabytes: float
    result: Any = None


def time_function(
    prepare: Callable[..., Callable[[], Any]], *arguments: Any, repeats: int = 2
) -> Measure:
    """Time what ``prepare(*arguments)`` returns, after one run to warm up.

    ``prepare`` is a top-level function, and is not timed. What the work returns is passed back.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, prepare, arguments, repeats).result()


def _timed(prepare: Callable[..., Callable[[], Any]], arguments: tuple, repeats: int) -> Measure:
    work, seconds = prepare(*arguments), []
    for _ in range(repeats + 1):
        result, start = None, time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    status = Path("/proc/self/status").read_text()
    return Measure(min(seconds[1:]), int(status.split("VmHWM:")[1].split()[0]) / 1024, result)


def time_command(line: str, folder: Path, *, repeats: int = 2) -> Measure:
    """Time a shell line, after one run to warm up. Memory is that of its largest process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_timed_command, line, folder, repeats).result()


def _timed_command(line: str, folder: Path, repeats: int) -> Measure:
    seconds = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        child = subprocess.Popen(["bash", "-ec", line], cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        seconds.append(time.perf_counter() - start)
        if status:
            raise RuntimeError(f"This failed: {line}")
    return Measure(min(seconds[1:]), usage.ru_maxrss / 1024)


def show(name: str, measure: Measure, remark: str = "") -> None:
    print(
        f"  {name:<44}{measure.seconds:>9.3f} s{measure.megabytes:>8.0f} MB   {remark}", flush=True
    )
