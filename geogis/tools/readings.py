"""Gravimeter files as one table, and the tide."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.effects import needs
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.survey.options import ELASTIC_FACTOR, TIDE_MODEL, TIDE_STEP, TideModel
from geogis.tools.framework.declare import (
    Choice,
    Column,
    Flag,
    Layer,
    Number,
    Numbers,
    Output,
    String,
    tool,
    unused,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.files import HeightColumn, LayerOut, PointOptions
from geogis.tools.options.readings import (
    CorrectionOptions,
    Date,
    DateOrderChoice,
    ElasticFactor,
    Loading,
    LoopGap,
    Pole,
    ReadingFiles,
    SourceOptions,
    StationOptions,
    UtcOffset,
)

if TYPE_CHECKING:
    import geopandas as gpd


@tool(
    "readings",
    "readings",
    Text("Read gravimeter files", "Leer archivos de gravímetros"),
    Text(
        "One row per reading, in UTC and mGal, from any mix of instruments. 'reading' is free of "
        "tide; 'corrected' has the tide and the other corrections added.",
        "Una fila por lectura, en UTC y mGal, de cualquier mezcla de instrumentos. 'reading' no "
        "incluye marea; 'corrected' suma la marea y las demás correcciones.",
    ),
    example="contractor/field_book.csv --table contractor/dial_table.csv --utc-offset -3 "
    "--stations contractor/stations.csv --crs EPSG:22193 --out readings.csv",
)
def readings(
    job: Job,
    files: ReadingFiles,
    *,
    out: LayerOut,
    source: SourceOptions,
    places: StationOptions,
    corrections: CorrectionOptions,
    loop_gap: LoopGap = None,
) -> None:
    from geogis.io.station_lists import degrees_layer
    from geogis.survey.assumptions import check_assumptions
    from geogis.survey.corrections import usable
    from geogis.survey.loops import with_loops
    from geogis.survey.quality import faults, name_faults

    table = corrections.apply(source.read(files, places), source, places, places.read(source))
    table = with_loops(table, loop_gap)
    check_assumptions(table)
    judged = usable(table) & table["verdict"].isna().to_numpy()
    name_faults(table, faults(table, None, None), judged, left_out=None)
    stations, meters = table["station"].nunique(), table["meter"].nunique()
    note(
        tr(
            f"Readings: {len(table)}; stations: {stations}; meters: {meters}.",
            f"Lecturas: {len(table)}; estaciones: {stations}; gravímetros: {meters}.",
        )
    )
    job.layer(degrees_layer(table), out, style="stations", field="corrected")


def _moment(label: Text) -> String:
    help = Text(
        "Of a tide table for each point, such as 2024-03-10T06:00.",
        "De una tabla de mareas para cada punto, como 2024-03-10T06:00.",
    )
    return String(label, help)


@dataclass(frozen=True, kw_only=True)
class _Period:
    at: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Place", "Lugar"),
            Text(
                "Longitude, latitude and any height, instead of a layer of points.",
                "Longitud, latitud y, si se quiere, altura, en vez de una capa de puntos.",
            ),
        ),
    ] = ()
    start: Annotated[str | None, _moment(Text("Start", "Inicio"))] = None
    end: Annotated[str | None, _moment(Text("End", "Fin"))] = None
    step: Annotated[
        float,
        Number(
            Text("Step", "Paso"),
            Text("Between the rows of a tide table.", "Entre las filas de una tabla de mareas."),
            unit="min",
            sign="positive",
        ),
    ] = TIDE_STEP

    def place(self) -> "gpd.GeoDataFrame":
        import pandas as pd

        whole = len(self.at) in (2, 3) and abs(self.at[0]) <= 360 and abs(self.at[1]) <= 90
        if not (whole and self.start):
            raise InputError(
                tr(
                    "Give points with their times, or a place and period: --at -69,-33 (longitude, "
                    "latitude) --start 2024-03-10 --end 2024-03-12.",
                    "Indique puntos con sus horas, o un lugar y un período: --at -69,-33 "
                    "(longitud, latitud) --start 2024-03-10 --end 2024-03-12.",
                )
            )
        columns = ["longitude", "latitude", "height"][: len(self.at)]
        return geogis.read_stations(pd.DataFrame([self.at], columns=columns), "EPSG:4326")


@dataclass(frozen=True, kw_only=True)
class _TideOptions:
    model: Annotated[
        TideModel,
        Choice(
            Text("Model", "Modelo"),
            Text(
                "The Moon and Sun from the ephemeris, or Longman's formulas as meters use them.",
                "La Luna y el Sol según las efemérides, o las fórmulas de Longman que usan los "
                "gravímetros.",
            ),
        ),
    ] = TIDE_MODEL
    utc_offset: UtcOffset = None
    date_order: DateOrderChoice = None
    date: Date = None
    time: Annotated[
        str | None,
        Column(
            Text("Time", "Hora"),
            Text(
                "The column of times, if its name is not a usual one.",
                "La columna de la hora, si su nombre no es uno habitual.",
            ),
            advanced=True,
        ),
    ] = None
    height: HeightColumn = None
    factor: ElasticFactor = ELASTIC_FACTOR
    tilt: Annotated[
        bool,
        Flag(
            Text("Tilt of the vertical", "Desviación de la vertical"),
            Text(
                "Add the plumb bob's swing east and north, in milliarcseconds.",
                "Agregar el desvío de la plomada al este y al norte, en milisegundos de arco.",
            ),
        ),
    ] = False


@tool(
    "tide",
    "readings",
    Text("Earth tide", "Marea terrestre"),
    Text(
        "The tide correction, in mGal, to add to a reading at each point's place and time; or a "
        "table and a plot of it for a place and period.",
        "La corrección por marea, en mGal, que se suma a una lectura en el lugar y la hora de cada "
        "punto; o su tabla y su gráfico para un lugar y un período.",
    ),
    example="--at -69,-33,1000 --start 2024-03-10 --end 2024-03-13 --utc-offset -3 "
    "--out tide.csv --plot tide.png",
)
def tide(
    job: Job,
    points: Annotated[
        Path | None,
        Layer(
            Text("Points", "Puntos"),
            Text(
                "A table or layer with a place and a time in each row.",
                "Una tabla o capa con un lugar y una hora en cada fila.",
            ),
        ),
    ] = None,
    *,
    out: LayerOut,
    options: _TideOptions,
    period: _Period,
    loading: Loading = None,
    pole: Pole = (),
    plot: Annotated[
        Path | None,
        Output(
            Text("Plot", "Gráfico"),
            Text("Also draw the tide, as PNG, PDF or SVG.", "Dibujar la marea, en PNG, PDF o SVG."),
            what="file",
            suffixes=(".png", ".pdf", ".svg"),
        ),
    ] = None,
    reading: PointOptions,
) -> None:

    from geogis.tables.times import Clock, table_seconds

    if (points and period.at) or (period.start is None) != (period.end is None):
        raise InputError(
            tr(
                "Give either POINTS or --at, and --start together with --end.",
                "Indique POINTS o --at, no ambos, y --start junto con --end.",
            )
        )
    if not points:
        unused(reading, PointOptions, Text("there is no layer of points", "no hay capa de puntos"))
    needs(period.start, Text("there is no --start", "falta --start"), step=period.step != TIDE_STEP)
    layer = reading.read_with_degrees(points) if points else period.place()
    if period.start:
        layer = geogis.repeat_over_period(
            layer,
            period.start,
            period.end,
            step=period.step,
            utc_offset=options.utc_offset,
            date_order=options.date_order,
        )
    waves = geogis.read_loading(loading) if loading else None
    result = geogis.compute_tide(
        layer,
        loading=waves,
        pole=pole,
        model=options.model,
        utc_offset=options.utc_offset,
        date_order=options.date_order,
        date=options.date,
        time=options.time,
        height=options.height,
        factor=options.factor,
        tilt=options.tilt,
    )
    job.layer(result, out, style="stations", field="tide")
    if plot:
        from geogis.reports.page import save_figure
        from geogis.reports.plots import tide_figure

        clock = Clock(options.utc_offset, options.date_order, options.date)
        seconds = table_seconds(layer, clock, options.time)
        save_figure(tide_figure(result, seconds, options.utc_offset or 0), job.file(plot))
