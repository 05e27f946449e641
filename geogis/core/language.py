"""English and Spanish. Both wordings stand side by side, so neither can go stale alone."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

LANGUAGES = ("en", "es")

_chosen: ContextVar[str | None] = ContextVar("language", default=None)


def current_language() -> str:
    """The language in use: the one chosen, else ``GEOGIS_LANGUAGE``, else English."""
    code = _chosen.get() or os.environ.get("GEOGIS_LANGUAGE", "")[:2].lower()
    return code if code in LANGUAGES else "en"


@contextmanager
def use_language(language: str | None) -> Iterator[None]:
    """Choose the language of messages, figures and reports inside a ``with`` block.

    Parameters
    ----------
    language : str or None
        ``"en"`` for English or ``"es"`` for Spanish. ``None`` keeps the present language.

    Yields
    ------
    None
        The earlier language returns when the block ends.

    Examples
    --------
    >>> import geogis
    >>> with geogis.use_language("es"):
    ...     try:
    ...         geogis.parse_angle("norte")
    ...     except geogis.InputError as error:
    ...         print(str(error).split(".")[0])
    'norte' no es un ángulo
    """
    if language is not None and language not in LANGUAGES:
        from geogis.core.errors import InputError  # Errors are worded through this module.

        raise InputError(f"There is no language {language!r}. Use 'en' or 'es'.")
    token = _chosen.set(language or _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)


def tr(en: str, es: str) -> str:
    """Pick the wording in the current language."""
    return es if current_language() == "es" else en


class Text(NamedTuple):
    """Both wordings, for text that is declared before the language is known."""

    en: str
    es: str

    def __str__(self) -> str:
        return tr(self.en, self.es)
