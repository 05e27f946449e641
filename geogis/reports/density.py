"""The plots and the report of a density estimate."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geogis.anomalies.density import DensityEstimate
from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.reports.page import Block, Facts, Heading, Paragraph, Picture, Table, new_figure

_BLUE, _RED, _GREY = "#1f5f99", "#c0392b", "#8a9099"
_MOST_POINTS = 20_000


def plot_density(estimate: DensityEstimate) -> Figure:
    """Draw Parasnis's line and Nettleton's correlation curve.

    Parameters
    ----------
    estimate : DensityEstimate
        The result of :func:`estimate_density`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure, with one panel for each method. Save it with its ``savefig`` method.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import geogis
    >>> random = np.random.default_rng(0)
    >>> x, y, height = random.uniform(0, [[5000], [5000], [400]], (3, 60))
    >>> table = pd.DataFrame({"easting": x, "northing": y, "height": height})
    >>> table["free_air"] = 4.1936e-5 * 2400 * height + random.normal(0, 0.02, 60)
    >>> stations = geogis.read_stations(table, "local")
    >>> estimate = geogis.estimate_density(stations, standard="grs67")
    >>> figure = geogis.plot_density(estimate)
    >>> figure.savefig("density.png")  # doctest: +SKIP
    """
    used = estimate.stations[estimate.stations["density_used"]]
    height, rock, anomaly = used[["local_height", "local_rock", "local_free_air"]].to_numpy().T
    figure = new_figure(9.0, 4.2)
    left, right = figure.subplots(1, 2)
    _parasnis(left, estimate, rock, anomaly)
    _nettleton(right, estimate, height, rock, anomaly)
    for axes in (left, right):
        axes.grid(color="#e4e6e9")
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=8)
    return figure


def _title(axes: Axes, method: str, density: float, error: float) -> None:
    text = f"{method}: {density:.0f} ± {max(error, 1):.0f} kg/m³"
    axes.set_title(text, fontsize=11, fontweight="bold", loc="left")


def _parasnis(axes: Axes, estimate: DensityEstimate, rock: Floats, anomaly: Floats) -> None:
    step, size = 1 + len(rock) // _MOST_POINTS, float(np.clip(600 / np.sqrt(len(rock)), 3, 25))
    axes.scatter(rock[::step], anomaly[::step], size, _BLUE, alpha=0.55, linewidths=0)
    ends = np.array([rock.min(), rock.max()]) / 1000
    low, high = (estimate.parasnis + side * estimate.parasnis_sd for side in (-2, 2))
    axes.fill_between(ends * 1000, ends * low, ends * high, color=_RED, alpha=0.15, linewidth=0)
    axes.plot(ends * 1000, ends * estimate.parasnis, color=_RED, linewidth=1.2)
    _title(axes, "Parasnis", estimate.parasnis, estimate.parasnis_sd)
    axes.set_xlabel(
        tr(
            "Topography at 1000 kg/m³, about the trend (mGal)",
            "Topografía con 1000 kg/m³, sin la tendencia (mGal)",
        ),
        fontsize=9,
    )
    axes.set_ylabel(
        tr("Free-air anomaly, about the trend (mGal)", "Aire libre, sin la tendencia (mGal)"),
        fontsize=9,
    )


def _nettleton(
    axes: Axes, estimate: DensityEstimate, height: Floats, rock: Floats, anomaly: Floats
) -> None:
    best, error = estimate.nettleton, estimate.nettleton_sd
    trials = np.linspace(min(1800, best - 300), max(3200, best + 300), 400)
    moments = np.cov([height, rock, anomaly])
    bouguer = np.stack([np.zeros(len(trials)), -trials / 1000, np.ones(len(trials))])
    variance = np.maximum((bouguer * (moments @ bouguer)).sum(axis=0), 1e-30)
    axes.axhline(0, color=_GREY, linewidth=0.8)
    axes.axvspan(best - 2 * error, best + 2 * error, color=_RED, alpha=0.15, linewidth=0)
    axes.axvline(best, color=_RED, linewidth=1.2)
    axes.plot(trials, moments[0] @ bouguer / np.sqrt(moments[0, 0] * variance), color=_BLUE)
    axes.set(xlim=(trials[0], trials[-1]), ylim=(-1.05, 1.05))
    _title(axes, "Nettleton", best, error)
    axes.set_xlabel(tr("Density (kg/m³)", "Densidad (kg/m³)"), fontsize=9)
    axes.set_ylabel(
        tr("Correlation of Bouguer anomaly and height", "Correlación entre Bouguer y cota"),
        fontsize=9,
    )


def density_table(estimate: DensityEstimate) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "method": ["parasnis", "nettleton"],
            "density": [estimate.parasnis, estimate.nettleton],
            "density_sd": [estimate.parasnis_sd, estimate.nettleton_sd],
            "stations": int(estimate.stations["density_used"].sum()),
        }
    )


def density_blocks(estimate: DensityEstimate, plot: bytes) -> list[Block]:
    table, used = density_table(estimate), estimate.stations["density_used"]
    headers = {
        "method": tr("Method", "Método"),
        "density": tr("Density (kg/m³)", "Densidad (kg/m³)"),
        "density_sd": tr("Standard error (kg/m³)", "Error estándar (kg/m³)"),
    }
    shown = table.assign(method=table["method"].str.title())[list(headers)].rename(columns=headers)
    facts = {
        tr("Stations used", "Estaciones usadas"): f"{used.sum()} / {len(used)}",
        tr("Relief about the trend, rms", "Relieve sin la tendencia, valor cuadrático medio"): (
            f"{estimate.relief:.1f} m"
        ),
        tr("Misfit of the line", "Desajuste de la recta"): f"{estimate.misfit:.2f} mGal",
    }
    caption = tr(
        "The bands span two standard errors on each side.",
        "Las franjas abarcan dos errores estándar a cada lado.",
    )
    reading = tr(
        "Both methods assume that the geology does not follow the relief. Where hills are of "
        "denser rock than the valleys' fill, they give too high a density, and the error does not "
        "show it. It does allow for neighbouring stations erring together.",
        "Ambos métodos suponen que la geología no acompaña al relieve. Donde los cerros son de "
        "roca más densa que el relleno de los valles, dan una densidad excesiva, y el error no lo "
        "muestra. Sí tiene en cuenta que las estaciones vecinas yerran juntas.",
    )
    return [
        Table(shown, dict.fromkeys(headers.values(), 0)),
        Picture(plot, caption),
        Facts(facts),
        Heading(tr("How to read it", "Cómo leerlo")),
        Paragraph(reading),
    ]
