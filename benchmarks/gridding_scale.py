"""Ten times the stations, over ten times the nodes, should take at most twelve times as long."""

from pathlib import Path

from benchmarks._surveys import write_survey
from benchmarks.gridding import TARGETS, prepare
from benchmarks.harness import show, time_function

COUNTS = (100_000, 1_000_000)


def main(folder: Path) -> None:
    for count in COUNTS:
        write_survey(folder / f"{count}.csv", count, 0.05)
    for method in TARGETS:
        small, large = (
            time_function(prepare, folder / f"{count}.csv", count, method, repeats=1)
            for count in COUNTS
        )
        show(f"{method}, {COUNTS[0]:,} stations", small)
        ratio = f"{large.seconds / small.seconds:.1f}× as long (at most 12×)"
        show(f"{method}, {COUNTS[1]:,} stations", large, ratio)
