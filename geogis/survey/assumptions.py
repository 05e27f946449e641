"""What was taken for granted of each file, and whether its own readings bear that out.

Each rival account of the tide is fitted with stations, offsets and a small drift for each loop.
A blunder spoils every account alike, so it raises no alarm here.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from geogis.core.arrays import Floats
from geogis.core.language import tr
from geogis.core.messages import listing, note, warn
from geogis.survey.corrections import usable
from geogis.survey.tides import tide_at
from geogis.tables.readings import ORIGINS, file_names
from geogis.tables.selection import verdicts
from geogis.tables.times import epoch_seconds

_MOST_OCCUPATIONS, _MOST_FILES = 400, 200
_NOISE = 0.007  # mGal
_USUAL_DRIFT, _POOR_DRIFT = 0.01, 0.04  # mGal/h
_FAVOURED, _PROVEN = 2.0, 8.0  # differences of χ²
_DAYLIGHT, _WORKING_HOURS = (6.0, 19.5), (6.0, 21.0)  # by the Sun, and by a civil clock


def check_assumptions(readings: pd.DataFrame) -> pd.DataFrame:
    """One row for each file and meter. The readings are corrected, and have their loops."""
    rows = readings[usable(readings) & ~verdicts(readings)[1]]
    rows = rows.assign(file=file_names(rows), seconds=epoch_seconds(rows["time"]))
    groups = rows.groupby(["file", "meter"], sort=False)
    table = groups.agg(
        readings=("seconds", "size"),
        start=("time", "min"),
        end=("time", "max"),
        utc_offset=("utc_offset", "first"),
        tide_included=("tide_included", "any"),
        **{name: (name, "first") for name in ORIGINS},
        lowest=("instrument_height", "min"),
        highest=("instrument_height", "max"),
    ).reset_index()
    checks: list[list[str]] = [[] for _ in range(len(table))]
    nights = []
    for at, ((file, _), own) in enumerate(groups):
        if file and at < _MOST_FILES:
            visits = _visits(own)
            checks[at] = [*_tide_check(visits, file), *_zone_check(visits, file)]
            if _by_night(visits):
                nights.append(own.iloc[0])
                checks[at].append(tr("The hours suggest a local clock.", "Parece hora local."))
    if nights:
        _warn_of_nights(pd.DataFrame(nights))
    return table.assign(check=[" ".join(found) for found in checks])


def _visits(rows: pd.DataFrame) -> pd.DataFrame:
    """One reading stands for each stay at a station."""
    rows = rows.sort_values("seconds", kind="stable")
    moved = (rows["station"] != rows["station"].shift()) | (rows["seconds"].diff() > 1200)
    stay = moved.cumsum().to_numpy()
    middles = (
        np.searchsorted(stay, stay[moved]) + np.searchsorted(stay, stay[moved], "right")
    ) // 2
    return rows.iloc[middles[:_MOST_OCCUPATIONS]]


def _fits(visits: pd.DataFrame, changes: list[Floats], drift: float) -> tuple[Floats, Floats]:
    """χ², and the rms of the repeats in mGal, as the readings are and after each change."""
    station, loop = (pd.factorize(visits[name])[0] for name in ("station", "loop"))
    hours = visits["seconds"].to_numpy() / 3600
    hours = hours - pd.Series(hours).groupby(loop).transform("mean").to_numpy()
    values = pd.DataFrame(
        visits["corrected"].to_numpy()[:, None] + np.array([0 * hours, *changes]).T
    )
    values -= values.iloc[0]
    repeats = (values - values.groupby([loop, station]).transform("first")).to_numpy()
    again = max(len(loop) - len(set(zip(loop, station, strict=True))), 1)
    at, ones = np.arange(len(loop)), np.ones(len(loop))
    parts = [
        sparse.csc_array((v, (at, c))) for v, c in ((ones, station), (ones, loop), (hours, loop))
    ]
    design, left = sparse.hstack(parts, format="csc"), values.to_numpy()
    prior = np.full(design.shape[1], 1e-12)
    prior[-parts[2].shape[1] :] = (_NOISE / drift) ** 2
    unknowns = splu((design.T @ design + sparse.diags_array(prior)).tocsc()).solve(design.T @ left)
    squares = ((left - design @ unknowns) ** 2).sum(axis=0) + (prior * (prior > 1e-9)) @ unknowns**2
    return squares / _NOISE**2, np.sqrt((repeats**2).sum(axis=0) / again)


def _proven(now: float, other: float) -> bool:
    return now - other > _PROVEN and now > 6 * other


def _tide(visits: pd.DataFrame, hours: float = 0.0) -> Floats:
    longitude, latitude, seconds = visits[["longitude", "latitude", "seconds"]].to_numpy(float).T
    return tide_at(longitude, latitude, 0 * seconds, seconds - 3600 * hours, "longman")


def _tide_check(visits: pd.DataFrame, file: str) -> Iterator[str]:
    """Whether the values had the tide in them, where the file does not say."""
    first, own = visits.iloc[0], visits["meter_tide"].to_numpy()
    listed, included = np.nan_to_num(own).any(), bool(first["tide_included"])
    applied = np.nan_to_num(visits["tide"]).any() or (included and not listed)
    tide = own if listed else _tide(visits)
    if first["tide_from"] not in ("assumed", "option") or not applied or np.isnan(tide).any():
        return
    change, doubted = [tide if included else -tide], listed and first["tide_from"] == "assumed"
    (now, other), closures = _fits(visits, change, _USUAL_DRIFT)
    words = ("yes", "no") if included else ("no", "yes")
    figures = tr(
        f"repeated stations differ by {closures[0]:.3f} mGal rms with --tide-included {words[0]}, "
        f"and by {closures[1]:.3f} with {words[1]}",
        f"las estaciones repetidas difieren {closures[0]:.3f} mGal rms con --tide-included "
        f"{words[0]}, y {closures[1]:.3f} con {words[1]}",
    )
    if _proven(now, other) or (doubted and now - other > _FAVOURED):
        warn(
            tr(
                f"The loops of {file} favour --tide-included {words[1]}, which was NOT used: "
                f"{figures}.",
                f"Los circuitos de {file} favorecen --tide-included {words[1]}, que NO se usó: "
                f"{figures}.",
            )
        )
        yield tr("The loops contradict the tide.", "Los circuitos contradicen la marea.")
    elif other - now > _FAVOURED:
        if doubted:
            note(
                tr(
                    f"The loops of {file} favour --tide-included {words[0]}, as used: {figures}.",
                    f"Los circuitos de {file} favorecen --tide-included {words[0]}, que se usó: "
                    f"{figures}.",
                )
            )
        yield tr("The loops bear out the tide.", "Los circuitos confirman la marea.")
    else:
        yield tr("The loops cannot test the tide.", "Los circuitos no prueban la marea.")


def _zone_check(visits: pd.DataFrame, file: str) -> Iterator[str]:
    """Only zones that someone might mistake are tried: among all, one would fit by chance."""
    tide, used = visits["tide"].to_numpy(), np.nan_to_num(visits["utc_offset"].iloc[0])
    if not np.nan_to_num(tide).any() or np.isnan(present := _tide(visits)).any():
        return
    local = round(visits["longitude"].median() / 15)
    zones = sorted({0.0, -used + 0.0, local - 1.0, local + 0.0, local + 1.0})
    zones = [zone for zone in zones if abs(zone - used) > 1.5 and -12 <= zone <= 14]
    if not zones:
        return
    (now, *others), closures = _fits(
        visits, [_tide(visits, zone - used) - present for zone in zones], _POOR_DRIFT
    )
    best = int(np.argmin(others))
    if _proven(now / 2, others[best] / 2):
        option = f"--clock {visits['meter'].iloc[0]}={zones[best]:g}"
        warn(
            tr(
                f"The loops of {file} fit a clock on UTC{zones[best]:+g} much better than on "
                f"UTC{used:+g}: repeated stations differ by {closures[best + 1]:.3f} mGal rms, not "
                f"{closures[0]:.3f}. Check its zone, and give --utc-offset or {option}.",
                f"Los circuitos de {file} ajustan mucho mejor con UTC{zones[best]:+g} que con "
                f"UTC{used:+g}: las estaciones repetidas difieren {closures[best + 1]:.3f} mGal "
                f"rms, y no {closures[0]:.3f}. Revise su huso, y use --utc-offset o {option}.",
            )
        )
        yield tr("The loops contradict the clock.", "Los circuitos contradicen el huso.")
    elif others[best] - now > _FAVOURED:
        yield tr("The loops bear out the clock.", "Los circuitos confirman el huso.")
    else:
        yield tr("The loops cannot test the clock.", "Los circuitos no prueban el huso.")


def _by_night(visits: pd.DataFrame) -> bool:
    """Whether a clock said to be on UTC puts in the dark what a local one would put in the day."""
    first, longitude = visits.iloc[0], visits["longitude"].dropna()
    if first["utc_offset"] != 0 or first["clock_from"] == "option" or not len(longitude):
        return False
    clock = visits["seconds"].to_numpy() / 3600 % 24
    sun = (clock + longitude.median() / 15) % 24
    dark = (sun < _DAYLIGHT[0]) | (sun > _DAYLIGHT[1])
    working = (clock >= _WORKING_HOURS[0]) & (clock <= _WORKING_HOURS[1])
    far = np.cos(np.radians(longitude.median())) < np.cos(np.radians(35))  # from Greenwich
    return bool(far and visits["station"].nunique() > 1 and dark.mean() > 0.1 > (~working).mean())


def _warn_of_nights(firsts: pd.DataFrame) -> None:
    names, meter = listing(firsts["file"].unique()), firsts["meter"].iloc[0]
    option = f"--clock {meter}=" if (firsts["clock_from"] == "format").any() else "--utc-offset "
    warn(
        tr(
            f"On UTC, {names} would have been read partly at night; on a local clock, by day. A "
            f"wrong time zone spoils the tide by up to 0.3 mGal. Give {option}-3 for Argentina, -6 "
            "for central Mexico, or 0 if it is UTC.",
            f"En UTC, {names} se habría medido en parte de noche; en hora local, de día. Un huso "
            f"equivocado falsea la marea hasta 0.3 mGal. Use {option}-3 para Argentina, -6 para el "
            "centro de México, o 0 si es UTC.",
        )
    )
