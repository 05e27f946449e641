"""The main job: from a station file to the map set and its report."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import progress
from geogis.mapping.options import MAP_OPERATOR
from geogis.tables.units import density_in_si
from geogis.tools.framework.declare import Number, tool
from geogis.tools.framework.run import Job
from geogis.tools.options.coordinates import TargetOptions
from geogis.tools.options.files import PointOptions, Scheduler, StationsIn, folder_of
from geogis.tools.options.maps import (
    DerivativeOperator,
    GridOptions,
    Interval,
    RegionalDegree,
    RegionalRadius,
    ScreenLimits,
    ScreenRadius,
    Title,
)
from geogis.tools.options.reduction import ReductionOptions, TerrainOptions

if TYPE_CHECKING:
    from geogis.mapping.map_set import MapSet


_MAPS = ("bouguer", "free_air", "complete_bouguer", "regional", "residual", "second_derivative")
_FILES = (
    "report.html",
    "maps.gpkg",
    "digit_map.txt",
    "standard_error.tif",
    *(f"{name}.{suffix}" for suffix in ("tif", "png", "pdf") for name in _MAPS),
)


@dataclass(frozen=True, kw_only=True)
class _MapOptions:
    interval: Interval = None
    regional_radius: RegionalRadius = None
    regional_degree: RegionalDegree = None
    regional_height: Annotated[
        float | None,
        Number(
            Text("Height of the regional continuation", "Altura de la prolongación regional"),
            Text(
                "Take the field continued this far up for the regional, instead of a ring.",
                "Tomar como regional el campo prolongado a esta altura, en lugar de un anillo.",
            ),
            unit="m",
            sign="positive",
        ),
    ] = None
    derivative_radius: Annotated[
        float | None,
        Number(
            Text("Second-derivative ring step", "Paso de la segunda derivada"),
            Text("Two to four cells by default.", "De dos a cuatro celdas por omisión."),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None
    operator: DerivativeOperator = MAP_OPERATOR
    screen_radius: ScreenRadius = None


@tool(
    "map",
    "anomalies",
    Text("Bouguer map set", "Juego de mapas de Bouguer"),
    Text(
        "From stations with height and gravity to free-air, Bouguer, regional, residual and "
        "second-derivative rasters, their contours and a report. Whatever is not given is chosen "
        "from the data.",
        "De estaciones con cota y gravedad a los rásteres de aire libre, Bouguer, regional, "
        "residual y segunda derivada, con sus curvas y un informe. Lo que no se indica se elige a "
        "partir de los datos.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --out maps",
)
def map_set(
    job: Job,
    stations: StationsIn,
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    points: PointOptions,
    reduction: ReductionOptions,
    relief: TerrainOptions,
    projection: TargetOptions,
    gridding: GridOptions,
    options: _MapOptions,
    limits: ScreenLimits,
    title: Title = None,
    scheduler: Scheduler = None,
) -> None:
    from geogis.mapping.map_set import check_regional
    from geogis.reports.map_set import map_blocks

    # Now, and not after a terrain correction that may take minutes.
    check_regional(options.regional_radius, options.regional_degree, options.regional_height)
    reduced = projection.apply(job, relief.reduce(points.read(stations), reduction, scheduler))
    maps = geogis.make_maps(
        reduced,
        method=gridding.method,
        spacing=gridding.spacing,
        bounds=gridding.bounds,
        radius=gridding.radius,
        smoothing=gridding.smoothing,
        tension=gridding.tension,
        blank_distance=gridding.blank_distance,
        keep_suspects=gridding.keep_suspects,
        interval=options.interval,
        regional_radius=options.regional_radius,
        regional_degree=options.regional_degree,
        regional_height=options.regional_height,
        derivative_radius=options.derivative_radius,
        operator=options.operator,
        screen_radius=options.screen_radius,
        tolerance=limits.tolerance,
        factor=limits.factor,
        scheduler=scheduler,
    )
    density, field = density_in_si(reduction.density), maps.grids[maps.basis]
    job.choose(
        density=density,
        method=field.metadata["method"],
        spacing=field.spacing[0],
        interval=maps.contours[maps.basis].attrs["interval"],
        derivative_radius=maps.grids["second_derivative"].metadata["radius"],
    )
    if radius := maps.grids["regional"].metadata.get("radius"):
        job.choose(regional_radius=radius)
    _write_layers(job, maps, out)
    pictures = _write_pictures(job, maps, out)
    job.file(out / "digit_map.txt").write_text(geogis.digit_map(field), encoding="utf-8")
    blocks = map_blocks(maps, pictures, reduction.standard, density, gridding.keep_suspects)
    heading = title or tr("Gravity maps", "Mapas gravimétricos")
    job.report(out / "report.html", heading, blocks, subtitle=stations.name)


def _write_layers(job: Job, maps: "MapSet", out: Path) -> None:
    from geogis.reports.map_set import DIVERGING, TITLES

    layers, title = out / "maps.gpkg", tr("Stations", "Estaciones")
    job.layer(maps.stations, layers, title, name="stations", style="stations")
    for name, grid in maps.grids.items():
        title, visible = str(TITLES[name]), name == maps.basis
        if name in maps.contours:
            job.layer(
                maps.contours[name],
                layers,
                tr(f"{title}, contours", f"{title}, curvas"),
                name=f"{name}_contours",
                style="contours",
                field="level",
                visible=visible,
            )
        diverging = name in DIVERGING
        path = out / f"{name}.tif"
        job.raster(grid, path, title, style="diverging" if diverging else "values", visible=visible)
    if maps.standard_error is not None:
        title, path = tr("Standard error", "Error estándar"), out / "standard_error.tif"
        job.raster(maps.standard_error, path, title, style="magnitude", visible=False)


def _write_pictures(job: Job, maps: "MapSet", out: Path) -> dict[str, bytes]:
    from geogis.reports.map_set import map_figure_of
    from geogis.reports.page import save_figure

    pictures = {}
    with progress(tr("Drawing", "Dibujando"), len(maps.grids)) as advance:
        for name in maps.grids:
            figure, png = map_figure_of(maps, name), job.file(out / f"{name}.png")
            save_figure(figure, png)
            figure.set_layout_engine("none")  # It is laid out now.
            save_figure(figure, job.file(out / f"{name}.pdf"))
            pictures[name] = png.read_bytes()
            advance(1)
    return pictures
