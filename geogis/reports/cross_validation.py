"""The report of a cross-validation: scores, the spread of the errors, and where they are."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from geogis.core.language import Text, tr
from geogis.mapping.gridding.cross_validation import CrossValidation, error_name
from geogis.reports.maps import map_figure
from geogis.reports.page import Block, Heading, Paragraph, Table, literal, new_figure, picture
from geogis.spatial.points import point_xy

_NAMES = {
    "kriging": Text("Kriging", "Kriging"),
    "minimum-curvature": Text("Minimum curvature", "Mínima curvatura"),
    "laporte": Text("La Porte", "La Porte"),
}
_COLOURS = {"kriging": "#1f5fa8", "minimum-curvature": "#d9822b", "laporte": "#3a8f5c"}
# Scores closer than this swap places with the draw of the folds.
_TIE = 0.02


def comparison_blocks(result: CrossValidation) -> list[Block]:
    spread = tr(
        "The share of stations predicted to within each error. Higher is better.",
        "La fracción de estaciones predichas con un error menor que cada valor. Más alto es mejor.",
    )
    places = tr(
        "Prediction less station. A lone strong dot is a doubtful station; a patch of them is a "
        "field that the stations are too sparse for.",
        "Predicción menos estación. Un punto intenso aislado es una estación dudosa; un grupo de "
        "ellos, un campo para el que faltan estaciones.",
    )
    return [
        Heading(tr("Scores", "Resultados")),
        Paragraph(_verdict(result)),
        _table(result),
        picture(_spread(result), spread),
        Heading(tr("Where the errors are", "Dónde están los errores")),
        picture(_map(result), places),
    ]


def _verdict(result: CrossValidation) -> str:
    scores, (first, second) = result.scores, result.scores["rms"].iloc[:2]
    best, next_best = (_NAMES[method] for method in scores["method"].iloc[:2])
    count, share = scores["stations"].iloc[0], scores["within_two_sd"].max()
    text = tr(
        f"{count} stations were left out, a tenth at a time, and predicted from the rest. {best} "
        f"has the smallest error: --method {result.best}. ",
        f"Se apartaron {count} estaciones, de a un décimo, y se predijeron con las demás. {best} "
        f"tiene el menor error: --method {result.best}. ",
    )
    if second <= (1 + _TIE) * first:
        text += tr(f"{next_best} does about as well. ", f"{next_best} da casi lo mismo. ")
    return text + tr(
        f"{share:.1%} of the stations fall within two of kriging's standard errors; 95% should.",
        f"El {share:.1%} de las estaciones cae a menos de dos errores estándar del kriging; se "
        "espera el 95%.",
    )


def _table(result: CrossValidation) -> Table:
    headers = {
        "rms": "rms",
        "mean": tr("Mean", "Media"),
        "median_absolute": tr("Median size", "Mediana absoluta"),
        "largest_absolute": tr("Largest", "Máximo"),
    }
    columns = {tr("Method", "Método"): [str(_NAMES[name]) for name in result.scores["method"]]}
    columns |= {_in_unit(text, result): result.scores[name] for name, text in headers.items()}
    return Table(pd.DataFrame(columns))


def _in_unit(text: str, result: CrossValidation) -> str:
    return f"{text} ({result.unit})" if result.unit else text


def _spread(result: CrossValidation) -> Figure:
    figure, shares = new_figure(8, 3.8), np.linspace(0, 0.99, 200)
    axes = figure.add_subplot(ylim=(0, 100), ylabel=tr("Stations (%)", "Estaciones (%)"))
    for method, name in _NAMES.items():
        sizes = np.nanquantile(result.stations[error_name(method)].abs(), shares)
        axes.plot(sizes, 100 * shares, color=_COLOURS[method], label=str(name))
    axes.set_xlabel(literal(_in_unit(tr("Size of the error", "Error absoluto"), result)))
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", frameon=False)
    return figure


def _map(result: CrossValidation) -> Figure:
    tried = result.stations.dropna(subset=error_name(result.best))
    (x, y), errors = point_xy(tried), tried[error_name(result.best)].to_numpy()
    bounds = x.min(), y.min(), x.max(), y.max()
    figure, axes = map_figure(bounds, tried.crs, str(_NAMES[result.best]), margin=0.03)
    # The largest errors are drawn last, so that none is hidden.
    order, limit = np.argsort(np.abs(errors)), np.quantile(np.abs(errors), 0.99) or 1.0
    size = np.clip(3e4 / len(x), 3, 60)
    dots = axes.scatter(x[order], y[order], size, errors[order], cmap="RdBu_r", linewidths=0)
    dots.set_clim(-limit, limit)
    axes.set_facecolor("#dcdcdc")
    bar = figure.colorbar(dots, axes.inset_axes((1.03, 0.1, 0.03, 0.8)), extend="both")
    bar.set_label(literal(result.unit), fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return figure
