"""The reports of fitted datums, geoids and field astronomy."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.arrays import rms
from geogis.core.language import Text, tr
from geogis.geodesy.astronomy.deflections import AstroGeoid
from geogis.geodesy.astronomy.observations import AstronomicFix
from geogis.geodesy.datum.classical import BestDatum
from geogis.geodesy.datum.fit import DatumFit
from geogis.geodesy.geoid_fit import GeoidFit
from geogis.mapping.contours import contour
from geogis.reports.maps import plot_map, vector_map
from geogis.reports.page import Block, Code, Facts, Heading, Paragraph, Picture, Table, picture
from geogis.spatial.crs import describe_crs
from geogis.spatial.datum_shift import CONVENTIONS, PIVOT, ROTATIONS, DatumShift
from geogis.spatial.grid import Grid
from geogis.spatial.local_plane import project
from geogis.spatial.points import make_points, point_xy
from geogis.tables.angles import format_angle

_MODELS = {
    "translation": Text("Three shifts", "Tres traslaciones"),
    "bursa-wolf": Text("Bursa-Wolf, seven parameters", "Bursa-Wolf, siete parámetros"),
    "molodensky-badekas": Text("Molodensky-Badekas", "Molodensky-Badekas"),
    "similarity": Text("Plane similarity", "Semejanza plana"),
    "affine": Text("Plane affine", "Afín plana"),
}
_CONVENTIONS = {
    "position-vector": Text("position vector", "vector de posición"),
    "coordinate-frame": Text("coordinate frame", "marco de coordenadas"),
}

_HEADERS = {
    "station": Text("Station", "Estación"),
    "geoid_height": Text("Geoid height (m)", "Ondulación (m)"),
    "geoid_height_sd": Text("Standard error (m)", "Error estándar (m)"),
    "left_out": Text("If left out (m)", "Si se omite (m)"),
    "pair_latitude": Text("Latitude", "Latitud"),
    "latitude_residual": Text("Latitude residual (″)", "Residuo de latitud (″)"),
    "pair_azimuth": Text("Azimuth of the mark", "Acimut de la mira"),
    "azimuth_residual": Text("Residual (″)", "Residuo (″)"),
    "residual": Text("Residual (m)", "Residuo (m)"),
    "outlier": Text("Outlier", "Discordante"),
}
# The letters of each angle's two sides; None for those in arc seconds.
_RESULTS = {
    "astronomic_latitude": (Text("Astronomic latitude", "Latitud astronómica"), "NS"),
    "astronomic_longitude": (Text("Astronomic longitude", "Longitud astronómica"), "EW"),
    "astronomic_azimuth": (Text("Astronomic azimuth", "Acimut astronómico"), ""),
    "geodetic_azimuth": (Text("Geodetic azimuth", "Acimut geodésico"), ""),
    "xi": (Text("ξ", "ξ"), None),
    "eta": (Text("η", "η"), None),
    "latitude_face_difference": (
        Text("Left less right face, latitude", "CI menos CD, latitud"),
        None,
    ),
    "azimuth_face_difference": (Text("Left less right face, azimuth", "CI menos CD, acimut"), None),
    "collimation": (Text("Collimation", "Colimación"), None),
}


def metres(value: float | None) -> str:
    return "—" if value is None or np.isnan(value) else f"{value:.3f} m"


def datum_blocks(fit: DatumFit) -> list[Block]:
    residuals = fit.residuals
    title = tr("Residuals: target less transformed", "Residuos: destino menos transformado")
    caption = tr("Red: points that the fit did not use.", "En rojo: puntos que el ajuste no usó.")
    correlations = fit.correlations.rename_axis("").reset_index()
    return [
        Heading(tr("Summary", "Resumen")),
        Facts(_summary(fit)),
        Heading(tr("Estimated parameters", "Parámetros estimados")),
        Table(parameter_table(fit.parameters)),
        *_remarks(fit.shift),
        Heading(tr("Correlations", "Correlaciones")),
        Table(correlations, dict.fromkeys(fit.correlations, 2)),
        Heading(tr("Residuals", "Residuos"), new_page=True),
        picture(vector_map(residuals, title, "m", ~residuals["used"].to_numpy()), caption),
        Table(_residuals(residuals)),
        Heading(tr("For other programs", "Para otros programas")),
        Paragraph(
            tr(
                "The PROJ pipeline, with the easting or longitude first:",
                "El pipeline de PROJ, con el este o la longitud primero:",
            )
        ),
        Code(fit.pipeline.replace(" +step", "\n  +step")),
    ]


def _summary(fit: DatumFit) -> dict[str, object]:
    shift, used = fit.shift, fit.residuals[fit.residuals["used"]]
    assert shift.source is not None
    assert shift.target is not None

    def spread(column: str) -> str:
        return metres(rms(used[column].to_numpy()))

    facts: dict[str, object] = {
        tr("From", "De"): describe_crs(shift.source),
        tr("To", "A"): describe_crs(shift.target),
        tr("Model", "Modelo"): str(_MODELS[shift.model]),
        tr("Points used", "Puntos usados"): f"{len(used)} / {len(fit.residuals)}",
        tr("Degrees of freedom", "Grados de libertad"): f"{round(fit.redundancy, 1):zg}",
        tr("Standard error of one coordinate", "Error estándar de una coordenada"): metres(
            fit.sigma
        ),
        tr("Horizontal residual, rms", "Residuo horizontal, rms"): spread("horizontal"),
        tr(
            "Horizontal error of a point left out, rms", "Error horizontal de un punto omitido, rms"
        ): spread("left_out_horizontal"),
    }
    if shift.distortion is not None:
        facts[tr("The same with the distortion grid", "Ídem con la grilla de distorsión")] = metres(
            shift.accuracy
        )
    if "up" in used:
        facts[tr("Vertical residual, rms", "Residuo vertical, rms")] = spread("up")
    return facts


def parameter_table(parameters: pd.DataFrame) -> pd.DataFrame:
    places = [
        4 if row.unit == "m" or abs(row.value) > 100 else 6 if row.unit else 12
        for row in parameters.itertuples()
    ]
    value, sd = (
        [
            "—" if np.isnan(v) else f"{v:z.{n}f}"
            for v, n in zip(parameters[name], places, strict=True)
        ]
        for name in ("value", "sd")
    )
    return pd.DataFrame(
        {
            tr("Parameter", "Parámetro"): parameters.index,
            tr("Value", "Valor"): value,
            tr("Standard error", "Error estándar"): sd,
            tr("Unit", "Unidad"): parameters["unit"].replace("arcsec", "″").to_numpy(),
        }
    )


def _remarks(shift: DatumShift) -> list[Block]:
    if shift.is_plane:
        a0, a1, a2, b0, b1, b2 = shift.parameters.values()
        return [
            Code(
                f"E′ = {a0:.4f} {a1:+.12f} E {a2:+.12f} N\nN′ = {b0:.4f} {b1:+.12f} E {b2:+.12f} N"
            )
        ]
    if shift.convention is None:
        return []
    other = next(name for name in CONVENTIONS if name != shift.convention)
    turned = ", ".join(f"{name} = {-shift.parameters[name]:z.6f}″" for name in ROTATIONS)
    own, theirs = _CONVENTIONS[shift.convention], _CONVENTIONS[other]
    text = tr(
        f"The rotations follow the {own} convention. In the {theirs} convention they are {turned}.",
        f"Las rotaciones siguen la convención del {own}. En la del {theirs} son {turned}.",
    )
    if "px" in shift.parameters:
        pivot = ", ".join(f"{shift.parameters[name]:.4f}" for name in PIVOT)
        text += tr(
            f" They turn about X, Y, Z = {pivot} m.", f" Giran en torno a X, Y, Z = {pivot} m."
        )
    if not shift.uses_heights:
        text += tr(
            " Without heights the points do not separate the seven parameters: use them together, "
            "unrounded, and for horizontal positions only.",
            " Sin alturas, los puntos no separan los siete parámetros: úselos juntos, sin "
            "redondear y solo para posiciones horizontales.",
        )
    return [Paragraph(text)]


def _residuals(residuals: pd.DataFrame) -> pd.DataFrame:
    headers = {
        "station": tr("Station", "Estación"),
        "east": tr("East (m)", "Este (m)"),
        "north": tr("North (m)", "Norte (m)"),
        "up": tr("Up (m)", "Vertical (m)"),
        "left_out_horizontal": tr("If left out (m)", "Si se omite (m)"),
        "used": tr("Used", "Usado"),
        "outlier": tr("Outlier", "Discordante"),
    }
    return pd.DataFrame(residuals[[name for name in headers if name in residuals]]).rename(
        columns=headers
    )


def _table(frame: pd.DataFrame, *names: str, decimals: int = 3) -> Table:
    shown = pd.DataFrame({str(_HEADERS[name]): frame[name] for name in names if name in frame})
    return Table(shown, dict.fromkeys(shown, decimals))


def _geoid_map(geoid: Grid, stations: gpd.GeoDataFrame) -> Picture:
    assert geoid.crs is not None
    marks = make_points(*project(stations.crs, geoid.crs, *point_xy(stations)), geoid.crs)
    suspect = stations["outlier"].to_numpy() if "outlier" in stations else False
    layer = gpd.GeoDataFrame(geometry=marks).assign(suspect=suspect)
    lines = contour(geoid) if np.nanmax(geoid.values) - np.nanmin(geoid.values) > 0.001 else None
    figure = plot_map(
        geoid, tr("Geoid height", "Ondulación del geoide"), contours=lines, stations=layer
    )
    return picture(figure, tr("The geoid above the ellipsoid.", "El geoide sobre el elipsoide."))


def geoid_blocks(fit: GeoidFit) -> list[Block]:
    stations = fit.stations
    sound = stations[~stations["outlier"] & stations["residual"].notna()]
    facts = {
        tr("Sound points", "Puntos válidos"): f"{len(sound)} / {len(stations)}",
        tr("Residual, rms", "Residuo, rms"): metres(rms(sound["residual"].to_numpy())),
        tr("Error of a point left out, rms", "Error de un punto omitido, rms"): metres(
            fit.accuracy
        ),
    }
    return [
        Heading(tr("Summary", "Resumen")),
        Facts(facts),
        _geoid_map(fit.geoid, stations),
        Heading(tr("Points", "Puntos")),
        _table(stations, "station", "geoid_height", "residual", "left_out", "outlier"),
    ]


def levelling_blocks(found: AstroGeoid) -> list[Block]:
    sd = "—" if np.isnan(found.deflection_sd) else f"{found.deflection_sd:.2f}″"
    facts = {
        tr("Datum", "Datum"): describe_crs(found.stations.crs),
        tr("Stations", "Estaciones"): int(found.stations["geoid_height"].notna().sum()),
        tr("Error of a deflection, by the loops", "Error de una desviación, según los cierres"): sd,
    }
    return [
        Heading(tr("Summary", "Resumen")),
        Facts(facts),
        *([] if found.geoid is None else [_geoid_map(found.geoid, found.stations)]),
        Heading(tr("Stations", "Estaciones")),
        _table(found.stations, "station", "geoid_height", "geoid_height_sd"),
    ]


def best_datum_blocks(best: BestDatum) -> list[Block]:
    stations = best.stations
    sides = {"": tr("Given datum", "Datum dado"), "new_": tr("New datum", "Datum nuevo")}
    scatter = {"rms": ["ξ (″)", "η (″)", "N (m)"]} | {
        title: [
            rms(pd.to_numeric(stations[prefix + name], errors="coerce").to_numpy(float))
            for name in ("xi", "eta", "geoid_height")
        ]
        for prefix, title in sides.items()
    }
    blocks: list[Block] = [
        Heading(tr("Estimated parameters", "Parámetros estimados")),
        Table(parameter_table(best.parameters)),
        Heading(tr("Before and after", "Antes y después")),
        Table(pd.DataFrame(scatter)),
    ]
    if stations["new_xi"].notna().any():
        arrows = stations.assign(east=stations["new_eta"], north=stations["new_xi"])
        figure = vector_map(
            arrows, tr("Deflections on the new datum", "Desviaciones en el datum nuevo"), "″"
        )
        blocks.append(
            picture(
                figure,
                tr("They point down the geoid's slope.", "Apuntan hacia donde baja el geoide."),
            )
        )
    return blocks


def station_facts(row: pd.Series) -> dict[str, str]:
    """A station's results, each with its standard error."""
    facts = {}
    for name, (label, sides) in _RESULTS.items():
        if pd.notna(value := row.get(name)):
            text = f"{value:+.2f}″" if sides is None else format_angle(value, sides=sides)
            error = row.get(f"{name}_sd")
            facts[str(label)] = text + (f" ± {error:.2f}″" if pd.notna(error) else "")
    return facts


def astronomy_blocks(fix: AstronomicFix) -> list[Block]:
    blocks: list[Block] = []
    for _, row in fix.stations.iterrows():
        blocks += [Heading(tr("Station ", "Estación ") + row["station"]), Facts(station_facts(row))]
    rows = pd.DataFrame(fix.observations)
    for name in {"pair_latitude", "pair_azimuth"} & set(rows):
        rows[name] = rows[name].map(format_angle)
    names = ("station", "pair_latitude", "latitude_residual", "pair_azimuth", "azimuth_residual")
    rows = rows.rename(columns={} if "pair_latitude" in rows else {"residual": "azimuth_residual"})
    return [
        *blocks,
        Heading(tr("Observations", "Observaciones")),
        _table(rows, *names, "outlier", decimals=2),
    ]
