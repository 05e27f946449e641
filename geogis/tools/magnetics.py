"""The Earth's field, remanence, reduction to the pole and plate rotations."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.mapping.options import MAX_GAIN, PADDING
from geogis.models.options import POLARITY, PathName, Polarity
from geogis.tools.framework.declare import (
    Choice,
    Column,
    Flag,
    Layer,
    Number,
    Numbers,
    Strings,
    tool,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.files import (
    HeightColumn,
    LayerOut,
    PointOptions,
    RasterIn,
    RasterOptions,
    RasterOut,
    StationsIn,
    TableOptions,
)
from geogis.tools.options.maps import Padding
from geogis.tools.options.models import (
    Date,
    FieldDeclination,
    FieldInclination,
    FieldIntensity,
    RemanentDeclination,
    RemanentInclination,
    declination_of,
    inclination_of,
    read_rows,
)

if TYPE_CHECKING:
    import geopandas as gpd

    from geogis.models.plate_rotation import EulerRotation


@tool(
    "reduce-to-pole",
    "interpretation",
    Text("Reduction to the pole", "Reducción al polo"),
    Text(
        "The total-field anomaly as it would be with a vertical field and magnetisation, so that "
        "it lies over its source.",
        "La anomalía de campo total como sería con campo y magnetización verticales, de modo que "
        "quede sobre su fuente.",
    ),
    example="interpretation/magnetic.tif --inclination -40 --declination 2 --out pole.tif",
)
def reduce_to_pole(
    job: Job,
    raster: RasterIn,
    *,
    out: RasterOut,
    inclination: FieldInclination = None,
    declination: FieldDeclination = None,
    date: Date = None,
    remanent_inclination: RemanentInclination = None,
    remanent_declination: RemanentDeclination = None,
    koenigsberger: Annotated[
        float | None,
        Number(
            Text("Koenigsberger ratio", "Razón de Koenigsberger"),
            Text(
                "Remanent over induced. Without it, the remanent direction is the total one.",
                "Remanente sobre inducida. Sin ella, la dirección remanente es la total.",
            ),
            sign="not negative",
        ),
    ] = None,
    max_gain: Annotated[
        float,
        Number(
            Text("Greatest gain", "Ganancia máxima"),
            Text(
                "It keeps the filter stable near the magnetic equator.",
                "Mantiene estable el filtro cerca del ecuador magnético.",
            ),
            sign="positive",
            advanced=True,
        ),
    ] = MAX_GAIN,
    padding: Padding = PADDING,
    reading: RasterOptions,
) -> None:

    from geogis.models.geomagnetism import main_field

    grid = reading.read(raster)
    field = main_field({"inclination": inclination, "declination": declination}, date, grid)
    result = geogis.reduce_to_pole(
        grid,
        inclination=field["inclination"],
        declination=field["declination"],
        remanent_inclination=remanent_inclination,
        remanent_declination=remanent_declination,
        koenigsberger=koenigsberger,
        max_gain=max_gain,
        padding=padding,
    )
    job.raster(result, out)


@tool(
    "geomagnetic-field",
    "interpretation",
    Text("Geomagnetic field (IGRF)", "Campo geomagnético (IGRF)"),
    Text(
        "The declination, inclination and intensity of the Earth's field at each site, today or "
        "on a date.",
        "La declinación, la inclinación y la intensidad del campo terrestre en cada sitio, hoy o "
        "en una fecha.",
    ),
    example="interpretation/sites.csv --crs EPSG:4326 --date 2020-01-01 --out field.csv",
)
def geomagnetic_field(
    job: Job,
    sites: StationsIn,
    *,
    out: LayerOut,
    date: Date = None,
    height: HeightColumn = None,
    points: PointOptions,
) -> None:
    found = geogis.geomagnetic_field(points.read(sites), date, height=height)
    job.choose(date=found.attrs["date"])
    job.layer(found, out, style="stations", field="field_inclination")


@dataclass(frozen=True, kw_only=True)
class _Pole:
    age: Annotated[
        float | None,
        Number(
            Text("Age", "Edad"),
            Text(
                "Of the magnetisation, at all sites.", "De la magnetización, en todos los sitios."
            ),
            unit="Ma",
            sign="not negative",
        ),
    ] = None
    age_column: Annotated[
        str | None,
        Column(
            Text("Or each site's age", "O la edad de cada sitio"),
            Text("A column, in millions of years.", "Una columna, en millones de años."),
            likely=("age",),
        ),
    ] = None
    pole_latitude: Annotated[
        float | None,
        Number(
            Text("Latitude of the pole", "Latitud del polo"),
            Text("One north pole, instead of a path.", "Un polo norte, en lugar de una curva."),
            unit="°",
        ),
    ] = None
    pole_longitude: Annotated[
        float | None,
        Number(
            Text("Longitude of the pole", "Longitud del polo"),
            Text("Positive eastward.", "Positiva hacia el este."),
            unit="°",
        ),
    ] = None
    a95: Annotated[
        float | None,
        Number(
            Text("A95 of the pole", "A95 del polo"),
            Text("The radius of its 95% circle.", "El radio de su círculo del 95 %."),
            unit="°",
            sign="not negative",
            advanced=True,
        ),
    ] = None
    polarity: Annotated[
        Polarity,
        Choice(
            Text("Polarity", "Polaridad"),
            Text(
                "'reversed' is the opposite vector.", "'reversed' (inversa) es el vector opuesto."
            ),
        ),
    ] = POLARITY


@tool(
    "expected-remanence",
    "interpretation",
    Text("Expected direction of remanence", "Dirección esperada de la remanencia"),
    Text(
        "The declination and inclination at each site, from a palaeomagnetic pole or from an age "
        "on a polar wander path.",
        "La declinación y la inclinación en cada sitio, a partir de un polo paleomagnético o de "
        "una edad sobre una curva de desplazamiento polar.",
    ),
    example="interpretation/sites.csv --crs EPSG:4326 --path north-america --polarity reversed "
    "--out remanence.csv",
)
def expected_remanence(
    job: Job,
    sites: StationsIn,
    *,
    out: LayerOut,
    path: Annotated[
        PathName | None,
        Choice(
            Text("Polar wander path", "Curva de desplazamiento polar"),
            Text("Irving's (1979), to 300 Ma.", "La de Irving (1979), hasta 300 Ma."),
        ),
    ] = None,
    path_table: Annotated[
        Path | None,
        Layer(
            Text("Or your own path", "O una curva propia"),
            Text(
                "A table of north poles: age, latitude, longitude and perhaps a95.",
                "Una tabla de polos norte: edad, latitud, longitud y quizá a95.",
            ),
            geometry="table",
        ),
    ] = None,
    pole: _Pole,
    points: PointOptions,
) -> None:
    if path is not None and path_table is not None:
        raise InputError(
            tr("Give --path or --path-table, not both.", "Indique --path o --path-table, no ambas.")
        )
    own = None if path_table is None else geogis.read_table(path_table, decimal=points.decimal)
    found = geogis.expected_remanence(
        points.read(sites),
        path=path or own,
        age=pole.age,
        age_column=pole.age_column,
        pole_latitude=pole.pole_latitude,
        pole_longitude=pole.pole_longitude,
        a95=pole.a95,
        polarity=pole.polarity,
    )
    job.layer(found, out, style="stations", field="remanent_inclination")


def _deviation_of(label: Text, unit: str) -> Number:
    text = Text("Its standard deviation.", "Su desviación estándar.")
    return Number(label, text, unit=unit, sign="not negative", advanced=True)


@dataclass(frozen=True, kw_only=True)
class _Knowns:
    field_declination: FieldDeclination = None
    field_inclination: FieldInclination = None
    field_intensity: FieldIntensity = None
    remanent_declination: RemanentDeclination = None
    remanent_inclination: RemanentInclination = None
    remanent_intensity: Annotated[
        float | None,
        Number(
            Text("Remanent intensity", "Intensidad remanente"),
            Text("Measured on samples, or assumed.", "Medida en muestras, o supuesta."),
            unit="A/m",
            sign="positive",
        ),
    ] = None
    total_declination: Annotated[
        float | None, declination_of(Text("Total declination", "Declinación total"))
    ] = None
    total_inclination: Annotated[
        float | None, inclination_of(Text("Total inclination", "Inclinación total"))
    ] = None
    remanent_intensity_sd: Annotated[
        float | None, _deviation_of(Text("± remanent intensity", "± intensidad remanente"), "A/m")
    ] = None
    field_intensity_sd: Annotated[
        float | None,
        _deviation_of(Text("± intensity of the field", "± intensidad del campo"), "nT"),
    ] = None
    total_declination_sd: Annotated[
        float | None, _deviation_of(Text("± total declination", "± declinación total"), "°")
    ] = None
    total_inclination_sd: Annotated[
        float | None, _deviation_of(Text("± total inclination", "± inclinación total"), "°")
    ] = None


@tool(
    "split-magnetisation",
    "interpretation",
    Text("Induced and remanent magnetisation", "Magnetización inducida y remanente"),
    Text(
        "From the directions of the field, the remanence and the total magnetisation, and the "
        "remanent intensity: the induced and total intensities, Q and the susceptibility, with "
        "errors. What is not given as an option is read from the column of that name.",
        "A partir de las direcciones del campo, la remanencia y la magnetización total, y de la "
        "intensidad remanente: las intensidades inducida y total, Q y la susceptibilidad, con sus "
        "errores. Lo que no se indica como opción se lee de la columna de ese nombre.",
    ),
    example="interpretation/sites.csv --field-declination 6 --field-inclination 46 "
    "--field-intensity 41000 --remanent-declination 159 --remanent-inclination -46 --out parts.csv",
)
def split_magnetisation(
    job: Job,
    bodies: Annotated[
        Path,
        Layer(
            Text("Bodies", "Cuerpos"),
            Text("A table with one row per body.", "Una tabla con una fila por cuerpo."),
            geometry="table",
        ),
    ],
    *,
    out: LayerOut,
    knowns: _Knowns,
    reading: TableOptions,
) -> None:
    job.layer(
        geogis.split_magnetisation(
            read_rows(bodies, reading),
            field_declination=knowns.field_declination,
            field_inclination=knowns.field_inclination,
            field_intensity=knowns.field_intensity,
            remanent_declination=knowns.remanent_declination,
            remanent_inclination=knowns.remanent_inclination,
            remanent_intensity=knowns.remanent_intensity,
            total_declination=knowns.total_declination,
            total_inclination=knowns.total_inclination,
            remanent_intensity_sd=knowns.remanent_intensity_sd,
            field_intensity_sd=knowns.field_intensity_sd,
            total_declination_sd=knowns.total_declination_sd,
            total_inclination_sd=knowns.total_inclination_sd,
        ),
        out,
    )


_THEN = Strings(
    Text("Then", "Luego"),
    Text(
        "A further rotation, as latitude,longitude,angle. It may be repeated.",
        "Otra rotación a continuación, como latitud,longitud,ángulo. Puede repetirse.",
    ),
)


@tool(
    "rotate",
    "interpretation",
    Text("Plate rotation", "Rotación de placas"),
    Text(
        "Turn points, lines or polygons about an Euler pole. The result is in degrees.",
        "Gira puntos, líneas o polígonos en torno a un polo de Euler. El resultado va en grados.",
    ),
    example="interpretation/block.gpkg --pole-latitude 44.1 --pole-longitude -30.3 --angle 56.1 "
    "--out rotated.gpkg",
)
def rotate(
    job: Job,
    source: Annotated[
        Path,
        Layer(
            Text("Layer", "Capa"),
            Text("Points, lines or polygons.", "Puntos, líneas o polígonos."),
            geometry="any",
        ),
    ],
    *,
    pole_latitude: Annotated[
        float,
        Number(
            Text("Latitude of the pole", "Latitud del polo"),
            Text("Positive northward.", "Positiva hacia el norte."),
            unit="°",
        ),
    ],
    pole_longitude: Annotated[
        float,
        Number(
            Text("Longitude of the pole", "Longitud del polo"),
            Text("Positive eastward.", "Positiva hacia el este."),
            unit="°",
        ),
    ],
    angle: Annotated[
        float,
        Number(
            Text("Angle", "Ángulo"),
            Text(
                "Anticlockwise, seen from above the pole.",
                "En sentido antihorario, visto desde arriba del polo.",
            ),
            unit="°",
        ),
    ],
    out: LayerOut,
    then: Annotated[tuple[str, ...], _THEN] = (),
    inverse: Annotated[
        bool,
        Flag(
            Text("Inverse", "Inversa"),
            Text("Undo the whole rotation instead.", "Deshacer la rotación completa."),
        ),
    ] = False,
    points: PointOptions,
) -> None:
    turn = geogis.EulerRotation(
        pole_latitude=pole_latitude, pole_longitude=pole_longitude, angle=angle
    )
    for text in then:
        turn = turn.then(_parsed(text))
    turn = turn.inverse() if inverse else turn
    if then or inverse:
        told = " ".join(
            f"--{name.replace('_', '-')} {value:.6f}" for name, value in asdict(turn).items()
        )
        note(tr(f"The whole rotation is {told}.", f"La rotación completa es {told}."))
        job.choose(whole_rotation=list(asdict(turn).values()))
    job.layer(geogis.rotate_layer(_read(source, points), turn), out)


def _parsed(text: str) -> "EulerRotation":
    parts = Numbers(_THEN.label, _THEN.help).convert("then", text)
    if len(parts) != 3:
        raise InputError(
            tr(
                f"--then needs latitude,longitude,angle, like 44.1,-30.3,56.1, not '{text}'.",
                f"--then necesita latitud,longitud,ángulo, como 44.1,-30.3,56.1, no '{text}'.",
            )
        )
    return geogis.EulerRotation(pole_latitude=parts[0], pole_longitude=parts[1], angle=parts[2])


def _read(path: Path, points: PointOptions) -> "gpd.GeoDataFrame":
    from geogis.io.stations import shapes_of

    shapes = None if points.x or points.y else shapes_of(points.table(path), points.crs)
    if shapes is None:
        return points.read(path)
    points.not_points()
    return shapes
