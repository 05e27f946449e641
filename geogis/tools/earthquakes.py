"""Earthquakes located from their picks."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.other_methods.earthquakes.options import (
    DESCENT,
    GLOBAL_MODELS,
    LOSS,
    VP_VS,
    Descent,
    Loss,
)
from geogis.tools.framework.declare import Choice, File, Layer, Number, String, tool, unused
from geogis.tools.framework.run import Job
from geogis.tools.options.files import HeightColumn, PointOptions, folder_of
from geogis.tools.options.reduction import HeightUnit
from geogis.tools.options.timing import TimeOptions


@tool(
    "locate",
    "other",
    Text("Locate earthquakes", "Localizar sismos"),
    Text(
        "Find the epicentre, depth and origin time of each earthquake from its P and S picks, with "
        "error ellipses, residuals and station delays.",
        "Obtiene el epicentro, la profundidad y la hora de origen de cada sismo a partir de sus "
        "lecturas de P y S, con elipses de error, residuos y retardos de las estaciones.",
    ),
    example="earthquakes/picks.csv --stations earthquakes/stations.csv --crs EPSG:4326 --model "
    "earthquakes/model.csv --out located",
)
def locate(
    job: Job,
    picks: Annotated[
        Path,
        File(
            Text("Picks", "Lecturas"),
            Text(
                "A table of event, station, phase, time and perhaps time_sd; QuakeML; or a "
                "NonLinLoc .obs file.",
                "Una tabla con evento, estación, fase, hora y quizá time_sd; QuakeML; o un archivo "
                ".obs de NonLinLoc.",
            ),
        ),
    ],
    *,
    stations: Annotated[
        Path,
        Layer(
            Text("Stations", "Estaciones"),
            Text(
                "Points with station, height and perhaps p_delay and s_delay; StationXML; or "
                "NonLinLoc's GTSRCE lines.",
                "Puntos con estación, cota y quizá p_delay y s_delay; StationXML; o líneas GTSRCE "
                "de NonLinLoc.",
            ),
        ),
    ],
    model: Annotated[
        Path,
        File(
            Text("Velocity model", "Modelo de velocidades"),
            Text(
                "A table of layers with top (m below sea level), vp and perhaps vs (m/s). For "
                "stations beyond 300 km, the word iasp91 or ak135.",
                "Una tabla de capas con top (m bajo el nivel del mar), vp y quizá vs (m/s). Para "
                "estaciones a más de 300 km, la palabra iasp91 o ak135.",
            ),
        ),
    ],
    out: Annotated[
        Path, folder_of("report.html", "earthquakes.gpkg", "residuals.csv", "earthquakes.xml")
    ],
    vp_vs: Annotated[
        float,
        Number(
            Text("Vp/Vs", "Vp/Vs"),
            Text("For layers that have no vs.", "Para las capas que no tienen vs."),
            sign="positive",
        ),
    ] = VP_VS,
    loss: Annotated[
        Loss,
        Choice(
            Text("Loss", "Función de ajuste"),
            Text(
                "A robust one takes the weight from wrong picks; least squares does not.",
                "La robusta quita peso a las lecturas erróneas; los mínimos cuadrados no.",
            ),
            advanced=True,
        ),
    ] = LOSS,
    method: Annotated[
        Descent,
        Choice(
            Text("Method", "Método"),
            Text(
                "Levenberg-Marquardt, or Gershanik's scaled gradient, which is slower.",
                "Levenberg-Marquardt, o el gradiente escalado de Gershanik, que es más lento.",
            ),
            advanced=True,
        ),
    ] = DESCENT,
    fix_depth: Annotated[
        float | None,
        Number(
            Text("Fixed depth", "Profundidad fija"),
            Text(
                "Hold every focus at this depth below sea level.",
                "Fijar todos los focos a esta profundidad bajo el nivel del mar.",
            ),
            unit="m",
        ),
    ] = None,
    max_distance: Annotated[
        float | None,
        Number(
            Text("Greatest distance", "Distancia máxima"),
            Text(
                "Leave out stations farther than this from the epicentre.",
                "Excluir las estaciones más lejanas que esto del epicentro.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None,
    model_sd: Annotated[
        float | None,
        Number(
            Text("Error of the model", "Error del modelo"),
            Text(
                "Added to each pick's. By default 1% of the travel time, up to 1 s; with squares, "
                "none.",
                "Se suma al de cada lectura. Por omisión, el 1% del tiempo de viaje, hasta 1 s; "
                "con cuadrados, ninguno.",
            ),
            unit="s",
            sign="not negative",
            advanced=True,
        ),
    ] = None,
    event: Annotated[
        str | None,
        String(
            Text("Event", "Evento"),
            Text("The column of event names.", "La columna con los nombres de los eventos."),
            advanced=True,
        ),
    ] = None,
    phase: Annotated[
        str | None,
        String(
            Text("Phase", "Fase"),
            Text("The column of phases.", "La columna de las fases."),
            advanced=True,
        ),
    ] = None,
    times: TimeOptions,
    height: HeightColumn = None,
    height_unit: HeightUnit = None,
    points: PointOptions,
) -> None:
    from geogis.io.other_methods.quakeml import write_quakeml
    from geogis.io.other_methods.seismic_network import own_format_stations
    from geogis.reports.other_methods.earthquakes import earthquake_blocks

    network = own_format_stations(stations, points.crs)
    if network is None:
        network = points.read(stations)
    else:
        reason = Text("the stations are not a table", "las estaciones no son una tabla")
        unused(points, PointOptions, reason, but="crs encoding decimal")
    named = model.name.lower() in GLOBAL_MODELS and not model.is_file()
    found = geogis.locate_earthquakes(
        geogis.read_phase_picks(picks, encoding=points.encoding, decimal=points.decimal),
        network,
        model.name.lower() if named else geogis.read_table(model, decimal=points.decimal),
        vp_vs=vp_vs,
        loss=loss,
        method=method,
        fix_depth=fix_depth,
        max_distance=max_distance,
        model_sd=model_sd,
        event=event,
        phase=phase,
        time=times.time,
        utc_offset=times.utc_offset,
        date_order=times.date_order,
        date=times.date,
        height=height,
        height_unit=height_unit,
    )
    title, layers = tr("Earthquakes", "Sismos"), out / "earthquakes.gpkg"
    job.layer(found.events, layers, title, name="events", style="stations", field="depth")
    job.layer(found.ellipses, layers, tr("95% ellipses", "Elipses del 95%"), name="ellipses")
    job.layer(found.stations, layers, tr("Stations", "Estaciones"), name="stations")
    job.layer(found.residuals, out / "residuals.csv", tr("Residuals", "Residuos"))
    quakeml = job.file(out / "earthquakes.xml", "QuakeML")
    write_quakeml(found.events, found.ellipses, found.residuals, quakeml)
    job.report(out / "report.html", title, earthquake_blocks(found), picks.name)
