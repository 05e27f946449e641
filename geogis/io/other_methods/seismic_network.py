"""Read the picks and the stations of a seismic network, whatever their format."""

import io
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geogis.core.errors import InputError
from geogis.core.language import tr
from geogis.core.messages import ignoring
from geogis.io.other_methods.nonlinloc import PICK_LINE, STATION_LINE, gtsrce_stations, obs_picks
from geogis.io.stations import read_stations
from geogis.io.tables.read import read_table
from geogis.spatial.crs import CrsLike
from geogis.tables.options import DecimalMark
from geogis.tables.rows import remember_source
from geogis.tables.text import existing_file, read_text

_HEAD = 200_000  # bytes, by which a format is told
_EVENT_HEADERS = ("event", "Event", "EVENT", "evento", "Evento", "EVENTO", "event_id", "sismo")


def read_phase_picks(
    path: str | Path, *, encoding: str | None = None, decimal: DecimalMark | None = None
) -> pd.DataFrame:
    """Read the arrival times of earthquakes, for :func:`locate_earthquakes`.

    Parameters
    ----------
    path : str or Path
        QuakeML, a NonLinLoc ``.obs`` file or any table. QuakeML needs the package ObsPy.
    encoding : str or None
        The encoding of the text, such as ``"cp1252"``. By default it is found from the content.
    decimal : str or None
        The decimal mark, ``"point"`` or ``"comma"``, where the file leaves it in doubt.

    Returns
    -------
    picks : DataFrame
        ``event``, ``station``, ``phase``, ``time`` and ``time_sd`` (s). A pick that its file
        rejects has the ``verdict`` drop. A table keeps its own columns.

    Examples
    --------
    >>> import geogis
    >>> picks = geogis.read_phase_picks("earthquakes/picks.csv")
    >>> picks["event"].unique().tolist()
    ['E1', 'E2', 'E3', 'E4', 'E5', 'E6']
    """
    path = existing_file(path)
    head = _head(path)
    if head.startswith("<") and "quakeml" in head.lower():
        return _quakeml_picks(path)
    if PICK_LINE.search(head):
        return obs_picks(read_text(path, encoding), path.name)
    return read_table(path, encoding=encoding, decimal=decimal, text_columns=_EVENT_HEADERS)


def read_seismic_stations(path: str | Path, crs: CrsLike | None = None) -> gpd.GeoDataFrame:
    """Read the stations of a seismic network, for :func:`locate_earthquakes`.

    Parameters
    ----------
    path : str or Path
        StationXML, NonLinLoc's ``GTSRCE`` lines or any table of points. StationXML needs the
        package ObsPy.
    crs : CRS, str, int or None
        The CRS of a table that states none. StationXML is on WGS 84, and so by default are
        ``GTSRCE`` lines.

    Returns
    -------
    stations : GeoDataFrame
        Points with ``station`` and ``height`` (m). StationXML gives a row for each epoch, with
        ``start_date`` and ``end_date``.

    Examples
    --------
    >>> import geogis
    >>> first = geogis.read_seismic_stations("earthquakes/stations.csv", "EPSG:4326").iloc[0]
    >>> print(f"{first.station} {first.height:.0f} m")
    SJ01 780 m
    """
    own = own_format_stations(path, crs)
    return read_stations(path, crs) if own is None else own


def own_format_stations(path: str | Path, crs: CrsLike | None) -> gpd.GeoDataFrame | None:
    """``None`` for a file in neither of seismology's own formats."""
    path = existing_file(path)
    head = _head(path)
    if head.startswith("<") and "FDSNStationXML" in head:
        return read_stations(_stationxml(path), "EPSG:4326")
    if STATION_LINE.search(head):
        return read_stations(gtsrce_stations(read_text(path), path.name), crs or "EPSG:4326")
    return None


def _head(path: Path) -> str:
    """The marks of these formats are ASCII, so what is not can go: that undoes UTF-16 too."""
    with path.open("rb") as file:
        head = file.read(_HEAD).replace(b"\0", b"").replace(b"\r", b"\n")
    return head.decode("ascii", "ignore").lstrip()


def _by_obspy(path: Path, reader: str, format: str) -> Any:
    try:
        with ignoring(DeprecationWarning):
            import obspy
    except ImportError:
        raise InputError(
            tr(
                f"Reading {path.name} needs ObsPy: pip install obspy.",
                f"Para leer {path.name} se necesita ObsPy: pip install obspy.",
            )
        ) from None
    try:
        # As bytes: ObsPy would take a name for a pattern or an address.
        return getattr(obspy, reader)(io.BytesIO(path.read_bytes()), format=format)
    except Exception as error:  # ObsPy raises bare ones.
        raise InputError(
            tr(
                f"Cannot read {path.name} as {format}: {error}. Export it again.",
                f"No se puede leer {path.name} como {format}: {error}. Expórtelo de nuevo.",
            )
        ) from None


def _quakeml_picks(path: Path) -> pd.DataFrame:
    rows, events = [], _by_obspy(path, "read_events", "QUAKEML")
    whole = [str(event.resource_id) for event in events]
    short = [name.rpartition("/")[2].rpartition("=")[2] for name in whole]
    names = short if all(short) and len(set(short)) == len(short) else whole
    for name, event in zip(names, events, strict=True):
        origin = event.preferred_origin() or next(iter(event.origins), None)
        phases = {str(one.pick_id): one.phase for one in origin.arrivals} if origin else {}
        rows += [{"event": name, **_quakeml_pick(pick, phases)} for pick in event.picks]
    if not rows:
        raise InputError(
            tr(
                f"{path.name} holds no picks. Export the events with their arrivals.",
                f"{path.name} no contiene lecturas. Exporte los eventos con sus arribos.",
            )
        )
    table = pd.DataFrame(rows).astype({"time_sd": float})
    table["time"] = pd.to_datetime(table["time"], utc=True)
    remember_source(table, path.name)
    return table


def _quakeml_pick(pick: Any, phases: dict[str, str]) -> dict[str, Any]:
    errors, stream = pick.time_errors, pick.waveform_id
    sides = [side for side in (errors.lower_uncertainty, errors.upper_uncertainty) if side]
    codes = (stream.network_code, stream.station_code) if stream else ()
    return {
        "station": ".".join(filter(None, codes)),
        "phase": phases.get(str(pick.resource_id)) or pick.phase_hint,
        "time": None if pick.time is None else pick.time.datetime,
        "time_sd": errors.uncertainty or (sum(sides) / len(sides) if sides else None),
        "channel": stream.channel_code if stream else None,
        "verdict": "drop" if pick.evaluation_status == "rejected" else None,
    }


def _stationxml(path: Path) -> pd.DataFrame:
    rows = [
        {
            "station": f"{network.code}.{station.code}",
            "longitude": float(station.longitude),
            "latitude": float(station.latitude),
            "height": float(station.elevation) - _burial(station),
            "start_date": _date(station.start_date),
            "end_date": _date(station.end_date),
        }
        for network in _by_obspy(path, "read_inventory", "STATIONXML")
        for station in network
    ]
    table = pd.DataFrame(rows)
    remember_source(table, path.name)
    return table


def _burial(station: Any) -> float:
    """Of the shallowest sensor."""
    return min((float(channel.depth or 0) for channel in station), default=0.0)


def _date(instant: Any) -> str | None:
    """Networks close an open epoch in a year such as 2599."""
    return str(instant.date) if instant is not None and 1900 <= instant.year < 2100 else None
