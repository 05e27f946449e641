"""The reports of geoids, best-fitting datums and field astronomy."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.angles import format_angle
from geogis.core.arrays import rms
from geogis.core.crs import describe_crs
from geogis.core.grid import Grid
from geogis.core.language import Text, tr
from geogis.core.points import make_points, point_xy
from geogis.geodesy.astro_geoid import AstroGeoid
from geogis.geodesy.field_book import AstronomicFix
from geogis.geodesy.figure import BestDatum
from geogis.geodesy.geoid_fit import GeoidFit
from geogis.geodesy.local import project
from geogis.mapping.contours import contour
from geogis.reports.datum_report import metres, parameter_table
from geogis.reports.figures import picture
from geogis.reports.grid_maps import plot_map
from geogis.reports.page import Block, Facts, Heading, Picture, Table
from geogis.reports.vector_map import vector_map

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
