"""Fit a change of datum to common points."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geogis
from geogis.core.language import Text, tr
from geogis.core.messages import note
from geogis.tools._coordinates import (
    SHIFT_FILES,
    EllipsoidalHeight,
    HeightType,
    KeepOutliers,
    announce,
    write_shift,
)
from geogis.tools._declare import tool
from geogis.tools._inputs import MixedZones, PackedAngles, TableOptions, folder_of
from geogis.tools._job import Job
from geogis.tools._parameters import Choice, Column, Crs, Flag, Layer, String, Strings

if TYPE_CHECKING:
    import geopandas as gpd

    from geogis.geodesy.datum_fit import DatumFit
    from geogis.geodesy.shifts import DatumShift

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

    def read(self, path: Path, side: str) -> "gpd.GeoDataFrame":
        from geogis.core.errors import CrsError
        from geogis.io.coordinates import bare_columns
        from geogis.io.points import load_table, read_stations

        given = vars(self)
        own = {n: given.get(f"{side}_{n}") or given[n] for n in ("station", "x", "y", "z", "layer")}
        table = load_table(
            path,
            own["station"],
            layer=own.pop("layer"),
            encoding=self.encoding,
            decimal=self.decimal,
        )
        third = bare_columns(table)[1][2:]
        try:
            points = read_stations(
                table,
                given[f"{side}_crs"],
                angles=self.angles,
                mixed_zones=self.mixed_zones,
                anywhere=True,
                **own,
            )
        except CrsError as error:
            raise CrsError(str(error).replace("--crs", f"--{side}-crs")) from None
        # With no header, the number after the two coordinates is the height.
        return points.rename(columns=dict.fromkeys(third if own["x"] is None else [], "h"))


@dataclass(frozen=True, kw_only=True)
class _Fitting:
    model: Annotated[
        str,
        Choice(
            Text("Model", "Modelo"),
            Text(
                "Three shifts, seven parameters about the geocentre or the centroid, or a plane "
                "model.",
                "Tres traslaciones, siete parámetros en torno al geocentro o al centroide, o un "
                "modelo plano.",
            ),
            choices=("translation", "bursa-wolf", "molodensky-badekas", "similarity", "affine"),
        ),
    ] = "bursa-wolf"
    convention: Annotated[
        str,
        Choice(
            Text("Rotation convention", "Convención de rotación"),
            Text(
                "The two differ in the rotations' sign.", "Difieren en el signo de las rotaciones."
            ),
            choices=("position-vector", "coordinate-frame"),
        ),
    ] = "position-vector"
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
    from geogis.reports.datum_report import datum_blocks

    layers = reading.read(source, "source"), reading.read(target, "target")
    fit = geogis.fit_datum(*layers, **vars(fitting))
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
    from geogis.geodesy.shift_export import DISTORTION_FILE, whole_shift
    from geogis.io.ntv2 import write_ntv2

    assert shift.source is not None
    assert shift.target is not None
    assert shift.distortion is not None
    write_ntv2(*shift.distortion, shift.target, shift.target, job.file(out / DISTORTION_FILE))
    if shift.source.ellipsoid is not None:
        write_ntv2(*whole_shift(shift), shift.source, shift.target, job.file(out / "shift.gsb"))
