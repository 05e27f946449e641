"""For tests that never look at a picture: figures are built, but saved blank.

Rendering takes most of a small run. tests/tools/test_examples.py renders those of every tool.
"""

import io
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from unittest import mock

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

_savefig = Figure.savefig


@cache
def _blank(kind):
    _savefig(Figure((0.1, 0.1)), file := io.BytesIO(), format=kind)
    return file.getvalue()


def _save(figure, file, format=None, **options):
    if hasattr(file, "write"):
        file.write(_blank(format or "png"))
    else:
        Path(file).write_bytes(_blank(format or Path(file).suffix[1:].lower()))


def blank():
    stack = ExitStack()
    stack.enter_context(mock.patch.object(Figure, "savefig", _save))
    stack.enter_context(mock.patch.object(ConstrainedLayoutEngine, "execute"))
    return stack
