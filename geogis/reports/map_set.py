"""The report of a map set."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geogis.core.figures import decimals_for, to_scale
from geogis.core.language import Text, tr
from geogis.core.options import RasterStyle
from geogis.mapping.map_set import MapSet
from geogis.mapping.options import INDEX_EVERY
from geogis.reports.maps import is_crowded
from geogis.reports.merging import offset_blocks
from geogis.reports.page import Block, Facts, Heading, Paragraph, Picture, Table, literal
from geogis.reports.plots import plot_profile
from geogis.spatial.crs import describe_crs
from geogis.spatial.grid import Grid
from geogis.spatial.points import point_xy
from geogis.tables.rows import row_place
from geogis.tables.selection import left_out

TITLES = {
    "anomaly": Text("Anomaly", "Anomalía"),
    "free_air": Text("Free-air anomaly", "Anomalía de aire libre"),
    "bouguer": Text("Bouguer anomaly", "Anomalía de Bouguer"),
    "complete_bouguer": Text("Complete Bouguer anomaly", "Anomalía de Bouguer completa"),
    "regional": Text("Regional anomaly", "Anomalía regional"),
    "residual": Text("Residual anomaly", "Anomalía residual"),
    "second_derivative": Text("Second vertical derivative", "Segunda derivada vertical"),
    "horizontal_gradient": Text("Total horizontal gradient", "Gradiente horizontal total"),
    "tilt": Text("Tilt angle", "Ángulo de inclinación (tilt)"),
}
STYLES: dict[str, RasterStyle] = {
    "residual": "diverging",
    "second_derivative": "diverging",
    "horizontal_gradient": "magnitude",
    "tilt": "diverging",
}
_PLAINER = ("free_air", "bouguer")  # shown last, unless the other maps come from it

_STANDARDS = {
    "hinze2005": Text(
        "Hinze and others (2005): GRS80, second-order height term, atmosphere, slab and curvature",
        "Hinze y otros (2005): GRS80, término de altura de segundo orden, atmósfera, placa y "
        "curvatura",
    ),
    "grs80": Text("GRS80, 0.3086 mGal/m, slab", "GRS80, 0.3086 mGal/m, placa"),
    "grs67": Text(
        "GRS67, second-order height term, slab", "GRS67, término de altura de segundo orden, placa"
    ),
    "igf1930": Text(
        "International formula of 1930, 0.3086 mGal/m, slab",
        "Fórmula internacional de 1930, 0.3086 mGal/m, placa",
    ),
}
_STANDARD_NAMES = {
    "hinze2005": "Hinze 2005 (GRS80)",
    "grs80": "GRS80",
    "grs67": "GRS67",
    "igf1930": "IGF 1930",
}
_METHODS = {
    "profile": Text("Along the line", "A lo largo de la línea"),
    "kriging": Text("Kriging", "Kriging"),
    "minimum-curvature": Text("Minimum curvature", "Mínima curvatura"),
    "laporte": Text("La Porte's weighted paraboloid", "Paraboloide ponderado de La Porte"),
}


def title_of(maps: MapSet, name: str) -> str:
    column = maps.grids[name].metadata.get("value") if name == "anomaly" else None
    return f"{TITLES[name]} ({column})" if column else str(TITLES[name])


def shown_stations(maps: MapSet, kept: bool) -> gpd.GeoDataFrame:
    """Suspects that were gridded all the same are drawn as stations to check."""
    stations = maps.stations
    if not (kept and len(stations)):
        return stations
    return stations.assign(
        suspect=False, screen_status=stations["screen_status"].replace("suspect", "check")
    )


def margin_of(
    grid: Grid, contours: gpd.GeoDataFrame | None, record: Mapping[str, Any], how: str = ""
) -> str:
    """What a reader must know of a map that leaves its report. ``record`` has the reduction."""
    parts = [how.strip()]
    if (
        isinstance(density := record.get("density"), int | float)
        and record.get("standard") in _STANDARD_NAMES
    ):
        standard = _STANDARD_NAMES[record["standard"]]
        parts.append(
            tr(
                f"Density {density:g} kg/m³. Standard: {standard}.",
                f"Densidad {density:g} kg/m³. Norma: {standard}.",
            )
        )
        if record.get("relative") is True and record.get("base_gravity") is None:
            parts.append(tr("The level is arbitrary.", "El nivel es arbitrario."))
    if contours is not None and len(contours):
        interval = f"{contours.attrs['interval']:g} {grid.unit}".strip()
        if is_crowded(contours, grid):
            interval = f"{contours.attrs['interval'] * INDEX_EVERY:g} {grid.unit}".strip()
        parts.append(tr(f"Contours every {interval}.", f"Curvas cada {interval}."))
    return " ".join(filter(None, parts))


def profile_figure(maps: MapSet, title: str, remark: str) -> Figure:
    """The ground, the anomaly with its regional, and the residual, along the line."""
    assert maps.profile is not None
    field = maps.grids[maps.basis]
    column, derived = field.metadata["value"], [name for name in STYLES if name in maps.grids]
    profile = maps.profile.assign(offset=0.0)  # As that of stations beside a line, drawn with dots.
    profile.attrs = {"units": {column: field.unit}}
    figure = plot_profile(profile, title, value=[column, *derived])
    main, *others = figure.axes[-1 - len(derived) :]
    main.plot(
        profile["distance"],
        profile["regional"],
        "--",
        color="#20262e",
        linewidth=1,
        label=str(TITLES["regional"]),
    )
    main.legend(frameon=False, fontsize=8)
    low, high = np.nanmin(both := profile[[column, "regional"]].to_numpy(float)), np.nanmax(both)
    main.set_ylim(low - (high - low or 1) / 15, high + (high - low or 1) / 15)
    for axes, name in zip([main, *others], [maps.basis, *derived], strict=True):
        axes.set_ylabel(literal(f"{TITLES[name]}\n({maps.grids[name].unit})"), fontsize=8)
    figure.supxlabel(literal(remark), fontsize=7.5, x=0.01, ha="left")
    return figure


def map_blocks(
    maps: MapSet,
    pictures: Mapping[str, bytes],
    record: Mapping[str, Any],
    kept: bool,
) -> list[Block]:
    """The report's body. ``pictures`` are the maps as PNG, and ``record`` has the reduction."""
    blocks: list[Block] = [Heading(tr("Summary", "Resumen")), _summary(maps, record, kept)]
    blocks += [Paragraph(""), _ranges(maps)]
    if maps.offsets is not None:
        blocks += offset_blocks(maps.offsets, maps.grids[maps.basis].unit)
    blocks.append(Heading(tr("Maps", "Mapas")))
    for name in sorted(
        pictures, key=lambda name: (name != "profile", name != maps.basis, name in _PLAINER)
    ):
        blocks.append(Picture(pictures[name], _caption(maps, name)))
    return [*blocks, *_doubtful(maps, kept)] if len(maps.stations) else blocks


def _summary(maps: MapSet, record: Mapping[str, Any], kept: bool) -> Facts:
    stations, field, facts = maps.stations, maps.grids[maps.basis], {}
    if len(stations):
        out, look = left_out(stations, kept).sum(), (stations["screen_status"] == "check").sum()
        unusable, used = (
            stations[field.metadata["value"]].isna().sum(),
            field.metadata["stations_used"],
        )
        facts[tr("Stations", "Estaciones")] = tr(
            f"{len(stations)} read, {unusable} unusable, {out} left out, {look} to check; {used} "
            "places gridded",
            f"{len(stations)} leídas, {unusable} inutilizables, {out} excluidas, {look} a revisar; "
            f"{used} lugares grillados",
        )
        facts[tr("Gridding", "Grillado")] = str(_METHODS[field.metadata["method"]])
    across, down = field.ground_spacing()
    area = float(np.isfinite(field.values).sum(axis=1) @ (across * down))
    if maps.profile is None:
        size = f"{to_scale(area / 1e6)} km²" if area > 1e5 else f"{to_scale(area)} m²"
        facts[tr("Area mapped", "Área cubierta")] = size
    assert field.crs is not None
    facts[tr("Coordinates", "Coordenadas")] = describe_crs(field.crs)
    if maps.basis != "anomaly":
        facts[tr("Reduction", "Reducción")] = str(_STANDARDS[record["standard"]])
        facts[tr("Density", "Densidad")] = f"{record['density']:g} kg/m³"
    (rows, columns), cell = field.shape, f"{np.median(down):.6g}"
    facts[tr("Grid", "Grilla")] = tr(
        f"{columns} × {rows} nodes, {cell} m apart", f"{columns} × {rows} nodos, cada {cell} m"
    )
    return Facts(facts)


def _ranges(maps: MapSet) -> Table:
    rows = [
        {
            tr("Map", "Mapa"): str(TITLES[name]),
            tr("Unit", "Unidad"): grid.unit,
            tr("Minimum", "Mínimo"): np.nanmin(grid.values),
            tr("Mean", "Media"): np.nanmean(grid.values),
            tr("Maximum", "Máximo"): np.nanmax(grid.values),
            tr("Cross-validation rms", "Validación cruzada (rms)"): grid.metadata.get(
                "cross_validation_rms"
            )
            or np.nan,
        }
        for name, grid in maps.grids.items()
        if np.isfinite(grid.values).any()
    ]
    return Table(pd.DataFrame(rows))


def how_made(maps: MapSet, name: str) -> str:
    made, basis, text = maps.grids[name].metadata, str(TITLES[maps.basis]), ""
    if name == "second_derivative":
        text = tr(
            f"{made['operator'].title()}'s operator with a ring step of {made['radius']:g} m. ",
            f"Operador de {made['operator'].title()}, con anillos de paso {made['radius']:g} m. ",
        )
    elif name == "residual":
        text = tr(f"{basis} minus the regional. ", f"{basis} menos la regional. ")
        text += how_made(maps, "regional")
    elif made.get("method") == "bouguer and ground":
        text = tr(
            "The Bouguer map plus the rock under the DEM. ",
            "El mapa de Bouguer más la roca bajo el MDE. ",
        )
    elif name == "tilt":
        text = tr(
            f"Of the field continued {made['height']:g} m upward. ",
            f"Del campo prolongado {made['height']:g} m hacia arriba. ",
        )
    elif name == "regional" and made.get("operator") == "ends":
        text = tr("A straight line through the ends. ", "Una recta por los extremos. ")
    elif name == "regional" and "degree" in made:
        text = tr(
            f"Polynomial of degree {made['degree']}. ", f"Polinomio de grado {made['degree']}. "
        )
    elif name == "regional" and "height" in made:
        text = tr(
            f"The field continued {made['height']:g} m upward. ",
            f"El campo prolongado {made['height']:g} m hacia arriba. ",
        )
    elif name == "regional":
        text = tr(
            f"Mean on a ring of radius {made['radius']:g} m. ",
            f"Promedio sobre un anillo de {made['radius']:g} m de radio. ",
        )
    return text


def _caption(maps: MapSet, name: str) -> str:
    if name == "profile":
        return how_made(maps, "residual")
    text = how_made(maps, name) + tr(
        "Ticks on contours point into closed lows. Blank ground has too few data.",
        "Los trazos de las curvas apuntan hacia los mínimos cerrados. Sin color, el terreno sin "
        "datos suficientes.",
    )
    if name not in maps.beyond:
        return text
    return text + tr(
        " Where it is hatched, over a quarter of the ring lies beyond the data, on a smooth "
        "extension of the field.",
        " En lo rayado, más de un cuarto del anillo cae fuera de los datos, sobre una extensión "
        "suave del campo.",
    )


def _doubtful(maps: MapSet, kept: bool) -> list[Block]:
    stations = maps.stations
    blocks: list[Block] = [Heading(tr("Suspect stations", "Estaciones dudosas"))]
    suspect, look = (
        stations["suspect"].to_numpy(bool),
        (stations["screen_status"] == "check").to_numpy(bool),
    )
    if not suspect.any():
        blocks.append(Paragraph(tr("No station is suspect.", "Ninguna estación es dudosa.")))
    else:
        text = tr(
            "Each station is compared with a plane through its neighbours (Llordén, 1972). A "
            "suspect may be a mistake or a real, small feature: check its height, position and "
            "reading. ",
            "Cada estación se compara con un plano ajustado a sus vecinas (Llordén, 1972). Una "
            "dudosa puede ser un error o un rasgo real pequeño: revise su cota, posición y "
            "lectura. ",
        ) + (
            tr(
                "These are kept in the grids, unless their verdict is drop.",
                "Estas se incluyen en las grillas, salvo que su veredicto sea descartar.",
            )
            if kept
            else tr("These are left out of the grids.", "Estas se excluyen de las grillas.")
        )
        blocks += [Paragraph(text), _listed(maps, np.flatnonzero(suspect))]
    if look.any():
        text = tr(
            "These stand out too, and are on the maps: their nearest neighbours or their verdict "
            "speak for them.",
            "Estas también se destacan, y están en los mapas: las respaldan sus vecinas más "
            "cercanas o su veredicto.",
        )
        blocks += [
            Heading(tr("Stations to check", "Estaciones a revisar")),
            Paragraph(text),
            _listed(maps, np.flatnonzero(look)),
        ]
    if (suspect | look).any():
        text = tr(
            "To decide for yourself, write keep or drop in the column verdict of the stations in "
            "maps.gpkg, and make the maps again from that file with the same options.",
            "Para decidir usted, escriba usar o descartar en la columna verdict de las estaciones "
            "de maps.gpkg, y rehaga los mapas a partir de ese archivo con las mismas opciones.",
        )
        blocks.append(Paragraph(text))
    return blocks


def _listed(maps: MapSet, found: np.ndarray) -> Table:
    stations, field = maps.stations, maps.grids[maps.basis]
    size = stations["screen_difference"].abs().fillna(np.inf).to_numpy()
    found = found[np.argsort(-size[found], kind="stable")]
    rows, (x, y) = stations.iloc[found], point_xy(stations)
    east, north = tr("Easting (m)", "Este (m)"), tr("Northing (m)", "Norte (m)")
    anomaly = f"{TITLES['anomaly']} ({field.unit})"
    table = {
        tr("Station", "Estación"): rows["station"].to_numpy() if "station" in rows else None,
        tr("In the file", "En el archivo"): [row_place(stations, int(at)) for at in found],
        east: x[found],
        north: y[found],
        anomaly: rows[field.metadata["value"]].to_numpy(),
        tr("Why", "Motivo"): rows["screen_reason"].to_numpy(),
    }
    metres = decimals_for(field.spacing[0], 1)
    places = max(decimals_for(float(np.nanmax(field.values) - np.nanmin(field.values)), 2), 2)
    frame = pd.DataFrame(table).dropna(axis=1, how="all")
    return Table(frame, {east: metres, north: metres, anomaly: places}, most=300)
