"""Spare processes, for work that holds Python's lock, as drawing does.

Only the command starts them. A new process imports its parent's main script again, which a user's
own script may not allow.
"""

import gc
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar

from geogis.core.language import current_language, use_language
from geogis.core.messages import silenced

_MOST = 4
Result = TypeVar("Result")


class _Spares:
    def __init__(self) -> None:
        self.allowed = False
        self._pools: list[Executor] = []

    def start(self, *modules: str) -> None:
        """They load ``modules`` on the other cores, while this process computes."""
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        from geogis.core.parallel import core_count

        if not self.allowed or self._pools:
            return
        context = multiprocessing.get_context("spawn")
        # A locked-down computer may refuse, and this process then does all the work.
        with suppress(OSError, NotImplementedError):
            for _ in range(min(core_count() - 1, _MOST)):
                pool = ProcessPoolExecutor(1, context, _begin, modules)
                pool.submit(int)
                self._pools.append(pool)

    def each(
        self, function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """``function(*task)`` in order. The spares start at once, on all but the first tasks.

        They say nothing, so a task must have nothing to say that the first one does not.
        """
        own = max(len(tasks) // (len(self._pools) + 1), 1)
        futures: dict[int, Future[Result]] = {}
        with suppress(BrokenExecutor, OSError):
            for at in range(own, len(tasks)):
                pool = self._pools[at % len(self._pools)]
                futures[at] = pool.submit(_quietly, current_language(), function, tasks[at])

        def result(at: int) -> Result:
            with suppress(KeyError, BrokenExecutor):
                return futures[at].result()
            return function(*tasks[at])

        return map(result, range(len(tasks)))

    def stop(self) -> None:
        """At once: they write no files."""
        if self._pools:
            import multiprocessing

            for process in multiprocessing.active_children():
                process.kill()
        while self._pools:
            self._pools.pop().shutdown(cancel_futures=True)


def _begin(*modules: str) -> None:
    import multiprocessing

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C, and stops them.
    threading.Thread(target=end_with_parent, daemon=True).start()
    gc.set_threshold(500_000)
    for name in modules:
        import_module(name)


def _quietly(language: str, function: Callable[..., Result], task: tuple[Any, ...]) -> Result:
    with use_language(language), silenced():
        return function(*task)


spares = _Spares()
