"""A map as the bytes of a PNG and of a PDF. A spare process can do this with few libraries."""

import io
from typing import Any

import matplotlib.backends.backend_pdf  # noqa: F401  (Loaded while a spare process waits.)
from matplotlib.figure import Figure

from geogis.reports.maps import plot_map, settle
from geogis.reports.page import save_figure


def printed(figure: Figure) -> dict[str, bytes]:
    """By extension."""
    settle(figure)
    files = {"png": io.BytesIO(), "pdf": io.BytesIO()}
    for kind, file in files.items():
        save_figure(figure, file, kind)
    return {kind: file.getvalue() for kind, file in files.items()}


def map_sheet(arguments: dict[str, Any]) -> dict[str, bytes]:
    return printed(plot_map(**arguments))
