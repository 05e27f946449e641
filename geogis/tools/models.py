"""Section and solid models."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.effects import needs
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.models.options import REGIONAL, Regional
from geogis.tools.framework.declare import (
    Bounds,
    Choice,
    Column,
    Flag,
    Layer,
    Number,
    Output,
    Raster,
    String,
    tool,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.files import (
    InputCrs,
    LayerOut,
    PointOptions,
    RasterOut,
    StationsIn,
    TableOptions,
    folder_of,
)
from geogis.tools.options.maps import KeepSuspects, Title
from geogis.tools.options.models import (
    BetweenInputs,
    Date,
    DensityOptions,
    FieldDeclination,
    FieldInclination,
    FieldIntensity,
    Level,
    StationHeight,
    read_dem,
    read_rows,
    read_shapes,
)

if TYPE_CHECKING:
    import geopandas as gpd

    from geogis.models.section_gravity import SectionModel


_Bodies = Annotated[
    Path,
    Layer(
        Text("Bodies", "Cuerpos"),
        Text(
            "Polygons with x the distance and y the height, in metres; or a table of vertices.",
            "Polígonos con x la distancia e y la cota, en metros; o una tabla de vértices.",
        ),
        geometry="polygon",
    ),
]
_Stations = Annotated[
    Path,
    Layer(
        Text("Profile", "Perfil"),
        Text(
            "Stations with distance and height, as 'profile' writes them.",
            "Estaciones con distancia y cota, como las escribe 'profile'.",
        ),
        geometry="table",
    ),
]
_FILES = "report.html", "stations.csv", "bodies.gpkg", "vertices.csv", "section.png", "section.pdf"
_Folder = Annotated[Path, folder_of(*_FILES)]


@dataclass(frozen=True, kw_only=True)
class _Places:
    distance: Annotated[
        str | None,
        Column(
            Text("Distance", "Distancia"),
            Text(
                "The stations' column of distances, if its name is not a usual one.",
                "La columna de distancias de las estaciones, si su nombre no es uno habitual.",
            ),
            of="stations",
            advanced=True,
        ),
    ] = None
    height: StationHeight = None
    level: Level = None


@dataclass(frozen=True, kw_only=True)
class _Comparison:
    value: Annotated[
        str | None,
        Column(
            Text("Observed anomaly", "Anomalía observada"),
            Text("The stations' column to compare with.", "La columna con la cual comparar."),
            of="stations",
            likely=("complete_bouguer", "bouguer"),
        ),
    ] = None
    regional: Annotated[
        Regional,
        Choice(
            Text("Regional", "Regional"),
            Text(
                "The trend that is fitted beside the bodies.",
                "La tendencia que se ajusta junto con los cuerpos.",
            ),
        ),
    ] = REGIONAL
    strike_length: Annotated[
        float | None,
        Number(
            Text("Length along strike", "Largo en el rumbo"),
            Text(
                "Half on each side of the profile. By default the bodies are endless.",
                "La mitad a cada lado del perfil. Por omisión los cuerpos son infinitos.",
            ),
            unit="m",
            sign="positive",
            advanced=True,
        ),
    ] = None
    keep_suspects: KeepSuspects = False


@dataclass(frozen=True, kw_only=True)
class _Reading(TableOptions):
    bodies_layer: Annotated[
        str | None,
        String(
            Text("Layer of the bodies", "Capa de los cuerpos"),
            Text("In a file with several.", "Si el archivo tiene varias."),
            advanced=True,
        ),
    ] = None
    depth_positive: Annotated[
        bool,
        Flag(
            Text("y is a depth", "La y es profundidad"),
            Text(
                "The bodies were drawn with y growing downward from sea level.",
                "Los cuerpos se dibujaron con la y creciente hacia abajo desde el nivel del mar.",
            ),
            advanced=True,
        ),
    ] = False

    def bodies(self, path: Path) -> "gpd.GeoDataFrame":
        return geogis.read_section(
            path,
            depth_positive=self.depth_positive,
            layer=self.bodies_layer,
            encoding=self.encoding,
            decimal=self.decimal,
        )


@tool(
    "section-template",
    "interpretation",
    Text("Start a section model", "Iniciar un modelo de sección"),
    Text(
        "A GeoPackage in distance and height with the profile's ground and a first body, to edit "
        "in QGIS.",
        "Un GeoPackage en distancia y cota con el terreno del perfil y un primer cuerpo, para "
        "editar en QGIS.",
    ),
    example="interpretation/traverse.csv --out my_section.gpkg",
)
def section_template(
    job: Job,
    stations: _Stations,
    *,
    out: Annotated[
        Path,
        Output(
            Text("Model", "Modelo"),
            Text("The GeoPackage to write.", "El GeoPackage a escribir."),
            what="file",
            suffixes=(".gpkg",),
        ),
    ],
    places: _Places,
    reading: TableOptions,
) -> None:
    bodies, ground = geogis.section_template(
        reading.table(stations), distance=places.distance, height=places.height, level=places.level
    )
    job.layer(bodies, out, tr("Bodies", "Cuerpos"), name="bodies")
    job.layer(ground, out, tr("Ground", "Terreno"), name="ground")


@tool(
    "section-gravity",
    "interpretation",
    Text("Gravity of a section model", "Gravedad de un modelo de sección"),
    Text(
        "The gravity of polygons in a vertical section at a profile's stations, beside the "
        "observed anomaly, with a least-squares fit of their densities if wanted.",
        "La gravedad de polígonos en una sección vertical en las estaciones de un perfil, junto a "
        "la anomalía observada, con ajuste de sus densidades por mínimos cuadrados si se desea.",
    ),
    example="interpretation/section.gpkg interpretation/traverse.csv --fit --out section",
)
def section_gravity(
    job: Job,
    bodies: _Bodies,
    stations: _Stations,
    *,
    out: _Folder,
    comparison: _Comparison,
    fit: Annotated[
        bool,
        Flag(
            Text("Fit the densities", "Ajustar las densidades"),
            Text(
                "Except where a column 'fixed' says yes.",
                "Salvo donde una columna 'fixed' o 'fijo' diga que sí.",
            ),
        ),
    ] = False,
    fit_depths: Annotated[
        bool,
        Flag(
            Text("Fit the depths", "Ajustar las profundidades"),
            Text(
                "Of the vertices that a column 'free_vertices' lists, or else of the bodies' "
                "floors.",
                "De los vértices que enumera una columna 'free_vertices', o si no, de los pisos.",
            ),
        ),
    ] = False,
    group: Annotated[
        str | None,
        Column(
            Text("Group by", "Agrupar por"),
            Text(
                "Bodies with the same entry get one density in the fit.",
                "Los cuerpos con el mismo valor reciben una sola densidad en el ajuste.",
            ),
            advanced=True,
        ),
    ] = None,
    densities: DensityOptions,
    places: _Places,
    title: Title = None,
    reading: _Reading,
) -> None:

    inputs = reading.bodies(bodies), read_rows(stations, reading)
    model = geogis.section_gravity(
        *inputs,
        fit=fit,
        fit_depths=fit_depths,
        group=group,
        value=comparison.value,
        regional=comparison.regional,
        strike_length=comparison.strike_length,
        keep_suspects=comparison.keep_suspects,
        density=densities.density,
        density_unit=densities.density_unit,
        background=densities.background,
        distance=places.distance,
        height=places.height,
        level=places.level,
    )
    _write(job, model, out, title, bodies)


@tool(
    "section-magnetics",
    "interpretation",
    Text("Magnetic anomaly of a section model", "Anomalía magnética de un modelo de sección"),
    Text(
        "The total-field anomaly of polygons with a susceptibility and a remanence, at a "
        "profile's stations.",
        "La anomalía de campo total de polígonos con susceptibilidad y remanencia, en las "
        "estaciones de un perfil.",
    ),
    example="interpretation/section.gpkg interpretation/traverse.csv --value magnetic "
    "--inclination -40 --declination 2 --intensity 24000 --sensor-height 2 --out magnetic_section",
)
def section_magnetics(
    job: Job,
    bodies: _Bodies,
    stations: _Stations,
    *,
    out: _Folder,
    comparison: _Comparison,
    inclination: FieldInclination = None,
    declination: FieldDeclination = None,
    intensity: FieldIntensity = None,
    date: Date = None,
    azimuth: Annotated[
        float | None,
        Number(
            Text("Azimuth of the profile", "Acimut del perfil"),
            Text(
                "From true north. By default, the stations' column 'azimuth'.",
                "Desde el norte geográfico. Por omisión, la columna 'azimuth' de las estaciones.",
            ),
            unit="°",
        ),
    ] = None,
    sensor_height: Annotated[
        float,
        Number(
            Text("Sensor height", "Altura del sensor"),
            Text("Above the stations' heights.", "Sobre las cotas de las estaciones."),
            unit="m",
        ),
    ] = 0.0,
    places: _Places,
    title: Title = None,
    crs: InputCrs = None,
    reading: _Reading,
) -> None:

    from geogis.models.geomagnetism import main_field

    needs(date, Text("there is no --date", "falta --date"), crs=crs)
    given = {"inclination": inclination, "declination": declination, "intensity": intensity}
    sites = None
    if date is not None:
        sites = geogis.read_stations(
            stations, crs, layer=reading.layer, encoding=reading.encoding, decimal=reading.decimal
        )
    field = main_field(given, date, sites)
    job.choose(**field)

    inputs = reading.bodies(bodies), read_rows(stations, reading)
    model = geogis.section_magnetics(
        *inputs,
        azimuth=azimuth,
        sensor_height=sensor_height,
        inclination=field["inclination"],
        declination=field["declination"],
        intensity=field["intensity"],
        value=comparison.value,
        regional=comparison.regional,
        strike_length=comparison.strike_length,
        keep_suspects=comparison.keep_suspects,
        distance=places.distance,
        height=places.height,
        level=places.level,
    )
    _write(job, model, out, title, bodies)


def _write(job: Job, model: "SectionModel", out: Path, title: str | None, source: Path) -> None:
    from geogis.reports.page import Picture, save_figure
    from geogis.reports.sections import section_blocks

    if model.value is not None:
        misfit = f"{model.rms:.3f} {model.unit}"
        note(tr(f"The misfit is {misfit} rms.", f"El desajuste es de {misfit} rms."))
    job.layer(model.stations, out / "stations.csv", tr("Stations", "Estaciones"))
    job.layer(model.bodies, out / "bodies.gpkg", tr("Bodies", "Cuerpos"), visible=False)
    if model.vertices is not None:
        job.layer(model.vertices, out / "vertices.csv", tr("Vertices", "Vértices"))
    figure, png = geogis.plot_section(model, title or source.stem), job.file(out / "section.png")
    save_figure(figure, png)
    save_figure(figure, job.file(out / "section.pdf"))
    caption = tr(
        "The brown line joins the stations. Many other models fit the same anomaly.",
        "La línea parda une las estaciones. Muchos otros modelos ajustan la misma anomalía.",
    )
    blocks = section_blocks(model, Picture(png.read_bytes(), caption))
    heading = title or tr("Section model", "Modelo de sección")
    job.report(out / "report.html", heading, blocks, subtitle=source.name)


_SolidBodies = Annotated[
    Path,
    Layer(
        Text("Bodies", "Cuerpos"),
        Text(
            "Map polygons with top, bottom and density_contrast.",
            "Polígonos en planta con techo (top), base (bottom) y contraste de densidad.",
        ),
        geometry="polygon",
    ),
]
_HEIGHTS = Text(
    "The column of heights above sea level, if its name is not a usual one.",
    "La columna de cotas sobre el nivel del mar, si su nombre no es uno habitual.",
)


@dataclass(frozen=True, kw_only=True)
class _Solids(DensityOptions):
    top: Annotated[str | None, Column(Text("Top", "Techo"), _HEIGHTS, likely=("top",))] = None
    bottom: Annotated[str | None, Column(Text("Bottom", "Base"), _HEIGHTS, likely=("bottom",))] = (
        None
    )
    level: Level = None


@tool(
    "solid-gravity",
    "interpretation",
    Text("Gravity of a solid model at stations", "Gravedad de un modelo de sólidos en estaciones"),
    Text(
        "The gravity of map polygons with a top, a bottom and a density contrast, summed as "
        "slices.",
        "La gravedad de polígonos en planta con techo, base y contraste de densidad, sumados como "
        "láminas.",
    ),
    example="interpretation/solids.gpkg curaco/anomalies.gpkg --out computed.gpkg",
)
def solid_gravity(
    job: Job,
    bodies: _SolidBodies,
    stations: StationsIn,
    *,
    out: LayerOut,
    model: _Solids,
    height: StationHeight = None,
    operation: BetweenInputs = None,
    points: PointOptions,
) -> None:
    inputs = read_shapes(bodies, points.crs), points.read(stations, planar=True)
    found = geogis.solid_gravity(
        *inputs,
        height=height,
        operation=operation,
        density=model.density,
        density_unit=model.density_unit,
        background=model.background,
        top=model.top,
        bottom=model.bottom,
        level=model.level,
    )
    job.layer(found, out, style="stations", field="computed")


@tool(
    "solid-gravity-grid",
    "interpretation",
    Text("Gravity of a solid model as a raster", "Gravedad de un modelo de sólidos como ráster"),
    Text(
        "The gravity of map polygons with a top, a bottom and a density contrast, on a DEM or at "
        "one height.",
        "La gravedad de polígonos en planta con techo, base y contraste de densidad, sobre un MDE "
        "o a una cota fija.",
    ),
    example="interpretation/solids.gpkg --level 600 --spacing 250 --out computed.tif",
)
def solid_gravity_grid(
    job: Job,
    bodies: _SolidBodies,
    *,
    out: RasterOut,
    dem: Annotated[
        Path | None,
        Raster(
            Text("DEM", "MDE"),
            Text("Compute on its nodes, at its heights.", "Calcular en sus nodos, a sus cotas."),
        ),
    ] = None,
    model: _Solids,
    spacing: Annotated[
        float | None,
        Number(
            Text("Spacing", "Paso"),
            Text("Between nodes, if there is no DEM.", "Entre nodos, si no hay MDE."),
            unit="m",
            sign="positive",
        ),
    ] = None,
    bounds: Annotated[
        tuple[float, ...] | None,
        Bounds(
            Text("Bounds", "Límites"),
            Text(
                "The outermost nodes, in the bodies' CRS.",
                "Los nodos extremos, en el SRC de los cuerpos.",
            ),
            advanced=True,
        ),
    ] = None,
    operation: BetweenInputs = None,
    crs: InputCrs = None,
) -> None:
    ground = None if dem is None else read_dem(dem, crs)
    found = geogis.solid_gravity_grid(
        read_shapes(bodies, crs),
        dem=ground,
        spacing=spacing,
        bounds=bounds,
        operation=operation,
        density=model.density,
        density_unit=model.density_unit,
        background=model.background,
        top=model.top,
        bottom=model.bottom,
        level=model.level,
    )
    job.raster(found, out, style="diverging")
