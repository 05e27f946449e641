"""Change a CRS, convert heights, and do a surveyor's daily arithmetic."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import geogis
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, warn
from geogis.geodesy.options import DISTANCE_TYPE, GEOID_SURFACE, DistanceType, GeoidSurface
from geogis.spatial.options import RESAMPLING, ZONES, Resampling, Zones
from geogis.tables.options import CONVERT_TO, HeightKind
from geogis.tools.framework.declare import (
    Bounds,
    Choice,
    Column,
    Crs,
    Integer,
    Layer,
    Number,
    Numbers,
    Output,
    Raster,
    String,
    tool,
    unused,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.coordinates import (
    EllipsoidalHeight,
    GeoidSpacing,
    HeightType,
    KeepOutliers,
    OperationChoice,
    TargetCrs,
    write_stations,
)
from geogis.tools.options.files import (
    DATASET,
    DatasetOptions,
    DatasetOut,
    HeightColumn,
    LayerOut,
    PointOptions,
    StationsIn,
    TableOptions,
    folder_of,
    is_raster,
)
from geogis.tools.options.reduction import HeightUnit

if TYPE_CHECKING:
    import pandas as pd


@tool(
    "transform",
    "coordinates",
    Text("Transform coordinates", "Transformar coordenadas"),
    Text(
        "Move a layer or a raster to another CRS with one named operation, whose accuracy and "
        "area are reported and stored. Refuses where no operation is known.",
        "Lleva una capa o un ráster a otro SRC con una sola operación, cuya exactitud y área se "
        "informan y se guardan. Se niega si no se conoce ninguna.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --to 'POSGAR 2007, faja 3' --out posgar.gpkg",
)
def transform(
    job: Job,
    dataset: Annotated[Path, DATASET],
    *,
    to: TargetCrs,
    out: DatasetOut,
    operation: OperationChoice = None,
    reading: DatasetOptions,
    height: EllipsoidalHeight = None,
    height_type: HeightType = None,
    spacing: Annotated[
        float | None,
        Number(
            Text("Cell size", "Tamaño de celda"),
            Text(
                "Of a raster, in the target's unit. By default like the input's.",
                "De un ráster, en la unidad del destino. Por omisión, como el de la entrada.",
            ),
            sign="positive",
            advanced=True,
        ),
    ] = None,
    bounds: Annotated[
        tuple[float, ...] | None,
        Bounds(
            Text("Bounds", "Límites"),
            Text(
                "A raster's outermost nodes in the target CRS: west, south, east, north.",
                "Los nodos extremos de un ráster en el SRC de destino: oeste, sur, este, norte.",
            ),
            advanced=True,
        ),
    ] = None,
    resampling: Annotated[
        Resampling,
        Choice(
            Text("Resampling", "Remuestreo"),
            Text("Of a raster; nearest suits classes.", "De un ráster; nearest sirve para clases."),
            advanced=True,
        ),
    ] = RESAMPLING,
    epoch: Annotated[
        float | None,
        Number(
            Text("Epoch", "Época"),
            Text(
                "The decimal year of the coordinates, for an operation that changes with time.",
                "El año decimal de las coordenadas, para una operación que cambia con el tiempo.",
            ),
            advanced=True,
        ),
    ] = None,
) -> None:
    raster = is_raster(dataset, out)
    data = reading.grid(dataset) if raster else reading.features(dataset)
    moved = geogis.transform(
        data,
        to,
        operation=operation,
        height=height,
        height_type=height_type,
        spacing=spacing,
        bounds=bounds,
        resampling=resampling,
        epoch=epoch,
    )
    if raster:
        job.raster(moved, out)
    else:
        job.choose(**moved.attrs["operation"])
        job.layer(moved, out)


@tool(
    "operations",
    "coordinates",
    Text("List datum operations", "Listar operaciones entre datums"),
    Text(
        "The known operations between two CRSs, with their accuracy and area. Given data, also "
        "which of them cover it and how far apart they put it.",
        "Las operaciones conocidas entre dos SRC, con su exactitud y su área. Con datos, también "
        "cuáles los cubren y cuánto difieren.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --to EPSG:4326 --out operations.csv",
)
def operations(
    job: Job,
    dataset: Annotated[Path | None, DATASET] = None,
    *,
    to: TargetCrs,
    out: Annotated[
        Path | None,
        Output(
            Text("Output table", "Tabla de salida"),
            Text("Where to save the list, if anywhere.", "Dónde guardar la lista, si se desea."),
            what="table",
        ),
    ] = None,
    reading: DatasetOptions,
) -> None:
    if dataset is None and reading.crs is None:
        raise InputError(tr("Give a dataset or --crs.", "Indique un conjunto de datos o --crs."))
    source: Any = reading.crs
    if dataset is None:
        unused(
            reading, DatasetOptions, Text("no data are given", "no se indicaron datos"), but="crs"
        )
    else:
        source = reading.grid(dataset) if is_raster(dataset) else reading.features(dataset)
    found = geogis.list_operations(source, to)
    for _, row in found.iterrows():
        note(_line(row))
    if found.empty:
        warn(
            tr(
                "No operation is known between these datums. 'geogis fit-datum' estimates one.",
                "No se conoce ninguna operación entre estos datums. 'geogis fit-datum' estima una.",
            )
        )
    if out is not None:
        job.layer(found, out)


def _line(row: "pd.Series") -> str:
    facts = [f"{row['code']} {row['name']}".strip(), row["area"][:70]]
    if row["accuracy"] >= 0:
        facts.append(tr("accuracy", "exactitud") + f" {row['accuracy']:g} m")
    if row["coverage"] >= 0:
        facts.append(tr("covers", "cubre") + f" {row['coverage']:.0%}")
    if row["missing_grids"]:
        facts.append(tr("lacks the grid", "falta la grilla") + f" {row['missing_grids']}")
    elif row["default"]:
        facts.append(tr("the default", "la elegida por omisión"))
    elif row["difference"] >= 0:
        facts.append(tr("differs by", "difiere") + f" {row['difference']:.2f} m")
    return "; ".join(filter(None, facts))


_ORIGIN = Text("Origin", "Origen")
_UNUSUAL = Text(
    "The column, if its name is not a usual one.", "La columna, si su nombre no es uno habitual."
)


@tool(
    "gauss-kruger",
    "coordinates",
    Text("Gauss-Krüger coordinates", "Coordenadas Gauss-Krüger"),
    Text(
        "Each point's zone, easting and northing on its own datum, with the convergence and the "
        "scale factor.",
        "La faja, el este y el norte de cada punto en su propio datum, con la convergencia y el "
        "factor de escala.",
    ),
    example="geodesy/benchmarks.csv --crs EPSG:5340 --out zones.csv",
)
def gauss_kruger(
    job: Job,
    stations: StationsIn,
    *,
    out: LayerOut,
    points: PointOptions,
    zones: Annotated[
        Zones,
        Choice(
            Text("System of zones", "Sistema de fajas"),
            Text(
                "Argentina's seven, or zones of 3° or 6° counted from Greenwich.",
                "Las siete argentinas, o fajas de 3° o 6° contadas desde Greenwich.",
            ),
        ),
    ] = ZONES,
    zone: Annotated[
        int | None,
        Integer(
            Text("Zone", "Faja"),
            Text(
                "One for all. By default each point's own.",
                "Una para todos. Por omisión, la de cada punto.",
            ),
            sign="positive",
        ),
    ] = None,
    central_meridian: Annotated[
        float | None,
        Number(
            Text("Central meridian", "Meridiano central"),
            Text(
                "Of a zone of your own, with its origin on the equator and a false easting of 500 "
                "km.",
                "De una faja propia, con origen en el ecuador y un falso este de 500 km.",
            ),
            unit="°",
            advanced=True,
        ),
    ] = None,
    height: EllipsoidalHeight = None,
) -> None:
    layer = points.read(stations)
    found = geogis.gauss_kruger(
        layer, zones=zones, zone=zone, central_meridian=central_meridian, height=height
    )
    job.layer(found, out, style="stations", field="scale_factor")


@tool(
    "distances",
    "coordinates",
    Text("Distances and azimuths", "Distancias y acimutes"),
    Text(
        "The inverse problem: azimuths and the ellipsoid, grid, ground and slope distances to each "
        "point from the one before.",
        "El problema inverso: acimutes y distancias sobre el elipsoide, en el plano, en el terreno "
        "e inclinada, a cada punto desde el anterior.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --out distances.csv",
)
def distances(
    job: Job,
    stations: StationsIn,
    *,
    out: LayerOut,
    points: PointOptions,
    origin: Annotated[
        str | None,
        String(
            _ORIGIN,
            Text(
                "A station to measure every line from.",
                "Una estación desde la cual medir todas las líneas.",
            ),
        ),
    ] = None,
    height: EllipsoidalHeight = None,
) -> None:
    job.layer(geogis.measure_distances(points.read(stations), origin=origin, height=height), out)


@tool(
    "destinations",
    "coordinates",
    Text("Points by azimuth and distance", "Puntos por acimut y distancia"),
    Text(
        "The direct problem: where each row's geodetic azimuth and distance lead from its point.",
        "El problema directo: adónde llevan el acimut geodésico y la distancia de cada fila.",
    ),
    example="geodesy/shots.csv --crs EPSG:22193 --out ends.csv",
)
def destinations(
    job: Job,
    stations: StationsIn,
    *,
    out: LayerOut,
    points: PointOptions,
    azimuth: Annotated[str | None, Column(Text("Azimuth", "Acimut"), _UNUSUAL)] = None,
    distance: Annotated[str | None, Column(Text("Distance", "Distancia"), _UNUSUAL)] = None,
    distance_type: Annotated[
        DistanceType,
        Choice(
            Text("Kind of distance", "Tipo de distancia"),
            Text(
                "On the ellipsoid, or horizontal at the point's height.",
                "Sobre el elipsoide, u horizontal a la altura del punto.",
            ),
        ),
    ] = DISTANCE_TYPE,
    height: EllipsoidalHeight = None,
) -> None:
    ends = geogis.find_destinations(
        points.read(stations),
        azimuth=azimuth,
        distance=distance,
        distance_type=distance_type,
        height=height,
        angles=points.packing(),
    )
    job.layer(ends, out)


@tool(
    "to-local",
    "coordinates",
    Text("To local coordinates", "A coordenadas locales"),
    Text(
        "Metres east, north and up in the horizon of an origin.",
        "Metros al este, al norte y hacia arriba en el horizonte de un origen.",
    ),
    example="geodesy/benchmarks.csv --crs EPSG:5340 --origin B01 --out local.csv",
)
def to_local(
    job: Job,
    stations: StationsIn,
    *,
    origin: Annotated[
        str,
        String(
            _ORIGIN,
            Text(
                "A station's name, or x,y,height in the layer's CRS.",
                "El nombre de una estación, o x,y,altura en el SRC de la capa.",
            ),
        ),
    ],
    out: LayerOut,
    points: PointOptions,
    height: EllipsoidalHeight = None,
) -> None:
    place = Numbers(_ORIGIN, _ORIGIN).convert("origin", origin) if origin.count(",") > 1 else origin
    job.layer(geogis.to_local(points.read(stations), place, height=height), out)


@tool(
    "from-local",
    "coordinates",
    Text("From local coordinates", "Desde coordenadas locales"),
    Text(
        "Points in a CRS from metres east, north and up in the horizon of an origin.",
        "Puntos en un SRC a partir de metros al este, al norte y hacia arriba en el horizonte de "
        "un origen.",
    ),
    example="geodesy/site.csv --crs EPSG:5345 --origin 3391000,5738000,430 --out site.gpkg",
)
def from_local(
    job: Job,
    table: Annotated[
        Path,
        Layer(
            Text("Local coordinates", "Coordenadas locales"),
            Text(
                "With local_east, local_north and local_up.",
                "Con local_east, local_north y local_up.",
            ),
            geometry="table",
        ),
    ],
    *,
    crs: Annotated[
        str,
        Crs(
            Text("CRS", "SRC"), Text("Of the origin and the result.", "Del origen y del resultado.")
        ),
    ],
    origin: Annotated[
        tuple[float, ...],
        Numbers(_ORIGIN, Text("x,y,ellipsoidal height.", "x,y,altura elipsoidal.")),
    ],
    out: LayerOut,
    reading: TableOptions,
) -> None:
    job.layer(geogis.from_local(reading.table(table), origin, crs), out)


_GEOID = Text("Geoid", "Geoide")


@tool(
    "heights",
    "coordinates",
    Text("Convert heights", "Convertir alturas"),
    Text(
        "From ellipsoidal heights to heights above sea level, or back, with a geoid raster.",
        "De alturas elipsoidales a cotas sobre el nivel del mar, o a la inversa, con un geoide.",
    ),
    example="curaco/stations.csv --crs EPSG:22193 --geoid geodesy/geoid.tif --to ellipsoidal --out "
    "heights.csv",
)
def heights(
    job: Job,
    stations: StationsIn,
    *,
    geoid: Annotated[
        Path,
        Raster(
            _GEOID,
            Text(
                "A raster of geoid heights, such as us_nga_egm96_15.tif or one from fit-geoid.",
                "Un ráster de ondulaciones, como us_nga_egm96_15.tif o uno de fit-geoid.",
            ),
        ),
    ],
    out: LayerOut,
    to: Annotated[
        HeightKind,
        Choice(
            Text("Convert to", "Convertir a"),
            Text("The kind of height that the stations lack.", "El tipo de altura que falta."),
        ),
    ] = CONVERT_TO,
    points: PointOptions,
    height: Annotated[
        str | None,
        Column(
            Text("Height", "Altura"),
            Text(
                "The column to convert, if its name is not a usual one.",
                "La columna a convertir, si su nombre no es uno habitual.",
            ),
            likely=("height",),
        ),
    ] = None,
    height_unit: HeightUnit = None,
) -> None:
    layer, model = points.read(stations), geogis.read_raster(geoid)
    converted = geogis.convert_heights(layer, model, to=to, height=height, height_unit=height_unit)
    job.layer(converted, out, style="stations", field="geoid_height")


@tool(
    "fit-geoid",
    "coordinates",
    Text("Fit a local geoid", "Ajustar un geoide local"),
    Text(
        "A geoid raster from points with both GNSS and levelled heights, alone or as a correction "
        "to a model.",
        "Un ráster de geoide a partir de puntos con altura GNSS y cota nivelada, solo o como "
        "corrección de un modelo.",
    ),
    example="geodesy/benchmarks.csv --crs EPSG:5340 --geoid geodesy/geoid.tif --out local_geoid",
)
def fit_geoid(
    job: Job,
    stations: StationsIn,
    *,
    out: Annotated[Path, folder_of("geoid.tif", "stations.csv", "stations.gpkg", "report.html")],
    points: PointOptions,
    geoid: Annotated[
        Path | None,
        Raster(_GEOID, Text("A model to improve, if any.", "Un modelo a mejorar, si lo hay.")),
    ] = None,
    method: Annotated[
        GeoidSurface,
        Choice(
            Text("Surface", "Superficie"),
            Text(
                "A plane with a smooth signal, or a polynomial alone.",
                "Un plano con una señal suave, o solo un polinomio.",
            ),
        ),
    ] = GEOID_SURFACE,
    ellipsoidal_height: EllipsoidalHeight = None,
    height: HeightColumn = None,
    spacing: GeoidSpacing = None,
    keep_outliers: KeepOutliers = False,
) -> None:
    from geogis.reports.geodesy import geoid_blocks

    fit = geogis.fit_geoid(
        points.read(stations),
        method=method,
        geoid=geoid,
        ellipsoidal_height=ellipsoidal_height,
        height=height,
        spacing=spacing,
        keep_outliers=keep_outliers,
    )
    if fit.accuracy >= 0:
        note(
            tr(
                f"A point left out of the fit is missed by {fit.accuracy:.3f} m (rms).",
                f"Un punto omitido del ajuste se predice con {fit.accuracy:.3f} m (rms).",
            )
        )
    title = tr("Local geoid", "Geoide local")
    job.raster(fit.geoid, out / "geoid.tif", title)
    write_stations(job, fit.stations, out, "left_out")
    job.report(out / "report.html", title, geoid_blocks(fit), stations.name)
