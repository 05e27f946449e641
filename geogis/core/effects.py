"""Name the options that were given and had no effect."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from geogis.core.flags import flag
from geogis.core.language import Text, tr
from geogis.core.messages import listing, outer_name, warn


class Ledger:
    """One option may serve several files or steps. It had an effect if it had one in any."""

    def __init__(self, given: Collection[str] | None) -> None:
        self._given = given
        self._acted: set[str] = set()
        self._idle: dict[str, Text] = {}

    def enter(self, name: str, acts: bool, reason: Text) -> None:
        if acts:
            self._acted.add(name)
        elif self._given is None or name in self._given:
            self._idle.setdefault(name, reason)

    def report(self) -> None:
        by_reason = defaultdict(list)
        for name, reason in self._idle.items():
            if name not in self._acted:
                by_reason[reason].append(flag(name))
        self._acted.update(self._idle)
        for reason, flags in by_reason.items():
            names, had = listing(flags, 20), "tuvo" if len(flags) == 1 else "tuvieron"
            warn(tr(f"{names} had no effect: {reason}.", f"{names} no {had} efecto: {reason}."))


_ledger: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def gathering_effects(given: Collection[str] | None = None) -> Iterator[Ledger]:
    """Judge the options once, when the work inside is done.

    A tool passes the names that its user changed from their defaults, and starts a ledger of its
    own. A function passes none, and joins the ledger of its caller.
    """
    if given is None and (outer := _ledger.get()):
        yield outer
        return
    ledger = Ledger(given)
    token = _ledger.set(ledger)
    try:
        yield ledger
    finally:
        _ledger.reset(token)
    ledger.report()


def needs(condition: object, otherwise: Text, /, **options: object) -> None:
    """These options act only if ``condition`` holds. ``otherwise`` says why they did not.

    An option that is ``None``, ``False`` or empty was not given. For one with another default,
    pass ``value != DEFAULT``.
    """
    with gathering_effects() as ledger:
        for name, value in options.items():
            empty = isinstance(value, Collection) and not len(value)
            if not (value is None or value is False or empty):
                ledger.enter(outer_name(name), bool(condition), otherwise)


def acted(**options: object) -> None:
    """These options had an effect, whatever another step makes of them."""
    needs(True, Text("", ""), **options)
