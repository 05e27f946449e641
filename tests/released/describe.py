"""Describe the geogis that is imported, through its public surface alone."""

import dataclasses
import inspect
import json
import os
import shlex
import typing
import zipfile
from contextlib import contextmanager

import pandas as pd
import pyogrio
import rasterio
from click.testing import CliRunner

import geogis
from geogis.cli import geogis as command
from tests.support import SAMPLES

OPTION_FACTS = ("key", "kind", "positional", "required", "default", "choices", "many", "unit")


def as_json(value):
    return json.loads(json.dumps(value, default=lambda other: type(other).__name__))


def arguments(function):
    return [
        {"name": p.name, "kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": as_json(p.default)})
        for p in inspect.signature(function).parameters.values()
    ]


def described(thing):
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)}
    if issubclass(thing, BaseException):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    fields = [field.name for field in dataclasses.fields(thing)]
    members = {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}
    return {
        "arguments": arguments(thing),
        "attributes": sorted({*fields, *members}),
        "methods": {
            name: arguments(member)
            for name, member in members.items()
            if inspect.isroutine(member) and name not in fields
        },
    }


def result_types():
    """geogis's classes that its functions hand out, whether they are exported or not."""
    found, waiting = {}, [getattr(geogis, name) for name in geogis.__all__]
    while waiting:
        thing = waiting.pop()
        hints = getattr(thing, "__annotations__", {})
        hints = list(hints.values()) if inspect.isclass(thing) else [hints.get("return")]
        for hint in hints:
            for kind in (hint, *typing.get_args(hint)):
                if dataclasses.is_dataclass(kind) and kind.__name__ not in found:
                    found[kind.__name__] = kind
                    waiting.append(kind)
    return found


def library():
    things = {name: getattr(geogis, name) for name in geogis.__all__} | result_types()
    return {name: described(thing) for name, thing in sorted(things.items())}


def commands(folder):
    """Each command's options, with what QGIS calls them and the order of their choices."""
    with zipfile.ZipFile(geogis.build_qgis_plugin(folder / "plugin.zip")) as archive:
        catalogue = json.loads(archive.read("geogis_qgis/catalogue.json"))
    declared = {tool["name"]: tool["parameters"] for tool in catalogue["tools"]}
    found = {}
    for name in command.list_commands(None):
        found[name] = {p.opts[0]: {} for p in command.get_command(None, name).params}
        for p in declared.get(name, []):
            word = p["flag"][2:].replace("-", "_") if p["positional"] else p["flag"]
            found[name][word] = {fact: p[fact] for fact in OPTION_FACTS if fact in p}
    return found


def example_of(name):
    return command.get_command(None, name).epilog.split(f"geogis {name} ")[1]


@contextmanager
def inside(folder):
    before = os.getcwd()  # noqa: PTH109
    os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(before)


def run(name, example):
    result = CliRunner().invoke(command, [name, *shlex.split(example)], catch_exceptions=False)
    assert result.exit_code == 0, result.output


def outputs(name, example, folder):
    """The files that a command writes in a copy of the samples, with their columns or keys."""
    before = set(folder.rglob("*"))
    with inside(folder):
        run(name, example)
    found = {}
    for path in sorted(set(folder.rglob("*")) - before):
        key = path.relative_to(folder).as_posix()
        if path.suffix == ".gpkg":
            for layer, _ in pyogrio.list_layers(path):
                found[f"{key}|{layer}"] = list(pyogrio.read_info(path, layer)["fields"])
        elif path.suffix == ".csv":
            found[key] = list(pd.read_csv(path, nrows=0).columns)
        elif path.suffix == ".json":
            found[key] = list(json.loads(path.read_text(encoding="utf-8")))
        elif path.suffix == ".tif":
            with rasterio.open(path) as raster:
                found[key] = list(json.loads(raster.tags()["GEOGIS_PARAMETERS"]))
        elif path.is_file() and not path.name.endswith(".gpkg.aux.xml"):  # GDAL's own notes
            found[key] = []
    return found


def library_results():
    """The columns and attrs of the results that no command writes as they are."""
    book = SAMPLES / "contractor"
    readings = geogis.read_readings(
        book / "field_book.csv", table=book / "dial_table.csv", utc_offset=-3
    )
    fixed = geogis.read_fixed(book / "base.csv")
    listed = geogis.read_stations(book / "stations.csv", "EPSG:22193")
    network = geogis.adjust_network(readings, fixed, stations=listed)
    grid = geogis.read_raster(SAMPLES / "curaco" / "bouguer.tif")
    line = geogis.read_layer(SAMPLES / "interpretation" / "line.gpkg")
    moved = geogis.transform(listed, "EPSG:5345")
    anomalies = geogis.compute_anomalies(
        listed.assign(gravity=979.9e3, ground=100.0, tc=1.0, h=120.0),
        **{"height": "ground", "height_unit": "ft", "terrain": "tc", "ellipsoidal_height": "h"},
        **{"height_sd": 1, "gravity_sd": 0.1, "datum_shift": -15},
    )
    return {
        "read_readings": list(readings),
        "read_fixed": list(fixed),
        "occupations": list(network.occupations),
        "wander_path": list(geogis.wander_path()),
        "compute_anomalies": list(anomalies),
        "transform.attrs": list(moved.attrs["operation"]),
        "transform.metadata": list(geogis.transform(grid, "EPSG:5345").metadata),
        "contour.attrs": list(geogis.contour(grid).attrs),
        "raster_profile.attrs": list(geogis.raster_profile(grid, line).attrs),
        "to_xarray": [*geogis.to_xarray(grid).coords, *geogis.to_xarray(grid).attrs],
    }
