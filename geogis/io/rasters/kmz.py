"""A coloured picture of a grid, with its legend, for Google Earth."""

import io
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import imsave

from geogis.core.arrays import Floats, wrapped
from geogis.core.colours import RAMPS, colour_range
from geogis.io.provenance import tag_text
from geogis.spatial.crs import require_wgs84
from geogis.spatial.grid import Grid

_PAGE = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<name>{name}</name><description>{record}</description>
<GroundOverlay><name>{name}</name><Icon><href>map.png</href></Icon>
<LatLonBox><north>{north}</north><south>{south}</south><east>{east}</east><west>{west}</west>
</LatLonBox></GroundOverlay>
<ScreenOverlay><name>{unit}</name><Icon><href>legend.png</href></Icon>
<overlayXY x="0" y="0" xunits="fraction" yunits="fraction"/>
<screenXY x="0.02" y="0.1" xunits="fraction" yunits="fraction"/></ScreenOverlay>
</Document></kml>
"""


def _within_180(grid: Grid) -> tuple[Floats, float, float]:
    """KML's longitudes stop at 180°. A box that crosses there has its east below its west."""
    step, values = grid.spacing[0], grid.values
    west, east = grid.x[0] - step / 2, grid.x[-1] + step / 2
    if east - west > 360 - step / 2:
        around = np.argsort(wrapped(grid.x[: round(360 / step)]))
        return values[:, around], -180.0, 180.0
    west, east = (edge if abs(edge) <= 180 else wrapped(edge) for edge in (west, east))
    return values, -180.0 if west == 180 else west, 180.0 if east == -180 else east


def write(grid: Grid, path: Path, style: str) -> None:
    require_wgs84(grid.crs, path.name)
    values, west, east = _within_180(grid)
    colours = ScalarMappable(Normalize(*colour_range(grid.values, style)), RAMPS[style])
    picture, legend = io.BytesIO(), io.BytesIO()
    imsave(picture, colours.to_rgba(values, bytes=True), format="png")
    figure = Figure((1.2, 3), layout="constrained")
    bar = figure.colorbar(colours, figure.add_subplot(), extend="both")
    bar.set_label(grid.unit, parse_math=False)
    bar.ax.ticklabel_format(useOffset=False)
    figure.savefig(legend, format="png", dpi=100)
    half_y = grid.spacing[1] / 2
    page = _PAGE.format(
        name=escape(path.stem),
        unit=escape(grid.unit),
        # Google Earth takes a description for HTML once the XML is undone.
        record=escape(escape(tag_text(grid.metadata))),
        west=west,
        east=east,
        south=max(grid.y[-1] - half_y, -90),
        north=min(grid.y[0] + half_y, 90),
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", page)
        archive.writestr("map.png", picture.getvalue())
        archive.writestr("legend.png", legend.getvalue())
