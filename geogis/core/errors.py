"""The exceptions and the warning that geogis raises."""


class GeogisError(Exception):
    """Root of geogis's errors. The message names the place, the cause and the way out."""


class InputError(GeogisError, ValueError):
    """A file, column, value or option cannot be used."""


class CrsError(InputError):
    """A coordinate reference system is missing, unknown or at odds with the coordinates."""


class OutputError(GeogisError):
    """An output cannot be written. Nothing was changed."""


class GeogisWarning(UserWarning):
    """The work was done, but something in it needs a look."""
