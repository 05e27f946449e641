"""Anomalies, the screening of stations, and the reduction density."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.anomalies.options import PATCH_SIZE, TREND_DEGREE
from geogis.core.language import Text, tr
from geogis.core.messages import note, silenced
from geogis.tables.units import density_in_si
from geogis.tools.framework.declare import Integer, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.files import LayerOut, PointOptions, StationsIn, ValueColumn, folder_of
from geogis.tools.options.maps import KeepSuspects, ScreenLimits, ScreenRadius, stations_of
from geogis.tools.options.reduction import (
    AnomalyOptions,
    ReductionOptions,
    TerrainOptions,
    WaterDensity,
)

_LISTED = 20


@tool(
    "anomalies",
    "anomalies",
    Text("Free-air and Bouguer anomalies", "Anomalías de aire libre y de Bouguer"),
    Text(
        "Add normal gravity and the free-air and Bouguer anomalies, in mGal, to the stations.",
        "Agrega a las estaciones la gravedad normal y las anomalías de aire libre y de Bouguer, "
        "en mGal.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --out anomalies.gpkg",
)
def anomalies(
    job: Job,
    stations: StationsIn,
    *,
    out: LayerOut,
    points: PointOptions,
    reduction: AnomalyOptions,
    water_density: WaterDensity = None,
) -> None:
    result = reduction.apply(points.read(stations), water_density)
    with silenced():  # The reduction has already said how it takes the number.
        job.choose(density=density_in_si(reduction.density))
    job.layer(result, out, style="stations", field="bouguer")


@tool(
    "screen",
    "anomalies",
    Text("Find doubtful stations", "Detectar estaciones dudosas"),
    Text(
        "Compare each station with a plane through its neighbours (Llordén's two tests), and mark "
        "the doubtful ones in 'suspect', with the reason.",
        "Compara cada estación con un plano ajustado a sus vecinas (los dos controles de Llordén) "
        "y marca las dudosas en 'suspect', con el motivo.",
    ),
    example="curaco/anomalies.gpkg --value bouguer --out screened.gpkg",
)
def screen(
    job: Job,
    stations: StationsIn,
    *,
    value: ValueColumn,
    out: LayerOut,
    radius: ScreenRadius = None,
    limits: ScreenLimits,
    points: PointOptions,
) -> None:
    from geogis.tables.columns import named_column
    from geogis.tables.rows import row_label

    layer = stations_of(stations, points, planar=True)
    result = geogis.screen_stations(
        layer, value, radius=radius, tolerance=limits.tolerance, factor=limits.factor
    )
    size = result["screen_difference"].abs().fillna(float("inf"))
    worst = size[result["suspect"]].sort_values(ascending=False).index
    for at in worst[:_LISTED]:
        note(f"  {row_label(result, at)}: {result['screen_reason'][at]}")
    if (rest := len(worst) - _LISTED) > 0:
        note(tr(f"  and {rest} more, in the output.", f"  y {rest} más, en la salida."))
    job.layer(result, out, style="stations", field=named_column(layer, value, "value"))


@tool(
    "density",
    "anomalies",
    Text("Reduction density", "Densidad de reducción"),
    Text(
        "Estimate the density of the topography from height and gravity, by Parasnis's and "
        "Nettleton's methods, with errors and plots. Here --density only says with which one a "
        "terrain column was worked out.",
        "Estima la densidad del relieve a partir de cota y gravedad, por los métodos de Parasnis y "
        "Nettleton, con errores y gráficos. Aquí --density solo indica con cuál se calculó una "
        "columna de corrección topográfica.",
    ),
    example="sierra/stations.csv --crs EPSG:5344 --dem sierra/dem.tif --dem sierra/regional.tif "
    "--out density",
)
def density(
    job: Job,
    stations: StationsIn,
    *,
    out: Annotated[Path, folder_of("report.html", "density.csv", "density.png", "stations.gpkg")],
    degree: Annotated[
        int,
        Integer(
            Text("Degree of the trend", "Grado de la tendencia"),
            Text(
                "Of the regional field in each patch: 0, 1 or 2.",
                "Del campo regional en cada sector: 0, 1 o 2.",
            ),
            sign="not negative",
        ),
    ] = TREND_DEGREE,
    patch_size: Annotated[
        int,
        Integer(
            Text("Stations per patch", "Estaciones por sector"),
            Text(
                "Each patch has its own trend. With 0, one serves the whole survey.",
                "Cada sector tiene su propia tendencia. Con 0, una sirve a todo el relevamiento.",
            ),
            sign="not negative",
        ),
    ] = PATCH_SIZE,
    points: PointOptions,
    reduction: ReductionOptions,
    terrain_options: TerrainOptions,
    keep_suspects: KeepSuspects = False,
) -> None:
    from geogis.reports.density import density_blocks, density_table
    from geogis.reports.page import save_figure

    reduced = terrain_options.reduce(points.read(stations), reduction)
    estimate = geogis.estimate_density(
        reduced,
        terrain="terrain" if terrain_options.dem else None,
        terrain_density=None if "terrain_density" in reduced else reduction.density,
        standard=reduction.standard,
        degree=degree,
        patch_size=patch_size,
        keep_suspects=keep_suspects,
    )
    table = density_table(estimate)
    for row in table.itertuples():
        note(f"{row.method.title()}: {row.density:.0f} ± {max(row.density_sd, 1):.0f} kg/m³")
    job.layer(table, out / "density.csv", tr("Density", "Densidad"))
    job.layer(estimate.stations, out / "stations.gpkg", style="stations", field="local_free_air")
    save_figure(geogis.plot_density(estimate), plot := job.file(out / "density.png"))
    title = tr("Reduction density", "Densidad de reducción")
    blocks = density_blocks(estimate, plot.read_bytes())
    job.report(out / "report.html", title, blocks, subtitle=stations.name)
