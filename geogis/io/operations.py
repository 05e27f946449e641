"""Read the file that ``--operation`` names."""

import json
import re
from pathlib import Path
from typing import Any

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.io.text import read_text

_LARGEST = 20_000_000  # bytes


def load_operation(operation: str | Path) -> str | dict[str, Any]:
    """A file's record or text; or the words themselves, where they name no file.

    A folder stands for the ``parameters.json`` in it.
    """
    path = Path(operation)
    try:
        path = path / "parameters.json" if str(operation) and path.is_dir() else path
        size = path.stat().st_size
    except (OSError, ValueError):
        size = 0
        if isinstance(operation, str) and not re.fullmatch(r"[^=\[]*\.[A-Za-z]{3,4}", str(path)):
            return operation
    if size > _LARGEST:
        raise InputError(
            tr(
                f"{path} is too large to be an operation: the limit is {_LARGEST / 1e6:g} MB.",
                f"{path} es muy grande para ser una operación: el límite es {_LARGEST / 1e6:g} MB.",
            )
        )
    text = read_text(path).strip()
    if not text.startswith("{") and path.suffix.lower() != ".json":
        return text
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(
            tr(
                f"{path} is not valid JSON: {error}. Mend it, or make it again with fit-datum.",
                f"{path} no es JSON válido: {error}. Corríjalo, o genérelo otra vez con fit-datum.",
            )
        ) from None
