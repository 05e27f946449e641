"""The report of a map set."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geogis.core.language import Text, tr
from geogis.mapping.map_set import MapSet
from geogis.reports.maps import plot_map
from geogis.reports.page import Block, Facts, Heading, Paragraph, Picture, Table
from geogis.spatial.crs import describe_crs
from geogis.spatial.points import point_xy
from geogis.tables.rows import row_place

TITLES = {
    "free_air": Text("Free-air anomaly", "Anomalía de aire libre"),
    "bouguer": Text("Bouguer anomaly", "Anomalía de Bouguer"),
    "complete_bouguer": Text("Complete Bouguer anomaly", "Anomalía de Bouguer completa"),
    "regional": Text("Regional anomaly", "Anomalía regional"),
    "residual": Text("Residual anomaly", "Anomalía residual"),
    "second_derivative": Text("Second vertical derivative", "Segunda derivada vertical"),
}
DIVERGING = ("residual", "second_derivative")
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
_METHODS = {
    "kriging": Text("Kriging", "Kriging"),
    "minimum-curvature": Text("Minimum curvature", "Mínima curvatura"),
    "laporte": Text("La Porte's weighted paraboloid", "Paraboloide ponderado de La Porte"),
}


def map_figure_of(maps: MapSet, name: str) -> Figure:
    return plot_map(
        maps.grids[name],
        str(TITLES[name]),
        contours=maps.contours.get(name),
        stations=maps.stations,
        style="diverging" if name in DIVERGING else "values",
    )


def map_blocks(
    maps: MapSet, pictures: Mapping[str, bytes], standard: str, density: float, kept: bool
) -> list[Block]:
    """The body of the report. ``pictures`` are the maps as PNG."""
    blocks: list[Block] = [
        Heading(tr("Summary", "Resumen")),
        _summary(maps, standard, density, kept),
        Paragraph(""),
        _ranges(maps),
        Heading(tr("Maps", "Mapas")),
    ]
    for name in sorted(pictures, key=lambda name: (name != maps.basis, name in _PLAINER)):
        blocks.append(Picture(pictures[name], _caption(maps, name)))
    return [*blocks, Heading(tr("Suspect stations", "Estaciones dudosas")), *_suspects(maps, kept)]


def _summary(maps: MapSet, standard: str, density: float, kept: bool) -> Facts:
    stations, field = maps.stations, maps.grids[maps.basis]
    suspect, unusable = stations["suspect"].sum(), stations[maps.basis].isna().sum()
    fate = tr("kept in", "incluidas") if kept else tr("left out", "excluidas")
    area = np.isfinite(field.values).sum() * field.spacing[0] ** 2 / 1e6
    rows, columns = field.shape
    return Facts(
        {
            tr("Stations", "Estaciones"): tr(
                f"{len(stations)} read, {unusable} unusable, {suspect} suspect ({fate}); "
                f"{field.metadata['stations_used']} places gridded",
                f"{len(stations)} leídas, {unusable} inutilizables, {suspect} dudosas ({fate}); "
                f"{field.metadata['stations_used']} lugares grillados",
            ),
            tr("Area mapped", "Área cubierta"): f"{area:.0f} km²"
            if area > 99
            else f"{area:.3g} km²",
            tr("Coordinates", "Coordenadas"): describe_crs(stations.crs),
            tr("Reduction", "Reducción"): _STANDARDS[standard],
            tr("Density", "Densidad"): f"{density:g} kg/m³",
            tr("Gridding", "Grillado"): _METHODS[field.metadata["method"]],
            tr("Grid", "Grilla"): tr(
                f"{columns} × {rows} nodes, {field.spacing[0]:g} m apart",
                f"{columns} × {rows} nodos, cada {field.spacing[0]:g} m",
            ),
        }
    )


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


def _caption(maps: MapSet, name: str) -> str:
    made, grid = maps.grids[name].metadata, maps.grids[name]
    basis, text = str(TITLES[maps.basis]), ""
    if name == "second_derivative":
        text = tr(
            f"{made['operator'].title()}'s operator with a ring step of {made['radius']:g} m. ",
            f"Operador de {made['operator'].title()}, con anillos de paso {made['radius']:g} m. ",
        )
    elif name == "residual":
        text = tr(f"{basis} minus the regional. ", f"{basis} menos la regional. ")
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
    if name not in maps.contours:
        return text
    interval = f"{maps.contours[name].attrs['interval']:g} {grid.unit}"
    return text + tr(
        f"Contours every {interval}, or every fifth where they would crowd; ticks point into "
        "closed lows. Blank ground has too few stations.",
        f"Curvas cada {interval}, o una de cada cinco si se amontonan; los trazos apuntan hacia "
        "los mínimos cerrados. Sin color, el terreno sin estaciones suficientes.",
    )


def _suspects(maps: MapSet, kept: bool) -> list[Block]:
    stations = maps.stations
    found = np.flatnonzero(stations["suspect"])
    if not len(found):
        return [Paragraph(tr("No station is suspect.", "Ninguna estación es dudosa."))]
    size = stations["screen_difference"].abs().fillna(np.inf).to_numpy()
    found = found[np.argsort(-size[found], kind="stable")]
    rows, (x, y) = stations.iloc[found], point_xy(stations)
    east, north = tr("Easting (m)", "Este (m)"), tr("Northing (m)", "Norte (m)")
    anomaly = tr("Anomaly (mGal)", "Anomalía (mGal)")
    table = {
        tr("Station", "Estación"): rows["station"].to_numpy() if "station" in rows else None,
        tr("In the file", "En el archivo"): [row_place(stations, int(at)) for at in found],
        east: x[found],
        north: y[found],
        anomaly: rows[maps.basis].to_numpy(),
        tr("Why", "Motivo"): rows["screen_reason"].to_numpy(),
    }
    text = tr(
        "Each station is compared with a plane through its neighbours (Llordén, 1972). A suspect "
        "may be a mistake or a real, small feature: check its height, position and reading. ",
        "Cada estación se compara con un plano ajustado a sus vecinas (Llordén, 1972). Una dudosa "
        "puede ser un error o un rasgo real pequeño: revise su cota, posición y lectura. ",
    ) + (
        tr("These are kept in the grids.", "Estas se incluyen en las grillas.")
        if kept
        else tr("These are left out of the grids.", "Estas se excluyen de las grillas.")
    )
    frame = pd.DataFrame(table).dropna(axis=1, how="all")
    return [Paragraph(text), Table(frame, {east: 0, north: 0, anomaly: 2}, most=300)]
