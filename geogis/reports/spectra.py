"""Draw a power spectrum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from geogis.core.arrays import round_step
from geogis.core.grid import Grid
from geogis.core.language import tr
from geogis.mapping.fourier.spectrum import PowerSpectrum
from geogis.reports.figures import literal, new_figure


def plot_spectrum(spectrum: PowerSpectrum, title: str = "") -> Figure:
    """A matplotlib figure of the radial spectrum with its depths, beside the 2D spectrum."""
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
        label = f"{line['depth']:z,.0f} ± {line['depth_sd']:,.0f} m".replace(",", " ")
        axes.plot(piece["wavenumber"], piece["fitted"], linewidth=1.8, label=label)
    axes.legend(title=tr("Depth", "Profundidad"), loc="upper right", frameon=False)
    axes.set_xlim(left=0)
    axes.set_xlabel(tr("Wavenumber (rad/km)", "Número de onda (rad/km)"))
    axes.set_ylabel(tr("ln power", "ln potencia"))
    axes.grid(alpha=0.25)
    shortest = rings["wavelength"].iloc[-1] / 1000
    lengths = sorted({round_step(shortest * times) for times in (1.1, 1.5, 2.5, 5, 15)})
    top = axes.secondary_xaxis("top")
    top.set_ticks(2 * np.pi / np.array(lengths), [f"{length:g}" for length in lengths])
    top.set_xlabel(tr("Wavelength (km)", "Longitud de onda (km)"))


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
