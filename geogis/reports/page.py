"""A report as one self-contained HTML page, and figures made without pyplot's global state.

All text is escaped, so users' text stays text.
"""

import base64
import datetime as dt
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from geogis._version import __version__
from geogis.core.language import Text, current_language, tr

_DPI = 130


@dataclass(frozen=True)
class Heading:
    text: str
    new_page: bool = False  # when printed
    opening: bool = False  # It goes to the top of the page, with the block after it.


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    alert: bool = False


@dataclass(frozen=True)
class Facts:
    """Labels and their values."""

    items: Mapping[str, object]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Picture:
    data: bytes
    caption: str
    media_type: str = "image/png"

    @property
    def uri(self) -> str:
        return f"data:{self.media_type};base64,{base64.b64encode(self.data).decode()}"


@dataclass(frozen=True)
class Table:
    """A frame under its own headers. Floats get ``decimals[header]`` places, else three."""

    frame: pd.DataFrame
    decimals: Mapping[str, int] = field(default_factory=dict)
    most: int = 500

    @property
    def numeric(self) -> list[bool]:
        return [kind.kind in "fiu" for kind in self.frame.dtypes]

    @property
    def rows(self) -> list[list[str]]:
        places = [self.decimals.get(name, 3) for name in self.frame.columns]
        return [
            [_cell(value, digits) for value, digits in zip(row, places, strict=True)]
            for row in self.frame.head(self.most).itertuples(index=False)
        ]

    @property
    def remark(self) -> str:
        shown, count = self.most, len(self.frame)
        if count <= shown:
            return ""
        return tr(
            f"The first {shown} of {count} rows. The output layers hold them all.",
            f"Las primeras {shown} de {count} filas. Las capas de salida las contienen todas.",
        )


Block = Heading | Paragraph | Bullets | Facts | Code | Picture | Table


def _cell(value: Any, digits: int | None = None) -> str:
    if isinstance(value, tuple | list | np.ndarray) and not isinstance(value, Text):
        return ", ".join(_cell(part, digits) for part in value)
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return tr("yes", "sí") if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:z.10g}" if digits is None else f"{value:z.{digits}f}"
    return str(value)


def run_record(
    warnings: Sequence[str], notes: Sequence[str], parameters: Mapping[str, Any], command: str
) -> list[Block]:
    """The sections of every report. The warnings open it, and the rest close it."""
    blocks: list[Block] = []
    if warnings:
        blocks += [Heading(tr("Warnings", "Avisos"), opening=True), Bullets(warnings, alert=True)]
    if notes:
        blocks += [Heading(tr("Processing notes", "Notas del procesamiento")), Bullets(notes)]
    return [
        *blocks,
        Heading(tr("Parameters", "Parámetros")),
        Facts(parameters),
        Paragraph(tr("This command repeats the run:", "Este comando repite el proceso:")),
        Code(command),
    ]


def render(title: str, blocks: Sequence[Block], subtitle: str = "") -> str:
    environment = Environment(
        loader=PackageLoader("geogis.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = _cell
    first = {at + n for at, b in enumerate(blocks) if getattr(b, "opening", False) for n in (0, 1)}
    blocks = [blocks[at] for at in sorted(range(len(blocks)), key=lambda at: at not in first)]
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        blocks=[(type(block).__name__, block) for block in blocks],
        language=current_language(),
        footer=f"geogis {__version__} · {dt.datetime.now(dt.UTC):%Y-%m-%d}",
    )


def new_figure(width: float = 8.0, height: float = 5.0) -> Figure:
    """A figure of that size in inches."""
    figure = Figure(figsize=(width, height), dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def date_ticks(axes: Axes, minticks: int = 5, maxticks: int | None = None) -> None:
    """In numbers only: names of months would be in the system's language."""
    formats = ["%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%H:%M:%S"]
    zeros = ["", "%Y", "%m-%d", "%m-%d", "%H:%M", "%H:%M"]
    offsets = ["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
    locator = AutoDateLocator(minticks=minticks, maxticks=maxticks)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, None, formats, offsets, zeros))


def literal(text: object) -> str:
    """A user's text for a label, safe from being typeset as mathematics."""
    return str(text).replace("$", r"\$")


def picture(figure: Figure, caption: str) -> Picture:
    buffer = io.BytesIO()
    save_figure(figure, buffer, "png")
    return Picture(buffer.getvalue(), caption)


def save_figure(figure: Figure, file: Path | io.BytesIO, kind: str = "") -> None:
    """Save as PNG, PDF or SVG: the ``kind``, or a path's extension."""
    kind, maker = (
        file.suffix[1:].lower() if isinstance(file, Path) else kind,
        f"geogis {__version__}",
    )
    if kind == "png":
        # The usual compression takes as long as the drawing, and saves a tenth of the size.
        figure.savefig(
            file, format=kind, metadata={"Software": maker}, pil_kwargs={"compress_level": 2}
        )
    else:
        figure.savefig(file, format=kind, metadata={"Creator": maker})
