"""The CRS, unit and record of a raster, beside a file whose format has no place for them."""

from pathlib import Path
from xml.etree import ElementTree

from geogis.core.crs import parse_crs
from geogis.core.grid import Grid
from geogis.io.provenance import read_side_file, write_side_file
from geogis.io.stated_crs import esri_wkt


def write_beside(grid: Grid, path: Path) -> None:
    """Most programs look for a .prj; GDAL and QGIS for an .aux.xml; geogis for its own."""
    wkt = None if grid.crs is None else grid.crs.to_wkt()
    write_side_file(path, grid.metadata, crs=wkt, unit=grid.unit)
    if grid.crs is None:
        return
    path.with_suffix(".prj").write_text(esri_wkt(grid.crs), encoding="utf-8")
    root = ElementTree.Element("PAMDataset")
    ElementTree.SubElement(root, "SRS").text = wkt
    band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
    ElementTree.SubElement(band, "UnitType").text = grid.unit
    ElementTree.ElementTree(root).write(f"{path}.aux.xml", encoding="utf-8")


def read_beside(grid: Grid, path: Path) -> Grid:
    """The grid with what lies beside its file."""
    record, crs = read_side_file(path), grid.crs
    if record:
        crs = parse_crs(record["crs"]) if record.get("crs") else None
    elif crs is None and path.with_suffix(".prj").is_file():
        crs = parse_crs(path.with_suffix(".prj"))
    unit, made = record.get("unit", grid.unit), record.get("made_by", grid.metadata)
    return Grid(grid.values, grid.transform, crs, unit, made)
