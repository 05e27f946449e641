"""The upper air: heights from sightings, pulsations of aurora, and winds from balloons."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.other_methods.upper_air.options import ANGLE_SD, MAX_GAP
from geogis.tools.framework.declare import Column, Layer, Number, Numbers, Output, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import HeightColumn, LayerOut, PointOptions, TableOptions, folder_of
from geogis.tools.options.reduction import HeightUnit
from geogis.tools.options.timing import TimeOptions


@tool(
    "triangulate",
    "other",
    Text("Triangulate sightings", "Triangular visuales"),
    Text(
        "Find the position and height of aurora, meteors, clouds or balloons from the directions "
        "in which two or more stations saw them.",
        "Obtiene la posición y la altura de auroras, meteoros, nubes o globos a partir de las "
        "direcciones en que se vieron desde dos o más estaciones.",
    ),
    example="upper_air/sightings.csv --crs EPSG:4326 --out aurora.gpkg --rays rays.gpkg --plot "
    "aurora.png",
)
def triangulate(
    job: Job,
    sightings: Annotated[
        Path,
        Layer(
            Text("Sightings", "Visuales"),
            Text(
                "Points at the stations, with feature, time, height, azimuth and altitude.",
                "Puntos en las estaciones, con objetivo, hora, cota, acimut y altura angular.",
            ),
        ),
    ],
    *,
    out: LayerOut,
    angle_sd: Annotated[
        float,
        Number(
            Text("Pointing error", "Error de puntería"),
            Text("The standard deviation of a direction.", "El desvío estándar de una dirección."),
            unit="°",
            sign="positive",
        ),
    ] = ANGLE_SD,
    assume_height: Annotated[
        float | None,
        Number(
            Text("Assumed height", "Altura supuesta"),
            Text(
                "Of the targets that only one station saw.",
                "De los objetivos vistos desde una sola estación.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None,
    rays: Annotated[
        Path | None,
        Output(
            Text("Rays", "Rayos"),
            Text("Also write the lines of sight.", "Escribir también las líneas de las visuales."),
            what="layer",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        Output(
            Text("Plot", "Gráfico"),
            Text(
                "Also draw height against latitude, as PNG, PDF or SVG.",
                "Dibujar la altura según la latitud, en PNG, PDF o SVG.",
            ),
            what="file",
            suffixes=(".png", ".pdf", ".svg"),
        ),
    ] = None,
    feature: Annotated[
        str | None,
        Column(
            Text("Feature", "Objetivo"),
            Text("The column that names what was seen.", "La columna que nombra lo observado."),
            advanced=True,
        ),
    ] = None,
    azimuth: Annotated[
        str | None,
        Column(
            Text("Azimuth", "Acimut"),
            Text(
                "The column of degrees from true north through east.",
                "La columna de grados desde el norte verdadero hacia el este.",
            ),
            advanced=True,
        ),
    ] = None,
    altitude: Annotated[
        str | None,
        Column(
            Text("Altitude", "Altura angular"),
            Text(
                "The column of degrees above the horizon.",
                "La columna de grados sobre el horizonte.",
            ),
            advanced=True,
        ),
    ] = None,
    times: TimeOptions,
    height: HeightColumn = None,
    height_unit: HeightUnit = None,
    points: PointOptions,
) -> None:
    found = geogis.triangulate(
        points.read(sightings),
        angle_sd=angle_sd,
        assume_height=assume_height,
        feature=feature,
        azimuth=azimuth,
        altitude=altitude,
        angles=points.packing(),
        height=height,
        height_unit=height_unit,
        time=times.time,
        utc_offset=times.utc_offset,
        date_order=times.date_order,
        date=times.date,
    )
    job.layer(found.points, out, style="stations", field="height")
    if rays:
        job.layer(found.rays, rays)
    if plot:
        from geogis.reports.other_methods.upper_air import height_figure
        from geogis.reports.page import save_figure

        save_figure(height_figure(found), job.file(plot))


@tool(
    "pulsations",
    "other",
    Text("Auroral pulsations", "Pulsaciones aurorales"),
    Text(
        "Measure the period and the relative amplitude ΔI/I of a photometer's record, by window "
        "and band, with a spectrogram.",
        "Mide el período y la amplitud relativa ΔI/I del registro de un fotómetro, por ventana y "
        "banda, con un espectrograma.",
    ),
    example="upper_air/photometer.csv --window 900 --out pulsations",
)
def pulsations(
    job: Job,
    series: Annotated[
        Path,
        Layer(
            Text("Record", "Registro"),
            Text(
                "A table of evenly spaced time and intensity.",
                "Una tabla de hora e intensidad, a intervalos iguales.",
            ),
            geometry="table",
        ),
    ],
    *,
    out: Annotated[Path, folder_of("report.html", "pulsations.csv")],
    value: Annotated[
        str | None,
        Column(
            Text("Intensity", "Intensidad"),
            Text(
                "The column of brightness, if its name is not a usual one.",
                "La columna del brillo, si su nombre no es uno habitual.",
            ),
        ),
    ] = None,
    window: Annotated[
        float | None,
        Number(
            Text("Window", "Ventana"),
            Text(
                "By default an hour, or the longest unbroken stretch.",
                "Por omisión, una hora o el mayor tramo continuo.",
            ),
            unit="s",
            sign="positive",
        ),
    ] = None,
    bands: Annotated[
        tuple[float, ...],
        Numbers(
            Text("Bands", "Bandas"),
            Text(
                "Pairs of periods, as 2,10,40,70. By default those, 150 to 500, and over 1200.",
                "Pares de períodos, como 2,10,40,70. Por omisión, esos, 150 a 500, y más de 1200.",
            ),
            unit="s",
        ),
    ] = (),
    times: TimeOptions,
    table: TableOptions,
) -> None:
    from geogis.reports.other_methods.upper_air import pulsation_blocks

    found = geogis.measure_pulsations(
        table.table(series),
        value=value,
        window=window,
        bands=bands or None,
        time=times.time,
        utc_offset=times.utc_offset,
        date_order=times.date_order,
        date=times.date,
    )
    title = tr("Pulsations", "Pulsaciones")
    job.choose(window=found.window)
    job.layer(found.bands, out / "pulsations.csv", title)
    job.report(out / "report.html", title, pulsation_blocks(found), series.name)


@tool(
    "track-winds",
    "other",
    Text("Winds from balloon tracks", "Vientos de trayectorias de globos"),
    Text(
        "Find the mean wind between successive fixes of drifting balloons, and grid it.",
        "Obtiene el viento medio entre posiciones sucesivas de globos a la deriva, y lo interpola "
        "en una grilla.",
    ),
    example="upper_air/balloons.csv --crs EPSG:4326 --fix-sd 2000 --spacing 350000 --out winds",
)
def track_winds(
    job: Job,
    fixes: Annotated[
        Path,
        Layer(
            Text("Fixes", "Posiciones"),
            Text("Points with track and time.", "Puntos con trayectoria y hora."),
        ),
    ],
    *,
    out: Annotated[Path, folder_of("report.html", "segments.gpkg", "segments.csv")],
    fix_sd: Annotated[
        float | None,
        Number(
            Text("Error of a fix", "Error de una posición"),
            Text(
                "By default an upper limit, from the roughness of the tracks.",
                "Por omisión, un máximo según la rugosidad de las trayectorias.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None,
    max_gap: Annotated[
        float,
        Number(
            Text("Longest gap", "Hueco máximo"),
            Text("Segments that last longer are suspect.", "Los tramos que duran más son dudosos."),
            unit="s",
            sign="positive",
        ),
    ] = MAX_GAP,
    spacing: Annotated[
        float | None,
        Number(
            Text("Spacing", "Paso"),
            Text(
                "Between the rasters' nodes. By default it follows the data.",
                "Entre los nodos de los rásteres. Por omisión, según los datos.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None,
    interval: Annotated[
        float | None,
        Number(
            Text("Time between maps", "Tiempo entre mapas"),
            Text(
                "Map the winds at each multiple of this. By default one map holds all times.",
                "Hacer un mapa en cada múltiplo de este tiempo. Por omisión, uno con todo.",
            ),
            unit="s",
            sign="positive",
        ),
    ] = None,
    track: Annotated[
        str | None,
        Column(
            Text("Track", "Trayectoria"),
            Text("The column that names the balloon.", "La columna que nombra el globo."),
            advanced=True,
        ),
    ] = None,
    times: TimeOptions,
    height: HeightColumn = None,
    height_unit: HeightUnit = None,
    points: PointOptions,
) -> None:
    from geogis.reports.other_methods.upper_air import wind_blocks

    found = geogis.track_winds(
        points.read(fixes),
        fix_sd=fix_sd,
        max_gap=max_gap,
        spacing=spacing,
        interval=interval,
        track=track,
        height=height,
        height_unit=height_unit,
        time=times.time,
        utc_offset=times.utc_offset,
        date_order=times.date_order,
        date=times.date,
    )
    title, table = tr("Winds", "Vientos"), found.segments.drop(columns="geometry")
    job.layer(found.segments, out / "segments.gpkg", title)
    job.layer(table, out / "segments.csv", tr("Winds, table", "Vientos, tabla"), visible=False)
    for place, (name, grid) in enumerate(found.grids.items()):
        job.choose(spacing=grid.spacing[0])
        job.raster(
            grid,
            out / f"{name}.tif",
            name,
            style="magnitude" if name.startswith("sd") else "diverging",
            visible=place == 0,
        )
    job.report(out / "report.html", title, wind_blocks(found), fixes.name)
