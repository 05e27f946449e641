"""Keep the linear algebra of an adjustment on one thread.

Its many small products gain nothing from more, and on a busy machine the waiting threads of
numpy's and scipy's own BLAS make it ten times slower.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib.util import find_spec
from typing import Any


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    with _controller().limit(limits=1) if find_spec("threadpoolctl") else nullcontext():
        yield
