"""Seismic refraction: delay times, the depth of the refractor, and statics."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.tools.framework.declare import Column, File, Layer, Number, String, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import PointOptions, folder_of
from geogis.tools.options.models import read_shapes
from geogis.tools.options.reduction import HeightUnit
from geogis.tools.options.seismic import TimeUnit, TravelTimeColumn, read_picks, read_places

if TYPE_CHECKING:
    import pandas as pd

_FILES = (
    *("report.html", "stations.csv", "shots.csv", "picks.csv", "velocities.csv"),
    *("stations.gpkg", "shots.gpkg"),
)


@dataclass(frozen=True, kw_only=True)
class _Layers:
    datum: Annotated[
        float | None,
        Number(
            Text("Datum of the statics", "Plano de referencia"),
            Text(
                "Its height. By default just under the refractor.",
                "Su cota. Por omisión, justo bajo el refractor.",
            ),
            unit="m",
        ),
    ] = None
    weathering_velocity: Annotated[
        float | None,
        Number(
            Text("Velocity of the layer", "Velocidad de la capa"),
            Text(
                "By default from the direct arrivals. Shots below the layer give none.",
                "Por omisión, la de los arribos directos. Los tiros bajo la capa no los dan.",
            ),
            unit="m/s",
            sign="positive",
        ),
    ] = None
    refractor_velocity: Annotated[
        float | None,
        Number(
            Text("Velocity of the refractor", "Velocidad del refractor"),
            Text(
                "By default it is fitted, which needs shots from both sides.",
                "Por omisión se ajusta, lo que exige tiros desde ambos lados.",
            ),
            unit="m/s",
            sign="positive",
        ),
    ] = None
    min_offset: Annotated[
        float | None,
        Number(
            Text("Refracted from", "Refractados desde"),
            Text(
                "The least offset of a refracted pick. By default the fit decides for each.",
                "La menor distancia de un arribo refractado. Por omisión lo decide el ajuste.",
            ),
            unit="m",
            sign="not negative",
        ),
    ] = None
    direct_offset: Annotated[
        float | None,
        Number(
            Text("Direct up to", "Directos hasta"),
            Text(
                "The greatest offset of a direct pick. By default the fit decides for each.",
                "La mayor distancia de un arribo directo. Por omisión lo decide el ajuste.",
            ),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class _Columns:
    shot: Annotated[
        str | None,
        Column(
            Text("Shot", "Tiro"),
            Text(
                "The picks' column of shot points.", "La columna del punto de tiro de cada arribo."
            ),
            advanced=True,
        ),
    ] = None
    detector: Annotated[
        str | None,
        Column(
            Text("Detector", "Detector"),
            Text("The picks' column of stations.", "La columna de la estación de cada arribo."),
            advanced=True,
        ),
    ] = None
    travel_time: TravelTimeColumn = None
    time_unit: TimeUnit = None
    height: Annotated[
        str | None,
        Column(
            Text("Height", "Cota"),
            Text("The stations' column of heights.", "La columna de cotas de las estaciones."),
            of="stations",
            advanced=True,
        ),
    ] = None
    height_unit: HeightUnit = None
    stations_layer: Annotated[
        str | None,
        String(
            Text("Layer or sheet of the stations", "Capa u hoja de las estaciones"),
            Text("In a file with several.", "Si el archivo tiene varias."),
            advanced=True,
        ),
    ] = None


@tool(
    "refraction",
    "other",
    Text("Seismic refraction", "Refracción sísmica"),
    Text(
        "Delay times, the depth of the bedrock and static corrections, from first breaks along a "
        "line or over an area.",
        "Tiempos de retraso, profundidad de la roca firme y correcciones estáticas, a partir de "
        "los primeros arribos en una línea o un área.",
    ),
    example="refraction/picks.csv --stations refraction/stations.csv --crs EPSG:22193 --datum 380 "
    "--out delays",
)
def refraction(
    job: Job,
    picks: Annotated[
        Path,
        File(
            Text("First breaks", "Primeros arribos"),
            Text(
                "A table of shot, station and travel_time, or a .sgt file of pyGIMLi or Refrapy.",
                "Una tabla de tiro, estación y tiempo, o un archivo .sgt de pyGIMLi o Refrapy.",
            ),
        ),
    ],
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    stations: Annotated[
        Path | None,
        Layer(
            Text("Stations", "Estaciones"),
            Text(
                "Every shot point and detector, with its height and any shot_depth. A .sgt file "
                "has its own.",
                "Cada punto de tiro y detector, con su cota y, si la hay, shot_depth. Un archivo "
                ".sgt trae los suyos.",
            ),
        ),
    ] = None,
    line: Annotated[
        Path | None,
        Layer(
            Text("Line", "Línea"),
            Text(
                "It puts distances on the map. Its first vertex is distance 0.",
                "Ubica las distancias en el mapa. Su primer vértice es la distancia 0.",
            ),
            geometry="line",
        ),
    ] = None,
    layers: _Layers,
    columns: _Columns,
    points: PointOptions,
) -> None:
    from geogis.reports.other_methods.refraction import refraction_blocks, velocity_table

    table, places = _read(picks, stations, columns, points)
    found = geogis.refraction_delays(
        table,
        places,
        min_offset=layers.min_offset,
        direct_offset=layers.direct_offset,
        weathering_velocity=layers.weathering_velocity,
        refractor_velocity=layers.refractor_velocity,
        datum=layers.datum,
        line=None if line is None else read_shapes(line, points.crs),
        shot=columns.shot,
        detector=columns.detector,
        travel_time=columns.travel_time,
        time_unit=columns.time_unit,
        height=columns.height,
        height_unit=columns.height_unit,
    )
    if found.stations["static"].notna().any():
        job.choose(datum=found.datum)
    placed = hasattr(found.stations, "geom_type")
    reason = Text("the points have no coordinates", "los puntos no tienen coordenadas")
    needs(placed, reason, crs=points.crs)
    for name, rows, title, field in (
        ("stations", found.stations, tr("Weathered layer", "Capa meteorizada"), "thickness"),
        ("shots", found.shots, tr("Shots", "Tiros"), "static"),
    ):
        job.layer(rows, out / f"{name}.csv", title, visible=not placed)
        if placed:
            job.layer(rows, out / f"{name}.gpkg", title, style="stations", field=field)
    job.layer(found.picks, out / "picks.csv", tr("First breaks", "Primeros arribos"), visible=False)
    job.layer(velocity_table(found), out / "velocities.csv", tr("Velocities", "Velocidades"))
    title = tr("Seismic refraction", "Refracción sísmica")
    job.report(out / "report.html", title, refraction_blocks(found), picks.name)


def _read(
    picks: Path, stations: Path | None, columns: _Columns, points: PointOptions
) -> "tuple[pd.DataFrame, pd.DataFrame]":
    from geogis.other_methods.seismic.refraction import DETECTOR_NAMES, SHOT_NAMES

    if picks.suffix.lower() == ".sgt":
        table, places = geogis.read_sgt(picks, encoding=points.encoding)
        if stations is None:
            return table, points.points(places) if points.crs and "y" in places else places
    elif stations is None:
        raise InputError(
            tr(
                f"{picks.name} does not say where its shots and detectors are. Give them with "
                "--stations.",
                f"{picks.name} no dice dónde están sus tiros y detectores. Indíquelos con "
                "--stations.",
            )
        )
    else:
        names = ("shot", columns.shot, columns.detector, *SHOT_NAMES, *DETECTOR_NAMES)
        table = read_picks(picks, points, names)
    return table, read_places(stations, replace(points, layer=columns.stations_layer))
