"""Plate rotations of a layer."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._declare import tool
from geogis.tools._inputs import LayerOut, PointOptions
from geogis.tools._job import Job
from geogis.tools._parameters import Flag, Layer, Number, Numbers, Strings

if TYPE_CHECKING:
    import geopandas as gpd

    from geogis.models.rotations import EulerRotation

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
            f"--{name.replace('_', '-')} {value:.6f}" for name, value in vars(turn).items()
        )
        note(tr(f"The whole rotation is {told}.", f"La rotación completa es {told}."))
        job.record(whole_rotation=list(vars(turn).values()))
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
    from geogis.io.points import shapes_of

    shapes = None if points.x or points.y else shapes_of(points.table(path), points.crs)
    return points.read(path) if shapes is None else shapes
