"""The exceptions  that geogis raises."""

from geogis.core.messages import for_caller


class GeogisError(Exception):
    """Root of geogis's errors. The message names the place, the cause and the way out."""

    def __init__(self, message: str = "", *more: object) -> None:
        super().__init__(for_caller(str(message)), *more)


class InputError(GeogisError, ValueError):
    """A file, column, value or option cannot be used."""


class CrsError(InputError):
    """A coordinate reference system is missing, unknown or at odds with the coordinates."""


class OutputError(GeogisError):
    """An output cannot be written. Nothing was changed."""
