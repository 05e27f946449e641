"""The options of the tools that change a CRS or fit a datum."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from geogis.core.errors import InputError
from geogis.core.language import Text, tr
from geogis.core.messages import note, renamed
from geogis.tables.options import HeightKind
from geogis.tools.framework.declare import Choice, Column, Crs, Flag, Number, String, Strings
from geogis.tools.framework.run import Job

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from geogis.spatial.datum_shift import DatumShift


SHIFT_FILES = ("parameters.json", "pipeline.txt", "operation.wkt")

TargetCrs = Annotated[
    str,
    Crs(
        Text("Target CRS", "SRC de destino"),
        Text(
            "A code (EPSG:5345), a name ('POSGAR 2007, faja 3'), a PROJ string, WKT or a .prj.",
            "Un código (EPSG:5345), un nombre ('POSGAR 2007, faja 3'), cadena PROJ, WKT o .prj.",
        ),
    ),
]
OperationChoice = Annotated[
    str | None,
    String(
        Text("Operation", "Operación"),
        Text(
            "A code (EPSG:5351), a parameters.json, parameters (tx=-148 ty=136 tz=90), a PROJ "
            "pipeline, WKT2, or none. By default the most accurate that covers the data.",
            "Un código (EPSG:5351), un parameters.json, parámetros (tx=-148 ty=136 tz=90), un "
            "pipeline PROJ, WKT2 o none. Por omisión, la más exacta que cubra los datos.",
        ),
    ),
]
EllipsoidalHeight = Annotated[
    str | None,
    Column(
        Text("Ellipsoidal height", "Altura elipsoidal"),
        Text(
            "The column of ellipsoidal heights, if its name is not a usual one.",
            "La columna de alturas elipsoidales, si su nombre no es uno habitual.",
        ),
    ),
]
HeightType = Annotated[
    HeightKind | None,
    Choice(
        Text("Kind of height", "Tipo de altura"),
        Text(
            "Where neither the column's name nor the CRS says. Only ellipsoidal heights depend on "
            "the datum.",
            "Si no lo dicen el nombre de la columna ni el SRC. Solo las alturas elipsoidales "
            "dependen del datum.",
        ),
        advanced=True,
    ),
]
KeepOutliers = Annotated[
    bool,
    Flag(
        Text("Keep outliers", "Conservar los discordantes"),
        Text("Flag them, but use them.", "Marcarlos, pero usarlos."),
        advanced=True,
    ),
]
RoleColumns = Annotated[
    tuple[str, ...],
    Strings(
        Text("Other columns", "Otras columnas"),
        Text(
            "ROLE=NAME for a column whose name is not a usual one, such as xi=DRV_N.",
            "ROL=NOMBRE para una columna cuyo nombre no es uno habitual, como xi=DRV_N.",
        ),
        advanced=True,
    ),
]
GeoidSpacing = Annotated[
    float | None,
    Number(
        Text("Cell size", "Tamaño de celda"),
        Text("Of the geoid raster.", "Del ráster del geoide."),
        unit="m",
        sign="positive",
        advanced=True,
    ),
]


def write_shift(
    job: Job, shift: "DatumShift", out: Path, pipeline: str | None = None, **more: Any
) -> None:
    """The files of :data:`SHIFT_FILES`. The pipeline joins the shift's own CRSs unless given."""
    from geogis._version import __version__
    from geogis.geodesy.datum.export import shift_pipeline, shift_wkt
    from geogis.spatial.given_operation import shift_record

    assert shift.source is not None
    assert shift.target is not None
    pipeline = pipeline or shift_pipeline(shift, shift.source, shift.target)
    wkt, record = shift_wkt(shift), shift_record(shift)
    # The grid's many numbers go last, out of a reader's way.
    grid = {"distortion": record.pop("distortion")} if shift.distortion else {}
    record |= more | {"pipeline": pipeline, "geogis_version": __version__, "made_by": job.metadata}
    text = json.dumps(record | grid, ensure_ascii=False, indent=1, default=str)
    titles = tr("Parameters", "Parámetros"), "PROJ", "WKT2"
    for name, title, content in zip(SHIFT_FILES, titles, (text, pipeline, wkt), strict=True):
        job.file(out / name, title).write_text(content + "\n", encoding="utf-8")


def by_role(words: tuple[str, ...]) -> dict[str, str]:
    """The ``ROLE=NAME`` of each ``--column``."""
    if bad := [word for word in words if "=" not in word]:
        raise InputError(
            tr(
                f"--column takes ROLE=NAME, not '{bad[0]}'.",
                f"--column espera ROL=NOMBRE, no '{bad[0]}'.",
            )
        )
    return {role.strip(): name.strip() for role, name in (word.split("=", 1) for word in words)}


def write_stations(job: Job, stations: "pd.DataFrame", out: Path, field: str | None = None) -> None:
    """As CSV and GeoPackage, coloured by ``field`` or else with arrows of ξ and η."""
    title = tr("Stations", "Estaciones")
    job.layer(stations, out / "stations.csv", title, visible=False)
    if field is None:
        job.layer(with_arrows(stations), out / "stations.gpkg", title, style="arrows")
    elif hasattr(stations, "crs"):
        job.layer(stations, out / "stations.gpkg", title, style="stations", field=field)


def with_arrows(stations: "gpd.GeoDataFrame", prefix: str = "") -> "gpd.GeoDataFrame":
    """The deflections under the names that the style "arrows" draws."""
    from geogis.tables.columns import with_columns

    return with_columns(
        stations, {"east": stations[f"{prefix}eta"], "north": stations[f"{prefix}xi"]}
    )


def announce(parameters: "pd.DataFrame") -> None:
    """Say each estimate, with its error where it has one."""
    words = [
        f"{row.Index} = {row.value:.9g}"
        + (f" ± {float(f'{row.sd:.2g}'):g}" if row.sd >= 0 else "")
        + f" {row.unit}"
        for row in parameters.itertuples()
    ]
    note("; ".join(word.strip() for word in words))


@dataclass(frozen=True, kw_only=True)
class TargetOptions:
    to: Annotated[
        str | None,
        Crs(
            Text("CRS of the output", "SRC de la salida"),
            Text(
                "A projection in metres; --bounds are then in it. By default the stations' own, "
                "or a local one.",
                "Una proyección en metros; --bounds va entonces en ella. Por omisión, la de las "
                "estaciones o una local.",
            ),
            advanced=True,
        ),
    ] = None
    to_operation: Annotated[
        str | None,
        String(
            Text("Operation to that CRS", "Operación hacia ese SRC"),
            Text("As --operation of 'transform'.", "Como --operation de 'transform'."),
            advanced=True,
        ),
    ] = None

    def apply(self, job: Job, stations: "gpd.GeoDataFrame") -> "gpd.GeoDataFrame":
        from geogis.spatial.transform import onto_map

        if self.to is None and self.to_operation is None:
            return stations
        with renamed(operation="to_operation"):
            moved = onto_map(stations, self.to, self.to_operation)
        job.choose(to_operation=moved.attrs["operation"]["operation"])
        return moved
