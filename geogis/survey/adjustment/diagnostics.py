"""Say what an adjustment could not do, what it took out, and what still looks wrong."""

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.survey.adjustment.equations import (
    Kind,
    Terms,
    less_meter_mean,
    loop_bounds,
    scale_terms,
    station_terms,
)
from geogis.survey.adjustment.network import Network
from geogis.survey.adjustment.solution import Solution, prior_variance_factor
from geogis.survey.options import CAMPAIGN_GAP
from geogis.tables.times import time_text

_SIGNIFICANT = 4.0  # standard errors
_MOST_TESTED = 200  # fixed stations
_DRIFT_AT_ONCE, _DRIFT_PER_HOUR = 0.1, 0.05  # mGal; more than this is no drift of a sound meter
_WEAK_SCALE = 1e-3
_CHANGE = 0.02  # mGal


def report(solution: Solution) -> None:
    _given_up(solution)
    _jumps(solution)
    _blunders(solution)
    _misfit(solution)
    _datum(solution)
    _scales(solution)
    _drifts(solution)
    _campaigns(solution)


def no_scale(network: Network, meters: Ints, order: int = 1) -> str:
    names = listing(network.meters[meters]) or tr("any other meter", "ningún otro gravímetro")
    if order > 1:
        return tr(
            f"The second-order scale of {names} cannot be estimated, and is left out: it needs "
            "readings at three fixed stations.",
            f"La escala de segundo orden de {names} no se puede estimar, y se omite: necesita "
            "lecturas en tres estaciones fijas.",
        )
    return tr(
        f"The scale of {names} cannot be estimated: that needs readings between two fixed stations "
        "of different gravity, and a repeated station to tell scale from drift. Fix another "
        "station, or give a meter's --scale.",
        f"La escala de {names} no se puede estimar: hacen falta lecturas entre dos estaciones "
        "fijas de distinta gravedad, y una estación repetida que separe escala de deriva. Fije "
        "otra estación, o indique la --scale de un gravímetro.",
    )


def _given_up(solution: Solution) -> None:
    if not solution.cycles.given_up:
        return
    network, lost = solution.network, Terms.joined(solution.cycles.given_up)
    for order in (1, 2):
        if len(meters := lost.owner[(lost.kind == Kind.SCALE) & (lost.order == order)]):
            warn(no_scale(network, np.unique(meters), order))
    for order in np.unique(lost.order[lost.kind == Kind.DRIFT]):
        starts = np.unique(lost.owner[(lost.kind == Kind.DRIFT) & (lost.order == order)])
        loops = listing(map(network.loop_name, starts[:6]), total=len(starts))
        warn(
            tr(
                f"The drift term of degree {order} cannot be estimated in {loops}: too few "
                "stations are read again. It is taken as zero, and the errors do not allow for it.",
                f"El término de deriva de grado {order} no se puede estimar en {loops}: se repiten "
                "muy pocas estaciones. Se toma como cero, y los errores no lo contemplan.",
            )
        )
    for at in lost.owner[lost.kind == Kind.TARE]:
        warn(
            tr(
                f"The tare before {_occupation(network, at)} cannot be estimated: no station is "
                "read both before and after it. It is taken as zero, so the stations after it are "
                "off by its size.",
                f"El salto anterior a {_occupation(network, at)} no se puede estimar: ninguna "
                "estación se lee antes y después. Se toma como cero, así que las estaciones "
                "siguientes cargan con él.",
            )
        )


def _occupation(network: Network, at: int) -> str:
    row = network.occupations.iloc[at]
    return f"{row['station']} ({row['meter']}, {time_text(row['start'])})"


def _jumps(solution: Solution) -> None:
    network = solution.network
    steps = np.diff(solution.part(Kind.TARE), prepend=0)
    for jump in solution.cycles.jumps:
        size = steps[jump.at] if solution.settings.rejection else jump.size
        first, last = _occupation(network, jump.earliest - 1), _occupation(network, jump.latest)
        row = network.occupations.iloc[jump.at]
        option = f'--tare "{row["meter"]}@{time_text(row["start"])}"'
        if not solution.settings.rejection:
            outcome = tr("It is NOT allowed for.", "NO se lo tiene en cuenta.")
        elif jump.earliest < jump.latest:
            outcome = tr(
                "A tare allows for it; the stations between those two are marked suspect.",
                "Se lo estima como incógnita; las estaciones intermedias se marcan como dudosas.",
            )
        else:
            outcome = tr("A tare allows for it.", "Se lo estima como incógnita.")
        warn(
            tr(
                f"The readings jump by about {size:+.3f} mGal between {first} and {last}. "
                f"{outcome} Declare it with {option}.",
                f"Las lecturas saltan unos {size:+.3f} mGal entre {first} y {last}. "
                f"{outcome} Declárelo con {option}.",
            )
        )


def _named(solution: Solution, rows: Bools) -> str:
    at = solution.equations.occupation[rows[: solution.count]]
    return listing((_occupation(solution.network, one) for one in at[:6]), total=len(at))


def _blunders(solution: Solution) -> None:
    rejected, doubted = ~solution.fit.kept, solution.cycles.doubt > 0
    if rejected.any():
        names, count = _named(solution, rejected), f"{rejected.sum()}/{solution.count}"
        note(tr(f"Rejected ({count}): {names}.", f"Rechazadas ({count}): {names}."))
    for jump in solution.cycles.jumps:
        doubted[jump.earliest : jump.latest] = False
    doubted &= abs(solution.equations.combine) @ solution.network.column("tilt_error") == 0
    if doubted[: solution.count].any():
        names = _named(solution, doubted)
        warn(
            tr(
                f"These observations disagree, and nothing tells which is wrong: {names}. They are "
                "kept with little weight, and their stations are marked suspect.",
                f"Estas observaciones no concuerdan, y nada indica cuál está mal: {names}. Se "
                "conservan con poco peso, y sus estaciones se marcan como dudosas.",
            )
        )


def _misfit(solution: Solution) -> None:
    if (ratio := np.sqrt(prior_variance_factor(solution))) > _SIGNIFICANT:
        size = (np.abs(solution.fit.residuals) * solution.fit.kept)[: solution.count]
        worst = _named(solution, size == size.max())
        warn(
            tr(
                f"The residuals are {ratio:.0f} times what the readings' errors suggest, up to "
                f"{size.max():.3f} mGal at {worst}. Look for a misreading, a jump (--tare), or a "
                "wrong station name, time zone or fixed value.",
                f"Los residuos son {ratio:.0f} veces lo que sugieren los errores de las lecturas, "
                f"hasta {size.max():.3f} mGal en {worst}. Busque una mala lectura, un salto "
                "(--tare), o un nombre, huso o valor fijo equivocado.",
            )
        )


def _significant(solution: Solution, size: Floats, sd: Floats, meters: Ints | None = None) -> Bools:
    """Whether each effect stands out of the prior errors, and of the scatter left without it.

    With ``meters``, each belongs to one meter, whose variance it has inflated.
    """
    fit, cycles, score = solution.fit, solution.cycles, np.nan_to_num(np.abs(size) / sd)
    squares, freedom, factor = fit.squares.sum(), fit.redundancy.sum(), cycles.factors.mean()
    if meters is not None:
        sums = [cycles.by_meter(fit.squares), cycles.by_meter(fit.redundancy), cycles.factors]
        squares, freedom, factor = np.array(sums)[:, meters]
    left = (squares - score**2) / np.maximum(freedom - 1, 1)
    return score > _SIGNIFICANT * np.sqrt(np.maximum(left, 1 / factor))


def datum_misfits(solution: Solution) -> tuple[Ints, Floats, Floats]:
    """Fixed stations, what the rest of the network would add to each, and the error of that."""
    network, fit = solution.network, solution.fit
    if network.free or np.isfinite(network.given).sum() < 2:
        return np.array([], int), np.array([]), np.array([])
    held = station_terms(network, network.held & (np.cumsum(network.held) <= _MOST_TESTED))
    size, sd = fit.trial(solution.equations.rows_of(held.matrix))
    share = np.where(fit.redundancy > 0, fit.redundancy, np.nan)[solution.count :]
    size = np.append(size, -fit.residuals[solution.count :] / share)
    sd = np.append(sd, np.sqrt(fit.variance[solution.count :] / share))
    return np.append(held.owner, network.weighted), size, sd


def _datum(solution: Solution) -> None:
    network, (stations, size, sd) = solution.network, datum_misfits(solution)
    doubted = network.weighted[solution.cycles.doubt[solution.count :] > 0]
    wrong = _significant(solution, size, sd) | np.isin(stations, doubted)
    if wrong.any():
        names = network.stations[stations]
        order = np.flatnonzero(wrong)[np.argsort(-np.abs(size / sd)[wrong])]
        found = listing(f"{names[at]} ({size[at]:+.3f} mGal)" for at in order)
        warn(
            tr(
                f"The readings disagree with the fixed values of {found}. Check those values and "
                "the height they refer to.",
                f"Las lecturas no concuerdan con los valores fijos de {found}. Revise esos valores "
                "y la altura a la que se refieren.",
            )
        )


def _scales(solution: Solution) -> None:
    network, estimated = solution.network, solution.estimated_scales
    if weak := [meter for meter, found in estimated.items() if found.scale_sd > _WEAK_SCALE]:
        warn(
            tr(
                f"The scale of {listing(weak)} is uncertain by over 0.1%: the fixed stations span "
                "too little gravity to calibrate on.",
                f"La escala de {listing(weak)} es incierta en más de 0.1%: las estaciones fijas "
                "abarcan muy poca gravedad para calibrar.",
            )
        )
    meters = np.flatnonzero(~network.meters.isin(estimated))
    gravity = less_meter_mean(network, solution.gravity[network.station])
    columns = scale_terms(network, meters, 1, gravity)[0].matrix
    size, sd = solution.fit.trial(solution.equations.rows_of(columns))
    if (wrong := _significant(solution, size, sd, meters)).any():
        pairs = zip(network.meters[meters[wrong]], 1 + size[wrong], strict=True)
        found = listing(f"{meter} (×{factor:.5f})" for meter, factor in pairs)
        warn(
            tr(
                f"The readings would fit better with another scale for {found}. Check the dial "
                "table, give --scale, or estimate scales with 'geogis calibrate'.",
                f"Las lecturas ajustarían mejor con otra escala para {found}. Revise la tabla de "
                "conversión, use --scale, o estime las escalas con 'geogis calibrate'.",
            )
        )


def wild_drifts(solution: Solution) -> Bools:
    """The loops whose drift is too large to be one."""
    (starts, stops), seconds = loop_bounds(solution.network), solution.network.column("seconds")
    hours = (seconds[stops - 1] - seconds[starts]) / 3600
    return np.abs(solution.total_drift) > _DRIFT_AT_ONCE + _DRIFT_PER_HOUR * hours


def _drifts(solution: Solution) -> None:
    network, wild = solution.network, np.flatnonzero(wild_drifts(solution))
    if len(wild):
        starts = loop_bounds(network)[0]
        names = (
            f"{network.loop_name(starts[at])} ({solution.total_drift[at]:+.3f} mGal)"
            for at in wild[:6]
        )
        loops = listing(names, total=len(wild))
        warn(
            tr(
                f"The drift of {loops} is too large for a sound meter, and may hide a jump or a "
                "misreading. The stations read only once there are marked suspect. Declare a jump "
                "with --tare.",
                f"La deriva de {loops} es excesiva para un gravímetro sano, y puede ocultar un "
                "salto o una mala lectura. Las estaciones leídas allí una sola vez se marcan como "
                "dudosas. Declare un salto con --tare.",
            )
        )


def _campaigns(solution: Solution) -> None:
    """One adjustment has one gravity for each station, however long the survey lasts."""
    network, days = solution.network, solution.network.column("seconds") / 86400
    times = np.unique(days)
    campaign = np.searchsorted(times[1:][np.diff(times) > CAMPAIGN_GAP], days, "right")
    left = pd.Series(solution.left - solution.part(Kind.DRIFT, Kind.TARE))
    means = left.groupby([network.station, campaign]).mean().groupby(level=0)
    spread = (means.max() - means.min())[means.size() > 1].sort_values(ascending=False)
    spread = spread[np.isnan(network.given[spread.index]) | network.free]
    if len(spread):
        pause, pairs = np.diff(times).max(), spread.head(3).items()
        names = listing(f"{network.stations[at]} ({size:.3f} mGal)" for at, size in pairs)
        # Parts of one survey may well lie some weeks apart.
        (warn if pause > 3 * CAMPAIGN_GAP or spread.iloc[0] > _CHANGE else note)(
            tr(
                f"Stations are read again after a pause of {pause:.0f} days, and their gravity is "
                f"taken not to have changed; they differ most at {names}. A real change would be "
                "averaged or rejected here: 'geogis gravity-change' measures it.",
                f"Hay estaciones repetidas tras una pausa de {pause:.0f} días, y se supone que su "
                f"gravedad no cambió; difieren más en {names}. Un cambio real aquí se promedia o "
                "se rechaza: 'geogis gravity-change' lo mide.",
            )
        )
