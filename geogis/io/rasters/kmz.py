"""A coloured picture of a grid, with its legend, for Google Earth."""

import io
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import imsave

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


def write(grid: Grid, path: Path, style: str) -> None:
    require_wgs84(grid.crs, path.name)
    colours = ScalarMappable(Normalize(*colour_range(grid.values, style)), RAMPS[style])
    picture, legend = io.BytesIO(), io.BytesIO()
    imsave(picture, colours.to_rgba(grid.values, bytes=True), format="png")
    figure = Figure((1.2, 3), layout="constrained")
    bar = figure.colorbar(colours, figure.add_subplot(), extend="both")
    bar.set_label(grid.unit, parse_math=False)
    bar.ax.ticklabel_format(useOffset=False)
    figure.savefig(legend, format="png", dpi=100)
    half_x, half_y = (step / 2 for step in grid.spacing)
    page = _PAGE.format(
        name=escape(path.stem),
        unit=escape(grid.unit),
        # Google Earth takes a description for HTML once the XML is undone.
        record=escape(escape(tag_text(grid.metadata))),
        west=grid.x[0] - half_x,
        east=grid.x[-1] + half_x,
        south=grid.y[-1] - half_y,
        north=grid.y[0] + half_y,
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", page)
        archive.writestr("map.png", picture.getvalue())
        archive.writestr("legend.png", legend.getvalue())
