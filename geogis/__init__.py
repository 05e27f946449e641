"""Gravity surveys from gravimeter readings to finished maps.

The public API is the flat list of names in ``geogis.__all__``. Every module below this one is
private and may change. Names load on first use, so that the command starts quickly.
"""

import ast
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from geogis._version import __version__ as __version__


@cache
def _homes() -> dict[str, str]:
    """Map each public name to its module, from the stubs that type checkers read too."""
    return {
        alias.name: node.module
        for stub in (Path(__file__).parent / "_api").glob("*.pyi")
        for node in ast.parse(stub.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
    }


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return sorted(_homes())
    if name not in _homes():
        raise AttributeError(f"module 'geogis' has no attribute {name!r}")
    return getattr(import_module(_homes()[name]), name)


def __dir__() -> list[str]:
    return ["__version__", *sorted(_homes())]
