"""Notes, warnings and progress. The library prints nothing: a listener decides what is shown."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe

from geogis.core.errors import GeogisWarning
from geogis.core.language import tr

_PACKAGE = str(Path(__file__).parents[1])


class Listener:
    """Receives what the library says. This one serves Python callers."""

    def note(self, text: str) -> None:
        logging.getLogger("geogis").info(text)

    def warning(self, text: str) -> None:
        level, frame = 1, _getframe()
        while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
            level, frame = level + 1, frame.f_back
        warnings.warn(text, GeogisWarning, stacklevel=level)

    def progress(self, label: str, done: float, total: float) -> None:
        """Python callers get no progress bars."""


_PYTHON = Listener()
_listener: ContextVar[Listener] = ContextVar("listener", default=_PYTHON)


def current_listener() -> Listener:
    return _listener.get()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def note(text: str) -> None:
    """Say what was chosen or converted."""
    _listener.get().note(text)


def warn(text: str) -> None:
    """Say what the user should check."""
    _listener.get().warning(text)


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each amount of work done."""
    listener, done = _listener.get(), 0.0

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        listener.progress(label, min(done, total), total)

    advance(0)
    try:
        yield advance
    finally:
        if done < total:
            listener.progress(label, total, total)


def listing(items: Iterable[object], most: int = 6, total: int | None = None) -> str:
    """Join the first few items and count the rest."""
    words = [str(item) for item in items]
    rest = (len(words) if total is None else total) - min(len(words), most)
    more = tr(f" and {rest} more", f" y {rest} más") if rest > 0 else ""
    return ", ".join(words[:most]) + more
