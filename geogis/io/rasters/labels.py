"""A raster's CRS and unit, from the file, the files beside it and the user, who may disagree."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
from pyproj import CRS

from geogis.core.errors import CrsError
from geogis.core.language import tr
from geogis.core.messages import note, warn
from geogis.io.companions import beside, namesakes, reads_prj
from geogis.io.provenance import STALE, changed_since, side_file, write_side_file
from geogis.io.rasters.stored import Stored
from geogis.spatial.crs import (
    agreed_crs,
    describe_crs,
    esri_wkt,
    horizontal,
    is_on_earth,
    may_be_same,
    metres_per_unit,
    parse_crs,
    to_degrees,
)
from geogis.spatial.grid import Grid
from geogis.spatial.registry import has_named_datum


def write_beside(grid: Grid, path: Path) -> None:
    """Most programs look for a .prj; GDAL and QGIS for an .aux.xml; geogis for its own."""
    wkt = None if grid.crs is None else grid.crs.to_wkt()
    write_side_file(path, grid.metadata, crs=wkt, unit=grid.unit)
    if grid.crs is not None:
        path.with_suffix(".prj").write_text(esri_wkt(grid.crs), encoding="utf-8")
        write_aux_xml(grid, path)


def write_aux_xml(grid: Grid, path: Path) -> None:
    root = ElementTree.Element("PAMDataset")
    ElementTree.SubElement(root, "SRS").text = grid.crs.to_wkt() if grid.crs else ""
    band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
    ElementTree.SubElement(band, "UnitType").text = grid.unit
    ElementTree.ElementTree(root).write(f"{path}.aux.xml", encoding="utf-8")


def read_beside(grid: Grid, path: Path, record: dict[str, Any], given: CRS | None) -> Grid:
    """The grid with what lies beside its file. ``record`` is geogis's side file."""
    # GDAL has read the .prj of an ESRI grid as if it were part of it.
    own = None if record and path.suffix.lower() == ".asc" else grid.crs
    prj = beside(path, ".prj")
    if not reads_prj(path) and any(side_file(other).is_file() for other in namesakes(path)):
        prj = None  # geogis wrote it for that other file.
    if not record:
        crs, unit = _from_aux_xml(path) if own is None else (None, "")
        crs = own or (parse_crs(prj) if prj and crs is None else crs)
        return Grid(grid.values, grid.transform, crs, grid.unit or unit, grid.metadata)
    text = record.get(STALE) or record.get("crs")
    recorded = parse_crs(text) if text else None
    other = _other_prj(prj, recorded)
    if STALE in record:
        if recorded and not (own or other or given):
            advice = tr(" Give its CRS with --crs.", " Indique su SRC con --crs.")
            warn(changed_since(path.name) + advice)
        return Grid(grid.values, grid.transform, own or other, grid.unit, grid.metadata)
    # Without a digest, the file may be another program's, and state a CRS of its own.
    other = other if own is None or "sha256" in record else own
    if recorded and other and not may_be_same(recorded, other):
        if given is None:
            raise _disagreement(path, recorded, other)
        recorded = given
    crs = recorded or (None if given else other)
    unit, made = record.get("unit", grid.unit), record.get("made_by", grid.metadata)
    return Grid(grid.values, grid.transform, crs, unit, made)


def _from_aux_xml(path: Path) -> tuple[CRS | None, str]:
    """Where GDAL and QGIS leave the CRS of a format that has no place for one."""
    try:
        texts = _xml_texts(Path(f"{path}.aux.xml").read_bytes())
    except (OSError, expat.ExpatError):
        return None, ""
    text = texts.get("SRS")
    return parse_crs(text) if text else None, texts.get("PAMRasterBand/UnitType", "")


def _xml_texts(data: bytes) -> dict[str, str]:
    """The first text at each path under the root. GDAL declares no entities: they are refused."""
    parser, texts = expat.ParserCreate(), dict[str, str]()
    inside: list[tuple[str, list[str]]] = []

    def end(_: str) -> None:
        texts.setdefault("/".join(name for name, _ in inside[1:]), "".join(inside[-1][1]))
        inside.pop()

    def refuse(*_: object) -> None:
        raise expat.ExpatError

    parser.StartElementHandler = lambda name, _: inside.append((name, []))
    parser.CharacterDataHandler = lambda text: inside[-1][1].append(text)
    parser.EndElementHandler, parser.EntityDeclHandler = end, refuse
    parser.Parse(data, True)
    return texts


def _other_prj(prj: Path | None, recorded: CRS | None) -> CRS | None:
    """The CRS of a .prj that is not the one that geogis left."""
    if prj is None or (recorded and prj.read_bytes() == esri_wkt(recorded).encode()):
        return None
    crs = parse_crs(prj)
    return None if recorded and may_be_same(crs, recorded) else crs


def _disagreement(path: Path, recorded: CRS, other: CRS) -> CrsError:
    side, ours, theirs = side_file(path).name, describe_crs(recorded), describe_crs(other)
    return CrsError(
        tr(
            f"{side} says {ours}, but {path.name} or its .prj says {theirs}. Settle it with --crs.",
            f"{side} indica {ours}, pero {path.name} o su .prj indica {theirs}. Aclárelo con "
            "--crs.",
        )
    )


def chosen_crs(stored: Stored, given: CRS | None, name: str) -> CRS | None:
    own = stored.grid.crs
    if own is None and given is None and stored.usual_crs is not None:
        shown = describe_crs(stored.usual_crs)
        note(
            tr(
                f"{name} is read in {shown}; --crs names another datum.",
                f"{name} se lee en {shown}; --crs indica otro datum.",
            )
        )
        return stored.usual_crs
    if own and given and _lacks_only_datum(own, given, stored.grid):
        return given
    return agreed_crs(name, own, given)


def _lacks_only_datum(own: CRS, given: CRS, grid: Grid) -> bool:
    """A file may give an ellipsoid and a projection, and leave the datum to the user."""
    if not (is_on_earth(own) and is_on_earth(given)) or has_named_datum(own):
        return False
    planes = horizontal(own), horizontal(given)
    radii = [plane.ellipsoid.semi_minor_metre if plane.ellipsoid else 0 for plane in planes]
    if abs(radii[0] - radii[1]) > 0.5 or metres_per_unit(own) != metres_per_unit(given):
        return False
    x, y = grid.locate([0, grid.shape[0] - 1], [0, grid.shape[1] - 1])
    return bool(np.allclose(to_degrees(own, x, y), to_degrees(given, x, y), 0, 1e-7))
