"""What the section panel asks of the engine, in plain data.

A profile is a file, so that the curve in the panel comes from the very table that is saved. A body
is ``{"polygons": [[ring, …], …], "cells": {column: value}}``, with no ring closed.
"""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataSourceError

import geogis
from geogis.core.arrays import Floats
from geogis.core.errors import InputError, OutputError
from geogis.core.language import tr
from geogis.core.messages import listing, silenced, warn
from geogis.io.layers.write import save_layer
from geogis.io.provenance import read_side_file
from geogis.io.staging import staged
from geogis.mapping.profiles import lay_track
from geogis.models.bodies import body_names, body_shapes, density_column, density_contrasts
from geogis.models.options import REGIONAL, Regional
from geogis.models.section_geometry import station_places, strike_lengths
from geogis.models.section_gravity import SectionModel, observed_column
from geogis.spatial.crs import parse_crs
from geogis.tables.columns import find_column, flags, measured
from geogis.tables.rows import remember_source
from geogis.tables.selection import left_out
from geogis.tables.units import GRAVITY_UNITS
from geogis.tools.options.files import TableOptions
from geogis.tools.options.models import read_dem, read_rows

Plain = dict[str, Any]
Line = list[list[float]]

_TRACK_POINTS = _CURVE_POINTS = 200
_DENSITY = "density_contrast"
# With no contrast this large, the command would take g/cm³ unless the header says otherwise.
_SURELY_KILOGRAMS, _LIKE_GRAMS = 100.0, 5.0


def from_stations(path: str, line: Line, value: str, corridor: float | None, out: str) -> Plain:
    """``line`` is in the CRS of the stations."""
    found = geogis.station_profile(
        geogis.read_stations(path, planar=True), np.array(line), corridor=corridor
    )
    return _keep(found, line, value or None, Path(out))


def from_raster(path: str, line: Line, dem: str | None, out: str) -> Plain:
    grids = {"anomaly": geogis.read_raster(path)}
    if (unit := grids["anomaly"].unit) not in ("", "mGal"):
        raise InputError(
            tr(
                f"{Path(path).name} is in {unit}. Choose a gravity anomaly, in mGal.",
                f"{Path(path).name} está en {unit}. Elija una anomalía de gravedad, en mGal.",
            )
        )
    if dem:
        grids["height"] = read_dem(Path(dem), None)
    found = geogis.raster_profile(grids, np.array(line))
    if not dem:
        found["height"] = 0.0
        warn(
            tr(
                "With no DEM the ground is at height 0, so heights are counted from the ground.",
                "Sin MDE el terreno queda en la cota 0, y las cotas se cuentan desde el terreno.",
            )
        )
    return _keep(found, line, "anomaly", Path(out))


def _keep(found: gpd.GeoDataFrame, line: Line, value: str | None, out: Path) -> Plain:
    save_layer(found, out, {"method": "profile", "value": value, "through": line})
    return open_profile(str(out), None)


def open_profile(path: str, value: str | None) -> Plain:
    """The stations to draw, and the ``track`` of (distance, x, y) that ties them to the map."""
    stations, made_by = _stations(path), read_side_file(Path(path)).get("made_by", {})
    with silenced():
        value = observed_column(stations, value or made_by.get("value"), needed=False)
    distance, height = station_places(stations, None, None, None).T
    observed = measured(stations, value, GRAVITY_UNITS) if value else distance * np.nan
    track, crs = [], getattr(stations, "crs", None)
    if crs is not None and made_by.get("method") == "profile" and made_by.get("through"):
        laid = lay_track(np.array(made_by["through"]), crs)
        along = np.union1d(np.linspace(0, laid.length, _TRACK_POINTS), laid.chainage)
        track = np.column_stack([along, *laid.at(along)]).tolist()
    elif crs is not None:
        points = np.column_stack([distance, stations.geometry.x, stations.geometry.y])
        track = sorted(points[np.isfinite(points).all(axis=1)].tolist())
    return {
        "path": path,
        "value": value,
        "regional": made_by.get("regional", REGIONAL),
        "distance": _listed(distance),
        "height": _listed(height),
        "observed": _listed(observed),
        "left_out": left_out(stations).tolist(),
        "track": track,
        "crs": "" if crs is None else crs.to_wkt(),
    }


def _stations(path: str) -> pd.DataFrame:
    file = Path(path)
    return _read(file, file.stat().st_mtime_ns if file.exists() else 0)


@lru_cache(maxsize=2)
def _read(path: Path, _changed: int) -> pd.DataFrame:
    return read_rows(path, TableOptions())


def open_bodies(path: str, strike_length: float | None = None) -> list[Plain]:
    """With their contrasts in kg/m³, and every other column as it is."""
    bodies = geogis.read_section(path)
    body_shapes(bodies)
    # As they were drawn, since a list of free vertices counts them so.
    shapes, optional = bodies.geometry.force_2d(), np.zeros(len(bodies), bool)
    table = pd.DataFrame(bodies.drop(columns=bodies.active_geometry_name))
    contrast = density_contrasts(bodies, None, None, None, optional)
    if (column := density_column(bodies, None)) not in (None, _DENSITY):
        table = table.drop(columns=column)
    if held := find_column(bodies, "fixed", aliases=("fijo", "fija")):
        table = table.drop(columns=held).assign(fixed=flags(bodies, held))
    lengths = strike_lengths(bodies, strike_length)
    table["strike_length"] = np.where(np.isinf(lengths), np.nan, lengths)
    table = table.assign(body=body_names(bodies), density_contrast=contrast)
    rows = json.loads(table.to_json(orient="records", date_format="iso", double_precision=15))
    return [{"polygons": _rings(s), "cells": row} for s, row in zip(shapes, rows, strict=True)]


def _rings(shape: shapely.Geometry) -> list[list[Line]]:
    return [
        [shapely.get_coordinates(ring)[:-1].tolist() for ring in shapely.get_rings(part)]
        for part in shapely.get_parts(shape)
    ]


def _layer(bodies: list[Plain]) -> gpd.GeoDataFrame:
    shapes = []
    for body in bodies:
        parts = [shapely.Polygon(rings[0], rings[1:]) for rings in body["polygons"]]
        shapes.append(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts))
    table = pd.DataFrame([body["cells"] for body in bodies])
    table = table.astype(dict.fromkeys(table.columns[table.isna().all()], float))
    if "fixed" in table:
        table["fixed"] = table["fixed"].eq(True)
    table = table.drop(columns="density_contrast_sd", errors="ignore")  # Of other shapes by now.
    sizes = table[_DENSITY].abs()
    if ((sizes > 0) & (sizes < _LIKE_GRAMS)).any():
        warn(
            tr(
                "Contrasts are in kg/m³: 0.3 g/cm³ is 300.",
                "Los contrastes van en kg/m³: 0,3 g/cm³ son 300.",
            )
        )
    if not (sizes >= _SURELY_KILOGRAMS).any():
        table = table.rename(columns={_DENSITY: f"{_DENSITY}_kg_m3"})
    layer = gpd.GeoDataFrame(table, geometry=shapes, crs=parse_crs("local"))
    remember_source(layer, tr("Section", "Sección"))
    return layer


def compute(
    profile: str,
    value: str | None,
    bodies: list[Plain],
    regional: Regional,
    fit: bool = False,
    fit_depths: bool = False,
) -> Plain:
    """``computed`` includes the regional, so that it lies on the observations."""
    layer = _layer(bodies)
    model = geogis.section_gravity(
        layer,
        _stations(profile),
        value=value,
        regional=regional if value else REGIONAL,
        fit=fit,
        fit_depths=fit_depths,
    )
    found, compared = model.stations, model.value is not None
    regional_field = found["regional"].to_numpy(float) if compared else np.zeros(len(found))
    return {
        "computed": _listed(found["computed"] + regional_field),
        "curve": [] if fit or fit_depths else _curve(layer, model, regional_field),
        "misfit": _listed(found["misfit"]) if compared else [],
        "rms": model.rms if compared else None,
        "contrasts": _listed(model.bodies[_DENSITY]),
        "polygons": [_rings(shape) for shape in model.bodies.geometry] if fit_depths else [],
    }


def _curve(bodies: gpd.GeoDataFrame, model: SectionModel, regional: Floats) -> Line:
    """Through the stations' values, and computed across wide gaps on ground that runs straight."""
    computed = model.stations["computed"].to_numpy(float)
    rows = np.column_stack([model.distance, model.height, regional, computed + regional])
    rows = rows[np.isfinite(rows).all(axis=1)]
    distance, height, trend, total = rows[np.argsort(rows[:, 0], kind="stable")].T
    if len(distance) > 1:
        more, step = np.linspace(distance[0], distance[-1], _CURVE_POINTS, retstep=True)
        after = np.searchsorted(distance, more[1:-1]).clip(1)
        more = more[1:-1][distance[after] - distance[after - 1] > 2 * step]
        if len(more):
            places = pd.DataFrame({"distance": more, "height": np.interp(more, distance, height)})
            with silenced():
                between = geogis.section_gravity(bodies, places).stations["computed"]
            total = np.append(total, between + np.interp(more, distance, trend))
            distance = np.append(distance, more)
    return sorted(np.column_stack([distance, total]).tolist())


def save(
    profile: str,
    value: str | None,
    bodies: list[Plain],
    regional: Regional,
    out: str,
    replaces: str,
) -> Plain:
    """Write the two inputs of ``section-gravity``: the section, and its profile beside it.

    The plugin then moves ``out`` over ``replaces``, which QGIS may have open.
    """
    target, stations, layer = Path(out), _stations(profile), _layer(bodies)
    body_shapes(layer)
    _refuse_other_layers(Path(replaces))
    beside = target.with_name(f"{target.stem}_profile.csv")
    through = read_side_file(Path(profile)).get("made_by", {}).get("through")
    record = {"method": "profile", "value": value, "regional": regional, "through": through}
    with staged(overwrite=True) as stage:
        save_layer(layer, stage.path(target), {"method": "section"}, "bodies")
        save_layer(geogis.section_template(stations)[1], stage.path(target), {}, "ground")
        save_layer(stations, stage.path(beside), record)
    return {"section": str(target), "profile": str(beside)}


def _refuse_other_layers(path: Path) -> None:
    try:
        layers = pyogrio.list_layers(path) if path.exists() else []
    except DataSourceError:
        return
    others = [name for name, _ in layers if name not in ("bodies", "ground", path.stem)]
    if others:
        raise OutputError(
            tr(
                f"{path.name} has other layers, which would be lost: {listing(others)}. Choose "
                "another file.",
                f"{path.name} tiene otras capas, que se perderían: {listing(others)}. Elija otro "
                "archivo.",
            )
        )


def _listed(values: Any) -> list[float | None]:
    return [float(v) if np.isfinite(v) else None for v in np.asarray(values, float)]
