"""Write located events as QuakeML 1.2, with their picks. It does not need ObsPy."""

import re
from html import escape
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geogis.core.language import Text
from geogis.spatial.choose_operation import rough_operation
from geogis.spatial.earth import EARTH_RADIUS
from geogis.spatial.points import point_xy
from geogis.spatial.wgs84 import WGS84
from geogis.tables.columns import free_name, station_names

_ROOT = "smi:local/geogis"
_DEGREE = EARTH_RADIUS * np.pi / 180
_COST = Text(
    "The epicentres in QuakeML may be hundreds of metres off.",
    "Los epicentros en QuakeML pueden errar por cientos de metros.",
)


def write_quakeml(
    events: gpd.GeoDataFrame, ellipses: pd.DataFrame, picks: pd.DataFrame, path: Path
) -> None:
    x, y = point_xy(events)
    longitude, latitude = rough_operation(events.crs, WGS84, x, y, _COST).forward(x, y)
    table = events.assign(longitude=longitude, latitude=latitude)
    table = table.merge(pd.DataFrame(ellipses.drop(columns="geometry")), "left", "event")
    timed = picks[picks["time_utc"].notna()]
    members = dict(list(timed.groupby(station_names(timed["event"]).to_numpy())))
    taken: set[str] = set()
    parts = []
    for event in table.itertuples():
        name = re.sub(r"[^A-Za-z0-9_.-]", "_", event.event)
        name = free_name(name, taken) if name in taken else name
        taken.add(name)
        parts.append(_event(event, f"{_ROOT}/event/{name}", members.get(event.event, timed[:0])))
    body = _tag("eventParameters", *parts, publicID=f"{_ROOT}/catalogue")
    spaces = {
        "xmlns": "http://quakeml.org/xmlns/bed/1.2",
        "xmlns:q": "http://quakeml.org/xmlns/quakeml/1.2",
    }
    text = '<?xml version="1.0" encoding="utf-8"?>\n' + _tag("q:quakeml", body, **spaces)
    path.write_text(text, encoding="utf-8")


def _text(value: object) -> str:
    return escape(re.sub(r"[\x00-\x1f]", " ", str(value)))


def _tag(name: str, /, *children: str, **attributes: str) -> str:
    stated = "".join(f' {key}="{_text(value)}"' for key, value in attributes.items())
    return f"<{name}{stated}>\n{''.join(children)}</{name}>\n"


def _values(**values: Any) -> str:
    """An element for each value that is known."""
    known = {name: value for name, value in values.items() if not pd.isna(value)}
    return "".join(f"<{name}>{_text(value)}</{name}>\n" for name, value in known.items())


def _instant(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S.%f}Z"


def _event(event: Any, key: str, picks: pd.DataFrame) -> str:
    parts, arrivals = [_tag("description", _values(text=event.event, type="earthquake name"))], []
    errors = pd.to_numeric(picks.get("time_sd", picks["weight"] * np.nan), errors="coerce")
    names = station_names(picks["station"]).fillna("")
    rows = picks[["phase", "time_utc", "distance", "azimuth", "residual", "weight"]].itertuples()
    for number, (pick, name, error) in enumerate(zip(rows, names, errors, strict=True), 1):
        network, _, station = name.rpartition(".")
        stream = _tag("waveformID", networkCode=network, stationCode=station).replace("\n", "", 1)
        time = _tag("time", _values(value=_instant(pick.time_utc), uncertainty=error))
        own = f"{key}/pick/{number}"
        parts.append(_tag("pick", time, stream, _values(phaseHint=pick.phase), publicID=own))
        if np.isfinite(pick.residual):
            fit = _values(
                pickID=own,
                phase=pick.phase,
                azimuth=pick.azimuth,
                distance=pick.distance / _DEGREE,
                timeResidual=pick.residual,
                timeWeight=pick.weight,
            )
            arrivals.append(_tag("arrival", fit, publicID=f"{key}/arrival/{number}"))
    if event.flag:
        parts.append(_tag("comment", _values(text=event.flag)))
    if np.isfinite(event.longitude):
        origin = _tag("origin", *_origin(event), *arrivals, publicID=f"{key}/origin")
        parts += [origin, _values(preferredOriginID=f"{key}/origin")]
    return _tag("event", *parts, publicID=key)


def _origin(event: Any) -> list[str]:
    quality = _values(
        usedPhaseCount=event.picks,
        standardError=event.rms,
        azimuthalGap=event.gap,
        minimumDistance=event.nearest / _DEGREE,
    )
    ellipse = _values(
        minHorizontalUncertainty=event.semi_minor,
        maxHorizontalUncertainty=event.semi_major,
        azimuthMaxHorizontalUncertainty=event.azimuth,
        preferredDescription="uncertainty ellipse",
        confidenceLevel=95,
    )
    return [
        _tag("time", _values(value=_instant(event.time), uncertainty=event.time_sd)),
        _tag("longitude", _values(value=event.longitude)),
        _tag("latitude", _values(value=event.latitude)),
        _tag("depth", _values(value=event.depth, uncertainty=event.depth_sd)),
        _values(depthType="operator assigned" if np.isnan(event.depth_sd) else "from location"),
        _tag("quality", quality),
        _tag("originUncertainty", ellipse),
    ]
