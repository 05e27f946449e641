"""The main job: from a station file to the map set and its report."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import progress, warn
from geogis.core.options import STYLE
from geogis.io.formats import RASTER_FORMATS
from geogis.mapping.options import MAP_OPERATOR
from geogis.tables.units import density_in_si
from geogis.tools.framework.declare import Column, Flag, Layer, Number, tool, unused
from geogis.tools.framework.run import Job
from geogis.tools.options.coordinates import TargetOptions
from geogis.tools.options.files import (
    DatasetOptions,
    RasterIn,
    RasterOptions,
    Scheduler,
    Unit,
    folder_of,
)
from geogis.tools.options.maps import (
    DerivativeOperator,
    GridOptions,
    Interval,
    LookOptions,
    Reference,
    RegionalDegree,
    RegionalRadius,
    ScreenLimits,
    ScreenRadius,
    SurveyColumn,
    Title,
    stations_of,
)
from geogis.tools.options.reduction import AnomalyOptions, TerrainOptions

if TYPE_CHECKING:
    import geopandas as gpd

    from geogis.mapping.map_set import MapSet


_MAPS = (
    "bouguer",
    "free_air",
    "complete_bouguer",
    "regional",
    "residual",
    "second_derivative",
    "anomaly",
    "horizontal_gradient",
    "tilt",
)
_FILES = (
    "report.html",
    "maps.gpkg",
    "digit_map.txt",
    "standard_error.tif",
    "offsets.csv",
    *(f"profile.{suffix}" for suffix in ("csv", "png", "pdf")),
    *(f"{name}.{suffix}" for suffix in ("tif", "png", "pdf") for name in _MAPS),
)
# Text with x, y and z columns is stations as often as it is a grid, and is read as stations.
_RASTERS = {
    *(suffix for known in RASTER_FORMATS.values() for suffix in known),
    ".img",
    ".vrt",
    ".gdf",
    ".gri",
} - {".xyz", ".kmz"}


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
            Text(
                "By default about the gap between stations.",
                "Por omisión, cerca del hueco entre estaciones.",
            ),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None
    operator: DerivativeOperator = MAP_OPERATOR
    gradient: Annotated[
        bool,
        Flag(
            Text("Total horizontal gradient", "Gradiente horizontal total"),
            Text("Make this map too.", "Elaborar también este mapa."),
            advanced=True,
        ),
    ] = False
    tilt: Annotated[
        bool,
        Flag(
            Text("Tilt angle", "Ángulo de inclinación (tilt)"),
            Text("Make this map too.", "Elaborar también este mapa."),
            advanced=True,
        ),
    ] = False
    unit: Unit = None

    def maker(self, look: LookOptions) -> "Callable[..., MapSet]":
        from geogis.mapping.derived import check_regional
        from geogis.reports.maps import check_look

        # Now, and not after a terrain correction that may take minutes.
        check_regional(self.regional_radius, self.regional_degree, self.regional_height)
        check_look(look.colour_scale, look.colour_range, look.shading, look.sun_azimuth)
        return partial(
            geogis.make_maps,
            interval=self.interval,
            regional_radius=self.regional_radius,
            regional_degree=self.regional_degree,
            regional_height=self.regional_height,
            derivative_radius=self.derivative_radius,
            operator=self.operator,
            gradient=self.gradient,
            tilt=self.tilt,
            unit=self.unit,
        )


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
    stations: Annotated[
        Path,
        Layer(
            Text("Stations", "Estaciones"),
            Text(
                "A table or point layer: CSV or text, xlsx, GeoPackage, shapefile, GeoJSON. The "
                "command also takes a raster, as 'map-raster' does.",
                "Una tabla o capa de puntos: CSV o texto, xlsx, GeoPackage, shapefile, GeoJSON. El "
                "comando admite también un ráster, como 'map-raster'.",
            ),
        ),
    ],
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    points: DatasetOptions,
    reduction: AnomalyOptions,
    value: Annotated[
        str | None,
        Column(
            Text("Ready anomaly", "Anomalía ya calculada"),
            Text(
                "A column to map as it is, in place of reducing height and gravity.",
                "Una columna a mapear tal cual, en lugar de reducir cota y gravedad.",
            ),
        ),
    ] = None,
    survey: SurveyColumn = None,
    reference: Reference = None,
    relief: TerrainOptions,
    projection: TargetOptions,
    gridding: GridOptions,
    options: _MapOptions,
    screen_radius: ScreenRadius = None,
    limits: ScreenLimits,
    look: LookOptions,
    title: Title = None,
    scheduler: Scheduler = None,
) -> None:
    _start_painters()
    from geogis.mapping.map_set import with_free_air

    make, is_raster = options.maker(look), stations.suffix.lower() in _RASTERS
    reduces = value is None and not is_raster
    if not reduces:
        reason = Text("the anomaly is ready", "la anomalía ya está calculada")
        unused(reduction, AnomalyOptions, reason)
        unused(relief, TerrainOptions, reason)
    data: Any
    if is_raster:
        data = points.grid(stations)
        unused(projection, TargetOptions, Text("the data are a raster", "los datos son un ráster"))
    else:
        unused(
            points, RasterOptions, Text("the data are a layer", "los datos son una capa"), but="crs"
        )
        data = stations_of(stations, points, planar=not reduces)
        if reduces:
            _warn_if_levelled(data, survey)
            data = relief.reduce(data, reduction, scheduler)
        data = projection.apply(job, data)
    maps = make(
        data,
        value=value,
        survey=survey,
        reference=reference,
        method=gridding.method,
        spacing=gridding.spacing,
        bounds=gridding.bounds,
        radius=gridding.radius,
        smoothing=gridding.smoothing,
        tension=gridding.tension,
        blank_distance=gridding.blank_distance,
        keep_suspects=gridding.keep_suspects,
        screen_radius=screen_radius,
        tolerance=limits.tolerance,
        factor=limits.factor,
        scheduler=scheduler,
    )
    if reduces and relief.dem and maps.profile is None:
        maps = with_free_air(maps, relief.free_air(maps.grids["bouguer"], reduction))
    # A ready anomaly's reduction is not known, and the defaults must not pass for it.
    job.choose(
        density=density_in_si(reduction.density) if reduces else None,
        standard=reduction.standard if reduces else None,
        tolerance="adaptive" if limits.tolerance is None and not is_raster else limits.tolerance,
    )
    _write(job, maps, out, look, title, stations.name, gridding.keep_suspects)


@tool(
    "map-raster",
    "anomalies",
    Text("Map set from a raster", "Juego de mapas a partir de un ráster"),
    Text(
        "From the raster of an anomaly to its regional, residual and second derivative, their "
        "contours and a report.",
        "Del ráster de una anomalía a su regional, residual y segunda derivada, con sus curvas y "
        "un informe.",
    ),
    example="curaco/bouguer.tif --out raster_maps",
)
def map_raster(
    job: Job,
    raster: RasterIn,
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    options: _MapOptions,
    look: LookOptions,
    title: Title = None,
    reading: RasterOptions,
) -> None:
    _start_painters()
    _write(job, options.maker(look)(reading.read(raster)), out, look, title, raster.name, False)


def _start_painters() -> None:
    from geogis.core.processes import spares

    spares.start("geogis.reports.sheets")


def _warn_if_levelled(stations: "gpd.GeoDataFrame", survey: str | None) -> None:
    if survey is None and "survey_offset" in stations and stations["survey_offset"].fillna(0).any():
        warn(
            tr(
                "These surveys were levelled before, but their gravity is reduced afresh, without "
                "'survey_offset'. Give --survey again, or map the levelled column with --value.",
                "Estos relevamientos ya se nivelaron, pero su gravedad se reduce de nuevo, sin "
                "'survey_offset'. Repita --survey, o use la columna nivelada con --value.",
            )
        )


def _write(
    job: Job,
    maps: "MapSet",
    out: Path,
    look: LookOptions,
    title: str | None,
    source: str,
    kept: bool,
) -> None:
    field = maps.grids[maps.basis]
    if len(maps.stations):
        job.choose(method=field.metadata["method"], spacing=field.spacing[0])
    job.choose(
        interval=maps.contours[maps.basis].attrs["interval"],
        derivative_radius=maps.grids["second_derivative"].metadata["radius"],
    )
    if radius := maps.grids["regional"].metadata.get("radius"):
        job.choose(regional_radius=radius)
    _write_layers(job, maps, out)

    def write_pictures() -> None:
        from geogis.reports.map_set import map_blocks

        pictures, count = {}, len(maps.grids) if maps.profile is None else 2
        with progress(tr("Drawing", "Dibujando"), count) as advance:
            for name, files in _drawn(job, maps, look, kept):
                for kind, data in files.items():
                    job.file(out / f"{name}.{kind}").write_bytes(data)
                pictures[name] = files["png"]
                advance(1)
        if not field.rotated:
            job.file(out / "digit_map.txt").write_text(geogis.digit_map(field), encoding="utf-8")
        blocks, heading = (
            map_blocks(maps, pictures, job.parameters, kept),
            title or tr("Gravity maps", "Mapas gravimétricos"),
        )
        job.report(out / "report.html", heading, blocks, source)

    job.after_layers = write_pictures


def _write_layers(job: Job, maps: "MapSet", out: Path) -> None:
    from geogis.reports.map_set import STYLES, TITLES

    layers, title = out / "maps.gpkg", tr("Stations", "Estaciones")
    if len(maps.stations):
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
        job.raster(grid, out / f"{name}.tif", title, style=STYLES.get(name, STYLE), visible=visible)
    if maps.standard_error is not None:
        title, path = tr("Standard error", "Error estándar"), out / "standard_error.tif"
        job.raster(maps.standard_error, path, title, style="magnitude", visible=False)
    if maps.offsets is not None:
        job.layer(maps.offsets, out / "offsets.csv", tr("Offsets", "Diferencias de nivel"))
    if maps.profile is not None:
        job.layer(maps.profile, out / "profile.csv", tr("Profile", "Perfil"), visible=False)


def _drawn(
    job: Job, maps: "MapSet", look: LookOptions, kept: bool
) -> Iterator[tuple[str, dict[str, bytes]]]:
    """Each map's name and files. Spare processes start on them at once."""
    from geogis.core.processes import spares
    from geogis.reports import map_set as report
    from geogis.reports.sheets import map_sheet, printed

    field, record = maps.grids[maps.basis], job.parameters
    # A line's strips would show nothing that its profile does not. One of them gives its place.
    names = list(maps.grids) if maps.profile is None else [maps.basis]
    stations = report.shown_stations(maps, kept)
    sheets = [
        {
            "grid": maps.grids[name],
            "title": report.title_of(maps, name),
            "contours": maps.contours.get(name),
            "stations": stations,
            "style": report.STYLES.get(name, STYLE),
            "colour_scale": look.colour_scale,
            "colour_range": look.colour_range if name in (maps.basis, "regional") else None,
            "shading": look.shading,
            "sun_azimuth": look.sun_azimuth,
            "remark": report.margin_of(
                maps.grids[name], maps.contours.get(name), record, report.how_made(maps, name)
            ),
            "beyond": maps.beyond.get(name),
        }
        for name in names
    ]
    drawn = zip(names, spares.each(map_sheet, [(sheet,) for sheet in sheets]), strict=True)
    if maps.profile is None:
        return drawn
    remark = report.margin_of(field, None, record, report.how_made(maps, "residual"))
    figure = report.profile_figure(maps, tr("Profile", "Perfil"), remark)
    return iter([("profile", printed(figure)), *drawn])
