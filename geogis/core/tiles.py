"""Run independent pieces of work on all cores, with progress and prompt cancellation."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from geogis.core.messages import progress

Result = TypeVar("Result")


def core_count() -> int:
    """The cores this process may use, or ``GEOGIS_THREADS``."""
    wanted = os.environ.get("GEOGIS_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tiles(
    function: Callable[..., Result], tiles: Iterable[tuple[Any, ...]], count: int, label: str
) -> Iterator[Result]:
    """Yield ``function(*tile)`` for each of ``count`` tiles, in order.

    The work runs on threads, so ``function`` should release the GIL (numba's ``nogil``). Only a
    few tiles are taken ahead, which bounds memory and lets Ctrl-C act within one tile.
    """
    workers = core_count()
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(workers)
    try:
        with progress(label, count) as advance:
            for tile in tiles:
                pending.append(pool.submit(function, *tile))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
                    advance(1)
            while pending:
                yield pending.popleft().result()
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
