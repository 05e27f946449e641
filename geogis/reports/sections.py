"""Draw a section model under its observed and computed anomalies."""

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from geogis.core.language import tr
from geogis.models.bodies import body_names
from geogis.models.section_gravity import SectionModel
from geogis.reports.page import Block, Facts, Heading, Picture, Table, literal, new_figure
from geogis.reports.plots import GROUND_LINE, distance_axis

_MOST_LABELS = 25
_INK, _RED = "#20262e", "#b2352a"


def plot_section(model: SectionModel, title: str = "") -> Figure:
    """Draw the observed and computed anomalies of a section, their misfit, and the bodies.

    Parameters
    ----------
    model : SectionModel
        The result of :func:`section_gravity` or :func:`section_magnetics`.
    title : str
        The title of the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. Its method ``savefig`` writes it to a file.

    Examples
    --------
    >>> import geogis
    >>> bodies = geogis.read_section("interpretation/section.gpkg")
    >>> model = geogis.section_gravity(bodies, geogis.read_table("interpretation/traverse.csv"))
    >>> [axes.get_ylabel() for axes in geogis.plot_section(model).axes]
    ['Anomaly (mGal)', 'Misfit (mGal)', 'Height (m)']
    """
    order = np.argsort(model.distance)[: np.isfinite(model.distance).sum()]
    distance, stations = model.distance[order], model.stations.iloc[order]
    heights = (3, 3.4) if model.value is None else (3, 1.2, 3.4)
    figure = new_figure(9.5, 0.4 + sum(heights))
    stack = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    stack[0].set_title(literal(title), fontweight="bold", loc="left")
    _anomalies(stack[0], distance, stations, model)
    if model.value is not None:
        stack[1].plot(distance, stations["misfit"], ".", color=_INK, markersize=3)
        stack[1].axhline(0, color=_RED, linewidth=0.8)
        stack[1].set_ylabel(tr(f"Misfit ({model.unit})", f"Desajuste ({model.unit})"))
        stack[1].set_title(f"rms {model.rms:.3g} {model.unit}", fontsize=9, loc="right", pad=2)
    _section(stack[-1], distance, model.height[order], model)
    distance_axis(stack[-1], distance)
    for axes in stack[:-1]:
        axes.grid(alpha=0.25)
    figure.align_ylabels()
    return figure


def _anomalies(
    axes: Axes, distance: np.ndarray, stations: pd.DataFrame, model: SectionModel
) -> None:
    computed, label = stations["computed"], tr("Computed", "Calculada")
    if model.value is not None:
        regional = stations["regional"]
        observed = computed + regional + stations["misfit"]
        axes.plot(
            distance, observed, ".", color=_INK, markersize=4, label=tr("Observed", "Observada")
        )
        if regional.any():
            axes.plot(distance, regional, "--", color="#6b7480", linewidth=1, label="Regional")
            computed, label = computed + regional, f"{label} + regional"
    axes.plot(distance, computed, color=_RED, linewidth=1.5, label=label)
    if model.unit == "nT" and stations["remanent"].any() and stations["induced"].any():
        level = 0 if model.value is None else stations["regional"]
        for part, name, colour in (
            ("induced", tr("Induced", "Inducida"), "#1f6fb2"),
            ("remanent", tr("Remanent", "Remanente"), "#3b8a4e"),
        ):
            axes.plot(distance, stations[part] + level, color=colour, linewidth=0.8, label=name)
    axes.set_ylabel(tr(f"Anomaly ({model.unit})", f"Anomalía ({model.unit})"))
    axes.legend(fontsize=8, framealpha=0.8)


def _section(axes: Axes, distance: np.ndarray, height: np.ndarray, model: SectionModel) -> None:
    magnetic = model.unit == "nT"
    values = model.bodies["total_intensity" if magnetic else "density_contrast"].to_numpy(float)
    largest = np.abs(values).max() or 1.0
    scale = ScalarMappable(
        Normalize(0 if magnetic else -1.25 * largest, 1.25 * largest),
        colormaps["YlOrBr" if magnetic else "RdBu_r"],
    )
    shapes = shapely.orient_polygons(np.asarray(model.bodies.geometry.array))
    window = _window(shapes, distance, height)
    for shape, value, name in zip(shapes, values, body_names(model.bodies), strict=True):
        rings = shapely.get_rings(shapely.get_parts(shape))
        path = Path.make_compound_path(
            *(Path(shapely.get_coordinates(r), closed=True) for r in rings)
        )
        axes.add_artist(PathPatch(path, fc=scale.cmap(scale.norm(value)), ec=_INK, lw=0.7))
        if len(shapes) <= _MOST_LABELS:
            text = f"{value:.3g}" if magnetic else f"{value:+z.0f}"
            _label(axes, shape, window, f"{name[:24]}\n{text}")
    if (free := model.vertices) is not None:
        look = {"fmt": "o", "color": _RED, "markersize": 3, "linewidth": 1, "zorder": 3}
        axes.errorbar(free["distance"], free["height"], free["height_sd"], **look)  # type: ignore[arg-type]
    axes.plot(distance, height, color=GROUND_LINE, linewidth=1.2)
    axes.set(xlim=window[::2], ylim=window[1::2], ylabel=tr("Height (m)", "Cota (m)"))
    bar = axes.figure.colorbar(scale, axes.inset_axes((1.015, 0, 0.02, 1)))
    bar.set_label(
        tr("Magnetisation (A/m)", "Magnetización (A/m)")
        if magnetic
        else tr("Density contrast (kg/m³)", "Contraste de densidad (kg/m³)")
    )


def _window(shapes: np.ndarray, distance: np.ndarray, height: np.ndarray) -> tuple[float, ...]:
    """Left, bottom, right and top. Bodies that run on far beyond the stations are cut off."""
    _, bottom, _, top = shapely.total_bounds(shapes)
    length = np.ptp(distance) or top - bottom
    bottom, top = min(bottom, height.min()), max(top, height.max())
    margin, rim = 0.02 * length, 0.06 * (top - bottom)
    return distance[0] - margin, bottom - rim, distance[-1] + margin, top + rim


def _label(axes: Axes, shape: shapely.Geometry, window: tuple[float, ...], text: str) -> None:
    """At the roomiest spot of the body as it is drawn."""
    origin, size = np.array(window[:2]), np.subtract(window[2:], window[:2]) / (2.5, 1)
    seen = shape.intersection(shapely.box(*window)).buffer(0)
    if seen.area:
        drawn = shapely.transform(seen, lambda points: (points - origin) / size)
        x, y = origin + size * shapely.maximum_inscribed_circle(drawn, 0.005).coords[0][:2]
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": "none", "alpha": 0.8}
        axes.text(x, y, literal(text), ha="center", va="center", fontsize=8, bbox=box)


def section_blocks(model: SectionModel, drawn: Picture) -> list[Block]:
    """The body of a section model's report."""
    facts: dict[str, object] = {
        tr("Stations", "Estaciones"): int(np.isfinite(model.distance).sum())
    }
    if model.value is not None:
        facts[tr("Observed column", "Columna observada")] = model.value
        facts[tr("Misfit, rms", "Desajuste, rms")] = f"{model.rms:.3f} {model.unit}"
    headers = (
        {
            "total_intensity": tr("Magnetisation (A/m)", "Magnetización (A/m)"),
            "total_inclination": tr("Inclination (°)", "Inclinación (°)"),
            "total_declination": tr("Declination (°)", "Declinación (°)"),
        }
        if model.unit == "nT"
        else {
            "density_contrast": tr("Density contrast (kg/m³)", "Contraste de densidad (kg/m³)"),
            "density_contrast_sd": tr("Its error (kg/m³)", "Su error (kg/m³)"),
        }
    )
    table = pd.DataFrame(
        {tr("Body", "Cuerpo"): body_names(model.bodies)}
        | {header: model.bodies[c].to_numpy() for c, header in headers.items() if c in model.bodies}
    )
    places = {header: 1 for column, header in headers.items() if column != "total_intensity"}
    blocks: list[Block] = [
        Facts(facts),
        drawn,
        Heading(tr("Bodies", "Cuerpos")),
        Table(table, places),
    ]
    if model.vertices is None:
        return blocks
    headers_of_vertices = tr(
        "Body|Vertex|Distance (m)|Height (m)|Its error (m)|Moved up by (m)",
        "Cuerpo|Vértice|Distancia (m)|Cota (m)|Su error (m)|Subió (m)",
    ).split("|")
    free = model.vertices.set_axis(headers_of_vertices, axis=1)
    heading = Heading(tr("Fitted vertices", "Vértices ajustados"))
    return [*blocks, heading, Table(free, dict.fromkeys(headers_of_vertices, 1))]
