"""A printable sheet for each excentric station and each parent."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geogis.core.language import tr
from geogis.core.messages import warn
from geogis.reports.network import labelled
from geogis.reports.network_figures import label_points
from geogis.reports.page import (
    Block,
    Facts,
    Heading,
    Paragraph,
    Picture,
    literal,
    new_figure,
    picture,
)
from geogis.spatial.crs import describe_crs
from geogis.spatial.points import point_degrees
from geogis.survey.adjustment.adjust import Adjustment
from geogis.survey.stations import has_latitudes
from geogis.tables.headers import matches
from geogis.tables.heights import height_columns

_MOST_SHEETS = 200
_DESCRIPTION = ("descripcion", "ubicacion", "location", "observaciones", "remarks", "notes")


def sheet_blocks(result: Adjustment, photographs: Mapping[str, tuple[bytes, str]]) -> list[Block]:
    excentrics, stations = result.excentrics, result.stations
    names = list(dict.fromkeys(excentrics[["parent", "station"]].to_numpy().ravel()))
    if len(names) > _MOST_SHEETS:
        warn(
            tr(
                f"Sheets are made for the first {_MOST_SHEETS} of {len(names)} stations.",
                f"Se hacen monografías de las primeras {_MOST_SHEETS} de {len(names)} estaciones.",
            )
        )
    blocks: list[Block] = []
    for name in names[:_MOST_SHEETS]:
        station = stations[stations["station"] == name]
        own = excentrics[excentrics["station"] == name]
        parent = own["parent"].iloc[0] if len(own) else name
        family = excentrics[excentrics["parent"] == parent]
        title = " · ".join([name, *_texts(station, "name", ("nombre",))])
        blocks += [Heading(title, new_page=bool(blocks)), _values(station, own)]
        blocks += map(Paragraph, _texts(station, "description", _DESCRIPTION))
        if not len(own):
            blocks.append(labelled(family, "station difference difference_sd distance azimuth"))
        if family["distance"].notna().any():
            caption = tr("Location sketch, north up.", "Croquis de ubicación, norte arriba.")
            blocks.append(picture(_sketch(name, parent, family), caption))
        if name in photographs:
            blocks.append(Picture(photographs[name][0], title, photographs[name][1]))
    return blocks


def _texts(station: pd.DataFrame, role: str, aliases: tuple[str, ...]) -> list[str]:
    columns = matches(station, role, aliases)[:1]
    return [str(cell) for column in columns for cell in station[column].dropna()]


def _values(station: pd.DataFrame, own: pd.DataFrame) -> Facts:
    row = station.iloc[0]
    error = f" ± {row['gravity_sd']:.3f}" if row["gravity_sd"] else ""
    fixed = tr(" (fixed)", " (fija)") if row["fixed"] else ""
    facts = {tr("Gravity", "Gravedad"): f"{row['gravity']:.3f}{error} mGal{fixed}"}
    for tie in own.itertuples():
        facts[tr("Parent", "Estación principal")] = tie.parent
        difference = f"{tie.difference:+.3f} ± {tie.difference_sd:.3f} mGal"
        facts[tr("Difference from it", "Diferencia con ella")] = difference
        if np.isfinite(tie.azimuth):
            place = f"{tie.distance:.0f} m, {tie.azimuth:.1f}°"
            facts[tr("Distance and azimuth from it", "Distancia y acimut desde ella")] = place
    if has_latitudes(station) and station.geometry.notna().all():
        longitude, latitude = (values[0] for values in point_degrees(station))
        facts[tr("Latitude, longitude", "Latitud, longitud")] = f"{latitude:.5f}°, {longitude:.5f}°"
        facts[tr("Coordinates", "Coordenadas")] = describe_crs(station.crs)
    for column in height_columns(station):
        if pd.notna(row[column]):
            facts[column] = str(row[column])
    facts[tr("Occupations", "Ocupaciones")] = str(row["occupations"])
    return Facts(facts)


def _sketch(name: str, parent: str, family: pd.DataFrame) -> Figure:
    """The parent in the middle, and its excentric stations as far out as this one."""
    names, own = pd.Series([parent, *family["station"]]), family[family["station"] == name]
    farthest = (own if own["distance"].notna().any() else family)["distance"].max()
    divisor, unit = (1000, "km") if farthest > 3000 else (1, "m")
    angle = np.radians(np.append(0, family["azimuth"].fillna(0)))
    distance = np.append(0, family["distance"]) / divisor
    x, y = distance * np.sin(angle), distance * np.cos(angle)
    reach = 1.4 * farthest / divisor or 1
    figure = new_figure(3.9, 3.6)
    axes = figure.add_subplot(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    for east, north in zip(x, y, strict=True):
        axes.plot([0, east], [0, north], "o-", color="#8793a0", linewidth=0.8, markersize=4)
    axes.plot(0, 0, "^", color="white", markeredgecolor="black", markersize=10)
    here = (names == name).to_numpy()
    axes.plot(x[here], y[here], "o", color="#c8321e", markersize=6)
    order = np.argsort(~here, kind="stable")
    label_points(axes, x[order], y[order], names.iloc[order])
    origin = literal(parent[:24])
    axes.set_xlabel(tr(f"East of {origin} ({unit})", f"Al este de {origin} ({unit})"), fontsize=9)
    axes.set_ylabel(tr(f"North ({unit})", f"Al norte ({unit})"), fontsize=9)
    axes.tick_params(labelsize=8)
    axes.grid(alpha=0.25)
    return figure
