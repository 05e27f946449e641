"""Seismic reflection: moveout, interval velocities, and time to depth."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.effects import acted
from geogis.core.language import Text, tr
from geogis.other_methods.seismic.options import GATHER, VELOCITY_ERROR, Gather
from geogis.tables.options import LengthUnit, VelocityUnit
from geogis.tools.framework.declare import (
    Choice,
    Column,
    Dataset,
    Flag,
    Layer,
    Number,
    Output,
    String,
    tool,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.files import (
    DatasetOptions,
    DatasetOut,
    PointOptions,
    TableOptions,
    folder_of,
    is_raster,
)
from geogis.tools.options.models import BetweenInputs
from geogis.tools.options.seismic import TimeUnit, TravelTimeColumn, read_picks, read_places

if TYPE_CHECKING:
    import pandas as pd

    from geogis.spatial.grid import Grid


def _column(english: str, spanish: str, of: str | None = None) -> Column:
    help = Text(
        "Its column, if the name is not a usual one.", "Su columna, si el nombre no es habitual."
    )
    return Column(Text(english, spanish), help, of=of, advanced=True)


TwtColumn = Annotated[str | None, _column("Two-way time", "Tiempo doble")]
VelocityError = Annotated[
    float,
    Number(
        Text("Error of the velocities", "Error de las velocidades"),
        Text(
            "One standard deviation, where the table states none.",
            "Un desvío estándar, si la tabla no lo indica.",
        ),
        unit="%",
        sign="not negative",
    ),
]
Report = Annotated[
    bool,
    Flag(
        Text("Report", "Informe"),
        Text(
            "Also write a page with the plots, beside the output.",
            "Escribir también una página con los gráficos, junto a la salida.",
        ),
    ),
]


def _beside(out: Path, ending: str) -> Path:
    return out.with_name(f"{out.stem}_{ending}")


@tool(
    "moveout",
    "other",
    Text("Reflection moveout", "Curvatura de reflexiones"),
    Text(
        "Velocities, dips and depths from picked reflections, with multiples and other false "
        "events flagged.",
        "Velocidades, buzamientos y profundidades a partir de reflexiones marcadas, señalando las "
        "múltiples y otros eventos falsos.",
    ),
    example="reflection/picks.csv --out events",
)
def moveout(
    job: Job,
    picks: Annotated[
        Path,
        Layer(
            Text("Picks", "Tiempos marcados"),
            Text(
                "A table of event, signed offset and travel_time; perhaps gather.",
                "Una tabla de evento, distancia con signo y tiempo; quizá registro.",
            ),
            geometry="table",
        ),
    ],
    *,
    out: Annotated[Path, folder_of("report.html", "events.csv", "picks.csv")],
    gather: Annotated[
        Gather,
        Choice(
            Text("Kind of gather", "Tipo de registro"),
            Text(
                "Dip is fitted only to shot records with detectors on both sides.",
                "El buzamiento solo se ajusta en tiros con detectores a ambos lados.",
            ),
        ),
    ] = GATHER,
    statics: Annotated[
        Path | None,
        Layer(
            Text("Statics of the detectors", "Estáticas de los detectores"),
            Text(
                "Each station's static, as in the stations.csv of refraction.",
                "La estática de cada estación, como en el stations.csv de refraction.",
            ),
            geometry="table",
        ),
    ] = None,
    shot_statics: Annotated[
        Path | None,
        Layer(
            Text("Statics of the shots", "Estáticas de los tiros"),
            Text(
                "Each shot's static, as in the shots.csv of refraction.",
                "La estática de cada tiro, como en el shots.csv de refraction.",
            ),
            geometry="table",
        ),
    ] = None,
    event: Annotated[str | None, _column("Event", "Evento")] = None,
    offset: Annotated[str | None, _column("Offset", "Distancia al tiro")] = None,
    travel_time: TravelTimeColumn = None,
    time_unit: TimeUnit = None,
    offset_unit: Annotated[
        LengthUnit | None,
        Choice(
            Text("Unit of the offsets", "Unidad de las distancias"),
            Text(
                "By default the header's, else metres.", "Por omisión, la del encabezado, o metros."
            ),
            advanced=True,
        ),
    ] = None,
    reading: TableOptions,
) -> None:
    from geogis.other_methods.seismic.moveout import EVENT_NAMES, RECORD_NAMES
    from geogis.other_methods.seismic.refraction import DETECTOR_NAMES, SHOT_NAMES
    from geogis.reports.other_methods.reflection import moveout_blocks

    points = "shot", *SHOT_NAMES, *DETECTOR_NAMES
    names = "event", "gather", event, *EVENT_NAMES, *RECORD_NAMES, *points
    other = TableOptions(encoding=reading.encoding, decimal=reading.decimal)
    found = geogis.fit_moveout(
        read_picks(picks, reading, names),
        gather=gather,
        statics=None if statics is None else read_picks(statics, other, points),
        shot_statics=None if shot_statics is None else read_picks(shot_statics, other, points),
        event=event,
        offset=offset,
        travel_time=travel_time,
        time_unit=time_unit,
        offset_unit=offset_unit,
    )
    job.layer(found.events, out / "events.csv", tr("Events", "Eventos"))
    job.layer(found.picks, out / "picks.csv", tr("Residuals", "Residuos"), visible=False)
    title = tr("Reflection moveout", "Curvatura de reflexiones")
    job.report(out / "report.html", title, moveout_blocks(found), picks.name)


@tool(
    "interval-velocities",
    "other",
    Text("Interval velocities", "Velocidades de intervalo"),
    Text(
        "Interval velocities and depths from stacking velocities, by Dix's formula.",
        "Velocidades de intervalo y profundidades a partir de las de apilamiento, según Dix.",
    ),
    example="reflection/velocities.csv --crs EPSG:22193 --out intervals.csv",
)
def interval_velocities(
    job: Job,
    table: Annotated[
        Path,
        Layer(
            Text("Stacking velocities", "Velocidades de apilamiento"),
            Text(
                "A table of station or CDP, twt and rms_velocity; perhaps with coordinates.",
                "Una tabla de estación o CDP, tiempo doble y velocidad rms; quizá con coordenadas.",
            ),
            geometry="table",
        ),
    ],
    *,
    out: Annotated[
        Path,
        Output(
            Text("Output table", "Tabla de salida"),
            Text("Its extension picks the format.", "Su extensión elige el formato."),
            what="table",
        ),
    ],
    velocity_error: VelocityError = VELOCITY_ERROR,
    report: Report = False,
    twt: TwtColumn = None,
    rms_velocity: Annotated[str | None, _column("Rms velocity", "Velocidad rms")] = None,
    time_unit: TimeUnit = None,
    velocity_unit: Annotated[
        VelocityUnit | None,
        Choice(
            Text("Unit of velocity", "Unidad de la velocidad"),
            Text("By default the header's, else m/s.", "Por omisión, la del encabezado, o m/s."),
            advanced=True,
        ),
    ] = None,
    points: PointOptions,
) -> None:
    found = geogis.interval_velocities(
        read_places(table, points),
        velocity_error=velocity_error,
        station=points.station,
        twt=twt,
        rms_velocity=rms_velocity,
        time_unit=time_unit,
        velocity_unit=velocity_unit,
    )
    title = tr("Interval velocities", "Velocidades de intervalo")
    job.layer(found, out, title)
    if report:
        from geogis.reports.other_methods.reflection import interval_blocks

        job.report(_beside(out, "report.html"), title, interval_blocks(found), table.name)


@dataclass(frozen=True, kw_only=True)
class _Conversion:
    velocities: Annotated[
        Path | None,
        Layer(
            Text("Velocities", "Velocidades"),
            Text(
                "A table of twt and depth: check shots, or the output of interval-velocities.",
                "Una tabla de tiempo doble y profundidad: tiros de control, o la salida de "
                "interval-velocities.",
            ),
            geometry="table",
        ),
    ] = None
    v0: Annotated[
        float | None,
        Number(
            Text("Velocity at the datum", "Velocidad en el plano de referencia"),
            Text("Instead of a table.", "En lugar de una tabla."),
            unit="m/s",
            sign="positive",
        ),
    ] = None
    gradient: Annotated[
        float | None,
        Number(
            Text("Gradient of the velocity", "Gradiente de la velocidad"),
            Text(
                "The m/s that it gains in each metre of depth, such as 0.6.",
                "Los m/s que gana por cada metro de profundidad, como 0.6.",
            ),
            unit="1/s",
        ),
    ] = None
    datum: Annotated[
        float | None,
        Number(
            Text("Seismic datum", "Plano de referencia"),
            Text(
                "Its height. With it the depths are below sea level, and else below the datum.",
                "Su cota. Con ella, las profundidades son bajo el nivel del mar; si no, bajo el "
                "plano.",
            ),
            unit="m",
        ),
    ] = None
    wells: Annotated[
        Path | None,
        Layer(
            Text("Wells", "Pozos"),
            Text(
                "Points with the horizon's drilled depth, to compare with.",
                "Puntos con la profundidad perforada del horizonte, para comparar.",
            ),
        ),
    ] = None
    well_depth: Annotated[
        str | None, _column("Depth in the wells", "Profundidad en los pozos", "wells")
    ] = None
    velocities_layer: Annotated[
        str | None,
        String(
            Text("Layer or sheet of the velocities", "Capa u hoja de las velocidades"),
            Text("In a file with several.", "Si el archivo tiene varias."),
            advanced=True,
        ),
    ] = None


@tool(
    "time-to-depth",
    "other",
    Text("Time to depth", "De tiempo a profundidad"),
    Text(
        "Convert a seismic horizon, as a raster or as points, from two-way time to depth, and "
        "compare it with wells.",
        "Convierte un horizonte sísmico, en ráster o en puntos, de tiempo doble a profundidad, y "
        "lo compara con pozos.",
    ),
    example="reflection/horizon.csv --velocities reflection/checkshots.csv --crs EPSG:22193 "
    "--datum 0 --out seismic_depths.gpkg",
)
def time_to_depth(
    job: Job,
    horizon: Annotated[
        Path,
        Dataset(
            Text("Horizon", "Horizonte"),
            Text(
                "A raster of two-way times, or points with twt.",
                "Un ráster de tiempos dobles, o puntos con twt.",
            ),
        ),
    ],
    *,
    out: DatasetOut,
    conversion: _Conversion,
    report: Report = False,
    velocity_error: VelocityError = VELOCITY_ERROR,
    twt: TwtColumn = None,
    time_unit: TimeUnit = None,
    reading: DatasetOptions,
    operation: BetweenInputs = None,
) -> None:
    data = _read_horizon(horizon, out, reading, bool(conversion.velocities or conversion.wells))

    def other(path: Path | None, layer: str | None = None) -> "pd.DataFrame | None":
        """The horizon's columns and layer are not those of the other files."""
        options = PointOptions(
            crs=reading.crs, layer=layer, encoding=reading.encoding, decimal=reading.decimal
        )
        return None if path is None else read_places(path, options, own_crs=True)

    found = geogis.time_to_depth(
        data,
        other(conversion.velocities, conversion.velocities_layer),
        v0=conversion.v0,
        gradient=conversion.gradient,
        datum=conversion.datum,
        wells=other(conversion.wells),
        velocity_error=velocity_error,
        twt=twt,
        time_unit=time_unit,
        well_depth=conversion.well_depth,
        operation=operation,
    )
    title = tr("Depth", "Profundidad")
    if isinstance(found.depth, geogis.Grid):
        assert found.depth_sd is not None
        job.raster(found.depth, out, title, style="magnitude")
        error = tr("Error of the depth", "Error de la profundidad")
        path = _beside(out, f"sd{out.suffix}")
        job.raster(found.depth_sd, path, error, style="magnitude", visible=False)
    else:
        job.layer(found.depth, out, title, style="stations", field="depth")
    if found.misties is not None:
        job.layer(
            found.misties, _beside(out, "misties.csv"), tr("Misties", "Diferencias con pozos")
        )
    if report:
        from geogis.reports.other_methods.reflection import depth_blocks

        title = tr("Time to depth", "De tiempo a profundidad")
        job.report(_beside(out, "report.html"), title, depth_blocks(found), horizon.name)


def _read_horizon(
    path: Path, out: Path, reading: DatasetOptions, shared_crs: bool
) -> "Grid | pd.DataFrame":
    """With ``shared_crs``, ``--crs`` may be meant for another input."""
    if not is_raster(path, out):
        return read_places(path, reading, own_crs=shared_crs)
    if shared_crs and reading.crs:
        acted(crs=reading.crs)
        if (grid := replace(reading, crs=None).grid(path)).crs is not None:
            return grid
    return reading.grid(path)
