"""Make and save figures without pyplot, so that no window opens and no global state changes."""

import io
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from geogis._version import __version__
from geogis.reports.page import Picture

_DPI = 130


def new_figure(width: float = 8.0, height: float = 5.0) -> Figure:
    """A figure of that size in inches."""
    figure = Figure(figsize=(width, height), dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def literal(text: object) -> str:
    """A user's text for a label, safe from being typeset as mathematics."""
    return str(text).replace("$", r"\$")


def picture(figure: Figure, caption: str) -> Picture:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": f"geogis {__version__}"})
    return Picture(buffer.getvalue(), caption)


def save_figure(figure: Figure, path: Path) -> None:
    """Save as PNG, PDF or SVG, by the extension."""
    maker = "Software" if path.suffix.lower() == ".png" else "Creator"
    figure.savefig(path, metadata={maker: f"geogis {__version__}"})
