"""Fitted and classical datums: shifts, origins, deflections and the Earth's figure."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note, renamed
from geogis.geodesy.options import (
    CONVENTION,
    CRITERION,
    DATUM_MODEL,
    Convention,
    Criterion,
    DatumModel,
)
from geogis.tools.framework.declare import (
    Choice,
    Column,
    Crs,
    Flag,
    Layer,
    Number,
    Output,
    String,
    Strings,
    tool,
)
from geogis.tools.framework.run import Job
from geogis.tools.options.coordinates import (
    SHIFT_FILES,
    EllipsoidalHeight,
    GeoidSpacing,
    HeightType,
    KeepOutliers,
    OperationChoice,
    RoleColumns,
    TargetCrs,
    announce,
    by_role,
    with_arrows,
    write_shift,
    write_stations,
)
from geogis.tools.options.files import (
    HeightColumn,
    LayerOut,
    MixedZones,
    PackedAngles,
    PointOptions,
    StationsIn,
    TableOptions,
    folder_of,
)
from geogis.tools.options.maps import KeepSuspects
from geogis.tools.options.reduction import GravityColumn, GravityUnitChoice, HeightUnit

if TYPE_CHECKING:
    import geopandas as gpd

    from geogis.geodesy.datum.fit import DatumFit
    from geogis.spatial.datum_shift import DatumShift


_FILES = (
    *SHIFT_FILES,
    "residuals.csv",
    "residuals.gpkg",
    "report.html",
    "distortion.gsb",
    "shift.gsb",
)
_CRS_HELP = Text("Needed unless the file states it.", "Necesario si el archivo no lo declara.")
_BOTH = Text(
    "The column, if its name is not a usual one. It serves for both files.",
    "La columna, si su nombre no es uno habitual. Vale para ambos archivos.",
)
_OTHERWISE = Text("Where the target names it otherwise.", "Si en el destino se llama distinto.")


def _in_both(english: str, spanish: str) -> Column:
    return Column(Text(english, spanish), _BOTH, advanced=True)


def _in_target(english: str, spanish: str) -> Column:
    label = Text(f"{english} in the target", f"{spanish} en el destino")
    return Column(label, _OTHERWISE, of="target", advanced=True)


@dataclass(frozen=True, kw_only=True)
class _Reading(TableOptions):
    source_crs: Annotated[str | None, Crs(Text("Source CRS", "SRC de origen"), _CRS_HELP)] = None
    target_crs: Annotated[str | None, Crs(Text("Target CRS", "SRC de destino"), _CRS_HELP)] = None
    station: Annotated[str | None, _in_both("Station name", "Nombre de estación")] = None
    x: Annotated[str | None, _in_both("Easting or longitude", "Este o longitud")] = None
    y: Annotated[str | None, _in_both("Northing or latitude", "Norte o latitud")] = None
    z: Annotated[str | None, _in_both("Geocentric Z", "Z geocéntrica")] = None
    target_station: Annotated[str | None, _in_target("Station name", "Nombre de estación")] = None
    target_x: Annotated[str | None, _in_target("Easting or longitude", "Este o longitud")] = None
    target_y: Annotated[str | None, _in_target("Northing or latitude", "Norte o latitud")] = None
    target_z: Annotated[str | None, _in_target("Geocentric Z", "Z geocéntrica")] = None
    target_layer: Annotated[
        str | None,
        String(
            Text("Layer or sheet of the target", "Capa u hoja del destino"),
            _OTHERWISE,
            advanced=True,
        ),
    ] = None
    angles: PackedAngles = None
    mixed_zones: MixedZones = False

    def read(self, source: Path, target: Path) -> "list[gpd.GeoDataFrame]":
        shared = PointOptions(
            station=self.station,
            x=self.x,
            y=self.y,
            z=self.z,
            layer=self.layer,
            encoding=self.encoding,
            decimal=self.decimal,
            angles=self.angles,
            mixed_zones=self.mixed_zones,
        )
        own = replace(
            shared,
            crs=self.target_crs,
            station=self.target_station or self.station,
            x=self.target_x or self.x,
            y=self.target_y or self.y,
            z=self.target_z or self.z,
            layer=self.target_layer or self.layer,
        )
        with renamed(crs="source_crs"):
            first = _common_points(source, replace(shared, crs=self.source_crs))
        names = {"station": self.target_station, "x": self.target_x, "y": self.target_y}
        names |= {"z": self.target_z, "layer": self.target_layer, "crs": "always"}
        with renamed(**{name: f"target_{name}" for name, given in names.items() if given}):
            return [first, _common_points(target, own)]


def _common_points(path: Path, reading: PointOptions) -> "gpd.GeoDataFrame":
    from geogis.io.station_coordinates import bare_columns

    table = reading.table(path, reading.station)
    # With no header, the number after the two coordinates is the height.
    third = bare_columns(table)[1][2:] if reading.x is None else []
    return reading.points(table, anywhere=True).rename(columns=dict.fromkeys(third, "h"))


@dataclass(frozen=True, kw_only=True)
class _Fitting:
    model: Annotated[
        DatumModel,
        Choice(
            Text("Model", "Modelo"),
            Text(
                "Three shifts, seven parameters about the geocentre or the centroid, or a plane "
                "model.",
                "Tres traslaciones, siete parámetros en torno al geocentro o al centroide, o un "
                "modelo plano.",
            ),
        ),
    ] = DATUM_MODEL
    convention: Annotated[
        Convention,
        Choice(
            Text("Rotation convention", "Convención de rotación"),
            Text(
                "The two differ in the rotations' sign.", "Difieren en el signo de las rotaciones."
            ),
        ),
    ] = CONVENTION
    distortion: Annotated[
        bool,
        Flag(
            Text("Distortion grid", "Grilla de distorsión"),
            Text(
                "Add a correction grid for what the parameters leave over.",
                "Agregar una grilla de corrección para lo que los parámetros no explican.",
            ),
        ),
    ] = False
    height: EllipsoidalHeight = None
    target_height: Annotated[str | None, _in_target("Ellipsoidal height", "Altura elipsoidal")] = (
        None
    )
    height_type: HeightType = None
    sd: Annotated[str | None, _in_both("Standard error (m)", "Error estándar (m)")] = None
    height_sd: Annotated[
        str | None, _in_both("Error of the height (m)", "Error de la altura (m)")
    ] = None
    weight: Annotated[str | None, _in_both("Relative weight", "Peso relativo")] = None
    exclude: Annotated[
        tuple[str, ...],
        Strings(
            Text("Check points", "Puntos de control"),
            Text("A station to leave out of the fit.", "Una estación a excluir del ajuste."),
            advanced=True,
        ),
    ] = ()
    keep_outliers: KeepOutliers = False


@tool(
    "fit-datum",
    "coordinates",
    Text("Fit a datum transformation", "Ajustar una transformación de datum"),
    Text(
        "Estimate the change between two datums from common points, matched on their names, with "
        "errors, outliers and the accuracy at points left out.",
        "Estima el cambio entre dos datums con puntos comunes, emparejados por su nombre, con "
        "errores, puntos discordantes y la exactitud en puntos omitidos.",
    ),
    example="geodesy/inchauspe.csv geodesy/posgar.csv --source-crs EPSG:22193 "
    "--target-crs EPSG:5340 --out datum",
)
def fit_datum(
    job: Job,
    source: Annotated[
        Path,
        Layer(
            Text("Source points", "Puntos de origen"),
            Text("The common points on the old datum.", "Los puntos comunes en el datum anterior."),
        ),
    ],
    target: Annotated[
        Path,
        Layer(
            Text("Target points", "Puntos de destino"),
            Text("The same points on the new datum.", "Los mismos puntos en el datum nuevo."),
        ),
    ],
    *,
    out: Annotated[Path, folder_of(*_FILES)],
    reading: _Reading,
    fitting: _Fitting,
) -> None:
    from geogis.reports.geodesy import datum_blocks

    old, new = reading.read(source, target)
    fit = geogis.fit_datum(
        old,
        new,
        model=fitting.model,
        convention=fitting.convention,
        distortion=fitting.distortion,
        height=fitting.height,
        target_height=fitting.target_height,
        height_type=fitting.height_type,
        sd=fitting.sd,
        height_sd=fitting.height_sd,
        weight=fitting.weight,
        exclude=fitting.exclude,
        keep_outliers=fitting.keep_outliers,
    )
    _announce(fit)
    errors = {name: None if math.isnan(sd) else sd for name, sd in fit.parameters["sd"].items()}
    sigma = None if math.isnan(fit.sigma) else fit.sigma
    write_shift(job, fit.shift, out, fit.pipeline, standard_errors=errors, sigma=sigma)
    if fit.shift.distortion is not None:
        _write_grids(job, fit.shift, out)
    title = tr("Residuals", "Residuos")
    job.layer(fit.residuals, out / "residuals.csv", f"{title} (CSV)", visible=False)
    job.layer(fit.residuals, out / "residuals.gpkg", title, style="arrows")
    heading = tr("Datum transformation", "Transformación de datum")
    job.report(out / "report.html", heading, datum_blocks(fit), f"{source.name} → {target.name}")


def _announce(fit: "DatumFit") -> None:
    announce(fit.parameters)
    if (accuracy := fit.shift.accuracy) is not None:
        note(
            tr(
                f"A point left out of the fit is missed by {accuracy:g} m (horizontal rms).",
                f"Un punto omitido del ajuste se predice con {accuracy:g} m (rms horizontal).",
            )
        )


def _write_grids(job: Job, shift: "DatumShift", out: Path) -> None:
    from geogis.geodesy.datum.export import DISTORTION_FILE, whole_shift
    from geogis.io.rasters.ntv2 import write_ntv2

    assert shift.source is not None
    assert shift.target is not None
    assert shift.distortion is not None
    write_ntv2(*shift.distortion, shift.target, shift.target, job.file(out / DISTORTION_FILE))
    if shift.source.ellipsoid is not None:
        write_ntv2(*whole_shift(shift), shift.source, shift.target, job.file(out / "shift.gsb"))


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

    def degrees(self) -> tuple[float, float]:
        return geogis.parse_angle(self.longitude, sides="EWOL"), geogis.parse_angle(
            self.latitude, sides="NS"
        )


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
    longitude, latitude = origin.degrees()
    shift = geogis.shift_from_origin(
        origin.crs,
        origin.to,
        longitude=longitude,
        latitude=latitude,
        height=origin.height,
        target_xi=origin.target_xi,
        target_eta=origin.target_eta,
        target_geoid_height=origin.target_geoid_height,
        xi=xi,
        eta=eta,
        geoid_height=geoid_height,
    )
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
    longitude, latitude = origin.degrees()
    found = geogis.origin_from_shift(
        origin.crs,
        origin.to,
        longitude=longitude,
        latitude=latitude,
        height=origin.height,
        target_xi=origin.target_xi,
        target_eta=origin.target_eta,
        target_geoid_height=origin.target_geoid_height,
        operation=operation,
    )
    note("ξ = {xi:.3f}″; η = {eta:.3f}″; N = {geoid_height:.3f} m".format(**found.iloc[0]))
    job.choose(**found.attrs["operation"])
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
        points.read(stations), column=by_role(column), angles=points.packing()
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
    from geogis.reports.geodesy import levelling_blocks

    found = geogis.level_astronomically(
        points.read(stations),
        origin=origin,
        geoid_height=geoid_height,
        deflection_sd=deflection_sd,
        spacing=spacing,
        column=by_role(column),
        angles=points.packing(),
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
        Criterion,
        Choice(
            Text("Criterion", "Criterio"),
            Text("Least Σ(ξ² + η²), or least ΣN².", "Mínima Σ(ξ² + η²), o mínima ΣN²."),
        ),
    ] = CRITERION,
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
    from geogis.reports.geodesy import best_datum_blocks

    best = geogis.fit_best_datum(
        points.read(stations),
        criterion=criterion,
        fit_ellipsoid=fit_ellipsoid,
        column=by_role(column),
        angles=points.packing(),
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
    gravity_unit: GravityUnitChoice = None,
    keep_suspects: KeepSuspects = False,
) -> None:
    found = geogis.fit_flattening(
        points.read(stations),
        gravity=gravity,
        height=height,
        height_unit=height_unit,
        gravity_unit=gravity_unit,
        keep_suspects=keep_suspects,
    )
    announce(found)
    job.layer(found.rename_axis("quantity").reset_index(), out)
