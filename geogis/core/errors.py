"""The exceptions  that geogis raises."""

from geogis.core.messages import for_caller


class GeogisError(Exception):
    """The base class of all the errors that geogis raises.

    The message names the place, the cause and the way out.

    Examples
    --------
    >>> import geogis
    >>> try:
    ...     geogis.parse_angle("north")
    ... except geogis.GeogisError as error:
    ...     print(type(error).__name__)
    InputError
    """

    def __init__(self, message: str = "", *more: object) -> None:
        super().__init__(for_caller(str(message)), *more)


class InputError(GeogisError, ValueError):
    """A file, column, value or option cannot be used.

    It is a :class:`GeogisError`, and also a ``ValueError``.
    """


class CrsError(InputError):
    """A coordinate reference system is missing, is unknown or does not fit the coordinates.

    It is an :class:`InputError`.
    """


class OutputError(GeogisError):
    """An output cannot be written.

    No file was changed. It is a :class:`GeogisError`.
    """
