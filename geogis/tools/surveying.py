"""A surveyor's daily arithmetic: zones, distances, and local coordinates."""

from pathlib import Path
from typing import Annotated

import geogis
from geogis.core.language import Text
from geogis.tools._coordinates import EllipsoidalHeight
from geogis.tools._declare import tool
from geogis.tools._inputs import LayerOut, PointOptions, StationsIn, TableOptions
from geogis.tools._job import Job
from geogis.tools._parameters import Choice, Column, Crs, Integer, Layer, Number, Numbers, String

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
        str,
        Choice(
            Text("System of zones", "Sistema de fajas"),
            Text(
                "Argentina's seven, or zones of 3° or 6° counted from Greenwich.",
                "Las siete argentinas, o fajas de 3° o 6° contadas desde Greenwich.",
            ),
            choices=("argentina", "3-degree", "6-degree"),
        ),
    ] = "argentina",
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
        str,
        Choice(
            Text("Kind of distance", "Tipo de distancia"),
            Text(
                "On the ellipsoid, or horizontal at the point's height.",
                "Sobre el elipsoide, u horizontal a la altura del punto.",
            ),
            choices=("ellipsoid", "ground"),
        ),
    ] = "ellipsoid",
    height: EllipsoidalHeight = None,
) -> None:
    ends = geogis.find_destinations(
        points.read(stations),
        azimuth=azimuth,
        distance=distance,
        distance_type=distance_type,
        height=height,
        angles=points.angles,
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
