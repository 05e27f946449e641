"""Plots against distance, wavelength or time: profiles, spectra and the tide."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Affine2D

from geogis.core.arrays import Floats, round_step
from geogis.core.errors import InputError
from geogis.core.figures import decimals_for, with_error
from geogis.core.language import Text, tr
from geogis.mapping.filters.spectrum import PowerSpectrum
from geogis.reports.page import Picture, Table, date_ticks, literal, new_figure, picture
from geogis.spatial.grid import Grid
from geogis.spatial.points import point_degrees
from geogis.tables.columns import list_columns, measured, named_column, numbers, require_column
from geogis.tables.headers import matches
from geogis.tables.heights import find_heights
from geogis.tables.rows import source_name
from geogis.tables.times import utc_times
from geogis.tables.units import GRAVITY_UNITS, LENGTH_UNITS

GROUND, GROUND_LINE = "#e3d7c3", "#7a5c34"

_LABELS = {
    "height": Text("Height (m)", "Cota (m)"),
    "free_air": Text("Free air (mGal)", "Aire libre (mGal)"),
    "bouguer": Text("Bouguer (mGal)", "Bouguer (mGal)"),
    "complete_bouguer": Text("Complete Bouguer (mGal)", "Bouguer completa (mGal)"),
    "isostatic": Text("Isostatic (mGal)", "Isostática (mGal)"),
    "gravity": Text("Gravity (mGal)", "Gravedad (mGal)"),
}
_COLOURS = ("#1f6fb2", "#b2352a", "#3b8a4e", "#7a4fa3")

_MOST_CURVES = 8


def plot_profile(profile: pd.DataFrame, title: str = "", *, value: Sequence[str] = ()) -> Figure:
    """Draw a profile, with one panel for each column against the distance.

    Parameters
    ----------
    profile : DataFrame
        A table with ``distance`` in metres, from :func:`station_profile` or :func:`raster_profile`.
    title : str
        The title of the figure.
    value : list of str
        The columns to draw under the height. By default the anomalies, or the sampled rasters.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. Its method ``savefig`` writes it to a file.

    Examples
    --------
    >>> import geogis
    >>> figure = geogis.plot_profile(geogis.read_table("interpretation/traverse.csv"))
    >>> [axes.get_ylabel() for axes in figure.axes]
    ['Height (m)', 'Bouguer (mGal)']
    """
    distance = measured(profile, require_column(profile, "distance"), LENGTH_UNITS)
    panels, order = (
        _panels(profile, [value] if isinstance(value, str) else value),
        distance.argsort(),
    )
    figure = new_figure(9.5, 0.9 + 1.9 * len(panels))
    stack = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    stations = "offset" in profile
    for number, (axes, (label, values, is_height)) in enumerate(zip(stack, panels, strict=True)):
        colour = GROUND_LINE if is_height else _COLOURS[(number - 1) % len(_COLOURS)]
        _panel(axes, distance[order], values[order], colour, stations, is_height)
        axes.set_ylabel(literal(label), fontsize=9)
    stack[0].set_title(literal(title), fontweight="bold", loc="left")
    distance_axis(stack[-1], distance)
    figure.align_ylabels()
    return figure


def distance_axis(axes: Axes, distance: Floats) -> None:
    divisor, unit = (1000, "km") if np.nanmax(np.abs(distance)) > 5000 else (1, "m")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / divisor:z.10g}"))
    axes.set_xlabel(tr(f"Distance ({unit})", f"Distancia ({unit})"))


def _panels(profile: pd.DataFrame, chosen: Sequence[str]) -> list[tuple[str, Floats, bool]]:
    units = profile.attrs.get("units", {})
    found = {role: matches(profile.columns, role)[:1] for role in _LABELS}
    ground = find_heights(profile, doubt_ok=True)
    found["height"] = [ground.name] if ground else []
    roles = {column: role for role, columns in found.items() for column in columns}
    anomalies = [column for column, role in roles.items() if role not in ("height", "gravity")]
    values = [named_column(profile, name, "value") for name in chosen]
    heights = [column for column, role in roles.items() if role == "height"]
    columns = list(dict.fromkeys([*heights, *(values or units or anomalies or roles)]))
    if not columns:
        raise InputError(
            tr(
                f"{source_name(profile)} has no height or anomaly. Name a column with --value. ",
                f"{source_name(profile)} no tiene cota ni anomalía. Indique una columna con "
                "--value. ",
            )
            + list_columns(profile)
        )
    return [
        (str(_LABELS["height"]), ground.metres(blank_ok=True), True)
        if ground and column == ground.name and units.get(column, "") in ("", "m")
        else (
            str(_LABELS[roles[column]]),
            measured(profile, column, GRAVITY_UNITS, blank_ok=True),
            False,
        )
        if column in roles and units.get(column, "") in ("", "mGal")
        else (
            f"{column} ({units[column]})" if units.get(column) else column,
            numbers(profile, column, blank_ok=True),
            False,
        )
        for column in columns
    ]


def _panel(
    axes: Axes, distance: Floats, values: Floats, colour: str, stations: bool, ground: bool
) -> None:
    if stations:  # A station without a value is no gap in the ground.
        distance, values = distance[np.isfinite(values)], values[np.isfinite(values)]
    marker = "o" if stations and len(values) < 2000 else ""
    axes.plot(distance, values, color=colour, linewidth=1.0, marker=marker, markersize=2.4)
    limits = axes.get_ylim()
    if ground:
        axes.fill_between(distance, values, limits[0], color=GROUND, linewidth=0)
    else:
        axes.axhline(0, color="#555", linewidth=0.6)
    axes.set_ylim(limits)
    axes.margins(x=0.01)
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    axes.grid(alpha=0.25)


def plot_spectrum(spectrum: PowerSpectrum, title: str = "") -> Figure:
    """Draw the radial power spectrum with its depths, beside the two-dimensional spectrum.

    Parameters
    ----------
    spectrum : PowerSpectrum
        The result of :func:`power_spectrum`.
    title : str
        The title of the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure. Its method ``savefig`` writes it to a file.

    Examples
    --------
    >>> import geogis
    >>> spectrum = geogis.power_spectrum("curaco/bouguer.tif", segments=2)
    >>> geogis.plot_spectrum(spectrum).axes[0].get_xlabel()
    'Wavenumber (rad/km)'
    """
    figure = new_figure(11.5, 5.0)
    radial, plane = figure.subplots(1, 2, width_ratios=(1.2, 1))
    figure.suptitle(literal(title), fontweight="bold", x=0.01, ha="left")
    _radial(radial, spectrum)
    _plane(figure, plane, spectrum.image)
    return figure


def _radial(axes: Axes, spectrum: PowerSpectrum) -> None:
    rings = spectrum.rings
    axes.plot(rings["wavenumber"], rings["log_power"], ".", color="#6b7480", markersize=4)
    for line in spectrum.segments.to_dict("records"):
        piece = rings[rings["segment"].eq(line["segment"]).fillna(False)]
        label = with_error(line["depth"], line["depth_sd"]) + " m"
        axes.plot(piece["wavenumber"], piece["fitted"], linewidth=1.8, label=label)
    axes.legend(title=tr("Depth", "Profundidad"), loc="upper right", frameon=False)
    axes.set_xlim(left=0)
    axes.set_xlabel(tr("Wavenumber (rad/km)", "Número de onda (rad/km)"))
    axes.set_ylabel(tr("ln power", "ln potencia"))
    axes.grid(alpha=0.25)
    metres, unit = (1000, "km") if rings["wavelength"].iloc[-1] > 100 else (1, "m")
    shortest = rings["wavelength"].iloc[-1] / metres
    lengths = sorted({round_step(shortest * times) for times in (1.1, 1.5, 2.5, 5, 15)})
    top = axes.secondary_xaxis("top")
    top.set_ticks(2000 * np.pi / metres / np.array(lengths), [f"{length:g}" for length in lengths])
    top.set_xlabel(tr(f"Wavelength ({unit})", f"Longitud de onda ({unit})"))


def _plane(figure: Figure, axes: Axes, image: Grid) -> None:
    t, (rows, columns) = image.transform, image.shape
    low, high = np.quantile(image.values, (0.02, 0.9995))
    shown = axes.imshow(
        image.values,
        "magma",
        vmin=low,
        vmax=high,
        extent=(0, columns, rows, 0),
        transform=Affine2D.from_values(t.a, t.d, t.b, t.e, t.c, t.f) + axes.transData,
    )
    west, south, east, north = image.bounds
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.set_xlabel(tr("Eastward wavenumber (rad/km)", "Número de onda este (rad/km)"))
    axes.set_ylabel(tr("Northward wavenumber (rad/km)", "Número de onda norte (rad/km)"))
    axes.set_title(
        tr("A ray lies across the strike it stands for", "Cada rayo es normal al rumbo que indica"),
        fontsize=9,
    )
    bar = figure.colorbar(shown, axes.inset_axes((1.04, 0.1, 0.035, 0.8)), extend="both")
    bar.set_label(tr("ln power", "ln potencia"))


def tide_figure(table: gpd.GeoDataFrame, seconds: Floats, utc_offset: float) -> Figure:
    """A curve for each place or, for many places, a dot for each row."""
    tilted = "tilt_east" in table
    figure = new_figure(9, 6 if tilted else 4.2)
    panels = figure.subplots(1 + tilted, sharex=True, squeeze=False)[:, 0]
    times = utc_times(seconds + 3600 * utc_offset).tz_localize(None).to_numpy()
    places = table.groupby(list(point_degrees(table))).indices
    if len(places) > _MOST_CURVES:
        places = {None: np.arange(len(table))}
    for place, rows in places.items():
        rows = rows[np.argsort(seconds[rows])]
        style = "." if place is None or len(rows) < 8 else "-"
        label = "" if place is None else f"{place[0]:.3f}°, {place[1]:.3f}°"
        if place is not None and "station" in table:
            label = literal(table["station"].iloc[rows[0]])
        line = panels[0].plot(times[rows], table["tide"].iloc[rows], style, label=f" {label}")[0]
        for column, dashes in (("tilt_east", "-"), ("tilt_north", "--")) if tilted else ():
            marks = dashes if style == "-" else {"-": ".", "--": "x"}[dashes]
            panels[1].plot(times[rows], table[column].iloc[rows], marks, color=line.get_color())
    panels[0].set_title(tr("Earth tide", "Marea terrestre"), fontweight="bold", loc="left")
    panels[0].set_ylabel(tr("Correction to add (mGal)", "Corrección a sumar (mGal)"))
    if None not in places:
        figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    if tilted:
        panels[1].set_ylabel(tr("Tilt (0.001″)", "Desviación (0.001″)"))
        panels[1].legend(panels[1].lines[:2], [tr("east", "este"), tr("north", "norte")], ncols=2)
    date_ticks(panels[-1])
    panels[-1].set_xlabel(tr("Time", "Hora") + f" (UTC{utc_offset:+g})".replace("+0)", ")"))
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure


def spectrum_blocks(found: PowerSpectrum, title: str) -> tuple[Picture, Table]:
    caption = tr(
        "Depths are below the raster's level, and their errors are those of the lines alone. A "
        "flat last piece is noise.",
        "Las profundidades son bajo el nivel del ráster, y sus errores, solo los de las rectas. "
        "Un último tramo horizontal es ruido.",
    )
    drawn = picture(plot_spectrum(found, title), caption)
    headers = [
        tr("Piece", "Tramo"),
        tr("Longest wavelength (m)", "Mayor longitud de onda (m)"),
        tr("Shortest (m)", "Menor (m)"),
        tr("Depth (m)", "Profundidad (m)"),
        "± (m)",
    ]
    places = decimals_for(found.rings["wavelength"].iloc[-1] / 10, 2)
    table = Table(found.segments.set_axis(headers, axis=1), dict.fromkeys(headers, places))
    return drawn, table
