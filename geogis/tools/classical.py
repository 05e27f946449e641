"""Classical datums: origins, deflections, the astro-geodetic geoid and the Earth's figure."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._coordinates import (
    SHIFT_FILES,
    GeoidSpacing,
    OperationChoice,
    RoleColumns,
    TargetCrs,
    announce,
    by_role,
    with_arrows,
    write_shift,
    write_stations,
)
from geogis.tools._declare import tool
from geogis.tools._inputs import HeightColumn, LayerOut, PointOptions, StationsIn, folder_of
from geogis.tools._job import Job
from geogis.tools._parameters import Choice, Crs, Flag, Number, Output, String
from geogis.tools._reduction import GravityColumn, HeightUnit

_ANGLE = Text(
    "Of the origin, on the classical datum: -62.17 or 62 10 12 W.",
    "Del origen, en el datum clásico: -62.17 o 62 10 12 O.",
)
_ADOPTED = Text(
    "What the classical datum adopts at its origin.", "Lo que el datum clásico adopta en su origen."
)
_ON_TARGET = Text("At the origin, on the target datum.", "En el origen, en el datum de destino.")
_STATION_FILES = ("stations.csv", "stations.gpkg", "report.html")


@dataclass(frozen=True, kw_only=True)
class _Origin:
    crs: Annotated[
        str,
        Crs(
            Text("Classical datum", "Datum clásico"),
            Text("Any CRS on it.", "Cualquier SRC de ese datum."),
        ),
    ]
    to: TargetCrs
    longitude: Annotated[str, String(Text("Longitude", "Longitud"), _ANGLE)]
    latitude: Annotated[str, String(Text("Latitude", "Latitud"), _ANGLE)]
    height: Annotated[
        float,
        Number(
            Text("Height", "Cota"),
            Text("Of the origin, above sea level.", "Del origen, sobre el nivel del mar."),
            unit="m",
            advanced=True,
        ),
    ] = 0.0
    target_xi: Annotated[
        float, Number(Text("ξ on the target", "ξ en el destino"), _ON_TARGET, unit="″")
    ] = 0.0
    target_eta: Annotated[
        float, Number(Text("η on the target", "η en el destino"), _ON_TARGET, unit="″")
    ] = 0.0
    target_geoid_height: Annotated[
        float,
        Number(
            Text("Geoid height on the target", "Ondulación en el destino"), _ON_TARGET, unit="m"
        ),
    ] = 0.0

    @property
    def arguments(self) -> dict[str, Any]:
        longitude = geogis.parse_angle(self.longitude, sides="EWOL")
        return vars(self) | {
            "longitude": longitude,
            "latitude": geogis.parse_angle(self.latitude, sides="NS"),
        }


@tool(
    "datum-shifts",
    "coordinates",
    Text("Shifts from a datum's origin", "Traslaciones desde el origen de un datum"),
    Text(
        "The three geocentric shifts of a classical datum, from the deflection and geoid height at "
        "its origin.",
        "Las tres traslaciones geocéntricas de un datum clásico, a partir de la desviación y la "
        "ondulación en su origen.",
    ),
    example="--crs EPSG:4221 --to EPSG:4326 --longitude '62 10 W' --latitude '35 58 S' "
    "--target-xi -1.6 --target-eta 2.7 --target-geoid-height 16 --out shifts",
)
def datum_shifts(
    job: Job,
    *,
    origin: _Origin,
    out: Annotated[Path, folder_of(*SHIFT_FILES)],
    xi: Annotated[float, Number(Text("Deflection ξ", "Desviación ξ"), _ADOPTED, unit="″")] = 0.0,
    eta: Annotated[float, Number(Text("Deflection η", "Desviación η"), _ADOPTED, unit="″")] = 0.0,
    geoid_height: Annotated[
        float, Number(Text("Geoid height", "Ondulación"), _ADOPTED, unit="m")
    ] = 0.0,
) -> None:
    shift = geogis.shift_from_origin(**origin.arguments, xi=xi, eta=eta, geoid_height=geoid_height)
    note("; ".join(f"{name} = {value:.3f} m" for name, value in shift.parameters.items()))
    write_shift(job, shift, out)


@tool(
    "datum-origin",
    "coordinates",
    Text("A datum's origin from its shifts", "Origen de un datum desde sus traslaciones"),
    Text(
        "The deflection and geoid height that an operation implies at a point of a classical "
        "datum.",
        "La desviación y la ondulación que una operación implica en un punto de un datum clásico.",
    ),
    example="--crs EPSG:4221 --to EPSG:4326 --longitude '62 10 W' --latitude '35 58 S' --out "
    "origin.csv",
)
def datum_origin(
    job: Job, *, origin: _Origin, out: LayerOut, operation: OperationChoice = None
) -> None:
    found = geogis.origin_from_shift(**origin.arguments, operation=operation)
    note("ξ = {xi:.3f}″; η = {eta:.3f}″; N = {geoid_height:.3f} m".format(**found.iloc[0]))
    job.record(**found.attrs["operation"])
    job.layer(found, out)


@tool(
    "deflections",
    "coordinates",
    Text("Deflections and Laplace azimuths", "Desviaciones y acimutes de Laplace"),
    Text(
        "The deflection of the vertical from astronomic and geodetic coordinates, and geodetic "
        "azimuths from astronomic ones.",
        "La desviación de la vertical a partir de coordenadas astronómicas y geodésicas, y "
        "acimutes geodésicos a partir de los astronómicos.",
    ),
    example="geodesy/astronomic.csv --crs EPSG:4221 --out deflections.gpkg",
)
def deflections(
    job: Job, stations: StationsIn, *, out: LayerOut, points: PointOptions, column: RoleColumns = ()
) -> None:
    found = geogis.compute_deflections(
        points.read(stations), column=by_role(column), angles=points.angles
    )
    job.layer(with_arrows(found), out, style="arrows")


@tool(
    "astro-geoid",
    "coordinates",
    Text("Astro-geodetic geoid", "Geoide astrogeodésico"),
    Text(
        "Geoid heights from deflections of the vertical, by astronomical levelling adjusted as a "
        "network.",
        "Ondulaciones a partir de desviaciones de la vertical, por nivelación astronómica "
        "compensada en red.",
    ),
    example="geodesy/astronomic.csv --crs EPSG:4221 --origin L15 --out astro_geoid",
)
def astro_geoid(
    job: Job,
    stations: StationsIn,
    *,
    out: Annotated[Path, folder_of("geoid.tif", *_STATION_FILES)],
    points: PointOptions,
    origin: Annotated[
        str | None,
        String(
            Text("Origin", "Origen"),
            Text(
                "The station whose geoid height is known; the first by default.",
                "La estación de ondulación conocida; por omisión, la primera.",
            ),
        ),
    ] = None,
    geoid_height: Annotated[
        float,
        Number(
            Text("Geoid height", "Ondulación"), Text("At the origin.", "En el origen."), unit="m"
        ),
    ] = 0.0,
    deflection_sd: Annotated[
        float | None,
        Number(
            Text("Error of a deflection", "Error de una desviación"),
            Text(
                "By default the one that the loops show.",
                "Por omisión, el que muestran los cierres.",
            ),
            unit="″",
            sign="positive",
            advanced=True,
        ),
    ] = None,
    spacing: GeoidSpacing = None,
    column: RoleColumns = (),
) -> None:
    from geogis.reports.geodesy_reports import levelling_blocks

    found = geogis.level_astronomically(
        points.read(stations),
        origin=origin,
        geoid_height=geoid_height,
        deflection_sd=deflection_sd,
        spacing=spacing,
        column=by_role(column),
        angles=points.angles,
    )
    title = tr("Astro-geodetic geoid", "Geoide astrogeodésico")
    if found.geoid is None:
        note(
            tr(
                "The stations lie along a line, so no raster is made.",
                "Las estaciones están sobre una línea, así que no se genera un ráster.",
            )
        )
    else:
        job.raster(found.geoid, out / "geoid.tif", title)
    write_stations(job, found.stations, out, "geoid_height")
    job.report(out / "report.html", title, levelling_blocks(found), stations.name)


@tool(
    "best-datum",
    "coordinates",
    Text("Best-fitting datum", "Datum de mejor ajuste"),
    Text(
        "The datum, and if asked the ellipsoid, that make a region's deflections or geoid heights "
        "least.",
        "El datum, y si se pide el elipsoide, que minimizan las desviaciones o las ondulaciones de "
        "una región.",
    ),
    example="geodesy/astronomic.csv --crs EPSG:4221 --criterion geoid --out best_datum",
)
def best_datum(
    job: Job,
    stations: StationsIn,
    *,
    out: Annotated[Path, folder_of(*SHIFT_FILES, "datum.wkt", *_STATION_FILES)],
    points: PointOptions,
    criterion: Annotated[
        str,
        Choice(
            Text("Criterion", "Criterio"),
            Text("Least Σ(ξ² + η²), or least ΣN².", "Mínima Σ(ξ² + η²), o mínima ΣN²."),
            choices=("deflections", "geoid"),
        ),
    ] = "deflections",
    fit_ellipsoid: Annotated[
        bool,
        Flag(
            Text("Fit the ellipsoid", "Ajustar el elipsoide"),
            Text(
                "Estimate its semi-major axis and flattening too.",
                "Estimar también su semieje mayor y su aplanamiento.",
            ),
        ),
    ] = False,
    column: RoleColumns = (),
) -> None:
    from geogis.reports.geodesy_reports import best_datum_blocks

    best = geogis.fit_best_datum(
        points.read(stations),
        criterion=criterion,
        fit_ellipsoid=fit_ellipsoid,
        column=by_role(column),
        angles=points.angles,
    )
    assert best.shift.target is not None
    announce(best.parameters)
    write_shift(job, best.shift, out)
    job.file(out / "datum.wkt").write_text(best.shift.target.to_wkt(pretty=True), encoding="utf-8")
    write_stations(job, best.stations, out, "new_geoid_height")
    job.report(
        out / "report.html",
        tr("Best-fitting datum", "Datum de mejor ajuste"),
        best_datum_blocks(best),
        stations.name,
    )


@tool(
    "clairaut",
    "coordinates",
    Text("Flattening from gravity", "Aplanamiento a partir de la gravedad"),
    Text(
        "The Earth's flattening from gravity stations over a range of latitudes, by Clairaut's "
        "theorem.",
        "El aplanamiento terrestre con estaciones gravimétricas en un rango de latitudes, por el "
        "teorema de Clairaut.",
    ),
    example="geodesy/pendulums.csv --crs EPSG:4326 --out flattening.csv",
)
def clairaut(
    job: Job,
    stations: StationsIn,
    *,
    out: Annotated[
        Path,
        Output(
            Text("Output table", "Tabla de salida"),
            Text("The estimates, with their errors.", "Las estimaciones, con sus errores."),
            what="table",
        ),
    ],
    points: PointOptions,
    gravity: GravityColumn = None,
    height: HeightColumn = None,
    height_unit: HeightUnit = None,
) -> None:
    found = geogis.fit_flattening(
        points.read(stations), gravity=gravity, height=height, height_unit=height_unit
    )
    announce(found)
    job.layer(found.rename_axis("quantity").reset_index(), out)
