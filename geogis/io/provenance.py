"""What each output records of how it was made, in tags or in a side file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from geogis._version import __version__
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.spatial.crs import esri_wkt, parse_crs
from geogis.spatial.grid import Grid
from geogis.spatial.operation import operation_record

FORMAT_VERSION = 1


def tags(metadata: Mapping[str, Any]) -> dict[str, str]:
    """The record as text tags, for a GeoTIFF or a GeoPackage."""
    parameters = {key: value for key, value in metadata.items() if key != "method"}
    return {
        "GEOGIS_FORMAT": str(FORMAT_VERSION),
        "GEOGIS_VERSION": __version__,
        "GEOGIS_METHOD": str(metadata.get("method", "")),
        "GEOGIS_PARAMETERS": json.dumps(parameters, ensure_ascii=False, default=_plain),
    }


def tag_text(metadata: Mapping[str, Any]) -> str:
    """The record as one text, for a format with only a description."""
    return "; ".join(f"{key}={value}" for key, value in tags(metadata).items())


def from_tags(found: Mapping[str, str]) -> dict[str, Any]:
    described = found.get("DESCRIPTION", "").partition("GEOGIS_PARAMETERS=")[2]  # GeoJSON
    try:
        parameters = dict(json.loads(found.get("GEOGIS_PARAMETERS", described or "{}")))
    except (ValueError, TypeError):
        parameters = {}
    return ({"method": found["GEOGIS_METHOD"]} if found.get("GEOGIS_METHOD") else {}) | parameters


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def side_file(path: Path) -> Path:
    return path.with_name(path.name + ".geogis.json")


def write_side_file(path: Path, metadata: Mapping[str, Any], **facts: Any) -> None:
    record = {"format_version": FORMAT_VERSION, "geogis_version": __version__, **facts}
    text = json.dumps({**record, "made_by": metadata}, ensure_ascii=False, indent=1, default=_plain)
    side_file(path).write_text(text + "\n", encoding="utf-8")


def read_side_file(path: Path) -> dict[str, Any]:
    """What geogis recorded beside ``path``; nothing if it did not write it."""
    side = side_file(path)
    if not side.is_file():
        return {}
    try:
        record = dict(json.loads(side.read_text(encoding="utf-8-sig")))
        if record["format_version"] <= FORMAT_VERSION:
            return record
    except (OSError, ValueError, TypeError, KeyError):
        pass
    raise InputError(
        tr(
            f"{side} is damaged or from a later geogis. Update geogis, or delete that file and "
            "give --crs.",
            f"{side} está dañado o es de un geogis posterior. Actualice geogis, o borre ese "
            "archivo y use --crs.",
        )
    )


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


def remember_operations(frame: Any, metadata: Mapping[str, Any]) -> None:
    """Give a layer the history of its coordinates, which its later outputs carry on."""
    if record := operation_record(metadata):
        frame.attrs["operation"] = record
