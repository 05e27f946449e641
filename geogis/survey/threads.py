"""Keep the linear algebra of an adjustment on one thread.

Its many small products gain nothing from more, and on a busy machine the waiting threads of
numpy's and scipy's own BLAS make it ten times slower.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# Finding the libraries is slow, so it is done once.
_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    with _controller().limit(limits=1):
        yield
