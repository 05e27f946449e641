"""Notes, warnings and progress. The library prints nothing: a listener decides what is shown."""

import logging
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe
from typing import Any

from geogis.core.flags import flag, respell
from geogis.core.language import tr

_PACKAGE = str(Path(__file__).parents[1])


# Flags whose value a Python caller gives elsewhere than in a keyword of that name.
IN_PYTHON = {
    "out": "path",
    "calibration": "scale={meter: Calibration}",
    "dem_crs": "open_dem(crs=…)",
    "dem_nodata": "open_dem(nodata=…)",
    "dem_unit": "open_dem(unit=…)",
    "feature": "line.iloc[[…]]",
    "from": "quantity",
    "path_table": "path",
}


class GeogisWarning(UserWarning):
    """The work was done, but something in it should be checked.

    It is a ``UserWarning``, so Python's ``warnings`` module can hide it or turn it into an error.
    """


class Listener:
    """Receives what the library says. This one serves Python callers."""

    def option(self, name: str) -> str:
        """What this caller calls an option."""
        return f"`{IN_PYTHON.get(name, name)}`"

    def note(self, text: str) -> None:
        logging.getLogger("geogis").info(respell(text, self.option))

    def warning(self, text: str) -> None:
        level, frame = 1, _getframe()
        while frame.f_back and _is_inner(frame.f_code.co_filename):
            level, frame = level + 1, frame.f_back
        warnings.warn(respell(text, self.option), GeogisWarning, stacklevel=level)

    def progress(self, label: str, done: float, total: float) -> None:
        """Python callers get no progress bars."""

    def record(self, key: str, entry: Mapping[str, Any]) -> None:
        """Hear of a step that the outputs should list under ``key``."""


def _is_inner(file: str) -> bool:
    return file.startswith(_PACKAGE) or file.endswith("contextlib.py")


class _Silence(Listener):
    def __init__(self, caller: Listener) -> None:
        self._caller = caller

    def option(self, name: str) -> str:
        return self._caller.option(name)

    def note(self, text: str) -> None:
        """Dropped."""

    warning = note


_PYTHON = Listener()
_listener: ContextVar[Listener] = ContextVar("listener", default=_PYTHON)


_renamings: ContextVar[tuple[Mapping[str, str], ...]] = ContextVar("renamings", default=())


def current_listener() -> Listener:
    return _listener.get()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def silenced() -> AbstractContextManager[None]:
    """Drop the notes and warnings of a trial. Its errors are raised as ever."""
    return listening(_Silence(_listener.get()))


@contextmanager
def renamed(**names: str) -> Iterator[None]:
    """Inside, messages name the caller's own option: ``renamed(degree="regional_degree")``."""
    token = _renamings.set((names, *_renamings.get()))
    try:
        yield
    finally:
        _renamings.reset(token)


def outer_name(name: str) -> str:
    """What the outermost caller calls an option of the function that is running."""
    for names in _renamings.get():
        name = names.get(name, name)
    return name


def _as_renamed(text: str) -> str:
    return respell(text, lambda name: flag(outer_name(name)))


def for_caller(text: str) -> str:
    """``text`` with each flag as the caller knows that option."""
    return respell(_as_renamed(text), _listener.get().option)


@contextmanager
def ignoring(category: type[Warning], start: str = "") -> Iterator[None]:
    """Hide one warning of another library.

    ``warnings.catch_warnings`` puts back a copy of all the filters, which goes wrong between
    threads. This takes out only the entry that it put in.
    """
    filters: Any = warnings.filters
    entry = ("ignore", re.compile(start) if start else None, category, None, 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(entry)


def note(text: str) -> None:
    """Say what was chosen or converted."""
    _listener.get().note(_as_renamed(text))


def warn(text: str) -> None:
    """Say what the user should check."""
    _listener.get().warning(_as_renamed(text))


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
