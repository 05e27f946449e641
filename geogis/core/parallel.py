"""Run independent pieces of work on all cores or a Dask cluster, with progress."""

import os
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import ThreadpoolController

from geogis._version import __version__
from geogis.core.errors import GeogisError, InputError
from geogis.core.language import tr
from geogis.core.messages import ignoring, note, progress

_PATIENCE = 10  # seconds for the scheduler to answer
_GLANCE = 0.1  # seconds between looks for tiles that finished out of turn

Result = TypeVar("Result")

# Finding the libraries is slow, so it is done once.
_controller = cache(ThreadpoolController)


class Workers(NamedTuple):
    submit: Callable[[tuple[Any, ...]], Any]  # Takes a tile and gives a future.
    threads: Callable[[], int]


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address. A client, or ``None``, is passed through and left open."""
    if scheduler is None:
        yield None
        return
    distributed = _distributed()
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    try:
        client = distributed.Client(scheduler, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            tr(
                f"No Dask scheduler answers at '{scheduler}' ({error}). Give --scheduler as "
                "tcp://HOST:PORT, or leave it out to work on this computer.",
                f"Ningún planificador de Dask responde en '{scheduler}' ({error}). Indique "
                "--scheduler como tcp://EQUIPO:PUERTO, u omítalo para trabajar en este equipo.",
            )
        ) from None
    try:
        yield client
    finally:
        client.close()


@contextmanager
def cluster_workers(
    scheduler: Any, function: Callable[..., Any], shared: tuple[Any, ...]
) -> Iterator[Workers]:
    with connected(scheduler) as client, _explained():
        _check_workers(client)
        futures: weakref.WeakSet[Any] = weakref.WeakSet()

        def send(task: Callable[..., Any], *needs: Any) -> Any:
            # Arguments go inside a partial, where Dask does not read their tuples as tasks.
            with ignoring(UserWarning, "Sending large graph"):
                future = client.submit(task, *needs, pure=False)
            futures.add(future)
            return future

        # The result of a task, unlike scattered data, is made again if its holders die.
        work = send(partial(partial, function, *shared))
        away: list[_Remote] = []
        try:
            yield Workers(
                lambda tile: _Remote(send(partial(_run, tile), work), away),
                lambda: max(sum(client.nthreads().values()), 1),
            )
        finally:
            for future in list(futures):
                future.release()


class _Remote:
    """A tile on a cluster. It is fetched once done, so that it cannot die with its worker."""

    def __init__(self, future: Any, away: list["_Remote"]) -> None:
        self._future, self._away = future, away
        away.append(self)

    def result(self) -> Any:
        while self in self._away:
            with suppress(TimeoutError):
                self._future.exception(timeout=_GLANCE)  # Waits, and does not raise the tile's.
            if self._future.done():
                self._fetch()
            for other in [one for one in self._away if one._future.status == "finished"]:
                other._fetch()
        return self._result

    def _fetch(self) -> None:
        self._result = self._future.result()
        self._away.remove(self)
        self._future.release()


def on_every_worker(client: Any, question: Callable[[], bool]) -> bool:
    """Whether all the workers say yes. It waits for the first to join."""
    with _explained():
        if not client.nthreads():
            _check_workers(client)  # Says that it waits.
            client.wait_for_workers(1)
        _check_workers(client)
        return all(answer is True for answer in client.run(question, on_error="return").values())


def _run(tile: tuple[Any, ...], work: Callable[..., Any]) -> Any:
    return work(*tile)


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            tr(
                "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'",
                "--scheduler necesita Dask. Instálelo con: pip install 'dask[distributed]'",
            )
        ) from None
    return distributed


def _check_workers(client: Any) -> None:
    """Another version of geogis could give other numbers without a word."""

    def version() -> str:  # Nested, so that it is sent whole to a worker without geogis.
        try:
            from geogis._version import __version__ as theirs
        except ImportError:
            return "-"
        return theirs

    versions = client.run(version, on_error="ignore")
    if not versions:
        note(tr("Waiting for the cluster's workers.", "Esperando a los procesos del clúster."))
    for worker, theirs in versions.items():
        if theirs != __version__:
            raise GeogisError(
                tr(
                    f"The Dask worker {worker} needs geogis {__version__} and has: {theirs}. "
                    "Install the same version on every worker.",
                    f"El proceso de Dask {worker} necesita geogis {__version__} y tiene: "
                    f"{theirs}. Instale la misma versión en todos.",
                )
            )


@contextmanager
def _explained() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker:
        raise GeogisError(
            tr(
                "Several Dask workers died on the same tile. Give them more memory.",
                "Varios procesos de Dask murieron en el mismo bloque. Asígneles más memoria.",
            )
        ) from None
    except (CancelledError, CommClosedError):
        raise GeogisError(
            tr(
                "The Dask scheduler stopped answering or cancelled the work. Run it again.",
                "El planificador de Dask dejó de responder o canceló el trabajo. Repítalo.",
            )
        ) from None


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
    that is passed must pickle, and ``shared`` reaches each worker once, unless Dask drops an idle
    copy. The tiles of a worker that dies are run again, so ``function`` must only return its result
    and change no argument.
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


def on_threads(function: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
    """``function`` of each item, on all cores: for steps too brief to show their progress."""
    if len(items) < 2 or core_count() < 2:
        return [function(item) for item in items]
    with _thread_workers(function, ()) as workers:
        return [future.result() for future in [workers.submit((item,)) for item in items]]


@contextmanager
def _thread_workers(function: Callable[..., Any], shared: tuple[Any, ...]) -> Iterator[Workers]:
    threads = core_count()
    pool, abandoned = ThreadPoolExecutor(threads), False
    try:
        # Each tile keeps the caller's language, and its way of naming options.
        yield Workers(
            lambda tile: pool.submit(copy_context().run, function, *shared, *tile), lambda: threads
        )
    except GeneratorExit:
        # The garbage collector may close the caller's generator on any thread, even one that
        # holds a lock of `threading`. Waiting for the pool there would never end.
        abandoned = True
        raise
    finally:
        pool.shutdown(wait=not abandoned, cancel_futures=True)


class _OneThread:
    """Keep linear algebra on one thread, for as long as any caller is inside.

    Many small products gain nothing from more, and on a busy machine the waiting threads of numpy's
    and scipy's own BLAS make them ten times slower. The limit belongs to the whole process, so the
    last caller to leave lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._limit = _controller().limit(limits=1)
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limit.restore_original_limits()


one_thread = _OneThread()
