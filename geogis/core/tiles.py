"""Run independent pieces of work on all cores or a Dask cluster, with progress."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from geogis.core.cluster import Workers, cluster_workers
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
    function: Callable[..., Result],
    tiles: Iterable[tuple[Any, ...]],
    count: int,
    label: str,
    *,
    shared: tuple[Any, ...] = (),
    scheduler: Any = None,
) -> Iterator[Result]:
    """Yield ``function(*shared, *tile)`` for each of ``count`` tiles, in order.

    The work runs on threads, so ``function`` should release the GIL (numba's ``nogil``). Only a
    few tiles are taken ahead, which bounds memory and lets Ctrl-C act within one tile.

    With a ``scheduler`` (a Dask address or ``Client``) the tiles run on its workers. Then all
    that is passed must pickle, ``shared`` reaches each worker once, and the tiles of a worker that
    dies are run again, so ``function`` must only return its result and change no argument.
    """
    if scheduler is None:
        place = _thread_workers(function, shared)
    else:
        place = cluster_workers(scheduler, function, shared)
    pending: deque[Any] = deque()
    with place as workers, progress(label, count) as advance:
        for tile in tiles:
            pending.append(workers.submit(tile))
            if len(pending) > 2 * workers.threads():
                yield pending.popleft().result()
                advance(1)
        while pending:
            yield pending.popleft().result()
            advance(1)


@contextmanager
def _thread_workers(function: Callable[..., Any], shared: tuple[Any, ...]) -> Iterator[Workers]:
    threads = core_count()
    pool = ThreadPoolExecutor(threads)
    try:
        yield Workers(lambda tile: pool.submit(function, *shared, *tile), lambda: threads)
    finally:
        pool.shutdown(cancel_futures=True)
