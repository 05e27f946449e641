"""Which known values hold in a survey, or in each of its campaigns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geogis.core.arrays import Bools, Floats, Ints
from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.spatial.earth import NORMAL_GRADIENT
from geogis.tables.columns import names_of, numbers, require_column, with_index_columns
from geogis.tables.headers import matches
from geogis.tables.options import DateOrder
from geogis.tables.rows import remember_source
from geogis.tables.times import date_seconds

_AGREEMENT = 3.0  # standard errors between two values of one station
_NEAR = 30 * 86400.0  # s between an absolute measurement and its campaign


def fixed_table(fixed: pd.DataFrame | Mapping[str, float] | None) -> pd.DataFrame | None:
    if isinstance(fixed, Mapping):
        return pd.DataFrame({"station": list(fixed), "gravity": list(fixed.values())})
    return None if fixed is None else with_index_columns(fixed)


def fixed_values(fixed: pd.DataFrame | None, stations: pd.Series) -> pd.DataFrame:
    """``station``, ``gravity``, ``sd``, ``date`` and ``campaign`` of each value."""
    if fixed is None or not len(fixed):
        return pd.DataFrame(columns=["station", "gravity", "sd", "date", "campaign"])
    table = pd.DataFrame({"station": names_of(fixed).to_numpy(), "sd": 0.0})
    table["gravity"] = numbers(fixed, require_column(fixed, "gravity"), blank_ok=True)
    for column in matches(fixed, "gravity_sd")[:1]:
        table["sd"] = np.nan_to_num(numbers(fixed, column, blank_ok=True))
    for role, aliases in (("date", ("time",)), ("campaign", ("campana",))):
        found = matches(fixed, role, aliases)
        table[role] = fixed[found[0]].to_numpy(object) if found else None
    table = table.dropna(subset=["station", "gravity"])
    if (wild := (table["sd"] < 0) | (table["sd"] > 1)).any():
        names = listing(table["station"][wild])
        raise InputError(
            tr(
                f"The error of the fixed station {names} must be from 0 to 1 mGal. If it is in "
                "µGal, call its column 'gravity_sd (uGal)'.",
                f"El error de la estación fija {names} debe estar entre 0 y 1 mGal. Si está en "
                "µGal, llame a su columna 'gravity_sd (uGal)'.",
            )
        )
    return table.assign(station=_on_lines(table["station"], stations))


def _on_lines(names: pd.Series, stations: pd.Series) -> pd.Series:
    """Where points are called line/station, a bare number means the only point that has it."""
    read = pd.Series(stations.dropna().unique(), dtype=object)
    lined = read[read.str.contains("/")]
    bare = lined.str.split("/", n=1).str[-1]
    only = dict(zip(bare, lined, strict=True))
    wanted = set(names) - set(read) - set(bare[bare.duplicated()])
    if found := {name: only[name] for name in only if name in wanted}:
        moves = listing(f"{name} → {point}" for name, point in found.items())
        note(tr(f"Fixed stations by line: {moves}.", f"Estaciones fijas por línea: {moves}."))
    return names.map(lambda name: found.get(name, name))


def with_measured_gradients(fixed: pd.DataFrame | None, facts: pd.DataFrame) -> pd.DataFrame | None:
    """Absolute values go down to the mark with the same gradient as the readings."""
    if fixed is None or not {"transfer_height", "gravity"} <= set(fixed):
        return fixed
    own = facts.reindex(names_of(fixed), columns=["gradient", "gradient_quadratic"]).astype(float)
    height = fixed["transfer_height"].to_numpy(float)
    before = fixed.get("gradient", pd.Series(np.nan, fixed.index)).fillna(NORMAL_GRADIENT)
    move = np.nan_to_num(height_effect(height, *own.to_numpy().T) - height * before.to_numpy())
    if move.any():
        pairs = zip(own.index, move, strict=True)
        moves = listing(f"{name} ({value:+.4f} mGal)" for name, value in pairs if value)
        note(
            tr(
                f"The measured gradients change these fixed values at the mark: {moves}.",
                f"Los gradientes medidos cambian estos valores fijos en la marca: {moves}.",
            )
        )
    return fixed.assign(gravity=fixed["gravity"] + move)


def height_effect(height: Floats, gradient: Floats, quadratic: Floats) -> Floats:
    """Gravity at the mark less that at ``height``. The gradient is that of the first metre."""
    return height * (gradient + np.nan_to_num(quadratic) * (height - 1))


def _agree(rows: pd.DataFrame) -> bool:
    return bool(((rows["gravity"] - _mean(rows)).abs() <= _AGREEMENT * rows["sd"] + 1e-6).all())


def _mean(rows: pd.DataFrame) -> float:
    return float(np.average(rows["gravity"], weights=np.maximum(rows["sd"], 1e-6) ** -2))


def one_each(values: pd.DataFrame) -> pd.DataFrame:
    """By station, ``gravity``, ``sd`` and the ``rows`` that they come from.

    Repeated absolute measurements share their systematic error, which no mean lessens.
    """
    result = values.assign(rows=values.index.astype(str)).drop_duplicates("station")
    result = result.set_index("station")[["gravity", "sd", "rows"]]
    for name, rows in values[values["station"].duplicated(keep=False)].groupby("station"):
        if not _agree(rows):
            found = listing(f"{value:.4f}" for value in rows["gravity"])
            raise InputError(
                tr(
                    f"The fixed station {name} has values that disagree: {found}. Keep one, or "
                    "give each its date.",
                    f"La estación fija {name} tiene valores que no concuerdan: {found}. Deje uno, "
                    "o indique la fecha de cada uno.",
                )
            )
        result.loc[name] = _mean(rows), rows["sd"].min(), " ".join(map(str, rows.index))
    return result


def _distances(values: pd.DataFrame, spans: Floats, order: DateOrder | None) -> Floats:
    """Seconds from each value's date to each campaign; NaN where it has no date."""
    frame = values[["station", "date"]].reset_index(drop=True)
    remember_source(frame, "--fixed")
    return _apart(date_seconds(frame, "date", order), spans)


def _apart(seconds: Floats, spans: Floats) -> Floats:
    times = seconds[:, None]
    return np.maximum(np.maximum(spans[:, 0] - times, times - spans[:, 1]), 0)


def _home(apart: Floats) -> Ints:
    near = np.fmin.reduce(apart, axis=1) <= _NEAR
    return np.where(near, np.nan_to_num(apart).argmin(axis=1), -1)


def campaign_by_date(seconds: Floats, spans: Floats) -> Ints:
    """The campaign that each time belongs to, from 0; −1 where none is near."""
    return _home(_apart(seconds, spans))


def _nearest(values: pd.DataFrame, apart: Floats) -> Bools:
    least = pd.Series(apart).groupby(values["station"].to_numpy()).transform("min")
    return apart == least.to_numpy()


def of_the_survey(values: pd.DataFrame, start: float, end: float) -> pd.DataFrame:
    """Where a station's values disagree and have dates, the one nearest to the survey."""
    for name, rows in values[values["station"].duplicated(keep=False)].groupby("station"):
        if rows["date"].notna().all() and not _agree(rows):
            near = _nearest(rows, _distances(rows, np.array([[start, end]]), None)[:, 0])
            values, date = values.drop(index=rows.index[~near]), rows["date"][near].iloc[0]
            warn(
                tr(
                    f"The fixed values of {name} change with their date. That of {date}, the "
                    "nearest to the readings, is used.",
                    f"Los valores fijos de {name} cambian con la fecha. Se usa el de {date}, el "
                    "más cercano a las lecturas.",
                )
            )
    return one_each(values)


def of_each_campaign(
    values: pd.DataFrame,
    spans: Floats,
    names: list[str],
    read: list[set[str]],
    order: DateOrder | None,
) -> list[pd.DataFrame]:
    """A value with no date holds in every campaign, and a dated one in the campaign beside it.

    A campaign that is left with none takes the nearest in time. ``constant`` marks those that are
    not its own.
    """
    apart = _distances(values, spans, order) if len(values) else np.zeros((0, len(spans)))
    for at, label in enumerate(values["campaign"]):
        if not pd.isna(label):
            apart[at] = np.abs(spans[:, 0] - spans[campaign_index(label, names, "--fixed"), 0])
    undated, home, tables = np.isnan(apart[:, 0]), _home(apart), []
    idle = values["station"].isin(set.union(*read)).to_numpy() & (home < 0)
    for at, stations in enumerate(read):
        own, there = (home == at) & ~undated, values["station"].isin(stations).to_numpy()
        chosen = own | (undated & ~values["station"].isin(values["station"][own]).to_numpy())
        if not (chosen & there).any() and there.any():
            chosen = there & _nearest(values, apart[:, at])
            found = listing(values["station"][chosen].unique())
            warn(
                tr(
                    f"No fixed value is dated within 30 days of campaign {at + 1}. Those of "
                    f"{found} nearest in time are taken as unchanged.",
                    f"Ningún valor fijo está a menos de 30 días de la campaña {at + 1}. Se suponen "
                    f"sin cambio los de {found} más cercanos en el tiempo.",
                )
            )
        table, idle = one_each(values[chosen]), idle & ~chosen
        tables.append(table.assign(constant=~table.index.isin(values["station"][own])))
    if len(unused := values[idle & ~undated]):
        found = listing(f"{row.station} ({row.date})" for row in unused.itertuples())
        warn(
            tr(
                f"These fixed values are over 30 days from every campaign, and are not used: "
                f"{found}. To use one, give it a 'campaign' or take its date away.",
                f"Estos valores fijos están a más de 30 días de toda campaña, y no se usan: "
                f"{found}. Para usar uno, indique su 'campaña' o quítele la fecha.",
            )
        )
    return tables


def campaign_index(label: object, names: list[str], option: str) -> int:
    """A campaign by the name that the readings give it, or else by its number."""
    word = str(label).strip().removesuffix(".0")
    if word in names:
        return names.index(word)
    if word.isdecimal() and 1 <= int(word) <= len(names):
        return int(word) - 1
    raise InputError(
        tr(
            f"{option} names the campaign '{word}', but the campaigns are {listing(names, 20)}.",
            f"{option} nombra la campaña '{word}', pero las campañas son {listing(names, 20)}.",
        )
    )
